"""Instruction counts are deterministic, so these budgets are exact checks and not timings."""

import json

import numpy as np
import pytest

from microholter.core.ecg import MISSING, Digitized
from microholter.inputs import read_signal
from microholter.simulation import job_for
from microholter.simulation.frontend import digitize
from microholter_sim import cost
from microholter_sim.options import MODES, Options
from recorder_rig import ecg

INSTRUCTIONS_PER_SAMPLE = 2400
WORST_BLOCK = 1_500_000
WORST_PER_SAMPLE = 4200
HEAP = 80 * 1024

pytestmark = pytest.mark.usefixtures("qemu_engine")


def test_record_208_keeps_to_the_budget(data, holter):
    status, output, _ = holter("bench", data / "mitdb/208", "--json")
    figures = json.loads(output)
    assert status == 0
    assert figures["instructions_per_sample"] <= INSTRUCTIONS_PER_SAMPLE
    assert figures["bytecode_ratio"] >= 10
    assert figures["bytes_allocated_per_second"] == 0
    assert figures["peak_heap_bytes"] <= HEAP
    assert min(figures["stages"].values()) > 0
    assert sum(figures["stages"].values()) == pytest.approx(figures["instructions_per_sample"], abs=0.5)


@pytest.mark.parametrize(
    "options", [*(Options(mode=mode) for mode in MODES[1:]), Options(hours=24)], ids=[*MODES[1:], "hours"]
)
def test_the_other_modes_keep_to_it_too(data, options):
    run = cost.run(job_for(digitize(read_signal(str(data / "mitdb/208"))), options))
    assert run.per_sample <= INSTRUCTIONS_PER_SAMPLE
    assert run.allocated_bytes == 0


@pytest.mark.parametrize("rate", [125, 1000])
@pytest.mark.parametrize("mode", MODES)
def test_nothing_allocates_under_heap_lock(rate, mode):
    heart = ecg(60, rate, pattern="NNNNNNV")[0]
    noise = np.random.default_rng(0).integers(0, 4096, 3 * rate)
    codes = np.concatenate([heart, np.full(7, MISSING), noise, np.full(5 * rate, 2048), heart]).astype(np.int16)
    options = Options(mode=mode, hours=None if mode == "lossless" else 10)
    assert cost.run(job_for(Digitized(codes, rate), options), lock=True).samples == len(codes) - 7


def hard_signals():
    random, time = np.random.default_rng(5), np.arange(360 * 30)
    yield "rail-to-rail noise", random.integers(0, 4096, len(time))
    yield "noise as wide as the tolerance", random.integers(2037, 2060, len(time))
    yield "zigzag as wide as the tolerance", 2048 + time % 2 * 20 + time // 37
    yield "flat", np.full(len(time), 2048)
    for half in (1, 9, 36):
        yield f"square, {half} samples a side", time // half % 2 * 4095


@pytest.mark.parametrize("codes", [pytest.param(codes, id=name) for name, codes in hard_signals()])
def test_the_work_in_a_block_is_bounded_whatever_the_signal(codes):
    run = cost.run(job_for(Digitized(codes.astype(np.int16), 360), Options()))
    assert run.worst_call <= WORST_BLOCK
    assert run.per_sample <= WORST_PER_SAMPLE
