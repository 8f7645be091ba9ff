"""Tells the time column and the sample counter from the signals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from microholter.inputs.choices import names_an_ecg, unit_named
from microholter.inputs.text import cells
from microholter.inputs.text.dialect import Layout, is_blank
from microholter.inputs.text.preamble import DIGITAL, split_unit, time_unit_in

_TIME_NAME = re.compile(r"time|zeit|temps|tiempo|elapsed|clock|epoch|^(t|ts)([\W_]|$)")
_COUNTER_NAME = re.compile(r"(sample|index|idx|n|no|nr|n?seq|count(er)?|row|#)[ _]?(#|no\.?|n|num(ber)?|index|id)?")


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    role: Literal["signal", "time", "counter"]
    unit: str = ""
    thousands: str = ""
    is_clock: bool = False
    """Its cells are clock times rather than numbers."""
    distinct: int = 0
    """How many different values its first rows hold."""

    def parse(self, cell: str) -> float:
        return cells.stamp_seconds(cell) if self.is_clock else cells.number(cell, self.thousands)


def describe_columns(lines: Sequence[str], layout: Layout, names: dict[int, str]) -> list[Column]:
    """`lines` are the first lines of data."""
    lines = [line for line in lines[:3000] if not is_blank(line)]
    rows = [layout.dialect.split(line) for line in lines]
    if labels := layout.dialect.labels(lines[len(lines) // 2]):
        names = dict(zip(layout.columns[::-1], labels[::-1], strict=False))
    for index in layout.columns:
        beside = {row[index + 1] for row in rows if index + 1 < len(row)}
        if len(beside) == 1 and (unit_named(unit := beside.pop()) or time_unit_in(unit)):
            names = names | {index: f"{names.get(index, '')} ({unit})"}
    columns = [
        _describe(index, names.get(index, ""), [row[index] for row in rows if index < len(row)], layout.width)
        for index in layout.columns
        if names.get(index) != DIGITAL
    ]
    # A signal may open with a long gap, so a column that is empty so far counts if it is named or is the only one.
    is_needed = all(column.role != "signal" for column in columns)
    for index in sorted(set(range(layout.width)) - set(layout.columns)):
        name, unit = split_unit(names.get(index, ""))
        is_empty = all(cells.is_missing(row[index]) or cells.is_number(row[index]) for row in rows if index < len(row))
        if is_empty and (is_needed or unit or names_an_ecg(name)):
            columns.append(Column(index, name, "signal", unit))
            is_needed = False
    # A ramp, as in a test of the ADC, looks like one more counter.
    if is_needed and len(columns) > 1 and not columns[-1].is_clock and not _TIME_NAME.search(columns[-1].name.lower()):
        columns[-1] = replace(columns[-1], role="signal", unit="")
    return sorted(columns, key=lambda column: column.index)


def _describe(index: int, name: str, texts: Sequence[str], column_count: int) -> Column:
    distinct = len(set(texts))
    if sum(map(cells.is_stamp, texts)) > sum(map(cells.is_number, texts)):
        return Column(index, name, "time", "s", is_clock=True, distinct=distinct)
    texts = [text for text in texts if cells.is_number(text)]
    thousands = cells.thousands_mark(texts)
    bare, unit = split_unit(name)
    steps = np.diff([cells.number(text, thousands) for text in texts])
    if not unit and (column_count > 1 or (len(steps) > 100 and bool(np.all(steps > 0)) and _TIME_NAME.match(name))):
        counts_up = len(steps) > 0 and np.mean(steps == 1) > 0.9
        climbs = len(steps) > 0 and np.mean(steps >= 0) > 0.97 and np.mean(steps > 0) > 0.05
        time_unit = time_unit_in(name)
        if _TIME_NAME.search(name.lower()) or (time_unit and climbs):
            role: Literal["time", "counter"] = "counter" if counts_up and not time_unit else "time"
            return Column(index, name, role, time_unit or "", thousands, distinct=distinct)
        if counts_up or name == "nSeq" or (climbs and _COUNTER_NAME.fullmatch(name.lower())):
            return Column(index, name, "counter", "", thousands)
        if climbs:
            return Column(index, name, "time", "", thousands, distinct=distinct)
    return Column(index, bare, "signal", unit, thousands)
