"""What `holter check` makes of a few seconds of signal. The firmware's hookup.py judges by the same limits."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from microholter.core.ecg import MISSING
from microholter.core.recording import Recording

LEAST_HEIGHT_MV = 0.4
MOST_HUM_UV = 50
MOST_NOISE_UV = 50
MOST_DRIFT_MV = 1.5

_SETTLE_SECONDS = 1
_LEAST_SECONDS = 3
_PULSES = (25, 240)
_QRS_SECONDS = 0.08
_SMOOTHING_SECONDS = 0.03
_NOISE_SCALE = 1.15  # what smoothing and picking quiet stretches take from white noise
_DEEPER = 1.5
_MOST_CLIPPED = 0.1
# In ADC codes. An amplifier stops short of the ADC's range, so a flat top far from the middle counts too.
_MIDDLE, _AT_RAIL, _FAR_OUT, _FLAT = 2048, 1920, 1400, 12

Samples = NDArray[np.float64]


@dataclass(frozen=True)
class Finding:
    topic: str
    """`leads`, `pulse`, `height`, `polarity`, `clipping`, `hum`, `noise` or `drift`."""
    found: str
    value: float
    """The figure in `found`, in the unit that it has there."""
    remedy: str = ""
    """What to change; empty if all is well."""


def judge(recording: Recording, settings: Mapping[str, object]) -> list[Finding]:
    """Leaves out what cannot be measured: all the rest if the leads are off, and the beats' shape if there are none."""
    rate = recording.rate
    leads = _leads(recording)
    signal = recording.millivolts().astype(np.float64)
    signal[: _SETTLE_SECONDS * rate] = np.nan
    seconds = [start for start in range(0, len(signal) - rate + 1, rate) if _is_whole(signal, start, start + rate)]
    if len(seconds) < _LEAST_SECONDS:
        lost = Finding("pulse", "too little signal arrived to tell", 0, "Check the cable and run this again.")
        return [leads] if leads.remedy else [leads, lost]

    reach = round(_QRS_SECONDS * rate)
    beats = [int(beat) for beat in recording.beats if _is_whole(signal, beat - 3 * reach, beat + reach + 1)]
    hum, clean = _hum(signal, seconds, rate, settings["mains"])
    pulse = _pulse(recording, str(settings["adc_pin"]))
    findings = [leads, pulse]
    if beats and not pulse.remedy:
        typical = np.median([_beat(clean, beat, reach) for beat in beats], axis=0)
        findings += [_height(typical), _polarity(typical, bool(settings["invert"]))]
    codes = recording.codes
    around = [codes[beat - reach : beat + reach + 1] for beat in beats] or [codes[at : at + rate] for at in seconds]
    findings.append(_clipping(around, rate, "beats" if beats else "seconds", is_exact(recording)))
    return [*findings, hum, _noise(clean, seconds, rate), _drift(clean, seconds, rate)]


def is_exact(recording: Recording) -> bool:
    return not recording.bounds or recording.error_bound == 0


def _is_whole(signal: Samples, start: int, stop: int) -> bool:
    return start >= 0 and stop <= len(signal) and not np.isnan(signal[start:stop]).any()


def _beat(signal: Samples, at: int, reach: int) -> Samples:
    level = float(np.median(signal[at - 3 * reach : at - reach]))
    return signal[at - reach : at + reach + 1] - level


def _leads(recording: Recording) -> Finding:
    off = sum(gap.stop - gap.start for gap in recording.gaps if gap.cause == "lead-off") / recording.rate
    if not off:
        return Finding("leads", "on", 0)
    if off > recording.duration - _LEAST_SECONDS:
        remedy = "Stick on all three electrodes, clip a lead to each, and push the plug fully into the module."
        return Finding("leads", f"off for {off:.1f} s", off, remedy)
    return Finding("leads", f"loose: off for {off:.1f} s", off, "Press each electrode down, and tape its lead.")


def _pulse(recording: Recording, pin: str) -> Finding:
    sampled = np.count_nonzero(recording.codes != MISSING) / recording.rate
    if 60 * len(recording.beats) / sampled < _PULSES[0]:
        remedy = f"Check that the module has power, that its OUTPUT goes to pin {pin}, and where the electrodes are."
        return Finding("pulse", "no steady heartbeat was found", 0, remedy)
    bpm = 60 * recording.rate / float(np.median(np.diff(recording.beats))) if len(recording.beats) > 1 else 0
    remedy = "That is more likely noise than a heart; mend the rest first." if bpm > _PULSES[1] else ""
    return Finding("pulse", f"{bpm:.0f} bpm", bpm, remedy)


def _height(beat: Samples) -> Finding:
    height = float(np.ptp(beat))
    remedy = "Move the electrodes further apart along the heart's axis: right collarbone to lowest left rib."
    return Finding("height", f"{height:.2f} mV", height, remedy if height < LEAST_HEIGHT_MV else "")


def _polarity(beat: Samples, inverted: bool) -> Finding:
    if -beat.min() <= _DEEPER * beat.max():
        return Finding("polarity", "upright", 1)
    remedy = (
        f"Swap the RA and LA leads, or run 'holter settings invert={str(not inverted).lower()}'. "
        "If they are placed rightly, this heart points that way, and it will record well as it is."
    )
    return Finding("polarity", "upside down", -1, remedy)


def _clipping(stretches: list[NDArray[np.int16]], rate: int, noun: str, exact: bool) -> Finding:
    step = max(1, rate // 250)
    flat_steps = 2 if exact else 3  # compression itself may level the top three samples of a round peak

    def is_clipped(codes: NDArray[np.int16]) -> bool:
        out = np.abs(codes[::step] - _MIDDLE)
        level = np.abs(np.diff(codes[::step])) <= _FLAT
        flat = np.convolve(level, np.ones(flat_steps), "valid") == flat_steps
        return bool((out >= _AT_RAIL).any() or (flat & (out[1 : len(flat) + 1] > _FAR_OUT)).any())

    share = float(np.mean([is_clipped(codes) for codes in stretches]))
    found = f"{100 * share:.0f} % of the {noun} reach the amplifier's limit" if share else "none"
    remedy = "Move the electrodes closer together, or use a front end with less gain and set 'gain' to match."
    if noun != "beats":
        remedy = "The output is stuck at a supply rail: check the module's wiring and the RL electrode."
    return Finding("clipping", found, 100 * share, remedy if share > _MOST_CLIPPED else "")


def _hum(signal: Samples, seconds: list[int], rate: int, mains: object) -> tuple[Finding, Samples]:
    """Also gives the signal without it. A second at a time, since the mains strays from its frequency."""
    clean = signal.copy()
    amplitudes = {}
    for hertz in 50, 60:
        turn = np.exp(2j * np.pi * hertz * np.arange(rate) / rate)
        phasors = [2 * np.mean(signal[start : start + rate] * turn.conj()) for start in seconds]
        for start, phasor in zip(seconds, phasors, strict=True):
            clean[start : start + rate] -= (phasor * turn).real
        amplitudes[hertz] = 1000 * float(np.median(np.abs(phasors)))
    strongest = max(amplitudes, key=amplitudes.__getitem__)
    if amplitudes[strongest] <= MOST_HUM_UV:
        hertz = 60 if mains == 60 else 50
        return Finding("hum", f"{amplitudes[hertz]:.0f} µV at {hertz} Hz", amplitudes[hertz]), clean
    remedy = "Check the RL electrode, twist the leads together, and move away from chargers and mains cables."
    if strongest != mains:
        remedy += f" Run 'holter settings mains={strongest}' too, so that the LED's check knows this hum."
    found = f"{amplitudes[strongest]:.0f} µV at {strongest} Hz"
    return Finding("hum", found, amplitudes[strongest], remedy), clean


def _noise(signal: Samples, seconds: list[int], rate: int) -> Finding:
    width = round(_SMOOTHING_SECONDS * rate) | 1
    rough = [
        signal[start + width // 2 : start + rate - width // 2]
        - np.convolve(signal[start : start + rate], np.ones(width) / width, "valid")
        for start in seconds
    ]
    # The quietest tenths of each second lie between the beats.
    levels = [np.quantile([np.std(part) for part in np.array_split(second, 10)], 0.3) for second in rough]
    noise = 1000 * float(np.median(levels)) * _NOISE_SCALE
    remedy = "Sit still and relax. Put fresh electrodes on clean skin, over bone and not over muscle."
    return Finding("noise", f"{noise:.0f} µV RMS", noise, remedy if noise > MOST_NOISE_UV else "")


def _drift(signal: Samples, seconds: list[int], rate: int) -> Finding:
    drift = float(np.ptp([np.median(signal[start : start + rate]) for start in seconds]))
    remedy = "Tape the leads down, and give new electrodes a few minutes to settle."
    return Finding("drift", f"{drift:.2f} mV", drift, remedy if drift > MOST_DRIFT_MV else "")
