"""What edits do to the episodes, and to those that are doubtful."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, compress
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.edits.edit import BEATLESS, ON_A_BEAT, ON_A_GROUP, ON_AN_EPISODE, RUN_CLASSES, Edit
from microholter.analysis.edits.on_beats import SAME_BEAT_SECONDS
from microholter.analysis.edits.on_noise import lie_mostly_in, marked_as_noise
from microholter.analysis.result import KINDS, Analysis, Episode
from microholter.analysis.rhythms import mean_bpm
from microholter.core.recording import Span

SHORTEST_RUN = 3

# A change to the beat beside an episode can unmake it, as a third V does a couplet.
_NEIGHBOUR_SECONDS = 2
# Rhythms that cannot hold at once.
_RIVALS = {"af": "flutter", "flutter": "af", "slow": "fast", "fast": "slow"}
_START, _STOP = attrgetter("start"), attrgetter("stop")


def upheld(analysis: Analysis, edits: Sequence[Edit]) -> list[Episode]:
    if not any(edit.action in (*ON_AN_EPISODE, "noise") for edit in edits):
        return analysis.episodes
    episodes, noise = _Episodes(analysis), marked_as_noise(edits)
    for index, edit in enumerate(edits):
        match edit.action:
            case "noise":
                episodes.drown(edit.span, noise)
            case "reject":
                episodes.reject(edit.value, edit.span)
            case "confirm":
                episodes.confirm(edit, edits[index + 1 :])
            case "draw":
                episodes.draw(edit, edits[index + 1 :])
            case "split":
                episodes.cut(edit.value, edit.span)
    return sorted(chain(*episodes.by_kind.values()), key=_START)


def still_doubtful(analysis: Analysis, edits: Sequence[Edit]) -> list[Episode]:
    """Those on which a person has given no verdict."""
    verdicts = [each for edit in edits for each in (edit, edit.instead_of) if each and each.action in ON_AN_EPISODE]
    settled = lie_mostly_in(analysis.doubtful, marked_as_noise(edits))
    for kind in {edit.value for edit in verdicts}:
        judged = lie_mostly_in(analysis.doubtful, [edit.span for edit in verdicts if edit.value == kind])
        settled |= judged & np.array([each.kind == kind for each in analysis.doubtful], np.bool_)
    return list(compress(analysis.doubtful, ~settled))


class _Episodes:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._reach = analysis, round(SAME_BEAT_SECONDS * analysis.rate)
        # Episodes of one kind do not overlap, so each list is in order of stops as well as starts.
        self.by_kind = {kind: list[Episode]() for kind in KINDS}
        for episode in analysis.episodes:
            self.by_kind[episode.kind].append(episode)

    def reject(self, kind: str, span: Span) -> None:
        episodes, met = self._met(kind, span)
        episodes[met] = [found for found in episodes[met] if not _is_meant(found, span)]

    def confirm(self, edit: Edit, later: Sequence[Edit]) -> None:
        episodes, met = self._met(edit.value, edit.span)
        if met.start < met.stop:
            episodes[met] = [replace(e, confirmed=True) if _is_meant(e, edit.span) else e for e in episodes[met]]
        elif not _changes_beats(later, edit.span, _NEIGHBOUR_SECONDS * self._analysis.rate):
            episodes[met] = [self._made(edit.value, *edit.span, confirmed=True)]

    def draw(self, edit: Edit, later: Sequence[Edit]) -> None:
        kind, (start, stop) = edit.value, edit.span
        if old := edit.instead_of:
            self.reject(old.value, old.span)
            self._clear(old.value, old.span)
        if kind in _RIVALS:
            self._clear(_RIVALS[kind], edit.span)
        if kind in RUN_CLASSES:
            self.reject("pause", edit.span)
        # These follow from their beats, so a later word on the beats counts for more.
        if kind in (*RUN_CLASSES, "pause") and _changes_beats(later, edit.span, self._reach):
            return
        episodes, met = self._met(kind, edit.span)
        joined = [found for found in episodes[met] if _overlap(found, edit.span) > self._reach]
        start, stop = min([start, *map(_START, joined)]), max([stop, *map(_STOP, joined)])
        beside = [found for found in episodes[met] if found not in joined]
        episodes[met] = sorted([*beside, self._made(kind, start, stop, confirmed=True)], key=_START)

    def cut(self, kind: str, hole: Span) -> None:
        """Leaves what lies on either side, as far as that can stand alone. Part of a pause cannot."""
        if kind == "pause":
            return
        episodes, met = self._met(kind, hole)
        beats, least = self._analysis.beats, SHORTEST_RUN if kind in RUN_CLASSES else 2
        parts = []
        for found in episodes[met]:
            for start, stop in (found.start, hole.start), (hole.stop, found.stop):
                if kind == "vf" and start < stop:
                    parts.append(self._made(kind, start, stop, found.confirmed))
                elif start < stop and len(held := beats[self._within(start, stop)]) >= least:
                    parts.append(self._made(kind, int(held[0]), int(held[-1]), found.confirmed))
        episodes[met] = parts

    def drown(self, span: Span, noise: list[Span]) -> None:
        """The others go with their beats. The analysis never hides `vf` as noise, but a person may."""
        for kind in KINDS:
            episodes, met = self._met(kind, span)
            if any(kind == "vf" or found.confirmed for found in episodes[met]):
                episodes[met] = compress(episodes[met], ~lie_mostly_in(episodes[met], noise))

    def _clear(self, kind: str, span: Span) -> None:
        """Cuts it out with the beats at its ends."""
        self.cut(kind, Span(span.start - 2 * self._reach, span.stop + 2 * self._reach))

    def _met(self, kind: str, span: Span) -> tuple[list[Episode], slice]:
        episodes = self.by_kind[kind]
        first = bisect_right(episodes, span.start, key=_STOP)
        return episodes, slice(first, bisect_left(episodes, span.stop, key=_START))

    def _within(self, start: int, stop: int) -> slice:
        return slice(*np.searchsorted(self._analysis.beats, [start - self._reach, stop + self._reach]).tolist())

    def _made(self, kind: str, start: int, stop: int, confirmed: bool) -> Episode:
        within = self._within(start, stop)
        beats = self._analysis.beats[within]
        if kind in BEATLESS or len(beats) < 2:
            return Episode(kind, start, stop, 0, None, confirmed)
        bpm = mean_bpm(beats, self._valid[within][:-1], self._analysis.rate)
        return Episode(kind, start, stop, len(beats), bpm, confirmed)

    @cached_property
    def _valid(self) -> NDArray[np.bool_]:
        return np.append(self._analysis.valid_intervals(), False)


def _overlap(episode: Episode, span: Span) -> int:
    return min(episode.stop, span.stop) - max(episode.start, span.start)


def _is_meant(episode: Episode, span: Span) -> bool:
    """A verdict on a few seconds says nothing of an hour that a later analysis lays around them."""
    return 2 * _overlap(episode, span) >= episode.stop - episode.start


def _changes_beats(edits: Sequence[Edit], span: Span, margin: float) -> bool:
    start, stop = span.start - margin, span.stop + margin
    for edit in edits:
        if edit.action in (*ON_A_BEAT, *ON_A_GROUP):
            if np.searchsorted(edit.samples, start) < np.searchsorted(edit.samples, stop, "right"):
                return True
        elif edit.action == "noise" and edit.span.start < stop and edit.span.stop > start:
            return True
    return False
