"""Filters and peak picking that several methods share. Every filter here has its delay removed."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage
from scipy.signal import find_peaks, resample_poly

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

REFRACTORY = 0.2
"""Seconds; two beats are never closer."""


class Resampled(NamedTuple):
    """A signal at the rate that a method was designed for."""

    samples: Floats
    step: float
    """Samples of the original for each of these."""

    def original(self, positions: ArrayLike) -> Indices:
        return np.asarray(np.rint(np.asarray(positions) * self.step), np.int64)


def resample(signal: Floats, rate: float, target: int) -> Resampled:
    step = Fraction(rate / target).limit_denominator(1000)
    # The filter's phases differ slightly in gain, which would turn an offset into ripple.
    centred = signal - np.median(signal)
    return Resampled(resample_poly(centred, step.denominator, step.numerator, padtype="edge"), float(step))


def fir(signal: Floats, taps: ArrayLike) -> Floats:
    filtered: Floats = ndimage.convolve1d(signal, np.asarray(taps, dtype=float), mode="nearest")
    return filtered


def moving_mean(signal: Floats, length: int) -> Floats:
    mean: Floats = ndimage.uniform_filter1d(signal, length, mode="nearest")
    return mean


def lynn_low_pass(signal: Floats, m: int) -> Floats:
    """Lynn's recursion y[n] = 2y[n-1] - y[n-2] + x[n] - 2x[n-m] + x[n-2m] as the triangle it equals, at gain 1."""
    return fir(signal, np.convolve(np.ones(m), np.ones(m)) / m**2)


def odd(length: float) -> int:
    return int(length) | 1


def peaks(signal: Floats, distance: float, height: float = 1e-9) -> Indices:
    """Local maxima, thinned to the larger of any two within `distance`. The least height is above rounding error."""
    found: Indices = find_peaks(signal, height=height, distance=max(1, round(distance)))[0]
    return found


def spaced(positions: Indices, distance: float) -> Indices:
    """The positions that lie at least `distance` after the last one kept."""
    kept: list[int] = []
    for position in positions.tolist():
        if not kept or position - kept[-1] >= distance:
            kept.append(position)
    return np.array(kept, dtype=np.int64)


def upward_crossings(signal: Floats, threshold: float | Floats) -> Indices:
    above = signal > threshold
    return np.flatnonzero(above[1:] & ~above[:-1]) + 1


def windows(signal: Floats, starts: Indices, length: int) -> Floats:
    """A row of `length` samples from each start; the signal's ends are held."""
    return signal.take(starts[:, None] + np.arange(length), mode="clip")


def maxima(signal: Floats, starts: Indices, length: int) -> Indices:
    """Where the signal is largest in each window."""
    positions: Indices = starts + windows(signal, starts, length).argmax(axis=1)
    return positions.clip(0, len(signal) - 1)


def block_maxima(signal: Floats, length: int) -> Floats:
    return np.maximum.reduceat(signal, np.arange(0, max(1, len(signal) - length + 1), length))


def deflection(signal: Floats, rate: float) -> Floats:
    """The distance from the local baseline, which is largest at the peak of a QRS of either sign."""
    return np.abs(signal - moving_mean(signal, odd(0.2 * rate)))
