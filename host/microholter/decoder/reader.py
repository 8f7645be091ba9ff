"""Decodes any stretch of one .hlt file, and only the blocks that the stretch needs."""

import hashlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from microholter.core.ecg import MISSING
from microholter.core.recording import Bound, Gap, Noted, Span
from microholter.decoder import blocks, lines, notes, spans, zoned
from microholter.decoder.blocks import Block
from microholter.decoder.contents import read_contents
from microholter.decoder.notes import Notes
from microholter.decoder.prediction import prediction
from microholter.decoder.ranges import MalformedBlock
from microholter.decoder.rice import read_lossless

_ENDINGS = {b"\0": "stopped", b"\1": "full", b"\2": "battery", b"\3": "lead-off", b"\4": "moved"}
# How far from its own block a note may point: a beat found by search-back is noted late, and a mark early.
_NOTE_REACH_SECONDS = 12
_LOWEST, _HIGHEST = np.int16(0), np.int16(4095)
_WRAP_MARGIN = 6144


class Reader:
    """Positions count from the file's first sample."""

    def __init__(self, data: bytes) -> None:
        self.contents = contents = read_contents(data)
        self.header = contents.header
        self.size = contents.size
        self.length = contents.stop - contents.origin
        self.malformed: set[int] = set()
        """The offsets of blocks whose CRC holds but which, once decoded, turned out to be nonsense."""
        self._starts = [block.first - contents.origin for block in contents.timeline]
        self._notes: dict[int, Notes] = {}

    @property
    def start_time(self) -> datetime | None:
        start = self.header.start_time
        return start and start + timedelta(seconds=self.contents.origin / self.header.rate)

    @property
    def identity(self) -> str:
        if self.header.wearing:
            return f"wearing-{self.header.wearing:08x}"
        # From format 2 on, a later pull may know the start time where an earlier one did not.
        header = self.header if self.header.version < (2, 0) else replace(self.header, start_time=None)
        facts = f"{header.rate} {header.mode} {header.counts_per_mv} {header.baseline} {header.start_time}"
        opening = next((block for block in self.contents.timeline if block.kind in blocks.TRACES), None)
        content = b"%d %b%b" % (opening.first, opening.trace, opening.notes) if opening else b""
        return hashlib.sha256(facts.encode() + content).hexdigest()[:24]

    @property
    def ending(self) -> str | None:
        ends = [block for block in self._sound(self.contents.timeline) if block.kind == blocks.END]
        return _ENDINGS.get(ends[-1].trace[:1], "stopped") if ends else None

    def gaps(self) -> list[Gap]:
        return spans.gaps_of(self.contents, self._sound(self.contents.timeline))

    def bounds(self) -> list[Bound]:
        return spans.bounds_of(self.contents, self._sound(self.contents.timeline))

    def strips(self) -> list[Span]:
        return spans.strips_of(self.contents, self._sound(self.contents.strips))

    def strips_left_out(self) -> int:
        found = (self._notes_of(block) for block in self.contents.timeline)
        return sum(kind == notes.STRIP_LEFT_OUT for noted in found if noted for _, kind in noted.others)

    def problems(self) -> list[str]:
        rate, problems = self.header.rate, self.contents.problems.copy()
        for strip in self.contents.strips:
            if strip.offset in self.malformed:
                problems.append(f"the strip at {(strip.first - self.contents.origin) / rate:.0f} s is damaged")
        if damaged := [gap.stop - gap.start for gap in self.gaps() if gap.cause == "damaged"]:
            places = "1 place" if len(damaged) == 1 else f"{len(damaged)} places"
            problems.append(f"{sum(damaged) / rate:.1f} s of signal were lost to damage, in {places}")
        return problems

    def draw(self, codes: NDArray[np.int16], start: int) -> None:
        """Puts the samples from `start` on into `codes`, which holds MISSING so far."""
        wanted = [block for block in self._blocks_in(start, start + len(codes)) if self._notes_of(block)]
        first = self.contents.origin + start

        def overlap(block: Block, samples: NDArray[np.int16]) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
            target = codes[max(block.first - first, 0) : max(block.first - first + block.samples, 0)]
            return target, samples[max(first - block.first, 0) :][: len(target)]

        def place(block: Block, residual: NDArray[np.integer] | None) -> None:
            if residual is None:
                self.malformed.add(block.offset)
                return
            predicted = prediction(self._notes[block.offset], block.samples, self.header.rate)
            target, samples = overlap(block, (residual + predicted).astype(np.int16))
            if block.kind == blocks.LOSSLESS:
                np.bitwise_and(samples, 4095, out=target)
            else:
                if self._notes[block.offset].is_zoned:  # its levels wrap at 14 bits
                    samples += _WRAP_MARGIN
                    samples &= 0x3FFF
                    samples -= _WRAP_MARGIN
                samples.clip(_LOWEST, _HIGHEST, out=target)

        for block, found in self._lines_of(wanted):
            place(block, found and lines.draw(found))
        for block, residual in read_lossless([block for block in wanted if block.kind == blocks.LOSSLESS]):
            place(block, residual)
        strips = [strip for strip in self.contents.strips if -strip.samples < strip.first - first < len(codes)]
        for strip, exact in read_lossless(strips):
            if exact is None:
                self.malformed.add(strip.offset)
            else:
                target, samples = overlap(strip, exact)
                # A gap stays a gap, even where a strip outlived the damaged trace beneath it.
                np.copyto(target, samples, where=target != MISSING)

    def noted(self, start: int, stop: int) -> Noted:
        """The beats and marks of a stretch, and the noise that touches it."""
        reach = _NOTE_REACH_SECONDS * self.header.rate
        near = self._blocks_in(start - reach, stop + reach)
        found = [(block.first - self.contents.origin, noted) for block in near if (noted := self._notes_of(block))]
        numbers = (number for at, noted in found for beat in noted.beats for number in (at + beat[0], beat[1]))
        beats = np.fromiter(numbers, np.int64).reshape(-1, 2)
        gaps = spans.gaps_of(self.contents, self._sound(near))
        beats[:, 0] = spans.beside_gaps(beats[:, 0], gaps)
        beats = beats[(beats[:, 0] >= max(start, 0)) & (beats[:, 0] < min(stop, self.length))]
        beats = beats[np.unique(beats[:, 0], return_index=True)[1]]
        others = [(at + offset, kind) for at, noted in found for offset, kind in noted.others]
        marks = [max(0, min(at, self.length - 1)) for at, kind in others if kind == notes.MARK]
        noise = spans.noise_of(others, gaps, self.length)
        return Noted(
            beats[:, 0].copy(),
            beats[:, 1].astype(np.uint8),
            [mark for mark in marks if start <= mark < stop],
            [span for span in noise if span.start < stop and span.stop > start],
        )

    def _lines_of(self, wanted: list[Block]) -> Iterator[tuple[Block, lines.Lines | None]]:
        aztec = [(block, self._notes[block.offset]) for block in wanted if block.kind == blocks.AZTEC]
        rate = self.header.rate
        yield from zoned.read_blocks([(b, zoned.zones_of(n.peaks, b.samples, rate)) for b, n in aztec if n.is_zoned])
        yield from lines.read_blocks([block for block, noted in aztec if not noted.is_zoned])
        yield from lines.read_blocks([block for block in wanted if block.kind == blocks.CLASSIC])

    def _blocks_in(self, start: int, stop: int) -> list[Block]:
        first = max(bisect_right(self._starts, start) - 1, 0) if start >= 0 else 0
        return self.contents.timeline[first : bisect_left(self._starts, stop)]

    def _sound(self, found: list[Block]) -> list[Block]:
        return [block for block in found if block.offset not in self.malformed]

    def _notes_of(self, block: Block) -> Notes | None:
        if block.offset not in self._notes and block.offset not in self.malformed:
            try:
                self._notes[block.offset] = notes.read_notes(block.notes, self.header.rate)
            except MalformedBlock:
                self.malformed.add(block.offset)
        return None if block.offset in self.malformed else self._notes[block.offset]
