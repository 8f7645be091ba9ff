"""What the lines above the data say: the rate, the units, the start and the columns' names."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from microholter.errors import HolterError
from microholter.inputs.choices import MAX_RATE, MIN_RATE, unit_named
from microholter.inputs.names import SECONDS_IN as SECONDS_IN
from microholter.inputs.names import split_unit as split_unit
from microholter.inputs.names import time_unit_in as time_unit_in
from microholter.inputs.text.apple import apple_header
from microholter.inputs.text.cells import number, wall_clock, written_time
from microholter.inputs.text.dialect import Layout
from microholter.inputs.text.headings import heading_in, names_from, titles_in

DIGITAL = "digital port"
"""The name given to a column that can hold no ECG."""

_FIGURE = r"(\d+(?:[.,]\d+)*(?:e[+-]?\d+)?)"
_THEN = r"""(?:[ _]?[(\[]?(?:in )?(k?hz|[muµ]?s)[)\]]?)?[\s"':=,;|]+"""
_RATE_KEY = r"sampl\w*[ _-]?(?:rate|freq[a-z]*)|\bfs|\bsrate|abtastrate|^(?:rate|frequency|sampled at)"
_RATE = re.compile(rf"(?:{_RATE_KEY}){_THEN}{_FIGURE} ?(khz)?")
_TIME_UNIT = r"(?:[mnuµ]|milli ?|micro ?)?s(?:ec(?:ond)?s?)?(?![a-z])"
_INTERVAL_KEY = r"sampl\w*[ _-]?(?:interval|period)"
# These keys have other meanings too, so they count only where they give an ECG's rate.
_LOOSE_INTERVAL_KEY = r"^(?:interval|period|dt|delta[ _]?[xt]|time[ _]?step|sampl\w*[ _-]?time)"
_INTERVAL = re.compile(
    rf"""(?:({_INTERVAL_KEY})|{_LOOSE_INTERVAL_KEY})[ _]?[(\[]?(?:in )?({_TIME_UNIT})?[)\]]?[\s"':=,;|]+"""
    rf"""{_FIGURE}[\s"',;]*({_TIME_UNIT})?"""
)
_PER_SAMPLE = re.compile(rf"{_FIGURE} ?({_TIME_UNIT}) ?(?:/|per) ?sample")
_PER_SECOND = re.compile(rf"^{_FIGURE} ?(?:sps|samples ?(?:/|per) ?s(?:ec(?:ond)?)?)\b")
_TICK = re.compile(rf"\({_FIGURE} ?({_TIME_UNIT})\.?\)$")
_CHANNEL_COUNT = re.compile(r"(\d{1,2}) channels?")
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
    """With its offset, if one is written."""
    synthetic: bool = False
    names: dict[int, str] = field(default_factory=dict)
    """By cell index; each may include a unit, as in `time (ms)`."""
    scales: dict[int, tuple[float, float]] = field(default_factory=dict)
    """Counts per millivolt and the count of 0 mV, by cell index."""
    gain: float | None = None
    titles: list[str] = field(default_factory=list)
    """Names that are listed for the signals alone, and so have no place among the cells yet."""
    is_biopac: bool = False
    """Its times are only the stated interval added up and rounded, and a row may count its samples."""


def read_preamble(lines: Sequence[str], layout: Layout) -> Preamble:
    """`lines` are those above the data. Names, dates of birth and the like are passed over and never kept."""
    if len(layout.columns) == 1 and (apple := apple_header(lines)):
        return Preamble({apple.rate}, apple.unit, apple.lead, apple.start_time)
    preamble = Preamble()
    texts = [re.sub(r'^[\s"#%/]+', "", line) for line in lines]
    headings = []
    for line, text in zip(lines, texts, strict=True):
        if text.startswith("{") and "sampling rate" in text:
            _read_opensignals(text, preamble)
        elif not _read_fact(text, preamble) and (
            cells := heading_in(text if line.lstrip()[:1] in "#%/" else line, layout)
        ):
            headings.append(cells)
    preamble.titles = titles_in(texts)
    preamble.names = preamble.names or names_from(headings)
    _read_ticks(preamble)
    _read_biopac(texts, layout, preamble)
    if texts and texts[0].startswith("OpenBCI Raw"):
        preamble.unit = "µV"
    return preamble


def _read_ticks(preamble: Preamble) -> None:
    """A column whose unit is an interval, as under PhysioNet's `0.004 sec`, counts samples and gives the rate."""
    for index, name in preamble.names.items():
        tick = _TICK.search(name.lower()) if re.search(r"sampl|interval|time|tick", name.lower()) else None
        if tick and MIN_RATE <= (rate := _rate_of(tick[1], tick[2])) <= MAX_RATE:
            preamble.rates.add(rate)
            preamble.names[index] = "sample"


def _read_biopac(texts: Sequence[str], layout: Layout, preamble: Preamble) -> None:
    """After `2 msec/sample` and `3 channels` come a line of name and a line of unit for each."""
    bare = [text.strip(' \t,;"') for text in texts]
    for index, text in enumerate(bare):
        if (count := _CHANNEL_COUNT.fullmatch(text)) and any(map(_PER_SAMPLE.search, bare[:index])):
            listed = bare[index + 1 :][: 2 * int(count[1])]
            first = layout.columns[-1] + 1 - int(count[1])
            if first >= 0 and len(listed) == 2 * int(count[1]):
                channels = [f"{name} ({unit})" for name, unit in zip(listed[::2], listed[1::2], strict=True)]
                preamble.names = dict(enumerate(["time"] * first + channels))
                preamble.is_biopac = True


def _read_fact(line: str, preamble: Preamble) -> bool:
    """Takes what a key-and-value line states, and says whether it was one."""
    text = line.lower()
    preamble.synthetic |= bool(re.match(r"synthetic\b", text))
    found = False
    if rate := _RATE.search(text):
        preamble.rates.add(1000 * _figure(rate[2]) if "khz" in (rate[1], rate[3]) else _hertz(rate[2]))
        found = True
    elif stepped := _rate_from_interval(text):
        preamble.rates.add(stepped)
        found = True
    elif rate := _PER_SECOND.search(text):
        preamble.rates.add(_hertz(rate[1]))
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
    if _START.search(text) and not re.search(r"birth|\bend|stop", text) and (moment := written_time(line)):
        preamble.start_time = preamble.start_time or moment
        found = True
    return found


def _rate_from_interval(text: str) -> float | None:
    if step := _PER_SAMPLE.search(text):
        return _rate_of(step[1], step[2])
    step = _INTERVAL.search(text)
    if step is None:
        return None
    unit = step[2] or step[4]
    if unit and step[1]:
        return _rate_of(step[3], unit)
    rates = (_rate_of(step[3], guess) for guess in ([unit] if unit else ["s", "ms"] if step[1] else ["s"]))
    return next((rate for rate in rates if MIN_RATE <= rate <= MAX_RATE), None)


def _rate_of(interval: str, unit: str) -> float:
    """0.002778 s is 360 Hz, as closely as its digits can say it."""
    seconds = max(_figure(interval) * SECONDS_IN[time_unit_in(unit) or "s"], 1e-12)
    digits = re.sub(r"e.*|\D", "", interval).lstrip("0")
    whole = round(1 / seconds)
    if len(digits) >= 3 and abs(whole * seconds - 1) <= 0.5 / float(digits):
        return whole
    return round(1 / seconds, 6)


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
