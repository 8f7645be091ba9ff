"""The last check of every input: does what was read look like an ECG? It warns, and never refuses."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.core.ecg import Signal
from microholter.core.recording import Recording

_USUAL_RATES = (64, 10_000)
_POSSIBLE_PULSES = (25, 250)
_TALLEST_MV = 7.0
_WINDOWS = 12
_WINDOW_SECONDS = 12
_SHORTEST_SECONDS = 2
_FAINTEST_QRS_MV = 0.015
# In noise, the third tallest peak of the envelope is about 4 times its floor.
_LEAST_CONTRAST = 5
# Beats that are too quick or too slow to be seen show up when the rate is taken to be wrong by these factors.
_RATE_ERRORS = (4, 16, 64, 1 / 4)
# The QRS band's height over that of the slower waves: 0.1 to 0.2 in a pulse wave, and 0.3 in a very wide QRS.
_LEAST_SHARPNESS = 0.24
_QRS_BAND, _SLOW_BAND = (7, 28), (1.5, 7)
_ENVELOPE_RATE = 100
_CHUNK = 1 << 20


class _Doubt(NamedTuple):
    cause: str
    remedy: str
    is_of_one_place: bool = False


class _Trace(NamedTuple):
    millivolts: Callable[[int, int], NDArray[np.float32]]
    length: int

    def windows(self, size: int, count: int) -> list[NDArray[np.float64]]:
        """Stretches from all over it, with their holes bridged. Those that are mostly hole are passed over."""
        size, found = min(size, self.length), []
        for start in np.linspace(0, self.length - size, min(count, -(-self.length // size))).astype(int).tolist():
            window = self.millivolts(start, start + size)
            present = np.flatnonzero(np.isfinite(window))
            if 4 * len(present) > size:
                found.append(np.interp(np.arange(size), present, window[present]))
        return found


def checked(signal: Signal) -> Signal:
    """The signal with its `doubt`, and a warning at the end of its note that names the flags to try."""
    doubts = list(_doubts_of_input(signal.millivolts, signal.rate))
    return replace(signal, note="; ".join(filter(None, [signal.note, _warning(doubts)])), doubt=_sentence(doubts))


def warning_for(signal: Signal) -> str:
    return _warning(list(_doubts_of_input(signal.millivolts, signal.rate)))


def doubt_about(recording: Recording) -> str:
    """A sentence to put before any finding, if the trace does not look like an ECG. Little of it is decoded."""
    trace, rate = _Trace(recording.millivolts, recording.length), recording.rate
    if trace.length < _SHORTEST_SECONDS * rate:
        return ""
    # A trace that is nearly all gaps gives nothing to judge by.
    windows = trace.windows(_WINDOW_SECONDS * rate, _WINDOWS)
    return _sentence(list(_doubts_of_beats(trace, windows, rate, recording.error_bound == 0))) if windows else ""


def _warning(doubts: list[_Doubt]) -> str:
    listing = "; ".join(f"{doubt.cause} ({doubt.remedy})" for doubt in doubts)
    return listing and f"WARNING: read this way, it does not look like an ECG: {listing}"


def _sentence(doubts: list[_Doubt]) -> str:
    causes = "; ".join(doubt.cause for doubt in doubts)
    if doubts and all(doubt.is_of_one_place for doubt in doubts):
        return f"Part of this does not look like an ECG: {causes}."
    return causes and f"This does not look like an ECG, so its findings may mean nothing: {causes}."


def _doubts_of_input(millivolts: NDArray[np.float32], rate: float) -> Iterator[_Doubt]:
    trace = _Trace(lambda start, stop: millivolts[start:stop], len(millivolts))
    if not _USUAL_RATES[0] <= rate <= _USUAL_RATES[1]:
        yield _Doubt(f"{rate:g} Hz is at the edge of the range", "check the unit of its times, or give --fs")
    if trace.length < _SHORTEST_SECONDS * rate:
        yield _Doubt(f"it lasts only {trace.length / rate:.2g} s", "check the file, and --fs")
        return
    yield from _doubts_of_beats(trace, trace.windows(round(_WINDOW_SECONDS * rate), _WINDOWS), rate)
    heights = [float(np.ptp(window)) for window in trace.windows(round(_SHORTEST_SECONDS * rate), 50)]
    height = float(np.quantile(heights, 0.5, method="lower")) if heights else 0.0
    if height > _TALLEST_MV:
        yield _Doubt(f"it is {height:.3g} mV high, where an ECG has 0.5 to 5", "--units or --gain sets the scale")
    elif leap := _largest_leap(millivolts, max(8 * height, 10)):
        yield _Doubt(
            f"it leaps by {leap[1]:,.0f} mV between two samples at {leap[0] / rate:.3f} s",
            "delete a row that is no sample, or check --lead and --units",
            is_of_one_place=True,
        )


def _doubts_of_beats(
    trace: _Trace, windows: list[NDArray[np.float64]], rate: float, is_exact: bool = True
) -> Iterator[_Doubt]:
    pulse = _usual_pulse(windows, rate)
    if pulse is None:
        others = (_pulse_if_wrong(trace, rate, error) for error in _RATE_ERRORS)
        pulse = next((other for other in others if other and not _is_possible(other)), None)
    # Compression leaves a corner in hum now and then, which is no slow pulse.
    if pulse is None or (not is_exact and pulse < _POSSIBLE_PULSES[0]):
        remedy = "--lead picks another signal, --fs sets the rate, --units or --gain the scale"
        yield _Doubt("no heartbeats stand out", remedy)
    elif not _is_possible(pulse):
        yield _Doubt(f"its pulse would be {pulse:,.0f} a minute", "check the rate; --fs sets it")
    elif _is_smooth(windows, rate):
        cause = "its beats are too smooth for QRS complexes, as in a finger's pulse wave"
        yield _Doubt(cause, "--lead picks another signal, --fs sets the rate")


def _is_possible(pulse: float) -> bool:
    return _POSSIBLE_PULSES[0] <= pulse <= _POSSIBLE_PULSES[1]


def _pulse_if_wrong(trace: _Trace, rate: float, error: float) -> float | None:
    taken = rate / error
    if taken < 40 or trace.length < _SHORTEST_SECONDS * taken:
        return None
    pulse = _usual_pulse(trace.windows(round(_WINDOW_SECONDS * taken), _WINDOWS), taken)
    return pulse and pulse * error


def _usual_pulse(windows: list[NDArray[np.float64]], rate: float) -> float | None:
    pulses = [pulse for window in windows if (pulse := _pulse(window, rate))]
    return float(np.median(pulses)) if pulses else None


def _pulse(window: NDArray[np.float64], rate: float) -> float | None:
    """Beats a minute, from the peaks of the envelope of the QRS band. The detectors are too slow for every read."""
    envelope = _envelope(window, rate, *_QRS_BAND)
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(envelope, 12), 25).max(axis=1)
    peaks = np.flatnonzero(envelope == nearby)
    least_beats = 3 if len(window) > 6 * rate else 2
    if len(peaks) < least_beats:
        return None
    tall = np.sort(envelope[peaks])[-least_beats]
    if tall < max(_FAINTEST_QRS_MV, _LEAST_CONTRAST * np.quantile(envelope, 0.3)):
        return None
    return float(60 * _ENVELOPE_RATE / np.median(np.diff(peaks[envelope[peaks] > 0.5 * tall])))


def _is_smooth(windows: list[NDArray[np.float64]], rate: float) -> bool:
    """A quarter of the stretches with sharp beats is enough for an ECG, whose others may hold a wide rhythm."""
    sharpness = [_sharpness(window, rate) for window in windows if np.ptp(window) > _FAINTEST_QRS_MV]
    return bool(sharpness and np.quantile(sharpness, 0.75) < _LEAST_SHARPNESS)


def _sharpness(window: NDArray[np.float64], rate: float) -> float:
    quick, slow = (float(np.quantile(_envelope(window, rate, *band), 0.95)) for band in (_QRS_BAND, _SLOW_BAND))
    return quick / max(slow, 1e-9)


def _envelope(window: NDArray[np.float64], rate: float, lowest: float, highest: float) -> NDArray[np.float64]:
    hertz = np.fft.rfftfreq(len(window), 1 / rate)
    band = np.exp(-((hertz / highest) ** 4)) * (1 - np.exp(-((hertz / lowest) ** 4)))
    spectrum = np.fft.rfft(window - np.linspace(window[0], window[-1], len(window))) * band
    points = round(_ENVELOPE_RATE * len(window) / rate)
    envelope: NDArray[np.float64] = np.abs(np.fft.ifft(spectrum, points))[10:-10] * 2 * points / len(window)
    return envelope


def _largest_leap(millivolts: NDArray[np.float32], least: float) -> tuple[int, float] | None:
    """The place and size of the largest step from one sample to the next, if it is above `least`."""
    found = None
    for start in range(0, len(millivolts) - 1, _CHUNK):
        steps = np.abs(np.diff(millivolts[start : start + _CHUNK + 1]))
        if (largest := float(np.fmax.reduce(steps))) > least:
            least, found = largest, (start + int(np.nanargmax(steps)), largest)
    return found
