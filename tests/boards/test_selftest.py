"""`holter selftest` passes on sound boards, and each check fails on a board that has its fault."""

import io
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import faults
from bench_top import ecg, record, wait_until
from microholter.device import Device, client
from microholter.device.cable import Cable
from microholter.selftest import CHECKS, bench, run_checks
from microholter.selftest.bench import Bench
from microholter_sim import engines
from microholter_sim.board import Script, VirtualBoard
from microholter_sim.codes import MISSING, Digitized
from microholter_sim.options import Options
from microholter_sim.pico.board import BOOT_SECONDS
from microholter_sim.script import CardScript
from microholter_sim.toolchain.boards import board_names
from pico_rig import be_patient, emulated_pico
from wifi_rig import on_air

SIMULATED = {}


def without_electrodes(noise=2.0, hum=30):
    seconds = np.arange(30 * 250) / 250
    codes = 2048 + hum * np.sin(2 * np.pi * 50.1 * seconds) + np.random.default_rng(0).normal(0, noise, len(seconds))
    return Digitized(codes.round().astype(np.int16), 250, counts_per_mv=1365)


@pytest.fixture
def hurried(monkeypatch):
    """For boards that run as fast as they can: the computer's clock keeps their time. Simulations are shared."""
    instant, simulate = Bench.instant, engines.record

    def by_the_boards_clock(self):
        seconds = instant(self).board
        return bench.Instant(seconds, seconds, 0)

    def once(job, engine):
        key = str(job.settings), job.codes.tobytes()
        return SIMULATED.get(key) or SIMULATED.setdefault(key, simulate(job, engine))

    monkeypatch.setattr(Bench, "instant", by_the_boards_clock)
    monkeypatch.setattr(engines, "record", once)


def selftest(holter, port, *flags):
    """The checks by name, once the exit status is seen to agree with them."""
    status, shown, told = holter("selftest", "--port", port, "--json", *flags)
    assert shown, told
    report = json.loads(shown)
    checks = {check["name"]: check for check in report["checks"]}
    assert status == bool(named(checks, "failed")) == (not report["passed"])
    assert all(check["measured"] and (check["advice"] or check["result"] != "failed") for check in checks.values())
    return checks


def named(checks, result):
    return {name for name, check in checks.items() if check["result"] == result}


def all_that_is_kept(port):
    with Device(port) as device:
        return device.settings(), [device.read(stored.number) for stored in device.recordings()], device.status().room


@pytest.mark.parametrize("name", board_names())
def test_both_commands_pass_on_each_virtual_board(name, holter, hurried):
    with VirtualBoard(ecg(30), Options(board=name)) as board:
        checks = selftest(holter, board.port)
        status, shown, _ = holter("verify", "demo", "--port", board.port)
    assert not named(checks, "failed") and list(checks) == list(CHECKS)
    tried = {"kernels", "memory", "rate", "noise", "recording", "lead-off", "watchdog", "resume"}
    tried |= {"card"} if name == "pyboard" else {"erases", "storage"}
    tried |= {"waking", "usb", "usb-return", "slow-clock"} if name.startswith("pico") else set()
    assert tried <= named(checks, "passed")
    assert ("gaps of up to" in checks["erases"]["measured"]) == name.startswith("esp32")
    assert status == 0 and "equal the simulator's" in shown


def test_with_its_leads_off_it_leaves_recordings_settings_and_numbers_alone(holter, hurried):
    off = replace(without_electrodes(), codes=np.full(30 * 250, MISSING, np.int16))
    with VirtualBoard(off, Options(mode="events", hours=24), settings={"resume": False}) as board:
        with Device(board.port) as device:
            record(board, device)
        before = all_that_is_kept(board.port)
        status, shown, _ = holter("selftest", "--port", board.port)
        assert all_that_is_kept(board.port) == before
        with Device(board.port) as device:
            assert (device.status().fault, device.start()) == ("", 2)
    assert status == 0 and max(map(len, shown.splitlines())) <= 100
    assert "noise            not tried  the input is at a rail" in shown and "resume           passed" in shown


# Faults that have nothing to do with each other share a board, since starting one takes most of the time.
FAULTY = {
    "kernels waking battery lead-off usb": {
        "faults": [faults.BAD_MEMORY_CELL, faults.DEAD_DMA_TIMER, faults.LOOSE_LO_MINUS_WIRE, faults.NO_VBUS_PIN],
        "script": Script(battery=[(0, 2500)]),
    },
    "rate erases battery-reading watchdog": {
        "faults": [
            faults.FAST_ADC_CLOCK,
            faults.DMA_STOPS_IN_AN_ERASE,
            faults.BATTERY_LEAKS_INTO_THE_SIGNAL,
            faults.DEAD_WATCHDOG,
        ],
        "settings": {"slow_clock": False},
    },
    "erases slow-clock resume": {
        "faults": [faults.SUPPLY_SAGS_IN_A_WRITE, faults.ADC_FOLLOWS_THE_CLOCK, faults.RESET_LOOKS_LIKE_POWER_ON]
    },
    "micropython noise battery slow-clock": {
        "faults": [faults.OLD_MICROPYTHON, faults.slow_processor(500)],
        "board": "pico2",
        "input": without_electrodes(noise=50),
        "script": Script(battery=[(0, 0)]),
    },
    "speed recording storage usb": {
        "faults": [faults.slow_processor(3000), faults.STORAGE_FORGETS, faults.SLOW_FRAME_COUNTER],
        "board": "esp32-s3",
    },
    "memory noise card": {
        "faults": [faults.LITTLE_HEAP, faults.STORAGE_FORGETS],
        "board": "pyboard",
        "input": without_electrodes(noise=0, hum=0),
    },
    "firmware": {"faults": [faults.OTHER_FIRMWARE]},
}


@pytest.mark.parametrize("failing", FAULTY)
def test_a_fault_fails_its_own_check_and_no_other(failing, holter, hurried):
    case = dict(FAULTY[failing])
    digitized, options = case.pop("input", without_electrodes()), Options(board=case.pop("board", "pico"))
    with VirtualBoard(digitized, options, boot=faults.boot_with(*case.pop("faults")), **case) as board:
        assert named(selftest(holter, board.port), "failed") == set(failing.split())
        assert all_that_is_kept(board.port)[1] == []


@pytest.mark.parametrize(
    ("name", "script", "result"),
    [("pico", CardScript(), "passed"), ("esp32", CardScript(), "passed"), ("pico", CardScript(fails_at=140), "failed")],
)
def test_a_card_on_the_spi_is_tried_and_left_as_it_was(name, script, result, holter, tmp_path):
    image = tmp_path / "card.img"
    with VirtualBoard(without_electrodes(), Options(board=name), card=image, script=Script(card=script)) as board:
        checks = selftest(holter, board.port, "--only", "card,slow-clock,resume" if result == "passed" else "card")
        assert all_that_is_kept(board.port)[1] == []
    assert named(checks, "failed") == ({"card"} if result == "failed" else set())
    assert checks["card"]["result"] == checks.get("resume", checks["card"])["result"] == result


def test_a_frame_counter_that_stands_still_fails_only_on_the_chips_own_usb(holter, monkeypatch):
    with VirtualBoard(ecg(5), Options(board="esp32-s3"), boot=faults.boot_with("usb.frame = int")) as board:
        assert selftest(holter, board.port, "--only", "usb")["usb"]["result"] == "not tried"
        listed = SimpleNamespace(device=board.port, vid=0x303A, pid=0x4001)
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [listed])
        assert selftest(holter, board.port, "--only", "usb")["usb"]["result"] == "failed"


def test_over_wifi_it_passes_but_for_what_needs_the_cable(holter, hurried):
    with on_air(without_electrodes(), speed=30) as board, Device(board.address):  # which keeps the radio on
        checks = selftest(holter, board.address, "--only", "kernels,noise,usb,slow-clock,watchdog")
    assert named(checks, "passed") == {"firmware", "kernels", "noise"}
    assert {checks[name]["measured"] for name in named(checks, "not tried")} == {"it needs the cable"}


def test_every_check_has_a_fault_here():
    assert set(" ".join(FAULTY).split()) | {"button", "led", "usb-return"} == set(CHECKS)


def test_the_settings_that_it_names_work_round_the_failures(holter, hurried):
    boot = faults.boot_with(faults.NO_VBUS_PIN, faults.LOOSE_LO_MINUS_WIRE, faults.BATTERY_LEAKS_INTO_THE_SIGNAL)
    only = "--only", "usb,lead-off,battery-reading,slow-clock"
    with VirtualBoard(without_electrodes(), boot=boot) as board:
        checks = selftest(holter, board.port, *only)
        assert len(named(checks, "failed")) == 4
        for name in named(checks, "failed"):
            changes = checks[name]["advice"].partition("'holter settings ")[2].partition("'")[0]
            assert holter("settings", "--port", board.port, *changes.split())[0] == 0
        assert not named(selftest(holter, board.port, *only), "failed")
    assert "there is no check 'tea'" in holter("selftest", "--only", "tea")[2]


def test_firmware_that_does_not_load_is_a_failure_with_its_cause(holter, monkeypatch):
    monkeypatch.setattr(client, "PATIENCE", 1)
    with VirtualBoard(ecg(5), boot=faults.MISSING_MODULE) as board:
        checks = selftest(holter, board.port)
    assert named(checks, "failed") == {"firmware"} and len(named(checks, "not tried")) == len(CHECKS) - 1
    assert "holter.recorder" in checks["firmware"]["measured"]


@pytest.mark.parametrize(("believed", "result"), [(4, "passed"), (3.6, "failed")])
def test_the_rate_is_held_to_the_computers_clock(believed, result, holter, monkeypatch):
    clock = bench.time.perf_counter
    monkeypatch.setattr(bench, "time", SimpleNamespace(perf_counter=lambda: believed * clock()))
    with VirtualBoard(ecg(30), speed=4) as board:
        assert selftest(holter, board.port, "--only", "rate")["rate"]["result"] == result


@pytest.mark.parametrize("returns", [True, False])
def test_the_port_goes_for_the_slow_clock_and_the_reset_and_must_come_back(returns, holter, monkeypatch, tmp_path):
    monkeypatch.setattr(client, "_REPLUG_SECONDS", 12 if returns else 0.3)
    with (
        VirtualBoard(ecg(600), speed=10, boot=faults.boot_with(faults.USB_COMES_AND_GOES)) as board,
        Cable(board.port, tmp_path / "port") as cable,
        ThreadPoolExecutor(1) as hand,
    ):
        outages = []

        def watch(data, put=cable.to_host.put):
            if b"<away>" in data:
                outages.append(hand.submit(cable.unplug))
            if b"<back>" in data and returns:
                hand.submit(cable.plug_in)
            put(data)

        cable.to_host.put = watch
        checks = selftest(holter, cable.port, "--only", "usb-return,watchdog,resume")
    results = [checks[name]["result"] for name in ("usb-return", "watchdog", "resume")]
    assert (results, len(outages)) == ((["passed"] * 3, 2) if returns else (["failed", "not tried", "not tried"], 1))
    assert returns or "slow_clock=false" in checks["usb-return"]["advice"]


def test_a_stuck_button_fails_and_its_recording_is_left_alone(holter):
    with VirtualBoard(ecg(3600), speed=30, script=Script(presses=[(0.1, 1e5)])) as board:
        with Device(board.port) as device:
            wait_until(lambda: (running := device.status().running) and running.seconds > 9)
        assert holter("selftest", "--port", board.port)[::2] == (
            1,
            "holter: recording 1 is running; run 'holter stop' first\n",
        )
        holter("stop", "--port", board.port)
        checks = selftest(holter, board.port, "--only", "button,watchdog")
    assert (checks["button"]["result"], checks["watchdog"]["result"]) == ("failed", "not tried")


def test_a_button_that_nobody_presses_fails_when_asked_for(holter, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    with VirtualBoard(ecg(5), speed=100) as board:
        checks = selftest(holter, board.port, "--only", "led,button", "--interactive")
    assert (checks["led"]["result"], checks["button"]["result"]) == ("not tried", "failed")


class Onlooker:
    """Counts the blinks of an emulated Pico's LED, and holds its button for longer than starts a recording."""

    def __init__(self, pico):
        self._pico = pico

    def ask(self, _question):
        self._pico.set_speed(0)
        before, after = self._pico.run_for(3.5), self._pico.run_for(4)
        self._pico.set_speed(2)
        return str(after.led_flashes - before.led_flashes)

    def tell(self, _line):
        threading.Timer(0.5, self._pico.press, [3]).start()


def test_the_emulated_pico_passes_and_an_led_on_another_pin_fails(monkeypatch, tmp_path):
    be_patient(monkeypatch)
    with emulated_pico(without_electrodes(), speed=2, card=tmp_path / "card.img") as pico:
        pico.run_for(BOOT_SECONDS)
        with Device(pico.port) as device:
            found = dict(run_checks(Bench(device, Onlooker(pico), lambda: pico.state().seconds), CHECKS))
            assert (device.recordings(), pico.state().resets) == ([], 1)
            device.configure({"led_pin": 14})
            elsewhere = dict(run_checks(Bench(device, Onlooker(pico)), ["led"]))
    assert {name: finding for name, finding in found.items() if finding.result != "passed"} == {}
    assert elsewhere["led"].result == "failed"
