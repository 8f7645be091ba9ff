"""Cuts a recording into stretches, and measures a mean beat in each."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.analysis.layers import MODEL_FOLDER
from microholter.analysis.result import Analysis
from microholter.analysis.wave_intervals.beat_by_beat import END, ONSET
from microholter.analysis.wave_intervals.cycle import FEWEST_BEATS, mean_cycle
from microholter.analysis.wave_intervals.marking import marked
from microholter.analysis.wave_intervals.obstacles import MEASURED, OBSTACLES, error_bounds, obstacles
from microholter.analysis.wave_intervals.result import NAMES, Intervals, MeanBeat, fridericia
from microholter.core.recording import Recording, Span

COARSEST_BOUND_UV = {"pr": 200, "qrs": 400, "qt": 200}
"""However tall the waves."""

_STRETCH_MINUTES = {5: 0.5, 60: 2, 360: 5, 2160: 15, np.inf: 60}
"""By the most minutes that a recording lasts."""
_MOST_BEATS = 48
_LONGEST_READ_SECONDS = 60
_LIKE_RR = 0.1
_LEAST_SHARE = 0.1
"""Of the stretches that show anything. An interval that fewer show is not the recording's."""


def measure_intervals(recording: Recording, analysis: Analysis, models: Path = MODEL_FOLDER) -> Intervals:
    """PR, QRS, QT and QTc of a recording, with their trend."""
    if analysis.waves is None or not analysis.length:
        return _unmeasured(Span(0, analysis.length), "no-trace")
    meter = _Meter(recording, analysis, models)
    trend = [meter.measure(stretch) for stretch in _stretches(analysis)]
    return replace(_most_typical(trend), trend=trend)


class _Meter:
    def __init__(self, recording: Recording, analysis: Analysis, models: Path) -> None:
        self._recording, self._analysis, self._models = recording, analysis, models
        self._obstacles = obstacles(recording, analysis, COARSEST_BOUND_UV)
        self._bounds_mv = error_bounds(recording, analysis.beats) / 1000
        self._usable = np.array(analysis.usable(), np.int64).reshape(-1, 2)
        self._gaps = np.array(spans.joined(analysis.gaps), np.int64).reshape(-1, 2)
        normal = analysis.classes == "N"
        joined = analysis.valid_intervals() & normal[:-1] & normal[1:]
        self._between_normals = 1 + np.flatnonzero(joined[:-1] & joined[1:])

    def measure(self, stretch: Span) -> Intervals:
        beats, rate = self._analysis.beats, self._analysis.rate
        chosen = self._between_normals[slice(*np.searchsorted(self._between_normals, np.searchsorted(beats, stretch)))]
        if len(chosen := self._least_hindered(chosen)) < FEWEST_BEATS:
            return _unmeasured(stretch, self._why_few(stretch))
        barred = zip(MEASURED, self._obstacles[chosen[0]], strict=True)
        reasons = {name: OBSTACLES[index] for name, index in barred if index}
        if len(reasons) == len(MEASURED):
            return _without(Intervals(*stretch), reasons)
        chosen, seconds = _alike(beats, self._closest(self._commonest_shape(chosen)), rate)
        if (cycle := mean_cycle(self._recording, beats[chosen], seconds)) is None:
            return _unmeasured(stretch, self._why_few(stretch))
        beat, objections = marked(cycle, float(self._bounds_mv[chosen].mean()), self._models)
        for name, objection in zip(MEASURED, objections, strict=True):
            # Every interval rests on the onset of the QRS.
            if reason := objections[1] or objection:
                reasons.setdefault(name, reason)
        pr, qrs, qt, qtc = _between(beat, 1000 * seconds)
        return _without(Intervals(*stretch, cycle.beats, 1000 * seconds, pr, qrs, qt, qtc, mean_beat=beat), reasons)

    def _least_hindered(self, chosen: NDArray[np.intp]) -> NDArray[np.intp]:
        """Those that share the fewest obstacles, if they are enough."""
        kinds, which, counts = np.unique(self._obstacles[chosen], axis=0, return_inverse=True, return_counts=True)
        order = np.lexsort((-counts, np.count_nonzero(kinds, axis=1), counts < FEWEST_BEATS))
        return chosen[which.ravel() == order[0]] if len(order) else chosen

    def _commonest_shape(self, chosen: NDArray[np.intp]) -> NDArray[np.intp]:
        groups = self._analysis.groups[chosen] + 1
        alike = chosen[groups == np.bincount(groups).argmax()]
        return alike if len(alike) >= FEWEST_BEATS else chosen

    def _closest(self, chosen: NDArray[np.intp]) -> NDArray[np.intp]:
        """As many as lie close together, nearest the middle. Only their part of the trace has to be decoded."""
        samples = self._analysis.beats[chosen]
        ends = np.searchsorted(samples, samples + _LONGEST_READ_SECONDS * self._analysis.rate)
        counts = np.minimum(ends - np.arange(len(chosen)), _MOST_BEATS)
        best = np.flatnonzero(counts == counts.max())
        first = best[len(best) // 2]
        return chosen[first : first + counts[first]]

    def _why_few(self, stretch: Span) -> str:
        usable, gaps = (int(np.diff(rows.clip(*stretch)).sum()) for rows in (self._usable, self._gaps))
        times = {"few-beats": usable, "no-trace": gaps, "noise": stretch.stop - stretch.start - usable - gaps}
        return max(times, key=times.__getitem__)


def _stretches(analysis: Analysis) -> list[Span]:
    """A short rest at the end joins the last."""
    minute = 60 * analysis.rate
    size = next(round(each * minute) for most, each in _STRETCH_MINUTES.items() if analysis.length <= most * minute)
    starts = list(range(0, max(1, analysis.length - size // 2), size))
    return list(map(Span, starts, [*starts[1:], analysis.length]))


def _alike(beats: NDArray[np.int64], chosen: NDArray[np.intp], rate: float) -> tuple[NDArray[np.intp], float]:
    """Those whose interval from the beat before is near the usual one, or else the nearest half; and its mean."""
    seconds = (beats[chosen] - beats[chosen - 1]) / rate
    distances = np.abs(seconds / np.median(seconds) - 1)
    enough = min(len(chosen), max(FEWEST_BEATS, len(chosen) // 2))
    near = distances <= max(_LIKE_RR, np.sort(distances)[enough - 1])
    return chosen[near], float(seconds[near].mean())


def _between(beat: MeanBeat, rr: float) -> list[float | None]:
    """Each of NAMES."""
    if beat.qrs is None:
        return [None] * len(NAMES)
    onset, ms = beat.qrs[ONSET], 1000 / beat.rate
    pr = (onset - beat.p[ONSET]) * ms if beat.p else None
    qt = (beat.t[END] - onset) * ms if beat.t else None
    return [pr, (beat.qrs[END] - onset) * ms, qt, fridericia(qt, rr) if qt else None]


def _most_typical(trend: list[Intervals]) -> Intervals:
    """The stretch that lies nearest the medians, so that the figures and the beat that is drawn agree."""
    values = np.array([[getattr(each, name) for name in NAMES] for each in trend], float)
    known = np.isfinite(values)
    shown = known.sum(axis=0) >= max(1, _LEAST_SHARE * known.any(axis=1).sum())
    distances = np.abs(values[:, shown] - np.nanmedian(values[:, shown], axis=0))
    lacks_a_beat = [each.mean_beat is None for each in trend]
    best = trend[np.lexsort((lacks_a_beat, np.nansum(distances, axis=1), np.isnan(distances).sum(axis=1)))[0]]
    commonest = {
        name: Counter(each.reasons[name] for each in trend if name in each.reasons).most_common(1)[0][0]
        for name, is_shown in zip(NAMES, shown, strict=True)
        if not is_shown
    }
    return _without(best, {**best.reasons, **commonest})


def _without(found: Intervals, reasons: dict[str, str]) -> Intervals:
    """Less the numbers that `reasons` names, and the marks that served only them."""
    reasons = {**reasons, "qtc": reasons["qt"]} if "qt" in reasons else reasons
    pr, qrs, qt, qtc = (None if name in reasons else getattr(found, name) for name in NAMES)
    beat = found.mean_beat
    if beat:
        marks = (beat.p if pr else None), (beat.qrs if pr or qrs or qt else None), (beat.t if qt else None)
        beat = MeanBeat(beat.millivolts, beat.rate, *marks)
    ordered = {name: reasons[name] for name in NAMES if name in reasons}
    return replace(found, pr=pr, qrs=qrs, qt=qt, qtc=qtc, reasons=ordered, mean_beat=beat)


def _unmeasured(stretch: Span, reason: str) -> Intervals:
    return Intervals(*stretch, reasons=dict.fromkeys(NAMES, reason))
