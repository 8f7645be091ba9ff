"""Where a trace holds noise that could hide a beat, or was not stored at all."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from microholter.analysis import spans
from microholter.analysis.layers import Floats
from microholter.analysis.waves import NO_TRACE_MV, Reading
from microholter.analysis.waves.bounds import POSSIBLE_BEAT, SURENESS
from microholter.analysis.waves.network import NOISE, STEPS_A_SECOND, VENTRICULAR_RHYTHM
from microholter.core.recording import Recording, Span

# In log-odds. A finding in noise costs more than a clean moment that is put aside.
_NOISE_LEANING, _NOISE_COST = 0.8, 8.0
_MOST_WHEN_CALM = -0.2
_DISPUTE_SAY = 5.0
_MUCH_DISPUTED = 0.33
_DISPUTE_SECONDS = 8
_SAME_BEAT_SECONDS = 0.1
CALM_SHARE = 0.35
"""Of the beats' height; a smaller swing could not be one of them."""


def noise_of(recording: Recording, reading: Reading) -> list[Span]:
    """A ventricular rhythm is never put aside. Where the trace was given up, the recorder's own view stands."""
    low, high, _, height, _ = reading.levels.T
    is_active = ndimage.maximum_filter1d(high - low > CALM_SHARE * height, STEPS_A_SECOND + 1)
    said = reading.odds[:, NOISE]
    # What a calm trace means is for `stillness` to judge.
    odds = np.where(
        is_active,
        said + _NOISE_LEANING + _DISPUTE_SAY * _disputed(recording, reading),
        said.clip(None, _MOST_WHEN_CALM),
    )
    odds = np.minimum(odds, -2 * reading.odds[:, VENTRICULAR_RHYTHM])
    noted = spans.within(recording.noise, traceless(recording))
    return spans.joined([*reading.likeliest(odds, _NOISE_COST), *noted])


def _disputed(recording: Recording, reading: Reading) -> Floats:
    """From 0 to 1 for each step, by the share of beats nearby that the recorder or the network finds, but not both."""
    rate, seen = reading.rate, reading.beats[reading.cues[:, SURENESS] > POSSIBLE_BEAT]
    missed, unseen = (
        these[spans.nearest(those, these, _SAME_BEAT_SECONDS * rate) < 0]
        for these, those in ((seen, recording.beats), (recording.beats, seen))
    )

    def nearby(*samples: NDArray[np.number]) -> Floats:
        steps = (np.concatenate(samples) * STEPS_A_SECOND // rate).astype(np.intp)
        counts = np.bincount(steps, minlength=len(reading.odds)).astype(np.float32)
        return np.asarray(ndimage.uniform_filter1d(counts, _DISPUTE_SECONDS * STEPS_A_SECOND + 1))

    return (nearby(missed, unseen) / (nearby(seen, unseen) + 1e-3) / _MUCH_DISPUTED).clip(0, 1)


def traceless(recording: Recording) -> list[Span]:
    return spans.joined(
        Span(start, stop) for start, stop, bound in recording.bounds if (bound or 0) > 1000 * NO_TRACE_MV
    )
