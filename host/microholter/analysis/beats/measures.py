"""Describes each beat: by its waves, by its times, and against the wearer's usual beats nearby."""

from pathlib import Path

import numpy as np

from microholter.analysis.beats.forms import FORM, forms
from microholter.analysis.beats.sections import Section
from microholter.analysis.beats.series import (
    Columns,
    Mask,
    Values,
    around,
    correlation,
    distance,
    dot,
    lagged,
    log,
    nearby_mean,
    or_else,
    quantiles,
    soft,
    table,
)
from microholter.analysis.beats.shapes import QRS, outlines
from microholter.analysis.beats.timing import intervals_before, timing_columns
from microholter.analysis.beats.trace import span, windows
from microholter.analysis.beats.twins import Twins, find_twins, whitened
from microholter.analysis.beats.usual import Usual, find_usual
from microholter.analysis.layers import Floats, group_means
from microholter.analysis.pace import pace_odds
from microholter.analysis.waves.bounds import CUES, V_ODDS

_SURE = 8
_POOLED = (
    *("interval 0", "rebound", "made up", "P likeness", "T error", "QRS error", "alone"),
    *(f"cue {cue}" for cue in CUES),
)
_SCATTERED = ("interval", "made up")
"""A ventricular focus keeps its coupling interval, and its pause makes up for it."""
_OUTLINE = span(-280, -100, 5), span(-80, 112, 3), span(128, 400, 8)
"""The P wave, the QRS and the T wave."""
_QRS_AND_T = span(-104, 332)


def measure(section: Section, models: Path) -> tuple[Floats, Twins]:
    """A row for each beat, of ratios, likenesses and times, which hold for any lead, gain and polarity."""
    labels, cues = section.clusters.labels, section.marks.cues.clip(-_SURE, _SURE)
    before = intervals_before(section.marks.seconds, section.unbroken)
    usual = find_usual(section, before)
    pace = pace_odds(np.where(section.unbroken, np.exp(before), np.nan), cues[:, V_ODDS] > 0, models)
    columns = timing_columns(before, section.unbroken, usual.beats)
    columns |= {f"pace {index}": odds.clip(-_SURE, _SURE) for index, odds in enumerate(pace.T)}
    columns |= {f"cue {index}": cue for index, cue in enumerate(cues.T)}

    own = forms(windows(section.trace.values, section.clusters.centres, FORM))
    height = np.exp(nearby_mean(own["height"], usual.beats, 16))
    own |= {f"cue {cue}": cues[:, cue] for cue in CUES} | {"apart": log(usual.apart, 0.003)}
    for (name, values), level in zip(own.items(), nearby_mean(table(own), usual.beats, 16).T, strict=True):
        columns[f"{name} against usual"] = values - level
        if name != "height":
            columns[name] = values
    # The sinus P wave, and the shape that is surely conducted, are those of the beats which did not come early.
    on_time = or_else(usual.beats & (before >= quantiles(before, 10, 10, 0.45)[0] - 0.03), usual.beats)
    novelties, twins = _novelties(section, usual, on_time, height)
    columns |= _likenesses(section, usual, on_time, height) | novelties

    sizes, is_usual = np.bincount(labels)[labels], usual.beats.astype(np.float32)
    columns |= {
        "apart from any": log(usual.apart_from_any, 0.003),
        "share": np.log(sizes / len(labels)).clip(-7),
        "count": np.log(sizes.clip(1, 30)),
        "usual": is_usual,
        "usual nearby": around(is_usual, 60, 60).mean(1),
        "pace against usual": soft(columns["pace"] - nearby_mean(columns["pace"], usual.beats, 40), 0.1),
        **{f"{name} of cluster": group_means(columns[name], labels)[labels] for name in _POOLED},
        **{f"{name} of twins": twins.mean(columns[name]) for name in _POOLED},
    }
    for name in _SCATTERED:
        scatter = np.abs(columns[name] - group_means(columns[name], labels)[labels])
        columns[f"{name} scatter"] = log(group_means(scatter, labels)[labels], 0.02) * (sizes > 2)
        columns[f"twins' {name} scatter"] = log(twins.scatter(columns[name]), 0.02)
    columns |= {f"spell {index}": values for index, values in enumerate(section.spells.T)}
    return table(columns | _departures(section, usual, height)), twins


def _novelties(section: Section, usual: Usual, on_time: Mask, height: Values) -> tuple[Columns, Twins]:
    """How far each beat, and the mean of its twins, lies from the beats that are on time."""
    waves = windows(section.trace.values, usual.centres, _QRS_AND_T)
    waves -= waves[:, : len(QRS)].mean(1, keepdims=True)
    departures = (waves - nearby_mean(waves, on_time, 10)) / height[:, None]
    whole = whitened(departures, on_time)
    twins = find_twins(whole)
    parts = {
        "whole": whole,
        "QRS": whitened(outlines(departures[:, : len(QRS)]), on_time),
        "T": whitened(_levelled(departures[:, len(QRS) - 3 :]), on_time),
    }
    columns: Columns = {"twins' spread": log(twins.spread, 0.01)}
    for name, part in parts.items():
        for whose, shapes in (("own", part), ("twins'", twins.mean(part))):
            columns[f"{whose} {name} novelty"] = log(dot(shapes, shapes) / shapes.shape[1], 0.05) / 2
    return columns, twins


def _departures(section: Section, usual: Usual, height: Values) -> Columns:
    """Where each beat departs from the usual one, with that turned upright."""
    waves = windows(section.trace.values, usual.centres, np.concatenate(_OUTLINE)) / height[:, None]
    typical = nearby_mean(waves, usual.beats, 10)
    qrs = typical[:, len(_OUTLINE[0]) : -len(_OUTLINE[-1])]
    upright = np.sign(qrs.max(1) + qrs.min(1) + 1e-6)[:, None]
    return {f"departure {index}": values for index, values in enumerate(soft((waves - typical) * upright, 0.1).T)}


def _likenesses(section: Section, usual: Usual, on_time: Mask, height: Values) -> Columns:
    """Each part of a beat against the same part of the usual beats nearby."""
    values, centres, labels = section.trace.values, usual.centres, section.clusters.labels
    parts = {
        "QRS": outlines(windows(values, centres, QRS)),
        "slope": windows(section.trace.slope, centres, span(-72, 88)),
        "onset": _untilted(windows(values, centres, span(-88, -8, 1))),
        "T": _levelled(windows(values, centres, span(120, 400))),
        "P": _untilted(windows(values, centres, span(-300, -68))),
        "near P": _untilted(windows(values, centres, span(-208, -56))),
    }

    def size(waves: Values) -> Values:
        return log(dot(waves, waves) / height**2, 1e-3) / 2

    columns: Columns = {}
    for name, waves in parts.items():
        chosen = on_time if name.endswith("P") else usual.beats
        typical = nearby_mean(waves, chosen, 10)
        error = log(np.sqrt(dot(waves - typical, waves - typical) / waves.shape[1]) / height, 0.003)
        likeness = log(1 - correlation(waves, typical), 0.005)
        columns[f"{name} likeness"], columns[f"usual {name} likeness"] = likeness, nearby_mean(likeness, chosen, 16)
        columns[f"{name} error"] = error - nearby_mean(error, chosen, 16)
        columns[f"{name} size"] = size(waves) - size(typical)
        columns[f"template's {name} likeness"] = log(
            1 - correlation(group_means(waves, labels)[labels], typical), 0.005
        )
    for name in ("QRS", "P"):
        columns[f"{name} against last"] = log(distance(parts[name], lagged(parts[name], -1)), 0.003)
    # An ectopic beat is unlike both of its neighbours, where a change of posture lasts.
    columns["alone"] = np.minimum(columns["QRS against last"], lagged(columns["QRS against last"], 1))
    return columns


def _levelled(waves: Floats) -> Floats:
    levelled: Floats = waves - waves.mean(1, keepdims=True)
    return levelled


def _untilted(waves: Floats) -> Floats:
    ramp = np.linspace(-1, 1, waves.shape[1], dtype=np.float32)
    untilted: Floats = _levelled(waves) - np.outer(waves @ ramp / (ramp @ ramp), ramp)
    return untilted
