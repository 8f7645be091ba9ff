"""What differs by chip and not by board, so that every board file gets it without asking."""

import gc

import machine
from machine import ADC, Pin, mem32
from micropython import const

from holter import board
from holter.device.drivers.hardware import CLEAR_ALIAS, SET_ALIAS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CHIP = board.MACHINE.split()[-1]
_IS_RP2350 = _CHIP == "RP2350"
_IS_RP2 = _IS_RP2350 or _CHIP == "RP2040"
IS_ESP32 = _CHIP.startswith("ESP32")

# SOF_RD, or DSTS of the ESP32's USB controller, and where the frame number lies in it.
_USB_FRAME = 0x50110048 if _IS_RP2 else 0x60080808 if _CHIP in ("ESP32S2", "ESP32S3") else 0
_USB_FRAME_SHIFT = 0 if _IS_RP2 else 8
# The watchdog's SCRATCH0, which outlasts a reset. An rp2's clock does not.
KEEPSAKE = 0x400D800C if _IS_RP2350 else 0x4005800C if _IS_RP2 else 0

_FIRST_PAD = const(0x40038004)
_INPUT_ENABLE = const(1 << 6)


def usb_frame() -> int:
    """Changes each millisecond while a computer is on TinyUSB's cable. On other chips it never does."""
    return _USB_FRAME and mem32[_USB_FRAME] >> _USB_FRAME_SHIFT & 0x7FF


def level_reader(name: Any, pin: Pin) -> Callable[[], int]:
    """For an input with a pull-down. An RP2350's leaks enough to hold itself high until disabled (erratum E9)."""
    if not _IS_RP2350:
        return pin.value
    disable, enable = _FIRST_PAD + CLEAR_ALIAS + 4 * name, _FIRST_PAD + SET_ALIAS + 4 * name

    def level() -> int:
        if pin.value():
            mem32[disable] = _INPUT_ENABLE
            mem32[enable] = _INPUT_ENABLE
        return pin.value()

    return level


if IS_ESP32:  # the others keep no heap for it

    def code_memory_fault(error: MemoryError) -> str:
        """Native code must lie in executable memory, and lack of that raises what a full heap does."""
        esp32: Any = __import__("esp32")
        largest = max([0] + [region[2] for region in esp32.idf_heap_info(esp32.HEAP_EXEC)])
        for word in str(error).split():  # "... allocating 1234 bytes"
            if word.isdigit() and largest < int(word) < gc.mem_free() // 4:
                return "the ESP32 has no executable memory left for native code; run 'holter flash --bytecode'"
        return ""


class Voltmeter:
    """An analogue pin other than the ECG's."""

    def __init__(self, pin: Any) -> None:
        self._pin = pin
        self._adc: Any = ADC(Pin(pin), atten=ADC.ATTN_11DB) if IS_ESP32 else ADC(Pin(pin))

    def millivolts(self, sampler: Any) -> int:
        """`sampler` is the one that is running, or None."""
        if IS_ESP32:
            return int(self._adc.read_uv()) // 1000
        if hasattr(sampler, "measure"):
            code: int = sampler.measure(self._pin)
        else:
            # A hard interrupt may be sampling with the same converter.
            state = machine.disable_irq()
            code = self._adc.read_u16() >> 4
            machine.enable_irq(state)
        return code * board.ADC_MILLIVOLTS >> 12
