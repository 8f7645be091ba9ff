"""Sorts the beats of a section into clusters of like QRS, and lines each beat up with its cluster."""

from dataclasses import dataclass

import numpy as np

from microholter.analysis.beats.trace import Indices, Trace, span
from microholter.analysis.layers import Floats

QRS = span(-104, 136)
SHIFTS = np.arange(-10, 11)
_TAPER = np.sqrt(np.hanning(len(QRS) + 4)[2:-2]).astype(np.float32)
_MAX_CLUSTERS = 40
_SEEDS = 48
_RADIUS = (0.035, 0.15)
"""The least and the most distance from a template at which a beat still joins it; noise decides between them."""


@dataclass(frozen=True)
class Clusters:
    centres: Indices
    """Where each beat best fits its template."""
    labels: Indices
    """From 0 with none unused. A beat like no other has a cluster of its own."""
    radius: float


def outlines(waves: Floats) -> Floats:
    """QRS windows, in the last axis, as the vectors that are compared: level removed and ends faded."""
    level = waves @ (_TAPER**2 / (_TAPER**2).sum())
    shaped: Floats = (waves - level[..., None]) * _TAPER
    return shaped


def distances(these: Floats, those: Floats) -> Floats:
    """Each row against each row: 0 for equals, about 1 - r for equal sizes, 2 for opposites."""
    energy = np.einsum("ij,ij->i", these, these)[:, None] + np.einsum("ij,ij->i", those, those) + np.float32(1e-9)
    apart: Floats = 1 - 2 * (these @ those.T) / energy
    return apart


def shifted_outlines(trace: Trace, centres: Indices) -> Floats:
    """Shifts by beats by samples."""
    return outlines(trace.values[(centres + SHIFTS[:, None])[..., None] + QRS])


def best_fits(shifted: Floats, templates: Floats) -> tuple[Floats, Indices]:
    """For each beat and template, the least distance and the index of the shift that gives it."""
    apart = distances(shifted.reshape(-1, len(QRS)), templates).reshape(*shifted.shape[:2], -1)
    return apart.min(0), apart.argmin(0)


def cluster(trace: Trace, centres: Indices) -> Clusters:
    shifted = shifted_outlines(trace, centres)
    radius = _radius(shifted)
    templates = _templates(shifted, radius)
    labels = np.arange(len(centres)) + len(templates)
    if len(templates):
        apart, shifts = best_fits(shifted, np.array(templates))
        nearest = apart.argmin(1)
        near = apart.min(1) < 1.6 * radius
        labels[near] = nearest[near]
        centres = centres + near * SHIFTS[shifts[np.arange(len(centres)), nearest]]
    return Clusters(centres, np.unique(labels, return_inverse=True)[1], radius)


def spread(items: Indices, count: int) -> Indices:
    return items if len(items) <= count else items[np.linspace(0, len(items) - 1, count).astype(np.intp)]


def _radius(shifted: Floats) -> float:
    """A multiple of the distance at which like beats lie in this section."""
    sample = shifted[:, spread(np.arange(shifted.shape[1]), 2 * _SEEDS)]
    apart = np.sort(best_fits(sample, sample[len(SHIFTS) // 2])[0], axis=1)
    return float(np.clip(3 * np.median(apart[:, len(apart) // 4]), *_RADIUS))


def _templates(shifted: Floats, radius: float) -> list[Floats]:
    """Takes the commonest shape out, again and again."""
    templates: list[Floats] = []
    left = np.arange(shifted.shape[1])
    while len(left) > 1 and len(templates) < _MAX_CLUSTERS:
        sample = shifted[:, spread(left, 3 * _SEEDS)]
        seeds = sample[len(SHIFTS) // 2, spread(np.arange(sample.shape[1]), _SEEDS)]
        apart, shifts = best_fits(sample, seeds)
        seed = np.maximum(1 - apart / radius, 0).sum(0).argmax()
        members = np.flatnonzero(apart[:, seed] < radius)
        if len(members) < 2:
            break
        templates.append(sample[shifts[members, seed], members].mean(0))
        left = left[best_fits(shifted[:, left], templates[-1][None])[0][:, 0] >= radius]
    return templates
