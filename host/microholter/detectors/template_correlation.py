"""Template matching: beats are maxima of the normalised cross-correlation with a QRS learnt at the start.

The description gives no numbers. The choices here:
- The input is resampled to 250 Hz, and the template is the median of five complexes of 164 ms.
- A maximum counts if the correlation is at least 0.85 and no higher one lies within 200 ms.
- The correlation is blind to size, so a stretch with under a fifth of the template's is passed over.
"""

import numpy as np

from microholter.detectors._template import RATE, learn
from microholter.detectors._tools import REFRACTORY, Floats, fir, moving_mean, peaks, resample
from microholter.detectors.beats import Beats, no_beats

FACTOR = 0.85
"""The least correlation."""

_LEAST_SIZE = 0.2


def detect(millivolts: Floats, rate: float, factor: float = FACTOR) -> Beats:
    signal = resample(millivolts, rate, RATE)
    template = learn(signal.samples)
    if not template.any():
        return no_beats()
    length = len(template)
    covariance = fir(signal.samples, template[::-1]) / length
    variance = moving_mean(signal.samples**2, length) - moving_mean(signal.samples, length) ** 2
    is_large = variance > _LEAST_SIZE**2 * template.var()
    correlation = np.zeros_like(covariance)
    correlation[is_large] = covariance[is_large] / np.sqrt(variance[is_large] * template.var())
    return Beats(signal.original(peaks(correlation, REFRACTORY * RATE, factor)))
