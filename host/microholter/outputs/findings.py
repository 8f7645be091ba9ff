"""An analysis's episodes as a reader wants them: by kind, the weightiest first, and each put into words."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from microholter.analysis import spans
from microholter.analysis.result import KINDS, TACHYCARDIA_BPM, Analysis, Episode
from microholter.analysis.wave_intervals import NAMES, REASONS
from microholter.core import wording
from microholter.core.recording import Span

SLOW_V_RUN = "slow-v-run"
RUNS = ("v-run", SLOW_V_RUN, "s-run")
COUNTED_IN_BEATS = (*RUNS, "couplet")
SERIOUS = ("vf", "pause", "v-run", "av-block", "af", "flutter")
RATE_INTERVALS = 8
"""The lowest and highest rates are means over this many consecutive intervals."""


class Finding(NamedTuple):
    key: str
    """A kind of episode, or SLOW_V_RUN; `v-run` then holds the fast ones only."""
    name: str
    plural: str
    limit: str
    """Where it begins, such as "under 50 bpm", or nothing."""
    episodes: list[Episode]
    """The longest first. Of runs with as many beats, the faster comes first."""

    @property
    def title(self) -> str:
        return self.name[0].upper() + self.name[1:]

    @property
    def is_lasting(self) -> bool:
        return self.key not in (*COUNTED_IN_BEATS, "pause")

    @property
    def fastest(self) -> Episode | None:
        """Of the kinds that are counted in beats."""
        timed = [each for each in self.episodes if each.bpm and self.key in COUNTED_IN_BEATS]
        return max(timed, key=lambda each: each.bpm or 0, default=None)

    def usable_samples(self, analysis: Analysis) -> int:
        own = spans.joined(Span(each.start, each.stop) for each in self.episodes)
        return spans.total(spans.without(own, [*analysis.unusable, *analysis.gaps]))


def findings_of(analysis: Analysis) -> dict[str, Finding]:
    """Every kind by its key, also those of which none was found."""
    limits = {
        "pause": f"{analysis.limits.pause_seconds:g} s or more",
        "v-run": f"{TACHYCARDIA_BPM} bpm or more",
        "av-block": "second degree or complete",
        "slow": f"under {analysis.limits.slow_bpm:g} bpm",
        "fast": f"over {analysis.limits.fast_bpm:g} bpm",
    }
    found = {}
    for key, kind in KINDS.items():
        if key == "s-run":
            found[SLOW_V_RUN] = Finding(
                SLOW_V_RUN, "slow ventricular run", "slow ventricular runs", f"under {TACHYCARDIA_BPM} bpm", []
            )
        found[key] = Finding(key, kind.name, kind.plural, limits.get(key, ""), [])
    for episode in sorted(analysis.episodes, key=by_length):
        found[key_of(episode)].episodes.append(episode)
    return found


def key_of(episode: Episode) -> str:
    return SLOW_V_RUN if episode.is_slow_v_run else episode.kind


def extent(episode: Episode, rate: float) -> str:
    """Its length and its rate."""
    seconds = (episode.stop - episode.start) / rate
    if episode.kind in COUNTED_IN_BEATS and episode.beats:
        length = wording.counted(episode.beats, "beat")
    else:
        length = f"{seconds:.2f} s" if episode.kind == "pause" and seconds < 60 else wording.duration(seconds)
    # Rounded towards its limit, a rate could seem not to have passed it.
    rounded = {SLOW_V_RUN: math.floor, "slow": math.floor, "fast": math.ceil}.get(key_of(episode), round)
    bpm = episode.bpm and rounded(round(episode.bpm, 6))
    return length + (f", {bpm} bpm" if bpm else "") + (", confirmed" if episode.confirmed else "")


def why_not_measured(reasons: Mapping[str, str]) -> list[str]:
    """A phrase for each reason, with the intervals that it withholds."""
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(NAMES[name].split()[0])
    return [f"{', '.join(labels)} not measured: {REASONS[reason]}" for reason, labels in names.items()]


def percent(part: int, whole: int) -> str:
    share = 100 * part / max(part, whole, 1)
    return "under 0.1 %" if 0 < share < 0.05 else f"{min(share, 99.9) if part < whole else share:.1f} %"


def by_length(episode: Episode) -> tuple[int, float]:
    """A key that sorts the longest first."""
    if episode.kind in COUNTED_IN_BEATS and episode.beats:
        return -episode.beats, episode.stop - episode.start
    return 0, episode.start - episode.stop
