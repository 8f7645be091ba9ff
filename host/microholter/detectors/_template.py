"""The QRS template that both template methods learn."""

import numpy as np

from microholter.detectors._tools import Floats, deflection, fir, maxima, windows

RATE = 250
HALF = 20
"""Samples on each side of the template's peak."""

_BLOCK = 2 * RATE
_BLOCKS = 5


def learn(signal: Floats) -> Floats:
    """The median of the steepest complex in each 2 s of the first 10 s that are not flat, with its mean removed."""
    steepness = np.abs(fir(signal, [1, 1, 0, -1, -1]))
    first = int((steepness > 1e-6).argmax())
    blocks = np.arange(first, len(signal), _BLOCK)[:_BLOCKS]
    centres = maxima(deflection(signal, RATE), maxima(steepness, blocks, _BLOCK) - HALF, 2 * HALF + 1)
    complexes = windows(signal, centres - HALF, 2 * HALF + 1)
    template: Floats = np.median(complexes - complexes.mean(axis=1, keepdims=True), axis=0)
    return template - float(template.mean())
