"""The access point: its key, when it is on, and the commands over it."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from bench_top import START, ecg, taps
from microholter.decoder import decode
from microholter.device import Device, safety_line
from microholter.device.network import network_address
from microholter.errors import HolterError
from microholter_sim.board import Script, VirtualBoard
from microholter_sim.options import Options
from microholter_sim.toolchain import boards
from wifi_rig import dial, fetch, on_air

MOST_HEAP = 26 * 1024
WPA2 = {"pico-w": 0x400004, "esp32": 3}


def radio_times(board):
    return [(event.name, round(event.seconds)) for event in board.history if event.name.startswith("radio")]


def test_ports_that_are_on_the_network():
    assert network_address("wifi") == ("192.168.4.1", 80)
    assert network_address("holter.local:8080") == ("holter.local", 8080)
    for serial in "COM3", "/dev/ttyACM0", "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1", "socket://localhost:7":
        assert network_address(serial) is None
    with pytest.raises(HolterError, match="1 to 65535"):
        network_address("127.0.0.1:70000")
    assert safety_line("wifi") is safety_line("127.0.0.1:80") is None


def test_only_a_board_with_a_radio_gets_its_files_and_they_take_three_blocks():
    pico, pico_w = (boards.firmware_files(boards.find_board(name), "armv6m") for name in ("pico", "pico-w"))
    assert pico_w.keys() - pico.keys() == {"holter/radio.mpy", "holter/page.gz"}
    assert len(pico_w["holter/radio.mpy"]) <= 2 * 4088 and len(pico_w["holter/page.gz"]) <= 4088


@pytest.mark.parametrize("name", WPA2)
def test_it_is_off_until_a_key_is_made_and_is_never_on_the_air_with_another(name, holter):
    with VirtualBoard(ecg(5), Options(board=name), speed=10) as board:
        with Device(board.port) as device:
            assert device.status().wifi is None
            device.link.write(b"\r\x03import sys; print('loaded:', 'holter.radio' in sys.modules)\r")
            assert device.link.await_text(b"loaded: False", b"loaded: True", seconds=30) == b"loaded: False"
        with Device(board.port) as device:
            free = device.link.request("heap")
        status, _, error = holter("info", "--port", board.address)
        assert status == 1 and f"cannot reach {board.address}" in error and not radio_times(board)

        shown = holter("settings", "wifi=true", "--port", board.port)[1]
        network, key = re.search(r"network  (\S+)\nkey      (\S{19})\n", shown).groups()
        assert board.wait_for("listening").on_air == {"ssid": network, "key": key, "security": WPA2[name]}
        assert f"page     http://{board.address}/" in shown and "█ ▄▄▄▄▄ █" in shown
        assert key in holter("settings", "wifi=true", "--port", board.port)[1]

        with Device(board.address) as device:
            assert 0 < free - device.link.request("heap") < MOST_HEAP

        assert holter("settings", "wifi=false", "--port", board.address)[0] == 0
        board.wait_for("radio off")
        again = json.loads(holter("settings", "wifi=true", "--json", "--port", board.port)[1])["wifi_network"]
        board.power_on()
        assert board.wait_for("listening").on_air["key"] == again["key"] != key
        assert {event.on_air["key"] for event in board.history if event.on_air} == {key, again["key"]}
        assert {event.on_air["security"] for event in board.history if event.on_air} == {WPA2[name]}


@pytest.mark.parametrize(
    ("name", "boot", "reason"),
    [
        ("esp32", "ap.config = lambda *names, **_: names and ap.settings[names[0]]", "does not confirm WPA2"),
        ("pico-w", "ap.is_dead = True", "the radio chip does not start"),
        ("pico-w", "with open('holter.wifi', 'w') as file: file.write('\"picoW123\"')", "it has no key"),
    ],
)
def test_a_radio_that_cannot_be_trusted_stays_off_and_the_board_records(name, boot, reason, holter):
    boot = f"from virtual_radio import access_point as ap\n{boot}\n"
    script = Script(presses=[START])
    with VirtualBoard(ecg(20), Options(board=name), settings={"wifi": True}, boot=boot, script=script) as board:
        assert board.wait_for("stopped").played == 5000
        assert re.search(f"wifi +stays off: .*{reason}", holter("info", "--port", board.port)[1])
        assert not radio_times(board)


def test_it_is_on_for_five_minutes_after_power_on_a_start_or_its_gesture_and_then_costs_nothing():
    presses = [*taps(350, 4), *taps(400, 5), (800, 802.5), (1200, 1204), *taps(1204.5, 5), *taps(1600, 5)]
    script = Script(presses=presses, power_fails_at=1900)
    with VirtualBoard(ecg(1200), Options(board="pico-w"), settings={"wifi": True}, script=script, speed=1e4) as board:
        board.wait_for("power lost")
        names, seconds = zip(*radio_times(board), strict=True)
        assert names == ("radio on", "radio off") * 4
        assert seconds == pytest.approx([1, 301, 403, 703, 803, 1103, 1208, 1508], abs=1)
        assert len({event.on_air["key"] for event in board.history if event.on_air}) == 1
        asleep, end = board.history[-2:]
        assert end.allocated - asleep.allocated < 16 * (end.wakes - asleep.wakes)  # a turn would take 32 at least
        board.power_on()
        with Device(board.port) as device:
            recording = decode(device.read(1))
    assert recording.duration > 1060 and not recording.gaps
    assert len(recording.marks) == 1 + 5


def test_it_stays_on_while_a_host_is_connected_and_not_for_a_stranger():
    with on_air(ecg(5), speed=100) as board, dial(board):
        with Device(board.address) as device:
            number = device.start()
            while device.status().running:
                pass
            began = board.wait_for("stopped").seconds
            while device.link.request("status")["wifi"]["address"] and uptime(board, device) < began + 400:
                pass
            assert device.recordings()[0].number == number and len(radio_times(board)) == 1
        assert board.wait_for("radio off").seconds > began + 400


def uptime(board, device):
    """The board tells the time of its events only, so this makes one."""
    list(device.stream(lambda: True))
    return board.wait_for("stopped").seconds


def test_the_key_is_not_given_over_the_radio_and_flash_needs_the_cable(holter):
    with on_air(ecg(5)) as board:
        key = board.history[-1].on_air["key"]
        with Device(board.address) as device, pytest.raises(HolterError, match="never sent over the radio"):
            device.wifi_key()
        for command in ["flash"], ["settings", "wifi=true"]:
            status, _, error = holter(*command, "--port", board.address)
            assert status == 1 and "needs the USB cable" in error
        assert key not in holter("info", "--json", "--port", board.address)[1] + str(fetch(board, "/status/0"))
        with Device(board.port) as device:
            assert device.wifi_key() == key


def test_the_repl_finds_the_radio_off():
    with on_air(ecg(5)) as board, Device(board.port) as device:
        device.link.write(b"\r\x03")
        assert board.wait_for("radio off").seconds < 200


def test_stream_check_and_pull_give_the_same_over_the_network_as_over_the_cable(holter, tmp_path):
    digitized = ecg(16)
    with on_air(digitized, speed=20) as board, Device(board.address) as keeps_it_awake:
        keeps_it_awake.start("lossless")
        board.wait_for("stopped")
        results = []
        for way, port in ("cable", board.port), ("radio", board.address):
            assert holter("pull", "-o", tmp_path / way, "--port", port)[0] == 0
            status, _, remarks = holter("stream", "-o", tmp_path / way / "stream.hlt", "--port", port)
            assert status == 0 and "Safety" not in remarks
            streamed = decode((tmp_path / way / "stream.hlt").read_bytes())
            assert np.array_equal(streamed.codes, digitized.codes)
            checked = holter("check", "--seconds", 30, "--json", "--port", port)[:2]
            results.append(((tmp_path / way / "0001.hlt").read_bytes(), list(streamed.beats), checked))
    assert results[0] == results[1]
    assert "pulse" in results[1][2][1]


def test_sim_prints_the_address_as_its_second_line(holter):
    assert "has a radio" in holter("sim", "demo", "--serve", "--wifi")[2]
    command = [sys.executable, "-m", "microholter", "sim", "demo", "--serve", "--board", "pico-w", "--wifi"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port, address = (process.stdout.readline().strip() for _ in range(2))
            assert re.fullmatch(r"127\.0\.0\.1:\d+", address)
            with Device(port) as by_cable, Device(address) as by_radio:
                assert by_cable.id == by_radio.id
        finally:
            process.terminate()
