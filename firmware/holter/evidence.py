"""What the detector knows of this heart, and what that says of a peak.

Evidence is a score like a log likelihood ratio: above 0 a peak is more likely a beat than not, and a clean beat
earns about 1000. Heights and sharpness are as in peaks.py, 100 to a doubling; times are milliseconds.
"""

import micropython
from micropython import const

_LAST = const(1)
_STRIDE = const(12)
_TIME = const(0)
_HEIGHT = const(3)
_SHARPNESS = const(4)
_BACKGROUND = const(5)
_BEFORE = const(6)
_KIND = const(7)
_SHAPE = const(8)
_SCORE = const(10)
_OVERLOAD = const(2)
_CLUTTER = const(4)
_UNSEEN = const(8)

# The slots of `levels`. The first four are running means over the beats.
BEAT = const(0)
SHARPNESS = const(1)
CONTRAST = const(2)  # height over the background, plus LEVEL_BIAS
INTERVAL = const(3)
IRREGULARITY = const(4)  # how far intervals stray from that, in sixteenths of a percent
NOISE = const(5)  # the height of rejected peaks; it rises fast and halves in three seconds
P_WAVE = const(6)
T_WAVE = const(7)  # height over its beat, plus LEVEL_BIAS
T_SEEN = const(8)  # the tallest peak in the last beat's T zone
DEAF = const(9)  # what is left of the refractory period after a gap
LEVELS = const(10)
LEVEL_BIAS = const(2000)

REFRACTORY = const(180)
IMPOSSIBLE = const(30000)
QUIET = const(300)
_T_ZONE = const(375)
_P_ZONE = const(345)
_SMALL = const(720)  # a QRS of 0.1 mV
_BLUNTER = const(10)  # the least difference of sharpness that means something


@micropython.viper
def size_evidence(at: int, peaks: ptr16, levels: ptr16) -> int:
    """The evidence in a peak's height against the noise, the beats and the P waves. Call once for each, in order."""
    noise = levels[NOISE] - (peaks[at + _TIME] >> 5) + (peaks[at - _STRIDE + _TIME] >> 5)
    levels[NOISE] = noise = noise if noise > QUIET else QUIET
    if peaks[at + _KIND]:
        return 0 - IMPOSSIBLE
    height = peaks[at + _HEIGHT]

    contrast = height - peaks[at + _BACKGROUND]
    evidence = (contrast if contrast < 350 else 350) - 135
    margin = height - noise
    evidence += (250 if margin > 250 else margin if margin > -100 else -100) * 27 >> 4
    if height < _SMALL:
        evidence -= (_SMALL - height) * 29 >> 3

    shortfall = levels[BEAT] - height
    if shortfall > 95:
        evidence -= (shortfall - 95) * 15 >> 3
    if shortfall > 125 and height < levels[P_WAVE] + 60 and peaks[at + _SHARPNESS] < levels[SHARPNESS] - _BLUNTER:
        evidence -= 600
    return evidence


@micropython.viper
def timing_penalty(at: int, peaks: ptr16, earlier: int, levels: ptr16) -> int:
    """The evidence against a peak being the next beat after an earlier one."""
    gap = peaks[at + _TIME] - peaks[earlier + _TIME]
    growth = peaks[at + _HEIGHT] - peaks[earlier + _HEIGHT]
    blunting = peaks[earlier + _SHARPNESS] - peaks[at + _SHARPNESS]

    # A T wave is smaller than its beat, or else blunter and not much taller than the T waves before it.
    penalty = 0
    if gap < _T_ZONE:
        if growth < 0:
            penalty = (0 - growth if growth > -200 else 200) * 7 >> 1
        room = levels[T_WAVE] - LEVEL_BIAS + 115 - growth
        if blunting > 0 and room > 0:
            penalty += blunting * (room if room < 100 else 100) >> 3
        if gap > _T_ZONE - 64:
            penalty = penalty * (_T_ZONE - gap) >> 6
    if peaks[earlier + _KIND] == _UNSEEN:
        return penalty if gap >= levels[DEAF] else IMPOSSIBLE
    if gap < REFRACTORY:
        return IMPOSSIBLE
    if gap < 240:
        penalty += (240 - gap) * 6

    # A smaller, blunter peak just before this one is its P wave.
    if gap < _P_ZONE and growth > blunting:
        excess = growth - blunting
        penalty += (excess if excess < 400 else 400) * (_P_ZONE - gap if gap > _P_ZONE - 100 else 100) * 19 >> 9

    # The steadier the rhythm, the more it counts. Lateness is capped, or a pause would be filled with anything.
    percent = gap * 100 // levels[INTERVAL]
    off = 100 - percent if percent < 100 else 0 if percent < 127 else percent - 127 if percent < 247 else 120
    return penalty + off * 1000 // (80 + levels[IRREGULARITY])


@micropython.viper
def reject(at: int, peaks: ptr16, levels: ptr16) -> int:
    """Learn from a peak that is no beat."""
    peaks[at + _SCORE] = 0
    height = peaks[at + _HEIGHT]
    if height > levels[NOISE]:
        levels[NOISE] = (levels[NOISE] + height) >> 1
    gap = peaks[at + _TIME] - peaks[_LAST + _TIME]
    if gap < _T_ZONE:
        if height > levels[T_SEEN]:
            levels[T_SEEN] = height
        if gap < REFRACTORY or peaks[at + _SHARPNESS] < peaks[_LAST + _SHARPNESS] - 40:
            return 0
    if height > levels[BEAT] - 130:
        peaks[at + _KIND] |= _CLUTTER
    return 0


@micropython.viper
def accept(at: int, peaks: ptr16, levels: ptr16) -> int:
    """Learn from the beat that follows the last one, and return whether it is early."""
    height = peaks[at + _HEIGHT]
    change = height - levels[BEAT]
    levels[BEAT] += ((250 if change > 250 else change if change > -250 else -250) * 3 + 8) >> 4
    levels[CONTRAST] += (height - peaks[at + _BACKGROUND] + LEVEL_BIAS - levels[CONTRAST]) >> 3

    # Only a beat of known shape is trusted with these, since noise would teach that every QRS is a P wave.
    if peaks[at + _SHAPE]:
        levels[SHARPNESS] += ((peaks[at + _SHARPNESS] - levels[SHARPNESS]) * 3 + 8) >> 4
        wave = peaks[at + _BEFORE]
        if wave < peaks[at + _BACKGROUND] and wave < height - 240:
            wave = height - 240  # none leads this beat, but they may be elsewhere, as in complete block
        change = wave - levels[P_WAVE]
        levels[P_WAVE] += (change + 2) >> 2 if change > 0 else (change + 8) >> 4

    wave = levels[T_SEEN]
    levels[T_SEEN] = height - 375 if height > 375 else 0
    if peaks[_LAST + _KIND] == _UNSEEN:
        return 0
    gap = peaks[at + _TIME] - peaks[_LAST + _TIME]
    if gap < _T_ZONE and height > wave and peaks[at + _SHARPNESS] < peaks[_LAST + _SHARPNESS] - 40:
        wave = height  # this may be a tall T wave taken for a beat; the next one will not be
    levels[T_WAVE] += (wave - peaks[_LAST + _HEIGHT] + LEVEL_BIAS - levels[T_WAVE]) >> 2

    if gap > 3000:
        return 0
    interval = levels[INTERVAL]
    change = (gap * 100 + (interval >> 1)) // interval - 100
    off = change if change > 0 else 0 - change
    levels[IRREGULARITY] += (off if off < 60 else 60) - (levels[IRREGULARITY] >> 4)
    levels[INTERVAL] += ((gap - interval) * 14 // off if off > 14 else gap - interval) >> 2
    return int(change < -14)
