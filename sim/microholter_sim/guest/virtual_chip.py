"""The timers, the watchdog and the registers that the boards use."""

import micropython
import virtual_clock as clock
from micropython import const
from virtual_analogue import battery_code, front_end
from virtual_pins import wiring
from virtual_usb import usb

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TOP_CODE = const(4095)
_SCHEDULER_DEPTH = const(8)
_PATIENT_LOOKS = const(12)
_SLOWEST_SAMPLING = const(100)
_RP2_ADCS = (0x4004C000, 0x400A0000)
_RP2_WATCHDOG_CLEARS = (0x4005B000, 0x400DB000)
_RP2_SCRATCHES = (0x4005800C, 0x400D800C)
_RP2_USB_FRAME = const(0x50110048)
_ESP32_USB_FRAME = const(0x60080808)
_RP2350_PAD_CLEARS = const(0x4003B000)
_TIM4_PRIORITY = const(0xE000E41E)
_RP2_ADC_IDLE = const(1 << 8)  # READY in CS, EMPTY in FCS
_RP2_START_MANY = const(1 << 3)
_RP2_FIRST_ADC_PIN = const(26)
_RP2_DIV = const(0x10)
_RP2_ADC_CLOCK = const(48_000_000)
_RP2_SLOWEST_PACE = const(0xFFFF)
_USUAL_HERTZ = const(125_000_000)

reset: Callable[[], Any] = bool


class Processor:
    """Computing takes no time at any speed."""

    hertz = _USUAL_HERTZ

    def freq(self, hertz: int = 0, _peripherals: int = 0) -> int:
        self.hertz = hertz or self.hertz
        return self.hertz


processor = Processor()


class Timer:
    """Soft callbacks, as on the ESP32: in a stall a few queue up, to run back to back, and the rest are lost."""

    queue = _SCHEDULER_DEPTH

    def __init__(self, _number: int = 0) -> None:
        self._sampling = False

    def init(self, freq: int, callback: Callable[[object], None]) -> None:
        self._rate = freq
        self._callback = callback
        self._started_at = clock.now
        self._fired = self._queued = 0
        self._sampling = freq >= _SLOWEST_SAMPLING
        if self._sampling:
            front_end.play(freq)
        clock.parts.append(self)

    def deinit(self) -> None:
        if self in clock.parts:
            clock.parts.remove(self)
        if self._sampling:
            front_end.stop()

    def run_to(self, until: int, stalled: bool) -> None:
        rate, started_at, callback = self._rate, self._started_at, self._callback
        elapsed = min(until - started_at, front_end.dies_after if self._sampling else clock.NEVER)
        due = ((elapsed + 1) * rate - 1) // 1_000_000
        if stalled and self.queue:
            self._queued = min(self._queued + due - self._fired, self.queue)
        else:
            began = clock.now
            for _ in range(self._queued):
                callback(self)
            self._queued = 0
            for tick in range(self._fired + 1, due + 1):
                clock.now = started_at + tick * 1_000_000 // rate
                callback(self)
            clock.now = began
        self._fired = due


class HardTimer(Timer):
    """Hard callbacks, as on the Pyboard: they may not allocate, and the SD driver holds back all but urgent ones."""

    in_callback = False
    refused = 0  # mem_current() also counts what the lock refuses, such as a frame that then goes on the stack

    def init(self, freq: int, callback: Callable[[object], None]) -> None:
        Timer.init(self, freq, callback)
        self.queue = 1

    def run_to(self, until: int, stalled: bool) -> None:
        HardTimer.in_callback = True
        HardTimer.refused -= micropython.mem_current()  # type: ignore[attr-defined]
        micropython.heap_lock()
        Timer.run_to(self, until, stalled)
        micropython.heap_unlock()
        HardTimer.refused += micropython.mem_current()  # type: ignore[attr-defined]
        HardTimer.in_callback = False


class Watchdog:
    def __init__(self) -> None:
        self.timeout = self._fires_at = clock.NEVER

    def __call__(self, timeout: int) -> "Watchdog":
        self.timeout = timeout * 1000
        self.feed()
        return self

    def feed(self) -> None:
        self._fires_at = clock.now + self.timeout

    def run_to(self, until: int, _stalled: bool) -> None:
        if until >= self._fires_at:
            reset()


watchdog = Watchdog()
clock.parts.append(watchdog)


@micropython.viper
def _convert(ring: ptr16, size: int, first: int, last: int, rate: int, codes: ptr16, input_rate: int, base: int) -> int:
    missing = 0
    for conversion in range(first, last):
        code = codes[conversion * input_rate // rate - base]
        if code > _TOP_CODE:
            missing = 1
            code = _TOP_CODE
        ring[conversion % size] = code
    return missing


class Registers:
    """Just enough of an rp2's ADC and DMA to fill a ring, and the few other registers that the firmware touches."""

    def __init__(self) -> None:
        self.ring: Any = None
        self.rate = self.converted = self._total = self.scratch = self._pin = self._signal_pin = 0

    def __getitem__(self, address: int) -> int:
        if address == _RP2_USB_FRAME:
            return usb.frame()
        if address == _ESP32_USB_FRAME:
            return usb.frame() << 8
        return self.scratch if address in _RP2_SCRATCHES else _RP2_ADC_IDLE

    def __setitem__(self, address: int, value: int) -> None:
        if address in _RP2_SCRATCHES:
            self.scratch = value
        elif address == _TIM4_PRIORITY:
            clock.parts[-1].queue = int(value >> 4 >= 6)
        elif 0 < address - _RP2350_PAD_CLEARS < 0x100:
            wiring.stuck = False
        elif address in _RP2_WATCHDOG_CLEARS:
            watchdog(clock.NEVER // 1000)
        elif address - _RP2_DIV in _RP2_ADCS:
            self.rate = (_RP2_ADC_CLOCK * 512 // (value + 256) + 1) // 2
        elif address in _RP2_ADCS:
            self.catch_up()
            self._pin = _RP2_FIRST_ADC_PIN + (value >> 12)
            if not value & _RP2_START_MANY:
                front_end.stop()
            elif not front_end.playing:
                self.converted = 0
                self._signal_pin = self._pin
                self._total = front_end.play(self.rate)

    def catch_up(self) -> None:
        if front_end.playing:
            elapsed = min(clock.now - front_end.started_at, front_end.dies_after)
            due = min(elapsed * self.rate // 1_000_000, self._total)
            window, input_rate = front_end.window, front_end.rate
            front_end.load(self.converted * input_rate // self.rate)
            if _convert(self.ring, len(self.ring), self.converted, due, self.rate, window, input_rate, front_end.first):  # type: ignore[arg-type]
                wiring.lead_came_off()
            if self._pin != self._signal_pin:
                for conversion in range(self.converted, due):
                    self.ring[conversion % len(self.ring)] = battery_code(self._pin)
            if due > self.converted:
                wiring.lead_is_off = window[(due - 1) * input_rate // self.rate - front_end.first] > _TOP_CODE
            self.converted = due


registers = Registers()


class DMA:
    """The channel that fills the ring, or, if it has an interrupt, one that counts the system clock."""

    channel = _looks = _looked_at = 0
    _handler: Any = None

    def config(self, write: object, count: int, trigger: bool = False, **_others: object) -> None:
        if self._handler:
            self._cycles = count * _RP2_SLOWEST_PACE
            self._ends_at = clock.now + self._cycles * 1_000_000 // processor.hertz
            clock.parts.append(self)
        elif trigger:
            registers.ring = write

    def irq(self, handler: object, _hard: bool = False) -> None:
        self._handler = handler
        if self in clock.parts:
            clock.parts.remove(self)

    def run_to(self, until: int, _stalled: bool) -> None:
        while self._ends_at <= until:
            self._ends_at += self._cycles * 1_000_000 // processor.hertz
            self._handler(self)

    @property
    def count(self) -> int:
        # Computing takes no time, but waiting for the next conversion must.
        self._looks = self._looks + 1 if self._looked_at == clock.now else 0
        if self._looks > _PATIENT_LOOKS:
            phase = (clock.now - front_end.started_at) * registers.rate % 1_000_000
            clock.stall((1_000_000 - phase - 1) // registers.rate + 1)
            self._looks = 0
        self._looked_at = clock.now
        registers.catch_up()
        return len(registers.ring) - registers.converted % len(registers.ring)

    def active(self, _on: bool = False) -> None:
        pass

    close = active
