"""What a reviewer adds for the reader of a report. It is personal, so it goes into an export only when asked."""

from dataclasses import dataclass, field
from typing import NamedTuple

from microholter.analysis.edits.edit import check_text
from microholter.analysis.result import Limits, Note
from microholter.errors import HolterError

LONGEST_FIELDS = {"subject": 500, "reviewer": 200, "conclusion": 4000}
"""The fields of free text, and how many characters each may have."""
LIMIT_RANGES = {"pause_seconds": (1.0, 10.0), "slow_bpm": (20, 100), "fast_bpm": (60, 250)}

_LIMIT_WORDS = {
    "pause_seconds": ("a pause", "s"),
    "slow_bpm": ("a slow rate", "bpm"),
    "fast_bpm": ("a fast rate", "bpm"),
}


class PickedStrip(NamedTuple):
    start: int
    stop: int
    caption: str


@dataclass(frozen=True)
class Handover:
    """Any text may be empty, or have several lines."""

    subject: str = ""
    reviewer: str = ""
    conclusion: str = ""
    diary: list[Note] = field(default_factory=list)
    """In order of time, each at the sample of its button press."""
    strips: list[PickedStrip] = field(default_factory=list)
    """In order of time."""


def check_field(name: str, text: str) -> None:
    if name not in LONGEST_FIELDS:
        raise HolterError(f"{name!r:.40} is not a field; the fields are {', '.join(LONGEST_FIELDS)}")
    check_text(f"the {name}", text, LONGEST_FIELDS[name])


def check_limits(limits: Limits) -> None:
    for name, value in limits._asdict().items():
        (least, most), (words, unit) = LIMIT_RANGES[name], _LIMIT_WORDS[name]
        if not isinstance(value, int | float) or isinstance(value, bool) or not least <= value <= most:
            raise HolterError(f"the limit for {words} must be from {least:g} to {most:g} {unit}")
    if limits.slow_bpm >= limits.fast_bpm:
        raise HolterError("the limit for a slow rate must be below that for a fast rate")
