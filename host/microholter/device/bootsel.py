"""A Pico that waits in BOOTSEL, as a drive: finding it, and giving it MicroPython."""

import errno
import os
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from serial.tools import list_ports

from microholter.device.ports import open_port
from microholter.device.releases import oldest_for, spelt
from microholter.errors import HolterError
from microholter_sim.toolchain.boards import Board, board_names, find_board
from microholter_sim.toolchain.uf2 import read_image, writes_in

_INFO = "INFO_UF2.TXT"
_CHIPS_BY_BOARD_ID = {"RPI-RP2": "RP2040", "RP2350": "RP2350"}
_CHIPS_BY_USB_ID = {("2e8a", "0003"): "RP2040", ("2e8a", "000f"): "RP2350"}
_USB_DEVICES = Path("/sys/bus/usb/devices")
_MOST_FLASH_BYTES = 16 << 20
_START_SECONDS = 30
# The drive goes as the last block arrives, which may be before the system has finished with it.
_VANISHED = (errno.EIO, errno.ENODEV, errno.ENXIO, errno.ENOENT, errno.EINVAL)


@dataclass(frozen=True)
class Waiting:
    chip: str
    drive: Path | None
    """None if the system has not mounted it."""

    def images(self, chosen: Board | None) -> str:
        """The boot ROM knows its chip, but not whether the board has a radio."""
        boards = [board for board in map(find_board, board_names()) if board.chip == self.chip]
        boards = [chosen] if chosen in boards and chosen else boards
        pages = " or ".join(f"{board.download_page} for a {board.name}" for board in boards)
        return f"the .uf2 file of MicroPython {spelt(oldest_for(boards[0]))} or later from {pages}"


def find_waiting() -> list[Waiting]:
    found = []
    for partition in psutil.disk_partitions():
        if re.search("fat|msdos", partition.fstype, re.IGNORECASE):
            with suppress(OSError), (Path(partition.mountpoint) / _INFO).open(errors="replace") as file:
                named = re.search(r"Board-ID: *(\S+)", file.read(1024))
                if named and named[1] in _CHIPS_BY_BOARD_ID:
                    found.append(Waiting(_CHIPS_BY_BOARD_ID[named[1]], Path(partition.mountpoint)))
    return found or _unmounted()


def copy_micropython(image: Path, chosen: Board | None, port: str | None) -> str:
    """Gives the port on which the board then appears."""
    found = find_waiting()
    if not found:
        raise HolterError("no Pico is waiting for a .uf2 file; hold its BOOTSEL button while you plug it in")
    if len(found) > 1:
        raise HolterError(f"{len(found)} boards are waiting in BOOTSEL; unplug all but one")
    (waiting,) = found
    if chosen and chosen.chip != waiting.chip:
        raise HolterError(f"the board in BOOTSEL is an {waiting.chip}, and a {chosen.name} is not; leave out --board")
    data = _checked(image, waiting, chosen)
    if waiting.drive is None:
        raise HolterError("a Pico is waiting in BOOTSEL, but its drive is not mounted; open it in your file manager")
    ports_before = _usb_ports()
    try:
        with (waiting.drive / "micropython.uf2").open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in _VANISHED:
            raise HolterError(f"cannot copy {image} to {waiting.drive}: {error.strerror}") from error
    return _await_port(port, ports_before)


def _checked(image: Path, waiting: Waiting, chosen: Board | None) -> bytes:
    """The boot ROM ignores a wrong file without a word, and runs a right one whatever it does to the recordings."""
    advice = f"fetch {waiting.images(chosen)}"
    data = read_image(image, _MOST_FLASH_BYTES, advice)
    writes = writes_in(image, data, waiting.chip)
    if not writes:
        raise HolterError(f"{image} is not for the {waiting.chip} that is waiting; {advice}")
    if b"MicroPython" not in b"".join(payload for _, payload in writes):
        raise HolterError(f"{image} is not MicroPython; {advice}")
    return data


def _unmounted() -> list[Waiting]:
    """Linux lists the device even where nothing mounts drives by itself."""
    found = []
    for vendor in _USB_DEVICES.glob("*/idVendor"):
        with suppress(OSError, KeyError):
            usb_id = vendor.read_text().strip(), vendor.with_name("idProduct").read_text().strip()
            found.append(Waiting(_CHIPS_BY_USB_ID[usb_id], None))
    return found


def _usb_ports() -> set[str]:
    return {port.device for port in list_ports.comports() if port.vid is not None}


def _await_port(port: str | None, ports_before: set[str]) -> str:
    deadline, cause = time.monotonic() + _START_SECONDS, "no new port has appeared"
    while time.monotonic() < deadline:
        for name in [port] if port else sorted(_usb_ports() - ports_before):
            try:
                open_port(name).close()  # a new port's permissions come a moment after its name
                return name
            except HolterError as error:
                cause = str(error)
        time.sleep(0.2)
    raise HolterError(f"MicroPython is copied, but {cause}; then run 'holter flash' without --uf2")
