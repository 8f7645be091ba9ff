"""The SD card on the firmware's own SPI bus: its volume, its recordings, and when a wearing leaves it or comes back."""

import os

import vfs
from micropython import const

from holter import layout
from holter.device import store
from holter.device.cards import card_slot
from holter.device.cards.card_journal import Journal
from holter.device.cards.card_log import CLAIM, CardLog, written_size
from holter.device.cards.handover import keep_frames, move
from holter.device.cards.sd_card import SdCard
from holter.device.drivers.chip import IS_ESP32
from holter.device.resume import OFF_CARD, ON_CARD
from holter.device.session import Session

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from holter.device.loop import App

_ROOT = "/card"
_FULL = "the card is full"
_MOST_BYTES = const(500_000_000)  # in one file, for the host's sake
_LARGEST_FAT_CARD = const(1 << 26)  # sectors
# Seconds between looks for a card that has gone. The wait doubles while one is of no use, or soon fails again.
_SOONEST_LOOK = const(30)
_LATEST_LOOK = const(3840)


class Card:
    """It stays `store.card` while it is out, for as long as a wearing may go back to it."""

    folder = _ROOT + "/recordings"

    def __init__(self, app: "App") -> None:
        self.fault = ""
        self.was_in_use = False  # by the latest piece
        self._app = app
        self._device: Any = None
        self._look_in = self._between_looks = _SOONEST_LOOK
        self._connect()

    @property
    def is_mounted(self) -> bool:
        return bool(self._device) and not self._device.is_lost

    def refresh(self, app: "App") -> None:
        """Finds out whether it has been pulled, or put in."""
        self._app = app
        self._ask()
        if isinstance(self._recording(), CardLog):
            return
        is_there = self.is_mounted or (self._connect() and (self.is_mounted or self._connect()))
        if not (is_there or self._recording()) or not card_slot.is_wired(app.settings):
            self._unmount()
            store.card = None

    def check(self) -> None:
        """If it has gone, a wearing moves to the flash."""
        self._ask()
        session = self._app.session
        if isinstance(self._recording(), CardLog) and not self.is_mounted and self._must_move(session):
            move(self._app, self, session)  # not through look_after: a move needs most of a Pico's stack

    def room(self) -> int:
        """What is left keeps a claim for the close of a recording, and one for the folder."""
        return max(0, min(self._free() // CLAIM - 2, store.MOST_ROOM // CLAIM)) * CLAIM

    def status(self) -> dict[str, Any]:
        fault = self.fault or ("" if self.room() or isinstance(self._recording(), CardLog) else _FULL)
        return {"bytes": self._device.sectors * 512 if self.is_mounted else 0, "free": self._free(), "fault": fault}

    def names(self) -> list[str]:
        try:
            return [entry[0].lower() for entry in os.ilistdir(self.folder)]
        except OSError:
            return []

    def path(self, number: int) -> str:
        return "%s/%04d.hlt" % (self.folder, number)

    def size(self, number: int) -> int:
        log = self._recording()
        if log and self._app.session.number == number:  # type: ignore[union-attr]
            return log.flushed  # type: ignore[no-any-return]
        if number not in self._sizes:
            self._sizes[number] = written_size(self.path(number))
        return self._sizes[number]

    def append(self, number: int, block: bytes) -> None:
        log = CardLog(self.path(number), self.size(number), 0, self._journal)
        del self._sizes[number]
        log.append(block, len(block))
        log.close()
        if log.error:
            self.refresh(self._app)  # a card that has worn out can still be read

    def remove(self, number: int) -> None:
        self._sizes.pop(number, 0)
        with self._journal.change(False):
            os.remove(self.path(number))

    def new_log(self, number: int) -> CardLog | None:
        """None if the card is out, full or failing."""
        try:
            if room := self.room():
                if not store.exists(self.folder):
                    with self._journal.change(True):
                        os.mkdir(self.folder)
                return CardLog(self.path(number), None, min(room, _MOST_BYTES), self._journal)
        except OSError:
            self._note()
        return None

    def prepare(self, number: int, changes: dict[str, Any], seconds: int, wearing: int, piece: int) -> Session:
        log = self.new_log(number)
        try:
            return self.session_for(log, number, changes, seconds, wearing, piece)
        except Exception:
            if log:
                log.close()
                self.remove(number)
            raise

    def session_for(
        self, log: Any, number: int, changes: dict[str, Any], seconds: int, wearing: int, piece: int, *after: Any
    ) -> Session:
        """On the card if there is a `log`. `after` is the session that it follows, and the next sample's number."""
        app = self._app
        settings = dict(app.settings, **changes)
        if log and not ("mode" in changes or "tolerance" in changes):
            settings["mode"] = settings["card_mode"]
        moved, is_full = 0, self.fault in ("", _FULL)
        if piece and bool(log) != self.was_in_use:
            moved = layout.CARD_BACK if log else layout.CARD_FULL if is_full else layout.CARD_LOST
        room = log.room if log else store.room_to_start()
        session = Session(settings, app.controls, app.clock_offset, seconds, room, wearing, piece, moved, *after)
        session.log, session.plan = log, [ON_CARD if log else OFF_CARD]
        self.was_in_use = bool(log)
        if moved and not log:
            cause = "is full" if is_full else "was pulled or failed"
            app.fault = "the card %s, so the wearing went on in flash as recording %d" % (cause, number)
        return session

    def look_after(self, session: Any) -> bool:
        """Call it each second. It says whether the session has made way for another."""
        return self._must_move(session) and move(self._app, self, session)

    def _must_move(self, session: Any) -> bool:
        log = session.log
        if self.was_in_use:
            log.service()
            if log.error or self._device.is_lost:
                self._note()
                if session.recorder.seconds > _LATEST_LOOK:
                    self._look_in = self._between_looks = _SOONEST_LOOK
            elif log.size < log.room:
                return False
        else:
            self._look_in -= 1
            if self._look_in:
                return False
            self._look_in = self._between_looks
            if not (self.is_mounted or self._connect()):
                return False
            if not self.room():
                self._look_later()
                return False
        return True

    def _ask(self) -> None:
        if self.is_mounted and card_slot.is_wired(self._app.settings):
            try:
                self._device.check()
            except OSError:
                self._note()

    def _connect(self) -> bool:
        """Whether a card has answered, usable or not."""
        self._unmount()
        self.fault = "no card answers"
        if not (woken := card_slot.is_wired(self._app.settings) and card_slot.wake()):
            return False
        if self._app.clock:
            self._app.clock.hurry()  # a card that does not state its free space has its whole FAT read
        self._sizes: dict[int, int] = {}
        try:
            device = SdCard(woken[0], woken[1], self._keep_up)
            # An ESP32 loses samples while it writes its flash.
            self._journal = Journal(device, lambda: not (IS_ESP32 and self._app.watchdog))
            self._journal.finish()
            volume = vfs.VfsFat(self._journal)  # type: ignore[abstract, arg-type]
        except OSError:
            self.fault = "the card does not start; check its wiring, or try another"
            return True
        try:
            vfs.mount(volume, _ROOT)
        except OSError:
            why = "cards of over 32 GB come with exFAT" if device.sectors > _LARGEST_FAT_CARD else "it may have exFAT"
            self.fault = "the card has no FAT32 or FAT16 (%s); format it so on a computer, or use another" % why
            return True
        self._device, self.fault = device, ""
        return True

    def _unmount(self) -> None:
        if self._device:
            self._device.is_lost = True  # for any file that is still open
            self._device = None
            vfs.umount(_ROOT)

    def _free(self) -> int:
        try:
            if self.is_mounted:
                volume = os.statvfs(_ROOT)
                return volume[0] * volume[4]
        except OSError:
            self._note()
        return 0

    def _note(self) -> None:
        if not self.fault:
            self.fault = _FULL if self._journal.found_no_room else "the card was pulled or has failed"
            self._device.is_lost = True
            self._look_later()

    def _look_later(self) -> None:
        self._look_in = self._between_looks
        self._between_looks = min(2 * self._between_looks, _LATEST_LOOK)

    def _keep_up(self) -> None:
        """The card is busy, and sampling goes on."""
        if self._app.watchdog and self._app.session:
            self._app.watchdog.feed()
            if not keep_frames(self._app.session) and self.is_mounted:
                self._device.lose()  # it is slower than the signal

    def _recording(self) -> Any:
        return self._app.session and self._app.session.log
