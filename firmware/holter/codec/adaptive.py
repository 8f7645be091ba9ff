"""An adaptive binary range coder, for the codes of classic AZTEC.

It takes tokens: `magnitude << 8 | context << 1 | negative`. Each context learns its own odds, afresh in every
block. Those of steps carry a sign.
"""

import micropython
from micropython import const

from holter.buffers import halves
from holter.codec.entropy import ENCODER_END, LAST_SIGN, LOW, SPAN, RangeEncoder

# The contexts, shifted into their place in a token. Each has a second, which is 2 more.
LENGTH_TOKEN = const(0 << 1)
KIND_TOKEN = const(2 << 1)
STEP_TOKEN = const(4 << 1)
_FIRST_SIGNED = const(4)
_CONTEXTS = const(6)

# A context has 24 bins for the exponent in unary, and 8 for the bit that follows it: the sign, or the top bit.
_CONTEXT_BINS = const(32)
_TOP_BINS = const(24)
# A bin holds the odds of a 1, out of _CERTAIN, and moves 1/32 of the way to each outcome.
_CERTAIN = const(4096)
_INERTIA = const(5)
_PLAIN_BITS = const(6)

# For each context, in sixteenths: the first odds of its first eight unary bins, then of all its top bins.
_FIRST_ODDS = (
    b"\x0e\x0b\x07\x07\x06\x06\x04\x02\x07"  # a plateau's length
    b"\x0f\x0f\x0d\x0b\x09\x07\x04\x02\x07"  # and a slope's
    b"\x03\x0c\x08\x02\x02\x08\x08\x08\x08"  # the kind, after a plateau
    b"\x05\x09\x03\x02\x04\x08\x08\x08\x08"  # and after a slope
    b"\x0f\x0c\x07\x05\x04\x03\x02\x02\x0a"  # a plateau's step
    b"\x0e\x08\x04\x04\x02\x02\x02\x02\x0c"  # and a slope's
)

_EXPONENT = const(3)
_TOP_BIT = const(2)
_PLAIN = const(1)


@micropython.viper
def encode(span: int, index: int, owner: object, tokens: ptr32, count: int) -> int:
    """Code tokens with an AdaptiveEncoder. `span` and the bin's `index` are parameters only to get viper's registers.

    Each turn of the inner loop narrows the span once, so that one piece of code writes the bytes. A number goes through
    three stages: its exponent in unary, the top bit, and then the bits that are `left`, plain.
    """
    encoder: AdaptiveEncoder = owner  # type: ignore[assignment]
    state = ptr32(encoder.state)
    bins = ptr16(encoder.bins)
    out = ptr8(encoder.out)
    span = state[SPAN]
    low = state[LOW]
    left = 0
    for i in range(count):
        index = first_bin = (tokens[i] & 0xFE) << 4
        number = (tokens[i] >> 8) + 1
        ones = number >> 1
        stage = _EXPONENT
        while stage:
            if ones:
                odds = bins[index]
                span = odds * (span >> 6) >> 6
                bins[index] = (_CERTAIN - odds >> _INERTIA) + odds
                index += 1
                ones >>= 1
            elif stage == _PLAIN:
                taken = left if left < _PLAIN_BITS else _PLAIN_BITS
                left -= taken
                span >>= taken
                low += (number >> left & (1 << taken) - 1) * span
                if not left:
                    stage = 0
            else:
                odds = bins[index]
                split = odds * (span >> 6) >> 6
                if stage == _TOP_BIT and number >> left & 1:
                    span = split
                    bins[index] = (_CERTAIN - odds >> _INERTIA) + odds
                else:
                    low += split
                    span -= split
                    bins[index] = odds - (odds >> _INERTIA)
                stage -= 1
                if stage == _TOP_BIT:
                    left = exponent = index - first_bin
                    index = (exponent if exponent < 7 else 7) + first_bin + _TOP_BINS
                    if not exponent:
                        stage = 0
                    elif first_bin < _FIRST_SIGNED * _CONTEXT_BINS:
                        left -= 1
                    else:
                        # In place of the leading one goes a bit that says whether the sign has changed.
                        number ^= (tokens[i] & 1 ^ state[LAST_SIGN] ^ 1) << left
                        state[LAST_SIGN] = tokens[i] & 1
                elif not left:
                    stage = 0

            # Write a byte, and carry into those before it.
            if not span >> 16:
                end = state[ENCODER_END]
                state[ENCODER_END] = end + 1
                out[end] = low >> 16 & 255
                carry = low >> 24
                while carry:
                    end -= 1
                    carry = out[end] + 1 >> 8
                    out[end] = out[end] + 1 & 255
                low = (low & 0xFFFF) << 8
                span <<= 8
    state[LOW] = low
    state[SPAN] = span
    return count


@micropython.viper
def _forget(bins: ptr16, first_odds: ptr8) -> int:
    for context in range(_CONTEXTS):
        first_bin = context * _CONTEXT_BINS
        for i in range(8):
            bins[first_bin + i] = first_odds[9 * context + i] << 8
            bins[first_bin + 8 + i] = bins[first_bin + 16 + i] = _CERTAIN // 4
            bins[first_bin + _TOP_BINS + i] = first_odds[9 * context + 8] << 8
    return 0


class AdaptiveEncoder(RangeEncoder):
    def __init__(self, out: bytearray, start: int) -> None:
        self.bins = halves(_CONTEXTS * _CONTEXT_BINS)
        super().__init__(out, start)

    def forget(self) -> None:
        _forget(self.bins, _FIRST_ODDS)  # type: ignore[arg-type]
