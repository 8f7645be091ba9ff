"""Asks whether an SD card is on the SPI bus. This is all that a board without one loads, and only for the moment."""

from time import sleep_ms

from machine import SPI, Pin
from micropython import const

from holter import board
from holter.device import store

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# A card must be woken at under 400 kHz, also if an rp2's clock rises meanwhile.
_WAKING_HZ = const(150_000)


def find(app: Any, is_awaited: bool) -> None:
    """Sets `store.card` if one answers, or if a wearing has lost its card."""
    if is_wired(app.settings) and (is_awaited or wake()):
        from holter.device.cards.card import Card

        store.card = Card(app)


def is_wired(settings: dict[str, Any]) -> bool:
    """The pins may have other jobs, or belong to a driver of the user's own."""
    pins = board.CARD_PINS.values()
    return settings["card"] and not (any(settings[job] in pins for job in board.PINS) or store.exists("/sd"))


def wake() -> Any:
    """The bus and the select pin, if a card has answered and is now idle."""
    pins = board.CARD_PINS
    select = Pin(pins["cs"], Pin.OUT, value=1)
    miso = Pin(pins["miso"], Pin.IN, Pin.PULL_UP)
    spi = SPI(board.CARD_SPI, baudrate=_WAKING_HZ, sck=Pin(pins["sck"]), mosi=Pin(pins["mosi"]), miso=miso)
    for attempt in range(3):
        spi.read(10, 0xFF)
        select(0)
        spi.write(b"\xff\x40\0\0\0\0\x95")  # GO_IDLE_STATE
        answer = spi.read(9, 0xFF).strip(b"\xff")
        if answer == b"\x01":
            select(1)
            return spi, select
        if not attempt:
            # A reset may have left it in a write. This ends the sector, which fails its CRC, and then the write.
            for _ in range(33):
                spi.read(16, 0xFF)  # more at once would hold a sampling timer up
            spi.write(b"\xfd")
        elif answer:
            sleep_ms(250)  # it is busy
        select(1)
    return None
