"""Settles which beats there are, between the recorder's marks and those that the waves show."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.layers import Floats
from microholter.analysis.spans import nearest
from microholter.analysis.waves import Reading
from microholter.analysis.waves.bounds import CUES, SURENESS
from microholter.analysis.waves.network import STEPS_A_SECOND, VENTRICULAR_RHYTHM
from microholter.core.recording import Recording

_SAME_BEAT_SECONDS = 0.13
_SURE_ALONE = 0.45
_SURE_WITH_SUPPORT = 0.15


class Marks(NamedTuple):
    samples: NDArray[np.int64]
    seconds: NDArray[np.float64]
    """The same point of like beats, finer than a sample."""
    cues: Floats
    """What the waves say of each beat, then of the step that it lies in, and whether the recorder marked it."""

    def chosen(self, which: NDArray[np.intp] | NDArray[np.bool_]) -> "Marks":
        return Marks(self.samples[which], self.seconds[which], self.cues[which])


def agreed_marks(recording: Recording, reading: Reading) -> Marks:
    """The recorder misses beats in a fast run, and marks a runner's steps. Where there is no trace, its marks stand."""
    rate, recorded = recording.rate, recording.beats
    is_marked = nearest(recorded, reading.beats, _SAME_BEAT_SECONDS * rate) >= 0
    # The waves of a ventricular tachycardia are so round that no point of them is surely the mark.
    in_run = reading.odds[(reading.beats * STEPS_A_SECOND // rate).astype(np.intp), VENTRICULAR_RHYTHM] > 0
    found = reading.beats[reading.cues[:, SURENESS] > np.where(is_marked | in_run, _SURE_WITH_SUPPORT, _SURE_ALONE)]
    unseen = np.isnan(reading.odds[recorded * STEPS_A_SECOND // rate, 0])
    unseen &= nearest(found, recorded, _SAME_BEAT_SECONDS * rate) < 0
    return marks_at(np.union1d(np.rint(found).astype(np.int64), recorded[unseen]), recording, reading)


def marks_at(samples: NDArray[np.int64], recording: Recording, reading: Reading) -> Marks:
    rate = recording.rate
    index = nearest(reading.beats, samples, _SAME_BEAT_SECONDS * rate)
    places = np.where(index < 0, samples, np.append(reading.beats, 0)[index])
    own = np.vstack([reading.cues, np.zeros(len(CUES), np.float32)])[index]
    around = np.nan_to_num(reading.odds[samples * STEPS_A_SECOND // rate])
    is_marked = nearest(recording.beats, samples, _SAME_BEAT_SECONDS * rate) >= 0
    return Marks(samples, places / rate, np.column_stack([own, around, is_marked]))
