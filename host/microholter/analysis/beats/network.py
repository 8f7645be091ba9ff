"""Judges each beat: by networks that know those around it and those of its shape, and by a plain weighted sum."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.layers import Floats, Layers, Steps, block, weights

BEAT_ODDS = VENTRICULAR, SUPRAVENTRICULAR, ARTEFACT = range(3)
"""The first is given that it is a beat, and the second that it is not ventricular."""

PANEL = ("beats0", "beats1", "beats2")
"""Fits from different seeds, whose odds are averaged: one alone may misjudge a whole patient by chance."""

_PLAIN_SAY = 0.85
"""On whether a beat is V. The networks learn the few patients' shapes by heart, which a sum cannot."""
_WIDTH = 64
_ROUNDS = ((1,), (1, 2), (4, 8, 16, 1))
"""The spacings of the layers over neighbours. Between the rounds, beats of one shape hear from each other."""


def beat_odds(measures: Floats, clusters: NDArray[np.intp], models: Path) -> Floats:
    """A row of BEAT_ODDS for each beat of a section."""
    panel = np.mean([beat_network(weights(name, models), measures[None], clusters[None]) for name in PANEL], axis=0)
    odds: Floats = panel[0]
    # Amid its like, a beat is known by its rhythm, which only the networks follow.
    stands_out = (np.diff(clusters, prepend=clusters[0]) != 0) | (np.diff(clusters, append=clusters[-1]) != 0)
    plain = plain_sum(weights("plain", models), measures[None])[0, :, VENTRICULAR]
    odds[:, VENTRICULAR] += _PLAIN_SAY * stands_out * (plain - odds[:, VENTRICULAR])
    return odds


def plain_sum(layers: Layers, measures: Steps) -> Steps:
    """It is fitted for all of BEAT_ODDS, but beats the networks only on V."""
    return layers.mixed("entry", measures, len(BEAT_ODDS))


def beat_network(layers: Layers, measures: Steps, clusters: Any) -> Steps:
    steps = block(layers, "alone", layers.mixed("entry", measures, _WIDTH), taps=1)
    for turn, spacings in enumerate(_ROUNDS):
        if turn:
            steps = steps + layers.mixed(f"kin{turn}.out", layers.pooled(layers.rectified(steps), clusters), _WIDTH)
        for index, spacing in enumerate(spacings):
            steps = block(layers, f"near{turn}{index}", steps, spacing=spacing)
    return layers.mixed("exit", steps, len(BEAT_ODDS))
