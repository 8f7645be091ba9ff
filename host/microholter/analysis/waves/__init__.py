"""The one stage that reads the trace. Quality, classes, rhythms and intervals all rest on what it finds."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.analysis.layers import MODEL_FOLDER, Floats, weights
from microholter.analysis.result import Waves
from microholter.analysis.waves.bounds import beats_of, bounds_of
from microholter.analysis.waves.network import (
    FLUTTER,
    HEIGHT,
    HUM,
    QRS,
    RATE,
    SAMPLE_ODDS,
    STEP,
    STEP_ODDS,
    STEPS_A_SECOND,
    WAVE,
    P,
    T,
    channels_of,
    features_of,
    wave_odds,
)
from microholter.core.ecg import runs
from microholter.core.recording import Recording, Span

NO_TRACE_MV = 1.0
"""Beyond this error bound only the beats are of use, as when a recorder that runs out of space gives the trace up."""

_CHUNK_SECONDS = 900
_MARGIN_SECONDS = 48
_PASS_SECONDS = 170
"""The network takes this much at once, which stays in the processor's cache."""
_REACH_SECONDS = 8
_SURE, _NEVER = 4, -20
_CLASSIC_BOUND_MV = 0.05
"""Classic AZTEC promises nothing, but is about this far off."""


@dataclass(frozen=True)
class Reading:
    """Positions are samples of the recording."""

    rate: int
    waves: Waves
    beats: NDArray[np.float64]
    """Also the unlikely ones, and between samples."""
    cues: Floats
    """A row of `bounds.CUES` for each."""
    odds: Floats
    """A row of `network.STEP_ODDS` for each step, with NaN where there is no trace."""
    levels: Floats
    """For each step, in mV: the least and the most without wander, the hum, the beats' height, and the level."""

    def steps_of(self, span: Span) -> slice:
        return slice(span.start * STEPS_A_SECOND // self.rate, -(-span.stop * STEPS_A_SECOND // self.rate))

    def likeliest(self, odds: Floats, cost: float) -> list[Span]:
        """The stretches in which a state holds, given its log-odds in each step and the cost of each change."""
        steps = runs(spans.likeliest(np.nan_to_num(odds, nan=-0.1).clip(-_SURE, _SURE), cost))
        return [Span(*edges) for edges in (steps * self.rate // STEPS_A_SECOND).tolist()]


def delineate(millivolts: NDArray[np.floating], rate: int, models: Path = MODEL_FOLDER) -> Waves:
    """The waves of a stretch of one lead, with NaN in its gaps."""
    values = np.asarray(millivolts, np.float32)
    exact = np.zeros(-(-len(values) // rate), np.float32)
    return _read(lambda start, stop: values[start:stop], len(values), rate, exact, models, None).waves


def read(recording: Recording, models: Path = MODEL_FOLDER, progress: Callable[[float], None] | None = None) -> Reading:
    return _read(recording.millivolts, recording.length, recording.rate, error_bounds(recording), models, progress)


def error_bounds(recording: Recording) -> Floats:
    """In mV, for each second."""
    rate = recording.rate
    bounds = np.zeros(max(1, -(-recording.length // rate)), np.float32)
    for start, stop, microvolts in recording.bounds:
        bounds[start // rate : -(-stop // rate)] = _CLASSIC_BOUND_MV if microvolts is None else microvolts / 1000
    return bounds


def _read(
    millivolts: Callable[[int, int], Floats],
    length: int,
    rate: int,
    bounds: Floats,
    models: Path,
    progress: Callable[[float], None] | None,
) -> Reading:
    parts, seconds = [], len(bounds)
    for start in range(0, seconds, _CHUNK_SECONDS):
        first, stop = max(0, start - _MARGIN_SECONDS), min(seconds, start + _CHUNK_SECONDS + _MARGIN_SECONDS)
        trace = millivolts(first * rate, min(length, stop * rate))
        channels = channels_of(trace, rate, bounds[first:stop])
        channels[np.repeat(bounds[first:stop] > NO_TRACE_MV, RATE)] = 0
        own = slice(start - first, min(seconds, start + _CHUNK_SECONDS) - first)
        fine, slow = _odds(channels, own, models)
        *waves, beats, cues = _findings(fine, channels[:, WAVE], own)
        steps = slice(own.start * STEPS_A_SECOND, own.stop * STEPS_A_SECOND)
        places = [((each / RATE + first) * rate).clip(0, length - 1) for each in (*waves, beats)]
        parts.append([*places, cues, slow[steps], _levels(channels, trace, rate)[steps]])
        if progress:
            progress(stop / seconds)
    *waves, beats, cues, odds, levels = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Reading(rate, Waves(*(np.rint(each).astype(np.int64) for each in waves)), beats, cues, odds, levels)


def _levels(channels: Floats, trace: Floats, rate: int) -> Floats:
    wave, hum, height = (channels[:, channel].reshape(-1, STEP) for channel in (WAVE, HUM, HEIGHT))
    level = np.append(trace, np.nan).take(np.arange(len(wave)) * rate // STEPS_A_SECOND, mode="clip")
    return np.stack([wave.min(1), wave.max(1), hum.mean(1), height[:, 0], np.nan_to_num(level)], 1, dtype=np.float32)


def _odds(channels: Floats, own: slice, models: Path) -> tuple[Floats, Floats]:
    """For the `own` seconds, and one more either way so that a wave at the seam is whole."""
    features = np.pad(features_of(channels), [(RATE, RATE), (0, 0)])
    fine = np.full((len(channels), len(SAMPLE_ODDS)), _NEVER, np.float32)
    slow = np.full((len(channels) // STEP, len(STEP_ODDS)), np.nan, np.float32)
    end = min(own.stop + 1, len(channels) // RATE)
    for start in range(max(0, own.start - 1), end, _PASS_SECONDS):
        first, stop = max(0, start + 1 - _REACH_SECONDS), min(end, start + _PASS_SECONDS)
        found = _mean_odds(features[None, first * RATE : (stop + 1 + _REACH_SECONDS) * RATE], models)
        for whole, part, rate in zip((fine, slow), found, (RATE, STEPS_A_SECOND), strict=True):
            whole[start * rate : stop * rate] = part[0, (start + 1 - first) * rate : (stop + 1 - first) * rate]
    absent = channels[:, HEIGHT] == 0
    fine[absent], slow[absent.reshape(-1, STEP).mean(1) > 0.5] = _NEVER, np.nan
    return fine, slow


def _mean_odds(features: Floats, models: Path) -> tuple[Floats, Floats]:
    """Of two fits. The hardened one also met distorted patients, and errs in other places."""
    fine, slow = wave_odds(weights("waves", models), features)
    hardened_fine, hardened_slow = wave_odds(weights("hardened", models), features)
    # The distortions garble flutter's small waves, so that it takes some sinus tachycardias for them.
    hardened_slow[..., FLUTTER] = slow[..., FLUTTER]
    return (fine + hardened_fine) / 2, (slow + hardened_slow) / 2


def _findings(odds: Floats, wave: Floats, own: slice) -> list[NDArray[Any]]:
    def is_own(places: NDArray[np.floating]) -> NDArray[np.bool_]:
        return np.asarray((places >= own.start * RATE) & (places < own.stop * RATE))

    waves = [bounds_of(odds, wave, kind) for kind in (P, QRS, T)]
    beats, cues = beats_of(odds)
    return [*(rows[is_own(rows[:, 1])] for rows in waves), beats[is_own(beats)], cues[is_own(beats)]]
