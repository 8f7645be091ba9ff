"""Reads CSV and text files as people, spreadsheets, serial monitors and wearables write them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microholter.core.ecg import Signal
from microholter.core.labels import is_synthetic_export
from microholter.errors import HolterError
from microholter.inputs.choices import Choices
from microholter.inputs.clocks import Clock, Timed, place_in_time, stated_rate, without_times
from microholter.inputs.local_times import start_from, start_remark
from microholter.inputs.text.apple import apple_header
from microholter.inputs.text.cells import has_offset, wall_clock, written_time
from microholter.inputs.text.columns import Column, describe_columns, with_titles
from microholter.inputs.text.decoding import pieces
from microholter.inputs.text.dialect import find_layout, find_long_row
from microholter.inputs.text.mixed import find_mixture
from microholter.inputs.text.packed import Text, unpack
from microholter.inputs.text.preamble import Preamble, read_preamble
from microholter.inputs.text.rows import RowReader, line_batches, one_value_a_line
from microholter.inputs.timing import counter_holes

_OPENING_LINES = 5000


def read_text(path: Path, choices: Choices) -> Signal:
    """Lists in cells, long rows and mixed rows are first made into a plain table of one sample a row."""
    text: Text = partial(pieces, path)
    first_lines = next(text(), "").split("\n")
    if unpacked := unpack(text, first_lines, choices):
        return _noting(_read_table(unpacked.text, replace(choices, lead=None)), unpacked.remarks)
    if long_row := find_long_row(first_lines):
        return _read_table(partial(_broken_up, path, *long_row), choices)
    if mixture := find_mixture(first_lines[:_OPENING_LINES], choices):
        is_used = mixture.took_lead or (choices.lead or "").lower() == mixture.wanted.lower()
        signal = _read_table(lambda: mixture.sifted(text()), replace(choices, lead=None) if is_used else choices)
        if mixture.took_lead:
            signal = replace(signal, lead=mixture.wanted)
        return _noting(signal, mixture.remarks())
    return _read_table(text, choices)


def _noting(signal: Signal, remarks: Sequence[str]) -> Signal:
    return replace(signal, note=", ".join([signal.note, *remarks]))


def _read_table(text: Text, choices: Choices) -> Signal:
    opening = _opening_lines(text())
    layout = find_layout(opening)
    heading, first_rows = opening[: layout.first_row], opening[layout.first_row :]
    if len(layout.columns) > 1 and apple_header(heading) and "." not in "".join(first_rows[:100]):
        raise HolterError("a spreadsheet has split Apple's samples at their decimal commas; give the file as exported")
    preamble = read_preamble(heading, layout)
    layout = replace(layout, other_widths=layout.other_widths | set(range(layout.width + 1, len(preamble.names) + 1)))
    columns = describe_columns(first_rows, layout, preamble.names)
    if preamble.titles:
        columns = describe_columns(first_rows, layout, with_titles(preamble.names, preamble.titles, columns))
    column = _pick_signal(columns, preamble, choices)
    clock = None if preamble.is_biopac else _pick_clock(columns)
    if clock is None or clock.role == "counter":
        _check_for_a_rate(preamble, choices, clock)

    sequence = next((other for other in columns if other.wraps and other is not clock), None)
    reader = RowReader(layout, column, clock, heading, sequence if preamble.rates or choices.fs else None)
    values, times = reader.read(line_batches(text(), layout.first_row))
    if np.isnan(values).all():
        raise HolterError(f"it holds no samples: column {column.index + 1} is empty")
    skip = int(_opens_with_its_count(values, preamble.is_biopac))
    remarks = [f"its first row counts {values[0]:,.0f} samples and is not one"] if skip else []
    values, times, numbers = values[skip:], times[skip:], None if skip else reader.sequence
    scale = preamble.scales.get(column.index) or (preamble.gain and (preamble.gain, 0.0))
    units = choices.scale_to_millivolts(values, column.unit or preamble.unit, scale or None)
    if clock and clock.role == "time":
        is_local = clock.is_clock and not has_offset(first_rows[0])
        first = wall_clock(first_rows[0]) or _on_the_stated_day(times[0], preamble) if is_local else None
        label = f"column {clock.index + 1}"
        stamps = Clock(times, label, clock.unit, clock.is_clock, numbers, is_local, first)
        timed = place_in_time(values, stamps, preamble.rates, choices)
    else:
        timed = without_times(counter_holes(times).opened_in(values), preamble.rates, choices)

    start, how = _start(first_rows[0], timed, preamble, choices)
    remarks += [how] if how else []
    lead = preamble.lead or column.name[:40] or "ECG"
    note = [f"column {column.index + 1} ({lead})", f"{timed.rate:g} Hz {timed.how}", units, *timed.remarks(), *remarks]
    note += [f"the last {reader.footer_lines} line(s) are not samples"] if reader.footer_lines else []
    return Signal(
        timed.values,
        timed.rate,
        lead=lead,
        start_time=start,
        synthetic=preamble.synthetic or is_synthetic_export(first_rows[0]),
        note=", ".join(note),
    )


def _start(first_row: str, timed: Timed, preamble: Preamble, choices: Choices) -> tuple[datetime | None, str]:
    """The start, and a remark if it was made local."""
    written = written_time(first_row)
    if timed.start_time and not written:
        return timed.start_time, start_remark(timed.start_time, choices.zone)
    written = written or preamble.start_time
    return start_from(written, choices.zone) if written else (None, "")


def _on_the_stated_day(seconds: float, preamble: Preamble) -> datetime | None:
    """The start above the data dates a column of clock times, if that begins at about the same time of day."""
    if not (preamble.start_time and 0 <= seconds < 86_400):
        return None
    stated = preamble.start_time.replace(tzinfo=None)
    first = datetime.combine(stated, time()) + timedelta(seconds=seconds)
    return first if abs(first - stated) < timedelta(minutes=10) else None


def _opens_with_its_count(values: NDArray[np.float32], is_expected: bool) -> bool:
    """Whether the first value is the number of samples, and unlike them. BIOPAC's stays when a file is cut short."""
    first, rest = float(values[0]), values[1:10_000]
    if not (len(rest) > 10 and first.is_integer() and np.isfinite(rest).any()):
        return False
    low, high = float(np.nanmin(rest)), float(np.nanmax(rest))
    is_unlike = not 2 * low - high <= first <= 2 * high - low
    is_count = 0 <= len(values) - first <= max(1, first * 1e-7)
    return (is_count or (is_unlike and first > 10)) if is_expected else is_count and is_unlike


def _broken_up(path: Path, row: int, delimiter: str) -> Iterator[str]:
    return one_value_a_line(pieces(path), row, delimiter)


def _opening_lines(text: Iterator[str]) -> list[str]:
    """The first lines; more of them where a log opens with a long run of lead-off marks."""
    lines: list[str] = []
    for batch in line_batches(text, 0):
        lines += batch
        stop = _OPENING_LINES
        while stop < len(lines) and 2 * sum(line.endswith("!") for line in lines[stop - 1000 : stop]) > 1000:
            stop += _OPENING_LINES
        if stop <= len(lines) or len(lines) > 1000 * _OPENING_LINES:
            return lines[:stop]
    return lines


def _pick_signal(columns: Sequence[Column], preamble: Preamble, choices: Choices) -> Column:
    signals = [column for column in columns if column.role == "signal"]
    if not signals:
        raise HolterError("it has times or sample numbers, but no column of values")
    if len(signals) == 1 and (choices.lead is None or choices.lead.lower() == preamble.lead.lower()):
        return signals[0]
    return signals[choices.pick_lead([column.name for column in signals], [column.unit for column in signals])]


def _pick_clock(columns: Sequence[Column]) -> Column | None:
    """The finest time column, and of those the device's own rather than the phone's; or else a sample counter."""
    clocks = [column for column in columns if column.role != "signal"]
    return max(clocks, key=lambda c: (c.role == "time", c.distinct, c.is_even, bool(c.unit)), default=None)


def _check_for_a_rate(preamble: Preamble, choices: Choices, counter: Column | None) -> None:
    """So that a long file is refused before it is read."""
    if counter and not preamble.rates and choices.fs is None:
        raise HolterError(
            f"it does not state its rate, and column {counter.index + 1} counts by ones, "
            "which may be samples or milliseconds; give the rate with --fs HZ"
        )
    stated_rate(preamble.rates, choices)
