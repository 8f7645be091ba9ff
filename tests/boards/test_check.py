"""`holter check` on a board, and the safety line. tests/host/device has the judgement itself."""

import json

import pytest

from hookups import hookup
from microholter.decoder import decode, read_recording
from microholter.device import Device, ports
from microholter.device.link import Link, RefusedError
from microholter_sim.board import VirtualBoard
from microholter_sim.codes import MISSING
from microholter_sim.options import Options


def check(holter, digitized, *flags, board="pico"):
    with VirtualBoard(digitized, Options(board=board)) as virtual:
        return holter("check", "--port", virtual.port, *flags)


@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_a_good_hook_up_is_measured_exactly_whatever_the_mode_and_nothing_is_stored(holter, board):
    with VirtualBoard(hookup(60, mains=0.02), Options(board=board, tolerance=200)) as virtual:
        status, shown, _ = holter("check", "--port", virtual.port, "--json")
        with Device(virtual.port) as device:
            assert (device.recordings(), device.settings()["mode"]) == ([], "aztec")
    report = json.loads(shown)
    assert (status, report["good"], report["exact"]) == (0, True, True)
    assert 15 <= report["seconds"] < 20
    assert {finding["topic"]: finding["value"] for finding in report["findings"]}["hum"] == pytest.approx(20, abs=3)


def test_a_stream_that_stores_nothing_is_exact_unless_its_flags_say_otherwise(holter, tmp_path):
    def stream(*flags):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.hlt"
        told = holter("stream", "--port", board.port, "--seconds", 3, "-o", path, *flags)[2]
        recording = read_recording(path)
        return recording.mode, recording.error_bound, "have no effect" in told

    with VirtualBoard(hookup(600), Options(mode="events", hours=24), speed=20) as board:
        assert stream() == ("lossless", 0, False)
        assert stream("--tolerance", 30) == ("aztec", pytest.approx(30, abs=5), False)
        holter("start", "--port", board.port)
        assert stream("--mode", "lossless")[::2] == ("events", True)


def test_a_pyboard_starts_afresh_around_a_stream_in_another_mode_but_never_in_a_recording():
    def boots():
        return [event.name for event in board.history].count("booted")

    with VirtualBoard(hookup(600), Options(board="pyboard"), speed=20) as board, Device(board.port) as device:
        device.configure({"autostart": True})
        assert decode(b"".join(device.stream(lambda: True))).mode == "lossless"
        assert (boots(), device.start(), boots()) == (2, 1, 3)
        list(device.stream(lambda: True))
        assert (boots(), device.status().running.number) == (3, 1)


def test_a_bad_one_is_named_with_what_to_change(holter):
    status, shown, _ = check(holter, hookup(20, amplitude=-1))
    assert status == 1 and "polarity  BAD   upside down" in shown and "Swap the RA and LA leads" in shown
    assert shown.endswith("The hook-up is not good: polarity.\n")
    for off, found in (slice(None), "leads     BAD   off for"), (slice(1500, 1700), "leads     BAD   loose"):
        digitized = hookup(20)
        digitized.codes[off] = MISSING
        shown = check(holter, digitized)[1]
        assert found in shown and shown.endswith("not good: leads.\n")


def test_it_follows_a_running_recording_or_older_firmware_and_says_what_that_hides(holter, monkeypatch):
    with VirtualBoard(hookup(600), speed=20) as board:
        holter("start", "--port", board.port)
        assert "compressed signal" in holter("check", "--port", board.port, "--seconds", 5)[1]
        assert holter("stop", "--port", board.port)[1] == "recording 1 has stopped\n"

        def as_0_1(link, name, *arguments, request=Link.request, **named):
            if name == "watch" and arguments:
                raise RefusedError("failed with TypeError")
            return request(link, name, *arguments, **named)

        monkeypatch.setattr(Link, "request", as_0_1)
        status, shown, _ = holter("check", "--port", board.port, "--seconds", 5)
    assert status == 0 and "compressed signal" in shown
    assert "give 5 to 600" in holter("check", "--seconds", "nan")[2]


@pytest.mark.parametrize("command", ["check", "stream"])
def test_the_safety_line_comes_once_and_first_on_a_real_port(holter, monkeypatch, command):
    with VirtualBoard(hookup(6)) as board:
        assert "isolator" not in holter(command, "--port", board.port)[2]
        monkeypatch.setattr(ports, "_PSEUDO_TERMINAL", "none")
        told = holter(command, "--port", board.port)[2]
    assert told.startswith("Safety:") and told.count("with USB unplugged, or through an isolator") == 1


@pytest.mark.parametrize(("amplitude", "verdict"), [(1.15, "good"), (2.2, "BAD")])
def test_a_peak_that_compression_has_levelled_is_not_taken_for_a_clipped_one(holter, amplitude, verdict):
    with VirtualBoard(hookup(600, amplitude=amplitude), speed=20) as board:
        holter("start", "--port", board.port)
        shown = holter("check", "--port", board.port)[1]
    assert "compressed signal" in shown and f"clipping  {verdict}" in shown
