"""What the waves say of the atria: flutter, P waves that are not conducted, and the odds of fibrillation."""

from collections.abc import Iterator

import numpy as np

from microholter.analysis import spans
from microholter.analysis.layers import Floats
from microholter.analysis.result import Episode
from microholter.analysis.waves import Reading
from microholter.analysis.waves.network import AF, BLOCK, FLUTTER, STEPS_A_SECOND
from microholter.core.recording import Span

# In log-odds. Flutter lasts, so faint evidence may add up, but a change costs much.
_FLUTTER_LEANING, _FLUTTER_COST = 1.5, 80.0
_BLOCK_LEANING, _BLOCK_COST = -0.5, 6.0
_FIBRILLATION_SAY, _FIBRILLATION_LEANING = 0.6, 1.9
_MOST_FOR_FIBRILLATION = 4.5
_SHORTEST_FLUTTER_SECONDS = 6
_LONGEST_PR_SECONDS = 0.45


def fibrillation_odds(reading: Reading) -> Floats:
    """For each second. Flutter counts, as an uneven one is often not to be told from it."""
    either = np.logaddexp(*np.nan_to_num(reading.odds[:, [AF, FLUTTER]], nan=-np.log(2)).T)
    odds: Floats = _FIBRILLATION_SAY * either.reshape(-1, STEPS_A_SECOND).mean(1) + _FIBRILLATION_LEANING
    return odds.clip(-_MOST_FOR_FIBRILLATION, _MOST_FOR_FIBRILLATION)


def episodes(reading: Reading, hidden: list[Span]) -> Iterator[Episode]:
    """Their beats and rates are left for `with_rhythms`. A block must show a P wave, and that no QRS follows."""
    odds, rate = reading.odds, reading.rate
    flutter = odds[:, FLUTTER] + np.minimum(_FLUTTER_LEANING, -odds[:, AF])
    for start, stop in spans.without(reading.likeliest(flutter, _FLUTTER_COST), hidden):
        if stop - start >= _SHORTEST_FLUTTER_SECONDS * rate:
            yield Episode("flutter", start, stop - 1, 0, None)
    p_onsets, qrs_onsets = reading.waves.p[:, 0], reading.waves.qrs[:, 0]
    following = np.append(qrs_onsets, np.iinfo(np.int64).max)[np.searchsorted(qrs_onsets, p_onsets)]
    blocked = p_onsets[following - p_onsets > _LONGEST_PR_SECONDS * rate]
    for start, stop in spans.without(reading.likeliest(odds[:, BLOCK] + _BLOCK_LEANING, _BLOCK_COST), hidden):
        if np.any((blocked >= start) & (blocked < stop - _LONGEST_PR_SECONDS * rate)):
            yield Episode("av-block", start, stop - 1, 0, None)
