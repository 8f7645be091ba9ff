"""The text of an edits file: JSON, with an edit to a line."""

import codecs
import json
import locale
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.edits.edit import Edit
from microholter.analysis.edits.handover import LONGEST_FIELDS, check_field, check_limits
from microholter.analysis.edits.places import SAMPLE_BITS
from microholter.analysis.result import Limits
from microholter.errors import HolterError

FORMAT = "microholter edits"
VERSION = 2
MAX_BYTES = 64 << 20

_PIECES = 1 << 16


@dataclass(frozen=True)
class Contents:
    identity: str
    edits: list[Edit] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)
    limits: Limits | None = None


def to_bytes(contents: Contents) -> bytes:
    opening = f'{{"format": "{FORMAT}", "version": {VERSION}, "recording": {json.dumps(contents.identity)},\n'
    given = contents.fields | {"limits": contents.limits and contents.limits._asdict()}
    details = "".join(f'"{name}": {_compact(value)},\n' for name, value in given.items() if value)
    lines = ",\n".join(_compact(_entry(edit)) for edit in contents.edits)
    return f'{opening}{details}"edits": [\n{lines}\n]}}\n'.encode()


def from_bytes(data: bytes) -> Contents:
    try:
        # Not strict, so that a line may be broken within a text, as a person at an editor would.
        found = json.loads(text_of(data), strict=False)
        if found["format"] != FORMAT:
            raise ValueError
        if found["version"] not in range(1, VERSION + 1):
            raise HolterError(f"it is of version {found['version']!r:.20}, and this microholter reads up to {VERSION}")
        fields = {name: _text(found[name]).replace("\r\n", "\n") for name in LONGEST_FIELDS if name in found}
        for name, text in fields.items():
            check_field(name, text)
        if limits := Limits(**found["limits"]) if "limits" in found else None:
            check_limits(limits)
        return Contents(_text(found["recording"]), [_edit(entry) for entry in found["edits"]], fields, limits)
    except json.JSONDecodeError as error:
        raise HolterError(f"it is damaged at line {error.lineno}, or is not a file of edits") from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise HolterError("it is damaged, or is not a file of edits") from None


def text_of(data: bytes) -> str:
    """We write UTF-8, but Notepad may save it again as UTF-16, or in the computer's code page, which it calls ANSI."""
    encoding: str = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8":
            local = codecs.lookup(locale.getencoding()).name
            encoding = local if local.startswith("cp") else "cp1252"
        return data.decode(encoding, "replace")


def _compact(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _entry(edit: Edit) -> dict[str, Any]:
    entry = {"action": edit.action, "value": edit.value, "at": _rows(edit.samples)}
    return entry | {"instead_of": _entry(edit.instead_of)} if edit.instead_of else entry


def _rows(places: NDArray[np.int64]) -> list[list[int]]:
    """A row for each piece: its number, the first sample, then the step to each further one."""
    pieces, samples = np.divmod(places, 1 << SAMPLE_BITS)
    return [[int(piece), *np.diff(samples[pieces == piece], prepend=0).tolist()] for piece in np.unique(pieces)]


def _edit(entry: Any) -> Edit:
    places = np.concatenate([_places(row) for row in entry["at"]])
    old = _edit(entry["instead_of"]) if "instead_of" in entry else None
    return Edit(_text(entry["action"]), places, _text(entry.get("value", "")), old)


def _places(row: list[int]) -> NDArray[np.int64]:
    piece, *steps = row
    if any(type(number) is not int or number < 0 for number in row) or piece >= _PIECES or sum(steps) >> SAMPLE_BITS:
        raise ValueError
    return np.cumsum(steps, dtype=np.int64) + (piece << SAMPLE_BITS)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value
