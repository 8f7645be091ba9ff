"""Signal averaging: like beats are aligned and averaged, so that noise cancels and the heart's own signal stays."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from microholter.core.ecg import Signal
from microholter.errors import HolterError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BEFORE, AFTER = 0.3, 0.5
"""Seconds of each beat around its mark."""
NOISE_CORNER = 40
"""Hertz. Above it the ST segment and T wave have next to nothing of their own."""
NOISE_SPAN = (0.14, 0.3)
"""Seconds after the mark."""

_QRS_REACH = 0.1
_LARGEST_SHIFT = 0.08
"""Where R and S are alike in size, a detector marks now one and now the other."""
_ALIGNMENTS = 2
_BEATS_DRAWN = 60


@dataclass(frozen=True)
class Average:
    """Aligned beats in millivolts, a row each, with their means removed."""

    beats: NDArray[np.float64]
    rate: float

    @property
    def seconds(self) -> NDArray[np.float64]:
        """Each column's time from the beat's mark."""
        return (np.arange(self.beats.shape[1]) - round(BEFORE * self.rate)) / self.rate

    @property
    def mean(self) -> NDArray[np.float64]:
        return np.asarray(self.beats.mean(axis=0))

    def noise(self) -> dict[int, float]:
        """The residual noise in µV RMS of a mean of 1, 2, 4... and all beats, over every separate group of so many."""
        high_pass = butter(4, NOISE_CORNER, "highpass", fs=self.rate, output="sos")
        is_quiet = (self.seconds >= NOISE_SPAN[0]) & (self.seconds <= NOISE_SPAN[1])
        quiet = sosfiltfilt(high_pass, self.beats)[:, is_quiet]
        total = len(quiet)
        noise = {}
        for count in sorted({total, *(2**power for power in range(total.bit_length()))}):
            means = quiet[: total - total % count].reshape(total // count, count, -1).mean(axis=1)
            noise[count] = 1000 * float(np.sqrt(np.mean(means**2)))
        return noise


def average(signal: Signal, r_peaks: NDArray[np.int64], limit: int) -> Average:
    """Aligns the first `limit` beats that lie clear of gaps and of the signal's ends."""
    before, after, slack = (round(seconds * signal.rate) for seconds in (BEFORE, AFTER, _LARGEST_SHIFT))
    rows = []
    for peak in r_peaks[(r_peaks >= before + slack) & (r_peaks + after + slack <= len(signal.millivolts))]:
        row = signal.millivolts[peak - before - slack : peak + after + slack]
        if np.isfinite(row).all():
            rows.append(row)
        if len(rows) == limit:
            break
    if not rows:
        raise HolterError("no whole beat passed selection; try another --lead, or the other --detector")
    beats = aligned(np.array(rows, dtype=np.float64), before, slack, round(_QRS_REACH * signal.rate))
    return Average(beats - beats.mean(axis=1, keepdims=True), signal.rate)


def aligned(rows: NDArray[np.float64], before: int, slack: int, reach: int) -> NDArray[np.float64]:
    """Shifts each row by up to `slack` samples, to where its QRS correlates best with the median QRS."""
    shifted = np.lib.stride_tricks.sliding_window_view(rows, rows.shape[1] - 2 * slack, axis=1)
    qrs = slice(before - reach, before + reach + 1)
    beats = shifted[:, slack]
    for _ in range(_ALIGNMENTS):
        complexes = beats[:, qrs]
        template = np.median(complexes - complexes.mean(axis=1, keepdims=True), axis=0)
        correlation = np.einsum("bsq,q->bs", shifted[:, :, qrs], template - template.mean())
        beats = shifted[np.arange(len(rows)), correlation.argmax(axis=1)]
    return beats


def plot(result: Average, title: str) -> "Figure":
    from microholter.core.figures import BLUE, GREY, INK, new_figure

    figure, (shape, fall) = new_figure(1, 2, size=(11, 4.5), width_ratios=(3, 2))
    milliseconds, total = 1000 * result.seconds, len(result.beats)
    drawn = result.beats[:: -(-total // _BEATS_DRAWN)]
    shape.plot(milliseconds, drawn.T, color=GREY, alpha=0.3, linewidth=0.5)[0].set_label("single beats")
    shape.plot(milliseconds, result.mean, color=INK, linewidth=1.4, label=f"mean of {total}")
    shape.axvspan(*(1000 * edge for edge in NOISE_SPAN), color=BLUE, alpha=0.08, label="noise measured here")
    shape.set(xlabel="ms from the beat's mark", ylabel="mV")
    shape.legend(frameon=False)

    noise = result.noise()
    counts = np.array(list(noise))
    fall.plot(counts, noise[1] / np.sqrt(counts), "--", color=GREY, label="independent noise: 1/√n")
    fall.plot(counts, list(noise.values()), "o-", color=BLUE, label="measured")
    fall.set(xscale="log", xlabel="beats averaged", ylabel=f"noise above {NOISE_CORNER} Hz, µV RMS", ylim=(0, None))
    ticks = [count for count in noise if count == total or count < total / 1.5][:: -1 if total < 1000 else -2]
    fall.set_xticks(ticks, [str(count) for count in ticks])
    fall.minorticks_off()
    fall.legend(frameon=False)
    figure.suptitle(title)
    return figure
