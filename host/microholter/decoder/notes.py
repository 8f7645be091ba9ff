"""Reads a block's notes."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from microholter.core.recording import BeatFlag
from microholter.decoder import lines, odds, zoned
from microholter.decoder.ranges import MalformedBlock, NumberReader, number_reader
from microholter.decoder.symbols import symbol_reader

NOISE_START, NOISE_END, MARK, STRIP_LEFT_OUT, _WHOLE_TEMPLATE, _LAST, _TEMPLATE, _LATE = range(8, 16)
_UNPREDICTED = 16

P_WAVE, T_WAVE = 1, 2

FARTHEST_SHIFT = 32

_ZONED = b"\0"
_FIRST_NOTE, _FIRST_SCATTER, _IRREGULAR = 16, 24, 4
_KIND, _PLAIN, _INTERVAL, _PARTS = 2, 6, 7, 10
_UNUSUAL, _EARLY = BeatFlag.UNUSUAL.value, BeatFlag.EARLY.value


@dataclass
class Notes:
    """Offsets count from the block's first sample, and may lie a little outside the block."""

    beats: list[tuple[int, int, int | None]] = field(default_factory=list)
    """Offset, flags, and the parts of the template that were withheld: None if all of it was."""
    others: list[tuple[int, int]] = field(default_factory=list)
    """Offset and kind."""
    template: NDArray[np.int64] | None = None
    """Its slopes."""
    is_zoned: bool = False
    """Whether the block is of format 3, which has the next two."""
    peaks: list[tuple[int, bool]] = field(default_factory=list)
    """The offset of each beat that the trace's odds know of, and whether it is unpredicted."""
    shifts: dict[int, int] = field(default_factory=dict)
    """By a beat's offset: how far it is ahead of the template, in sixteenths of a sample."""


def read_notes(data: bytes, rate: int) -> Notes:
    return read_zoned(symbol_reader(data[1:]), rate) if data[:1] == _ZONED else _read_adaptive(data, rate)


def read_zoned(read: NumberReader, rate: int) -> Notes:
    notes = Notes(is_zoned=True)
    offset = regular_interval = withheld = unit = 0
    history, scatter, is_late = _FIRST_NOTE, _FIRST_SCATTER, False
    while (kind := read(odds.KIND_ROW + history)) != _LAST:
        history &= 15
        if kind < NOISE_START:
            if len(notes.beats) < 2:
                interval = read(odds.TIME_ROW)
                regular_interval = max(interval, 0) if notes.beats else 0
            elif (kind | history) & _EARLY:
                interval = regular_interval + read(odds.EARLY_ROW + (not kind & _EARLY))
            else:
                row = min((scatter >> 3).bit_length(), 5)
                change = read(odds.REGULAR_ROW + row)
                interval = regular_interval + change
                scatter += abs(change) - (scatter >> 2)
                regular_interval = max(regular_interval + (change >> (row >= _IRREGULAR)), 0)
            offset += interval
            is_predicted = not (kind & _UNUSUAL or is_late)
            if not is_late:
                notes.peaks.append((offset, not is_predicted or notes.template is None))
            if is_predicted and unit:
                withheld = read(odds.PARTS_ROW + withheld)
                symbol = read(odds.SHIFT_ROW + min(unit >> 2, 4))
                notes.shifts[offset] = shift = unit * (symbol + 1 >> 1 if symbol & 1 else -(symbol >> 1))
                if withheld > P_WAVE + T_WAVE or abs(shift) > FARTHEST_SHIFT:
                    raise MalformedBlock
            notes.beats.append((offset, kind, withheld if is_predicted else None))
            history, is_late = kind | (8 if history & (_UNUSUAL | _EARLY) else 0), False
        elif kind in (_TEMPLATE, _WHOLE_TEMPLATE):
            tolerance = read(odds.PLAIN_ROW)
            unit = read(odds.PLAIN_ROW) if kind == _TEMPLATE else 0
            if notes.template is not None or not 0 <= tolerance <= 0xFFFF or unit < 0:
                raise MalformedBlock
            notes.template = _slopes(zoned.read_template(read, _template_length(rate), tolerance))
        elif kind == _LATE:
            is_late = True
        else:
            notes.others.append((offset if kind == STRIP_LEFT_OUT else read(odds.PLAIN_ROW), kind))
    return notes


def _template_length(rate: int) -> int:
    return rate // 4 + rate * 9 // 20


def _slopes(template: lines.Lines) -> NDArray[np.int64]:
    shape = lines.draw(template)
    shape[1:] -= shape[:-1]
    shape[0] -= lines.START_LEVEL
    return shape


def _read_adaptive(data: bytes, rate: int) -> Notes:
    """The notes of formats 1 and 2."""
    read = number_reader(data)
    notes = Notes()
    offset = regular_interval = withheld = 0
    was_early = has_parts = False
    while data and (kind := read(_KIND + was_early)) != _LAST:
        if kind & ~_UNPREDICTED < NOISE_START:
            is_early = bool(kind & _EARLY)
            context = _PLAIN if len(notes.beats) < 2 else _INTERVAL + (1 if is_early else 2 if was_early else 0)
            interval = regular_interval + read(context)
            if len(notes.beats) == 1 or context == _INTERVAL:
                regular_interval = max(interval, 0)
            offset += interval
            is_predicted = not kind & (_UNUSUAL | _UNPREDICTED)
            if is_predicted and has_parts:
                withheld = read(_PARTS + (withheld > 0))
            notes.beats.append((offset, kind & ~_UNPREDICTED, withheld if is_predicted else None))
            was_early = is_early
        elif kind in (_TEMPLATE, _WHOLE_TEMPLATE):
            has_parts = kind == _TEMPLATE
            tolerance = read(_PLAIN)
            if notes.template is not None or not 0 <= tolerance <= 0xFFFF:
                raise MalformedBlock
            notes.template = _slopes(lines.read_aztec(read, _template_length(rate), tolerance))
        else:
            notes.others.append((read(_PLAIN), kind))
    return notes
