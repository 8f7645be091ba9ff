"""Checks that a beat has the template's P wave and its T wave, so that prediction draws neither where there is none.

A probe measures a bump: the sum of a box of samples, less the mean of two boxes beside it. Baseline and drift cancel,
and noise and hum are averaged. A row of probes, each weighed by the template's bump there, measures one wave.
A neighbour can hide a wave's loss from that sum, as the last T wave does at a fast pulse. So a wave is also lacking
if any one probe falls far short, by much more than noise of late has made it exceed the template.
"""

import micropython
from micropython import const

from holter.buffers import words
from holter.layout import P_WAVE, T_WAVE

# For each wave: its first and last probe in ms from the R peak, the width of their boxes, which are half that apart,
# the bump in µV that weighs most, and the sixteenths of the template's wave that a beat must have.
# A greater bump weighs less, or the foot of a wide QRS or of the last T wave would vouch for a P wave.
_ROWS = const(((P_WAVE, -220, -100, 40, 60, 10), (T_WAVE, 180, 360, 60, 150, 11)))
_PLAIN_BUMP = const(35)  # µV; one probe's shortfall counts from here, and only the loss of such a wave is an event
_LEAD = const(310)  # ms from the first point to the peak
_FASTEST = const(300)  # above this rate, not every sample is a point
_FULL_WEIGHT = const(64)
BIAS = const(1 << 29)  # more than a row can sum to

# The state begins with these slots, and the probes follow.
_END = const(0)
_POINTS = const(1)
_EVERY = const(2)  # a point is every so many samples
_BEFORE = const(3)  # samples from the first point to the peak
_PLAIN_COUNTS = const(4)
PLAIN_WAVES = const(5)  # those of the template that have a plain bump
SURPLUS = const(5)  # plus a wave: by how much the last beat had more of it than it needed, biased
NEEDED = const(7)  # plus a wave: what a beat needs of it
_SHARE = const(9)  # plus a wave: as in _ROWS
_PROBES = const(12)

_WAVE = const(0)
_FIRST = const(1)  # point
_WIDTH = const(2)
_WEIGHTIEST = const(3)  # bump
_BUMP = const(4)  # as last measured, doubled and biased
_WEIGHT = const(5)  # plus _FULL_WEIGHT
_EXPECTED = const(6)  # the size of the template's bump
_SLACK = const(7)  # how far short of that a beat may fall in a quiet signal
_EXCESS = const(8)  # 16 times the mean by which the beats have exceeded it
_STRIDE = const(9)


class Waves:
    def __init__(self, rate: int, counts_per_mv: int) -> None:
        every = rate // (_FASTEST + 1) + 1
        self.state = state = words(_PROBES + _STRIDE * sum((row[2] - row[1]) * 2 // row[3] + 1 for row in _ROWS))
        state[_END] = _PROBES
        state[_EVERY] = every
        state[_BEFORE] = _LEAD * rate // 1000
        state[_PLAIN_COUNTS] = _PLAIN_BUMP * counts_per_mv // 1000
        for wave, first, last, box, microvolts, share in _ROWS:
            state[_SHARE + wave] = share
            width = (box * rate // every + 500) // 1000
            for centre in range(first, last + 1, box // 2):
                probe = state[_END]
                state[probe + _WAVE] = wave
                state[probe + _FIRST] = point = max(0, ((centre + _LEAD) * rate // every + 500) // 1000 - 2 * width)
                state[probe + _WIDTH] = width
                state[probe + _WEIGHTIEST] = 2 * width * microvolts * counts_per_mv // 1000 + 1
                state[_POINTS] = point + 4 * width
                state[_END] += _STRIDE
        self.sums = words(state[_POINTS] + 1)  # of the points so far

    @micropython.viper
    def expect(self, start: int, stop: int) -> int:
        """Take the beat last measured as the template. It reaches from sample `start` to `stop`, its peak being 0."""
        state = ptr32(self.state)
        state[NEEDED + P_WAVE] = state[NEEDED + T_WAVE] = state[PLAIN_WAVES] = 0
        for probe in range(_PROBES, state[_END], _STRIDE):
            bump = state[probe + _BUMP] - BIAS
            size = bump if bump > 0 else 0 - bump
            weightiest = state[probe + _WEIGHTIEST]
            weight = _FULL_WEIGHT * size // weightiest if size < weightiest else _FULL_WEIGHT * weightiest // size
            centre = (state[probe + _FIRST] + 2 * state[probe + _WIDTH]) * state[_EVERY] - state[_BEFORE]
            if centre < start or centre > stop:
                weight = 0
            state[probe + _WEIGHT] = _FULL_WEIGHT + (weight if bump > 0 else 0 - weight)
            wave = state[probe + _WAVE]
            state[NEEDED + wave] += weight * size * state[_SHARE + wave] >> 4
            plain = 2 * state[probe + _WIDTH] * state[_PLAIN_COUNTS]
            if weight and size > plain:
                state[PLAIN_WAVES] |= wave
            state[probe + _EXPECTED] = size
            slack = (size if size > plain else plain) * 5 >> 3
            state[probe + _SLACK] = slack if weight and 2 * size > plain else BIAS
        return 0

    @micropython.viper
    def lacking(self, point: int, ring: ptr16, mask: int, peak: int, end: int) -> int:
        """The waves that the beat at `peak` lacks, or does not show before `end`. `point` is here for a register."""
        state = ptr32(self.state)
        sums = ptr32(self.sums)
        every = state[_EVERY]
        points = state[_POINTS]
        at = peak - state[_BEFORE]
        point = total = sums[0] = 0
        while points - point:
            total += ring[at & mask]
            at += every
            point += 1
            sums[point] = total

        lacks = T_WAVE if at > end else 0
        state[SURPLUS + P_WAVE] = BIAS - state[NEEDED + P_WAVE]
        state[SURPLUS + T_WAVE] = BIAS - state[NEEDED + T_WAVE]
        for probe in range(_PROBES, state[_END], _STRIDE):
            width = state[probe + _WIDTH]
            point = state[probe + _FIRST]
            bump = sums[point] - sums[point + width]
            point += width + (width >> 1)
            bump += sums[point + width] - sums[point] << 1
            point += width + (width >> 1)
            bump += sums[point] - sums[point + width]
            state[probe + _BUMP] = bump + BIAS
            weight = state[probe + _WEIGHT] - _FULL_WEIGHT
            state[SURPLUS + state[probe + _WAVE]] += bump * weight
            shortfall = state[probe + _EXPECTED] - (bump if weight > 0 else 0 - bump)
            if shortfall > state[probe + _SLACK] and shortfall > state[probe + _EXCESS] * 3 >> 2:
                lacks |= state[probe + _WAVE]
            state[probe + _EXCESS] -= (state[probe + _EXCESS] >> 4) + (shortfall if shortfall < 0 else 0)
        return (
            lacks
            | (P_WAVE if state[SURPLUS + P_WAVE] < BIAS else 0)
            | (T_WAVE if state[SURPLUS + T_WAVE] < BIAS else 0)
        )
