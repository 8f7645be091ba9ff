"""Sampling on the RP2040 and RP2350 that carries on while a flash erase has stopped the processor.

The ADC runs free, and one DMA channel moves its FIFO into a ring. At the ring's end that channel chains to a second,
which writes the ring's address back into the first and so restarts it. Unlike the DMA's own address wrap, this
needs no aligned buffer and has no transfer count to run out. The ADC cannot run slower than 733 Hz, so each
sample is the mean of as many conversions as it takes to reach that, and of three at least: see `measure`.

A sleeping processor wakes by one timer alarm, and the Pico SDK has been reported to lose that. So a third channel
counts the system clock and interrupts, often enough that no sample is lost even if no alarm ever comes.
"""

from time import ticks_ms

import micropython
from machine import ADC, Pin, mem32
from micropython import const
from rp2 import DMA
from uctypes import addressof

from holter.buffers import halves, words
from holter.device.drivers.hardware import TICKS_MASK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# The ADC's address, its DMA request, where INCR_WRITE and CHAIN_TO lie in a channel's control word, and TIMER0.
# DMA.pack_ctrl would do, but before MicroPython 1.26 it gives the RP2350 the RP2040's layout.
RP2040 = (0x4004C000, 36, 5, 11, 0x50000420)
RP2350 = (0x400A0000, 48, 6, 13, 0x50000440)

_CS = const(0x00)
_CS_ENABLE = const(1)
_CS_START_MANY = const(1 << 3)
_CS_READY = const(1 << 8)
_CS_INPUT_SHIFT = const(12)
_FCS = const(0x08)
_FCS_EMPTY = const(1 << 8)
_FCS_REQUEST_EACH = const(1 | 1 << 3 | 1 << 24)
_FIFO = const(0x0C)
_DIV = const(0x10)
_FIRST_ADC_PIN = const(26)
_ADC_CLOCK = const(48_000_000)
_SLOWEST = const(733)
_LEAST_GROUP = const(3)

_DMA_ENABLE = const(1)
_DMA_HALVES = const(1 << 2)
_DMA_WORDS = const(2 << 2)
_DMA_TIMER = const(0x3B)
_DMA_UNPACED = const(0x3F)
_DMA_QUIET = const(0x40)
_DMA_CHANNEL_BYTES = const(0x40)
_SLOWEST_PACE = const(1 << 16 | 0xFFFF)  # one transfer in 65,535 cycles
_WAKE_TRANSFERS = const(400)  # 1.46 s at 18 MHz

# A frame is a quarter second. One may be waiting when a stall begins, and a quarter of one is kept clear of the DMA,
# which leaves over 1.8 s at every rate. A flush can take three erases, of 400 ms each at worst.
_RING_FRAMES = const(9)
_LONG_PAUSE_MS = const(1000)
_MEAN_SHIFT = const(17)  # dividing by a multiplication is exact for the sum of up to six codes
_MOST_POLLS = const(10_000)  # longer than eight conversions on the fastest chip

# Slots of the state array. Places and lengths count conversions.
_HEAD = const(0)
_TAIL = const(1)
_UNREAD = const(2)
_READ_AT = const(3)
_SIZE = const(4)
_SPAN = const(5)  # of a frame
_GROUP = const(6)  # of a sample
_RATE = const(7)
_SLOTS = const(8)


@micropython.viper
def _average(at: int, ring: ptr16, samples: ptr16, group: int, count: int, flip: int) -> int:
    scale = ((1 << _MEAN_SHIFT) + group - 1) // group
    index = 0
    if group == 3:  # from 245 Hz up
        while count - index:
            samples[index] = ((ring[at] + ring[at + 1] + ring[at + 2] + 1) * scale >> _MEAN_SHIFT) ^ flip
            at += 3
            index += 1
    while count - index:
        total = group >> 1
        end = at + group
        while end - at:
            total += ring[at]
            at += 1
        samples[index] = (total * scale >> _MEAN_SHIFT) ^ flip
        index += 1
    return count


def _running_on(pin: int) -> int:
    return _CS_ENABLE | _CS_START_MANY | (pin - _FIRST_ADC_PIN) << _CS_INPUT_SHIFT


class DmaSampler:
    def __init__(self, chip: tuple[int, int, int, int, int], pin: int, rate: int) -> None:
        self.samples = halves(rate // 4)
        self._chip = chip
        self._pin = pin
        self._state = state = words(_SLOTS)
        state[_GROUP] = group = max(_LEAST_GROUP, (_SLOWEST + rate - 1) // rate)
        state[_RATE] = rate * group
        state[_SPAN] = rate // 4 * group
        state[_SIZE] = state[_SPAN] * _RING_FRAMES
        self._ring = halves(state[_SIZE])
        self._ring_address = words(1)
        self._mover: Any = DMA()
        self._rewinder: Any = DMA()
        self._waker: Any = DMA()
        self.wakes = 0
        self._control = chip[0] + _CS  # too large to be worked out later without allocating

    def start(self) -> None:
        adc, request, increment_shift, chain_shift, timer = self._chip
        mover, rewinder = self._mover, self._rewinder
        ADC(Pin(self._pin))  # powers the ADC and makes the pin analogue
        self._halt_adc()
        self._ring_address[0] = addressof(self._ring)
        # TREQ_SEL and IRQ_QUIET follow CHAIN_TO on both chips. A channel that chains to itself does not chain.
        rewinder.config(
            read=self._ring_address,
            write=0x5000002C + _DMA_CHANNEL_BYTES * mover.channel,  # the mover's AL2_WRITE_ADDR_TRIG
            count=1,
            ctrl=_DMA_ENABLE | _DMA_WORDS | (rewinder.channel | (_DMA_UNPACED | _DMA_QUIET) << 4) << chain_shift,
        )
        pacing = (rewinder.channel | (request | _DMA_QUIET) << 4) << chain_shift
        mover.config(
            read=adc + _FIFO,
            write=self._ring,
            count=self._state[_SIZE],
            ctrl=_DMA_ENABLE | _DMA_HALVES | 1 << increment_shift | pacing,
            trigger=True,
        )
        mem32[timer] = _SLOWEST_PACE
        self._waker.irq(self._wake, True)
        self._waker.config(
            read=self._ring_address,
            write=self._ring_address,
            count=_WAKE_TRANSFERS,
            ctrl=_DMA_ENABLE | _DMA_WORDS | (self._waker.channel | _DMA_TIMER << 4) << chain_shift,
            trigger=True,
        )
        # A conversion takes 1 + DIV / 256 clock cycles.
        mem32[adc + _DIV] = (_ADC_CLOCK * 512 // self._state[_RATE] + 1) // 2 - 256
        mem32[adc + _FCS] = _FCS_REQUEST_EACH
        mem32[adc + _CS] = _running_on(self._pin)
        self._state[_READ_AT] = ticks_ms()  # type: ignore[assignment]

    @micropython.viper
    def read(self, flip: object, last: object) -> int:
        state = ptr32(self._state)
        size = state[_SIZE]
        span = state[_SPAN]
        group = state[_GROUP]
        left = int(self._mover.count)
        now = int(ticks_ms())  # type: ignore[call-overload]
        pause = (now - state[_READ_AT]) & TICKS_MASK
        if pause > _LONG_PAUSE_MS:
            left = int(self._mover.count)  # the pause may have come after the first look
        head = size - left if left else 0
        moved = head - state[_HEAD]
        if moved < 0:
            moved += size
        # The ring cannot show that it has been lapped, but the clock can.
        if pause > _LONG_PAUSE_MS:
            while moved + (size >> 1) < pause * state[_RATE] // 1000:
                moved += size
        unread = state[_UNREAD] + moved
        state[_HEAD] = head
        state[_READ_AT] = now

        tail = state[_TAIL]
        taken = count = 0
        if unread > size - (span >> 2):
            taken = (unread // span - _RING_FRAMES // 2) * span
            count = 0 - taken // group
        elif unread >= span or last:
            taken = span - tail % span
            count = (taken if taken < unread else unread) // group
            taken = count * group
            _average(tail, self._ring, self.samples, group, count, flip)  # type: ignore[arg-type]
        state[_TAIL] = (tail + taken) % size
        state[_UNREAD] = unread - taken
        return count

    @micropython.viper
    def due_ms(self) -> int:
        state = ptr32(self._state)
        if state[_UNREAD] >= state[_SPAN]:
            return 0
        # A millisecond more than it takes, since a wait counts from the last whole one.
        due = (state[_SPAN] - state[_UNREAD]) * 1000 // state[_RATE] + 2
        due -= (int(ticks_ms()) - state[_READ_AT]) & TICKS_MASK  # type: ignore[call-overload]
        return due if due > 0 else 0

    @micropython.native  # as bytecode its frame would come from the heap
    def measure(self, pin: int) -> int:
        """One code from another analogue pin, or 0 if the ADC has stopped.

        A running ADC makes no extra conversion, and halting it could shift every later sample. So a sample lends
        its second conversion to the pin, and the mean of the first and third takes that one's place.
        """
        # At the slow clock, conversions can be only a few calls apart, so nothing is looked up between them.
        mover, registers, control = self._mover, mem32, self._control
        ring, size, group = self._ring, self._state[_SIZE], self._state[_GROUP]
        on_pin, on_signal = _running_on(pin), _running_on(self._pin)
        polls = _MOST_POLLS
        while (left := mover.count) % group and polls:
            polls -= 1
        while mover.count == left and polls:
            polls -= 1
        registers[control] = on_pin
        left_at_lent = mover.count
        while mover.count == left_at_lent and polls:
            polls -= 1
        registers[control] = on_signal
        left_at_end = mover.count
        while mover.count == left_at_end and polls:
            polls -= 1

        code = ring[-left_at_lent % size]
        first, end = -left % size, -left_at_end % size
        for step in range(1, (end - first) % size):  # more than one only if this was held up
            ring[(first + step) % size] = ring[first] + ring[end] + 1 >> 1
        return code if polls else 0

    def stop(self) -> None:
        self._halt_adc()
        self._waker.irq(None)
        # Disable all before aborting any, or the abort can set off the chain (erratum RP2350-E5).
        self._mover.ctrl = self._rewinder.ctrl = self._waker.ctrl = 0
        for channel in self._mover, self._rewinder, self._waker:
            channel.active(False)
            channel.close()

    def _wake(self, waker: Any) -> None:
        """A hard interrupt, since the scheduler may drop a soft one and there would then be no more."""
        self.wakes += 1
        waker.active(True)

    def _halt_adc(self) -> None:
        adc = self._chip[0]
        mem32[adc + _CS] = _CS_ENABLE
        while not mem32[adc + _CS] & _CS_READY:
            pass
        mem32[adc + _FCS] = 0
        while not mem32[adc + _FCS] & _FCS_EMPTY:
            mem32[adc + _FIFO]
        mem32[adc + _DIV] = 0
