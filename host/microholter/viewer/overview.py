"""The whole recording at a glance, in as many columns as the page has room for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microholter.analysis.result import Analysis
from microholter.core.ecg import runs
from microholter.core.recording import Gap, Span
from microholter.errors import HolterError
from microholter.viewer.episodes import LOOKS
from microholter.viewer.review import Snapshot

MOST_COLUMNS = 8192

_SHORTEST_COLUMN_SECONDS = 2
_GOOD_PART = 0.3


def overview(now: Snapshot, columns: int) -> dict[str, Any] | None:
    if not 0 < columns <= MOST_COLUMNS:
        raise HolterError(f"an overview has 1 to {MOST_COLUMNS} columns")
    analysis = now.analysis
    if analysis is None or not analysis.length:
        return None

    def counts(samples: ArrayLike) -> NDArray[np.intp]:
        return np.bincount(np.asarray(samples, np.int64) * columns // analysis.length, minlength=columns)[:columns]

    def covered(spans: ArrayLike) -> Any:
        """Runs of the columns that the spans touch."""
        starts, stops = np.array(spans, np.int64).reshape(-1, 2).T
        opened, closed = counts(starts), counts(np.maximum(starts, stops - 1))
        return runs(np.cumsum(opened - closed) + closed > 0).tolist()

    def filled(spans: Sequence[Span | Gap]) -> Any:
        """Runs of the columns of which the spans take up a good part."""
        ends = np.array([(0, 0), *(span[:2] for span in spans)]).ravel()
        so_far = np.cumsum(np.diff(ends, prepend=0) * (np.arange(len(ends)) % 2))
        within = np.diff(np.interp(np.linspace(0, analysis.length, columns + 1), ends, so_far))
        return runs(within > _GOOD_PART * analysis.length / columns).tolist()

    return {
        "columns": columns,
        "rates": _rates(analysis, columns),
        "episodes": {look: covered(now.table.spans[now.table.of_look(look)]) for look in LOOKS},
        "doubtful": covered([(each.start, each.stop) for each in analysis.doubtful]),
        "strip": covered([strip[:2] for strip in now.handover.strips]),
        "beats": {name: counts(analysis.beats[analysis.classes == name]).tolist() for name in "VS"},
        "button": covered([(mark, mark) for mark in now.marks]),
        "note": covered([(note.sample, note.sample) for note in analysis.notes]),
        "noise": covered(analysis.unusable),
        "gap": covered([gap[:2] for gap in analysis.gaps]),
        "filled": {"noise": filled(analysis.unusable), "gap": filled(analysis.gaps)},
        "breaks": [gap.start for gap in analysis.gaps if gap.cause == "break"],
    }


def _rates(analysis: Analysis, most: int) -> list[list[float] | None]:
    """For each column that has beats, the mean rate between those one standard deviation of the intervals away."""
    columns = max(1, min(most, int(analysis.length / analysis.rate / _SHORTEST_COLUMN_SECONDS)))
    usable = analysis.valid_intervals()
    lengths = np.diff(analysis.beats)[usable]
    edges = np.searchsorted(analysis.beats[1:][usable], np.linspace(0, analysis.length, columns + 1).astype(np.int64))
    filled = np.flatnonzero(np.diff(edges))
    firsts, counts = edges[filled], np.diff(edges)[filled]
    rates: list[list[float] | None] = [None] * columns
    if len(lengths):
        mean, square = (np.add.reduceat(lengths**power, firsts) / counts for power in (1, 2))
        spread = np.sqrt((square - mean**2).clip(0)).clip(max=mean / 2)
        figures = (60 * analysis.rate / np.column_stack([mean + spread, mean, mean - spread])).round(1)
        for column, row in zip(filled.tolist(), figures.tolist(), strict=True):
            rates[column] = row
    return rates
