"""A wearing through losses of power, resets and a failing battery, and its start time."""

import json
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count

import numpy as np
import pytest

from bench_top import START, assert_follows, ecg, record, run_on, stop_gesture
from microholter.decoder import decode, read_wearing
from microholter.device import Device
from microholter.errors import HolterError
from microholter_sim.board import Script, VirtualBoard
from microholter_sim.codes import MISSING
from microholter_sim.options import Options


def pieces(device):
    return [decode(device.read(number)) for number, _ in device.recordings()]


def live_through(board, *scripts):
    for script in scripts:
        board.power_on(script)
        board.wait_for("power lost")


def off_the_body(seconds, worn):
    digitized = ecg(seconds)
    return replace(digitized, codes=np.where(np.arange(seconds * 250) < worn * 250, digitized.codes, MISSING))


@pytest.mark.parametrize("name", ["pico", "pyboard"])
def test_a_recording_goes_on_after_a_loss_of_power_with_its_mode_and_budget(name, holter, tmp_path):
    with VirtualBoard(ecg(900), Options(board=name), script=Script(power_fails_at=600)) as board:
        with Device(board.port) as device:
            device.start("classic", hours=20)
        board.wait_for("power lost")
        # A bouncing contact leaves pieces that hold nothing, and they do not pile up.
        live_through(board, Script(power_fails_at=0.2), Script(power_fails_at=3), Script(power_fails_at=100))
        board.power_on(Script(plays_from=800))
        board.wait_for("stopped")
        with Device(board.port) as device:
            first, second, third = pieces(device)
            status = device.status()
        assert ", piece 3 of a wearing" in holter("info", "--port", board.port)[1]
        assert "; pull 1 5 into the same folder" in holter("pull", 4, "--port", board.port, "-o", tmp_path)[1]
        pulled = holter("pull", "--delete", "--port", board.port, "-o", tmp_path)[1]
    assert "recordings 1, 4 and 5 are pieces of one wearing; report" in pulled
    assert [(piece.wearing, piece.piece, piece.mode) for piece in (first, second, third)] == [
        (first.wearing, piece, "classic") for piece in range(3)
    ]
    assert (first.ending, second.ending, third.ending, status.fault) == (None, None, "stopped", "")
    assert status.last.budget == pytest.approx(20 * 3600 - first.duration - second.duration, abs=2)
    assert len(read_wearing(tmp_path / "0001.hlt").files) == 3


def test_what_was_stopped_or_may_not_resume_stays_so_and_each_wearing_is_new():
    with VirtualBoard(ecg(600)) as board:
        live_through(board, Script(presses=[START, *stop_gesture(40)], power_fails_at=50))
        board.power_on()
        with Device(board.port) as device:
            assert device.status().running is None
            device.configure({"resume": False})
        live_through(board, Script(presses=[START], power_fails_at=50))
        for _ in range(2):
            board.power_on()
            with Device(board.port) as device:
                assert device.status().running is None
                device.configure({"resume": True})
                first, second = pieces(device)
    assert 0 != first.wearing != second.wearing != 0


def test_a_cut_at_any_moment_of_resuming_does_not_end_the_wearing():
    with VirtualBoard(ecg(3600)) as board:
        live_through(board, Script(presses=[START], power_fails_at=40))
        for cut in count(1):
            board.power_on(Script(cut_at=cut, power_fails_at=5))
            if board.wait_for("power lost").seconds == 5:
                break
        board.power_on(Script(plays_from=3570))
        board.wait_for("stopped")
        with Device(board.port) as device:
            first, second = pieces(device)
    assert cut > 3
    assert (second.wearing, second.piece, second.duration) == (first.wearing, 1, 30)


def test_a_budget_that_has_run_out_or_no_longer_fits_does_not_end_the_wearing():
    def budget_left(digitized, *arguments):
        with VirtualBoard(digitized, Options(board="pico-w"), script=Script(power_fails_at=500)) as board:
            with Device(board.port) as device:
                device.start(*arguments)
            board.wait_for("power lost")
            board.power_on(Script(plays_from=590))
            board.wait_for("stopped")
            with Device(board.port) as device:
                return device.status().last.budget

    assert budget_left(ecg(600), "aztec", None, 0.01) == 0
    # Noise takes far more than the five bits a sample that were allowed for.
    assert 480 < budget_left(ecg(600, 500, 1.0), "lossless", None, 0.4) < 1440 - 500


@pytest.mark.parametrize(("worn", "ending", "seconds"), [(100, "lead-off", 700), (700, "stopped", 1500)])
def test_a_resumed_recording_closes_after_ten_minutes_off_the_body(worn, ending, seconds):
    """One that has been worn for as long is like any other, and outlasts a loose lead."""
    with VirtualBoard(off_the_body(1500, worn)) as board:
        live_through(board, Script(presses=[START], power_fails_at=1400))
        board.power_on()
        board.wait_for("stopped")
        board.power_on()
        with Device(board.port) as device:
            assert device.status().running is None
            begun, resumed = pieces(device)
    assert begun.duration > 1360
    assert (resumed.ending, resumed.duration) == (ending, pytest.approx(seconds, abs=3))


@pytest.mark.parametrize("is_put_on_after_all", [False, True])
def test_a_wearing_that_a_host_has_found_off_the_body_does_not_swallow_the_next(is_put_on_after_all):
    digitized = off_the_body(900, 60)
    digitized.codes[400 * 250 :] = ecg(900).codes[400 * 250 :] if is_put_on_after_all else MISSING
    with VirtualBoard(digitized) as board:
        live_through(board, Script(presses=[START], power_fails_at=50))
        board.power_on(Script(plays_from=60, power_fails_at=450, meets_host_at=30))
        board.wait_for("awaiting host")
        with Device(board.port) as device:
            assert device.status().running.lead_is_off
        board.wait_for("power lost")
        board.power_on()
        with Device(board.port) as device:
            assert bool(device.status().running) == is_put_on_after_all


@pytest.mark.parametrize("command", [("pull", "--delete", "-o", "."), ("erase", "--all")])
def test_clearing_the_device_ends_a_wearing_that_only_the_cable_has_resumed(command, holter, tmp_path, monkeypatch):
    """Else the next day would begin as its last piece, with no budget and the little room that was left."""
    monkeypatch.chdir(tmp_path)
    with VirtualBoard(off_the_body(900, 60)) as board:
        live_through(board, Script(presses=[START], power_fails_at=50))
        board.power_on(Script(plays_from=60, meets_host_at=5))
        board.wait_for("awaiting host")
        assert "run 'holter stop' before a new wearing" in holter("pull", "--port", board.port)[1]
        assert "stopped recording 2" in holter(*command, "--port", board.port)[1]
        with Device(board.port) as device:
            assert (device.status().running, device.recordings()) == (None, [])


def test_a_running_recording_gets_the_room_of_one_that_is_erased():
    with VirtualBoard(ecg(400)) as board:
        with Device(board.port) as device:
            record(board, device, "lossless")
        board.power_on(Script(presses=[START], meets_host_at=10))
        board.wait_for("awaiting host")
        with Device(board.port) as device:
            before, size = device.status().room, device.recordings()[0].size
            device.erase(1)
            assert device.status().room - before == pytest.approx(size, abs=8192)


def test_a_wearing_that_a_fault_has_ended_goes_on_at_the_next_power_on():
    fail_once = (
        "import os; os.remove('boot.py'); from holter.log import Log; usual = Log.flush; "
        "Log.flush = lambda log: (usual(log), log.size > 1000 and 1 // 0)"
    )
    with VirtualBoard(ecg(600)) as board:
        run_on(board, f"with open('boot.py', 'w') as f: f.write({fail_once!r})")
        board.power_on()
        with Device(board.port) as device:
            device.start(hours=20)
        board.wait_for("stopped")
        board.power_on(Script(plays_from=570))
        board.wait_for("stopped")
        with Device(board.port) as device:
            failed, resumed = pieces(device)
            budget = device.status().last.budget
    assert (failed.ending, resumed.wearing, resumed.piece) == (None, failed.wearing, 1)
    assert budget == pytest.approx(20 * 3600 - failed.duration, abs=2)


def test_the_state_that_firmware_0_1_left_is_no_fault():
    with VirtualBoard(ecg(5)) as board:
        run_on(board, "with open('holter.state', 'w') as f: f.write('[7, [{}, 0, 1000000, 0]]')")
        board.power_on()
        with Device(board.port) as device:
            assert (device.status().running, device.status().fault, device.start()) == (None, "", 8)


def test_a_host_that_meets_a_board_dates_what_it_has_recorded_since_power_on(holter):
    with VirtualBoard(ecg(3600)) as board:
        live_through(board, Script(presses=[START, *stop_gesture(40)], power_fails_at=50))
        presses = [START, *stop_gesture(20), (30, 33), *stop_gesture(50), (57.5, 60)]
        board.power_on(Script(presses=presses, meets_host_at=500))
        board.wait_for("awaiting host")
        before = datetime.now()
        with Device(board.port) as device:
            running = device.status().running
            after = datetime.now()
            device.stop()
            unpowered, *dated = pieces(device)
        shown = json.loads(holter("info", "--json", "--port", board.port)[1])["recordings"]
    assert (unpowered.start_time, shown[0]["start_time"]) == (None, None)
    since_first = [(piece.start_time - dated[0].start_time).total_seconds() for piece in dated]
    assert since_first == pytest.approx([0, 29.5, 57], abs=1)
    met = dated[-1].start_time + timedelta(seconds=running.seconds)
    assert before - timedelta(seconds=3) <= met <= after + timedelta(seconds=2)
    assert [entry["start_time"] for entry in shown[1:]] == [piece.start_time.isoformat() for piece in dated]
    assert [(piece.ending, piece.problems) for piece in dated] == [("stopped", [])] * 3


@pytest.mark.parametrize(
    ("name", "met_before"), [("pico", True), ("pico2", False), ("esp32", False), ("pyboard", True)]
)
def test_the_start_time_is_kept_across_a_reset(name, met_before):
    script = Script(presses=[] if met_before else [START], sampler_dies_after=60)
    with VirtualBoard(ecg(70), Options(board=name), script=script) as board:
        if met_before:
            with Device(board.port) as device:
                device.start()
        board.wait_for("reset")
        board.wait_for("stopped")
        with Device(board.port) as device:
            cut, resumed = pieces(device)
    assert (resumed.wearing, resumed.piece) == (cut.wearing, 1)
    assert (resumed.start_time - cut.start_time).total_seconds() == pytest.approx(60 + 8, abs=2)


@pytest.mark.parametrize(("name", "pin"), [("pico", None), ("pico-w", 28), ("esp32", 35), ("pyboard", "X22")])
def test_a_failing_battery_warns_and_closes_and_a_fresh_one_carries_on(name, pin, holter):
    low, empty = (2900, 1900) if pin is None else (3400, 3200)
    levels = [(0, 4100), (50, empty), (65, 4100), (100, low), (200, empty)]
    digitized = ecg(400)
    with VirtualBoard(digitized, Options(board=name), script=Script(battery=[(0, 4100)], battery_pin=pin)) as board:
        if pin:
            assert "\nbattery " not in holter("info", "--port", board.port)[1]
            holter("settings", f"battery_pin={pin}", "--port", board.port)
        assert "battery     4.10 V (warns under" in holter("info", "--port", board.port)[1]

        board.power_on(Script(presses=[START], battery=levels, battery_pin=pin, traces_led=True, power_fails_at=260))
        lit = np.array(board.wait_for("power lost").led)[:, 0]
        board.power_on(Script(battery=[(0, empty)], battery_pin=pin, power_fails_at=20))
        assert board.wait_for("power lost").played == 0
        board.power_on(Script(battery_pin=pin, plays_from=350))
        board.wait_for("stopped")
        with Device(board.port) as device:
            closed, resumed = pieces(device)

    def flashes(start, stop):
        return np.count_nonzero((lit >= start) & (lit < stop))

    assert flashes(120, 145) == pytest.approx(2 * flashes(75, 100), abs=4)
    assert flashes(240, 250) == 40
    assert (closed.ending, closed.problems) == ("battery", []) and 215 < closed.duration < 230
    assert_follows(closed, digitized)
    assert (resumed.wearing, resumed.piece) == (closed.wearing, 1)


def test_an_empty_battery_is_named_and_a_host_ends_the_wait_for_a_fresh_one(holter):
    with VirtualBoard(ecg(400), script=Script(presses=[START], battery=[(0, 3300), (50, 1900)])) as board:
        board.wait_for("stopped")
        shown = holter("info", "--port", board.port)[1]
        with Device(board.port) as device, pytest.raises(HolterError, match=r"battery is at 1\d\d\d mV; replace it"):
            device.start()
        board.power_on(Script(battery=[(0, 0)]))  # as with a board that has no divider
        with Device(board.port) as device:
            assert (device.status().running, device.status().battery) == (None, None)
            assert record(board, device).duration == 400
    assert "an empty battery ended recording 1" in shown and "1.90 V, empty" in shown and "aztec, battery" in shown
