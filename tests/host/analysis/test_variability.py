import warnings
from dataclasses import replace

import numpy as np
import pytest

import microholter as holter
from microholter.analysis import Analysis, Episode
from microholter.analysis.measurements_json import hrv_json
from microholter.analysis.variability import nn_intervals
from microholter.core.recording import Gap, Span

RATE = 1000
SWINGS = {"vlf": (0.02, 40), "lf": (0.1, 30), "hf": (0.25, 20)}
"""Hertz, and the amplitude in ms."""


def analysis_of(ms, classes=None, rate=RATE, **fields):
    beats = np.rint(np.cumsum([500, *ms]) * rate / 1000).astype(np.int64)
    classes = np.array(list(classes or "N" * len(beats)))
    count = len(beats)
    return Analysis(rate, int(beats[-1]) + rate, beats, classes, np.zeros(count, int), np.zeros(count, bool), **fields)


def swinging(seconds, jitter=0, drift=0):
    random, ms, time = np.random.default_rng(0), [], 0
    while time < seconds - 1:
        waves = sum(size * np.sin(2 * np.pi * hertz * time) for hertz, size in SWINGS.values())
        ms.append(800 + waves + drift * np.sin(time / 250) + jitter * random.normal())
        time += ms[-1] / 1000
    return ms


def with_ectopy(analysis, share):
    early = np.random.default_rng(1).random(len(analysis.beats)) < share
    return replace(analysis, classes=np.where(early, "V", "N"), beats=analysis.beats - 250 * early)


@pytest.mark.parametrize("ectopy", [0, 0.03])
def test_every_figure_matches_neurokit(ectopy):
    neurokit = pytest.importorskip("neurokit2")
    analysis = with_ectopy(analysis_of(swinging(1200, jitter=15, drift=50)), ectopy)
    normal = nn_intervals(analysis)
    assert normal.all() == (not ectopy)
    ms = np.diff(analysis.beats)[normal].astype(float)
    given = {"RRI": ms, "RRI_Time": analysis.beats[1:][normal] / RATE}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = dict(neurokit.hrv_time(given).iloc[0]) | dict(neurokit.hrv_frequency(given, normalize=False).iloc[0])
        # The whole of `hrv_nonlinear` takes many seconds, so it gets the first minutes, and DFA is called by itself.
        opening = {key: values[:150] for key, values in given.items()}
        poincare = neurokit.hrv_nonlinear(opening).iloc[0]
    ours = holter.variability(analysis)

    for name, key in {"mean_nn": "MeanNN", "sdnn": "SDNN", "rmssd": "RMSSD", "triangular_index": "HTI"}.items():
        assert getattr(ours, name) == pytest.approx(theirs[f"HRV_{key}"]), name
    assert ours.sdann == pytest.approx(theirs["HRV_SDANN5"])
    # NeuroKit2 divides by one more than the number of differences.
    pairs = np.count_nonzero(normal[1:] & normal[:-1])
    assert ours.pnn50 * pairs == pytest.approx(theirs["HRV_pNN50"] * (pairs + 1))
    for name, key in {"vlf": "VLF", "lf": "LF", "hf": "HF", "lf_hf": "LFHF"}.items():
        assert getattr(ours, name) == pytest.approx(theirs[f"HRV_{key}"], rel=0.05), name
    assert ours.dfa_alpha1 == pytest.approx(neurokit.fractal_dfa(ms, scale=np.arange(4, 12))[0], abs=0.005)
    part = holter.variability(analysis, 0, round(opening["RRI_Time"][-1] * RATE) + 1)
    assert (part.nn_count, part.sd1, part.sd2) == pytest.approx((150, poincare["HRV_SD1"], poincare["HRV_SD2"]))
    assert part.dfa_alpha1 == pytest.approx(poincare["HRV_DFA_alpha1"], abs=0.005)


@pytest.mark.parametrize(("ectopy", "hole", "tolerance"), [(0, 0, 0.03), (0.05, 0, 0.12), (0, 15, 0.15)])
def test_each_band_has_the_power_of_its_swing_in_spite_of_holes(ectopy, hole, tolerance):
    noise = [Span(start * RATE, (start + hole) * RATE) for start in range(50, 1800, 113)] if hole else []
    found = holter.variability(with_ectopy(analysis_of(swinging(1800), unusable=noise), ectopy))
    for band, (_, size) in SWINGS.items():
        assert getattr(found, band) == pytest.approx(size**2 / 2, rel=tolerance), band


def test_pnn50_does_not_fall_as_ectopy_rises():
    found = holter.variability(analysis_of([760, 840, 500, 1100] * 20, "NNNV" * 20 + "N"))
    assert (found.nn_count, found.pnn50, found.rmssd) == (40, 100, 80)


def test_a_step_of_exactly_50_ms_is_not_over_50():
    assert holter.variability(analysis_of([800, 850] * 20, rate=360)).pnn50 == 0


@pytest.mark.parametrize("where", ["af", "flutter", "av-block", "doubtful", "unusable", "gaps"])
def test_only_the_sinus_rhythm_in_usable_signal_counts(where):
    steady = [800] * 20
    analysis = analysis_of([*steady, 600, 900, 700, 1000, 650, *steady])
    start, stop = analysis.beats[[21, 24]].tolist()
    assert holter.variability(analysis).sdnn > 30
    fields = {
        "doubtful": {"doubtful": [Episode("v-run", start, stop, 4, 80)]},
        "unusable": {"unusable": [Span(start, stop + 1)]},
        "gaps": {"gaps": [Gap(start, stop + 1, "lost")]},
    }.get(where, {"episodes": [Episode(where, start, stop, 4, 80)]})
    found = holter.variability(replace(analysis, **fields))
    assert (found.nn_count, found.sdnn, found.rmssd) == (40, 0, 0)


def test_neither_a_missed_beat_nor_a_pause_counts():
    found = holter.variability(analysis_of([800] * 10 + [1600] + [800] * 10 + [2100, 2100] + [800] * 10))
    assert (found.nn_count, found.sdnn) == (30, 0)


def test_a_figure_appears_only_with_enough_intervals():
    analysis, known = analysis_of(swinging(1000, jitter=10)), set()
    for seconds, added in [
        (0, "nn_count nn_seconds"),
        (8, ""),
        (30, "mean_nn sdnn rmssd pnn50 sd1 sd2"),
        (60, "hf"),
        (120, "lf lf_hf dfa_alpha1"),
        (300, "vlf triangular_index"),
        (600, ""),
        (900, "sdann"),
    ]:
        known |= set(added.split())
        found = holter.variability(analysis, 0, seconds * RATE)._asdict()
        assert {name for name, value in found.items() if value is not None} == known, seconds


def test_no_spectrum_is_made_of_scraps():
    found = holter.variability(with_ectopy(analysis_of(swinging(900)), 0.35))
    assert found.sdnn and (found.vlf, found.lf, found.hf) == (None, None, None)


def test_a_metronome_has_no_ratio_and_no_slope():
    found = holter.variability(analysis_of([800] * 1500))
    assert (found.sdnn, found.sdann, found.hf, found.lf_hf, found.dfa_alpha1) == (0, 0, 0, None, None)


def test_a_stretch_must_run_forwards():
    with pytest.raises(holter.HolterError, match="no stretch"):
        holter.variability(analysis_of([800] * 20), 5000, 1000)


def test_the_json_has_each_hour_and_the_named_stretch():
    document = hrv_json(analysis_of([1000] * 3599 + [750] * 2400), stretch=Span(4000 * RATE, 4300 * RATE))
    assert [(hour["start"], hour["mean_nn"]) for hour in document["hours"]] == [(0, 1000), (3600, 750)]
    assert (document["mean_nn"], document["nn_count"]) == (pytest.approx(900, abs=0.1), 5999)
    assert {"start": 4000, "stop": 4300, "nn_count": 399}.items() <= document["stretch"].items()
