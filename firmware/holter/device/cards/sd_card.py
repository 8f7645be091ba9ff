"""An SD card's sectors over SPI, as chapter 7 of the SD Physical Layer Specification has it, with CRCs both ways.

Reading and writing allocate nothing, so each function keeps its locals and stack within 11 words. Calls are
kept shallow, since FatFs and its callers have used most of a Pico's 8 KiB of stack by then.
"""

from time import sleep_ms, ticks_diff, ticks_ms

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

SECTOR = const(512)
EIO = const(5)

_HERTZ = const(6_000_000)  # 12 MHz at most, if an rp2's clock rises afterwards; loose wires bear that
_PATIENCE_MS = const(3000)  # the standard allows a write 500 ms, and cheap cards take longer
_TRIES = const(3)

_SEND_IF_COND = const(8)
_SEND_CSD = const(9)
_SEND_STATUS = const(13)
_SET_BLOCKLEN = const(16)
_READ_SINGLE_BLOCK = const(17)
_WRITE_MULTIPLE_BLOCK = const(25)
_SD_SEND_OP_COND = const(41)
_APP_CMD = const(55)
_READ_OCR = const(58)
_CRC_ON_OFF = const(59)

_IDLE = const(1)
_HIGH_CAPACITY = const(0x40)  # in the first byte of the OCR, and of SD_SEND_OP_COND's argument
_VOLTAGE_AND_ECHO = const(0x1AA)
_CSD_BYTES = const(16)
_READ_TOKEN = const(0xFE)
_ACCEPTED = const(5)
_QUIET = const(0xFF)


@micropython.viper
def _copy(source: ptr8, start: int, target: ptr8, at: int, count: int) -> int:
    """Gives the CRC-16 of what it has copied."""
    crc = 0
    for index in range(count):
        byte = source[start + index]
        target[at + index] = byte
        byte ^= crc >> 8
        byte ^= byte >> 4
        crc = (crc << 8 ^ byte << 12 ^ byte << 5 ^ byte) & 0xFFFF
    return crc


@micropython.viper
def _spell(frame: ptr8, command: int, argument: int, shift: int) -> int:
    argument <<= shift
    crc = 0
    for index in range(5):
        frame[index] = argument >> 32 - 8 * index & 255 if index else 0x40 | command
        crc ^= frame[index]
        for _ in range(8):
            crc = crc << 1 ^ 0x112 if crc & 0x80 else crc << 1
    frame[5] = crc | 1
    return 0


class SdCard:
    """Starts a card that card_slot has woken. `meanwhile` is called at each sector, and while the card is busy.

    Every failure is an OSError, and final: the card that answers next may be another.
    """

    def __init__(self, spi: Any, select: Any, meanwhile: Callable[[], None]) -> None:
        self.is_lost = False
        self._spi, self._select, self._meanwhile = spi, select, meanwhile
        self._byte, self._frame, self._packet = bytearray(1), bytearray(6), bytearray(SECTOR + 2)
        self._command(_CRC_ON_OFF, 1, 0)
        is_recent = self._command(_SEND_IF_COND, _VOLTAGE_AND_ECHO, 0) == _IDLE
        spi.read(4, _QUIET)
        began = ticks_ms()
        while self._command(_APP_CMD, 0, 0) > _IDLE or self._command(_SD_SEND_OP_COND, is_recent * _HIGH_CAPACITY, 24):
            self._linger(began)
            meanwhile()
        self._command(_READ_OCR, 0, 0)
        self._shift = 0 if spi.read(4, _QUIET)[0] & _HIGH_CAPACITY else 9  # a card of up to 2 GB counts in bytes
        if self._command(_SET_BLOCKLEN, SECTOR, 0) or self._command(_SEND_CSD, 0, 0) or self._await_token():
            self.lose()
        csd = int.from_bytes(spi.read(_CSD_BYTES + 2, _QUIET)[:_CSD_BYTES], "big")
        if csd >> 126:
            self.sectors: int = (csd >> 48 & 0x3FFFFF) + 1 << 10
        else:
            self.sectors = (csd >> 62 & 0xFFF) + 1 << (csd >> 47 & 7) + (csd >> 80 & 15) - 7
        self._release()
        spi.init(baudrate=_HERTZ)

    def read(self, sector: int, data: bytearray) -> None:
        for index in range(len(data) // SECTOR):
            tries = _TRIES
            self._meanwhile()
            while not self._read(sector + index, data, index * SECTOR):
                tries = tries - 1 or self.lose()
        self._release()

    def write(self, sector: int, data: bytes | bytearray) -> None:
        """Returns once the card says that all is stored."""
        tries = _TRIES
        while not (self._write(sector, data) & self._is_well()):
            tries = tries - 1 or self.lose()

    def rest(self) -> None:
        """Some cards go on drawing their full current after a write, until they are read."""
        self._read(0, self._packet, 0)
        self._release()

    def check(self) -> None:
        """A card that has been out of its slot ignores commands until it is woken."""
        if not (self._is_well() or self._is_well()):
            self.lose()

    def lose(self) -> Any:
        self.is_lost = True
        self._select(1)
        raise OSError(EIO)

    def _read(self, sector: int, data: bytearray, at: int) -> bool:
        if self._command(_READ_SINGLE_BLOCK, sector, self._shift) or self._await_token():
            return False
        self._spi.readinto(self._packet, _QUIET)
        return _copy(self._packet, 0, data, at, SECTOR) == self._packet[SECTOR] << 8 | self._packet[SECTOR + 1]  # type: ignore[arg-type]

    def _write(self, sector: int, data: bytes | bytearray) -> bool:
        if self._command(_WRITE_MULTIPLE_BLOCK, sector, self._shift):
            return False
        at = 0
        while self._await_ready() and at < len(data) and self._send(data, at):
            at += SECTOR
        self._await_ready()
        self._spi.write(b"\xfd\xff")  # no more sectors
        return self._await_ready() and at == len(data)

    def _send(self, data: bytes | bytearray, at: int) -> bool:
        crc = _copy(data, at, self._packet, 0, SECTOR)  # type: ignore[arg-type]
        self._packet[SECTOR] = crc >> 8
        self._packet[SECTOR + 1] = crc & 255
        self._spi.write(b"\xfc")  # a sector follows
        self._spi.write(self._packet)
        return self._response() & 0x1F == _ACCEPTED

    def _is_well(self) -> bool:
        faults = self._command(_SEND_STATUS, 0, 0) | self._next()
        self._release()
        return not faults

    def _command(self, command: int, argument: int, shift: int) -> int:
        if self.is_lost:
            raise OSError(EIO)
        self._release()
        self._select(0)
        self._next()
        _spell(self._frame, command, argument, shift)  # type: ignore[arg-type]
        self._spi.write(self._frame)
        return self._response()

    def _response(self) -> int:
        for _ in range(9):
            if self._next() != _QUIET:
                break
        return self._byte[0]

    def _await_token(self) -> bool:
        """Whether the card reports an error in place of the data."""
        began = ticks_ms()
        while self._response() == _QUIET:
            self._linger(began)
            self._meanwhile()
        return self._byte[0] != _READ_TOKEN

    def _await_ready(self) -> bool:
        began = ticks_ms()
        while True:
            self._meanwhile()
            if self._next() == _QUIET:
                return True
            self._linger(began)

    def _linger(self, began: Any) -> None:
        waited = ticks_diff(ticks_ms(), began)
        if waited > _PATIENCE_MS:
            self.lose()
        sleep_ms(1 + (waited >> 6))

    def _next(self) -> int:
        self._spi.readinto(self._byte, _QUIET)
        return self._byte[0]

    def _release(self) -> None:
        """The card lets go of the bus, and can sleep, only after some more clocks."""
        self._select(1)
        self._next()
