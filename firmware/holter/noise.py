"""Marks noisy stretches: where peaks near the beats in size keep being rejected, or the ADC is overloaded.

Going by rejected peaks, not by the power between beats, leaves a clean tachycardia unmarked.
"""

from micropython import const

from holter.events import NOISE_END, NOISE_START

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

# A leaky bucket, in milliseconds: each peak pours in a dose, a stretch starts at a level and ends when it is empty.
_DOSE = const(700)
_START = const(1250)
_FULL = const(2000)


class NoiseMarker:
    def __init__(self, report: "Callable[[int, int], None]") -> None:
        self._report = report
        self.empty_at = 0
        self.active = False

    def reach(self, time: int) -> None:
        """Everything before `time` has been reported."""
        if self.active and time >= self.empty_at:
            self.active = False
            self._report(self.empty_at, NOISE_END)

    def add(self, time: int, overload: int) -> None:
        self.reach(time)
        level = _FULL if overload else min(_FULL, max(0, self.empty_at - time) + _DOSE)
        self.empty_at = time + level
        if level >= _START and not self.active:
            self.active = True
            self._report(time, NOISE_START)
