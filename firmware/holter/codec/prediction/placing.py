"""Places the template's QRS on a beat to a fraction of a sample.

The measure is the beat's slopes, each weighed by the mean beat's height there. That is near 0 for the mean beat,
and follows a small shift in proportion. A shift is sent as a whole number of units, which are chosen so that half
of one moves the steepest flank by a little under the tolerance.
"""

import micropython
from micropython import const

from holter.buffers import words

_FINEST_UNIT = const(2)  # sixteenths of a sample
_FARTHEST = const(32)
_MOST_UNITS = const(9)
_FULL_WEIGHT = const(127)
_BIAS = const(1 << 29)

_UNIT = const(0)
_BEFORE = const(1)  # samples from the first weight to the peak
_COUNT = const(2)
_LEAST = const(3)  # the measure where the symbol for no shift starts, biased
_PER_UNIT = const(4)


class Placing:
    def __init__(self, rate: int) -> None:
        self.state = words(5)
        self.state[_BEFORE] = rate // 25
        self.state[_COUNT] = rate // 10
        self._weights = bytearray(rate // 10)

    @micropython.viper
    def expect(self, shape: object, peak: int, tolerance: int) -> int:
        """Take the mean beat, which has its peak there, and return the unit."""
        state = ptr32(self.state)
        weights = ptr8(self._weights)
        levels = ptr16(shape)  # type: ignore[arg-type]
        first = peak - state[_BEFORE]
        base = levels[first] + levels[first + state[_COUNT] - 1] >> 1
        tallest = steepest = 1
        for at in range(first, first + state[_COUNT]):
            height = levels[at] - base
            slope = levels[at + 1] - levels[at - 1]
            if height * height > tallest * tallest:
                tallest = height
            if slope * slope > steepest * steepest:
                steepest = slope
        tallest *= tallest >> 31 | 1
        for at in range(state[_COUNT]):
            weights[at] = (levels[first + at] - base) * _FULL_WEIGHT // tallest + _FULL_WEIGHT
        unit = 56 * tolerance // (steepest * (steepest >> 31 | 1))
        state[_UNIT] = unit = _FARTHEST if unit > _FARTHEST else unit if unit > _FINEST_UNIT else _FINEST_UNIT
        gain = int(self._measure(0, shape, -1, peak + 1)) - int(self._measure(0, shape, -1, peak - 1)) >> 5  # type: ignore[arg-type]
        state[_PER_UNIT] = (gain if gain > 0 else 0) * unit + 1
        state[_LEAST] = int(self._measure(0, shape, -1, peak)) - (state[_PER_UNIT] >> 1) + _BIAS  # type: ignore[arg-type]
        return unit

    @micropython.viper
    def shift(self, ring: object, mask: object, peak: object) -> int:
        """By how many units the beat at `peak` is ahead of the mean beat."""
        state = ptr32(self.state)
        units = (int(self._measure(0, ring, mask, peak)) + _BIAS - state[_LEAST]) // state[_PER_UNIT]  # type: ignore[arg-type]
        most = _FARTHEST // state[_UNIT]
        if most > _MOST_UNITS:
            most = _MOST_UNITS
        return most if units > most else 0 - most if units + most < 0 else units

    @micropython.viper
    def _measure(self, at: int, ring: ptr16, mask: int, peak: int) -> int:
        weights = ptr8(self._weights)
        state = ptr32(self.state)
        peak -= state[_BEFORE]
        total = 0
        at = state[_COUNT]
        while at:
            at -= 1
            total += (ring[peak + at - 1 & mask] - ring[peak + at + 1 & mask]) * (weights[at] - _FULL_WEIGHT)
        return total
