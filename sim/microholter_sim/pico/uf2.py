"""Reads a user's own MicroPython image."""

from pathlib import Path

from microholter_sim.errors import HolterError
from microholter_sim.toolchain.uf2 import read_image, writes_in

FLASH_START = 0x10000000
FLASH_BYTES = 2 << 20

_ADVICE = "give a .uf2 file from https://micropython.org/download/RPI_PICO/"


def read_uf2(path: Path) -> bytes:
    """What the file puts in the flash, from its start."""
    writes = writes_in(path, read_image(path, FLASH_BYTES, _ADVICE), "RP2040")
    if not writes:
        raise HolterError(f"{path} is for another chip, and only the RP2040 is emulated; {_ADVICE}")
    flash = bytearray(b"\xff" * FLASH_BYTES)
    for address, payload in writes:
        if not 0 <= address - FLASH_START <= FLASH_BYTES - len(payload):
            raise HolterError(f"{path} writes to {address:#x}, outside a Pico's flash; {_ADVICE}")
        flash[address - FLASH_START : address - FLASH_START + len(payload)] = payload
    return bytes(flash)
