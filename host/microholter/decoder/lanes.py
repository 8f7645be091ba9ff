"""Reads the range-coded traces of many blocks side by side.

Each number depends on the one before, so numpy cannot run along a block. It gives each block a lane instead.
`ranges.py` is the same decoder for one block.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from microholter.decoder.ranges import CONTEXT_BINS, FIRST_BINS, FIRST_SIGNED, PLAIN_BITS, TOP_BINS

Numbers = NDArray[np.int64]

_TRACE_CONTEXTS = 6


def worth_a_lane(costs: Sequence[int], overhead: int) -> int:
    """How many of the blocks, cheapest first, are read faster side by side than one at a time.

    Lanes run until the dearest block ends, and a step costs as much as it does in `overhead` blocks read alone.
    """
    in_lanes = np.array([0, *costs])
    return int(np.argmin(overhead * in_lanes - np.cumsum(in_lanes)))


class RangeLanes:
    """What both range coders keep for each lane."""

    _IN_LANES: tuple[str, ...] = ("_code", "_span", "_next", "_end", "_negative")

    def __init__(self, traces: Sequence[bytes]) -> None:
        ends = np.cumsum([len(trace) + 3 for trace in traces])
        self._bytes = np.frombuffer(b"".join(trace + bytes(3) for trace in traces), np.uint8)
        starts = np.r_[0, ends[:-1]]
        self._code = self._bytes[starts[:, None] + np.arange(3)] @ np.array([1 << 16, 1 << 8, 1])
        self._span = np.full(len(traces), 1 << 24)
        self._next, self._end = starts + 3, ends
        self._negative = np.zeros(len(traces), bool)

    @property
    def broken(self) -> NDArray[np.bool_]:
        """The lanes that ran off their trace, or met what no recorder writes."""
        return np.asarray(self._next > self._end)

    def keep(self, wanted: NDArray[np.bool_]) -> None:
        for name in self._IN_LANES:
            setattr(self, name, getattr(self, name)[wanted])


class Lanes(RangeLanes):
    _IN_LANES = (*RangeLanes._IN_LANES, "_first_bin")

    def __init__(self, traces: Sequence[bytes]) -> None:
        super().__init__(traces)
        bins = FIRST_BINS[: _TRACE_CONTEXTS * CONTEXT_BINS]
        self._bins = np.tile(np.array(bins, np.int64), len(traces))
        self._first_bin = np.arange(len(traces)) * len(bins)

    def read(self, context: int, variant: NDArray[np.bool_]) -> Numbers:
        """Each lane's next number, in `context`, or in the one after it where `variant` is set."""
        first_bin = self._first_bin + (variant + context) * CONTEXT_BINS
        exponent = self._count_ones(first_bin)
        lanes = (exponent > 0).nonzero()[0]
        left = exponent[lanes]
        top = self._modelled_bit(lanes, first_bin[lanes] + TOP_BINS + np.minimum(left, 7))
        number = np.ones(len(first_bin), np.int64)
        if context < FIRST_SIGNED:
            number[lanes] = 2 + top
            left -= 1
        else:
            self._negative[lanes] ^= top
        while len(lanes := lanes[(unread := (left > 0).nonzero())]):
            left = left[unread]
            count = np.minimum(left, PLAIN_BITS)
            number[lanes] = (number[lanes] << count) + self._plain_bits(lanes, count)
            left -= count
        return number - 1 if context < FIRST_SIGNED else (number - 1) * (1 - 2 * self._negative)

    def _count_ones(self, bins: Numbers) -> Numbers:
        """Reads modelled bits from successive bins, up to a zero."""
        ones = np.zeros(len(bins), np.int64)
        lanes, code, span = np.arange(len(bins)), self._code.copy(), self._span
        for count in range(1, TOP_BINS + 1):
            split, bit = self._decide(code, span, bins)
            # As after a zero. The lanes that read a one go on in `code` and `span`, and are written over later.
            self._code[lanes], self._span[lanes] = code - split, span - split
            going = bit.nonzero()[0]
            if not len(going):
                break
            lanes, code, span, bins = lanes[going], code[going], split[going], bins[going] + 1
            ones[lanes] = count
            self._refill(lanes, code, span)
        else:
            self._end[lanes], self._code[lanes], self._span[lanes] = -1, code, span
        self._refill(None, self._code, self._span)
        return ones

    def _decide(self, code: Numbers, span: Numbers, bins: Numbers) -> tuple[Numbers, NDArray[np.bool_]]:
        odds = self._bins[bins]
        split = (span >> 6) * odds >> 6
        bit = code < split
        self._bins[bins] = _ADAPTED[odds + odds + bit]
        return split, bit

    def _modelled_bit(self, lanes: Numbers, bins: Numbers) -> NDArray[np.bool_]:
        code, span = self._code[lanes], self._span[lanes]
        split, bit = self._decide(code, span, bins)
        # Arithmetic, since choosing by a bit that cannot be foreseen is several times slower.
        passed = split * ~bit
        self._store(lanes, code - passed, (span - split) * ~bit + split - passed)
        return bit

    def _plain_bits(self, lanes: Numbers, count: Numbers) -> Numbers:
        span = self._span[lanes] >> count
        value, code = np.divmod(self._code[lanes], span)
        self._store(lanes, code, span)
        bits: Numbers = value
        return bits

    def _store(self, lanes: Numbers, code: Numbers, span: Numbers) -> None:
        self._refill(lanes, code, span)
        self._code[lanes], self._span[lanes] = code, span

    def _refill(self, lanes: Numbers | None, code: Numbers, span: Numbers) -> None:
        """Takes a byte where the span has grown short. None stands for all the lanes."""
        short = (span < 0x10000).nonzero()[0]
        if len(short):
            fed = short if lanes is None else lanes[short]
            position = self._next[fed]
            span[short] <<= 8
            code[short] = code[short] << 8 | self._bytes.take(position, mode="clip")
            self._next[fed] = position + 1


_ODDS = np.arange(4097)
_ADAPTED = np.column_stack([_ODDS - (_ODDS >> 5), _ODDS + ((4096 - _ODDS) >> 5)]).ravel()
"""A bin's next odds, by twice its odds plus the bit."""
