"""Finds the peaks of the energy and measures each one.

Sizes are logarithms, 100 to a doubling of amplitude, so that a ratio is a difference. A narrow QRS of 0.75 mV has
a height of about 1000. Sharpness is curvature over slope: about 400 for a narrow QRS, 300 for a P wave, 200 for a T.

The peaks since the last beat stand in one array: its end, the last beat, then a record for each peak in time order.
Viper inlines only a module's own constants, so the modules that read the records repeat the slots they use.
"""

import micropython
from micropython import const

from holter.buffers import words
from holter.filters import FIRST_TICK, Filters

_END = const(0)
_LAST = const(1)
_STRIDE = const(12)

_TIME = const(0)  # of the R peak: the crest or the trough, whichever is greater
_CREST = const(1)
_TROUGH = const(2)
_HEIGHT = const(3)
_SHARPNESS = const(4)
_BACKGROUND = const(5)  # the median height of the energy around it
_BEFORE = const(6)  # the height of the energy where its P wave would be
_KIND = const(7)
_SHAPE = const(8)  # the template that it matches, or 0
_PREVIOUS = const(9)  # the peak before it in the best run of beats that ends with it
_SCORE = const(10)  # of that run; 0 once the peak is rejected
_WAIT = const(11)  # how long after its time it may be reported

_STEP = const(1)
_OVERLOAD = const(2)
_CLUTTER = const(4)  # rejected, yet near the beats in size
_UNSEEN = const(8)  # stands for a last beat that may have come just before the signal began

_MASK = const(63)
_BAND_MASK = const(511)
_BAND_BIAS = const(1 << 15)
_ENERGY_DELAY = const(11)
_HOLD = const(10)  # ticks without a higher top make a peak
_LAG = const(_ENERGY_DELAY + _HOLD)
_IDLE = const(64)  # with no peak, the signal is checked this often for being stuck at a rail
_R_REACH = const(5)
_STEP_REACH = const(12)
_GREATEST_MV = const(14)

_SCANNED = const(0)
_BEST = const(1)
_COUNTDOWN = const(2)
MEDIAN = const(3)
_FLOOR = const(4)
_FAINT = const(5)
_UNIT = const(6)  # the logarithm of the energy whose height is 1000
_RAIL = const(7)
_TOP_RAIL = const(8)
_GREATEST_SWING = const(9)
_SLOTS = const(10)


@micropython.viper
def log(power: int) -> int:
    """50 log2 of a positive number, within 1."""
    doublings = 0
    while power >> doublings >> 4:
        doublings += 4
    while power >> doublings >> 1:
        doublings += 1
    fraction = (power >> (doublings - 8) if doublings > 8 else power << (8 - doublings)) - 256
    return doublings * 50 + ((fraction * 50 + (fraction * (256 - fraction) * 17 >> 8) + 128) >> 8)


@micropython.viper
def _scan(tick: int, energy: ptr32, state: ptr32, end: int, low: ptr16) -> int:
    """Go on to the next peak and return its tick, or to `end` and return 0."""
    tick = state[_SCANNED]
    best = state[_BEST]
    countdown = state[_COUNTDOWN]
    median = state[MEDIAN]
    faint = state[_FAINT]
    found = 0
    while tick != end:
        top = energy[tick & _MASK]
        tick += 1
        if top + faint >= median:
            median += (median >> 4) + 1
        else:
            median -= (median + 15) >> 4
        if top > best and top > energy[tick & _MASK] and top >= energy[(tick - 2) & _MASK]:
            best = top
            countdown = _HOLD
        countdown -= 1
        if countdown:
            continue
        centre = tick - _HOLD
        if best == state[_FLOOR]:
            found = int(low[centre & _MASK] < state[_RAIL] or low[centre & _MASK] > state[_TOP_RAIL])
        else:
            found = int(best >= energy[(centre - _HOLD - 1) & _MASK])  # else it is the shoulder of a greater peak
        best = state[_FLOOR]
        countdown = _IDLE
        if found:
            found = centre
            break
    state[_SCANNED] = tick
    state[_BEST] = best
    state[_COUNTDOWN] = countdown
    state[MEDIAN] = median
    return found


@micropython.viper
def _locate(tick: int, band: ptr16, peaks: ptr16, at: int) -> int:
    """Note the ticks of the crest, the trough and the greater of them around `tick`, and return the curvature's energy."""
    tick -= _R_REACH
    end = tick + 2 * _R_REACH + 1
    highest = curvature = crest = trough = 0
    lowest = 0xFFFF
    while tick != end:
        value = band[tick & _BAND_MASK]
        if value > highest:
            highest = value
            crest = tick
        if value < lowest:
            lowest = value
            trough = tick
        bend = (2 * value - band[(tick - 1) & _BAND_MASK] - band[(tick + 1) & _BAND_MASK]) >> 1
        curvature += bend * bend >> 3
        tick += 1
    peaks[at + _CREST] = crest
    peaks[at + _TROUGH] = trough
    peaks[at + _TIME] = crest if highest + lowest > 2 * _BAND_BIAS else trough

    # A parabola through each tick and its neighbours gives the time to a millisecond.
    for slot in range(at + _TIME, at + _TROUGH + 1):
        tick = peaks[slot]
        before = band[(tick - 1) & _BAND_MASK]
        after = band[(tick + 1) & _BAND_MASK]
        bend = 2 * band[tick & _BAND_MASK] - before - after
        offset = (10 * (after - before) + bend) // (2 * bend) if bend else 0
        peaks[slot] = tick * 10 + (offset if offset * offset <= 25 else 0)
    if peaks[at + _TIME] < peaks[at - _STRIDE + _TIME]:
        peaks[at + _TIME] = peaks[at - _STRIDE + _TIME]
    return curvature


@micropython.viper
def _artefact(tick: int, low: ptr16, state: ptr32) -> int:
    """_STEP or _OVERLOAD if no heart could have made the signal around `tick`, else 0."""
    middle = low[(tick + _STEP_REACH // 2) & _MASK] - low[(tick - _STEP_REACH // 2) & _MASK]
    end = tick + _STEP_REACH
    tick -= _STEP_REACH
    first = highest = lowest = value = low[tick & _MASK]
    rise = 0
    while tick != end:
        tick += 1
        change = low[tick & _MASK] - value
        value += change
        if change > 0:
            rise += change
            if value > highest:
                highest = value
        elif value < lowest:
            lowest = value
    if highest - lowest > state[_GREATEST_SWING] or highest < state[_RAIL] or lowest > state[_TOP_RAIL]:
        return _OVERLOAD
    # A QRS comes back. Wander does not either, but unlike a step it keeps going.
    travel = 2 * rise - (value - first)
    return _STEP if 9 * (middle if middle > 0 else 0 - middle) > 7 * travel else 0


class PeakFinder:
    def __init__(self, filters: Filters, peaks: ptr16, counts_per_mv: int) -> None:
        self._peaks = peaks
        self._filters = filters
        self.state = state = words(_SLOTS)
        per_mv = filters.full_scale * counts_per_mv >> 12
        # The energy of a slope of 1 mV is the square of this, given the gains of the filters.
        unit = max(1, per_mv * 33 >> 8)
        state[_UNIT] = 2 * log(unit)
        state[_FLOOR] = unit * unit >> 10
        state[MEDIAN] = state[_FAINT] = (unit * unit >> 13) + 1
        state[_RAIL] = filters.full_scale >> 8
        state[_TOP_RAIL] = filters.full_scale - state[_RAIL]
        state[_GREATEST_SWING] = min(_GREATEST_MV * per_mv, filters.full_scale * 15 >> 4)
        self.restart()

    def restart(self) -> None:
        self.state[_SCANNED] = FIRST_TICK - 1 - _ENERGY_DELAY
        self.state[_BEST] = self.state[_FLOOR]
        self.state[_COUNTDOWN] = _IDLE

    def rewind(self, ticks: int) -> None:
        self.state[_SCANNED] -= ticks

    @micropython.viper
    def find(self, newest: int) -> int:
        """The filters' tick at which the next peak is known, or 0 if that is later than `newest`."""
        tick = int(_scan(0, self._filters.energy, self.state, newest - _ENERGY_DELAY, self._filters.low))
        return tick + _LAG if tick else 0

    @micropython.viper
    def measure(self, known_at: int) -> int:
        """Add a record for the peak that `find` has just found, and return where it is."""
        tick = known_at - _LAG
        filters = self._filters
        peaks = ptr16(self._peaks)
        state = ptr32(self.state)
        energy = ptr32(filters.energy)
        at = peaks[_END]
        peaks[_END] = at + _STRIDE
        top = energy[tick & _MASK]
        before = energy[(tick - 16) & _MASK]
        if energy[(tick - 22) & _MASK] > before:
            before = energy[(tick - 22) & _MASK]
        curvature = int(_locate(tick, filters.band, self._peaks, at)) + (top >> 10)

        faint = state[_FAINT]
        offset = 1000 - state[_UNIT]
        height = int(log(top + faint))
        peaks[at + _HEIGHT] = height + offset
        peaks[at + _SHARPNESS] = int(log(curvature + faint)) - height + 580
        peaks[at + _BACKGROUND] = int(log(state[MEDIAN])) + offset
        peaks[at + _BEFORE] = int(log(before + faint)) + offset
        peaks[at + _KIND] = int(_artefact(tick, filters.low, self.state))
        return at
