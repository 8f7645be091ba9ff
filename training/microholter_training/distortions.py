"""Makes a new patient of each crop of a real one. The real ones are few enough to be learnt by heart."""

import numpy as np
from scipy import fft, ndimage

from microholter.analysis.layers import Floats
from microholter.analysis.waves.network import BEAT, QRS, RATE, VENTRICULAR
from microholter_training.truth import Random, Wave

_SHARE = 0.8
_BANDS_HZ = (0, 1.5, 3, 6, 11, 20, 36, RATE / 2)
_AROUND_BEAT = np.arange(-20, 60)
"""In samples, as are the knots: the QRS's two ends, and the T wave."""
_KNOTS = (-20, -7, 7, 22, 38, 59)
_WIDENING = np.array([-1, 1, 1, 0])


def distorted(random: Random, wave: Wave, truth: Floats) -> Wave:
    """`truth` has a row of SAMPLE_ODDS for each sample. A crop whose waves' bounds are known is left as it is."""
    if np.isfinite(truth[:, QRS]).mean() > 0.15 or random.random() > _SHARE:
        return wave
    if np.isfinite(truth[:, BEAT]).mean() > 0.9:
        wave = _reshaped(random, wave, np.nan_to_num(truth))
    return _filtered(random, wave)


def _reshaped(random: Random, wave: Wave, truth: Floats) -> Wave:
    """Each part of a beat changes its size and breadth: in one way for ventricular beats, in another for the rest."""
    # The heat around each mark sums to about 7.
    marks, is_ventricular = truth[:, BEAT] / 7, ndimage.maximum_filter1d(truth[:, VENTRICULAR], 11)

    def at_each(beats: Floats, knots: Wave) -> Wave:
        profile = np.interp(_AROUND_BEAT, _KNOTS, np.pad(knots, 1))
        return np.convolve(beats, profile)[-_AROUND_BEAT[0] :][: len(wave)]

    kinds, samples = (marks * is_ventricular, marks * (1 - is_ventricular)), np.arange(len(wave))
    gain = sum(at_each(beats, random.normal(0, 0.48, 4)) for beats in kinds)
    shift = sum(at_each(beats, _WIDENING * random.normal(random.normal(0, 1.1), 0.7, 4)) for beats in kinds)
    return np.asarray(np.interp(samples + shift, samples, wave) * np.exp(gain))


def _filtered(random: Random, wave: Wave) -> Wave:
    """Each band gets another gain and phase, and the whole keeps its height."""
    gains = random.normal(0, 0.32, len(_BANDS_HZ))
    phases = np.append(0, random.normal(0, 0.7) + np.cumsum(random.normal(0, 0.27, len(_BANDS_HZ) - 1)))
    response = np.exp(np.interp(fft.rfftfreq(len(wave), 1 / RATE), _BANDS_HZ, gains + 1j * phases))
    result = fft.irfft(fft.rfft(wave) * response)
    return np.asarray(result * np.ptp(wave) / (np.ptp(result) + 1e-6))
