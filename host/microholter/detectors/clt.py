"""The curve-length transform of Zong 2003, as in Testa 2016. It also marks each QRS's onset and end.

Departures:
- The description leaves the units open. Here Ts is in seconds and y in millivolts, with the low-pass filter at gain 1.
- A last stretch shorter than 10 s shares the threshold of the one before it.
- The low-pass filter's delay is removed.
"""

import numpy as np
from scipy.signal import lfilter

from microholter.detectors._tools import Floats, lynn_low_pass, resample, spaced, upward_crossings, windows
from microholter.detectors.beats import Beats

FACTOR = 2.6
"""The threshold, in means of the curve length."""

_RATE = 250
_LOW_PASS = 5
_WINDOW = 26
_STRETCH = 10 * _RATE
_REFRACTORY = 0.25 * _RATE
_REACH = round(0.125 * _RATE)
_MARGIN = 0.01


def detect(millivolts: Floats, rate: float, factor: float = FACTOR) -> Beats:
    signal = resample(millivolts, rate, _RATE)
    length = _curve_length(signal.samples)
    crossings = spaced(upward_crossings(length, factor * _stretch_means(length)), _REFRACTORY)

    before = windows(length, crossings - _REACH, _REACH + 1)
    after = windows(length, crossings, _REACH + 1)
    lowest, highest = before.min(axis=1, keepdims=True), after.max(axis=1, keepdims=True)
    margin = _MARGIN * (highest - lowest)
    onsets = np.maximum(crossings - (before[:, ::-1] <= lowest + margin).argmax(axis=1), 0)
    ends = crossings + (after >= highest - margin).argmax(axis=1)

    complexes = windows(signal.samples, onsets, 2 * _REACH + 1)
    complexes[np.arange(2 * _REACH + 1) > (ends - onsets)[:, None]] = -np.inf
    r_peaks = onsets + complexes.argmax(axis=1)
    return Beats(signal.original(r_peaks), bounds=signal.original(np.column_stack([onsets, ends])))


def _curve_length(signal: Floats) -> Floats:
    smooth = lynn_low_pass(signal, _LOW_PASS)
    steps = np.hypot(1 / _RATE, np.diff(smooth, prepend=smooth[0]))
    length: Floats = lfilter(np.ones(_WINDOW), 1, steps)
    return length


def _stretch_means(length: Floats) -> Floats:
    starts = np.arange(0, max(1, len(length) - _STRETCH + 1), _STRETCH)
    sizes = np.diff(starts, append=len(length))
    return np.repeat(np.add.reduceat(length, starts) / sizes, sizes)
