"""What the lines above the data say: the rate, the units, the start and the columns' names."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from microholter.errors import HolterError
from microholter.inputs.choices import MIN_RATE, unit_named
from microholter.inputs.text.cells import is_number, number, wall_clock
from microholter.inputs.text.dialect import Layout

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
DIGITAL = "digital port"
"""The name given to a column that can hold no ECG."""

_TIME_UNITS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "µs": r"[uµ]s|[uµ]secs?|micros|microseconds?",
    "ns": r"ns|nanos|nanoseconds?",
}
_FIGURE = r"(\d+(?:[.,]\d+)*)"
_THEN = r"""(?:[ _]?[(\[]?(?:in )?(k?hz|[muµ]?s)[)\]]?)?[\s"':=,;|]+"""
_RATE_KEY = r"sampl\w*[ _-]?(?:rate|freq[a-z]*)|\bfs|\bsrate|abtastrate|^(?:rate|frequency|sampled at)"
_RATE = re.compile(rf"(?:{_RATE_KEY}){_THEN}{_FIGURE} ?(khz)?")
_INTERVAL = re.compile(rf"sampl\w*[ _-]?(?:interval|period){_THEN}{_FIGURE} ?([muµ]?s)?")
# Apple translates its keys, but spells out the unit.
_HERTZ = re.compile(rf"^\D+{_FIGURE} ?hertz|(?:sampled|recorded) at {_FIGURE} ?hz")
_NOT_THE_RATE = re.compile(r"filter|notch|mains|pass|band|cut|line")
_UNIT = re.compile(r"""(?:\bunits?|^einheit|^unit[éà]|^unidade?|^eenheid)[\s"':=,;|]+([a-zµ]+)""")
_GAIN = re.compile(rf"{_FIGURE} ?(?:counts|adu|units|lsb) ?(?:/|per )mv|counts[ _]per[ _]mv{_THEN}{_FIGURE}")
_LEAD = re.compile(r"""lead[\s"']*[:=,;|\t][\s"']*([^,;|\t"]+)""", re.IGNORECASE)
_START = re.compile(r"record|start|^date|^time|aufzeichnung|enregistrement")


@dataclass
class Preamble:
    rates: set[float] = field(default_factory=set)
    unit: str = ""
    lead: str = ""
    start_time: datetime | None = None
    synthetic: bool = False
    names: dict[int, str] = field(default_factory=dict)
    """By cell index; each may include a unit, as in `time (ms)`."""
    scales: dict[int, tuple[float, float]] = field(default_factory=dict)
    """Counts per millivolt and the count of 0 mV, by cell index."""
    gain: float | None = None


def read_preamble(lines: Sequence[str], layout: Layout) -> Preamble:
    """`lines` are those above the data. Names, dates of birth and the like are passed over and never kept."""
    preamble = Preamble()
    headings = []
    for line in lines:
        text = re.sub(r'^[\s"#%/]+', "", line)
        if text.startswith("{") and "sampling rate" in text:
            _read_opensignals(text, preamble)
        elif not _read_fact(text, preamble):
            cells = layout.dialect.split(text if line.lstrip()[:1] in "#%/" else line)
            if layout.dialect.delimiter == " ":
                cells = re.sub(r" ([(\[])", r"\1", " ".join(cells)).split()
            fits = layout.columns[-1] < len(cells) and not any(cells[layout.width :])
            if fits and re.search(r"[^\W\d]", text) and not any(is_number(c) and "." in c for c in cells):
                headings.append(cells)
    preamble.names = preamble.names or _names_from(headings)
    return preamble


def time_unit_in(name: str) -> str | None:
    words = _words(name)
    return next((unit for unit, names in _TIME_UNITS.items() if any(re.fullmatch(names, w) for w in words)), None)


def split_unit(name: str) -> tuple[str, str]:
    """`ECG (mV)` as `ECG` and `mV`. A bare V is left alone, as it is also a lead's name."""
    units = [unit for word in _words(name) if (unit := unit_named(word))]
    if "V" in units and not re.search(r"volt|[(\[/_]v\b", name, re.IGNORECASE):
        units.remove("V")
    bare = re.sub(r"\s*[(\[][^)\]]*[)\]]|[ _/][muµn]?V$", "", name, flags=re.IGNORECASE).strip()
    return bare or name, min(units, key=lambda unit: unit == "counts", default="")


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W_]+", spaced.lower())


def _names_from(headings: Sequence[Sequence[str]]) -> dict[int, str]:
    if not headings:
        return {}
    last = headings[-1]
    bare = [cell.strip("()[] ") for cell in last if cell]
    if len(headings) > 1 and any(unit_named(cell) or time_unit_in(cell) for cell in bare) and all(map(_is_unit, bare)):
        pairs = zip(headings[-2], last, strict=False)
        return {index: f"{name} ({unit.strip('()[] ')})" for index, (name, unit) in enumerate(pairs)}
    return dict(enumerate(last))


def _is_unit(cell: str) -> bool:
    return bool(unit_named(cell) or time_unit_in(cell) or ":" in cell or "sec" in cell or len(cell) <= 4)


def _read_fact(line: str, preamble: Preamble) -> bool:
    """Takes what a key-and-value line states, and says whether it was one."""
    text = line.lower()
    preamble.synthetic |= bool(re.match(r"synthetic\b", text))
    found = False
    if rate := _RATE.search(text):
        preamble.rates.add(1000 * _figure(rate[2]) if "khz" in (rate[1], rate[3]) else _hertz(rate[2]))
        found = True
    elif (step := _INTERVAL.search(text)) and (unit := time_unit_in(step[1] or step[3] or "")):
        preamble.rates.add(round(1 / max(_figure(step[2]) * SECONDS_IN[unit], 1e-12), 6))
        found = True
    elif (rate := _HERTZ.search(text)) and not _NOT_THE_RATE.search(text):
        preamble.rates.add(_hertz(rate[1] or rate[2]))
        found = True
    if gain := _GAIN.search(text):
        preamble.gain = _figure(gain[1] or gain[3]) or None
        found = True
    stated = _UNIT.search(text) or re.fullmatch(r'[^,]+,"?(µv)"?,*', text)
    if stated and unit_named(stated[1]) and "time" not in text[: stated.start(1)]:
        preamble.unit = unit_named(stated[1]) or ""
        found = found or stated.re is _UNIT
    if lead := _LEAD.match(line):
        preamble.lead = lead[1].strip()
        found = True
    if _START.search(text) and not re.search(r"birth|\bend|stop", text) and (moment := wall_clock(line)):
        preamble.start_time = preamble.start_time or moment
        found = True
    return found


def _figure(text: str) -> float:
    try:
        return number(text)
    except ValueError:
        raise HolterError(f"'{text}' above the data is not a number; correct that line") from None


def _hertz(text: str) -> float:
    """No ECG is sampled at 1.000 Hz, so that mark groups thousands."""
    value = _figure(text)
    return value * 1000 if value < MIN_RATE and re.fullmatch(r"\d\d?[.,]\d{3}", text) else value


def _read_opensignals(text: str, preamble: Preamble) -> None:
    """One entry a device, whose columns follow each other in the order of their `position`."""
    try:
        header, _ = json.JSONDecoder().raw_decode(text.replace('""', '"') if text.startswith('{""') else text)
        devices = [header] if "sampling rate" in header else list(header.values())
        for device in sorted(devices, key=lambda device: device.get("position", 0)):
            _read_device(device, preamble)
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, OverflowError) as error:
        raise HolterError(f"its OpenSignals header cannot be read ({error}); export the file again") from error


def _read_device(device: dict[str, Any], preamble: Preamble) -> None:
    preamble.rates.add(float(device["sampling rate"]))
    preamble.start_time = preamble.start_time or wall_clock(f"{device.get('date')} {device.get('time')}")
    columns, labels, sensors = device["column"], device.get("label", []), device.get("sensor", [])
    bits = device.get("resolution", [])
    bits = bits if isinstance(bits, list) else [bits] * len(sensors)
    first_analogue = len(columns) - len(sensors)
    for place, column in enumerate(columns):
        index = len(preamble.names)
        channel = labels.index(column) if column in labels else place - first_analogue
        if not 0 <= channel < len(sensors):
            preamble.names[index] = "nSeq" if column == "nSeq" else DIGITAL
            continue
        sensor = str(sensors[channel])
        preamble.names[index] = str(column) if sensor.upper() == "RAW" else f"{column} {sensor}"
        if bits and not device.get("convertedValues"):
            # The makers' transfer function: the ADC's range spans 3 mV, with 0 mV in its middle.
            levels = 2.0 ** int(bits[place] if len(bits) == len(columns) else bits[channel])
            preamble.scales[index] = (levels / 3, levels / 2)
