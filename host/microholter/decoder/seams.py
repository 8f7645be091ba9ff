"""Fits together the pieces between which a wearing moved, without a break, from a card to the flash or back."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from microholter.decoder.contents import NOT_CLOSED
from microholter.decoder.reader import Reader


def mended(pieces: list[tuple[Path, Reader]], start: datetime | None) -> list[tuple[Path, Reader]]:
    """Such pieces share a clock, and the later repeats what a failing card was given. `start` dates the first."""
    readers = [reader for _, reader in pieces]
    seams = [
        (before, after)
        for before, after in pairwise(readers)
        if after.header.continues and after.header.piece == before.header.piece + 1
    ]
    if start:
        _date(readers[0], start - timedelta(seconds=readers[0].contents.origin / readers[0].header.rate))
    for before, after in seams:
        _date(after, before.header.start_time)
    for before, after in reversed(seams):
        _date(before, after.header.start_time)
    stops = {before: after.contents.origin for before, after in seams if after.length}
    shortened = (
        (file, _ending_at(file, reader, stops[reader]) if reader in stops else reader) for file, reader in pieces
    )
    return [(file, reader) for file, reader in shortened if reader]


def _ending_at(file: Path, reader: Reader, stop: int) -> Reader | None:
    """Without the blocks from sample `stop` on, whole or torn. None if that is all of them."""
    kept = [block for block in reader.contents.timeline if block.first + block.samples <= stop]
    if not kept:
        return None
    is_tidy = reader.ending or (reader.contents.stop == stop and reader.contents.problems == [NOT_CLOSED])
    if is_tidy or kept[-1].first + kept[-1].samples < stop:
        return reader
    end = max(block.offset + block.size for block in [kept[-1], *reader.contents.strips])
    shortened = Reader(file.read_bytes()[:end])
    _date(shortened, reader.header.start_time)
    return shortened


def _date(reader: Reader, sample_0: datetime | None) -> None:
    reader.header = replace(reader.header, start_time=sample_0 or reader.header.start_time)
