"""The intervals between beats in milliseconds, one on each line and nothing else, as Kubios reads them."""

import re
from pathlib import Path

import numpy as np

from microholter.analysis import Analysis, analyse
from microholter.core.recording import Recording
from microholter.errors import HolterError


def write(recording: Recording, path: Path, analysis: Analysis | None = None) -> None:
    """Early beats stay in, so that the list keeps time. An interval across noise or a gap is unknown, and left out."""
    analysis = analysis or analyse(recording)
    intervals = np.diff(analysis.beats)[analysis.valid_intervals()] * 1000 / analysis.rate
    if not len(intervals):
        raise HolterError("it has no two beats in a row in usable signal, so there is no interval to list")
    path.write_bytes("".join(f"{ms:.3f}\n" for ms in intervals.tolist()).encode())


def is_ours(opening: bytes) -> bool:
    """The format has no place for our name, so this goes by the way that the numbers are written."""
    return re.fullmatch(rb"(\d{2,}\.\d{3}\n)+[\d.]*", opening) is not None
