"""Other libraries' detectors, at their default settings."""

import warnings
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.detectors.beats import Beats
from microholter.errors import HolterError

_PEERS: dict[str, tuple[str, Callable[[Any, NDArray[np.float64], float], Any]]] = {
    "xqrs": ("wfdb.processing", lambda library, signal, rate: library.xqrs_detect(signal, rate, verbose=False)),
    "sleepecg": ("sleepecg", lambda library, signal, rate: library.detect_heartbeats(signal, rate)),
    "neurokit2": (
        "neurokit2",
        lambda library, signal, rate: library.ecg_findpeaks(library.ecg_clean(signal, rate), rate)["ECG_R_Peaks"],
    ),
}


def is_installed(name: str) -> bool:
    return find_spec(_PEERS[name][0].partition(".")[0]) is not None


def load(name: str) -> Callable[[NDArray[np.float64], float], Beats]:
    if not is_installed(name):
        raise HolterError(f"{name} is not installed; run 'pip install {name}'")
    module, call = _PEERS[name]
    library = import_module(module)

    def detect(millivolts: NDArray[np.float64], rate: float) -> Beats:
        try:
            with warnings.catch_warnings(action="ignore"):
                found = call(library, millivolts, rate)
        except (ArithmeticError, LookupError, ValueError) as error:
            raise HolterError(f"{name} failed on this input ({error}); try another --detector") from error
        return Beats(np.sort(np.asarray(found, dtype=np.int64)))

    return detect
