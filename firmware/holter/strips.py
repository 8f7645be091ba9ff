"""The selective recorder: exact strips from 5 s before to 5 s after each event, within a ration of bytes.

Frames wait in a history until they are too old to be asked for, and the wanted ones are coded as they leave it.
Times are sample numbers modulo 2**24.
"""

import micropython
from micropython import const

from holter import layout
from holter.buffers import halves
from holter.framing import describe
from holter.lossless import LosslessCoder

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from holter.framing import Framer

_CLOCK = const(0xFFFFFF)
_MARGIN_SECONDS = const(5)
# The margin, a slow run's three intervals and the detector's delay.
_HISTORY_FRAMES = const(4 * 12)
_BLOCK_SECONDS = const(12)
_BLOCK_BYTES = const(1536)


@micropython.viper
def _copy(source: ptr16, target: ptr16, count: int) -> int:
    i = count
    while i:
        i -= 1
        target[i] = source[i]
    return count


class Strips:
    def __init__(self, framer: Framer, rate: int) -> None:
        self._framer = framer
        self._rate = rate
        self._frames = [halves(rate // 4) for _ in range(_HISTORY_FRAMES)]
        self._starts = [0] * _HISTORY_FRAMES
        self._counts = bytearray(_HISTORY_FRAMES)
        self._wanted = bytearray(_HISTORY_FRAMES)
        self._oldest = 0
        self._now = 0  # the next sample
        self._ahead = 0  # how many samples from now on are wanted
        self._silence = 0
        self._block = bytearray(_BLOCK_BYTES)
        self._coder = LosslessCoder(self._frames[0], 255, self._block, _BLOCK_BYTES - layout.CRC_SIZE)
        self._first = 0
        self._length = 0
        self.unbilled = 0  # bytes sent since the ration last looked

    def append(self, frame: ptr16, count: int) -> None:
        slot = self._release()
        self._counts[slot] = _copy(frame, self._frames[slot], count)
        self._starts[slot] = self._now
        self._wanted[slot] = self._ahead > 0
        self._silence = 0
        self._pass(count)

    def skip(self, count: int) -> None:
        margin = _MARGIN_SECONDS * self._rate
        if self._silence < margin:
            self._silence += min(count, margin)
            # Nothing that happens from here on can ask for what came before.
            if self._silence >= margin:
                self.drain()
        self._pass(count)

    def keep(self, oldest: int, newest: int) -> None:
        """Keep a strip around an event that lasted from one age to another."""
        margin = _MARGIN_SECONDS * self._rate
        self._ahead = max(self._ahead, margin - newest)
        for slot in range(_HISTORY_FRAMES):
            age = self._now - 1 - self._starts[slot] & _CLOCK
            if newest - margin <= age < oldest + margin + self._counts[slot]:
                self._wanted[slot] = True

    def drain(self) -> None:
        for _ in range(_HISTORY_FRAMES):
            self._release()
        self._send()

    def _pass(self, count: int) -> None:
        self._now = self._now + (count & _CLOCK) & _CLOCK
        self._ahead = self._ahead - count if self._ahead > count else 0

    def _release(self) -> int:
        """Code the oldest frame if it is wanted, and return its slot."""
        slot = self._oldest
        self._oldest = (slot + 1) % _HISTORY_FRAMES
        count = self._counts[slot]
        if count and self._wanted[slot]:
            self._code(slot, count)
        elif self._length:
            self._send()
        self._counts[slot] = 0
        return slot

    def _code(self, slot: int, count: int) -> None:
        coder = self._coder
        follows = self._starts[slot] == self._first + self._length & _CLOCK
        if not follows or coder.room() < count or self._length >= _BLOCK_SECONDS * self._rate:
            self._send()
        if not self._length:
            self._first = self._starts[slot]
            coder.begin(0, 0)
        coder.window = self._frames[slot]
        coder.seek(0)
        coder.code(count, True)
        self._length += count

    def _send(self) -> None:
        if self._length:
            end = self._coder.finish()
            describe(self._block, layout.STRIP, self._length, 0)
            self._framer.send_strip(self._block, self._first, end)
            self.unbilled += end + layout.CRC_SIZE
            self._length = 0
