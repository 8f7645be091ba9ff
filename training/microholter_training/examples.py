"""Everything that the networks learn from: clips, real and scripted, as the simulated recorder stored them."""

import pickle
import zlib
from collections.abc import Callable, Container, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from microholter import Options, Recording, Signal, decode, simulate
from microholter.analysis.waves.network import AF, BLOCK, FLUTTER, NOISE, QRS, STEPS_A_SECOND, VENTRICULAR_RHYTHM, VF
from microholter_training.collapses import collapse
from microholter_training.databases import ALARM_SECONDS, leads_of
from microholter_training.folds import fold_of, records
from microholter_training.lookalikes import lookalikes
from microholter_training.movement import no_ecg, worn
from microholter_training.replays import replayed
from microholter_training.scripts import lasting, scripted, sinus_only
from microholter_training.truth import RATE, SOMEWHERE, Clip, Random, Truth, Wave, between, steps_of

_HOLTERS = ("mitdb", "svdb", "svdb-more")
_SECONDS = 200
_LASTING_SECONDS = 700
_RESTLESS_SECONDS = 450
_TOGETHER_SECONDS = 150
"""Short clips go through the recorder end to end, as starting it costs more than running it."""


class Example(NamedTuple):
    source: str
    name: str
    recording: Recording
    truth: Truth


def examples(cache: Path, fold: int, sources: Container[str]) -> Iterator[Example]:
    for source in (each for each in SOURCES if each in sources):
        yield from pickle.loads(made(cache, source, fold).read_bytes())


def made(cache: Path, source: str, fold: int) -> Path:
    """The file of one source's examples. Empty the cache when the firmware or the clips change."""
    path = cache / f"{source}-{fold}.pickle"
    if not path.is_file():
        random = np.random.default_rng([zlib.crc32(source.encode()), fold])
        cache.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(list(_recorded(random, source, SOURCES[source](random, fold)))))
    return path


Named = Iterator[tuple[str, Clip]]


def _records(fold: int, *databases: str) -> Iterator[tuple[str, list[Clip]]]:
    return ((record, leads_of(record)) for record in records(*databases) if fold_of(record) == fold)


def _turned(random: Random, leads: list[Clip], own: int, spread: float) -> Clip:
    """As if the electrodes lay elsewhere: one lead turned towards another, by an angle of about `spread` radians."""
    if len(leads) == 1:
        return leads[own]
    other = leads[(own + random.integers(1, len(leads))) % len(leads)]
    return _towards(leads[own], other, random.normal(0, spread))


def _towards(own: Clip, other: Clip, angle: float | Wave) -> Clip:
    return Clip(np.cos(angle) * own.millivolts + np.sin(angle) * other.millivolts, own.truth)


def _pace(random: Random, spread: float) -> float:
    return float(np.exp(random.uniform(-spread, spread)))


def _whole(random: Random, fold: int) -> Named:
    for record, leads in _records(fold, *_HOLTERS):
        yield from ((f"{record}:{lead}", clip) for lead, clip in enumerate(leads))


def _moved(random: Random, fold: int) -> Named:
    for record, leads in _records(fold, *_HOLTERS):
        for _ in range(2):
            clip, pace = _turned(random, leads, 0, 0.9), _pace(random, 0.15)
            yield record, worn(random, clip.excerpt(0, int(clip.truth.seconds / pace), pace), fold, 0)


def _restless(random: Random, fold: int) -> Named:
    """A change of posture turns the heart's axis for a while, which gives conducted beats another shape."""
    for record, leads in _records(fold, *_HOLTERS):
        for _ in range(3):
            start, pace = random.uniform(0, leads[0].truth.seconds - 1.2 * _RESTLESS_SECONDS), _pace(random, 0.15)
            first, second = (clip.excerpt(start, _RESTLESS_SECONDS, pace) for clip in leads)
            turns = np.zeros(len(first.millivolts))
            for turned in random.uniform(0, _RESTLESS_SECONDS, random.integers(3, 16)):
                turns[steps_of(turned, turned + between(random, 2, 40), RATE)] = random.normal(0, 0.8)
            angles = random.normal(0, 0.5) + ndimage.uniform_filter1d(turns, int(RATE * between(random, 0.4, 3)))
            yield record, worn(random, _towards(first, second, angles), fold, random.choice([0, 0.15]))


def _holter(random: Random, fold: int) -> Named:
    for record, leads in _records(fold, *_HOLTERS):
        for spread in [0.2] * 4 + [1] * 11:
            clip, pace = _turned(random, leads, 0, spread), _pace(random, 0.2) * 1.05
            part = clip.excerpt(random.uniform(0, clip.truth.seconds - _SECONDS * pace), _SECONDS, pace)
            if random.random() < 0.2:
                _drop_beats(random, part, keeps_p=spread < 1 or random.random() < 0.3)
            yield record, worn(random, part, fold, random.choice([0, 0.15, 0.5]))


def _drop_beats(random: Random, clip: Clip, keeps_p: bool) -> None:
    """Pauses and blocked P waves in a real trace."""
    truth = clip.truth
    beats, plain = truth.beats, truth.classes == "N"
    for first in random.integers(2, max(3, len(beats) - 30), 4 * (len(beats) > 40)):
        dropped = (
            range(first, first + 2 * random.integers(1, 12), 2)
            if keeps_p
            else range(first, first + random.integers(2, 8))
        )
        for index in dropped:
            last, own, following = beats[index - 1 : index + 2]
            is_sinus = plain[index - 1 : index + 2].all() and not truth.states[steps_of(last, following), AF].any()
            if keeps_p and not (is_sinus and following - own > 0.68):
                break
            start, stop = (
                (own - 0.07, following - 0.28) if keeps_p else (0.4 * last + 0.6 * own, 0.39 * own + 0.61 * following)
            )
            cut = clip.millivolts[steps_of(start, stop, RATE)]
            cut[:] = np.linspace(cut[0], cut[-1], len(cut))
            truth.without_beats(start, stop)
            truth.wave(QRS, 0, start, stop)
            truth.state(VENTRICULAR_RHYTHM, 0, start, stop)
            truth.state(BLOCK, 1 if keeps_p else 0, last + 0.2, following + 0.2)
            plain[index] = False


def _malignant(random: Random, fold: int) -> Named:
    for record, leads in _records(fold, "cudb", "vfdb"):
        yield from ((record, _by_its_rate(clip)) for clip in leads)
        dangerous = np.flatnonzero(leads[0].truth.states[:, VENTRICULAR_RHYTHM] == 1) / STEPS_A_SECOND
        for middle in random.choice(dangerous, 20 * len(leads)) if len(dangerous) else ():
            clip, pace = _turned(random, leads, 0, 1.5), _pace(random, 0.25)
            start = np.clip(middle - random.uniform(0.3, 0.9) * 100 * pace, 0, clip.truth.seconds - 100 * pace)
            yield record, worn(random, _by_its_rate(clip.excerpt(start, 100, pace)), fold, 0.1)


def _by_its_rate(clip: Clip) -> Clip:
    """Where the labels leave it open, a ventricular rhythm that repeats itself under 180 a minute is no flutter."""
    states = clip.truth.states.copy()
    for step in np.flatnonzero((states[:, VENTRICULAR_RHYTHM] == 1) & np.isnan(states[:, VF]))[::STEPS_A_SECOND]:
        slope = np.diff(clip.millivolts[steps_of(step / STEPS_A_SECOND - 1, step / STEPS_A_SECOND + 2, RATE)][::5])
        alike = signal.correlate(slope, slope)[len(slope) - 1 :] / (slope @ slope + 1e-9)
        quick, slow = (alike[steps_of(*seconds, RATE // 5)].max() for seconds in ((0.14, 0.33), (0.33, 0.7)))
        if slow > max(0.4, quick + 0.15):
            states[step : step + STEPS_A_SECOND, VF] = 0
    return Clip(clip.millivolts, replace(clip.truth, states=states))


def _alarms(random: Random, fold: int) -> Named:
    for record, leads in _records(fold, "cinc2015"):
        for clip in leads:
            yield record, clip.excerpt(ALARM_SECONDS - 100, 100)
            for _ in range(12 if np.nanmax(clip.truth.states) == SOMEWHERE else 3):
                pace = _pace(random, 0.18)
                yield record, worn(random, clip.excerpt(ALARM_SECONDS - 60 * pace, 60, pace), fold, 0)


def _short(random: Random, fold: int, databases: tuple[str, ...], copies: int, spread: float) -> Named:
    for record, leads in _records(fold, *databases):
        for lead, clip in enumerate(leads):
            yield record, clip
            # The few records of flutter and of noise are all that there is of them.
            is_rare = copies < 4 and (clip.truth.states[:, [FLUTTER, NOISE]] == 1).any()
            for _ in range(8 * copies if is_rare else copies):
                pace = _pace(random, 0.17)
                part = _turned(random, leads, lead, spread).excerpt(0, int(clip.truth.seconds / pace), pace)
                yield record, worn(random, part, fold, 0.02)


def _qt(random: Random, fold: int) -> Named:
    for record, leads in _records(fold, "qtdb", "qtdb-more"):
        start = np.flatnonzero(np.isfinite(leads[0].truth.waves[:, QRS]))[0] / 128 - 2
        yield from ((record, clip.excerpt(start, 36)) for clip in leads)
        for _ in range(24):
            yield record, worn(random, _turned(random, leads, 0, 0.6).excerpt(start, 36, _pace(random, 0.15)), fold, 0)


def _made_up(make: Callable[[Random, int], Clip], count: int, *activities: float) -> Callable[[Random, int], Named]:
    return lambda random, fold: (
        ("made/up", worn(random, make(random, fold), fold, random.choice(activities))) for _ in range(count)
    )


SOURCES: dict[str, Callable[[Random, int], Named]] = {
    "patients": _made_up(partial(scripted, seconds=_SECONDS, is_healthy=False), 650, 0, 0, 0.1, 0.4),
    "whole": _whole,
    "moved": _moved,
    "holter": _holter,
    "healthy": _made_up(partial(scripted, seconds=_SECONDS, is_healthy=True), 300, 0, 0.3, 0.7, 1, 1),
    "replayed": _made_up(partial(replayed, seconds=_SECONDS), 250, 0, 0, 0.1, 0.4),
    "lasting": _made_up(partial(lasting, seconds=_LASTING_SECONDS), 80, 0, 0, 0.2, 0.6),
    "marked": partial(_short, databases=("ludb", "ludb-more"), copies=7, spread=0.2),
    "hand-held": partial(_short, databases=("cinc2017",), copies=2, spread=0),
    "resting": partial(_short, databases=("chapman",), copies=3, spread=0.5),
    "alarms": _alarms,
    "malignant": _malignant,
    "qt": _qt,
    "restless": _restless,
    "sinus": _made_up(partial(sinus_only, seconds=_SECONDS // 2), 160, 0, 0, 0.3, 0.7),
    "lookalikes": _made_up(partial(lookalikes, seconds=_SECONDS), 330, 0, 0, 0.1, 0.3),
    "no-ecg": lambda random, fold: (("noise", no_ecg(random, fold, 30)) for _ in range(140)),
    "collapses": _made_up(partial(collapse, seconds=_SECONDS // 2), 140, 0, 0, 0.1),
}


def _recorded(random: Random, source: str, clips: Named) -> Iterator[Example]:
    waiting: list[tuple[str, Clip]] = []
    for named in clips:
        waiting.append(named)
        if sum(clip.truth.seconds for _, clip in waiting) >= _TOGETHER_SECONDS:
            yield from _together(random, source, waiting)
            waiting = []
    yield from _together(random, source, waiting) if waiting else ()


def _together(random: Random, source: str, clips: list[tuple[str, Clip]]) -> Iterator[Example]:
    rate, options = RATE, Options()
    millivolts = np.concatenate([clip.millivolts for _, clip in clips])
    if source != "whole":
        rate = int(random.choice([125, 200, RATE, RATE, RATE, 360]))
        millivolts = signal.resample_poly(millivolts, rate, RATE)
        exact = 0.5 if source in ("marked", "qt") else 0.2
        tolerance = random.choice([0, 15, 30, 50, 100, 200], p=[exact, *np.array([2, 4, 6, 2, 2]) * (1 - exact) / 16])
        options = Options(tolerance=int(tolerance)) if tolerance else Options(mode="lossless")
        options = replace(options, front_end="ad8232") if random.random() < 0.15 else options
        for start in random.integers(len(millivolts), size=10 * (random.random() < 0.1)):
            millivolts[start : start + int(rate * random.choice([0.06, 0.06, 0.06, 2]))] = np.nan
    recording, start = decode(simulate(Signal(millivolts.astype(np.float32), rate), options)), 0
    for name, clip in clips:
        stop = start + clip.truth.seconds * rate
        yield Example(source, name, recording.excerpt(start, stop), clip.truth)
        start = stop
