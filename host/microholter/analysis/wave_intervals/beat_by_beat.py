"""Gives each beat its own waves, and the intervals between their bounds."""

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.result import Analysis, Waves
from microholter.analysis.wave_intervals.obstacles import MEASURED, obstacles
from microholter.analysis.wave_intervals.result import fridericia
from microholter.core.recording import Recording

ONSET, PEAK, END = range(3)
NONE = -1

_COARSEST_BOUND_UV = {"pr": 100, "qrs": 200, "qt": 100}
_QRS_SLACK_SECONDS = 0.05
_PR_SECONDS = (0.06, 0.5)
_QT_SECONDS = (0.16, 0.9)


def beat_intervals(recording: Recording, analysis: Analysis) -> dict[str, NDArray[np.float64]]:
    """For each of NAMES, every beat's interval in ms, or NaN."""
    nothing = np.zeros((0, 3), np.int64)
    waves = waves_of(analysis.beats, analysis.waves or Waves(nothing, nothing, nothing), analysis.rate)
    p, qrs, t = (np.where(rows == NONE, np.nan, rows * 1000 / analysis.rate) for rows in waves)
    found = {"pr": qrs[:, ONSET] - p[:, ONSET], "qrs": qrs[:, END] - qrs[:, ONSET], "qt": t[:, END] - qrs[:, ONSET]}
    barred = obstacles(recording, analysis, _COARSEST_BOUND_UV) > 0
    for column, name in enumerate(MEASURED):
        found[name][barred[:, column]] = np.nan
    # A P wave before a ventricular beat did not cause it.
    found["pr"][analysis.classes == "V"] = np.nan
    rr = np.full(len(analysis.beats), np.nan)
    rr[1:] = np.where(analysis.valid_intervals(), np.diff(analysis.beats) * 1000 / analysis.rate, np.nan)
    return {**found, "qtc": fridericia(found["qt"], rr)}


def waves_of(beats: NDArray[np.int64], waves: Waves, rate: float) -> Waves:
    """A row of each wave for each beat. It is all NONE where the beat lacks that wave."""
    # Index -1, and one past the last, both give this row.
    p, qrs, t = (np.vstack([rows, np.full(3, NONE)]) for rows in waves)
    slack = round(_QRS_SLACK_SECONDS * rate)
    at = np.searchsorted(waves.qrs[:, END], beats - slack)
    own = qrs[at]
    has_qrs = (own[:, ONSET] != NONE) & (own[:, ONSET] <= beats + slack)
    before = p[np.searchsorted(waves.p[:, PEAK], own[:, ONSET]) - 1]
    after = t[np.searchsorted(waves.t[:, PEAK], own[:, END])]
    following = qrs[np.minimum(at + 1, len(waves.qrs)), ONSET]
    pr, qt = (own[:, ONSET] - before[:, ONSET]) / rate, (after[:, END] - own[:, ONSET]) / rate
    has_p = (before[:, PEAK] > qrs[at - 1, END]) & (pr >= _PR_SECONDS[0]) & (pr <= _PR_SECONDS[1])
    has_t = ((following == NONE) | (after[:, PEAK] < following)) & (qt >= _QT_SECONDS[0]) & (qt <= _QT_SECONDS[1])
    kept = (before, has_qrs & has_p), (own, has_qrs), (after, has_qrs & has_t)
    return Waves(*(np.where(present[:, None], rows, NONE) for rows, present in kept))
