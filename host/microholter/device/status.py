"""What a recorder says of its state."""

from dataclasses import dataclass
from typing import Any

from microholter.device.network import Network


@dataclass(frozen=True)
class Progress:
    """How far a recording has got."""

    number: int
    mode: str
    tolerance: int
    """The bound now in force, in µV."""
    seconds: int
    budget: int
    """The seconds that the tolerance is steered to fit, or 0."""
    size: int
    beats: int
    gaps: int
    """Runs of samples lost to a stall."""
    lost: int
    """Samples in those gaps."""
    lead_off: int
    """Samples with a lead off."""
    lead_is_off: bool
    start_time: int = 0
    """Local time in seconds since 1970, or 0 if it is not known."""
    hookup: int = 0
    """The LED's verdict on the first seconds: 0 none yet, 1 good, else its number of blinks."""


@dataclass(frozen=True)
class Card:
    """An SD card on the firmware's own SPI bus."""

    bytes: int
    free: int
    fault: str
    """Why it takes no recording, or empty."""


@dataclass(frozen=True)
class Status:
    running: Progress | None
    last: Progress | None
    """The recording that ended last, if one has since power-on."""
    room: int
    """Bytes left for recordings."""
    folder: str
    load: float
    """The share of the last half minute that the main loop was busy."""
    fault: str
    battery: float | None = None
    """Volts, where the board measures them."""
    card: Card | None = None
    wifi: Network | None = None

    @property
    def is_on_card(self) -> bool:
        """Whether the running recording is on `card`, or the next will be."""
        return self.card is not None and self.folder.startswith("/card/")


def read_status(answer: dict[str, Any]) -> Status:
    running, last = (_progress(answer[key]) for key in ("running", "last"))
    volts = answer["battery"] / 1000 if answer.get("battery") else None
    card = Card(*(answer["card"][name] for name in Card.__dataclass_fields__)) if answer.get("card") else None
    wifi = Network(*(answer["wifi"][name] for name in Network.__dataclass_fields__)) if answer.get("wifi") else None
    load = answer["load"] / 1000
    return Status(running, last, answer["room"], answer["folder"], load, answer["fault"], volts, card, wifi)


def _progress(fields: dict[str, Any] | None) -> Progress | None:
    if not fields:
        return None
    # Other versions of the firmware have more fields, or fewer.
    return Progress(**{name: fields[name] for name in Progress.__dataclass_fields__ if name in fields})
