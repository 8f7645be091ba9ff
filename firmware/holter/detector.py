"""Finds the heartbeats in a stream of 12-bit samples, and flags them. docs/detector.md explains the method.

samples -> filters -> peaks -> decision (evidence, shapes, learning, noise) -> events
"""

import micropython
from micropython import const

from holter.buffers import words
from holter.decision import Decision
from holter.events import AGE_SHIFT
from holter.filters import Filters
from holter.peaks import PeakFinder

MAX_EVENTS = const(32)

_START = const(25580)  # the time of the first sample: two ticks before FIRST_TICK
_REWIND = const(2560)  # the clock runs from there to twice this many ticks, so that a time fits 16 bits
_TAIL = const(20)  # twice this many ticks take the last sample through every stage
_FOREVER = const(1 << 20)


class Detector:
    """For any whole rate from 125 to 1000 Hz. Both mains frequencies are suppressed, whichever `mains` names."""

    def __init__(self, rate: int, counts_per_mv: int = 200, mains: int = 50) -> None:
        self.events = words(MAX_EVENTS)
        self.filters = Filters(rate)
        self.decision = Decision(self.filters.band, self._report)
        self.finder = PeakFinder(self.filters, self.decision.peaks, counts_per_mv)
        self._rate = rate
        self._count = 0
        self.decision.restart(_START, _FOREVER)

    def process(self, samples: ptr16, count: int) -> int:
        """Take samples[0:count], at most rate // 4, and return how many events are now in `events`, oldest first."""
        self._count = 0
        self._run(self.filters.feed(samples, count))
        return self._count

    def flush(self) -> int:
        """The signal ends here: like `process`, for all that is still undecided."""
        self._count = 0
        self._run(self.filters.hold(_TAIL))
        self._run(self.filters.hold(_TAIL))
        self.decision.advance(_FOREVER)
        return self._count

    def resume(self, missing: int) -> None:
        """After `flush`: the signal goes on, `missing` samples later. What was learned is kept."""
        since_beat = self.filters.age(self.decision.last_beat()) + 1 + min(missing, self._rate)
        self.filters.restart()
        self.finder.restart()
        self.decision.restart(_START, since_beat * 1000 // self._rate)

    @micropython.viper
    def _run(self, newest: int) -> int:
        # Each peak is judged at its own moment, so nothing depends on how the samples were cut into blocks.
        finder = self.finder
        decision = self.decision
        tick = int(finder.find(newest))
        while tick:
            decision.advance(tick * 10)
            decision.consider(finder.measure(tick))
            tick = int(finder.find(newest))
        decision.advance(newest * 10)
        if newest >= 2 * _REWIND:
            self._rewind()
        return 0

    def _rewind(self) -> None:
        self.filters.rewind(_REWIND)
        self.finder.rewind(_REWIND)
        self.decision.rewind(_REWIND * 10)

    def _report(self, time: int, kind: int) -> None:
        self.events[self._count] = self.filters.age(time) << AGE_SHIFT | kind
        self._count += 1
