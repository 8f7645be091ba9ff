"""From the network's odds to the onset, peak and end of each wave, and to the beats' marks."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from microholter.analysis.layers import Floats, probability
from microholter.analysis.waves.network import BEAT, EARLY, QRS, RATE, VENTRICULAR, P, T
from microholter.core.ecg import runs

Places = NDArray[np.float64]
"""At the network's rate, and between its samples."""

CUES = SURENESS, V_ODDS, S_ODDS, QRS_SECONDS, P_SECONDS, P_ODDS, P_LEAD, T_SECONDS = range(8)
"""What the network says of a beat: how sure it is of it, from 0 to 1; the odds of its class; and its waves."""
POSSIBLE_BEAT = 0.3
"""The sureness from which a mark cannot be ignored."""

_SHORTEST_SECONDS = {P: 0.035, QRS: 0.03, T: 0.05}
_PLAIN_ODDS = {P: 0.7, QRS: 0, T: 0}
_BRIDGED_SAMPLES = {P: 3, QRS: 3, T: 13}
"""The odds of a slow T wave may dip in its middle."""
_APART_SECONDS = 0.17
_FAINTEST_BEAT = 0.03


def bounds_of(odds: Floats, wave: Floats, kind: int) -> Places:
    """A row of onset, peak and end for each wave of a kind. A bound is where the odds cross even."""
    own = odds[:, kind]
    inside = ndimage.binary_closing(own > 0, np.ones(_BRIDGED_SAMPLES[kind]))
    spans = runs(inside)
    first, stop = spans[np.diff(spans)[:, 0] >= _SHORTEST_SECONDS[kind] * RATE].T
    is_plain = np.maximum.reduceat(own, np.column_stack([first, stop]).ravel())[::2] > _PLAIN_ODDS[kind]
    first, stop = first[is_plain], stop[is_plain]
    onsets = first - _crossing(own[first], own[first - 1])
    ends = stop - 1 + _crossing(own[stop - 1], own[stop])
    # The peak is the furthest from the line that joins the bounds.
    shares = np.linspace(0, 1, 33)
    places = onsets[:, None] + shares * (ends - onsets)[:, None]
    values = np.interp(places, np.arange(len(wave)), wave)
    away = np.abs(values - values[:, :1] * (1 - shares) - values[:, -1:] * shares)
    return np.column_stack([onsets, places[np.arange(len(places)), away.argmax(1)], ends])


def _crossing(inside: Floats, outside: Floats) -> Floats:
    """The share of a sample. The odds of a wave that the recording's edge cuts do not cross at all."""
    inside = inside.clip(1e-6)
    shares: Floats = inside / (inside - outside.clip(None, 0))
    return shares


def has_qrs(cues: Floats) -> NDArray[np.bool_]:
    """A spike or a pacemaker's pulse has none."""
    return cues[:, QRS_SECONDS] >= _SHORTEST_SECONDS[QRS]


def beats_of(odds: Floats) -> tuple[Places, Floats]:
    """Whatever may be a beat, with a row of CUES. Its mark is the centre of the odds, which like beats share."""
    heat = probability(odds[:, BEAT])
    smooth = ndimage.uniform_filter1d(heat, 5)
    tops = smooth == ndimage.maximum_filter1d(smooth, 2 * round(_APART_SECONDS * RATE) + 1)
    peaks = np.flatnonzero(tops & (smooth > _FAINTEST_BEAT))
    peaks = peaks[np.diff(peaks, prepend=-RATE) > _APART_SECONDS * RATE]

    def around(values: Floats, first: float, last: float) -> Floats:
        return values.take(peaks[:, None] + np.arange(round(first * RATE), round(last * RATE) + 1), mode="clip")

    def centre(rows: Floats) -> Floats:
        return np.asarray(rows @ np.linspace(-0.5, 0.5, rows.shape[1]) / (rows.sum(1) + 1e-3), np.float32)

    near = around(heat, -0.08, 0.08)
    before = around(odds[:, P], -0.34, -0.04)
    cues = [
        (near.sum(1) / (0.05 * RATE)).clip(0, 1),
        *((near * around(odds[:, kind], -0.08, 0.08)).sum(1) / near.sum(1) for kind in (VENTRICULAR, EARLY)),
        probability(around(odds[:, QRS], -0.14, 0.14)).sum(1) / RATE,
        probability(before).sum(1) / RATE,
        before.max(1),
        centre(probability(before)),
        probability(around(odds[:, T], 0.05, 0.45)).sum(1) / RATE,
    ]
    return peaks + centre(near) * (near.shape[1] - 1), np.stack(cues, axis=1, dtype=np.float32)
