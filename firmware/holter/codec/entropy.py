"""A range coder with fixed odds.

It takes tokens: `magnitude << 9 | row << 1 | negative`. The row of holter.codec.odds is the context. In the first
rows the magnitude is the symbol. In the others the symbol gives a number's class and sign, and plain bits follow.
"""

import micropython
from micropython import const

from holter.buffers import halves, words
from holter.codec.odds import COSTS as COSTS  # a board has no module `odds`; it is joined to this one
from holter.codec.odds import LARGE_ROW, STEP_ROW, SYMBOLS

# A number up to this is a class of its own. Each further class has one more plain bit, and the last has any number.
SMALL = const(4)
LARGE = const(9)
_PLAIN_BITS = const(6)
_SYMBOL = const(1)
_PLAIN = const(2)

# The odds, out of 4096, of a symbol of each cost.
_ODDS = halves(97)
for _cost in range(97):
    _ODDS[_cost] = 4096 - (_cost % 8 << 8) >> _cost // 8
# For each row, the sum of the odds before this symbol, which shortens the sums for the later ones.
_MIDDLE = const(12)
_MIDDLE_ODDS = halves(len(COSTS) // SYMBOLS)
for _row in range(len(COSTS) // SYMBOLS):
    for _at in range(_row * SYMBOLS, _row * SYMBOLS + _MIDDLE):
        _MIDDLE_ODDS[_row] += _ODDS[COSTS[_at]]

# The encoder's state.
ENCODER_END = const(0)  # of its output so far, from which its users tell how much room is left
LOW = const(1)
SPAN = const(2)
LAST_SIGN = const(3)


@micropython.viper
def encode(at: int, value: int, owner: object, tokens: ptr32, count: int) -> int:
    """Code tokens with a RangeEncoder. `at` and `value` are parameters only to get viper's two registers.

    Each turn of the inner loop narrows the span once, so that one piece of code writes the bytes.
    """
    encoder: RangeEncoder = owner  # type: ignore[assignment]
    state = ptr32(encoder.state)
    out = ptr8(encoder.out)
    costs = ptr8(COSTS)
    odds = ptr16(_ODDS)
    middle_odds = ptr16(_MIDDLE_ODDS)
    span = state[SPAN]
    low = state[LOW]
    for i in range(count):
        at = tokens[i]
        row = at >> 1 & 255
        value = at >> 9
        number = symbol = value
        left = 0
        if value and row >= STEP_ROW:
            changed = at & 1 ^ state[LAST_SIGN]
            state[LAST_SIGN] = at & 1
            if value > SMALL:
                number = value = value - (SMALL - 1)
                at = 1
                while value >> at:
                    at += 1
                left = at - 1
                value = at + (SMALL - 1) if at <= LARGE - SMALL else LARGE
            symbol = value + value - changed
        stage = _SYMBOL
        while stage:
            if stage == _SYMBOL:
                first = row * SYMBOLS
                at = first + symbol
                share = odds[costs[at]]
                value = 0
                if symbol >= _MIDDLE:
                    value = middle_odds[row]
                    first += _MIDDLE
                while at - first:
                    at -= 1
                    value += odds[costs[at]]
                at = span >> 6
                below = at * value >> 6
                span = ((value + share) * at >> 6) - below
                low += below
                stage = 0
                if left:
                    symbol = left - (LARGE - SMALL)
                    stage = _SYMBOL if symbol >= 0 and row - LARGE_ROW else _PLAIN
                    row = LARGE_ROW
            else:
                at = left if left < _PLAIN_BITS else _PLAIN_BITS
                left = value = left - at
                span >>= at
                low += (number >> value & (1 << at) - 1) * span
                if not value:
                    stage = 0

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
