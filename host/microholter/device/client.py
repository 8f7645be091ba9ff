"""A recorder, as the host sees it."""

import calendar
import time
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from microholter.device.link import (
    PATIENCE,
    AtReplError,
    GarbledError,
    Link,
    RefusedError,
    SilenceError,
    UnpluggedError,
)
from microholter.device.network import new_key
from microholter.device.ports import DEFAULT_BAUD, find_port
from microholter.device.status import Status, read_status
from microholter.device.stream import Reassembly
from microholter.device.transfer import Stored as Stored
from microholter.device.transfer import pull
from microholter.errors import HolterError
from microholter_sim.options import Options
from microholter_sim.toolchain.boards import board_names, find_board

Setting = int | bool | str | None

_HELLO_SECONDS = 4.0
_REPLUG_SECONDS = 12.0
_SHORTEST_READ, _LONGEST_READ = 48, 768
_END_BYTES = 128
_POLL_SECONDS = 0.1
_START_FIRMWARE = b"\x03from holter import app; app.run(False)\r"
# What is typed, and what the board then prints. A soft reset at the raw REPL does not run main.py, and so no autostart.
_SOFT_RESET = (b"\r\x03", b">>> "), (b"\x01", b"raw REPL"), (b"\x04", b"raw REPL"), (b"\x02", b">>> ")


class NoFirmwareError(HolterError):
    def __init__(self, port: str, exception: str) -> None:
        self.exception = exception
        remedy = (
            f" ({exception}); run 'holter flash'" if exception else "; run 'holter flash', or check --port and --baud"
        )
        super().__init__(f"no microholter firmware answers on {port}{remedy}")


class Device:
    """A board that runs the firmware. Connecting gives it the time, and never resets it or stops a recording.

    `port` is a serial port, HOST:PORT or `wifi`; without it, the only USB serial port is taken. Every expected failure
    is a HolterError.
    """

    def __init__(self, port: str | None = None, baud: int = DEFAULT_BAUD) -> None:
        self._chosen_port = port
        self._baud = baud
        self._is_cluttered = False
        greeting = self._connect()
        self.board: str = greeting["board"]
        self.firmware: str = greeting["firmware"]
        self.id: str = greeting["id"]

    @property
    def port(self) -> str:
        return self._link.port

    @property
    def link(self) -> Link:
        return self._link

    def status(self) -> Status:
        return read_status(self._ask("status"))

    def settings(self) -> dict[str, Setting]:
        return self.configure({})

    def configure(self, changes: dict[str, Setting], *, reset: bool = False) -> dict[str, Setting]:
        """Changes all of these settings or none, and gives the result. With `reset` the others become the defaults."""
        values = dict(sorted(self._ask("settings", changes, reset).items()))
        if changes.get("wifi") and not self._link.is_on_network:
            self.wifi_key()
        return values

    def wifi_key(self) -> str:
        """Wakes the radio and gives its key, which lasts until the setting `wifi` is turned off. It needs USB."""
        if not self.settings().get("wifi"):
            raise HolterError("wifi is off; run 'holter settings wifi=true'")
        return str(self._ask("key", new_key()))

    def start(self, mode: str | None = None, tolerance: int | None = None, hours: float | None = None) -> int:
        """Starts a recording and gives its number. The arguments hold for this recording only."""
        Options(hours=hours)  # checks them
        seconds = max(1, round(hours * 3600)) if hours else 0
        self._tidy()
        return int(self._link.request("start", _changes(mode, tolerance), seconds))

    def stop(self) -> int | None:
        """Closes the running recording and gives its number, or None if there was none."""
        return int(self._link.request("stop")) or None

    def recordings(self, numbers: Collection[int] | None = None) -> list[Stored]:
        """All of them, or those named, oldest first. A running one is as long as what has been flushed."""
        found: list[Stored] = []
        while page := self._ask("list", found[-1].number if found else 0):
            found += [Stored(*entry) for entry in page]
        if absent := set(numbers or ()) - {stored.number for stored in found}:
            raise HolterError(f"there is no recording {min(absent)}; 'holter info' lists them")
        return [stored for stored in found if numbers is None or stored.number in numbers]

    def flush(self) -> None:
        """Makes every finished block of the running recording readable."""
        self._ask("flush")

    def read(self, number: int, start: int = 0, stop: int | None = None) -> bytes:
        """A recording's bytes, or some of them."""
        return b"".join(self.pieces(number, start, stop))

    def pieces(self, number: int, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        """As `read`, a piece at a time. The pieces shrink on a noisy line."""
        count = _LONGEST_READ
        while stop is None or start < stop:
            wanted = count if stop is None else min(count, stop - start)
            try:
                piece = self._ask("read", number, start, wanted, most_damaged=1 if count > _SHORTEST_READ else 0)
            except GarbledError:
                count = max(count * 2 // 3, _SHORTEST_READ)
                continue
            if not piece:
                return
            yield piece
            start += len(piece)
            count = min(count + _SHORTEST_READ // 2, _LONGEST_READ)

    def holds(self, number: int, start: int, data: bytes) -> bool:
        """Whether the recording has these bytes, CHECKSUM_BYTES at most, at `start`."""
        if self._ask("checksum", number, start, len(data)) != zlib.crc32(data):
            return False
        # A block ends in its own CRC, so the CRC of whole blocks tells damage, but not one recording from another.
        ends = {0, max(0, len(data) - _END_BYTES)}
        stretches = ((start + at, data[at : at + _END_BYTES]) for at in ends)
        return all(self.read(number, at, at + len(stretch)) == stretch for at, stretch in stretches)

    def pull(self, number: int, folder: str | Path, on_progress: Callable[[int], None] = lambda _: None) -> Path:
        """Copies a recording into a folder, verifies it and gives its path. See `transfer.pull`."""
        self.flush()
        return pull(self, self.recordings([number])[0], Path(folder), on_progress).path

    def erase(self, number: int) -> None:
        self._link.request("erase", number)

    def stream(
        self,
        until: Callable[[], bool] = lambda: False,
        *,
        exact: bool = True,
        mode: str | None = None,
        tolerance: int | None = None,
    ) -> Iterator[bytes]:
        """The header, then runs of whole blocks as they are made; joined, they are a .hlt file.

        It follows the running recording, in that one's mode, and ends with it or when `until()` is true. If there is
        none the device samples for as long as it is watched, and stores nothing. That stream is lossless, unless
        `mode` or `tolerance` is given; without `exact`, and on firmware 0.1, it has the device's settings.
        """
        if exact and mode is None:
            mode = "lossless" if tolerance is None else "aztec"
        header = self._watch(_changes(mode, tolerance))
        more, reassembly = True, Reassembly()
        try:
            yield header
            while more:
                answer = self._link.request("blocks", until())
                more = answer[:1] == b"\x01"
                if data := reassembly.whole_blocks(answer[1:]):
                    yield data
                elif more and not answer[1:]:
                    time.sleep(_POLL_SECONDS)
            if data := reassembly.ending():
                yield data
        except GeneratorExit:
            if more:
                with suppress(HolterError):
                    self._link.request("blocks", True, patience=1)
            raise

    def reconnect(self) -> bool:
        """Closes the port, and says whether the same board is back on it in time."""
        self._link.close()
        deadline = time.monotonic() + _REPLUG_SECONDS
        while time.monotonic() < deadline:
            time.sleep(0.25)
            try:
                same = self._connect()["id"] == self.id
            except HolterError:
                continue
            if not same:
                self._link.close()
                raise HolterError(f"another board has taken the place of the one on {self.port}; start again")
            return True
        return False

    def make_room(self) -> None:
        """Call it before the board loads code that its recordings do not use.

        A Pyboard's heap holds one mode at a time, and MicroPython unloads nothing. So if it is idle, its firmware is
        started afresh now, and again before it records.
        """
        self._is_cluttered = self.board in board_names() and find_board(self.board).is_cramped
        self._restart_if_cluttered()

    def close(self) -> None:
        try:
            with suppress(HolterError):
                self._tidy()
        finally:
            self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _tidy(self) -> None:
        self._restart_if_cluttered()
        self._is_cluttered = False

    def _restart_if_cluttered(self) -> None:
        if not self._is_cluttered or self._link.request("status", patience=_HELLO_SECONDS)["running"]:
            return
        for typed, printed in _SOFT_RESET:
            self._link.write(typed)
            self._link.await_text(printed, seconds=_HELLO_SECONDS)
        self._link.write(_START_FIRMWARE)
        greet(self._link, PATIENCE)

    def _watch(self, changes: dict[str, Setting]) -> bytes:
        if changes:
            self.make_room()
        try:
            return bytes(self._link.request("watch", *([changes] if changes else [])))
        except RefusedError:
            # Firmware 0.1 takes no changes. Only a mode that nobody asked for may be passed over.
            if changes != {"mode": "lossless"}:
                raise
        return bytes(self._link.request("watch"))

    def _connect(self) -> dict[str, str]:
        self._link = link = Link(self._chosen_port or find_port(), self._baud)
        try:
            try:
                return greet(link, _HELLO_SECONDS)
            except AtReplError:
                # mpremote and Thonny leave the board at its prompt.
                link.write(_START_FIRMWARE)
                return greet(link, PATIENCE)
        except (AtReplError, SilenceError) as error:
            link.close()
            if link.is_on_network:
                raise
            raise NoFirmwareError(link.port, link.exception) from error
        except BaseException:
            link.close()
            raise

    def _ask(self, name: str, *arguments: object, most_damaged: int = 0) -> Any:
        """For requests that can be repeated: these wait for a pulled cable to come back."""
        try:
            return self._link.request(name, *arguments, patience=_REPLUG_SECONDS, most_damaged=most_damaged)
        except UnpluggedError:
            if not self.reconnect():
                raise
        return self._ask(name, *arguments, most_damaged=most_damaged)


def _changes(mode: str | None, tolerance: int | None) -> dict[str, Setting]:
    Options(mode or "aztec", tolerance)  # checks them
    return {name: value for name, value in (("mode", mode), ("tolerance", tolerance)) if value is not None}


def greet(link: Link, patience: float) -> dict[str, str]:
    answer: dict[str, str] = link.request("hello", calendar.timegm(time.localtime()), patience=patience)
    return answer
