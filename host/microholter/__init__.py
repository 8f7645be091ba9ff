"""Host tools for the microholter ECG recorder. The names here are the public API; docs/library.md describes them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import microholter_sim  # noqa: F401  (it keeps the paths of moved modules importable)

if TYPE_CHECKING:
    from microholter.analysis import Analysis, Episode, analyse
    from microholter.analysis.variability import Variability, variability
    from microholter.analysis.wave_intervals import Intervals, measure_intervals
    from microholter.core.ecg import Annotations, Signal
    from microholter.core.recording import BeatFlag, Recording
    from microholter.decoder import decode, read_recording, read_wearing
    from microholter.device import Device
    from microholter.errors import HolterError
    from microholter.evaluation.scoring import Score, score
    from microholter.inputs import read_signal
    from microholter.simulation import simulate
    from microholter_sim.options import Options

__all__ = [
    "Analysis",
    "Annotations",
    "BeatFlag",
    "Device",
    "Episode",
    "HolterError",
    "Intervals",
    "Options",
    "Recording",
    "Score",
    "Signal",
    "Variability",
    "analyse",
    "decode",
    "measure_intervals",
    "read_recording",
    "read_signal",
    "read_wearing",
    "score",
    "simulate",
    "variability",
]

# Imported on first use, so that `holter --help` does not wait for numpy.
_MODULES = {
    "analysis": ("Analysis", "Episode", "analyse"),
    "analysis.variability": ("Variability", "variability"),
    "analysis.wave_intervals": ("Intervals", "measure_intervals"),
    "decoder": ("decode", "read_recording", "read_wearing"),
    "device": ("Device",),
    "core.ecg": ("Annotations", "Signal"),
    "errors": ("HolterError",),
    "inputs": ("read_signal",),
    "simulation": ("Options", "simulate"),
    "core.recording": ("BeatFlag", "Recording"),
    "evaluation.scoring": ("Score", "score"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
