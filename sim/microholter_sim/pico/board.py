"""A Pico on a serial port: the real port of MicroPython and the armv6m firmware, on an emulated RP2040."""

import base64
import json
import os
import secrets
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from microholter_sim import card_image
from microholter_sim.board import TYPICAL_ERASE_MS, device_settings
from microholter_sim.codes import Digitized
from microholter_sim.errors import HolterError
from microholter_sim.options import Options
from microholter_sim.pico import build
from microholter_sim.pico.link import Emulator
from microholter_sim.pico.uf2 import FLASH_BYTES, FLASH_START, read_uf2
from microholter_sim.toolchain.boards import find_board, firmware_files

BOOT_SECONDS = 3
"""From power-on until the firmware answers, or records."""

_CALLS = ("fun_bc_call", "fun_native_call", "fun_viper_call")
_ALLOCATORS = ("gc_alloc", "gc_realloc")
_STEP_SECONDS = 0.05
_PROMPT_SECONDS, _PROGRAM_SECONDS = 2, 60
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"

_COPY_FILES = """
import os, uctypes
at = {at}
for name in {folders}:
    os.mkdir(name)
for name, size in {sizes}:
    with open(name, "wb") as file:
        file.write(uctypes.bytearray_at(at, size))
    at += size
"""


@dataclass(frozen=True)
class State:
    """The flash's counts, the LED's and `resets` run from the start; the rest from the last reset."""

    powered: bool
    seconds: float
    played: int
    """Samples of the input, since sampling last started."""
    hertz: float
    operations: int
    erases: int
    led_flashes: int
    resets: int
    cycles: int
    instructions: int
    sleeps: int
    asleep: float
    stalled: float
    """Seconds spent waiting for the flash."""
    functions: list[list[int]]
    """The address of each Python function, and its own cycles, calls and allocations."""
    stack: int = 0
    """The most bytes of it in use, of the 8 KiB that MicroPython has."""


class EmulatedPico:
    """`speed` is a multiple of real time, None for the most there is, or 0 for time to pass only in `run_for`.

    A `blank` board has MicroPython only. `settings` go on top of those that match the input. A `plain` one leaves
    every instruction to rp2040js, and is much slower. `card` is the image of a card on its SPI.
    """

    def __init__(
        self,
        digitized: Digitized,
        options: Options | None = None,
        *,
        speed: float | None = 1,
        synthetic: bool = False,
        blank: bool = False,
        settings: dict[str, Any] | None = None,
        uf2: Path | None = None,
        plain: bool = False,
        card: Path | None = None,
    ) -> None:
        if os.name != "posix":
            raise HolterError("the emulated Pico needs pseudo-terminals, as Linux, macOS and WSL have")
        options = options or Options()
        if options.board not in (None, "pico"):
            raise HolterError(f"only the pico is emulated; leave out --board {options.board}")
        self.board = find_board("pico")
        own_image = uf2 and build.Image(read_uf2(uf2))
        library, boot_rom = build.emulator(), build.boot_rom()
        image = own_image or build.built_image()
        files = {} if blank else firmware_files(self.board, self.board.architecture)
        if not blank:
            stored = self.settings_for(digitized, options, synthetic) | (settings or {})
            files["holter.json"] = json.dumps(stored).encode()

        with ExitStack() as stack, tempfile.TemporaryDirectory(prefix="microholter-") as folder:
            setup = {
                "id": secrets.token_hex(8),
                "rate": digitized.rate,
                "erase_ms": TYPICAL_ERASE_MS,
                "plain": plain,
                "card": card and card_image.provide(card),
                "symbols": {"calls": image.addresses(_CALLS), "allocators": image.addresses(_ALLOCATORS)},
            }
            codes = digitized.codes.astype("<i2").tobytes()
            for name, data in ("boot_rom", boot_rom), ("image", image.flash), ("input", codes):
                Path(folder, name).write_bytes(data)
                setup[name] = str(Path(folder, name))
            Path(folder, "setup").write_text(json.dumps(setup))
            self._emulator = Emulator(library, Path(folder, "setup"))
            stack.callback(self.close)
            self.port = self._emulator.port
            self.power_on()
            try:
                self._install(files)
            except HolterError as error:
                if uf2:
                    raise HolterError(f"{uf2} must be an RPI_PICO build of MicroPython; with it {error}") from error
                raise
            self.power_on()
            self.set_speed(speed)
            stack.pop_all()

    def settings_for(self, digitized: Digitized, options: Options, synthetic: bool) -> dict[str, Any]:
        """The device settings that match the front end."""
        return device_settings(self.board, digitized, options, synthetic)

    def state(self) -> State:
        return self._order("state")

    def set_speed(self, speed: float | None) -> None:
        self._order("speed", speed)

    def run_for(self, seconds: float) -> State:
        """Lets this much of the board's time pass, as fast as it can. A loss of power ends it early."""
        return self._order("run", seconds)

    def power_on(self) -> None:
        """Cuts the power if it is on, and boots."""
        self._order("power_on")

    def power_off(self) -> None:
        self._order("power_off")

    def cut_power_at(self, operation: int) -> None:
        """The power will fail in the middle of this flash operation, counted from 1 from now."""
        self._order("cut_power_at", operation)

    def plug(self, plugged: bool) -> None:
        """Without its cable the board runs on its battery. The port stays, but goes silent."""
        self._order("plug", plugged)

    def set_battery(self, volts: float) -> None:
        self._order("battery", volts)

    def press(self, seconds: float) -> None:
        """Holds the button down while this much time passes."""
        self._order("press", True)
        self.run_for(seconds)
        self._order("press", False)

    def stall(self, seconds: float) -> None:
        """Holds the processor up, wherever it is, as a flash erase does."""
        self._order("stall", seconds)

    def set_erase_time(self, milliseconds: int) -> None:
        self._order("erase_ms", milliseconds)

    def insert_card(self, is_in: bool) -> None:
        self._order("insert_card", is_in)

    def cut_power_at_sector(self, write: int) -> None:
        """The power will fail just before the card stores this sector, counted from 1 from now."""
        self._order("cut_power_at_sector", write)

    def set_slowest_write(self, milliseconds: int) -> None:
        """What every 64th sector takes the card."""
        self._order("slowest_write_ms", milliseconds)

    def kill_sampler(self) -> None:
        """The ADC converts no more, until it is started again."""
        self._order("kill_sampler")

    def send(self, data: bytes) -> None:
        """As a host would through the port, but at this very moment of the board's time."""
        self._emulator.send(data, True)

    def execute(self, program: str) -> str:
        """Stops the firmware, runs Python at the raw REPL and gives what it printed."""
        self._emulator.overheard = bytearray()
        try:
            self._converse(b"\r\x03\x03", b">>> ", _PROMPT_SECONDS)
            self._converse(b"\x01", _RAW_PROMPT, _PROMPT_SECONDS)
            printed, error, _ = self._converse(program.encode() + b"\x04", b"\x04>", _PROGRAM_SECONDS).split(b"\x04")
            self._converse(b"\x02", b">>> ", _PROMPT_SECONDS)
        finally:
            self._emulator.overheard = None
            self._emulator.send(b"", False)
        if error:
            raise HolterError(f"the emulated Pico failed with {error.decode(errors='replace').splitlines()[-1]}")
        return printed.removeprefix(b"OK").decode(errors="replace")

    def wait(self) -> None:
        """Only a crash ends this."""
        self._emulator.wait()

    def close(self) -> None:
        self._emulator.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _order(self, name: str, argument: object = None) -> State:
        return State(**self._emulator.order(name, argument))

    def _install(self, files: dict[str, bytes]) -> None:
        """The board copies the files out of memory, which is far quicker than through its port."""
        self._order("stage", base64.b64encode(b"".join(files.values())).decode())
        self.run_for(1)
        folders = sorted({str(parent) for name in files for parent in Path(name).parents} - {"."})
        sizes = [(name, len(data)) for name, data in files.items()]
        self.execute(_COPY_FILES.format(at=FLASH_START + FLASH_BYTES, folders=folders, sizes=sizes))

    def _converse(self, said: bytes, awaited: bytes, seconds: float) -> bytes:
        heard = self._emulator.overheard
        assert heard is not None
        heard.clear()
        self._emulator.send(said, True)
        for _ in range(round(seconds / _STEP_SECONDS)):
            self.run_for(_STEP_SECONDS)
            if heard.endswith(awaited):
                return bytes(heard)
        raise HolterError("no MicroPython answers on the emulated Pico")
