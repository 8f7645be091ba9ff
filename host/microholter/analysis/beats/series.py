"""Small tools for values that come one to a beat."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from microholter.analysis.beats.trace import Indices
from microholter.analysis.layers import Floats

Mask = NDArray[np.bool_]
Values = NDArray[np.floating]
Columns = dict[str, Values]
"""Named features, in the order in which a network takes them."""


def lagged(values: Values, lag: int) -> Values:
    """The value `lag` beats later; the first and the last stand in beyond the ends."""
    return values.take(np.arange(len(values)) + lag, axis=0, mode="clip")


def around(values: Values, before: int, after: int) -> Values:
    """A row for each beat with its neighbours' values, mirrored at the ends."""
    reach = np.arange(-before, len(values) + after) % (2 * len(values))
    return sliding_window_view(values[np.minimum(reach, 2 * len(values) - 1 - reach)], before + after + 1)


def quantiles(values: Values, before: int, after: int, *shares: float) -> list[Values]:
    ordered = np.sort(around(values, before, after), axis=1)
    return [ordered[:, round(share * (before + after))] for share in shares]


def running_median(values: Values, reach: int) -> Values:
    return quantiles(values, reach, reach, 0.5)[0]


def nearby_mean(values: Values, chosen: Mask, count: int, side: int = 0) -> Floats:
    """For each beat, the mean of the `count` chosen beats before it (side -1), after it (1) or both, itself left out.

    Where there are none, it is the mean of all the chosen.
    """
    kept = values[chosen].reshape(np.count_nonzero(chosen), -1)
    total = np.zeros((len(kept) + 1, kept.shape[1]))
    np.cumsum(kept, axis=0, dtype=np.float64, out=total[1:])
    through = np.cumsum(chosen)
    before: Indices = through - chosen
    first = np.maximum(before - count * (side <= 0), 0)
    last = np.minimum(through + count * (side >= 0), len(kept))
    taken = (before - first + last - through)[:, None]
    sums = total[before] - total[first] + total[last] - total[through]
    means: Floats = np.where(taken > 0, sums / np.maximum(taken, 1), total[-1] / len(kept)).astype(np.float32)
    return means.reshape(values.shape)


def or_else(preferred: Mask, fallback: Mask) -> Mask:
    return preferred if preferred.any() else fallback


def log(values: Values, floor: float = 1e-6) -> Values:
    """Differences well under `floor` do not count."""
    logs: Values = np.log(np.maximum(values, 0) + np.float32(floor))
    return logs


def soft(values: Values, knee: float) -> Values:
    """Linear within the knee and logarithmic beyond, so that small changes show and large ones do not swamp them."""
    softened: Values = np.arcsinh(values / np.float32(knee))
    return softened


def dot(these: Values, those: Values) -> Values:
    """Row by row, as are the next two."""
    products: Values = np.einsum("ij,ij->i", these, those)
    return products


def correlation(these: Values, those: Values) -> Values:
    ratios: Values = dot(these, those) / np.sqrt(dot(these, these) * dot(those, those) + np.float32(1e-14))
    return ratios


def distance(these: Values, those: Values) -> Values:
    """On the scale of `shapes.distances`."""
    difference = these - those
    return dot(difference, difference) / (dot(these, these) + dot(those, those) + np.float32(1e-9))


def table(columns: Columns) -> Floats:
    return np.array(list(columns.values()), np.float32).T
