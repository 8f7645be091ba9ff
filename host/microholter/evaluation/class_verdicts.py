"""`holter verify --classes`: scores one input's analysis, and gives the scores of all as JSON and as text."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from microholter.core.ecg import Annotations, Signal
from microholter.core.recording import Recording
from microholter.core.tables import footnotes, number, render
from microholter.decoder import decode, read_recording
from microholter.detectors.annotation_files import read_marks
from microholter.errors import HolterError, naming
from microholter.evaluation.accuracy import scoring_start
from microholter.evaluation.classes import RUNS, Period, Tally, tally
from microholter.evaluation.remarks import on_failures, on_synthetic
from microholter.evaluation.scoring import percent
from microholter.evaluation.verification import Plan, file_for
from microholter.inputs import Source
from microholter.simulation import simulate

Figures = dict[str, Any]

_TEST_SUFFIXES = (".ann", ".cls", ".hlt")
_EPISODES = {"af": "atrial fibrillation", "vf": "ventricular fibrillation"}
_COLUMNS = ("v_tp", "v_fn", "v_fp", "v_se", "v_ppv", "s_tp", "s_fn", "s_fp", "s_se", "s_ppv")


@dataclass(frozen=True)
class ClassVerdict:
    name: str
    seconds: float
    start: float
    synthetic: bool
    note: str
    test_file: str | None
    counts: Tally


def verify_classes(source: Source, read: Callable[[Source], Signal], plan: Plan) -> ClassVerdict:
    file = plan.test and file_for(source, plan.test, _TEST_SUFFIXES)
    is_marks = file is not None and file.suffix.lower() != ".hlt"
    extent = _stated_extent(source) if is_marks else None
    # Annotations can be scored against a record whose signal file is not at hand.
    signal = Signal(np.empty(0, np.float32), extent[0]) if extent else read(source)
    rate, length = extent or (signal.rate, len(signal.millivolts))
    reference = _reference(source, signal)
    with naming(file or source.name):
        if file and is_marks:
            test = read_marks(file, rate)
        else:
            test = _analysed(read_recording(file) if file else decode(simulate(signal, plan.options)), rate)
    start = scoring_start(plan.start, length / rate)
    counts = tally(reference, test, Period(round(start * rate), length, plan.window.samples(rate), rate))
    test_file = file.name if file else None
    return ClassVerdict(source.name, length / rate, start, signal.synthetic, signal.note, test_file, counts)


def as_json(verdicts: Sequence[ClassVerdict], errors: Sequence[Figures], plan: Plan, engine: str | None) -> Figures:
    records = [
        {
            "name": verdict.name,
            "record": verdict.name,
            "test_file": verdict.test_file,
            "synthetic": verdict.synthetic,
            "seconds": verdict.seconds,
            "from_seconds": verdict.start,
            **with_shares(verdict.counts),
        }
        for verdict in verdicts
    ]
    total = {key: sum(verdict.counts[key] for verdict in verdicts) for key in verdicts[0].counts}
    return {
        "engine": engine,
        "mode": plan.options.mode if engine else None,
        "test": str(plan.test) if plan.test else None,
        "window": str(plan.window),
        "synthetic": any(verdict.synthetic for verdict in verdicts),
        "records": records,
        "total": {"seconds": sum(verdict.seconds for verdict in verdicts), **with_shares(total)},
        "errors": list(errors),
    }


def with_shares(counts: Tally) -> Figures:
    """The counts, and each Se and +P in percent."""
    figures: Figures = {key: round(count, 3) for key, count in counts.items()}
    for kind in ("v", "s", *RUNS, *_EPISODES):
        found, confirmed = (counts.get(f"{kind}_tp{side}", counts.get(f"{kind}_tp", 0)) for side in ("_ref", "_test"))
        figures[f"{kind}_se"] = percent(found, found + counts[f"{kind}_fn"])
        figures[f"{kind}_ppv"] = percent(confirmed, confirmed + counts[f"{kind}_fp"])
    for kind in _EPISODES:
        figures[f"{kind}_duration_se"] = percent(counts[f"{kind}_both_s"], counts[f"{kind}_ref_s"])
        figures[f"{kind}_duration_ppv"] = percent(counts[f"{kind}_both_s"], counts[f"{kind}_test_s"])
    return figures


def as_text(document: Figures) -> str:
    total = document["total"]

    def row(name: str, figures: Figures) -> list[str]:
        keys = (*_COLUMNS, "af_duration_se", "af_duration_ppv")
        return [name, *(number(figures[key], int(key.endswith(("se", "ppv")))) for key in keys)]

    def episode_row(kind: str, name: str) -> list[str]:
        counts = (str(total[f"{kind}_{key}"]) for key in ("tp_ref", "fn", "tp_test", "fp"))
        shares = (number(total.get(f"{kind}_{key}"), 1) for key in ("se", "ppv", "duration_se", "duration_ppv"))
        return [name, *counts, *shares]

    beats = render(
        [["record", *("TP", "FN", "FP", "Se", "+P") * 2, "Se", "+P"]],
        [row(record["name"], record) for record in document["records"]],
        [row("total", total)],
        groups=[("V", 1, 5), ("S", 6, 10), ("AF time", 11, 12)],
    )
    names = {**{kind: kind.replace("_", " ") + "s" for kind in RUNS}, **_EPISODES}
    episodes = render(
        [["in all", "found", "missed", "true", "false", "Se", "+P", "Se", "+P"]],
        [episode_row(kind, name) for kind, name in names.items()],
        groups=[("reference", 1, 2), ("test", 3, 4), ("count", 5, 6), ("time", 7, 8)],
    )
    return "\n".join([beats, "", episodes, "", *footnotes(_remarks(document))])


def _remarks(document: Figures) -> Iterator[str]:
    starts = " or ".join(f"{start:g} s" for start in sorted({record["from_seconds"] for record in document["records"]}))
    scored = document["test"] or f"the analysis of {document['mode']} recordings"
    yield f"Scored: {scored}, within {document['window']}, from {starts}. Se and +P are in percent."
    yield from on_synthetic(document)
    yield from on_failures(document)


def _analysed(recording: Recording, rate: float) -> Annotations:
    from microholter.analysis import analyse
    from microholter.analysis.annotations import annotations_of

    samples, symbols, notes, subtypes = annotations_of(analyse(recording))
    moved = np.rint((samples + recording.first_sample) * (rate / recording.rate)).astype(np.int64)
    return Annotations(moved, symbols, notes, subtypes)


def _reference(source: Source, signal: Signal) -> Annotations:
    for file in source.files:
        if file.suffix == ".atr" and file.is_file():
            with naming(file):
                return read_marks(file, signal.rate)
    if signal.reference is None:
        raise HolterError(f"{source.name} has no annotations to score against; put an .atr file beside the input")
    return signal.reference


def _stated_extent(source: Source) -> tuple[float, int] | None:
    """The rate and the length that a WFDB header gives."""
    if source.path is None or source.path.suffix != ".hea":
        return None
    import wfdb

    try:
        header = wfdb.rdheader(str(Path(source.path).absolute().with_suffix("")))
    except (LookupError, TypeError, ValueError):
        return None
    return (header.fs, header.sig_len) if header.fs and header.sig_len else None
