"""What the beats' times say. Intervals are held as logarithms of seconds, so that a difference is a ratio."""

import numpy as np

from microholter.analysis.beats.series import (
    Columns,
    Mask,
    Values,
    around,
    lagged,
    log,
    nearby_mean,
    or_else,
    quantiles,
    running_median,
    soft,
)
from microholter.analysis.layers import Floats

_SECONDS = (0.15, 4.0)
_WITH_NONE_KNOWN = 0.8


def intervals_before(seconds: Values, known: Mask) -> Floats:
    """From each beat's time. An interval that is not known is taken to be like those around it."""
    intervals: Floats = np.log(np.diff(seconds, prepend=seconds[0]).clip(*_SECONDS)).astype(np.float32)
    if not known.any():
        return np.full_like(intervals, np.log(_WITH_NONE_KNOWN))
    typical = quantiles(intervals[known], 4, 4, 0.65)[0]
    intervals[~known] = typical.take(np.cumsum(known)[~known], mode="clip")
    return intervals


def intervals_after(before: Floats) -> Values:
    return np.append(before[1:], np.median(before[-9:]))


def timing_columns(before: Floats, known: Mask, usual: Mask) -> Columns:
    after = intervals_after(before)
    # The mean of two intervals is the same for an early beat and its pause as for the beats around them.
    pair = mean_of(before, after)
    pace = running_median(pair, 6)
    step = before - lagged(before, -1)
    columns: Columns = {
        "interval": before,
        "pace": pace,
        "known": known.astype(np.float32),
        "next known": np.append(known[1:], False).astype(np.float32),
        **{f"interval {lag}": soft(lagged(before, lag) - pace, 0.1) for lag in range(-3, 1)},
        **{f"interval {lag + 1}": soft(lagged(after, lag) - pace, 0.1) for lag in range(3)},
        "step": soft(step, 0.05),
        "rebound": soft(after - before, 0.05),
        "pair": soft(pair - pace, 0.05),
        "fits between": soft(pair + np.float32(np.log(2)) - pace, 0.1),
        "against past": soft(before - quantiles(lagged(before, -1), 6, 0, 0.5)[0], 0.05),
        "against future": soft(before - quantiles(after, 0, 6, 0.5)[0], 0.05),
        "against longest past": soft(before - around(before, 8, 0).max(1), 0.1),
        "against longest future": soft(before - around(after, 0, 8).max(1), 0.1),
        "uneven pairs": log(running_median(np.abs(before - lagged(before, -2)), 12), 0.01),
    }
    for reach in (8, 40):
        for index, level in enumerate(quantiles(before, reach, reach, 0.1, 0.5, 0.9)):
            columns[f"level {reach} {index}"] = soft(before - level, 0.1)
        for index, size in enumerate(quantiles(np.abs(step), reach, reach, 0.25, 0.5, 0.8)):
            columns[f"uneven {reach} {index}"] = log(size, 0.01)
    for index, level in enumerate(quantiles(before[::5], 40, 40, 0.5, 0.9)):
        columns[f"wide level {index}"] = soft(before - np.repeat(level, 5)[: len(before)], 0.1)
    columns["surprise"] = soft((before - pace) / np.exp(columns["uneven 40 1"]), 1)
    return columns | against_steady(before, usual)


def against_steady(before: Floats, steady: Mask) -> Columns:
    """Compares with the nearby intervals that lie between two `steady` beats."""
    between = or_else(steady & np.roll(steady, 1), np.ones(len(before), bool))
    level, after = nearby_mean(before, between, 6), intervals_after(before)
    steps = np.abs(before - lagged(before, -1)).clip(0, 0.2)
    return {
        "steady past": soft(before - nearby_mean(before, between, 4, -1), 0.05),
        "steady future": soft(before - nearby_mean(before, between, 4, 1), 0.05),
        "steady after": soft(after - level, 0.05),
        "made up": soft(mean_of(before, after) - level, 0.05),
        "steady uneven": log(nearby_mean(steps, or_else(between & np.roll(between, 1), between), 12), 0.01),
    }


def mean_of(before: Values, after: Values) -> Values:
    mean: Values = np.log((np.exp(before) + np.exp(after)) / 2)
    return mean
