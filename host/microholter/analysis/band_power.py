"""The power of the NN intervals' swings in three bands, by Welch's method with the holes left out."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

BANDS = {"vlf": (0.0033, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
"""Hertz."""
BRIDGED_SECONDS = 4.0
"""A longer break between two NN intervals is a hole. An early beat and its pause make a shorter one."""

_RATE = 4
# The standard five minutes come first; a shorter window serves only the bands that have no figure by then.
_WINDOW_SECONDS = (300, 120, 60)
_LEAST_SECONDS = {"vlf": 270, "lf": 110, "hf": 55}
_LEAST_COVER = 0.7
_WINDOWS_AT_ONCE = 256


def band_powers(times: Floats, ms: Floats) -> dict[str, float]:
    """In ms², for each band that enough intervals show. `times` are the seconds at which the intervals end."""
    powers: dict[str, float] = {}
    if len(times) < 2 or ms.sum() < 1000 * _LEAST_COVER * min(_LEAST_SECONDS.values()):
        return powers
    series, covered, known = _evenly(times, ms)
    for seconds in _WINDOW_SECONDS:
        size = min(seconds * _RATE, len(series))
        if wanted := [band for band in BANDS if band not in powers and size >= _LEAST_SECONDS[band] * _RATE]:
            powers |= _welch(series, covered, known, size, wanted)
    return powers


def _evenly(times: Floats, ms: Floats) -> tuple[Floats, NDArray[np.bool_], NDArray[np.bool_]]:
    """The series at an even rate, where it lies in an NN interval, and where it lies in no hole."""
    from scipy.interpolate import CubicSpline

    grid = np.arange(times[0], times[-1], 1 / _RATE)
    following = np.searchsorted(times, grid, side="right").clip(max=len(times) - 1)
    covered = times[following] - grid <= ms[following] / 1000 + 1e-6
    known = (np.diff(times) - ms[1:] / 1000 <= BRIDGED_SECONDS)[following - 1]
    # A spline keeps the breathing's swing, which straight lines would flatten, but it runs wild in a hole.
    return np.where(known, CubicSpline(times, ms)(grid), np.interp(grid, times, ms)), covered, known


def _welch(
    series: Floats, covered: NDArray[np.bool_], known: NDArray[np.bool_], size: int, bands: list[str]
) -> dict[str, float]:
    taper = np.hanning(size)
    weights = taper**2 / np.sum(taper**2)
    frequencies = np.fft.rfftfreq(2 * size, 1 / _RATE)
    starts = np.linspace(0, len(series) - size, 1 - 2 * (size - len(series)) // size).round().astype(int)
    spectrum, windows, seen = np.zeros(len(frequencies)), 0, 0.0
    for first in range(0, len(starts), _WINDOWS_AT_ONCE):
        rows = starts[first : first + _WINDOWS_AT_ONCE, None] + np.arange(size)
        rows = rows[covered[rows] @ weights >= _LEAST_COVER]
        swings = series[rows] - (series[rows] @ taper / taper.sum())[:, None]
        spectrum += np.sum(np.abs(np.fft.rfft(swings * taper, 2 * size)) ** 2, axis=0)
        windows += len(rows)
        seen += float(np.sum(known[rows] @ weights))
    if not windows:
        return {}
    below = np.concatenate([[0], np.cumsum(spectrum)]) / (size * np.sum(taper**2))
    edges = np.append(frequencies, frequencies[-1] + frequencies[1]) - frequencies[1] / 2
    # The line across a hole follows the slowest swings, but has none of the faster ones' power.
    return {
        band: float(np.diff(np.interp(BANDS[band], edges, below))[0]) / (windows if band == "vlf" else seen)
        for band in bands
    }
