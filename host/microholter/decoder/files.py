"""Opens a .hlt file, alone or with the other pieces of its wearing, and finds the wearings in a folder."""

from contextlib import suppress
from datetime import datetime
from os import PathLike
from pathlib import Path

from microholter.core.recording import Recording
from microholter.decoder import blocks
from microholter.decoder.assemble import assemble
from microholter.decoder.blocks import Header
from microholter.decoder.reader import Reader
from microholter.decoder.seams import mended
from microholter.errors import HolterError, naming

MAX_FILE_BYTES = 512 << 20
_LONGEST_UNWRITTEN = 128 << 10  # a board claims a card's space ahead, as zeros


def read_recording(path: str | PathLike[str], *, start: datetime | None = None) -> Recording:
    """The recording in a .hlt file. Damage becomes gaps, and a line in `problems`. `start` replaces its start time."""
    return assemble([_reader(Path(path))], [Path(path)], start=start)


def read_wearing(path: str | PathLike[str], *, start: datetime | None = None) -> Recording:
    """As `read_recording`, but joined to the other pieces of its wearing that lie in the same folder.

    `path` may also be a folder, or a card, that holds one wearing.
    """
    file = _only_wearing_in(Path(path)) if Path(path).is_dir() else Path(path)
    own = _reader(file)
    found = {own.header.piece: (file, own)}
    remarks = []
    for other, header in _relatives(file, own.header):
        if header.piece == own.header.piece and (own.length or other == file):
            continue
        if _settings(header) == _settings(own.header):
            # Of two copies of a piece, the longer is the later pull.
            copy = other, _reader(other)
            found[header.piece] = max(found.get(header.piece, copy), copy, key=lambda each: each[1].size)
        else:
            remarks.append(f"{other.name} is of the same wearing, but has another rate or scale; open it alone")
    if absent := [str(number + 1) for number in range(max(found)) if number not in found]:
        which = f"piece {absent[0]} of this wearing is" if len(absent) == 1 else f"{len(absent)} of its pieces are"
        remarks.append(f"{which} not in the folder; pull all the recordings into one folder")
    files, readers = zip(*mended([found[number] for number in sorted(found)], start), strict=True)
    with naming(file):
        return assemble(readers, files, remarks, start)


def recordings_in(folder: Path) -> list[Path]:
    """The .hlt files in a folder, in order, but for any that a board never wrote to. A card stands for its folder."""
    for place in folder, folder / "recordings":
        if found := [path for path in place.glob("[!.]*.[hH][lL][tT]") if not _is_unwritten(path)]:
            return sorted(found, key=lambda path: path.name.zfill(16) if path.stem.isdigit() else path.name)
    return []


def wearings_in(folder: Path) -> list[Path]:
    """The first piece of each wearing in a folder or on a card."""
    firsts: dict[Header | Path, Path] = {}
    for path in recordings_in(folder):
        header = opening_header(path)
        firsts.setdefault(_settings(header) if header and header.wearing else path, path)
    return list(firsts.values())


def opening_header(path: Path) -> Header | None:
    """A file's header, if it is a recording, from its first bytes alone."""
    with suppress(OSError, HolterError):
        if path.is_file():
            with path.open("rb") as file:
                opening = file.read(2 * blocks.MAX_BLOCK_SIZE)
            return next((blocks.parse_header(b) for b in blocks.scan(opening) if b.kind == blocks.HEADER), None)
    return None


def _only_wearing_in(folder: Path) -> Path:
    firsts = wearings_in(folder)
    if not firsts:
        raise HolterError(f"{folder}: the folder holds no .hlt recording")
    if len(firsts) > 1:
        raise HolterError(f"{folder} holds {len(firsts)} recordings; name one, such as {firsts[-1]}")
    return firsts[0]


def _is_unwritten(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        data = file.read(_LONGEST_UNWRITTEN + 1)
        return 0 < len(data) <= _LONGEST_UNWRITTEN and not data.strip(b"\0")
    return False


def _reader(file: Path) -> Reader:
    try:
        with naming(file):
            if file.stat().st_size > MAX_FILE_BYTES:
                raise HolterError(f"it is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
            return Reader(file.read_bytes())
    except OSError as error:
        raise HolterError(f"{file}: {error.strerror}") from None


def _relatives(file: Path, own: Header) -> list[tuple[Path, Header]]:
    neighbours = sorted(file.parent.glob("*.[hH][lL][tT]")) if own.wearing else []
    headers = ((path, opening_header(path)) for path in neighbours)
    return [(path, header) for path, header in headers if header and header.wearing == own.wearing]


def _settings(header: Header) -> Header:
    """What the pieces of a wearing share. The mode changes when one moves between a card and the flash."""
    return Header(
        header.rate, "", header.synthetic, False, header.counts_per_mv, header.baseline, None, (0, 0), header.wearing
    )
