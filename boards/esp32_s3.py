"""ESP32-S3 development boards.

Signal   Pin     Goes to
3.3 V    3V3     AD8232 3.3V
ground   GND     AD8232 GND
ECG      GPIO4   AD8232 OUTPUT
LO+      GPIO5   AD8232 LO+
LO-      GPIO6   AD8232 LO-
button   GPIO7   a push button, then ground
LED      GPIO15  an LED and 1 kilohm, then ground
battery  5V      a Schottky diode's cathode; its anode goes to the battery's plus
gauge    GPIO8   optional: the middle of two 100 kilohms across the battery, and 100 nF to ground
SCK      GPIO12  optional: a micro-SD module's SCK
MOSI     GPIO11  optional: a micro-SD module's MOSI
MISO     GPIO13  optional: a micro-SD module's MISO
CS       GPIO10  optional: a micro-SD module's CS; it also takes 3.3 V and ground
"""

from machine import ADC, Pin, Timer

from holter.device.drivers.timer_sampler import TimerSampler
from holter.device.drivers.watchdogs import Esp32Watchdog

NAME = "esp32-s3"
MACHINE = "Generic ESP32S3 module with ESP32S3"
MACHINE_PATTERN = "with ESP32-?S3"
MICROPYTHON = "ESP32_GENERIC_S3"
ARCHITECTURE = "xtensawin"
FILE_SYSTEM = "littlefs"
FLASH_KIB = 2048

PINS = {"adc_pin": 4, "lo_plus_pin": 5, "lo_minus_pin": 6, "button_pin": 7, "led_pin": 15}
CARD_SPI = 1
CARD_PINS = {"sck": 12, "mosi": 11, "miso": 13, "cs": 10}
ADC_PINS = "1 2 3 4 5 6 7 8 9 10"
DIGITAL_PINS = "0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 21 38 39 40 41 42 47 48"
ADC_MILLIVOLTS = 3300
WRITE_BYTES = 1  # each byte can wait 500 ms for USB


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
