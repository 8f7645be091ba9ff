"""Finds the few beats that are most like each one. They tell apart shapes so close that they share a cluster."""

from dataclasses import dataclass

import numpy as np

from microholter.analysis.beats.series import Mask, Values, dot
from microholter.analysis.beats.trace import Indices
from microholter.analysis.layers import Floats

_TWINS = 20
_ROWS_AT_ONCE = 128
_SPREAD_AT = 3
"""A beat's own spread is its distance from the third most alike of the others."""
_CLOSEST_BOND = 20
_ROUNDS = 30
_MOST_SAY = 2.5
"""In log-odds, so that a few sure beats do not carry many."""


@dataclass(frozen=True)
class Twins:
    """Each array has a row for each beat."""

    beats: Indices
    bonds: Floats
    """How much each twin counts, where the beat itself counts 1."""
    spread: Floats

    def mean(self, values: Values) -> Values:
        return self._joined(values, values)

    def scatter(self, values: Values) -> Values:
        mean = self.mean(values)
        theirs = dot(self.bonds, np.abs(values[self.beats] - mean[:, None]))
        return np.asarray((np.abs(values - mean) + theirs) / (1 + self.bonds.sum(1)))

    def consensus(self, odds: Values) -> Values:
        """Log-odds that are passed from twin to twin, until a family of shapes nearly agrees.

        So the clear beats of one focus settle its unclear ones, and a shape that shades into the usual one follows it.
        """
        agreed = own = odds.clip(-_MOST_SAY, _MOST_SAY)
        for _ in range(_ROUNDS):
            agreed = self._joined(own, agreed)
        return np.asarray(odds + agreed - own)

    def _joined(self, own: Values, theirs: Values) -> Values:
        sums = own + np.einsum("ij,ij...->i...", self.bonds, theirs[self.beats])
        return np.asarray((sums.T / (1 + self.bonds.sum(1))).T)


def whitened(departures: Values, usual: Mask) -> Floats:
    """On Mahalanobis's scale: a change of shape counts for little if breathing or noise gives the `usual` the same."""
    sizes = dot(departures, departures)[usual]
    calm = departures[usual][sizes <= np.quantile(sizes, 0.9)]
    variances, axes = np.linalg.eigh(calm.T @ calm / len(calm))
    # The fewer the beats, the less is known of how they vary.
    least = variances.mean() * (0.4 + 10 / len(calm)) + 1e-5
    return np.asarray(departures @ (axes / np.sqrt(variances.clip(0) + least)), np.float32)


def find_twins(shapes: Floats) -> Twins:
    count, sizes = min(_TWINS, len(shapes)), dot(shapes, shapes)
    beats, apart = np.empty((len(shapes), count), np.intp), np.empty((len(shapes), count), np.float32)
    for start in range(0, len(shapes), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        to_all = (sizes[rows, None] + sizes - 2 * (shapes[rows] @ shapes.T)).clip(0) / shapes.shape[1]
        beats[rows] = np.argpartition(to_all, count - 1, axis=1)[:, :count]
        apart[rows] = np.take_along_axis(to_all, beats[rows], axis=1)
    spread = np.sort(apart, axis=1)[:, min(_SPREAD_AT, count - 1)] + np.float32(1e-3)
    # By the twin's spread, not the beat's: a shape like no other has no bond with the crowd that is nearest to it.
    bonds = _CLOSEST_BOND * np.exp(-apart / spread[beats]) * (beats != np.arange(len(beats))[:, None])
    return Twins(beats, bonds, spread)
