"""Joins the sections' clusters over the whole recording, into the groups that a person reviews."""

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.beats.sections import Section
from microholter.analysis.beats.shapes import QRS, SHIFTS, best_fits, outlines
from microholter.analysis.beats.trace import Indices, windows
from microholter.analysis.layers import Floats, group_means

_WINDOW = np.arange(QRS[0] + SHIFTS[0], QRS[-1] + SHIFTS[-1] + 1)
_RADIUS = 0.09
_STRAY_RADIUS = 0.3
"""A cluster that leads no group joins the nearest one within this distance."""
_MOST_GROUPS = {"N": 12, "S": 6, "V": 18}
_FEWEST = {"N": 3, "S": 1, "V": 1}
"""An ectopic beat is worth a look even if it is the only one of its shape."""


class Catalogue:
    """Collects the mean QRS of each cluster of each section. A beat that was not judged has no entry."""

    def __init__(self, beats: int) -> None:
        self._entries = np.full(beats, -1, np.intp)
        self._waves = [np.empty((0, len(_WINDOW)), np.float32)]
        self._count = 0

    def add(self, section: Section) -> None:
        centres, labels = section.clusters.centres[section.own], section.clusters.labels[section.own]
        labels = np.unique(labels, return_inverse=True)[1]
        self._entries[section.indices[section.own]] = self._count + labels
        self._waves.append(group_means(windows(section.trace.values, centres, _WINDOW), labels))
        self._count += len(self._waves[-1])

    def groups(self, classes: NDArray[np.str_]) -> NDArray[np.int32]:
        """For each beat its group of one shape and one class, numbered by falling size, or -1."""
        waves, groups = np.concatenate(self._waves), np.full(len(classes), -1)
        for name, most in _MOST_GROUPS.items():
            members = np.flatnonzero((classes == name) & (self._entries >= 0))
            entries, entry_of, sizes = np.unique(self._entries[members], return_inverse=True, return_counts=True)
            joined = _join(waves[entries], sizes, most, _FEWEST[name])[entry_of]
            groups[members] = np.where(joined < 0, -1, joined + groups.max(initial=-1) + 1)
        ranks = np.argsort(np.argsort(-np.bincount(groups[groups >= 0]), kind="stable"))
        numbers: NDArray[np.int32] = np.append(ranks, -1).astype(np.int32)[groups]
        return numbers


def _join(waves: Floats, sizes: Indices, most: int, fewest: int) -> Indices:
    """The largest entries that are unlike each other lead the groups, and each entry joins the nearest leader."""
    shifted = outlines(waves[:, SHIFTS[:, None] + QRS - _WINDOW[0]].swapaxes(0, 1))
    groups, nearest = np.full(len(waves), -1), np.full(len(waves), _STRAY_RADIUS)
    for group in range(most):
        # A single beat is mostly a known shape with noise on it, and leads a group only if it is far from all.
        waiting = np.where((nearest < _RADIUS) | ((sizes == 1) & (groups >= 0)), 0, sizes)
        if waiting.max(initial=0) < (fewest if group else 1):
            break
        leader = waiting.argmax()
        apart = best_fits(shifted, shifted[len(SHIFTS) // 2, [leader]])[0][:, 0]
        apart[leader] = -np.inf
        groups[apart < nearest] = group
        nearest = np.minimum(nearest, apart)
    return groups
