"""A finite-state machine over slope tokens: it learns the QRS's word, recognises it, and reports departures from it.

The description gives no numbers. The choices here:
- The input is resampled to 250 Hz and smoothed by Lynn's low-pass. A sample is rising or falling if its slope is
  over 30 % of the median 2 s maximum, and flat otherwise. A run of like samples is one token.
- A word is the rising and falling tokens between two flat ones of 60 ms or more. The pattern is the commonest of the
  first twelve words that both rise and fall.
- A word that the machine rejects is reported as an unusual beat if it both rises and falls.
- R is the word's largest deflection, and 200 ms are skipped after a beat.
"""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from microholter.detectors._tools import REFRACTORY, Floats, block_maxima, deflection, fir, lynn_low_pass, resample
from microholter.detectors.beats import Beats, no_beats

FACTOR = 0.3
"""The least slope that is not flat, as a share of the median 2 s maximum."""

_RATE = 250
_PAUSE = round(0.06 * _RATE)
_LEARNING_WORDS = 12
_LEAST_SLOPE = 1e-6
_REJECTED = -1


class _Word(NamedTuple):
    start: int
    stop: int
    tokens: tuple[int, ...]
    """1 for rising, -1 for falling."""


def detect(millivolts: Floats, rate: float, factor: float = FACTOR) -> Beats:
    signal = resample(millivolts, rate, _RATE)
    slope = fir(lynn_low_pass(signal.samples, 4), [1, 0, -1])
    limit = max(factor * float(np.median(block_maxima(np.abs(slope), 2 * _RATE))), _LEAST_SLOPE)
    words = [word for word in _words(np.sign(slope) * (np.abs(slope) > limit)) if len(set(word.tokens)) == 2]
    if not words:
        return no_beats()
    pattern = Counter(word.tokens for word in words[:_LEARNING_WORDS]).most_common(1)[0][0]
    transitions = {(state, token): state + 1 for state, token in enumerate(pattern)}

    height = deflection(signal.samples, _RATE)
    beats: list[int] = []
    unusual = []
    for word in words:
        peak = word.start + int(height[word.start : word.stop].argmax())
        if beats and peak - beats[-1] < REFRACTORY * _RATE:
            continue
        state = 0
        for token in word.tokens:
            state = transitions.get((state, token), _REJECTED)
        beats.append(peak)
        unusual.append(state != len(pattern))
    return Beats(signal.original(beats), unusual=np.array(unusual))


def _words(directions: Floats) -> list[_Word]:
    edges = np.flatnonzero(np.diff(directions, prepend=0, append=0)).tolist()
    words: list[_Word] = []
    for start, stop in pairwise(edges):
        token = int(directions[start])
        if not token:
            continue
        if words and start - words[-1].stop < _PAUSE:
            first, _, tokens = words.pop()
            words.append(_Word(first, stop, tokens if tokens[-1] == token else (*tokens, token)))
        else:
            words.append(_Word(start, stop, (token,)))
    return words
