"""Fits the network that tells atrial fibrillation and early atrial beats from the times of the beats."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import torch
from numpy.typing import NDArray

from microholter.analysis.pace import interval_features, pace_network
from microholter_training.databases import reference_of
from microholter_training.fitting import Learner, fit, surprise

Series = NDArray[np.float64]
"""A row for each interval: its seconds; whether a V beat ends it; and the network's two answers, or NaN."""

DATABASES = {"afdb": 1.0, "ltafdb": 1.2, "nsrdb": 0.7, "mitdb": 0.3, "svdb": 0.25, "svdb-more": 0.25}
"""How often a record of each is drawn; those of the last three are short."""

_BATCH_BEATS = 4096
_WEIGHTS = torch.tensor([1.0, 2.5])
_STEADY_SECONDS = 0.021
_STEADY_INTERVALS, _OF_INTERVALS = 19, 25


def fit_pace(records: Sequence[str], steps: int) -> Learner:
    learner, pools = Learner(), [_pool(record) for record in records]
    shares = np.cumsum([DATABASES[record.split("/")[0]] for record in records])

    def losses(random: np.random.Generator) -> torch.Tensor:
        crops = _draw(pools, shares, random)
        features = torch.from_numpy(interval_features(crops[..., 0].T, crops[..., 1].T > 0).swapaxes(0, 1))
        return surprise(pace_network(learner, features), torch.from_numpy(crops[..., 2:]), features[..., :1] * _WEIGHTS)

    fit(learner, losses, steps, decay=0.1)
    return learner


@cache
def _pool(record: str) -> tuple[Series, NDArray[np.intp]]:
    reference = reference_of(record)
    seconds, classes = np.diff(reference.beats), reference.classes[1:]
    af = reference.af_at(reference.beats[1:] - seconds / 2)
    # The databases label some steady tachycardias as fibrillation, which their times do not show.
    alike = np.abs(np.diff(seconds, prepend=0)) < _STEADY_SECONDS
    af[np.convolve(alike, np.ones(_OF_INTERVALS), "same") >= _STEADY_INTERVALS] = 0
    early = np.where((af == 1) | record.startswith("afdb/"), np.nan, classes == "S")
    series = np.column_stack([seconds, classes == "V", af, early])
    return series, _telling_places(series)


def _telling_places(series: Series) -> NDArray[np.intp]:
    """Most of a day is plain sinus rhythm or plain fibrillation; uneven sinus and even fibrillation teach more."""
    seconds, _, labels, _ = series.T
    uneven = np.convolve(np.abs(np.diff(np.log(seconds), prepend=0)) > 0.06, np.ones(32) / 32, "same")
    interest = 0.15 + np.where(labels == 1, 1 - uneven, 1.5 * uneven)
    return np.searchsorted(np.cumsum(interest), np.linspace(0, interest.sum(), 20_000, endpoint=False))


def _draw(
    pools: Sequence[tuple[Series, NDArray[np.intp]]], shares: Series, random: np.random.Generator
) -> NDArray[np.float32]:
    length = int(random.choice([16, 32, 48, 128, 256, 256, 256, 256]))
    size, crops = length + 16, []
    for _ in range(_BATCH_BEATS // length):
        series, places = pools[np.searchsorted(shares, random.uniform(0, shares[-1]))]
        start = min(max(0, places[random.integers(len(places))] - size // 2), len(series) - size)
        crop = _invented(random, size) if random.random() < 0.22 else series[start : start + size].copy()
        if random.random() < 0.2:
            _add_ventricular_beats(random, crop)
        if random.random() < 0.06 and (crop[:, 2] == 1).all():
            # A pacemaker cuts the longest intervals short.
            crop[:, 0] = crop[:, 0].clip(0, np.percentile(crop[:, 0], random.uniform(45, 90)))
        crops.append(_spoiled(random, crop)[:length])
    return np.array(crops, np.float32)


def _invented(random: np.random.Generator, size: int) -> Series:
    """What the databases have little of: deep sinus arrhythmia, dropped beats, and ectopic beats at random."""
    series, mean = np.zeros((size, 4)), random.uniform(0.28, 1.3)
    seconds, ventricular, labels, atrial = series.T
    if random.random() < 0.25:
        seconds[:], labels[:] = mean * np.exp(random.normal(0, random.uniform(0.09, 0.3), size)), 1
        atrial[:] = np.nan
        return series
    if random.random() < 0.08:
        # A slow sinus node that an atrial focus keeps overtaking.
        atrial[:] = random.random(size) < random.uniform(0.5, 0.85)
        escapes = random.uniform(1.2, 1.9) * np.exp(random.normal(0, random.uniform(0.03, 0.25), size))
        seconds[:] = np.where(atrial, random.uniform(0.5, 0.8) * random.normal(1, 0.04, size), escapes)
        return series
    if random.random() < 0.5:
        seconds[:] = _breathing(random, size, random.uniform(0.5, 1.3), random.uniform(0.04, 0.22))
        return series
    seconds[:] = _breathing(random, size, mean, random.uniform(0.005, 0.035))
    early = np.flatnonzero(random.random(size - 1) < random.uniform(0.03, 0.45))
    if random.random() < 0.15:
        seconds[early] *= 2
        return series
    ventricular[early] = is_ventricular = random.random() < 0.5
    atrial[early] = not is_ventricular
    coupling = random.uniform(0.5, 0.88) * np.exp(random.normal(0, random.uniform(0.01, 0.12), len(early)))
    lost = seconds[early] * (1 - coupling)
    made_up = 1 if is_ventricular else min(1, random.uniform(-0.1, 1.1))
    seconds[early + 1] += made_up * lost * ~np.isin(early + 1, early)
    seconds[early] -= lost
    return series


def _add_ventricular_beats(random: np.random.Generator, series: Series) -> None:
    """In either rhythm alike, so that they count for neither. Only sinus rhythm makes up exactly for an early beat."""
    seconds, ventricular, labels, atrial = series.T
    early = np.flatnonzero(random.random(len(series) - 1) < random.uniform(0.08, 0.6))
    early = early[np.diff(early, prepend=-2) > 1]
    coupling = (
        np.median(seconds)
        * random.uniform(0.55, 0.85)
        * np.exp(random.normal(0, random.uniform(0.02, 0.1), len(early)))
    )
    lost = (seconds[early] - coupling).clip(0)
    seconds[early + 1] += np.where(labels[early] == 1, random.uniform(0.1, 0.35), lost)
    seconds[early] -= lost
    ventricular[early], atrial[early] = 1, 0


def _breathing(random: np.random.Generator, size: int, mean: float, depth: float) -> NDArray[np.float64]:
    """Sinus arrhythmia. In a young sleeper each breath out lengthens one or two intervals sharply."""
    breath = np.cumsum(random.normal(1, random.uniform(0, 0.22), size)) * 2 * np.pi / (3 * 4 ** random.random())
    swing = np.exp((0.05 + 2 * random.random() ** 2) * np.sin(breath + random.uniform(0, 0.7) * np.sin(breath)))
    swing *= np.exp(np.convolve(random.normal(0, random.uniform(0, 0.15), size), np.ones(5), "same"))
    drift = np.convolve(random.normal(0, random.uniform(0.002, 0.015), size), np.ones(12), "same")
    scatter = random.normal(0, random.uniform(0.003, 0.035), size)
    return np.asarray(mean * np.exp(depth * ((swing - swing.mean()) / swing.std()).clip(-2, 3) + drift + scatter))


def _spoiled(random: np.random.Generator, series: Series) -> Series:
    """At another pace, often with no classes, and with a detector's faults: jitter, missed and false beats, noise."""
    jitter = random.normal(0, random.uniform(0, 0.005), len(series) + 1)
    series[:, 0] = series[:, 0] * np.exp(random.normal(0, 0.1)) + np.diff(jitter)
    series[:, 1] *= random.random(len(series)) < random.choice([0, 0.85, 1, 1])
    if random.random() < 0.1:
        series[random.random(len(series)) < 0.03, 1] = 1
    if random.random() < 0.2:
        for _ in range(random.integers(1, min(12, len(series) // 12) + 1)):
            at = random.integers(len(series) - 1)
            if random.random() < 0.5:
                series[at + 1, 0] += series[at, 0]
                series = np.delete(series, at, axis=0)
            else:
                part = series[at, 0] * random.uniform(0.3, 0.7)
                series[at, 0] -= part
                series = np.insert(series, at, np.array([part, random.integers(2), series[at, 2], np.nan]), axis=0)
    while random.random() < 0.2:
        at = random.integers(len(series))
        series[at : at + int(random.exponential(len(series) / 10)) + 1, 0] = np.nan
    return series
