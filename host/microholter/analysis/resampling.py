"""Makes a trace alike for every sampling rate."""

import math
from functools import cache

import numpy as np
from scipy import signal

from microholter.analysis.layers import Floats


def resampled(millivolts: Floats, rate: int, new_rate: int, highest_hz: int) -> Floats:
    """Centred and without mains. Gaps are bridged, but only so that the filter does not ring."""
    missing = np.isnan(millivolts)
    values = np.where(missing, np.float32(0), millivolts)
    if missing.any() and not missing.all():
        values[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), values[~missing])
    values -= values.mean()
    common = math.gcd(rate, new_rate)
    up, down = new_rate // common, rate // common
    taps = _low_pass(rate * up, highest_hz)
    if up == down:
        return np.convolve(np.pad(values, len(taps) // 2, "edge"), taps, "valid")
    return np.asarray(signal.resample_poly(values, up, down, window=taps, padtype="edge"), np.float32)


@cache
def _low_pass(rate: int, highest_hz: int) -> Floats:
    return np.asarray(signal.firwin(2 * (rate // 14) + 1, highest_hz, window=("kaiser", 4.5), fs=rate), np.float32)
