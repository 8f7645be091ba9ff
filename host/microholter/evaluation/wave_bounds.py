"""Scores the onsets, peaks and ends of P, QRS and T against reference marks. docs/scoring.md has the rules."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microholter.core.annotation_format import Marks
from microholter.core.ecg import BEAT_SYMBOLS, Annotations
from microholter.evaluation.scoring import percent

Times = NDArray[np.float64]
Bounds = dict[str, Times]
"""For each of BOUNDS, its times in ms, in order."""

_SYMBOLS = {"p": ("p",), "qrs": BEAT_SYMBOLS, "t": ("t",)}
_PARTS = {"on": "onset", "peak": "peak", "off": "end"}
BOUNDS = {f"{wave}_{part}": f"{wave.upper()} {word}" for wave in _SYMBOLS for part, word in _PARTS.items()}
PARTLY_MARKED = ("q1c", "q2c", "qt1", "qt2", "man")
"""The QT Database's annotators. They marked some beats only, so a wave that they lack need not be false."""

_ROUNDING_MS = 1e-6


class WaveScore(NamedTuple):
    errors: dict[str, Times]
    """For each reference mark of each of BOUNDS, the ms by which its match is late, or NaN if it has none."""
    true_p: int
    false_p: int
    """Both are 0 where the reference is only partly marked."""

    def figures(self) -> dict[str, float | None]:
        figures: dict[str, float | None] = {}
        for bound, errors in self.errors.items():
            matched = errors[np.isfinite(errors)]
            figures |= {
                f"{bound}_tp": len(matched),
                f"{bound}_fn": len(errors) - len(matched),
                f"{bound}_se": percent(len(matched), len(errors)),
                f"{bound}_mean_ms": float(matched.mean()) if len(matched) else None,
                f"{bound}_sd_ms": float(matched.std(ddof=1)) if len(matched) > 1 else None,
            }
        judged = self.true_p + self.false_p
        return {**figures, "p_fp": self.false_p if judged else None, "p_ppv": percent(self.true_p, judged)}


def bounds_in(marks: Annotations | Marks, rate: float, first_sample: int = 0) -> Bounds:
    """A bracket belongs to the peak beside it. A wave may lack either. Others, such as `u`, are passed over."""
    ms, symbols = (marks.samples + first_sample) * 1000 / rate, np.pad(marks.symbols, 1, constant_values="")
    bounds = {}
    for wave, letters in _SYMBOLS.items():
        peaks = np.flatnonzero(np.isin(marks.symbols, letters))
        bounds[f"{wave}_on"] = ms[peaks[symbols[peaks] == "("] - 1]
        bounds[f"{wave}_peak"] = ms[peaks]
        bounds[f"{wave}_off"] = ms[peaks[symbols[peaks + 2] == ")"] + 1]
    return bounds


def score_waves(
    reference: Bounds, test: Bounds, window_ms: float = 150, *, start_ms: float = 0, partly_marked: bool = False
) -> WaveScore:
    reference = {bound: times[times >= start_ms] for bound, times in reference.items()}
    matches = {bound: _nearest(reference[bound], test[bound], window_ms) for bound in BOUNDS}
    errors = {bound: matches[bound] - reference[bound] for bound in BOUNDS}
    marked = np.concatenate(list(reference.values()))
    if partly_marked or not len(marked):
        return WaveScore(errors, 0, 0)
    peaks = test["p_peak"]
    is_true = np.isin(peaks, matches["p_peak"])
    is_false = ~is_true & (peaks >= marked.min()) & (peaks <= marked.max())
    return WaveScore(errors, int(is_true.sum()), int(is_false.sum()))


def pooled(scores: Sequence[WaveScore]) -> WaveScore:
    errors = {bound: np.concatenate([score.errors[bound] for score in scores]) for bound in BOUNDS}
    return WaveScore(errors, sum(score.true_p for score in scores), sum(score.false_p for score in scores))


def _nearest(wanted: Times, found: Times, window: float) -> Times:
    """For each wanted time the nearest that was found, the earlier of two, or NaN if none is within the window."""
    padded = np.concatenate([[-np.inf], found, [np.inf]])
    after = np.searchsorted(padded, wanted)
    nearest = padded[np.where(wanted - padded[after - 1] <= padded[after] - wanted, after - 1, after)]
    return np.where(np.abs(nearest - wanted) <= window + _ROUNDING_MS, nearest, np.nan)
