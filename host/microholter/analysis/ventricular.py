"""Ventricular fibrillation, and how a dangerous finding is told from what is probably movement."""

from dataclasses import replace

import numpy as np

from microholter.analysis import spans
from microholter.analysis.beats.network import ARTEFACT, VENTRICULAR
from microholter.analysis.layers import Floats, probability
from microholter.analysis.result import Analysis, Episode
from microholter.analysis.rhythms import patterns
from microholter.analysis.waves import Reading
from microholter.analysis.waves.network import NOISE, VENTRICULAR_RHYTHM, VF
from microholter.core.recording import Span

_VF_LEANING, _VF_COST = 1.5, 24.0
_LEANING_BESIDE_VF = 2.0
_UNBROKEN_SHARE = 0.15
_SHORTEST_VF_SECONDS = 2
_SURE_OF_VF = 0.6
_SURE_OF_RUN = 0.5
_DENIED_ODDS = -4.0
_EVIDENCE_STEPS = 12


def fibrillation(reading: Reading, barriers: list[Span]) -> tuple[list[Span], list[Span]]:
    """The stretches that are surely like flutter or fibrillation, and the doubtful: faint, or in fits and starts."""
    odds, rate = reading.odds, reading.rate
    found: tuple[list[Span], list[Span]] = [], []
    cores = reading.likeliest(odds[:, VF] + _VF_LEANING, _VF_COST)
    # Where it is fine or notched it passes for noise; only a heartbeat shows its bounds.
    troubled = reading.likeliest(np.maximum(odds[:, NOISE], odds[:, VF] + _LEANING_BESIDE_VF), _VF_COST)
    reaches = [Span(2 * start - stop, 2 * stop - start) for start, stop in cores]
    widened = spans.within(troubled, reaches)
    for span in spans.without([*cores, *widened], barriers):
        if span.stop - span.start >= _SHORTEST_VF_SECONDS * rate and spans.without([span], cores) != [span]:
            best = np.sort(probability(np.nan_to_num(reading.odds[reading.steps_of(span), VF])))[-_EVIDENCE_STEPS:]
            swings = np.ptp(reading.levels[reading.steps_of(span), :2], axis=1)
            is_fitful = np.median(swings) < _UNBROKEN_SHARE * np.percentile(swings, 90)
            found[bool(best.mean() < _SURE_OF_VF or is_fitful)].append(span)
    return found


def with_doubts(analysis: Analysis, odds: Floats, reading: Reading, doubtful_vf: list[Span]) -> Analysis:
    """A run is doubtful, and its beats Q, without three sure beats by their `odds`, or if the waves deny it."""
    classes, groups = analysis.classes.copy(), analysis.groups.copy()
    sureness = probability(odds[:, VENTRICULAR]) * probability(-odds[:, ARTEFACT])
    doubtful = [Episode("vf", start, stop, 0, None) for start, stop in doubtful_vf]
    for run in patterns(analysis, analysis.valid_intervals()):
        if run.kind != "v-run":
            continue
        beats = slice(*np.searchsorted(analysis.beats, [run.start, run.stop + 1]))
        rhythm = reading.odds[reading.steps_of(Span(run.start, run.stop)), VENTRICULAR_RHYTHM]
        seen = np.percentile(np.nan_to_num(rhythm), 75)
        if np.sort(sureness[beats])[-3:].mean() < _SURE_OF_RUN or (seen < _DENIED_ODDS and not run.is_slow_v_run):
            classes[beats], groups[beats] = "Q", -1
            doubtful.append(run)
    return replace(analysis, classes=classes, groups=groups, doubtful=sorted(doubtful, key=lambda each: each.start))
