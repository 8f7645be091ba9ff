"""The notes of a block: its beats, button presses, noisy stretches and beat template, range-coded."""

import micropython
from micropython import const

from holter import layout
from holter.buffers import words
from holter.entropy import RangeEncoder

# Kinds of note. The first ten are the detector's, in holter.events.
_EARLY = const(2)
MARK = const(10)
STRIP_LEFT_OUT = const(11)
TEMPLATE = const(12)
_LAST = const(13)

# Token contexts, shifted into place.
_KIND_TOKEN = const(4 << 1)  # and the next, after an early beat
_PREDICTED_TOKEN = const(6 << 1)  # and the next, for an unusual beat
_PLAIN_TOKEN = const(10 << 1)
_INTERVAL_TOKEN = const(11 << 1)  # and the next two, for an early beat and the one after

# Room for one more note and the last, however badly they code.
_RESERVE = const(56)
LIMIT = layout.NOTES_ROOM - _RESERVE

_BEATS = const(0)
_LAST_BEAT = const(1)  # biased, as a beat found late can lie before the block
_INTERVAL = const(2)
_WAS_EARLY = const(3)
_BIAS = const(1 << 25)


@micropython.viper
def _spell_beat(state: ptr32, tokens: ptr32, flags: int, offset: int, predicted: int) -> int:
    """A beat's time is coded as its interval's change from the last regular one."""
    tokens[0] = flags << 8 | _KIND_TOKEN + state[_WAS_EARLY]
    interval = offset + _BIAS - state[_LAST_BEAT]
    change = interval - state[_INTERVAL]
    if flags & _EARLY:
        context = _INTERVAL_TOKEN + 2
    elif state[_WAS_EARLY]:
        context = _INTERVAL_TOKEN + 4
    else:
        context = _INTERVAL_TOKEN
    if state[_BEATS] < 2:
        context = _PLAIN_TOKEN
    if state[_BEATS] == 1 or context == _INTERVAL_TOKEN:
        state[_INTERVAL] = interval
    tokens[1] = (0 - change << 8 | 1 if change < 0 else change << 8) | context
    tokens[2] = predicted << 8 | _PREDICTED_TOKEN + 2 * (flags & 1)
    state[_BEATS] += 1
    state[_LAST_BEAT] = offset + _BIAS
    state[_WAS_EARLY] = flags & _EARLY
    return 3


@micropython.viper
def _copy(source: ptr8, target: ptr8, at: int, count: int) -> int:
    for i in range(count):
        target[at + i] = source[i]
    return at + count


class Notes:
    def __init__(self) -> None:
        self._bytes = bytearray(layout.NOTES_ROOM)
        self.encoder = RangeEncoder(self._bytes, 0)
        self._tokens = words(3)
        self._state = words(4)
        self._state[_LAST_BEAT] = _BIAS

    def beat(self, flags: int, offset: int, predicted: bool) -> None:
        self.encoder.put(self._tokens, _spell_beat(self._state, self._tokens, flags, offset, predicted))

    def add(self, kind: int, number: int) -> None:
        """Any note but a beat. Its number is an offset from the block's first sample, or a template's tolerance."""
        self._tokens[0] = kind << 8 | _KIND_TOKEN + self._state[_WAS_EARLY]
        self._tokens[1] = abs(number) << 8 | _PLAIN_TOKEN | (number < 0)
        self.encoder.put(self._tokens, 2)

    def move_to(self, block: bytearray, at: int) -> int:
        """Append the notes to a block, start afresh, and return where the block now ends."""
        state = self._state
        self._tokens[0] = _LAST << 8 | _KIND_TOKEN + state[_WAS_EARLY]
        self.encoder.put(self._tokens, 1)
        end = _copy(self._bytes, block, at, self.encoder.finish())  # type: ignore[arg-type]
        self.encoder.reset()
        state[_BEATS] = state[_INTERVAL] = state[_WAS_EARLY] = 0
        state[_LAST_BEAT] = _BIAS
        return end
