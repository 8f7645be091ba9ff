"""Fits the network that reads the trace, and then hardens a copy of it on harder cases and distorted patients."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from scipy import ndimage

from microholter.analysis.waves import error_bounds
from microholter.analysis.waves.network import (
    BEAT,
    BLOCK,
    EARLY,
    FLUTTER,
    HEIGHT,
    RATE,
    SAMPLE_ODDS,
    STEP,
    STEPS_A_SECOND,
    VENTRICULAR,
    VENTRICULAR_RHYTHM,
    WAVE,
    channels_of,
    features_of,
    wave_odds,
)
from microholter_training.distortions import distorted
from microholter_training.examples import Example
from microholter_training.fitting import Learner, fit, surprise
from microholter_training.truth import SOMEWHERE, Random

SHARES = {
    "whole": 7,
    "moved": 9,
    "holter": 12,
    "malignant": 11,
    "alarms": 7,
    "hand-held": 8,
    "resting": 7,
    "marked": 8,
    "qt": 2.5,
    "patients": 22,
    "replayed": 4,
    "lasting": 2.5,
    "healthy": 13,
    "no-ecg": 1,
}
"""How often each source is drawn."""
HARDER_SHARES = {"lookalikes": 8, "restless": 4, "collapses": 2.5, "sinus": 1.5}
"""These join them in the hardening."""

_CROPS, _CROP_STEPS = 36, 16 * STEPS_A_SECOND
_MARK_SECONDS = 0.022
_SAMPLE_WEIGHTS = torch.tensor([2.5, 2.5, 1.4, 4, 6, 3])
_STEP_WEIGHTS = torch.tensor([0.4, 0.5, 0.5, 0.3, 0.4, 0.4])

Halves = NDArray[np.float16]
Crop = tuple[Halves, Halves, Halves]


class Tape(NamedTuple):
    """Examples end to end, a second apart."""

    channels: Halves
    samples: Halves
    steps: Halves
    chances: NDArray[np.float64]
    """The running sum of how often each step is the middle of a crop."""


def tape_of(examples: Iterable[Example], shares: Mapping[str, float]) -> Tape:
    parts, sources, totals = [], [], defaultdict[str, float](float)
    for example in examples:
        parts.append(_lessons(example))
        sources.append(example.source)
        totals[example.source] += parts[-1][-1].sum()
    channels, samples, steps, interest = (np.concatenate(column) for column in zip(*parts, strict=True))
    chances = interest * np.repeat([shares[name] / totals[name] for name in sources], [len(part[-1]) for part in parts])
    return Tape(channels, samples, steps, np.cumsum(chances))


def fit_waves(tapes: list[Tape], steps: int) -> Learner:
    return _fitted(Learner(), lambda random: _crop(random, tapes[random.integers(len(tapes))]), steps)


def harden(learner: Learner, tapes: list[Tape], steps: int) -> Learner:
    shares = np.array([tape.chances[-1] for tape in tapes])

    def draw(random: Random) -> Crop:
        channels, samples, states = _crop(random, tapes[random.choice(len(tapes), p=shares / shares.sum())])
        channels = channels.copy()
        wave = distorted(random, channels[:, WAVE].astype(np.float64), samples.astype(np.float32))
        channels[:, WAVE] = wave * (channels[:, HEIGHT] > 0)
        return channels, samples, states

    return _fitted(learner, draw, steps)


def _fitted(learner: Learner, draw: Callable[[Random], Crop], steps: int) -> Learner:
    def losses(random: Random) -> torch.Tensor:
        crops = [draw(random) for _ in range(_CROPS)]
        channels, samples, states = (np.stack(part, dtype=np.float32) for part in zip(*crops, strict=True))
        channels *= np.exp(random.normal(0, 0.2, (_CROPS, 1, 1)))
        channels[..., HEIGHT] *= np.exp(random.normal(0, 0.2, (_CROPS, 1)))
        channels[..., WAVE] *= random.choice([1, -1], (_CROPS, 1))
        fine, slow = wave_odds(learner, torch.from_numpy(features_of(channels)))
        truth = torch.from_numpy(states)
        somewhere = truth[..., VENTRICULAR_RHYTHM] == SOMEWHERE
        best = slow[..., VENTRICULAR_RHYTHM].float().masked_fill(~somewhere, -30).topk(5).values
        alarms = (torch.nn.functional.softplus(-best).mean(1) * (somewhere.sum(1) > 32)).mean(0, keepdim=True)
        truth = truth.masked_fill(truth == SOMEWHERE, torch.nan)
        return torch.cat(
            [
                surprise(fine, torch.from_numpy(samples), _SAMPLE_WEIGHTS),
                surprise(slow, truth, _STEP_WEIGHTS),
                0.15 * alarms,
            ]
        )

    fit(learner, losses, steps, decay=0.08)
    return learner


def _crop(random: Random, tape: Tape) -> Crop:
    """It starts at any sample, since the network treats the samples of a step unalike."""
    middle = np.searchsorted(tape.chances, random.uniform(0, tape.chances[-1]))
    first = int(np.clip(middle - _CROP_STEPS // 2, 1, len(tape.steps) - _CROP_STEPS - 1))
    start = first * STEP + random.integers(-STEP // 2, STEP // 2)
    samples = slice(start, start + _CROP_STEPS * STEP)
    return tape.channels[samples], tape.samples[samples], tape.steps[first : first + _CROP_STEPS]


def _lessons(example: Example) -> tuple[Halves, Halves, Halves, NDArray[np.float64]]:
    recording, truth = example.recording, example.truth
    channels = channels_of(recording.millivolts(), recording.rate, error_bounds(recording))
    samples, states = np.full((len(channels), len(SAMPLE_ODDS)), np.nan, np.float16), truth.states.copy()
    samples[:, :BEAT] = truth.waves
    samples[np.repeat(truth.marked, STEP), BEAT] = 0
    samples[np.repeat(states[:, VENTRICULAR_RHYTHM] == 1, STEP) & (np.arange(len(samples)) % 8 == 0), VENTRICULAR] = 1
    near = (np.rint(truth.beats * RATE).astype(np.intp)[:, None] + np.arange(-9, 10)).clip(0, len(samples) - 1)
    samples[near, BEAT] += np.exp(-0.5 * ((near / RATE - truth.beats[:, None]) / _MARK_SECONDS) ** 2)
    for kind, yes, no in ((VENTRICULAR, "V", ["N", "S"]), (EARLY, "S", ["N"])):
        answers = np.select([truth.classes == yes, np.isin(truth.classes, no)], [1, 0], np.nan)
        samples[near[:, 5:-5], kind] = answers[:, None]
    absent = channels[:, HEIGHT] == 0
    samples[absent], states[absent.reshape(-1, STEP).mean(1) > 0.5] = np.nan, np.nan
    ectopic = np.bincount(
        (truth.beats[np.isin(truth.classes, ["V", "S"])] * STEPS_A_SECOND).astype(np.intp), minlength=len(states)
    )
    rare = (ectopic[: len(states)] > 0) | (states[:, [VENTRICULAR_RHYTHM, FLUTTER, BLOCK]] == 1).any(1)
    rare = ndimage.maximum_filter1d(rare, _CROP_STEPS // 2)
    interest = (1 + rare / (rare.mean() + 0.3)) * (np.isfinite(states).any(1) | np.isfinite(samples[::STEP]).any(1))
    if example.source == "alarms":
        interest *= 0.03 * (np.nanmax(states, initial=0) < SOMEWHERE)
        interest[-_CROP_STEPS // 2 - 2 :][:10] = 1 if np.nanmax(states, initial=0) < SOMEWHERE else 0.7
    gap = [(0, STEPS_A_SECOND), (0, 0)], [(0, RATE), (0, 0)]
    return (
        np.pad(channels.astype(np.float16), gap[1]),
        np.pad(samples, gap[1], constant_values=np.nan),
        np.pad(states, gap[0], constant_values=np.nan),
        np.pad(interest, gap[0][0]),
    )
