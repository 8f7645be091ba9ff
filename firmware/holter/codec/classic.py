"""AZTEC as Cox and others published it in 1968. Its plateaus keep to the tolerance; its slopes have no bound."""

import micropython
from micropython import const

from holter.buffers import words
from holter.codec.adaptive import KIND_TOKEN, LENGTH_TOKEN, STEP_TOKEN, AdaptiveEncoder, encode
from holter.codec.entropy import ENCODER_END
from holter.codec.prediction.predictor import RESIDUAL_BIAS
from holter.layout import PREFIX, START_LEVEL

_SHORTEST_PLATEAU = const(3)

_BATCH = const(32)
# A batch can overrun by one code, and ending the block takes two more.
_SPARE_CODES = const(3)
_WORST_CODE_BYTES = const(34)


_NEXT = const(0)
_LINE_LENGTH = const(1)
_LINE_MIN = const(2)
_LINE_MAX = const(3)
_SLOPE_LENGTH = const(4)
_SLOPE_RISES = const(5)
_SLOPE_END = const(6)  # also the last plateau's value
_LEVEL = const(7)
_WAS_SLOPE = const(8)
_APERTURE = const(9)
_MASK = const(10)
_SHORTEST = const(11)  # a block's first line is a plateau however short, as no slope could know where it starts
_SLOTS = const(12)


_MORE = const(0)
_FLUSH = const(1)


@micropython.viper
def _trace(window: ptr16, state: ptr32, tokens: ptr32, end: int, room: int, flush: int) -> int:
    """Grow lines up to `end`. With `flush`, the last line and slope end there too."""
    mask = state[_MASK]
    aperture = state[_APERTURE]
    at = state[_NEXT]
    count = 0
    while count < room:
        # Grow the line until its samples spread wider than the aperture.
        length = state[_LINE_LENGTH]
        if not length and at < end:
            state[_LINE_MIN] = state[_LINE_MAX] = window[at & mask]
        lowest = state[_LINE_MIN]
        highest = state[_LINE_MAX]
        start = at
        while at - end:
            sample = window[at & mask]
            if sample > highest:
                if sample - lowest > aperture:
                    break
                highest = sample
            elif sample < lowest:
                if highest - sample > aperture:
                    break
                lowest = sample
            at += 1
        length += at - start
        if at == end and not (flush and (length or state[_SLOPE_LENGTH])):
            state[_LINE_LENGTH] = length
            state[_LINE_MIN] = lowest
            state[_LINE_MAX] = highest
            break
        state[_LINE_LENGTH] = 0

        # A short line joins the open slope. That ends at a turn or a plateau: first its code, then the plateau's.
        value = lowest + highest >> 1 if length else state[_SLOPE_END]
        rises = 1 if value > state[_SLOPE_END] else 0
        joins_slope = 1 if length and length < state[_SHORTEST] else 0
        for slope in range(1, -1, -1):
            if slope:
                if not state[_SLOPE_LENGTH] or (joins_slope and rises == state[_SLOPE_RISES]):
                    continue
                code_length = state[_SLOPE_LENGTH]
                step = state[_SLOPE_END] - state[_LEVEL]
                state[_SLOPE_LENGTH] = 0
            elif length >= state[_SHORTEST]:
                code_length = length
                step = value - state[_LEVEL]
            else:
                break
            # A kind after a slope, and a slope's length and step, take their second context.
            tokens[count] = slope << 8 | KIND_TOKEN + 2 * state[_WAS_SLOPE]
            tokens[count + 1] = code_length - 1 << 8 | LENGTH_TOKEN + 2 * slope
            tokens[count + 2] = (0 - step << 8 | 1 if step < 0 else step << 8) | STEP_TOKEN + 2 * slope
            count += 3
            state[_LEVEL] += step
            state[_WAS_SLOPE] = slope
        if joins_slope:
            state[_SLOPE_LENGTH] += length
            state[_SLOPE_RISES] = rises
        state[_SLOPE_END] = value
        state[_SHORTEST] = _SHORTEST_PLATEAU
    state[_NEXT] = at
    return count


class ClassicCoder:
    def __init__(self, window: ptr16, mask: int, out: bytearray, limit: int) -> None:
        self._window = window
        self._encoder = AdaptiveEncoder(out, PREFIX)
        self._limit = limit
        self._tokens = words(3 * (_BATCH + 1))
        self._state = words(_SLOTS)
        self._state[_MASK] = mask

    def begin(self, position: int, tolerance: int) -> None:
        state = self._state
        state[_NEXT] = position
        state[_LEVEL] = state[_SLOPE_END] = START_LEVEL + RESIDUAL_BIAS
        state[_WAS_SLOPE] = 0
        state[_SHORTEST] = 1
        state[_APERTURE] = 2 * tolerance
        self._encoder.forget()

    def code(self, end: int, final: bool) -> bool:
        while self._state[_NEXT] < end:
            room = (self._limit - self._encoder.state[ENCODER_END]) // _WORST_CODE_BYTES - _SPARE_CODES
            if room <= 0:
                return False
            self._run(end, min(room, _BATCH), _MORE)
        return True

    def finish(self) -> int:
        self._run(self._state[_NEXT], _SPARE_CODES, _FLUSH)
        return self._encoder.finish()

    def position(self) -> int:
        return self._state[_NEXT]

    @micropython.native
    def _run(self, end: int, codes: int, flush: int) -> None:
        count = _trace(self._window, self._state, self._tokens, end, 3 * codes, flush)
        encode(0, 0, self._encoder, self._tokens, count)
