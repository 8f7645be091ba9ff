"""Reads the whole numbers that the firmware's range coder wrote."""

from collections.abc import Callable, Generator
from functools import cache

import numpy as np

FIRST_SIGNED = 8

_CONTEXTS = 16
_LAST_UNARY_BIN = 7
_SIGN_BIN = 15
_PLAIN_BIN = _CONTEXTS * 16
_EVEN = 0x8000
_MATURE = 12
_LARGEST_EXPONENT = 24

NumberReader = Callable[[int], int]
"""Takes a context, and gives the next number."""


class MalformedBlock(Exception):
    """A block's CRC holds, but no recorder would write its contents."""


def number_reader(data: bytes) -> NumberReader:
    numbers = _numbers(data)
    next(numbers)
    return numbers.send


@cache
def _next_bins() -> tuple[list[int], list[int]]:
    """What each state of a bin becomes after a 0 and after a 1."""
    state = np.arange(1 << 16)
    odds, uses = state >> 4, state & 15
    shift = 2 + (uses >> 2)
    uses = np.minimum(uses + 1, _MATURE)
    return ((odds - (odds >> shift)) << 4 | uses).tolist(), ((odds + ((4096 - odds) >> shift)) << 4 | uses).tolist()


def _numbers(data: bytes) -> Generator[int, int, None]:
    # A generator keeps the coder's state in locals, and the decision is spelt out twice: this loop is most of the
    # time it takes to read a recording.
    after_zero, after_one = _next_bins()
    bins = [_EVEN] * (_PLAIN_BIN + 1)
    next_byte = iter(data + bytes(3)).__next__
    code = next_byte() << 16 | next_byte() << 8 | next_byte()
    span = 1 << 24
    last_sign = 0
    context = yield 0
    try:
        while True:
            index = first_bin = context << 4
            exponent = 0
            while True:
                state = bins[index]
                split = (span >> 6) * (state >> 4) >> 6
                if code >= split:
                    break
                span = split
                bins[index] = after_one[state]
                if span < 0x10000:
                    span <<= 8
                    code = code << 8 | next_byte()
                exponent += 1
                if exponent <= _LAST_UNARY_BIN:
                    index += 1
                elif exponent > _LARGEST_EXPONENT:
                    raise MalformedBlock
            code -= split
            span -= split
            bins[index] = after_zero[state]
            if span < 0x10000:
                span <<= 8
                code = code << 8 | next_byte()
            if not exponent:
                context = yield 0
                continue

            number = 1
            signed = context >= FIRST_SIGNED
            index += _LAST_UNARY_BIN
            for left in range(exponent + signed - 1, -1, -1):
                state = bins[index]
                split = (span >> 6) * (state >> 4) >> 6
                if code < split:
                    span = split
                    bins[index] = after_one[state]
                    number += number + 1
                else:
                    code -= split
                    span -= split
                    bins[index] = after_zero[state]
                    number += number
                if span < 0x10000:
                    span <<= 8
                    code = code << 8 | next_byte()
                if signed and left == 1:
                    index = first_bin + _SIGN_BIN
                else:
                    index = _PLAIN_BIN
                    bins[index] = _EVEN
            if signed:
                last_sign ^= number & 1
                context = yield 1 - (number >> 1) if last_sign else (number >> 1) - 1
            else:
                context = yield number - 1
    except StopIteration:
        raise MalformedBlock from None
