"""Settles the lead, the rate and the scale from what a file says and what the user asked for."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from microholter.errors import HolterError

MIN_RATE = 50
MAX_RATE = 32_000
MAX_SAMPLES = 250_000_000
MAX_COLUMNS = 64
DEVICE_GAIN = 200
"""Counts per millivolt assumed for bare ADC counts: the recorder's own."""

_RATE_AGREEMENT = 0.02
_PER_MILLIVOLT = {"V": 0.001, "mV": 1.0, "µV": 1000.0, "nV": 1e6}
_UNIT_WORDS = {
    "V": r"v|volts?",
    "mV": r"mv(olts?)?|milli ?volts?",
    "µV": r"[uµμ]v(olts?)?|micro ?volts?",
    "nV": r"nv|nano ?volts?",
    "counts": r"(adc[ _]?)?(counts?|units?)|adc|adu|lsb|raw",
}
_ECG_WORD = re.compile(r"e[ck]g|electrocardio")
_LEAD_NAME = re.compile(r"(lead[ _-]?)?((ml|d)?i{1,3}|av[rlf]|m?v[1-9]?r?|mcl[1-6]?|c[mcs][1-6]|v[xyz])|lead.*")
_VALUE_NAME = re.compile(r"value|signal|voltage|amplitude|adc|counts?|[muµ]v")
# These are about an ECG, and often named after it, without being one.
_NO_SIGNAL = r"status|quality|marker|annot|batt|lead[ _-]?off|uncal|(?<![a-z])(hr|rr|rri|flags?|peaks?)(?![a-z])"
_OTHER_SIGNAL = re.compile(
    r"e[emo]g|eda|resp|pleth|ppg|sp[o0]2|\b[a-z]?bp\b|press|temp|acc|gyr|flow|rate|bpm|" + _NO_SIGNAL
)
# The height of an ECG at the skin lies well inside this range of millivolts, which is narrower than
# the factor between two units, so at most one unit fits a signal.
_PLAUSIBLE_HEIGHT = (0.03, 25.0)
_LARGEST_HEIGHT = 100.0


def unit_named(text: str) -> str | None:
    """`V`, `mV`, `µV`, `nV` or `counts` for any usual spelling of these, else None."""
    word = text.strip().lower()
    return next((unit for unit, words in _UNIT_WORDS.items() if re.fullmatch(words, word)), None)


def names_an_ecg(name: str) -> bool:
    return bool(_ECG_WORD.search(name.lower()) or _LEAD_NAME.fullmatch(name.lower()))


def check_length(count: int) -> None:
    if count > MAX_SAMPLES:
        raise HolterError(f"{count:,} samples are more than the limit of {MAX_SAMPLES:,}; split the input")


def shortfall(seconds: float, promised: float) -> str:
    return f"its end is cut short: it holds {seconds:,.6g} s of the {promised:,.6g} s that its header promises"


@dataclass(frozen=True)
class Choices:
    """The values of --lead, --fs, --units, --gain and --zone."""

    lead: str | None = None
    fs: float | None = None
    units: str | None = None
    gain: float | None = None
    zone: tzinfo | None = None

    def __post_init__(self) -> None:
        if self.fs is not None and not MIN_RATE <= self.fs <= MAX_RATE:
            raise HolterError(f"--fs {self.fs:g} is out of range; give {MIN_RATE} to {MAX_RATE} Hz")
        if self.gain is not None and not (math.isfinite(self.gain) and 1e-9 <= abs(self.gain) <= 1e12):
            raise HolterError(f"--gain {self.gain:g} is out of range; give the file's values per millivolt, as in 200")
        if self.units is not None and unit_named(self.units) is None:
            raise HolterError(f"there is no unit '{self.units}'; give --units mV, uV, V or counts")
        if self.units is not None and self.gain is not None and unit_named(self.units) != "counts":
            raise HolterError("--units and --gain both set the scale; give one of them")

    def pick_lead(self, names: Sequence[str], units: Sequence[str]) -> int:
        """The index of the lead asked for, or else of the first that is an ECG."""
        if not names:
            raise HolterError("it holds no signal")
        listing = ", ".join(f"{index} ({name})" if name else str(index) for index, name in enumerate(names[:20]))
        lowered = [name.strip().lower() for name in names]
        if self.lead is not None:
            wanted = self.lead.strip().lower()
            if wanted.isdecimal() and int(wanted) < len(names):
                return int(wanted)
            if wanted in lowered:
                return lowered.index(wanted)
            partly = [index for index, name in enumerate(lowered) if wanted in re.split(r"[\W_]+", name)]
            if len(partly) == 1 and not wanted.isdecimal():
                return partly[0]
            raise HolterError(f"there is no lead '{self.lead}'; give --lead one of {listing}")
        possible = [
            index
            for index, name in enumerate(lowered)
            if not _OTHER_SIGNAL.search(name) and (not units[index].strip() or unit_named(units[index]))
        ]
        for index in possible:
            if names_an_ecg(lowered[index]):
                return index
        for index, name in enumerate(lowered):
            if _ECG_WORD.search(name) and not re.search(_NO_SIGNAL, name):
                return index
        values = [index for index in possible if _VALUE_NAME.fullmatch(lowered[index])]
        if len(values) == 1:
            return values[0]
        if len(names) == 1 and not _OTHER_SIGNAL.search(lowered[0]):
            return 0
        if len(possible) == 1 or (possible and all(unit_named(units[index]) == "mV" for index in possible)):
            return possible[0]
        raise HolterError(f"no signal is named as an ECG; give --lead one of {listing}")

    def settle_rate(self, stated: float | None) -> float:
        """The rate the file states, or else --fs."""
        if stated is None:
            if self.fs is None:
                raise HolterError("it does not state its sampling rate; give it with --fs HZ")
            return float(self.fs)
        if not MIN_RATE <= stated <= MAX_RATE:
            raise HolterError(f"its rate is {stated:g} Hz, but an ECG input needs {MIN_RATE} to {MAX_RATE} Hz")
        if self.fs is not None and not rates_agree(self.fs, stated):
            raise HolterError(f"it is sampled at {stated:g} Hz, not {self.fs:g}; leave out --fs")
        return float(stated)

    def scale_to_millivolts(
        self, values: NDArray[np.float32], stated_unit: str, scale: tuple[float, float] | None = None
    ) -> str:
        """Convert `values` in place, and say how. `scale` is the file's own counts per mV and count of 0 mV."""
        if self.gain is not None:
            per_millivolt, how = self.gain, f"{self.gain:g} per mV (--gain)"
        elif self.units is not None:
            unit = unit_named(self.units) or ""
            per_millivolt, how = _PER_MILLIVOLT.get(unit, DEVICE_GAIN), f"{unit} (--units)"
        elif scale is not None and unit_named(stated_unit) not in _PER_MILLIVOLT:
            per_millivolt, how = scale[0], f"ADC counts at {scale[0]:g} per mV, from the header"
            values -= scale[1]
        else:
            per_millivolt, how = _scale_of(values, unit_named(stated_unit))
        if per_millivolt != 1:
            values /= per_millivolt
        return how


def rates_agree(one: float, other: float) -> bool:
    return abs(one / other - 1) <= _RATE_AGREEMENT


def _scale_of(values: NDArray[np.float32], unit: str | None) -> tuple[float, str]:
    """The file's values per millivolt, and where that figure came from."""
    height = typical_height(values)
    if unit in _PER_MILLIVOLT:
        if height / _PER_MILLIVOLT[unit] > _LARGEST_HEIGHT:
            raise HolterError(
                f"its signal is {height:g} {unit} high, too much for an ECG at the skin; "
                "give the true --units, or --gain with the file's values per millivolt"
            )
        return _PER_MILLIVOLT[unit], unit
    probe = values[:: len(values) // 100_000 + 1]
    lowest, highest = _PLAUSIBLE_HEIGHT
    if (unit == "counts" and height > highest) or not np.any(np.abs(probe - np.rint(probe)) > 0):
        if height < 4096:
            return DEVICE_GAIN, f"ADC counts at an assumed {DEVICE_GAIN} per mV (--gain or --units sets another scale)"
        raise HolterError(f"its counts span {height:g}, more than 12 bits; give --gain COUNTS_PER_MV, or --units uV")
    for guess in ("mV", "µV", "V"):
        if not height or lowest <= height / _PER_MILLIVOLT[guess] <= highest:
            return _PER_MILLIVOLT[guess], f"{guess}, judged by the signal's size (--units sets another)"
    raise HolterError(f"it does not state its units, and a height of {height:g} fits none; give --units or --gain")


def typical_height(values: NDArray[np.float32], stretch: int = 2000) -> float:
    """The median peak-to-peak height of stretches of a few beats, which ignores drift and artefacts."""
    starts = range(0, len(values), max(stretch, len(values) // 50))
    pieces = (values[start : start + stretch] for start in starts)
    heights = [float(np.fmax.reduce(piece)) - float(np.fmin.reduce(piece)) for piece in pieces]
    heights = [height for height in heights if height > 0]
    return float(np.median(heights)) if heights else 0.0
