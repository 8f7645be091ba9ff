"""The verdicts of `holter verify` as a JSON document, and that document as text."""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

from microholter.core.tables import footnotes, number, render
from microholter.core.wording import counted
from microholter.evaluation import accuracy, fidelity
from microholter.evaluation.remarks import on_failures
from microholter.evaluation.verification import Plan, Verdict
from microholter_sim.options import IDEAL

Figures = dict[str, Any]

_SCORE_COLUMNS = (
    ("tp", "TP", "", 0),
    ("fp", "FP", "", 0),
    ("fn", "FN", "", 0),
    ("se", "Se", "%", 2),
    ("ppv", "+P", "%", 2),
    ("timing_error_ms", "timing", "ms", 1),
)
_SIZE_COLUMNS = (
    ("bits_per_second", "bit/s", "", 1),
    ("ratio", "ratio", "", 1),
    ("prdn", "PRDN", "%", 2),
    ("max_error_uv", "max err", "µV", 0),
)
_AVERAGED = ("se", "ppv", "timing_error_ms", "bits_per_second", "bits_per_sample", "ratio", "prdn")


def as_json(verdicts: Sequence[Verdict], errors: Sequence[Figures], plan: Plan, engine: str | None) -> Figures:
    records = [
        {
            "name": verdict.name,
            "synthetic": verdict.synthetic,
            "seconds": verdict.seconds,
            "rate": verdict.rate,
            "from_seconds": verdict.start,
            "mode": verdict.mode,
            "beats": verdict.beats,
            **_accuracy_figures(verdict.accuracy),
            **_fidelity_figures(verdict.fidelity),
            "problems": verdict.problems + ([verdict.failure] if verdict.failure else []),
        }
        for verdict in verdicts
    ]
    scored = [verdict.accuracy for verdict in verdicts if verdict.accuracy]
    measured = [verdict.fidelity for verdict in verdicts if verdict.fidelity]
    total = {
        "seconds": sum(verdict.seconds for verdict in verdicts),
        "beats": sum(verdict.beats for verdict in verdicts),
        **_accuracy_figures(accuracy.pooled(scored) if scored else None),
        **_fidelity_figures(fidelity.pooled(measured) if measured else None),
        "mean": {key: _mean([record[key] for record in records]) for key in _AVERAGED},
    }
    return {
        "detector": plan.detector,
        "engine": engine,
        "front_end": plan.options.front_end,
        "test": str(plan.test) if plan.test else None,
        "window": str(plan.window),
        "synthetic": any(verdict.synthetic for verdict in verdicts),
        "records": records,
        "total": total,
        "errors": list(errors),
    }


def as_text(document: Figures) -> str:
    records, total = document["records"], document["total"]
    columns = _SCORE_COLUMNS + (_SIZE_COLUMNS if total["bytes"] is not None else ())

    def row(name: str, figures: Figures) -> list[str]:
        return [name, *(number(figures[key], decimals) if key in figures else "" for key, _, _, decimals in columns)]

    table = render(
        [["record", *(title for _, title, _, _ in columns)], ["", *(unit for _, _, unit, _ in columns)]],
        [row(record["name"], record) for record in records],
        [row("total", total), *([row("mean", total["mean"])] if len(records) > 1 else [])],
    )
    return "\n".join([table, "", *footnotes(_remarks(document))])


def _accuracy_figures(scored: accuracy.Accuracy | None) -> Figures:
    return {
        "tp": scored and scored.counts.tp,
        "fp": scored and scored.counts.fp,
        "fn": scored and scored.counts.fn,
        "se": scored and scored.counts.se,
        "ppv": scored and scored.counts.ppv,
        "timing_error_ms": scored and scored.timing_error,
        "timing_bias_ms": scored and scored.timing_bias,
        "timing_sd_ms": scored and scored.timing_deviation,
        "v_flagged": scored and scored.flagged_share("V"),
        "nlr_flagged": scored and scored.flagged_share("NLR"),
    }


def _fidelity_figures(measured: fidelity.Fidelity | None) -> Figures:
    return {
        "bytes": measured and measured.size,
        "bits_per_second": measured and measured.bit_rate,
        "bits_per_sample": measured and measured.bits_per_sample,
        "ratio": measured and measured.ratio,
        "prdn": measured and measured.prdn,
        "max_error_uv": measured and measured.max_error,
        "bound_uv": measured and measured.bound,
        "finest_bound_uv": measured and measured.finest_bound,
        "bound_held": measured and measured.bound_held,
        "violations": measured and measured.violations,
        "lost_samples": measured and measured.lost,
    }


def _mean(values: Sequence[float | None]) -> float | None:
    defined = [value for value in values if value is not None]
    return fmean(defined) if defined else None


def _remarks(document: Figures) -> Iterator[str]:
    records, total = document["records"], document["total"]
    modes = ", ".join(sorted({record["mode"] for record in records if record["mode"]}))
    settings = {
        "file": document["test"],
        "detector": document["detector"] if modes or not document["test"] else None,
        "mode": modes,
        "engine": document["engine"],
        "front end": document["front_end"] if document["front_end"] != IDEAL else None,
    }
    yield "Run: " + ", ".join(f"{name} {value}" for name, value in settings.items() if value) + "."
    if starts := sorted({record["from_seconds"] for record in records if record["tp"] is not None}):
        start = f"{starts[-1]:g} s" + (" (0 s in records under 10 minutes)" if len(starts) > 1 else "")
        yield f"Scored: within {document['window']}, from {start}."
    classes = {"v_flagged": "V", "nlr_flagged": "N, L and R"}
    if shares := [f"{total[key]:.2f} % of {name} beats" for key, name in classes.items() if total[key] is not None]:
        yield f"Flagged unusual: {', '.join(shares)}."
    if modes:
        yield f"Error bound: {_bound(total)}."
        size = f"{total['bytes']} bytes, {number(total['bits_per_sample'], 2)} bit/sample"
        yield f"Size: {size}; the ratio is against {fidelity.RAW_BITS} bit/sample."
    for record in records:
        if record["synthetic"]:
            yield f"{record['name']}: a synthetic signal; its figures say nothing about real ECG."
        if record["tp"] is None:
            yield f"{record['name']}: {counted(record['beats'], 'beat')} found, and no annotations to score against."
        for problem in record["problems"]:
            yield f"{record['name']}: {problem}."
    yield from on_failures(document)


def _bound(total: Figures) -> str:
    loosest, finest = total["bound_uv"], total["finest_bound_uv"]
    if loosest is None:
        bound = "none in this mode"
    else:
        bound = f"±{loosest:g} µV" if finest == loosest else f"±{finest:g} to ±{loosest:g} µV, block by block"
    if total["bound_held"] is None:
        return bound
    return bound + (", held on every sample" if total["bound_held"] else f", BROKEN on {total['violations']} samples")
