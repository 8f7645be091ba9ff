"""Templates of the recent QRS shapes: evidence for a peak that matches one, and the flag for a beat that does not.

A shape is 16 points of the band-passed signal from 70 ms before the R peak, scaled to one size. Its misfit to a
template is 1 - r² in 1024ths, where r is their correlation, or 1024 if that is negative.
"""

import micropython
from micropython import const

from holter.buffers import halves
from holter.peaks import log

_TIME = const(0)
_CREST = const(1)
_HEIGHT = const(3)
_SHAPE = const(8)
_BAND_MASK = const(511)
_BAND_BIAS = const(1 << 15)

_POINTS = const(16)
_POINTS_BEFORE = const(7)
_POINT_BIAS = const(512)

# The array begins with the shape last sampled and the state. Three templates and a spare follow.
_SAMPLED_AT = const(16)
_DOMINANT = const(17)
_USUAL_MISFIT = const(18)  # of beats that are not early, times 8
_INVERTED = const(16)  # whether the template is aligned on the trough
_LEVEL = const(17)  # its beats' height; 0 for an empty template
_SHARE = const(18)  # of the recent beats, in 1024ths
_SIZE = const(19)
_SPARE = const(4 * _SIZE)

_MATCH = const(60)
_ESTABLISHED = const(86)


@micropython.viper
def _sample(tick: int, band: ptr16, shapes: ptr16, time: int) -> int:
    shapes[_SAMPLED_AT] = time
    first = time // 10 - _POINTS_BEFORE
    fraction = time - (first + _POINTS_BEFORE) * 10
    end = first + _POINTS
    greatest = 1
    tick = first
    while tick <= end:
        value = band[tick & _BAND_MASK] - _BAND_BIAS
        if value * value > greatest * greatest:
            greatest = value if value > 0 else 0 - value
        tick += 1
    gain = ((_POINT_BIAS // 10) << 16) // greatest
    tick = first
    while tick != end:
        value = band[tick & _BAND_MASK]
        value = (value - _BAND_BIAS) * 10 + (band[(tick + 1) & _BAND_MASK] - value) * fraction
        shapes[tick - first] = (value * gain >> 16) + _POINT_BIAS
        tick += 1
    return 0


@micropython.viper
def _compare(point: int, shapes: ptr16, template: int) -> int:
    product = own = other = 0
    point = _POINTS
    while point:
        point -= 1
        sampled = shapes[point] - _POINT_BIAS
        known = shapes[template + point] - _POINT_BIAS
        product += sampled * known
        own += sampled * sampled
        other += known * known
    if product <= 0:
        return 1024
    return 1024 - (product << 8) // own * product // ((other >> 2) + 1)


class Shapes:
    def __init__(self, band: ptr16, peaks: ptr16) -> None:
        self._band = band
        self._peaks = peaks
        self._shapes = halves(_SPARE + _SIZE)

    @micropython.viper
    def _misfit(self, template: int, at: int) -> int:
        # Aligning on the template's own polarity keeps an RS complex whole when its R and S take turns to be taller.
        shapes = ptr16(self._shapes)
        time = ptr16(self._peaks)[at + _CREST + shapes[template + _INVERTED]]
        if time != shapes[_SAMPLED_AT]:
            _sample(0, self._band, self._shapes, time)
        return int(_compare(0, self._shapes, template))

    @micropython.viper
    def evidence(self, at: int) -> int:
        """What a peak earns by its likeness to the templates, in shape and height. Notes the one it matches."""
        shapes = ptr16(self._shapes)
        peaks = ptr16(self._peaks)
        peaks[at + _SHAPE] = best = 0
        closest = _MATCH
        template = _SIZE
        while template != _SPARE:
            misfit = int(self._misfit(template, at)) if shapes[template + _LEVEL] else 1024
            if misfit < closest:
                closest = misfit
                peaks[at + _SHAPE] = template
            if misfit < 360:
                off = peaks[at + _HEIGHT] - shapes[template + _LEVEL]
                off = 160 if off * off > 160 * 160 else off if off > 0 else 0 - off
                likeness = 850 - 2 * int(log(misfit if misfit > 18 else 18)) - (off * 9 >> 3)
                likeness = likeness * (21 if shapes[template + _SHARE] > _ESTABLISHED else 7) >> 4
                if likeness > best:
                    best = likeness
            template += _SIZE
        return best

    @micropython.viper
    def accept(self, at: int, early: int) -> int:
        """Learn from a beat, and return whether its shape is unusual."""
        shapes = ptr16(self._shapes)
        peaks = ptr16(self._peaks)
        dominant = shapes[_DOMINANT]
        misfit = int(self._misfit(dominant, at))
        off = peaks[at + _HEIGHT] - shapes[dominant + _LEVEL]
        usual = shapes[_USUAL_MISFIT] >> 3
        unusual = misfit + (off * off * 5 >> 8) > (205 + 2 * usual) >> (2 * early)
        if not early:
            shapes[_USUAL_MISFIT] += (misfit if misfit < 2 * usual + 10 else 2 * usual + 10) - usual

        rarest = 0
        template = _SIZE
        while template != _SPARE:
            shapes[template + _SHARE] = share = shapes[template + _SHARE] * 15 >> 4
            if template != dominant and (not rarest or share < shapes[rarest + _SHARE]):
                rarest = template
            template += _SIZE

        template = peaks[at + _SHAPE]
        if not template:
            self._adopt(rarest, at)
            return int(unusual)
        if template != dominant:
            self._misfit(template, at)
        for point in range(_POINTS):
            shapes[template + point] += (shapes[point] - shapes[template + point] + 4) >> 3
        shapes[template + _LEVEL] += (peaks[at + _HEIGHT] - shapes[template + _LEVEL] + 4) >> 3
        # Early beats count for less, so that in bigeminy the sinus beat stays the dominant one.
        shapes[template + _SHARE] += 16 if early else 64
        if shapes[template + _SHARE] > shapes[dominant + _SHARE]:
            shapes[_DOMINANT] = template
        return int(unusual)

    def _adopt(self, template: int, at: int) -> None:
        shapes = self._shapes
        shapes[template + _INVERTED] = self._peaks[at + _TIME] != self._peaks[at + _CREST]
        shapes[template + _LEVEL] = self._peaks[at + _HEIGHT]
        shapes[template + _SHARE] = 0
        self._misfit(template, at)
        _copy(shapes, template)

    def set_aside(self, at: int) -> None:
        """Keep a peak's shape for `misfit_to_aside`."""
        self._adopt(_SPARE, at)

    def misfit_to_aside(self, at: int) -> int:
        return self._misfit(_SPARE, at)

    def misfit_to_dominant(self, at: int) -> int:
        return self._misfit(self._shapes[_DOMINANT], at)

    def restart(self, at: int, keep: bool) -> None:
        """Take this peak as the typical beat. With `keep`, only its height is new."""
        shapes = self._shapes
        if not keep:
            for template in range(_SIZE, _SPARE, _SIZE):
                shapes[template + _LEVEL] = shapes[template + _SHARE] = 0
            shapes[_DOMINANT] = _SIZE
            shapes[_USUAL_MISFIT] = 256
            self._adopt(_SIZE, at)
        shapes[shapes[_DOMINANT] + _LEVEL] = self._peaks[at + _HEIGHT]

    def forget_sample(self) -> None:
        """Call when the clock has been set, since the sampled shape is known by its time."""
        self._shapes[_SAMPLED_AT] = 0


@micropython.viper
def _copy(shapes: ptr16, template: int) -> int:
    for point in range(_POINTS):
        shapes[template + point] = shapes[point]
    return 0
