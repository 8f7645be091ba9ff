"""Lays edits over an analysis, which need not be the one that they were made on."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.analysis.edits.edit import FOR_THE_REPORT, LABELLING, ON_A_BEAT, ON_A_GROUP, VERDICTS, Edit
from microholter.analysis.edits.history import Edits
from microholter.analysis.result import KINDS, Analysis, Episode, Limits, Note
from microholter.analysis.rhythms import with_rhythms
from microholter.core.recording import Span

SAME_BEAT_SECONDS = 0.1
"""How far another analysis may have moved a beat: half of the shortest interval between two."""

_CHANGING_BEATS = (*ON_A_BEAT, *ON_A_GROUP, "noise")

# A change to the beat beside an episode can unmake it, as a third V does a couplet.
_NEIGHBOUR_SECONDS = 2
_START, _STOP = attrgetter("start"), attrgetter("stop")


def apply_edits(analysis: Analysis, edits: Edits, limits: Limits | None = None) -> Analysis:
    """The analysis as a person corrected it, with its episodes worked out again. `limits` overrule those saved."""
    analysis = limited(analysis, limits or edits.limits)
    made = [edit for edit in edits if edit.action not in FOR_THE_REPORT]
    if not made:
        return analysis
    words = [edit.words(edits.recording) for edit in made]
    return replace(judged(corrected(analysis, made), made), edits=words)


def limited(analysis: Analysis, limits: Limits | None) -> Analysis:
    if limits is None or limits == analysis.limits:
        return analysis
    return with_rhythms(replace(_not_overruled(analysis), limits=limits))


def changes_rhythms(edit: Edit) -> bool:
    """A verdict on atrial fibrillation does, as it decides whether the early beats in it are S."""
    return edit.action in _CHANGING_BEATS or (edit.action in VERDICTS and edit.value == "af")


def corrected(analysis: Analysis, edits: Sequence[Edit], *, rhythms: bool = True) -> Analysis:
    """With the edits to beats and noise. Without `rhythms` it is quick, and the episodes stay as they were."""
    if not any(map(changes_rhythms, edits)):
        return analysis
    if not rhythms:
        return _with_noise(_with_beats(analysis, edits), edits)
    analysis = _with_noise(_with_beats(_not_overruled(analysis), edits), edits)
    found = with_rhythms(analysis)
    af = [Span(each.start, each.stop) for each in _upheld(found, edits) if each.kind == "af" and each.beats]
    if af != found.spans_of("af"):
        found = with_rhythms(analysis, af=af)
    # A rhythm may overrule a class, as fibrillation does an S. It may not overrule a person.
    return _with_beats(found, edits)


def judged(analysis: Analysis, edits: Sequence[Edit]) -> Analysis:
    """With the notes, and the verdicts on episodes."""
    notes = sorted(Note(int(edit.samples[0]), edit.value) for edit in edits if edit.action == "note")
    upheld = replace(analysis, episodes=_upheld(analysis, edits), notes=notes)
    if any(edit.value == "vf" for edit in edits):
        # No beats were marked in what was taken for flutter, so it must not pass for a long interval.
        beatless = spans.without(analysis.spans_of("vf"), upheld.spans_of("vf"))
        return replace(upheld, unusable=spans.joined([*analysis.unusable, *beatless]))
    return upheld


def nearest(beats: NDArray[np.int64], samples: NDArray[np.int64], reach: float) -> NDArray[np.intp]:
    """For each sample the index of the beat within `reach` of it, or -1."""
    if not len(beats):
        return np.full(len(samples), -1, np.intp)
    after = np.searchsorted(beats, samples).clip(0, len(beats) - 1)
    before = (after - 1).clip(0)
    closer = np.where(np.abs(beats[before] - samples) <= np.abs(beats[after] - samples), before, after)
    return np.where(np.abs(beats[closer] - samples) <= reach, closer, -1)


def _not_overruled(analysis: Analysis) -> Analysis:
    return replace(analysis, classes=np.where(np.isin(analysis.beats, analysis.overruled), "S", analysis.classes))


def _with_beats(analysis: Analysis, edits: Sequence[Edit]) -> Analysis:
    reach = SAME_BEAT_SECONDS * analysis.rate
    beats, classes = analysis.beats, analysis.classes.copy()
    groups, clipped = analysis.groups.copy(), analysis.clipped
    for edit in edits:
        if edit.action == "noise":
            within = slice(*np.searchsorted(beats, edit.samples))
            classes[within], groups[within] = "Q", -1
        if edit.action not in (*ON_A_BEAT, *ON_A_GROUP):
            continue
        found = nearest(beats, edit.samples, reach)
        found = found[found >= 0]
        if edit.action not in LABELLING:
            beats, classes = np.delete(beats, found), np.delete(classes, found)
            groups, clipped = np.delete(groups, found), np.delete(clipped, found)
        elif len(found) or edit.action in ON_A_GROUP:
            classes[found] = edit.value
        else:
            # To label one beat is also to say that it is one, whatever a later analysis finds.
            at = np.searchsorted(beats, edit.samples[0])
            beats, classes = np.insert(beats, at, edit.samples[0]), np.insert(classes, at, edit.value)
            groups, clipped = np.insert(groups, at, -1), np.insert(clipped, at, False)
    return replace(analysis, beats=beats, classes=classes, groups=groups, clipped=clipped)


def _with_noise(analysis: Analysis, edits: Sequence[Edit]) -> Analysis:
    marked = [Span(*edit.samples.tolist()) for edit in edits if edit.action == "noise"]
    if not marked:
        return analysis
    # The analysis never hides flutter as noise, but a person may.
    flutter = analysis.spans_of("vf")
    overruled = [span for span in flutter if 2 * spans.total(spans.without([span], marked)) <= span.stop - span.start]
    episodes = [
        found for found in analysis.episodes if found.kind != "vf" or (found.start, found.stop) not in overruled
    ]
    return replace(analysis, episodes=episodes, unusable=spans.joined([*analysis.unusable, *marked, *overruled]))


def _upheld(analysis: Analysis, edits: Sequence[Edit]) -> list[Episode]:
    if not any(edit.action in VERDICTS for edit in edits):
        return analysis.episodes
    # Episodes of one kind do not overlap, so each list is in order of stops as well as starts.
    by_kind = {kind: list[Episode]() for kind in KINDS}
    for episode in analysis.episodes:
        by_kind[episode.kind].append(episode)
    for index, edit in enumerate(edits):
        if edit.action not in VERDICTS:
            continue
        start, stop = edit.samples.tolist()
        episodes = by_kind[edit.value]
        met = slice(bisect_right(episodes, start, key=_STOP), bisect_left(episodes, stop, key=_START))
        outcome = []
        for found in episodes[met]:
            # A verdict on a few seconds says nothing of an hour that a later analysis lays around them.
            if 2 * _overlap(found, start, stop) < found.stop - found.start:
                outcome.append(found)
            elif edit.action == "confirm":
                outcome.append(replace(found, confirmed=True))
        if edit.action == "confirm" and not outcome:
            around = start - _NEIGHBOUR_SECONDS * analysis.rate, stop + _NEIGHBOUR_SECONDS * analysis.rate
            if not any(_touches(later, *around) for later in edits[index + 1 :]):
                outcome.append(_restored(analysis, edit.value, start, stop))
        episodes[met] = outcome
    return sorted(chain(*by_kind.values()), key=_START)


def _overlap(episode: Episode, start: int, stop: int) -> int:
    return min(episode.stop, stop) - max(episode.start, start)


def _touches(edit: Edit, start: float, stop: float) -> bool:
    if edit.action == "noise":
        return bool(edit.samples[0] < stop and edit.samples[1] > start)
    return edit.action in _CHANGING_BEATS and bool(((edit.samples >= start) & (edit.samples <= stop)).any())


def _restored(analysis: Analysis, kind: str, start: int, stop: int) -> Episode:
    """An episode that a person confirmed, and that this analysis does not find."""
    beats = analysis.beats[(analysis.beats >= start) & (analysis.beats <= stop)]
    if kind in ("pause", "vf") or len(beats) < 2:
        return Episode(kind, start, stop, 0, None, confirmed=True)
    bpm = 60 * analysis.rate / float(np.diff(beats).mean())
    return Episode(kind, start, stop, len(beats), bpm, confirmed=True)
