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

LABELS = CLASSES | {"F": "fusion", "/": "paced", "E": "ventricular escape", "j": "junctional escape"}
"""What a person may call a beat. The letters are those of WFDB."""

ON_A_BEAT = ("label", "add", "delete")
ON_A_GROUP = ("label-group", "delete-group")
ON_AN_EPISODE = ("confirm", "reject", "draw", "split")
ON_A_STRETCH = ("noise", "usable", *ON_AN_EPISODE, "strip")
ACTIONS = (*ON_A_BEAT, *ON_A_GROUP, *ON_A_STRETCH, "note", "diary")
LABELLING = ("label", "add", "label-group")
FOR_THE_REPORT = ("strip", "diary")
"""They correct nothing, and a later one in the same place replaces the earlier."""

RUN_CLASSES = {"v-run": "V", "couplet": "V", "s-run": "S"}
"""To draw one of these is to say that its beats have this class."""
BEATLESS = ("vf", "pause")
"""To draw one of these is to say that it holds no beats."""


@dataclass(frozen=True, eq=False)
class Edit:
    action: str
    samples: NDArray[np.int64]
    """In order: a beat or a note's place, every beat of a group, or a stretch's start and stop."""
    value: str = ""
    """A beat's class, an episode's kind, or the text of a note, a diary entry or a caption."""
    instead_of: "Edit | None" = None
    """For `draw`, the rejection of the episode whose ends or kind it changes."""

    def __post_init__(self) -> None:
        if self.action not in ACTIONS:
            raise HolterError(f"{self.action!r:.40} is not a kind of edit")
        count = len(self.samples)
        is_whole = count > 0 if self.action in ON_A_GROUP else count == (2 if self.action in ON_A_STRETCH else 1)
        if not is_whole or (np.diff(self.samples) <= 0).any():
            raise HolterError(f"the sample numbers do not suit an edit of kind '{self.action}'")
        if self.action in LABELLING and self.value not in LABELS:
            raise HolterError(f"{self.value!r:.40} is not a class; the classes are {', '.join(LABELS)}")
        if self.action in ON_AN_EPISODE and self.value not in KINDS:
            raise HolterError(f"{self.value!r:.40} is not a kind of episode")
        if self.instead_of and (self.action, self.instead_of.action) != ("draw", "reject"):
            raise HolterError("only a drawn episode can stand instead of another")
        if self.action in ("note", "diary") and not self.value.strip():
            raise HolterError(f"a note has 1 to {LONGEST_NOTE:,} characters")
        check_text("a caption" if self.action == "strip" else "a note", self.value, LONGEST_NOTE)

    @property
    def span(self) -> Span:
        return Span(int(self.samples[0]), int(self.samples[-1]))

    def replaces(self, earlier: "Edit") -> bool:
        return self.action in FOR_THE_REPORT and (self.action, self.span) == (earlier.action, earlier.span)

    def words(self, recording: Recording) -> str:
        time = wording.time_at(recording, self.span.start)
        length = wording.duration((self.span.stop - self.span.start) / recording.rate)
        group = f"a group of {wording.counted(len(self.samples), 'beat')}"
        match self.action:
            case "label":
                return f"relabelled the beat at {time} as {self._label()}"
            case "add":
                return f"added a beat of class {self._label()} at {time}"
            case "delete":
                return f"deleted the beat at {time}"
            case "label-group":
                return f"relabelled {group} as {self._label()}, the first at {time}"
            case "delete-group":
                return f"deleted {group}, the first at {time}"
            case "noise" | "usable":
                return f"marked {length} from {time} as {self.action}"
            case "note":
                return f"noted at {time}: {' '.join(self.value.split())}"
            case "diary":
                return f"wrote in the diary at {time}: {' '.join(self.value.split())}"
            case "strip":
                return f"picked {length} from {time} for the report"
        name = KINDS[self.value].name
        if self.instead_of:
            return f"{self._change(self.instead_of, recording)} ({length})"
        if self.action == "draw":
            return f"marked {length} from {time} as {name}"
        if self.action == "split":
            return f"split the {name} at {time}, leaving out {length}"
        return f"{self.action}ed the {name} at {time} ({length})"

    def _label(self) -> str:
        return self.value if self.value in CLASSES else f"{self.value} ({LABELS[self.value]})"

    def _change(self, old: "Edit", recording: Recording) -> str:
        start, stop, old_start, old_stop = (wording.time_at(recording, at) for at in (*self.span, *old.span))
        name = KINDS[old.value].name
        if self.value != old.value:
            return f"changed the {name} at {old_start} to {KINDS[self.value].name}"
        if self.span == old.span:
            return f"confirmed the doubtful {name.removeprefix('possible ')} at {start}"
        if self.span.start == old.span.start:
            return f"moved the end of the {name} from {old_stop} to {stop}"
        both = "" if self.span.stop == old.span.stop else f", and its end to {stop}"
        return f"moved the onset of the {name} from {old_start} to {start}{both}"


def check_text(what: str, text: str, longest: int) -> None:
    if len(text.strip()) > longest:
        raise HolterError(f"{what} has at most {longest:,} characters")
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise HolterError(f"{what} holds half of a character")
