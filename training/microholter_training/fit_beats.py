"""Fits what judges each beat. It learns from readings by networks that had not met the subject."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from microholter.analysis.beats.marks import Marks, agreed_marks
from microholter.analysis.beats.measures import measure
from microholter.analysis.beats.network import ARTEFACT, SUPRAVENTRICULAR, VENTRICULAR, beat_network, plain_sum
from microholter.analysis.beats.sections import read_sections
from microholter.analysis.layers import Floats
from microholter.analysis.spans import nearest
from microholter.analysis.waves import read
from microholter.analysis.waves.bounds import CUES, V_ODDS
from microholter.analysis.waves.network import AF, NOISE, STEPS_A_SECOND, VENTRICULAR_RHYTHM, VF
from microholter_training.databases import is_plain
from microholter_training.examples import Example
from microholter_training.fitting import Learner, fit, surprise
from microholter_training.truth import SOMEWHERE, Random

SHARES = {
    "whole": 18,
    "moved": 18,
    "holter": 16,
    "patients": 16,
    "replayed": 6,
    "lasting": 6,
    "healthy": 13,
    "malignant": 3,
    "alarms": 4,
    "hand-held": 3,
    "resting": 1,
    "restless": 11,
    "sinus": 3,
    "lookalikes": 16,
}
"""How often each source is drawn."""

_CROPS, _CROP_BEATS = 40, 96
_JITTER = 0.33
"""Noise added to each measure, in its standard deviations; it keeps the network from learning its patients."""
_CLUSTER_JITTER = 0.7
"""Of that, for a whole cluster alike, so that pooling cannot average it away."""
_PLAIN_BEATS, _PLAIN_DECAY = 600_000, 1e-3
_WINDOW_SECONDS = 0.15
_ALARM_BEATS = 5


class Lessons(NamedTuple):
    """A row for each beat."""

    measures: Floats
    clusters: NDArray[np.intp]
    truth: Floats
    weights: Floats
    chances: NDArray[np.float64]


def lessons_of(examples: Iterable[Example], models: Path) -> Lessons:
    by_source: dict[str, list[Lessons]] = {source: [] for source in SHARES}
    for example in examples:
        by_source[example.source] += _sections(example, models)
    parts = [joined(sections) for sections in by_source.values()]
    shares = zip(parts, SHARES.values(), strict=True)
    return joined([part._replace(chances=part.chances * share / part.chances.sum()) for part, share in shares])


def joined(parts: list[Lessons]) -> Lessons:
    firsts = np.cumsum([0, *(part.clusters.max() + 1 for part in parts[:-1])])
    parts = [part._replace(clusters=part.clusters + first) for part, first in zip(parts, firsts, strict=True)]
    return Lessons(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def fit_beats(lessons: Lessons, steps: int, seed: int) -> Learner:
    learner, total = Learner(dropout=0.1), np.cumsum(lessons.chances)
    mean, spread = _scale_of(lessons)
    jitter = np.random.default_rng(seed).normal(0, _JITTER, (1 << 15, len(mean))).astype(np.float32)

    def losses(random: Random) -> torch.Tensor:
        middles = np.searchsorted(total, random.random((_CROPS, 1)) * total[-1])
        rows = (middles + np.arange(_CROP_BEATS) - _CROP_BEATS // 2) % len(total)
        measures = (lessons.measures[rows] - mean) / spread
        measures += jitter[random.integers(len(jitter) - rows.size) :][: rows.size].reshape(measures.shape)
        measures += jitter[random.integers(len(jitter), size=(_CROPS, 1))]
        measures += _CLUSTER_JITTER * jitter[(lessons.clusters[rows] + random.integers(len(jitter))) % len(jitter)]
        odds = beat_network(learner, torch.from_numpy(measures), torch.from_numpy(lessons.clusters[rows]))
        return surprise(odds, torch.from_numpy(lessons.truth[rows]), torch.from_numpy(lessons.weights[rows]))

    fit(learner, losses, steps, decay=0.3, seed=seed)
    return _for_raw_measures(learner, mean, spread)


def fit_plain(lessons: Lessons, steps: int) -> Learner:
    """A logistic regression, by L-BFGS."""
    learner, total = Learner(), np.cumsum(lessons.chances)
    mean, spread = _scale_of(lessons)
    rows = np.searchsorted(total, np.linspace(0, total[-1], _PLAIN_BEATS, endpoint=False), side="right")[None]
    measures, truth, weights = map(
        torch.from_numpy, ((lessons.measures[rows] - mean) / spread, lessons.truth[rows], lessons.weights[rows])
    )
    torch.manual_seed(0)
    plain_sum(learner, measures)
    optimiser = torch.optim.LBFGS(learner.weights.values(), max_iter=steps, line_search_fn="strong_wolfe")

    def loss() -> float:
        optimiser.zero_grad()
        misfit = surprise(plain_sum(learner, measures), truth, weights).sum()
        whole = misfit + _PLAIN_DECAY * learner.weights["entry"].square().sum()
        torch.autograd.backward(whole)
        return float(whole.item())

    optimiser.step(loss)
    return _for_raw_measures(learner, mean, spread)


def _scale_of(lessons: Lessons) -> tuple[Floats, Floats]:
    return lessons.measures[::7].mean(0), lessons.measures[::7].std(0) + np.float32(1e-3)


def _for_raw_measures(learner: Learner, mean: Floats, spread: Floats) -> Learner:
    with torch.no_grad():
        learner.weights["entry"] /= torch.from_numpy(spread)
        learner.weights["entry.bias"] -= learner.weights["entry"].half().float() @ torch.from_numpy(mean)
    return learner


def _sections(example: Example, models: Path) -> Iterator[Lessons]:
    marks = agreed_marks(example.recording, read(example.recording, models))
    truth, weights = _labels(example, marks)
    ectopic = np.asarray((truth > 0).any(1))
    # An ectopic beat counts for more than a normal one, and for less in a record that is full of them.
    weights[ectopic] *= 1.6 * (0.05 / (ectopic.sum() / max(1, len(ectopic)) + 0.005)) ** 0.25
    for *_, section in read_sections(example.recording, marks, ()):
        if section:
            rows = section.indices
            interest = np.convolve(ectopic[rows], np.ones(33), "full")[16:-16].clip(0, 3) + 2
            chances = interest * np.isfinite(truth[rows]).any(1)
            measures, _ = measure(section, models)
            yield Lessons(measures, section.clusters.labels, truth[rows], weights[rows], chances)


def _labels(example: Example, marks: Marks) -> tuple[Floats, Floats]:
    known, steps = example.truth, marks.samples * STEPS_A_SECOND // example.recording.rate
    states, is_marked = known.states[steps], known.marked[steps]
    classes = np.append(known.classes, "")[nearest(known.beats, marks.seconds, _WINDOW_SECONDS)]
    # Nothing shows that a run is no sinus tachycardia, if the clip begins within it.
    opening = np.cumsum(classes == "N") < 3
    unseen_onset = opening & (classes == "S")
    if is_plain(example.name):
        classes[:] = "N"
    classes[~is_marked & (states[:, VENTRICULAR_RHYTHM] == 1) & (states[:, VF] != 1)] = "V"
    before_alarm = np.flatnonzero(states[:, VENTRICULAR_RHYTHM] == SOMEWHERE)
    if len(before_alarm) >= _ALARM_BEATS:
        # Model-labelled: a true alarm had a run, which is taken to be the likeliest beats in a row.
        odds = marks.cues[before_alarm][:, [V_ODDS, len(CUES) + VENTRICULAR_RHYTHM]].sum(1)
        classes[before_alarm[np.convolve(odds, np.ones(_ALARM_BEATS), "valid").argmax() :][:_ALARM_BEATS]] = "V"
    truth, weights = np.full((len(steps), 3), np.nan, np.float32), np.ones((len(steps), 3), np.float32)
    for label, answers in {
        "N": (0, 0, 0),
        "S": (0, 1, 0),
        "V": (1, np.nan, 0),
        "F": (1, 0, 0),
        "?": (np.nan, np.nan, 0),
    }.items():
        truth[classes == label] = answers
    truth[unseen_onset, SUPRAVENTRICULAR] = np.nan
    weights[classes == "F"] = 0.45
    weights[states[:, AF] == 1, SUPRAVENTRICULAR] = 0.15
    truth[is_marked & (classes == "")], weights[is_marked & (classes == ""), :ARTEFACT] = (0, 0, 1), 0.5
    calm = ~is_marked & (classes == "") & (states[:, VENTRICULAR_RHYTHM] == 0)
    truth[calm, VENTRICULAR], weights[calm] = 0, 0.3
    weights[states[:, NOISE] == 1] *= 0.3
    return truth, weights
