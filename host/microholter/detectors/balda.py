"""Balda's method: a weighted sum of the first and second differences that stays over a threshold.

Departures:
- The input is resampled to 250 Hz, so that the differences and the run span the same time at any rate.
- The source's threshold of 1.0 has no units; here it is a share of the sum's median 2 s maximum.
- "About eight samples" is six of eight, because the sum dips at the top of the R wave.
- The source gives no position and no refractory time: R is the largest deflection near the run, and 200 ms are skipped.
"""

import numpy as np

from microholter.detectors._tools import (
    REFRACTORY,
    Floats,
    block_maxima,
    deflection,
    fir,
    maxima,
    resample,
    spaced,
    windows,
)
from microholter.detectors.beats import Beats

FACTOR = 0.2
"""The threshold, as a share of the median 2 s maximum."""

_RATE = 250
_RUN = 8
_NEEDED = 6
_LEAST_THRESHOLD = 1e-6
_BEFORE, _AFTER = 5, 25


def detect(millivolts: Floats, rate: float, factor: float = FACTOR) -> Beats:
    signal = resample(millivolts, rate, _RATE)
    first, second = fir(signal.samples, [1, 0, -1]), fir(signal.samples, [1, 0, -2, 0, 1])
    # The source's second difference lags its first by one sample.
    weighted = 1.3 * np.abs(first) + 1.1 * np.abs(np.append(0, second[:-1]))
    threshold = max(factor * float(np.median(block_maxima(weighted, 2 * _RATE))), _LEAST_THRESHOLD)

    over = np.flatnonzero(weighted >= threshold)
    is_run = (windows(weighted, over, _RUN) >= threshold).sum(axis=1) >= _NEEDED
    runs = spaced(over[is_run], REFRACTORY * _RATE)
    return Beats(signal.original(maxima(deflection(signal.samples, _RATE), runs - _BEFORE, _BEFORE + _AFTER)))
