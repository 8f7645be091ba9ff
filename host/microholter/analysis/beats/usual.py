"""Finds the wearer's usual QRS, with which every beat is compared: the shape that is common, on time and conducted."""

from dataclasses import dataclass

import numpy as np

from microholter.analysis.beats.sections import Section
from microholter.analysis.beats.series import Mask
from microholter.analysis.beats.shapes import SHIFTS, best_fits, shifted_outlines
from microholter.analysis.beats.timing import intervals_after
from microholter.analysis.beats.trace import Indices
from microholter.analysis.layers import Floats, group_means, probability
from microholter.analysis.waves.bounds import V_ODDS

_CANDIDATES = 24
_ALIKE = 0.08
_UNRELATED = 0.3
_NEARBY_BEATS = 150
_WHOLE_SECTION_WEIGHT = 0.1


@dataclass(frozen=True)
class Usual:
    """Each array has a row for each beat. The usual shape may change within a section, as it does with posture."""

    beats: Mask
    centres: Indices
    """Lined up with the usual shape, where a beat is near enough for that."""
    apart: Floats
    apart_from_any: Floats
    """From the nearest shape that is the usual one anywhere in the section."""


def find_usual(section: Section, before: Floats) -> Usual:
    from scipy.ndimage import uniform_filter1d

    centres, labels = section.clusters.centres, section.clusters.labels
    sizes, beats = np.bincount(labels), np.arange(len(labels))
    shifted = shifted_outlines(section.trace, centres)
    candidates = np.argsort(-sizes, kind="stable")[:_CANDIDATES]
    apart, shifts = best_fits(shifted, group_means(shifted[len(SHIFTS) // 2], labels)[candidates])

    # Noise and breathing split one shape over several clusters, which count together.
    lateness = group_means(np.clip(before - intervals_after(before), -0.5, 0.5), labels)
    ventricular = group_means(probability(section.marks.cues[:, V_ODDS]), labels)
    kin = group_means(apart, labels) < max(_ALIKE, section.clusters.radius)
    kin &= (lateness[:, None] > lateness[candidates] - 0.12) & (ventricular[:, None] < ventricular[candidates] + 0.4)
    kin[candidates, np.arange(len(candidates))] = True

    members = kin[labels].astype(np.float32)
    shares = uniform_filter1d(members, 2 * _NEARBY_BEATS + 1, axis=0).clip(0) + _WHOLE_SECTION_WEIGHT * members.mean(0)
    merit = 0.3 * np.log(sizes[candidates]) + 3 * np.minimum(lateness[candidates], 0.05) - 7 * ventricular[candidates]
    chosen = (np.log(shares) + merit).argmax(1)
    usual = kin[labels, chosen]
    if not usual.any():
        usual = kin[labels, chosen[0]]
    near = apart[beats, chosen]
    lined_up = centres + SHIFTS[shifts[beats, chosen]] * (near < _UNRELATED)
    return Usual(usual, lined_up, near, apart[:, np.unique(chosen)].min(1))
