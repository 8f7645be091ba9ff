"""A stretch of ECG with all that is known about it. What is not known is NaN, and teaches nothing."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from microholter.analysis.waves import network
from microholter.analysis.waves.network import STEP_ODDS, STEPS_A_SECOND

RATE = 250
UNKNOWN = "?"
"""The class of a beat that is only known to be one."""
SOMEWHERE = 2
"""Among the states: it holds for a moment or more of the stretch so marked, as before a true alarm."""

Wave = NDArray[np.float64]
Random = np.random.Generator


@dataclass
class Truth:
    waves: NDArray[np.float16]
    """P, QRS and T for each sample at the network's rate."""
    states: NDArray[np.float16]
    """A row of STEP_ODDS for each step."""
    marked: NDArray[np.bool_]
    """The steps in which every beat is known."""
    beats: Wave
    """In seconds."""
    classes: NDArray[np.str_]
    """N, S, V, F or UNKNOWN."""

    @classmethod
    def unknown(cls, seconds: int) -> "Truth":
        waves = np.full((seconds * network.RATE, 3), np.nan, np.float16)
        states = np.full((seconds * STEPS_A_SECOND, len(STEP_ODDS)), np.nan, np.float16)
        return cls(waves, states, np.zeros(len(states), bool), np.empty(0), np.empty(0, "<U1"))

    @property
    def seconds(self) -> int:
        return len(self.states) // STEPS_A_SECOND

    def state(self, kinds: ArrayLike, value: float, start: float = 0, stop: float = np.inf) -> None:
        self.states[steps_of(start, min(stop, self.seconds)), np.asarray(kinds)] = value

    def wave(self, kinds: ArrayLike, value: float, start: float = 0, stop: float = np.inf) -> None:
        self.waves[steps_of(start, min(stop, self.seconds), network.RATE), np.asarray(kinds)] = value

    def bound(self, kind: int, onset: float, end: float) -> None:
        """Its edges are ramps, so that a bound is learnt more finely than a sample."""
        samples = np.arange(*steps_of(onset - 0.02, end + 0.02, network.RATE).indices(len(self.waves)))
        inside = np.minimum(samples - onset * network.RATE, end * network.RATE - samples)
        self.waves[samples, kind] = np.fmax(self.waves[samples, kind], (0.5 + inside / 2).clip(0, 1))

    def without_beats(self, start: float, stop: float) -> None:
        kept = (self.beats < start) | (self.beats >= stop)
        self.beats, self.classes = self.beats[kept], self.classes[kept]


@dataclass
class Clip:
    millivolts: Wave
    """Whole seconds at RATE."""
    truth: Truth

    def excerpt(self, start: float, seconds: int, pace: float = 1) -> "Clip":
        """A copy that plays `pace` times as fast."""
        truth = self.truth

        def places(rate: int, shift: float = 0) -> Wave:
            return start * rate + (np.arange(seconds * rate) + shift) * pace - shift

        first = max(0, int(start * RATE) - 8)
        source = self.millivolts[first : round((start + seconds * pace) * RATE) + 8]
        millivolts = ndimage.map_coordinates(source, [places(RATE) - first], order=3, mode="nearest")
        at = places(network.RATE).clip(0, len(truth.waves) - 1.001)
        whole, part = at.astype(np.intp), (at % 1)[:, None].astype(np.float32)
        waves = (truth.waves[whole] * (1 - part) + truth.waves[whole + 1] * part).astype(np.float16)
        steps = np.rint(places(STEPS_A_SECOND, 0.5)).astype(np.intp).clip(0, len(truth.states) - 1)
        moved = replace(
            truth,
            waves=waves,
            states=truth.states[steps],
            marked=truth.marked[steps],
            beats=(truth.beats - start) / pace,
        )
        moved.without_beats(-np.inf, 0)
        moved.without_beats(seconds, np.inf)
        return Clip(millivolts, moved)


def steps_of(start: float, stop: float, rate: int = STEPS_A_SECOND) -> slice:
    return slice(max(0, round(start * rate)), max(0, round(stop * rate)))


def between(random: Random, low: float, high: float) -> float:
    """Evenly on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def smooth(random: Random, length: int, seconds: float) -> Wave:
    """Noise of about unit size that changes every so many seconds."""
    step = seconds * RATE
    knots = np.cumsum(random.uniform(0.4, 1.6, int(1.2 * length / step) + 8)) * step - step
    return np.asarray(np.interp(np.arange(length), knots, random.normal(size=len(knots))))
