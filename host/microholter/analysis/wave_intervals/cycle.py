"""Averages like beats into one cycle whose end meets its start, so that it can be repeated as a steady ECG."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.core.recording import Recording

RATE = 500
"""Of every cycle, so that a recording's low rate does not round the intervals."""
FEWEST_BEATS = 4

_LONGEST_SECONDS = 2.0
_BEFORE_MARK = 0.4
"""The share of a cycle. At any rate, that puts the seam between the T wave and the next P."""
_SEAM = 0.1
_QRS_REACH_SECONDS = 0.08
_LARGEST_SHIFT_SECONDS = 0.06
_OUTLIER = 2


class Cycle(NamedTuple):
    millivolts: NDArray[np.float32]
    mark: int
    """Where the beats' marks fall."""
    beats: int
    standard_error: NDArray[np.float64]
    """Of each sample."""


def mean_cycle(recording: Recording, beats: NDArray[np.int64], seconds: float) -> Cycle | None:
    """Of beats that lie about `seconds` from their neighbours; None if too few are whole."""
    from scipy.interpolate import CubicSpline

    from microholter.analysis.averaging import aligned

    rate, seconds = recording.rate, min(seconds, _LONGEST_SECONDS)
    size, seam, mark = (round(share * seconds * RATE) for share in (1, _SEAM, _BEFORE_MARK))
    times = (np.arange(size + seam) - mark - seam // 2) / RATE
    reach, slack = round(_QRS_REACH_SECONDS * rate), round(_LARGEST_SHIFT_SECONDS * rate)
    before, after = (max(reach, round(abs(time) * rate)) + 1 for time in times[[0, -1]])
    offsets = np.arange(-before - slack, after + slack + 1)
    places = beats[(beats + offsets[0] >= 0) & (beats + offsets[-1] < recording.length), None] + offsets
    if len(places) < FEWEST_BEATS:
        return None
    first = int(places[0, 0])
    rows = recording.millivolts(first, int(places[-1, -1]) + 1)[places - first].astype(np.float64)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < FEWEST_BEATS:
        return None
    spline = CubicSpline(np.arange(-before, after + 1) / rate, aligned(rows, before, slack, reach), axis=1)
    cycles = _closed(spline(times), size, seam)
    distances = np.std(cycles - np.median(cycles, axis=0), axis=1)
    cycles = cycles[distances <= max(_OUTLIER * np.median(distances), np.sort(distances)[FEWEST_BEATS - 1])]
    error = cycles.std(axis=0, ddof=1) / np.sqrt(len(cycles))
    return Cycle(cycles.mean(axis=0).astype(np.float32), mark + seam // 2, len(cycles), error)


def _closed(rows: NDArray[np.float64], size: int, seam: int) -> NDArray[np.float64]:
    """Each row is a cycle and `seam` samples more. Its drift is taken out, and its end is faded into its start."""
    drift = (rows[:, size:] - rows[:, :seam]).mean(axis=1, keepdims=True)
    rows = rows - drift * np.arange(size + seam) / size
    fade = np.linspace(0, 1, seam)
    rows[:, :seam] = fade * rows[:, :seam] + (1 - fade) * rows[:, size:]
    closed: NDArray[np.float64] = rows[:, :size] - rows[:, :size].mean(axis=1, keepdims=True)
    return closed
