"""Where a trace is unusable: in noise that could hide a beat, and where a stillness is not the heart's."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.analysis.rhythms import OPEN_PAUSE_SECONDS
from microholter.analysis.waves import NO_TRACE_MV, Reading
from microholter.analysis.waves.bounds import SURENESS
from microholter.analysis.waves.network import NOISE, STEPS_A_SECOND, VENTRICULAR_RHYTHM
from microholter.core.recording import Recording, Span

# In log-odds. A finding in noise costs more than a clean moment that is put aside.
_NOISE_LEANING, _NOISE_COST = 2.0, 6.0
_BEAT_SECONDS = (0.2, 0.6)
"""What belongs to a beat, before its mark and after it."""
_SUSPECT_SECONDS = 1.5
_SEEN_SECONDS = 2
_LONG_STILLNESS_SECONDS = 25
_POSSIBLE_BEAT = 0.3
_CALM_SHARE = 0.35
_FLAT_MV = 0.02


def noise_of(recording: Recording, reading: Reading) -> list[Span]:
    """A ventricular rhythm is never put aside. Where the trace was given up, the recorder's own view stands."""
    odds = np.minimum(reading.odds[:, NOISE] + _NOISE_LEANING, -2 * reading.odds[:, VENTRICULAR_RHYTHM])
    noted = spans.without(recording.noise, spans.without(recording.noise, traceless(recording)))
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
    possible = reading.beats[reading.cues[:, SURENESS] > _POSSIBLE_BEAT]
    noise_starts, noise_stops = np.array([*noise, (np.inf, np.inf)]).T
    for start, stop in whole:
        own = beats[slice(*np.searchsorted(beats, [start, stop]))].tolist()
        if not own or own[0] - start >= OPEN_PAUSE_SECONDS * rate:
            yield Span(start, own[0] - before if own else stop), start
        for index in np.flatnonzero(np.diff(own, append=stop) >= _SUSPECT_SECONDS * rate):
            is_last = index == len(own) - 1
            still = Span(own[index] + after, stop if is_last else own[index + 1] - before)
            noisy = noise_starts[np.searchsorted(noise_stops, still.start, side="right")]
            if own[index] + _SEEN_SECONDS * rate < noisy < still.stop:
                # Far from any beat a pause is no ECG to the network, so its verdict near the last one is carried on.
                calm = _calm_until(reading, still)
                noisy = max(calm, noise_starts[np.searchsorted(noise_stops, calm, side="right")])
            unmarked = possible[slice(*np.searchsorted(possible, still))]
            spoiled = int(min(still.stop, max(still.start, noisy), *unmarked[:1]))
            seconds = (spoiled - own[index]) / rate
            is_cut_short = spoiled < still.stop and seconds < OPEN_PAUSE_SECONDS
            is_dead = (is_last or seconds >= _LONG_STILLNESS_SECONDS) and _is_flat(reading, Span(still.start, spoiled))
            yield still, still.start if is_dead or is_cut_short else spoiled


def _calm_until(reading: Reading, still: Span) -> int:
    """As long as the trace holds nothing like a beat, and no more hum than it did."""
    first, stop = (edge * STEPS_A_SECOND // reading.rate for edge in still)
    low, high, hum, _ = reading.levels[first:stop].T
    _, _, usual_hum, height = np.median(reading.levels[max(0, first - 3 * STEPS_A_SECOND) : first + 1], axis=0)
    disturbed = np.flatnonzero((high - low > _CALM_SHARE * height) | (hum > 3 * usual_hum + 3 * _FLAT_MV))
    return still.start + int(disturbed[0]) * reading.rate // STEPS_A_SECOND if len(disturbed) else still.stop


def _is_flat(reading: Reading, still: Span) -> bool:
    """A living body shows P waves or wander in most of a stillness."""
    first, stop = (edge * STEPS_A_SECOND // reading.rate for edge in still)
    levels = reading.levels[first:stop, :2]
    if len(levels) < (OPEN_PAUSE_SECONDS - 1) * STEPS_A_SECOND:
        return False
    parts = np.array_split(levels, max(1, len(levels) // (3 * STEPS_A_SECOND)))
    return bool(np.median([np.ptp(part) for part in parts]) < _FLAT_MV)
