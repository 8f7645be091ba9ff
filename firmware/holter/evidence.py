"""What the detector knows of this heart, and what that says of a peak.

Evidence is a score like a log likelihood ratio: above 0 a peak is more likely a beat than not, and a clean beat
earns about 1000. Heights and sharpness are as in peaks.py, 100 to a doubling; times are milliseconds.
Viper has no min, max or abs. Here and in the other stages, `x * (x >> 31 | 1)` is the absolute value.
"""

import micropython
from micropython import const

# What is known, in the header of `peaks`. The first four are running means over the beats.
_BEAT = const(6)  # height
_BEAT_SHARPNESS = const(7)
_INTERVAL = const(8)  # 0 until the first learning
_IRREGULARITY = const(9)  # how far intervals stray from that, in sixteenths of a percent
_NOISE = const(10)  # the height of rejected peaks; it rises fast and halves in three seconds
_P_WAVE = const(11)
_T_WAVE = const(12)  # height over its beat, plus _T_BIAS
_T_SEEN = const(13)  # the tallest peak in the last beat's T zone
_DEAF = const(14)  # what is left of the refractory period after a gap
_T_BIAS = const(2000)

_LAST = const(15)
_STRIDE = const(13)
_TIME = const(0)
_HEIGHT = const(3)
_BACKGROUND = const(4)
_BEFORE = const(5)
_SHARPNESS = const(6)
_KIND = const(7)
_PREVIOUS = const(8)
_SCORE = const(9)
_WAIT = const(10)
_FLAGS = const(11)
_EARLY = const(2)
_FAMILIAR = const(8)

# Heights
_QUIET = const(300)
_SMALL = const(720)  # a QRS of 0.1 mV
_USUAL_SHORTFALL = const(95)  # beats vary by a factor of two
_P_SHORTFALL = const(125)  # P waves are at least this much lower than beats
_P_MARGIN = const(95)
_HIDDEN_P = const(280)
_CLUTTER = const(180)
_T_MARGIN = const(75)

# Sharpness
_BLUNTEST_P = const(290)
_SHARPEST_P = const(358)
_BLUNTER = const(10)
_MUCH_BLUNTER = const(40)

# Times
_SAME_COMPLEX = const(100)  # a wide QRS may give two peaks, of which the loser is no noise
_REFRACTORY = const(180)
_VERY_SHORT = const(240)
_P_ZONE = const(345)
_T_ZONE = const(375)
_LONGEST_INTERVAL = const(3000)
_PROMPT = const(460)
_PATIENT = const(1500)

# Percent of the mean interval
_USUAL_CHANGE = const(14)
_USUAL_DELAY = const(27)
_MOST_DELAY = const(120)
_MOST_IRREGULAR = const(60)

# Evidence
_PRIOR = const(-135)
_LIKE_A_P_WAVE = const(600)
_IMPOSSIBLE = const(2048)
_HOPELESS = const(-300)
_USELESS = const(-400)
_SURE = const(250)


@micropython.viper
def weigh(at: int, peaks: ptr16) -> int:
    """The evidence in a peak's height against the noise, the beats and the P waves. Call once for each, in order."""
    noise = peaks[_NOISE] - (peaks[at + _TIME] >> 5) + (peaks[at + (_TIME - _STRIDE)] >> 5)
    if noise < _QUIET:
        noise = _QUIET
    peaks[_NOISE] = noise

    height = peaks[at + _HEIGHT]
    contrast = height - peaks[at + _BACKGROUND]
    if contrast > 350:
        contrast = 350
    margin = height - noise
    if margin > 250:
        margin = 250
    if margin < -100:
        margin = -100
    evidence = _PRIOR + contrast + (margin * 27 >> 4)
    if height < _SMALL:
        evidence -= (_SMALL - height) * 29 >> 3
    shortfall = peaks[_BEAT] - height
    if shortfall > _USUAL_SHORTFALL:
        evidence -= (shortfall - _USUAL_SHORTFALL) * 15 >> 3

    sharpness = peaks[at + _SHARPNESS]
    blunting = peaks[_BEAT_SHARPNESS] - sharpness
    if shortfall > _P_SHORTFALL and blunting > _BLUNTER and sharpness < _SHARPEST_P:
        # The filters play down what is broad: a wide QRS is larger than its height says, and a pointed P is smaller.
        if sharpness < _BLUNTEST_P or blunting > _MUCH_BLUNTER + _BLUNTER:
            height += (_BLUNTEST_P - sharpness) * 2
        if height < peaks[_P_WAVE] + _P_MARGIN:
            evidence -= _LIKE_A_P_WAVE
    return evidence - (peaks[at + _KIND] + int(peaks[_INTERVAL] == 0)) * _IMPOSSIBLE


@micropython.viper
def link(at: int, peaks: ptr16, evidence: int) -> int:
    """Add a peak to the run of beats whose timing it suits best, or reject it. Returns the run's score."""
    time = peaks[at + _TIME]
    height = peaks[at + _HEIGHT]
    best = previous = 0
    earlier = _LAST - _STRIDE
    while earlier + _STRIDE - at and evidence > _HOPELESS:
        earlier += _STRIDE
        gap = time - peaks[earlier + _TIME]
        score = peaks[earlier + _SCORE]
        unseen = peaks[earlier + _KIND]
        if score <= best or gap < (peaks[_DEAF] if unseen else _REFRACTORY):
            continue
        growth = height - peaks[earlier + _HEIGHT]
        blunting = peaks[earlier + _SHARPNESS] - peaks[at + _SHARPNESS]

        # A T wave is smaller than its beat, or else blunter and not much taller than the T waves before it.
        penalty = 0
        if gap < _T_ZONE:
            room = peaks[_T_WAVE] + (_T_MARGIN - _T_BIAS) - growth
            if room > 100:
                room = 100
            if room > 0 and blunting > 0:
                penalty = blunting * room >> 3
            if growth < 0:
                penalty -= growth * 7 >> 1
            if gap > _T_ZONE - 64:
                penalty = penalty * (_T_ZONE - gap) >> 6

        if not unseen:
            # A smaller, blunter peak just before this one is its P wave.
            if gap < _P_ZONE and growth > blunting:
                penalty += (growth - blunting) * (_P_ZONE - gap) * 28 >> 9
            # Beats this close come only in a tachycardia, where they are alike.
            if gap < _VERY_SHORT:
                penalty += (_VERY_SHORT - gap) * (3 + (growth * (growth >> 31 | 1) * 4 >> 5))
            # The steadier the rhythm, the more it counts. Lateness is capped, or anything would fill a pause.
            off = 100 - gap * 100 // peaks[_INTERVAL]
            if off < 0:
                off = -_USUAL_DELAY - off
                if off > _MOST_DELAY:
                    off = _MOST_DELAY
            if off > 0:
                penalty += off * 1000 // (80 + peaks[_IRREGULARITY])

        if score - penalty > best:
            best = score - penalty
            previous = earlier

    best += evidence
    gain = best - peaks[previous + _SCORE]
    if gain <= _USELESS or not previous:
        best = 0
        if height > peaks[_NOISE]:
            peaks[_NOISE] = (peaks[_NOISE] + height) >> 1
    peaks[at + _PREVIOUS] = previous
    peaks[at + _SCORE] = best
    peaks[at + _WAIT] = _PATIENT - int(gain > _SURE) * (_PATIENT - _PROMPT)
    early = int((time - peaks[previous + _TIME]) * 100 < peaks[_INTERVAL] * (100 - _USUAL_CHANGE))
    peaks[at + _FLAGS] = early * int(peaks[previous + _KIND] == 0) * _EARLY
    return best


@micropython.viper
def pass_over(at: int, peaks: ptr16, end: int) -> int:
    """Learn from the peaks before `end`, which are no beats. Returns whether any may be a sign of noise."""
    suspect = 0
    at = _LAST + _STRIDE
    while at - end:
        height = peaks[at + _HEIGHT]
        apart = peaks[at + (_STRIDE + _TIME)] - peaks[at + _TIME] > _SAME_COMPLEX
        if peaks[at + _SCORE] and height > peaks[_NOISE] and apart:
            peaks[_NOISE] = (peaks[_NOISE] + height) >> 1
        if peaks[at + _TIME] - peaks[_LAST + _TIME] < _T_ZONE and height > peaks[_T_SEEN]:
            peaks[_T_SEEN] = height
        suspect |= int(height > peaks[_BEAT] - _CLUTTER) | peaks[at + _KIND]
        at += _STRIDE
    return suspect


@micropython.viper
def follow(at: int, peaks: ptr16) -> int:
    """Learn from the beat that comes after the last one."""
    height = peaks[at + _HEIGHT]
    peaks[_BEAT] += ((height - peaks[_BEAT]) * 3 + 8) >> 4

    gap = peaks[at + _TIME] - peaks[_LAST + _TIME]
    if gap < _LONGEST_INTERVAL and not peaks[_LAST + _KIND]:
        wave = peaks[_T_SEEN]
        if gap < _T_ZONE and peaks[at + _SHARPNESS] < peaks[_LAST + _SHARPNESS] - _MUCH_BLUNTER:
            wave = height  # this may be a tall T wave taken for a beat; the next one will not be
        peaks[_T_WAVE] += (wave - peaks[_LAST + _HEIGHT] + _T_BIAS - peaks[_T_WAVE]) >> 2

        change = gap - peaks[_INTERVAL]
        off = change * (change >> 31 | 1) * 100 // peaks[_INTERVAL]
        if off > _USUAL_CHANGE:
            change = change * _USUAL_CHANGE // off  # one ectopic beat says little of the rate
        if off > _MOST_IRREGULAR:
            off = _MOST_IRREGULAR
        peaks[_INTERVAL] += (change + 2) >> 2
        peaks[_IRREGULARITY] += off - (peaks[_IRREGULARITY] >> 4)
    peaks[_T_SEEN] = height - _QUIET

    # Only a familiar shape is trusted with what tells a QRS from a P wave.
    if peaks[at + _FLAGS] & _FAMILIAR:
        peaks[_BEAT_SHARPNESS] += ((peaks[at + _SHARPNESS] - peaks[_BEAT_SHARPNESS]) * 3 + 8) >> 4
        wave = peaks[at + _BEFORE]
        if wave < peaks[at + _BACKGROUND] and wave < height - _HIDDEN_P:
            wave = height - _HIDDEN_P  # none leads this beat, but they may be elsewhere, as in complete block
        change = wave - peaks[_P_WAVE]
        peaks[_P_WAVE] += (change + 2) >> (4 - 2 * int(change > 0))
    return 0
