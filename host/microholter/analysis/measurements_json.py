"""The `hrv` and `intervals` of `holter analyse --json`. Times are in seconds from the start."""

from collections.abc import Sequence
from typing import Any

from microholter.analysis.result import Analysis
from microholter.analysis.variability import variabilities
from microholter.analysis.wave_intervals import NAMES, Intervals
from microholter.core.recording import Span


def hrv_json(analysis: Analysis, hours: Sequence[Span] | None = None, stretch: Span | None = None) -> dict[str, Any]:
    """The figures of the whole, with `hours` and `stretch` beside them. Hours count from the start unless given."""
    if hours is None:
        hour = round(3600 * analysis.rate)
        hours = [Span(start, min(start + hour, analysis.length)) for start in range(0, analysis.length, hour)]
    parts = [*hours, *([stretch] if stretch else [])]
    whole, *figures = (
        {name: _rounded(value, 3) for name, value in found._asdict().items()}
        for found in variabilities(analysis, [Span(0, analysis.length), *parts])
    )
    rows = [_times(*part, analysis.rate) | row for part, row in zip(parts, figures, strict=True)]
    return {**whole, "hours": rows[: len(hours)], "stretch": rows[-1] if stretch else None}


def intervals_json(intervals: Intervals, rate: float) -> dict[str, Any]:
    def row(found: Intervals) -> dict[str, Any]:
        figures = {name: _rounded(getattr(found, name), 1) for name in ("rr", *NAMES)}
        return {
            **figures,
            "long_pr": found.long_pr,
            "reasons": found.reasons,
            "beats": found.beats,
            **_times(found.start, found.stop, rate),
        }

    return {**row(intervals), "qtc_formula": "Fridericia", "trend": list(map(row, intervals.trend))}


def _times(start: int, stop: int, rate: float) -> dict[str, float]:
    return {"start": round(start / rate, 3), "stop": round(stop / rate, 3)}


def _rounded(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(value, decimals)
