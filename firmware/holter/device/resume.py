"""What happens at power-on: a wearing that was not stopped goes on, as its next piece."""

from binascii import crc32
from time import time

import machine
from micropython import const

from holter import layout
from holter.device import store
from holter.device.drivers import chip
from holter.device.loop import App, describe

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# Remarks in a piece's plan.
OFF_THE_BODY = const(-1)  # a host has found it with no body on its leads
ON_CARD = const(-2)
OFF_CARD = const(-3)  # it is in the flash for want of a card that works

_MOST_RESETS = const(10)
# From the last samples to this point, by way of the watchdog and the boot.
_RESET_SECONDS = const(9)
_MOST_TRIES = const(12)
_TIMELESS = (layout.HEADER, layout.STRIP, layout.TIME, layout.PADDING)
_SOUND = const(0x2144DF1C)  # the CRC of any bytes that end in their own


def power_on(app: App) -> None:
    number, plan = store.load_state()
    try:
        store.find_card(app)
        if not (plan and _resume(app, number, plan)):
            if plan:
                store.save_state(number, None)
            if app.settings["autostart"] and not app.fault:
                app.start({}, 0)
    except Exception as error:
        app.fault = describe(error)


def _resume(app: App, number: int, plan: Any) -> bool:
    try:
        changes, budget, wearing, piece, resets, *remarks, clock = plan
    except (TypeError, ValueError):
        return False  # damaged, or left by firmware 0.1
    # A piece that closed for its battery, or for a fault, left no clock.
    if clock and machine.reset_cause() != machine.PWRON_RESET:
        app.fault = "a reset ended recording %d" % number
        resets += 1
        _restore_clock(app, *clock)
        if resets > _MOST_RESETS:
            return False
    elif app.settings["resume"]:
        resets = 0
    else:
        return False

    if not store.card and (ON_CARD in remarks or OFF_CARD in remarks):
        store.find_card(app, True)
    if store.card:
        store.card.was_in_use = ON_CARD in remarks
    try:
        recorded, ends_in_signal = _look_into(number, changes.get("rate", app.settings["rate"]))
    except OSError:
        # On a card, it may only be out of reach, and then its place in the wearing is taken.
        recorded, ends_in_signal = 0 if ON_CARD in remarks else None, False
    else:
        if recorded is None and not store.card_with(number):
            store.remove(number)  # a bouncing contact leaves pieces with no samples
    if OFF_THE_BODY in remarks and not ends_in_signal:
        return False
    resumed = wearing, min(piece + (recorded is not None), 0xFFFF), resets
    following = fitted(lambda left: app.begin(changes, left, resumed), budget - (recorded or 0))
    # On a card they stay until now, since one that was missing would count as out of reach.
    for stale in store.numbers() if store.card else ():
        if number <= stale < following and (recorded is None if stale == number else not store.size(stale)):
            store.remove(stale)
    return True


def fitted(attempt: Callable[[int], Any], seconds: int) -> Any:
    """If what is left of a budget no longer fits, the most that does is better than nothing."""
    for _ in range(_MOST_TRIES):
        try:
            return attempt(max(0, seconds))
        except ValueError:
            seconds -= seconds >> 3
    return attempt(0)


def _restore_clock(app: App, began: int, offset: int | None, undated: list[list[int]]) -> None:
    """All three are by the clock as it was before the reset."""
    if chip.KEEPSAKE:
        moved = time() - (began + machine.mem32[chip.KEEPSAKE] + _RESET_SECONDS)
    elif time() >= began:
        moved = 0
    else:
        return
    app.clock_offset = None if offset is None else offset - moved
    app.undated = [[number, started + moved] for number, started in undated]


def _look_into(number: int, rate: int) -> tuple[int | None, bool]:
    """A piece's seconds, or None if it has no samples, and whether its leads were on at the end."""
    with store.open_recording(number) as file:
        size = store.size(number)
        start = file.seek(max(0, size - 2 * layout.CLOSE_RESERVE))
        tail = memoryview(found := file.read(size - start))
    at = len(tail) - layout.PREFIX
    while (at := found.rfind(b"\xa5", 0, max(0, at))) >= 0:
        block = tail[at : at + int.from_bytes(tail[at + 2 : at + 4], "little")]
        if tail[at + 1] not in _TIMELESS and crc32(block) == _SOUND:
            first, count = int.from_bytes(block[4:9], "little"), int.from_bytes(block[9:12], "little")
            return (first + count) // rate, block[1] != layout.LEAD_OFF
    return (0, True) if start else (None, False)
