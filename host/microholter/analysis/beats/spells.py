"""Splits the beats at each leap of their pace. A run of any length starts and stops with one; exertion does not."""

import numpy as np

from microholter.analysis.beats.marks import Marks
from microholter.analysis.beats.series import Columns, Mask, Values, around, lagged, log, running_median, table
from microholter.analysis.beats.timing import intervals_after, intervals_before, mean_of
from microholter.analysis.beats.trace import Indices
from microholter.analysis.layers import Floats, group_means
from microholter.analysis.waves.bounds import CUES, P_ODDS, QRS_SECONDS, S_ODDS, V_ODDS
from microholter.analysis.waves.network import NOISE, VENTRICULAR_RHYTHM

_LEAP = 0.22
"""As a logarithm of the ratio of the intervals."""
_LARGEST_LEAP = 0.8
_SHARED_CUES = [V_ODDS, S_ODDS, P_ODDS, QRS_SECONDS, len(CUES) + VENTRICULAR_RHYTHM]
_SURE = 6
_BESIDE_BEATS = 10
_LONG_BEATS = 200


def describe_spells(marks: Marks, known: Mask) -> Floats:
    """A row for each beat, about its spell and the leaps at either end. `known` is of the interval before each."""
    before = intervals_before(marks.seconds, known)
    # In bigeminy the intervals leap with each beat, but their pairs do not.
    pairs = mean_of(before, intervals_after(before))
    pace = running_median(pairs, 2)
    leaps = _leaps(pairs, pace)
    spell = np.searchsorted(leaps, np.arange(len(before)), side="right")
    cues = marks.cues[:, _SHARED_CUES].clip(-_SURE, _SURE)
    shared = group_means(cues, spell)[spell]
    columns: Columns = {
        "length": np.log(np.bincount(spell)[spell].clip(1, _LONG_BEATS)),
        "drift": log(group_means(np.abs(pace - group_means(pace, spell)[spell]), spell)[spell], 0.01),
        **{f"cue {index}": cue for index, cue in enumerate(shared.T)},
    }
    clear_share = around(np.where(marks.cues[:, len(CUES) + NOISE] < -3, known, 0.0), 5, 5).mean(1)
    is_seen = around(known.astype(np.float32), 3, 3).min(1) > 0
    wide = running_median(pairs, 7)
    for side, leap in ((-1, np.append(0, leaps)[spell]), (1, np.append(leaps, 0)[spell])):
        inside, outside = (lagged(pace, 2 if which > 0 else -3)[leap] for which in (-side, side))
        # It says nothing if noise hid the change, or if the pace has since drifted back.
        is_held = (leap > 0) & is_seen[leap] & (np.abs(pace - inside) < np.abs(outside - inside) / 2)
        beyond = (leap[:, None] + side * np.arange(1, _BESIDE_BEATS + 1)).clip(0, len(before) - 1)
        sizes = {
            "size": outside - inside,
            "lasting size": lagged(wide, 8 * side)[leap] - inside,
            "sudden size": side * (lagged(pairs, 1) - lagged(pairs, -2))[leap],
        }
        described = {name: size.clip(-_LARGEST_LEAP, _LARGEST_LEAP) for name, size in sizes.items()}
        described["clear"] = clear_share[leap]
        described |= {f"cue {cue}": shared[:, cue] - cues[beyond, cue].mean(1) for cue in range(len(_SHARED_CUES))}
        columns |= {f"{name} {side}": values * is_held for name, values in described.items()}
    return table(columns)


def _leaps(pairs: Values, pace: Values) -> Indices:
    """The first beat of each spell but the first. Medians find a leap, and means place it."""
    means = around(pairs, 2, 2).mean(1)
    sizes = np.abs(lagged(means, 2) - lagged(means, -3)) * (np.abs(lagged(pace, 2) - lagged(pace, -3)) > _LEAP)
    leaps = np.flatnonzero((sizes > 0) & (sizes >= around(sizes, 2, 2).max(1)))
    return leaps[leaps > 0]
