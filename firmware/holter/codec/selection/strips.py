"""Exact strips of the signal, coded from the track's ring of samples just before they would be overwritten.

Positions count recorded samples, passing over gaps, and 0 is the first sample after the last round of coding.
"""

from micropython import const

from holter import layout
from holter.codec.framing import describe
from holter.codec.lossless import LosslessCoder

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from holter.codec.framing import Framer

# How far back a strip can reach: its margin, a pause or the start of a slow run, and the detector's delay.
HISTORY_SECONDS = const(10)
_BLOCK_SECONDS = const(12)
_BLOCK_BYTES = const(1024)
_GAPS = const(8)
_CLOCK = const(0xFFFFFF)


class Strips:
    def __init__(self, framer: Framer, ring: ptr16, mask: int, rate: int) -> None:
        self._framer = framer
        self._mask = mask
        self._rate = rate
        self._block = bytearray(_BLOCK_BYTES)
        self._coder = LosslessCoder(ring, mask, self._block, _BLOCK_BYTES - layout.CRC_SIZE)
        self._oldest = -HISTORY_SECONDS * rate
        self._cursor = 0  # everything before it is coded or passed over
        self._index = 0  # the cursor's place in the ring
        self._number = 0  # the cursor's sample number, modulo 2**24
        self._length = 0  # of the open block
        # A strip is as long as the history, so at most two are pending. Each has a start and a stop.
        self._wanted = [0, 0, 0, 0]
        self._pending = 0
        self._gaps = [0] * (2 * _GAPS)  # a position and a length for each gap after the cursor
        self._gap_count = 0
        self.unbilled = 0  # bytes sent since the ration last looked

    def keep(self, start: int, stop: int) -> None:
        wanted = self._wanted
        last = 2 * self._pending - 2
        if last < 0 or (self._pending == 1 and start > wanted[1]):
            wanted[last + 2], wanted[last + 3] = start, stop
            self._pending += 1
        else:
            wanted[last] = min(wanted[last], start)
            wanted[last + 1] = max(wanted[last + 1], stop)

    def advance(self, count: int) -> None:
        """A round of coding has taken `count` more samples, and positions count from after them."""
        self._cursor -= count
        if self._pending or self._gap_count or self._length:
            for i in range(2 * self._pending):
                self._wanted[i] -= count
            for i in range(self._gap_count):
                self._gaps[2 * i] -= count
            self._release(self._oldest)
        elif self._cursor < self._oldest:
            self._move(self._oldest - self._cursor)

    def skip(self, count: int) -> None:
        """A gap at position 0."""
        gaps = self._gaps
        last = 2 * self._gap_count - 2
        if last < 0 or gaps[last]:
            if self._gap_count == _GAPS:
                self._release(gaps[0] + 1)
            last = 2 * self._gap_count
            gaps[last] = gaps[last + 1] = 0
            self._gap_count += 1
        history = HISTORY_SECONDS * self._rate
        if count >= history or gaps[last + 1] + count >= history:
            # What came before is too old to be asked for, and what was asked for is over.
            self.drain()
            self._pending = 0
        gaps[2 * self._gap_count - 1] = gaps[2 * self._gap_count - 1] + (count & _CLOCK) & _CLOCK

    def drain(self) -> None:
        self._release(0)
        self._send()

    def _release(self, end: int) -> None:
        """Move the cursor to `end`, coding what is wanted on the way."""
        wanted = self._wanted
        while self._cursor < end:
            stop = self._cross_gap(end) if self._gap_count else end
            if self._pending and wanted[1] <= self._cursor:
                wanted[0], wanted[1] = wanted[2], wanted[3]
                self._pending -= 1
            elif self._pending and wanted[0] <= self._cursor:
                stop = min(stop, wanted[1])
                self._move(self._code(stop - self._cursor))
            else:
                if self._length:
                    self._send()
                if self._pending:
                    stop = min(stop, wanted[0])
                self._move(stop - self._cursor)

    def _cross_gap(self, end: int) -> int:
        """Step over a gap at the cursor, and return how far towards `end` the samples then run unbroken."""
        gaps = self._gaps
        if gaps[0] == self._cursor:
            self._send()
            self._number = self._number + gaps[1] & _CLOCK
            self._gap_count -= 1
            for i in range(2 * self._gap_count):
                gaps[i] = gaps[i + 2]
        return min(gaps[0], end) if self._gap_count else end

    def _move(self, count: int) -> None:
        self._cursor += count
        self._index = self._index + count & self._mask
        self._number = self._number + count & _CLOCK

    def _code(self, count: int) -> int:
        """Code up to `count` samples from the cursor, and return how many."""
        coder = self._coder
        if self._length >= _BLOCK_SECONDS * self._rate or coder.is_full():
            self._send()
        if not self._length:
            coder.begin(self._index, 0)
        start = coder.position()
        coder.code(start + min(count, self._rate), True)
        self._length += coder.position() - start
        return coder.position() - start

    def _send(self) -> None:
        if self._length:
            end = self._coder.finish()
            describe(self._block, layout.STRIP, self._length, 0)
            self._framer.send_strip(self._block, self._number - self._length, end)
            self.unbilled += end + layout.CRC_SIZE
            self._length = 0
