"""What an analysis finds. Every position is a sample of the recording."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.core.recording import Gap, Span

CLASSES = {"N": "normal", "S": "supraventricular", "V": "ventricular", "Q": "unclassified"}


class Kind(NamedTuple):
    name: str
    plural: str
    rhythm: str | None = None
    """Its name in a WFDB `+` mark."""


KINDS = {
    "vf": Kind("possible ventricular flutter or fibrillation", "stretches like ventricular flutter or fibrillation"),
    "pause": Kind("pause", "pauses"),
    "v-run": Kind("ventricular run", "ventricular runs", "(VT"),
    "av-block": Kind("possible heart block", "episodes of possible heart block", "(BII"),
    "af": Kind("possible atrial fibrillation", "episodes of possible atrial fibrillation", "(AFIB"),
    "flutter": Kind("possible atrial flutter", "episodes of possible atrial flutter", "(AFL"),
    "s-run": Kind("supraventricular run", "supraventricular runs", "(SVTA"),
    "couplet": Kind("ventricular couplet", "ventricular couplets"),
    "bigeminy": Kind("ventricular bigeminy", "episodes of ventricular bigeminy", "(B"),
    "trigeminy": Kind("ventricular trigeminy", "episodes of ventricular trigeminy", "(T"),
    "slow": Kind("slow rate", "episodes of slow rate"),
    "fast": Kind("fast rate", "episodes of fast rate"),
}
"""The kinds of episode, the weightiest first."""

TACHYCARDIA_BPM = 100
"""A ventricular run under this rate is far less worrying, and is shown apart from a fast one."""


class Limits(NamedTuple):
    """Where a pause, a slow rate and a fast rate begin."""

    pause_seconds: float = 2.0
    slow_bpm: float = 50
    fast_bpm: float = 120


class Waves(NamedTuple):
    """Each array has a row of onset, peak and end for each wave, in order of time."""

    p: NDArray[np.int64]
    """Also those that no QRS follows."""
    qrs: NDArray[np.int64]
    t: NDArray[np.int64]


class Note(NamedTuple):
    sample: int
    text: str


@dataclass(frozen=True)
class Episode:
    """From its first beat to its last, both included. A pause runs from the beat before it to the one after."""

    kind: str
    start: int
    stop: int
    beats: int
    bpm: float | None
    """The mean rate; None for a pause and for `vf`."""
    confirmed: bool = False

    @property
    def is_slow_v_run(self) -> bool:
        return self.kind == "v-run" and self.bpm is not None and self.bpm < TACHYCARDIA_BPM


@dataclass(frozen=True)
class Analysis:
    """The beats and rhythms of a recording."""

    rate: float
    length: int
    beats: NDArray[np.int64]
    classes: NDArray[np.str_]
    """One of CLASSES for each beat."""
    groups: NDArray[np.int32]
    """Beats of one shape share a number; -1 for none."""
    clipped: NDArray[np.bool_]
    episodes: list[Episode] = field(default_factory=list)
    """In order of their starts. Episodes of different kinds may overlap."""
    unusable: list[Span] = field(default_factory=list)
    """Noise, hum, saturation and flat line. Gaps and `vf` are not among them."""
    gaps: list[Gap] = field(default_factory=list)
    edits: list[str] = field(default_factory=list)
    """What a person changed, in words."""
    notes: list[Note] = field(default_factory=list)
    atrial_odds: NDArray[np.float32] | None = field(default=None, repr=False)
    """For each second, what the trace before the beats adds to the log-odds of atrial fibrillation."""
    overruled: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64), repr=False)
    """The samples of the beats that would be S, but for atrial fibrillation."""
    doubtful: list[Episode] = field(default_factory=list)
    """What looks dangerous but is probably movement. It is for a person to review, and counts in no figure."""
    waves: Waves | None = field(default=None, repr=False)
    """None where there is no trace."""
    limits: Limits = field(default_factory=Limits)

    def spans_of(self, kind: str) -> list[Span]:
        return [Span(episode.start, episode.stop) for episode in self.episodes if episode.kind == kind]

    def usable(self) -> list[Span]:
        """All but the gaps and the unusable stretches."""
        return spans.without([Span(0, self.length)], [*self.unusable, *self.gaps])

    def valid_intervals(self) -> NDArray[np.bool_]:
        """Entry i says that nothing but usable ECG lies between beats i and i + 1, so that no beat can hide there."""
        stretch = spans.holding(spans.without(self.usable(), self.spans_of("vf")), self.beats)
        valid: NDArray[np.bool_] = (stretch[:-1] >= 0) & (stretch[:-1] == stretch[1:])
        return valid
