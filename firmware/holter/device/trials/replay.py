"""Plays samples that a host sends into a recorder, and keeps its blocks for the host. Nothing is stored.

Every request says where the host has got to, so that on a noisy line it can give one up and send a shorter one.
"""

import struct
from time import ticks_diff, ticks_us

import machine
import micropython
from micropython import const

from holter import layout
from holter.buffers import halves
from holter.device.session import check_heap
from holter.recorder import Recorder

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_GROUP = const(16)
_TOP_CODE = const(4095)
_MOST_SAMPLES = const(512)
_LONGEST_ANSWER = const(768)


@micropython.viper
def _unpack(packed: ptr8, size: int, samples: ptr16, count: int) -> int:
    """The first code; then for each group a byte that gives a width, and its steps in that many bits each."""
    if size < 2:
        return 0
    code = packed[0] | packed[1] << 8
    at = 2
    width = bits = held = 0
    for index in range(count):
        if not index & _GROUP - 1:
            if at == size:
                return index
            width = packed[at] & 15
            at += 1
            bits = held = 0
        while held < width:
            if at == size:
                return index
            bits |= packed[at] << held
            at += 1
            held += 8
        code = code + (bits & (1 << width) - 1) - (1 << width >> 1) & _TOP_CODE
        samples[index] = code
        bits >>= width
        held -= width
    return count


class Replay:
    """`settings` are the Recorder's arguments. Frames are cut, and a full `space` is met, as in the simulator."""

    def __init__(self, settings: dict[str, Any]) -> None:
        check_heap(settings)
        self._outbox = bytearray()
        self._fetched = self._played = self._filled = self._fed = self._busy_us = self._worst_us = 0
        self._space = settings["space"]
        self._frame: Any = halves(settings["rate"] // 4)
        self._samples: Any = halves(_MOST_SAMPLES)
        self._recorder: Any = Recorder(self._emit, **settings)

    def on_play(self, fetched: int, most: int, at: int, count: int, packed: bytes = b"") -> bytes:
        """A negative count is of samples that are missing."""
        self._outbox[: fetched - self._fetched] = b""
        self._fetched = fetched
        if at == self._played:
            if count > 0:
                self._take(packed, count)
            elif count:
                self._feed()
                if not self._is_full():
                    self._recorder.skip(-count, layout.LOST)
            self._played += abs(count)
        state = struct.pack("<IIB", self._played, len(self._outbox), self._is_full())
        return state + self._outbox[: min(most, _LONGEST_ANSWER)]

    def on_close(self) -> list[Any]:
        if self._recorder:
            self._feed()
            self._recorder.close(layout.FULL if self._is_full() else layout.STOPPED)
            self._recorder = None
        return [self._fed, self._busy_us, self._worst_us, machine.freq()]

    def _take(self, packed: bytes, count: int) -> None:
        if count > _MOST_SAMPLES or _unpack(packed, len(packed), self._samples, count) != count:  # type: ignore[arg-type]
            raise ValueError("the samples are badly packed")
        frame, samples = memoryview(self._frame), memoryview(self._samples)[:count]
        while samples:
            taken = min(len(samples), len(frame) - self._filled)
            frame[self._filled : self._filled + taken] = samples[:taken]
            samples = samples[taken:]
            self._filled += taken
            if self._filled == len(frame):
                self._feed()

    def _feed(self) -> None:
        feed, frame, count = self._recorder.feed, self._frame, self._filled
        self._filled = 0
        if count and not self._is_full():
            began = ticks_us()
            feed(frame, count)
            spent = ticks_diff(ticks_us(), began)
            self._fed += count
            self._busy_us += spent
            self._worst_us = max(self._worst_us, spent)

    def _is_full(self) -> bool:
        return bool(self._space) and self._fetched + len(self._outbox) > self._space - 2 * layout.CLOSE_RESERVE

    def _emit(self, block: bytearray, length: int) -> None:
        self._outbox.extend(memoryview(block)[:length])
