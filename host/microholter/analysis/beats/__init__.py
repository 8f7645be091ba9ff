"""Sorts beats into groups by shape, and into the classes N, S, V and Q. docs/analysis-method.md has the method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.beats.clipping import Peaks
from microholter.analysis.beats.groups import Catalogue
from microholter.analysis.beats.marks import Marks, marks_at
from microholter.analysis.beats.measures import measure
from microholter.analysis.beats.network import ARTEFACT, BEAT_ODDS, SUPRAVENTRICULAR, VENTRICULAR, beat_odds
from microholter.analysis.beats.sections import Section, read_sections
from microholter.analysis.beats.timing import intervals_before
from microholter.analysis.layers import MODEL_FOLDER, Floats
from microholter.analysis.spans import likeliest
from microholter.analysis.waves import read
from microholter.analysis.waves.bounds import CUES, has_qrs
from microholter.analysis.waves.network import VENTRICULAR_RHYTHM
from microholter.core.recording import Recording, Span

# All in log-odds.
_V_LEANING = 1.3
"""It makes up for the pull that the many conducted beats have on a consensus."""
_V_CHANGE_COST = 4.0
"""Of a change of class between like beats in a steady rhythm."""
_S_CHANGE_COST = 12.0
"""In a steady rhythm, whatever the shapes: an atrial run starts and stops with a change of interval."""
_ARTEFACT_FROM = 0.5
_WITHOUT_QRS = 10.0

_STEADY_WITHIN = 0.06


@dataclass(frozen=True)
class Classified:
    beats: NDArray[np.int64]
    classes: NDArray[np.str_]
    groups: NDArray[np.int32]
    """Beats of one shape and class, numbered by falling size; -1 for a Q, or a shape that fits no group."""
    clipped: NDArray[np.bool_]
    odds: Floats = field(default_factory=lambda: np.empty((0, len(BEAT_ODDS)), np.float32))
    """A row of BEAT_ODDS, or NaN."""

    def chosen(self, which: NDArray[np.bool_]) -> "Classified":
        return Classified(*(column[which] for column in vars(self).values()))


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
    is_on_time, is_alike = np.zeros(count, bool), np.zeros(count, bool)
    # The waves have a say of their own: on a run, which a beat among its like does not show, and on a bare spike.
    in_run = np.logaddexp(0, marks.cues[:, len(CUES) + VENTRICULAR_RHYTHM])
    catalogue, peaks = Catalogue(count), Peaks(recording, marks.samples)
    for part, millivolts, start, section in read_sections(recording, marks, unusable):
        peaks.add(part, millivolts, start)
        if section:
            rows = section.indices[section.own]
            measures, twins = measure(section, models)
            judged = beat_odds(measures, section.clusters.labels, models)
            judged[:, VENTRICULAR] = twins.consensus(judged[:, VENTRICULAR] + in_run[section.indices]) + _V_LEANING
            odds[rows] = judged[section.own]
            is_on_time[rows] = _is_on_time(section)[section.own]
            is_alike[rows] = np.diff(section.clusters.labels, prepend=-1)[section.own] == 0
            catalogue.add(section)
        if progress:
            progress(part.stop / count)
    odds[:, ARTEFACT] += _WITHOUT_QRS * (~has_qrs(marks.cues) & (in_run < 0.1)) - in_run
    is_v = likeliest(np.nan_to_num(odds[:, VENTRICULAR]), _V_CHANGE_COST * (is_on_time & is_alike))
    is_s = likeliest(np.nan_to_num(odds[:, SUPRAVENTRICULAR]), _S_CHANGE_COST * is_on_time)
    classes = np.select([~(odds[:, ARTEFACT] <= _ARTEFACT_FROM), is_v, is_s], list("QVS"), "N")
    found = Classified(marks.samples, classes, catalogue.groups(classes), peaks.clipped(), odds)
    return found.chosen(keep_all | ~(odds[:, ARTEFACT] > _ARTEFACT_FROM))


def _is_on_time(section: Section) -> NDArray[np.bool_]:
    """Whether each beat has the interval of the one before."""
    before = intervals_before(section.marks.seconds, section.unbroken)
    return np.asarray(section.unbroken & (np.abs(np.diff(before, prepend=0)) < _STEADY_WITHIN))
