"""Scripted cardiac arrests: a twisting tachycardia, which passes for noise, and the slow, broad beats that follow."""

import numpy as np

from microholter.analysis.waves.network import VF
from microholter_training import shapes
from microholter_training.heart import Heart
from microholter_training.shapes import Complex
from microholter_training.truth import Clip, Random, Wave, between, steps_of


def collapse(random: Random, fold: int, seconds: int) -> Clip:
    heart, twists = Heart(random, fold), []
    while heart.now < seconds + 1:
        heart.sinus(int(random.integers(4, 20)))
        twists.append(_twisting(heart))
        if random.random() < 0.6:
            _agonal(heart)
        heart.resume(random.uniform(0.2, 1.5))
    clip = heart.drawn(seconds)
    for start, stop in twists:
        clip.truth.state(VF, 1, start, stop)
        clip.truth.marked[steps_of(start, stop)] = False
    return clip


def _twisting(heart: Heart) -> tuple[float, float]:
    """Notched beats that keep changing their shape. Gives when it starts and stops."""
    random, start = heart.random, heart.now + 0.4
    cycle, unsteady, memory = random.uniform(0.2, 0.33), random.uniform(0.03, 0.12), random.uniform(0.6, 0.95)
    axes = [shapes.ventricular(random, heart.fold).notched(random) for _ in range(3)]
    centre, swing, height = random.normal(0, 0.6, 3), random.normal(size=3), between(random, 0.3, 1.6)
    heart.now += 0.1
    for _ in range(int(between(random, 20, 120))):
        swing = memory * swing + random.normal(0, (1 - memory**2) ** 0.5, 3)
        heart.beat(heart.now + cycle * random.normal(1, unsteady), _sum_of(axes, height * (centre + 0.45 * swing)), "V")
    return start, heart.now + 0.2


def _sum_of(axes: list[Complex], gains: Wave) -> Complex:
    first, second, third = (axis.scaled(3 * gain) for axis, gain in zip(axes, gains, strict=True))
    return first.blended(second, 1 / 2).blended(third, 1 / 3)


def _agonal(heart: Heart) -> None:
    """A standstill, and then the heart creeps back."""
    random = heart.random
    shape = heart.foci[1].scaled(between(random, 0.6, 1.5), random.uniform(1.1, 2.4))._replace(is_marked=False)
    cycle, unsteady = between(random, 0.9, 2.6), between(random, 0.03, 0.3)
    heart.now += between(random, 0.5, 10)
    for _ in range(random.integers(3, 14)):
        heart.beat(heart.now + max(0.8, cycle * np.exp(random.normal(0, unsteady))), shape, "V")
    heart.now += 0.5
