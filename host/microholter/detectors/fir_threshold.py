"""Skřížala's method: a 14-25 Hz FIR band-pass, squaring, and one fixed threshold.

Departures:
- The filter's order is not given; this one is a Hamming design 200 ms long.
- The threshold is 60 % for any lead. The source takes 66 % for its second lead, which is factor 0.66 here.
- The rules for close maxima compare each maximum with the last one kept.
"""

import numpy as np
from scipy.signal import firwin

from microholter.detectors._tools import Floats, block_maxima, fir, odd, peaks
from microholter.detectors.beats import Beats

FACTOR = 0.6
"""The threshold, as a share of the median 4 s maximum in the first third of the input."""

_BAND = (14, 25)
_LEAST_THRESHOLD = 1e-9


def detect(millivolts: Floats, rate: float, factor: float = FACTOR) -> Beats:
    taps = firwin(odd(0.2 * rate), _BAND, pass_zero=False, fs=rate)
    power = fir(millivolts - millivolts.mean(), taps) ** 2
    typical = float(np.median(block_maxima(power[: len(power) // 3], round(4 * rate))))

    kept: list[int] = []
    for peak in peaks(power, 1, max(factor * typical, _LEAST_THRESHOLD)).tolist():
        seconds = (peak - kept[-1]) / rate if kept else np.inf
        if seconds < 0.1:
            continue
        if seconds <= 0.4:
            smaller, larger = sorted((kept[-1], peak), key=power.__getitem__)
            if seconds <= 0.2 or power[smaller] < 0.6 * power[larger]:
                kept[-1] = larger
                continue
        kept.append(peak)
    return Beats(np.array(kept, dtype=np.int64))
