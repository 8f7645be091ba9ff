"""What the networks are built of. Each is written once against `Layers`: numpy runs it here, and PyTorch fits it."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Steps = Any
"""An array or a tensor of sequences by steps by channels."""

MODEL_FOLDER = Path(__file__).with_name("models")


class Layers(Protocol):
    def mixed(self, name: str, steps: Steps, channels: int, taps: int = 1, spacing: int = 1) -> Steps:
        """A convolution over `taps` steps that lie `spacing` apart."""

    def rectified(self, steps: Steps) -> Steps: ...

    def pooled(self, steps: Steps, groups: Any) -> Steps:
        """For each step, the mean of the steps in its group."""


def block(layers: Layers, name: str, steps: Steps, taps: int = 3, spacing: int = 1) -> Steps:
    """Adds to each step what the layer makes of it and its neighbours."""
    channels = steps.shape[-1]
    seen = layers.rectified(layers.mixed(f"{name}.in", steps, channels, taps, spacing))
    return steps + layers.mixed(f"{name}.out", seen, channels)


class Weights:
    """Fitted layers, for one sequence at a time."""

    def __init__(self, arrays: Mapping[str, NDArray[np.floating]]) -> None:
        self._arrays = {name: np.ascontiguousarray(array.T, np.float32) for name, array in arrays.items()}

    def mixed(self, name: str, steps: Floats, channels: int, taps: int = 1, spacing: int = 1) -> Floats:
        rows, kernel = steps[0], self._arrays[name].reshape(taps, -1, channels)
        result: Floats = rows @ kernel[taps // 2]
        result += self._arrays[f"{name}.bias"]
        for tap in range(1, taps // 2 + 1):
            result[tap * spacing :] += rows[: -tap * spacing] @ kernel[taps // 2 - tap]
            result[: -tap * spacing] += rows[tap * spacing :] @ kernel[taps // 2 + tap]
        return result[None]

    def rectified(self, steps: Floats) -> Floats:
        return np.maximum(steps, 0)

    def pooled(self, steps: Floats, groups: NDArray[np.intp]) -> Floats:
        return group_means(steps[0], groups[0])[groups]


@cache
def weights(name: str, folder: Path = MODEL_FOLDER) -> Weights:
    with np.load(folder / f"{name}.npz", allow_pickle=False) as arrays:
        return Weights(arrays)


def group_means(values: NDArray[np.floating], groups: NDArray[np.intp]) -> Floats:
    """A row for each group. They are numbered from 0, with none unused."""
    sizes = np.bincount(groups)
    sums = np.add.reduceat(values[np.argsort(groups, kind="stable")], np.cumsum(sizes) - sizes, axis=0)
    means: Floats = (sums.T / sizes).T.astype(np.float32)
    return means


def probability(odds: NDArray[np.floating]) -> Floats:
    """From log-odds."""
    return np.asarray(0.5 + 0.5 * np.tanh(odds / 2), np.float32)
