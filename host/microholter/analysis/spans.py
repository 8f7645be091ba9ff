"""Sets of samples, held as lists of spans."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from microholter.core.recording import Gap, Span


def joined(spans: Iterable[Span | Gap], closer_than: float = 1) -> list[Span]:
    """In order, with spans that overlap, touch or lie `closer_than` samples apart made one."""
    result: list[Span] = []
    for start, stop in sorted(span[:2] for span in spans if span.stop > span.start):
        if result and start - result[-1].stop < closer_than:
            result[-1] = Span(result[-1].start, max(stop, result[-1].stop))
        else:
            result.append(Span(start, stop))
    return result


def without(spans: Iterable[Span | Gap], holes: Iterable[Span | Gap]) -> list[Span]:
    cuts, index, result = joined(holes), 0, []
    for start, stop in joined(spans):
        while index < len(cuts) and cuts[index].start < stop:
            result.append(Span(start, cuts[index].start))
            start = max(start, cuts[index].stop)
            if start > stop:
                break
            index += 1
        result.append(Span(start, stop))
    return [span for span in result if span.stop > span.start]


def within(spans: Sequence[Span], bounds: Sequence[Span]) -> list[Span]:
    return without(spans, without(spans, bounds))


def total(spans: Iterable[Span | Gap]) -> int:
    return sum(stop - start for start, stop in joined(spans))


def holding(spans: Sequence[Span], samples: NDArray[np.integer]) -> NDArray[np.intp]:
    """For each sample the index of the span that holds it, or -1. The spans are in order and apart."""
    starts, stops = np.array([*spans, (np.iinfo(np.int64).max, 0)], np.int64).T
    index = np.searchsorted(starts, samples, side="right") - 1
    return np.where(samples < stops[index], index, -1)


def nearest(beats: NDArray[np.number], samples: NDArray[np.number], reach: float) -> NDArray[np.intp]:
    """For each sample the index of the beat within `reach` of it, or -1."""
    if not len(beats):
        return np.full(len(samples), -1, np.intp)
    after = np.searchsorted(beats, samples).clip(0, len(beats) - 1)
    before = (after - 1).clip(0)
    closer = np.where(np.abs(beats[before] - samples) <= np.abs(beats[after] - samples), before, after)
    return np.where(np.abs(beats[closer] - samples) <= reach, closer, -1)


def likeliest(odds: NDArray[np.floating], cost: float | NDArray[np.floating]) -> NDArray[np.bool_]:
    """Viterbi's path through two states, where a change of state on the way to each step has a cost in log-odds."""
    if not len(odds):
        return np.zeros(0, bool)
    leads, lead = [], 0.0
    costs = np.broadcast_to(cost, odds.shape)
    for evidence, most in zip(odds.tolist(), costs.tolist(), strict=True):
        lead = evidence + (most if lead > most else -most if lead < -most else lead)
        leads.append(lead)
    # Going back, the state changes only where one state's lead exceeds the cost; the last step settles itself.
    ahead = np.array(leads)
    settled = np.append(np.flatnonzero(np.abs(ahead[:-1]) > costs[1:]), len(ahead) - 1)
    states: NDArray[np.bool_] = ahead[settled[np.searchsorted(settled, np.arange(len(ahead)))]] > 0
    return states
