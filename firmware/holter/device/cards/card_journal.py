"""The block device under a card's FAT, which makes a change to the FAT and the folders all or nothing.

The sectors of a change are held back, saved to the board's flash, and only then written to the card. If the power or
the card goes between two of them, the next mount writes the rest.
"""

import os
import struct
from binascii import crc32

from micropython import const

from holter.device.cards.sd_card import SECTOR, SdCard

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FILE = "holter.journal"
_ENTRY = "<II512s"  # a sector's number, the CRC of what it held, and what it is to hold
_ENTRY_BYTES = const(8 + SECTOR)
_MOST_HELD = const(14)  # which fill two blocks of flash
_ENOSPC = const(28)
_IOCTL_COUNT = const(4)
_IOCTL_SIZE = const(5)


class Journal:
    """`may_save` says whether the flash can be written now. If not, a change is made in FatFs's own safe order."""

    def __init__(self, card: SdCard, may_save: Callable[[], bool]) -> None:
        self._card, self._may_save, self.rest = card, may_save, card.rest
        self._held: list[tuple[int, bytes]] | None = None
        self._is_adding = self._is_closing = self.found_no_room = False

    def change(self, is_adding: bool) -> "Journal":
        """For `with`. While FatFs `is_adding`, zeros are for clusters that are still free, and go ahead of the rest."""
        self._held, self._is_adding = [], is_adding
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: Any, _traceback: object) -> None:
        held, self._held = self._held, None
        if kind:
            self._card.is_lost = True  # FatFs no longer knows what is on it
            self.found_no_room = error.args == (_ENOSPC,)
        elif held:
            self._commit(held)

    def close(self, file: Any) -> None:
        """Writes nothing, since FatFs would only note the time. That works with the card gone, too."""
        self._held, self._is_closing = [], True
        try:
            file.close()
        except OSError:
            pass
        self._held, self._is_closing = None, False

    def readblocks(self, sector: int, data: bytearray) -> None:
        if not (self._is_closing and self._card.is_lost):
            self._card.read(sector, data)
        if self._held:
            self._overlay(self._held, sector, data)

    def writeblocks(self, sector: int, data: bytearray) -> None:
        if self._held is None or (self._is_adding and data == bytes(len(data))):
            self._card.write(sector, data)
            return
        self._held.append((sector, bytes(data)))  # FatFs writes its own sectors one at a time
        if len(self._held) == _MOST_HELD:
            self._commit(self._held)

    def ioctl(self, request: int, _argument: int) -> int:
        return self._card.sectors if request == _IOCTL_COUNT else SECTOR if request == _IOCTL_SIZE else 0

    def _overlay(self, held: list[tuple[int, bytes]], sector: int, data: bytearray) -> None:
        for number, contents in held:
            if number == sector:
                data[:SECTOR] = contents

    def _commit(self, held: list[tuple[int, bytes]]) -> None:
        is_saved = self._may_save()
        if is_saved:
            entries = b"".join(struct.pack(_ENTRY, sector, self._crc_of(sector), data) for sector, data in held)
            try:
                with open(_FILE, "wb") as file:
                    file.write(entries)
            except OSError:
                is_saved = False  # a full flash must not stop a recording on the card
        while held:
            self._card.write(*held.pop(0))
        if is_saved:
            os.remove(_FILE)

    def finish(self) -> None:
        """Writes the rest of a change if the card is just as a cut left it: it may be another, or changed since."""
        try:
            with open(_FILE, "rb") as file:
                saved = file.read()
        except OSError:
            return
        writes = [struct.unpack_from(_ENTRY, saved, at) for at in range(0, len(saved) - SECTOR, _ENTRY_BYTES)]
        expected = {sector: crc for sector, crc, _ in writes}
        found = {sector: self._crc_of(sector) for sector in expected if sector < self._card.sectors}
        is_cut = False
        for sector, _, data in writes if len(found) == len(expected) > 1 and found != expected else ():
            found_crc, expected[sector] = found[sector], crc32(data)
            found[sector] = expected[sector]  # the sector that was being written may hold anything
            is_cut = is_cut or found == expected
            if is_cut:
                try:
                    self._card.write(sector, data)
                except OSError:
                    os.remove(_FILE)  # so that a card which has worn out can still be read
                    raise
            found[sector] = found_crc
        os.remove(_FILE)

    def _crc_of(self, sector: int) -> int:
        data = bytearray(SECTOR)
        self._card.read(sector, data)
        return crc32(data)  # type: ignore[no-any-return]
