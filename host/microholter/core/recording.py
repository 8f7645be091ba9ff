"""A decoded recording. Every position is an index into `Recording.codes`."""

from copy import copy
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from enum import IntFlag
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from microholter.core import zones
from microholter.core.ecg import MISSING


class BeatFlag(IntFlag):
    UNUSUAL = 1
    EARLY = 2
    IN_NOISE = 4


class Span(NamedTuple):
    start: int
    stop: int


class Gap(NamedTuple):
    start: int
    stop: int
    cause: str
    """`lost` (never sampled), `lead-off`, `damaged` (its block is broken or absent), or `break`.

    A break lies between two pieces of a wearing. It takes one sample, however long the power was off.
    """


class Bound(NamedTuple):
    start: int
    stop: int
    microvolts: float | None
    """No sample in the span is further than this from the input; None where the mode promises nothing."""


class Piece(NamedTuple):
    """What a recorder stored from one power-on, or from one move between a card and its flash."""

    number: int
    start: int
    first_sample: int
    start_time: datetime | None
    mode: str | None = None
    moved: str | None = None
    """`card-lost` or `card-full` if the wearing went on in flash here, and `card-back` if on a card again."""


class Noted(NamedTuple):
    """What the recorder noted beside the samples."""

    beats: NDArray[np.int64]
    beat_flags: NDArray[np.uint8]
    marks: list[int]
    noise: list[Span]


_Stretch = TypeVar("_Stretch", Span, Gap, Bound)


@dataclass(frozen=True)
class Recording:
    """The samples, beats and events of a `.hlt` file."""

    codes: NDArray[np.int16]
    """12-bit ADC codes, -1 in a gap."""
    rate: int
    beats: NDArray[np.int64]
    beat_flags: NDArray[np.uint8]
    mode: str = "aztec"
    counts_per_mv: int = 200
    baseline: int = 2048
    start_time: datetime | None = None
    """The wall-clock time of `codes[0]` where the recording was made, if the clock was set."""
    synthetic: bool = False
    first_sample: int = 0
    """The device's number for `codes[0]`; above 0 for a stream that joined a running recording."""
    marks: list[int] = field(default_factory=list)
    """Button presses."""
    gaps: list[Gap] = field(default_factory=list)
    noise: list[Span] = field(default_factory=list)
    bounds: list[Bound] = field(default_factory=list)
    strips: list[Span] = field(default_factory=list)
    """Exact stretches of an `events` recording; they are part of `codes`."""
    strips_left_out: int = 0
    ending: str | None = None
    """`stopped`, `full`, `battery`, `lead-off` or `moved` (to an absent piece); None if it was never closed."""
    problems: list[str] = field(default_factory=list)
    """One line for each kind of damage found."""
    size: int = 0
    """Bytes in the file."""
    version: tuple[int, int] = (3, 0)
    """Of the .hlt format."""
    identity: str = ""
    """Tells recordings apart. A longer pull, and every piece of one wearing, has the same."""
    wearing: int = 0
    """The number that the pieces of one wearing share, or 0."""
    piece: int = 0
    later_pieces: list[Piece] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    moved: str | None = None
    """As in `Piece`, of the first."""
    zone: tzinfo | None = None
    """Where it was made, for changes of the clocks; None is this computer's zone."""

    @property
    def length(self) -> int:
        """Samples, gaps included."""
        return len(self.codes)

    @property
    def pieces(self) -> list[Piece]:
        return [Piece(self.piece, 0, self.first_sample, self.start_time, self.mode, self.moved), *self.later_pieces]

    @property
    def duration(self) -> float:
        """Seconds, gaps included."""
        return self.length / self.rate

    @property
    def error_bound(self) -> float | None:
        """The loosest bound of any block in µV, or None if the mode gives none."""
        limits = [bound.microvolts for bound in self.bounds if bound.microvolts is not None]
        return max(limits) if limits and len(limits) == len(self.bounds) else None

    def time_of(self, sample: int) -> datetime | None:
        """When a sample was taken, if the clock was known in its piece."""
        piece = [piece for piece in self.pieces if piece.start <= max(sample, 0)][-1]
        return piece.start_time and zones.later(piece.start_time, int(sample - piece.start) / self.rate, self.zone)

    def in_zone(self, zone: tzinfo | None) -> Self:
        """The same recording, with its times following that zone's clocks."""
        # dataclasses.replace would decode all of a file.
        twin = copy(self)
        vars(twin)["zone"] = zone
        return twin

    def codes_in(self, start: int = 0, stop: int | None = None) -> NDArray[np.int16]:
        """`codes[start:stop]`. Of a file, only the blocks that hold them are decoded."""
        return self.codes[start:stop]

    def noted_in(self, start: int, stop: int) -> Noted:
        """The beats and marks of a stretch, and the noise that touches it."""
        first, last = np.searchsorted(self.beats, (start, stop))
        marks = [mark for mark in self.marks if start <= mark < stop]
        noise = [span for span in self.noise if span.start < stop and span.stop > start]
        return Noted(self.beats[first:last], self.beat_flags[first:last], marks, noise)

    def reading_ahead(self) -> "Recording":
        """The same recording, for a reader that goes through all of it in order, a stretch at a time."""
        return self

    def excerpt(self, start: int, stop: int) -> "Recording":
        """A stretch as a recording of its own, with positions from 0."""
        start = min(max(start, 0), self.length)
        stop = min(max(stop, start), self.length)
        codes, noted = self.codes_in(start, stop), self.noted_in(start, stop)
        *_, piece = (piece for piece in self.pieces if piece.start <= start)
        return Recording(
            codes,
            self.rate,
            noted.beats - start,
            noted.beat_flags,
            piece.mode or self.mode,
            self.counts_per_mv,
            self.baseline,
            self.time_of(start),
            self.synthetic,
            first_sample=piece.first_sample + start - piece.start,
            marks=[mark - start for mark in noted.marks],
            gaps=_within(self.gaps, start, stop),
            noise=_within(noted.noise, start, stop),
            bounds=_within(self.bounds, start, stop),
            strips=_within(self.strips, start, stop),
            version=self.version,
            zone=self.zone,
            piece=piece.number,
            later_pieces=[p._replace(start=p.start - start) for p in self.later_pieces if start < p.start < stop],
        )

    def millivolts(self, start: int = 0, stop: int | None = None) -> NDArray[np.float32]:
        """The signal, or a stretch of it, with NaN in gaps."""
        codes = self.codes_in(start, stop)
        values = codes.astype(np.float32)
        values -= self.baseline
        values /= self.counts_per_mv
        values[codes == MISSING] = np.nan
        return values


def _within(stretches: list[_Stretch], start: int, stop: int) -> list[_Stretch]:
    return [
        stretch._replace(start=max(stretch.start, start) - start, stop=min(stretch.stop, stop) - start)
        for stretch in stretches
        if stretch.start < stop and stretch.stop > start
    ]
