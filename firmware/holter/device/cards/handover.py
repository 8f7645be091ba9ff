"""Keeps every sample of a running wearing while its card is busy, and while it moves between the card and the flash."""

import gc

from machine import mem32
from micropython import const

from holter import layout
from holter.device import store
from holter.device.cards.card_log import Backlog, CardLog
from holter.device.drivers.chip import KEEPSAKE
from holter.device.log import Log
from holter.device.resume import fitted

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from holter.device.cards.card import Card
    from holter.device.loop import App

_MOST_FRAMES = const(60)  # of a quarter second
_MOST_SAMPLES = const(8000)


class _KeptFrames:
    """Stands in for the sampler until the session has caught up."""

    due_ms = int

    def __init__(self, session: Any) -> None:
        self.frames: list[tuple[int, Any]] = []
        self.session = session

    def read(self, flip: int, last: bool) -> int:
        if self.frames:
            count, self.samples = self.frames.pop(0)
            return count
        self.session.read_from(self.session.sampler)
        return self.session.sampler.read(flip, last)  # type: ignore[no-any-return]


def keep_frames(session: Any) -> bool:
    """Takes any that are due from the sampler, and says whether there is room for more.

    The stack has no room to run the recorder from inside the file system.
    """
    sampler = session.sampler
    if sampler.due_ms():
        return True
    if session.source is sampler:
        session.read_from(_KeptFrames(session))
    while count := sampler.read(session.flip, False):
        session.source.frames.append((count, sampler.samples[:]))
    return len(session.source.frames) < min(_MOST_FRAMES, _MOST_SAMPLES // len(sampler.samples))


def move(app: "App", card: "Card", old: Any) -> bool:
    """To the card if it can take a new file, else to the flash. False if the wearing stays in the flash.

    The sampler runs on. The new piece numbers its samples on from the old one's, and opens with any blocks that the
    card did not take.
    """
    if app.clock:
        app.clock.hurry()
    old_log, number = old.log, store.next_number()
    log: Any = card.new_log(number)
    if not log:
        if not card.was_in_use:
            return False
        if store.room() < store.LEAST_ROOM + old_log.waiting:
            app.fault = "recording %d ended: %s, and the flash is full" % (old.number, card.fault or "the card is full")
            app.stop(layout.FULL if card.is_mounted else None)
            return True
    changes, seconds, wearing, piece, resets = old.plan[:5]
    piece += old_log.flushed > 0  # without a header it was no piece

    keep_frames(old)
    old.log = Backlog()
    try:
        old.recorder.close(layout.MOVED)
    finally:
        closing, old.log = old.log.take(), old_log
    first_sample = int.from_bytes(closing[-1][4:9], "little")
    # The heap has no room for two recorders. Should the new one fail, `stop` still wants the summary.
    app.last = summary = old.summary()
    old.summary, old.recorder, old.feed = lambda: summary, None, None
    gc.collect()
    session = fitted(
        lambda left: card.session_for(log, number, changes, left, wearing, piece, old, first_sample),
        seconds - first_sample // old.settings["rate"],
    )
    session.number, session.plan = number, [changes, seconds, wearing, piece, resets] + session.plan
    session.verdict, session.battery_is_low = old.verdict, old.battery_is_low
    session.is_resumed = old.is_resumed and not summary["beats"]  # and so may yet be found off the body
    app.session = session
    if session.source is not session.sampler:
        session.source.session = session
    if KEEPSAKE:
        mem32[KEEPSAKE] = 0
    keep_frames(session)

    for block in closing:
        old_log.append(block, len(block))
    old_log.close()
    unsaved = old_log.take() if isinstance(old_log, CardLog) else []
    app.enlist(session)
    keep_frames(session)
    session.log = log = log or Log(store.path(number), session.room)
    log.append(session.recorder.header, len(session.recorder.header))
    for block in unsaved:
        if block[1] not in (layout.HEADER, layout.PADDING, layout.END):
            log.append(block, len(block))
    log.flush()
    return True
