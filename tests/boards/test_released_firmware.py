"""Today's host with the first release's firmware, and today's firmware with that release's host and board files."""

import ast
import io
import os
import pickle
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from bench_top import assert_follows, ecg, record_until
from microholter.decoder import decode, read_recording
from microholter.device import Device
from microholter_sim.board import ARCHITECTURE, VirtualBoard
from microholter_sim.options import Options
from microholter_sim.toolchain import boards

RELEASE = "4218863"

# Every way of importing what the release had.
OWN_BOARD = """
import holter.rp2_watchdog
from holter import dma_sampler
from holter.buffers import words
from holter.timer_sampler import *
from holter.watchdogs import TimerWatchdog as Unused

NAME = "mine"
MACHINE = "My board with RP2040"
MACHINE_PATTERN = "^My board"
MICROPYTHON = "RPI_PICO"
ARCHITECTURE = "armv6m"
FILE_SYSTEM = "littlefs"
FLASH_KIB = 1408
PINS = {"adc_pin": 27, "lo_plus_pin": 16, "lo_minus_pin": 17, "button_pin": 15, "led_pin": "LED"}
ADC_PINS = "26 27"
DIGITAL_PINS = "15 16 17 LED"
ADC_MILLIVOLTS = 3300
WRITE_BYTES = 64
SPARE = words(2), TimerSampler

def sampler(pin, rate):
    return dma_sampler.DmaSampler(dma_sampler.RP2040, pin, rate)

def watchdog():
    return holter.rp2_watchdog.Rp2Watchdog(holter.rp2_watchdog.RP2040_WATCHDOG)
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """The released source, from this repository's history."""
    try:
        command = ["git", "archive", RELEASE, "firmware", "boards", "host", "sim"]
        archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and a clone that has the released commit {RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def released_files(release):
    """What the release's own tools put on a Pico."""
    program = (
        "import pickle, sys; from microholter import boards; "
        f"pickle.dump(boards.firmware_files(boards.find_board('pico'), {ARCHITECTURE!r}), sys.stdout.buffer)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(release / "host"), str(release / "sim")])}
    return pickle.loads(
        subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, check=True).stdout
    )


@pytest.fixture
def old_board(released_files, monkeypatch):
    monkeypatch.setattr("microholter_sim.board.firmware_files", lambda *_: dict(released_files))
    with VirtualBoard(ecg(36000), speed=30) as board:
        yield board


@pytest.fixture
def add_board(monkeypatch, tmp_path):
    """Makes a board file the only one in boards/."""
    (tmp_path / "boards").mkdir()
    monkeypatch.setattr(boards, "BOARDS", tmp_path / "boards")
    boards._boards.cache_clear()
    yield (tmp_path / "boards" / "mine.py").write_text
    boards._boards.cache_clear()


def record(port, seconds):
    with Device(port) as device:
        number = device.start()
        record_until(device, seconds)
        device.stop()
        return device.read(number)


def test_the_host_reads_streams_and_pulls_from_the_released_firmware(old_board, holter, tmp_path):
    port = ("--port", old_board.port)
    status, _, error = holter("stream", *port, "--seconds", 5, "-o", tmp_path / "live.hlt")
    assert status == 0, error
    assert read_recording(tmp_path / "live.hlt").duration >= 5
    assert holter("start", *port)[0] == 0
    with Device(old_board.port) as device:
        record_until(device, 60)
    assert holter("info", *port)[0] == holter("stop", *port)[0] == holter("pull", *port, "-o", tmp_path)[0] == 0
    recording = read_recording(tmp_path / "0001.hlt")
    assert (recording.version, recording.ending, recording.problems) == ((1, 0), "stopped", [])
    assert_follows(recording, ecg(36000))


def test_flashing_over_it_keeps_recordings_and_settings_and_leaves_no_stale_module(old_board, holter):
    assert holter("settings", "tolerance=35", "--port", old_board.port)[0] == 0
    old = record(old_board.port, 10)
    status, _, error = holter("flash", "--port", old_board.port)
    assert status == 0, error
    listing = [
        sys.executable,
        "-m",
        "mpremote",
        "connect",
        old_board.port,
        "eval",
        "__import__('os').listdir('holter')",
    ]
    names = ast.literal_eval(subprocess.run(listing, capture_output=True, text=True, check=True).stdout)
    assert {"main.py", *(f"holter/{name}" for name in names)} == boards.firmware_files(
        old_board.board, ARCHITECTURE
    ).keys()

    old_board.power_on()
    new = decode(record(old_board.port, 10))
    assert (new.version, new.error_bound) == ((3, 0), 35)
    with Device(old_board.port) as device:
        assert device.read(1) == old


def test_the_released_host_starts_stops_and_pulls(release, tmp_path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(release / "host"), str(release / "sim")])}
    with VirtualBoard(ecg(36000), speed=30) as board:
        for command in ["start"], ["stop"], ["pull", "--delete"]:
            arguments = [sys.executable, "-m", "microholter", *command, "--port", board.port]
            subprocess.run(arguments, env=environment, cwd=tmp_path, capture_output=True, check=True)
    recording = read_recording(tmp_path / "0001.hlt")
    assert (recording.version, recording.ending, recording.problems) == ((3, 0), "stopped", [])


def test_a_board_file_written_for_the_release_flashes_and_records(add_board, holter):
    add_board(OWN_BOARD)
    with VirtualBoard(ecg(36000), Options(board="mine"), speed=30, blank=True) as board:
        status, _, error = holter("flash", "--port", board.port)
        assert status == 0, error
        recording = decode(record(board.port, 20))
    assert len(recording.beats) > 20
    assert (recording.gaps, recording.problems) == ([], [])


@pytest.mark.parametrize("name", ["pico2", "esp32", "pyboard"])
def test_the_releases_own_board_files_record(release, add_board, name):
    add_board((release / "boards" / f"{name}.py").read_text(encoding="utf-8"))
    with VirtualBoard(ecg(36000), Options(board=name), speed=30) as board:
        assert_follows(recording := decode(record(board.port, 10)), ecg(36000))
    assert recording.duration >= 10
