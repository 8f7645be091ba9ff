"""Chooses which peaks are beats.

Each peak is linked to the earlier one with which it makes the best run: the most evidence, less the penalties for
timing. A peak that adds plenty to its run is reported as soon as no rival for it can still come. A doubtful one waits
to see whether the next beat needs it, which is the search-back.
"""

import micropython
from micropython import const

from holter.buffers import halves
from holter.evidence import follow, link, pass_over, weigh
from holter.learning import Learner
from holter.shapes import classify, compare

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

# The header of `peaks`; evidence.py has the rest.
_END = const(0)  # of the records
_NEXT_BEAT = const(1)  # the peak to report when the time is due; 0 to forget the oldest
_REPORTED = const(2)  # events so far in this call
_DUE = const(3)  # when `advance` next has something to do
_NOISY = const(4)  # _IN_NOISE during a noisy stretch
_CALM_AT = const(5)  # when the bucket of noise will be empty
_BEAT = const(6)
_BEAT_SHARPNESS = const(7)
_DEAF = const(14)

_LAST = const(15)
_STRIDE = const(13)
_FIRST = const(_LAST + _STRIDE)
_TIME = const(0)
_CREST = const(1)
_TROUGH = const(2)
_HEIGHT = const(3)
_SHARPNESS = const(6)
_KIND = const(7)
_PREVIOUS = const(8)
_SCORE = const(9)
_WAIT = const(10)
_FLAGS = const(11)
_SUMMIT = const(12)
_OVERLOAD = const(2)
_UNSEEN = const(4)

_REFRACTORY = const(180)
_T_ZONE = const(375)
_IN_NOISE = const(4)
_NOISE_START = const(8)
_NOISE_END = const(9)
_REPORTED_FLAGS = const(7)
_DOMINANT = const(20)
_COMPARED = const(18)
_SHAPES = const(80)

_MOST_PEAKS = const(24)  # this bounds the work and the events of one call
_FULL = const(_FIRST + _MOST_PEAKS * _STRIDE)
_BASE_SCORE = const(1 << 14)  # the last beat's; far enough from both 0 and 2^16 for any run
_BEYOND_SHAPE = const(-500)  # evidence that no likeness could make up for

_LOST_AFTER = const(2000)
_MEMORY = const(4500)
_PAST_T_WAVE = const(450)
_LAG = const(300)  # no peak still to be found is older than this
_NEVER = const(0xFFFF)

# Noise fills a leaky bucket, measured in the time it takes to drain. A noisy stretch lasts from a level until empty.
_CLUTTER = const(180)  # a rejected peak no further than this below the beats is a dose
_BLUNT_CLUTTER = const(130)
_DOSE = const(800)
_NOISY_LEVEL = const(1400)
_BUCKET = const(2500)


@micropython.viper
def _plan(at: int, peaks: ptr16) -> int:
    """Settle what to do next unless another peak comes, and when. Returns whether the beats are lost."""
    end = peaks[_END]
    at = leader = _LAST
    while at - end:
        if peaks[at + _SCORE] > peaks[leader + _SCORE]:
            leader = at
        at += _STRIDE
    newest = peaks[at + (_TIME - _STRIDE)]

    # The best run's first peak is due as soon as any of its peaks is. Failing that, the oldest peak expires.
    due = expiry = peaks[_FIRST + _TIME] + _MEMORY
    first = 0
    at = leader
    while at - _LAST:
        first = at
        if peaks[at + _TIME] + peaks[at + _WAIT] < due:
            due = peaks[at + _TIME] + peaks[at + _WAIT]
        at = peaks[at + _PREVIOUS]
    if end == _FULL and due > newest:
        due = expiry = newest
    peaks[_NEXT_BEAT] = first * (int(due != expiry) | int(first == _FIRST))
    if end == _FIRST:
        due = peaks[_CALM_AT] + _LAG if peaks[_NOISY] else _NEVER
    peaks[_DUE] = due
    return int(leader == _LAST) & int(newest - peaks[_LAST + _TIME] > _LOST_AFTER)


@micropython.viper
def _close_up(at: int, peaks: ptr16, target: int, source: int) -> int:
    """Move the records from `source` on down to `target`. Peaks whose run is cut by that are out."""
    shift = source - target
    peaks[_END] = end = peaks[_END] - shift
    at = target
    while at - end:
        peaks[at] = peaks[at + shift]
        at += 1
    gain = peaks[_LAST + _SCORE] - _BASE_SCORE
    peaks[_LAST + _SCORE] = _BASE_SCORE
    at = _FIRST
    while at - end:
        previous = peaks[at + _PREVIOUS]
        if previous >= target:  # it has moved, or is gone
            previous = (previous - shift) * int(previous >= source)
        peaks[at + _PREVIOUS] = previous
        if peaks[at + _SCORE]:
            peaks[at + _SCORE] = (peaks[at + _SCORE] - gain) * int(previous * peaks[previous + _SCORE] > 0)
        at += _STRIDE
    return 0


class Decision:
    def __init__(self, band: ptr16, report: "Callable[[int, int], None]") -> None:
        self.peaks = peaks = halves(_FULL)
        peaks[_END] = _FIRST
        peaks[_LAST + _SCORE] = _BASE_SCORE
        self.band = band
        self._report = report
        self.shapes = halves(_SHAPES)
        self.learning = Learner(peaks, self.shapes, band)

    def restart(self, start: int, since_beat: int) -> None:
        """A signal begins at time `start`, `since_beat` after the last beat. No peak may be waiting."""
        peaks = self.peaks
        peaks[_LAST + _TIME] = start
        peaks[_LAST + _KIND] = _UNSEEN
        peaks[_LAST + _HEIGHT] = peaks[_BEAT]
        peaks[_LAST + _SHARPNESS] = peaks[_BEAT_SHARPNESS]
        peaks[_DEAF] = max(0, _REFRACTORY - since_beat)
        peaks[_CALM_AT] = 0
        peaks[_DUE] = _NEVER

    def last_beat(self) -> int:
        """Its time, or one that it was no later than."""
        return self.peaks[_LAST + _TIME] + (self.peaks[_DEAF] - _REFRACTORY if self.peaks[_LAST + _KIND] else 0)

    def rewind(self, distance: int) -> None:
        """Set the clock back. A time that would be negative is long past, and becomes 0."""
        peaks = self.peaks
        peaks[_LAST + _TIME] = max(0, peaks[_LAST + _TIME] - distance)
        for at in range(_FIRST, peaks[_END], _STRIDE):
            peaks[at + _TIME] -= distance
            peaks[at + _CREST] -= distance
            peaks[at + _TROUGH] -= distance
        peaks[_CALM_AT] = max(0, peaks[_CALM_AT] - distance)
        _plan(0, peaks)

    def judge(self, at: int) -> int:
        """Weigh a peak and link it to a run. Returns whether the beats are lost: none of late, and none in sight."""
        evidence = weigh(at, self.peaks)
        if evidence > _BEYOND_SHAPE:
            evidence = compare(0, self.shapes, self.band, self.peaks, at, _DOMINANT) + evidence
        link(at, self.peaks, evidence)
        return _plan(0, self.peaks)

    def relearn(self, at: int) -> None:
        """The beats are lost: see whether the newest peak is their new form."""
        if self.learning.try_newest(at):
            self._judge_again()

    def _judge_again(self) -> None:
        """With what has just been learned, go over the peaks since the last beat's T wave."""
        peaks = self.peaks
        for at in range(_FIRST, peaks[_END], _STRIDE):
            peaks[at + _SCORE] = 0
        for at in range(_FIRST, peaks[_END], _STRIDE):
            if peaks[_LAST + _KIND] or peaks[at + _TIME] > peaks[_LAST + _TIME] + _PAST_T_WAVE:
                self.judge(at)

    def advance(self, time: int) -> None:
        """Report what is due by `time`, and make room for another peak."""
        peaks = self.peaks
        while time >= peaks[_DUE]:
            if beat := peaks[_NEXT_BEAT]:
                if pass_over(0, peaks, beat) or peaks[_NOISY]:
                    self._mark_noise(beat)
                    self._end_noise(peaks[beat + _TIME])
                if self.shapes[_COMPARED] != peaks[beat + _TIME]:
                    compare(0, self.shapes, self.band, peaks, beat, _DOMINANT)
                if classify(0, self.shapes, peaks, beat):
                    self._add_noise(beat, _DOSE)
                peaks[beat + _FLAGS] += peaks[_NOISY]
                self._report(peaks[beat + _TIME] - peaks[beat + _SUMMIT], peaks[beat + _FLAGS] & _REPORTED_FLAGS)
                follow(beat, peaks)
                _close_up(0, peaks, _LAST, beat)
            elif peaks[_END] == _FIRST:
                self._end_noise(time)
            elif self.learning.try_greatest(peaks[_DUE]):
                self._judge_again()
            else:
                pass_over(0, peaks, _FIRST + _STRIDE)
                self._mark_noise(_FIRST + _STRIDE)
                _close_up(0, peaks, _FIRST, _FIRST + _STRIDE)
            _plan(0, peaks)

    def _mark_noise(self, end: int) -> None:
        """Going by rejected peaks, and not by the power between beats, leaves a clean tachycardia unmarked."""
        for at in range(_FIRST, end, _STRIDE):
            self._end_noise(self.peaks[at + _TIME])
            if self.peaks[at + _KIND] & _OVERLOAD:
                self._add_noise(at, _BUCKET)
            elif self._is_clutter(at):
                self._add_noise(at, _DOSE)

    def _is_clutter(self, at: int) -> bool:
        peaks = self.peaks
        gap = peaks[at + _TIME] - peaks[_LAST + _TIME]
        # A blunt peak may be one of the heart's own waves: a T wave of any size, or a P wave if it is small.
        if peaks[at + _SHARPNESS] < peaks[_LAST + _SHARPNESS] - 30:
            return gap >= _T_ZONE and peaks[at + _HEIGHT] > peaks[_BEAT] - _BLUNT_CLUTTER
        return gap >= _REFRACTORY and peaks[at + _HEIGHT] > peaks[_BEAT] - _CLUTTER

    def _add_noise(self, at: int, dose: int) -> None:
        time = self.peaks[at + _TIME]
        level = min(_BUCKET, max(0, self.peaks[_CALM_AT] - time) + dose)
        self.peaks[_CALM_AT] = time + level
        if level >= _NOISY_LEVEL and not self.peaks[_NOISY]:
            self.peaks[_NOISY] = _IN_NOISE
            self._report(time, _NOISE_START)

    def _end_noise(self, time: int) -> None:
        if self.peaks[_NOISY] and time >= self.peaks[_CALM_AT]:
            self.peaks[_NOISY] = 0
            self._report(self.peaks[_CALM_AT], _NOISE_END)
