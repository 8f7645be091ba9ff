"""Measures of a QRS's size and breadth. None needs its ends to be found, and none changes with polarity."""

import numpy as np

from microholter.analysis.beats.series import Columns, Values, dot, log
from microholter.analysis.beats.trace import span
from microholter.analysis.layers import Floats

FORM = span(-120, 140, 1)


def forms(waves: Floats) -> Columns:
    """From windows of FORM. All but `one-sided` are logarithms."""
    slopes = np.diff(waves, axis=1)
    bends, steepness = np.diff(slopes, axis=1), np.abs(slopes)
    raised = waves - waves[:, :4].mean(1, keepdims=True) / 2
    height, steepest = np.ptp(waves, axis=1) + 1e-4, steepness.max(1) + 1e-6
    energy, area = dot(slopes, slopes) + 1e-9, np.abs(raised).sum(1) + 1e-6
    done = np.cumsum(slopes * slopes, axis=1) / energy[:, None]

    def time_between(first_share: float, last_share: float) -> Values:
        return log(np.count_nonzero((done >= first_share) & (done < last_share), axis=1).astype(np.float32), 2)

    return {
        "height": log(height),
        "steepest": log(steepest / height, 0.01),
        "sharpness": log(energy / (dot(raised, raised) + 1e-9), 1e-3) / 2,
        "bend": log(dot(bends, bends) / energy, 1e-3) / 2,
        "core": time_between(0.1, 0.9),
        "whole": time_between(0.03, 0.97),
        "rise": time_between(0.04, 0.5),
        "area": log(area / height, 0.1),
        "path": log(steepness.sum(1) / height, 0.1),
        "moving": log(np.minimum(4 * steepness / steepest[:, None], 1).sum(1), 1),
        "one-sided": np.abs(raised.sum(1)) / area,
    }
