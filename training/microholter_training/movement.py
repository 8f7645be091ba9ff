"""What wearing does to an ECG: steps, jolts, muscle, hum, loose leads and a front end's band and rails."""

from functools import cache

import numpy as np
from scipy import ndimage, signal

from microholter.analysis.waves.network import AF, BLOCK, FLUTTER, NOISE, QRS, STEP_ODDS, STEPS_A_SECOND, VF, P, T
from microholter.core.ecg import runs
from microholter_training.databases import labels_of, leads_of
from microholter_training.folds import data_folder, fold_of, records
from microholter_training.truth import RATE, Clip, Random, Truth, Wave, between, smooth, steps_of

_QRS_BAND_HZ = (7, 30)
_HARMLESS, _RUINOUS = 0.16, 0.29
"""The noise's RMS over the beats' peak, both in the band of the QRS. Between the two, either verdict will do."""


def worn(random: Random, clip: Clip, fold: int, activity: float) -> Clip:
    """At another size, with the unrest of any day. `activity` is about the share of the time spent moving."""
    truth, length = clip.truth, len(clip.millivolts)
    height = _typical_peak(clip.millivolts, (1, 40))
    ecg = clip.millivolts / height
    noise = between(random, 0.001, 0.03) * _band(random.normal(size=length), between(random, 1, 30), 100)
    noise += between(random, 0.001, 0.025) * smooth(random, length, 0.1)
    noise *= np.exp(random.uniform(0, 0.7) * smooth(random, length, 3))
    peak, start = _typical_peak(ecg, _QRS_BAND_HZ), -random.uniform(0, 10)
    longest = random.choice([4, 15, 60, 240])
    while start < truth.seconds:
        stop = start + between(random, longest / 8, longest)
        if random.random() < activity and len(noise[inside := steps_of(start, stop, RATE)]) > RATE // 3:
            is_loose = random.random() < 0.08 and not (truth.states[steps_of(start, stop), VF] > 0).any()
            burst = _burst(random, len(noise[inside]), fold, truth.beats[truth.beats > max(0, start)] - max(0, start))
            size = between(random, 0.2, 1.5) if is_loose else between(random, 0.04, 0.55)
            noise[inside] += burst * min(size * peak / _rms(_band(burst, *_QRS_BAND_HZ)), between(random, 0.4, 3.5))
            ecg[inside] *= 0 if is_loose else np.exp(random.uniform(0, 0.2) * smooth(random, len(burst), 0.5))
            if is_loose:
                _without_ecg(truth, start, stop)
        start = stop
    _label_noise(truth, noise, peak)
    millivolts = ecg + noise + between(random, 0.01, 0.4) * _band(smooth(random, length, 1.5), 0.03, 0.6)
    millivolts += _hum(random, length) * random.choice([0, 0, 0, 0.03, 0.4])
    if random.random() < 0.3:
        millivolts = signal.sosfilt(
            signal.butter(1, between(random, 0.3, 2.5), "high", fs=RATE, output="sos"), millivolts
        )
    if random.random() < 0.3:
        millivolts = ndimage.gaussian_filter1d(millivolts, random.uniform(0.6, 1.8))
    if random.random() < 0.15 * activity and truth.seconds > 40:
        millivolts = _handled(random, millivolts, truth, fold)
    elif random.random() < 0.2:
        millivolts = _railed(random, millivolts, truth)
    return Clip(millivolts * between(random, 0.22, 2.4) * random.choice([1, -1]), truth)


def no_ecg(random: Random, fold: int, seconds: int) -> Clip:
    """Noise, hum or a finger's pulse, and nothing else."""
    truth, length = Truth.unknown(seconds), seconds * RATE
    _without_ecg(truth, 0, seconds)
    truth.marked[:] = True
    if random.random() < 0.25:
        turns = np.cumsum(between(random, 0.7, 2) * (1 + 0.04 * smooth(random, length, 1))) / RATE % 1
        wave = (
            5 * turns**1.5 * np.exp(-random.uniform(5, 9) * turns) * (1 + random.uniform(0, 0.3) * np.sin(14 * turns))
        )
        wave = _unit(ndimage.gaussian_filter1d(wave, 6))
    else:
        wave = _burst(random, length, fold, np.empty(0))
    return Clip(wave * between(random, 0.02, 1.2), truth)


def _without_ecg(truth: Truth, start: float, stop: float) -> None:
    truth.without_beats(start, stop)
    truth.wave([P, QRS, T], 0, start, stop)
    truth.state(STEP_ODDS, 0, start, stop)
    truth.state(AF, np.nan, start, stop)
    truth.state(NOISE, 1, start, stop)


def _label_noise(truth: Truth, noise: Wave, peak: float) -> None:
    power = ndimage.uniform_filter1d(np.square(_band(noise, *_QRS_BAND_HZ)), RATE)
    level = (
        np.sqrt(power.clip(0))[((np.arange(len(truth.states)) + 0.5) * RATE / STEPS_A_SECOND).astype(np.intp)] / peak
    )
    states = truth.states
    ruined, doubtful = level > _RUINOUS, (level > _HARMLESS) & (states[:, NOISE] != 1)
    dangerous = (states[:, VF : VF + 2] > 0).any(1)
    states[doubtful, NOISE] = np.nan
    states[ruined & ~dangerous, NOISE] = 1
    # A finding needs evidence on the trace, so one that noise hides is not asked for.
    for kind, hidden in (
        (AF, ruined),
        (FLUTTER, doubtful),
        (BLOCK, level > 0.6 * _HARMLESS),
        (VF, ruined),
        (VF + 1, ruined),
    ):
        states[hidden & (states[:, kind] > 0), kind] = np.nan
    states[ruined, AF] = np.nan


def _handled(random: Random, millivolts: Wave, truth: Truth, fold: int) -> Wave:
    """Electrodes that are being put on, pressed or rubbed: storms from rail to rail, with dead spells between them."""
    start = random.uniform(-10, truth.seconds - 20)
    stop = float(np.clip(start + between(random, 5, 60), 0.01, truth.seconds))
    _without_ecg(truth, start, stop)
    inside = millivolts[steps_of(start, stop, RATE)]
    inside[:] = between(random, 0.01, 0.2) * _band(random.normal(size=len(inside)), 0.5, between(random, 5, 60))
    first = 0
    while (count := min(len(inside) - first, int(RATE * between(random, 0.4, 8)))) > RATE // 3:
        storm = _burst(random, count, fold, np.empty(0))
        if random.random() < 0.25:
            turns = np.cumsum(between(random, 4, 40) * (1 + 0.1 * smooth(random, count, 0.5))) / RATE % 1
            storm = _unit(signal.lfilter([1, -1], [1, -random.uniform(0.7, 0.99)], turns < random.uniform(0.1, 0.9)))
        inside[first : first + count] += between(random, 0.7, 20) * storm
        first += count + int(RATE * between(random, 0.2, 5))
    return millivolts.clip(-between(random, 1.5, 12), between(random, 1.5, 12))


def _railed(random: Random, millivolts: Wave, truth: Truth) -> Wave:
    """Tall waves are cut, and now and then a swing holds the amplifier at its rail."""
    low, high = -between(random, 0.8, 3), between(random, 0.8, 3)
    for start in random.uniform(0, truth.seconds, truth.seconds // 60):
        inside = steps_of(start, start + between(random, 0.6, 12), RATE)
        count = len(millivolts[inside])
        millivolts[inside] += 8 * random.choice([1, -1]) * signal.windows.tukey(count, between(random, 0.05, 1))
    for start, stop in runs((millivolts <= low) | (millivolts >= high)) / RATE:
        if stop - start > 0.45:
            _without_ecg(truth, start, stop)
    return millivolts.clip(low, high)


def _burst(random: Random, length: int, fold: int, beats: Wave) -> Wave:
    """Of unit RMS."""
    kind = random.choice(7, p=[0.36, 0.26, 0.1, 0.1, 0.08, 0.08, 0.02])
    if kind == 0:
        wave = _steps(random, length, beats) + between(random, 0.05, 0.7) * _real(random, length, fold)
    elif kind == 1:
        wave = _real(random, length, fold)
    elif kind == 2:
        wave = _band(random.normal(size=length), random.uniform(3, 25), random.uniform(40, 120))
        wave *= np.exp(random.uniform(0, 1) * smooth(random, length, between(random, 0.15, 1)))
    elif kind == 3:
        wave = _band(random.normal(size=length), random.uniform(0.2, 2), random.uniform(3, 20))
    elif kind == 4:
        jolts = random.standard_t(3, length) * (random.random(length) < between(random, 0.4, 8) / RATE)
        pops = signal.lfilter([1], [1, -np.exp(-1 / (RATE * between(random, 0.005, 1)))], jolts)
        wave = ndimage.gaussian_filter1d(pops, between(random, 0.5, 8)) + 0.01 * random.normal(size=length)
    elif kind == 5:
        rough = _unit(_band(random.normal(size=length), 0.3, random.uniform(1.5, 7)))
        wave = np.tanh(rough * random.uniform(0.5, 4))
    else:
        wave = _hum(random, length) + 0.1 * random.normal(size=length)
    return np.asarray(_unit(wave) * signal.windows.tukey(length, min(1, between(random, 0.1, 2) * RATE / length)))


def _steps(random: Random, length: int, beats: Wave) -> Wave:
    """Walking or running: one shape a stride, which drifts. A runner's heart often falls into step."""
    hertz: float | Wave = random.uniform(2.3, 3.2) if random.random() < 0.6 else between(random, 1.2, 5.5)
    unsteady = between(random, 0.01, 0.1) * smooth(random, length, between(random, 0.2, 2))
    if len(beats) > 8 and random.random() < (0.55 if np.median(np.diff(beats[:40])) < 0.45 else 0.15):
        pulse = 1 / ndimage.median_filter(np.diff(beats), 15)
        hertz = random.normal(1, between(random, 0.002, 0.03)) * np.interp(np.arange(length) / RATE, beats[1:], pulse)
        unsteady = unsteady / 2
    strides = np.cumsum(hertz * (1 + unsteady)) / (2 * RATE) % 1
    harmonics, fall, limp = np.arange(1, 25), random.uniform(0.7, 2.6), between(random, 0.05, 1.5)
    sizes = np.where(harmonics % 2, limp, 1) * np.maximum(harmonics / 2, 1) ** -fall

    def stride() -> Wave:
        shape = np.fft.irfft(np.append(0, sizes * (random.normal(size=24) + 1j * random.normal(size=24))), 256)
        return _unit(np.interp(strides, np.arange(256) / 256, shape, period=1))

    wave = stride() * np.exp(between(random, 0.05, 0.5) * smooth(random, length, between(random, 0.3, 3)))
    return _unit(wave + between(random, 0.1, 0.8) * stride() * smooth(random, length, between(random, 0.3, 5)))


def _real(random: Random, length: int, fold: int) -> Wave:
    kinds = _real_noise(fold)
    waves = kinds[random.choice(len(kinds), p=[0.7, 0.3])]
    wave = waves[random.integers(len(waves))]
    places = (random.uniform(0, len(wave)) + np.arange(length) * between(random, 0.6, 2)) % (len(wave) - 1)
    whole = places.astype(np.intp)
    return _unit(wave[whole] + (places - whole) * (wave[whole + 1] - wave[whole]))


@cache
def _real_noise(fold: int) -> tuple[list[Wave], list[Wave]]:
    """Electrode motion and muscle noise with no ECG, and hand-held recordings that were labelled as noise."""
    import wfdb

    stress = [wfdb.rdrecord(str(data_folder() / record)).p_signal.T for record in records("nstdb-noise")[1:]]
    held = [name for name, row in labels_of("cinc2017").items() if (row["label"], fold_of(name)) == ("~", fold)]
    return (
        [_band(signal.resample_poly(lead, 25, 36), 0.4, 100) for leads in (*stress, stress[0]) for lead in leads],
        [leads_of(name)[0].millivolts for name in held],
    )


def _typical_peak(millivolts: Wave, band: tuple[float, float]) -> float:
    sizes = np.abs(_band(millivolts, *band))
    return float(np.median(sizes[: len(sizes) // (2 * RATE) * 2 * RATE].reshape(-1, 2 * RATE).max(1))) + 1e-3


def _hum(random: Random, length: int) -> Wave:
    return np.asarray(np.sin(2 * np.pi * random.choice([50, 60]) * random.normal(1, 0.002) * np.arange(length) / RATE))


def _band(wave: Wave, low: float, high: float) -> Wave:
    return np.asarray(signal.sosfilt(signal.butter(2, (low, high), "bandpass", fs=RATE, output="sos"), wave - wave[0]))


def _rms(wave: Wave) -> float:
    return float(wave.std()) + 1e-9


def _unit(wave: Wave) -> Wave:
    return np.asarray((wave - wave.mean()) / _rms(wave))
