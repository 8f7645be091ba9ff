"""Template matching: beats are minima of the summed absolute difference from a QRS learnt at the start.

The description gives no numbers. The choices here:
- The input is resampled to 250 Hz, and the template is the median of five complexes of 164 ms.
- Each stretch has its mean removed first, or baseline wander would swamp the difference.
- A minimum counts if it is at most 60 % of what a flat line gives, and no lower one lies within 200 ms.
"""

import numpy as np

from microholter.detectors._template import HALF, RATE, learn
from microholter.detectors._tools import REFRACTORY, Floats, moving_mean, peaks, resample
from microholter.detectors.beats import Beats, no_beats

FACTOR = 0.6
"""The largest difference, as a share of a flat line's."""


def detect(millivolts: Floats, rate: float, factor: float = FACTOR) -> Beats:
    signal = resample(millivolts, rate, RATE)
    template = learn(signal.samples)
    if not template.any():
        return no_beats()
    baseline = moving_mean(signal.samples, len(template))
    padded = np.pad(signal.samples, HALF, mode="edge")
    difference = np.zeros_like(baseline)
    for offset, value in enumerate(template):
        difference += np.abs(padded[offset : offset + len(baseline)] - baseline - value)
    return Beats(signal.original(peaks(-difference, REFRACTORY * RATE, -factor * np.abs(template).sum())))
