"""Reads the AZTEC lines of format 3, whose odds depend on the zone: where a line starts, beside the beats."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.decoder.blocks import Block
from microholter.decoder.lanes import worth_a_lane
from microholter.decoder.lines import Lines
from microholter.decoder.odds import LENGTH_ROW, LEVEL_ROW, STEP_ROW
from microholter.decoder.ranges import MalformedBlock, NumberReader
from microholter.decoder.symbols import SymbolLanes, symbol_reader

LENGTHS = (1, 2, 3, 4, 5, 7, 9, 12, 16, 21, 27, 35, 46, 60, 78, 101, 131, 170, 221)

_STAGE_ENDS = np.array([-16, -10, -5, 6, 16])  # hundredths of a second from the peak
_STAGE_ZONES = np.array([[0, 1, 2, 3, 0], [0, 1, 2, 4, 5]])
_IS_QRS = (False, False, False, True, True, False, False)
_TEMPLATE_ZONE = 6
_FIRST_PACE = 28
_PACES = 6
_PACE_ROWS = tuple(min(max(pace // 8 - 1, 0), _PACES - 1) + LENGTH_ROW for pace in range(76))
_ZONE_STEP_ROWS = tuple(STEP_ROW + row for row in (0, 0, 0, 20, 40, 0, 60))
_SIZE_STEP_ROWS = (0, 5, 5, 10, 10, 10, 15)
_LENGTH_STEP_ROWS = (0, 0, 1, 1, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4)
_LANE_OVERHEAD = 40
_MOST_LANES = 1024


class Zones(NamedTuple):
    """Stretches that follow one another from sample 0. The last reaches the end of the trace."""

    ends: NDArray[np.int64]
    zones: NDArray[np.int64]


def zones_of(peaks: Sequence[tuple[int, bool]], samples: int, rate: int) -> Zones:
    """`peaks` has the offset of each beat that was in time, and whether it is unpredicted."""
    offsets, is_unpredicted = np.array(peaks, np.int64).reshape(-1, 2).T
    ends = np.append(offsets[:, None] + rate * _STAGE_ENDS // 100, samples)
    return Zones(np.maximum.accumulate(ends).clip(0, samples), np.append(_STAGE_ZONES[is_unpredicted], 0))


def read_template(read: NumberReader, samples: int, tolerance: int) -> Lines:
    return _read_lines(read, Zones(np.array([samples]), np.array([_TEMPLATE_ZONE])), tolerance, 0)


def read_trace(read: NumberReader, zones: Zones, tolerance: int) -> Lines:
    return _read_lines(read, zones, tolerance, read(LEVEL_ROW))


def read_blocks(blocks: Sequence[tuple[Block, Zones]]) -> Iterator[tuple[Block, Lines | None]]:
    """Each block with its lines, or None if they cannot be read. The order is not kept."""
    by_size = sorted(blocks, key=lambda pair: len(pair[0].trace) if pair[0].samples else 1 << 20)
    count = worth_a_lane([len(block.trace) for block, _ in by_size if block.samples], _LANE_OVERHEAD)
    for start in range(0, count, _MOST_LANES):
        yield from _read_side_by_side(by_size[start : min(start + _MOST_LANES, count)])
    for block, zones in by_size[count:]:
        try:
            yield block, read_trace(symbol_reader(block.trace), zones, block.tolerance)
        except MalformedBlock:
            yield block, None


def _read_lines(read: NumberReader, zones: Zones, tolerance: int, level: int) -> Lines:
    lengths, steps = [0], [level]  # a line of no length leads to the first level
    time = step = end = 0
    pace = _FIRST_PACE
    for end, zone in zip(zones.ends.tolist(), zones.zones.tolist(), strict=True):
        while time < end:
            symbol = read(zone * _PACES + _PACE_ROWS[pace])
            step = read(_ZONE_STEP_ROWS[zone] + _SIZE_STEP_ROWS[min(abs(step), 6)] + _LENGTH_STEP_ROWS[symbol])
            if not _IS_QRS[zone]:
                pace += symbol - (pace >> 2)
            lengths.append(LENGTHS[symbol])
            steps.append(step)
            time += LENGTHS[symbol]
    lengths[-1] -= time - end
    return Lines(np.array(lengths, np.int64), np.array(steps, np.int64) * (tolerance or 1))


def _read_side_by_side(pairs: Sequence[tuple[Block, Zones]]) -> Iterator[tuple[Block, Lines | None]]:
    lengths, pace_rows, zone_rows, size_rows, length_rows, is_qrs = map(
        np.array, (LENGTHS, _PACE_ROWS, _ZONE_STEP_ROWS, _SIZE_STEP_ROWS, _LENGTH_STEP_ROWS, _IS_QRS)
    )
    # The blocks are laid end to end, so that one array holds the zone of every sample.
    zone_at = np.concatenate([np.repeat(z.zones.astype(np.uint8), np.diff(z.ends, prepend=0)) for _, z in pairs])
    end = np.cumsum([block.samples for block, _ in pairs])
    time = np.r_[0, end[:-1]]
    lanes = SymbolLanes([block.trace for block, _ in pairs])
    # A row for each line, and a column for each block. The rows are doubled as they fill.
    found = np.zeros((2, 256, len(pairs)), np.int32)
    columns, pace, step = np.arange(len(pairs)), np.full(len(pairs), _FIRST_PACE), np.zeros(len(pairs), np.int64)
    found[1, 0] = lanes.numbers(LEVEL_ROW)
    row = 1
    while len(columns):
        zone = zone_at[time].astype(np.int64)
        symbol = lanes.symbols(zone * _PACES + pace_rows[pace])
        step = lanes.numbers(zone_rows[zone] + size_rows.take(np.abs(step), mode="clip") + length_rows[symbol])
        pace = np.where(is_qrs[zone], pace, pace + symbol - (pace >> 2))
        length = np.minimum(lengths[symbol], end - time)
        time += length
        if row == found.shape[1]:
            found = np.concatenate([found, np.zeros_like(found)], axis=1)
        found[0, row, columns], found[1, row, columns] = length, step
        row += 1
        if (done := (broken := lanes.broken) | (time == end)).any():
            for column, is_broken in zip(columns[done].tolist(), broken[done].tolist(), strict=True):
                block, (own_lengths, steps) = pairs[column][0], found[:, :row, column].astype(np.int64)
                yield block, None if is_broken else Lines(own_lengths, steps * (block.tolerance or 1))
            columns, time, end, pace, step = (each[~done] for each in (columns, time, end, pace, step))
            lanes.keep(~done)
