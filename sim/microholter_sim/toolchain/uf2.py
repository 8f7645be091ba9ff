"""Reads a UF2 file, the form in which a Pico takes MicroPython."""

import struct
from pathlib import Path

from microholter_sim.errors import HolterError

# An RP2350 has a family for its Arm cores and one for its RISC-V cores.
FAMILIES = {"RP2040": (0xE48BFF56,), "RP2350": (0xE48BFF59, 0xE48BFF5A)}

_BLOCK = struct.Struct("<8I476sI")
_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
_NOT_FOR_FLASH, _HAS_FAMILY = 0x1, 0x2000


def read_image(path: Path, flash_bytes: int, advice: str) -> bytes:
    """The file's bytes, if it looks like a whole UF2 file for a flash of that size."""
    try:
        with path.open("rb") as file:
            data = file.read(2 * flash_bytes + 1)
    except OSError as error:
        raise HolterError(f"cannot read {path}: {error.strerror}") from error
    if not data.startswith(b"UF2\n"):
        raise HolterError(f"{path} is not a UF2 image; {advice}")
    if len(data) > 2 * flash_bytes:
        raise HolterError(f"{path} is larger than a Pico's flash; {advice}")
    if len(data) % _BLOCK.size:
        raise HolterError(f"{path} is cut short; download it again")
    return data


def writes_in(path: Path, data: bytes, chip: str) -> list[tuple[int, bytes]]:
    """Each address and what goes there. A file for another chip has none."""
    writes, numbers, expected = [], set(), 0
    for first, second, flags, address, size, number, total, family, payload, last in _BLOCK.iter_unpack(data):
        if (first, second, last) != _MAGIC or size > len(payload):
            raise HolterError(f"{path} is damaged; download it again")
        if flags & _HAS_FAMILY and family not in FAMILIES[chip]:
            continue
        numbers.add(number)
        expected = total
        if not flags & _NOT_FOR_FLASH:
            writes.append((address, payload[:size]))
    if len(numbers) < expected:
        raise HolterError(f"{path} is cut short; download it again")
    return writes
