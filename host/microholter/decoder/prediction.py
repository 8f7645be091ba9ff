"""Works out the beats' share of a block's signal, from its template."""

import numpy as np
from numpy.typing import NDArray

from microholter.decoder.notes import FARTHEST_SHIFT, P_WAVE, T_WAVE, Notes


def prediction(notes: Notes, samples: int, rate: int) -> NDArray[np.int64] | int:
    """What the firmware subtracted from the block's samples."""
    if notes.template is None:
        return 0
    slopes = np.zeros(samples, np.int64)
    lags = np.zeros(samples, np.uint8)  # sixteenths of a sample
    length, peak = len(notes.template), rate // 4
    qrs_start, qrs_end = peak - rate * 3 // 50, peak + rate * 2 // 25
    lead = peak - notes.is_zoned * FARTHEST_SHIFT // 16
    previous = None
    for offset, _, withheld in notes.beats:
        if withheld is not None:
            whole, lag = divmod(-notes.shifts.get(offset, 0), 16)
            origin = offset - peak + whole
            onset = max(offset - lead, 0, 0 if previous is None else (offset + previous) >> 1)
            if withheld:  # the beat before ends at the onset all the same
                slopes[onset : max(origin + length, 0)] = 0
            start = max(onset, origin + qrs_start) if withheld & P_WAVE else onset
            stop = min(origin + (qrs_end if withheld & T_WAVE else length), samples)
            if start < stop:
                slopes[start:stop] = notes.template[start - origin : stop - origin]
                lags[start:stop] = lag
        previous = offset
    levels = np.cumsum(slopes)
    if notes.shifts:
        slopes *= lags
        slopes += 8
        slopes >>= 4
        levels -= slopes
    return levels
