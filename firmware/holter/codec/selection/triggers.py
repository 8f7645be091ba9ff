"""The selective recorder: decides which events get a strip, from 5 s before to 5 s after them.

Strips draw on a ration of bytes that refills with time, so that constant ectopics cannot fill the flash early. The
more pressing an event, the deeper it may draw. Each half hour gets a strip too, so that a lasting rhythm has some.
Positions are those of holter.codec.selection.strips.
"""

import micropython
from micropython import const

from holter.codec import notes
from holter.codec.selection.novelty import Novelty
from holter.codec.selection.strips import Strips
from holter.codec.track import FRESH
from holter.detector.events import AGE_SHIFT, IN_NOISE, NOISE_START, UNUSUAL

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from holter.codec.budget import Budget
    from holter.codec.framing import Framer
    from holter.codec.track import Track

_MARGIN_SECONDS = const(5)
_PAUSE_SECONDS = const(2)
_LONGEST_PAUSE_SECONDS = const(30)
_FAST_BPM = const(150)
_SLOW_BPM = const(40)
_RUN_INTERVALS = const(3)
_NO_BEAT = const(-(1 << 20))

_ROUTINE_SECONDS = const(1800)

_BYTES_PER_SECOND = const(8)
_SAVINGS = const(24 * 1024)
_LONGEST_UNPAID = const(4096)

# The kinds of event, the most pressing first, and the eighths of the savings that each must leave.
_MARK = const(0)
_ROUTINE = const(1)
_PAUSE_OR_RUN = const(2)
_DROPPED_BEAT = const(3)
_NEW_SHAPE = const(4)
_LOST_WAVE = const(5)
_KNOWN_SHAPE = const(6)
_NO_STRIP = const(7)
_RESERVES = const((-32, -16, 0, 2, 2, 3, 4))
# So that a flood of dropped beats, new shapes or lost waves leaves room for the other two, one that has rested so long
# must leave only 1.
_REST_SECONDS = const(1800)


class Triggers:
    """Stands between the recorder and its track. A budget sets the ration, and is billed for the strips."""

    def __init__(self, track: Track, framer: Framer, rate: int, budget: Budget | None) -> None:
        self._track = track
        self._strips = Strips(framer, track.ring, track.mask, rate)
        self._novelty = track.notes.waves = Novelty(track.waves, track.ring, track.mask, rate)  # type: ignore[arg-type]
        self._rate = rate
        self._budget = budget
        self._income = budget.strip_income if budget else _BYTES_PER_SECOND
        self._savings = min(budget.strip_savings, _SAVINGS) if budget else _SAVINGS
        self._credit = self._savings
        self._unpaid = 0  # samples that have yet to earn their income
        self._seconds = 0  # that have earned it
        self._rested_at = [0] * _NO_STRIP
        self._until_routine = _ROUTINE_SECONDS * rate
        self._last_beat = _NO_BEAT
        self._overdue = -(_PAUSE_SECONDS + 1) * rate  # the extra second is the detector's delay
        self._pause_refused = False
        self._run = 0  # intervals in a row: positive fast, negative slow
        self._run_start = 0

    @micropython.viper
    def report(self, reported: object, count: int, newest: int) -> int:
        events = ptr32(reported)  # type: ignore[arg-type]
        now = ptr32(self._track.counters)[FRESH] - 1
        rate = int(self._rate)
        for i in range(count):
            if events[i] & NOISE_START:
                continue
            position = now - (events[i] >> AGE_SHIFT)
            previous = int(self._last_beat)
            self._last_beat = position
            kind = _NO_STRIP
            if events[i] & UNUSUAL:
                # Noise has a new shape every time, so a beat in it counts as known.
                kind = _KNOWN_SHAPE
                if not events[i] & IN_NOISE and self._novelty.is_new_shape(newest - now + position):
                    kind = _NEW_SHAPE
            way = 0
            if previous != _NO_BEAT:
                interval = position - previous
                if self._novelty.is_dropped(interval) and kind > _DROPPED_BEAT:
                    kind = _DROPPED_BEAT
                way = 1 if interval * _FAST_BPM <= 60 * rate else -1 if interval * _SLOW_BPM > 60 * rate else 0
            if not way:
                self._run = 0
            elif self._is_rhythm_event(previous, position, way):
                if not self._pause_refused:
                    self._ask(self._run_start, position, _PAUSE_OR_RUN)
                kind = _NO_STRIP
            self._pause_refused = False
            if kind != _NO_STRIP:
                self._ask(position, position, kind)
        return int(self._track.notes.enqueue(reported, count, newest))  # type: ignore[arg-type]

    def work(self) -> int:
        count = self._track.work()
        self._strips.advance(count)
        self._unpaid += count
        if self._strips.unbilled or self._unpaid > _LONGEST_UNPAID:
            self._settle()
        self._until_routine -= count
        if self._until_routine <= 0:
            self._until_routine += _ROUTINE_SECONDS * self._rate
            self._ask(0, 0, _ROUTINE)
        if self._novelty.has_wave_gone:
            self._novelty.has_wave_gone = False
            # Coding trails by a second, and this is the third beat without it.
            self._ask(-3 * self._rate, -2 * self._rate, _LOST_WAVE)
        if self._run:
            self._run_start -= count
        if self._last_beat > _NO_BEAT:
            self._last_beat -= count
            if self._last_beat < self._overdue:
                self._watch_pause()
        return count

    def mark(self, ahead: int) -> None:
        now = self._track.counters[FRESH] + ahead - 1
        self._ask(now, now, _MARK)

    def skip(self, count: int, hides_no_beat: bool) -> None:
        self._strips.skip(count)
        # A strip that falls due in a gap waits until there is signal for all of it.
        if self._until_routine > count or hides_no_beat:
            self._until_routine -= count
        else:
            self._until_routine = _MARGIN_SECONDS * self._rate
        if not hides_no_beat:
            self._last_beat = _NO_BEAT
            self._run = 0
        elif self._last_beat > _NO_BEAT:
            self._last_beat -= count

    def drain(self) -> None:
        self._strips.drain()

    def _settle(self) -> None:
        """Bring the credit up to date."""
        spent = self._strips.unbilled
        self._credit = min(self._credit + self._unpaid // self._rate * self._income - spent, self._savings)
        self._seconds += self._unpaid // self._rate
        self._unpaid %= self._rate
        self._strips.unbilled = 0
        if self._budget:
            self._budget.spend_on_strips(spent)

    def _watch_pause(self) -> None:
        """A pause's start would leave the history before its end is known."""
        if not self._pause_refused:
            self._pause_refused = not self._ask(self._last_beat, -self._rate, _PAUSE_OR_RUN)
        if self._last_beat < -_LONGEST_PAUSE_SECONDS * self._rate:
            self._last_beat = _NO_BEAT

    def _is_rhythm_event(self, previous: int, position: int, way: int) -> bool:
        """Take a very short (1) or long (-1) interval. If it is a pause or in a run, `_run_start` says from where."""
        if way * self._run <= 0:
            self._run = 0
            self._run_start = position
        if abs(self._run) == _RUN_INTERVALS:
            self._run_start = position
        else:
            self._run += way
        if position - previous >= _PAUSE_SECONDS * self._rate:
            self._run_start = min(self._run_start, previous)
            return True
        return abs(self._run) == _RUN_INTERVALS

    def _ask(self, start: int, stop: int, kind: int) -> bool:
        eighths = _RESERVES[kind]
        if _DROPPED_BEAT <= kind <= _LOST_WAVE and self._seconds >= self._rested_at[kind]:
            eighths = 1
        if 8 * self._credit <= eighths * self._savings or (self._budget and self._budget.is_exhausted()):
            self._track.note(notes.STRIP_LEFT_OUT, 0)
            return False
        self._rested_at[kind] = self._seconds + _REST_SECONDS
        margin = _MARGIN_SECONDS * self._rate
        self._strips.keep(start - margin, stop + margin + 1)
        return True
