"""Finds the beats whose QRS was cut off at a rail: the ADC's, or a front end's own short of it.

A front end's rail is not in the file. It shows as a level that no beat passes and at which flat tops pile up.
"""

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.beats.series import Mask, Values
from microholter.analysis.layers import Floats
from microholter.core.recording import Recording

_TOP_CODE = 4095
_REACH_SECONDS = 0.1
_NOISE_MV = 0.008
"""The ADC's own, which roughens a clipped top."""
_UNBOUNDED_MV = 0.05
"""Stands for the error of a mode that promises none."""
_NEAR_THE_END = 0.08
"""In this outer share of the ADC's range a front end's rail is likely, so that one flat top is evidence enough."""
_LEAST_HEIGHT_MV = 0.6
_FLAT = 0.62
_FEWEST_FLAT = 4


class Peaks:
    """Collects how far each QRS reaches, upwards in the first row and downwards in the second."""

    def __init__(self, recording: Recording, beats: NDArray[np.int64]) -> None:
        self._recording, self._beats = recording, beats
        errors = [_UNBOUNDED_MV if bound.microvolts is None else bound.microvolts / 1000 for bound in recording.bounds]
        block = np.searchsorted([bound.start for bound in recording.bounds], beats, side="right")
        self._errors = np.array([0, *errors], np.float32)[block]
        self._tops = np.full((2, len(beats)), -np.inf, np.float32)
        self._flat = np.zeros((2, len(beats)), bool)

    def add(self, part: slice, millivolts: Floats, start: int) -> None:
        reach = round(_REACH_SECONDS * self._recording.rate)
        waves = millivolts.take(self._beats[part, None] - start + np.arange(-reach, reach + 1), mode="clip")
        for side, sign in enumerate((1, -1)):
            upright = np.where(np.isnan(waves), -1e3, sign * waves)
            self._tops[side, part] = upright.max(1)
            self._flat[side, part] = _flatness(upright, self._errors[part]) > _FLAT

    def clipped(self) -> Mask:
        recording = self._recording
        ends = np.array([_TOP_CODE - recording.baseline, recording.baseline]) / recording.counts_per_mv
        clipped = np.zeros(len(self._beats), bool)
        for tops, flat, end in zip(self._tops, self._flat, ends, strict=True):
            clipped |= tops + self._errors >= end - 0.5 / recording.counts_per_mv
            if len(tops):
                clipped |= _at_own_rail(tops, flat, self._errors + _NOISE_MV, end - _NEAR_THE_END * ends.sum())
        return clipped


def _flatness(waves: Values, errors: Floats) -> Values:
    """The width near the top over the width four times as deep: 1 for a cut, 0.5 for a dome and 0.25 for a point."""
    depths = waves.max(1, keepdims=True) - waves
    shallow = np.maximum(1.5 * errors[:, None] + 2 * _NOISE_MV, 0.04)

    nearer, drop = np.minimum(depths[:, 1:], depths[:, :-1]), np.abs(np.diff(depths, axis=1)) + 1e-6

    def width(depth: Values) -> Values:
        # Two samples either side of a sharp peak are level too, so that much width does not count.
        widths: Values = np.clip((depth - nearer) / drop, 0, 1).sum(1) - 1
        return widths

    tall = (depths[:, 0] + depths[:, -1]) / 2 > np.maximum(3 * shallow[:, 0], _LEAST_HEIGHT_MV)
    flatness: Values = width(shallow) / np.maximum(width(4 * shallow), 1) * tall
    return flatness


def _at_own_rail(tops: Floats, flat: Mask, slack: Values, likely_from: float) -> Mask:
    least = (tops - slack).max()
    highest = tops + slack >= least
    next_highest = ~highest & (tops + 3 * slack >= least)
    cut, count = np.count_nonzero(highest & flat), np.count_nonzero(highest)
    piled_up = cut >= _FEWEST_FLAT and count - count**0.5 > np.count_nonzero(next_highest)
    if not (piled_up or (cut and least > likely_from)):
        return np.zeros(len(tops), bool)
    rail = np.median(tops[highest & flat])
    clipped: Mask = (highest & flat) | (tops >= rail - slack)
    return clipped
