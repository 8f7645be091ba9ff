"""Serial ports made of pseudo-terminals, and a cable that can be slow, noisy or pulled out."""

import os
import random
import select
import threading
import time
from pathlib import Path
from typing import Self

from microholter.device.ports import close_port, open_port

_BITS_A_BYTE = 10
_MOST_QUEUED = 65536


class Line:
    """Bytes on their way in one direction. `error_rate` is the share that are dropped or changed."""

    def __init__(self, baud: int | None = None, error_rate: float = 0, seed: int = 0) -> None:
        self.baud = baud
        self.error_rate = error_rate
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


class Terminal:
    """A port for a host to open by `name`. Its other side is `descriptor`."""

    def __init__(self) -> None:
        import tty

        # The host's side is held open too, or the terminal would hang up each time a host closes it.
        self.descriptor, self._host_side = os.openpty()
        tty.setraw(self._host_side)
        os.set_blocking(self.descriptor, False)
        self.name = os.ttyname(self._host_side)

    def close(self) -> None:
        os.close(self.descriptor)
        os.close(self._host_side)


class Cable:
    """Goes between a board's port, virtual or real, and a host, which opens `link` instead.

    As with USB, `link` vanishes while the cable is out.
    """

    def __init__(self, board_port: str, link: Path, baud: int | None = None, error_rate: float = 0) -> None:
        self.port = str(link)
        self.to_board, self.to_host = Line(baud, error_rate, 1), Line(baud, error_rate, 2)
        self._board = open_port(board_port)
        self._terminal: Terminal | None = None
        self._lock = threading.Lock()
        self._closed = False
        self.plug_in()
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def plug_in(self) -> None:
        with self._lock:
            self._terminal = Terminal()
            os.symlink(self._terminal.name, self.port)

    def unplug(self) -> None:
        with self._lock:
            if self._terminal:
                os.unlink(self.port)
                self._terminal.close()
            self._terminal = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._thread.join()
        self.unplug()
        close_port(self._board)

    def _relay(self) -> None:
        board = self._board.fileno()
        while not self._closed:
            terminal = self._terminal
            wait_for_input([board, terminal.descriptor] if terminal else [board], 5)
            with self._lock:
                self.to_host.put(read_waiting(board) or b"")
                if self._terminal:
                    self.to_board.put(read_waiting(self._terminal.descriptor) or b"")
                    self.to_board.deliver(board)
                    self.to_host.deliver(self._terminal.descriptor)
                else:
                    self.to_board.clear()
                    self.to_host.clear()


def wait_for_input(descriptors: list[int], milliseconds: int) -> None:
    poll = select.poll()
    for descriptor in descriptors:
        poll.register(descriptor, select.POLLIN)
    poll.poll(milliseconds)


def read_waiting(descriptor: int) -> bytes | None:
    """None if there is nothing yet, and empty at the end."""
    try:
        return os.read(descriptor, 65536)
    except BlockingIOError:
        return None
