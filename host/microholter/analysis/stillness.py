"""A stretch without a clean beat is a pause as far as it is the heart's, and unusable from there on."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from microholter.analysis import spans
from microholter.analysis.quality import CALM_SHARE
from microholter.analysis.rhythms import OPEN_PAUSE_SECONDS, PAUSE_SECONDS
from microholter.analysis.waves import Reading, error_bounds
from microholter.analysis.waves.bounds import POSSIBLE_BEAT, SURENESS, has_qrs
from microholter.analysis.waves.network import STEPS_A_SECOND
from microholter.core.recording import Recording, Span

_BEAT_SECONDS = (0.2, 0.6)
"""What belongs to a beat, before its mark and after it."""
_SUSPECT_SECONDS = 1.5
_LONG_STILLNESS_SECONDS = 25
_FLAT_MV = 0.02
_WANDER_MV = 0.12
_FAR_MV = 0.6
_BEFORE_SECONDS = 20
_RECENT_BEATS = 8


def unusable_of(
    recording: Recording, reading: Reading, noise: list[Span], beats: NDArray[np.int64], whole: list[Span]
) -> list[Span]:
    """The noise, and each stretch of `whole` without clean `beats` as far as it cannot be taken for a pause."""
    judge = _Judge(recording, reading, noise)
    judged = [each for span in whole for each in judge.beatless(span, beats[slice(*np.searchsorted(beats, span))])]
    kept = spans.without(noise, [Span(still.start, spoiled) for still, spoiled in judged])
    return spans.joined([*kept, *(Span(spoiled, still.stop) for still, spoiled in judged)])


class _Judge:
    def __init__(self, recording: Recording, reading: Reading, noise: list[Span]) -> None:
        self._reading, self._rate = reading, reading.rate
        self._possible = reading.beats[(reading.cues[:, SURENESS] > POSSIBLE_BEAT) & has_qrs(reading.cues)]
        # A flat line may stand for any beat that is less than twice as tall as the error bound.
        marked = recording.beats
        _, _, _, heights, _ = reading.levels[marked * STEPS_A_SECOND // self._rate].T
        self._flattened = marked[2 * error_bounds(recording)[marked // self._rate] > heights]
        self._noise_starts, self._noise_stops = np.array([*noise, (np.inf, np.inf)]).T

    def beatless(self, span: Span, beats: NDArray[np.int64]) -> Iterator[tuple[Span, int]]:
        """Each long stretch without one of the span's clean `beats`, and the sample from which it is unusable."""
        rate, marks = self._rate, beats.tolist()
        before, after = (round(seconds * rate) for seconds in _BEAT_SECONDS)
        if starts_late := not marks or marks[0] - span.start >= OPEN_PAUSE_SECONDS * rate:
            yield Span(span.start, marks[0] - before if marks else span.stop), span.start
        for index in np.flatnonzero(np.diff(marks, append=span.stop) >= _SUSPECT_SECONDS * rate):
            beat, is_last = marks[index], index == len(marks) - 1
            still = Span(beat + after, span.stop if is_last else marks[index + 1] - before)
            # A lone beat that follows no ECG may be none.
            is_lone = (index == 0 and starts_late) or self._noise_from(beat - _SUSPECT_SECONDS * rate) < beat
            spoiled = still.start if is_lone else self._spoiled_from(still)
            seconds = (spoiled - beat) / rate
            is_cut_short = spoiled < still.stop and seconds < OPEN_PAUSE_SECONDS
            # A flat line that lasts is mostly padding or a lead that came off, unless the heart was already failing.
            was_pausing = np.any(np.diff(marks[max(0, index - _RECENT_BEATS) : index + 1]) >= PAUSE_SECONDS * rate)
            may_be_dead = (is_last or seconds >= _LONG_STILLNESS_SECONDS) and not was_pausing
            is_dead = may_be_dead and self._is_flat(Span(still.start, spoiled))
            yield still, still.start if is_dead or is_cut_short else spoiled

    def _noise_from(self, sample: float) -> float:
        """The start of the noise that holds the sample, or of the next."""
        return float(self._noise_starts[np.searchsorted(self._noise_stops, sample, side="right")])

    def _spoiled_from(self, still: Span) -> int:
        """By a loose lead, noise or a possible beat. The network cannot tell calm from a dead input, so calm stands."""
        levels, steps = self._reading.levels, self._reading.steps_of(still)
        low, high, hum, _, level = levels[steps].T
        earlier = levels[max(0, steps.start - _BEFORE_SECONDS * STEPS_A_SECOND) : steps.start + 1]
        _, _, usual_hum, _, baseline = np.median(earlier, axis=0)
        height = np.percentile(earlier[:, 1] - earlier[:, 0], 95)
        is_loose = (hum > 3 * usual_hum + _FLAT_MV) | (abs(level - baseline) > _FAR_MV)

        def first(is_over: NDArray[np.bool_]) -> int:
            return still.start + int(is_over.argmax()) * self._rate // STEPS_A_SECOND if is_over.any() else still.stop

        stirred = first(high - low > CALM_SHARE * height)
        loose = first(ndimage.binary_opening(is_loose, np.ones(STEPS_A_SECOND)))
        unmarked = self._possible[slice(*np.searchsorted(self._possible, [stirred, still.stop]))]
        flattened = self._flattened[slice(*np.searchsorted(self._flattened, still))]
        return int(min(loose, max(stirred, self._noise_from(stirred)), *unmarked[:1], *flattened[:1]))

    def _is_flat(self, still: Span) -> bool:
        """A living body shows P waves or wander in most of a stillness."""
        levels = self._reading.levels[self._reading.steps_of(still)]
        if len(levels) < (OPEN_PAUSE_SECONDS - 1) * STEPS_A_SECOND:
            return False
        wander = np.ptp(np.percentile(levels[:, -1], [10, 90]))
        parts = np.array_split(levels[:, :2], max(1, len(levels) // (3 * STEPS_A_SECOND)))
        return bool(wander < _WANDER_MV and np.median([np.ptp(part) for part in parts]) < _FLAT_MV)
