"""Sorts a file's blocks into its header, its time line and its strips, and names what is wrong with it."""

from dataclasses import dataclass, field, replace

from microholter.decoder import blocks
from microholter.decoder.blocks import Block, Header
from microholter.errors import HolterError

MAX_SAMPLES = 1 << 30
NOT_CLOSED = "the recording was not closed, or the file is cut off: what followed is missing"
_LONGEST_TRACE_SECONDS = 24
_SECTOR = 512


@dataclass
class Contents:
    header: Header
    origin: int = 0
    """The number of the first sample."""
    stop: int = 0
    timeline: list[Block] = field(default_factory=list)
    """Traces, gaps and the end, in order and without overlap."""
    strips: list[Block] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    size: int = 0
    """Bytes, less the zeros at the end, which are space that a board claimed on a card and never wrote."""


def read_contents(data: bytes) -> Contents:
    found = list(blocks.scan(data))
    contents = Contents(_header(data, found))
    misplaced = 0
    for block in found:
        if block.kind in (*blocks.TRACES, blocks.STRIP) and not _is_plausible(block, contents.header):
            misplaced += 1
        elif block.kind == blocks.STRIP:
            contents.strips.append(block)
        elif block.kind in (*blocks.TRACES, *blocks.GAPS, blocks.END):
            if block.first < contents.stop:
                misplaced += 1
            else:
                contents.timeline.append(block)
                contents.stop = block.first + block.samples

    if contents.timeline:
        opening = contents.timeline[0]
        # A stream may join late. But after damage, the start of the recording is what went missing.
        if sum(block.size for block in found if block.offset < opening.offset) == opening.offset:
            contents.origin = opening.first
    tail = found[-1].offset + found[-1].size
    contents.size = len(data) if data[-_SECTOR:].strip(b"\0") else tail + len(data[tail:].rstrip(b"\0"))
    unreadable = contents.size - sum(block.size for block in found)
    if not contents.timeline or contents.timeline[-1].kind != blocks.END:
        _allow_for_cut_block(contents, blocks.peek(data, tail))
        contents.problems.append(NOT_CLOSED)
    if unreadable:
        contents.problems.append(f"{unreadable} bytes are damaged or incomplete")
    if misplaced:
        contents.problems.append(f"{misplaced} blocks are out of order or impossible, and were left out")
    if contents.stop - contents.origin > MAX_SAMPLES:
        raise HolterError(f"it spans {contents.stop - contents.origin:,} samples, and the limit is {MAX_SAMPLES:,}")
    return contents


def _header(data: bytes, found: list[Block]) -> Header:
    copies = [block for block in found if block.kind == blocks.HEADER]
    if not copies:
        if not data:
            raise HolterError("the file is empty")
        raise HolterError("its header is damaged" if found else "not a .hlt recording, or its header is damaged")
    header = blocks.parse_header(copies[0])
    dates = [block.trace for block in found if block.kind == blocks.TIME and len(block.trace) == 8]
    headers = {blocks.parse_header(copy) for copy in copies}
    if header.version >= (2, 0):
        # A start time that was learnt on the way is in the later copies too, should its own block be damaged.
        seconds = int.from_bytes(dates[-1], "little", signed=True) if dates else 0
        start_time = blocks.stored_time(seconds) or blocks.parse_header(copies[-1]).start_time
        header = replace(header, start_time=start_time)
        headers = {replace(copy, start_time=start_time) for copy in headers}
    if len(headers) > 1:
        raise HolterError("it holds more than one recording; keep each in a file of its own")
    return header


def _is_plausible(block: Block, header: Header) -> bool:
    return block.samples <= _LONGEST_TRACE_SECONDS * header.rate


def _allow_for_cut_block(contents: Contents, cut: Block | None) -> None:
    """A broken last block still tells how many samples went with it, if it carries on where the others end."""
    if cut and cut.kind in blocks.TRACES and cut.first == contents.stop and _is_plausible(cut, contents.header):
        contents.stop += cut.samples
