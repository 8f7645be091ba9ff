"""How times, amounts and a recording's own facts are put into words, the same in every output."""

from __future__ import annotations

import math
from collections import Counter
from datetime import datetime
from typing import TYPE_CHECKING

from microholter.core import zones

if TYPE_CHECKING:
    from microholter.core.recording import Recording

GAP_CAUSES = {"lost": "not sampled", "lead-off": "lead off", "damaged": "damaged", "break": "power off, length unknown"}
ENDINGS = {
    "stopped": "it was stopped",
    "full": "the recorder's storage was full",
    "battery": "the battery ran low",
    "moved": "it went on in another file, on the board or its card, which is not in this folder",
    "lead-off": "the leads stayed off for ten minutes after the power came back",
}
_REPEATED = "(2nd)"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.1f} s" if seconds >= 0.1 or not seconds else f"{1000 * seconds:.0f} ms"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if minutes else f"{hours} h"


def elapsed(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def clock_at(recording: Recording, sample: float) -> datetime | None:
    """The time of day, if it was ever set. After a break of unknown length, this is the earliest that it can be."""
    for piece in reversed(recording.pieces):
        if piece.start_time and piece.start <= sample:
            return zones.later(piece.start_time, float(sample - piece.start) / recording.rate, recording.zone)
    return None


def clock_changes(recording: Recording) -> list[tuple[int, zones.Change]]:
    """Each change of the clocks, as for summer time, with the first sample after it."""
    dated = [(piece.start, piece.start_time) for piece in recording.pieces if piece.start_time]
    stops = [*(start for start, _ in dated[1:]), recording.length]
    return [
        (start + math.ceil(change.after * recording.rate), change)
        for (start, time), stop in zip(dated, stops, strict=False)
        for change in zones.changes(time, (stop - start - 1) / recording.rate, recording.zone)
    ]


def clock_note(recording: Recording) -> str:
    """A sentence on the changes of the clocks, or nothing if there were none."""
    changes = [change for _, change in clock_changes(recording)]
    if not changes:
        return ""
    repeated = f", with {_REPEATED} after those that they showed again" * any(change.shift < 0 for change in changes)
    return (
        f"In {zones.zone_words(recording.zone)} {' and '.join(map(str, changes))}."
        f" Times follow the clocks{repeated}; --zone names another zone."
    )


def day_of(recording: Recording, moment: datetime) -> str:
    """The weekday, with the day of the month where even that could repeat."""
    return f"{moment:%a %d}" if recording.duration > 6 * 86_400 else f"{moment:%a}"


def time_at(recording: Recording, sample: int) -> str:
    """The time of day if the clock was set, with the weekday where it could repeat; else the time since the start."""
    moment = clock_at(recording, sample)
    if moment is None:
        return elapsed(sample / recording.rate)
    clock = f"{day_of(recording, moment)} {moment:%H:%M:%S}" if recording.duration > 12 * 3600 else f"{moment:%H:%M:%S}"
    clock += f" {_REPEATED}" * moment.fold
    return clock if recording.time_of(sample) else f"{clock} or later"


def bound(microvolts: float | None) -> str:
    if microvolts is None:
        return "no error bound"
    return f"error bound {_microvolts(microvolts)} µV" if microvolts else "exact (error bound 0 µV)"


def error_bound(recording: Recording) -> str:
    """How far a decoded sample may be from the one that was taken."""
    if not recording.bounds:
        return "no trace"
    limits = {limit.microvolts for limit in recording.bounds if limit.microvolts is not None}
    if len(limits) > 1 and recording.error_bound is not None:
        return f"error bound {_microvolts(min(limits))} to {_microvolts(max(limits))} µV, varying by block"
    return bound(recording.error_bound)


def losses(recording: Recording) -> str:
    """The gaps by cause, or nothing if there are none."""
    samples = Counter[str]()
    for gap in recording.gaps:
        samples[gap.cause] += gap.stop - gap.start
    breaks = samples.pop("break", 0)
    causes = [f"{duration(n / recording.rate)} {GAP_CAUSES.get(cause, cause)}" for cause, n in samples.items()]
    causes += [f"{counted(breaks, 'break')} of unknown length"] if breaks else []
    return f"{counted(len(recording.gaps), 'gap')} ({', '.join(causes)})" if causes else ""


def filled_in(recording: Recording) -> str:
    """The warning that a lossy trace of format 1 needs, or nothing."""
    if recording.version >= (2, 0) or recording.mode == "lossless":
        return ""
    return (
        "This recording is in format 1.0. Small waves, such as P waves, may have been filled in from the mean beat"
        " where there were none, within the error bound."
    )


def _microvolts(limit: float) -> int:
    """Rounded up, so that it still holds."""
    return math.ceil(limit)
