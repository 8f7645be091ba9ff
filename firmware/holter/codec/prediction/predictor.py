"""Takes the typical beat out of the signal, so that the coder sees only what is new.

The predictor keeps a running mean of the typical beats, as slopes so that the baseline does not matter. Each block
carries that mean as its template, AZTEC-coded, and what is subtracted is the template as a decoder will draw it,
placed to a fraction of a sample, less any wave that the beat at hand does not have.

Residuals count modulo 2**14, here and in the decoder, so none can overflow. To the coder a wrap is one more jump.
"""

import micropython
from micropython import const

from holter.buffers import halves, words
from holter.layout import P_WAVE, T_WAVE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from holter.codec.prediction.waves import Waves

# A mean slope has 12 fraction bits. Its bias vanishes from a sum taken modulo 2**28.
_FRACTION = const(12)
_BIAS = const(1 << 28)
# The mean takes in each of the first 16 beats, then every third with weight 1/8: learning costs as much as predicting.
_EAGER_BEATS = const(16)
_LEARNING_PERIOD = const(3)
# A template pays for itself over about this many beats, the older ones counting half.
_WORTH_SENDING = const(8)
_RESIDUALS = const(0x3FFF)
RESIDUAL_BIAS = const(1 << 12)
MID_LEVEL = const(1 << 13)  # where the mean beat's outline starts
SLOPE_BIAS = const(1 << 15)  # of the template's

_PHASE = const(0)  # where in the template the next sample falls; _LENGTH between beats
_LENGTH = const(1)
_HELD = const(2)  # the prediction so far
_MASK = const(3)
_BEATS = const(4)
_LEARNING = const(5)  # 0, or one more than the shift that weighs this beat
_RECENT_BEATS = const(6)
_RESIDUAL_MASK = const(7)
_FROM = const(8)  # this beat gets the template from this phase
_TO = const(9)  # up to this one
_QRS_START = const(10)
_QRS_END = const(11)
# Running means of the phases at which the beats start and end, in 16ths. At a fast pulse they overlap.
_USUAL_START = const(12)
_USUAL_END = const(13)
_SHIFT = const(14)  # of this beat's template, as in the plan
_SHAPED = const(15)  # _LENGTH if the block has a template, else 0
_SLOTS = const(16)


@micropython.viper
def subtract(at: int, phase: int, owner: object, plan: ptr32, stop: int) -> int:
    """Make the residuals from `at` to `stop`, starting each beat in the plan. `phase` is here to get a register."""
    predictor: Predictor = owner  # type: ignore[assignment]
    samples = ptr16(predictor.samples)
    residual = ptr16(predictor.residual)
    template = ptr16(predictor.template)
    mean = ptr32(predictor.mean)
    state = ptr32(predictor.state)
    mask = state[_MASK]
    residual_mask = state[_RESIDUAL_MASK]
    wrap = _RESIDUALS
    held = state[_HELD]
    phase = state[_PHASE]
    at &= mask
    for beat in range(plan[0] + 1):
        until = (plan[3 * beat + 1] if beat < plan[0] else stop) & mask
        last_phase = (until - at & mask) + phase
        if last_phase > state[_LENGTH]:
            last_phase = state[_LENGTH]

        # Move the mean towards this beat.
        if state[_LEARNING]:
            shift = state[_LEARNING] - 1
            first_phase = phase
            offset = at - phase + (state[_SHIFT] + 15 >> 4) - 2  # the mean is of the beats as they were found
            previous = samples[offset + phase - 1 & mask]
            while last_phase - phase:
                sample = samples[offset + phase & mask]
                mean[phase] += (sample - previous << _FRACTION) + _BIAS - mean[phase] >> shift
                previous = sample
                phase += 1
            phase = first_phase
        # Subtract a level that stays as it is, but for the phases that this beat gets of the template.
        shaped_from = state[_FROM] if state[_FROM] < last_phase else last_phase
        shaped_to = state[_TO] if state[_TO] < last_phase else last_phase
        while phase < shaped_from:
            residual[residual_mask & at] = samples[at] - held & wrap
            phase += 1
            at = at + 1 & mask
        if shaped_to < phase:
            shaped_to = phase
        lag = 0 - state[_SHIFT] & 15
        rounding = 8 - lag * SLOPE_BIAS
        while shaped_to - phase:
            held += template[phase]
            residual[residual_mask & at] = (template[phase] * lag + rounding >> 4) + samples[at] - held & wrap
            phase += 1
            at = at + 1 & mask
        while until - at:
            residual[residual_mask & at] = samples[at] - held & wrap
            at = at + 1 & mask
        phase = last_phase

        # Start the next beat.
        if beat < plan[0]:
            state[_USUAL_END] += (phase << 4) - state[_USUAL_END] >> 3
            phase = plan[3 * beat + 2]
            state[_USUAL_START] += (phase << 4) - state[_USUAL_START] >> 3
            state[_FROM] = state[_QRS_START] if plan[3 * beat + 3] & P_WAVE else 0
            state[_TO] = state[_QRS_END] if plan[3 * beat + 3] & T_WAVE else state[_SHAPED]
            state[_SHIFT] = plan[3 * beat + 3] >> 2
            beats = state[_BEATS] + 1
            if beats == _EAGER_BEATS + _LEARNING_PERIOD:
                beats = _EAGER_BEATS
            state[_BEATS] = beats
            state[_LEARNING] = 0 if beats > _EAGER_BEATS else 4 if beats >> 3 else 3 if beats >> 2 else beats + 2 >> 1
            state[_RECENT_BEATS] = state[_RECENT_BEATS] + 1 & wrap
    state[_PHASE] = phase
    state[_HELD] = held & wrap
    return stop


@micropython.viper
def _outline(i: int, level: int, state: ptr32, mean: ptr32, out: ptr16) -> int:
    """Sum the mean slopes into a shape from out[0] on, with a flat margin on either side.

    It is flat too where the beats of late have not reached, since the mean is out of date there.
    """
    level = (MID_LEVEL << _FRACTION) + (1 << _FRACTION - 1)
    length = state[_LENGTH]
    first = state[_USUAL_START] >> 4
    stop = state[_USUAL_END] + 31 >> 4
    if stop > length:
        stop = length
    mask = state[_RESIDUAL_MASK]
    for i in range(0 - (length >> 3), length + (length >> 3)):
        if first <= i and i < stop:
            level = level + mean[i] & _BIAS - 1
        out[i & mask] = level >> _FRACTION & _RESIDUALS
    return 0


class Predictor:
    """Reads one ring of samples and writes the residual to the same places in another."""

    def __init__(self, samples: ptr16, mask: int, residual_mask: int, rate: int) -> None:
        self.samples = samples
        self.residual = halves(residual_mask + 1)
        self.before = rate // 4
        length = self.before + rate * 9 // 20
        self.template = halves(length)
        self.mean = words(length)
        for i in range(length):
            self.mean[i] = _BIAS
        self.state = words(_SLOTS)
        self.state[_PHASE] = self.state[_LENGTH] = length
        self.state[_USUAL_END] = length << 4
        self.state[_QRS_START] = self.before - rate * 3 // 50
        self.state[_QRS_END] = self.before + rate * 2 // 25
        self.state[_MASK] = mask
        self.state[_RESIDUAL_MASK] = residual_mask

    def outline(self) -> bool:
        """Between blocks: if the mean beat is worth sending, draw it at the start of `residual`."""
        state = self.state
        is_worth_it = state[_RECENT_BEATS] >= _WORTH_SENDING
        state[_RECENT_BEATS] >>= 1
        if is_worth_it:
            _outline(0, 0, state, self.mean, self.residual)
        return is_worth_it

    def show_outline(self, waves: Waves) -> None:
        """Let the coming block's beats be checked against it."""
        waves.lacking(0, self.residual, self.state[_RESIDUAL_MASK], self.before, 0)
        waves.expect((self.state[_USUAL_START] >> 4) - self.before, (self.state[_USUAL_END] >> 4) - self.before)

    def begin(self, has_template: bool) -> None:
        state = self.state
        state[_PHASE] = state[_LENGTH]
        state[_HELD] = -RESIDUAL_BIAS & _RESIDUALS
        state[_SHAPED] = state[_LENGTH] if has_template else 0
