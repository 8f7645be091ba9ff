"""The firmware's own register writes, made to rp2040py's model of the RP2040's ADC, DMA and watchdog."""

from array import array
from types import SimpleNamespace

import pytest
from rp2040py.rp2040 import RP2040

from microholter_sim.shim import Firmware

DMA_BASE, DMA_ABORT = 0x50000000, 0x50000444
READ_ADDR, WRITE_ADDR, TRANS_COUNT, CTRL_TRIG, AL1_CTRL = 0x0, 0x4, 0x8, 0xC, 0x10
ADC_CS, ADC_FCS, FIFO_OVERFLOWED = 0x4004C000, 0x4004C008, 1 << 11
WATCHDOG_CTRL, WATCHDOG_ENABLE = 0x40058000, 1 << 30
GUARD = 0xA55A
BATTERY = 3999
START_ONCE, START_MANY = 1 << 2, 1 << 3


class Memory:
    """An array in the emulator's RAM, deliberately unaligned, with a guard word at each end."""

    def __init__(self, chip, address, width, count):
        self.chip, self.address, self.width, self.count = chip, address, width, count
        self.guards = (address - 2, address + width * count)
        for guard in self.guards:
            chip.write_uint16(guard, GUARD)

    def __getitem__(self, index):
        assert 0 <= index < self.count
        return (self.chip.read_uint16 if self.width == 2 else self.chip.read_uint32)(self.address + self.width * index)

    def __setitem__(self, index, value):
        assert 0 <= index < self.count
        (self.chip.write_uint16 if self.width == 2 else self.chip.write_uint32)(
            self.address + self.width * index, value
        )


class Bench:
    """MicroPython's `machine` and `rp2` as thin layers over the emulator's bus, and a signal at the ADC."""

    def __init__(self, pin=26, rate=250, signal=lambda conversion: conversion // 7 % 4096):
        self.chip = chip = RP2040()
        self.arrays, self.conversions, self.inputs = [], [], set()
        self.next_channel = 3

        def convert(channel):
            self.inputs.add(channel)
            chip.adc.channel_values[channel] = BATTERY if channel == 3 else signal(len(self.conversions))
            self.conversions.append(chip.clock.nanos)
            usual(channel)

        usual, chip.adc.on_adc_read = chip.adc.on_adc_read, convert
        machine = SimpleNamespace(
            mem32=self,
            Pin=lambda number: number,
            ADC=lambda _pin: chip.write_uint32(ADC_CS, 1),
            WDT=self.watchdog,
        )
        firmware = Firmware(
            {
                "machine": machine,
                "rp2": SimpleNamespace(DMA=self.dma),
                "uctypes": SimpleNamespace(addressof=lambda memory: memory.address),
                "time": SimpleNamespace(ticks_ms=lambda: int(chip.clock.nanos // 1e6), ticks_diff=int.__sub__),
                "holter.buffers": SimpleNamespace(halves=lambda n: self.array(2, n), words=lambda n: self.array(4, n)),
            }
        )
        self.board = firmware.load("pico")
        self.sampler = self.board.sampler(pin, rate)

    def __getitem__(self, address):
        self.chip.clock.tick(100)
        return self.chip.read_uint32(address)

    def __setitem__(self, address, value):
        if address == ADC_CS and value & self.chip.adc.cs & START_MANY:
            # rp2040py would convert at once. The datasheet has it keep its pace, and ignore START_ONCE.
            self.chip.adc.cs = value & ~START_ONCE
        else:
            self.chip.write_uint32(address, value)

    def array(self, width, count):
        self.arrays.append(Memory(self.chip, 0x20001014 + 0x4000 * len(self.arrays), width, count))
        return self.arrays[-1]

    def dma(self):
        self.next_channel += 2
        return Channel(self.chip, self.next_channel)

    def watchdog(self, timeout):
        self.chip.write_uint32(WATCHDOG_CTRL + 4, timeout * 2000)
        self.chip.write_uint32(WATCHDOG_CTRL, WATCHDOG_ENABLE)
        return SimpleNamespace(feed=None)

    def run(self, *pauses_ms):
        """The samples read after each pause, with None for a lost one."""
        samples = []
        for pause in pauses_ms:
            self.chip.clock.tick(pause * 1e6)
            while count := self.sampler.read(0, False):
                samples += [None] * -count + [self.sampler.samples[index] for index in range(count)]
        return samples


class Channel:
    """Makes the writes that rp2.DMA makes."""

    def __init__(self, chip, channel):
        self.chip, self.channel, self.base = chip, channel, DMA_BASE + 0x40 * channel

    def config(self, read, write, count, ctrl, trigger=False):
        for register, value in (READ_ADDR, read), (WRITE_ADDR, write), (TRANS_COUNT, count):
            self.chip.write_uint32(self.base + register, getattr(value, "address", value))
        self.chip.write_uint32(self.base + (CTRL_TRIG if trigger else AL1_CTRL), ctrl)

    @property
    def count(self):
        self.chip.clock.tick(3000)
        return self.chip.read_uint32(self.base + TRANS_COUNT)

    ctrl = property(fset=lambda self, value: self.chip.write_uint32(self.base + AL1_CTRL, value))

    def active(self, on):
        assert not on
        self.chip.write_uint32(DMA_ABORT, 1 << self.channel)

    def irq(self, handler, hard=False):
        pass

    def close(self):
        pass


def expected(index, group):
    return (
        sum(conversion // 7 % 4096 for conversion in range(index * group, (index + 1) * group)) + group // 2
    ) // group


@pytest.mark.parametrize(
    ("pin", "rate", "group"),
    [(26, 125, 6), (26, 150, 5), (26, 200, 4), (27, 250, 3), (28, 360, 3), (26, 732, 3), (26, 1000, 3)],
)
def test_every_sample_arrives_through_stalls_and_many_laps_of_the_ring(pin, rate, group):
    bench = Bench(pin, rate)
    bench.sampler.start()
    samples = bench.run(*[40] * 30, 400, 40, 1800, *[40] * 50, 800, 400, 40)
    assert len(samples) > 6.3 * rate
    assert samples == [expected(index, group) for index in range(len(samples))]
    assert bench.inputs == {pin - 26}
    measured = (len(bench.conversions) - 1) / (bench.conversions[-1] - bench.conversions[0]) * 1e9
    assert measured == pytest.approx(rate * group, rel=1e-7)
    assert not bench.chip.read_uint32(ADC_FCS) & FIFO_OVERFLOWED
    assert all(bench.chip.read_uint16(guard) == GUARD for memory in bench.arrays for guard in memory.guards)


@pytest.mark.parametrize("stall_ms", [2100, 2232, 2400, 4464, 7000])
def test_a_stall_longer_than_the_ring_is_a_gap_of_the_right_length(stall_ms):
    bench = Bench()
    bench.sampler.start()
    samples = bench.run(*[40] * 10, stall_ms, *[40] * 20)
    assert None in samples
    assert len(samples) > (stall_ms + 900) / 4
    assert all(sample in (None, expected(index, 3)) for index, sample in enumerate(samples))


@pytest.mark.parametrize("rate", [125, 127, 250, 1000])
def test_the_stated_stall_is_survived_when_a_whole_frame_is_waiting(rate):
    bench = Bench(rate=rate, signal=lambda _: 4095)
    bench.sampler.start()
    samples = bench.run(bench.sampler.due_ms() + 1800)
    assert len(samples) >= 1.8 * rate
    assert set(samples) == {4095}


@pytest.mark.parametrize("rate", [125, 250, 360, 1000])
def test_a_frame_is_ready_when_it_is_due_and_not_long_before(rate):
    bench = Bench(rate=rate)
    bench.sampler.start()
    for _ in range(12):
        assert bench.run(bench.sampler.due_ms() - 5) == []
        assert len(bench.run(bench.sampler.due_ms())) == rate // 4


@pytest.mark.parametrize(("rate", "group"), [(125, 6), (250, 3), (1000, 3)])
def test_reading_the_battery_at_any_moment_moves_and_changes_no_sample_of_a_slope(rate, group):
    bench = Bench(rate=rate, signal=lambda conversion: conversion // group % 300 * 2 * group + conversion % group * 2)
    bench.sampler.start()
    samples = []
    for _ in range(12):
        samples += bench.run(201.37)
        assert bench.sampler.measure(29) == BATTERY
    samples += bench.run(300)
    assert samples == [index % 300 * 2 * group + group - 1 for index in range(len(samples))]
    assert len(samples) > 2.4 * rate
    assert bench.conversions[-1] - bench.conversions[0] == pytest.approx(
        (len(bench.conversions) - 1) * 1e9 / (rate * group), rel=1e-7
    )


def test_the_last_samples_come_out_inverted_if_asked():
    bench = Bench(signal=lambda _: 1000)
    bench.sampler.start()
    assert bench.run(101) == []
    assert bench.sampler.read(4095, True) == 25
    assert bench.sampler.samples[24] == 3095


def test_nothing_is_written_to_memory_after_stop_and_a_new_sampler_starts_clean():
    bench = Bench()
    bench.sampler.start()
    bench.run(333)
    bench.sampler.stop()
    ring = max(bench.arrays, key=lambda memory: memory.count)
    before, conversions = array("H", (ring[index] for index in range(ring.count))), len(bench.conversions)
    bench.chip.clock.tick(3e9)
    assert array("H", (ring[index] for index in range(ring.count))) == before
    assert len(bench.conversions) == conversions

    bench.conversions.clear()
    bench.sampler = bench.board.sampler(26, 250)
    bench.sampler.start()
    assert bench.run(520) == [expected(index, 3) for index in range(124)]


def test_the_watchdog_stops():
    bench = Bench()
    watchdog = bench.board.watchdog()
    assert bench.chip.read_uint32(WATCHDOG_CTRL) & WATCHDOG_ENABLE
    watchdog.stop()
    assert not bench.chip.read_uint32(WATCHDOG_CTRL) & WATCHDOG_ENABLE
