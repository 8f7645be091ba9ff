"""Reads and draws the plateaus and slopes of both kinds of AZTEC."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.decoder.ranges import MalformedBlock, NumberReader

START_LEVEL = 2048

_LENGTH, _KIND, _STEP = 0, 2, 4
_LONG = 8


class Lines(NamedTuple):
    length: NDArray[np.int64]
    rise: NDArray[np.int64]
    is_slope: NDArray[np.bool_] | None = None
    """Classic codes only, whose plateaus jump to their value at once."""


def read_aztec(read: NumberReader, samples: int, tolerance: int) -> Lines:
    lengths, steps = [], []
    is_long = False
    while samples > 0:
        length = read(_LENGTH + is_long) + 1
        is_long = length >= _LONG
        lengths.append(length)
        steps.append(read(_STEP + is_long))
        samples -= length
    if samples:
        raise MalformedBlock
    grid = tolerance - tolerance // 5 or 1
    return Lines(np.array(lengths, np.int64), np.array(steps, np.int64) * grid)


def read_classic(read: NumberReader, samples: int) -> Lines:
    codes = []
    is_slope = 0
    while samples > 0:
        is_slope = read(_KIND + is_slope)
        if is_slope > 1:
            raise MalformedBlock
        length = read(_LENGTH + is_slope) + 1
        codes.append((length, read(_STEP + is_slope), is_slope))
        samples -= length
    if samples:
        raise MalformedBlock
    lengths, rises, kinds = np.array(codes, np.int64).reshape(-1, 3).T
    return Lines(lengths, rises, kinds.astype(np.bool_))


def draw(lines: Lines) -> NDArray[np.int64]:
    """The samples on the lines, rounded half up."""
    length, rise = np.repeat(lines.length, lines.length), np.repeat(lines.rise, lines.length)
    origin = np.repeat(START_LEVEL + np.cumsum(lines.rise) - lines.rise, lines.length)
    along = np.arange(1, len(length) + 1) - np.repeat(np.cumsum(lines.length) - lines.length, lines.length)
    if lines.is_slope is not None:
        along = np.where(np.repeat(lines.is_slope, lines.length), along, length)
    samples: NDArray[np.int64] = origin + (2 * rise * along + length) // (2 * length)
    return samples
