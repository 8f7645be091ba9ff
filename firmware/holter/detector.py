"""Finds heartbeats: Lynn low-pass, derivative, square and an adaptive threshold."""

import micropython
from micropython import const

from holter.buffers import halves, words

MAX_EVENTS = const(32)

_MASK = const(127)
_AT = const(0)
_LEVEL = const(1)
_PEAK = const(2)
_PEAK_AGE = const(3)
_SEEN = const(4)
_SPAN = const(5)
_HOLD = const(6)
_FLOOR = const(7)


class Detector:
    def __init__(self, rate: int, counts_per_mv: int = 200, mains: int = 50) -> None:
        self.events = words(MAX_EVENTS)
        self._history = halves(_MASK + 1)
        self._state = words(8)
        self._state[_SPAN] = rate // mains
        self._state[_HOLD] = rate // 4
        self._state[_FLOOR] = (counts_per_mv // 10) ** 2

    @micropython.viper
    def process(self, samples: ptr16, count: int) -> int:
        state = ptr32(self._state)
        history = ptr16(self._history)
        events = ptr32(self.events)
        found = 0
        for i in range(count):
            at = (state[_AT] + 1) & _MASK
            state[_AT] = at
            history[at] = samples[i]
            if state[_SEEN] <= _MASK:
                state[_SEEN] += 1
                continue
            span = state[_SPAN]
            bend = 2 * history[(at - span) & _MASK] - history[at] - history[(at - 2 * span) & _MASK]
            energy = bend * bend
            state[_LEVEL] -= (state[_LEVEL] + 511) >> 9
            state[_PEAK_AGE] = (state[_PEAK_AGE] + 1) & 0xFFFF
            if energy > state[_PEAK] and energy > state[_FLOOR] + (state[_LEVEL] >> 2):
                state[_PEAK] = energy
                state[_PEAK_AGE] = 0
            if state[_PEAK] and state[_PEAK_AGE] >= state[_HOLD]:
                events[found] = (state[_PEAK_AGE] + span + count - 1 - i) << 4
                found += 1
                state[_LEVEL] = state[_PEAK]
                state[_PEAK] = 0
        return found

    def flush(self) -> int:
        state = self._state
        if not state[_PEAK]:
            return 0
        state[_PEAK] = 0
        self.events[0] = (state[_PEAK_AGE] + state[_SPAN]) << 4
        return 1

    def resume(self, missing: int) -> None:
        self._state[_SEEN] = 0
