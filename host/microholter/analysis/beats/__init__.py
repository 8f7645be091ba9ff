"""Sorts beats into groups by shape, and into the classes N, S, V and Q. docs/analysis-method.md has the method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.beats.clipping import Peaks
from microholter.analysis.beats.groups import Catalogue
from microholter.analysis.beats.marks import Marks, marks_at
from microholter.analysis.beats.measures import measure
from microholter.analysis.beats.network import ARTEFACT, BEAT_ODDS, SUPRAVENTRICULAR, VENTRICULAR, beat_network
from microholter.analysis.beats.sections import read_sections
from microholter.analysis.layers import MODEL_FOLDER, Floats, weights
from microholter.analysis.waves import read
from microholter.core.recording import Recording, Span

# All in log-odds.
_V_FROM = 0.0
_S_FROM = 0.0
_DOUBTFUL_FROM = 0.5
_ARTEFACT_FROM = 1.5


@dataclass(frozen=True)
class Classified:
    beats: NDArray[np.int64]
    classes: NDArray[np.str_]
    groups: NDArray[np.int32]
    """Beats of one shape and class, numbered by falling size; -1 for a Q, or a shape that fits no group."""
    clipped: NDArray[np.bool_]
    odds: Floats
    """A row of BEAT_ODDS, or NaN."""


def classify(
    recording: Recording,
    beats: NDArray[np.int64] | Marks,
    *,
    unusable: Sequence[Span] = (),
    keep_all: bool = False,
    progress: Callable[[float], None] | None = None,
    models: Path = MODEL_FOLDER,
) -> Classified:
    """`beats` are in order and inside the recording. Those in `unusable` spans, or cut by a gap, are Q.

    Artefacts are dropped, unless `keep_all`. `progress` is called with the share of the work that is done.
    """
    marks = beats if isinstance(beats, Marks) else marks_at(beats, recording, read(recording, models))
    count = len(marks.samples)
    odds = np.full((count, len(BEAT_ODDS)), np.nan, np.float32)
    catalogue, peaks = Catalogue(count), Peaks(recording, marks.samples)
    for part, millivolts, start, section in read_sections(recording, marks, unusable):
        peaks.add(part, millivolts, start)
        if section:
            found = beat_network(
                weights("beats", models), measure(section, models)[None], section.clusters.labels[None]
            )
            odds[section.indices[section.own]] = found[0, section.own]
            catalogue.add(section)
        if progress:
            progress(part.stop / count)
    untold = ~(odds[:, ARTEFACT] < _DOUBTFUL_FROM)
    classes = np.select([untold, odds[:, VENTRICULAR] > _V_FROM, odds[:, SUPRAVENTRICULAR] > _S_FROM], list("QVS"), "N")
    kept = keep_all | ~(odds[:, ARTEFACT] > _ARTEFACT_FROM)
    groups, clipped = catalogue.groups(classes), peaks.clipped()
    return Classified(marks.samples[kept], classes[kept], groups[kept], clipped[kept], odds[kept])
