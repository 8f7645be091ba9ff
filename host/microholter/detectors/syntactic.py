"""The syntactic method of Yáñez et al. It reads the firmware's classic AZTEC codes, never samples.

The codes are letters: plateau, rising slope, falling slope. A phrase runs from a plateau to the next two consecutive
plateaus, and is a normal QRS if it has rising and falling slopes whose counts differ by at most three.

Departures:
- The source ran at 200 Hz, where a plateau lasts at least 15 ms. Samples are therefore recorded at 200 Hz first, and
  in a recording made at a higher rate a shorter plateau is read as part of a slope.
- The source gives no position: R is the end of the phrase's code that lies furthest from the opening plateau.
- A gap in the recording discards the phrase that it cuts, and reading starts again after two plateaus.
"""

from collections.abc import Iterator

import numpy as np

from microholter.decoder import ClassicCodes
from microholter.detectors.beats import Beats

RATE = 200

_SHORTEST_PLATEAU = 3 / RATE
_LARGEST_IMBALANCE = 3


def detect(codes: ClassicCodes) -> Beats:
    values = codes.value.astype(np.int64)
    is_slope = codes.is_slope | (codes.length < _SHORTEST_PLATEAU * codes.rate)
    letters = np.where(is_slope, np.sign(np.diff(values, prepend=values[:1])), 0)
    stops = codes.start + codes.length
    follows_gap = np.append(True, codes.start[1:] != stops[:-1])

    beats = []
    for first, stop in _phrases(letters.tolist(), follows_gap.tolist()):
        phrase = letters[first - 1 : stop]
        slopes = phrase[1:][phrase[1:] != phrase[:-1]].tolist()
        rising, falling = slopes.count(1), slopes.count(-1)
        if rising and falling and abs(rising - falling) <= _LARGEST_IMBALANCE:
            peak = first + int(np.abs(values[first:stop] - values[first - 1]).argmax())
            beats.append(stops[peak] - 1 if codes.is_slope[peak] else codes.start[peak] + codes.length[peak] // 2)
    return Beats(np.array(beats, dtype=np.int64))


def _phrases(letters: list[int], follows_gap: list[bool]) -> Iterator[tuple[int, int]]:
    """The index of each phrase's first slope, and the index after its last."""
    plateaus, first = 0, None
    for index, (letter, is_cut) in enumerate(zip(letters, follows_gap, strict=False)):
        if is_cut:
            plateaus, first = 0, None
        if letter and plateaus >= 2:
            first = index
        plateaus = 0 if letter else plateaus + 1
        if plateaus == 2 and first is not None:
            yield first, index - 1
            first = None
