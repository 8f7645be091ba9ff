"""The groups of beats that share a shape."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.edits.edit import LABELS
from microholter.analysis.result import Analysis
from microholter.core.recording import Recording
from microholter.errors import HolterError
from microholter.viewer.stretch import packed

OVERLAID = 24

_BEFORE_SECONDS, _AFTER_SECONDS = 0.3, 0.5


def numbers(analysis: Analysis) -> NDArray[np.int32]:
    """Each beat's group as the page counts them: from 1, and 0 for the beats that have none."""
    return analysis.groups + 1


def groups(analysis: Analysis | None) -> list[dict[str, Any]]:
    """Each with its count of every class."""
    if analysis is None or not len(analysis.beats):
        return []
    which = numbers(analysis)
    counts = {name: np.bincount(which[analysis.classes == name], minlength=which.max() + 1) for name in LABELS}
    listed = [
        {"number": number, "classes": {name: int(row[number]) for name, row in counts.items() if row[number]}}
        for number in (*range(1, which.max() + 1), 0)
    ]
    return [group for group in listed if group["classes"]]


def members(analysis: Analysis | None, number: int) -> NDArray[np.int64]:
    if analysis is None or not len(chosen := np.flatnonzero(numbers(analysis) == number)):
        raise HolterError("there is no such group")
    return analysis.beats[chosen]


def overlay(recording: Recording, analysis: Analysis | None, number: int) -> dict[str, Any]:
    """Some beats of a group, spread evenly over it."""
    beats = members(analysis, number)
    before, after = round(_BEFORE_SECONDS * recording.rate), round(_AFTER_SECONDS * recording.rate)
    traces = []
    for beat in beats[np.linspace(0, len(beats) - 1, min(OVERLAID, len(beats))).round().astype(np.intp)].tolist():
        start = max(beat - before, 0)
        traces.append([start - beat, packed(recording.codes_in(start, min(beat + after, recording.length)))])
    return {"before": before, "after": after, "traces": traces}
