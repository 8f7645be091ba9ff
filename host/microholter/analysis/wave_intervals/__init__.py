"""PR, QRS, QT and QTc, from mean beats and from single ones. docs/measurements.md has the method."""

from microholter.analysis.wave_intervals.beat_by_beat import beat_intervals
from microholter.analysis.wave_intervals.measuring import measure_intervals
from microholter.analysis.wave_intervals.result import LONG_PR_MS, NAMES, REASONS, Intervals, MeanBeat

__all__ = ["LONG_PR_MS", "NAMES", "REASONS", "Intervals", "MeanBeat", "beat_intervals", "measure_intervals"]
