"""The network that reads the times of the beats alone, and what it is told of them."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.layers import Floats, Layers, Steps, block, weights

PACE_ODDS = FIBRILLATING, EARLY = range(2)
"""For each interval: that it is in atrial fibrillation, and that an S beat ends it."""

LONGEST_SECONDS = 3.0
"""A longer interval is a pause or hides beats, and says nothing about the atria."""

_WIDTH = 32
_SPACINGS = (1, 2, 4, 8, 16, 32, 3, 1)
_AT_ONCE = 1 << 14
_NEIGHBOURS = 5
_REACH = 12
_LONGEST_CYCLE = 9


def pace_odds(seconds: NDArray[np.floating], ventricular: NDArray[np.bool_], models: Path) -> Floats:
    """A row of PACE_ODDS for each interval. The arguments are those of `interval_features`."""
    odds, reach = np.empty((len(seconds), len(PACE_ODDS)), np.float32), sum(_SPACINGS) + 2 * _REACH
    for start in range(0, len(seconds), _AT_ONCE):
        near = slice(max(0, start - reach), start + _AT_ONCE + reach)
        found = pace_network(weights("pace", models), interval_features(seconds[near], ventricular[near])[None])
        odds[start : start + _AT_ONCE] = found[0, start - near.start :][:_AT_ONCE]
    return odds


def pace_network(layers: Layers, features: Steps) -> Steps:
    steps = layers.mixed("entry", features, _WIDTH)
    for index, spacing in enumerate(_SPACINGS):
        steps = block(layers, f"block{index}", steps, spacing=spacing)
    return layers.mixed("exit", steps, len(PACE_ODDS))


def interval_features(seconds: NDArray[np.floating], ventricular: NDArray[np.bool_]) -> Floats:
    """Features along a new last axis. Time runs along the first, and NaN stands for an interval that is not known.

    `ventricular` marks the intervals that a V beat ends, as far as the classes are known.
    """
    known = (seconds > 0) & (seconds < LONGEST_SECONDS)
    seconds = np.where(known, np.maximum(seconds, 0.15), np.nan).astype(np.float32)
    length = np.log(seconds)
    steps = [length - _earlier(length, lag) for lag in range(1, _NEIGHBOURS + 1)]
    # Ectopic beats repeat their coupling interval, so even among many of them each interval has a near twin.
    twin = np.fmin.reduce([np.abs(_earlier(step, -back)) for lag, step in enumerate(steps, 1) for back in (0, lag)])
    # An early beat and its pause often add up to two ordinary intervals, as does a missed beat.
    pair = np.log((seconds + _earlier(seconds, -1)) / 2)
    made_up = np.fmin(np.abs(pair - _earlier(length, 1)), np.abs(pair - _earlier(length, -2)))
    sizes = [_size(change) for change in (*steps[:4], twin, made_up)]
    columns = [known, ventricular & known, 2 * (length + 0.3), np.tanh(3 * steps[0]), np.tanh(3 * steps[1]), *sizes]
    columns += _memory(length, known)
    features: Floats = np.nan_to_num(np.stack(columns, axis=-1, dtype=np.float32), copy=False)
    return features


def _memory(length: Floats, known: NDArray[np.bool_]) -> list[Floats]:
    """The local autocorrelation at lags 1 to 3, and its extremes beyond. Breathing has one; fibrillation none."""
    mean = _local_sum(np.nan_to_num(length)) / np.maximum(_local_sum(known), 1)
    swing = np.asarray(np.nan_to_num(length - mean), np.float32)
    power = _local_sum(np.square(swing)) / 2 + np.float32(1e-3)
    alike = [_local_sum(swing * np.nan_to_num(_earlier(swing, lag))) / power for lag in range(1, _LONGEST_CYCLE + 1)]
    columns = *alike[:3], np.max(alike[3:], axis=0), np.min(alike[3:], axis=0)
    return [np.asarray(column * known, np.float32) for column in columns]


def _local_sum(values: NDArray[np.generic]) -> Floats:
    padding = [(_REACH + 1, _REACH)] + [(0, 0)] * (values.ndim - 1)
    sums = np.cumsum(np.pad(values, padding), axis=0, dtype=np.float64)
    return np.asarray(sums[2 * _REACH + 1 :] - sums[: len(values)], np.float32)


def _earlier(values: Floats, lag: int) -> Floats:
    moved = np.roll(values, lag, axis=0)
    moved[slice(lag) if lag >= 0 else slice(lag, None)] = np.nan
    return moved


def _size(change: Floats) -> Floats:
    """On a scale where a step of 1 % differs from one of 3 % about as much as 10 % from 20 %."""
    return np.log(np.abs(change) + np.float32(0.02)) + np.float32(2.6)
