"""Scripted ECGs, which show the networks what the real patients have too little of: exertion, long runs and blocks."""

from collections.abc import Callable
from functools import partial

import numpy as np

from microholter.analysis.waves.network import AF, BLOCK, FLUTTER, VF
from microholter_training import shapes
from microholter_training.heart import Heart
from microholter_training.truth import Clip, Random, between

Event = Callable[[Heart, int], None]
"""It is given about how many beats it lasts."""


def scripted(random: Random, fold: int, seconds: int, is_healthy: bool) -> Clip:
    """A patient with up to three kinds of event. A healthy one mostly exercises, and has a rare early beat."""
    heart = Heart(random, fold)
    if is_healthy:
        heart.base = between(random, 0.33, 0.6) if random.random() < 0.55 else heart.base
        events = [_exertion, _exertion, _rest, _HEALTHY[random.integers(len(_HEALTHY))]]
    else:
        events = [_EVENTS[index] for index in random.integers(len(_EVENTS), size=random.integers(1, 4))]
    wait, length = between(random, 2, 40), between(random, 3, 12) if random.random() < 0.6 else between(random, 12, 400)
    heart.sinus(int(random.integers(2, 8)))
    while heart.now < seconds + 1:
        events[random.integers(len(events))](heart, 2 + int(random.geometric(1 / length)))
        heart.sinus(int(random.geometric(1 / wait)))
    return heart.drawn(seconds)


def lasting(random: Random, fold: int, seconds: int) -> Clip:
    """Minutes of a fast rhythm, which only its start and its end may tell from exertion."""
    heart = Heart(random, fold)
    event = (_tachycardia, _tachycardia, _sport, _sport, _ventricular)[random.integers(5)]
    between_times = _EVENTS[random.integers(len(_EVENTS))]
    while heart.now < seconds + 1:
        for _ in range(random.integers(1, 8)):
            heart.sinus(int(random.geometric(0.04)))
            between_times(heart, 3)
        heart.base = max(heart.base, 0.62)
        heart.sinus(int(random.integers(1, 30)))
        event(heart, int(between(random, 100, 1200)))
    return heart.drawn(seconds)


def sinus_only(random: Random, fold: int, seconds: int) -> Clip:
    """What is easily taken for atrial ectopy: a steady high rate, or sinus beats that fail to leave the node."""
    heart, is_fast, between_drops = Heart(random, fold), random.random() < 0.4, random.integers(2, 7)
    heart.base = heart.cycle = between(random, 0.33, 0.45) if is_fast else between(random, 0.6, 1.1)
    heart.swing, heart.restless = heart.swing * random.random(), heart.restless * random.random()
    while heart.now < seconds + 1:
        heart.sinus(int(between_drops if random.random() < 0.9 else random.integers(2, 30)))
        heart.node += 0 if is_fast else heart.cycle
    return heart.drawn(seconds)


def _rest(heart: Heart, count: int) -> None:
    heart.sinus(count)


def _exertion(heart: Heart, count: int) -> None:
    """The sinus node changes its pace over many beats, where an atrial run starts and stops at once."""
    goal = float(np.clip(heart.base * np.exp(heart.random.normal(-0.03, 0.3)), 0.3, 1.2))
    least = 4 + 14 * abs(np.log(goal / heart.base)) / min(goal, heart.base) ** 1.5
    for cycle in np.geomspace(heart.base, goal, int(least * between(heart.random, 0.5, 4))):
        heart.base = cycle
        heart.sinus(1)
    heart.sinus(count)


def _sport(heart: Heart, count: int) -> None:
    """Up to a high rate and down again. The beat changes its shape on the way."""
    random, rest, usual = heart.random, heart.base, heart.usual
    goal, strained = random.uniform(0.32, 0.52), usual.strained(random, 0.2).scaled(between(random, 0.7, 1.4))
    rise, fall = between(random, 10, 120), between(random, 15, 120)
    efforts = 1 - np.exp(-np.arange(count) / rise)
    for effort in [*efforts, *(efforts[-1] * np.exp(-np.arange(3 * fall) / fall))]:
        heart.base = rest * (goal / rest) ** effort
        heart.sinus(1, usual.blended(strained, effort))
    heart.base = rest


def _posture(heart: Heart, count: int) -> None:
    old, new = heart.usual, shapes.conducted(heart.random, heart.fold)
    for share in np.linspace(0, heart.random.uniform(0.2, 0.8), heart.random.integers(2, 10)):
        heart.usual = old.blended(new, share)._replace(is_marked=False)
        heart.sinus(1)
    heart.sinus(5 * count)
    heart.usual = old if heart.random.random() < 0.5 else heart.usual


def _atrial(heart: Heart, count: int, is_aberrant: bool = False) -> None:
    random = heart.random
    first = max(0.3, min(0.91, heart.coupling * random.normal(1, 0.03)) * min(heart.cycle, heart.base))
    cycle = float(np.clip(first * random.uniform(0.65, 1.05), 0.28, 0.75 if count < 12 else 0.52))
    unsteady = between(random, 0.003, 0.08)
    # An early beat is conducted a little otherwise, and now and then a bundle branch fails.
    shape = heart.usual.scaled(random.normal(1, 0.08), random.uniform(1, 1.12))
    if is_aberrant:
        shape = shape.blended(heart.aberrant, random.uniform(0.3, 1))._replace(is_marked=False)
    for index in range(count):
        heart.early(heart.now + (cycle * random.normal(1, unsteady) if index else first), shape)
    heart.resume(heart.cycle * random.uniform(0, 0.15 if count == 1 else 0.5))


def _tachycardia(heart: Heart, count: int) -> None:
    """Supraventricular. Its P wave may come before the QRS, within it or after it, and the beat often changes."""
    random = heart.random
    cycle = max(0.28, min(between(random, 0.3, 0.52), 0.75 * heart.cycle))
    shape = heart.usual.scaled(between(random, 0.75, 1.6), random.uniform(1, 1.15)).strained(random, 0.45)
    p_after, drift = random.choice([-heart.ectopic_pr, 0, random.uniform(0.07, 0.16)]), 0.0
    alternans, unsteady = between(random, 0.005, 0.12), between(random, 0.003, 0.02)
    for index in range(count):
        drift += random.normal(0, 0.003) - 0.003 * drift
        onset = heart.now + cycle * np.exp(drift) * random.normal(1, unsteady)
        heart.p_waves.append((onset + p_after, heart.ectopic_p))
        heart.beat(onset, shape._replace(values=shape.values * (1 + alternans * (-1) ** index)), "S")
    heart.resume(heart.cycle * random.uniform(0, 0.7))


def _blocked_atrial(heart: Heart, count: int) -> None:
    """An early P wave that finds the ventricle not ready is no heart block."""
    heart.node += heart.random.uniform(0.36, 0.48) * heart.cycle**0.5 + 0.03
    heart.p_waves.append((heart.node, heart.ectopic_p))
    heart.sinus(6)


def _sick_sinus(heart: Heart, count: int) -> None:
    """A slow sinus node that an atrial focus keeps overtaking."""
    heart.base = heart.cycle = max(heart.base, 1.4)
    random = heart.random
    cycle, mean_length = random.uniform(0.5, 0.8), between(random, 2, 7)
    for _ in range(count + 10):
        for _ in range(random.geometric(1 / mean_length)):
            heart.early(heart.now + cycle * random.normal(1, 0.035))
        heart.resume(random.uniform(-0.2, 1))
        heart.sinus(int(random.geometric(0.75)))


def _ventricular(heart: Heart, count: int) -> None:
    random = heart.random
    first = float(np.clip(random.uniform(0.5, 0.85) * heart.cycle, 0.28, 0.7))
    cycle = min(first * random.uniform(0.85, 1.1), between(random, 0.2, 0.65))
    focus, other = (heart.foci[index] for index in random.choice(3, 2, p=[0.8, 0.15, 0.05]))
    if count > 2 and random.random() < 0.4:
        focus = focus.scaled(random.uniform(1, 1.8), random.uniform(1, 1.4))
    unsteady, is_mixed = between(random, 0.005, 0.07), random.random() < 0.15
    for index in range(count):
        shape = other if is_mixed and random.random() < 0.5 else focus
        heart.beat(heart.now + (cycle if index else first) * random.normal(1, unsteady), shape, "V")
    if count > 2:
        heart.resume(random.uniform(0, 0.6))


def _idioventricular(heart: Heart, count: int) -> None:
    cycle = max(0.62, heart.cycle * heart.random.uniform(0.85, 1.4))
    for _ in range(count):
        heart.beat(heart.now + cycle * heart.random.normal(1, 0.025), heart.foci[0], "V")
    heart.resume(heart.random.uniform(-0.1, 0.1))


def _single(event: Event, beats: int, heart: Heart, count: int) -> None:
    event(heart, beats)


def _every(event: Event, normal: int, heart: Heart, count: int) -> None:
    for _ in range(count):
        event(heart, 1)
        heart.sinus(normal)


def _irregular(heart: Heart, count: int) -> None:
    random, start = heart.random, heart.now + 0.3
    mean, spread, ectopy = between(random, 0.36, 1.2), random.uniform(0.12, 0.3), random.choice([0, 0.03, 0.15, 0.3])
    paced_from = mean * random.uniform(1, 1.4) if random.random() < 0.15 else np.inf
    for _ in range(3 * count + 8):
        if random.random() < ectopy:
            for _ in range(random.choice([1, 1, 1, 1, 1, 2, 3])):
                heart.beat(heart.now + min(0.5, mean) * random.normal(1, 0.05), heart.foci[0], "V")
            heart.now += 0.15
        if (interval := max(0.28, mean * np.exp(random.normal(0, spread)))) < paced_from:
            heart.beat(heart.now + interval)
        else:
            heart.spikes.append(heart.now + paced_from)
            heart.beat(heart.now + paced_from + 0.01, heart.foci[1])
    heart.spans.append((AF, start, heart.now + 0.2))
    heart.resume(random.uniform(0.1, 1))


def _flutter(heart: Heart, count: int) -> None:
    random, start = heart.random, heart.now + 0.3
    ratios = [[2], [2], [2], [2], [3], [4], [4], [2, 4], [2, 3, 4], [3, 4, 5, 6]][random.integers(10)]
    for _ in range(3 * count + 10):
        heart.beat(heart.now + heart.flutter_cycle * random.choice(ratios))
    heart.spans.append((FLUTTER, start, heart.now + 0.2))
    heart.resume(random.uniform(0.1, 1))


def _second_degree(heart: Heart, count: int) -> None:
    """With or without Wenckebach's lengthening."""
    random, heart.base = heart.random, float(np.clip(heart.base, 0.55, 1.1))
    conducted, blocked = random.choice([1, 1, 1, 2, 3, 4]), random.choice([1, 1, 1, 1, 2])
    lengthening = random.uniform(0.06, 0.16) * (random.random() < 0.5)
    for _ in range(count // 2):
        start = heart.now + 0.2
        for _ in range(blocked):
            heart.sinus_p()
        for index in range(conducted):
            heart.beat(heart.sinus_p() + lengthening * (1 - 0.5**index))
            if not index:
                heart.spans.append((BLOCK, start, heart.now + 0.2))


def _complete_block(heart: Heart, count: int, escapes: bool = True) -> None:
    random, start, heart.base = heart.random, heart.now + 0.3, min(heart.base, 0.95)
    cycle, (shape, label) = random.uniform(1.2, 2.3), [(heart.usual, "N"), (heart.foci[0], "V")][random.integers(2)]
    stop = heart.now + (cycle * (count + 3) if escapes else between(random, 2.5, 25))
    while heart.node < stop:
        heart.sinus_p()
    while escapes and heart.now + cycle < stop:
        heart.beat(heart.now + cycle * random.normal(1, 0.01), shape, label)
    heart.spans.append((BLOCK, start, stop))


def _pause(heart: Heart, count: int) -> None:
    heart.node += between(heart.random, 0.6, 14)
    heart.sinus(15)


def _asystole(heart: Heart, count: int) -> None:
    """The beats on either side of it are all that the network sees of the heart, and are no noise."""
    heart.sinus(6)
    for _ in range(heart.random.integers(3)):
        heart.beat(heart.now + between(heart.random, 1.2, 5), label="?")
    heart.now += heart.random.uniform(5, 20)
    heart.resume()
    heart.sinus(6)


def _junctional(heart: Heart, count: int) -> None:
    """Steady, without a P wave, and not early."""
    for _ in range(count):
        heart.beat(heart.now + heart.base * heart.random.normal(1.15, 0.015), label="?")
    heart.resume()


def _paced(heart: Heart, count: int) -> None:
    """Sometimes the pacemaker fails to capture."""
    random, cycle, time = heart.random, min(heart.base, 1), heart.now
    lost, is_dual = random.integers(2, 12) * (random.random() < 0.7), random.random() < 0.4
    for index in range(6 * count + 20):
        time += cycle
        heart.spikes += [time, time - 0.17] if is_dual else [time]
        if index % 20 < 20 - lost:
            heart.beat(time + 0.01, heart.foci[1])
    heart.node = time - heart.pr


def _fibrillation(heart: Heart, count: int) -> None:
    _ventricular(heart, int(heart.random.integers(1, 5)))
    start, heart.now = heart.now + 0.25, heart.now + between(heart.random, 4, 40)
    heart.spans.append((VF, start, heart.now))
    heart.resume(heart.random.uniform(0, 2))


def _bundle_branch_block(heart: Heart, count: int) -> None:
    heart.sinus(3 * count, heart.aberrant)


_HEALTHY: tuple[Event, ...] = (_rest, _rest, _posture, partial(_single, _atrial, 1), partial(_single, _ventricular, 1))
_EVENTS: tuple[Event, ...] = (
    *_HEALTHY[2:],
    _exertion,
    lambda heart, count: _tachycardia(heart, 10 * count),
    _tachycardia,
    _atrial,
    _atrial,
    partial(_single, partial(_atrial, is_aberrant=True), 1),
    *[partial(_every, _atrial, 1)] * 2,
    _blocked_atrial,
    _sick_sinus,
    _sick_sinus,
    _fibrillation,
    *[_ventricular] * 5,
    partial(_single, _ventricular, 2),
    partial(_every, _ventricular, 1),
    partial(_every, _ventricular, 2),
    _idioventricular,
    *[_irregular, _flutter, _second_degree] * 2,
    _second_degree,
    _complete_block,
    partial(_complete_block, escapes=False),
    _pause,
    _asystole,
    _junctional,
    *[_paced, _flutter] * 2,
    _irregular,
    _ventricular,
    _fibrillation,
    _bundle_branch_block,
)
