"""Scripted patients whose ventricular beats pass for conducted ones, and the other way round."""

import numpy as np

from microholter.analysis.waves.network import AF
from microholter_training import shapes
from microholter_training.heart import Heart
from microholter_training.shapes import Complex
from microholter_training.truth import Clip, Random, between


def lookalikes(random: Random, fold: int, seconds: int) -> Clip:
    heart = Heart(random, fold)
    if random.random() < 0.3:
        heart.usual = shapes.broad(random, fold)
    if random.random() < 0.5:
        heart.foci[0] = _akin(heart, heart.foci[0])
    kinds = (_late, _mixed, _mixed, _slow_run, _slow_run, _alternating, _on_t_wave, _blocked_bundle, _paced, _racing)
    events, wait = [kinds[index] for index in random.integers(len(kinds), size=2)], between(random, 3, 30)
    heart.sinus(int(random.integers(2, 8)))
    while heart.now < seconds + 1:
        events[random.random() < 0.3](heart)
        heart.sinus(int(random.geometric(1 / wait)))
    return heart.drawn(seconds)


def _akin(heart: Heart, other: Complex) -> Complex:
    """A focus whose beats this lead shows much like the conducted ones."""
    random = heart.random
    other = other if random.random() < 0.5 else shapes.conducted(random, heart.fold).scaled(random.choice([1, -1]))
    near = heart.usual.blended(other, random.uniform(0.2, 0.5))
    return near.scaled(between(random, 0.8, 1.7), random.uniform(1, 1.25)).strained(random, 0.3)


def _late(heart: Heart) -> None:
    """It comes after the sinus P wave, but too soon to have been conducted."""
    heart.beat(heart.sinus_p() - heart.random.uniform(0.05, 0.17), heart.foci[0], "V")


def _mixed(heart: Heart) -> None:
    """Atrial and ventricular beats that are equally early. The latter too may reset the sinus node."""
    random = heart.random
    for _ in range(random.integers(2, 12)):
        is_atrial = random.random() < 0.5
        for _ in range(random.choice([1, 1, 1, 1, 1, 2, 2, 3])):
            onset = heart.now + max(0.3, min(0.85, heart.coupling) * heart.base * random.normal(1, 0.08))
            if is_atrial:
                heart.early(onset, heart.usual.scaled(random.normal(1, 0.06)))
            else:
                heart.beat(onset, heart.foci[0], "V")
        if is_atrial or random.random() < 0.4:
            heart.resume(heart.cycle * random.uniform(0, 0.2))
        heart.sinus(int(random.geometric(0.4)))


def _slow_run(heart: Heart) -> None:
    """A focus just outruns the sinus node, which goes on beside it. The run may open with a fusion."""
    random, focus = heart.random, heart.foci[1]
    cycle = max(0.5, heart.base * random.uniform(0.85, 1.03))
    if random.random() < 0.5:
        heart.beat(heart.sinus_p() - 0.03, heart.usual.blended(focus, 0.5), "F")
    for _ in range(int(between(random, 3, 25))):
        heart.beat(heart.now + cycle * random.normal(1, 0.02), focus, "V")
    while heart.node + heart.cycle < heart.now:
        heart.sinus_p()
    heart.sinus(15)


def _alternating(heart: Heart) -> None:
    cycle = between(heart.random, 0.35, 0.6)
    for index in range(int(between(heart.random, 3, 40))):
        heart.beat(heart.now + min(cycle, 0.85 * heart.base) * heart.random.normal(1, 0.03), heart.foci[index % 2], "V")
    heart.resume(heart.random.uniform(0, 0.6))
    heart.sinus(15)


def _on_t_wave(heart: Heart) -> None:
    """A tall T wave passes for a beat of its own, most of all inside a couplet."""
    random = heart.random
    first = heart.foci[0].with_peaked_t(random.uniform(0.4, 1))
    for _ in range(random.integers(1, 5)):
        heart.beat(heart.now + max(0.36, 0.55 * heart.base), first, "V")
        if random.random() < 0.6:
            heart.beat(heart.now + random.uniform(0.32, 0.52), heart.foci[1] if random.random() < 0.6 else first, "V")
            heart.now += 0.15
        heart.sinus(int(random.geometric(0.4)))


def _blocked_bundle(heart: Heart) -> None:
    """Broad beats, each after its P wave."""
    heart.sinus(int(between(heart.random, 1, 25)), heart.aberrant)


def _paced(heart: Heart) -> None:
    """The pacemaker's beats are the usual ones, and the heart's own break in when they come sooner."""
    random, cycle = heart.random, min(heart.base, 1)
    for _ in range(random.integers(2, 8)):
        for _ in range(int(between(random, 5, 40))):
            heart.spikes.append(heart.now + cycle - 0.01)
            heart.beat(heart.now + cycle, heart.foci[2])
        for _ in range(random.geometric(0.4)):
            onset = heart.now + cycle * random.uniform(0.8, 1)
            heart.p_waves.append((onset - heart.pr, heart.p))
            heart.beat(onset)
    heart.resume()


def _racing(heart: Heart) -> None:
    """Conducted beats at the pace of a ventricular tachycardia."""
    random, start = heart.random, heart.now + 0.3
    cycle, is_fibrillating = random.uniform(0.25, 0.36), random.random() < 0.5
    shape = heart.usual.scaled(between(random, 0.8, 1.4)).strained(random, 0.3)
    for _ in range(int(between(random, 12, 120))):
        interval = max(0.23, cycle * np.exp(random.normal(0, 0.17 if is_fibrillating else 0.02)))
        heart.beat(heart.now + interval, shape.scaled(random.normal(1, 0.07)), "N" if is_fibrillating else "S")
    if is_fibrillating:
        heart.spans.append((AF, start, heart.now + 0.2))
    heart.resume(random.uniform(0.1, 0.8))
    heart.sinus(25)
