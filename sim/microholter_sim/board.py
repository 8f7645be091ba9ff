"""A virtual board: the real firmware in MicroPython's Unix port, on emulated hardware, behind a serial port."""

import json
import math
import os
import platform
import queue
import secrets
import subprocess
import tempfile
import threading
from pathlib import Path
from typing import Any, Self

from microholter_sim import card_image, radio, unix
from microholter_sim.codes import Digitized
from microholter_sim.errors import HolterError
from microholter_sim.options import Options
from microholter_sim.script import Event, Script
from microholter_sim.shim import GUEST
from microholter_sim.toolchain.boards import Board, find_board, firmware_files
from microholter_sim.wire import Line, Terminal, read_waiting, wait_for_input

__all__ = ["ARCHITECTURE", "TYPICAL_ERASE_MS", "Event", "Script", "VirtualBoard", "device_settings"]

ARCHITECTURE = "x64"
TYPICAL_ERASE_MS = 45

_CARD_BYTES = 32 << 20
_HEAP_BYTES = 768 << 10
_RAW_BANNER = b"raw REPL; CTRL-B to exit"
_FRIENDLY_BANNER = b'Type "help()"'


def device_settings(board: Board, digitized: Digitized, options: Options, synthetic: bool) -> dict[str, Any]:
    """The settings that match the virtual front end. The usual mode is left unsaid, so that a card has its own."""
    mode = {} if options.mode == Options.mode else {"mode": options.mode}
    return mode | {
        "rate": digitized.rate,
        "gain": round(digitized.counts_per_mv * board.adc_millivolts / 4096),
        "baseline": digitized.baseline,
        "tolerance": options.tolerance,
        "hours": options.hours and math.ceil(options.hours),
        "synthetic": synthetic,
    }


class VirtualBoard:
    """`speed` is a multiple of real time, or None for the most there is. A `blank` board has MicroPython only.

    `settings` go on top of those that match the input. `boot` is a boot.py, which may alter the hardware's models.
    `card` is the image of a card on its SPI, and `sd_card` gives it one that is mounted at /sd.
    """

    def __init__(
        self,
        digitized: Digitized,
        options: Options | None = None,
        *,
        speed: float | None = None,
        synthetic: bool = False,
        blank: bool = False,
        sd_card: bool = False,
        erase_ms: int = TYPICAL_ERASE_MS,
        script: Script | None = None,
        settings: dict[str, Any] | None = None,
        boot: str = "",
        card: Path | None = None,
    ) -> None:
        if os.name != "posix" or platform.machine().lower() not in ("x86_64", "amd64"):
            raise HolterError("the virtual board needs pseudo-terminals and an x86-64 processor, as Linux and WSL have")
        if obstacle := unix.obstacle():
            raise HolterError(f"the virtual board cannot start: {obstacle}")
        options = options or Options()
        self.board = find_board(options.board or "pico")
        if card and self.board.file_system == "fat":
            raise HolterError(f"a {self.board.name} has a card of its own; leave out --card")
        self._command = unix.command()
        files = {} if blank else firmware_files(self.board, ARCHITECTURE)
        if not blank:
            stored = self.settings_for(digitized, options, synthetic) | (settings or {})
            files["holter.json"] = json.dumps(stored).encode()
            files |= radio.key_files() if stored.get("wifi") else {}
        if boot:
            files["boot.py"] = boot.encode()
        image = card and card_image.provide(card)

        self._folder = tempfile.TemporaryDirectory(prefix="microholter-")
        self._server_port = radio.LoopbackPort() if self.board.has_radio else None
        self.address = self._server_port.address if self._server_port else None
        """HOST:PORT of its radio, which listens on loopback only."""
        self._setup: dict[str, Any] = {
            "server_port": self._server_port and self._server_port.number,
            "machine": self.board.machine,
            "id": secrets.token_hex(4),
            "file_system": self.board.file_system,
            "program_bytes": 256 if "RP2" in self.board.machine else 32,
            "flash": self._write("flash", b"\xff" * (self.board.flash_kib * 1024)),
            # A board whose own file system is FAT starts from its card, as a Pyboard does.
            "card": self._write("card", b"", _CARD_BYTES) if sd_card or self.board.file_system == "fat" else None,
            "card_image": image,
            "input": self._write("input", digitized.codes.astype("<i2").tobytes()),
            "install": {name: self._write(f"file{index}", data) for index, (name, data) in enumerate(files.items())},
            "rate": digitized.rate,
            "millivolts": self.board.adc_millivolts,
            "speed": 0 if speed is None else max(1, round(speed * 1000)),
            "erase_us": erase_ms * 1000,
        }
        self._terminal = Terminal()
        self.port = self._terminal.name
        self._to_board, self._to_host = Line(), Line()
        self.history: list[Event] = []

        self._events: queue.Queue[Event | None] = queue.Queue()
        self._lock = threading.RLock()
        self._process: subprocess.Popen[bytes] | None = None
        self._failure = b""
        self._closed = False
        self._wake_reader, self._wake_writer = os.pipe()
        os.set_blocking(self._wake_reader, False)
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()
        try:
            self.power_on(script)
        except BaseException:
            self.close()
            raise

    def settings_for(self, digitized: Digitized, options: Options, synthetic: bool) -> dict[str, Any]:
        return device_settings(self.board, digitized, options, synthetic)

    def power_on(self, script: Script | None = None) -> None:
        """Cuts the power if it is on, and boots."""
        with self._lock:
            self._kill()
            self._events = queue.Queue()
            self._boot(script or Script())
        self.wait_for("booted")

    def wait_for(self, *names: str, timeout: float | None = 120) -> Event:
        """The next event since power-on that has one of these names. With none, only a crash ends the wait."""
        while True:
            try:
                event = self._events.get(timeout=timeout)
            except queue.Empty:
                raise HolterError(f"the virtual board did not report {names} in {timeout} s") from None
            if event is None:
                raise HolterError(f"the virtual board crashed: {self._failure.decode(errors='replace')[-300:]}")
            if event.name in names:
                return event

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self._wake()
        self._thread.join()
        self._kill()
        self._terminal.close()
        if self._server_port:
            self._server_port.close()
        os.close(self._wake_reader)
        os.close(self._wake_writer)
        self._folder.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _write(self, name: str, data: bytes, size: int = 0) -> str:
        path = Path(self._folder.name) / name
        path.write_bytes(data)
        if size:
            os.truncate(path, size)
        return str(path)

    def _wake(self) -> None:
        os.write(self._wake_writer, b".")

    def _boot(self, script: Script, kept: object = None, raw_repl: bool = False) -> None:
        """`kept` is what the chip carries through a reset."""
        setup = self._setup | script.for_guest(self._setup["rate"]) | {"kept": kept, "raw_repl": raw_repl}
        self._setup["install"] = {}
        self._script = script
        start = ["-X", f"heapsize={_HEAP_BYTES}", "-i", "-c", "__import__('virtual_board').boot()"]
        self._process = subprocess.Popen(
            [*self._command, *start, self._write("setup", json.dumps(setup).encode())],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"MICROPYPATH": str(GUEST), "HOME": self._folder.name},
            start_new_session=True,  # a Ctrl-C in the terminal is for the simulator, not for the board
        )
        assert self._process.stdin and self._process.stdout and self._process.stderr
        self._stdin, self._stdout = self._process.stdin.fileno(), self._process.stdout.fileno()
        self._stderr = self._process.stderr.fileno()
        self._booted = False
        self._recent = self._reports = b""
        # The Unix port always starts in the friendly REPL, where a board would come back in the raw one.
        self._in_raw_repl = self._hiding = raw_repl
        if raw_repl:
            os.write(self._stdin, b"\x01")
        for descriptor in self._stdin, self._stdout, self._stderr:
            os.set_blocking(descriptor, False)
        self._wake()

    def _kill(self) -> None:
        if self._process:
            with self._process as process:
                process.kill()
        self._process = None

    def _relay(self) -> None:
        while not self._closed:
            with self._lock:
                sources = [self._wake_reader]
                if not self._to_board.backed_up:
                    sources.append(self._terminal.descriptor)
                if self._process:
                    sources += [self._stderr] if self._to_host.backed_up else [self._stderr, self._stdout]
            wait_for_input(sources, 5 if self._to_board.busy or self._to_host.busy else 1000)
            with self._lock:
                read_waiting(self._wake_reader)
                self._move_bytes()

    def _move_bytes(self) -> None:
        if not self._to_board.backed_up:
            self._to_board.put(read_waiting(self._terminal.descriptor) or b"")
        if self._process:
            self._to_board.deliver(self._stdin)
            output = None if self._to_host.backed_up else read_waiting(self._stdout)
            if output:
                self._take_output(output)
            self._take_reports(read_waiting(self._stderr) or b"")
            if output == b"" and self._process:
                self._restart()
        else:
            self._to_board.clear()
        self._to_host.deliver(self._terminal.descriptor)

    def _take_output(self, output: bytes) -> None:
        seen = self._recent + output
        raw, friendly = seen.rfind(_RAW_BANNER), seen.rfind(_FRIENDLY_BANNER)
        if raw != friendly:
            self._in_raw_repl = raw > friendly
        if self._hiding:
            self._hiding = raw < 0
            output = b"" if self._hiding else seen[raw:]
        # A board ends its lines with a return as well; the Unix port leaves that to a terminal.
        kept = b"\n" if self._recent.endswith(b"\r") and output.startswith(b"\n") else b""
        self._to_host.put(kept + output[len(kept) :].replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
        self._recent = seen[-len(_RAW_BANNER) :]

    def _take_reports(self, text: bytes) -> None:
        *lines, self._reports = (self._reports + text).split(b"\n")
        for line in lines:
            if not line.startswith(b'{"'):
                self._failure = self._failure[-300:] + line + b" "
                continue
            report = json.loads(line)
            kept = report.pop("kept")
            event = Event.from_guest(report)
            self._booted |= event.name == "booted"
            if event.name in ("power lost", "reset"):
                self._kill()
            if event.name == "reset":
                self._boot(Script(), kept)
            self.history.append(event)
            self._events.put(event)

    def _restart(self) -> None:
        """The Unix port exits where a board would soft-reset."""
        assert self._process
        crashed = self._process.wait() < 0 or not self._booted
        self._kill()
        if crashed:
            self._failure += self._recent
            self._events.put(None)
        else:
            self._to_host.put(b"MPY: soft reboot\r\n")
            self._boot(Script(cut_at=self._script.cut_at, card=self._script.card), raw_repl=self._in_raw_repl)
