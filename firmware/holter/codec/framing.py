"""Puts the prefix and the CRC around a block's payload, and keeps count of the samples before it."""

import micropython
from micropython import const

from holter import layout
from holter.buffers import words
from holter.layout import PREFIX

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_HEADER_PERIOD = const(128)

_NIBBLE_CRCS = words(16)
for _nibble in range(16):
    _crc = _nibble
    for _ in range(4):
        _crc = _crc >> 1 ^ (0xEDB88320 if _crc & 1 else 0)
    _NIBBLE_CRCS[_nibble] = _crc
_ALL_ONES = 0xFFFFFFFF


@micropython.viper
def _append_crc(crc: uint, table: ptr32, block: ptr8, length: int) -> int:
    """CRC-32 as zlib computes it. binascii's would allocate its result."""
    i = 0
    while length - i:
        crc = uint(crc ^ block[i])
        crc = uint(table[crc & 15] ^ crc >> 4)
        crc = uint(table[crc & 15] ^ crc >> 4)
        i += 1
    for i in range(4):
        block[length + i] = int(crc >> 8 * i & 255) ^ 255
    return length + 4


def append_crc(block: bytearray, length: int) -> int:
    return _append_crc(_ALL_ONES, _NIBBLE_CRCS, block, length)  # type: ignore[arg-type]


def _store(block: bytearray, at: int, value: int, size: int) -> None:
    while size:
        size -= 1
        block[at + size] = value >> 8 * size & 255


def describe(block: bytearray, kind: int, count: int, tolerance: int) -> None:
    """Begin a block's prefix; the framer fills in the rest as it sends it."""
    block[0] = layout.SYNC
    block[1] = kind
    _store(block, 9, count, 3)
    _store(block, 12, tolerance, 2)


class Framer:
    def __init__(self, emit: Callable[[bytearray, int], object], fields: bytes, first_sample: int = 0) -> None:
        self._emit = emit
        # The next sample's number is high * 2**24 + low, since a board's small ints end at 2**30.
        self._low = self._high = 0
        self._blocks = 0
        self.unbilled = 0
        payload = b"HLT" + bytes((layout.MAJOR, layout.MINOR)) + fields
        self.header = bytearray(bytes(PREFIX) + payload + bytes(layout.CRC_SIZE))
        describe(self.header, layout.HEADER, 0, 0)
        self._seal(self.header, 0, PREFIX + len(payload))
        self._high, self._low = divmod(first_sample, 1 << 24)

    def send(self, block: bytearray, count: int, trace_end: int, end: int) -> None:
        """Emit the block for the next `count` samples. Its payload is block[PREFIX:end]."""
        _store(block, 14, trace_end - PREFIX, 2)
        self._seal(block, self._low, end)
        self._low += count
        self._high += self._low >> 24
        self._low &= 0xFFFFFF
        # Nothing decodes without the header, so it is repeated: soon, then now and again.
        if self._blocks == 0 and block[1] != layout.END:
            self._put(self.header, len(self.header))
        self._blocks = (self._blocks + 1) % _HEADER_PERIOD

    def send_strip(self, block: bytearray, low: int, end: int) -> None:
        """Emit a strip that starts at the nearby sample whose number has these low 24 bits."""
        _store(block, 14, end - PREFIX, 2)
        self._seal(block, self._low + (low - self._low + 0x800000 & 0xFFFFFF) - 0x800000, end)

    def date(self, seconds: int) -> None:
        """Emit the time of sample 0, and put it in the headers still to come."""
        _store(self.header, layout.START_TIME_AT, seconds, 8)
        append_crc(self.header, len(self.header) - layout.CRC_SIZE)
        block = bytearray(PREFIX + 8 + layout.CRC_SIZE)
        describe(block, layout.TIME, 0, 0)
        _store(block, 14, 8, 2)
        _store(block, PREFIX, seconds, 8)
        self._seal(block, self._low, PREFIX + 8)

    def _seal(self, block: bytearray, low: int, end: int) -> None:
        _store(block, 2, end + layout.CRC_SIZE, 2)
        _store(block, 4, low, 3)
        _store(block, 7, self._high + (low >> 24), 2)
        self._put(block, append_crc(block, end))

    def _put(self, block: bytearray, length: int) -> None:
        if block[1] != layout.STRIP:
            # Only a budget reads this, and clears it; the mask keeps it small when there is none.
            self.unbilled = self.unbilled + length & 0xFFFFFF
        self._emit(block, length)
