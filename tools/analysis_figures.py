"""Prints the figures of docs/analysis-method.md, from the databases in HOLTER_DATA.

    export PYTHONPATH=training
    python -m microholter_training --work build/models
    python tools/analysis_figures.py --models build/models

Each record is analysed with the networks that were fitted without its subject.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from microholter import Options, decode, read_signal, simulate
from microholter.analysis import Analysis, analyse_times, spans
from microholter.analysis.annotations import annotations_of
from microholter.analysis.layers import MODEL_FOLDER
from microholter.analysis.pipeline import analyse_with
from microholter.analysis.rhythms import PAUSE_SECONDS
from microholter.analysis.summary import summarise
from microholter.core.ecg import Annotations, beat_indices, flutter_spans
from microholter.core.recording import Span
from microholter.detectors.annotation_files import read_marks
from microholter.evaluation.class_verdicts import with_shares
from microholter.evaluation.classes import Period, tally
from microholter_training.databases import labels_of, reference_of
from microholter_training.folds import NEVER_FITTED, data_folder, models_without, records

Figures = dict[str, Any]

STORAGE = {"50": Options(tolerance=50), "120": Options(tolerance=120), "lossless": Options(mode="lossless")}

_TIMES_ALONE = {"afdb": "qrs", "ltafdb": "atr", "nsrdb": "atr"}
_LEARNING_SECONDS = 300
_ALARM_SECONDS = (284, 301)
_SERIOUS = ("vf", "v-run", "af", "s-run", "flutter", "av-block", "pause")


class Bench:
    """Each public method gives some rows of the table."""

    def __init__(self, models: Path | None, options: Options, verbose: bool) -> None:
        self.models, self.options, self.verbose = models, options, verbose

    def classes(self) -> Figures:
        mitdb, svdb, more, nstdb = (self._counts(name) for name in ("mitdb", "svdb", "svdb-more", "nstdb"))
        both = _sum(mitdb, svdb)
        bases = {"`mitdb`": mitdb, "`svdb`": svdb, "`svdb` and `svdb-more`": _sum(svdb, more)}
        kinds = {"v": "V", "s": "S", "couplet": "Couplets", "short_run": "Runs of 3 to 5", "long_run": "Longer runs"}
        return {
            **{f"{name}, {base}": _pair(bases[base], kind) for kind, name in kinds.items() for base in bases},
            "Atrial fibrillation by duration, `mitdb`": _pair(mitdb, "af_duration"),
            "Atrial fibrillation by episode, `mitdb`": _pair(mitdb, "af"),
            "Heart block by duration, `mitdb`": "{} / {}".format(
                *(_share(mitdb["block_both"], mitdb[key]) for key in ("block_true", "block_found"))
            ),
            "Pauses in `mitdb` and `svdb`: found, false": "{pauses_found} of {pauses}, {pauses_false}".format_map(both),
            "Unusable, % of `mitdb`": f"{100 * mitdb['unusable_seconds'] / mitdb['seconds']:.2f}",
            "False ventricular fibrillation, `mitdb` and `nstdb`": mitdb["vf_false"] + nstdb["vf_false"],
        }

    def malignant(self) -> Figures:
        cudb, named, seconds = self._counts("cudb", start=0), 0, 0
        for record in records("vfdb"):
            analysis = self._analysis(record)
            times = np.arange(analysis.length // analysis.rate) + 0.5
            samples = (times[reference_of(record).rhythm_at(times) == "(VT"] * analysis.rate).astype(np.int64)
            found = spans.holding(spans.joined([*analysis.spans_of("vf"), *analysis.spans_of("v-run")]), samples) >= 0
            named, seconds = named + found.sum(), seconds + len(found)
            self._tell(record, found.sum(), "of", len(found))
        return {
            "Ventricular fibrillation by episode, `cudb`": _pair(cudb, "vf"),
            "Ventricular fibrillation by duration, `cudb`": _pair(cudb, "vf_duration"),
            "Ventricular tachycardia that is named, % of its time in `vfdb`": _share(named, seconds),
        }

    def alarms(self) -> Figures:
        total, found = Counter[tuple[bool, str]](), Counter[tuple[bool, str]]()
        for record, row in labels_of("cinc2015").items():
            if row["alarm"] in ("vt", "vf", "asystole"):
                analysis, key = self._analysis(record), (row["alarm"] == "asystole", row["true"])
                start, stop = (seconds * analysis.rate for seconds in _ALARM_SECONDS)
                kinds = {each.kind for each in analysis.episodes if each.start <= stop and each.stop >= start}
                is_found = bool(kinds & ({"pause"} if key[0] else {"v-run", "vf"}))
                total[key] += 1
                found[key] += is_found
                if is_found != (row["true"] == "1"):
                    self._tell(record, row)
        return {
            f"{truth} alarms of {name} that get a finding, `cinc2015`": f"{found[key, flag]} of {total[key, flag]}"
            for key, name in ((False, "ventricular tachycardia or fibrillation"), (True, "asystole"))
            for flag, truth in (("1", "True"), ("0", "False"))
        }

    def hand_held(self) -> Figures:
        """A record counts as atrial fibrillation, or as unusable, if that takes up most of it."""
        labels, af, unusable = Counter[str](), Counter[str](), Counter[str]()
        for record, row in labels_of("cinc2017").items():
            summary, label = summarise(self._analysis(record)), row["label"]
            labels[label] += 1
            af[label] += summary["af_seconds"] > summary["seconds"] / 2
            unusable[label] += summary["unusable_seconds"] > summary["seconds"] / 2
        return {
            "Mostly atrial fibrillation, `cinc2017`, F1": f"{2 * af['A'] / (labels['A'] + af.total()):.3f}",
            **{f"Mostly unusable, `cinc2017`, % of `{key}`": _share(unusable[key], labels[key]) for key in "~N"},
        }

    def resting(self) -> Figures:
        found: dict[str, list[bool]] = {"Flutter": [], "Sinus": []}
        for record, row in labels_of("chapman").items():
            diagnoses = row["diagnoses"]
            if "flutter" in diagnoses or ("sinus" in diagnoses and "atrioventricular block" not in diagnoses):
                kinds = {episode.kind for episode in self._analysis(record).episodes}
                is_found = bool(kinds & {"af", "flutter", *(["av-block"] if "sinus" in diagnoses else [])})
                found["Flutter" if "flutter" in diagnoses else "Sinus"].append(is_found)
                if is_found != ("flutter" in diagnoses):
                    self._tell(record, diagnoses, kinds)
        names = {"Flutter": "`flutter` or `af`", "Sinus": "`flutter`, `af` or `av-block`"}
        return {
            f"{key} records of `chapman` that get {names[key]}": f"{sum(got)} of {len(got)}"
            for key, got in found.items()
        }

    def healthy(self) -> Figures:
        """Every serious finding in these volunteers is taken to be false."""
        rows = {}
        for name, options, gain in (
            ("Healthy and moving", self.options, 1.0),
            ("The same at 200 µV", Options(tolerance=200), 1.0),
            ("The same at a third of the height", self.options, 1 / 3),
        ):
            total = Counter[str]()
            for record in records(*NEVER_FITTED):
                analysis = self._analysis(record, options, gain)
                summary = summarise(analysis)
                total.update(summary["episode_counts"] | summary["counts"] | {"doubtful": len(analysis.doubtful)})
                total.update({key: summary[key] for key in ("seconds", "unusable_seconds", "beats")})
                for each in [*analysis.episodes, *analysis.doubtful]:
                    if each.kind in _SERIOUS:
                        self._tell(record, gain, options.tolerance, each, "doubtful" * (each in analysis.doubtful))
            findings = ", ".join(f"{total[kind]} {kind}" for kind in (*_SERIOUS, "doubtful"))
            v, s = (1000 * total[letter] / total["beats"] for letter in "VS")
            unusable = _share(total["unusable_seconds"], total["seconds"])
            rows[f"{name}, {total['seconds'] / 3600:.1f} hours"] = (
                f"{findings}; {unusable} % unusable; {v:.2f} V and {s:.2f} S in 1,000 beats"
            )
        return rows

    def times_alone(self) -> Figures:
        rows = {}
        for database in _TIMES_ALONE:
            total = self._counts(database)
            false = 100 * (total["af_test_s"] - total["af_both_s"]) / total["usable_seconds"]
            shares = f"{_pair(total, 'af_duration')} by duration, {_pair(total, 'af')} by episode"
            rows[f"Atrial fibrillation from times alone, `{database}`"] = (
                f"{shares}; false in {false:.3f} % of the time"
            )
        return rows

    def _analysis(self, record: str, options: Options | None = None, gain: float = 1) -> Analysis:
        database, name = record.split("/")
        is_fitted = self.models and database not in NEVER_FITTED
        models = models_without(self.models, database, name) if self.models and is_fitted else MODEL_FOLDER
        if extension := _TIMES_ALONE.get(database):
            header = wfdb.rdheader(str(data_folder() / record))
            marks = read_marks(data_folder() / f"{record}.{extension}", header.fs)
            return analyse_times(marks.samples[beat_indices(marks)], header.fs, header.sig_len or 0, models)
        signal = read_signal(str(data_folder() / record), 0)
        signal = replace(signal, millivolts=signal.millivolts * np.float32(gain))
        return analyse_with(models, decode(simulate(signal, options or self.options)), None, lambda _: None)

    def _counts(self, database: str, start: int = _LEARNING_SECONDS) -> Counter[str]:
        """By EC57. Pauses, blocks and false fibrillation count from the very start."""
        total: Counter[str] = Counter()
        for record in records(database):
            analysis = self._analysis(record)
            rate, test = analysis.rate, Annotations(*annotations_of(analysis))
            reference = read_marks(data_folder() / f"{record}.atr", rate)
            counts = tally(reference, test, Period(round(start * rate), analysis.length, round(0.15 * rate), rate))
            counts["vf_false"] = _false_fibrillation(reference, analysis)
            counts |= _pause_counts(reference, analysis) | _block_counts(record, analysis)
            summary = summarise(analysis)
            counts |= {key: summary[key] for key in ("seconds", "usable_seconds", "unusable_seconds")}
            total.update(counts)
            self._tell(record, {key: round(count) for key, count in counts.items() if count})
        return total

    def _tell(self, *things: object) -> None:
        if self.verbose:
            print(*things)


PARTS = [name for name in vars(Bench) if not name.startswith("_")]


def _block_counts(record: str, analysis: Analysis) -> dict[str, int]:
    times = np.arange(analysis.length // analysis.rate) + 0.5
    true = reference_of(record).rhythm_at(times) == "(BII"
    found = spans.holding(analysis.spans_of("av-block"), (times * analysis.rate).astype(np.int64)) >= 0
    return {"block_true": int(true.sum()), "block_found": int(found.sum()), "block_both": int((true & found).sum())}


def _false_fibrillation(reference: Annotations, analysis: Analysis) -> int:
    at = reference.samples
    true = [
        (at[opens], analysis.length if closes is None else at[closes]) for opens, closes in flutter_spans(reference)
    ]
    return sum(
        all(stop <= opens or closes <= start for opens, closes in true) for start, stop in analysis.spans_of("vf")
    )


def _pause_counts(reference: Annotations, analysis: Analysis) -> dict[str, int]:
    """From the very start. A pause within 2 % of the limit may fall on either side of it."""
    marks = np.union1d(reference.samples[beat_indices(reference)], reference.samples[reference.symbols == "!"])
    least, found = PAUSE_SECONDS * analysis.rate, analysis.spans_of("pause")
    true = [Span(*marks[index : index + 2]) for index in np.flatnonzero(np.diff(marks) >= 0.98 * least)]
    plain = [span for span in true if span.stop - span.start >= 1.02 * least]

    def matched(some: list[Span], others: list[Span]) -> int:
        middles = np.array([(start + stop) // 2 for start, stop in some], np.int64)
        return int(np.count_nonzero(spans.holding(others, middles) >= 0))

    return {
        "pauses": len(plain),
        "pauses_found": matched(plain, found),
        "pauses_false": len(found) - matched(found, true),
    }


def _sum(first: Counter[str], second: Counter[str]) -> Counter[str]:
    """Unlike `+`, it keeps the zeros."""
    return Counter({key: count + second[key] for key, count in first.items()})


def _share(part: float, whole: float) -> str:
    return f"{100 * part / whole:.1f}" if whole else "–"


def _pair(counts: Counter[str], kind: str) -> str:
    figures = with_shares(dict(counts))
    return " / ".join(
        "–" if share is None else f"{share:.1f}" for share in (figures[f"{kind}_se"], figures[f"{kind}_ppv"])
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--models", type=Path, help="the folder of a training; without it, the networks that ship")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--storage", choices=STORAGE, default="50", help="aztec within so many µV, or lossless")
    parser.add_argument("--verbose", action="store_true", help="print a line for each record too")
    args = parser.parse_args()
    bench = Bench(args.models, STORAGE[args.storage], args.verbose)
    for part in args.only:
        for row, figure in getattr(bench, part)().items():
            print(f"| {row} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
