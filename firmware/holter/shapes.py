"""Two templates of the QRS: evidence for a peak that is like one, and the flag for a beat unlike the dominant one.

A shape is 16 points of the band-passed signal from 70 ms before the R peak, scaled to one size. Its misfit to a
template is 1 - r² in 1024ths, where r is their correlation, or 1024 if that is negative.
"""

import micropython
from micropython import const

_TIME = const(0)
_CREST = const(1)
_TROUGH = const(2)
_HEIGHT = const(3)
_BACKGROUND = const(4)
_FLAGS = const(11)
_UNUSUAL = const(1)
_FAMILIAR = const(8)  # it matches a template; not reported
_BAND_MASK = const(511)
_BAND_BIAS = const(1 << 15)

_POINTS = const(16)
_POINTS_BEFORE = const(7)
_POINT_BIAS = const(512)

# The array holds the shape last compared, the dominant template, its rival, and a spare for the learner.
_SIZE = const(20)
_DOMINANT = const(_SIZE)
_RIVAL = const(2 * _SIZE)
_LEVEL = const(16)  # the height
_INVERTED = const(17)  # whether it is aligned on the trough
_SHARE = const(18)  # a template's, of the recent beats, in 1024ths
_MISFIT = const(19)  # of the peak last compared with it
# The shape last compared has neither of those two; its slots hold:
_COMPARED = const(18)  # the time of its peak, while the misfits are those of that peak
_USUAL_MISFIT = const(19)  # of beats that are not early, times 8

_MATCH = const(60)  # a misfit below this: a correlation over 0.97
_UNUSUAL_MISFIT = const(205)  # 0.89
_ESTABLISHED = const(86)  # a share that takes two beats
_BEAT_SHARE = const(64)
_EARLY_SHARE = const(16)  # less, so that in bigeminy the sinus beat stays the dominant one
_BURIED = const(200)  # a beat less than this above the background is in noise, or very fast


@micropython.viper
def compare(point: int, shapes: ptr16, band: ptr16, peaks: ptr16, at: int, template: int) -> int:
    """Compare a peak with a template, and with the rival if the dominant one is no match. Returns the evidence."""
    shapes[_LEVEL] = peaks[at + _HEIGHT]
    shapes[_COMPARED] = peaks[at + _TIME] * int(template == _DOMINANT)
    swing = band[(peaks[at + _CREST] + 5) // 10 & _BAND_MASK] - band[(peaks[at + _TROUGH] + 5) // 10 & _BAND_MASK]
    gain = (48 << 10) // (swing * (swing >> 31 | 1) + 8)
    evidence = 0
    while True:
        # Keeping to the template's polarity holds an RS complex together when its R and S take turns to be taller.
        weight = 7
        shapes[_INVERTED] = int(peaks[at + _TIME] != peaks[at + _CREST])
        if shapes[template + _SHARE] > _ESTABLISHED:
            weight = 21
            shapes[_INVERTED] = shapes[template + _INVERTED]
        time = peaks[at + _CREST + shapes[_INVERTED]]
        first = time // 10 - _POINTS_BEFORE
        fraction = time - (first + _POINTS_BEFORE) * 10

        point = product = own = other = 0
        while point - _POINTS:
            value = band[(point + first) & _BAND_MASK]
            value = (band[(point + first + 1) & _BAND_MASK] - value) * fraction + (value - _BAND_BIAS) * 10
            value = value * gain >> 10
            if (value + _POINT_BIAS) >> 10:
                value = (_POINT_BIAS - 1) * (value >> 31 | 1)
            shapes[point] = value + _POINT_BIAS
            known = shapes[point + template] - _POINT_BIAS
            product += value * known
            own += value * value
            other += known * known
            point += 1
        misfit = 1024
        if product > 0:
            misfit -= (product << 8) // own * product // ((other >> 2) + 1)
        shapes[template + _MISFIT] = misfit

        off = shapes[_LEVEL] - shapes[template + _LEVEL]
        off *= off >> 31 | 1
        if off > 160:
            off = 160
        # The first term is close to -100 log2 of the misfit, less a constant.
        likeness = (48000 // (misfit + 78) - 100 - (off * 9 >> 3)) * weight >> 4
        if likeness > evidence:
            evidence = likeness
        if misfit < _MATCH or template - _DOMINANT:
            return evidence
        template = _RIVAL


@micropython.viper
def classify(point: int, shapes: ptr16, peaks: ptr16, at: int) -> int:
    """Flag the beat just compared, and learn its shape. Returns whether noise seems to have spoilt it."""
    early = peaks[at + _FLAGS] >> 1  # _EARLY is its only flag so far
    misfit = shapes[_DOMINANT + _MISFIT]
    usual = shapes[_USUAL_MISFIT] >> 3
    off = shapes[_LEVEL] - shapes[_DOMINANT + _LEVEL]
    # The limit widens with the noise, and is four times as tight for an early beat, which is likelier to be ectopic.
    unusual = int(misfit + (off * off * 5 >> 8) > (_UNUSUAL_MISFIT + 2 * usual) >> (2 * early))
    template = _RIVAL - int(misfit < _MATCH) * _SIZE
    familiar = int(shapes[template + _MISFIT] < _MATCH)
    peaks[at + _FLAGS] += unusual * _UNUSUAL + familiar * _FAMILIAR
    shapes[_COMPARED] = 0

    if misfit > 2 * usual + 10:
        misfit = 2 * usual + 10
    shapes[_USUAL_MISFIT] += (misfit - usual) * (1 - early)
    shapes[_DOMINANT + _SHARE] = shapes[_DOMINANT + _SHARE] * 15 >> 4
    shapes[_RIVAL + _SHARE] = shapes[_RIVAL + _SHARE] * 15 >> 4
    share = _BEAT_SHARE - (_BEAT_SHARE - _EARLY_SHARE) * early
    if familiar or shapes[_RIVAL + _SHARE] < share + (_ESTABLISHED - _BEAT_SHARE):
        # A familiar shape moves its template an eighth of the way. A new one replaces a weak rival.
        shapes[template + _SHARE] = shapes[template + _SHARE] * familiar + share
        shapes[template + _INVERTED] = shapes[_INVERTED]
        point = 0
        while point - _INVERTED:
            shapes[point + template] += (shapes[point] - shapes[point + template] + 4 * familiar) >> (3 * familiar)
            point += 1

    if shapes[_RIVAL + _SHARE] > shapes[_DOMINANT + _SHARE] + _BEAT_SHARE:
        point = _DOMINANT
        while point - _RIVAL:
            shapes[point], shapes[point + _SIZE] = shapes[point + _SIZE], shapes[point]
            point += 1
    return int(peaks[at + _HEIGHT] - peaks[at + _BACKGROUND] < _BURIED) * (1 - familiar) * (1 - early)
