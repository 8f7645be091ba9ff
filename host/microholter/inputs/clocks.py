"""Settles the rate and the gaps of a table or an array from its times, the rate that it states, and --fs."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from microholter.core import zones
from microholter.errors import HolterError
from microholter.inputs import local_times, timing
from microholter.inputs.choices import MAX_RATE, MIN_RATE, Choices, rates_agree
from microholter.inputs.names import SECONDS_IN
from microholter.inputs.packets import find_packets

_UNIX_TIMES = (946_684_800, 4_102_444_800)
# The rates allowed span less than a factor of 1000, so at most one of these fits a column.
UNSTATED_UNITS = ("s", "ms", "µs", "ns")
_ROWS_JUDGED = 1 << 20


@dataclass(frozen=True)
class Clock:
    times: NDArray[np.float64]
    """Overwritten when it is used."""
    label: str
    """As in `column 1`."""
    unit: str = ""
    is_stamps: bool = False
    """It was written as clock times, not as numbers."""
    sequence: NDArray[np.float64] | None = None
    """The device's own number for each row."""
    is_local: bool = False
    """Its stamps are a wall clock's, and name no zone."""
    start: datetime | None = None
    """What that clock showed in the first row, if the date is known."""


@dataclass(frozen=True)
class Timed:
    values: NDArray[np.float32]
    rate: float
    how: str
    start_time: datetime | None = None
    """From Unix times."""
    about_clocks: tuple[str, ...] = ()

    def remarks(self) -> list[str]:
        missing = int(np.count_nonzero(np.isnan(self.values)))
        return [f"{missing:,} samples missing"] * bool(missing) + list(self.about_clocks)


def unix_scale(value: float) -> float | None:
    """The seconds in one of its units, if it can be a Unix time of this century."""
    scales = (SECONDS_IN[unit] for unit in UNSTATED_UNITS)
    return next((scale for scale in scales if _UNIX_TIMES[0] < value * scale < _UNIX_TIMES[1]), None)


def stated_rate(rates: Collection[float], choices: Choices) -> float:
    if len(rates) > 1 and choices.fs is None:
        listing = " and ".join(f"{rate:g}" for rate in sorted(rates))
        raise HolterError(f"it states several rates, {listing} Hz; give the right one with --fs HZ")
    return choices.settle_rate(min(rates) if len(rates) == 1 else None)


def without_times(values: NDArray[np.float32], rates: Collection[float], choices: Choices) -> Timed:
    return Timed(values, stated_rate(rates, choices), "as the file states" if len(rates) == 1 else "from --fs")


def place_in_time(values: NDArray[np.float32], clock: Clock, rates: Collection[float], choices: Choices) -> Timed:
    """`rates` are those that the file states."""
    remarks = local_times.made_steady(clock.times, clock.start, choices.zone) if clock.is_local else []
    timed = _placed(values, clock, rates, choices)
    return replace(timed, about_clocks=tuple(remarks))


def _placed(values: NDArray[np.float32], clock: Clock, rates: Collection[float], choices: Choices) -> Timed:
    stated = choices.fs or (stated_rate(rates, choices) if rates else None)
    source = "from --fs" if choices.fs else "as the file states"
    times, is_rough, start = clock.times, False, None
    try:
        unit = clock.unit or _unit_of(times, stated)
        times *= SECONDS_IN[unit]
        if not clock.is_stamps and _UNIX_TIMES[0] < times[0] < _UNIX_TIMES[1]:
            start = zones.local_time(times[0], choices.zone)
        is_rough = stated is not None and _is_rough(times, stated)
        if is_rough and clock.sequence is not None:
            values, times = _opened_by_sequence(values, times, clock.sequence)
        rate, holes = timing.rate_and_holes(times, stated)
        Choices().settle_rate(rate)
    except HolterError as error:
        # A leap from any earlier time is a clock being set.
        if isinstance(error, timing.Leap) and not choices.fs and times[error.row - 1] > _UNIX_TIMES[0]:
            raise HolterError(f"{error}, where another recording begins; split the file there") from error
        if stated is None or not (choices.fs or is_rough):
            raise HolterError(f"{error}; correct {clock.label}, or give --fs HZ to ignore it") from error
        return Timed(values, stated, f"{source} ({clock.label} is ignored, as {error})")
    if stated is None:
        source = f"from the {'timestamps' if clock.is_stamps else f'times in {unit}'} of {clock.label}"
        return Timed(holes.opened_in(values), rate, source, start)
    if rates_agree(stated, rate):
        return Timed(holes.opened_in(values), stated, source, start)
    if is_rough:
        values = holes.opened_in(values) if abs(rate / stated - 1) < 0.1 else values
        return Timed(values, stated, f"{source} (not the {rate:.4g} Hz of the uneven times in {clock.label})", start)
    if choices.fs in rates:
        return Timed(values, stated, f"{source} ({clock.label} is ignored)", start)
    remedy = "leave out --fs" if choices.fs else "give the right rate with --fs HZ"
    raise HolterError(f"the times in {clock.label} give {rate:g} Hz, not {stated:g}; {remedy}")


def _unit_of(times: NDArray[np.float64], stated: float | None) -> str:
    """The unit that gives the stated rate, or else any ECG's rate."""
    fitting = []
    for unit in SECONDS_IN if stated else UNSTATED_UNITS:
        seconds = times[:_ROWS_JUDGED] * SECONDS_IN[unit]
        packets = find_packets(seconds, stated)
        period = packets.rough_period() if packets else timing.rough_period(seconds)
        if period > 0 and stated and rates_agree(1 / period, stated):
            return unit
        if period > 0 and unit in UNSTATED_UNITS and MIN_RATE * 0.999 <= 1 / period <= MAX_RATE:
            fitting.append(unit)
            if not stated:
                break
    if not fitting:
        step = timing.rough_period(times)
        raise HolterError(f"its time advances by {step:g} a row, which is no ECG's rate in s, ms, µs or ns")
    return fitting[0]


def _is_rough(seconds: NDArray[np.float64], stated: float) -> bool:
    """Whether the times tell when rows arrived, rather than when samples were taken."""
    seconds = seconds[:_ROWS_JUDGED]
    steps = np.diff(seconds)
    if not len(steps):
        return False
    usual = np.median(steps)
    if np.mean(np.abs(steps - usual) < 0.25 * usual) < 0.7 or find_packets(seconds, stated):
        return True
    return rates_agree(float(steps.mean()) * stated, 1) and not rates_agree(float(usual) * stated, 1)


def _opened_by_sequence(
    values: NDArray[np.float32], times: NDArray[np.float64], sequence: NDArray[np.float64]
) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """A sequence number shows holes that are shorter than the stamps' jitter. Each takes the next row's stamp."""
    with suppress(HolterError):
        holes = timing.counter_holes(sequence) if np.isfinite(sequence).all() else None
        if holes and len(holes.rows):
            repeats = np.ones(len(times), np.int64)
            repeats[holes.rows] += holes.lengths
            return holes.opened_in(values), np.repeat(times, repeats)
    return values, times
