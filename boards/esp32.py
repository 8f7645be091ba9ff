"""ESP32 development boards with 4 MiB of flash or more.

Signal   Pin     Goes to
3.3 V    3V3     AD8232 3.3V
ground   GND     AD8232 GND
ECG      GPIO34  AD8232 OUTPUT
LO+      GPIO32  AD8232 LO+
LO-      GPIO33  AD8232 LO-
button   GPIO27  a push button, then ground
LED      GPIO2   on most boards; else an LED and 1 kilohm, then ground
battery  5V      a Schottky diode's cathode; its anode goes to the battery's plus
gauge    GPIO35  optional: the middle of two 100 kilohms across the battery, and 100 nF to ground
SCK      GPIO18  optional: a micro-SD module's SCK
MOSI     GPIO23  optional: a micro-SD module's MOSI
MISO     GPIO19  optional: a micro-SD module's MISO
CS       GPIO5   optional: a micro-SD module's CS; it also takes 3.3 V and ground
"""

from machine import ADC, Pin, Timer

from holter.device.drivers.timer_sampler import TimerSampler
from holter.device.drivers.watchdogs import Esp32Watchdog

NAME = "esp32"
MACHINE = "Generic ESP32 module with ESP32"
MACHINE_PATTERN = "with ESP32$"
MICROPYTHON = "ESP32_GENERIC"
ARCHITECTURE = "xtensawin"
FILE_SYSTEM = "littlefs"
FLASH_KIB = 2048

PINS = {"adc_pin": 34, "lo_plus_pin": 32, "lo_minus_pin": 33, "button_pin": 27, "led_pin": 2}
CARD_SPI = 2
CARD_PINS = {"sck": 18, "mosi": 23, "miso": 19, "cs": 5}
ADC_PINS = "32 33 34 35 36 39"
DIGITAL_PINS = "0 2 4 5 12 13 14 15 18 19 21 22 23 25 26 27 32 33"
ADC_MILLIVOLTS = 3300
WRITE_BYTES = 2


def sampler(pin: int, rate: int) -> TimerSampler:
    return TimerSampler(ADC(Pin(pin), atten=ADC.ATTN_11DB), Timer(0), rate, ADC_MILLIVOLTS)


def watchdog() -> Esp32Watchdog:
    return Esp32Watchdog()


def card_slot() -> object:
    from holter.device.cards import card_slot

    return card_slot


def wifi() -> object:
    from holter.device.wifi import radio

    return radio
