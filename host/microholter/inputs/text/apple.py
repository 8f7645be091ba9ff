"""Apple Watch's header, known by its shape, since every word of it is translated.

Lines of a key and a value end with the rate, the lead and the unit. One before them has the date, and one the model.
"""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from microholter.inputs.choices import MAX_RATE, MIN_RATE, unit_named
from microholter.inputs.text.cells import written_time

_MODEL = re.compile(r"Watch\d+[,.]\d+")
_RATE = re.compile(r"\D*?(\d+(?:[.,]\d+)?)\D*")
_WITH_OFFSET = re.compile(r"[+-]\d{4}$")


class AppleHeader(NamedTuple):
    rate: float
    lead: str
    unit: str
    start_time: datetime | None


def apple_header(lines: Sequence[str]) -> AppleHeader | None:
    values = [_value(line) for line in lines if line.strip(' \t,;"')]
    if len(values) < 3:
        return None
    *facts, rate_text, lead, unit = values
    rate = _RATE.fullmatch(rate_text)
    # A date of birth comes first, if it is written alike.
    dates = [written_time(fact) for fact in facts if _WITH_OFFSET.search(fact)]
    is_apples = any(map(_MODEL.fullmatch, facts)) or (dates and unit_named(unit) == "µV")
    if not (is_apples and rate and lead and unit) or re.search(r"\d", unit):
        return None
    hertz = float(rate[1].replace(",", "."))
    if not MIN_RATE <= hertz <= MAX_RATE:
        return None
    return AppleHeader(hertz, lead[:40], unit_named(unit) or "µV", dates[-1] if dates else None)


def _value(line: str) -> str:
    return "".join(re.split(r"[,;\t]", line, maxsplit=1)[1:]).strip(' \t,;"')
