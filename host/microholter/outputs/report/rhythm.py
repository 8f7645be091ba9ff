"""The figures of a report: heart rate, variability and pauses, from the usable part of a recording only."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.analysis.result import Analysis
from microholter.analysis.rhythms import PAUSE_SECONDS as PAUSE_SECONDS
from microholter.analysis.variability import hides_a_beat, nn_intervals
from microholter.core.recording import Span
from microholter.outputs.findings import RATE_INTERVALS as RATE_INTERVALS

SILENCE_SECONDS = 5.0


class Variability(NamedTuple):
    intervals: int
    mean_nn: float
    sdnn: float
    rmssd: float | None
    pnn50: float | None


class Episode(NamedTuple):
    start: int
    stop: int
    value: float


@dataclass(frozen=True)
class Rhythm:
    """Arrays about intervals have one entry fewer than the beats: entry i lies between beats i and i + 1."""

    rate: int
    beats: NDArray[np.int64]
    usable: list[Span]
    swings: list[Span]
    clean: NDArray[np.bool_]
    """Beats outside noise."""
    unusual: NDArray[np.bool_]
    early: NDArray[np.bool_]
    """Early beats of typical shape. Neither these nor `unusual` include beats in noise."""
    valid: NDArray[np.bool_]
    """Intervals with nothing but usable signal in them."""

    @property
    def seconds(self) -> NDArray[np.float64]:
        return np.diff(self.beats) / self.rate

    @property
    def normal(self) -> NDArray[np.bool_]:
        """NN intervals: valid, between two typical beats, shorter than a pause, and not hiding a missed beat."""
        typical, seconds = ~self.unusual & ~self.early, self.seconds
        doubled = hides_a_beat(seconds)
        normal: NDArray[np.bool_] = self.valid & typical[:-1] & typical[1:] & (seconds < PAUSE_SECONDS) & ~doubled
        return normal

    def letter(self, beat: int) -> str:
        if not self.clean[beat]:
            return "?"
        return "Q" if self.unusual[beat] else "E" if self.early[beat] else "N"

    def spans_of(self, kind: str) -> list[Span]:
        """The episodes of a kind that the analysis names. Flags alone show none."""
        return []

    def usable_samples(self, start: int = 0, stop: int = 2**62) -> int:
        return sum(max(0, min(stop, span.stop) - max(start, span.start)) for span in self.usable)

    def mean_rate(self, first: int = 0, stop: int | None = None) -> float | None:
        """Beats a minute over a range of intervals."""
        seconds = np.diff(self.beats[first : None if stop is None else stop + 1])[self.valid[first:stop]] / self.rate
        return 60 / float(seconds.mean()) if len(seconds) else None

    def running_rates(self) -> NDArray[np.float64]:
        """Entry i is the rate from beat i over RATE_INTERVALS intervals, or NaN unless all are valid."""
        count = RATE_INTERVALS
        rates = np.full(len(self.valid), np.nan)
        if len(rates) >= count:
            whole = np.convolve(self.valid, np.ones(count), "valid") == count
            lengths = self.beats[count:] - self.beats[:-count]
            rates[: len(whole)] = np.where(whole, 60 * count * self.rate / lengths, np.nan)
        return rates

    def extreme_rates(self) -> tuple[Episode, Episode] | None:
        rates = self.running_rates()
        if np.isnan(rates).all():
            return None
        lowest, highest = (
            Episode(int(self.beats[index]), int(self.beats[index + RATE_INTERVALS]), float(rates[index]))
            for index in (np.nanargmin(rates), np.nanargmax(rates))
        )
        return lowest, highest

    def pauses(self) -> list[Episode]:
        """In time order, with their length in seconds."""
        seconds = self.seconds
        found = np.flatnonzero(self.valid & (seconds >= PAUSE_SECONDS))
        return [Episode(int(self.beats[i]), int(self.beats[i + 1]), float(seconds[i])) for i in found]

    def silences(self) -> list[Episode]:
        """Usable signal without a beat that is no pause, as a gap, noise or an end of the recording bounds it."""
        found = []
        for start, stop in spans.without(self.usable, self.spans_of("vf")):
            first, last = np.searchsorted(self.beats, [start, stop])
            edges = [(start, self.beats[first]), (self.beats[last - 1], stop)] if first < last else [(start, stop)]
            found += [Episode(int(a), int(b), float(b - a) / self.rate) for a, b in edges]
        counted = {pause.start for pause in self.pauses()}
        return [episode for episode in found if episode.value >= SILENCE_SECONDS and episode.start not in counted]

    def p_waves(self, start: int, stop: int) -> list[int]:
        """Their peaks. Flags alone show none."""
        return []

    def unusual_runs(self) -> list[Episode]:
        """Each run of unusual beats, a single one included, with its number of beats."""
        joined = self.unusual[:-1] & self.unusual[1:] & self.valid
        firsts = np.flatnonzero(self.unusual & ~np.concatenate([[False], joined]))
        lasts = np.flatnonzero(self.unusual & ~np.concatenate([joined, [False]]))
        return [
            Episode(int(self.beats[a]), int(self.beats[b]), int(b - a + 1)) for a, b in zip(firsts, lasts, strict=True)
        ]

    def variability(self) -> Variability | None:
        """In ms and percent. Differences are taken only between NN intervals that share a beat."""
        normal, samples = self.normal, np.diff(self.beats)
        nn = samples[normal] * 1000 / self.rate
        if len(nn) < 2:
            return None
        steps = np.diff(samples)[normal[:-1] & normal[1:]]
        rmssd = float(np.sqrt(np.mean(np.square(steps)))) * 1000 / self.rate if len(steps) else None
        # In whole samples, so that a step of exactly 50 ms never counts through rounding.
        pnn50 = 100 * int(np.count_nonzero(np.abs(steps) * 20 > self.rate)) / len(steps) if len(steps) else None
        return Variability(len(nn), float(nn.mean()), float(nn.std(ddof=1)), rmssd, pnn50)


@dataclass(frozen=True)
class AnalysedRhythm(Rhythm):
    """The same figures from an analysis, in which `unusual` is class V and `early` is class S."""

    analysis: Analysis

    @classmethod
    def of(cls, analysis: Analysis) -> "AnalysedRhythm":
        usable = analysis.usable()
        clean = spans.holding(usable, analysis.beats) >= 0
        ventricular, supraventricular, valid = (
            analysis.classes == "V",
            analysis.classes == "S",
            analysis.valid_intervals(),
        )
        return cls(
            round(analysis.rate), analysis.beats, usable, [], clean, ventricular, supraventricular, valid, analysis
        )

    @property
    def normal(self) -> NDArray[np.bool_]:
        return nn_intervals(self.analysis)

    def letter(self, beat: int) -> str:
        return str(self.analysis.classes[beat]) + ("*" if self.analysis.clipped[beat] else "")

    def spans_of(self, kind: str) -> list[Span]:
        return self.analysis.spans_of(kind)

    def pauses(self) -> list[Episode]:
        return [Episode(start, stop, (stop - start) / self.rate) for start, stop in self.spans_of("pause")]

    def unusual_runs(self) -> list[Episode]:
        """Less those that a person rejected."""
        upheld = {span.start for span in self.spans_of("couplet") + self.spans_of("v-run")}
        return [run for run in super().unusual_runs() if run.value == 1 or run.start in upheld]

    def af_samples(self, start: int = 0, stop: int = 2**62) -> int:
        """Of usable signal."""
        outside = [Span(0, start), Span(stop, self.analysis.length), *self.analysis.unusable]
        return spans.total(spans.without(self.spans_of("af"), [*outside, *self.analysis.gaps]))

    def p_waves(self, start: int, stop: int) -> list[int]:
        peaks = self.analysis.waves.p[:, 1] if self.analysis.waves else np.zeros(0, np.int64)
        found: list[int] = peaks[slice(*np.searchsorted(peaks, [start, stop]))].tolist()
        return found
