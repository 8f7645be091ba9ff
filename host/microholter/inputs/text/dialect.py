"""Works out how the lines of a text file split into cells, and where its data begins."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from microholter.errors import HolterError
from microholter.inputs.choices import MAX_COLUMNS as MAX_COLUMNS
from microholter.inputs.text.cells import is_missing, is_number, is_stamp

COMMENT_MARKS = ("#", "%", "//")
ONE_COLUMN = "\n"

_RECURRING = 3
_DELIMITERS = ("\t", ";", "|", ",", " ")
_LABEL = re.compile(r"(?<![\w:.-])([A-Za-z]\w*) ?[:=] ?(?=[-+\d!])")
_DATE_THEN_TIME = re.compile(r"(\d[-/.]\d\d?[-/.]\d+) +(?=\d+:)")
_ERROR_CELL = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_NUMBER_SIGN = r"(?<=[A-Za-z]) #(?:['\",;|\t]|$)"  # as in the heading `Sample #`
_REMARK = re.compile(rf"(?!{_NUMBER_SIGN})\s+(?!{_ERROR_CELL.pattern})(#|//).*")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    labelled: bool = False
    """Values carry their names, as in `ecg:512` for the Arduino serial plotter."""

    def split(self, line: str) -> list[str]:
        """The cells of a line, without their quotes and padding."""
        line = line.replace(" -> ", self.delimiter)
        if "#" in line or "//" in line:
            line = _REMARK.sub("", line)
        if self.labelled:
            line = _LABEL.sub("", line)
        if self.delimiter == " ":
            line = " ".join(_DATE_THEN_TIME.sub(r"\1T", line).split())
        if '"' in line and self.delimiter != ONE_COLUMN and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line.replace("\n", "")], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        return [cell.strip(" \t\"'") for cell in cells]

    def labels(self, line: str) -> list[str]:
        return _LABEL.findall(line) if self.labelled else []


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_row: int
    """The index of the first line of data."""
    columns: list[int]
    """Which cells of a row hold numbers or times."""
    width: int
    """The cells in most rows."""
    other_widths: frozenset[int] = frozenset()
    """Those that are no accident: they recur, or the heading names them."""


def is_blank(line: str) -> bool:
    """An empty row, or a comment. A quoted empty cell is neither: it is a missing value."""
    line = line.strip(" \t,;|")
    return not line or (line.lstrip('"').startswith(COMMENT_MARKS) and not _ERROR_CELL.match(line))


def find_layout(lines: Sequence[str]) -> Layout:
    """Judges by the last of these opening lines, since titles and headers come first."""
    sample = [line for line in lines if not is_blank(line) and re.search(r"\d", line)][-2000:]
    labelled = 2 * sum(bool(_LABEL.search(line)) for line in sample) > len(sample) > 10
    dialect = _best_dialect(sample, labelled)
    rows = [row for row in map(dialect.split, sample) if _is_data(row)]
    if not rows:
        raise HolterError("it holds no samples: no line is a row of numbers")
    widths = Counter(map(len, rows))
    width = widths.most_common(1)[0][0]
    others = frozenset(other for other, count in widths.items() if count >= _RECURRING and other != width)
    rows = [row for row in rows if len(row) == width]
    columns = [
        index
        for index, cells in enumerate(zip(*rows, strict=True))
        if sum(map(_is_value, cells)) > sum(not _is_value(cell) and not is_missing(cell) for cell in cells)
    ]
    labels = set(dialect.labels(sample[len(sample) // 2]))
    named = 0
    for index, line in enumerate(lines):
        row = dialect.split(line)
        cells = [row[column] for column in columns if column < len(row)]
        extras = row[width:]
        has_extras = (len(row) in others or len(row) <= named) and all(is_number(cell) or not cell for cell in extras)
        # Among lines like `ecg:512`, one like `fs=250` is a fact and no sample.
        is_fact = bool(labels and dialect.labels(line)) and labels.isdisjoint(dialect.labels(line))
        fits = len(cells) == len(columns) and (has_extras or not any(extras)) and not is_blank(line) and not is_fact
        named = len(row) if all(row) and not _is_data(row) else 0
        if fits and _is_data(cells) and all(_is_value(cell) or is_missing(cell) for cell in cells):
            return Layout(dialect, _first_of_missing(lines, index), columns, width, others)
    raise HolterError("it holds no samples: no column is made of numbers")


def find_long_row(lines: Sequence[str]) -> tuple[int, str] | None:
    """The index and delimiter of a line that holds a whole signal, if there is one."""
    with_digits = [index for index, line in enumerate(lines) if not is_blank(line) and re.search(r"\d", line)]
    for index in with_digits[:200]:
        start = lines[index][:5000].strip("[]{}() ")
        for delimiter in _DELIMITERS:
            cells = Dialect(delimiter).split(start)
            is_whole_file = len(with_digits) == 1 and len(cells) > 2 and all(map(is_number, cells))
            words = sum(not is_number(cell) and not is_missing(cell) for cell in cells)
            if is_whole_file or sum(map(is_number, cells)) > max(MAX_COLUMNS, words) or cells.count("!") > MAX_COLUMNS:
                return index, delimiter
    return None


def _first_of_missing(lines: Sequence[str], first_value: int) -> int:
    """Data may open with missing samples. A rule under a title is not one, nor is a single empty cell."""
    first = first_value
    for index in range(first_value - 1, -1, -1):
        cell = lines[index].strip(' \t"')
        if not is_blank(lines[index]):
            if not is_missing(cell) or (cell and not cell.strip("-")):
                break
            first = index
    return first_value if first and first == first_value - 1 and lines[first].strip() == '""' else first


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def _is_data(row: Sequence[str]) -> bool:
    return any(map(_is_value, row))


def _best_dialect(sample: Sequence[str], labelled: bool) -> Dialect:
    def share_understood(dialect: Dialect) -> float:
        cells = [cell for line in sample[-200:] for cell in dialect.split(line)]
        return sum(len(cell) for cell in cells if _is_value(cell)) / max(1, sum(map(len, cells)))

    candidates = [
        Dialect(delimiter, labelled)
        for delimiter in _DELIMITERS
        if 2 * sum(len(Dialect(delimiter, labelled).split(line)) > 1 for line in sample[-200:]) > len(sample[-200:])
    ]
    for dialect in candidates:
        if dialect.delimiter not in ", " and any(
            _is_data(row) and sum(map(bool, row)) > 1 for row in map(dialect.split, sample[-20:])
        ):
            return dialect
    whole_line = Dialect(ONE_COLUMN, labelled)
    best = max([*candidates, whole_line], key=lambda dialect: round(share_understood(dialect), 1))
    if best.delimiter in ", " and _is_one_column([line.strip() for line in sample if is_number(line.strip())], sample):
        return whole_line
    return _with_extras(sample, labelled) or best if best is whole_line else best


def _with_extras(sample: Sequence[str], labelled: bool) -> Dialect | None:
    """The delimiter of a single column to which a few rows add cells, such as a heart rate."""
    odd = [line for line in sample if not _is_value(line.strip(' \t"'))]
    for dialect in (Dialect(delimiter, labelled) for delimiter in _DELIMITERS[:-1]):
        if sum(len(row) > 1 and all(map(is_number, row)) for row in map(dialect.split, odd)) >= _RECURRING:
            return dialect
    return None


def _is_one_column(numbers: Sequence[str], sample: Sequence[str]) -> bool:
    """Whether lines like `12,05` or `1 024` are single numbers rather than two columns of whole numbers."""
    pairs = [re.split("[, ]", line) for line in numbers if re.fullmatch(r"[+-]?\d+[, ]\d+(e[+-]?\d+)?", line, re.I)]
    if not pairs or len(sample) - len(numbers) > min(30, len(numbers)):
        return False
    firsts = [int(first) for first, _ in pairs]
    if len(set(firsts)) > len(firsts) / 2 and sum(a <= b for a, b in pairwise(firsts)) > 0.9 * len(firsts):
        return False
    if any(re.match(r"0\d", first) for first, _ in pairs):
        return False
    only_decimals_look_so = any(first == "-0" or re.match(r"0\d", second) for first, second in pairs)
    return only_decimals_look_so or len(pairs) < 0.97 * len(numbers) - 1
