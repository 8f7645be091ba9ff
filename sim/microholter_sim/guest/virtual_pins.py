"""The button, the LED, the lead-off pins, VBUS and a card's select. A pin's job is told from its set-up."""

import virtual_clock as clock
from micropython import const
from virtual_card import SPI
from virtual_usb import usb

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_HALF_MAINS_US = const(10_000)


class Wiring:
    """What is done to the pins, and when. Times are microseconds since power-on."""

    def __init__(self) -> None:
        self.presses: list[tuple[int, int]] = []
        self.touched_at = clock.NEVER  # a finger brushes the lead-off pins
        self.sticks = False  # as an RP2350's input does, until it is disabled
        self.stuck = self.lead_is_off = self._rising = False
        self.flashes = 0
        self.led_changes: list[int] | None = None
        self.listeners: dict[object, Pin] = {}
        self._pressed = 0

    def lead_came_off(self) -> None:
        self._rising = True
        self._interrupt(Pin.PULL_DOWN)
        self._rising = False

    def lead_off_level(self) -> bool:
        """A floating input makes the front end's outputs flicker with the mains."""
        return self._rising or self.stuck or (self.lead_is_off and clock.now // _HALF_MAINS_US % 2 == 0)

    def button_level(self) -> bool:
        index = self._pressed - 1
        return index < 0 or clock.now >= self.presses[index][1]

    def run_to(self, until: int, stalled: bool) -> None:
        began = clock.now
        while self._pressed < len(self.presses) and self.presses[self._pressed][0] <= until:
            clock.now = until if stalled else max(began, self.presses[self._pressed][0])
            self._pressed += 1
            self._interrupt(Pin.PULL_UP)
        clock.now = began
        if self.touched_at <= until:
            self.touched_at = clock.NEVER
            self.stuck = self.sticks
            self.lead_came_off()

    def _interrupt(self, pull: int) -> None:
        for name in self.listeners:
            pin = self.listeners[name]
            if pin.pull == pull and pin.handler:
                pin.handler(pin)


class Pin:
    IN, OUT, PULL_UP, PULL_DOWN, IRQ_FALLING, IRQ_RISING = 0, 1, 1, 2, 4, 8

    def __init__(self, name: object, _mode: int = IN, pull: int | None = None, value: int | None = None) -> None:
        self.name = name
        self.pull = pull
        self.handler: Callable[[Pin], object] | None = None
        self._selects_card = value is not None  # no other output is given a level to start with
        if value is not None:
            self.value(value)

    def init(self, _mode: int, _pull: int) -> None:
        """The front end drives its outputs, so another pull changes nothing."""

    def irq(self, handler: "Callable[[Pin], object] | None", trigger: int = IRQ_FALLING | IRQ_RISING) -> None:
        away_from_rest = Pin.IRQ_FALLING if self.pull == Pin.PULL_UP else Pin.IRQ_RISING
        self.handler = handler if trigger & away_from_rest else None
        if self.pull is not None:
            wiring.listeners[self.name] = self

    def value(self, level: int | None = None) -> bool:
        if level is None and self.pull is None:
            return usb.is_plugged()
        if level is None:
            return wiring.button_level() if self.pull == Pin.PULL_UP else wiring.lead_off_level()
        if self._selects_card:
            if SPI.card:
                SPI.card.select(level)
            return bool(level)
        wiring.flashes += level
        if wiring.led_changes is not None and len(wiring.led_changes) % 2 != level:
            wiring.led_changes.append(clock.now)
        return bool(level)

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


wiring = Wiring()
clock.parts.append(wiring)
