"""What an export says besides samples and beats. The words are ASCII, but for those of a person's notes."""

import unicodedata
from typing import Literal, NamedTuple

import numpy as np

from microholter.analysis import Analysis
from microholter.analysis.result import KINDS
from microholter.core import wording
from microholter.core.labels import GAP, MAKER, SYNTHETIC
from microholter.core.recording import BeatFlag, Recording
from microholter.core.tables import printable
from microholter.outputs.export.personal import Personal

BREAK = f"{GAP}: break"


class Event(NamedTuple):
    start: int
    stop: int
    kind: Literal["gap", "noise", "mark", "bound", "strip", "clock", "episode", "unusable", "note"]
    text: str


def beat_symbols(recording: Recording) -> list[str]:
    symbols: list[str] = np.where(recording.beat_flags & BeatFlag.UNUSUAL, "Q", "N").tolist()
    return symbols


def description(recording: Recording) -> list[str]:
    facts = [f"Recorded by {MAKER}", f"Mode {recording.mode}", _sentence(wording.error_bound(recording))]
    return [f"{SYNTHETIC.capitalize()} signal", *facts] if recording.synthetic else facts


def events(recording: Recording) -> list[Event]:
    """In time order. Error bounds are listed only where they vary."""
    found = [Event(gap.start, gap.stop, "gap", f"{GAP}: {gap.cause}") for gap in recording.gaps]
    found += [Event(*span, "noise", "Noise") for span in recording.noise]
    found += [Event(mark, mark, "mark", "Mark: button press") for mark in recording.marks]
    found += [Event(*span, "strip", "Exact strip") for span in recording.strips]
    resumed = [(piece.start, recording.time_of(piece.start)) for piece in recording.later_pieces]
    found += [Event(start, start, "clock", f"Resumed at {time.isoformat()}") for start, time in resumed if time]
    found += [Event(at, at, "clock", _sentence(str(change))) for at, change in wording.clock_changes(recording)]
    if len({limit.microvolts for limit in recording.bounds}) > 1:
        found += [Event(a, b, "bound", _sentence(wording.bound(limit))) for a, b, limit in recording.bounds]
    return sorted(found)


def findings(analysis: Analysis) -> list[Event]:
    """The episodes, the unusable stretches and a person's notes."""
    found = [
        Event(each.start, each.stop, "episode", f"Rhythm: {KINDS[each.kind].name}{' (confirmed)' * each.confirmed}")
        for each in analysis.episodes
    ]
    found += [Event(*span, "unusable", "Unusable") for span in analysis.unusable]
    # A note never opens its cell or annotation, so no spreadsheet takes it for a formula.
    found += [Event(at, at, "note", f"Note: {_one_line(text)}") for at, text in analysis.notes]
    return sorted(found)


def provenance(analysis: Analysis | None) -> list[str]:
    """Where the classes and rhythms came from."""
    if analysis is None:
        return []
    review = f"with {wording.counted(len(analysis.edits), 'edit')} by a person" if analysis.edits else "not reviewed"
    return [
        f"Classes and rhythms are automatic and {review}",
        *(f"Edit: {_one_line(words)}" for words in analysis.edits),
    ]


def details(personal: Personal | None) -> list[str]:
    if personal is None:
        return []
    facts = {"Subject": personal.subject, "Reviewer": personal.reviewer, "Conclusion": personal.conclusion}
    return [f"{name}: {_one_line(text)}" for name, text in facts.items() if text.strip()]


def diary(personal: Personal | None, recording: Recording) -> list[Event]:
    """An entry from before or after the recording goes to its nearer end."""
    entries = [(min(max(at, 0), recording.length - 1), text) for at, text in (personal.diary if personal else ())]
    return sorted(Event(at, at, "note", f"Diary: {_one_line(text)}") for at, text in entries)


def in_ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", _one_line(text))
    return (
        "".join(letter for letter in letters if not unicodedata.combining(letter)).encode("ascii", "replace").decode()
    )


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:].replace("µ", "u")
