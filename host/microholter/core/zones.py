"""Wall-clock times across a change of the clocks.

A time here is naive, as files store it, and `fold` marks the second of two that read alike. A zone of None is the
computer's own.
"""

from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from microholter.errors import HolterError

_EPOCH = datetime(1970, 1, 1)
# Windows knows no local time before 1970, and a damaged file may name any year.
YEARS = range(1971, 2900)
# No zone changes its clocks twice within this many seconds.
_SCAN_STEP = 86_400


class Change(NamedTuple):
    after: float
    """Seconds from the start."""
    was: datetime
    became: datetime

    @property
    def shift(self) -> float:
        """Seconds; positive in spring."""
        return (self.became - self.was).total_seconds()

    def __str__(self) -> str:
        way = "forward" if self.shift > 0 else "back"
        return f"the clocks went {way} from {self.was:%H:%M} to {self.became:%H:%M} on {self.was:%Y-%m-%d}"


def zone_named(name: str) -> tzinfo:
    """`Europe/Berlin`, `UTC`, or a fixed offset like `+01:00`."""
    try:
        if name[:1] in ("+", "-"):
            return datetime.strptime(name, "%z").tzinfo or UTC
        return UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise HolterError(f"'{name}' is no time zone; give one like Europe/Berlin, UTC or +01:00") from None


def zone_words(zone: tzinfo | None) -> str:
    return f"time zone {zone}" if zone else "this computer's time zone"


def unix_time(moment: datetime, zone: tzinfo | None = None) -> float:
    """A time that the clocks skipped is taken as read from a clock that was not yet put forward."""
    if moment.tzinfo:
        return moment.timestamp()
    return moment.replace(tzinfo=zone if moment.year in YEARS else UTC).timestamp()


def local_time(seconds: float, zone: tzinfo | None = None) -> datetime:
    """What the clocks showed at a Unix time."""
    return datetime.fromtimestamp(seconds, zone).replace(tzinfo=None)


def later(start: datetime, seconds: float, zone: tzinfo | None = None) -> datetime:
    """What the clocks showed `seconds` after they showed `start`."""
    plain = start + timedelta(seconds=seconds)
    if start.tzinfo or start.year not in YEARS or plain.year not in YEARS:
        return plain
    # Whole seconds, since a float would round the microseconds.
    whole = (plain.replace(microsecond=0) - start.replace(microsecond=0)).total_seconds()
    return local_time(unix_time(start.replace(microsecond=0), zone) + whole, zone).replace(
        microsecond=plain.microsecond
    )


def changes(start: datetime, seconds: float, zone: tzinfo | None = None) -> list[Change]:
    """The changes of the clocks in the `seconds` that follow `start`."""
    if start.tzinfo or start.year not in YEARS or start.year + seconds / 3e7 > YEARS[-1]:
        return []

    def offset(at: int) -> timedelta:
        return local_time(at, zone) - (_EPOCH + timedelta(seconds=at))

    first = unix_time(start, zone)
    last, found = int(first + seconds), []
    for low in range(int(first), last, _SCAN_STEP):
        high, before = min(low + _SCAN_STEP, last), offset(low)
        if offset(high) != before:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset(middle) == before else (low, middle)
            found.append(Change(high - first, _EPOCH + timedelta(seconds=high) + before, local_time(high, zone)))
    return found
