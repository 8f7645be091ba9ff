"""Finds the typical beat among the recent peaks: at the start, and whenever two seconds pass without a beat.

The typical beat is the greatest peak of late, if it stands out from the background or has twins: peaks of the same
size and shape. This is rare work, so it is left as bytecode, which is a quarter the size of viper.
"""

from micropython import const

from holter.shapes import compare

_END = const(0)
_BEAT = const(6)
_BEAT_SHARPNESS = const(7)
_INTERVAL = const(8)
_IRREGULARITY = const(9)
_NOISE = const(10)
_P_WAVE = const(11)
_T_WAVE = const(12)
_T_BIAS = const(2000)
_MOST_IRREGULAR = const(60)

_LAST = const(15)
_STRIDE = const(13)
_FIRST = const(_LAST + _STRIDE)
_TIME = const(0)
_HEIGHT = const(3)
_BACKGROUND = const(4)
_BEFORE = const(5)
_SHARPNESS = const(6)
_KIND = const(7)
_FLAGS = const(11)
_IN_NOISE = const(4)

_DOMINANT = const(20)
_RIVAL = const(40)
_SPARE = const(60)
_LEVEL = const(16)
_SHARE = const(18)
_MISFIT = const(19)
_MATCH = const(60)

_FAINTEST = const(610)  # a QRS of 0.05 mV
_ABOVE_P_WAVES = const(870)  # of 0.3 mV
_ABOVE_NOISE = const(960)  # of 0.55 mV
_BLUNT = const(315)  # below this, a peak could be a P or a T wave
_SIMILAR = const(50)
_STANDS_OUT = const(195)
_TWIN_WORTH = const(44)  # noise seldom repeats itself, so each twin makes up for some contrast
_MOST_TWINS = const(4)
_TWIN_MISFIT = const(100)
_RELATED_MISFIT = const(245)
_STEADY_SHARE = const(100)
_LOOK_BACK = const(3100)
_LONGEST_PAUSE = const(11000)


class Learner:
    def __init__(self, peaks: ptr16, shapes: ptr16, band: ptr16) -> None:
        self.peaks = peaks
        self.shapes = shapes
        self.band = band
        self._twins = self.distance = 0
        peaks[_BEAT] = _ABOVE_P_WAVES  # until one is learned, noise is measured against this

    def try_newest(self, at: int) -> bool:
        """Learn from this peak if it is typical, has a twin, and cannot be a P wave."""
        if not self._is_typical(at) or not self._twins:
            return False
        if self._is_p_wave(at) if self.peaks[_INTERVAL] else self.peaks[at + _SHARPNESS] < _BLUNT:
            return False
        return self._learn(at)

    def try_greatest(self, now: int) -> bool:
        """Before a peak is forgotten with nothing learned: settle for a blunt one with twins, or a lone sharp one."""
        peaks = self.peaks
        if peaks[_INTERVAL] or not self._merit(_FIRST):
            return False
        best = _FIRST
        for at in range(_FIRST, peaks[_END], _STRIDE):
            if self._merit(at) > self._merit(best) + _SIMILAR // 2:
                best = at
        # A very new peak may be the P wave of the first beat.
        if peaks[best + _TIME] > now - 1000 or not self._is_typical(best):
            return False
        return (self._twins > 0 or peaks[best + _SHARPNESS] >= _BLUNT) and self._learn(best)

    def _merit(self, at: int) -> int:
        """0 for what cannot be a beat. Sharpness counts too, so that a QRS outranks a taller T wave."""
        peaks = self.peaks
        if peaks[at + _KIND] or peaks[at + _HEIGHT] < _FAINTEST:
            return 0
        return peaks[at + _HEIGHT] + (peaks[at + _SHARPNESS] >> 1)

    def _is_typical(self, at: int) -> bool:
        peaks = self.peaks
        if not self._merit(at) or not self._count_twins(at):
            return False
        # Where noise sets in, the background is still low at its first peak, so the newest counts too.
        contrast = peaks[at + _HEIGHT] - max(peaks[at + _BACKGROUND], peaks[peaks[_END] - _STRIDE + _BACKGROUND])
        return peaks[at + _HEIGHT] > _ABOVE_NOISE or contrast + _TWIN_WORTH * self._twins > _STANDS_OUT

    def _count_twins(self, at: int) -> bool:
        """False if another peak is clearly greater."""
        self._twins = self.distance = 0
        merit = self._merit(at)
        self._adopt(_SPARE, at)
        other = self.peaks[_END] - _STRIDE
        while other != _LAST and self.peaks[at + _TIME] - self.peaks[other + _TIME] < _LOOK_BACK:
            excess = self._merit(other) - merit
            if excess > _SIMILAR and self.peaks[other + _TIME] > self.peaks[_LAST + _TIME] + 150:
                return False
            if excess > -_SIMILAR and other != at and self._twins < _MOST_TWINS:
                self._try_twin(at, other)
            other -= _STRIDE
        return True

    def _try_twin(self, at: int, other: int) -> None:
        if self._misfit(_SPARE, other) < _TWIN_MISFIT:
            self._twins += 1
            self.distance = max(self.distance, abs(self.peaks[at + _TIME] - self.peaks[other + _TIME]))

    def _is_p_wave(self, at: int) -> bool:
        """Tells a pause in which P waves go on from a fall in amplitude, in which the QRS keeps its shape."""
        peaks = self.peaks
        if self.shapes[_DOMINANT + _SHARE] < _STEADY_SHARE or peaks[_LAST + _FLAGS] & _IN_NOISE:
            return False  # the last beats may have been noise, and prove nothing
        if peaks[at + _HEIGHT] > peaks[_P_WAVE] + 120:
            return False
        if peaks[at + _SHARPNESS] > peaks[_BEAT_SHARPNESS] - 15 and self._misfit(_DOMINANT, at) < _MATCH:
            return False
        if peaks[at + _TIME] - peaks[_LAST + _TIME] < _LONGEST_PAUSE:
            return True
        return peaks[at + _HEIGHT] < _ABOVE_P_WAVES and peaks[at + _SHARPNESS] < _BLUNT

    def _misfit(self, template: int, at: int) -> int:
        compare(0, self.shapes, self.band, self.peaks, at, template)
        return self.shapes[template + _MISFIT]

    def _adopt(self, template: int, at: int) -> None:
        """Make a template of one peak."""
        self._misfit(_SPARE, at)
        for point in range(_SHARE):
            self.shapes[template + point] = self.shapes[point]
        self.shapes[template + _SHARE] = 0

    def _learn(self, at: int) -> bool:
        peaks = self.peaks
        height = peaks[at + _HEIGHT]
        if peaks[_INTERVAL] and self._misfit(_DOMINANT, at) < _RELATED_MISFIT:
            self.shapes[_DOMINANT + _LEVEL] = height
            peaks[_P_WAVE] = max(0, peaks[_P_WAVE] + height - peaks[_BEAT])
        else:
            self._adopt(_DOMINANT, at)
            self._adopt(_RIVAL, at)
            peaks[_P_WAVE] = max(peaks[at + _BEFORE], height - 300)
            peaks[_T_WAVE] = _T_BIAS + 60  # tall, until seen to be otherwise
        peaks[_BEAT] = height
        peaks[_BEAT_SHARPNESS] = peaks[at + _SHARPNESS]
        peaks[_INTERVAL] = max(200, min(2000, self.distance // self._twins)) if self._twins else 800
        peaks[_IRREGULARITY] = _MOST_IRREGULAR << 4
        peaks[_NOISE] = 0
        if peaks[_LAST + _KIND]:
            peaks[_LAST + _HEIGHT] = height
            peaks[_LAST + _SHARPNESS] = peaks[_BEAT_SHARPNESS]
        return True
