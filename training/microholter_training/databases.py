"""What each public database's own labels say, as clips."""

import csv
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal

from microholter.analysis.waves.network import (
    AF,
    BLOCK,
    FLUTTER,
    NOISE,
    QRS,
    STEP_ODDS,
    STEPS_A_SECOND,
    VENTRICULAR_RHYTHM,
    VF,
    P,
    T,
)
from microholter.core.ecg import BEAT_SYMBOLS, runs
from microholter.evaluation.classes import CLASSES
from microholter_training.folds import data_folder
from microholter_training.truth import RATE, SOMEWHERE, UNKNOWN, Clip, Truth, Wave, steps_of

ALARM_SECONDS = 300
LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")

_CLASS_OF = {symbol: name for name, symbols in CLASSES.items() for symbol in symbols} | {"/": "N", "f": "N"}
_DANGEROUS = [VF, VENTRICULAR_RHYTHM]


class Reference(NamedTuple):
    """All in seconds."""

    beats: Wave
    classes: NDArray[np.str_]
    changes: Wave
    rhythms: NDArray[np.str_]
    vf: Wave
    """A row of start and stop for each span between `[` and `]`."""

    def rhythm_at(self, times: Wave) -> NDArray[np.str_]:
        return np.append("", self.rhythms)[np.searchsorted(self.changes, times, side="right")]

    def af_at(self, times: Wave) -> Wave:
        """1, 0, or NaN in flutter and pacing. Without rhythm marks, only the time near an S beat is known."""
        early = self.beats[self.classes == "S"]
        if len(self.changes) or not len(early):
            rhythms = self.rhythm_at(times)
            return np.where(np.isin(rhythms, ["(AFL", "(P"]), np.nan, np.isin(rhythms, ["(AFIB", "(AF"]))
        return np.where(np.searchsorted(early, times + 8) > np.searchsorted(early, times - 8), 0, np.nan)


@cache
def reference_of(record: str) -> Reference:
    path = str(data_folder() / record)
    fs, marks = wfdb.rdheader(path).fs, wfdb.rdann(path, "atr")
    # The Atrial Fibrillation Database keeps its beats apart from its rhythms.
    beats = wfdb.rdann(path, "qrs") if record.startswith("afdb/") else marks
    is_beat = np.isin(beats.symbol, BEAT_SYMBOLS)
    samples, first = np.unique(beats.sample[is_beat], return_index=True)
    classes = np.array([_CLASS_OF.get(symbol, "Q") for symbol in np.array(beats.symbol)[is_beat][first]], "<U1")
    changes = [index for index, symbol in enumerate(marks.symbol) if symbol == "+"]
    rhythms = np.array([marks.aux_note[index].strip("\0 ") for index in changes], np.str_)
    vf = marks.sample[np.isin(marks.symbol, ["[", "]"])] / fs
    vf = np.append(vf, [np.inf] * (len(vf) % 2)).reshape(-1, 2)
    return Reference(samples / fs, np.where(classes == "Q", UNKNOWN, classes), marks.sample[changes] / fs, rhythms, vf)


@cache
def labels_of(database: str) -> dict[str, dict[str, str]]:
    with (data_folder() / database / "labels.csv").open(newline="") as file:
        return {f"{database}/{row['record']}": row for row in csv.DictReader(file)}


def is_plain(record: str) -> bool:
    """Whether its label rules out ectopic beats, though none of its beats is marked."""
    database = record.split("/")[0]
    if database == "chapman":
        return not any(word in labels_of(database)[record]["diagnoses"] for word in ("premature", "escape"))
    return database == "cinc2017" and labels_of(database)[record]["label"] == "N"


def leads_of(record: str) -> list[Clip]:
    """A clip for each lead that has labels."""
    source = wfdb.rdrecord(str(data_folder() / record))
    ratio, seconds = Fraction(RATE, round(source.fs)), int(source.sig_len // source.fs)
    label = _LABELLERS[record.split("/")[0].removesuffix("-more")]
    clips = []
    for name, values in zip(source.sig_name, source.p_signal.T, strict=True):
        truth, known = Truth.unknown(seconds), np.flatnonzero(np.isfinite(values))
        if not len(known) or label(truth, record, name) is False:
            continue
        values = np.interp(np.arange(len(values)), known, values[known])
        values = signal.resample_poly(values - np.median(values), ratio.numerator, ratio.denominator, padtype="edge")
        clips.append(Clip(values[: seconds * RATE], truth))
    return clips


def marked_waves(record: str, extension: str) -> Iterator[tuple[int, float, float, float]]:
    """Each wave's kind, onset, peak and end in seconds. A bound that was not marked is NaN."""
    marks = wfdb.rdann(str(data_folder() / record), extension)
    times, symbols = marks.sample / (marks.fs or wfdb.rdheader(str(data_folder() / record)).fs), ["", *marks.symbol, ""]
    for index, symbol in enumerate(marks.symbol):
        if (kind := QRS if symbol in BEAT_SYMBOLS else {"p": P, "t": T}.get(symbol)) is not None:
            onset = times[index - 1] if symbols[index] == "(" else np.nan
            yield kind, onset, times[index], times[index + 1] if symbols[index + 2] == ")" else np.nan


@cache
def diagnoses_of(record: str) -> str:
    return " ".join(wfdb.rdheader(str(data_folder() / record)).comments).lower()


def _times(truth: Truth) -> Wave:
    return (np.arange(len(truth.states)) + 0.5) / STEPS_A_SECOND


def _with_fibrillation(truth: Truth, reference: Reference) -> None:
    truth.beats, truth.classes, truth.marked[:] = reference.beats, reference.classes, True
    for start, stop in reference.vf.clip(0, truth.seconds):
        truth.state(STEP_ODDS, np.nan, start - 1, stop + 1)
        truth.state(_DANGEROUS, 1, start + 0.5, stop - 0.5)
        truth.state([NOISE, FLUTTER, BLOCK], 0, start, stop)
        truth.wave(P, 0, start, stop)
        truth.marked[steps_of(start - 1, stop + 1)] = False


def with_runs(truth: Truth) -> None:
    """Three or more V beats at a rate over 100 are a ventricular rhythm; a slower run or a couplet teaches nothing."""
    for first, stop in runs(np.isin(truth.classes, ["V", "F"])):
        start, end = truth.beats[[first, stop - 1]]
        if stop - first > 1:
            truth.state(VENTRICULAR_RHYTHM, np.nan, start - 0.4, end + 0.5)
        if stop - first > 2 and end - start < 0.6 * (stop - first - 1):
            truth.state(VENTRICULAR_RHYTHM, 1, start, end + 0.1)
        if stop - first > 8 and end - start < 0.3 * (stop - first - 1):
            # Beyond 200 a minute it is as well called flutter, and beyond 250 it is.
            truth.state(VF, 1 if end - start < 0.24 * (stop - first - 1) else np.nan, start, end + 0.1)


def _arrhythmia(truth: Truth, record: str, lead: str) -> None:
    reference, times = reference_of(record), _times(truth)
    rhythms, af = reference.rhythm_at(times), reference.af_at(times)
    truth.state(STEP_ODDS, 0)
    truth.states[:, AF], truth.states[:, BLOCK] = af, rhythms == "(BII"
    truth.states[:, FLUTTER] = np.where(rhythms == "(AFL", 1, 0 * af)
    for first, stop in runs(af == 1) / STEPS_A_SECOND:
        truth.wave(P, 0, first + 1, stop - 1)
    truth.beats, truth.classes = reference.beats, reference.classes
    with_runs(truth)
    _with_fibrillation(truth, reference)


def _creighton(truth: Truth, record: str, lead: str) -> None:
    """Every beat is labelled N, in ventricular tachycardia too."""
    truth.state(VF, 0)
    reference = reference_of(record)
    _with_fibrillation(truth, reference._replace(classes=np.full(len(reference.beats), UNKNOWN)))


def _malignant(truth: Truth, record: str, lead: str) -> None:
    """Some of its tachycardia is like fibrillation, and its noise may be in either lead."""
    rhythms = reference_of(record).rhythm_at(_times(truth))
    truth.states[np.isin(rhythms, ["(N", "(NOISE", "(AFIB", "(BI", "(NOD", "(SVTA", "(B"]), VF : VF + 2] = 0
    truth.states[np.isin(rhythms, ["(VT", "(VFL", "(VF"]), NOISE] = 0
    truth.states[np.isin(rhythms, ["(VT", "(VFL", "(VF"]), VENTRICULAR_RHYTHM] = 1
    truth.states[np.isin(rhythms, ["(VFL", "(VF"]), VF] = 1


def _alarm(truth: Truth, record: str, lead: str) -> None:
    row = labels_of("cinc2015")[record]
    # A run before an alarm of another kind would have raised its own.
    truth.state(_DANGEROUS, 0, ALARM_SECONDS - (16 if row["alarm"] in ("vt", "vf") else 100), ALARM_SECONDS)
    if row["true"] == "1":
        truth.state(NOISE, 0, ALARM_SECONDS - 5, ALARM_SECONDS - 1)
        if row["alarm"] in ("vt", "vf"):
            truth.state(_DANGEROUS if row["alarm"] == "vf" else VENTRICULAR_RHYTHM, np.nan)
            truth.state(VENTRICULAR_RHYTHM, SOMEWHERE, ALARM_SECONDS - 11, ALARM_SECONDS)


def _hand_held(truth: Truth, record: str, lead: str) -> None:
    """The label is the whole record's: a noisy one has good seconds, and many others start badly."""
    label = labels_of("cinc2017")[record]["label"]
    truth.state(VF, 0)
    truth.state(NOISE, label == "~", 0 if label == "~" else 4)
    if label != "O":
        truth.state([VENTRICULAR_RHYTHM, BLOCK], 0)
    if label != "~":
        truth.state(AF, label == "A")
    if label in "N~":
        truth.state(FLUTTER, 0)


def _resting(truth: Truth, diagnoses: str, has_block: bool) -> None:
    truth.state(STEP_ODDS, 0)
    truth.state(AF, np.nan if "flutter" in diagnoses else "fibrillation" in diagnoses)
    truth.state(FLUTTER, "flutter" in diagnoses)
    truth.state(BLOCK, np.nan if has_block else 0)


def _chapman(truth: Truth, record: str, lead: str) -> bool:
    diagnoses = labels_of("chapman")[record]["diagnoses"]
    _resting(truth, diagnoses, "atrioventricular block" in diagnoses.split("; "))
    if "fibrillation" in diagnoses:
        truth.wave(P, 0)
    # Flutter seldom shows in the other leads.
    return lead in ("II", "V1") or "flutter" not in diagnoses


def _with_bounds(truth: Truth, waves: list[tuple[int, float, float, float]], start: float, stop: float) -> None:
    truth.wave([P, QRS, T], 0, start, stop)
    for kind, onset, peak, end in waves:
        truth.bound(kind, np.fmin(onset, peak), np.fmax(end, peak))
        if np.isnan(onset):
            truth.wave(kind, np.nan, peak - 0.2, peak - 0.01)
        if np.isnan(end):
            truth.wave(kind, np.nan, peak + 0.01, peak + 0.2)


def _lobachevsky(truth: Truth, record: str, lead: str) -> bool:
    """The beats at either end are not marked."""
    if not (data_folder() / f"{record}.{lead}").is_file():
        return False
    waves, diagnoses = list(marked_waves(record, lead)), diagnoses_of(record)
    truth.beats = np.array([peak for kind, _, peak, _ in waves if kind == QRS])
    # A few leads have their T waves marked, and not their QRS.
    if len(truth.beats) < max(1, sum(kind == T for kind, *_ in waves)):
        return False
    is_plain = "ventricular extrasystole" not in diagnoses
    truth.classes = np.full(len(truth.beats), "N" if is_plain else UNKNOWN)
    truth.marked[steps_of(truth.beats[0], truth.beats[-1])] = True
    _with_bounds(truth, waves, truth.beats[0] - 0.1, truth.beats[-1] + 0.08)
    _resting(truth, diagnoses, "iii degree av" in diagnoses)
    return True


def _qt(truth: Truth, record: str, lead: str) -> None:
    """Only some beats are marked, each from both leads at once."""
    waves = list(marked_waves(record, "q1c"))
    for kind, _, peak, _ in waves:
        if kind == QRS:
            _with_bounds(truth, [], peak - 0.3, peak + 0.4)
    for kind in {P, T} - {wave[0] for wave in waves}:
        truth.wave(kind, np.nan)
    _with_bounds(truth, waves, 0, 0)


_LABELLERS = {
    "mitdb": _arrhythmia,
    "svdb": _arrhythmia,
    "cudb": _creighton,
    "vfdb": _malignant,
    "cinc2015": _alarm,
    "cinc2017": _hand_held,
    "chapman": _chapman,
    "ludb": _lobachevsky,
    "qtdb": _qt,
}
