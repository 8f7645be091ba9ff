"""Finds the ECG, its rate and its unit among the named arrays of a MATLAB or NumPy file."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.core.ecg import Signal
from microholter.errors import HolterError
from microholter.inputs.choices import MAX_COLUMNS, Choices, check_length, names_an_ecg, unit_named
from microholter.inputs.clocks import Clock, place_in_time, without_times
from microholter.inputs.local_times import start_remark
from microholter.inputs.names import SECONDS_IN, TIME_NAME, split_unit, time_unit_in

Arrays = Mapping[str, NDArray[Any]]

RATE_NAME = re.compile(
    r"(e[ck]g_?)?(f_?s|sr|s_?rate|sfreq|rate|freq(uency)?|hz|sampl[a-z]*_?(rate|freq[a-z]*))(_?(e[ck]g|hz))?"
)
_INTERVAL = re.compile(r"isi|dt|ts|(sampl[a-z]*_?)?(interval|period)")
_LABELS = re.compile(r"labels?|leads?|channels?|titles|(sig(nal)?|lead|ch(annel)?)_?(names?|labels?)")
_UNITS = re.compile(r"(e[ck]g_?)?units?")
_GAIN = re.compile(r"adc_?gain|counts_?per_?mv")
FEWEST_SAMPLES = 16
_INVALID_INT16 = -32768


@dataclass(frozen=True)
class _Series:
    array: str
    name: str
    unit: str
    values: NDArray[Any]

    def climbs(self) -> bool:
        steps = np.diff(self.values[:3000].astype(np.float64))
        return bool(np.mean(steps >= 0) > 0.97 and np.mean(steps > 0) > 0.05)

    def is_time(self) -> bool:
        return self.climbs() or (bool(TIME_NAME.search(self.name.lower())) and self.values[-1] > self.values[0])


def signal_in(arrays: Arrays, choices: Choices) -> Signal:
    """A field of a struct is named as in `record.ecg`."""
    everything = list(_series(arrays))
    signals = [series for series in everything if not series.is_time()]
    if not signals:
        shapes = ", ".join(f"{name} ({' by '.join(map(str, array.shape)) or 1})" for name, array in arrays.items())
        raise HolterError(
            f"it holds no signal, which is a vector of real numbers or a matrix of at most {MAX_COLUMNS} leads; "
            f"it has {shapes[:200] or 'no array'}"
        )
    if choices.lead is None and list(arrays) == ["val"]:
        # PhysioNet's export, whose first signal is the record's main lead.
        signals = signals[:1]
    elif choices.lead is None and not any(names_an_ecg(series.name) for series in signals):
        # Shorter arrays are results, such as heart rates.
        longest = [series for series in signals if len(series.values) == max(len(s.values) for s in signals)]
        signals = longest if len(longest) == 1 else signals
    chosen = signals[choices.pick_lead([series.name for series in signals], [series.unit for series in signals])]

    check_length(len(chosen.values))
    with np.errstate(over="ignore"):
        values = chosen.values.astype(np.float32)
    values[np.isinf(values) | ((chosen.values.dtype == np.int16) & (values == _INVALID_INT16))] = np.nan
    if np.isnan(values).all():
        raise HolterError(f"it holds no samples: {chosen.name} is empty")
    gains = set(_numbers(arrays, _GAIN)) - {0}
    scale = (gains.pop(), 0.0) if len(gains) == 1 else None
    units = choices.scale_to_millivolts(values, chosen.unit, scale)

    rates, clock = _rates(arrays, chosen), _clock(everything, chosen)
    timed = place_in_time(values, clock, rates, choices) if clock else without_times(values, rates, choices)
    note = [f"array {chosen.name}", f"{timed.rate:g} Hz {timed.how}", units, *timed.remarks()]
    note += [start_remark(timed.start_time, choices.zone)] if timed.start_time else []
    lead = chosen.name[:40] if names_an_ecg(chosen.name) else "ECG"
    return Signal(timed.values, timed.rate, lead=lead, start_time=timed.start_time, note=", ".join(note))


def _series(arrays: Arrays) -> Iterator[_Series]:
    """Each vector, and each lead of a matrix, whichever way round it lies."""
    for name, array in arrays.items():
        table = np.atleast_2d(array.squeeze())
        if array.dtype.kind not in "iuf" or table.ndim > 2:
            continue
        table = table.T if table.shape[0] > table.shape[1] else table
        if table.shape[1] < FEWEST_SAMPLES or len(table) > MAX_COLUMNS:
            continue
        labels, units = _texts(arrays, _LABELS), _texts(arrays, _UNITS)
        is_labelled = len(labels) == len(table) and (len(table) > 1 or last_name(name) in ("data", "val", "signal"))
        bare, named_unit = split_unit(name)
        for row, values in enumerate(table):
            unit = units[row] if len(units) == len(table) else units[0] if len(units) == 1 else ""
            label = labels[row] if is_labelled else f"{bare}[{row}]" if len(table) > 1 else bare
            yield _Series(name, label, named_unit or unit_named(unit) or unit, values)


def _clock(everything: list[_Series], chosen: _Series) -> Clock | None:
    """A vector of sample numbers is no clock, as it could as well count milliseconds."""
    for series in everything:
        if len(series.values) == len(chosen.values) and series.is_time():
            times, unit = series.values.astype(np.float64), time_unit_in(series.array) or ""
            if np.isfinite(times).all() and (unit or np.mean(np.diff(times[:3000]) == 1) < 0.9):
                return Clock(times, series.name, unit)
    return None


def _rates(arrays: Arrays, chosen: _Series) -> set[float]:
    """Those in the signal's own struct, or else any."""
    struct = chosen.array.rpartition(".")[0]
    beside = {name: array for name, array in arrays.items() if name.rpartition(".")[0] == struct}
    for scope in (beside, arrays):
        unit = time_unit_in("".join(_texts(scope, re.compile("isi_units")))) or "s"
        intervals = (round(1 / (step * SECONDS_IN[unit]), 6) for step in _numbers(scope, _INTERVAL) if step > 0)
        if rates := set(_numbers(scope, RATE_NAME)) or {rate for rate in intervals if rate > 1}:
            return rates
    return set()


def last_name(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _numbers(arrays: Arrays, key: re.Pattern[str]) -> list[float]:
    named = (array for name, array in arrays.items() if key.fullmatch(last_name(name)) and array.dtype.kind in "iuf")
    return [float(value) for array in named if array.size <= MAX_COLUMNS for value in array.flat if np.isfinite(value)]


def _texts(arrays: Arrays, key: re.Pattern[str]) -> list[str]:
    for name, array in arrays.items():
        if key.fullmatch(last_name(name)) and array.dtype.kind in "SU" and array.size <= MAX_COLUMNS:
            return [(text.decode("latin-1") if isinstance(text, bytes) else str(text)).strip() for text in array.flat]
    return []
