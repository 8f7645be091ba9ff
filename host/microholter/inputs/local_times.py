"""Times that a wall clock gave: the zone of a start, and the steps that summer time leaves in a column."""

from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from microholter.core import zones

_HOUR, _DAY = 3600, 86_400
# Stamps may be whole seconds, or those of packets.
_JITTER = 3
_LONGEST_SECONDS = 366 * _DAY


def start_at(unix_time: float, zone: tzinfo | None) -> tuple[datetime, str]:
    """The local time, and a remark that says so."""
    start = zones.local_time(unix_time, zone)
    return start, start_remark(start, zone)


def start_remark(start: datetime, zone: tzinfo | None) -> str:
    return f"start {start:%Y-%m-%d %H:%M:%S} in {zones.zone_words(zone)}"


def start_from(written: datetime, zone: tzinfo | None) -> tuple[datetime, str]:
    """UTC is made local. Any other offset is the wearer's own, and stands unless a zone is asked for."""
    if written.tzinfo and (zone or written.tzinfo is UTC) and written.year in zones.YEARS:
        return start_at(written.timestamp(), zone)
    return written.replace(tzinfo=None), ""


def made_steady(seconds: NDArray[np.float64], start: datetime | None, zone: tzinfo | None) -> list[str]:
    """Takes the changes of the clocks out of wall-clock times that begin at `start`, in place. Gives remarks."""
    if len(seconds) < 2 or not np.isfinite(seconds).all():
        return []
    # Stamps without a date, or with one that is not ISO's, are seconds since midnight.
    steps = np.diff(seconds)
    rows = np.flatnonzero(np.abs(steps) > _HOUR / 4) + 1
    days = np.cumsum(steps[rows - 1] < -_DAY / 2) * _DAY * (seconds[0] < _DAY)
    remarks = []
    span = min(abs(seconds[-1] - seconds[0]) + days.max(initial=0) + 2 * _HOUR, _LONGEST_SECONDS)
    changes = zones.changes(start, span, zone) if start and len(rows) else []
    first, corrections = float(seconds[0]), []
    for row, day in zip(rows.tolist(), days.tolist(), strict=True):
        step = steps[row - 1] + _DAY * (steps[row - 1] < -_DAY / 2 and first < _DAY)
        after = seconds[row] + day - first
        if change := next((each for each in changes if start and _explains(each, start, after - step, after)), None):
            corrections.append((row, change.shift))
            remarks.append(f"in {zones.zone_words(zone)} {change}, so that step of its times is taken out")
        elif (
            abs(abs(step) - _HOUR) < _JITTER
            and (seconds[row] + _JITTER) % (_HOUR / 4) < 2 * _JITTER
            and _has_hours(seconds)
        ):
            remarks.append(_unexplained(step, start, zone))
    for row, shift in corrections:
        seconds[row:] -= shift
    return list(dict.fromkeys(remarks))


def _explains(change: zones.Change, start: datetime, before: float, after: float) -> bool:
    """Whether two rows, in wall-clock seconds from `start`, lie on either side of a change that their clock made."""
    was, became = ((moment - start) / timedelta(seconds=1) for moment in (change.was, change.became))
    is_across = before <= was + _JITTER and after >= became - _JITTER
    return is_across and (change.shift > 0 or after < before)


def _has_hours(seconds: NDArray[np.float64]) -> bool:
    """A clock of minutes and seconds falls back by an hour as a matter of course."""
    return bool(seconds.max() > _HOUR)


def _unexplained(step: float, start: datetime | None, zone: tzinfo | None) -> str:
    done = (
        "leaps forward by exactly one hour, kept as a gap" if step > 0 else "falls back by one hour, taken as no time"
    )
    if start is None:
        return f"its time {done}; without a date, a change of the clocks cannot be told"
    return f"its time {done}, though the clocks did not change then in {zones.zone_words(zone)} (--zone names another)"
