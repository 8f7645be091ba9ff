"""An SD card in SPI mode, kept in a file of the host. It checks CRCs, takes its time, and can be pulled or fail."""

import micropython
import virtual_clock as clock
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SECTOR = const(512)
_LARGEST_SMALL_CARD = const(1 << 21)  # sectors; up to here it counts in bytes
_FASTEST_WAKING = const(400_000)
_POLLS_TO_START = const(3)
_WRITES_TO_HOUSEKEEPING = const(64)
_SECTOR_US = const(800)
_IDLE = const(1)
_ILLEGAL = const(4)
_BAD_CRC = const(8)
_OUT_OF_RANGE = const(0x40)


@micropython.viper
def _crc(data: ptr8, count: int, polynomial: int) -> int:
    """Its highest bit is bit 15, whatever its width."""
    crc = 0
    for index in range(count):
        crc ^= data[index] << 8
        for _ in range(8):
            crc = (crc << 1 ^ (polynomial if crc & 0x8000 else 0)) & 0xFFFF
    return crc


def _sealed(data: bytes) -> bytes:
    return b"\xff\xfe" + data + _crc(data, len(data), 0x1021).to_bytes(2, "big")  # type: ignore[arg-type]


class SpiCard:
    """`script` is the `card` of `Script.for_guest`."""

    def __init__(self, path: str, script: dict[str, Any], lose_power: Callable[[], None]) -> None:
        self.is_selected = False
        self.written: list[int] = []  # the sectors, if the script asks
        self._file = open(path, "r+b")
        self._sectors = self._file.seek(0, 2) // _SECTOR
        self._script = script
        self._lose_power = lose_power
        self._writes = self._pulls = self._packets = 0
        self._power_up()

    def select(self, level: int) -> None:
        self.is_selected = not level
        self._frame = self._answer = b""

    def exchange(self, sent: bytes, hertz: int) -> bytes:
        out = self._script["out"]
        pulls = sum(clock.now >= since for since, _ in out)
        if pulls != self._pulls:
            self._pulls = pulls
            self._power_up()
        is_deaf = not self.is_selected or (self._polls and hertz > _FASTEST_WAKING)
        if is_deaf or any(since <= clock.now < until for since, until in out):
            return b"\xff" * len(sent)
        if len(sent) > _SECTOR:
            if self._packet == b"":
                self._take_sector(self._garbled(sent))
                return b"\xff" * len(sent)
            if len(self._answer) >= len(sent):
                heard, self._answer = self._answer[: len(sent)], self._answer[len(sent) :]
                return self._garbled(heard)
        return bytes(self._swap(byte) for byte in sent)

    def _power_up(self) -> None:
        self._frame = self._answer = b""
        self._packet: bytes | None = None
        self._is_awake = self._is_app_command = False
        self._polls = _POLLS_TO_START
        self._writing = -1
        self._busy_until = 0

    def _garbled(self, data: bytes) -> bytes:
        self._packets += 1
        every = self._script["garbles_every"]
        return data[:9] + bytes((data[9] ^ 16,)) + data[10:] if every and not self._packets % every else bytes(data)

    def _swap(self, byte: int) -> int:
        if self._answer:
            heard, self._answer = self._answer[0], self._answer[1:]
            return heard
        if clock.now < min(self._busy_until, clock.input_ends_at):
            return 0
        if self._packet is not None:
            self._packet += bytes((byte,))
            if len(self._packet) == _SECTOR + 2:
                self._take_sector(self._packet)
        elif self._writing >= 0:
            if byte == 0xFC:
                self._packet = b""
            elif byte == 0xFD:
                self._writing, self._answer = -1, b"\xff"
        elif self._frame or byte >> 6 == 1:
            self._frame += bytes((byte,))
            if len(self._frame) == 6:
                frame, self._frame = self._frame, b""
                self._answer = b"\xff" + self._obey(frame[0] & 63, int.from_bytes(frame[1:5], "big"), frame)
        return 0xFF

    def _obey(self, command: int, argument: int, frame: bytes) -> bytes:
        is_sound = _crc(frame, 5, 0x1200) >> 8 | 1 == frame[5]  # type: ignore[arg-type]
        if command == 0 and is_sound:
            self._power_up()
            self._is_awake = True
        if not self._is_awake:
            return b""
        is_app_command, self._is_app_command = self._is_app_command, command == 55
        is_small = self._sectors <= _LARGEST_SMALL_CARD
        if command == 41 and is_app_command and is_sound and (is_small or argument >> 30):
            self._polls = max(0, self._polls - 1)
        state = _IDLE if self._polls else 0
        if not is_sound:
            return bytes((state | _BAD_CRC,))
        if command in (0, 41, 55, 59):
            return bytes((state,))
        if command == 8 and not is_small:
            return bytes((state,)) + frame[1:5]
        if command == 58:
            return bytes((state, 0x80 if is_small else 0xC0, 0xFF, 0x80, 0))
        if state or command not in (9, 13, 16, 17, 25):
            return bytes((state | _ILLEGAL,))
        if command == 9:
            size = 9 << 80 | (self._sectors // 512 - 1) << 62 | 7 << 47
            return b"\0" + _sealed(
                (size if is_small else 1 << 126 | (self._sectors // 1024 - 1) << 48).to_bytes(16, "big")
            )
        return b"\0\0" if command == 13 else b"\0" if command == 16 else self._seek(command, argument, is_small)

    def _seek(self, command: int, address: int, is_small: bool) -> bytes:
        sector = address // _SECTOR if is_small else address
        if sector >= self._sectors:
            return bytes((_OUT_OF_RANGE,))
        if command == 25:
            self._writing = sector
            return b"\0"
        self._file.seek(sector * _SECTOR)
        return b"\0" + _sealed(self._file.read(_SECTOR))

    def _take_sector(self, packet: bytes) -> None:
        script = self._script
        self._packet = None
        if _crc(packet, _SECTOR + 2, 0x1021):  # type: ignore[arg-type]
            self._answer = b"\xeb"
            return
        if 0 < script["fails_at"] <= self._writes + 1:
            self._answer = b"\xed"
            return
        self._writes += 1
        if script["traces"]:
            self.written.append(self._writing)
        self._file.seek(self._writing * _SECTOR)
        if self._writes == script["cut_at"]:
            if script["tears"]:
                self._file.write(packet[:100] + b"\x5a" * (_SECTOR - 100))
            self._lose_power()
        self._file.write(packet, _SECTOR)
        self._writing += 1
        self._answer = b"\xe5"
        is_slow = not self._writes % _WRITES_TO_HOUSEKEEPING
        self._busy_until = clock.now + (script["slowest_us"] if is_slow else _SECTOR_US)


class SPI:
    """With no card, nothing answers. A transfer holds soft timers up."""

    card: SpiCard | None = None

    def __init__(self, _bus: int, baudrate: int, **_pins: object) -> None:
        self._hertz = baudrate

    def init(self, baudrate: int) -> None:
        self._hertz = baudrate

    def write(self, data: bytes) -> bytes:
        if not SPI.card:
            return b"\xff" * len(data)
        if len(data) > 8:
            clock.stall(len(data) * 8_000_000 // self._hertz)
        return SPI.card.exchange(data, self._hertz)

    def read(self, count: int, byte: int) -> bytes:
        return self.write(bytes((byte,)) * count)

    def readinto(self, buffer: bytearray, byte: int) -> None:
        buffer[:] = self.read(len(buffer), byte)


def sleep_ms(milliseconds: int) -> None:
    """A host's bytes must wait while the firmware waits for its card."""
    if SPI.card and SPI.card.is_selected:
        clock.pass_time(milliseconds * 1000, False)
    else:
        clock.sleep_us(milliseconds * 1000)
