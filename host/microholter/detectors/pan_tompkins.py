"""Pan and Tompkins 1985: band-pass, derivative, squaring and integration, with adaptive thresholds at 200 Hz.

A QRS must pass the thresholds of both the integrated and the band-passed signal, which are halved while the rhythm
is irregular.

Departures:
- The filters' delays are removed, and R is the largest band-passed deflection under the integration window.
- A peak is the integrated signal's largest within 200 ms, which also gives the refractory period.
- Learning sets each signal level to a third of the largest value in 2 s and each noise level to half the mean; the
  description gives no formula. Those 2 s are then searched too.
- Eight intervals in a row outside the limits become the new second RR mean. As described, it would stay behind for
  good after a sudden change of rate.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from microholter.detectors._tools import (
    REFRACTORY,
    Floats,
    fir,
    lynn_low_pass,
    maxima,
    moving_mean,
    peaks,
    resample,
    windows,
)
from microholter.detectors.beats import Beats, no_beats

FACTOR = 0.25
"""How far the first threshold lies from the noise level towards the signal level."""

_RATE = 200
_WINDOW = 30
_LEARNING = 2 * _RATE
_T_WAVE = 0.36 * _RATE
_INTERVALS = 8


class _Peak(NamedTuple):
    position: int
    integrated: float
    band_passed: float
    slope: float


class _Levels:
    def __init__(self, learnt: Floats, factor: float) -> None:
        self.signal, self.noise, self._factor = float(learnt.max()) / 3, float(learnt.mean()) / 2, factor

    def threshold(self) -> float:
        return self.noise + self._factor * (self.signal - self.noise)


class _Rhythm:
    def __init__(self) -> None:
        self.regular = True
        self.mean = float(_RATE)
        self._recent: deque[int] = deque(maxlen=_INTERVALS)
        self._normal: deque[int] = deque(maxlen=_INTERVALS)

    def add(self, interval: int) -> None:
        self._recent.append(interval)
        if not self._normal or self._is_normal(interval):
            self._normal.append(interval)
        elif len(self._recent) == _INTERVALS and not any(map(self._is_normal, self._recent)):
            self._normal = self._recent.copy()
        self.mean = sum(self._normal) / len(self._normal)
        self.regular = all(map(self._is_normal, self._recent))

    def _is_normal(self, interval: int) -> bool:
        return 0.92 * self.mean <= interval <= 1.16 * self.mean


class _Decision:
    def __init__(self, integrated: _Levels, band_passed: _Levels) -> None:
        self.beats: list[_Peak] = []
        self._integrated, self._band_passed = integrated, band_passed
        self._rhythm = _Rhythm()
        self._reserve: _Peak | None = None

    def add(self, peak: _Peak) -> None:
        self.search_back(peak.position)
        if not self._is_t_wave(peak):
            if self._passes(peak, 1 if self._rhythm.regular else 1 / 2):
                self._accept(peak, 1 / 8)
                return
            if self._reserve is None or peak.integrated > self._reserve.integrated:
                self._reserve = peak
        self._integrated.noise += (peak.integrated - self._integrated.noise) / 8
        self._band_passed.noise += (peak.band_passed - self._band_passed.noise) / 8

    def search_back(self, now: int) -> None:
        is_overdue = now - (self.beats[-1].position if self.beats else 0) > 1.66 * self._rhythm.mean
        if is_overdue and self._reserve and self._passes(self._reserve, 1 / 2 if self._rhythm.regular else 1 / 4):
            self._accept(self._reserve, 1 / 4)

    def _passes(self, peak: _Peak, share: float) -> bool:
        return (
            peak.integrated > share * self._integrated.threshold()
            and peak.band_passed > share * self._band_passed.threshold()
        )

    def _is_t_wave(self, peak: _Peak) -> bool:
        last = self.beats[-1] if self.beats else None
        return last is not None and peak.position - last.position < _T_WAVE and peak.slope < last.slope / 2

    def _accept(self, peak: _Peak, weight: float) -> None:
        self._integrated.signal += weight * (peak.integrated - self._integrated.signal)
        self._band_passed.signal += weight * (peak.band_passed - self._band_passed.signal)
        if self.beats:
            self._rhythm.add(peak.position - self.beats[-1].position)
        self.beats.append(peak)
        self._reserve = None


def detect(millivolts: Floats, rate: float, factor: float = FACTOR) -> Beats:
    signal = resample(millivolts, rate, _RATE)
    low_passed = lynn_low_pass(signal.samples, 6)
    band_passed = low_passed - moving_mean(low_passed, 32)
    slope = fir(band_passed, np.array([2, 1, 0, -1, -2]) / 8)
    integrated = moving_mean(slope**2, _WINDOW)
    height = np.abs(band_passed)

    tops = peaks(integrated, REFRACTORY * _RATE)
    if not len(tops):
        return no_beats()
    starts = tops - _WINDOW // 2
    positions = maxima(height, starts, _WINDOW)
    slopes = np.abs(windows(slope, starts, _WINDOW)).max(axis=1)

    decision = _Decision(_Levels(integrated[:_LEARNING], factor), _Levels(height[:_LEARNING], factor))
    for peak in map(_Peak, positions.tolist(), integrated[tops].tolist(), height[positions].tolist(), slopes.tolist()):
        decision.add(peak)
    decision.search_back(len(integrated))
    return Beats(signal.original([beat.position for beat in decision.beats]))
