"""A range coder with fixed odds.

It takes tokens: `magnitude << 9 | row << 1 | negative`. The row of holter.codec.odds is the context. In the first
rows the magnitude is the symbol. In the others the symbol gives a number's class and sign, and plain bits follow.
"""

import micropython
from micropython import const

from holter.buffers import words
from holter.codec.odds import COSTS, LARGE_ROW, STEP_ROW, SYMBOLS

# A number up to this is a class of its own. Each further class has one more plain bit, and the last has any number.
SMALL = const(4)
LARGE = const(9)
_PLAIN_BITS = const(6)

# The encoder's state.
ENCODER_END = const(0)  # of its output so far, from which its users tell how much room is left
LOW = const(1)
SPAN = const(2)
LAST_SIGN = const(3)


@micropython.viper
def encode(at: int, odds: int, owner: object, tokens: ptr32, count: int) -> int:
    """Code tokens with a RangeEncoder. `at` and `odds` are parameters only to get viper's two registers.

    Each turn of the inner loop narrows the span once, so that one piece of code writes the bytes.
    """
    encoder: RangeEncoder = owner  # type: ignore[assignment]
    state = ptr32(encoder.state)
    out = ptr8(encoder.out)
    costs = ptr8(COSTS)
    span = state[SPAN]
    low = state[LOW]
    for i in range(count):
        row = tokens[i] >> 1 & 255
        symbol = number = tokens[i] >> 9
        left = 0
        if row >= STEP_ROW and number:
            if number > SMALL:
                number -= SMALL - 1
                while number >> left + 1:
                    left += 1
                symbol = SMALL + left if left < LARGE - SMALL else LARGE
            symbol = 2 * symbol - (tokens[i] & 1 ^ state[LAST_SIGN])
            state[LAST_SIGN] = tokens[i] & 1
        while left or row >= 0:
            if row >= 0:
                at = row * SYMBOLS
                last = at + symbol
                odds = 0
                while last - at:
                    odds += 4096 - (costs[at] << 8 & 0x700) >> (costs[at] >> 3)
                    at += 1
                span >>= 6
                below = odds * span >> 6
                odds += 4096 - (costs[at] << 8 & 0x700) >> (costs[at] >> 3)
                span = (odds * span >> 6) - below
                low += below
                symbol = left - (LARGE - SMALL)
                row = LARGE_ROW if symbol >= 0 and row != LARGE_ROW else -1
            else:
                taken = left if left < _PLAIN_BITS else _PLAIN_BITS
                left -= taken
                span >>= taken
                low += (number >> left & (1 << taken) - 1) * span

            # Write a byte, and carry into those before it.
            while not span >> 16:
                at = state[ENCODER_END]
                state[ENCODER_END] = at + 1
                out[at] = low >> 16 & 255
                carry = low >> 24
                while carry:
                    at -= 1
                    carry = out[at] + 1 >> 8
                    out[at] = out[at] + 1 & 255
                low = (low & 0xFFFF) << 8
                span <<= 8
    state[LOW] = low
    state[SPAN] = span
    return count


class RangeEncoder:
    """Writes into out[start:]; the caller sees to it that there is room."""

    def __init__(self, out: bytearray | memoryview, start: int) -> None:
        self.out = out
        self._start = start
        self.state = words(4)
        self.reset()

    def reset(self) -> None:
        state = self.state
        state[LOW] = state[LAST_SIGN] = 0
        state[SPAN] = 1 << 24
        state[ENCODER_END] = self._start

    def finish(self) -> int:
        """Write the last byte, start afresh, and return where the output ends. A decoder reads zeros beyond it."""
        out = self.out
        at = self.state[ENCODER_END]
        value = self.state[LOW] + 0xFFFF >> 16
        out[at] = value & 255
        while value >> 8:
            at -= 1
            value = out[at] + 1
            out[at] = value & 255
        at = self.state[ENCODER_END] + 1
        self.reset()
        return at
