"""Finds the typical beat among the recent peaks: at the start, and whenever two seconds pass without a beat.

This is rare work, so it is left as bytecode, which is a quarter the size of viper.
"""

from micropython import const

from holter.shapes import compare

_END = const(0)
_LAST = const(16)
_STRIDE = const(12)
_FIRST = const(_LAST + _STRIDE)
_TIME = const(0)
_HEIGHT = const(3)
_BACKGROUND = const(4)
_BEFORE = const(5)
_SHARPNESS = const(6)
_KIND = const(7)
_STEP = const(1)
_OVERLOAD = const(2)

_BEAT = const(6)
_BEAT_SHARPNESS = const(7)
_INTERVAL = const(9)
_IRREGULARITY = const(10)
_NOISE = const(11)
_P_WAVE = const(12)
_T_WAVE = const(13)
_BIAS = const(2000)

_SIZE = const(20)
_DOMINANT = const(_SIZE)
_RIVAL = const(2 * _SIZE)
_SPARE = const(3 * _SIZE)
_LEVEL = const(16)
_SHARE = const(18)
_MISFIT = const(19)

_FAINTEST = const(610)  # a QRS of 0.05 mV
_LARGE = const(960)  # of 0.55 mV: above the noise of any working front end
_ABOVE_P_WAVES = const(870)  # of 0.3 mV
_BLUNT = const(315)  # below this, a peak could be a P or a T wave
_SIMILAR = const(50)
_TWIN_MISFIT = const(100)
_FAMILIAR_MISFIT = const(245)
_MOST_TWINS = const(4)
_LOOK_BACK = const(3100)
_LONGEST_PAUSE = const(11000)


class Learner:
    def __init__(self, peaks: ptr16, shapes: ptr16, band: ptr16) -> None:
        self._peaks = peaks
        self._band = band
        self._shapes = shapes
        self._twins = self._span = 0
        peaks[_BEAT] = _ABOVE_P_WAVES  # until then, what `reject` measures clutter against

    def try_newest(self, at: int) -> bool:
        """Learn from this peak if it is the greatest of late, has come before, and is not a P wave."""
        if not self._plausible(at) or not self._count_twins(at) or not self._twins or not self._stands_out(at):
            return False
        if self._is_p_wave(at) if self._peaks[_INTERVAL] > 0 else self._peaks[at + _SHARPNESS] < _BLUNT:
            return False
        self._learn(at)
        return True

    def try_greatest(self, now: int) -> bool:
        """The last chance before the oldest peak is forgotten: settle for a blunt peak with twins, or a lone sharp one."""
        if self._peaks[_INTERVAL] > 0 or not self._plausible(_FIRST):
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
        self._adopt(_SPARE, at)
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
        if self._misfit(_SPARE, other) < _TWIN_MISFIT:
            span = abs(self._peaks[at + _TIME] - self._peaks[other + _TIME])
            self._span = max(self._span, span) if self._twins else span
            self._twins += 1

    def _stands_out(self, at: int) -> bool:
        """Noise seldom repeats itself, so each twin makes up for some contrast."""
        height = self._peaks[at + _HEIGHT]
        newest = self._peaks[_END] - _STRIDE
        background = max(self._peaks[at + _BACKGROUND], self._peaks[newest + _BACKGROUND])
        return height > _LARGE or height - background + 44 * self._twins > 195

    def _misfit(self, template: int, at: int) -> int:
        compare(0, self._shapes, self._band, self._peaks, at, template)
        return self._shapes[template + _MISFIT]

    def _adopt(self, template: int, at: int) -> None:
        self._misfit(_SPARE, at)
        for point in range(_SHARE):
            self._shapes[template + point] = self._shapes[point]
        self._shapes[template + _SHARE] = 0

    def _familiar(self, at: int) -> bool:
        return self._peaks[_INTERVAL] > 0 and self._misfit(_DOMINANT, at) < _FAMILIAR_MISFIT

    def _is_p_wave(self, at: int) -> bool:
        """Tells a pause in which P waves go on from a fall in amplitude, in which the QRS keeps its shape."""
        peaks = self._peaks
        if self._shapes[_DOMINANT + _SHARE] < 100:
            return False  # beats of no steady shape were noise, and prove nothing
        if peaks[at + _HEIGHT] > self._peaks[_P_WAVE] + 120:
            return False
        if peaks[at + _SHARPNESS] > self._peaks[_BEAT_SHARPNESS] - 15 and self._misfit(_DOMINANT, at) < 60:
            return False
        if peaks[at + _TIME] - peaks[_LAST + _TIME] < _LONGEST_PAUSE:
            return True
        return peaks[at + _HEIGHT] < _ABOVE_P_WAVES and peaks[at + _SHARPNESS] < _BLUNT

    def _learn(self, at: int) -> None:
        peaks = self._peaks
        height = self._peaks[at + _HEIGHT]
        if self._familiar(at):
            self._shapes[_DOMINANT + _LEVEL] = height
            peaks[_P_WAVE] = max(0, peaks[_P_WAVE] + height - peaks[_BEAT])
        else:
            self._adopt(_DOMINANT, at)
            self._adopt(_RIVAL, at)
            peaks[_P_WAVE] = max(
                peaks[at + _BEFORE], height - (300 if peaks[at + _BEFORE] > peaks[at + _BACKGROUND] else 280)
            )
            peaks[_T_WAVE] = _BIAS + 60  # tall, until seen to be otherwise
        peaks[_BEAT] = height
        peaks[_BEAT_SHARPNESS] = self._peaks[at + _SHARPNESS]
        peaks[_INTERVAL] = max(200, min(2000, self._span // self._twins)) if self._twins else 800
        peaks[_IRREGULARITY] = 60 * 16
        peaks[_NOISE] = 0
        if self._peaks[_LAST + _KIND]:
            self._peaks[_LAST + _HEIGHT] = height
            self._peaks[_LAST + _SHARPNESS] = peaks[_BEAT_SHARPNESS]
