"""Unpacks tables whose cells hold lists of samples: a whole recording in a row, or a packet in each."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from microholter.core.wording import counted
from microholter.errors import HolterError
from microholter.inputs.choices import MAX_COLUMNS, Choices, names_an_ecg
from microholter.inputs.names import TIME_NAME
from microholter.inputs.packets import FEWEST_IN_A_RECORDING
from microholter.inputs.text.cells import is_missing, is_number, is_stamp
from microholter.inputs.text.dialect import is_blank
from microholter.inputs.text.headings import names_from
from microholter.inputs.text.rows import line_batches

Text = Callable[[], Iterator[str]]

_FEWEST_IN_A_LIST = 8
_LONGEST_LINE = 1 << 26
_LINES_SEARCHED = 50
_WRAPPING = " \t\"'[]{}()"


@dataclass(frozen=True)
class Unpacked:
    text: Text
    """The same signal with one sample a line, under the facts that its row gives."""
    remarks: list[str]


@dataclass(frozen=True)
class _Table:
    text: Text
    above: Sequence[str]
    first_row: int
    delimiter: str
    names: Sequence[str]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        lines = (line for batch in line_batches(self.text(), self.first_row, _LONGEST_LINE) for line in batch)
        for number, line in enumerate(lines, self.first_row + 1):
            if not is_blank(line) and re.search(r"\d", line):
                yield number, _cells(line, self.delimiter)

    def heading(self, cells: Sequence[str]) -> str:
        facts = [
            f"{name}: {cell.strip(_WRAPPING)}"
            for name, cell in zip(self.names, cells, strict=False)
            if name and len(cell) < 50
        ]
        # Withings' export does not state its unit.
        unit = ["Unit: µV"] if "wearposition" in map(str.lower, self.names) else []
        return "".join(f"# {line}\n" for line in [*self.above, *facts, *unit]) + "\n"

    def recording(self, row: int, column: int) -> Iterator[str]:
        number, cells = next(islice(self.rows(), row, None))
        yield self.heading(cells) + f"{self.names[column] or 'ECG'}\n"
        yield "\n".join(_samples(cells, column, number)) + "\n"

    def packets(self, column: int) -> Iterator[str]:
        _, cells = next(self.rows())
        times = [
            index
            for index, (name, cell) in enumerate(zip(self.names, (c.strip(_WRAPPING) for c in cells), strict=False))
            if is_stamp(cell) or (is_number(cell) and TIME_NAME.search(name.lower()))
        ][:1]
        names = [*(self.names[index] or "time" for index in times), self.names[column] or "ECG"]
        lines = [self.heading(cells) + "\t".join(names)]
        for number, cells in self.rows():
            samples = _samples(cells, column, number)
            stamp = "".join(f"{cells[index].strip(_WRAPPING)}\t" for index in times if index < len(cells))
            lines += [stamp + sample for sample in samples]
            if len(lines) > 50_000:
                yield "\n".join(lines) + "\n"
                lines = []
        yield "\n".join(lines) + "\n"


def unpack(text: Text, opening: Sequence[str], choices: Choices) -> Unpacked | None:
    """None if no cell of the opening lines is a list. Otherwise --lead has been used."""
    found = _find_table(text, opening)
    if found is None:
        return None
    table, lists = found
    columns = list(lists)
    names = [table.names[index] for index in columns]
    column = columns[choices.pick_lead(names, [""] * len(names)) if len(columns) > 1 else 0]
    count = sum(1 for _ in table.rows())
    if count > 1 and lists[column] < FEWEST_IN_A_RECORDING:
        return Unpacked(lambda: table.packets(column), [f"the lists in {count:,} rows are joined as packets"])
    row = 0
    if len(columns) == 1 and choices.lead is not None and choices.lead.lower() != names[0].lower():
        if not (choices.lead.isdecimal() and int(choices.lead) < count):
            raise HolterError(f"it holds {counted(count, 'recording')}, one a row; give --lead 0 to {count - 1}")
        row = int(choices.lead)
    remedy = "--lead N picks another" if len(columns) == 1 else "split the file for the others"
    remarks = [f"only recording {row} of the {count} in its rows ({remedy})"] if count > 1 else []
    return Unpacked(lambda: table.recording(row, column), remarks)


def _find_table(text: Text, opening: Sequence[str]) -> tuple[_Table, dict[int, int]] | None:
    """The table, and the length of each list in its first row."""
    lines = [(index, line) for index, line in enumerate(opening[:_LINES_SEARCHED]) if not is_blank(line)]
    for place, (index, line) in enumerate(lines):
        # The opening may end in the middle of a long cell.
        line += '"' * (line.count('"') % 2)
        for delimiter in (mark for mark in "\t;," if mark in line or mark == ","):
            cells = _cells(line, delimiter)
            lists = {at: len(found) for at, cell in enumerate(cells) if (found := _list_in(cell, len(cells) == 1))}
            if not lists or len(cells) > MAX_COLUMNS:
                continue
            worded = [(at, row) for at, row in lines[:place] if re.search(r"\w", row)]
            earlier = [(at, [cell.strip(" \"'") for cell in _cells(row, delimiter)]) for at, row in worded[-2:]]
            headings = {at: row for at, row in earlier if len(row) > max(lists) and not any(map(is_number, row))}
            names = [*names_from(list(headings.values())).values(), *[""] * len(cells)]
            if any(names_an_ecg(name) and is_number(cell) for name, cell in zip(names, cells, strict=False)):
                return None
            return _Table(text, opening[:index], index, delimiter, names), lists
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    return re.findall(rf'(?:^|{delimiter}) *("[^"]*(?:""[^"]*)*"|\[[^\]]*\]|[^{delimiter}]*)', line)


def _list_in(cell: str, is_alone: bool) -> list[str]:
    """A short run of numbers that is not wrapped, or is all of its line, is an ordinary row."""
    is_wrapped = cell.startswith('"' if is_alone else ('"', "["))
    if is_alone and not is_wrapped:
        return []
    items = _items(cell)
    return items if len(items) >= (_FEWEST_IN_A_LIST if is_wrapped and not is_alone else MAX_COLUMNS + 1) else []


def _items(cell: str) -> list[str]:
    inner = cell.strip(_WRAPPING + ",;|")
    for separator in (";", "|", ",", None):
        if separator is None or separator in inner:
            items = [item.strip(" \"'") or "nan" for item in inner.split(separator)]
            if all(is_number(item) or is_missing(item) for item in items[:100]):
                return items
    return []


def _samples(cells: Sequence[str], column: int, line: int) -> list[str]:
    items = _items(cells[column]) if column < len(cells) else []
    if not items or not all(is_number(item) or is_missing(item) for item in items):
        raise HolterError(f"cell {column + 1} of line {line} is not a list of numbers; correct or delete that line")
    return items
