"""Where a trace is unusable: in noise that could hide a beat, and where a stillness is not the heart's."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from microholter.analysis import spans
from microholter.analysis.rhythms import OPEN_PAUSE_SECONDS
from microholter.analysis.waves import NO_TRACE_MV, Reading
from microholter.analysis.waves.bounds import SURENESS, has_qrs
from microholter.analysis.waves.network import NOISE, STEPS_A_SECOND, VENTRICULAR_RHYTHM
from microholter.core.recording import Recording, Span

# In log-odds. A finding in noise costs more than a clean moment that is put aside.
_NOISE_LEANING, _CALM_LEANING, _NOISE_COST = 3.0, -1.0, 6.0
_BEAT_SECONDS = (0.2, 0.6)
"""What belongs to a beat, before its mark and after it."""
_SUSPECT_SECONDS = 1.5
_LONG_STILLNESS_SECONDS = 25
_POSSIBLE_BEAT = 0.3
_CALM_SHARE = 0.35
_FLAT_MV = 0.02
_WANDER_MV = 0.12
_FAR_MV = 0.6
_BEFORE_SECONDS = 20


def noise_of(recording: Recording, reading: Reading) -> list[Span]:
    """A ventricular rhythm is never put aside. Where the trace was given up, the recorder's own view stands."""
    low, high, _, height, _ = reading.levels.T
    is_active = ndimage.maximum_filter1d(high - low > _CALM_SHARE * height, STEPS_A_SECOND + 1)
    odds = np.minimum(
        reading.odds[:, NOISE] + np.where(is_active, _NOISE_LEANING, _CALM_LEANING),
        -2 * reading.odds[:, VENTRICULAR_RHYTHM],
    )
    noted = spans.within(recording.noise, traceless(recording))
    return spans.joined([*reading.likeliest(odds, _NOISE_COST), *noted])


def traceless(recording: Recording) -> list[Span]:
    return spans.joined(
        Span(start, stop) for start, stop, bound in recording.bounds if (bound or 0) > 1000 * NO_TRACE_MV
    )


def unusable_of(reading: Reading, noise: list[Span], beats: NDArray[np.int64], whole: list[Span]) -> list[Span]:
    """The noise, and each stretch without clean `beats` as far as it cannot be taken for a pause."""
    judged = list(_beatless(reading, noise, beats, whole))
    kept = spans.without(noise, [Span(still.start, spoiled) for still, spoiled in judged])
    return spans.joined([*kept, *(Span(spoiled, still.stop) for still, spoiled in judged)])


def _beatless(
    reading: Reading, noise: list[Span], beats: NDArray[np.int64], whole: list[Span]
) -> Iterator[tuple[Span, int]]:
    """Each long stretch without a clean beat, and the sample from which it is unusable."""
    rate = reading.rate
    before, after = (round(seconds * rate) for seconds in _BEAT_SECONDS)
    possible = reading.beats[(reading.cues[:, SURENESS] > _POSSIBLE_BEAT) & has_qrs(reading.cues)]
    noise_starts, noise_stops = np.array([*noise, (np.inf, np.inf)]).T
    for start, stop in whole:
        own = beats[slice(*np.searchsorted(beats, [start, stop]))].tolist()
        if starts_late := not own or own[0] - start >= OPEN_PAUSE_SECONDS * rate:
            yield Span(start, own[0] - before if own else stop), start
        for index in np.flatnonzero(np.diff(own, append=stop) >= _SUSPECT_SECONDS * rate):
            is_last = index == len(own) - 1
            still = Span(own[index] + after, stop if is_last else own[index + 1] - before)
            # The network cannot tell a flat trace from a dead input, so a calm one after a beat is not left to it.
            calm, connected = _calm_until(reading, still)
            noisy = max(calm, noise_starts[np.searchsorted(noise_stops, calm, side="right")])
            after_noise = noise_starts[np.searchsorted(noise_stops, own[index] - _SUSPECT_SECONDS * rate)] < own[index]
            if after_noise or (index == 0 and starts_late):
                # A lone beat that follows no ECG may be none.
                noisy = still.start
            unmarked = possible[slice(*np.searchsorted(possible, [calm, still.stop]))]
            spoiled = int(min(connected, noisy, *unmarked[:1]))
            seconds = (spoiled - own[index]) / rate
            is_cut_short = spoiled < still.stop and seconds < OPEN_PAUSE_SECONDS
            is_dead = (is_last or seconds >= _LONG_STILLNESS_SECONDS) and _is_flat(reading, Span(still.start, spoiled))
            yield still, still.start if is_dead or is_cut_short else spoiled


def _calm_until(reading: Reading, still: Span) -> tuple[int, int]:
    """Until when the trace holds nothing like a beat, and until when it neither hums anew nor goes to a rail."""
    steps = reading.steps_of(still)
    low, high, hum, _, level = reading.levels[steps].T
    earlier = reading.levels[max(0, steps.start - _BEFORE_SECONDS * STEPS_A_SECOND) : steps.start + 1]
    _, _, usual_hum, _, baseline = np.median(earlier, axis=0)
    height = np.percentile(earlier[:, 1] - earlier[:, 0], 95)
    is_loose = (hum > 3 * usual_hum + _FLAT_MV) | (abs(level - baseline) > _FAR_MV)

    def until(is_over: NDArray[np.bool_]) -> int:
        return still.start + int(is_over.argmax()) * reading.rate // STEPS_A_SECOND if is_over.any() else still.stop

    return until(high - low > _CALM_SHARE * height), until(ndimage.binary_opening(is_loose, np.ones(STEPS_A_SECOND)))


def _is_flat(reading: Reading, still: Span) -> bool:
    """A living body shows P waves or wander in most of a stillness."""
    levels = reading.levels[reading.steps_of(still)]
    if len(levels) < (OPEN_PAUSE_SECONDS - 1) * STEPS_A_SECOND:
        return False
    wander = np.ptp(np.percentile(levels[:, -1], [10, 90]))
    parts = np.array_split(levels[:, :2], max(1, len(levels) // (3 * STEPS_A_SECOND)))
    return bool(wander < _WANDER_MV and np.median([np.ptp(part) for part in parts]) < _FLAT_MV)
