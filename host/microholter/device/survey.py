"""What `holter info` works out: what each recording holds, and how long the free space will last."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from microholter.decoder import blocks
from microholter.device.client import Device, Setting
from microholter.device.status import Progress, Status
from microholter.device.transfer import Stored
from microholter.errors import HolterError

_HEADER_BYTES = 64
_TAILS = (96, 1024, blocks.MAX_BLOCK_SIZE)
_TIMED = (*blocks.TRACES, *blocks.GAPS, blocks.END)
_SECONDS_TO_JUDGE_BY = 120
_ENDINGS = {b"\x01": "full", b"\x02": "battery", b"\x03": "lead-off", b"\x04": "moved"}

# Rough sizes at the default tolerance; a running recording is judged by its own size instead.
_TYPICAL_BYTES_A_SECOND = {"aztec": 19, "classic": 36, "events": 15}
_LOSSLESS_BITS_A_SAMPLE = 4.2
_GAIN_OF_THAT = 160  # each doubling of the gain adds a bit


def describe(device: Device, stored: Stored, running: Progress | None) -> dict[str, Any]:
    """A recording's number and size and, if its header is sound, what its two ends tell."""
    header = _header(device, stored)
    if header is None:
        return stored._asdict()
    facts = stored._asdict() | {
        "rate": header.rate,
        "mode": header.mode,
        "synthetic": header.synthetic,
        "wearing": header.wearing,
        "piece": header.piece,
        "moved": header.moved,
    }
    first = _first_sample(device, stored) if header.continues else 0
    late = timedelta(seconds=round(first / header.rate))
    facts["start_time"] = _spelt(header.start_time, late)
    if running and running.number == stored.number:
        facts["start_time"] = _spelt(blocks.stored_time(running.start_time) or header.start_time, late)
        return facts | {"size": running.size, "seconds": running.seconds, "ending": "running"}
    for length in _TAILS:
        tail = list(blocks.scan(device.read(stored.number, max(0, stored.size - length), stored.size)))
        for block in tail:
            if block.kind == blocks.TIME:
                learnt = blocks.stored_time(int.from_bytes(block.trace, "little", signed=True))
                facts["start_time"] = _spelt(learnt, late)
        if timed := [block for block in tail if block.kind in _TIMED]:
            last = timed[-1]
            closed = _ENDINGS.get((last.trace + last.notes)[:1], "stopped")
            seconds = round((last.first + last.samples - first) / header.rate, 3)
            return facts | {"seconds": seconds, "ending": closed if last.kind == blocks.END else "cut off"}
    return facts | {"seconds": 0, "ending": "cut off"}


def wearings(device: Device, recordings: Sequence[Stored]) -> list[list[int]]:
    """The numbers of the recordings that are pieces of one wearing, for each wearing that has several."""
    pieces: dict[int, list[int]] = {}
    for stored in recordings if len(recordings) > 1 else ():
        if (header := _header(device, stored)) and header.wearing:
            pieces.setdefault(header.wearing, []).append(stored.number)
    return [numbers for numbers in pieces.values() if len(numbers) > 1]


def is_left_over(device: Device, running: Progress | None) -> bool:
    """Whether the running recording is the piece of a wearing that resumed off the body, as when USB is plugged in."""
    if not running or running.beats or not running.lead_is_off:
        return False
    header = _header(device, Stored(running.number, running.size))
    return bool(header and header.piece)


def _header(device: Device, stored: Stored) -> blocks.Header | None:
    first = next(blocks.scan(device.read(stored.number, 0, min(_HEADER_BYTES, stored.size))), None)
    try:
        return blocks.parse_header(first) if first and first.kind == blocks.HEADER else None
    except HolterError:
        return None  # of a later format, which can still be listed and pulled


def _first_sample(device: Device, stored: Stored) -> int:
    opening = device.read(stored.number, 0, min(blocks.MAX_BLOCK_SIZE, stored.size))
    return next((block.first for block in blocks.scan(opening) if block.kind in _TIMED), 0)


def _spelt(time: datetime | None, later: timedelta) -> str | None:
    return (time + later).isoformat() if time else None


def hours_left(status: Status, settings: dict[str, Setting]) -> float:
    running = status.running
    if running and running.budget > running.seconds and not status.is_on_card:
        return (running.budget - running.seconds) / 3600
    if running and running.seconds >= _SECONDS_TO_JUDGE_BY:
        return status.room * running.seconds / running.size / 3600
    bits = _LOSSLESS_BITS_A_SAMPLE + max(0, math.log2(int(settings["gain"] or 1) / _GAIN_OF_THAT))
    lossless = int(settings["rate"] or 0) * bits / 8
    mode = running.mode if running else str(settings["card_mode" if status.is_on_card else "mode"])
    return status.room / _TYPICAL_BYTES_A_SECOND.get(mode, lossless) / 3600
