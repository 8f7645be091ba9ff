"""Finds the few beats that are most like each one. They tell apart shapes so close that they share a cluster."""

from dataclasses import dataclass

import numpy as np

from microholter.analysis.beats.series import Values
from microholter.analysis.beats.shapes import distances
from microholter.analysis.beats.trace import Indices
from microholter.analysis.layers import Floats

_TWINS = 12
_ROWS_AT_ONCE = 128
_SAME = 0.01
"""Beats that are no further apart than this count about equally."""


@dataclass(frozen=True)
class Twins:
    """Each array has a row for each beat, which is one of its own twins."""

    beats: Indices
    weights: Floats
    nearest: Floats
    """The distance to the most alike of the others."""

    def mean(self, values: Values) -> Values:
        means: Values = np.einsum("ij,ij...->i...", self.weights, values[self.beats])
        return means


def find_twins(waves: Floats) -> Twins:
    count = min(_TWINS, len(waves))
    beats, apart = np.empty((len(waves), count), np.intp), np.empty((len(waves), count), np.float32)
    for start in range(0, len(waves), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        to_all = distances(waves[rows], waves).clip(0)
        beats[rows] = np.argpartition(to_all, count - 1, axis=1)[:, :count]
        apart[rows] = np.take_along_axis(to_all, beats[rows], axis=1)
    nearest = np.sort(apart, axis=1)[:, min(1, count - 1)]
    weights = np.exp(-apart / (2 * nearest[:, None] + np.float32(_SAME)))
    return Twins(beats, weights / weights.sum(1, keepdims=True), nearest)
