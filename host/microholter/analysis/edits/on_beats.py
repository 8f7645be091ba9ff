"""What edits do to the beats and their classes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.edits.edit import BEATLESS, LABELLING, ON_A_BEAT, ON_A_GROUP, RUN_CLASSES, Edit
from microholter.analysis.result import Analysis
from microholter.analysis.spans import nearest

SAME_BEAT_SECONDS = 0.1
"""How far another analysis may have moved a beat: half of the shortest interval between two."""

_NEEDING_V_BEATS = ("bigeminy", "trigeminy")


def with_beats(analysis: Analysis, edits: Sequence[Edit]) -> Analysis:
    beats = _Beats(analysis)
    for edit in edits:
        if edit.action in (*ON_A_BEAT, *ON_A_GROUP):
            beats.change(edit)
        elif edit.action in ("noise", "usable"):
            beats.is_in_noise[slice(*np.searchsorted(beats.samples, edit.samples))] = edit.action == "noise"
        elif edit.action == "draw":
            beats.draw(edit)
        elif edit.action in ("reject", "split") and edit.value in BEATLESS:
            beats.is_drawn_over[beats.within(edit)] = False
    kept = ~beats.is_drawn_over
    return replace(
        analysis,
        beats=beats.samples[kept],
        classes=np.where(beats.is_in_noise, "Q", beats.classes)[kept],
        groups=np.where(beats.is_in_noise, -1, beats.groups)[kept],
        clipped=beats.clipped[kept],
    )


class _Beats:
    """Noise and drawn episodes only cover beats, since a later edit may uncover them."""

    def __init__(self, analysis: Analysis) -> None:
        self._reach = round(SAME_BEAT_SECONDS * analysis.rate)
        self.samples, self.classes = analysis.beats, analysis.classes.copy()
        self.groups, self.clipped = analysis.groups, analysis.clipped
        self.is_in_noise, self.is_drawn_over = np.zeros((2, len(self.samples)), np.bool_)

    def within(self, edit: Edit, *, ends: bool = True) -> slice:
        reach = self._reach if ends else -self._reach
        return slice(*np.searchsorted(self.samples, [edit.span.start - reach, edit.span.stop + reach]))

    def change(self, edit: Edit) -> None:
        found = nearest(self.samples, edit.samples, self._reach)
        found = found[found >= 0]
        if edit.action not in LABELLING:
            self._set_columns([np.delete(column, found) for column in self._columns()])
        elif len(found) or edit.action in ON_A_GROUP:
            self.classes[found], self.is_in_noise[found], self.is_drawn_over[found] = edit.value, False, False
        else:
            # To label one beat is also to say that it is one, whatever a later analysis finds.
            at = np.searchsorted(self.samples, edit.span.start)
            row: list[int | str] = [edit.span.start, edit.value, -1, False, False, False]
            self._set_columns([np.insert(column, at, cell) for column, cell in zip(self._columns(), row, strict=True)])

    def draw(self, edit: Edit) -> None:
        old = edit.instead_of
        if old and old.value in BEATLESS:
            self.is_drawn_over[self.within(old)] = False
        elif old and old.value in RUN_CLASSES and edit.value not in _NEEDING_V_BEATS:
            classes = self.classes[self.within(old)]
            classes[classes == RUN_CLASSES[old.value]] = "N"
        if edit.value in BEATLESS:
            self.is_drawn_over[self.within(edit, ends=False)] = True
        elif edit.value in RUN_CLASSES:
            self.classes[self.within(edit)], self.is_in_noise[self.within(edit)] = RUN_CLASSES[edit.value], False

    def _columns(self) -> list[NDArray[Any]]:
        return [self.samples, self.classes, self.groups, self.clipped, self.is_in_noise, self.is_drawn_over]

    def _set_columns(self, columns: list[NDArray[Any]]) -> None:
        self.samples, self.classes, self.groups, self.clipped, self.is_in_noise, self.is_drawn_over = columns
