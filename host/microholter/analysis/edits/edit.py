"""One correction, and how it is put into words."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.result import CLASSES, KINDS
from microholter.core import wording
from microholter.core.recording import Recording, Span
from microholter.errors import HolterError

LONGEST_NOTE = 2000
LONGEST_STRIP_SECONDS = 60

ON_A_BEAT = ("label", "add", "delete")
ON_A_GROUP = ("label-group", "delete-group")
VERDICTS = ("confirm", "reject")
ON_A_STRETCH = ("noise", *VERDICTS, "strip")
FOR_THE_REPORT = ("strip", "diary")
"""They correct nothing, and a later one in the same place replaces the earlier."""
ACTIONS = (*ON_A_BEAT, *ON_A_GROUP, *ON_A_STRETCH, "note", "diary")
LABELLING = ("label", "add", "label-group")


@dataclass(frozen=True, eq=False)
class Edit:
    action: str
    samples: NDArray[np.int64]
    """In order: a beat or a note's place, every beat of a group, or a stretch's start and stop."""
    value: str = ""
    """A beat's class, an episode's kind, or the text of a note, a diary entry or a caption."""

    def __post_init__(self) -> None:
        if self.action not in ACTIONS:
            raise HolterError(f"{self.action!r:.40} is not a kind of edit")
        count = len(self.samples)
        is_whole = count > 0 if self.action in ON_A_GROUP else count == (2 if self.action in ON_A_STRETCH else 1)
        if not is_whole or (np.diff(self.samples) <= 0).any():
            raise HolterError(f"the sample numbers do not suit an edit of kind '{self.action}'")
        if self.action in LABELLING and self.value not in CLASSES:
            raise HolterError(f"{self.value!r:.40} is not a class; the classes are {', '.join(CLASSES)}")
        if self.action in VERDICTS and self.value not in KINDS:
            raise HolterError(f"{self.value!r:.40} is not a kind of episode")
        if self.action in ("note", "diary") and not self.value.strip():
            raise HolterError(f"a note has 1 to {LONGEST_NOTE:,} characters")
        check_text("a caption" if self.action == "strip" else "a note", self.value, LONGEST_NOTE)

    @property
    def span(self) -> Span:
        return Span(int(self.samples[0]), int(self.samples[-1]))

    def replaces(self, earlier: "Edit") -> bool:
        return self.action in FOR_THE_REPORT and (self.action, self.span) == (earlier.action, earlier.span)

    def words(self, recording: Recording) -> str:
        first = int(self.samples[0])
        time = wording.time_at(recording, first)
        length = wording.duration((int(self.samples[-1]) - first) / recording.rate)
        group = f"a group of {wording.counted(len(self.samples), 'beat')}"
        match self.action:
            case "label":
                return f"relabelled the beat at {time} as {self.value}"
            case "add":
                return f"added a beat of class {self.value} at {time}"
            case "delete":
                return f"deleted the beat at {time}"
            case "label-group":
                return f"relabelled {group} as {self.value}, the first at {time}"
            case "delete-group":
                return f"deleted {group}, the first at {time}"
            case "noise":
                return f"marked {length} from {time} as noise"
            case "note":
                return f"noted at {time}: {' '.join(self.value.split())}"
            case "diary":
                return f"wrote in the diary at {time}: {' '.join(self.value.split())}"
            case "strip":
                return f"picked {length} from {time} for the report"
        return f"{self.action}ed the {KINDS[self.value].name} at {time} ({length})"


def check_text(what: str, text: str, longest: int) -> None:
    if len(text.strip()) > longest:
        raise HolterError(f"{what} has at most {longest:,} characters")
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise HolterError(f"{what} holds half of a character")
