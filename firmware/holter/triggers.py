"""Decides which events get a strip: unusual beats, pauses, very fast or slow runs and button presses.

Strips draw on a ration of bytes that refills with time, so constant ectopics cannot fill the flash early. Unusual
beats may use only its upper half, rhythm events all of it, and a button press may overdraw it.
"""

from micropython import const

from holter import notes
from holter.events import AGE_SHIFT, KIND_MASK, NOISE_START, UNUSUAL

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from holter.strips import Strips
    from holter.track import Track

_PAUSE_SECONDS = const(2)
_LONGEST_PAUSE_SECONDS = const(30)
_FAST_BPM = const(150)
_SLOW_BPM = const(40)
_RUN_INTERVALS = const(3)

BYTES_PER_SECOND = const(7)
SAVINGS = const(48 * 1024)


class Triggers:
    def __init__(self, strips: Strips, track: Track, rate: int, bytes_per_second: int, savings: int) -> None:
        self._strips = strips
        self._track = track
        self._rate = rate
        self._income = bytes_per_second
        self._savings = self._credit = savings
        self._since_beat = -1  # the last beat's age; -1 when a gap has come since
        self._pause_refused = False
        self._run = 0  # intervals in a row: positive fast, negative slow
        self._run_length = 0

    def append(self, frame: ptr16, count: int) -> None:
        """Take a frame; its beats follow."""
        self._strips.append(frame, count)
        if self._since_beat < 0:
            return
        self._since_beat += count
        # A pause's start would leave the history before its end is known. The extra second is the detector's delay.
        if self._since_beat > (_PAUSE_SECONDS + 1) * self._rate:
            if self._since_beat > _LONGEST_PAUSE_SECONDS * self._rate:
                self._since_beat = -1
            elif not self._pause_refused:
                self._pause_refused = not self._ask(self._since_beat, self._rate, 0)

    def tick(self, seconds: int) -> None:
        self._credit = min(self._credit + self._income * min(seconds, 1 << 16) - self._strips.unbilled, self._savings)
        self._strips.unbilled = 0

    def report(self, events: ptr32, count: int) -> None:
        for i in range(count):
            if events[i] & KIND_MASK < NOISE_START:
                self._beat(events[i] & KIND_MASK, events[i] >> AGE_SHIFT)

    def _beat(self, flags: int, age: int) -> None:
        oldest = self._rhythm_event(age) if self._since_beat >= 0 else -1
        if oldest < 0:
            if flags & UNUSUAL:
                self._ask(age, age, self._savings >> 1)
        elif not self._pause_refused:
            self._ask(oldest, age, 0)
        self._since_beat = age
        self._pause_refused = False

    def mark(self, age: int) -> None:
        self._ask(age, age, -2 * self._savings)

    def skip(self, count: int) -> None:
        self._strips.skip(count)
        self._since_beat = -1
        self._run = 0

    def drain(self) -> None:
        self._strips.drain()

    def _rhythm_event(self, age: int) -> int:
        """The age at which the pause or run that this beat belongs to began, or -1."""
        interval = self._since_beat - age
        minute = 60 * self._rate
        way = 1 if interval * _FAST_BPM <= minute else -1 if interval * _SLOW_BPM >= minute else 0
        if way * self._run <= 0:
            self._run = self._run_length = 0
        if abs(self._run) == _RUN_INTERVALS:
            return self._since_beat
        self._run += way
        self._run_length += interval
        if abs(self._run) == _RUN_INTERVALS:
            return age + self._run_length
        return self._since_beat if interval >= _PAUSE_SECONDS * self._rate else -1

    def _ask(self, oldest: int, newest: int, reserve: int) -> bool:
        if self._credit > reserve:
            self._strips.keep(oldest, newest)
            return True
        self._track.note(notes.STRIP_LEFT_OUT, -newest)
        return False
