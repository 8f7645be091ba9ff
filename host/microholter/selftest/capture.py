"""Samples that a board took while something was done to it, and the measures of them.

The input is unknown: it may be flat, or hum, or float. So a disturbance is held against the same input left alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_MARGIN = 2  # samples on either side of an action
_SEGMENT = 128
_LOWEST_HZ = 20


class Action(NamedTuple):
    start: float
    stop: float
    millivolts: int | None
    """The battery's, or None for a write."""


@dataclass(frozen=True)
class Capture:
    rate: int
    codes: NDArray[np.float64]
    """The first of the samples, with NaN for one that was lost."""
    count: int
    """All of them, with those that the sampler said were lost."""
    seconds: float
    """By the board's clock."""
    gaps: list[int]
    actions: list[Action]
    sound_writes: int
    wakes: int | None
    hertz: int

    @property
    def writes(self) -> list[Action]:
        return [action for action in self.actions if action.millivolts is None]

    @property
    def readings(self) -> list[Action]:
        return [action for action in self.actions if action.millivolts is not None]

    def unaccounted(self, calm: "Capture") -> int:
        """How many samples are missing and in no gap, or 0 if that is within what counting can tell."""
        missing = self.seconds * calm.count / calm.seconds - self.count
        return round(missing) if abs(missing) > 2 + 0.006 * self.rate else 0

    def noise(self) -> float:
        """RMS codes, from the floor of the spectrum, which hum and a heart leave alone."""
        from scipy.signal import welch

        codes = self.codes[np.isfinite(self.codes)]
        if len(codes) < _SEGMENT:
            return 0
        hertz, density = welch(codes, self.rate, nperseg=_SEGMENT, average="median")
        return float(np.sqrt(np.median(density[hertz >= _LOWEST_HZ]) * self.rate / 2))

    def spikes(self, actions: list[Action], calm: "Capture") -> tuple[float, float]:
        """In codes: the spike that three in four of the actions reach, and what calm stretches as long stay under."""
        heights, calm_heights = self._heights(), calm._heights()
        rate = self.count / self.seconds
        spans = [(int(action.start * rate) - _MARGIN, int(action.stop * rate) + _MARGIN + 1) for action in actions]
        windows = [heights[max(0, start) : stop] for start, stop in spans if stop <= len(heights)]
        if not windows or not len(calm_heights):
            return 0, 0
        length = min(int(np.median([len(window) for window in windows])), len(calm_heights))
        usual = np.lib.stride_tricks.sliding_window_view(calm_heights, length).max(axis=1)
        return float(np.quantile([window.max() for window in windows], 0.25)), float(np.quantile(usual, 0.75))

    def _heights(self) -> NDArray[np.float64]:
        """How far each sample lies from the mean of its neighbours."""
        return np.nan_to_num(np.abs(np.diff(self.codes, 2, prepend=np.nan, append=np.nan)) / 2)
