"""DF1: the digital-filter method of Engelse and Zeelenberg, as in Friesen 1990 and Testa 2016.

A QRS swings the smoothed slope above +A and then below -A within 160 ms; a second swing below -A marks noise.

Departures:
- A is taken over the whole input, since the description names no stretch.
- The filters' delay of 4 samples is removed before R is looked for.
"""

import numpy as np

from microholter.detectors._tools import Floats, fir, maxima, resample, spaced, upward_crossings, windows
from microholter.detectors.beats import Beats

FACTOR = 3.0
"""A, in mean absolute values of the filtered signal."""

_RATE = 250
_SEARCH = 40


def detect(millivolts: Floats, rate: float, factor: float = FACTOR) -> Beats:
    signal = resample(millivolts, rate, _RATE)
    slope = fir(signal.samples, np.convolve([1, 0, 0, 0, -1], [1, 4, 6, 4, 1]))
    threshold = factor * float(np.abs(slope).mean())
    openings = spaced(upward_crossings(slope, threshold), _SEARCH)

    searched = windows(slope, openings, _SEARCH)
    has_fallen = np.logical_or.accumulate(searched < -threshold, axis=1)
    has_returned = np.logical_or.accumulate(has_fallen & (searched > threshold), axis=1)
    is_noise = (has_returned & (searched < -threshold)).any(axis=1)
    return Beats(signal.original(maxima(signal.samples, openings[has_fallen[:, -1] & ~is_noise], _SEARCH)))
