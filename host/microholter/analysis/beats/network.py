"""The network that judges each beat, knowing those around it and those of its shape."""

from typing import Any

from microholter.analysis.layers import Layers, Steps, block

BEAT_ODDS = VENTRICULAR, SUPRAVENTRICULAR, ARTEFACT = range(3)
"""The first is given that it is a beat, and the second that it is not ventricular."""

PANEL = ("beats0", "beats1", "beats2")
"""Fits from different seeds, whose odds are averaged: one alone may misjudge a whole patient by chance."""

_WIDTH = 64
_ROUNDS = ((1,), (1, 2), (4, 8, 16, 1))
"""The spacings of the layers over neighbours. Between the rounds, beats of one shape hear from each other."""


def beat_network(layers: Layers, measures: Steps, clusters: Any) -> Steps:
    steps = block(layers, "alone", layers.mixed("entry", measures, _WIDTH), taps=1)
    for turn, spacings in enumerate(_ROUNDS):
        if turn:
            steps = steps + layers.mixed(f"kin{turn}.out", layers.pooled(layers.rectified(steps), clusters), _WIDTH)
        for index, spacing in enumerate(spacings):
            steps = block(layers, f"near{turn}{index}", steps, spacing=spacing)
    return layers.mixed("exit", steps, len(BEAT_ODDS))
