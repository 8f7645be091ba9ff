"""Draws plateaus and slopes, and reads those that are adaptively coded: classic ones, and all before format 3."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.decoder.blocks import CLASSIC, Block
from microholter.decoder.lanes import Lanes, worth_a_lane
from microholter.decoder.ranges import MalformedBlock, NumberReader, number_reader

START_LEVEL = 2048

_LENGTH, _KIND, _STEP = 0, 2, 4
_LONG = 8
# A sample that is not exactly on a half misses it by 1/48,000 or more, so this nudge settles only the ties.
_ROUNDING_START = START_LEVEL + 0.5 + 2**-18
_LANE_OVERHEAD = 200
_MOST_LANES = 4096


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
    return Lines(np.array(lengths, np.int64), np.array(steps, np.int64) * _grid(tolerance))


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


def read_blocks(blocks: Sequence[Block]) -> Iterator[tuple[Block, Lines | None]]:
    """Blocks of one type, each with its lines, or None if they do not add up. The order is not kept."""
    by_size = sorted(blocks, key=lambda block: len(block.trace) if block.samples else 1 << 20)
    count = worth_a_lane([len(block.trace) for block in by_size if block.samples], _LANE_OVERHEAD)
    for start in range(0, count, _MOST_LANES):
        yield from _read_side_by_side(by_size[start : min(start + _MOST_LANES, count)])
    for block in by_size[count:]:
        read = number_reader(block.trace)
        try:
            if block.kind == CLASSIC:
                yield block, read_classic(read, block.samples)
            else:
                yield block, read_aztec(read, block.samples, block.tolerance)
        except MalformedBlock:
            yield block, None


def draw(lines: Lines) -> NDArray[np.int64]:
    """The samples on the lines, rounded half up."""
    ends, levels = np.zeros((2, len(lines.length) + 1))
    lines.length.cumsum(out=ends[1:])
    lines.rise.cumsum(out=levels[1:])
    levels += _ROUNDING_START
    if lines.is_slope is not None:
        # A plateau is at its level from its first sample.
        plateaus = np.flatnonzero(~lines.is_slope)
        ends = np.insert(ends, plateaus + 1, ends[plateaus] + 0.5)
        levels = np.insert(levels, plateaus + 1, levels[plateaus + 1])
    samples = np.interp(np.arange(1, ends[-1] + 1), ends, levels)
    return np.floor(samples, out=samples).astype(np.int64)


def _grid(tolerance: int) -> int:
    return tolerance - tolerance // 5 or 1


def _read_side_by_side(blocks: Sequence[Block]) -> Iterator[tuple[Block, Lines | None]]:
    is_classic = blocks[0].kind == CLASSIC
    lanes = Lanes([block.trace for block in blocks])
    # A row for each line, and a column for each block. The rows are doubled as they fill.
    found = np.zeros((3, 256, len(blocks)), np.int32)
    columns, left = np.arange(len(blocks)), np.array([block.samples for block in blocks])
    variant = np.zeros(len(blocks), bool)
    row = 0
    while len(columns):
        if is_classic:
            kind = lanes.read(_KIND, variant)
            variant = kind > 0
            left[kind > 1] = 0
        length = lanes.read(_LENGTH, variant) + 1
        variant = variant if is_classic else length >= _LONG
        if row == found.shape[1]:
            found = np.concatenate([found, np.zeros_like(found)], axis=1)
        found[:, row, columns] = length, lanes.read(_STEP, variant), variant
        row += 1
        left -= length
        left[lanes.broken] = -1
        if not (going := left > 0).all():
            for column, excess in zip(columns[~going], left[~going], strict=True):
                block, (length, step, is_slope) = blocks[column], found[:, :row, column].astype(np.int64)
                lines = (
                    Lines(length, step, is_slope > 0) if is_classic else Lines(length, step * _grid(block.tolerance))
                )
                yield block, None if excess else lines
            columns, left, variant = columns[going], left[going], variant[going]
            lanes.keep(going)
