"""What edits do to the stretches that are unusable."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.analysis.edits.edit import BEATLESS, RUN_CLASSES, Edit
from microholter.analysis.edits.on_beats import SAME_BEAT_SECONDS
from microholter.analysis.result import Analysis, Episode
from microholter.core.recording import Span


def marked_as_noise(edits: Sequence[Edit]) -> list[Span]:
    return _said_last(edits, "noise", "usable")


def unusable(analysis: Analysis, edits: Sequence[Edit], false_flutter: list[Span]) -> list[Span]:
    """`false_flutter` is what was taken for `vf`. No beats were marked there, so it must not pass for a pause."""
    cleared = _said_last(edits, "usable", "noise")
    noise = spans.joined([*spans.without(analysis.unusable, cleared), *marked_as_noise(edits)])
    return spans.joined(
        [
            *spans.without(noise, _drawn(edits, (*BEATLESS, *RUN_CLASSES), analysis.rate)),
            *spans.without(false_flutter, [*cleared, *_drawn(edits, BEATLESS, analysis.rate)]),
        ]
    )


def lie_mostly_in(episodes: Sequence[Episode], stretches: Sequence[Span]) -> NDArray[np.bool_]:
    ends = np.array([(0, 0), *spans.joined(stretches)]).ravel()
    covered = np.cumsum(np.diff(ends, prepend=0) * (np.arange(len(ends)) % 2))
    bounds = np.array([(each.start, each.stop) for each in episodes]).reshape(-1, 2)
    mostly: NDArray[np.bool_] = (2 * np.diff(np.interp(bounds, ends, covered)) >= np.diff(bounds)).ravel()
    return mostly


def _said_last(edits: Sequence[Edit], action: str, opposite: str) -> list[Span]:
    found: list[Span] = []
    for edit in edits:
        if edit.action == action:
            found.append(edit.span)
        elif edit.action == opposite:
            found = spans.without(found, [edit.span])
    return spans.joined(found)


def _drawn(edits: Sequence[Edit], kinds: Sequence[str], rate: float) -> list[Span]:
    """Where a person has made out an episode beat by beat, and not taken that back."""
    reach = round(SAME_BEAT_SECONDS * rate)

    def with_its_beats(edit: Edit) -> Span:
        return Span(edit.span.start - reach, edit.span.stop + reach)

    found: list[Span] = []
    for edit in edits:
        old = edit.instead_of or edit
        if found and edit.action == "noise":
            found = spans.without(found, [edit.span])
        elif found and old.action == "reject" and old.value in kinds:
            found = spans.without(found, [with_its_beats(old)])
        if edit.action == "draw" and edit.value in kinds:
            found.append(with_its_beats(edit))
    return found
