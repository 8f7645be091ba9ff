"""The main loop, and the starting and stopping of recordings.

It wakes for a frame of samples, a host's byte or the LED's next change, and often only while the button is in use.
What it calls keeps its locals and stack within 11 words, since a larger frame comes from the heap.
"""

import gc
import os
from time import ticks_add, ticks_diff, ticks_ms, ticks_us

from machine import mem32
from micropython import const

from holter import board, layout
from holter.device import controls, store
from holter.device.drivers import chip
from holter.device.drivers.chip import KEEPSAKE
from holter.device.link import Link
from holter.device.log import Log
from holter.device.session import Session

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from holter.device.battery import Battery

_IDLE_MS = const(250)
_BUTTON_MS = const(20)
_STOPPED_MS = const(3000)
_WATCH_MS = const(10_000)
_LOAD_SECONDS = const(30)
_MOST_UNDATED = const(16)


class App:
    """`answer` gives the kind and the content of the reply to a host's request."""

    def __init__(self, answer: "Callable[[App, bytes], tuple[bytes, bytes]]") -> None:
        self.fault = self.settings_fault = ""
        self.session: Session | None = None
        self.last: dict[str, Any] | None = None
        self.outbox: bytearray | None = None  # blocks for a host that is watching
        self.trial: Any = None  # what `holter verify` or `holter selftest` has loaded
        self.clock_offset: int | None = None
        self.undated: list[list[int]] = []  # the number of each recording without a start time, and its time() then
        self.load = 0  # thousandths
        self.watched_at = ticks_ms()
        self._busy_us = self._fed_at = 0
        self.watchdog: board.Watchdog | None = None
        self._link = Link(lambda request: answer(self, request), board.WRITE_BYTES)
        self.wait = Link.wait  # a radio that is on puts its own here
        self.wifi: Any = None
        self.clock: board.Clock | None = None
        settings = borrow_settings()
        try:
            self.use(settings.load())
        except ValueError as error:
            self.use(settings.defaults())
            self.settings_fault = str(error)

    def use(self, values: dict[str, Any]) -> None:
        self.controls = controls.Controls(values)
        self.battery: Battery | None = None
        if values["battery_pin"] is not None:
            from holter.device import battery

            self.battery = battery.Battery(values)
        if self.clock:
            self.clock.close()
        self.clock = board.clock() if values["slow_clock"] and hasattr(board, "clock") else None
        self.settings = values
        self.settings_fault = ""
        if self.wifi or values.get("wifi"):
            board.wifi().use(self)

    def start(self, changes: dict[str, Any], seconds: int) -> int:
        """Starts a new wearing and gives its recording's number. `changes` hold for it alone."""
        if self.session and self.session.log:
            raise ValueError("recording %d is running; run 'holter stop' first" % self.session.number)
        if changes:
            borrow_settings().changed(self.settings, changes)
        seconds = seconds or (changes.get("hours", self.settings["hours"]) or 0) * 3600
        if self.clock:
            self.clock.hurry()  # at its slowest the wearer would wait seconds for the LED
        if self.wifi:
            self.wifi.start()  # first, since that would cost a timer sampler some samples
        store.find_card(self)
        number = self.begin(changes, seconds, None)
        self.fault = ""
        return number

    def begin(self, changes: dict[str, Any], seconds: int, resumed: tuple[int, int, int] | None) -> int:
        """`resumed` is the wearing, the piece and the resets so far."""
        self.stop()
        if self.battery and self.battery.is_empty(None):
            raise ValueError("the battery is at %d mV; replace it, or lower battery_empty" % self.battery.millivolts)
        number = store.next_number()
        wearing, piece, resets = resumed or (int.from_bytes(os.urandom(4), "little") % 0x3FFFFFFF + 1, 0, 0)
        self.trial = None
        if store.card:
            session = store.card.prepare(number, changes, seconds, wearing, piece)
        else:
            session = self._prepare(changes, seconds, store.room_to_start(), wearing, piece)
        self.session = session
        session.number = number
        session.plan = [changes, seconds, wearing, piece, resets] + session.plan
        try:
            if resumed:
                session.is_resumed = True
            else:
                session.check_hookup()
            self.enlist(session)
            session.log = log = session.log or Log(store.path(number), session.room)
            log.append(session.recorder.header, len(session.recorder.header))
            log.flush()
            self.watchdog = board.watchdog()
            self._link.is_recording = True
            self._sample(session)
        except Exception:
            self.stop(None)
            raise
        self.controls.led.play(controls.LIT, controls.CONFIRM_MS)
        return number

    def enlist(self, session: Session) -> None:
        if not session.start_time:
            self.undated = self.undated[1 - _MOST_UNDATED :] + [[session.number, session.began]]
        self.save_plan(session)

    def save_plan(self, session: Session) -> None:
        """Leaves what resume.py needs to go on with this recording."""
        clock = session.began + session.earlier_seconds, self.clock_offset, self.undated
        store.save_state(session.number, session.plan + [clock])

    def preview(self, changes: dict[str, Any]) -> Session:
        """Starts a session that is only watched."""
        self.trial = None
        self.session = session = self._prepare(changes, 0, 0, 0, 0)
        self._sample(session)
        return session

    def stop(self, reason: int | None = layout.STOPPED) -> None:
        """A reason of None keeps what is written and leaves the recorder, which has failed, alone."""
        if store.card and self.watchdog and reason is not None:
            store.card.check()  # or the last blocks would be lost with it
        session = self.session
        if not session:
            return
        self.session = None
        self._link.is_recording = False
        self.controls.led.play(controls.LIT, _STOPPED_MS if session.log and reason == layout.STOPPED else 0)
        try:
            try:
                if reason is not None:
                    session.close(reason)
            finally:
                session.sampler.stop()
                if self.watchdog:
                    self.watchdog.stop()
                    self.watchdog = None
                if session.log:
                    session.log.close()
                    self.last = session.summary()
                    goes_on = reason in (None, layout.BATTERY)  # at the next power-on
                    store.save_state(session.number, session.plan + [None] if goes_on else None)
        except Exception as error:
            self.fault = describe(error)

    def unwatch(self) -> None:
        session = self.session
        if session and session.log:
            session.recorder.set_live(False)
            session.outbox = None
        elif session:
            self.stop()
        self.outbox = None

    def run(self) -> None:
        """Only an exception ends it. Give any but KeyboardInterrupt to `fail`, and run it again."""
        # Looking a name up takes as long as ten samples of filtering, so what every turn needs is kept in locals.
        wait, show, service, each_second = self.wait, controls.Led.show, Session.service, App._each_second
        clock_ms, clock_us, difference, later = ticks_ms, ticks_us, ticks_diff, ticks_add
        link, led, button = self._link, self.controls.led, self.controls.button
        work_at = second_at = clock_ms()
        rest = busy_us = 0
        while True:
            if wait(link, rest if rest > 0 else 0):
                link.service()
                wait, led, button = self.wait, self.controls.led, self.controls.button  # new settings replace them
            woke = clock_us()
            now: Any = clock_ms()
            if difference(work_at, now) <= 0:
                session = self.session
                rest = service(session) if session else _IDLE_MS
                now = clock_ms()
                work_at = later(now, rest)
                if button.busy or ((pin := button.pin) and not pin()):
                    self._obey(button.request(now, link.is_recording))
                    wait = self.wait
                    work_at = later(now, min(rest, _BUTTON_MS))
                if difference(now, second_at) >= 0:
                    second_at = later(second_at, 1000)
                    each_second(self, busy_us)
                    busy_us = 0
                now = clock_ms()
            rest = difference(work_at, now)
            if led.is_busy and (step := show(led, now)) < rest:
                rest = step
            busy_us += difference(clock_us(), woke)

    def fail(self, error: Exception) -> None:
        self.fault = describe(error)
        self.stop(None)

    def _prepare(self, changes: dict[str, Any], seconds: int, room: int, wearing: int, piece: int) -> Session:
        gc.collect()
        return Session(dict(self.settings, **changes), self.controls, self.clock_offset, seconds, room, wearing, piece)

    def _sample(self, session: Session) -> None:
        if KEEPSAKE:
            mem32[KEEPSAKE] = 0
        self.controls.leads.were_off()  # before the recording, which is of no interest
        session.sampler.start()
        self._fed_at = 0

    def _obey(self, request: int) -> None:
        if self.wifi and self.wifi.take(request):
            return
        if request == controls.START:
            self.start({}, 0)
        elif request == controls.STOP:
            self.stop()
        elif request and self.session:
            self.session.recorder.mark()
            self.controls.led.play(controls.LIT, controls.CONFIRM_MS)

    def _each_second(self, busy_us: int) -> None:
        self._busy_us += busy_us - self._busy_us // _LOAD_SECONDS
        self.load = self._busy_us // (_LOAD_SECONDS * 1000)
        if self.outbox is not None and ticks_diff(ticks_ms(), self.watched_at) > _WATCH_MS:
            self.unwatch()
        if self.clock:
            self.clock.each_second()
        session = self.session
        if not session:
            fault = self.fault or self.settings_fault or (store.card and store.card.fault)
            self.controls.led.keep(controls.FAST_BLINK if fault else controls.DARK)
        elif session.log:
            self._look_after(session, session.log)

    def _look_after(self, session: Session, log: Log) -> None:
        # Only samples feed the watchdog, so it also catches a sampler that has died.
        seconds = session.recorder.seconds
        if seconds != self._fed_at and self.watchdog:
            self.watchdog.feed()
            self._fed_at = seconds
            if KEEPSAKE:
                mem32[KEEPSAKE] = seconds
        if store.card and store.card.look_after(session):
            return
        if log.error:
            raise OSError(log.error)
        if log.size >= log.room:
            self._end(session, layout.FULL, "full storage")
        elif session.lead_is_off and session.is_abandoned():
            self.stop(layout.LEADS_OFF)
        elif self.battery and self.battery.each_second(session):
            self._end(session, layout.BATTERY, "an empty battery")
        else:
            log.service()

    def _end(self, session: Session, reason: int, cause: str) -> None:
        self.fault = "%s ended recording %d" % (cause, session.number)
        self.stop(reason)


def borrow_settings() -> Any:
    """The module that checks and stores settings. It leaves the heap when the caller is done with it."""
    from holter.device import settings

    return store.borrowed(settings)


def describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        if chip.IS_ESP32 and (fault := chip.code_memory_fault(error)):
            return fault
        return "the board's memory is too small for that; choose a lower rate or mode aztec"
    return str(error) if isinstance(error, ValueError) else "failed with %r" % error
