"""Raspberry Pi Pico 2 W.

Signal   Pin     Goes to
3.3 V    3V3     AD8232 3.3V
ground   AGND    AD8232 GND
ECG      GP26    AD8232 OUTPUT
LO+      GP16    AD8232 LO+
LO-      GP17    AD8232 LO-
button   GP15    a push button, then ground
LED      GP14    an LED and 1 kilohm, then ground; the board's own LED would power the radio chip
battery  VSYS    a Schottky diode's cathode; its anode goes to the battery's plus
gauge    GP28    optional: the middle of two 100 kilohms across the battery, and 100 nF to ground
SCK      GP10    optional: a micro-SD module's SCK
MOSI     GP11    optional: a micro-SD module's MOSI
MISO     GP12    optional: a micro-SD module's MISO
CS       GP13    optional: a micro-SD module's CS; it also takes 3.3 V and ground
"""

from holter.device.drivers.dma_sampler import RP2350, DmaSampler
from holter.device.drivers.rp2_clock import Rp2Clock
from holter.device.drivers.rp2_watchdog import RP2350_WATCHDOG, Rp2Watchdog

NAME = "pico2-w"
MACHINE = "Raspberry Pi Pico 2 W with RP2350"
MACHINE_PATTERN = "Pico ?2 W with RP2350"
MICROPYTHON = "RPI_PICO2_W"
ARCHITECTURE = "armv7emsp"
FILE_SYSTEM = "littlefs"
FLASH_KIB = 2560

PINS = {"adc_pin": 26, "lo_plus_pin": 16, "lo_minus_pin": 17, "button_pin": 15, "led_pin": 14}
CARD_SPI = 1
CARD_PINS = {"sck": 10, "mosi": 11, "miso": 12, "cs": 13}
ADC_PINS = "26 27 28"
DIGITAL_PINS = "0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 26 27 28 LED"
ADC_MILLIVOLTS = 3300
WRITE_BYTES = 64


def sampler(pin: int, rate: int) -> DmaSampler:
    return DmaSampler(RP2350, pin, rate)


def watchdog() -> Rp2Watchdog:
    return Rp2Watchdog(RP2350_WATCHDOG)


def clock() -> Rp2Clock:
    # Only the radio chip can see VBUS, and W boards are reported to fail at 60 MHz.
    return Rp2Clock(64_000_000, vbus_pin=None)


def card_slot() -> object:
    from holter.device.cards import card_slot

    return card_slot


def wifi() -> object:
    from holter.device.wifi import radio

    return radio
