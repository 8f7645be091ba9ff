"""A long recording is judged about half an hour at a time: posture changes the shapes, and memory stays small."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.beats.marks import Marks
from microholter.analysis.beats.shapes import Clusters, cluster
from microholter.analysis.beats.spells import describe_spells
from microholter.analysis.beats.trace import MARGIN, RATE, Indices, Trace, prepare
from microholter.analysis.layers import Floats
from microholter.core.recording import Recording, Span

Samples = NDArray[np.int64]

_MOST_BEATS = 2600
_MOST_SECONDS = 3600
_CONTEXT_BEATS = 32
_CONTEXT_SECONDS = 60
_SHORT_GAP_SECONDS = 0.2
"""No beat can hide in a shorter gap, unless it is a `break`, whose real length is unknown."""
_QRS_SECONDS = 0.06
_MOST_MISSING = 0.25
"""The share of a QRS that may lie in a gap or beyond an end."""


@dataclass(frozen=True)
class Section:
    """Beats that can be judged, with some of the next sections' on either side so that no rhythm is cut short."""

    indices: Indices
    """Into the recording's beats."""
    own: NDArray[np.bool_]
    """False for the beats that only give context."""
    unbroken: NDArray[np.bool_]
    """Whether the interval before each beat is known."""
    marks: Marks
    spells: Floats
    """From the whole recording, since a run may outlast a section."""
    trace: Trace
    clusters: Clusters


def stretches(beats: Samples, rate: int) -> list[slice]:
    """Splits the beats into parts of about equal size, and at the longest silences while a part spans too long."""
    edges = np.linspace(0, len(beats), -(-len(beats) // _MOST_BEATS) + 1).astype(int).tolist()
    pending, parts = list(map(slice, edges[:-1], edges[1:]))[::-1], []
    while pending:
        part = pending.pop()
        times = beats[part]
        if times[-1] - times[0] <= _MOST_SECONDS * rate:
            parts.append(part)
            continue
        longest = int(np.diff(times).argmax()) + 1
        cut = part.start + (longest if times[longest] - times[longest - 1] > 60 * rate else len(times) // 2)
        pending += [slice(cut, part.stop), slice(part.start, cut)]
    return parts


def read_sections(
    recording: Recording, marks: Marks, unusable: Sequence[Span]
) -> Iterator[tuple[slice, Floats, int, Section | None]]:
    """For each part of the beats: the signal under it, that signal's first sample, and what can be judged of it."""
    rate, beats = recording.rate, marks.samples
    long_gaps = [
        gap[:2] for gap in recording.gaps if gap.cause == "break" or gap.stop - gap.start > _SHORT_GAP_SECONDS * rate
    ]
    holes = np.array([*unusable, *long_gaps], np.int64).reshape(-1, 2)
    opened = np.searchsorted(np.sort(holes[:, 0]), beats, side="right")
    closed = np.searchsorted(np.sort(holes[:, 1]), beats, side="right")
    unbroken = np.append(False, opened[1:] == closed[:-1])
    usable = np.flatnonzero(opened == closed)
    spells = describe_spells(marks.chosen(usable), unbroken[usable]) if len(usable) else np.empty(0, np.float32)
    for part in stretches(beats, rate):
        reach = beats[[part.start, part.stop - 1]] + np.array([-1, 1]) * _CONTEXT_SECONDS * rate
        first, stop = np.searchsorted(beats, reach)
        indices = np.arange(max(first, part.start - _CONTEXT_BEATS), min(stop, part.stop + _CONTEXT_BEATS))
        start = max(0, int(beats[indices[0]]) - rate)
        millivolts = recording.millivolts(start, int(beats[indices[-1]]) + rate)
        reach = np.arange(-round(_QRS_SECONDS * rate), round(_QRS_SECONDS * rate) + 1)
        missing = np.pad(np.isnan(millivolts), rate, constant_values=True)
        whole = missing[beats[indices, None] - start + rate + reach].mean(1) <= _MOST_MISSING
        judged = whole & (opened[indices] == closed[indices])
        indices = indices[judged]
        own = (indices >= part.start) & (indices < part.stop)
        section = None
        if own.any():
            known = unbroken[indices] & (np.diff(indices, prepend=-2) == 1)
            trace, chosen = prepare(millivolts, rate), marks.chosen(indices)
            centres = np.rint((chosen.seconds - start / rate) * RATE).astype(np.intp) + MARGIN
            described = spells[np.searchsorted(usable, indices)]
            section = Section(indices, own, known, chosen, described, trace, cluster(trace, centres))
        yield part, millivolts, start, section
