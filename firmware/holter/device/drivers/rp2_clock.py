"""Slows an RP2040 or RP2350 down while it runs on its battery. Asleep, it draws current mostly for its clock.

The ADC and the timers have clocks of their own, so sampling does not notice.
"""

import sys

import machine
from machine import Pin
from micropython import const

_QUIET_SECONDS = const(5)
_PERIPHERAL_HZ = const(48_000_000)


class Rp2Clock:
    """USB needs over 48 MHz, so `slow_hz` may be less only if `vbus_pin` tells when the cable is back."""

    def __init__(self, slow_hz: int, vbus_pin: int | None) -> None:
        from holter.device.drivers import chip  # it imports the board's file, which imports this

        self._slow_hz = slow_hz
        self._usual_hz: int = machine.freq()
        self._usb_frame = chip.usb_frame
        self._frame = self._quiet = 0
        self._vbus = None if vbus_pin is None else Pin(vbus_pin, Pin.IN)
        self._is_powered = chip.level_reader(vbus_pin, self._vbus) if self._vbus else int
        if self._vbus:
            self._vbus.irq(self.hurry, Pin.IRQ_RISING)  # a computer waits only a tenth of a second

    def each_second(self) -> None:
        # Not every board that calls itself a Pico has the VBUS pin, so the bus must be silent too.
        frame = self._usb_frame()
        if frame != self._frame or self._is_powered():
            self._frame = frame
            self.hurry()
        elif self._quiet < _QUIET_SECONDS:
            self._quiet += 1
            if self._quiet == _QUIET_SECONDS:
                self.slow_down()

    def slow_down(self) -> None:
        self._quiet = _QUIET_SECONDS
        # SPI spoils bytes if its clock is faster than the processor's. Before 1.24 that clock cannot be lowered.
        if sys.implementation.version >= (1, 24):
            machine.freq(self._slow_hz, min(self._slow_hz, _PERIPHERAL_HZ))  # type: ignore[call-overload]
        else:
            from holter.device import store

            machine.freq(max(self._slow_hz, _PERIPHERAL_HZ if store.card or store.exists("/sd") else 0))

    def sees_cable(self) -> int | None:
        return self._is_powered() if self._vbus else None

    def close(self) -> None:
        if self._vbus:
            self._vbus.irq(None)
        self.hurry()

    def hurry(self, _pin: object = None) -> None:
        if self._quiet == _QUIET_SECONDS:
            machine.freq(self._usual_hz)
        self._quiet = 0
