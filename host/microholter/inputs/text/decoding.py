"""Opens a text file in whatever encoding it has, and evens out what editors and spreadsheets add to it."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from microholter.errors import HolterError

_PIECE = 1 << 20
_LEGACY_BYTES = "microholter.code_page"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "“": '"', "”": '"', "‘": "'", "’": "'", "\x85": "\n", "\u2028": "\n", "\u2029": "\n"}
    | dict.fromkeys("\ufeff\u200b\u200e\u200f")
)


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Only digits and the micro sign matter, and the Windows and Mac code pages agree on those."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY_BYTES, _as_code_page)


def pieces(path: Path) -> Iterator[str]:
    """The text, about a megabyte at a time, with every line end as one newline."""
    with path.open(encoding=_encoding_of(path), errors=_LEGACY_BYTES) as file:
        while piece := file.read(_PIECE):
            if not piece.isascii():
                piece = unicodedata.normalize("NFKC", piece).translate(_LOOKALIKES).replace("μ", "µ")
            # A DOS end-of-file mark, and the zeros that a power cut leaves on a card.
            yield piece.replace("\x1a", "").replace("\0", "")


def _encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(1 << 16)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.startswith((b"PK\3\4", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise HolterError("it is an archive or a workbook; unpack it, or save the sheet as CSV")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    encoding = "utf-8"
    if max(even, odd) > 0.4 * len(head) > 10 * min(even, odd):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    text = head.decode(encoding, "replace").rstrip("\0")
    if len(re.findall(r"[\0-\x08\x0e-\x19\x1c-\x1f]", text)) > 0.03 * len(text):
        raise HolterError("it is not text, EDF or WFDB; a WFDB signal file needs its .hea header beside it")
    return encoding
