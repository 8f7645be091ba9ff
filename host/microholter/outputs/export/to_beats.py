"""A table with a row for each beat. A cell is empty where its interval is not known."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import Analysis, analyse
from microholter.analysis.variability import ms_before, nn_intervals
from microholter.analysis.wave_intervals import beat_intervals
from microholter.core.recording import Recording
from microholter.outputs.export.events import description, provenance

HEADINGS = ("time_s", "class", "rr_ms", "nn", "pr_ms", "qrs_ms", "qt_ms", "qtc_fridericia_ms", "clock", "note")

_ROWS_AT_ONCE = 1 << 16


def write(recording: Recording, path: Path, analysis: Analysis | None = None) -> None:
    analysis = analysis or analyse(recording)
    beats, rate = analysis.beats, analysis.rate
    rr, normal = ms_before(analysis), np.zeros(len(beats), int)
    normal[1:] = nn_intervals(analysis)
    intervals = beat_intervals(recording, analysis)
    # The facts go in the first row, not above the header, so that any CSV reader takes the file as it is.
    facts = " / ".join([*description(recording), *provenance(analysis)[:1]])
    notes = [facts, *[""] * (len(beats) - 1)]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(HEADINGS) + "\n")
        for first in range(0, len(beats), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            columns = [
                _cells(beats[part] / rate, 4),
                analysis.classes[part].tolist(),
                _cells(rr[part], 1),
                list(map(str, normal[part].tolist())),
                *(_cells(intervals[name][part], 0) for name in ("pr", "qrs", "qt", "qtc")),
                _clock(recording, beats[part]),
                notes[part],
            ]
            file.writelines(",".join(row) + "\n" for row in zip(*columns, strict=True))


def is_ours(opening: bytes) -> bool:
    return opening.startswith(",".join(HEADINGS).encode() + b"\n")


def _cells(values: NDArray[np.floating], decimals: int) -> list[str]:
    return [f"{value:.{decimals}f}" if value == value else "" for value in values.tolist()]


def _clock(recording: Recording, beats: NDArray[np.int64]) -> list[str]:
    times = map(recording.time_of, beats.tolist())
    return [time.isoformat(timespec="milliseconds") if time else "" for time in times]
