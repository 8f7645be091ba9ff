"""TinyUSB's serial port with its cable pulled, as shared/tinyusb/mp_usbd_cdc.c of MicroPython has it.

The port still reports room. Bytes stay in a FIFO, and a write that does not fit there waits: for ever in 1.24 to
1.26, and for 500 ms in later versions.
"""

import sys

import virtual_clock as clock
from micropython import const

_FIFO_BYTES = const(256)
_TIMEOUT_US = const(500_000)


class Usb:
    def __init__(self) -> None:
        self.buffer = self  # as sys.stdout has
        self.pulled_after = clock.NEVER  # bytes
        self.out_for = 0
        self.hangs = True
        self._frame = self._looks = self.stranded = self._back_at = 0

    def is_plugged(self) -> bool:
        return clock.now >= self._back_at

    def frame(self) -> int:
        """Computing takes no time here, so each look at a live bus finds a new frame."""
        if self.is_plugged():
            self._looks += 1
            self._frame = self._looks + clock.now // 1000
        return self._frame & 0x7FF

    def write(self, data: bytes, start: int, count: int) -> int:
        count = min(count, len(data) - start)
        if self.pulled_after < count:
            self.pulled_after = clock.NEVER
            self._back_at = clock.now + self.out_for
        if clock.now >= self._back_at:
            self.pulled_after -= count
            return sys.stdout.buffer.write(data, start, count)  # type: ignore[return-value]
        self.stranded += count
        if self.stranded <= _FIFO_BYTES:
            return count
        clock.stall(_TIMEOUT_US)
        while self.hangs:
            clock.stall(_TIMEOUT_US)
        return 0

    def readinto(self, byte: bytearray) -> int:
        """What the host sends while the cable is out never arrives."""
        sys.stdin.buffer.readinto(byte)
        if clock.now < self._back_at:
            byte[0] = 0x20
        return 1


usb = Usb()
