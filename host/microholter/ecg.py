"""One ECG lead on its way into the simulator."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

MISSING = -1
"""Stands for a missing sample in an array of ADC codes."""


@dataclass(frozen=True)
class Annotations:
    """Reference marks in time order: sample numbers at the signal's own rate, and WFDB symbols."""

    samples: NDArray[np.int64]
    symbols: NDArray[np.str_]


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


@dataclass(frozen=True)
class Digitized:
    """What the virtual front end hands the firmware: 12-bit codes, or MISSING."""

    codes: NDArray[np.int16]
    rate: int
    baseline: int = 2048
    """The code of 0 mV. It may lie outside the ADC's range."""
    counts_per_mv: int = 200
    clipped: int = 0
    """How many samples lay beyond the rails."""


def runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A row of start and stop for each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
