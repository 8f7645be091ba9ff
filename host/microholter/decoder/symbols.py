"""Reads the range coder of format 3, whose odds are fixed: one block at a time, or many side by side."""

from bisect import bisect_right
from collections.abc import Generator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from microholter.decoder.lanes import Numbers, RangeLanes
from microholter.decoder.odds import COSTS, LARGE_ROW, STEP_ROW, SYMBOLS
from microholter.decoder.ranges import PLAIN_BITS, MalformedBlock, NumberReader

SMALL, LARGE = 4, 9
"""A number up to the first is a class of its own. The second class holds all the largest."""

_CERTAIN = 4096


def weights(costs: NDArray[np.integer]) -> Numbers:
    """The odds, out of 4096, of symbols that cost so many eighths of a bit."""
    costs = costs.astype(np.int64)
    return np.asarray(_CERTAIN - ((costs & 7) << 8) >> (costs >> 3))


_EDGES = np.pad(weights(np.frombuffer(COSTS, np.uint8).reshape(-1, SYMBOLS)).cumsum(axis=1), ((0, 0), (1, 0)))
_EDGE_LISTS: list[list[int]] = _EDGES.tolist()


def symbol_reader(data: bytes) -> NumberReader:
    """Takes a row, and gives the next symbol, or the next signed number in a row that codes those."""
    numbers = _numbers(data)
    next(numbers)
    return numbers.send


def _numbers(data: bytes) -> Generator[int, int, None]:
    # A generator keeps the coder's state in locals: this loop is most of the time it takes to read a short stretch.
    next_byte = iter(data + bytes(3)).__next__
    code = next_byte() << 16 | next_byte() << 8 | next_byte()
    span = 1 << 24
    negative = False
    row = yield 0
    try:
        while True:
            edges = _EDGE_LISTS[row]
            span >>= 6
            symbol = bisect_right(edges, (code << 6 | 63) // span) - 1
            below = span * edges[symbol] >> 6
            span = (span * edges[symbol + 1] >> 6) - below
            code -= below
            while span < 0x10000:
                span <<= 8
                code = code << 8 | next_byte()
            if row == LARGE_ROW:
                left = symbol + LARGE - SMALL
            elif row < STEP_ROW or not symbol:
                row = yield symbol
                continue
            else:
                negative ^= symbol & 1 == 1
                size = symbol + 1 >> 1
                if size <= SMALL:
                    row = yield -size if negative else size
                    continue
                if size == LARGE:
                    row = LARGE_ROW
                    continue
                left = size - SMALL
            size = 1
            while left:
                taken = min(left, PLAIN_BITS)
                left -= taken
                span >>= taken
                size = (size << taken) + code // span
                code %= span
                if span < 0x10000:
                    span <<= 8
                    code = code << 8 | next_byte()
            size += SMALL - 1
            row = yield -size if negative else size
    except (StopIteration, IndexError):
        raise MalformedBlock from None


@cache
def _symbols_by_odds() -> NDArray[np.uint8]:
    """For each row, the symbol at each point of the scale. Beyond the last edge it is SYMBOLS."""
    widths = np.diff(_EDGES, append=2 * _CERTAIN)
    return np.repeat(np.tile(np.arange(SYMBOLS + 1, dtype=np.uint8), len(widths)), widths.ravel())


class SymbolLanes(RangeLanes):
    """The same decoder with a lane for each block, since numpy cannot run along one."""

    def symbols(self, rows: Numbers | int, lanes: Numbers | slice = slice(None)) -> Numbers:
        code, span = self._code[lanes], self._span[lanes] >> 6
        point = np.minimum((code << 6 | 63) // span, _CERTAIN)
        symbol: Numbers = _symbols_by_odds()[rows * 2 * _CERTAIN + point].astype(np.int64)
        if (is_beyond := symbol == SYMBOLS).any():
            self._end[lanes] = np.where(is_beyond, -1, self._end[lanes])
            symbol[is_beyond] = code[is_beyond] = 0
        edge = rows * (SYMBOLS + 1) + symbol
        below = span * _EDGES.take(edge) >> 6
        self._store(lanes, code - below, (span * _EDGES.take(edge + 1) >> 6) - below)
        return symbol

    def numbers(self, rows: Numbers | int) -> Numbers:
        symbol = self.symbols(rows)
        self._negative ^= symbol & 1 == 1
        size = symbol + 1 >> 1
        if len(lanes := (size > SMALL).nonzero()[0]):
            left = size[lanes] - SMALL
            if len(large := (left == LARGE - SMALL).nonzero()[0]):
                left[large] += self.symbols(LARGE_ROW, lanes[large])
            number = np.ones(len(lanes), np.int64)
            while (taken := np.minimum(left, PLAIN_BITS)).any():
                left -= taken
                span = self._span[lanes] >> taken
                bits, code = np.divmod(self._code[lanes], span)
                number = (number << taken) + bits
                self._store(lanes, code, span)
            size[lanes] = number + (SMALL - 1)
        return np.where(self._negative, -size, size)

    def _store(self, lanes: Numbers | slice, code: Numbers, span: Numbers) -> None:
        position = self._next[lanes]
        short = (span < 0x10000).nonzero()[0]
        while len(short):
            code[short] = code[short] << 8 | self._bytes.take(position[short], mode="clip")
            span[short] = wider = span[short] << 8
            position[short] += 1
            short = short[wider < 0x10000]
        self._code[lanes], self._span[lanes], self._next[lanes] = code, span, position
