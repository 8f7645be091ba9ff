"""What is done to a virtual board, and what it reports."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import zip_longest
from typing import Any, NamedTuple, Self


class Unplug(NamedTuple):
    """The USB cable is pulled in the middle of a reply, and the board stays on its battery."""

    after_bytes: int
    seconds: float
    hangs: bool = True
    """Whether a write that finds no room never returns, as in MicroPython 1.24 to 1.26, or takes 500 ms."""


@dataclass(frozen=True)
class CardScript:
    """What happens to the card on the board's SPI. A write is that of one sector, counted from 1 at each boot."""

    out: Sequence[tuple[float, float]] = ()
    """When it is pulled and when it is put back."""
    cut_at: int = 0
    """The power fails in this write."""
    tears: bool = False
    """Whether that leaves rubbish in the sector, and not what it held."""
    fails_at: int = 0
    """It refuses this write and all later ones."""
    slowest_ms: int = 100
    """What every 64th write takes."""
    garbles_every: int = 0
    """One in so many sectors, read or written, has a bit changed on the wire."""
    traces: bool = False
    """Whether events list the sectors written."""

    def for_guest(self) -> dict[str, Any]:
        out = [(_microseconds(since), _microseconds(until)) for since, until in self.out]
        return asdict(self) | {"out": out, "slowest_us": 1000 * self.slowest_ms}


@dataclass(frozen=True)
class Script:
    """What happens to the board between one power-on and the next. Times are seconds since power-on."""

    cut_at: int = 0
    """The power fails in the middle of this flash operation, counted from 1 at each boot or soft reset."""
    presses: Sequence[tuple[float, float]] = ()
    """When the button goes down and up."""
    sampler_dies_after: float = 0
    """Seconds of sampling."""
    power_fails_at: float = 0
    plays_from: float = 0
    """Seconds of the input to leave out, so that a body goes on where it was."""
    battery: Sequence[tuple[float, int]] = ((0, 4700),)
    """From when it has how many millivolts."""
    battery_pin: int | str | None = None
    """Has half the battery's voltage. A Pico's GP29 has a third in any case."""
    pins_touched_at: float = 0
    """Something pulls the lead-off pins high for a moment."""
    unplug: Unplug | None = None
    meets_host_at: float = 0
    """A fast board slows to real time here, until a host has come and gone."""
    traces_led: bool = False
    """Whether events tell when the LED was lit."""
    card: CardScript = CardScript()

    def for_guest(self, rate: int) -> dict[str, Any]:
        unplug = self.unplug
        return {
            "cut_at": self.cut_at,
            "presses": sorted((_microseconds(down), _microseconds(up)) for down, up in self.presses),
            "sampler_dies_after": _microseconds(self.sampler_dies_after),
            "power_fails_at": _microseconds(self.power_fails_at),
            "skipped": round(self.plays_from * rate),
            "battery": [(_microseconds(since), millivolts) for since, millivolts in self.battery],
            "battery_pin": self.battery_pin,
            "pins_touched_at": _microseconds(self.pins_touched_at),
            "unplug": unplug and (unplug.after_bytes, _microseconds(unplug.seconds), unplug.hangs),
            "meets_host_at": _microseconds(self.meets_host_at),
            "traces_led": self.traces_led,
            "card_script": self.card.for_guest(),
        }


@dataclass(frozen=True)
class Event:
    """`formatted`, `booted`, `awaiting host`, `stopped` (sampling), `power lost` or `reset`, with counts since boot.

    A radio adds `radio on`, `listening`, `send blocked` and `radio off`.
    """

    name: str
    played: int
    """Samples of the input, since sampling last started."""
    operations: int
    erases: int
    most_erases: int
    """Of any one block."""
    led_flashes: int
    allocated: int
    """Bytes taken from the heap while sampling with no host talking."""
    seconds: float = 0
    stranded: int = 0
    """Bytes written while the cable was out."""
    wakes: int = 0
    """How often the firmware has slept."""
    led: Sequence[tuple[float, float]] = ()
    """From when to when it was lit, if the script asks."""
    card_writes: Sequence[int] = ()
    on_air: dict[str, Any] | None = None
    """The `ssid`, `key` and `security` of the access point, while it is up."""

    @classmethod
    def from_guest(cls, report: dict[str, Any]) -> Self:
        changes = [microseconds / 1e6 for microseconds in report["led"]]
        report["led"] = list(zip_longest(changes[::2], changes[1::2], fillvalue=report["seconds"]))
        return cls(**report)


def _microseconds(seconds: float) -> int:
    return round(seconds * 1e6)
