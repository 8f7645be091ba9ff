"""Finds the waves of a mean beat, and says which of them are too doubtful to measure from."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.wave_intervals.beat_by_beat import END, NONE, ONSET, PEAK, waves_of
from microholter.analysis.wave_intervals.cycle import RATE, Cycle
from microholter.analysis.wave_intervals.result import Bounds, MeanBeat

# Each is for P, QRS and T. The last two are shares of the wave's own height.
LEAST_HEIGHT_MV = (0.02, 0.1, 0.04)
MOST_STANDARD_ERROR = (0.2, 0.1, 0.15)
COARSEST_BOUND = (1, 0.25, 0.5)

_SMALL_WAVE_MV = 0.08
"""Where a wave is missing, noise or the error bound is blamed if it could hide one of this height."""
_REPEATED_SECONDS = 8
_AGREEMENT_MS = 30
_USED_BOUNDS = ([ONSET], [ONSET, END], [END])


def marked(cycle: Cycle, bound_mv: float, models: Path) -> tuple[MeanBeat, list[str]]:
    """The cycle with its marks; and for each of P, QRS and T, a key of REASONS or nothing."""
    waves = _plain_waves(cycle, models)
    objections = [_objection(cycle, bound_mv, index, wave) for index, wave in enumerate(waves)]
    size, found = len(cycle.millivolts), [wave for wave in waves if wave is not None]
    # A long QT or PR reaches across the seam, so the cycle is turned until its waves are whole.
    first = 0
    if found and (found[0][ONSET] < 0 or found[-1][END] >= size):
        first = (found[0][ONSET] + found[-1][END] + 1 - size) // 2
    level = np.median(cycle.millivolts) if waves[1] is None else cycle.millivolts[waves[1][ONSET] % size]
    p, qrs, t = (None if wave is None else _bounds(wave - first) for wave in waves)
    return MeanBeat(np.roll(cycle.millivolts, -first) - level, RATE, p, qrs, t), objections


def _plain_waves(cycle: Cycle, models: Path) -> list[NDArray[np.int64] | None]:
    """A wave is plain if the network bounds it alike when the beat is turned upside down."""
    upright, inverted = (_waves_in(sign * cycle.millivolts, cycle.mark, models) for sign in (1, -1))
    plain: list[NDArray[np.int64] | None] = []
    for one, other, used in zip(upright, inverted, _USED_BOUNDS, strict=True):
        if one is None or other is None or np.abs(one - other)[used].max() > _AGREEMENT_MS * RATE / 1000:
            plain.append(None)
        else:
            plain.append((one + other) // 2)
    p, _, t = plain
    if p is not None and t is not None and t[END] - p[ONSET] >= len(cycle.millivolts):
        # T runs into the next P, which hides the end of one and the onset of the other.
        plain[0] = plain[2] = None
    return plain


def _waves_in(millivolts: NDArray[np.float32], mark: int, models: Path) -> list[NDArray[np.int64] | None]:
    """The network needs a few seconds of ECG, so it is shown the cycle again and again."""
    from microholter.analysis.waves import delineate

    size = len(millivolts)
    each_side = -(-_REPEATED_SECONDS * RATE // (2 * size))
    found = delineate(np.tile(millivolts, 2 * each_side + 1), RATE, models)
    middle = each_side * size
    own = [None if row[ONSET] == NONE else row - middle for (row,) in waves_of(np.array([middle + mark]), found, RATE)]
    if np.count_nonzero((found.t[:, PEAK] - middle - mark) // size == 0) > 1:
        own[2] = None
    return own


def _objection(cycle: Cycle, bound_mv: float, index: int, wave: NDArray[np.int64] | None) -> str:
    places = np.arange(len(cycle.millivolts)) if wave is None else np.arange(wave[ONSET], wave[END] + 1)
    height = float(np.ptp(cycle.millivolts.take(places, mode="wrap")))
    is_missing = wave is None or height < LEAST_HEIGHT_MV[index]
    height = _SMALL_WAVE_MV if is_missing else height
    errors = cycle.standard_error.take(places, mode="wrap")
    error = np.median(errors) if wave is None else np.sqrt(np.mean(errors**2))
    if error > MOST_STANDARD_ERROR[index] * height:
        return "noise"
    if bound_mv > (_SMALL_WAVE_MV if is_missing else COARSEST_BOUND[index] * height):
        return "error-bound"
    return "no-wave" if is_missing else ""


def _bounds(wave: NDArray[np.int64]) -> Bounds:
    return int(wave[ONSET]), int(wave[PEAK]), int(wave[END])
