"""Finds the heartbeats in a stream of 12-bit samples, and flags them. docs/detector.md explains the method.

samples -> filters -> peaks -> decision (evidence, shapes, learning) -> events

A call costs hundreds of instructions, so each stage is a viper function over shared arrays that calls nothing.
"""

import micropython
from micropython import const

from holter import filters, peaks
from holter.buffers import halves, words
from holter.decision import Decision
from holter.filters import age, energise, low_pass
from holter.peaks import find, locate, measure

MAX_EVENTS = const(32)

_AGE_SHIFT = const(4)
_MASK = const(63)
_BAND_MASK = const(511)  # peaks are compared by shape for up to five seconds
_TICK = const(0)
_FILTERED = const(1)
_SCANNED = const(0)
_FIRST_TICK = const(2560)  # the clock runs from here to twice this and is set back, so that a time fits 16 bits
_START = const((_FIRST_TICK - 2) * 10)  # the time of the first sample
_TAIL = const(20)  # twice this many ticks take the last sample through every stage
_FOREVER = const(0xFFFE)
_REPORTED = const(2)
_DUE = const(3)


class Detector:
    """For any whole rate from 125 to 1000 Hz. Both mains frequencies are suppressed, whichever `mains` names."""

    def __init__(self, rate: int, counts_per_mv: int = 200, mains: int = 50) -> None:
        self.events = words(MAX_EVENTS)
        self.low = halves(_MASK + 1)
        self.band = halves(_BAND_MASK + 1)
        self.energy = words(_MASK + 1)
        self.filters = filters.new_state(rate)
        self.finder = peaks.new_state(filters.full_scale(self.filters), counts_per_mv)
        self.decision = Decision(self.band, self._report)
        self._rate = rate
        self.resume(rate)

    @micropython.viper
    def process(self, samples: object, count: object) -> int:
        """Take samples[0:count], at most rate // 4, and return how many events are now in `events`, oldest first."""
        low = self.low
        energy = self.energy
        finder = self.finder
        decision = self.decision
        records = decision.peaks
        header = ptr16(records)
        low_pass(0, self.filters, samples, count, low)  # type: ignore[arg-type]
        newest = energise(0, self.band, low, energy, self.filters)
        # Each peak is judged at its own moment, so nothing depends on how the samples were cut into blocks.
        while True:
            known_at = int(find(0, energy, low, finder, newest))
            now = known_at if known_at else int(newest) * 10
            if now >= header[_DUE]:
                decision.advance(now)
            if not known_at:
                break
            at = locate(0, self.band, records, finder)
            measure(0, finder, low, energy, records, at)
            if decision.judge(at):
                decision.relearn(at)
        if now >= 2 * _FIRST_TICK * 10:
            self.rewind()
        found = header[_REPORTED]
        header[_REPORTED] = 0
        return found

    def flush(self) -> int:
        """The signal ends here: like `process`, for all that is still undecided."""
        for _ in range(2):
            filters.hold(self.filters, self.low, _TAIL)
            self.decision.peaks[_REPORTED] = self.process(self.low, 0)
        self.decision.advance(_FOREVER)
        return self.process(self.low, 0)

    def resume(self, missing: int) -> None:
        """After `flush`: the signal goes on, `missing` samples later. What was learned is kept."""
        since_beat = age(self.filters, self.decision.last_beat()) + 1 + min(missing, self._rate)
        filters.restart(self.filters, self.band, self.energy)
        peaks.restart(self.finder)
        self.decision.restart(_START, since_beat * 1000 // self._rate)

    def rewind(self) -> None:
        self.filters[_TICK] = self.filters[_FILTERED] = self.filters[_TICK] - _FIRST_TICK
        self.finder[_SCANNED] -= _FIRST_TICK
        self.decision.rewind(_FIRST_TICK * 10)

    def _report(self, time: int, kind: int) -> None:
        header = self.decision.peaks
        self.events[header[_REPORTED]] = age(self.filters, time) << _AGE_SHIFT | kind
        header[_REPORTED] += 1
