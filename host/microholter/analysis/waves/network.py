"""The network that reads the trace itself, and what it is shown of it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from microholter.analysis.layers import Floats, Layers, Steps, block
from microholter.analysis.resampling import resampled

RATE = 128
STEPS_A_SECOND = 4
STEP = RATE // STEPS_A_SECOND

SAMPLE_ODDS = P, QRS, T, BEAT, VENTRICULAR, EARLY = range(6)
"""For each sample: that it lies in each wave, that it is a beat's mark, and that such a beat is V, or else S."""
STEP_ODDS = NOISE, VF, VENTRICULAR_RHYTHM, AF, FLUTTER, BLOCK = range(6)
"""For each step. A ventricular rhythm is tachycardia, flutter or fibrillation."""
CHANNELS = WAVE, HUM, HEIGHT, BOUND = range(4)

_HIGHEST_HZ = 40
_HUM_SAMPLES = 8
_HEIGHT_SECONDS = 91
_LEAST_HEIGHT_MV = 0.1
_WIDTHS = (32, 48, 64, 64, 80)
_SPACINGS = (1, 2, 4, 8, 3, 1)


def channels_of(millivolts: Floats, rate: int, bound: Floats) -> Floats:
    """A row of CHANNELS in mV for each sample at RATE, of whole seconds, and all 0 where there is no trace.

    They are the trace, what lies above its band, the height of the beats nearby, and each second's error `bound`.
    """
    millivolts = np.pad(millivolts, (0, len(bound) * rate - len(millivolts)), constant_values=np.nan)
    plain = resampled(millivolts, rate, RATE, _HIGHEST_HZ)
    edges = np.arange(len(plain) // _HUM_SAMPLES) * rate * _HUM_SAMPLES // RATE
    swings = np.maximum.reduceat(millivolts, edges) - np.minimum.reduceat(millivolts, edges)
    hum = np.nan_to_num(swings - _swings(plain, _HUM_SAMPLES)).clip(0)
    wave = plain - ndimage.uniform_filter1d(ndimage.uniform_filter1d(plain, RATE + 1), RATE + 1)
    present = np.isfinite(millivolts[np.arange(len(plain)) * rate // RATE])
    heights = _heights(wave - ndimage.uniform_filter1d(wave, RATE // 4 + 1), present[RATE // 2 :: RATE])
    columns = wave, np.repeat(hum, _HUM_SAMPLES), np.repeat(heights, RATE), np.repeat(bound, RATE)
    channels: Floats = np.stack(columns, axis=1, dtype=np.float32) * present[:, None]
    return channels


def features_of(channels: Floats) -> Floats:
    """Mostly against the beats' height, so that gain counts for little."""
    wave, hum, height, bound = np.moveaxis(channels, -1, 0)
    present = height > 0
    height = np.where(present, height, np.float32(1))
    columns = np.arcsinh(8 * wave / height), np.log1p(8 * hum / height), np.log(height) / 2, np.sqrt(4 * bound / height)
    return np.stack([*columns, present], axis=-1, dtype=np.float32)


def wave_odds(layers: Layers, features: Steps) -> tuple[Steps, Steps]:
    """SAMPLE_ODDS and STEP_ODDS, as log-odds. It is a U-Net, and sees about 6 s either way."""
    count = len(features)

    def regrouped(steps: Steps, channels: int) -> Steps:
        return steps.reshape(count, -1, channels)

    steps, passed = features, []
    for level, width in enumerate(_WIDTHS):
        taps = 3 if level else 5
        steps = layers.mixed(f"down{level}", regrouped(steps, 2 * steps.shape[-1]), width, 1 if level else taps)
        steps = block(layers, f"before{level}", steps, taps)
        passed.append(steps)
    for index, spacing in enumerate(_SPACINGS):
        steps = block(layers, f"rhythm{index}", steps, spacing=spacing)
    slow = layers.mixed("steps", steps, len(STEP_ODDS))
    for level, width in reversed(list(enumerate(_WIDTHS[:-1]))):
        steps = passed[level] + regrouped(layers.mixed(f"up{level}", steps, 2 * width), width)
        steps = block(layers, f"after{level}", steps, 3 if level else 5)
    return regrouped(layers.mixed("samples", steps, 2 * len(SAMPLE_ODDS)), len(SAMPLE_ODDS)), slow


def _swings(values: Floats, samples: int) -> Floats:
    edges = np.arange(0, len(values), samples)
    swings: Floats = np.maximum.reduceat(values, edges) - np.minimum.reduceat(values, edges)
    return swings


def _heights(sharp: Floats, present: NDArray[np.bool_]) -> Floats:
    """For each second. The median is long enough to hold through a pause or a burst of noise."""
    known = np.flatnonzero(present)
    if not len(known):
        return np.full(len(present), _LEAST_HEIGHT_MV, np.float32)
    tallest = ndimage.maximum_filter1d(_swings(sharp, RATE)[known], 2)
    typical = np.median(
        sliding_window_view(np.pad(tallest, _HEIGHT_SECONDS // 2, "symmetric"), _HEIGHT_SECONDS),
        axis=1,
    )
    return np.asarray(np.interp(np.arange(len(present)), known, typical).clip(_LEAST_HEIGHT_MV), np.float32)
