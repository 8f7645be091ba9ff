"""An adaptive binary range coder for whole numbers.

It takes tokens: `magnitude << 8 | context << 1 | negative`. Each context learns its own odds from an even start,
so there is no trained table and every block decodes alone. Contexts from FIRST_SIGNED on carry a sign.
"""

import micropython
from micropython import const

from holter.buffers import halves, words

_CONTEXTS = const(16)
_FIRST_SIGNED = const(8)

# A context's bins: 8 for the exponent in unary, 7 for the bit under the leading one, and the sign.
_LAST_UNARY_BIN = const(7)
_SIGN_BIN = const(15)
_BINS = const(_CONTEXTS * 16)
# A bin holds the odds of a 1 in 12 bits, over 4 bits that count its uses: a young bin learns faster.
_EVEN = const(0x8000)
_MATURE = const(12)

_LOW = const(0)
_RANGE = const(1)
_END = const(2)
_LAST_SIGN = const(3)


@micropython.viper
def _encode(tokens: ptr32, bins: ptr16, state: ptr32, out: ptr8, count: int) -> int:
    low = state[_LOW]
    span = state[_RANGE]
    end = state[_END]
    for i in range(count):
        token = tokens[i]
        first_bin = (token & 0xFE) << 3
        number = (token >> 8) + 1
        exponent = 0
        while number >> exponent + 1:
            exponent += 1

        # Spell the token as one string of bits, read from bit `left - 1` down: mantissa, then sign.
        left = exponent
        signed = 0
        if exponent and first_bin >= _FIRST_SIGNED * 16:
            signed = 1
            left += 1
            number = number << 1 | token & 1 ^ state[_LAST_SIGN]
            state[_LAST_SIGN] = token & 1
        top = exponent if exponent < _LAST_UNARY_BIN else _LAST_UNARY_BIN
        step = 0
        while left or step <= exponent:
            if step <= exponent:
                bit = (step - exponent) >> 31
                index = first_bin + (step if step < _LAST_UNARY_BIN else _LAST_UNARY_BIN)
            else:
                left -= 1
                bit = number >> left & 1
                if step == exponent + 1:
                    index = first_bin + _LAST_UNARY_BIN + top
                elif left < signed:
                    index = first_bin + _SIGN_BIN
                else:
                    index = _BINS
                    bins[index] = _EVEN
            step += 1

            odds = bins[index] >> 4
            uses = bins[index] & 15
            split = (span >> 6) * odds >> 6
            if bit:
                span = split
                odds += 4096 - odds >> 2 + (uses >> 2)
            else:
                low += split
                span -= split
                odds -= odds >> 2 + (uses >> 2)
            bins[index] = odds << 4 | uses - (uses - _MATURE >> 31)

            if low >> 24:
                low &= 0xFFFFFF
                carry = end - 1
                while out[carry] == 255:
                    out[carry] = 0
                    carry -= 1
                out[carry] += 1
            if not span >> 16:
                out[end] = low >> 16
                end += 1
                low = (low & 0xFFFF) << 8
                span <<= 8
    state[_LOW] = low
    state[_RANGE] = span
    state[_END] = end
    return end


@micropython.viper
def _forget(bins: ptr16):  # type: ignore[no-untyped-def]  # noqa: ANN202
    for i in range(_BINS):
        bins[i] = _EVEN


class RangeEncoder:
    """Writes into out[start:]; the caller sees to it that there is room."""

    def __init__(self, out: bytearray, start: int) -> None:
        self._out = out
        self._start = start
        self._bins = halves(_BINS + 1)
        self._state = words(4)
        self.reset()

    def reset(self) -> None:
        state = self._state
        state[_LOW] = state[_LAST_SIGN] = 0
        state[_RANGE] = 1 << 24
        state[_END] = self.end = self._start
        _forget(self._bins)

    def put(self, tokens: ptr32, count: int) -> None:
        self.end = _encode(tokens, self._bins, self._state, self._out, count)  # type: ignore[arg-type]

    def finish(self) -> int:
        """Write the last byte, and return where the output ends. A decoder reads zeros beyond it."""
        out = self._out
        end = self.end
        last = self._state[_LOW] + 0xFFFF >> 16
        out[end] = last & 255
        carry = end
        while last >> 8:
            carry -= 1
            last = out[carry] + 1
            out[carry] = last & 255
        return end + 1
