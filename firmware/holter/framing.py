"""Puts the prefix and the CRC around a block's payload, and keeps count of the samples before it."""

import struct

import micropython
from micropython import const

from holter import layout
from holter.buffers import words

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_PREFIX = const(16)
_HEADER_PERIOD = const(128)

_NIBBLE_CRCS = words(16)
for _nibble in range(16):
    _crc = _nibble
    for _ in range(4):
        _crc = _crc >> 1 ^ (0xEDB88320 if _crc & 1 else 0)
    _NIBBLE_CRCS[_nibble] = _crc
_ALL_ONES = 0xFFFFFFFF


@micropython.viper
def _append_crc(data: object, length: int) -> int:
    """CRC-32 as zlib computes it. binascii's would allocate its result."""
    block = ptr8(data)  # type: ignore[arg-type]
    table = ptr32(_NIBBLE_CRCS)  # type: ignore[arg-type]
    crc = uint(_ALL_ONES)
    for i in range(length):
        crc = uint(crc ^ block[i])
        crc = uint(crc >> 4 ^ table[crc & 15])
        crc = uint(crc >> 4 ^ table[crc & 15])
    for i in range(4):
        block[length + i] = int(crc >> 8 * i & 255) ^ 255
    return length + 4


def _store(block: bytearray, at: int, value: int, size: int) -> None:
    for i in range(size):
        block[at + i] = value >> 8 * i & 255


class Framer:
    def __init__(self, emit: Callable[[bytearray, int], object], description: bytes) -> None:
        self._emit = emit
        # The next block's first sample is high * 2**24 + low, since a board's small ints end at 2**30.
        self.low = 0
        self._high = 0
        self._blocks = 0
        self.unbilled = 0
        payload = b"HLT" + struct.pack("<BB", layout.MAJOR, layout.MINOR) + description
        self.header = bytearray(bytes(_PREFIX) + payload + bytes(layout.CRC_SIZE))
        self._seal(self.header, layout.HEADER, 0, 0, 0, 0, _PREFIX + len(payload))
        self._put(self.header, len(self.header))

    def send(self, block: bytearray, kind: int, count: int, tolerance: int, trace_end: int, end: int) -> None:
        """Emit the block for the next `count` samples. Its payload is block[PREFIX:end]."""
        self._put(block, self._seal(block, kind, 0, count, tolerance, trace_end - _PREFIX, end))
        self.low += count
        self._high += self.low >> 24
        self.low &= 0xFFFFFF
        # Nothing decodes without the header, so it is repeated: soon, then now and again.
        if self._blocks == 0 and kind != layout.END:
            self._put(self.header, len(self.header))
        self._blocks = (self._blocks + 1) % _HEADER_PERIOD

    def send_strip(self, block: bytearray, low: int, count: int, end: int) -> None:
        """Emit a strip that starts at the nearby sample whose number has these low 24 bits."""
        offset = (low - self.low + 0x800000 & 0xFFFFFF) - 0x800000
        self._put(block, self._seal(block, layout.STRIP, offset, count, 0, end - _PREFIX, end))

    def _seal(self, block: bytearray, kind: int, offset: int, count: int, tolerance: int, trace: int, end: int) -> int:
        first = self.low + offset
        block[0] = layout.SYNC
        block[1] = kind
        _store(block, 2, end + layout.CRC_SIZE, 2)
        _store(block, 4, first, 3)
        _store(block, 7, self._high + (first >> 24), 2)
        _store(block, 9, count, 3)
        _store(block, 12, tolerance, 2)
        _store(block, 14, trace, 2)
        return _append_crc(block, end)

    def _put(self, block: bytearray, length: int) -> None:
        # Only a budget reads this, and clears it; the mask keeps it small when there is none.
        self.unbilled = self.unbilled + length & 0xFFFFFF
        self._emit(block, length)
