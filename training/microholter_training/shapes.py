"""The waves that scripted hearts are made of: real patients' mean beats, and drawn ones."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from microholter.analysis.waves.network import QRS, P, T
from microholter_training.databases import LUDB_LEADS, diagnoses_of, leads_of, marked_waves
from microholter_training.folds import fold_of, records
from microholter_training.truth import RATE, Random, Wave, between

MARGIN = 0.024
"""Seconds that a shape has beyond each of its bounds."""


class Complex(NamedTuple):
    """A QRS of unit height with its T wave, at a rate of 60. Times are seconds from the QRS's onset."""

    values: Wave
    peak: float
    qrs_end: float
    t_onset: float
    t_end: float
    is_marked: bool = True
    """Whether the bounds are more than a guess."""

    @property
    def times(self) -> Wave:
        return np.arange(len(self.values)) / RATE - MARGIN

    def scaled(self, gain: float, width: float = 1) -> "Complex":
        knots = np.array([self.peak, self.qrs_end, self.t_onset, self.t_end])
        moved = knots + (width - 1) * np.minimum(knots, self.qrs_end)
        source = np.interp(_times(moved[-1]), [-MARGIN, 0, *moved, moved[-1] + 1], [-MARGIN, 0, *knots, knots[-1] + 1])
        peak, qrs_end, t_onset, t_end = moved
        return Complex(gain * self.at(source), peak, qrs_end, t_onset, t_end, self.is_marked)

    def blended(self, other: "Complex", share: float) -> "Complex":
        theirs = other.at(self.times)
        return self._replace(values=self.values * (1 - share) + theirs * share)

    def strained(self, random: Random, most: float) -> "Complex":
        """As effort or a racing heart alters it: the ST segment shifts by up to `most`, and the T wave changes size."""
        times, top = _times(self.t_end)[: len(self.values)], (self.t_onset + self.t_end) / 2
        knots = [self.peak + 0.01, self.qrs_end, (self.qrs_end + top) / 2, top + random.uniform(0, 0.04)]
        shift = np.interp(times, knots, [0, 1, random.uniform(0.5, 1.2), 0]) * random.uniform(-most, most / 2)
        gain = np.interp(times, [self.qrs_end, self.t_onset], [1, between(random, 0.6, 1 + 3 * most)])
        upright = np.sign(self.at(np.array([self.peak]))[0])
        return self._replace(values=self.at(times) * gain + upright * ndimage.gaussian_filter1d(shift, 2))

    def notched(self, random: Random) -> "Complex":
        """As in a scarred ventricle, whose parts fire one after another."""
        centres, sizes = random.uniform(0.15, 0.9, 3) * self.qrs_end, random.normal(0, between(random, 0.08, 0.45), 3)
        notches = sum(size * _bell(self.times, centre, 0.016) for centre, size in zip(centres, sizes, strict=True))
        return self._replace(values=self.values + notches, is_marked=False)

    def with_peaked_t(self, height: float) -> "Complex":
        """Its T wave is `height` times as tall as the QRS, opposes it, and is hardly broader."""
        tallest = self.values[np.abs(self.values * (self.times < self.qrs_end)).argmax()]
        peak = _bell(self.times, (self.qrs_end + self.t_end) / 2, (self.t_end - self.qrs_end) / 7)
        kept = np.interp(self.times, [self.qrs_end, self.t_onset], [1, 0.4])
        return self._replace(values=self.values * kept - height * tallest * peak, is_marked=False)

    def at(self, times: Wave) -> Wave:
        return np.asarray(np.interp((times + MARGIN) * RATE, np.arange(len(self.values)), self.values, 0, 0))


class Library(NamedTuple):
    conducted: list[Complex]
    p_waves: list[Wave]
    """Of unit height."""
    ventricular: list[list[Complex]]
    """By patient."""


@cache
def library(fold: int) -> Library:
    """From the patients of one fold."""
    found = Library([], [], [])
    for record in records("ludb-more"):
        if fold_of(record) == fold and "pacing" not in diagnoses_of(record):
            for lead, clip in zip(LUDB_LEADS, leads_of(record), strict=False):
                _add_mean_beat(found, clip.millivolts, np.array(list(marked_waves(record, lead))))
    for record in records("mitdb", "svdb", "svdb-more"):
        if fold_of(record) == fold:
            for clip in leads_of(record):
                beats, classes = clip.truth.beats, clip.truth.classes
                # These lie clear of the T wave before them and of the beat after them.
                clear = (classes[1:-1] == "V") & (np.diff(beats)[:-1] > 0.48) & (np.diff(beats)[1:] > 0.75)
                if len(chosen := beats[1:-1][clear]):
                    found.ventricular.append([_cut(clip.millivolts, at) for at in chosen[:: len(chosen) // 6 + 1]])
    return found


def conducted(random: Random, fold: int) -> Complex:
    if random.random() < 0.2:
        return drawn(random, random.uniform(0.7, 1.3))
    shapes = library(fold).conducted
    return shapes[random.integers(len(shapes))].scaled(1, random.uniform(0.85, 1.15))


def broad(random: Random, fold: int) -> Complex:
    """As in bundle-branch block: broad, but with a steep part."""
    return drawn(random, random.uniform(1.45, 2)) if random.random() < 0.6 else conducted(random, fold).scaled(1, 1.5)


def ventricular(random: Random, fold: int) -> Complex:
    if random.random() < 0.4:
        return drawn(random, random.uniform(1.8, 3.2))
    patients = library(fold).ventricular
    shapes = patients[random.integers(len(patients))]
    return shapes[random.integers(len(shapes))].scaled(1, random.uniform(0.95, 1.3))


def p_wave(random: Random, fold: int) -> Wave:
    if random.random() < 0.25:
        length = random.uniform(0.08, 0.125)
        times = _times(length) / length
        return _bell(times, 0.5, 0.2) + random.normal(0, 0.3) * _bell(times, 0.7, 0.13)
    waves = library(fold).p_waves
    return waves[random.integers(len(waves))]


def drawn(random: Random, width: float) -> Complex:
    """Of bells, about `width` times as broad as a normal QRS. The T wave opposes a broad one."""
    is_broad = width > 1.4
    bells = [
        (-random.uniform(0.018, 0.026), 0.007, random.uniform(-0.3, 0.15)),
        (0, random.uniform(0.008, 0.012), 1),
        (random.uniform(0.016, 0.028), 0.009, random.uniform(-1, 0.7 * is_broad)),
    ]
    shown = [bell for bell in bells if abs(bell[2]) > 0.05]
    onset = width * min(at - 2.4 * spread for at, spread, _ in shown)
    qrs_end = width * max(at + 2.4 * spread for at, spread, _ in shown) - onset
    t_end = qrs_end + random.uniform(0.25, 0.35)
    times = _times(t_end)
    values = np.sum([size * _bell(times + onset, width * at, width * spread) for at, spread, size in shown], axis=0)
    area = sum(bell[2] for bell in bells)
    height = -area * random.uniform(0.15, 0.6) if is_broad else between(random, 0.08, 0.7) * random.choice([1, 1, -1])
    rise, fall = random.uniform(0.04, 0.075 + 0.03 * is_broad), random.uniform(0.03, 0.05)
    top = t_end - 2.3 * fall
    values += (
        height * np.where(times < top, _bell(times, top, rise), _bell(times, top, fall)) * (times / qrs_end).clip(0, 1)
    )
    return Complex(_levelled(values) / np.ptp(values), -onset, qrs_end, max(qrs_end + 0.02, top - 2 * rise), t_end)


def _add_mean_beat(found: Library, millivolts: Wave, waves: Wave) -> None:
    def mean_wave(onsets: Wave, length: float) -> Wave:
        places = (onsets[:, None] + _times(length)) * RATE
        return _levelled(np.median(np.interp(places, np.arange(len(millivolts)), millivolts), axis=0))

    waves = waves[np.isfinite(waves).all(1)]
    kinds = waves[:, 0]
    whole = np.flatnonzero((kinds[:-1] == QRS) & (kinds[1:] == T))
    if len(whole) < 4:
        return
    peaks = waves[whole, 2]
    onset, qrs_end = np.median(waves[whole][:, [1, 3]] - peaks[:, None], axis=0)
    t_onset, t_end = np.median(waves[whole + 1][:, [1, 3]] - peaks[:, None], axis=0) - onset
    values = mean_wave(peaks + onset, t_end)
    height = float(np.ptp(values))
    if 0 < -onset < qrs_end - onset < t_onset < t_end:
        found.conducted.append(Complex(values / height, -onset, qrs_end - onset, t_onset, t_end))
    if np.count_nonzero(kinds == P) > 3:
        onsets, ends = waves[kinds == P][:, [1, 3]].T
        length = float(np.median(ends - onsets))
        values = mean_wave((onsets + ends - length) / 2, length)
        if np.ptp(values) > 0.04 * height:
            found.p_waves.append(values / np.ptp(values))


def _cut(millivolts: Wave, mark: float) -> Complex:
    values = np.interp((mark - 0.1 + _times(0.56)) * RATE, np.arange(len(millivolts)), millivolts)
    values = _levelled(ndimage.gaussian_filter1d(values, 0.8))
    return Complex(values / (np.ptp(values) + 1e-6), 0.1, 0.19, 0.22, 0.56, is_marked=False)


def _times(length: float) -> Wave:
    return np.arange(round((length + 2 * MARGIN) * RATE) + 1) / RATE - MARGIN


def _bell(times: Wave, centre: float, spread: float) -> Wave:
    return np.asarray(np.exp(-0.5 * ((times - centre) / spread) ** 2))


def _levelled(values: Wave) -> Wave:
    return np.asarray(values - np.linspace(values[:3].mean(), values[-3:].mean(), len(values)))
