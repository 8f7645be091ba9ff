"""The bounds of P, QRS and T, on bells whose bounds are known."""

import numpy as np
import pytest

from microholter.analysis.waves import delineate
from microholter.analysis.waves.bounds import bounds_of
from microholter.analysis.waves.network import T
from microholter.inputs import synthetic
from microholter.inputs.synthetic import SHAPES

BOUNDS = {"p": (-0.21, -0.16, -0.11), "qrs": (-0.043, 0, 0.047), "t": (0.12, 0.25, 0.335)}
"""Seconds from the R peak, with each bound where its bell has all but died away."""


def waves_of(times, symbols, rate=250, amplitude=1.0):
    shapes = {**SHAPES, "p": SHAPES["N"][:1], "j": SHAPES["N"][1:]}
    signal = synthetic.render(times, symbols, times[-1] + 0.6, rate, shapes=shapes, amplitude=amplitude, wander=0.05)
    return delineate(signal.millivolts, rate)


@pytest.mark.parametrize(("rate", "amplitude"), [(125, 1), (257, -1), (500, 0.3), (1000, 3)])
def test_bounds_do_not_depend_on_rate_gain_or_polarity(rate, amplitude):
    times = np.arange(0.6, 10, 0.83)
    for name, rows in waves_of(times, "N" * len(times), rate, amplitude)._asdict().items():
        errors = np.median(rows / rate - times[:, None], axis=0) - BOUNDS[name]
        assert np.abs(errors).max() < (0.035 if name == "t" else 0.018), name


def test_a_p_wave_that_no_qrs_follows_is_found():
    times = np.arange(0.6, 12.5, 0.83)
    found = waves_of(times, "NNNpNNpNpNpNNNN")
    assert (len(found.qrs), len(found.t)) == (11, 11)
    assert found.p[:, 1] / 250 == pytest.approx(times - 0.16, abs=0.02)


def test_no_p_wave_is_found_where_there_is_none():
    times = np.cumsum(np.random.default_rng(0).uniform(0.55, 1.1, 20))
    found = waves_of(times, "j" * 20)
    assert (len(found.p), len(found.qrs)) == (0, 20)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("slope", [0, -0.01, 0.01])
def test_a_wave_that_the_edge_cuts_stays_inside_the_recording(slope):
    odds = np.full((100, 6), -5, np.float32)
    odds[:30, T] = odds[:-31:-1, T] = 3 + slope * np.arange(30)
    bounds = bounds_of(odds, np.sin(np.arange(100) / 9).astype(np.float32), T).ravel()
    assert len(bounds) == 6 and (np.diff([0, *bounds, 99]) >= 0).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("value", [0, np.nan])
def test_nothing_has_no_waves(value):
    assert [len(rows) for rows in delineate(np.full(2000, value), 250)] == [0, 0, 0]
