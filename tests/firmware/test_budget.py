import re

import numpy as np
import pytest

from microholter.decoder import decode
from microholter_sim import engines
from microholter_sim.job import Job, steps_for
from recorder_rig import Rig, ecg

HOUR = 3600


def record(codes, space, mode="aztec", tolerance=None):
    settings = {"rate": 250, "mode": mode, "tolerance": tolerance, "seconds": len(codes) // 250, "space": space}
    return decode(engines.record(Job(settings, codes, steps_for(codes)), engines.default_engine()))


@pytest.fixture(scope="module")
def hour():
    return np.tile(ecg(600, noise=0.02, pattern="NNNNNNNV")[0], 6)


@pytest.mark.parametrize("kib", [50, 100, 300])
def test_the_hours_fit_and_most_of_the_space_is_used_with_every_bound_true(hour, kib):
    recording = record(hour, kib * 1024)
    assert (len(recording.codes), recording.ending) == (len(hour), "stopped")
    assert 0.9 * (kib - 13) * 1024 < recording.size <= kib * 1024
    assert len({bound.microvolts for bound in recording.bounds}) > 1
    for start, stop, microvolts in recording.bounds:
        assert np.abs(recording.codes[start:stop] - hour[start:stop]).max() * 5 <= microvolts


@pytest.mark.parametrize("mode", ["aztec", "classic", "events"])
def test_the_hours_fit_when_the_second_half_is_drowned_in_noise(hour, mode):
    codes = hour.copy()
    codes[len(codes) // 2 :] += np.random.default_rng(4).integers(-150, 150, len(codes) // 2, np.int16)
    recording = record(codes, 100 * 1024, mode)
    assert (len(recording.codes), recording.ending) == (len(codes), "stopped")
    assert recording.size <= 100 * 1024


def test_constant_ectopics_get_their_share_of_strips_and_the_trace_gets_the_rest(hour):
    recording = record(hour, 120 * 1024, "events")
    assert (len(recording.codes), recording.ending) == (len(hour), "stopped")
    assert recording.size > 100 * 1024
    assert recording.strips_left_out > 0
    assert recording.strips[-1].start > 0.85 * len(hour)  # they come about eight minutes apart


def test_the_tightest_budget_for_events_still_has_a_trace_and_its_half_hourly_strip(hour):
    recording = record(hour, 10 * HOUR + 12_600, "events")
    assert (len(recording.codes), recording.ending) == (len(hour), "stopped")
    assert recording.error_bound < 500
    assert any(start < len(hour) // 2 < stop for start, stop in recording.strips)


def test_a_given_tolerance_is_the_finest_that_is_used(hour):
    assert {bound.microvolts for bound in record(hour[:50000], 1 << 20, tolerance=40).bounds} == {40}


@pytest.mark.parametrize("mode", ["aztec", "lossless", "events"])
def test_a_budget_that_cannot_be_met_is_refused_with_the_longest_that_can(mode):
    with pytest.raises(ValueError, match="the longest") as refusal:
        Rig(mode=mode, seconds=500 * HOUR, space=1 << 20)
    longest = float(re.search(r"([\d.]+) hours", str(refusal.value))[1])
    Rig(mode=mode, seconds=round(longest * HOUR), space=1 << 20)
    with pytest.raises(ValueError, match="the longest"):
        Rig(mode=mode, seconds=round((longest + 0.1) * HOUR) + 1, space=1 << 20)
