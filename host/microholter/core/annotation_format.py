"""WFDB annotation files, made in memory. wfdb's own writer needs a file, and leaves it short on a full disk."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

END_MARK = b"\0\0"
LONGEST_NOTE = 255

# A word holds a code in its top 6 bits, and a number in the other 10. A symbol's code is its place here.
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_CODES = {symbol: code for code, symbol in enumerate(_SYMBOLS) if symbol != " "}
_NOTHING, _SKIP, _SUBTYPE, _NOTE = 0, 59, 61, 63
_LONGEST_STEP = 1023
_LONGEST_SKIP = 2**31 - 1


class Marks(NamedTuple):
    """In time order."""

    samples: NDArray[np.int64]
    symbols: NDArray[np.str_]
    notes: Sequence[str] = ()
    """Each mark's auxiliary text, such as `(AFIB`. It is cut to 255 characters of ASCII."""
    subtypes: NDArray[np.int64] | None = None
    """A `~` has -1 where the signal becomes unreadable, and 0 where it is clean again."""


def annotation_file(marks: Marks, rate: float) -> bytes:
    """Write the result with `core.files.write_file`."""
    if not (count := len(marks.samples)):
        return END_MARK
    steps = np.diff(marks.samples, prepend=0)
    if steps.min() < 0:
        raise ValueError("marks must be in time order, from sample 0 on")
    stated = int(rate) if round(rate, 8) == int(rate) else rate
    # The preamble states the rate in a comment, and ends by stepping back one sample and forth again.
    parts = [_word(_CODES['"']), _note(f"## time resolution: {stated}"), _skip(-1), _word(_NOTHING, 1)]
    subtypes = [0] * count if marks.subtypes is None else marks.subtypes.tolist()
    rows = zip(steps.tolist(), marks.symbols.tolist(), subtypes, marks.notes or [""] * count, strict=True)
    for step, symbol, subtype, note in rows:
        while step > _LONGEST_STEP:
            parts.append(_skip(min(step, _LONGEST_SKIP)))
            step -= min(step, _LONGEST_SKIP)
        parts.append(_word(_CODES[symbol], step))
        if subtype:
            parts.append(_word(_SUBTYPE, subtype & 0xFF))
        if note:
            parts.append(_note(note))
    return b"".join(parts) + END_MARK


def _word(code: int, number: int = 0) -> bytes:
    return struct.pack("<H", code << 10 | number)


def _skip(samples: int) -> bytes:
    return _word(_SKIP) + struct.pack("<hH", samples >> 16, samples & 0xFFFF)


def _note(text: str) -> bytes:
    content = text.encode("ascii", "replace")[:LONGEST_NOTE]
    return _word(_NOTE, len(content)) + content + bytes(len(content) % 2)
