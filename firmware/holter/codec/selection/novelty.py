"""Tells the selective recorder what it has not seen before: a dropped beat, a new QRS shape, a wave that has gone."""

import micropython
from micropython import const

from holter.buffers import halves, words
from holter.codec.prediction.waves import BIAS, NEEDED, PLAIN_WAVES, SURPLUS, Waves
from holter.layout import P_WAVE, T_WAVE

# The rhythm. An interval is a dropped beat from 1.5 times the usual one, or up to 1.8 times if the rhythm is irregular.
_USUAL = const(0)  # interval, in 16ths of a sample; 0 until there has been one
_SCATTER = const(1)  # of the intervals about that
_SHORTFALL = const(2)  # of the last interval, which a compensatory pause makes up for
_INTERVALS = const(3)  # so far, up to _SETTLED
_SETTLED = const(8)

# For each wave, a count of the beats that had it, less twice those that did not; and the beats in a row without it.
_TRUST = const(3)  # plus a wave
_MISSES = const(5)  # plus a wave
_TRUSTED = const(8)
_MOST_TRUST = const(24)
_GONE_AFTER = const(3)
_SLOTS = const(8)

# A shape is points 20 ms apart around the R peak, less their mean, and then how often it has come.
# Each point is the mean of two samples 10 ms apart, which cancels most hum.
_POINTS = const(12)
_POINTS_BEFORE = const(5)
_SEEN = const(_POINTS)
_SIZE = const(_POINTS + 1)
_SHAPES = const(12)  # the first is the beat at hand
_POINT_BIAS = const(1 << 12)
_FIRST_BEATS = const(3)
_MOST_SEEN = const(16)


class Novelty:
    def __init__(self, waves: Waves, ring: ptr16, mask: int, rate: int) -> None:
        self._waves = waves
        self.has_wave_gone = False  # set when a steady P or T wave stops
        self._ring = ring
        self._mask = mask
        self._spacing = 16 * rate // 50  # of the points, in 16ths of a sample
        self._state = words(_SLOTS)
        self._shapes = halves(_SHAPES * _SIZE)

    @micropython.viper
    def is_dropped(self, samples: int) -> bool:
        """Take the next interval, and say whether a beat is missing from it."""
        state = ptr32(self._state)
        usual = state[_USUAL] if state[_USUAL] else samples << 4
        excess = (samples << 4) - usual
        needed = 4 * state[_SCATTER] if 8 * state[_SCATTER] > usual else usual >> 1
        if 5 * needed > 4 * usual:
            needed = usual * 13 >> 4
        is_dropped = excess - state[_SHORTFALL] >= needed
        if not is_dropped:
            state[_SCATTER] += (excess if excess > 0 else 0 - excess) - state[_SCATTER] >> 4
        state[_SHORTFALL] = 0 - excess if excess < 0 - (usual >> 3) else 0

        # Small steps make the usual interval a median, which ectopic and dropped beats hardly move.
        step = usual >> 5
        if state[_INTERVALS] < _SETTLED:
            state[_INTERVALS] += 1
            step = usual >> 3
        excess >>= 1
        state[_USUAL] = usual + (step if excess > step else 0 - step if excess < 0 - step else excess)
        return is_dropped

    @micropython.viper
    def lacking(self, point: int, ring: object, mask: int, peak: int, end: int) -> int:
        """Stands in for Waves.lacking, to see each beat. A plain wave is missing below half of what is needed."""
        lacks = int(self._waves.lacking(point, ring, mask, peak, end))  # type: ignore[arg-type]
        waves = ptr32(self._waves.state)
        state = ptr32(self._state)
        for wave in range(P_WAVE, T_WAVE + 1):
            trust = state[_TRUST + wave]
            misses = state[_MISSES + wave] + 1
            if not waves[PLAIN_WAVES] & wave or waves[SURPLUS + wave] + (waves[NEEDED + wave] >> 1) >= BIAS:
                misses = 0
                trust += 1 if trust < _MOST_TRUST else 0
            elif misses < _GONE_AFTER:
                trust -= 2 if trust > 1 else trust
            else:
                if trust >= _TRUSTED:
                    self.has_wave_gone = True
                misses = trust = 0
            state[_TRUST + wave] = trust
            state[_MISSES + wave] = misses
        return lacks

    @micropython.viper
    def is_new_shape(self, peak: int) -> bool:
        """Take an unusual beat at this place in the ring, and say whether it is among the first of its shape."""
        ring = ptr16(self._ring)
        shapes = ptr16(self._shapes)
        mask = int(self._mask)
        spacing = int(self._spacing)
        mean = 0
        for point in range(_POINTS):
            at = peak + ((point - _POINTS_BEFORE) * spacing >> 4)
            shapes[point] = ring[at & mask] + ring[at + (spacing >> 5) & mask] >> 1
            mean += shapes[point]
        mean //= _POINTS

        # Two shapes are alike if their difference is small beside their sum. A new one takes the rarest one's place.
        place = _SIZE
        for shape in range(_SIZE, _SHAPES * _SIZE, _SIZE):
            difference = together = point = 0
            while shapes[shape + _SEEN] and _POINTS - point:
                own = shapes[point] - mean
                known = shapes[shape + point] - _POINT_BIAS
                difference += (own - known) * (own - known)
                together += (own + known) * (own + known)
                point += 1
            if difference < together >> 4:
                if shapes[shape + _SEEN] < _MOST_SEEN:
                    shapes[shape + _SEEN] += 1
                return shapes[shape + _SEEN] <= _FIRST_BEATS
            if shapes[shape + _SEEN] < shapes[place + _SEEN]:
                place = shape
        for point in range(_POINTS):
            shapes[place + point] = shapes[point] - mean + _POINT_BIAS
        shapes[place + _SEEN] = 1
        return True
