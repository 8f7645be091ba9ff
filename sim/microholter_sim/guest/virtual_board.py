"""Turns MicroPython's Unix port into a board: swaps in the virtual hardware, mounts its flash and runs main.py.

The serial port is stdin and stdout. Events go to the simulator as lines of JSON on stderr.
"""

import json
import os
import select
import sys
import time

import micropython
import vfs
import virtual_chip as chip
import virtual_clock as clock
from micropython import const
from virtual_flash import Card, Flash

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_POWER_ON_RESET = const(1)
_WATCHDOG_RESET = const(3)
_QUIET_US = const(2_000_000)
_MINUTE_US = const(60_000_000)


class _Module:
    """A module with some names replaced."""

    def __init__(self, original: object, **names: object) -> None:
        self._original = original
        for name, value in names.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)


class Board:
    def __init__(self, setup: dict[str, Any]) -> None:
        self._setup = setup
        self._flash = Flash(setup["flash"], lambda: self._halt("power lost"))
        self._card = Card(setup["card"]) if setup["card"] else None
        self._was_playing = False
        self._allocated = self._quiet_allocated = 0

        chip.front_end.connect(setup["input"], setup["rate"])
        if setup["sampler_dies_after"]:
            chip.front_end.dies_after = setup["sampler_dies_after"]
        chip.presses = setup["presses"]
        chip.reset = lambda: self._halt("reset")
        clock.speed = setup["speed"]
        clock.before_wait = self._look_at_firmware

    def boot(self) -> None:
        setup = self._setup
        files = {}
        for name, source in setup["install"].items():
            with open(source, "rb") as file:
                files[name] = file.read()
        self._mount()
        if files:
            os.mkdir("holter")
        for name, data in files.items():
            with open(name, "wb") as file:
                file.write(data)
        self._flash.operations = 0
        self._flash.erase_us = setup["erase_us"]
        self._flash.cut_at = setup["cut_at"]
        if self._card:
            self._card.slow = True
        self._replace_modules()
        self._report("booted")

        for script in ("boot.py",) if setup["raw_repl"] else ("boot.py", "main.py"):
            if script in os.listdir():
                self._run(script)
        # No time passes in the REPL, so a watchdog that was left running fires now.
        if chip.watchdog.timeout < _MINUTE_US or len(clock.parts) > 1:
            self._halt("reset")

    def _mount(self) -> None:
        vfs.umount("/")
        if self._setup["file_system"] == "littlefs":
            self._mount_or_format(vfs.VfsLfs2, self._flash, "/", progsize=self._setup["program_bytes"])
        if self._card:
            self._mount_or_format(vfs.VfsFat, self._card, "/sd")
        os.chdir("/" if self._setup["file_system"] == "littlefs" else "/sd")
        sys.path[:] = ["", ".frozen", "/lib"]

    def _mount_or_format(self, kind: Any, device: object, point: str, **options: int) -> None:
        try:
            vfs.mount(kind(device, **options), point)
        except OSError:
            self._report("formatted")
            kind.mkfs(device, **options)
            vfs.mount(kind(device, **options), point)

    def _replace_modules(self) -> None:
        setup = self._setup
        version = sys.implementation.version
        uname = _Module(None, sysname="virtual", release="%d.%d.%d" % version[:3], machine=setup["machine"])
        modules: Any = sys.modules
        modules["os"] = _Module(os, uname=lambda: uname)
        modules["select"] = _Module(select, poll=clock.Poll)
        modules["rp2"] = _Module(None, DMA=chip.DMA)
        modules["pyb"] = _Module(None, Timer=chip.HardTimer)
        modules["time"] = modules["utime"] = _Module(
            time,
            time=lambda: time.time_ns() // 1_000_000_000,
            ticks_us=clock.ticks_us,
            ticks_ms=clock.ticks_ms,
            ticks_diff=clock.ticks_diff,
            ticks_add=clock.ticks_add,
            sleep_us=clock.sleep_us,
            sleep_ms=lambda milliseconds: clock.sleep_us(milliseconds * 1000),
            sleep=lambda seconds: clock.sleep_us(int(seconds * 1_000_000)),
        )
        modules["machine"] = _Module(
            None,
            ADC=chip.ADC,
            Pin=chip.Pin,
            Timer=chip.Timer,
            WDT=chip.watchdog,
            PWRON_RESET=_POWER_ON_RESET,
            WDT_RESET=_WATCHDOG_RESET,
            mem32=chip.registers,
            reset=chip.reset,
            soft_reset=sys.exit,
            reset_cause=lambda: _WATCHDOG_RESET if setup["after_reset"] else _POWER_ON_RESET,
            unique_id=lambda: setup["id"].encode(),
        )

    def _run(self, script: str) -> None:
        try:
            with open(script) as file:
                code = compile(file.read(), script, "exec")
            exec(code, __import__("__main__").__dict__)
        except (Exception, KeyboardInterrupt) as error:
            sys.print_exception(error)

    def _look_at_firmware(self) -> int:
        """Ends the recording with the input, which no real board has to do, and gives the stream's backlog."""
        app = getattr(sys.modules.get("holter.app"), "running", None)
        allocated = micropython.mem_current() - chip.HardTimer.refused  # type: ignore[attr-defined]
        if chip.front_end.playing and self._was_playing and clock.now - clock.heard_at > _QUIET_US:
            self._quiet_allocated += allocated - self._allocated
        self._allocated = allocated

        if clock.now >= clock.input_ends_at:
            self._was_playing = True
            if app:
                app.stop()
            chip.front_end.stop()
        if self._was_playing and not chip.front_end.playing:
            self._report("stopped")
        self._was_playing = chip.front_end.playing
        return len(app.outbox) if app and app.outbox is not None else -1

    def _report(self, event: str) -> None:
        wear = self._flash.wear
        report = {
            "name": event,
            "played": chip.front_end.played(),
            "operations": self._flash.operations,
            "erases": sum(wear),
            "most_erases": max(wear),
            "led_flashes": chip.Pin.flashes,
            "allocated": self._quiet_allocated,
        }
        sys.stderr.write(json.dumps(report) + "\n")

    def _halt(self, event: str) -> None:
        """Nothing more may run, not even a `finally`, so wait here to be killed."""
        if chip.HardTimer.in_callback:
            micropython.heap_unlock()
        self._report(event)
        while sys.stdin.buffer.read(1):
            pass
        sys.exit()


def boot() -> None:
    with open(sys.argv[-1]) as file:
        Board(json.load(file)).boot()
