"""The episodes that follow from the beats and their classes. docs/analysis.md defines each."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.analysis.af import FEWEST_INTERVALS, find_af
from microholter.analysis.layers import MODEL_FOLDER
from microholter.analysis.result import Analysis, Episode, Limits
from microholter.analysis.stretches import is_brief, stretches
from microholter.core.ecg import runs
from microholter.core.recording import Span

PAUSE_SECONDS, SLOW_BPM, FAST_BPM = Limits()
OPEN_PAUSE_SECONDS = 4.0
"""The least stillness after a beat that is a pause although noise, a gap or the end hides the next beat."""
SUSTAINED_SECONDS = 15

_RATE_INTERVALS = 8
_LAPSE_SECONDS = 20
_BRIDGED_NOISE_SECONDS = 10
# In these patterns a space stands for a broken interval.
_PATTERNS = {
    "couplet": "(?<!V)VV(?!V)",
    "v-run": "V{3,}",
    "s-run": "S{3,}",
    "bigeminy": "(?<!V)V(?:[NS]V(?!V)){2,}",
    "trigeminy": "(?<!V)V(?:[NS]{2}V(?!V)){2,}",
}


def with_rhythms(analysis: Analysis, models: Path = MODEL_FOLDER, *, af: list[Span] | None = None) -> Analysis:
    """Works the episodes out afresh from the beats, classes and unusable spans; `vf`, flutter and block are kept.

    An S beat in atrial fibrillation or flutter becomes N. `af` gives the first, where a person has settled it.
    """
    beats, valid = analysis.beats, analysis.valid_intervals()
    flutter = analysis.spans_of("flutter")
    if af is None:
        af = _with_beats(analysis, spans.without(find_af(analysis, valid, models), flutter), FEWEST_INTERVALS)
    in_af = spans.holding(spans.joined(Span(start, stop + 1) for start, stop in [*af, *flutter]), beats) >= 0
    overruled = in_af & (analysis.classes == "S")
    analysis = replace(analysis, classes=np.where(overruled, "N", analysis.classes), overruled=beats[overruled])
    episodes = [episode for episode in analysis.episodes if episode.kind == "vf"]
    for kind, lasting in (("af", af), ("flutter", flutter), ("av-block", analysis.spans_of("av-block"))):
        for start, stop in lasting:
            first, end = np.searchsorted(beats, [start, stop + 1])
            bpm = mean_bpm(beats[first:end], valid[first : max(first, end - 1)], analysis.rate)
            if kind == "af" or spans.without([Span(start, stop)], analysis.unusable):
                episodes.append(Episode(kind, start, stop, int(end - first), bpm))
    episodes += [*patterns(analysis, valid), *_pauses(analysis, valid), *_sustained_rates(analysis, valid)]
    return replace(analysis, episodes=sorted(episodes, key=lambda episode: episode.start))


def mean_bpm(beats: NDArray[np.int64], valid: NDArray[np.bool_], rate: float) -> float | None:
    samples = int(np.diff(beats)[valid].sum())
    return 60 * rate * int(np.count_nonzero(valid)) / samples if samples else None


def _with_beats(analysis: Analysis, found: list[Span], fewest: int) -> list[Span]:
    return [span for span in found if np.ptp(np.searchsorted(analysis.beats, span)) >= fewest]


def _episode(kind: str, analysis: Analysis, valid: NDArray[np.bool_], first: int, last: int) -> Episode:
    beats = analysis.beats[first : last + 1]
    return Episode(kind, int(beats[0]), int(beats[-1]), len(beats), mean_bpm(beats, valid[first:last], analysis.rate))


def patterns(analysis: Analysis, valid: NDArray[np.bool_]) -> Iterator[Episode]:
    """No run or pattern goes on across a pause, and a run of S is no slower than a slow rate."""
    longest = np.where(analysis.classes[1:] == "S", 60 / SLOW_BPM, PAUSE_SECONDS) * analysis.rate
    breaks = np.flatnonzero(~valid | (np.diff(analysis.beats) >= longest)) + 1
    letters = "".join(np.insert(analysis.classes, breaks, " ").tolist())
    beat_at = np.insert(np.arange(len(analysis.beats)), breaks, -1)
    for kind, pattern in _PATTERNS.items():
        for match in re.finditer(pattern, letters):
            yield _episode(kind, analysis, valid, beat_at[match.start()], beat_at[match.end() - 1])


def _pauses(analysis: Analysis, valid: NDArray[np.bool_]) -> Iterator[Episode]:
    beats, rate, shortest = analysis.beats, analysis.rate, analysis.limits.pause_seconds
    for index in np.flatnonzero(valid & (np.diff(beats) >= shortest * rate)):
        yield Episode("pause", int(beats[index]), int(beats[index + 1]), 0, None)
    brief = [gap for gap in analysis.gaps if is_brief(gap, rate)]
    gap_starts, gap_stops = {gap.start for gap in brief}, {gap.stop for gap in brief}
    for start, stop in spans.without(analysis.usable(), analysis.spans_of("vf")):
        first, end = np.searchsorted(beats, [start, stop])
        least = (shortest if stop in gap_starts else max(shortest, OPEN_PAUSE_SECONDS)) * rate
        if first < end and start in gap_stops and beats[first] - start >= shortest * rate:
            yield Episode("pause", start, int(beats[first]), 0, None)
        since = int(beats[end - 1]) if first < end else start if start in gap_stops else stop
        if stop - since >= least:
            yield Episode("pause", since, stop - 1, 0, None)


def _sustained_rates(analysis: Analysis, valid: NDArray[np.bool_]) -> Iterator[Episode]:
    every, limits = np.diff(analysis.beats) / analysis.rate, analysis.limits
    for _, intervals in stretches(analysis, valid, _BRIDGED_NOISE_SECONDS):
        seconds = every[intervals]
        for kind, excess in (("slow", seconds - 60 / limits.slow_bpm), ("fast", 60 / limits.fast_bpm - seconds)):
            for first, last in _sustained(seconds, excess, _LAPSE_SECONDS):
                yield _episode(kind, analysis, valid, intervals[first], intervals[last] + 1)


def _sustained(seconds: NDArray[np.floating], excess: NDArray[np.floating], lapse: float) -> Iterator[tuple[int, int]]:
    """The first and last interval of each run whose running mean is beyond the limit, but for short lapses."""
    if len(seconds) < _RATE_INTERVALS:
        return
    window = np.ones(_RATE_INTERVALS)
    # Half of the intervals must agree with their mean, or one pause would make a slow rate.
    agreeing = np.convolve(excess > 0, window, "valid") >= _RATE_INTERVALS / 2
    held = np.convolve((np.convolve(excess, window, "valid") > 0) & agreeing, window) > 0
    for start, stop in runs(~held):
        held[start:stop] = start > 0 and stop < len(held) and seconds[start:stop].sum() < lapse
    for start, stop in runs(held):
        first, last = start + np.flatnonzero(excess[start:stop] > 0)[[0, -1]]
        inside = slice(first, last + 1)
        if excess[inside].sum() > 0:
            if seconds[inside].sum() >= SUSTAINED_SECONDS:
                yield first, last
        elif lapse:
            # The lapses outweigh the rest, and an episode's mean rate must be beyond the limit too.
            yield from ((first + a, first + b) for a, b in _sustained(seconds[inside], excess[inside], 0))
