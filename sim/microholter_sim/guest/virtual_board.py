"""Turns MicroPython's Unix port into a board: swaps in the virtual hardware, mounts its flash and runs main.py.

The serial port is stdin and stdout. Events go to the simulator as lines of JSON on stderr.
"""

import json
import os
import select
import socket
import sys
import time

import micropython
import vfs
import virtual_chip as chip
import virtual_clock as clock
import virtual_radio as radio
from micropython import const
from virtual_analogue import ADC, front_end
from virtual_card import SPI, SpiCard, sleep_ms
from virtual_flash import Card, Flash
from virtual_pins import Pin, wiring
from virtual_usb import usb

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_POWER_ON_RESET = const(1)
_WATCHDOG_RESET = const(3)
_QUIET_US = const(2_000_000)
_RP2_BOOT_TIME = const(1_609_459_200)
_ESP32_C3_MILLIVOLTS = const(2850)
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
        if setup["card_image"]:
            SPI.card = SpiCard(setup["card_image"], setup["card_script"], lambda: self._halt("power lost"))
        self._was_playing = False
        self._allocated = self._quiet_allocated = 0

        # An rp2 sets its clock afresh at each boot; the others' clocks run through a reset.
        kept: Any = setup["kept"] or (0, 0)
        chip.registers.scratch = kept[0]
        self._time_at_boot: int = _RP2_BOOT_TIME if "RP2" in setup["machine"] else kept[1]

        front_end.connect(setup["input"], setup["rate"], setup["millivolts"], setup["skipped"])
        front_end.dies_after = setup["sampler_dies_after"] or clock.NEVER
        ADC.true_millivolts = _ESP32_C3_MILLIVOLTS if setup["machine"].endswith("C3") else 0
        ADC.battery_pin, ADC.battery = setup["battery_pin"], setup["battery"]
        wiring.presses = setup["presses"]
        wiring.touched_at = setup["pins_touched_at"] or clock.NEVER
        wiring.sticks = "RP2350" in setup["machine"]
        wiring.led_changes = [] if setup["traces_led"] else None
        if setup["unplug"]:
            usb.pulled_after, usb.out_for, usb.hangs = setup["unplug"]
        if setup["power_fails_at"]:
            clock.parts.append(self)
        chip.reset = lambda: self._halt("reset")
        clock.meets_host_at = self._invites_at = setup["meets_host_at"] or clock.NEVER
        clock.speed = setup["speed"]
        clock.before_wait = self._look_at_firmware

    def run_to(self, until: int, _stalled: bool) -> None:
        if until >= self._setup["power_fails_at"]:
            clock.now = self._setup["power_fails_at"]
            self._halt("power lost")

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
        if chip.watchdog.timeout < _MINUTE_US or any(isinstance(part, chip.Timer) for part in clock.parts):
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
        modules["select"] = _Module(select, poll=radio.Poll)
        if setup["server_port"]:
            radio.access_point.fit(setup["machine"])
            radio.report = self._report
            wlan = {1: radio.access_point}.get
            modules["network"] = _Module(None, AP_IF=1, WLAN=wlan, SERVER_PORT=setup["server_port"])
            modules["socket"] = _Module(socket, socket=radio.Socket, IPPROTO_TCP=6, TCP_NODELAY=1)
        if setup["unplug"]:
            modules["sys"] = _Module(sys, stdin=usb, stdout=usb)
        modules["rp2"] = _Module(None, DMA=chip.DMA)
        modules["esp32"] = _Module(None, HEAP_EXEC=1, idf_heap_info=lambda _kind: [(1 << 17,) * 4])
        modules["pyb"] = _Module(None, Timer=chip.HardTimer)
        modules["time"] = modules["utime"] = _Module(
            time,
            time=self._time,
            ticks_us=clock.ticks_us,
            ticks_ms=clock.ticks_ms,
            ticks_diff=clock.ticks_diff,
            ticks_add=clock.ticks_add,
            sleep_us=clock.sleep_us,
            sleep_ms=sleep_ms,
            sleep=lambda seconds: clock.sleep_us(int(seconds * 1_000_000)),
        )
        modules["machine"] = _Module(
            None,
            ADC=ADC,
            Pin=Pin,
            SPI=SPI,
            Timer=chip.Timer,
            WDT=chip.watchdog,
            PWRON_RESET=_POWER_ON_RESET,
            WDT_RESET=_WATCHDOG_RESET,
            mem8=chip.registers,
            mem32=chip.registers,
            freq=chip.processor.freq,
            disable_irq=int,
            enable_irq=int,
            reset=chip.reset,
            soft_reset=sys.exit,
            reset_cause=lambda: _WATCHDOG_RESET if setup["kept"] else _POWER_ON_RESET,
            unique_id=lambda: setup["id"].encode(),
        )

    def _time(self) -> int:
        return self._time_at_boot + clock.now // 1_000_000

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
        if front_end.playing and self._was_playing and clock.now - clock.heard_at > _QUIET_US:
            self._quiet_allocated += allocated - self._allocated
        self._allocated = allocated

        if clock.now >= self._invites_at:
            self._invites_at = clock.NEVER
            self._report("awaiting host")
        if clock.now >= clock.input_ends_at:
            self._was_playing = True
            if app:
                app.stop()
            front_end.stop()
        if self._was_playing and not front_end.playing:
            self._report("stopped")
        self._was_playing = front_end.playing
        return len(app.outbox) if app and app.outbox is not None else -1

    def _report(self, event: str) -> None:
        wear = self._flash.wear
        report = {
            "name": event,
            "played": front_end.played(),
            "operations": self._flash.operations,
            "erases": sum(wear),
            "most_erases": max(wear),
            "led_flashes": wiring.flashes,
            "allocated": self._quiet_allocated,
            "seconds": clock.now / 1e6,
            "stranded": usb.stranded,
            "wakes": clock.waits,
            "led": wiring.led_changes or (),
            "card_writes": SPI.card.written if SPI.card else (),
            "on_air": radio.access_point.on_air,
            "kept": (chip.registers.scratch, self._time()),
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
