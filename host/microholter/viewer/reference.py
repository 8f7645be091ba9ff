"""An input's reference annotations, beside the analysis."""

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.result import Analysis
from microholter.analysis.spans import nearest
from microholter.core.ecg import Annotations, beat_indices
from microholter.evaluation.classes import CLASSES

_MATCH_SECONDS = 0.15


def marks_in(reference: Annotations, analysis: Analysis, start: int, stop: int) -> list[tuple[int, str, bool]]:
    """Each mark's sample, its symbol or the rhythm that it opens, and whether the analysis disagrees."""
    first, last = np.searchsorted(reference.samples, [start, stop])
    marks = Annotations(reference.samples[first:last], reference.symbols[first:last])
    differs = np.isin(np.arange(last - first), _missed_or_misread(marks, analysis))
    notes = reference.notes[first:last] or [""] * len(differs)
    words = [
        note if symbol == "+" and note else symbol for symbol, note in zip(marks.symbols.tolist(), notes, strict=True)
    ]
    return list(zip(marks.samples.tolist(), words, differs.tolist(), strict=True))


def differences(reference: Annotations, analysis: Analysis) -> list[tuple[int, str]]:
    """Where the analysis misses a beat, classes it otherwise or has one too many."""
    beats = reference.samples[beat_indices(reference)]
    extra = analysis.beats[nearest(beats, analysis.beats, _MATCH_SECONDS * analysis.rate) < 0]
    wrong = _missed_or_misread(reference, analysis)
    found = nearest(analysis.beats, reference.samples[wrong], _MATCH_SECONDS * analysis.rate)
    rows = [
        (
            int(reference.samples[mark]),
            f"{reference.symbols[mark]} {'missed' if at < 0 else 'as ' + analysis.classes[at]}",
        )
        for mark, at in zip(wrong, found, strict=True)
    ]
    return sorted(rows + [(sample, "no reference beat") for sample in extra.tolist()])


def _missed_or_misread(marks: Annotations, analysis: Analysis) -> NDArray[np.intp]:
    indices = beat_indices(marks)
    symbols = marks.symbols[indices]
    found = nearest(analysis.beats, marks.samples[indices], _MATCH_SECONDS * analysis.rate)
    ours = np.append(analysis.classes, "")[found]
    # No class of ours is wrong for a fusion, paced or unknown beat.
    theirs = np.select([np.isin(symbols, list(CLASSES[name])) for name in "NSV"], list("NSV"), "")
    return np.extract((found < 0) | np.isin(ours, list("NSVQ")) & (theirs != "") & (ours != theirs), indices)
