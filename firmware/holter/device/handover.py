"""Moves a running wearing between the card and the flash, as a new piece, and loses no sample.

The sampler runs on. The new piece numbers its samples on from the old one's, and opens with any blocks that the card
did not take.
"""

from machine import mem32
from micropython import const

from holter import layout
from holter.device import store
from holter.device.card_log import Backlog, CardLog
from holter.device.drivers.chip import KEEPSAKE
from holter.device.log import Log
from holter.device.resume import fitted

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from holter.device.card import Card
    from holter.device.loop import App


def move(app: "App", card: "Card", old: Any) -> bool:
    """To the card if it can take a new file, else to the flash. False if the wearing stays in the flash."""
    if app.clock:
        app.clock.hurry()
    old_log, number = old.log, store.next_number()
    log: Any = card.new_log(number)
    if not log:
        if not card.was_in_use:
            return False
        if store.room() < store.LEAST_ROOM + old_log.waiting:
            app.fault = "recording %d ended: %s, and the flash is full" % (old.number, card.status()["fault"])
            app.stop(layout.FULL if card.is_mounted else None)
            return True
    changes, seconds, wearing, piece, resets = old.plan[:5]
    piece += old_log.flushed > 0  # without a header it was no piece

    old.service()
    old.log = backlog = Backlog()
    old.recorder.close(layout.MOVED)
    closing = backlog.take()
    first_sample = int.from_bytes(closing[-1][4:9], "little")
    old.log = old_log
    session = fitted(
        lambda left: card.session_for(log, number, changes, left, wearing, piece, old, first_sample),
        seconds - first_sample // old.settings["rate"],
    )
    session.number, session.plan = number, [changes, seconds, wearing, piece, resets] + session.plan
    session.is_resumed, session.verdict, session.battery_is_low = old.is_resumed, old.verdict, old.battery_is_low
    session.log = backlog
    app.session, app.last = session, old.summary()
    if KEEPSAKE:
        mem32[KEEPSAKE] = 0
    session.service()

    for block in closing:
        old_log.append(block, len(block))
    old_log.close()
    unsaved = old_log.take() if isinstance(old_log, CardLog) else []
    app.enlist(session)
    session.service()
    session.log = log = log or Log(store.path(number), session.room)
    log.append(session.recorder.header, len(session.recorder.header))
    for block in unsaved + backlog.take():
        if block[1] not in (layout.HEADER, layout.PADDING, layout.END):
            log.append(block, len(block))
    log.flush()
    return True
