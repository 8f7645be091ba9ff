"""The numbered recordings, the small JSON files kept beside the firmware, and modules that stay in flash."""

import json
import os
import sys

from micropython import const

from holter import board

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# littlefs needs a free block to append at all, and more to close a file and to move or split a directory.
SPARE_BYTES = const(16384)
# It keeps two pointers, on average, in each block of a file.
POINTER_BYTES = const(8)

MOST_ROOM = const(1_000_000_000)  # keeps sizes small integers
LEAST_ROOM = const(4096)
_STATE = "holter.state"

card: Any = None  # a card.Card, if there is one on the firmware's own SPI bus


def find_card(app: Any, is_awaited: bool = False) -> None:
    if card:
        card.refresh(app)
    elif hasattr(board, "card_slot") and not (app.session and app.session.log):
        borrowed(board.card_slot()).find(app, is_awaited)


def exists(name: str) -> bool:
    try:
        os.stat(name)
    except OSError:
        return False
    return True


def folder() -> str:
    """Of those not on `card`: on a card that the board or its boot.py has mounted, else beside the firmware."""
    return "/sd/recordings" if exists("/sd") else "recordings"


def path(number: int) -> str:
    return "%s/%04d.hlt" % (folder(), number)


def card_with(number: int) -> Any:
    """The card, if that recording can only be there."""
    return card if card and card.is_mounted and not exists(path(number)) else None


def open_recording(number: int) -> Any:
    on_card = card_with(number)
    return open(on_card.path(number) if on_card else path(number), "rb")


def size(number: int) -> int:
    on_card = card_with(number)
    return on_card.size(number) if on_card else os.stat(path(number))[6]


def remove(number: int) -> None:
    if on_card := card_with(number):
        on_card.remove(number)
    else:
        os.remove(path(number))


def numbers() -> list[int]:
    try:
        os.mkdir(folder())
    except OSError:
        pass
    names = [entry[0] for entry in os.ilistdir(folder())] + (card.names() if card and card.is_mounted else [])
    return sorted({int(name[:-4]) for name in names if _is_recording(name)})


def next_number() -> int:
    # The counter outlives erased recordings, so no number ever stands for two files.
    return max([load_state()[0]] + numbers()) + 1


def _is_recording(name: str) -> bool:
    return name[:-4].isdigit() and name == "%04d.hlt" % int(name[:-4])


def room() -> int:
    """How many bytes a new recording may take, other than on `card`."""
    volume = os.statvfs("/sd" if exists("/sd") else os.getcwd())
    return max(0, min(volume[4] * (volume[0] - POINTER_BYTES) - SPARE_BYTES, MOST_ROOM))


def room_to_start() -> int:
    if (free := room()) < LEAST_ROOM:
        raise ValueError("the storage is full; run 'holter pull --delete' or 'holter erase'")
    return free


def load(name: str) -> Any:
    with open(name) as file:
        return json.load(file)


def save(name: str, value: object) -> None:
    # Renaming makes the change all or nothing.
    with open(name + ".new", "w") as file:
        json.dump(value, file)
    os.rename(name + ".new", name)


def load_state() -> tuple[int, Any]:
    """The last number given out, and how to go on with that recording if it was not stopped."""
    try:
        number, plan = load(_STATE)
        return int(number), plan
    except (OSError, ValueError, TypeError):
        return 0, None


def save_state(number: int, plan: object) -> None:
    save(_STATE, (number, plan))


def borrowed(module: Any) -> Any:
    """Forgets a module that is seldom needed, so that it leaves the heap with the last use of what it defines."""
    package, _, name = module.__name__.rpartition(".")
    del sys.modules[module.__name__]
    delattr(sys.modules[package], name)
    return module
