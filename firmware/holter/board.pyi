"""What a file in boards/ provides. `holter flash` installs the chosen one as `holter.board`."""

from typing import Any, Protocol

class Sampler(Protocol):
    samples: ptr16

    def start(self) -> None: ...
    def read(self, flip: int, last: bool) -> int:
        """Puts the next 12-bit codes, each XOR `flip`, in `samples` and gives their count, or minus the count lost.

        It waits, giving 0, until it has a frame of rate // 4 samples, unless a loss follows or these are the `last`.
        """
    def stop(self) -> None: ...

    # A sampler may also have these two.
    # due_ms() gives the milliseconds until `read` has a frame, or 0. Without it the sampler is read every 40 ms.
    # measure(pin) gives the code of another analogue pin, if sampling keeps `machine.ADC` from doing so.

class Watchdog(Protocol):
    def feed(self) -> None: ...
    def stop(self) -> None: ...

class Clock(Protocol):
    def each_second(self) -> None: ...
    def hurry(self) -> None:
        """Full speed, for some seconds at least."""
    def close(self) -> None: ...

# The host reads these without running the file, so they must be literals.
NAME: str  # the file's name, with - for _
MACHINE: str  # os.uname().machine, as the virtual board gives it
MACHINE_PATTERN: str  # a regular expression that finds this board in os.uname().machine
MICROPYTHON: str  # its page under micropython.org/download
ARCHITECTURE: str  # mpy-cross's name for the usual build; `holter flash` asks the board itself
FILE_SYSTEM: str  # littlefs or fat
FLASH_KIB: int  # the size of that file system
ADC_MILLIVOLTS: int  # what the sampler's 4096 codes span

PINS: dict[str, Any]  # the default wiring
ADC_PINS: str  # the pins that the settings may name, with spaces between
DIGITAL_PINS: str
WRITE_BYTES: int  # a write to the host can block until this many bytes are out, and soft timers wait for it

# A board file may leave these out.
BATTERY: dict[str, Any]  # the defaults of the battery_ settings, if the board has a divider of its own
MOST_RATES: dict[str, int]  # the highest rate that the heap has room for, by mode; 0 if it has none for the mode
CARD_SPI: int  # the bus of a card, if the board has `card_slot`
CARD_PINS: dict[str, int]  # its sck, mosi, miso and cs

def sampler(pin: Any, rate: int) -> Sampler:
    """A sampler that has not started."""

def watchdog() -> Watchdog:
    """A watchdog that is running."""

def clock() -> Clock | None:
    """Slows the processor on battery, at once or through what it gives. A board file may leave it out."""

def card_slot() -> Any:
    """Imports and gives cards.card_slot, which brings the card's modules to this board. It may be left out."""

def wifi() -> Any:
    """Imports and gives wifi.radio, which brings the access point's modules to this board. It may be left out."""
