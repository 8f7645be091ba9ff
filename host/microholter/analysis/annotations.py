"""An analysis as WFDB annotations."""

from collections.abc import Iterator

import numpy as np

from microholter.analysis import spans
from microholter.analysis.result import KINDS, Analysis
from microholter.core.annotation_format import Marks
from microholter.core.recording import Span

_NORMAL = "(N"
_IDIOVENTRICULAR = "(IVR"
_RHYTHMS = (_IDIOVENTRICULAR, *(kind.rhythm for kind in KINDS.values() if kind.rhythm))
_UNREADABLE = -1

_Mark = tuple[int, str, str, int]


def annotations_of(analysis: Analysis) -> Marks:
    """At one sample, a beat comes last."""
    marks = [*_quality_marks(analysis), *_rhythm_marks(analysis)]
    for start, stop in analysis.spans_of("vf"):
        marks += [(start, "[", "", 0), (min(stop, analysis.length - 1), "]", "", 0)]
    for sample, text in analysis.notes:
        # A comment at sample 0 would be read as part of the file's own preamble.
        plain = " ".join(text.split()).encode("ascii", "replace").decode()
        marks.append((max(1, sample), '"', "".join(filter(str.isprintable, plain)), 0))
    marks += [
        (beat, kind, "", 0) for beat, kind in zip(analysis.beats.tolist(), analysis.classes.tolist(), strict=True)
    ]
    marks.sort(key=lambda mark: mark[0])
    samples, symbols, notes, subtypes = ([mark[column] for mark in marks] for column in range(4))
    return Marks(np.array(samples, np.int64), np.array(symbols, "<U1"), list(map(str, notes)), np.array(subtypes, int))


def _quality_marks(analysis: Analysis) -> Iterator[_Mark]:
    for start, stop in spans.joined([*analysis.unusable, *analysis.gaps]):
        yield start, "~", "", _UNREADABLE
        if stop < analysis.length:
            yield stop, "~", "", 0


def _rhythm_marks(analysis: Analysis) -> Iterator[_Mark]:
    """WFDB has one rhythm at a time, so the weightier of two interrupts the other."""
    usable = analysis.usable()
    if not usable or not len(analysis.beats):
        return
    free = [Span(usable[0].start, analysis.length)]
    changes = []
    found: dict[str, list[Span]] = {rhythm: [] for rhythm in _RHYTHMS}
    for episode in analysis.episodes:
        if rhythm := _IDIOVENTRICULAR if episode.is_slow_v_run else KINDS[episode.kind].rhythm:
            found[rhythm].append(Span(episode.start, episode.stop + 1))
    for rhythm in _RHYTHMS:
        rest = spans.without(free, found[rhythm])
        changes += [(start, rhythm) for start, _ in spans.without(free, rest)]
        free = rest
    # Nothing is known of what follows the last usable beat, so the rhythm there is left standing.
    last = min(int(analysis.beats[-1]), usable[-1].stop - 1)
    changes += [(start, _NORMAL) for start, _ in free if start <= last]
    for start, rhythm in changes:
        yield start, "+", rhythm, 0
