"""A recording's file on a card, written so that a loss of power can harm nothing that is already there.

Space is claimed ahead, as zeros, so blocks go to the card without a change to its FAT or its folders. Each write is
padded to a whole number of sectors, so no sector of blocks is written twice.
"""

import micropython
from micropython import const

from holter import layout
from holter.codec.framing import append_crc, describe
from holter.device.cards.sd_card import EIO, SECTOR

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from holter.device.cards.card_journal import Journal

CLAIM = const(65536)

_AHEAD = const(2 * layout.MAX_BLOCK)  # is kept claimed, so that a block need not wait for a claim
_ZEROS = const(4096)
_LEAST_BLOCK = const(layout.PREFIX + layout.CRC_SIZE)


@micropython.viper
def _put(source: ptr8, target: ptr8, at: int, count: int) -> int:
    for index in range(count):
        target[at + index] = source[index]
    return at + count


class Backlog:
    """Keeps blocks in memory, in place of a log."""

    def __init__(self) -> None:
        self.waiting = self.size = 0
        self._blocks = bytearray(layout.MAX_BLOCK + 2 * SECTOR)

    def append(self, block: bytes | bytearray, length: int) -> None:
        if self.waiting + length > len(self._blocks):
            self._blocks.extend(bytes(layout.MAX_BLOCK + length))
        self.waiting = _put(block, self._blocks, self.waiting, length)  # type: ignore[arg-type]
        self.size += length

    def take(self) -> list[bytearray]:
        """The blocks that are not stored."""
        found, at = [], 0
        while at < self.waiting:
            size = self._blocks[at + 2] | self._blocks[at + 3] << 8
            found.append(self._blocks[at : at + size])
            at += size
        self.waiting = 0
        return found


class CardLog(Backlog):
    """Goes on at `size` in an existing file, or with None makes a new one. Only the constructor raises OSError.

    The card is written between frames, and never from inside the recorder.
    """

    def __init__(self, path: str, size: int | None, room: int, journal: "Journal") -> None:
        Backlog.__init__(self)
        self.room = room
        self.size = self.flushed = size or 0
        self.error = self._claimed = 0
        self._journal = journal
        self._padding = bytearray(SECTOR + _LEAST_BLOCK)
        self._file: Any = None
        try:
            if size is None:
                with journal.change(True):
                    self._file = open(path, "xb")
                    self._extend()
            else:
                self._file = open(path, "r+b")
                self._claimed = self._file.seek(0, 2)
            self._file.seek(self.flushed)
        except OSError:
            self.close()
            raise

    def flush(self) -> None:
        if self.waiting and not self.error:
            try:
                self._write()
            except OSError:
                self.error = EIO

    service = flush

    def close(self) -> None:
        self.flush()
        if self._file:
            self._journal.close(self._file)

    def _write(self) -> None:
        self._pad()
        if self.size > self._claimed:
            self._claim_to(self.size)
        self._file.write(self._blocks, self.waiting)
        self.flushed, self.waiting = self.size, 0
        if self.size + _AHEAD > self._claimed:
            self._claim_to(self.size + _AHEAD)
        self._journal.rest()

    def _pad(self) -> None:
        size = (-self.waiting - _LEAST_BLOCK) % SECTOR + _LEAST_BLOCK
        padding = self._padding
        describe(padding, layout.PADDING, 0, 0)
        padding[2], padding[3] = size & 255, size >> 8
        self.append(padding, append_crc(padding, size - layout.CRC_SIZE))

    def _claim_to(self, end: int) -> None:
        while self._claimed < end:
            with self._journal.change(True):
                self._extend()
        self._file.seek(self.flushed)

    def _extend(self) -> None:
        zeros = bytes(_ZEROS)
        self._file.seek(self._claimed)
        for _ in range(CLAIM // _ZEROS):
            self._file.write(zeros)
        self._file.flush()
        self._claimed += CLAIM


def written_size(path: str) -> int:
    """Where the claimed zeros begin. FatFs seeks backwards slowly, so this reads forwards, in long steps and short."""
    with open(path, "rb") as file:
        size: int = file.seek(0, 2)
        if size % CLAIM:
            return size  # a computer has put it there
        at = max(0, size - 2 * CLAIM)
        for step in _AHEAD, SECTOR:
            while at + step <= size:
                file.seek(at + step - SECTOR)
                if file.read(SECTOR) == bytes(SECTOR):
                    break
                at += step
    return at
