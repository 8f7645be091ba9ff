"""Opens a text file in whatever encoding it has, and evens out what editors and spreadsheets add to it."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

from microholter.errors import HolterError
from microholter.inputs.formats import JSON_OPENING, OPENING_BYTES, format_of

_PIECE = 1 << 20
# An ECG packs to no less than a tenth, so more than this is a mistake that would take hours to read.
_MOST_UNPACKING = 200
_LEGACY_BYTES = "microholter.code_page"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = "\u061c\u200b\u200e\u200f\u202a\u202b\u202c\u2066\u2067\u2068\u2069"
_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "“": '"', "”": '"', "‘": "'", "’": "'", "\x85": "\n", "\u2028": "\n", "\u2029": "\n"}
    | {"\N{ARABIC DECIMAL SEPARATOR}": "."}
    | dict.fromkeys("\N{ARABIC THOUSANDS SEPARATOR}" + _INVISIBLE)
)


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Only digits and the micro sign matter, and the Windows and Mac code pages agree on those."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY_BYTES, _as_code_page)


def pieces(path: Path, evened: bool = True) -> Iterator[str]:
    """The text, about a megabyte at a time, with every line end as one newline.

    It is `evened` to the ASCII digits and marks, from those of other scripts and of word processors.
    """
    with path.open("rb") as raw:
        is_gzipped = raw.read(2) == b"\x1f\x8b"
    try:
        for piece in _decoded(path, is_gzipped):
            yield _evened(piece) if evened and not piece.isascii() else piece
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise HolterError(f"it is cut short or is not valid gzip ({error}); copy it again") from error
    except UnicodeError as error:
        raise HolterError(f"its text cannot be decoded ({error}); save it as UTF-8") from error


def _decoded(path: Path, is_gzipped: bool) -> Iterator[str]:
    with gzip.open(path) if is_gzipped else path.open("rb") as raw:
        head = raw.read(1 << 16)
        if is_gzipped and (kind := format_of(head[:OPENING_BYTES], Path(path.stem).suffix)) not in ("text", "json"):
            raise HolterError(f"it is a gzipped {kind.upper()} file, and only text is read that way; unpack it")
        raw.seek(0)
        allowed = 64 * 2**20 + _MOST_UNPACKING * path.stat().st_size
        file = io.TextIOWrapper(raw, _encoding_of(head), _LEGACY_BYTES)
        while piece := file.read(_PIECE):
            if (allowed := allowed - len(piece)) < 0:
                raise HolterError(f"it unpacks to over {_MOST_UNPACKING} times its size, which no ECG does; unpack it")
            # A DOS end-of-file mark, and the zeros that a power cut leaves on a card.
            yield piece.replace("\x1a", "").replace("\0", "").replace("\ufeff", "")


def _evened(piece: str) -> str:
    piece = unicodedata.normalize("NFKC", piece).translate(_LOOKALIKES).replace("μ", "µ")
    return re.sub(r"[^\D0-9]", lambda digit: str(int(digit[0])), piece)


def _reads_as_text(text: str, encoding: str) -> bool:
    """Small 16-bit samples have a zero in every other byte, as UTF-16 has, but they are not mostly ASCII."""
    if encoding == "utf-8" or re.match(JSON_OPENING, text):
        return True
    return len(re.findall(r"[\d\s,;.:!\"'-]", text)) >= 0.4 * len(text)


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    encoding = "utf-8"
    if max(even, odd) > 0.4 * len(head) > 10 * min(even, odd):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    text = head.decode(encoding, "replace").rstrip("\0")
    if len(re.findall(r"[\0-\x08\x0e-\x19\x1c-\x1f]", text)) > 0.03 * len(text) or not _reads_as_text(text, encoding):
        raise HolterError(
            "it is not text, nor a binary format that is known; export it as CSV or EDF, "
            "or if it is a WFDB signal file, put its .hea header beside it"
        )
    return encoding
