"""The button, the LED and the front end's lead-off outputs. A pin set to None is not wired.

The main loop sleeps for a frame at a time, so the inputs are latched by interrupts. Their levels are read too,
since an interrupt is dropped when a stall has filled the scheduler's queue.
"""

from time import ticks_diff, ticks_ms

from machine import Pin
from micropython import const

from holter.device.drivers import chip

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# What the button asks for.
MARK = const(1)
START = const(2)
STOP = const(3)
RADIO = const(5)  # with this many presses, too many to stop by a slip. Without a radio it only marks

# What the LED shows: steps of some milliseconds, how many of them repeat, and a bit for each that is lit.
DARK = const(250 << 20 | 1 << 15)
LIT = const(DARK | 1)
SLOW_BLINK = const(500 << 20 | 2 << 15 | 1)
FAST_BLINK = const(125 << 20 | 2 << 15 | 1)
FLICKER = const(70 << 20 | 2 << 15 | 1)
ONE_FLASH = const(100 << 20 | 31 << 15 | 1)
COUNTED = const(250 << 20 | 16 << 15)  # without its bits

CONFIRM_MS = const(1000)

_BOUNCE_MS = const(30)
_START_MS = const(2000)
# To stop: hold until the LED flickers, let go before it ceases to, and press this often within the window.
# Neither lying on the button nor pressing it in distress does that.
_ARM_MS = const(3000)
_DISARM_MS = const(8000)
_WINDOW_MS = const(3000)
_STOP_PRESSES = const(3)


class Led:
    """Shows what it was told to keep, except while something else is played. Call `show` while it `is_busy`."""

    def __init__(self, name: Any) -> None:
        self._usual = DARK
        self.is_busy = True
        self.playing_for = self._played = self._since = 0
        self._lit = -1
        self._pin = None if name is None else Pin(name, Pin.OUT)

    def keep(self, signal: int) -> None:
        if signal != self._usual:
            self._usual = signal
            self.is_busy = True

    def play(self, signal: int, milliseconds: int) -> None:
        self._played = signal
        self._since: int = ticks_ms()  # type: ignore[assignment,no-redef]
        self.playing_for = milliseconds
        self.is_busy = True

    def show(self, now: int) -> int:
        """Gives the milliseconds until it may change."""
        signal = self._usual
        if self.playing_for and (age := ticks_diff(now, self._since)) < self.playing_for:
            signal, now = self._played, age
        else:
            self.playing_for = 0
            self.is_busy = signal != DARK
        step = signal >> 20
        lit = signal != DARK and (signal & 0x7FFF) >> now // step % (signal >> 15 & 31) & 1
        # On a W board the LED may hang off the radio chip, and each write is a bus transfer.
        if lit != self._lit and (pin := self._pin):
            self._lit = lit
            pin(lit)
        return 1000 if signal == DARK else step - now % step


class Button:
    """Call `request` if its `pin` is low, and every 20 ms while `busy`. It confirms each step on the LED."""

    def __init__(self, name: Any, led: Led) -> None:
        self._led = led
        self.busy = self._fell = self._down = self._spent = self._armed = False
        self._since = self._seen_at = self._window_at = ticks_ms()
        self._presses = -1  # within the window, while it is open
        self.pin: Any = None if name is None else Pin(name, Pin.IN, Pin.PULL_UP)
        if self.pin:
            self.pin.irq(self._on_fall, Pin.IRQ_FALLING)

    def request(self, now: int, recording: bool) -> int:
        """MARK, START, STOP, RADIO or 0."""
        if self._fell or (self.pin and not self.pin.value()):
            if not (self._fell or self._down):
                self._since = now  # type: ignore[assignment]
            self._fell = False
            self._seen_at = now  # type: ignore[assignment]
            return self._hold(ticks_diff(now, self._since), recording) if self._down else self._press()
        if not self.busy:
            return 0
        if self._down:
            if ticks_diff(now, self._seen_at) >= _BOUNCE_MS:
                self._release()
        elif self._presses < 0:
            self.busy = False
        elif ticks_diff(now, self._window_at) > _WINDOW_MS:
            presses, self._presses = self._presses, -1
            return STOP if presses == _STOP_PRESSES else RADIO if presses == RADIO else presses and MARK
        return 0

    def _on_fall(self, pin: Pin) -> None:
        if not pin.value():  # else it was a spike
            if not self._down:
                self._since = ticks_ms()
            self._fell = self.busy = True

    def _press(self) -> int:
        self.busy = self._down = True
        self._spent = self._presses >= 0
        if not self._spent:
            return MARK
        self._presses += 1
        self._led.play(ONE_FLASH, _WINDOW_MS)
        return 0

    def _hold(self, held: int, recording: bool) -> int:
        if self._spent:
            if held >= _START_MS and self._presses >= 0:
                self._presses = -1
                return MARK
        elif not recording:
            self._spent = held >= _START_MS
            return START if self._spent else 0
        elif held >= _DISARM_MS:
            self._spent = True
            self._armed = False
        elif held >= _ARM_MS and not self._armed:
            self._armed = True
            self._led.play(FLICKER, _DISARM_MS - held)
        return 0

    def _release(self) -> None:
        self._down = False
        if self._armed:
            self._armed = False
            self._presses = 0
            self._window_at = self._seen_at
            self._led.play(DARK, _WINDOW_MS)


class Leads:
    def __init__(self, plus: Any, minus: Any) -> None:
        self._rose = False
        self.pins: list[Pin] = []
        self._plus, self._minus = self._watch(plus), self._watch(minus)

    def were_off(self) -> int:
        """At any moment since the last call. A floating input makes the outputs flicker with the mains."""
        if self._rose:
            self._rose = False
            return True
        return self._plus() or self._minus()

    def _watch(self, name: Any) -> Callable[[], int]:
        if name is None:
            return int
        pin = Pin(name, Pin.IN, Pin.PULL_DOWN)
        pin.irq(self._on_rise, Pin.IRQ_RISING)
        self.pins.append(pin)
        return chip.level_reader(name, pin)

    def _on_rise(self, pin: Pin) -> None:
        if pin.value():
            self._rose = True


class Controls:
    def __init__(self, settings: dict[str, Any]) -> None:
        self.led = Led(settings["led_pin"])
        self.button = Button(settings["button_pin"], self.led)
        self.leads = Leads(settings["lo_plus_pin"], settings["lo_minus_pin"])

    def close(self) -> None:
        self.led.play(DARK, CONFIRM_MS)
        self.led.show(ticks_ms())  # type: ignore[arg-type]
        for pin in [self.button.pin] + self.leads.pins:
            if pin:
                pin.irq(None)
