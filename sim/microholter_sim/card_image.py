"""The file that stands for an SD card."""

import secrets
import struct
from pathlib import Path

from microholter_sim.errors import HolterError

SECTOR = 512
USUAL_BYTES = 1 << 30

_SIZE_STEP = 512 << 10  # a card states its size in these
_LARGEST_BYTES = 512 << 30
_CLUSTER_SECTORS = 8
_RESERVED_SECTORS, _SPARE_BOOT_SECTOR = 32, 6
_END_OF_CHAIN = 0x0FFFFFFF


def provide(path: Path) -> str:
    """Its absolute name. A missing file becomes an empty FAT32 volume, and one that is there is never formatted."""
    try:
        if not path.exists():
            _make(path)
        if not path.is_file():
            raise HolterError(f"{path} is not a file; give a card's image, or a new name for an empty one")
        with path.open("r+b") as file:
            size = file.seek(0, 2)
    except OSError as error:
        raise HolterError(f"{path}: {error.strerror}") from None
    if not _SIZE_STEP <= size <= _LARGEST_BYTES or size % SECTOR:
        raise HolterError(f"{path} is no card's image, which has 512 KiB to 512 GiB in sectors of {SECTOR} bytes")
    return str(path.resolve())


def _make(path: Path) -> None:
    """Sparse, and with no partition table, so that fsck.fat and mtools take it as it is."""
    sectors = USUAL_BYTES // SECTOR
    fat_sectors = sectors // _CLUSTER_SECTORS * 4 // SECTOR
    clusters = (sectors - _RESERVED_SECTORS - 2 * fat_sectors) // _CLUSTER_SECTORS
    boot = b"\xeb\x58\x90MSWIN4.1" + struct.pack(
        "<HBHBHHBHHHII", SECTOR, _CLUSTER_SECTORS, _RESERVED_SECTORS, 2, 0, 0, 0xF8, 0, 32, 64, 0, sectors
    )
    boot += struct.pack("<IHHIHH12xBxB", fat_sectors, 0, 0, 2, 1, _SPARE_BOOT_SECTOR, 0x80, 0x29)
    boot += secrets.token_bytes(4) + b"NO NAME    FAT32   "
    free_space = struct.pack("<4s480x4sII", b"RRaA", b"rrAa", clusters - 1, 2)
    opening = b"".join(sector.ljust(SECTOR - 2, b"\0") + b"\x55\xaa" for sector in (boot, free_space))
    fat = struct.pack("<III", 0x0FFFFFF8, _END_OF_CHAIN, _END_OF_CHAIN)  # the third is the root folder's
    places = {0: opening, _SPARE_BOOT_SECTOR: opening, _RESERVED_SECTORS: fat, _RESERVED_SECTORS + fat_sectors: fat}
    with path.open("xb") as file:
        file.truncate(USUAL_BYTES)
        for sector, data in places.items():
            file.seek(sector * SECTOR)
            file.write(data)
