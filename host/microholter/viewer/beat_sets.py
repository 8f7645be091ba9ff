"""The beats of a shape, a class or a range of intervals, to be seen side by side and relabelled together."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microholter.analysis.edits.edit import LABELS
from microholter.analysis.result import Analysis
from microholter.analysis.variability import ms_before
from microholter.core.recording import Recording
from microholter.errors import HolterError
from microholter.viewer import shapes
from microholter.viewer.stretch import packed

MOST_ON_A_PAGE = 200
BIN_MS, LAST_BIN_MS = 20, 2000

_BEFORE_SECONDS, _AFTER_SECONDS = 1.0, 0.8


def chosen(analysis: Analysis, name: str) -> NDArray[np.bool_]:
    """`V` is a class and `group-7` a shape. `rr-400-500` is the beats after an interval of 400 ms to under 500."""
    found: NDArray[np.bool_]
    if name in LABELS:
        found = analysis.classes == name
    elif match := re.fullmatch(r"group-([0-9]{1,9})", name):
        found = shapes.numbers(analysis) == int(match[1])
    elif match := re.fullmatch(r"rr-([0-9]{1,9})-([0-9]{1,9})", name):
        intervals = ms_before(analysis).clip(max=LAST_BIN_MS)
        found = (intervals >= int(match[1])) & (intervals < int(match[2]))
    else:
        raise HolterError("there is no such list")
    return found


def histogram(analysis: Analysis | None) -> dict[str, Any] | None:
    """How many beats of each class follow an interval of each length. The last bin holds all that are longer."""
    if analysis is None:
        return None
    intervals = ms_before(analysis)
    is_known = ~np.isnan(intervals)
    bins = (intervals[is_known].clip(max=LAST_BIN_MS) // BIN_MS).astype(np.intp)
    classes, size = analysis.classes[is_known], LAST_BIN_MS // BIN_MS + 1
    return {
        "step": BIN_MS,
        "all": np.bincount(bins, minlength=size).tolist(),
        **{name: np.bincount(bins[classes == name], minlength=size).tolist() for name in "VS"},
        "classes": {name: count for name in LABELS if (count := int(np.count_nonzero(analysis.classes == name)))},
    }


def page(
    recording: Recording, analysis: Analysis | None, name: str, *, offset: int, count: int, order: str
) -> dict[str, Any] | None:
    """Some of a set's beats, each with its trace. `order` is by time, or the `shortest` or `longest` interval first."""
    if not 0 < count <= MOST_ON_A_PAGE:
        raise HolterError(f"a page has 1 to {MOST_ON_A_PAGE} beats")
    if analysis is None:
        return None
    indices, intervals = np.flatnonzero(chosen(analysis, name)), ms_before(analysis)
    if order in ("shortest", "longest"):
        indices = indices[np.argsort(intervals[indices] * (1 if order == "shortest" else -1), kind="stable")]
    # The last page of a set that has shrunk.
    offset = min(offset, max(0, len(indices) - 1) // count * count)
    before, after = round(_BEFORE_SECONDS * recording.rate), round(_AFTER_SECONDS * recording.rate)

    def beat(index: int) -> dict[str, Any]:
        sample = int(analysis.beats[index])
        start = max(sample - before, 0)
        return {
            "sample": sample,
            "name": str(analysis.classes[index]),
            "ms": None if np.isnan(intervals[index]) else round(intervals[index]),
            "start": start - sample,
            "codes": packed(recording.codes_in(start, min(sample + after, recording.length))),
        }

    beats = [beat(index) for index in indices[offset : offset + count].tolist()]
    return {"total": len(indices), "offset": offset, "before": before, "after": after, "beats": beats}
