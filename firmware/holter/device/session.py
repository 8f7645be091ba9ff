"""A running recording: samples go from the sampler to the recorder, and its blocks to the log and the host."""

import gc
from time import ticks_diff, ticks_ms, time

from micropython import const

from holter import board
from holter.device import controls, store
from holter.device.drivers.chip import IS_ESP32
from holter.device.hookup import GOOD
from holter.layout import LEAD_OFF, LOST
from holter.recorder import Recorder

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from holter.device.hookup import Hookup
    from holter.device.log import Log

_TOP_CODE = const(4095)
_MOST_READS = const(80)  # more than a sampler holds, with those kept for a slow card
# The front end needs time to settle after a lead is back. This is also longer than a frame.
_SETTLE_MS = const(300)
_ABANDONED_SECONDS = const(600)
_POLL_MS = const(40)
_FLASH_MS = const(70)
_GOOD_MS = const(5000)
_VERDICT_MS = const(12_000)
_HOOKUP_BYTES = const(9000)  # its code, and a reply to a host
_OUTBOX_BYTES = const(3072)
_JOINING_BYTES = const(640)


def check_heap(settings: dict[str, Any]) -> None:
    """Raises ValueError for a mode and rate that the board file says do not fit."""
    mode = settings["mode"]
    most = getattr(board, "MOST_RATES", {}).get(mode, 1000)
    if settings["rate"] > most:
        limit = " above %d Hz" % most if most else ""
        raise ValueError("a %s has too little memory for mode %s%s" % (board.NAME, mode, limit))


class Session:
    """Raises ValueError for settings or a budget that the recorder refuses. Nothing runs until the sampler starts."""

    def __init__(
        self,
        settings: dict[str, Any],
        wired: controls.Controls,
        clock_offset: int | None,
        seconds: int,
        room: int,
        wearing: int,
        piece: int,
        moved: int = 0,
        before: "Session | None" = None,
        first_sample: int = 0,
    ) -> None:
        """It takes the running sampler and the clock of the session `before` it, if there is one."""
        check_heap(settings)
        self.settings = settings
        self.seconds, self.room = seconds, room
        self.plan: list[Any] = []
        self.log: Log | None = None
        self.outbox: bytearray | None = None
        self.number = self.gaps = self.lost = self.lead_off_samples = self.verdict = self._off_since = self._beats = 0
        self.lead_is_off = self.joining = self.is_resumed = self.battery_is_low = self.was_dated_late = False
        self._hookup: Hookup | None = None
        self._led = wired.led
        self._led.keep(controls.DARK)
        self._were_off = wired.leads.were_off
        self._lead_off_at = ticks_ms()
        self.flip = _TOP_CODE if settings["invert"] else 0
        self._counts_per_mv = (settings["gain"] * 4096 + board.ADC_MILLIVOLTS // 2) // board.ADC_MILLIVOLTS
        self.began: int = before.began if before else time()  # of sample 0
        self.earlier_seconds = first_sample // settings["rate"]
        self.start_time: int = before.start_time if before else 0 if clock_offset is None else self.began + clock_offset
        self.recorder = Recorder(
            self._emit,
            rate=settings["rate"],
            mode=settings["mode"],
            tolerance=settings["tolerance"],
            counts_per_mv=self._counts_per_mv,
            baseline=_TOP_CODE - settings["baseline"] if self.flip else settings["baseline"],
            mains=settings["mains"],
            start_time=self.start_time,
            synthetic=settings["synthetic"],
            seconds=seconds,
            space=room if seconds else 0,
            wearing=wearing,
            piece=piece,
            first_sample=first_sample,
            moved=moved,
        )
        self.sampler: board.Sampler = before.sampler if before else board.sampler(settings["adc_pin"], settings["rate"])
        self.feed = self.recorder.feed
        self.read_from(before.source if before else self.sampler)

    def read_from(self, source: Any) -> None:
        """The sampler, or what has kept its frames meanwhile."""
        self.source: Any = source
        self._read: Callable[[int, bool], int] = source.read
        self._due_ms: Callable[[], int] = getattr(source, "due_ms", lambda: _POLL_MS)

    def check_hookup(self) -> None:
        """Has the first seconds with the leads on judged, and the verdict shown, if the heap has room for that."""
        gc.collect()
        if gc.mem_free() < _HOOKUP_BYTES:
            return
        from holter.device import hookup

        if not IS_ESP32:  # it never frees native code, so each new import would take more of its executable memory
            store.borrowed(hookup)
        self._hookup = hookup.Hookup(self.settings["rate"], self._counts_per_mv, self.settings["mains"])

    def service(self, last: bool = False) -> int:
        """Records a frame if there is one, and gives the milliseconds until the next."""
        count = self._read(self.flip, last)
        if count and self._were_off():
            self._note_lead_off()
        if count > 0 and not self.lead_is_off:
            self.feed(self.source.samples, count)
            if self._hookup:
                self._judge(self._hookup, count)
            if (beats := self.recorder.beats) != self._beats:
                self._beats = beats
                if not self._led.playing_for:
                    self._led.play(controls.FLICKER, 3 * _FLASH_MS if self.battery_is_low else _FLASH_MS)
        elif count:
            self._skip(abs(count))
        return self._due_ms()

    def is_abandoned(self) -> bool:
        """Whether it was resumed off the body, as when the battery is pulled and USB plugged in. A lead is off."""
        worn = self.recorder.seconds - self.lead_off_samples // self.settings["rate"]
        return self.is_resumed and worn < _ABANDONED_SECONDS <= self.recorder.seconds - self._off_since

    def date(self, clock_offset: int) -> None:
        self.start_time = self.began + clock_offset
        self.was_dated_late = True
        self.recorder.date(self.start_time)

    def close(self, reason: int) -> None:
        self._hookup = None
        for _ in range(_MOST_READS):
            self.service(True)
        self.recorder.close(reason)
        if self.was_dated_late:
            self.recorder.date(self.start_time)  # again at the end, where `holter info` looks

    def summary(self) -> dict[str, Any]:
        recorder = self.recorder
        return {
            "number": self.number,
            "mode": self.settings["mode"],
            "tolerance": recorder.tolerance,
            "seconds": recorder.seconds,
            "budget": self.seconds,
            "size": self.log.size if self.log else 0,
            "beats": recorder.beats,
            "gaps": self.gaps,
            "lost": self.lost,
            "lead_off": self.lead_off_samples,
            "lead_is_off": self.lead_is_off,
            "start_time": self.start_time,
            "hookup": self.verdict,
        }

    def _skip(self, count: int) -> None:
        if not self.lead_is_off:
            self.gaps += 1
            self.lost += count
            self.recorder.skip(count, LOST)
            return
        self.lead_off_samples += count
        self.recorder.skip(count, LEAD_OFF)
        # Frames that queued up in a stall may be from before the lead was back.
        if ticks_diff(ticks_ms(), self._lead_off_at) > _SETTLE_MS and self._due_ms():
            self.lead_is_off = False
            self._led.keep(controls.DARK)

    def _note_lead_off(self) -> None:
        self._lead_off_at = ticks_ms()
        if not self.lead_is_off:
            self.lead_is_off = True
            self._off_since = self.recorder.seconds
            self._led.keep(controls.SLOW_BLINK)
            if self._hookup:
                self._hookup.restart()

    def _judge(self, hookup: "Hookup", count: int) -> None:
        self.verdict = hookup.take(self.source.samples, count, self.recorder.beats)
        if self.verdict:
            self._hookup = None
            if self.verdict == GOOD:
                self._led.play(controls.LIT, _GOOD_MS)
            else:
                self._led.play(controls.COUNTED | 0x555 >> 12 - 2 * self.verdict, _VERDICT_MS)

    def _emit(self, buffer: bytearray, length: int) -> None:
        if self.log:
            self.log.append(buffer, length)
        if self.outbox is not None:
            self._post(self.outbox, buffer, length)

    def _post(self, outbox: bytearray, buffer: bytearray, length: int) -> None:
        # A host that has just joined, or has stalled, would rather have the present than a long piece of the past.
        if self.joining:
            self.joining = False
            if length > _JOINING_BYTES:
                return
        if len(outbox) > _OUTBOX_BYTES:
            outbox[:] = b""
        try:
            outbox.extend(memoryview(buffer)[:length])
        except MemoryError:
            pass
