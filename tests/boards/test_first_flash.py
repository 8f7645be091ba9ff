"""`holter flash` for a Pico in BOOTSEL, a Pico 2 with an early MicroPython, and an ESP32 without executable memory."""

import struct
from types import SimpleNamespace

import pytest

import faults
from bench_top import assert_follows, ecg, record
from microholter.device import Device, bootsel
from microholter.errors import HolterError
from microholter_sim.board import VirtualBoard
from microholter_sim.options import Options

RP2040, RP2350 = 0xE48BFF56, 0xE48BFF59


def image(family, content=b"MicroPython v1.28"):
    heads = [
        struct.pack("<8I", 0x0A324655, 0x9E5D5157, 0x2000, 0x10000000 + 256 * n, 256, n, 2, family) for n in (0, 1)
    ]
    return b"".join(head + content.ljust(476, b"\0") + struct.pack("<I", 0x0AB16F30) for head in heads)


@pytest.fixture
def drive(tmp_path, monkeypatch):
    folder = tmp_path / "RPI-RP2"
    folder.mkdir()
    (folder / "INFO_UF2.TXT").write_text("UF2 Bootloader v3.0\nModel: Raspberry Pi RP2\nBoard-ID: RPI-RP2\n")
    partitions = [SimpleNamespace(mountpoint=str(path), fstype="vfat") for path in (tmp_path, folder)]
    monkeypatch.setattr(bootsel.psutil, "disk_partitions", lambda: partitions)
    monkeypatch.setattr(bootsel, "_USB_DEVICES", tmp_path / "usb")
    return folder


def test_a_waiting_pico_is_noticed_and_its_image_named(drive, holter, tmp_path):
    status, _, told = holter("flash")
    assert status == 1 and "waiting in BOOTSEL" in told and "/RPI_PICO/ for a pico or" in told and "--uf2" in told
    (drive / "INFO_UF2.TXT").write_text("Board-ID: RP2350\n")
    assert (
        "1.26 or later from https://micropython.org/download/RPI_PICO2_W/ for"
        in holter("flash", "--board", "pico2-w")[2]
    )

    (drive / "INFO_UF2.TXT").unlink()
    (tmp_path / "good.uf2").write_bytes(image(RP2040))
    assert "no Pico is waiting" in holter("flash", "--uf2", tmp_path / "good.uf2")[2]
    (tmp_path / "usb/1-2").mkdir(parents=True)
    (tmp_path / "usb/1-2/idVendor").write_text("2e8a\n")
    (tmp_path / "usb/1-2/idProduct").write_text("0003\n")
    assert "its drive is not mounted" in holter("flash", "--uf2", tmp_path / "good.uf2")[2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<html>", "not a UF2 image"),
        (image(RP2040)[:512], "cut short"),
        (image(RP2350), "not for the RP2040"),
        (image(RP2040, b"erase all"), "not MicroPython"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_image_is_not_copied(drive, holter, tmp_path, content, cause):
    (tmp_path / "wrong.uf2").write_bytes(content)
    assert cause in holter("flash", "--uf2", tmp_path / "wrong.uf2")[2]
    assert len(list(drive.iterdir())) == 1


def test_the_image_is_copied_and_the_firmware_follows_on_the_new_port(drive, holter, tmp_path, monkeypatch):
    (drive / "INFO_UF2.TXT").write_text("Board-ID: RP2350\n")
    (tmp_path / "good.uf2").write_bytes(image(RP2350))
    with VirtualBoard(ecg(5), Options(board="pico2"), boot=faults.boot_with(faults.OLD_MICROPYTHON)) as board:
        ports = {"another device"}
        monkeypatch.setattr(bootsel, "_usb_ports", lambda: ports | {board.port for _ in drive.glob("*.uf2")})
        status, shown, told = holter("flash", "--uf2", tmp_path / "good.uf2")
    assert status == 0 and shown.startswith("pico2, MicroPython 1.25.0")
    assert (drive / "micropython.uf2").read_bytes() == image(RP2350)
    assert "never sleeps" in told and "1.26 or later" in told


def test_an_esp32_without_executable_memory_is_told_so_and_gets_bytecode(holter):
    boot = faults.boot_with(faults.little_code_memory(0))
    with VirtualBoard(ecg(20), Options(board="esp32"), boot=boot) as board:
        status, shown, told = holter("flash", "--port", board.port)
        assert status == 0 and "lacks executable memory" in told and "(bytecode)" in shown
        assert holter("selftest", "--port", board.port, "--only", "kernels")[0] == 0
        with Device(board.port) as device:
            assert_follows(record(board, device), ecg(20))


def test_a_mode_that_finds_no_executable_memory_names_that_and_slow_bytecode_is_refused(holter):
    used_up = "from holter import app\nleft[0] = 0\n"
    boot = faults.boot_with(faults.little_code_memory(10**6), used_up, faults.slow_processor(3500))
    with VirtualBoard(ecg(20), Options(board="esp32"), boot=boot) as board:
        with Device(board.port) as device, pytest.raises(HolterError, match=r"no executable memory.*--bytecode"):
            device.start("events")
        status, _, told = holter("flash", "--port", board.port, "--bytecode")
    assert status == 1 and "bytecode does not keep up at 250 Hz" in told
