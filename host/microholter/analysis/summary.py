"""An analysis in figures, as `holter analyse --json` prints them."""

from collections import Counter
from typing import Any

import numpy as np

from microholter.analysis import spans
from microholter.analysis.result import CLASSES, KINDS, Analysis, Episode
from microholter.analysis.rhythms import mean_bpm


def summarise(analysis: Analysis) -> dict[str, Any]:
    """Times are in seconds from the start, and burdens in percent."""

    def seconds(samples: int) -> float:
        return round(samples / analysis.rate, 3)

    def rounded(bpm: float | None) -> float | None:
        return None if bpm is None else round(bpm, 1)

    def told(episode: Episode) -> dict[str, Any]:
        return {
            "kind": episode.kind,
            "start": seconds(episode.start),
            "stop": seconds(episode.stop),
            "beats": episode.beats,
            "bpm": rounded(episode.bpm),
            "confirmed": episode.confirmed,
        }

    def runs(found: list[Episode]) -> dict[str, Any]:
        longest = max(found, key=lambda each: (each.beats, each.bpm or 0), default=None)
        fastest = max(found, key=lambda each: (each.bpm or 0, each.beats), default=None)
        return {"count": len(found), "longest": longest and told(longest), "fastest": fastest and told(fastest)}

    v_runs = [episode for episode in analysis.episodes if episode.kind == "v-run"]
    letters = dict.fromkeys([*CLASSES, *np.unique(analysis.classes).tolist()])
    usable = spans.total(analysis.usable())
    af = spans.total(spans.without(analysis.spans_of("af"), [*analysis.unusable, *analysis.gaps]))
    kinds = Counter(episode.kind for episode in analysis.episodes)
    return {
        "rate": analysis.rate,
        "seconds": seconds(analysis.length),
        "usable_seconds": seconds(usable),
        "unusable_seconds": seconds(spans.total(spans.without(analysis.unusable, analysis.gaps))),
        "gap_seconds": seconds(spans.total(analysis.gaps)),
        "beats": len(analysis.beats),
        "counts": {letter: int(np.count_nonzero(analysis.classes == letter)) for letter in letters},
        "clipped_beats": int(np.count_nonzero(analysis.clipped)),
        "mean_bpm": rounded(mean_bpm(analysis.beats, analysis.valid_intervals(), analysis.rate)),
        "af_seconds": seconds(af),
        "af_burden_percent": round(100 * af / usable, 2) if usable else None,
        "episode_counts": {kind: kinds[kind] for kind in KINDS},
        "episodes": list(map(told, analysis.episodes)),
        "v_runs": {
            "fast": runs([each for each in v_runs if not each.is_slow_v_run]),
            "slow": runs([each for each in v_runs if each.is_slow_v_run]),
        },
        "doubtful": list(map(told, analysis.doubtful)),
        "limits": analysis.limits._asdict(),
        "unusable": [{"start": seconds(start), "stop": seconds(stop)} for start, stop in analysis.unusable],
        "gaps": [{"start": seconds(start), "stop": seconds(stop), "cause": why} for start, stop, why in analysis.gaps],
        "edits": list(analysis.edits),
        "notes": [{"time": seconds(sample), "text": text} for sample, text in analysis.notes],
    }
