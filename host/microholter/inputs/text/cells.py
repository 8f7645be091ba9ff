"""The spellings of a number, a missing value and a time."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone

_EPOCH = datetime(1970, 1, 1)
_MISSING = re.compile(r"|!+|-+|\?|\.|[+-]?(nan|inf)|#?n/?a|#[a-z/0]+[!?]|null|none|leads?[ _-]?off!*", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+|[1-9]\d{0,2}([.,' ]\d{3})+([.,]\d+)?)(e[+-]?\d+)?", re.I | re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(rf"(\d\d?)[- ]({'|'.join(_MONTHS)})[a-z]*[- ](\d{{4}})", re.IGNORECASE)
_DATE = r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d\d?,? \d{4})"
_STAMP = re.compile(
    rf"\[?(?:{_DATE}(?:T|,? +))?(?:(\d+):)?(\d+):(\d\d?(?:[.,]\d+)?) ?([ap]m|[ap]\. ?m\.)?"
    rf" ?(Z|UTC|[+-]\d\d:?\d\d)?(?: {_DATE})?]?",
    re.IGNORECASE | re.ASCII,
)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_stamp(cell: str) -> bool:
    return bool(_STAMP.fullmatch(cell))


def thousands_mark(cells: Sequence[str]) -> str:
    """The mark that groups digits in a column, where its own cells prove one; otherwise a mark is decimal."""
    for cell in cells:
        marks = re.findall(r"[.,]", cell)
        if len(marks) > 1 and is_number(cell):
            return str(marks[0])
    # 995 next to 1,011: no signal jumps to a thousandth of its size and keeps three decimals there.
    marked = [cell for cell in cells if "." in cell or "," in cell]
    grouped = [_GROUPED.fullmatch(cell) for cell in marked]
    whole = [abs(int(cell)) for cell in cells if re.fullmatch(r"[+-]?\d{1,18}", cell)]
    if grouped and grouped[0] and all(grouped) and whole and 900 <= max(whole) < 1000:
        return grouped[0][1]
    return ""


def number(cell: str, thousands: str = "") -> float:
    """The cell's value, NaN if it stands for a missing one. Raises ValueError for anything else."""
    if is_number(cell):
        plain = cell.replace(thousands, "") if thousands else cell
        if "," in plain and "." in plain:
            plain = plain.replace(min(",", ".", key=plain.index), "")
        return float(plain.replace(",", ".").replace("'", "").replace(" ", ""))
    if is_missing(cell):
        return math.nan
    raise ValueError(cell)


def stamp_seconds(cell: str) -> float:
    """Seconds since 1970 for an ISO 8601 time, and since midnight for any other clock time."""
    if cell[4:5] == "-":
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            pass
        else:
            return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()
    clock = _STAMP.fullmatch(cell)
    if clock:
        return _seconds_of_day(clock)
    if is_missing(cell):
        return math.nan
    raise ValueError(cell)


def wall_clock(text: str) -> datetime | None:
    """The date and time written in `text`, without its zone. None if either is absent or the date is ambiguous."""
    clock = _STAMP.search(text)
    if date := _YEAR_FIRST.search(text):
        year, month, day = map(int, date.groups())
    elif date := _NAMED_MONTH.search(text):
        day, month, year = int(date[1]), _MONTHS.index(date[2].lower()) + 1, int(date[3])
    elif date := _YEAR_LAST.search(text):
        day, month, year = int(date[1]), int(date[3]), int(date[4])
        if month > 12:
            day, month = month, day
        elif date[2] != "." and month != day <= 12:
            return None
    if not (clock and date and clock[1]):
        return None
    try:
        return datetime(year, month, day) + timedelta(seconds=_seconds_of_day(clock))
    except (ValueError, OverflowError):
        return None


def written_time(text: str) -> datetime | None:
    """As `wall_clock`, with the offset that follows it. Only `Z` and `UTC` give `UTC` itself."""
    moment, clock = wall_clock(text), _STAMP.search(text)
    if not (moment and clock and (offset := clock[5])):
        return moment
    if offset.isalpha():
        return moment.replace(tzinfo=UTC)
    hours = int(offset[1:3]) + int(offset[-2:]) / 60
    own = timezone(timedelta(hours=-hours if offset[0] == "-" else hours), offset) if hours < 24 else None
    return moment.replace(tzinfo=own)


def has_offset(text: str) -> bool:
    """Whether `stamp_seconds` gives a true Unix time for a stamp in `text`."""
    clock = _STAMP.search(text)
    return bool(clock and clock[5] and clock[0][4:5] == "-")


def _seconds_of_day(clock: re.Match[str]) -> float:
    hours = int(clock[1] or 0)
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4][0].lower() == "p")
    return hours * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
