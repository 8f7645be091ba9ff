"""Raspberry Pi Pico 2.

Signal   Pin     Goes to
3.3 V    3V3     AD8232 3.3V
ground   AGND    AD8232 GND
ECG      GP26    AD8232 OUTPUT
LO+      GP16    AD8232 LO+
LO-      GP17    AD8232 LO-
button   GP15    a push button, then ground
LED      LED     on the board
battery  VSYS    a Schottky diode's cathode; its anode goes to the battery's plus
SCK      GP10    optional: a micro-SD module's SCK
MOSI     GP11    optional: a micro-SD module's MOSI
MISO     GP12    optional: a micro-SD module's MISO
CS       GP13    optional: a micro-SD module's CS; it also takes 3.3 V and ground
"""

from holter.device.drivers.dma_sampler import RP2350, DmaSampler
from holter.device.drivers.rp2_clock import Rp2Clock
from holter.device.drivers.rp2_watchdog import RP2350_WATCHDOG, Rp2Watchdog

NAME = "pico2"
MACHINE = "Raspberry Pi Pico2 with RP2350"
MACHINE_PATTERN = "Pico ?2 with RP2350"
MICROPYTHON = "RPI_PICO2"
ARCHITECTURE = "armv7emsp"
FILE_SYSTEM = "littlefs"
FLASH_KIB = 3072

PINS = {"adc_pin": 26, "lo_plus_pin": 16, "lo_minus_pin": 17, "button_pin": 15, "led_pin": "LED"}
BATTERY = {"battery_pin": 29, "battery_divider": 3, "battery_low": 3000, "battery_empty": 2000}  # VSYS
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
    return Rp2Clock(18_000_000, vbus_pin=24)


def card_slot() -> object:
    from holter.device.cards import card_slot

    return card_slot
