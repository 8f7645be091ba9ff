"""What the name of a column or an array says: whether it is a time, and its unit."""

import re
from functools import lru_cache

from microholter.inputs.choices import unit_named

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86_400.0}
TIME_NAME = re.compile(r"time|zeit|temps|tiempo|elapsed|clock|epoch|^(t|ts|tm|x_value)([\W_]|$)")

_SECOND = r"(s|se[ckg]s?|seconde?s?|sekunden?|segundos?)"
_TIME_UNITS = {
    "s": _SECOND,
    "ms": rf"(m|mili|milli){_SECOND}",
    "µs": rf"([uµ]|micro|mikro){_SECOND}",
    "ns": rf"(n|nano){_SECOND}",
    "min": r"mins?|minut(e|es|en|os|i)",
    "h": r"h|hrs?|hours?|stunden|heures|horas",
    "days": r"days",
}
# These also stand for a heart rate or a device, so they are units only in brackets or after a time's name.
_AMBIGUOUS = {"h": "h", "hr": "h", "m": "min", "d": "days"}


@lru_cache(maxsize=1024)
def is_time_name(key: str) -> bool:
    return bool(TIME_NAME.search(key.lower()) or re.search(r"(^|_)[dD]ate$|[a-z]Date$", key))


def time_unit_in(name: str) -> str | None:
    """The unit in brackets, or else the last that is named: `S_Timestamp (ms)` is in ms."""
    for part in [*re.findall(r"[(\[]([^)\]]*)", name)[::-1], name]:
        words = _words(part)
        # A lone letter at the start is the name of a device.
        words = words[1:] if len(words) > 1 and len(words[0]) == 1 and part == name else words
        for word in words[::-1]:
            if word in _AMBIGUOUS:
                if TIME_NAME.search(name.lower()) and words[-1] == word and (part != name or word != "m"):
                    return _AMBIGUOUS[word]
            elif unit := next((unit for unit, names in _TIME_UNITS.items() if re.fullmatch(names, word)), None):
                return unit
    return None


def split_unit(name: str) -> tuple[str, str]:
    """`ECG (mV)` as `ECG` and `mV`. A bare V is left alone, as it is also a lead's name."""
    units = [unit for word in _words(name) if (unit := unit_named(word))]
    if "V" in units and not re.search(r"volt|[(\[/_]v\b", name, re.IGNORECASE):
        units.remove("V")
    bare = re.sub(r"\s*[(\[][^)\]]*[)\]]|[ _/][muµn]?V$", "", name, flags=re.IGNORECASE).strip()
    return bare or name, min(units, key=lambda unit: unit == "counts", default="")


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name).lower()
    return re.findall(r"[^\W_]+", re.sub(r"(milli|micro|nano)[ _-](?=sec|volt)", r"\1", spaced))
