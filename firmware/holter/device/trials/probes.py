"""What `holter selftest` has the board do. These only measure; the host judges."""

import gc
import os
import sys
from time import sleep_ms, ticks_diff, ticks_ms, ticks_us

import machine
from machine import Pin, mem32
from micropython import const

from holter import board, layout
from holter.buffers import halves
from holter.device import store
from holter.device.controls import COUNTED
from holter.device.drivers import chip
from holter.device.drivers.hardware import CLEAR_ALIAS, SET_ALIAS
from holter.device.log import Log

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from holter.device.loop import App

_LOST = const(0xFFFF)
_MOST_READS = const(16)
_LONGEST_US = const(12_000_000)  # for a board that cannot keep up
_WRITE_BYTES = const(512)
# An rp2's SIE_CTRL, and its PULLUP_EN, without which a computer takes the board for unplugged.
_USB_CONTROL = const(0x5011004C)
_USB_PULL_UP = const(1 << 16)
_FRAMES_MS = const(200)
_MAINS_MS = const(40)  # two periods
_BLINK_MS = const(120_000)
_HANG_MS = const(12_000)


class Probes:
    def __init__(self, app: "App") -> None:
        self._app: Any = app
        self._codes: Any = None
        self._capture: Any = None

    def on_facts(self) -> dict[str, Any]:
        return {
            "micropython": sys.implementation.version[:3],
            "hertz": machine.freq(),
            "most_rates": getattr(board, "MOST_RATES", {}),
            "slows": hasattr(self._app.clock, "slow_down"),
            "room": store.room(),
            "folder": store.folder(),
            "number": store.load_state()[0],
        }

    def on_ticks(self) -> Any:
        return ticks_us()

    def on_sample(self, keep: int, rounds: int, pause_ms: int, actions: list[str], mode: str, slow: bool) -> None:
        """Samples while it takes the actions in turn: a reading of the `battery`, or a write to `store` or `card`.

        Given a mode, a recorder works on the samples. The result is kept, since the slow clock takes USB away.
        """
        app = self._app
        self._codes = self._capture = None
        self._codes = halves(keep)
        clock = slow and app.clock
        try:
            if clock:
                mem32[_USB_CONTROL + CLEAR_ALIAS] = _USB_PULL_UP
                clock.slow_down()
            self._sample(rounds, pause_ms, actions, mode)
        finally:
            if clock:
                clock.hurry()
                mem32[_USB_CONTROL + SET_ALIAS] = _USB_PULL_UP

    def on_capture(self) -> Any:
        return self._capture

    def on_codes(self, start: int, stop: int) -> bytes:
        return bytes(self._codes[start:stop])

    def on_pins(self) -> dict[str, Any]:
        app = self._app
        frame = chip.usb_frame()
        sleep_ms(_FRAMES_MS)
        frames = chip.usb_frame() - frame & 0x7FF
        names = [app.settings[name] for name in ("lo_plus_pin", "lo_minus_pin") if app.settings[name] is not None]
        button = app.controls.button.pin
        return {
            "frames": frames * 1000 // _FRAMES_MS,
            "vbus": app.clock.sees_cable() if hasattr(app.clock, "sees_cable") else None,
            "button": button and button(),
            "leads": [
                [_is_high(name, pin, pull) for pull in (Pin.PULL_DOWN, Pin.PULL_UP, Pin.PULL_DOWN)]
                for name, pin in zip(names, app.controls.leads.pins)
            ],
        }

    def on_blink(self, count: int) -> None:
        self._app.controls.led.play(COUNTED | 0x555 >> 12 - 2 * count, count and _BLINK_MS)

    def on_button(self, rounds: int) -> list[bool]:
        """Whether a press raised its interrupt, and whether it counted. It waits out a hold, which would record."""
        button = self._app.controls.button
        interrupted = counted = False
        for _ in range(rounds):
            sleep_ms(20)
            interrupted = interrupted or (button.busy and not counted)
            if button.request(ticks_ms(), True):
                counted = True
                break
        for _ in range(500):
            sleep_ms(20)
            button.request(ticks_ms(), True)
            if not button.busy:
                break
        return [interrupted, counted]

    def on_hang(self) -> None:
        """Starts a recording and hangs in it. This returns only if no watchdog resets the board."""
        app = self._app
        app.start({"synthetic": True, "hours": None}, 0)
        try:
            app.session.recorder.set_live(True)
            for _ in range(25):
                sleep_ms(100)
                app.session.service()
            app.session.log.flush()
            sleep_ms(_HANG_MS)
        finally:
            app.stop()

    def on_forget(self, number: int) -> None:
        """Takes back the numbers of the recordings that `on_hang` led to."""
        store.save_state(number, None)
        self._app.last = None

    def _sample(self, rounds: int, pause_ms: int, actions: list[str], mode: str) -> None:
        app = self._app
        self._taken = 0
        self._gaps: list[int] = []
        marks = []
        logs: dict[str, Any] = {}
        data = bytes((layout.SYNC,)) + os.urandom(_WRITE_BYTES - 1)
        sampler = recorder = None
        try:
            for name in actions:
                if name != "battery":
                    logs[name] = _scratch_log(name)
            gc.collect()  # now, and not amid a timer's samples
            if mode:
                session = app.preview({"mode": mode})
                sampler, recorder = session.sampler, session.recorder
            else:
                sampler = board.sampler(app.settings["adc_pin"], app.settings["rate"])
                sampler.start()
            began = ticks_us()
            for turn in range(rounds):
                sleep_ms(pause_ms)
                self._take(sampler, recorder, False)
                if (start := ticks_diff(ticks_us(), began)) > _LONGEST_US:
                    break
                if actions and turn < rounds - 1:
                    name = actions[turn % len(actions)]
                    if name in logs:
                        logs[name].append(data, len(data))
                        logs[name].flush()
                    else:
                        app.battery.is_empty(sampler)
                    marks.append((start, ticks_diff(ticks_us(), began), name in logs or app.battery.millivolts))
            self._take(sampler, None, True)
            elapsed = ticks_diff(ticks_us(), began)
        finally:
            if mode:
                app.stop()
            elif sampler:
                sampler.stop()
            copies = [_copies_in(name, logs[name], data) for name in logs]
        wakes = getattr(sampler, "wakes", None)
        self._capture = [self._taken, elapsed, self._gaps, marks, copies, wakes, machine.freq()]

    def _take(self, sampler: Any, recorder: Any, last: bool) -> None:
        codes = self._codes
        for _ in range(_MOST_READS):
            count = sampler.read(0, last)
            if not count:
                break
            for index in range(min(abs(count), len(codes) - self._taken)):
                codes[self._taken + index] = sampler.samples[index] if count > 0 else _LOST
            self._taken += abs(count)
            if count < 0 and len(self._gaps) < 50:
                self._gaps.append(-count)
            if recorder:
                recorder.feed(sampler.samples, count) if count > 0 else recorder.skip(-count, layout.LOST)


def _scratch_path(place: str) -> str:
    """A card's log must have a number. No recording has 0."""
    return store.card.path(0) if store.card and place == "card" else store.folder() + "/selftest.tmp"


def _scratch_log(place: str) -> Any:
    card: Any = store.card
    if place != "card":
        store.numbers()  # which makes the folder
        return Log(_scratch_path(place), 0)
    if store.exists(card.path(0)):
        card.remove(0)
    if log := card.new_log(0):
        return log
    raise ValueError(card.fault or "the card is full")


def _copies_in(place: str, log: Any, data: bytes) -> int:
    """How many sound copies of the data were stored. The file is then removed."""
    card: Any = store.card
    copies = 0
    try:
        try:
            log.close()
            with open(_scratch_path(place), "rb") as file:
                for _ in range(log.size // len(data)):
                    copies += file.read(len(data)) == data
        finally:
            card.remove(0) if place == "card" else os.remove(_scratch_path(place))
    except OSError:
        return 0
    return copies


def _is_high(name: Any, pin: Any, pull: int) -> bool:
    """At any moment of two periods of the mains, with which a lead-off output may flicker."""
    pin.init(Pin.IN, pull)
    level = chip.level_reader(name, pin)
    high = 0
    for _ in range(_MAINS_MS // 2):
        sleep_ms(2)
        high |= level()
    return bool(high)
