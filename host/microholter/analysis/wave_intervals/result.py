"""The intervals of a recording, or of a stretch of it."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

NAMES = {"pr": "PR", "qrs": "QRS", "qt": "QT", "qtc": "QTc (Fridericia)"}
LONG_PR_MS = 200

REASONS = {
    "no-trace": "there is no trace",
    "noise": "the trace is too noisy",
    "clipping": "the beats are clipped",
    "error-bound": "the recording's error bound is too coarse",
    "fibrillation": "the rhythm is possible atrial fibrillation or flutter",
    "block": "the rhythm is possible heart block",
    "few-beats": "there are too few normal beats in a row",
    "no-wave": "its waves are not plain in this lead",
}
"""Why an interval has no number."""

Bounds = tuple[int, int, int]
_Ms = TypeVar("_Ms", float, NDArray[np.float64])


class MeanBeat(NamedTuple):
    """One cycle. Each wave is the index of its onset, peak and end, or None if no interval rests on it."""

    millivolts: NDArray[np.float32]
    rate: float
    p: Bounds | None
    qrs: Bounds | None
    t: Bounds | None


@dataclass(frozen=True)
class Intervals:
    """In ms. For each of NAMES that is None, `reasons` has a key of REASONS."""

    start: int
    stop: int
    """The stretch that the mean beat stands for."""
    beats: int = 0
    """How many make up the mean beat."""
    rr: float | None = None
    pr: float | None = None
    qrs: float | None = None
    qt: float | None = None
    qtc: float | None = None
    reasons: dict[str, str] = field(default_factory=dict)
    mean_beat: MeanBeat | None = field(default=None, repr=False, compare=False)
    trend: list["Intervals"] = field(default_factory=list, repr=False)
    """Of a whole recording: its stretches, end to end. Its own figures are those of the most typical one."""

    @property
    def long_pr(self) -> bool:
        return self.pr is not None and round(self.pr) > LONG_PR_MS


def fridericia(qt: _Ms, rr: _Ms) -> _Ms:
    corrected: _Ms = qt / (rr / 1000) ** (1 / 3)
    return corrected
