"""Lays edits over an analysis, which need not be the one that they were made on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from microholter.analysis import spans
from microholter.analysis.edits.edit import BEATLESS, FOR_THE_REPORT, ON_AN_EPISODE, RUN_CLASSES, Edit
from microholter.analysis.edits.history import Edits
from microholter.analysis.edits.on_beats import with_beats
from microholter.analysis.edits.on_episodes import still_doubtful, upheld
from microholter.analysis.edits.on_noise import unusable
from microholter.analysis.result import Analysis, Episode, Limits, Note
from microholter.analysis.rhythms import with_rhythms
from microholter.core.recording import Recording, Span

_ATRIAL = ("af", "flutter")
# No beat in the first two is S, and no interval counts across `vf`.
_SHAPING_OTHERS = (*_ATRIAL, "vf")


def apply_edits(analysis: Analysis, edits: Edits, limits: Limits | None = None) -> Analysis:
    """The analysis as a person corrected it, with its episodes worked out again. `limits` overrule those saved."""
    made = list(edits)
    analysis = reworked(analysis, made, limits or edits.limits)
    return replace(judged(analysis, made), edits=in_words(made, edits.recording)) if made else analysis


def limited(analysis: Analysis, limits: Limits | None) -> Analysis:
    return reworked(analysis, [], limits)


def in_words(edits: Sequence[Edit], recording: Recording) -> list[str]:
    return [edit.words(recording) for edit in edits if edit.action not in FOR_THE_REPORT]


def shaping_rhythms(edits: Sequence[Edit]) -> list[Edit]:
    """Those after which the episodes must be worked out again."""
    drawn = {edit.value for edit in edits if edit.action == "draw"}

    def shapes(edit: Edit) -> bool:
        if edit.action not in ON_AN_EPISODE:
            return edit.action not in ("note", *FOR_THE_REPORT)
        takes_back = edit.action != "confirm" and edit.value in drawn.intersection([*BEATLESS, *RUN_CLASSES])
        return edit.action == "draw" or edit.value in _SHAPING_OTHERS or takes_back

    return list(filter(shapes, edits))


def relabelled(analysis: Analysis, edits: Sequence[Edit]) -> Analysis:
    """With the edits to beats and noise. It is quick, as the episodes stay as they were."""
    if not shaping_rhythms(edits):
        return analysis
    analysis = with_beats(analysis, edits)
    false_flutter = spans.without(analysis.spans_of("vf"), _spans(_settled(analysis, edits, "vf")))
    return replace(analysis, unusable=unusable(analysis, edits, false_flutter))


def reworked(analysis: Analysis, edits: Sequence[Edit], limits: Limits | None = None) -> Analysis:
    """With the edits to beats and noise, and the episodes that follow from them. These are still to be `judged`."""
    limits = limits or analysis.limits
    if not shaping_rhythms(edits) and limits == analysis.limits:
        return analysis
    classes = np.where(np.isin(analysis.beats, analysis.overruled), "S", analysis.classes)
    analysis = relabelled(replace(analysis, classes=classes, limits=limits), edits)
    rest = [episode for episode in analysis.episodes if episode.kind != "vf"]
    first = found = with_rhythms(replace(analysis, episodes=[*_settled(analysis, edits, "vf"), *rest]))
    if (atrial := _settled(first, edits, *_ATRIAL)) != _of_kind(first, *_ATRIAL):
        given = [*(episode for episode in first.episodes if episode.kind not in _ATRIAL), *atrial]
        af = _spans([episode for episode in atrial if episode.kind == "af" and episode.beats])
        found = with_rhythms(replace(analysis, episodes=given), af=af)
    others = [episode for episode in found.episodes if episode.kind not in _SHAPING_OTHERS]
    episodes = sorted([*_of_kind(analysis, "vf"), *_of_kind(first, *_ATRIAL), *others], key=lambda each: each.start)
    # A rhythm may overrule a class, as fibrillation does an S. It may not overrule a person.
    return with_beats(replace(found, episodes=episodes), edits)


def judged(analysis: Analysis, edits: Sequence[Edit]) -> Analysis:
    """With the notes, and what a person made of the episodes."""
    notes = sorted(Note(edit.span.start, edit.value) for edit in edits if edit.action == "note")
    return replace(analysis, episodes=upheld(analysis, edits), doubtful=still_doubtful(analysis, edits), notes=notes)


def _of_kind(analysis: Analysis, *kinds: str) -> list[Episode]:
    return [episode for episode in analysis.episodes if episode.kind in kinds]


def _settled(analysis: Analysis, edits: Sequence[Edit], *kinds: str) -> list[Episode]:
    """The episodes of these kinds, as the edits leave them."""
    found = upheld(replace(analysis, episodes=_of_kind(analysis, *kinds)), edits)
    return [episode for episode in found if episode.kind in kinds]


def _spans(episodes: Sequence[Episode]) -> list[Span]:
    return [Span(episode.start, episode.stop) for episode in episodes]
