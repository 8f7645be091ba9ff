"""Finds the sound blocks in the bytes of a .hlt file. docs/format.md describes them."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from microholter.errors import HolterError
from microholter_sim.options import MODES

MAJOR = 3
SYNC = 0xA5
PREFIX_SIZE = 16
CRC_SIZE = 4
MAX_BLOCK_SIZE = 8192

HEADER, END, STRIP, TIME = "H", "E", "S", "T"
AZTEC, CLASSIC, LOSSLESS = "A", "C", "L"
TRACES = (AZTEC, CLASSIC, LOSSLESS)
GAPS = {"G": "lost", "O": "lead-off"}

_MOVES = (None, "card-lost", "card-full", "card-back")
_MAGIC = b"HLT"
_PREFIX_FIELDS = struct.Struct("<2xHQHH")
_HEADER_FIELDS = struct.Struct("<HBBHiq")
_WEARING_FIELDS = struct.Struct("<IH")
_EPOCH = datetime(1970, 1, 1)
_FARTHEST_START = 1 << 35


class Block(NamedTuple):
    offset: int
    size: int
    kind: str
    first: int
    samples: int
    tolerance: int
    """In ADC counts."""
    trace: bytes
    notes: bytes


@dataclass(frozen=True)
class Header:
    rate: int
    mode: str
    synthetic: bool
    simulated: bool
    counts_per_mv: int
    baseline: int
    start_time: datetime | None
    version: tuple[int, int] = (MAJOR, 0)
    wearing: int = 0
    piece: int = 0
    moved: str | None = None
    continues: bool = False
    """Whether its samples are numbered on from those of the piece before."""


def peek(data: bytes, offset: int) -> Block | None:
    """The block that starts here as its prefix describes it, unchecked and perhaps cut short."""
    prefix = data[offset : offset + PREFIX_SIZE]
    if len(prefix) < PREFIX_SIZE or prefix[0] != SYNC:
        return None
    size, position, tolerance, trace_size = _PREFIX_FIELDS.unpack(prefix)
    first, samples = position & (1 << 40) - 1, position >> 40
    if not PREFIX_SIZE + trace_size + CRC_SIZE <= size <= MAX_BLOCK_SIZE:
        return None
    payload = data[offset + PREFIX_SIZE : offset + size - CRC_SIZE]
    return Block(offset, size, chr(prefix[1]), first, samples, tolerance, payload[:trace_size], payload[trace_size:])


def scan(data: bytes) -> Iterator[Block]:
    """Every block whose CRC holds, in file order, passing over whatever lies between them."""
    offset = data.find(SYNC)
    while offset >= 0:
        block = peek(data, offset)
        if block and _crc_holds(data, offset, offset + block.size):
            yield block
            offset = data.find(SYNC, offset + block.size)
        else:
            offset = data.find(SYNC, offset + 1)


def parse_header(block: Block) -> Header:
    payload = block.trace + block.notes
    if payload[:3] != _MAGIC or len(payload) < 5:
        raise HolterError("not a .hlt recording: its header lacks the HLT mark")
    if not 1 <= payload[3] <= MAJOR:
        raise HolterError(
            f"it is in .hlt format {payload[3]}.{payload[4]}, and this microholter reads up to {MAJOR}; upgrade it"
        )
    has_wearing, wearing_at = payload[3] > 1, 5 + _HEADER_FIELDS.size
    if len(payload) < wearing_at + has_wearing * _WEARING_FIELDS.size:
        raise HolterError("its header is too short")
    rate, mode, flags, counts_per_mv, baseline, start = _HEADER_FIELDS.unpack_from(payload, 5)
    if not (125 <= rate <= 1000 and counts_per_mv):
        raise HolterError(f"its header is impossible: {rate} Hz at {counts_per_mv} counts/mV")
    wearing, piece = _WEARING_FIELDS.unpack_from(payload, wearing_at) if has_wearing else (0, 0)
    return Header(
        rate,
        MODES[mode] if mode < len(MODES) else f"mode {mode}",
        bool(flags & 1),
        bool(flags & 2),
        counts_per_mv,
        baseline,
        stored_time(start),
        (payload[3], payload[4]),
        wearing,
        piece,
        _MOVES[flags >> 2 & 3],
        bool(flags & 16),
    )


def stored_time(seconds: int) -> datetime | None:
    return _EPOCH + timedelta(seconds=seconds) if seconds and abs(seconds) < _FARTHEST_START else None


def header_seconds(time: datetime | None) -> int:
    """A wall-clock time as the header stores it."""
    return (time.replace(tzinfo=None) - _EPOCH) // timedelta(seconds=1) if time else 0


def _crc_holds(data: bytes, start: int, end: int) -> bool:
    stored = data[end - CRC_SIZE : end]
    return len(stored) == CRC_SIZE and zlib.crc32(data[start : end - CRC_SIZE]) == int.from_bytes(stored, "little")
