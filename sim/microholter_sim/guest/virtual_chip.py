"""The peripherals that the boards use, wired to a front end that plays the input each time sampling starts."""

from array import array

import micropython
import virtual_clock as clock
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TOP_CODE = const(4095)
_WINDOW = const(32768)  # a day in the heap would slow every allocation down
_SCHEDULER_DEPTH = const(8)
_SLOWEST_SAMPLING = const(100)
_RP2_ADCS = (0x4004C000, 0x400A0000)
_RP2_WATCHDOG_CLEARS = (0x4005B000, 0x400DB000)
_RP2_ADC_IDLE = const(1 << 8)  # READY in CS, EMPTY in FCS
_RP2_START_MANY = const(1 << 3)
_RP2_DIV = const(0x10)
_RP2_ADC_CLOCK = const(48_000_000)

reset: Callable[[], Any] = bool
presses: list[tuple[int, int]] = []
"""From when to when the button is down."""


class FrontEnd:
    """A missing sample of the input plays as a lead that is off."""

    def __init__(self) -> None:
        self.window = array("H", bytes(2 * _WINDOW))
        self.first = -_WINDOW
        self.length = self.rate = 1
        self.playing = self.lead_came_off = False
        self.started_at = self.stopped_at = 0
        self.dies_after = clock.NEVER

    def connect(self, path: str, rate: int) -> None:
        self._file = open(path, "rb")
        self.length = self._file.seek(0, 2) // 2
        self.rate = rate

    def load(self, index: int) -> None:
        """Moves the window so that it holds this sample and many after it."""
        if not 0 <= index - self.first < _WINDOW // 2:
            self.first = index
            self._file.seek(2 * index)
            self._file.readinto(self.window)

    def play(self, rate: int) -> int:
        """Starts the input, and says how many conversions at this rate it lasts."""
        conversions = -(-self.length * rate // self.rate)
        self.playing = True
        self.lead_came_off = False
        self.started_at = clock.now
        clock.input_ends_at = clock.now - (-conversions * 1_000_000 // rate)
        return conversions

    def stop(self) -> None:
        if self.playing:
            self.playing = False
            self.stopped_at = clock.now
            clock.input_ends_at = clock.NEVER

    def played(self) -> int:
        return ((clock.now if self.playing else self.stopped_at) - self.started_at) * self.rate // 1_000_000


front_end = FrontEnd()


class ADC:
    ATTN_11DB = 3

    def __init__(self, _pin: object, atten: int = 0) -> None:
        pass

    def read_u16(self) -> int:
        # The first sample is there when the timer first fires, a period after the start.
        index = ((clock.now - front_end.started_at + 1) * front_end.rate - 1) // 1_000_000 - 1
        if not 0 <= index - front_end.first < _WINDOW:
            index = max(index, 0)
            front_end.load(index)
        code: int = front_end.window[index - front_end.first]
        if code > _TOP_CODE:
            front_end.lead_came_off = True
            code = _TOP_CODE
        return code << 4


class Pin:
    """A pin's job is told from its set-up, so any wiring works."""

    IN, OUT, PULL_UP, PULL_DOWN = 0, 1, 1, 2
    flashes = 0

    def __init__(self, _name: object, mode: int = IN, pull: int | None = None) -> None:
        self._pull = pull

    def value(self, level: int | None = None) -> bool:
        if level is not None:
            Pin.flashes += level
            return bool(level)
        if self._pull == Pin.PULL_UP:
            for down, up in presses:
                if down <= clock.now < up:
                    return False
            return True
        was_off = front_end.lead_came_off
        front_end.lead_came_off = False
        return was_off

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


class Timer:
    """Soft callbacks, as on the ESP32: in a stall a few queue up, to run back to back, and the rest are lost."""

    hard = False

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
        if stalled and not self.hard:
            self._queued = min(self._queued + due - self._fired, _SCHEDULER_DEPTH)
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
    """Hard callbacks, as on the Pyboard: they run through a stall, and may not allocate."""

    hard = True
    in_callback = False
    refused = 0  # mem_current() also counts what the lock refuses, such as a frame that then goes on the stack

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


class Rp2Registers:
    """Just enough of the ADC and the DMA to fill a ring; tests/boards checks the registers against an emulator."""

    def __init__(self) -> None:
        self.ring: Any = None
        self.rate = self.converted = self._total = 0

    def __getitem__(self, _address: int) -> int:
        return _RP2_ADC_IDLE

    def __setitem__(self, address: int, value: int) -> None:
        if address in _RP2_WATCHDOG_CLEARS:
            watchdog(clock.NEVER // 1000)
        elif address - _RP2_DIV in _RP2_ADCS:
            self.rate = (_RP2_ADC_CLOCK * 512 // (value + 256) + 1) // 2
        elif address in _RP2_ADCS:
            if value & _RP2_START_MANY:
                self.converted = 0
                self._total = front_end.play(self.rate)
            else:
                front_end.stop()

    def catch_up(self) -> None:
        if front_end.playing:
            elapsed = min(clock.now - front_end.started_at, front_end.dies_after)
            due = min(elapsed * self.rate // 1_000_000, self._total)
            window, input_rate = front_end.window, front_end.rate
            front_end.load(self.converted * input_rate // self.rate)
            if _convert(self.ring, len(self.ring), self.converted, due, self.rate, window, input_rate, front_end.first):  # type: ignore[arg-type]
                front_end.lead_came_off = True
            self.converted = due


registers = Rp2Registers()


class DMA:
    channel = 0

    def config(self, write: object, trigger: bool = False, **_others: object) -> None:
        if trigger:
            registers.ring = write

    @property
    def count(self) -> int:
        registers.catch_up()
        return len(registers.ring) - registers.converted % len(registers.ring)

    def active(self, _on: bool = False) -> None:
        pass

    close = active
