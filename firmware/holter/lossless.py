"""Exact coding: a four-tap sign-sign LMS predictor on first differences, and adaptive Rice codes.

Differences and errors wrap to 12 bits, which loses nothing of a 12-bit sample. A weight moves by 4 a sample, so in
a block of 24,000 samples the prediction stays under 2**30.
"""

import micropython
from micropython import const

from holter.buffers import words

_PREFIX = const(16)
_WEIGHT_BITS = const(10)
_LEARNING_STEP = const(4)
_ESCAPE = const(16)  # this many zeros announce a plain 12-bit error
_WORST_SAMPLE_BYTES = const(4)
_BIAS = const(1 << 20)

_NEXT = const(0)
_MASK = const(1)
_PREVIOUS = const(2)
_MEAN = const(3)  # four times the recent folded error
_PENDING = const(4)
_PENDING_BITS = const(5)
_END = const(6)
_RISES = const(7)  # four, biased
_WEIGHTS = const(11)  # four, biased
_SLOTS = const(15)


@micropython.viper
def _pack(window: ptr16, state: ptr32, out: ptr8, stop: int) -> int:
    rise1 = state[_RISES] - _BIAS
    rise2 = state[_RISES + 1] - _BIAS
    rise3 = state[_RISES + 2] - _BIAS
    rise4 = state[_RISES + 3] - _BIAS
    weight1 = state[_WEIGHTS] - _BIAS
    weight2 = state[_WEIGHTS + 1] - _BIAS
    weight3 = state[_WEIGHTS + 2] - _BIAS
    weight4 = state[_WEIGHTS + 3] - _BIAS
    pending = state[_PENDING]
    bits = state[_PENDING_BITS]
    low12 = 4095
    at = state[_NEXT]
    while at - stop:
        sample = window[at & state[_MASK]]
        at += 1
        rise = (sample - state[_PREVIOUS] + 2048 & low12) - 2048
        state[_PREVIOUS] = sample
        guess = weight1 * rise1 + weight2 * rise2 + weight3 * rise3 + weight4 * rise4 + 512 >> _WEIGHT_BITS
        error = (rise - guess + 2048 & low12) - 2048
        if error:
            step = (error >> 31 | 1) * _LEARNING_STEP
            weight1 += (rise1 >> 31 | 1) * step
            weight2 += (rise2 >> 31 | 1) * step
            weight3 += (rise3 >> 31 | 1) * step
            weight4 += (rise4 >> 31 | 1) * step
        rise4 = rise3
        rise3 = rise2
        rise2 = rise1
        rise1 = rise

        folded = error << 1 ^ error >> 31
        scale = (state[_MEAN] >> 2) + 1 >> 1
        state[_MEAN] += folded - (state[_MEAN] >> 2)
        width = 0
        while scale >> width:
            width += 1
        zeros = folded >> width
        if zeros >> 4:
            zeros = _ESCAPE
            width = 12
        bits += zeros
        while bits >> 3:
            out[state[_END]] = pending & 255
            state[_END] += 1
            pending >>= 8
            bits -= 8
        pending |= ((folded & (1 << width) - 1) << 1 | 1) << bits
        bits += width + 1
    state[_NEXT] = at
    state[_PENDING] = pending
    state[_PENDING_BITS] = bits
    state[_RISES] = rise1 + _BIAS
    state[_RISES + 1] = rise2 + _BIAS
    state[_RISES + 2] = rise3 + _BIAS
    state[_RISES + 3] = rise4 + _BIAS
    state[_WEIGHTS] = weight1 + _BIAS
    state[_WEIGHTS + 1] = weight2 + _BIAS
    state[_WEIGHTS + 2] = weight3 + _BIAS
    state[_WEIGHTS + 3] = weight4 + _BIAS
    return at


class LosslessCoder:
    """Codes window[position & mask] onward into out[PREFIX:limit]."""

    def __init__(self, window: ptr16, mask: int, out: bytearray, limit: int) -> None:
        self.window = window
        self._out = out
        self._limit = limit
        self._state = words(_SLOTS)
        self._state[_MASK] = mask

    def begin(self, position: int, tolerance: int) -> None:
        state = self._state
        for slot in range(_RISES, _SLOTS):
            state[slot] = _BIAS
        state[_WEIGHTS] += 1 << _WEIGHT_BITS - 1
        state[_NEXT] = position
        state[_PREVIOUS] = 2048
        state[_MEAN] = 16
        state[_PENDING] = state[_PENDING_BITS] = 0
        state[_END] = _PREFIX

    def seek(self, position: int) -> None:
        self._state[_NEXT] = position

    def room(self) -> int:
        """How many more samples are sure to fit."""
        return (self._limit - self._state[_END]) // _WORST_SAMPLE_BYTES - 1

    def code(self, end: int, final: bool) -> bool:
        state = self._state
        while state[_NEXT] < end:
            room = self.room()
            if room <= 0:
                return False
            room += state[_NEXT]
            _pack(self.window, state, self._out, end if end < room else room)  # type: ignore[arg-type]
        return True

    def finish(self) -> int:
        state = self._state
        size = state[_PENDING_BITS] + 7 >> 3
        for i in range(size):
            self._out[state[_END] + i] = state[_PENDING] >> 8 * i & 255
        return state[_END] + size

    def position(self) -> int:
        return self._state[_NEXT]
