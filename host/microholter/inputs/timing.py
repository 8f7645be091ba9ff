"""Finds the rate and the holes in a column of sample times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from microholter.errors import HolterError
from microholter.inputs.choices import check_length
from microholter.inputs.packets import Packets, find_packets

_CHUNK = 1 << 20
# Midnight, an mm:ss clock's hour, Arduino's micros() and MicroPython's ticks_us().
_WRAPS = (86_400.0, 3600.0, 2**32 * 1e-6, 2**30 * 1e-6)
_LARGEST_STEP_BACK = 0.1
_LARGEST_PACKET_STEP_BACK = 2
MAX_HOLE_SECONDS = 86_400
_USUAL_RATES = (100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 1024)


class Leap(HolterError):
    """What follows it is another recording."""

    def __init__(self, row: int) -> None:
        super().__init__(f"its time leaps by more than a day at data row {row + 1}")
        self.row = row


@dataclass(frozen=True)
class Holes:
    rows: NDArray[np.int64]
    """The row that follows each hole."""
    lengths: NDArray[np.int64]
    """Samples missing in each."""

    def opened_in(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        """The values with NaN for each missing sample."""
        if not len(self.rows):
            return values
        check_length(len(values) + int(self.lengths.sum()))
        spread = np.full(len(values) + int(self.lengths.sum()), np.nan, np.float32)
        for start in range(0, len(values), _CHUNK):
            spread[self.places(start, min(len(values), start + _CHUNK))] = values[start : start + _CHUNK]
        return spread

    def places(self, start: int, stop: int, step: int = 1) -> NDArray[np.int64]:
        """The sample numbers of a range of rows."""
        rows = np.arange(start, stop, step)
        missing: NDArray[np.int64] = np.concatenate([[0], np.cumsum(self.lengths)])
        return rows + missing[np.searchsorted(self.rows, rows, side="right")]


def counter_holes(counts: NDArray[np.float64]) -> Holes:
    """Holes in a sample counter, which may wrap at a power of two. One that does not count by ones shows none."""
    steps = np.diff(counts)
    modulus = counts.max(initial=0) + 1
    if np.log2(max(modulus, 1)).is_integer():
        steps[steps < 0] += modulus
    if not len(steps) or np.mean(steps == 1) < 0.9:
        return Holes(np.empty(0, np.int64), np.empty(0, np.int64))
    if steps.min() < 0:
        raise HolterError(f"its sample number goes back after {counts[np.argmax(steps < 0)]:g}; split the file there")
    check_length(int(steps.sum()))
    rows = np.flatnonzero(steps > 1)
    return Holes(rows + 1, np.rint(steps[rows]).astype(np.int64) - 1)


def rough_period(times: NDArray[np.float64]) -> float:
    """The usual step from row to row, whatever the jitter, the rounding and the holes. 0 if time stands still."""
    times = times[:_CHUNK]
    steps = np.diff(times)
    if not np.any(steps > 0):
        return 0.0
    usual = float(np.median(steps))
    if usual > 0:
        ratios = steps / usual
        single = np.abs(ratios - 1) < 0.25
        # Steps of one and two ticks are rounding, as at 860 Hz on a millisecond clock, unless the twos are rare.
        is_tick = abs(np.log10(usual) - round(np.log10(usual))) < 1e-3
        if np.mean(single | (ratios > 1.75)) > 0.99 and np.mean(single) > (0.98 if is_tick else 0.5):
            return float(steps[single].mean())
    span = max(1, min(_window(times), len(times) // 4))
    spans = (times[span:] - times[:-span]) / span
    near = np.abs(spans - np.median(spans)) <= 0.2 * abs(np.median(spans))
    return float(spans[near].mean()) if near.any() else float(np.median(spans))


def rate_and_holes(seconds: NDArray[np.float64], stated_rate: float | None = None) -> tuple[float, Holes]:
    """The rate, a whole number where the times cannot tell it from one, and the holes. `seconds` is overwritten."""
    _unwrap(seconds, _LARGEST_PACKET_STEP_BACK)
    seconds -= seconds[0]
    if (packets := find_packets(seconds, stated_rate)) and packets.rough_period() > 0:
        return _from_packets(packets)
    _unwrap(seconds, _LARGEST_STEP_BACK)
    period = rough_period(seconds)
    if period <= 0:
        raise HolterError("its time does not advance")
    rows = np.arange(0, len(seconds), len(seconds) // _CHUNK + 1)
    for _ in range(2):
        holes, jitter = _find_holes(seconds, period)
        period = _period_between(holes, rows, seconds[rows]) or period
    holes, jitter = _find_holes(seconds, period)
    stride = len(seconds) // _CHUNK + 1
    return _steady_rate(holes.places(0, len(seconds), stride), seconds[::stride], jitter), holes


def _from_packets(packets: Packets) -> tuple[float, Holes]:
    period = packets.rough_period()
    for _ in range(3):
        lost, jitter = packets.losses(period)
        after = np.flatnonzero(lost)
        holes = Holes(packets.ends[after - 1] + 1, lost[after])
        # The last packet may be a part of one.
        period = max(_period_between(holes, packets.ends[:-1], packets.stamps[:-1]), 0) or period
    rate = _steady_rate((packets.ends + np.cumsum(lost))[:-1], packets.stamps[:-1], jitter)
    # Rows that are spread within a packet show the device's nominal rate. It holds, or else a usual one does,
    # unless the packets refute it.
    for nominal in (round(1 / max(packets.step, 1e-9)), min(_USUAL_RATES, key=lambda usual: abs(usual - rate))):
        if abs(rate - nominal) * packets.stamps[-1] <= 1.5 * jitter and abs(nominal / rate - 1) < 0.01:
            return float(nominal), holes
    return rate, holes


def _steady_rate(places: NDArray[np.int64], times: NDArray[np.float64], jitter: float) -> float:
    period, offset = np.polyfit(places, times, 1)
    stray = float(np.abs(times - offset - period * places).max())
    if stray > max(0.25, 0.002 * times[-1], 4 * jitter * period):
        raise HolterError(f"its rate is not steady: rows lie up to {stray:.2g} s from an even spacing")
    rate = 1 / float(period)
    return float(round(rate)) if abs(rate - round(rate)) * times[-1] <= max(0.5, jitter) else rate


def _unwrap(seconds: NDArray[np.float64], largest_step_back: float) -> None:
    for row in np.flatnonzero(seconds[1:] < seconds[:-1] - largest_step_back) + 1:
        fall = seconds[row - 1] - seconds[row]
        wrap = next((wrap for wrap in _WRAPS if 0 <= wrap - fall < 10), None)
        if wrap is None:
            raise HolterError(f"its time goes back by {fall:.4g} s at data row {row + 1}")
        seconds[row:] += wrap
    leaps = np.flatnonzero(seconds[1:] > seconds[:-1] + MAX_HOLE_SECONDS)
    if len(leaps):
        raise Leap(int(leaps[0]) + 1)


def _window(times: NDArray[np.float64]) -> int:
    """Enough rows to span several bursts, where a PC has stamped rows as they arrived."""
    steps = np.diff(times[:_CHUNK])
    ordinary = np.minimum(steps, np.quantile(steps, 0.9995))
    bursts = max(1, int(np.count_nonzero(steps > 0.25 * ordinary.mean())))
    return 32 * round(len(steps) / bursts)


def _find_holes(seconds: NDArray[np.float64], period: float) -> tuple[Holes, float]:
    """The holes, and the jitter in samples.

    A row's lag is how late it is for an even spacing. After a late row the lag falls back; after a hole it never does.
    """
    from scipy.ndimage import minimum_filter1d

    window = _window(seconds) | 1
    rows: list[int] = []
    lengths: list[int] = []
    jitter = 0.0
    for start in range(0, len(seconds), _CHUNK):
        first = max(0, start - window)
        lag = seconds[first : start + _CHUNK + window] / period
        lag -= np.arange(len(lag))
        ahead = minimum_filter1d(lag, window, origin=-(window // 2), mode="nearest")
        behind = minimum_filter1d(lag, window, origin=window // 2, mode="nearest")
        # Times that are written to a fixed number of digits grow coarser.
        jitter = max(jitter, float(np.quantile(lag - ahead, 0.95)))
        least = 1.5 * jitter if jitter > 1 else max(0.6, jitter)
        suspects = np.flatnonzero((np.diff(lag) > 0.25) & (ahead[1:] - behind[:-1] > least)) + 1
        for row in suspects[(suspects >= start - first) & (suspects < start - first + _CHUNK)]:
            earlier = lag[max(0, row - window) : row].copy()
            for hole, length in zip(rows[: -window - 1 : -1], lengths[: -window - 1 : -1], strict=True):
                if first + row - hole >= len(earlier):
                    break
                earlier[: hole - first - row] += length
            rise = ahead[row] - earlier.min()
            if rise > least:
                rows.append(first + row)
                lengths.append(round(rise))
    return Holes(np.array(rows, np.int64), np.array(lengths, np.int64)), jitter


def _period_between(holes: Holes, rows: NDArray[np.int64], times: NDArray[np.float64]) -> float:
    """The least-squares step within the unbroken runs, which does not depend on the holes' lengths."""
    run = np.searchsorted(holes.rows, rows, side="right")
    centred = rows - (np.bincount(run, rows) / np.maximum(np.bincount(run), 1))[run]
    spread = float(centred @ centred)
    return float(centred @ times) / spread if spread else 0.0
