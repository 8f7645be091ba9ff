"""Jané 1989, to the letter: one decision rule on the band-passed signal and on its energy, then selection.

It was made to pick like beats for averaging, so it throws ectopic and noisy beats away on purpose.

Departures:
- The filters' delays are removed, and the 4.5 s of learning are searched too.
- The band-passed signal is rectified, so that a QRS of either sign is a peak.
- A peak is the largest within 200 ms, which also gives the 200 ms skip. Its slope is the steepest within 50 ms.
- The description does not say how a peak above N updates it. Here it has weight 1/8, as for S.
- An energy pulse's duration is measured at half its height. Selection's means start as the medians of the first
  eight beats, and follow with weight 1/8.
"""

from collections import deque

import numpy as np
from scipy.signal import peak_widths

from microholter.detectors._tools import (
    REFRACTORY,
    Floats,
    Indices,
    fir,
    lynn_low_pass,
    moving_mean,
    odd,
    peaks,
    windows,
)
from microholter.detectors.beats import Beats, no_beats

FACTOR = 0.25
"""How far the first threshold lies from the noise level towards the signal level."""

_LEARNING = 4.5
_DERIVATIVE = np.array([1, 2, 0, -2, -1]) / 8
_SELECTION_LIMITS = (0.3, 0.3, 0.15)
"""How far the band-passed amplitude, the energy and the duration may be off their means."""


def detect(millivolts: Floats, rate: float, factor: float = FACTOR) -> Beats:
    low_passed = lynn_low_pass(millivolts, round(rate / 60))
    band_passed = low_passed - moving_mean(low_passed, odd(rate))
    energy = moving_mean(fir(band_passed, _DERIVATIVE) ** 2, odd(0.095 * rate))
    beats, pulses = _decide(band_passed, rate, factor), _decide(energy, rate, factor)

    first_in_reach = np.searchsorted(pulses, beats - 0.05 * rate)
    agrees = np.append(pulses, np.inf)[first_in_reach] <= beats + 0.09 * rate
    beats, pulses = beats[agrees], pulses[first_in_reach[agrees]]
    if not len(beats):
        return no_beats()
    durations = peak_widths(energy, pulses, wlen=odd(2 * REFRACTORY * rate))[0]
    return Beats(beats[_select(np.column_stack([np.abs(band_passed[beats]), energy[pulses], durations]))])


def _decide(signal: Floats, rate: float, factor: float) -> Indices:
    candidates = peaks(np.abs(signal), REFRACTORY * rate)
    if not len(candidates):
        return candidates
    reach = round(0.05 * rate)
    heights = np.abs(signal[candidates])
    slopes = np.abs(windows(fir(signal, _DERIVATIVE), candidates - reach, 2 * reach + 1)).max(axis=1)

    learning = candidates < candidates[0] + _LEARNING * rate
    level = float(heights[learning].max())
    noise = float(heights[learning & (heights <= 0.75 * level)].max(initial=0))
    reference_slope = float(slopes[learning].max())
    first_beats = candidates[learning & (heights > noise + factor * (level - noise))]
    intervals = deque([first_beats[1] - first_beats[0] if len(first_beats) > 1 else rate], maxlen=5)

    found: list[int] = []
    times, index = candidates.tolist(), 0
    stretch_start, stretch_index, halved_until = 0, 0, 0
    while index < len(times):
        time, height, slope = times[index], float(heights[index]), float(slopes[index])
        if index > max(stretch_index, halved_until) and time - stretch_start > 1.66 * sum(intervals) / len(intervals):
            index, halved_until = max(stretch_index, halved_until), index
            continue
        is_second_look = index < halved_until
        threshold = (noise + factor * (level - noise)) / (2 if is_second_look else 1)
        index += 1
        if height > threshold and abs(slope - reference_slope) <= 0.3 * reference_slope:
            level += (height - level) / 8
            reference_slope += (slope - reference_slope) / 5
            if found:
                intervals.append(time - found[-1])
            found.append(time)
            stretch_start, stretch_index, halved_until = time, index, 0
        elif height > noise and not is_second_look:
            noise += (height - noise) / 8
    return np.array(found, dtype=np.int64)


def _select(features: Floats) -> list[int]:
    means = np.median(features[:8], axis=0).tolist()
    accepted = []
    for index, values in enumerate(features.tolist()):
        if all(abs(v - mean) < limit * mean for v, mean, limit in zip(values, means, _SELECTION_LIMITS, strict=True)):
            means = [mean + (value - mean) / 8 for value, mean in zip(values, means, strict=True)]
            accepted.append(index)
    return accepted
