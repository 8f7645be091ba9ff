"""The lists that a reviewer steps through, a kind at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.edits.edit import LABELS, ON_A_STRETCH, Edit
from microholter.analysis.result import Analysis, Episode
from microholter.core import wording
from microholter.outputs.findings import RATE_INTERVALS, extent, key_of
from microholter.viewer import beat_sets
from microholter.viewer.episodes import LOOKS, SHORT_WORDS, EpisodeTable, for_the_page
from microholter.viewer.reference import differences
from microholter.viewer.review import Review
from microholter.viewer.stretch import gap_words

PAGE_ROWS = 120

_BEATS = {name: f"{LABELS[name].capitalize()} beats" for name in ("V", "S", *LABELS) if name != "N"}
_OTHERS = {
    "button": "Button presses",
    "extreme": "Extremes of rate",
    "clipped": "Clipped beats",
    "noise": "Noise",
    "gap": "Gaps",
    "reference": "Unlike the reference",
    "note": "Notes",
    "strip": "Strips for the report",
    "edit": "Your edits",
}

Entry = dict[str, Any]
"""What the page selects when it goes there, with `text` for the list."""


class Listing(NamedTuple):
    """A week may have half a million rows, so one is put into words only when it is shown."""

    spans: NDArray[np.int64]
    row: Callable[[int], Entry]
    bpm: NDArray[np.float64] | None = None


class Extreme(NamedTuple):
    start: int
    stop: int
    name: str
    figure: str


def kinds(review: Review) -> list[tuple[str, str, int]]:
    """The name, words and count of each list that has anything in it."""
    names = {"episode": "All episodes", **LOOKS, "doubtful": "Doubtful, to review", **_BEATS, **_OTHERS}
    return [(name, words, count) for name, words in names.items() if (count := len(_listing(review, name).spans))]


def part_of_list(review: Review, kind: str, *, offset: int, since: int, order: str) -> dict[str, Any]:
    """Some rows of a list, and how many of all its rows start before `since`. `group-7` is the beats of a shape."""
    spans, row, bpm = _listing(review, kind)
    if order == "longest":
        ranked = np.argsort(spans[:, 0] - spans[:, 1], kind="stable")
    else:
        ranked = np.argsort(-bpm, kind="stable") if order == "fastest" and bpm is not None else np.arange(len(spans))
    return {
        "total": len(spans),
        "offset": offset,
        "earlier": int((spans[:, 0] < since).sum()),
        "rows": [row(index) for index in ranked[offset : offset + PAGE_ROWS].tolist()],
    }


def _listing(review: Review, kind: str) -> Listing:
    """In time order, but for edits, which are in the order they were made."""
    now, recording = review.now, review.recording
    if (analysis := now.analysis) is None:
        return _listed([])

    def length(span: Sequence[Any]) -> str:
        return wording.duration((span[1] - span[0]) / recording.rate)

    if kind in ("episode", "doubtful", *LOOKS):
        doubtful = sorted(analysis.doubtful, key=lambda each: each.start)
        table = EpisodeTable(doubtful) if kind == "doubtful" else now.table
        chosen = table.of_look(kind if kind in LOOKS else None)

        def episode(at: int) -> Entry:
            return episode_row(table.episodes[chosen[at]], analysis.rate, kind)

        return Listing(table.spans[chosen], episode, table.bpm[chosen])
    match kind:
        case "clipped":
            return _beats(analysis, analysis.clipped)
        case "extreme":
            return _listed([row_at(a, b, f"{name}, {figure}") for a, b, name, figure in sorted(extremes(analysis))])
        case "button":
            diary = dict(now.handover.diary)
            return _listed([row_at(mark, mark, diary.get(mark, "button")) | {"type": "press"} for mark in now.marks])
        case "note":
            return _listed([row_at(sample, sample, text) for sample, text in analysis.notes])
        case "strip":
            return _listed([row_at(*strip[:2], strip.caption or length(strip)) for strip in now.handover.strips])
        case "noise":
            return _listed([row_at(*span, length(span)) for span in analysis.unusable])
        case "gap":
            sizes = ["" if gap.cause == "break" else f", {length(gap)}" for gap in analysis.gaps]
            gaps = zip(analysis.gaps, sizes, strict=True)
            return _listed([row_at(gap.start, gap.stop, gap_words(gap.cause) + size) for gap, size in gaps])
        case "reference":
            found = differences(review.reference, analysis) if review.reference else []
            return _listed([row_at(sample, sample, text) | {"type": "beat"} for sample, text in found])
        case "edit":
            return _listed([row_at(*_extent(edit), edit.words(recording)) for edit in now.edits])
    return _beats(analysis, beat_sets.chosen(analysis, kind))


def row_at(start: int, stop: int, text: str) -> Entry:
    return {"type": "stretch" if start < stop else "place", "start": start, "stop": stop, "text": text}


def _listed(rows: list[Entry]) -> Listing:
    return Listing(np.array([(row["start"], row["stop"]) for row in rows], np.int64).reshape(-1, 2), rows.__getitem__)


def _extent(edit: Edit) -> tuple[int, int]:
    return int(edit.samples[0]), int(edit.samples[-1 if edit.action in ON_A_STRETCH else 0])


def episode_row(episode: Episode, rate: float, listed_under: str) -> Entry:
    look, text = key_of(episode), extent(replace(episode, confirmed=False), rate)
    text = text.removeprefix("2 beats, ") if look == "couplet" else text
    named = text if look == listed_under else f"{SHORT_WORDS.get(look, LOOKS[look])}, {text}"
    return for_the_page(episode, doubtful=listed_under == "doubtful") | {"text": named}


def _beats(analysis: Analysis, chosen: NDArray[np.bool_]) -> Listing:
    indices = np.flatnonzero(chosen)

    def row(index: int) -> Entry:
        at = indices[index]
        sample, group = int(analysis.beats[at]), analysis.groups[at]
        shape = f"shape {group + 1}" if group >= 0 else "other shape"
        return row_at(sample, sample, f"{analysis.classes[at]}, {shape}") | {"type": "beat"}

    return Listing(np.repeat(analysis.beats[indices], 2).reshape(-1, 2), row)


def extremes(analysis: Analysis) -> list[Extreme]:
    """False and missed beats show here first, which is why a reviewer starts with them."""
    beats, spoilt = analysis.beats, np.cumsum(np.append(0, ~analysis.valid_intervals()))
    found = []
    for count, pick, words in (
        (RATE_INTERVALS, np.argmax, f"lowest rate of {RATE_INTERVALS} intervals"),
        (RATE_INTERVALS, np.argmin, f"highest rate of {RATE_INTERVALS} intervals"),
        (1, np.argmax, "longest interval"),
        (1, np.argmin, "shortest interval"),
    ):
        if len(firsts := np.flatnonzero(spoilt[count:] == spoilt[:-count])):
            first = firsts[pick(beats[firsts + count] - beats[firsts])]
            start, stop = int(beats[first]), int(beats[first + count])
            seconds = (stop - start) / analysis.rate / count
            figure = f"{seconds:.2f} s" if count == 1 else f"{60 / seconds:.0f} bpm"
            found.append(Extreme(start, stop, words, figure))
    return found
