"""Builds a Recording from one file, or from the pieces of a wearing, and decodes its parts when they are first used."""

from collections.abc import Callable, Sequence
from copy import copy
from datetime import datetime
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from microholter.core.ecg import MISSING
from microholter.core.recording import Bound, Gap, Noted, Piece, Recording, Span
from microholter.decoder.contents import MAX_SAMPLES, NOT_CLOSED
from microholter.decoder.reader import Reader
from microholter.errors import HolterError

_Stretch = TypeVar("_Stretch", Span, Gap, Bound)

# So short a recording is decoded at once, in a few milliseconds.
_SHORT_SECONDS = 300
# Enough blocks to be read side by side at full speed.
_READ_AHEAD_SECONDS = 8 * 3600


def decode(data: bytes) -> Recording:
    """The recording in the bytes of a .hlt file. Damage becomes gaps, and a line in `problems`."""
    return assemble([Reader(data)])


def assemble(
    readers: Sequence[Reader], files: Sequence[Path] = (), remarks: Sequence[str] = (), start: datetime | None = None
) -> Recording:
    """`remarks` join the problems, and `start` replaces the first piece's start time."""
    recording = _Stored.of(readers, files, remarks, start)
    if recording.length > MAX_SAMPLES:
        raise HolterError(f"its pieces span {recording.length:,} samples, and the limit is {MAX_SAMPLES:,}")
    if recording.duration <= _SHORT_SECONDS:
        vars(recording)["codes"] = recording.codes_in()
    return recording


class _OnFirstUse:
    """A field that is worked out when it is asked for. `dataclasses.replace` fills it in like any other."""

    def __init__(self, work_out: Callable[["_Stored"], Any]) -> None:
        self._work_out = work_out

    def __set_name__(self, _owner: type, name: str) -> None:
        self._name = name

    def __get__(self, recording: "_Stored | None", _owner: type) -> Any:
        if recording is None:
            return self
        value = vars(recording)[self._name] = self._work_out(recording)
        return value


def _on_first_use(work_out: Callable[["_Stored"], Any]) -> Any:
    return _OnFirstUse(work_out)


class _Stored(Recording):
    _parts: list[tuple[int, Reader]]
    """Each piece, with the position of its first sample."""
    _remarks: Sequence[str]
    _ahead: tuple[int, NDArray[np.int16]] | None = None
    """For a reader that goes in order: the samples last decoded, and where they start."""

    _all_noted: Noted = _on_first_use(lambda self: self._read_notes(0, self.length + 1))
    codes: NDArray[np.int16] = _on_first_use(lambda self: self._decode(0, self.length))
    beats = _on_first_use(lambda self: self._all_noted.beats)
    beat_flags = _on_first_use(lambda self: self._all_noted.beat_flags)
    marks = _on_first_use(lambda self: self._all_noted.marks)
    noise = _on_first_use(lambda self: self._all_noted.noise)
    gaps = _on_first_use(lambda self: sorted(self._joined(Reader.gaps) + self._breaks()))
    bounds = _on_first_use(lambda self: self._joined(Reader.bounds))
    strips = _on_first_use(lambda self: self._joined(Reader.strips))
    strips_left_out = _on_first_use(lambda self: sum(reader.strips_left_out() for _, reader in self._parts))
    ending = _on_first_use(lambda self: self._parts[-1][1].ending)
    problems = _on_first_use(lambda self: self._problems())

    @classmethod
    def of(
        cls, readers: Sequence[Reader], files: Sequence[Path], remarks: Sequence[str], start: datetime | None
    ) -> Self:
        first, header = readers[0], readers[0].header
        steps = (before.length + (not _follows(before, reader)) for before, reader in pairwise(readers))
        parts = list(zip(accumulate(steps, initial=0), readers, strict=True))
        recording = cls.__new__(cls)
        vars(recording).update(
            _parts=parts,
            _remarks=remarks,
            rate=header.rate,
            mode=header.mode,
            counts_per_mv=header.counts_per_mv,
            baseline=header.baseline,
            start_time=start or first.start_time,
            synthetic=header.synthetic,
            first_sample=first.contents.origin,
            size=sum(reader.size for reader in readers),
            version=header.version,
            identity=first.identity,
            wearing=header.wearing,
            piece=header.piece,
            later_pieces=[
                Piece(r.header.piece, at, r.contents.origin, r.start_time, r.header.mode, r.header.moved)
                for at, r in parts[1:]
            ],
            moved=header.moved,
            files=list(files),
        )
        return recording

    @property
    def length(self) -> int:
        if "codes" in vars(self):
            return len(self.codes)
        start, last = self._parts[-1]
        return start + last.length

    def codes_in(self, start: int = 0, stop: int | None = None) -> NDArray[np.int16]:
        if "codes" in vars(self):
            return self.codes[start:stop]
        start, stop, _ = slice(start, stop).indices(self.length)
        if self._ahead is None or stop <= start:
            return self._decode(start, max(start, stop))
        at, codes = self._ahead
        if start < at or stop > at + len(codes):
            at, codes = start, self._decode(start, min(max(stop, start + _READ_AHEAD_SECONDS * self.rate), self.length))
            vars(self)["_ahead"] = at, codes
        return codes[start - at : stop - at]

    def noted_in(self, start: int, stop: int) -> Noted:
        return super().noted_in(start, stop) if "beats" in vars(self) else self._read_notes(start, stop)

    def reading_ahead(self) -> Recording:
        twin = copy(self)
        vars(twin)["_ahead"] = self._ahead or (0, np.empty(0, np.int16))
        return twin

    def _decode(self, start: int, stop: int) -> NDArray[np.int16]:
        codes = np.full(stop - start, MISSING, np.int16)
        for at, reader in self._parts:
            first, last = max(start, at), min(stop, at + reader.length)
            if first < last:
                known = len(reader.malformed)
                reader.draw(codes[first - start : last - start], first - at)
                self._reconsider(len(reader.malformed) > known)
        return codes

    def _read_notes(self, start: int, stop: int) -> Noted:
        beats, flags, marks, noise = [np.empty(0, np.int64)], [np.empty(0, np.uint8)], [], []
        for at, reader in self._parts:
            if start <= at + reader.length and stop > at:
                known = len(reader.malformed)
                noted = reader.noted(start - at, stop - at)
                self._reconsider(len(reader.malformed) > known)
                beats.append(noted.beats + at)
                flags.append(noted.beat_flags)
                marks += [mark + at for mark in noted.marks]
                noise += _shifted(noted.noise, at)
        return Noted(np.concatenate(beats), np.concatenate(flags), marks, noise)

    def _reconsider(self, found_nonsense: bool) -> None:
        """A block that passes its CRC and yet does not decode is damage that only shows once it is read."""
        if found_nonsense:
            for name, value in vars(_Stored).items():
                if isinstance(value, _OnFirstUse):
                    vars(self).pop(name, None)

    def _joined(self, stretches_of: Callable[[Reader], list[_Stretch]]) -> list[_Stretch]:
        return [stretch for at, reader in self._parts for stretch in _shifted(stretches_of(reader), at)]

    def _breaks(self) -> list[Gap]:
        return [Gap(at - 1, at, "break") for (_, one), (at, other) in pairwise(self._parts) if not _follows(one, other)]

    def _problems(self) -> list[str]:
        if len(self._parts) == 1:
            return [*self._parts[0][1].problems(), *self._remarks]
        problems = []
        for _, reader in self._parts:
            # That a piece before the last was never closed is what the break or the move after it says.
            is_last = reader is self._parts[-1][1]
            told = [line for line in reader.problems() if is_last or line != NOT_CLOSED]
            problems += [f"piece {reader.header.piece + 1}: {line}" for line in told]
        return [*problems, *self._remarks]


def _follows(before: Reader, reader: Reader) -> bool:
    """Whether no sample lies between two pieces, as when a wearing moves between a card and the flash."""
    return reader.header.continues and reader.contents.origin == before.contents.stop


def _shifted(stretches: list[_Stretch], by: int) -> list[_Stretch]:
    return [each._replace(start=each.start + by, stop=each.stop + by) for each in stretches] if by else stretches
