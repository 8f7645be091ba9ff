"""The filter chain: Lynn low-pass, Lynn high-pass, derivative, square and moving window.

Only the low-pass runs at the sampling rate. Its output is read off every 10 ms, a tick, so all that follows is the
same at every rate. Each stage writes to a ring at the tick that its output describes, which takes its delay out.

Nothing can overflow. `low` is below 2^16, so `band` is within ±20,480, `slope` within ±42,000, and `energy` below 2^30.
"""

import micropython
from micropython import const

from holter.buffers import halves, words

FIRST_TICK = const(2560)
BAND_BIAS = const(1 << 15)
SLOPE_BIAS = const(1 << 16)
BAND_DELAY = const(5)
SLOPE_DELAY = const(7)
ENERGY_DELAY = const(11)

_MASK = const(63)
_BAND_MASK = const(511)  # peaks are compared by shape for up to five seconds
_HIGH_PASS = const(11)
_WINDOW = const(9)
_HISTORY = const(38)  # what the rings hold beside the ticks of one call
_SAMPLE = const(100)  # a sample lasts 100 units of phase, and a tick lasts `rate`

TICK = const(0)  # the newest in `low`
_FILTERED = const(1)  # the newest that the later stages have taken
_PHASE = const(2)  # until the next tick
_AT = const(3)
_LEVEL = const(4)
_LEVEL_BEFORE = const(5)
_LOW_SUM = const(6)
_ENERGY = const(7)
_RATE = const(8)
_LONG = const(9)
_SHORT = const(10)
_SHIFT = const(11)
_DELAY = const(12)
_SLOTS = const(13)


@micropython.viper
def _low_pass(at: int, inputs: ptr16, samples: ptr16, count: int, state: ptr32, low: ptr16) -> int:
    """Lynn's recursion, with one zero at 50 Hz and one at 60 Hz in place of a double zero.

    Returns the newest tick that the later stages have taken.
    """
    at = start = state[_AT]
    end = start + count
    long = state[_LONG]
    short = state[_SHORT]
    both = long + short
    phase = state[_PHASE]
    level = state[_LEVEL]
    rise = level - state[_LEVEL_BEFORE]
    while at != end:
        code = samples[at - start]
        inputs[at & _MASK] = code
        rise += code - inputs[(at - long) & _MASK] - inputs[(at - short) & _MASK] + inputs[(at - both) & _MASK]
        level += rise
        at += 1
        phase -= _SAMPLE
        if phase <= 0:
            tick = state[TICK] + 1
            state[TICK] = tick
            low[tick & _MASK] = (level * _SAMPLE + rise * phase) >> state[_SHIFT]
            phase += state[_RATE]
    state[_AT] = at & _MASK
    state[_PHASE] = phase
    state[_LEVEL] = level
    state[_LEVEL_BEFORE] = level - rise
    return state[_FILTERED]


@micropython.viper
def _prime(state: ptr32, low: ptr16, band: ptr16, slope: ptr32, energy: ptr32) -> int:
    """Make the past a flat line at the first value, so that the start is no step."""
    first = low[FIRST_TICK & _MASK]
    for tick in range(FIRST_TICK - _HISTORY, FIRST_TICK):
        low[tick & _MASK] = first
        band[tick & _BAND_MASK] = BAND_BIAS
        slope[tick & _MASK] = SLOPE_BIAS
        energy[tick & _MASK] = 0
    state[_LOW_SUM] = first * _HIGH_PASS
    state[_ENERGY] = 0
    return 0


@micropython.viper
def _band_to_energy(tick: int, band: ptr16, low: ptr16, slope: ptr32, energy: ptr32, state: ptr32) -> int:
    tick = state[_FILTERED] - BAND_DELAY
    end = state[TICK] - BAND_DELAY
    low_sum = state[_LOW_SUM]
    window = state[_ENERGY]
    while tick != end:
        tick += 1
        low_sum += low[(tick + BAND_DELAY) & _MASK] - low[(tick - BAND_DELAY - 1) & _MASK]
        newest = ((low[tick & _MASK] * _HIGH_PASS - low_sum) >> 5) + BAND_BIAS
        band[tick & _BAND_MASK] = newest

        entering = (newest - band[(tick - 4) & _BAND_MASK]) >> 1
        entering += band[(tick - 1) & _BAND_MASK] - band[(tick - 3) & _BAND_MASK]
        slope[(tick - 2) & _MASK] = entering + SLOPE_BIAS

        leaving = slope[(tick - (2 + _WINDOW)) & _MASK] - SLOPE_BIAS
        window += (entering * entering >> 4) - (leaving * leaving >> 4)
        energy[(tick - (ENERGY_DELAY - BAND_DELAY)) & _MASK] = window
    state[_FILTERED] = state[TICK]
    state[_LOW_SUM] = low_sum
    state[_ENERGY] = window
    return state[TICK]


class Filters:
    """Holds the rings `low`, `band`, `slope` and `energy`. Times are milliseconds, ten to a tick."""

    def __init__(self, rate: int) -> None:
        self.low = halves(_MASK + 1)
        self.band = halves(_BAND_MASK + 1)
        self.slope = words(_MASK + 1)
        self.energy = words(_MASK + 1)
        self.state = state = words(_SLOTS)
        self._inputs = halves(_MASK + 1)
        state[_RATE] = rate
        state[_LONG] = (rate + 25) // 50
        state[_SHORT] = (rate + 30) // 60
        state[_DELAY] = (state[_LONG] + state[_SHORT] - 2) * _SAMPLE // 2
        gain = state[_LONG] * state[_SHORT] * _SAMPLE
        while gain > 16 << state[_SHIFT]:
            state[_SHIFT] += 1
        self.full_scale = 4096 * gain >> state[_SHIFT]  # the ADC's range, in the units of `low`
        self.restart()

    def restart(self) -> None:
        """Forget the signal. The next tick is FIRST_TICK, and comes once the low-pass is full of new samples."""
        state = self.state
        for at in range(_MASK + 1):
            self._inputs[at] = 0
        state[_LEVEL] = state[_LEVEL_BEFORE] = 0
        state[TICK] = state[_FILTERED] = FIRST_TICK - 1
        # 20 ms after the first sample, so that ticks fall on whole hundredths of a second
        state[_PHASE] = _SAMPLE + 2 * state[_RATE] + state[_DELAY]

    @micropython.viper
    def feed(self, samples: object, count: object) -> int:
        """Take at most a quarter of a second of samples, and return the newest tick."""
        state = self.state
        low = self.low
        if int(_low_pass(0, self._inputs, samples, count, state, low)) < FIRST_TICK:  # type: ignore[arg-type]
            _prime(state, low, self.band, self.slope, self.energy)
        return int(_band_to_energy(0, self.band, low, self.slope, self.energy, state))

    def hold(self, ticks: int) -> int:
        """Like `feed`, but carry the last value on for at most 25 ticks, to push the end of the signal through."""
        state = self.state
        while ticks and state[TICK] >= FIRST_TICK:
            self.low[(state[TICK] + 1) & _MASK] = self.low[state[TICK] & _MASK]
            state[TICK] += 1
            state[_PHASE] += state[_RATE]
            ticks -= 1
        return self.feed(self.low, 0)

    def rewind(self, ticks: int) -> None:
        """Set the clock back by a multiple of the rings' length."""
        self.state[TICK] -= ticks
        self.state[_FILTERED] -= ticks

    @micropython.viper
    def age(self, time: int) -> int:
        """How many samples before the newest one `time` lies."""
        state = ptr32(self.state)
        phase_since_tick = state[_RATE] - state[_PHASE] + state[_DELAY]
        age = ((state[TICK] * 10 - time) * state[_RATE] + phase_since_tick * 10 + 500) // 1000
        return age if age > 0 else 0
