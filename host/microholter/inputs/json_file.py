"""Reads a JSON document whose lists hold the signal, whole or in packets."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, tzinfo
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.core.ecg import Signal
from microholter.errors import HolterError
from microholter.inputs import local_times
from microholter.inputs.binary.arrays import FEWEST_SAMPLES, last_name, signal_in
from microholter.inputs.choices import Choices, names_an_ecg
from microholter.inputs.clocks import unix_scale
from microholter.inputs.json_fields import FEWEST_IN_A_PART, Field, Part, gathered
from microholter.inputs.json_readings import Picker
from microholter.inputs.json_stream import JsonStream
from microholter.inputs.names import TIME_NAME
from microholter.inputs.text import read_text
from microholter.inputs.text.cells import has_offset, wall_clock, written_time
from microholter.inputs.text.decoding import pieces
from microholter.inputs.timing import MAX_HOLE_SECONDS

_START = re.compile(r"start|begin|record|measure|time|date")
_NOT_THE_START = re.compile(r"birth|end|stop|creat|updat|modif|export|upload|sync|expir")
_CUT_SHORT = "its JSON is cut short"


def read_json(path: Path, choices: Choices) -> Signal | None:
    """None for any other text, such as a table under a line of JSON."""
    stream = JsonStream(pieces(path, evened=False))
    if not stream.opens_an_object():
        return None
    try:
        whole = gathered(islice(stream.documents(), 1), stream)
        after = "" if stream.is_cut_short else stream.next_mark()
        if not after:
            return _signal_of(whole, choices, _CUT_SHORT * stream.is_cut_short)
        is_a_row = not whole.lists and whole.longest() < FEWEST_IN_A_PART
        if after in "{[,":
            return _read_log(path, choices, may_be_rows=whole.longest() <= 1 and is_a_row)
        return None if is_a_row else _signal_of(whole, choices, "the text after its JSON is passed over")
    except RecursionError:
        raise HolterError("its JSON is nested too deeply to be a recording; export it as CSV") from None


def _read_log(path: Path, choices: Choices, may_be_rows: bool) -> Signal:
    """A document a line. The reader of text knows more about rows, such as those of mixed kinds."""
    if may_be_rows:
        with suppress(HolterError):
            return read_text(path, choices)
    stream = JsonStream(pieces(path, evened=False))
    return _signal_of(gathered(stream.documents(), stream), choices, _CUT_SHORT * stream.is_cut_short)


def _signal_of(whole: Part, choices: Choices, flaw: str) -> Signal:
    picker = Picker(choices)
    try:
        fields = picker.flattened(whole).fields
        remarks = picker.remarks
        signal = signal_in(dict(_arrays(fields, choices.zone, remarks)), picker.choices)
    except HolterError as error:
        raise HolterError(f"{flaw}, and {error}" if flaw else str(error)) from error
    start, how = _start_of(fields, signal, choices.zone)
    return replace(signal, start_time=start, note=", ".join(filter(None, [signal.note, how, *remarks, flaw])))


def _arrays(fields: dict[str, Field], zone: tzinfo | None, remarks: list[str]) -> Iterator[tuple[str, NDArray[Any]]]:
    """A clock of numbers comes before one of text, as it is likelier the device's own."""
    has_numbers = any(len(each) >= FEWEST_SAMPLES and each.is_plain and not each.repeats for each in fields.values())
    for name, each in sorted(fields.items(), key=lambda pair: pair[1].is_stamps):
        # Among numbers, a series that is written as text is one of labels or serial numbers.
        is_labels = (
            has_numbers
            and not each.is_plain
            and len(each) >= FEWEST_SAMPLES
            and not (each.repeats or names_an_ecg(name))
        )
        values: NDArray[Any] = each.values() if each.is_numeric and not is_labels else np.array(each.texts)
        if values.dtype.kind == "f" and len(values) > 1 and (each.is_stamps or len(values) > len(each)):
            if not values[-1] > values[0] and not each.is_stamps:
                continue
            if each.is_stamps:
                _count_from_zero(values, each.texts[0], zone, remarks)
            name += "" if TIME_NAME.search(name.lower()) else ".time"
        elif last_name(name) == "scalingfactor":
            # Fitbit divides by it, and others multiply.
            if any(last_name(other) == "waveformsamples" for other in fields):
                name += ".counts_per_mv"
            else:
                remarks.append(f"its {name} is not applied (--gain sets the scale)")
        if len(values):
            # A fact that every packet repeats, such as the rate, is one fact.
            yield name, values[:1] if (values == values[0]).all() else values


def _count_from_zero(seconds: NDArray[np.float64], first: str, zone: tzinfo | None, remarks: list[str]) -> None:
    if not has_offset(first):
        remarks += local_times.made_steady(seconds, wall_clock(first), zone)
    seconds -= seconds[0]


def _start_of(fields: dict[str, Field], signal: Signal, zone: tzinfo | None) -> tuple[datetime | None, str]:
    """The start, and how it was made local."""
    named = {last_name(name): each for name, each in reversed(fields.items())}
    if named.get("utctime") and named.get("relativetime"):
        return _movesense_start(fields, named["utctime"].numbers[0], named["relativetime"].numbers[0], signal, zone)
    if signal.start_time:
        return signal.start_time, ""
    facts = [name for name in fields if _START.search(last_name(name)) and not _NOT_THE_START.search(name.lower())]
    for name in sorted(facts, key=lambda name: "start" not in last_name(name)):
        each = fields[name]
        if each.texts and (written := written_time(each.texts[0])):
            return local_times.start_from(written, zone)
        if each and (scale := unix_scale(each.numbers[0])):
            return local_times.start_at(each.numbers[0] * scale, zone)
    return None, ""


def _movesense_start(
    fields: dict[str, Field], utc: float, uptime: float, signal: Signal, zone: tzinfo | None
) -> tuple[datetime | None, str]:
    """Its log pairs a UTC time with the milliseconds since power-on, in which the packets are stamped."""
    stamped = [each for name, each in fields.items() if last_name(name) == "timestamp" and each]
    own = min(stamped, key=lambda each: abs(sum(each.repeats) - len(signal.millivolts)), default=None)
    offset, scale = (own.numbers[0] - uptime) / 1000 if own else 0, unix_scale(utc)
    if scale and abs(offset) < MAX_HOLE_SECONDS + len(signal.millivolts) / signal.rate:
        return local_times.start_at(utc * scale + offset, zone)
    return None, ""
