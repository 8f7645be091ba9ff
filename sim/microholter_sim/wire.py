"""The virtual board's cable: a pseudo-terminal, with a line that can be slow, noisy or pulled out."""

import os
import random
import time
from pathlib import Path

_BITS_A_BYTE = 10
_MOST_QUEUED = 65536


class Line:
    """One direction of the cable."""

    def __init__(self, seed: int) -> None:
        self.baud: int | None = None
        self.error_rate = 0.0
        """The share of bytes that are dropped or changed."""
        self.errors = 0
        self._random = random.Random(seed)
        self._queue = bytearray()
        self._free_at = 0.0

    @property
    def backed_up(self) -> bool:
        return len(self._queue) > _MOST_QUEUED

    @property
    def busy(self) -> bool:
        return bool(self._queue)

    def put(self, data: bytes) -> None:
        if not self._queue:
            self._free_at = max(self._free_at, time.monotonic())
        if not self.error_rate:
            self._queue += data
            return
        for byte in data:
            if self._random.random() >= self.error_rate:
                self._queue.append(byte)
                continue
            self.errors += 1
            if self._random.random() < 0.5:
                self._queue.append(byte ^ self._random.randrange(1, 256))

    def deliver(self, descriptor: int) -> None:
        """Writes what has had time to cross, as far as the other end takes it."""
        count = len(self._queue)
        if self.baud:
            count = min(count, int((time.monotonic() - self._free_at) * self.baud / _BITS_A_BYTE))
        if count <= 0:
            return
        try:
            count = os.write(descriptor, self._queue[:count])
        except (BlockingIOError, BrokenPipeError):
            return
        del self._queue[:count]
        if self.baud:
            self._free_at += count * _BITS_A_BYTE / self.baud

    def clear(self) -> None:
        self._queue.clear()


class Socket:
    """The host's end. Like a USB port it vanishes when unplugged; `link` names it whenever it is there."""

    def __init__(self, link: Path) -> None:
        import tty

        self._link = link
        # The far end is held open too, or the terminal would hang up each time a host closes it.
        self.descriptor, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(self.descriptor, False)
        link.symlink_to(os.ttyname(self._far_end))

    def close(self) -> None:
        self._link.unlink()
        os.close(self.descriptor)
        os.close(self._far_end)
