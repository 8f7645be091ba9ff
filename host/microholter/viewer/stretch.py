"""Everything that is drawn on a stretch of paper. Only the blocks of that stretch are decoded."""

import base64
from bisect import bisect_left
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.edits.applying import judged, relabelled
from microholter.analysis.result import Analysis, Episode, Waves
from microholter.core import wording
from microholter.core.recording import Gap
from microholter.errors import HolterError
from microholter.viewer.background import unclassed
from microholter.viewer.episodes import for_the_page
from microholter.viewer.reference import marks_in
from microholter.viewer.review import Review

LONGEST_SECONDS = 3600


def stretch(review: Review, start: int, stop: int, *, thinned: bool = False) -> dict[str, Any]:
    """Each of its codes stands for `stride` samples."""
    recording, now = review.recording, review.now
    if not 0 <= stop - start <= LONGEST_SECONDS * recording.rate:
        raise HolterError(f"a stretch lasts from 0 to {LONGEST_SECONDS} s")
    start, stop = min(start, recording.length), min(stop, recording.length)
    if thinned:
        start -= start % review.sketch.step
    codes = review.sketch.between(start, stop) if thinned else recording.codes_in(start, stop)
    analysis, marks = now.analysis, now.marks
    if analysis is None:
        noted = recording.noted_in(start, stop)
        own = relabelled(unclassed(recording, noted.beats, noted.noise), now.edits)
        analysis, marks = judged(own, now.edits), noted.marks
    episodes, diary = now.table.touching(start, stop), dict(now.handover.diary)

    def within(spans: list[Any]) -> list[Any]:
        return [span for span in spans if span.start <= stop and span.stop >= start]

    return {
        "revision": now.revision,
        "start": start,
        "stop": stop,
        "codes": packed(codes),
        "stride": review.sketch.step // 2 if thinned else 1,
        "beats": _beats(analysis, start, stop, [*analysis.gaps, *(e for e in episodes if e.kind == "vf")]),
        "episodes": [
            *map(for_the_page, episodes),
            *(for_the_page(e, doubtful=True) for e in within(analysis.doubtful)),
        ],
        "waves": None if thinned or analysis.waves is None else _waves(analysis.waves, start, stop),
        "picked": within(now.handover.strips),
        "noise": within(analysis.unusable),
        "gaps": [[gap.start, gap.stop, gap_words(gap.cause)] for gap in within(analysis.gaps)],
        "bounds": within(recording.bounds),
        "strips": within(recording.strips),
        "marks": [[mark, diary.get(mark, "")] for mark in marks if start <= mark < stop],
        "notes": [note for note in analysis.notes if start <= note.sample < stop],
        "reference": marks_in(review.reference, analysis, start, stop) if review.reference else None,
    }


def packed(codes: NDArray[np.int16]) -> str:
    return base64.b64encode(codes.astype("<i2").tobytes()).decode()


def gap_words(cause: str) -> str:
    return "break of unknown length" if cause == "break" else wording.GAP_CAUSES.get(cause, cause)


def _waves(waves: Waves, start: int, stop: int) -> dict[str, list[list[int]]]:
    def peaking_within(rows: NDArray[np.int64]) -> Any:
        # Not by numpy, which would first copy a week's column.
        return rows[slice(*(bisect_left(rows[:, 1], end) for end in (start, stop)))].tolist()

    return {name.upper(): peaking_within(rows) for name, rows in waves._asdict().items()}


def _beats(analysis: Analysis, start: int, stop: int, holes: list[Gap | Episode]) -> dict[str, list[Any]]:
    """With a neighbour on each side, for the intervals at the edges. An interval across a hole is given as 0."""
    first, last = np.searchsorted(analysis.beats, [start, stop])
    chosen = slice(max(first - 1, 0), last + 1)
    beats = analysis.beats[chosen]
    crosses_hole = np.diff(np.searchsorted(sorted(hole.start for hole in holes), beats)) > 0
    return {
        "samples": beats.tolist(),
        "classes": analysis.classes[chosen].tolist(),
        "groups": (analysis.groups[chosen] + 1).tolist(),
        "clipped": analysis.clipped[chosen].tolist(),
        "intervals": [0, *np.where(crosses_hole, 0, np.diff(beats)).tolist()][: len(beats)],
    }
