"""Prints how well the waves and their intervals are found, and how fast, from the databases in HOLTER_DATA.

    PYTHONPATH=training python tools/wave_figures.py --models FOLDER [--only bounds intervals speed]

FOLDER is where training left the networks of each fold, so that every record is judged by weights not fitted to it.
Without it the shipped weights are used, which have seen these records. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from microholter import HolterError, Options, Recording, Signal, decode, read_signal, simulate, variability
from microholter.analysis import Analysis
from microholter.analysis.layers import MODEL_FOLDER
from microholter.analysis.pipeline import analyse_with
from microholter.analysis.wave_intervals import measure_intervals
from microholter.analysis.wave_marks import wave_marks
from microholter.core.parallel import run_each
from microholter.core.tables import number, render
from microholter.evaluation.wave_bounds import BOUNDS, PARTLY_MARKED, Bounds, WaveScore, bounds_in, pooled, score_waves
from microholter.evaluation.wave_verdicts import MAIN_BOUNDS, read_bounds
from microholter_training.folds import data_folder, models_without, records

Result = TypeVar("Result")


class Marked(NamedTuple):
    title: str
    databases: tuple[str, ...]
    lead: str
    extension: str


LUDB = Marked("LUDB, lead II", ("ludb", "ludb-more"), "ii", "ii")
QT = Marked("QT Database, first lead", ("qtdb", "qtdb-more"), "0", "q1c")
STORAGE = {
    "lossless": Options(mode="lossless"),
    "50 µV": Options(tolerance=50),
    "200 µV": Options(tolerance=200),
    "AD8232, 50 µV": Options(tolerance=50, front_end="ad8232"),
}
PEER = "NeuroKit2 prominence"
PARTS = ("bounds", "intervals", "speed")

MOST_SD_MS = dict(zip(MAIN_BOUNDS, (16, 16, 11, 13, 25), strict=True))
LEAST_PERCENT, LEAST_SPEEDUP = 96, 10

_TIMED = ("mitdb/100", "mitdb/208", "mitdb/231")
_INTERVALS = {"pr": ("p_on", "qrs_on", 500), "qrs": ("qrs_on", "qrs_off", 300), "qt": ("qrs_on", "t_off", 800)}
"""The bounds of each, and the most ms between them."""


def each_record(marked: Marked, job: Callable[[str], Result]) -> list[Result]:
    results = []
    for outcome in run_each(job, records(*marked.databases), marked.title):
        if isinstance(outcome, HolterError):
            raise outcome
        results.append(outcome)
    return results


def read(record: str, marked: Marked, folds: Path | None) -> tuple[Signal, Bounds, Path]:
    """The lead, its reference bounds, and the networks that may judge it."""
    signal = read_signal(str(data_folder() / record), marked.lead)
    reference = read_bounds(data_folder() / f"{record}.{marked.extension}", signal.rate)
    return signal, reference, models_without(folds, *record.split("/")) if folds else MODEL_FOLDER


def analysed(recording: Recording, models: Path) -> Analysis:
    return analyse_with(models, recording, None, lambda _: None)


def peer_bounds(signal: Signal) -> Bounds:
    """NeuroKit2 gets the input itself, and cleans it and finds the beats in its default way."""
    import neurokit2

    rate = round(signal.rate)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        clean = neurokit2.ecg_clean(signal.millivolts.astype(np.float64), rate)
        peaks = neurokit2.ecg_peaks(clean, rate)[1]["ECG_R_Peaks"]
        # It fails on fewer than two beats, which counts as finding no waves.
        waves = neurokit2.ecg_delineate(clean, peaks, rate, method="prominence")[1] if len(peaks) > 1 else {}
        found = defaultdict(list, {**waves, "ECG_R_Peaks": peaks})
    bounds = {}
    for bound in BOUNDS:
        wave, part = bound.split("_")
        key = f"ECG_{'R' if wave == 'qrs' else wave.upper()}_{dict(on='Onsets', peak='Peaks', off='Offsets')[part]}"
        samples = np.array(found[key], float)
        bounds[bound] = np.sort(samples[np.isfinite(samples)]) * 1000 / rate
    return bounds


def bound_scores(record: str, marked: Marked, folds: Path | None) -> dict[str, WaveScore]:
    signal, reference, models = read(record, marked, folds)
    found = {}
    for name, options in STORAGE.items():
        recording = decode(simulate(signal, options))
        found[name] = bounds_in(wave_marks(analysed(recording, models)), recording.rate)
    found[PEER] = peer_bounds(signal)
    partly = marked.extension in PARTLY_MARKED
    return {name: score_waves(reference, bounds, partly_marked=partly) for name, bounds in found.items()}


def bounds(marked: Marked, folds: Path | None) -> Iterator[str]:
    """Prints the table, and yields each target that is missed."""
    scores = each_record(marked, partial(bound_scores, marked=marked, folds=folds))
    totals = {name: pooled([each[name] for each in scores]).figures() for name in scores[0]}
    print(f"\n{marked.title}: {len(scores)} records")
    for key, title in ("sd_ms", "SD, ms"), ("mean_ms", "mean, ms"), ("se", "Se, %"):
        keys = [f"{bound}_{key}" for bound in MAIN_BOUNDS] + ["p_ppv"] * (key == "se")
        headings = [title, *(BOUNDS[bound] for bound in MAIN_BOUNDS), "P's +P"][: len(keys) + 1]
        rows = [[name, *(number(figures[each], 1) for each in keys)] for name, figures in totals.items()]
        print("\n" + render([headings], rows))
    ours, theirs = ({key: np.nan if x is None else x for key, x in totals[name].items()} for name in ("lossless", PEER))
    for bound in MAIN_BOUNDS:
        sd = ours[f"{bound}_sd_ms"]
        if not (sd <= MOST_SD_MS[bound] if marked is LUDB else sd < theirs[f"{bound}_sd_ms"]):
            yield f"{marked.title}: the SD of {BOUNDS[bound]} is {sd:.1f} ms"
    if marked is LUDB:
        for key in (*(f"{bound}_se" for bound in BOUNDS), "p_ppv"):
            if not ours[key] >= LEAST_PERCENT:
                yield f"{marked.title}: {key} is {ours[key]:.1f} %"


def marked_interval(reference: Bounds, name: str) -> float:
    """The median over the marked beats, or NaN if fewer than half of them have it."""
    first, second, longest = _INTERVALS[name]
    lengths = np.append(reference[second], np.inf)[np.searchsorted(reference[second], reference[first])]
    lengths = (lengths - reference[first])[lengths - reference[first] <= longest]
    return float(np.median(lengths)) if 2 * len(lengths) >= len(reference["qrs_peak"]) else np.nan


def interval_errors(
    record: str, marked: Marked, tolerances: Sequence[int], folds: Path | None
) -> dict[str, list[list[float]]]:
    """For each storage: the marked intervals, the errors as given, and the errors with no heed to the error bound."""
    signal, reference, models = read(record, marked, folds)
    storage = {"lossless": STORAGE["lossless"], **{f"{uv} µV": Options(tolerance=uv) for uv in tolerances}}
    true, errors = [marked_interval(reference, name) for name in _INTERVALS], {}
    for title, options in (*storage.items(), list(STORAGE.items())[-1]):
        recording = decode(simulate(signal, options))
        analysis = analysed(recording, models)
        heedless = replace(recording.excerpt(0, recording.length), bounds=[])
        middle = np.median(reference["qrs_peak"]) * recording.rate / 1000
        trends = (measure_intervals(each, analysis, models).trend for each in (recording, heedless))
        found = (next(point for point in trend if point.stop > middle) for trend in trends)
        values = np.array([[getattr(each, name) for name in _INTERVALS] for each in found], float)
        errors[title] = [true, *(values - true).tolist()]
    return errors


def intervals(marked: Marked, tolerances: Sequence[int], folds: Path | None) -> None:
    results = each_record(marked, partial(interval_errors, marked=marked, tolerances=tolerances, folds=folds))
    print(f"\n{marked.title}: a mean beat's intervals less the medians of the marks, in ms, and the % given")
    for index, title in (1, "as given"), (2, "at any bound"):
        rows = []
        for storage in results[0]:
            table, cells = np.array([each[storage] for each in results]), []
            for true, errors in zip(table[:, 0].T, table[:, index].T, strict=True):
                given = errors[np.isfinite(errors)]
                cells += [f"{given.mean():+.0f}", f"{given.std(ddof=1):.0f}"] if len(given) > 1 else ["-", "-"]
                cells.append(f"{100 * len(given) / np.isfinite(true).sum():.0f}")
            rows.append([storage, *cells])
        groups = [(name.upper(), 3 * at + 1, 3 * at + 3) for at, name in enumerate(_INTERVALS)]
        print("\n" + render([[title, *("mean", "SD", "%") * len(_INTERVALS)]], rows, groups=groups))


def speed() -> Iterator[str]:
    """Ours is timed from the bytes of a default recording to its intervals and variability."""
    import neurokit2

    def ours(data: bytes) -> None:
        recording = decode(data)
        analysis = analysed(recording, MODEL_FOLDER)
        measure_intervals(recording, analysis)
        variability(analysis)

    def theirs(signal: Signal) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            neurokit2.ecg_process(signal.millivolts.astype(np.float64), round(signal.rate))

    # The first, short run loads what each side imports, and is not counted.
    seconds = []
    for signal in map(read_signal, ["demo", *(str(data_folder() / record) for record in _TIMED)]):
        seconds.append([_timed(partial(ours, simulate(signal))), _timed(partial(theirs, signal))])
    (our_clock, our_cpu), (their_clock, their_cpu) = np.sum(seconds[1:], axis=0)
    print(f"\n{', '.join(_TIMED)}: seconds on the clock, and of CPU")
    print(f"the whole analysis       {our_clock:6.2f} {our_cpu:6.2f}")
    print(f"NeuroKit2's ecg_process  {their_clock:6.2f} {their_cpu:6.2f}")
    print(f"ratio                    {their_clock / our_clock:6.1f} {their_cpu / our_cpu:6.1f}")
    if their_clock < LEAST_SPEEDUP * our_clock:
        yield f"the analysis is {their_clock / our_clock:.1f} times as fast as ecg_process"


def _timed(work: Callable[[], None]) -> tuple[float, float]:
    clock, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - clock, time.process_time() - cpu


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--models", type=Path, metavar="FOLDER", help="the networks of each fold")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--tolerances", nargs="+", type=int, default=[50, 100, 200, 400], metavar="UV", help="for the intervals"
    )
    args = parser.parse_args()
    if not args.models:
        print("These are the shipped weights, which were fitted to these records.")
    missed: list[str] = []
    try:
        if "bounds" in args.only:
            missed += [*bounds(LUDB, args.models), *bounds(QT, args.models)]
        if "intervals" in args.only:
            for marked in LUDB, QT:
                intervals(marked, args.tolerances, args.models)
        if "speed" in args.only:
            missed += speed()
    except HolterError as error:
        sys.exit(str(error))
    print("".join(f"\nmissed: {line}" for line in missed))
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
