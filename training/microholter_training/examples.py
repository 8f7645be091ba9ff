"""Everything that the networks learn from: clips, real and scripted, as the simulated recorder stored them."""

import pickle
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from microholter import Options, Recording, Signal, decode, simulate
from microholter.analysis.waves.network import AF, BLOCK, FLUTTER, NOISE, QRS, VENTRICULAR_RHYTHM
from microholter_training.databases import ALARM_SECONDS, leads_of
from microholter_training.folds import fold_of, records
from microholter_training.movement import no_ecg, worn
from microholter_training.scripts import scripted
from microholter_training.truth import RATE, Clip, Random, Truth, steps_of

_SECONDS = 200
_SCRIPTS = {"patients": 400, "healthy": 170}
_TOGETHER_SECONDS = 150
"""Short clips go through the recorder end to end, as starting it costs more than running it."""


class Example(NamedTuple):
    source: str
    name: str
    recording: Recording
    truth: Truth


def examples(cache: Path, fold: int) -> Iterator[Example]:
    """Empty the cache when the firmware or the clips change."""
    for source in _MAKERS:
        path = cache / f"{source}-{fold}.pickle"
        if not path.is_file():
            random = np.random.default_rng([zlib.crc32(source.encode()), fold])
            cache.mkdir(parents=True, exist_ok=True)
            path.write_bytes(pickle.dumps(list(_recorded(random, source, _MAKERS[source](random, fold)))))
        yield from pickle.loads(path.read_bytes())


Named = Iterator[tuple[str, Clip]]


def _leads(fold: int, *databases: str) -> Iterator[tuple[str, int, Clip]]:
    for record in records(*databases):
        if fold_of(record) == fold:
            yield from ((record, lead, clip) for lead, clip in enumerate(leads_of(record)))


def _pace(random: Random, spread: float) -> float:
    return float(np.exp(random.uniform(-spread, spread)))


def _whole(random: Random, fold: int) -> Named:
    for record, lead, clip in _leads(fold, "mitdb", "svdb", "svdb-more"):
        yield f"{record}:{lead}", clip


def _holter(random: Random, fold: int) -> Named:
    for record, lead, clip in _leads(fold, "mitdb", "svdb", "svdb-more"):
        for _ in range(4 if lead else 7):
            pace = _pace(random, 0.2) * 1.05
            part = clip.excerpt(random.uniform(0, clip.truth.seconds - _SECONDS * pace), _SECONDS, pace)
            if random.random() < 0.25:
                _drop_beats(random, part, keeps_p=not lead and random.random() < 0.6)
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
    for record, _, clip in _leads(fold, "cudb", "vfdb"):
        yield record, clip
        dangerous = np.flatnonzero(clip.truth.states[:, VENTRICULAR_RHYTHM] == 1) / 4
        for middle in random.choice(dangerous, 9) if len(dangerous) else ():
            pace = _pace(random, 0.2)
            start = np.clip(middle - random.uniform(0.3, 0.9) * 100 * pace, 0, clip.truth.seconds - 100 * pace)
            yield record, worn(random, clip.excerpt(start, 100, pace), fold, 0.1)


def _alarms(random: Random, fold: int) -> Named:
    for record, _, clip in _leads(fold, "cinc2015"):
        yield record, clip.excerpt(ALARM_SECONDS - 100, 100)
        for _ in range(6 if np.nanmax(clip.truth.states) > 1 else 2):
            pace = _pace(random, 0.15)
            yield record, worn(random, clip.excerpt(ALARM_SECONDS - 60 * pace, 60, pace), fold, 0)


def _short(random: Random, fold: int, databases: tuple[str, ...], copies: int, activity: float) -> Named:
    for record, _, clip in _leads(fold, *databases):
        yield record, clip
        # The few records of flutter and of noise are all that there is of them.
        is_rare = copies == 1 and (clip.truth.states[:, [FLUTTER, NOISE]] == 1).any()
        for _ in range(7 if is_rare else copies):
            pace = _pace(random, 0.17)
            yield record, worn(random, clip.excerpt(0, int(clip.truth.seconds / pace), pace), fold, activity)


def _qt(random: Random, fold: int) -> Named:
    for record, lead, clip in _leads(fold, "qtdb", "qtdb-more"):
        start = np.flatnonzero(np.isfinite(clip.truth.waves[:, QRS]))[0] / 128 - 2
        for copy in range(3 if lead else 8):
            part = clip.excerpt(start, 36, _pace(random, 0.12 * bool(copy)))
            yield record, worn(random, part, fold, 0) if copy else part


def _scripts(random: Random, fold: int, kind: str) -> Named:
    for index in range(_SCRIPTS[kind]):
        activity = random.choice([0, 0.3, 0.7, 1, 1] if kind == "healthy" else [0, 0, 0.1, 0.4])
        yield f"{kind}/{index}", worn(random, scripted(random, fold, _SECONDS, kind == "healthy"), fold, activity)


_MAKERS: dict[str, Callable[[Random, int], Named]] = {
    "whole": _whole,
    "holter": _holter,
    "malignant": _malignant,
    "alarms": _alarms,
    "hand-held": lambda random, fold: _short(random, fold, ("cinc2017",), 1, 0),
    "resting": lambda random, fold: _short(random, fold, ("chapman",), 1, 0),
    "marked": lambda random, fold: _short(random, fold, ("ludb", "ludb-more"), 4, 0.05),
    "qt": _qt,
    "patients": lambda random, fold: _scripts(random, fold, "patients"),
    "healthy": lambda random, fold: _scripts(random, fold, "healthy"),
    "no-ecg": lambda random, fold: (("noise", no_ecg(random, fold, 30)) for _ in range(80)),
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
