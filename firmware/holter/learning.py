"""Finds the typical beat among the recent peaks: at the start, and whenever two seconds pass without a beat.

This is rare work, so it is left as bytecode, which is a quarter the size of viper.
"""

from micropython import const

from holter import evidence
from holter.shapes import Shapes

_END = const(0)
_LAST = const(1)
_STRIDE = const(12)
_FIRST = const(_LAST + _STRIDE)
_TIME = const(0)
_HEIGHT = const(3)
_SHARPNESS = const(4)
_BACKGROUND = const(5)
_BEFORE = const(6)
_KIND = const(7)
_STEP = const(1)
_OVERLOAD = const(2)
_UNSEEN = const(8)

_FAINTEST = const(610)  # a QRS of 0.05 mV
_LARGE = const(960)  # of 0.55 mV: above the noise of any working front end
_ABOVE_P_WAVES = const(870)  # of 0.3 mV
_BLUNT = const(325)  # below this, a peak could be a P or a T wave
_SIMILAR = const(50)
_TWIN_MISFIT = const(100)
_FAMILIAR_MISFIT = const(245)
_MOST_TWINS = const(4)
_LOOK_BACK = const(3100)
_LONGEST_PAUSE = const(11000)


class Learner:
    def __init__(self, peaks: ptr16, levels: ptr16, shapes: Shapes) -> None:
        self._peaks = peaks
        self._levels = levels
        self._shapes = shapes
        self._twins = self._span = 0
        self.ready = False
        levels[evidence.BEAT] = _ABOVE_P_WAVES  # until then, what `reject` measures clutter against

    def try_newest(self, at: int) -> bool:
        """Learn from this peak if it is the greatest of late, has come before, and is not a P wave."""
        if not self._plausible(at) or not self._count_twins(at) or not self._twins or not self._stands_out(at):
            return False
        if self._is_p_wave(at) if self.ready else self._peaks[at + _SHARPNESS] < _BLUNT:
            return False
        self._learn(at)
        return True

    def try_greatest(self, now: int) -> bool:
        """The last chance before the oldest peak is forgotten: settle for a blunt peak with twins, or a lone sharp one."""
        if self.ready or not self._plausible(_FIRST):
            return False
        at = self._greatest()
        # A very new one may be the P wave of the first beat.
        if self._peaks[at + _TIME] > now - 1000:
            return False
        self._count_twins(at)
        if not self._stands_out(at) or (not self._twins and self._peaks[at + _SHARPNESS] < _BLUNT):
            return False
        self._learn(at)
        return True

    def _plausible(self, at: int) -> bool:
        return self._peaks[at + _HEIGHT] >= _FAINTEST and not self._peaks[at + _KIND] & (_STEP | _OVERLOAD)

    def _merit(self, at: int) -> int:
        """Sharpness counts too, so that a QRS outranks a taller T wave."""
        if self._peaks[at + _KIND] & (_STEP | _OVERLOAD):
            return 0
        return self._peaks[at + _HEIGHT] + (self._peaks[at + _SHARPNESS] >> 1)

    def _greatest(self) -> int:
        """Of near equals, the oldest."""
        best = _FIRST
        for at in range(_FIRST, self._peaks[_END], _STRIDE):
            if self._merit(at) > self._merit(best) + 30:
                best = at
        return best

    def _count_twins(self, at: int) -> bool:
        """Count the peaks of the same size and shape, nearest to the end first. False if one is clearly greater."""
        merit = self._merit(at)
        self._twins = 0
        self._shapes.set_aside(at)
        other = self._peaks[_END] - _STRIDE
        while other != _LAST and self._peaks[at + _TIME] - self._peaks[other + _TIME] < _LOOK_BACK:
            excess = self._merit(other) - merit
            if excess > _SIMILAR and not self._follows_last_beat(other):
                return False
            if excess > -_SIMILAR and other != at and self._twins < _MOST_TWINS:
                self._try_twin(at, other)
            other -= _STRIDE
        return True

    def _follows_last_beat(self, at: int) -> bool:
        return self._peaks[at + _TIME] < self._peaks[_LAST + _TIME] + 150

    def _try_twin(self, at: int, other: int) -> None:
        if self._shapes.misfit_to_aside(other) < _TWIN_MISFIT:
            span = abs(self._peaks[at + _TIME] - self._peaks[other + _TIME])
            self._span = max(self._span, span) if self._twins else span
            self._twins += 1

    def _stands_out(self, at: int) -> bool:
        """Noise seldom repeats itself, so each twin makes up for some contrast."""
        height = self._peaks[at + _HEIGHT]
        return height > _LARGE or height - self._peaks[at + _BACKGROUND] + 44 * self._twins > 205

    def _familiar(self, at: int) -> bool:
        return self.ready and self._shapes.misfit_to_dominant(at) < _FAMILIAR_MISFIT

    def _is_p_wave(self, at: int) -> bool:
        """Tells a pause in which P waves go on from a fall in amplitude, in which the QRS keeps its shape."""
        peaks = self._peaks
        if self._levels[evidence.CONTRAST] < evidence.LEVEL_BIAS + 210:
            return False  # what was learned in noise proves nothing
        if peaks[at + _HEIGHT] > self._levels[evidence.P_WAVE] + 120:
            return False
        if peaks[at + _SHARPNESS] > self._levels[evidence.SHARPNESS] - 15 and self._familiar(at):
            return False
        if peaks[at + _TIME] - peaks[_LAST + _TIME] < _LONGEST_PAUSE:
            return True
        return peaks[at + _HEIGHT] < _ABOVE_P_WAVES and peaks[at + _SHARPNESS] < _BLUNT

    def _learn(self, at: int) -> None:
        levels = self._levels
        height = self._peaks[at + _HEIGHT]
        if self._familiar(at):
            self._shapes.restart(at, True)
            levels[evidence.P_WAVE] = max(0, levels[evidence.P_WAVE] + height - levels[evidence.BEAT])
        else:
            self._shapes.restart(at, False)
            levels[evidence.P_WAVE] = max(self._peaks[at + _BEFORE], height - 300)
            levels[evidence.T_WAVE] = evidence.LEVEL_BIAS + 60  # tall, until seen to be otherwise
        levels[evidence.BEAT] = height
        levels[evidence.SHARPNESS] = self._peaks[at + _SHARPNESS]
        levels[evidence.CONTRAST] = evidence.LEVEL_BIAS + 100
        levels[evidence.INTERVAL] = max(200, min(2000, self._span // self._twins)) if self._twins else 800
        levels[evidence.IRREGULARITY] = 60 * 16
        levels[evidence.NOISE] = evidence.QUIET
        if self._peaks[_LAST + _KIND] == _UNSEEN:
            self._peaks[_LAST + _HEIGHT] = height
            self._peaks[_LAST + _SHARPNESS] = levels[evidence.SHARPNESS]
        self.ready = True
