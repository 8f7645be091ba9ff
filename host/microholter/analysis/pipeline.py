"""From a recording to its findings: the waves first, and from them the quality, the beats' classes and the rhythms."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microholter.analysis import spans
from microholter.analysis.layers import MODEL_FOLDER
from microholter.analysis.result import Analysis, Episode, Waves
from microholter.analysis.rhythms import with_rhythms
from microholter.analysis.stretches import lasting
from microholter.core.recording import Recording, Span
from microholter.errors import HolterError

Progress = Callable[[float], None]

LONGEST_PAUSE_SECONDS = 30
"""With no trace to show otherwise, a longer interval is taken for beats that were never marked."""


def analyse(recording: Recording, *, beats: ArrayLike | None = None, progress: Progress | None = None) -> Analysis:
    """The classes of a recording's beats, its rhythms, and where it is unusable.

    `beats` are sample numbers to use in place of the recorder's, and none of them is dropped. `progress` is called
    with the share of the work that is done, from 0 to 1.
    """
    return analyse_with(MODEL_FOLDER, recording, beats, progress or (lambda _: None))


def analyse_with(models: Path, recording: Recording, given: ArrayLike | None, progress: Progress) -> Analysis:
    """With the networks in a folder, so that they can be scored on records left out of their fit."""
    # scipy is slow to load, and the viewer needs the result's types at once.
    from microholter.analysis import atrial, quality, stillness, ventricular, waves
    from microholter.analysis.beats import classify
    from microholter.analysis.beats.marks import agreed_marks, marks_at

    recording, rate = recording.reading_ahead(), recording.rate
    beats = None if given is None else _checked(given, recording.length)
    reading = waves.read(recording, models, lambda share: progress(0.7 * share))
    barriers = spans.joined([*lasting(recording.gaps, rate), Span(recording.length, recording.length + rate)])
    vf, doubtful_vf = ventricular.fibrillation(reading, barriers)
    noise = spans.without([*quality.noise_of(recording, reading), *doubtful_vf], [*vf, *barriers])
    traceless = quality.traceless(recording)
    if beats is None:
        marks = agreed_marks(recording, reading)
        marks = marks.chosen(spans.holding(vf, marks.samples) < 0)
    else:
        marks = marks_at(beats, recording, reading)
    found = classify(
        recording,
        marks,
        unusable=spans.joined([*noise, *vf, *traceless]),
        keep_all=beats is not None,
        models=models,
        progress=lambda share: progress(0.7 + 0.28 * share),
    )
    whole = spans.without([Span(0, recording.length)], [*vf, *barriers, *traceless])
    clean = found.beats[spans.holding(noise, found.beats) < 0]
    unusable = stillness.unusable_of(recording, reading, noise, clean, whole)
    if beats is None:
        # What passed for noise has turned out to be a pause, so its marks were no beats.
        found = found.chosen(spans.holding(spans.without(noise, unusable), found.beats) < 0)
    hidden = spans.joined([*unusable, *vf, *barriers])
    analysis = Analysis(
        rate,
        recording.length,
        found.beats,
        found.classes,
        found.groups,
        found.clipped,
        episodes=[*(Episode("vf", start, stop, 0, None) for start, stop in vf), *atrial.episodes(reading, hidden)],
        unusable=spans.without(unusable, recording.gaps),
        gaps=list(recording.gaps),
        atrial_odds=atrial.fibrillation_odds(reading),
    )
    analysis = with_rhythms(ventricular.with_doubts(analysis, found.odds, reading, doubtful_vf), models)
    progress(1.0)
    return replace(analysis, waves=_shown(reading.waves, hidden, analysis))


def analyse_times(beats: ArrayLike, rate: float, length: int = 0, models: Path = MODEL_FOLDER) -> Analysis:
    """The rhythms that the beats' times show without a trace. Every beat is N."""
    samples = _checked(beats, np.iinfo(np.int64).max)
    length = max(length, int(samples[-1]) + 1 if len(samples) else 0)
    edges = np.concatenate([[-1], samples, [length]])
    unmarked = np.diff(edges) > LONGEST_PAUSE_SECONDS * rate
    unmarked[[0, -1]] = np.diff(edges)[[0, -1]] > (2 * rate if len(samples) else 1)
    unusable = [Span(int(edges[index]) + 1, int(edges[index + 1])) for index in np.flatnonzero(unmarked)]
    count = len(samples)
    classes, groups, clipped = np.full(count, "N"), np.full(count, -1, np.int32), np.zeros(count, bool)
    return with_rhythms(Analysis(rate, length, samples, classes, groups, clipped, unusable=unusable), models)


def _shown(waves: Waves, hidden: list[Span], analysis: Analysis) -> Waves:
    """None where the trace is `hidden`, and no P wave in atrial fibrillation or flutter."""
    without_p = spans.joined([*hidden, *analysis.spans_of("af"), *analysis.spans_of("flutter")])
    holes = without_p, hidden, hidden
    return Waves(*(rows[spans.holding(each, rows[:, 1]) < 0] for rows, each in zip(waves, holes, strict=True)))


def _checked(beats: ArrayLike, length: int) -> NDArray[np.int64]:
    """In order, each once, and inside the recording."""
    samples = np.asarray(beats)
    if samples.ndim != 1 or samples.dtype.kind not in "iuf" or (samples % 1 != 0).any():
        raise HolterError("the beats must be a list of whole sample numbers")
    return np.unique(samples[(samples >= 0) & (samples < length)].astype(np.int64))
