"""A stretch of a recording made alike for every rate: 250 Hz, without baseline, hum or muscle noise."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.layers import Floats
from microholter.analysis.resampling import resampled

Indices = NDArray[np.intp]
Value = TypeVar("Value", bound=np.generic)

RATE = 250
MARGIN = RATE
"""Samples of padding at each end, so that a window round any beat lies inside the trace."""

_HIGHEST_HZ = 32
_BASELINE_STEP = 5


@dataclass(frozen=True)
class Trace:
    values: Floats
    slope: Floats


def prepare(millivolts: Floats, rate: int) -> Trace:
    values = np.pad(resampled(millivolts, rate, RATE, _HIGHEST_HZ), MARGIN, "edge")
    values -= _baseline(values)
    return Trace(values, np.gradient(values))


def windows(values: NDArray[Value], centres: Indices, offsets: Indices) -> NDArray[Value]:
    """A row for each centre."""
    rows: NDArray[Value] = values[centres[:, None] + offsets]
    return rows


def span(first_ms: int, last_ms: int, step: int = 2) -> Indices:
    """Offsets from a beat's centre. Every other sample is enough after the low-pass."""
    return np.arange(first_ms * RATE // 1000, last_ms * RATE // 1000 + 1, step)


def _baseline(values: Floats) -> Floats:
    """Medians over 0.2 s and then 0.6 s, which pass over the QRS and then the T wave."""
    from scipy.ndimage import median_filter, uniform_filter1d

    coarse = median_filter(median_filter(values[::_BASELINE_STEP], 11, mode="nearest"), 31, mode="nearest")
    steps = np.repeat(uniform_filter1d(coarse, 9, mode="nearest"), _BASELINE_STEP)[: len(values)]
    smooth: Floats = uniform_filter1d(steps, _BASELINE_STEP, mode="nearest")
    return smooth
