"""Lets the default tolerance follow the height of the QRS, so that a small signal is not stored coarsely.

The height is the widest swing within an eighth of a second, over the two seconds before a block opens. That needs
no beat, so it serves the first block too. Noise can only raise it, which leaves the tolerance at the mode's own.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_FULL_HEIGHT = const(1000)  # µV; from here up the tolerance is the mode's own
_TALLEST = const(1500)
_STEPS = const(10)
_FEWEST_STEPS = const(2)


class Height:
    def __init__(self, rate: int, counts_per_mv: int, coarsest: int, set_tolerance: Callable[[int], None]) -> None:
        self._rate = rate
        self._counts_per_mv = counts_per_mv
        self._coarsest = coarsest
        self._set_tolerance = set_tolerance
        self._microvolts = 0

    @micropython.viper
    def look(self, at: int, ring: ptr16, mask: int, unseen: int) -> bool:
        """Set the tolerance by the samples before `at`, if the `unseen` ones are enough to hold a beat."""
        width = int(self._rate) >> 3
        if unseen <= 9 * width:
            return False
        stop = at
        oldest = stop - (unseen if unseen < 15 * width else 15 * width)
        widest = 0
        while stop - width >= oldest:
            first = stop - width
            at = stop
            lowest = highest = ring[first & mask]
            while at - first:
                at -= 1
                sample = ring[at & mask]
                if sample > highest:
                    highest = sample
                elif sample < lowest:
                    lowest = sample
            if highest - lowest > widest:
                widest = highest - lowest
            stop -= width >> 1
        self._take(widest)
        return True

    def _take(self, counts: int) -> None:
        height = min(counts * 1000 // self._counts_per_mv, _TALLEST)
        self._microvolts = height = (self._microvolts or height) + height >> 1
        steps = min(max((height * _STEPS + _FULL_HEIGHT // 2) // _FULL_HEIGHT, _FEWEST_STEPS), _STEPS)
        self._set_tolerance(self._coarsest * steps // _STEPS)
