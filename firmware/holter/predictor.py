"""Takes the typical beat out of the signal, so that the coder sees only what is new.

The predictor keeps a running mean of the typical beats, as slopes so that the baseline does not matter. Each block
carries that mean as its template, AZTEC-coded, and what is subtracted is the template as a decoder will draw it.
"""

import micropython
from micropython import const

from holter import notes
from holter.buffers import halves, words

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from holter.aztec import Segmenter

# A mean slope has 12 fraction bits. Its bias vanishes from a sum taken modulo 2**28.
_FRACTION = const(12)
_BIAS = const(1 << 28)
_START_LEVEL = const(2048)
_SLOWEST_LEARNING = const(4)
# A template pays for itself over about this many beats, the older ones counting half.
_WORTH_SENDING = const(8)
_TEMPLATE_LIMIT = const(320)

_PHASE = const(0)  # where in the template the next sample falls; _LENGTH between beats
_LENGTH = const(1)
_HELD = const(2)  # the prediction so far
_LEARNING_SHIFT = const(3)
_MASK = const(4)
_SLOTS = const(5)


@micropython.viper
def _subtract(samples: ptr16, residual: ptr16, state: ptr32, mean: ptr32, template: ptr16, at: int, stop: int) -> int:
    mask = state[_MASK]
    low16 = 0xFFFF
    held = state[_HELD]
    shift = state[_LEARNING_SHIFT]
    phase = state[_PHASE]
    last_phase = phase + stop - at
    if last_phase > state[_LENGTH]:
        last_phase = state[_LENGTH]
    # Less the mean's bias, which saves adding it to every slope.
    unbias = _BIAS >> _FRACTION
    previous = samples[at - 1 & mask] - unbias
    while phase - last_phase:
        index = at & mask
        sample = samples[index]
        held += template[phase]
        residual[index] = sample - held & low16
        slope = mean[phase]
        mean[phase] = slope + ((sample - previous << _FRACTION) - slope >> shift)
        previous = sample - unbias
        phase += 1
        at += 1
    while at - stop:
        index = at & mask
        residual[index] = samples[index] - held & low16
        at += 1
    state[_PHASE] = phase
    state[_HELD] = held & low16
    return stop


@micropython.viper
def _outline(state: ptr32, mean: ptr32, template: ptr16, out: ptr16) -> int:
    """Sum the mean slopes into the shape to be coded, and clear the template."""
    level = (_START_LEVEL << _FRACTION) + (1 << _FRACTION - 1)
    for i in range(state[_LENGTH]):
        level = level + mean[i] & _BIAS - 1
        out[i] = level >> _FRACTION
        template[i] = 0
    return state[_LENGTH]


@micropython.viper
def _draw(tokens: ptr32, template: ptr16, at: int, count: int, grid: int) -> int:
    """Turn codes into the template's slopes, rounding as a decoder does."""
    for code in range(0, count, 2):
        length = (tokens[code] >> 8) + 1
        rise = (tokens[code + 1] >> 8) * grid
        if tokens[code + 1] & 1:
            rise = 0 - rise
        last = 0
        for i in range(1, length + 1):
            level = (2 * rise * i + length) // (2 * length)
            template[at] = level - last & 0xFFFF
            last = level
            at += 1
    return at


class Predictor:
    """Reads one ring of samples and writes the residual to the same places in another."""

    def __init__(self, samples: ptr16, residual: ptr16, mask: int, rate: int) -> None:
        self._samples = samples
        self._residual = residual
        self.before = rate // 4
        length = self.before + rate * 9 // 20
        self._template = halves(length)
        self._mean = words(length)
        for i in range(length):
            self._mean[i] = _BIAS
        self._state = words(_SLOTS)
        self._state[_PHASE] = self._state[_LENGTH] = length
        self._state[_MASK] = mask
        self._beats_learnt = 0
        self._recent_beats = 0

    def begin(self, block_notes: notes.Notes, segmenter: Segmenter | None, tolerance: int) -> None:
        """Start a block. Given a segmenter, put a template in its notes if there is a beat worth predicting."""
        state = self._state
        state[_PHASE] = state[_LENGTH]
        state[_HELD] = 0
        length = _outline(state, self._mean, self._template, self._residual)
        if segmenter and self._recent_beats >= _WORTH_SENDING and block_notes.encoder.end < _TEMPLATE_LIMIT // 2:
            self._send(block_notes, segmenter, tolerance, length)
        if segmenter:
            self._recent_beats >>= 1

    def start_beat(self, phase: int) -> None:
        """From the next sample on, subtract and learn a beat, starting `phase` samples into the template."""
        state = self._state
        state[_PHASE] = phase
        self._recent_beats = min(self._recent_beats + 1, 255)
        if state[_LEARNING_SHIFT] < _SLOWEST_LEARNING:
            self._beats_learnt += 1
            if self._beats_learnt >> state[_LEARNING_SHIFT] + 1:
                state[_LEARNING_SHIFT] += 1

    def run(self, at: int, stop: int) -> int:
        return _subtract(self._samples, self._residual, self._state, self._mean, self._template, at, stop)

    def _send(self, block_notes: notes.Notes, segmenter: Segmenter, tolerance: int, length: int) -> None:
        block_notes.add(notes.TEMPLATE, tolerance)
        segmenter.begin(0, tolerance)
        drawn = 0
        while drawn < length:
            count = segmenter.fit(block_notes.encoder, _TEMPLATE_LIMIT, length, True)
            if count < 0:
                count = segmenter.hold(block_notes.encoder, length)
            drawn = _draw(segmenter.tokens, self._template, drawn, count, segmenter.grid)
