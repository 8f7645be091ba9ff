"""`holter verify --port`: a record played into a board's own recorder."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench_top import ecg
from microholter.device import Device
from microholter.device.cable import Cable
from microholter.device.replay import pack
from microholter.device.trial import Trial
from microholter.errors import HolterError
from microholter.evaluation.on_board import compare
from microholter.simulation import job_for
from microholter_sim import board as virtual
from microholter_sim.board import Script, VirtualBoard
from microholter_sim.codes import MISSING
from microholter_sim.options import Options
from microholter_sim.pico.board import BOOT_SECONDS
from microholter_sim.toolchain.boards import firmware_files
from microholter_sim.toolchain.linking import linked
from microholter_sim.toolchain.modules import sources
from microholter_sim.toolchain.mpy import compile_text
from pico_rig import be_patient, emulated_pico


@pytest.fixture(scope="module")
def board():
    with VirtualBoard(ecg(600), speed=1) as shared:
        yield shared


def differs_at(board, digitized, **settings):
    job = job_for(digitized, Options())
    with Device(board.port) as device:
        return compare(device, replace(job, settings={**job.settings, **settings}), "unix").first_difference


def test_it_scores_as_the_simulation_does_and_leaves_the_board_as_it_was(board, holter):
    holter("info", "--port", board.port)  # which makes the folder for recordings
    before = holter("info", "--port", board.port, "--json")[1]
    flags = "verify", "demo", "--mode", "events", "--json"
    status, shown, _ = holter(*flags, "--port", board.port)
    document = json.loads(shown)
    assert (status, document["board"]["equal"]) == (0, True)
    assert document["total"] == json.loads(holter(*flags)[1])["total"]
    assert holter("info", "--port", board.port, "--json")[1] == before
    assert "leave out --classes" in holter("verify", "demo", "--classes", "--port", board.port)[2]


def test_gaps_the_rails_and_a_full_flash_give_the_simulators_bytes(board):
    codes = ecg(60).codes.copy()
    codes[3000:4000] = np.random.default_rng(0).choice([0, 4095], 1000)
    for gap in slice(0, 7), slice(1001, 1003), slice(5000, 12000), slice(-1, None):
        codes[gap] = MISSING
    assert differs_at(board, replace(ecg(60), codes=codes)) is None
    assert differs_at(board, ecg(300), mode="lossless", space=20_000) is None


@given(st.lists(st.integers(0, 4095) | st.integers(2040, 2050), min_size=1, max_size=80), st.integers(32, 272))
def test_any_codes_are_packed_within_the_limit_and_make_headway(codes, most):
    count, packed = pack(np.array(codes, np.int16), most)
    assert min(16, len(codes)) <= count <= len(codes) and len(packed) <= most


def test_the_board_refuses_samples_that_are_cut_short(board):
    settings = job_for(ecg(5), Options()).settings
    with Device(board.port) as device, Trial(device, "replay", settings) as trial:
        count, packed = pack(ecg(5).codes, 100)
        for claimed, data in (count, packed[:-1]), (count, b"\x00"), (600, bytes(60)):
            with pytest.raises(HolterError, match="badly packed"):
                trial.ask("play", 0, 768, 0, claimed, data=data)


def test_it_bears_noise_and_a_pulled_cable(board, tmp_path):
    job = job_for(ecg(16), Options(mode="lossless"))
    with Cable(board.port, tmp_path / "port", error_rate=1 / 500) as cable, Device(cable.port) as device:

        def pull_the_cable_once(share):
            if share > 0.5 and not pulled:
                pulled.append(share)
                cable.unplug()
                cable.plug_in()

        pulled = []
        assert compare(device, job, "unix", pull_the_cable_once).first_difference is None
    assert pulled and cable.to_board.errors and cable.to_host.errors


def test_it_is_refused_during_a_recording_and_a_recording_that_starts_ends_it(holter):
    with VirtualBoard(ecg(36000), speed=20, script=Script(presses=[(20, 23)])) as board:
        with Device(board.port) as device, Trial(device, "replay", job_for(ecg(5), Options()).settings) as trial:
            with pytest.raises(HolterError, match="a recording has broken the test off"):
                while True:
                    trial.ask("play", 0, 768, 0, 0)
            with pytest.raises(HolterError, match="recording 1 is running"):
                Trial(device, "probes")
        refusal = "holter: recording 1 is running; run 'holter stop' first\n"
        assert holter("verify", "demo", "--port", board.port) == (1, "", refusal)


def test_a_board_that_computes_otherwise_fails(holter, monkeypatch):
    def with_a_fault(board, architecture):
        source = linked(sources()["holter.replay"])
        wrong = source.replace("samples[index] = code", "samples[index] = code | 1")
        assert wrong != source
        return firmware_files(board, architecture) | {"holter/replay.mpy": compile_text(wrong, "replay", architecture)}

    monkeypatch.setattr(virtual, "firmware_files", with_a_fault)
    with VirtualBoard(ecg(5), speed=1) as board:
        status, shown, told = holter("verify", "demo", "--port", board.port)
    assert status == 1 and "DIFFER" in shown and "differ from the simulator's, from byte" in told


def test_record_208_comes_back_from_the_emulated_pico_as_the_simulator_made_it(data, holter, monkeypatch):
    be_patient(monkeypatch)
    with emulated_pico(ecg(5), speed=2) as pico:
        pico.run_for(BOOT_SECONDS)
        operations = pico.state().operations
        status, shown, _ = holter("verify", data / "mitdb/208", "--port", pico.port, "--json")
        assert pico.state().operations == operations
    (record,) = json.loads(shown)["records"]
    assert (status, record["board"]["equal"]) == (0, True)
    assert record["seconds"] > 1800 and record["se"] > 99
    assert 500 < record["board"]["microseconds_per_sample"] * record["board"]["clock_mhz"] < 10_000
