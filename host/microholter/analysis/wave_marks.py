"""The waves as WFDB annotations, in LUDB's manner: `(`, then `p`, the beat's class or `t`, then `)`."""

import numpy as np

from microholter.analysis.result import Analysis, Waves
from microholter.analysis.wave_intervals.beat_by_beat import NONE, PEAK, waves_of
from microholter.core.annotation_format import Marks, annotation_file


def wave_file(analysis: Analysis) -> bytes:
    """The contents of NAME.wave."""
    return annotation_file(wave_marks(analysis), analysis.rate)


def wave_marks(analysis: Analysis) -> Marks:
    """A QRS that is none of the analysis's beats is `Q`."""
    nothing = np.zeros((0, 3), np.int64)
    waves = analysis.waves or Waves(nothing, nothing, nothing)
    peaks = waves_of(analysis.beats, waves, analysis.rate).qrs[:, PEAK]
    classes = np.full(len(waves.qrs), "Q")
    classes[np.searchsorted(waves.qrs[:, PEAK], peaks[peaks != NONE])] = analysis.classes[peaks != NONE]
    rows = np.concatenate(waves)
    letters = np.concatenate([np.full(len(waves.p), "p"), classes, np.full(len(waves.t), "t")])
    order = np.argsort(rows[:, PEAK], kind="stable")
    rows = rows[order].clip(0, max(0, analysis.length - 1))
    # A reader knows a bound by its place beside the peak, so of two waves that overlap the earlier is cut short.
    rows[1:, 0] = np.maximum(rows[1:, 0], rows[:-1, PEAK])
    rows[:-1, 2] = np.minimum(rows[:-1, 2], rows[1:, 0])
    symbols = np.column_stack([np.full(len(rows), "("), letters[order], np.full(len(rows), ")")])
    return Marks(rows.ravel(), symbols.ravel())
