"""ESP32-C3 development boards.

Signal   Pin     Goes to
3.3 V    3V3     AD8232 3.3V
ground   GND     AD8232 GND
ECG      GPIO3   AD8232 OUTPUT
LO+      GPIO4   AD8232 LO+
LO-      GPIO5   AD8232 LO-
button   GPIO6   a push button, then ground
LED      GPIO7   an LED and 1 kilohm, then ground
battery  5V      a Schottky diode's cathode; its anode goes to the battery's plus
gauge    GPIO1   optional: the middle of two 100 kilohms across the battery, and 100 nF to ground
SCK      GPIO0   optional: a micro-SD module's SCK
MOSI     GPIO8   optional: a micro-SD module's MOSI
MISO     GPIO2   optional: a micro-SD module's MISO
CS       GPIO10  optional: a micro-SD module's CS; it also takes 3.3 V and ground
"""

from machine import ADC, Pin, Timer

from holter.device.drivers.timer_sampler import TimerSampler
from holter.device.drivers.watchdogs import Esp32Watchdog

NAME = "esp32-c3"
MACHINE = "ESP32C3 module with ESP32C3"
MACHINE_PATTERN = "with ESP32-?C3"
MICROPYTHON = "ESP32_GENERIC_C3"
ARCHITECTURE = "rv32imc"
FILE_SYSTEM = "littlefs"
FLASH_KIB = 2048

PINS = {"adc_pin": 3, "lo_plus_pin": 4, "lo_minus_pin": 5, "button_pin": 6, "led_pin": 7}
CARD_SPI = 1
CARD_PINS = {"sck": 0, "mosi": 8, "miso": 2, "cs": 10}
ADC_PINS = "0 1 2 3 4"
DIGITAL_PINS = "0 1 2 3 4 5 6 7 8 9 10"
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
