"""The button presses, each with its diary entry and the rhythm around it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from microholter.analysis.result import Note
from microholter.core import wording
from microholter.core.recording import Recording, Span
from microholter.outputs.findings import findings_of
from microholter.outputs.report import markup
from microholter.outputs.report.contents import Contents
from microholter.outputs.report.rhythm import AnalysedRhythm
from microholter.outputs.report.strips import Strip

BEFORE_PRESS_SECONDS, AFTER_PRESS_SECONDS = 30, 10
MOST_LISTED, MOST_DRAWN = 200, 40


def section(contents: Contents) -> str:
    recording, listed = contents.recording, _chosen(contents.recording, contents.handover.diary, MOST_LISTED)
    if not listed:
        return ""
    has_diary = bool(contents.handover.diary)
    rows = [
        [f"{number}", contents.time_at(mark), *[markup.lines(entry)] * has_diary, rhythm_at(contents.rhythm, mark)]
        for number, mark, entry in listed
    ]
    limit = ", but not across a break" if any(gap.cause == "break" for gap in recording.gaps) else ""
    note = f"The rhythm is that from {BEFORE_PRESS_SECONDS} s before a press to {AFTER_PRESS_SECONDS} s after{limit}."
    note += f" These are {len(rows)} of {len(recording.marks):,}." if len(rows) < len(recording.marks) else ""
    table = markup.table("presses", ["", "Time", *["Diary"] * has_diary, "Rhythm"], rows)
    return f"<h2>Button presses</h2>{markup.note(note)}{table}"


def strips(recording: Recording, diary: Sequence[Note]) -> list[Strip]:
    """A row before each press and a row after, as people press once they have felt something."""
    lead = recording.rate // 2
    return [
        Strip(f"Button press {number}" + (f": {entry}" if entry else ""), mark, mark - lead, rows=2)
        for number, mark, entry in _chosen(recording, diary, MOST_DRAWN)
    ]


def rhythm_at(rhythm: AnalysedRhythm, mark: int) -> str:
    analysis, rate = rhythm.analysis, rhythm.rate
    # What lies beyond a break may be hours away.
    breaks = [gap for gap in analysis.gaps if gap.cause == "break"]
    around = Span(
        max([0, mark - BEFORE_PRESS_SECONDS * rate, *(gap.stop for gap in breaks if gap.stop <= mark)]),
        min([analysis.length, mark + AFTER_PRESS_SECONDS * rate, *(gap.start for gap in breaks if gap.stop > mark)]),
    )
    usable = rhythm.usable_samples(*around)
    episodes, doubtful = (
        [each for each in listed if each.start < around.stop and each.stop > around.start]
        for listed in (analysis.episodes, analysis.doubtful)
    )
    doubt = ["<b>a doubtful stretch</b>"] if doubtful else []
    if not usable and not episodes:
        return "; ".join(["no usable ECG", *doubt])
    first, stop = np.searchsorted(analysis.beats, around).tolist()
    found = [finding.name for finding in findings_of(replace(analysis, episodes=episodes)).values() if finding.episodes]
    for letter, count in zip(*np.unique(analysis.classes[first:stop], return_counts=True), strict=True):
        found += [wording.counted(int(count), f"{letter} beat")] if letter not in "NQ" else []
    bpm = rhythm.mean_rate(first, max(first, stop - 1))
    parts = [f"{bpm:.0f} bpm" if bpm else "no pulse rate", f"<b>{', '.join(found)}</b>" if found else "nothing found"]
    spoilt = (around.stop - around.start - usable) / rate
    return "; ".join(parts + doubt + ([f"{wording.duration(spoilt)} not usable"] if spoilt >= 1 else []))


def _chosen(recording: Recording, entries: Sequence[Note], most: int) -> list[tuple[int, int, str]]:
    """Each one's number, sample and entry. Of too many, those with an entry are kept first."""
    diary = dict(entries)
    marks = sorted([*recording.marks, *diary.keys() - recording.marks])
    every = [(number, mark, diary.get(mark, "")) for number, mark in enumerate(marks, 1)]
    return sorted(sorted(every, key=lambda press: not press[2])[:most])
