"""The emulator's cycles do not depend on the machine, so these budgets are checks and not timings."""

import json

import pytest

from bench_top import ecg
from microholter.device import Device
from microholter.inputs import read_signal
from microholter.simulation.frontend import digitize
from microholter_sim.options import MODES, Options
from microholter_sim.pico import cost
from microholter_sim.pico.board import BOOT_SECONDS
from pico_rig import be_patient, emulated_pico, require_pico

CYCLES_PER_SAMPLE = 5000


def test_record_208_keeps_to_the_budget_and_allocates_nothing(data, holter):
    require_pico()
    status, output, _ = holter("bench", data / "mitdb/208", "--whole", "--json")
    figures = json.loads(output)
    assert status == 0
    assert (figures["rate"], figures["seconds"]) == (250, 1764)
    assert figures["cycles_per_sample"] <= CYCLES_PER_SAMPLE
    assert figures["allocations_by_function"] == {}
    assert figures["wakes_per_second"] < 7
    assert sum(figures["functions"].values()) == pytest.approx(figures["cycles_per_sample"], rel=0.01)
    busy = figures["cycles_per_sample"] * 250 / figures["clock_mhz"] / 1e6
    assert figures["awake_share"] == pytest.approx(busy + figures["flash_wait_share"], rel=0.01)


@pytest.mark.parametrize(
    "options", [*(Options(mode=mode) for mode in MODES[1:]), Options(hours=24)], ids=[*MODES[1:], "hours"]
)
def test_the_other_modes_keep_to_it_too(options):
    require_pico()
    figures = cost.measure(ecg(160), options)
    assert figures["cycles_per_sample"] <= CYCLES_PER_SAMPLE
    assert figures["allocations_by_function"] == {}


def test_a_stream_leaves_the_cost_as_it_was(data, monkeypatch):
    be_patient(monkeypatch)
    record = digitize(read_signal(str(data / "mitdb/208")), 250)
    costs = []
    for streamed in 0, 25:
        with emulated_pico(record, speed=0, settings={"autostart": True}) as pico:
            pico.run_for(BOOT_SECONDS)
            if streamed:
                pico.set_speed(3)
                with Device(pico.port) as device:
                    assert list(device.stream(lambda pico=pico, end=streamed: pico.state().played > end * 250))
                pico.set_speed(0)
            pico.plug(False)
            before = pico.run_for(72 - pico.state().seconds)
            costs.append(cost.figures(before, pico.run_for(240), {}))
    assert costs[1]["cycles_per_sample"] == pytest.approx(costs[0]["cycles_per_sample"], rel=0.03)
    assert costs[1]["allocations"] == 0


def test_an_idle_board_only_looks_at_its_button():
    with emulated_pico(ecg(10), speed=0) as pico:
        pico.plug(False)
        before, after = pico.run_for(10), pico.run_for(20)
    assert after.sleeps - before.sleeps <= 5 * 20
    assert after.cycles - before.cycles < 150_000 * 20


def test_the_meter_sees_a_frame_that_comes_from_the_heap():
    with emulated_pico(ecg(10), speed=0, blank=True) as pico:
        pico.run_for(1)
        printed = pico.execute(
            "def small(a): return a\n"
            "def large(a, b, c, d, e, f): return max(a, b, c, d, e, f)\n"
            "for i in range(50): small(1), large(1, 2, 3, 4, 5, 6)\n"
            "print(id(small), id(large))"
        )
        shares = {address: counts[1:] for address, *counts in pico.state().functions}
    assert [shares[int(address)] for address in printed.split()] == [[50, 0], [50, 50]]
