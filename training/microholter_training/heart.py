"""A made-up patient, who keeps a log of atrial and ventricular beats and can draw them with their true labels."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from microholter.analysis.waves.network import AF, BLOCK, FLUTTER, QRS, STEP_ODDS, VENTRICULAR_RHYTHM, VF, P, T
from microholter_training import shapes
from microholter_training.databases import with_runs
from microholter_training.shapes import MARGIN, Complex
from microholter_training.truth import RATE, Clip, Random, Truth, Wave, between, smooth, steps_of


class Beat(NamedTuple):
    onset: float
    shape: Complex
    label: str


class Heart:
    """`now` is the onset of the last QRS, and `node` that of the last P wave."""

    def __init__(self, random: Random, fold: int) -> None:
        self.random, self.fold = random, fold
        self.beats: list[Beat] = []
        self.p_waves: list[tuple[float, Wave]] = []
        self.spikes: list[float] = []
        self.spans: list[tuple[int, float, float]] = []
        self.flutter_cycle = random.uniform(0.17, 0.28)
        self.now = self.node = -1.0
        self.base = self.cycle = between(random, 0.52, 1.5)
        self.swing = between(random, 0.005, 0.2) * min(1, self.base)
        self.breath, self.breaths = 0.0, random.uniform(0.09, 0.35)
        self.drift, self.restless = 0.0, between(random, 0.002, 0.025)
        self.pr = random.uniform(0.125, 0.2) if random.random() < 0.85 else random.uniform(0.2, 0.36)
        self.coupling = random.uniform(0.52, 0.9)
        self.usual = shapes.broad(random, fold) if random.random() < 0.12 else shapes.conducted(random, fold)
        self.usual = self.usual.strained(random, 0.25) if random.random() < 0.3 else self.usual
        self.p, self.ectopic_p = (shapes.p_wave(random, fold) * between(random, 0.03, 0.22) for _ in range(2))
        self.ectopic_p = self.ectopic_p * random.choice([1, -1])
        if random.random() < 0.2:
            # A focus may lie close to the sinus node.
            self.ectopic_p = self.p * between(random, 0.5, 1.5)
        self.ectopic_pr = max(0.11, self.pr + random.normal(0, 0.025))
        self.aberrant = self._another(shapes.broad(random, fold), 0.7, 1.4)
        self.foci = [self._another(shapes.ventricular(random, fold), 0.4, 2.6) for _ in range(3)]
        if random.random() < 0.25:
            # In one lead a ventricular beat may be hardly broader than the others.
            self.foci[0] = self._another(shapes.conducted(random, fold).scaled(1, random.uniform(1.1, 1.5)), 0.5, 1.8)

    def beat(self, onset: float, shape: Complex | None = None, label: str = "N") -> None:
        self.now = max(onset, self.now + 0.19)
        self.beats.append(Beat(self.now, shape or self.usual, label))

    def sinus_p(self) -> float:
        """The sinus node fires, at a pace that swings with the breath. Gives when its beat is due."""
        random = self.random
        self.drift += random.normal(0, self.restless) - 0.03 * self.drift
        self.breath += 2 * np.pi * self.breaths * self.cycle * random.normal(1, 0.2)
        swing = np.sin(self.breath + 0.6 * np.sin(self.breath)) * (1 + 0.5 * np.sin(0.13 * self.node))
        calm = min(1, self.base / 0.75) ** 3
        self.cycle = max(0.28, self.base * np.exp(calm * (self.drift + self.swing * (swing + random.normal(0, 0.2)))))
        self.node += self.cycle
        self.p_waves.append((self.node, self.p))
        return float(self.node + self.pr * min(1, self.base / 0.7) ** 0.45)

    def sinus(self, count: int, shape: Complex | None = None) -> None:
        for _ in range(count):
            # A ventricle that has just beaten is not ready.
            while (due := self.sinus_p()) < self.now + min(0.42, 0.8 * self.base):
                pass
            self.beat(due, shape)

    def early(self, onset: float, shape: Complex | None = None) -> None:
        """An S beat with its P wave."""
        self.node = onset - self.ectopic_pr
        self.p_waves.append((self.node, self.ectopic_p))
        self.beat(onset, shape, "S")

    def resume(self, wait: float = 0) -> None:
        """After a rhythm that took the atria over."""
        self.node = self.now - self.pr + wait

    def drawn(self, seconds: int) -> Clip:
        random, length = self.random, seconds * RATE
        truth, ventricles, atria = Truth.unknown(seconds), np.zeros(length), np.zeros(length)
        truth.wave([P, QRS, T], 0)
        truth.state(STEP_ODDS, 0)
        for onset, wave in self.p_waves:
            end = onset + (len(wave) - 1) / RATE - 2 * MARGIN
            samples = np.arange(*steps_of(onset - MARGIN, end + MARGIN, RATE).indices(length))
            atria[samples] += np.interp(samples - (onset - MARGIN) * RATE, np.arange(len(wave)), wave)
            truth.bound(P, onset, end)
        onsets = np.array([beat.onset for beat in self.beats])
        cycles = ndimage.median_filter(np.diff(onsets, prepend=onsets[0] - 1), 3, mode="nearest").clip(0, 1.4)
        repolarisation, u_wave = (
            between(random, 0.88, 1.2 if random.random() < 0.85 else 1.7),
            random.uniform(0, 0.09) * (random.random() < 0.3),
        )
        for beat, cycle in zip(self.beats, cycles, strict=True):
            _draw(beat, repolarisation * cycle**0.45, u_wave * (cycle > 0.7), ventricles, truth)
        truth.beats = onsets + [beat.shape.peak for beat in self.beats]
        truth.classes, truth.marked[:] = np.array([beat.label for beat in self.beats]), True
        with_runs(truth)
        for kind, start, stop in self.spans:
            truth.state(kind, np.nan, start - 1, stop + 1)
        for kind, start, stop in self.spans:
            inside = steps_of(start, min(stop, seconds), RATE)
            truth.state(kind, 1, start, stop)
            if kind == VF:
                truth.state(VENTRICULAR_RHYTHM, 1, start, stop)
                truth.wave([QRS, T], np.nan, start, stop)
                truth.marked[steps_of(start - 0.3, stop + 0.3)] = False
            if kind != BLOCK and (count := len(atria[inside])):
                atria[inside] += {AF: self._f_waves, FLUTTER: self._flutter_waves, VF: self._chaos}[kind](count)
        atria += self._pacing(length)
        truth.without_beats(-np.inf, 0)
        truth.without_beats(seconds, np.inf)
        return Clip(ventricles * np.exp(random.uniform(0, 0.15) * smooth(random, length, 1.5)) + atria, truth)

    def _another(self, shape: Complex, least: float, most: float) -> Complex:
        return shape.scaled(between(self.random, least, most) * self.random.choice([1, -1]))

    def _pacing(self, length: int) -> Wave:
        """A monitor's filters make each pulse ring, and the electrodes' charge gives it a tail."""
        random = self.random
        spikes = np.rint(np.array(self.spikes) * RATE).astype(np.intp)
        spikes, offsets = spikes[(spikes >= 0) & (spikes < length)], np.arange(-40, 41)
        pulse = np.sinc(offsets * random.uniform(0.3, 1) + random.uniform(0, 0.5))
        pulse *= np.cos(offsets * random.choice([0, random.uniform(1, 2.5)])) * np.hanning(81) ** between(random, 2, 60)
        pulse += random.normal(0, 0.07) * (offsets > 0) * np.exp(-np.abs(offsets) / between(random, 2, 14))
        pulse *= between(random, 0.2, 4) * random.choice([1, -1])
        heights = np.bincount(spikes, random.uniform(0.7, 1, len(spikes)), length)
        return np.asarray(np.convolve(heights, pulse, "same"), np.float64)

    def _oscillation(self, count: int, hertz: float, disorder: float) -> Wave:
        random = self.random
        turns = 2 * np.pi * np.cumsum(hertz * (1 + 0.2 * disorder * smooth(random, count, 0.25))) / RATE
        wave = np.sin(turns) + random.uniform(0, 0.35) * np.sin(2 * turns + random.uniform(0, 6))
        return np.asarray(wave * np.exp(0.4 * disorder * smooth(random, count, 0.5)))

    def _f_waves(self, count: int) -> Wave:
        return self._oscillation(count, self.random.uniform(5, 8.5), 1.3) * between(self.random, 0.004, 0.08)

    def _chaos(self, count: int) -> Wave:
        disorder = self.random.choice([0, 0.3, 1, 1])
        return self._oscillation(count, self.random.uniform(3.6, 7), disorder) * between(self.random, 0.2, 1.5)

    def _flutter_waves(self, count: int) -> Wave:
        random = self.random
        turns, top = (np.arange(count) / RATE / self.flutter_cycle + random.random()) % 1, random.uniform(0.15, 0.85)
        teeth = np.minimum(turns / top, (1 - turns) / (1 - top)) ** between(random, 0.7, 2.2)
        if random.random() < 0.35:
            # An atypical one shows P waves with a level line between them.
            teeth = np.interp(turns * self.flutter_cycle * RATE, np.arange(len(self.p)), self.p / np.ptp(self.p))
        height = between(random, 0.05, 0.45) * random.choice([1, -1])
        teeth += random.normal(0, 0.08) * np.sin(4 * np.pi * turns + random.uniform(0, 6))
        return np.asarray(ndimage.gaussian_filter1d(teeth - teeth.mean(), random.uniform(1.5, 4)) * height)


def _draw(beat: Beat, squeeze: float, u_wave: float, millivolts: Wave, truth: Truth) -> None:
    """The T wave closes in on the QRS as the rate rises."""
    onset, shape, _ = beat
    t_end = max(shape.t_end * squeeze, shape.qrs_end + 0.12)
    t_onset = np.interp(shape.t_onset, [shape.qrs_end, shape.t_end], [shape.qrs_end, t_end])
    samples = np.arange(*steps_of(onset - MARGIN, onset + t_end + 0.25, RATE).indices(len(millivolts)))
    times = samples / RATE - onset
    source = np.interp(times, [-1, shape.qrs_end, t_end, t_end + 1], [-1, shape.qrs_end, shape.t_end, shape.t_end + 1])
    millivolts[samples] += shape.at(source) + u_wave * np.exp(-0.5 * ((times - t_end - 0.09) / 0.045) ** 2)
    truth.bound(QRS, onset, onset + shape.qrs_end)
    truth.bound(T, onset + t_onset, onset + t_end)
    # A P wave cannot be seen in a QRS, nor in the large T wave of a ventricular beat.
    hidden = truth.waves[steps_of(onset, onset + (t_end if beat.label == "V" else shape.qrs_end), 128), P]
    hidden[hidden > 0] = np.nan
    if not shape.is_marked:
        truth.wave(QRS, np.nan, onset - 0.02, onset + shape.peak - 0.02)
        truth.wave([QRS, T], np.nan, onset + shape.peak + 0.03, onset + t_end + 0.05)
