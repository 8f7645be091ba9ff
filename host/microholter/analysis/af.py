"""Atrial fibrillation, from the intervals between beats and, where there is a trace, from the waves."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from microholter.analysis import spans
from microholter.analysis.layers import MODEL_FOLDER
from microholter.analysis.pace import FIBRILLATING, pace_odds
from microholter.analysis.result import Analysis
from microholter.analysis.stretches import stretches
from microholter.core.ecg import runs
from microholter.core.recording import Span

SURE_ODDS = 7.0
"""No interval counts for more than these log-odds, so that the P waves have a say."""

_ONSET_COST = 14.0
FEWEST_INTERVALS = 8
_BRIDGED_NOISE_SECONDS = 30
_EDGE_SECONDS = 2


def find_af(analysis: Analysis, valid: NDArray[np.bool_], models: Path = MODEL_FOLDER) -> list[Span]:
    beats, rate = analysis.beats, analysis.rate
    seconds = np.where(valid, np.diff(beats) / rate, np.nan)
    odds = pace_odds(seconds, analysis.classes[1:] == "V", models)[:, FIBRILLATING].clip(-SURE_ODDS, SURE_ODDS)
    if analysis.atrial_odds is not None:
        odds += analysis.atrial_odds.take((beats[1:] / rate).astype(np.intp), mode="clip")
    odds = odds.clip(-SURE_ODDS, SURE_ODDS)
    found = []
    for (start, stop), intervals in stretches(analysis, valid, _BRIDGED_NOISE_SECONDS):
        for opens, closes in runs(spans.likeliest(odds[intervals], _ONSET_COST)):
            if closes - opens >= FEWEST_INTERVALS:
                onset, offset = int(beats[intervals[opens]]), int(beats[intervals[closes - 1] + 1])
                # What is under way at the first beat or the last began earlier, or goes on.
                reach = _EDGE_SECONDS * rate
                found.append(
                    Span(
                        start if opens == 0 and onset - start < reach else onset,
                        stop - 1 if closes == len(intervals) and stop - offset < reach else offset,
                    )
                )
    return found
