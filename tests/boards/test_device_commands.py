"""What the commands do about trouble, and what they promise of the user's files."""

import errno
import json
import os
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest
import serial
from matplotlib.figure import Figure

from bench_top import ecg, record, record_until, wait_until
from microholter.decoder import decode, read_recording
from microholter.device import Device, install, link, ports
from microholter.device.live import LiveTrace
from microholter.device.window import Painter
from microholter.errors import HolterError
from microholter.inputs import synthetic
from microholter.simulation import simulate
from microholter_sim.board import Script, VirtualBoard
from microholter_sim.toolchain import boards
from microholter_sim.wire import Terminal

HOLTER = [sys.executable, "-m", "microholter"]


def mpremote(board, *steps):
    command = [sys.executable, "-m", "mpremote", "connect", board.port, *map(str, steps)]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=60).stdout


def complaint(result):
    status, _, text = result
    assert status == 1
    return text.splitlines()[-1]


@pytest.fixture
def recorded():
    """A board that holds recording 1, and its bytes."""
    with VirtualBoard(ecg(400)) as board:
        with Device(board.port) as device:
            device.start("lossless")
            board.wait_for("stopped")
            data = device.read(1)
        yield board, data


def test_serve_is_a_device_until_terminated_and_leaves_nothing_behind(holter, tmp_path):
    (tmp_path / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
    command = [*HOLTER, "sim", "demo", "--serve", "--speed", "max"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            port = server.stdout.readline().strip()
            assert "already up to date" in holter("flash", "--port", port)[1]
            assert holter("start", "--port", port)[0] == 0
            wait_until(lambda: json.loads(holter("info", "--port", port, "--json")[1])["state"] == "idle")
            assert holter("stream", "--port", port, "-o", tmp_path / "live.hlt")[0] == 0
            assert holter("stop", "--port", port)[:2] == (0, "no recording was running\n")
            assert "aztec, stopped, synthetic" in holter("info", "--port", port)[1]
            assert holter("pull", "--port", port, "-o", tmp_path)[0] == 0
            assert holter("erase", "--all", "--port", port)[1] == "erased recording 1\n"
        finally:
            server.terminate()
    assert server.returncode == 0
    assert not os.listdir(tmp_path / "temporary")
    expected = decode(simulate(synthetic.demo()))
    for name in "0001.hlt", "live.hlt":
        recording = read_recording(tmp_path / name)
        assert recording.synthetic and not recording.problems
        assert np.array_equal(recording.beats, expected.beats)
        assert np.nanmax(np.abs(recording.millivolts() - synthetic.demo().millivolts)) <= 0.053


def test_ctrl_c_ends_a_stream_in_good_order_and_the_recording_goes_on(tmp_path):
    with VirtualBoard(ecg(3600), speed=10) as board:
        with Device(board.port) as device:
            device.start()
        command = [*HOLTER, "stream", "--port", board.port, "-o", tmp_path / "live.hlt"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as stream:
            while "bpm" not in (line := stream.stdout.readline()) or "--" in line:
                assert line
            stream.send_signal(signal.SIGINT)
            assert "saved to" in stream.communicate(timeout=30)[0]
        assert stream.returncode == 0
        assert not read_recording(tmp_path / "live.hlt").problems
        with Device(board.port) as device:
            assert device.status().running.number == 1


def test_the_live_picture_shows_the_trace_its_beats_and_the_rate():
    trace = LiveTrace()
    with VirtualBoard(ecg(30)) as board, Device(board.port) as device:
        pieces = list(device.stream())
        assert device.recordings() == []
    for piece in pieces:
        trace.add(piece)
    recording = decode(b"".join(pieces))
    axes = Figure().subplots()
    Painter(axes).draw(trace.view, trace.view.end, False)
    line, beats, _ = axes.lines
    assert np.array_equal(line.get_ydata(), recording.millivolts(20 * 250))
    assert np.array_equal(beats.get_xdata(), recording.beats[recording.beats >= 20 * 250] / 250)
    assert axes.get_title("left") == f"{60 * 250 / np.diff(recording.beats[-9:]).mean():.0f} bpm"
    assert trace.beat_count == len(recording.beats)


def test_stream_refuses_an_existing_file_and_a_plot_without_a_display(holter, tmp_path, monkeypatch):
    (tmp_path / "old.hlt").write_bytes(b"precious")
    assert "exists" in complaint(holter("stream", "-o", tmp_path / "old.hlt"))
    monkeypatch.setattr(sys, "platform", "linux")
    for name in "DISPLAY", "WAYLAND_DISPLAY":
        monkeypatch.delenv(name, raising=False)
    assert "cannot open a window" in complaint(holter("stream", "--plot"))


def test_pull_resumes_and_mends_a_partial_copy(recorded, tmp_path):
    board, data = recorded
    with Device(board.port) as device:

        def interrupt(done):
            if done > 40000:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            device.pull(1, tmp_path, interrupt)
        assert os.listdir(tmp_path) == ["0001.hlt.part"]
        with open(tmp_path / "0001.hlt.part", "r+b") as part:
            part.seek(20000)
            part.write(b"rot")
        progress = []
        assert device.pull(1, tmp_path, progress.append).read_bytes() == data
    assert 16384 < progress[0] < 20000
    assert os.listdir(tmp_path) == ["0001.hlt"]


@pytest.mark.parametrize("other", [lambda data: data[:-1] + b"?", lambda data: data + b"more", lambda data: b""])
def test_pull_never_overwrites_a_different_file(recorded, holter, tmp_path, other):
    board, data = recorded
    (tmp_path / "0001.hlt").write_bytes(other(data))
    for _ in range(2):
        assert holter("pull", "--port", board.port, "-o", tmp_path)[0] == 0
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "0001.hlt": other(data),
        "0001-2.hlt": data,
    }


def test_pull_tells_two_boards_recordings_apart_when_their_blocks_are_equally_long(holter, tmp_path):
    for _ in range(2):
        with VirtualBoard(ecg(30)) as board:
            with Device(board.port) as device:
                record(board, device)
            assert holter("pull", "--delete", "--port", board.port, "-o", tmp_path)[0] == 0
    assert len({read_recording(tmp_path / name).wearing for name in ("0001.hlt", "0001-2.hlt")}) == 2


def test_pull_leaves_what_an_interrupted_pull_saved_of_another_recording(recorded, holter, tmp_path):
    board, data = recorded
    other = simulate(synthetic.generate(10))
    (tmp_path / "0001.hlt.part").write_bytes(other)
    assert holter("pull", "--port", board.port, "-o", tmp_path)[0] == 0
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"0001.hlt.part": other, "0001-2.hlt": data}


@pytest.mark.parametrize(("command", "given", "file"), [("pull", "", "0001.hlt"), ("stream", "live.hlt", "live.hlt")])
def test_a_failed_write_names_the_users_file_and_the_cause(recorded, tmp_path, command, given, file):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    arguments = [*HOLTER, command, "--port", recorded[0].port, "-o", tmp_path / given]
    result = subprocess.run(arguments, capture_output=True, text=True, timeout=60, preexec_fn=limit_files)
    assert result.returncode == 1
    assert result.stderr.splitlines()[-1] == f"holter: {tmp_path / file} cannot be written: File too large"


def test_pull_deletes_only_when_asked_and_only_what_it_has_verified(recorded, holter, tmp_path, monkeypatch):
    board, data = recorded
    pieces = Device.pieces
    with monkeypatch.context() as patch:
        patch.setattr(Device, "pieces", lambda *arguments: (piece[::-1] for piece in pieces(*arguments)))
        assert "differs" in complaint(holter("pull", "--port", board.port, "-o", tmp_path, "--delete"))
    assert "no recording 7" in complaint(holter("erase", 1, 7, "--port", board.port))
    assert "--all" in complaint(holter("erase", "--port", board.port))
    assert "erased" not in holter("pull", "--port", board.port, "-o", tmp_path)[1]
    assert "erased" in holter("pull", "--port", board.port, "-o", tmp_path, "--delete")[1]
    assert (tmp_path / "0001.hlt").read_bytes() == data
    assert holter("pull", "--port", board.port, "-o", tmp_path)[1] == "the device has no recordings\n"


def test_pull_does_not_delete_what_it_finds_on_a_boards_own_drive(holter, tmp_path):
    """A Pyboard shows its card as a drive, where a recording would pass for its own copy."""
    (tmp_path / "holter.state").write_text("[1, null]")
    assert "a board's own" in complaint(holter("pull", "--delete", "-o", tmp_path / "recordings", "--port", "none"))


def test_pull_during_a_recording_is_extended_later(holter, tmp_path):
    with VirtualBoard(ecg(36000), speed=100) as board:
        with Device(board.port) as device:
            device.start("lossless")
            record_until(device, 100)
        assert "still running" in holter("pull", "--port", board.port, "-o", tmp_path, "--delete")[1]
        early = (tmp_path / "0001.hlt").read_bytes()
        assert "is running" in complaint(holter("erase", 1, "--port", board.port))
        assert "holter stop" in complaint(holter("flash", "--port", board.port))
        holter("stop", "--port", board.port)
        holter("pull", "--port", board.port, "-o", tmp_path)
    whole = read_recording(tmp_path / "0001.hlt")
    assert decode(early).duration >= 70
    assert (tmp_path / "0001.hlt").read_bytes().startswith(early)
    assert (whole.ending, whole.gaps, os.listdir(tmp_path)) == ("stopped", [], ["0001.hlt"])


def test_flash_keeps_recordings_settings_and_someones_own_main(recorded, holter, tmp_path):
    board, data = recorded
    (tmp_path / "main.py").write_text("import time\nwhile True:\n    time.sleep(1)\n")
    (tmp_path / "log.mpy").write_bytes(b"rotten")
    settings = holter("settings", "mains=60", "--port", board.port)[1]
    mpremote(board, "cp", tmp_path / "main.py", ":main.py", "+", "cp", tmp_path / "log.mpy", ":holter/log.mpy")
    assert "main.py of its own; add --force" in complaint(holter("flash", "--port", board.port))
    _, output, error = holter("flash", "--port", board.port, "--force")
    assert "now main.py.bak" in output, error
    assert mpremote(board, "cat", ":main.py.bak").startswith("import time")
    board.power_on()
    assert holter("settings", "--port", board.port)[1] == settings
    with Device(board.port) as device:
        assert device.read(1) == data


def test_an_interrupted_flash_can_be_run_again(holter):
    with VirtualBoard(ecg(5), blank=True, script=Script(cut_at=150)) as board:
        assert "no module named 'holter'); run 'holter flash'" in complaint(holter("info", "--port", board.port))
        copying = subprocess.Popen([*HOLTER, "flash", "--port", board.port], start_new_session=True)
        board.wait_for("power lost")
        os.killpg(copying.pid, signal.SIGKILL)
        copying.wait()
        board.power_on()
        assert "run 'holter flash'" in complaint(holter("info", "--port", board.port))
        assert holter("flash", "--port", board.port)[0] == 0
        assert holter("start", "--port", board.port)[0] == 0


PICO = "Raspberry Pi Pico with RP2040"


@pytest.mark.parametrize(
    ("said", "chosen", "expected"),
    [
        (
            ("micropython", (1, 22, 2), 4614, PICO),
            None,
            "1.23 or later from https://micropython.org/download/RPI_PICO/",
        ),
        (("circuitpython", (9, 1, 0), 0, PICO), None, "runs circuitpython 9.1.0"),
        (("micropython", (1, 23, 0), 774, "ESP32C3 module with ESP32C3"), None, "latest from .*ESP32_GENERIC_C3"),
        (("micropython", (2, 0, 0), 4 << 10 | 7, PICO), None, "format 7.0"),
        (("micropython", (1, 25, 0), 4870, "Feather with RP2040"), None, "give the nearest with --board"),
        (("micropython", (1, 25, 0), 4870, PICO), "esp32", "this is a pico"),
    ],
)
def test_flash_says_what_to_install(said, chosen, expected):
    with pytest.raises(HolterError, match=expected):
        install.identify(*said, chosen and boards.find_board(chosen))


def test_flash_compiles_for_what_the_board_says_it_is():
    riscv = install.identify(
        "micropython", (1, 28, 0), 1 << 16 | 11 << 10 | 774, "Raspberry Pi Pico2 with RP2350", None
    )
    assert (riscv[0].name, *riscv[1:]) == ("pico2", "1.28.0", "rv32imc")


def test_a_silent_port_has_no_micropython(holter):
    terminal = Terminal()
    line = complaint(holter("flash", "--port", terminal.name, "--board", "esp32"))
    terminal.close()
    assert "no MicroPython answers" in line and "download/ESP32_GENERIC/" in line


def test_trouble_with_the_port_is_one_line(holter, monkeypatch, tmp_path):
    def plugged_in(*found):
        listed = [serial.tools.list_ports_common.ListPortInfo(name, True) for name, _ in found]
        for port, (_, vendor) in zip(listed, found, strict=True):
            port.vid = vendor
        monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)

    plugged_in(("COM1", None))
    assert "no USB serial port" in complaint(holter("info"))
    assert "BOOTSEL" in complaint(holter("flash"))
    plugged_in(("COM1", None), ("COM3", 0x2E8A), ("COM4", 0x1199))
    assert ports.find_port() == "COM3"
    plugged_in(("COM3", 0x2E8A), ("COM4", 0x10C4))
    assert "several ports: COM3 (n/a), COM4 (n/a); choose one with --port" in complaint(holter("info"))
    assert "there is no port" in complaint(holter("info", "--port", tmp_path / "none"))
    assert "out of range" in complaint(holter("info", "--port", tmp_path / "none", "--baud", 1200))

    terminal = Terminal()
    with serial.Serial(terminal.name, exclusive=True):
        assert "is busy" in complaint(holter("info", "--port", terminal.name))
    terminal.close()

    def forbidden(_):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", forbidden)
    assert "no permission" in complaint(holter("info", "--port", tmp_path / "none"))


def test_closing_drops_rts_before_dtr():
    class Port:
        def __setattr__(self, name, value):
            changes.append((name, value))

        def close(self):
            changes.append("close")

    changes = []
    ports.close_port(Port())
    assert changes == [("rts", False), ("dtr", False), "close"]


def test_the_firmware_survives_rubbish_and_does_a_repeated_request_once(monkeypatch):
    with VirtualBoard(ecg(36000), speed=1) as board, Device(board.port) as device:
        wire = device._link
        start = wire.frame("start", {}, 0)
        rubbish = bytes(byte for byte in np.random.default_rng(0).bytes(5000) if byte not in b"\r\x03")
        wire.write(start + rubbish + b"\n" + start[:9] + b"\x03" + start[10:] + start + b"\x03" + start[1:])
        monkeypatch.setattr(wire, "frame", lambda *_, **__: start)
        assert wire.request("start") == 1
        monkeypatch.undo()
        for request, expected in (("dance",), "does not know 'dance'"), (("read", "x"), "TypeError"):
            with pytest.raises(HolterError, match=expected):
                wire.request(*request)
        monkeypatch.setattr(link, "VERSION", 2)
        with pytest.raises(HolterError, match="speaks protocol 1 and this program speaks 2; run 'holter flash'"):
            device.stop()
        monkeypatch.undo()
        assert device.status().running.number == 1
