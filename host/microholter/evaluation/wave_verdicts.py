"""`holter verify --waves`: scores the waves of one input, and gives the scores of all as JSON and as text."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from microholter.core.ecg import Signal
from microholter.core.recording import Recording
from microholter.core.tables import footnotes, number, render
from microholter.decoder import decode, read_recording
from microholter.detectors.annotation_files import read_marks
from microholter.errors import HolterError, naming
from microholter.evaluation.remarks import on_failures, on_synthetic
from microholter.evaluation.verification import Plan, file_for
from microholter.evaluation.wave_bounds import BOUNDS, PARTLY_MARKED, Bounds, WaveScore, bounds_in, pooled, score_waves
from microholter.inputs import Source
from microholter.inputs.sources import bare_name
from microholter.simulation import simulate

Figures = dict[str, Any]

_TEST_SUFFIXES = (".wave", ".hlt")
MAIN_BOUNDS = ("p_on", "p_off", "qrs_on", "qrs_off", "t_off")


@dataclass(frozen=True)
class WaveVerdict:
    name: str
    lead: str
    synthetic: bool
    note: str
    test_file: str | None
    score: WaveScore


def checked_extension(text: str) -> str:
    if not re.fullmatch(r"\.?[\w-]+", text):
        raise HolterError(f"--waves {text} is no extension; give that of the reference marks, such as ii or q1c")
    return text.removeprefix(".")


def verify_waves(source: Source, read: Callable[[Source], Signal], plan: Plan, extension: str) -> WaveVerdict:
    marks_file = _reference_file(source, extension)
    file = plan.test and file_for(source, plan.test, _TEST_SUFFIXES)
    signal = read(source)
    reference = read_bounds(marks_file, signal.rate)
    if not any(len(times) for bound, times in reference.items() if bound != "qrs_peak"):
        raise HolterError(f"{marks_file} marks no waves; give --waves the extension of a file with (, p, t and )")
    if file and file.suffix.lower() != ".hlt":
        test = read_bounds(file, signal.rate)
    else:
        with naming(file or source.name):
            test = _analysed(read_recording(file) if file else decode(simulate(signal, plan.options)))
    window = plan.window.size * (1000 / signal.rate if plan.window.in_samples else 1)
    start, partly = 1000 * (plan.start or 0), extension.lower() in PARTLY_MARKED
    score = score_waves(reference, test, window, start_ms=start, partly_marked=partly)
    return WaveVerdict(source.name, signal.lead, signal.synthetic, signal.note, file.name if file else None, score)


def read_bounds(path: Path, rate: float) -> Bounds:
    with naming(path):
        return bounds_in(read_marks(path, rate), rate)


def read_marked_lead(source: Source, read: Callable[..., Signal], extension: str) -> Signal:
    """The lead that has the marks' extension as its name, as in LUDB; else the usual one."""
    if not extension.isdigit():
        with suppress(HolterError):
            if (signal := read(source, lead=extension)).lead.lower() == extension.lower():
                return signal
    return read(source)


def as_json(
    verdicts: Sequence[WaveVerdict], errors: Sequence[Figures], plan: Plan, engine: str | None, extension: str
) -> Figures:
    return {
        "engine": engine,
        "mode": plan.options.mode if engine else None,
        "test": str(plan.test) if plan.test else None,
        "reference": extension,
        "window": str(plan.window),
        "from_seconds": plan.start or 0,
        "synthetic": any(verdict.synthetic for verdict in verdicts),
        "records": [
            {
                "name": verdict.name,
                "lead": verdict.lead,
                "test_file": verdict.test_file,
                "synthetic": verdict.synthetic,
                **verdict.score.figures(),
            }
            for verdict in verdicts
        ],
        "total": pooled([verdict.score for verdict in verdicts]).figures(),
        "errors": list(errors),
    }


def as_text(document: Figures) -> str:
    total = document["total"]

    def record_row(name: str, figures: Figures) -> list[str]:
        keys = (*(f"{bound}_sd_ms" for bound in MAIN_BOUNDS), "p_peak_se", "p_ppv")
        return [name, *(number(figures[key], 1) for key in keys)]

    def bound_row(bound: str, name: str) -> list[str]:
        counts = (str(total[f"{bound}_{key}"]) for key in ("tp", "fn"))
        return [name, *counts, *(number(total[f"{bound}_{key}"], 1) for key in ("se", "mean_ms", "sd_ms"))]

    records = render(
        [["record", *(BOUNDS[bound] for bound in MAIN_BOUNDS), "Se", "+P"]],
        [record_row(record["name"], record) for record in document["records"]],
        [record_row("total", total)],
        groups=[("SD of the error, ms", 1, 5), ("P waves", 6, 7)],
    )
    bounds = render(
        [["in all", "found", "missed", "Se", "mean, ms", "SD, ms"]], [bound_row(*each) for each in BOUNDS.items()]
    )
    return "\n".join([records, "", bounds, "", *footnotes(_remarks(document))])


def _remarks(document: Figures) -> Iterator[str]:
    scored = document["test"] or f"the waves of {document['mode']} recordings"
    yield f"Scored: {scored}, against .{document['reference']}, within {document['window']}. Late is positive."
    if document["reference"].lower() in PARTLY_MARKED:
        yield "The QT Database marks some beats only, so no P wave counts as false."
    yield from on_synthetic(document)
    yield from on_failures(document)


def _reference_file(source: Source, extension: str) -> Path:
    if source.path is None:
        raise HolterError(f"{source.name} has no marked waves; give a record with a .{extension} file beside it")
    file = source.path.with_name(f"{bare_name(source.path)}.{extension}")
    if not file.is_file():
        raise HolterError(f"{file} is missing; give --waves the extension of the record's marked waves")
    return file


def _analysed(recording: Recording) -> Bounds:
    from microholter.analysis import analyse
    from microholter.analysis.wave_marks import wave_marks

    return bounds_in(wave_marks(analyse(recording)), recording.rate, recording.first_sample)
