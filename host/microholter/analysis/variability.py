"""Heart rate variability, from the intervals between normal beats. docs/measurements.md defines each figure."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.analysis.band_power import BRIDGED_SECONDS, Floats, band_powers
from microholter.analysis.result import Analysis, Limits
from microholter.core.recording import Span
from microholter.errors import HolterError

_NOT_SINUS = ("af", "flutter", "av-block")
_MISSED_BEAT_RATIO = 1.7
_FEWEST = 10
_FEWEST_FOR_HISTOGRAM = 200
_BIN_MS = 1000 / 128
_SEGMENT_SECONDS, _LEAST_SEGMENT_SECONDS, _FEWEST_SEGMENTS = 300, 100, 3
_BOX_SIZES = range(4, 12)
_FEWEST_BOXES = 18
"""Of the largest size, which takes about a hundred intervals."""


class Variability(NamedTuple):
    """In ms, but `pnn50` in percent and the powers in ms². A figure is None where too few intervals show it."""

    nn_count: int
    nn_seconds: float
    mean_nn: float | None = None
    sdnn: float | None = None
    sdann: float | None = None
    rmssd: float | None = None
    pnn50: float | None = None
    triangular_index: float | None = None
    vlf: float | None = None
    lf: float | None = None
    hf: float | None = None
    lf_hf: float | None = None
    sd1: float | None = None
    sd2: float | None = None
    dfa_alpha1: float | None = None


def variability(analysis: Analysis, start: int = 0, stop: int | None = None) -> Variability:
    """Of the NN intervals that lie wholly between two samples; by default, of all."""
    stop = analysis.length if stop is None else stop
    if not 0 <= start <= stop:
        raise HolterError(f"samples {start} to {stop} are no stretch of the recording; give 0 <= start <= stop")
    return variabilities(analysis, [Span(start, stop)])[0]


def variabilities(analysis: Analysis, stretches: Iterable[Span]) -> list[Variability]:
    """One for each stretch. For many, this is far quicker than a call of `variability` each."""
    normal, found = nn_intervals(analysis), []
    for stretch in stretches:
        first, end = np.searchsorted(analysis.beats, stretch)
        found.append(variability_of(analysis.beats[first:end], normal[first : max(first, end - 1)], analysis.rate))
    return found


def nn_intervals(analysis: Analysis) -> NDArray[np.bool_]:
    """Entry i says that the interval from beat i to beat i + 1 is one beat of the sinus node."""
    others = [episode for episode in analysis.episodes if episode.kind in _NOT_SINUS] + analysis.doubtful
    elsewhere = spans.joined(Span(episode.start, episode.stop + 1) for episode in others)
    sinus = (analysis.classes == "N") & (spans.holding(elsewhere, analysis.beats) < 0)
    seconds = np.diff(analysis.beats) / analysis.rate
    is_pause = seconds >= max(analysis.limits.pause_seconds, Limits().pause_seconds)
    normal: NDArray[np.bool_] = analysis.valid_intervals() & sinus[:-1] & sinus[1:] & ~is_pause & ~hides_a_beat(seconds)
    return normal


def hides_a_beat(intervals: Floats) -> NDArray[np.bool_]:
    """Whether each is so much longer than both of its neighbours that a beat may have been missed in it."""
    beside = np.pad(intervals, 1)
    neighbour = np.maximum(beside[:-2], beside[2:])
    hides: NDArray[np.bool_] = (neighbour > 0) & (intervals > _MISSED_BEAT_RATIO * neighbour)
    return hides


def ms_before(analysis: Analysis) -> Floats:
    """The interval before each beat, or NaN where it is not known."""
    known = np.where(analysis.valid_intervals(), np.diff(analysis.beats) * 1000 / analysis.rate, np.nan)
    return np.append(np.nan, known)[: len(analysis.beats)]


def variability_of(beats: NDArray[np.int64], normal: NDArray[np.bool_], rate: float) -> Variability:
    """`normal` says which of the intervals between the beats count."""
    samples = np.diff(beats)
    ms, times = samples[normal] * 1000 / rate, beats[1:][normal] / rate
    figures: dict[str, float | None] = {}
    if len(ms) >= _FEWEST:
        powers = band_powers(times, ms)
        figures = {
            "mean_nn": float(ms.mean()),
            "sdnn": float(ms.std(ddof=1)),
            "sdann": _sdann(times, ms),
            "triangular_index": _triangular_index(ms),
            "dfa_alpha1": _dfa_alpha1(times, ms),
            **powers,
            **_between_neighbours(samples, normal, rate),
        }
        if "lf" in powers and powers.get("hf", 0) > 1e-6:
            figures["lf_hf"] = powers["lf"] / powers["hf"]
    return Variability(len(ms), float(ms.sum()) / 1000, **figures)


def _between_neighbours(samples: NDArray[np.int64], normal: NDArray[np.bool_], rate: float) -> dict[str, float]:
    """Only two NN intervals that share a beat make a pair."""
    paired = normal[:-1] & normal[1:]
    earlier, later, ms = samples[:-1][paired], samples[1:][paired], 1000 / rate
    if len(later) < _FEWEST:
        return {}
    steps = later - earlier
    return {
        "rmssd": ms * float(np.sqrt(np.mean(np.square(steps)))),
        # In whole samples, so that a step of exactly 50 ms never counts through rounding.
        "pnn50": 100 * float(np.mean(20 * np.abs(steps) > rate)),
        "sd1": ms * float(steps.std(ddof=1) / np.sqrt(2)),
        "sd2": ms * float((later + earlier).std(ddof=1) / np.sqrt(2)),
    }


def _sdann(times: Floats, ms: Floats) -> float | None:
    segments = ((times - times[0] + ms[0] / 1000) // _SEGMENT_SECONDS).astype(int)
    totals, counts = np.bincount(segments, ms), np.bincount(segments)
    filled = totals >= 1000 * _LEAST_SEGMENT_SECONDS
    means = totals[filled] / counts[filled]
    return float(means.std(ddof=1)) if len(means) >= _FEWEST_SEGMENTS else None


def _triangular_index(ms: Floats) -> float | None:
    if len(ms) < _FEWEST_FOR_HISTOGRAM:
        return None
    return len(ms) / int(np.bincount((ms // _BIN_MS).astype(int)).max())


def _dfa_alpha1(times: Floats, ms: Floats) -> float | None:
    """Boxes overlap by half. They close up over an early beat, as is usual, but none lies across a hole."""
    walk = np.cumsum(ms - ms.mean())
    holes = np.cumsum(np.diff(times, prepend=times[0]) - ms / 1000 > BRIDGED_SECONDS)
    variances = []
    for size in _BOX_SIZES:
        starts = np.arange(0, len(ms) - size, size // 2)
        starts = starts[holes[starts] == holes[starts + size - 1]]
        if len(starts) < _FEWEST_BOXES:
            return None
        line, _ = np.linalg.qr(np.vander(np.arange(size), 2))
        boxes = walk[starts[:, None] + np.arange(size)]
        variances.append(np.mean(np.square(boxes - boxes @ line @ line.T)))
    if min(variances) < 1e-6:
        return None
    return float(np.polyfit(np.log(_BOX_SIZES), np.log(variances) / 2, 1)[0])
