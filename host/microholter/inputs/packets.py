"""Times that belong to packets and not to samples, as when a phone or a PC stamps rows as they arrive."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from microholter.inputs.choices import rates_agree

FEWEST_IN_A_RECORDING = 1500
"""A list of samples that is shorter, and is one of many, is a packet."""

_ROWS_JUDGED = 1 << 18
_LONGEST_PACKET_SECONDS = 2.5
_LONGEST_BURST_SECONDS = 0.3
_LEAST_PACKETS_COMPARED = 16
_LEAST_SECONDS_COMPARED = 3


@dataclass(frozen=True)
class Packets:
    ends: NDArray[np.intp]
    """The last row of each."""
    stamps: NDArray[np.float64]
    """The time of that row."""
    step: float
    """The usual time from row to row within one."""

    def rough_period(self) -> float:
        """Seconds a sample, over the shortest span of packets that evens out their jitter."""
        for span in (1, 4, 16, 64):
            span = min(span, max(1, len(self.ends) // 3))
            seconds, rows = self.stamps[span:] - self.stamps[:-span], self.ends[span:] - self.ends[:-span]
            usual = float(np.median(seconds / rows))
            error = np.abs(seconds / rows - usual)
            if usual > 0 and np.mean(error < 0.15 * usual) > 0.7:
                near = error <= np.minimum(0.35 * usual, 5 * np.median(error) + 2 * usual / rows)
                return float(seconds[near].sum() / rows[near].sum())
        return usual

    def losses(self, period: float) -> tuple[NDArray[np.int64], float]:
        """The samples lost before each packet, and the jitter in samples.

        A packet's lag is how late it is for an even spacing. Only a lag that never falls back is a loss.
        """
        from scipy.ndimage import minimum_filter1d

        sizes = np.diff(self.ends, prepend=-1)
        size = int(np.bincount(sizes).argmax())
        is_whole = (sizes % size == 0) & (size >= 8) & (np.mean(sizes[1:-1] % size == 0) >= 0.9)
        is_whole[[0, -1]] = is_whole[1:-1].any()
        lag = self.stamps / period - self.ends
        # The file may end in the middle of a packet, which bears the stamp of a whole one.
        lag[-1] = max(lag[-1] - ((size if is_whole[-1] else sizes.max()) - sizes[-1]).clip(0), min(lag[-2:]))

        window = max(_LEAST_PACKETS_COMPARED, round(_LEAST_SECONDS_COMPARED / (size * period))) | 1
        ahead = minimum_filter1d(lag, window, origin=-(window // 2), mode="nearest")
        behind = minimum_filter1d(lag, window, origin=window // 2, mode="nearest")
        jitter = float(np.quantile(lag - ahead, 0.95))
        least = 1.5 * jitter + 1
        lost = np.zeros(len(lag), np.int64)
        for packet in np.flatnonzero((ahead[1:] - behind[:-1] > least) & (np.diff(lag) > 0)) + 1:
            earlier = slice(max(0, packet - window), packet)
            lost_since = np.cumsum(lost[earlier][::-1])[::-1] - lost[earlier]
            rise = ahead[packet] - (lag[earlier] + lost_since).min()
            if rise > least:
                step = size if is_whole[packet - 1] and is_whole[packet] else 1
                lost[packet] = step * round(rise / step)
        return lost, jitter


def find_packets(seconds: NDArray[np.float64], stated_rate: float | None = None) -> Packets | None:
    """The packets, if the rows come in bursts, or in evenly spaced runs that are each a little early or late."""
    steps = np.diff(seconds[:_ROWS_JUDGED])
    if len(steps) < 32:
        return None
    usual = float(np.median(steps))
    mean = float(steps.clip(0, min(np.partition(steps, -3)[-3], _LONGEST_PACKET_SECONDS)).mean())
    if 0 <= usual < 0.5 * mean:
        if not _are_bursts(steps > 1.2 * mean, usual, stated_rate):
            return None
        breaks = np.diff(seconds) > 1.2 * mean
    else:
        tolerance = max(0.25 * usual, 3 * float(np.quantile(np.abs(steps - usual), 0.7)))
        if not _are_shifted_runs(steps - usual, usual, tolerance):
            return None
        breaks = np.abs(np.diff(seconds) - usual) > tolerance
    ends = np.append(np.flatnonzero(breaks), len(seconds) - 1)
    return Packets(ends, seconds[ends], usual)


def _are_bursts(breaks: NDArray[np.bool_], step: float, stated_rate: float | None) -> bool:
    """Short bursts of one stamp are only a coarse clock, and long ones are stretches of signal between holes."""
    sizes = np.diff(np.flatnonzero(breaks))
    if len(sizes) < 2 or (stated_rate and step and rates_agree(1 / step, stated_rate)):
        return False
    size = float(np.median(sizes))
    return size >= (2 if step else 8) and size * step <= _LONGEST_BURST_SECONDS


def _are_shifted_runs(errors: NDArray[np.float64], step: float, tolerance: float) -> bool:
    """Holes and rounding shift time one way only, and a single late row is made up for at once."""
    rows = np.flatnonzero(np.abs(errors) > tolerance)
    sizes, shifts = np.diff(rows), errors[rows]
    if len(sizes) < 2 or not 0.15 <= np.mean(shifts > 0) <= 0.85:
        return False
    size = int(np.quantile(sizes, 0.3, method="lower"))
    if size < 4 or size * step > _LONGEST_PACKET_SECONDS or len(rows) * size < 0.25 * len(errors):
        return False
    # The tails of plain jitter lie just beyond the tolerance, and anywhere.
    return bool(np.mean(sizes % size == 0) > 0.7 or np.median(np.abs(shifts)) > 2 * tolerance)
