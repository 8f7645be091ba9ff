"""Steers the tolerance so that a recording of a given length fits a given space.

The largest error is least when the tolerance is the same all day. So the budget does not chase each block: it keeps
a slow mean of size times tolerance, which is nearly constant for one signal, and divides it by the bytes it may spend.
"""

from micropython import const

from holter import layout

_FINEST = const(5)  # µV
# Wider than any signal, so that the trace is a flat line and only the beats cost anything.
_FLAT = const(1 << 16)

# Bytes a second. Under the first no useful trace fits; the second is what a flat trace and a fast pulse take.
_LEAST_RATE = const(6)
_BEATS_ONLY_RATE = const(5)
_LEAST_RATE_WITH_STRIPS = const(10)

_TYPICAL_COST = const(1000)  # µV times bytes a second
_PERIOD = const(20)  # seconds between decisions
# More than this is never needed, and it keeps the sums below 2**30.
_MOST_RATE = const(1024)
# Room to see that the space is running out, to close, and for the blocks made before a decision takes effect.
_UNSPENT = const(3 * layout.CLOSE_RESERVE)


def longest_seconds(space: int, mode: str, rate: int = 250, counts_per_mv: int = 200) -> int:
    """The longest recording that can be promised in `space` bytes."""
    usable = max(0, space - _UNSPENT)
    if mode == "lossless":
        # It cannot be steered, so this is an estimate: 5 bits a sample, and one more for each doubling of the gain.
        bits = 5
        while 200 << bits - 5 < counts_per_mv:
            bits += 1
        return usable * 8 // (rate * bits)
    return usable // (_LEAST_RATE_WITH_STRIPS if mode == "events" else _LEAST_RATE)


def check(seconds: int, space: int, mode: str, rate: int, counts_per_mv: int) -> None:
    longest = longest_seconds(space, mode, rate, counts_per_mv)
    if seconds > longest:
        tenths = longest // 360
        raise ValueError(
            "that many hours do not fit in %d KiB; the longest in mode %s is %d.%d hours"
            % (space // 1024, mode, tenths // 10, tenths % 10)
        )


class Budget:
    def __init__(self, seconds: int, space: int, finest: int, has_strips: bool) -> None:
        self._seconds = seconds
        self._left = min(space, 1 << 29) - _UNSPENT
        # The strips' ration. What they do not spend of it goes to the trace.
        self.strip_income = min(self._left // seconds // 4, _MOST_RATE) if has_strips else 0
        self.strip_savings = self._left // 48 if has_strips else 0
        self._finest = finest
        self._decided = 0
        self._spent = 0
        self._cost = _TYPICAL_COST << 4
        self.tolerance = self._affordable(0)

    def spend(self, size: int, now: int) -> None:
        """Account for the blocks emitted up to second `now`."""
        self._left = max(self._left - size, 0)
        self._spent += size
        elapsed = now - self._decided
        if elapsed >= _PERIOD:
            self._learn(now, elapsed)
        self.tolerance = self._affordable(now)

    def spend_on_strips(self, size: int) -> None:
        self._left = max(self._left - size, 0)

    def is_exhausted(self) -> bool:
        return self.tolerance == _FLAT

    def _learn(self, now: int, elapsed: int) -> None:
        cost = min((self._spent << 4) // elapsed, _MOST_RATE << 4) * min(self.tolerance, 4096)
        # The mean reaches back as far as there is evidence, but not much further than there is time to make amends.
        memory = min(now + (self._seconds >> 6), self._seconds - now + (self._seconds >> 5)) // elapsed
        self._cost += (cost - self._cost) // max(memory, 2)
        self._decided = now
        self._spent = 0

    def _affordable(self, now: int) -> int:
        to_go = max(self._seconds - now, 0)
        if self._left <= _BEATS_ONLY_RATE * to_go:
            return _FLAT
        # Planning for a little longer leaves something in hand for a noisy last hour.
        planned = to_go + (to_go >> 3) + (self._seconds >> 6) + _PERIOD
        left = max(self._left - self.strip_income * to_go - self.strip_savings, 0)
        rate = min(left // planned, _MOST_RATE) << 4 | (left % planned << 4) // planned
        return min(max(self._cost // (rate or 1), self._finest), _FLAT)


def plan(seconds: int, space: int, mode: str, finest: int | None) -> Budget | None:
    if mode == "lossless":
        return None
    return Budget(seconds, space, _FINEST if finest is None else finest, mode == "events")
