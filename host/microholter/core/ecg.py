"""One ECG lead on its way into the simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from microholter_sim.codes import MISSING as MISSING
from microholter_sim.codes import Digitized as Digitized

BEAT_SYMBOLS = tuple("NLRaVFJASEj/QB?enfr")


@dataclass(frozen=True)
class Annotations:
    """Reference marks in time order: sample numbers at the signal's own rate, and WFDB symbols."""

    samples: NDArray[np.int64]
    symbols: NDArray[np.str_]
    notes: Sequence[str] = ()
    """Each mark's auxiliary text, such as `(AFIB`, where that was read."""
    subtypes: NDArray[np.int64] | None = None


@dataclass(frozen=True)
class Signal:
    """One lead in millivolts, with NaN for a missing sample."""

    millivolts: NDArray[np.float32]
    rate: float
    name: str = "signal"
    lead: str = "ECG"
    start_time: datetime | None = None
    reference: Annotations | None = None
    synthetic: bool = False
    note: str = ""
    """Which rate, units and column were taken from the file, for the user to check."""
    doubt: str = ""
    """A sentence, if it does not look like an ECG."""


def beat_indices(annotations: Annotations) -> NDArray[np.intp]:
    """Which marks count as beats: those with a beat's symbol, outside flutter and fibrillation."""
    is_beat = np.isin(annotations.symbols, BEAT_SYMBOLS)
    for opens, closes in flutter_spans(annotations):
        is_beat[opens:closes] = False
    return np.flatnonzero(is_beat)


def flutter_spans(annotations: Annotations) -> list[tuple[int, int | None]]:
    """The indices of each `[` and of its `]`, if it has one."""
    spans: list[tuple[int, int | None]] = []
    opens = None
    for index in np.flatnonzero(np.isin(annotations.symbols, ("[", "]"))).tolist():
        if annotations.symbols[index] == "[":
            opens = index if opens is None else opens
        elif opens is not None:
            spans.append((opens, index))
            opens = None
    return spans if opens is None else [*spans, (opens, None)]


def runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A row of start and stop for each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
