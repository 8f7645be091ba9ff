"""Lays annotations out in the data records of an EDF+ file.

Every record has the same room for them, and readers such as `rdsamp -H` take the widest signal's rate for the file's.
So the room stays within the ECG's, long texts are split, and what does not fit in its own second goes in one nearby,
as the format allows. Each annotation keeps its true time.
"""

import textwrap
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CONTINUED = "Continued: "
_LONGEST_TEXT = 120


class Annotation(NamedTuple):
    onset: float
    duration: float
    text: str


def laid_out(annotations: Iterable[Annotation], records: int, widest: int, fraction: float) -> NDArray[np.uint8]:
    """Bytes by record, annotation signal and place. A record lasts 1 s, and the first begins `fraction` s late."""
    entries = [
        (int(onset), _entry(onset + fraction, duration, part))
        for onset, duration, text in sorted(annotations, key=lambda each: each.onset)
        for part in _parts(text)
    ]
    stamps = [_entry(record + fraction, 0, "") for record in range(records)]
    stamp_room, sizes = len(stamps[-1]), [len(entry) for _, entry in entries]
    load = Counter[int]()
    for second, entry in entries:
        load[second] += len(entry)
    usual = int(np.quantile([load[record] for record in range(records)], 0.99))
    room = max(min(usual, widest - stamp_room), *sizes, 0)
    room += (stamp_room + room) % 2

    # Packing from the end shows how many slots are needed, and the last that each entry can have.
    from_end, slot, free = [], 0, room
    for size in reversed(sizes):
        slot, free = (slot, free - size) if size <= free else (slot + 1, room - size)
        from_end.append(slot)
    signals = slot // records + 1
    slots = [bytearray() for _ in range(records * signals)]
    slot = 0
    for (second, entry), distance in zip(entries, reversed(from_end), strict=True):
        slot = max(slot, min(second * signals, len(slots) - 1 - distance))
        slot += len(slots[slot]) + len(entry) > room
        slots[slot] += entry
    for record, stamp in enumerate(stamps):
        slots[record * signals][:0] = stamp
    content = b"".join(each.ljust(stamp_room + room, b"\0") for each in slots)
    return np.frombuffer(content, np.uint8).reshape(records, signals, -1)


def _parts(text: str) -> list[str]:
    """Joined by spaces, they give the text again, unless a single word is longer than a part."""
    size = len(text.encode())
    if size <= _LONGEST_TEXT:
        return [text]
    width = _LONGEST_TEXT // max(len(letter.encode()) for letter in text)
    first, *later = textwrap.wrap(text, width, break_on_hyphens=False)
    return [first, *(CONTINUED + part for part in later)]


def _entry(onset: float, duration: float, text: str) -> bytes:
    length = f"\x15{_seconds(duration)}" if duration else ""
    return f"+{_seconds(onset)}{length}\x14{text}\x14\0".encode()


def _seconds(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")
