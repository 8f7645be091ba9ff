"""What keeps a beat's intervals from being measured, as far as that is known without its trace."""

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.analysis.result import Analysis, Episode
from microholter.core.recording import Recording, Span

MEASURED = ("pr", "qrs", "qt")
OBSTACLES = ("", "error-bound", "block", "fibrillation", "clipping", "noise")
"""Of several, the last is told."""

_BEAT_REACH_SECONDS = 0.6


def obstacles(recording: Recording, analysis: Analysis, coarsest_uv: dict[str, int]) -> NDArray[np.int8]:
    """A row for each beat and a column for each of MEASURED: an index into OBSTACLES."""

    def during(episodes: list[Episode], *kinds: str) -> NDArray[np.bool_]:
        found = spans.joined(Span(each.start, each.stop + 1) for each in episodes if not kinds or each.kind in kinds)
        return spans.holding(found, analysis.beats) >= 0

    noisy = (spans.holding(analysis.usable(), analysis.beats) < 0) | during(analysis.doubtful)
    bounds = error_bounds(recording, analysis.beats)
    found = np.zeros((len(analysis.beats), len(MEASURED)), np.int8)
    for column, name in enumerate(MEASURED):
        applies = {
            "error-bound": bounds > coarsest_uv[name],
            "block": during(analysis.episodes, "av-block") & (name == "pr"),
            "fibrillation": during(analysis.episodes, "af", "flutter") & (name != "qrs"),
            "clipping": analysis.clipped,
            "noise": noisy | during(analysis.episodes, "vf"),
        }
        for index, obstacle in enumerate(OBSTACLES[1:], 1):
            found[applies[obstacle], column] = index
    return found


def error_bounds(recording: Recording, beats: NDArray[np.int64]) -> NDArray[np.float64]:
    """At each beat, in µV; infinite where the mode promises none."""
    limits = [np.inf if bound.microvolts is None else bound.microvolts for bound in recording.bounds]
    bounds = np.array([0.0, *limits])[np.searchsorted([bound.start for bound in recording.bounds], beats, "right")]
    reach = round(_BEAT_REACH_SECONDS * recording.rate)
    exact = spans.joined(Span(start + reach, stop - reach) for start, stop in spans.joined(recording.strips))
    return np.where(spans.holding(exact, beats) >= 0, 0, bounds)
