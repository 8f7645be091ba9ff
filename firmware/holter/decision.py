"""Chooses which peaks are beats.

Each peak is linked to the earlier one with which it makes the best run: the most evidence, less the penalties for
timing. A peak that adds plenty to its run is reported as soon as no rival for it can still come. A doubtful one waits
to see whether the next beat needs it, which is the search-back.
"""

import micropython
from micropython import const

from holter import evidence
from holter.buffers import halves
from holter.evidence import reject, size_evidence, timing_penalty
from holter.learning import Learner
from holter.noise import NoiseMarker
from holter.shapes import Shapes

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_END = const(0)
_LAST = const(1)
_STRIDE = const(12)
_FIRST = const(_LAST + _STRIDE)
_TIME = const(0)
_TROUGH = const(2)
_HEIGHT = const(3)
_SHARPNESS = const(4)
_KIND = const(7)
_PREVIOUS = const(9)
_SCORE = const(10)
_WAIT = const(11)
_OVERLOAD = const(2)
_CLUTTER = const(4)
_UNSEEN = const(8)
_EARLY_SHIFT = const(1)
_IN_NOISE = const(4)

_MOST_PEAKS = const(24)
_FULL = const(_FIRST + _MOST_PEAKS * _STRIDE)
_BASE_SCORE = const(1 << 14)  # the last beat's; far enough from both 0 and 2^16 for any run

_BEYOND_SHAPE = const(-500)  # evidence that no likeness could make up for
_HOPELESS = const(-300)
_USELESS = const(-400)  # gain to a run
_SURE = const(250)

_PROMPT = const(460)
_PATIENT = const(1500)
_LOST = const(2000)
_MEMORY = const(4500)
_LAG = const(300)  # no peak still to be found is older than this
_PAST_T_WAVE = const(450)


@micropython.viper
def _next_beat(at: int, peaks: ptr16, now: int) -> int:
    """The first peak of the best run, negated if none of the run is due by `now`; 0 if that run is empty."""
    leader = _LAST
    at = _FIRST
    while at != peaks[_END]:
        if peaks[at + _SCORE] > peaks[leader + _SCORE]:
            leader = at
        at += _STRIDE
    first = due = 0
    at = leader
    while at != _LAST:
        first = at
        due |= int(peaks[at + _TIME] + peaks[at + _WAIT] <= now)
        at = peaks[at + _PREVIOUS]
    return first if due else 0 - first


@micropython.viper
def _close_up(at: int, peaks: ptr16, target: int, source: int) -> int:
    """Move the records from `source` on down to `target`. A live peak whose run is cut gets previous = 0."""
    shift = source - target
    end = peaks[_END] = peaks[_END] - shift
    at = target
    while at != end:
        peaks[at] = peaks[at + shift]
        at += 1
    gain = peaks[_LAST + _SCORE] - _BASE_SCORE
    peaks[_LAST + _SCORE] = _BASE_SCORE
    orphans = 0
    at = _FIRST
    while at != end:
        if peaks[at + _SCORE]:
            previous = peaks[at + _PREVIOUS]
            if previous >= target:
                previous = previous - shift if previous >= source else 0
            if previous > _LAST and not peaks[previous + _PREVIOUS]:
                previous = 0
            peaks[at + _PREVIOUS] = previous
            if previous:
                peaks[at + _SCORE] -= gain
            else:
                orphans += 1
        at += _STRIDE
    return orphans


class Decision:
    def __init__(self, band: ptr16, report: "Callable[[int, int], None]") -> None:
        self.peaks = halves(_FULL)
        self.peaks[_END] = _FIRST
        self.peaks[_LAST + _SCORE] = _BASE_SCORE
        self.levels = halves(evidence.LEVELS)
        self._report = report
        self._shapes = Shapes(band, self.peaks)
        self._noise = NoiseMarker(report)
        self.learner = Learner(self.peaks, self.levels, self._shapes)

    def restart(self, start: int, since_beat: int) -> None:
        """A signal begins at time `start`, `since_beat` after the last beat. No peak may be waiting."""
        self.peaks[_LAST + _TIME] = start
        self.peaks[_LAST + _KIND] = _UNSEEN
        self.peaks[_LAST + _HEIGHT] = self.levels[evidence.BEAT]
        self.peaks[_LAST + _SHARPNESS] = self.levels[evidence.SHARPNESS]
        self.levels[evidence.DEAF] = max(0, evidence.REFRACTORY - since_beat)
        self._noise.empty_at = 0
        self._shapes.forget_sample()

    def last_beat(self) -> int:
        """Its time, or a time it was no later than."""
        if self.peaks[_LAST + _KIND] == _UNSEEN:
            return self.peaks[_LAST + _TIME] + self.levels[evidence.DEAF] - evidence.REFRACTORY
        return self.peaks[_LAST + _TIME]

    def rewind(self, milliseconds: int) -> None:
        """Set the clock back. A time that would be negative is long past, and becomes 0."""
        for at in range(_LAST, self.peaks[_END], _STRIDE):
            for slot in range(at + _TIME, at + _TROUGH + 1):
                self.peaks[slot] = max(0, self.peaks[slot] - milliseconds)
        self._noise.empty_at = max(0, self._noise.empty_at - milliseconds)
        self._shapes.forget_sample()

    @micropython.viper
    def consider(self, at: int) -> int:
        """Judge the newest peak."""
        peaks = ptr16(self.peaks)
        if self.learner.ready:
            self._link(at)
            if peaks[at + _TIME] < peaks[_LAST + _TIME] + _LOST or _next_beat(0, self.peaks, 0):
                return 0
        else:
            reject(at, self.peaks, self.levels)
        if self.learner.try_newest(at):
            self._judge_again()
        return 0

    @micropython.viper
    def _link(self, at: int) -> int:
        records = self.peaks
        levels = self.levels
        peaks = ptr16(records)
        own = int(size_evidence(at, records, levels))
        if own > _BEYOND_SHAPE:
            own += int(self._shapes.evidence(at))
        if own < _HOPELESS:
            return int(reject(at, records, levels))
        best = -_BASE_SCORE
        previous = earlier = _LAST
        while earlier != at:
            if peaks[earlier + _SCORE] > best and peaks[earlier + _SCORE]:
                score = peaks[earlier + _SCORE] - int(timing_penalty(at, records, earlier, levels))
                if score > best:
                    best = score
                    previous = earlier
            earlier += _STRIDE
        gain = best + own - peaks[previous + _SCORE]
        if gain < _USELESS:
            return int(reject(at, records, levels))
        peaks[at + _PREVIOUS] = previous
        peaks[at + _SCORE] = best + own
        peaks[at + _WAIT] = _PROMPT if gain > _SURE else _PATIENT
        return 0

    def _judge_again(self) -> None:
        """With what has just been learned, go over the peaks since the last beat's T wave."""
        peaks = self.peaks
        for at in range(_FIRST, peaks[_END], _STRIDE):
            peaks[at + _SCORE] = 0
            if peaks[_LAST + _KIND] == _UNSEEN or peaks[at + _TIME] > peaks[_LAST + _TIME] + _PAST_T_WAVE:
                peaks[at + _KIND] &= ~_CLUTTER
                self._link(at)

    @micropython.viper
    def advance(self, now: int) -> int:
        """Report the beats that are due by `now`, and make room for another peak."""
        peaks = ptr16(self.peaks)
        while peaks[_END] != _FIRST:
            beat = int(_next_beat(0, self.peaks, now))
            if peaks[_END] == _FULL:
                beat = _FIRST if beat == _FIRST or beat == -_FIRST else 0
            elif beat <= 0 and peaks[_FIRST + _TIME] + _MEMORY > now:
                return 0
            if beat > 0:
                self._commit(beat)
            else:
                self._forget_oldest(now)
        if self._noise.active:
            self._noise.reach(now - _LAG)
        return 0

    def _forget_oldest(self, now: int) -> None:
        # What is learned must not depend on how late this is called.
        now = (
            self.peaks[self.peaks[_END] - _STRIDE + _TIME]
            if self.peaks[_END] == _FULL
            else self.peaks[_FIRST + _TIME] + _MEMORY
        )
        if self.learner.try_greatest(now):
            self._judge_again()
        else:
            self._pass_over(_FIRST)
            self._remove(_FIRST, _FIRST + _STRIDE)

    @micropython.viper
    def _commit(self, beat: int) -> int:
        peaks = ptr16(self.peaks)
        at = _FIRST
        while at != beat:
            if peaks[at + _SCORE] | peaks[at + _KIND]:
                self._pass_over(at)
            at += _STRIDE
        early = int(evidence.accept(beat, self.peaks, self.levels))
        flags = early << _EARLY_SHIFT | int(self._shapes.accept(beat, early))
        if self._noise.active:
            self._noise.reach(peaks[beat + _TIME])
            flags |= _IN_NOISE if self._noise.active else 0
        self._report(peaks[beat + _TIME], flags)
        return int(self._remove(_LAST, beat))

    def _pass_over(self, at: int) -> None:
        """The oldest peak not yet dealt with is no beat."""
        peaks = self.peaks
        if peaks[at + _SCORE]:
            reject(at, peaks, self.levels)
        if peaks[at + _KIND] & (_CLUTTER | _OVERLOAD):
            self._noise.add(peaks[at + _TIME], peaks[at + _KIND] & _OVERLOAD)

    def _remove(self, target: int, source: int) -> int:
        peaks = self.peaks
        if _close_up(0, peaks, target, source):
            for at in range(_FIRST, peaks[_END], _STRIDE):
                if peaks[at + _SCORE] and not peaks[at + _PREVIOUS]:
                    reject(at, peaks, self.levels)
        return 0
