"""Faults of a virtual board. Each is part of a boot.py, which alters the hardware's models."""

_PRELUDE = """
import builtins, gc, machine, sys
import virtual_chip as chip, virtual_clock as clock, virtual_flash as flash
from virtual_analogue import front_end
from virtual_board import _Module
from virtual_pins import Pin
from virtual_usb import usb

def around(owner, name):
    def install(wrapper):
        usual = getattr(owner, name)
        setattr(owner, name, lambda *arguments, **named: wrapper(usual, *arguments, **named))
    return install

def spoil_the_last_conversion():
    chip.registers.catch_up()
    ring = chip.registers.ring
    ring[(chip.registers.converted - 1) % len(ring)] += 600
"""


def boot_with(*faults):
    return _PRELUDE + "".join(faults)


def slow_processor(microseconds_a_sample):
    return f"""
from holter.recorder import Recorder
@around(Recorder, "feed")
def _(usual, self, samples, count):
    clock.stall({microseconds_a_sample} * count * 125_000_000 // machine.freq())
    usual(self, samples, count)
"""


def little_code_memory(size):
    """As on an ESP32, where native code is never freed. Byte 2 of a .mpy file names its processor, if it has one."""
    return f"""
left, loading = [{size}], []
sys.modules["esp32"].idf_heap_info = lambda kind: [(0, left[0], left[0], 0)]
@around(builtins, "__import__")
def _(usual, name, *others):
    if name.startswith("holter.") and name not in sys.modules:
        with open(name.replace(".", "/") + ".mpy", "rb") as file:
            native = file.read(3)[2] >> 2 and file.seek(0, 2)
        if native > left[0]:
            raise MemoryError("memory allocation failed, allocating %d bytes" % native)
        left[0] -= native
    return usual(name, *others)
"""


OTHER_FIRMWARE = "import holter\nholter.VERSION = '0.0.9'\n"
MISSING_MODULE = "import os\nos.remove('holter/recorder.mpy')\n"
OLD_MICROPYTHON = "sys.modules['sys'] = _Module(sys, implementation=_Module(sys.implementation, version=(1, 25, 0)))\n"
LITTLE_HEAP = "sys.modules['gc'] = _Module(gc, mem_free=lambda: 3000, threshold=int)\n"
DEAD_DMA_TIMER = "chip.DMA.run_to = lambda *_: None\n"
DEAD_WATCHDOG = "chip.Watchdog.run_to = lambda *_: None\n"
RESET_LOOKS_LIKE_POWER_ON = "machine.reset_cause = lambda: machine.PWRON_RESET\n"
SLOW_FRAME_COUNTER = "usb.frame = lambda: clock.now // 8000 & 0x7FF\n"

BAD_MEMORY_CELL = """
from holter.recorder import Recorder
@around(Recorder, "feed")
def _(usual, self, samples, count):
    samples[5] |= 4
    usual(self, samples, count)
"""
FAST_ADC_CLOCK = """
@around(chip.Registers, "__setitem__")
def _(usual, self, address, value):
    usual(self, address, value * 99 // 100 if address == 0x4004C010 else value)
"""
DMA_STOPS_IN_AN_ERASE = """
@around(flash.Flash, "_operate")
def _(usual, self, address, data, count, microseconds):
    front_end.started_at += microseconds * (count == 4096)
    usual(self, address, data, count, microseconds)
"""
SUPPLY_SAGS_IN_A_WRITE = """
@around(flash.Flash, "_operate")
def _(usual, *arguments):
    usual(*arguments)
    if front_end.playing:
        spoil_the_last_conversion()
"""
BATTERY_LEAKS_INTO_THE_SIGNAL = """
from holter.dma_sampler import DmaSampler
@around(DmaSampler, "measure")
def _(usual, self, pin):
    code = usual(self, pin)
    spoil_the_last_conversion()
    return code
"""
ADC_FOLLOWS_THE_CLOCK = """
@around(chip.Registers, "__setitem__")
def _(usual, self, address, value):
    usual(self, address, value * 21 // 20 if address == 0x4004C010 and machine.freq() < 48_000_000 else value)
"""
STORAGE_FORGETS = """
@around(builtins, "open")
def _(usual, name, mode="r"):
    if name.endswith(".tmp") and mode == "rb":
        with usual(name, "r+b") as file:
            file.seek(2000)
            file.write(bytes(8))
    return usual(name, mode)
"""
NO_VBUS_PIN = """
@around(Pin, "value")
def _(usual, self, *level):
    return self.name != 24 and usual(self, *level)
"""
LOOSE_LO_MINUS_WIRE = """
Pin.pulled = Pin.PULL_DOWN
Pin.init = lambda self, mode, pull: setattr(self, "pulled", pull)
@around(Pin, "value")
def _(usual, self, *level):
    return self.pulled == Pin.PULL_UP if self.name == 17 else usual(self, *level)
"""

# No fault: it tells a test's cable when a real board's port would go and come.
USB_COMES_AND_GOES = """
@around(chip.Registers, "__setitem__")
def _(usual, self, address, value):
    if address in (0x5011304C, 0x5011204C) and value == 1 << 16:
        print("<away>" if address == 0x5011304C else "<back>")
    usual(self, address, value)
if machine.reset_cause() != machine.PWRON_RESET:
    print("<away>")
    clock.stall(1_000_000)
    print("<back>")
"""
