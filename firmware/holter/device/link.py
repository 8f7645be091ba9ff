"""The device's end of the serial link: it answers requests and never speaks first. See docs/protocol.md."""

import select
import sys
from binascii import a2b_base64, b2a_base64, crc32
from time import ticks_diff, ticks_ms

from micropython import const

from holter.device.drivers.chip import usb_frame

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_VERSION = const(1)
_REQUEST = const(0x3F)
_START = const(0x23)
_END = const(0x0A)
_RETURN = const(0x0D)
_CTRL_C = const(0x03)
_HEAD_BYTES = const(6)
_LONGEST_LINE = const(448)
_NO_FRAME = const(-1)
_SEND_MS = const(40)
_MOST_TRIES = const(500)
_STUCK_MS = const(250)
_PACKET_BYTES = const(64)
_PAIR_MS = const(1000)


class Link:
    """`answer(request)` gives a reply's kind and body. `piece` is the most to write in one call."""

    def __init__(self, answer: Callable[[bytes], tuple[bytes, bytes]], piece: int) -> None:
        self._answer = answer
        self._piece = min(piece, _PACKET_BYTES)
        self._input = select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        self._output = select.poll()
        self._output.register(sys.stdout, select.POLLOUT)
        self._byte = bytearray(1)
        self._line = bytearray(_LONGEST_LINE)
        self._length = _NO_FRAME
        self._in_traffic = self._after_return = False
        self._answered = self._reply = b""
        self._sent = self._credit = 0
        self._tries = 0  # left for the reply that is going out
        self._frame = usb_frame()
        self._is_paced = False
        self.heard_at = ticks_ms()
        self._noise_at: Any = None
        self.is_recording = False  # a lone Ctrl-C is then ignored

    def wait(self, milliseconds: int) -> bool:
        """Says whether `service` has anything to do."""
        if not self._tries:
            for _ in self._input.ipoll(milliseconds):
                return True
            return False
        _ready(self._input, 1)
        self._tries -= 1
        if not self._tries:
            # Nobody is reading, and hurrying would drain the battery. The next request may come by a UART.
            self._is_paced = False
        return True

    def service(self) -> None:
        """Does a bounded amount of work, and raises KeyboardInterrupt for a Ctrl-C."""
        try:
            self._read()
        except MemoryError:
            pass  # the host asks again, and the recording comes first
        if self._tries:
            self._write()

    def _read(self) -> None:
        # A played record comes through here a byte at a time, so the usual byte costs no lookup and no call of ours.
        waiting, read, byte, line = self._input.ipoll, sys.stdin.buffer.readinto, self._byte, self._line
        length, left = self._length, _LONGEST_LINE
        while left:
            left -= 1
            for _ in waiting(0):
                break
            else:
                break
            read(byte)
            if _START < byte[0] < 0x80 and 0 <= length < _LONGEST_LINE:
                line[length] = byte[0]
                length += 1
            elif self._take(byte[0], length):
                return
            else:
                length = self._length
        self._length = length

    def _write(self) -> None:
        began = ticks_ms()
        while self._tries and _ready(self._output, 0) and self._may_write():
            sys.stdout.buffer.write(self._reply, self._sent, self._piece)
            self._sent += self._piece
            self._tries = _MOST_TRIES
            spent = ticks_diff(ticks_ms(), began)
            # A write that has timed out must not be followed by another.
            if self._sent >= len(self._reply) or spent > _STUCK_MS:
                self._tries = 0
            if spent >= _SEND_MS:
                break

    def _may_write(self) -> bool:
        """TinyUSB reports room after the cable is pulled, and a write that overfills its 256 bytes may never return.

        So once the bus has been seen alive, each of its frames pays for one packet, which is the least that it takes.
        """
        frame = usb_frame()
        if frame != self._frame:
            self._frame = frame
            self._is_paced = True
            self._credit = _PACKET_BYTES
        if self._is_paced and self._credit <= 0:
            return False
        self._credit -= self._piece
        return True

    def _take(self, byte: int, length: int) -> bool:
        """For any byte but the next of a frame that has `length` so far. Says whether it ended one."""
        self._length = _NO_FRAME
        if byte == _CTRL_C and self._is_meant():
            raise KeyboardInterrupt
        self.heard_at = ticks_ms()
        self._after_return = byte == _CTRL_C or byte == _RETURN
        if self._after_return:
            self._in_traffic = False
        elif byte == _START:
            self._in_traffic = True
            self._length = 0
        elif byte == _END:
            if length > 0:
                self._receive(self._line[:length])
                return True
        elif not 0 < byte < 0x80:
            self._noise_at = self.heard_at
        return False

    def _is_meant(self) -> bool:
        """Noise can turn a byte of a frame into Ctrl-C, and a floating UART can make one from nothing."""
        if not self.is_recording:
            return not self._in_traffic
        if self._noise_at is not None and 0 <= ticks_diff(ticks_ms(), self._noise_at) < _PAIR_MS:
            return False
        return self._after_return and 0 <= ticks_diff(ticks_ms(), self.heard_at) < _PAIR_MS

    def _receive(self, line: bytearray) -> None:
        try:
            frame = a2b_base64(line)  # type: ignore[arg-type]
        except ValueError:
            return
        if len(frame) < _HEAD_BYTES + 4 or frame[1] != _REQUEST or frame[-4:] != _checksum(frame[:-4]):
            return
        self._sent = self._tries = 0
        # If it is the same again, the reply was lost: send that again, and do nothing twice.
        if frame != self._answered:
            self._answered = self._reply = b""
            kind, body = self._answer(frame[_HEAD_BYTES:-4]) if frame[0] == _VERSION else (b"E", b"other version")
            body = bytes((_VERSION,)) + kind + frame[2:_HEAD_BYTES] + body
            self._reply = b"#" + b2a_base64(body + _checksum(body))
            self._answered = frame
        self._tries = _MOST_TRIES


def _ready(poll: select.poll, milliseconds: int) -> bool:
    for _ in poll.ipoll(milliseconds):  # unlike poll(), this allocates nothing
        return True
    return False


def _checksum(data: bytes) -> bytes:
    return crc32(data).to_bytes(4, "little")  # type: ignore[no-any-return]
