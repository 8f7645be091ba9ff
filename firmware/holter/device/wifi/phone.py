"""What the phone's page can ask for, as POST /NAME/NUMBER. Its samples are copied on their way to the recorder."""

import json
from time import ticks_diff, ticks_ms, time

from micropython import const

from holter import board
from holter.detector.events import AGE_SHIFT, KIND_MASK, NOISE_START
from holter.device import controls, requests
from holter.device.hookup import Hookup
from holter.device.loop import App, describe

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_KEPT = const(1000)  # samples
_LONGEST_REPLY = const(400)
_BEATS_IN_RATE = const(9)
_RATE_LASTS_SECONDS = const(5)
_GONE_MS = const(10_000)
_YEAR_2020 = 1_577_836_800


class Phone:
    def __init__(self, app: App) -> None:
        self._app = app
        self._session: Any = None  # the one whose samples are copied
        self._is_own = False  # whether it samples for the page alone
        self._asked_at = ticks_ms()
        self._kept = bytearray()
        self._position = self._skipped = self._verdict = 0
        self._beats: list[int] = []

    def answer(self, path: bytes) -> tuple[str, bytes] | None:
        """HTTP's status, and the body."""
        name, _, number = path[1:].decode().partition("/")
        if not (name in ("trace", "status", "start", "mark", "stop") and number.isdigit() and len(number) <= 10):
            return None
        try:
            result = getattr(self, "on_" + name)(int(number))
        except Exception as error:
            return "409 Conflict", describe(error).encode()
        return "200 OK", result if isinstance(result, bytes) else json.dumps(result).encode()

    def on_trace(self, start: int) -> bytes:
        """A line of JSON, then 16-bit codes from sample `start` or the oldest that is kept. 0xFFFF is a missing one."""
        app = self._app
        self._asked_at = ticks_ms()
        if not self._session:
            if app.trial:
                raise ValueError("a computer is testing the recorder")
            is_idle = not app.session
            self._follow(app.session or app.preview({}), is_idle)
        session = self._session
        self._keep_gaps()
        oldest = self._position - len(self._kept) // 2
        if not oldest <= start <= self._position:
            start = oldest
        settings, beats = session.settings, self._beats
        rate = settings["rate"]
        has_rate = len(beats) > 2 and self._position - beats[-1] < _RATE_LASTS_SECONDS * rate
        state = {
            "start": start,
            "end": self._position,
            "rate": rate,
            "per_mv": self._counts_per_mv,
            "bpm": has_rate and (120 * rate * (len(beats) - 1) // max(1, beats[-1] - beats[0]) + 1) // 2,
            "hookup": -1 if session.lead_is_off else self._verdict,
            "number": session.number,
            "seconds": session.recorder.seconds,
        }
        return json.dumps(state).encode() + b"\n" + self._kept[2 * (start - oldest) :][: 2 * _LONGEST_REPLY]

    def on_status(self, clock: int) -> dict[str, Any]:
        app = self._app
        if app.clock_offset is None:
            self._set_clock(clock)
        status = requests.on_status(app)
        status["battery_is_low"] = app.battery and app.battery.is_low
        status["synthetic"] = app.settings["synthetic"]
        return status

    def on_start(self, clock: int) -> int:
        self._set_clock(clock)
        return self._app.start({}, 0)

    def on_mark(self, _number: int) -> int:
        recorder = self._running().recorder
        recorder.mark()
        self._app.controls.led.play(controls.LIT, controls.CONFIRM_MS)
        return recorder.seconds  # type: ignore[no-any-return]

    def on_stop(self, _number: int) -> int:
        self._running()
        return requests.on_stop(self._app)

    def look_after(self) -> None:
        if ticks_diff(ticks_ms(), self._asked_at) > _GONE_MS:
            self._verdict = 0
        elif self._session is self._app.session:
            return
        if self._session:
            self.leave()

    def leave(self) -> None:
        """Until the page asks again. A session that was held on to would take the next one's heap."""
        session: Any = self._session
        self._session = None
        self._kept = bytearray()
        self._beats = []
        is_running = session is self._app.session
        if session and is_running:
            session.feed = session.recorder.feed
            if self._is_own:
                self._app.stop()

    def _running(self) -> Any:
        session = self._app.session
        if not (session and session.log):
            raise ValueError("no recording is running")
        return session

    def _set_clock(self, clock: int) -> None:
        if clock > _YEAR_2020:
            self._app.clock_offset = offset = clock - time()
            try:
                requests.date_undated(self._app, offset)
            except OSError:
                pass  # the storage is full or failing, which the status tells

    def _follow(self, session: Any, is_own: bool) -> None:
        settings = session.settings
        self._counts_per_mv = (settings["gain"] * 4096 + board.ADC_MILLIVOLTS // 2) // board.ADC_MILLIVOLTS
        self._hookup = Hookup(settings["rate"], self._counts_per_mv, settings["mains"])
        self._skipped = session.lost + session.lead_off_samples
        self._position += settings["rate"] // 4  # the page leaves a break
        self._session, self._is_own = session, is_own
        session.feed = self._feed

    def _feed(self, samples: Any, count: int) -> None:
        recorder = self._session.recorder
        before = recorder.beats
        recorder.feed(samples, count)
        try:
            self._keep_gaps()
            self._keep(memoryview(samples)[:count], count)
            self._note_beats(recorder.events, recorder.beats - before)
            if verdict := self._hookup.take(samples, count, recorder.beats):
                self._verdict = verdict
                self._hookup.restart()
        except Exception:  # nothing here may end the recording
            self._kept[:] = b""

    def _keep_gaps(self) -> None:
        session = self._session
        count = session.lost + session.lead_off_samples - self._skipped
        if count:
            self._skipped += count
            self._keep(b"\xff\xff" * min(count, _KEPT), count)
            if count > session.settings["rate"] // 8:
                self._beats = []
            if session.lead_is_off:
                self._verdict = 0
                self._hookup.restart()

    def _keep(self, codes: Any, count: int) -> None:
        self._position += count
        self._kept[: max(0, len(self._kept) - 2 * max(0, _KEPT - count))] = b""
        self._kept.extend(codes)

    def _note_beats(self, events: Any, count: int) -> None:
        for event in events:
            if not count:
                break
            if event & KIND_MASK < NOISE_START:
                self._beats = self._beats[1 - _BEATS_IN_RATE :] + [self._position - (event >> AGE_SHIFT)]
                count -= 1
