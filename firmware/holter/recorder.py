"""The recorder: samples in, .hlt blocks out.

Samples are gathered into frames of a quarter second, so the result does not depend on how they arrive. After the
constructor nothing here allocates.
"""

import gc
import struct

import micropython
from micropython import const

from holter.buffers import TIGHT_HEAP, halves

try:
    # Loading leaves garbage between the code. Collecting it as it comes lets the recorder start in 11 KiB less heap.
    gc.threshold(512 if gc.mem_free() < TIGHT_HEAP else 16384)
    from holter import layout
    from holter.codec import notes
    from holter.codec.framing import Framer
    from holter.codec.track import WRITTEN, Track, append
    from holter.detector import Detector
finally:
    gc.threshold(-1)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from holter.codec.budget import Budget
    from holter.codec.selection.triggers import Triggers

_MIN_RATE = const(125)
_MAX_RATE = const(1000)
_MAX_TOLERANCE = const(2000)
_DEFAULT_TOLERANCE = const(50)
_COARSE_TOLERANCE = const(200)

_CARRIED_PART = const(8)  # of a second
_LONG_GAP = const(1 << 20)


@micropython.viper
def _gather(start: int, filled: int, samples: ptr16, frame: ptr16, stop: int, frame_length: int) -> int:
    """Copy samples until the frame is full or they run out, and return how full it is."""
    last = frame_length - filled + start
    if last > stop:
        last = stop
    while last - start:
        frame[filled] = samples[start]
        start += 1
        filled += 1
    return filled


class Recorder:
    """Calls `emit(buffer, length)` with each finished block, the header first; the buffer is then reused.

    The tolerance is in µV; None is the mode's default, which is finer for a small signal.
    `start_time` is the local time in seconds since 1970, or 0.
    Given `seconds` and `space`, the tolerance is steered so that they fit, and one that is given is its floor.
    `wearing` is shared by the recordings that belong together, and `piece` counts them. One that follows without a
    break numbers its samples on from `first_sample`, and `moved` says why it is stored elsewhere.
    """

    def __init__(
        self,
        emit: Callable[[bytearray, int], object],
        rate: int = 250,
        mode: str = "aztec",
        tolerance: int | None = None,
        counts_per_mv: int = 200,
        baseline: int = 2048,
        mains: int = 50,
        start_time: int = 0,
        synthetic: bool = False,
        seconds: int = 0,
        space: int = 0,
        simulated: bool = False,
        wearing: int = 0,
        piece: int = 0,
        first_sample: int = 0,
        moved: int = 0,
    ) -> None:
        if not _MIN_RATE <= rate <= _MAX_RATE:
            raise ValueError("the rate must be 125 to 1000 Hz")
        if mode not in layout.MODES:
            raise ValueError("the mode must be one of " + ", ".join(layout.MODES))
        if not 0 <= (tolerance or 0) <= _MAX_TOLERANCE:
            raise ValueError("the tolerance must be 0 to 2000 microvolts")
        if not 1 <= counts_per_mv <= 16000:
            raise ValueError("the gain must be 1 to 16000 counts a millivolt")
        self._rate = rate
        self._budget: Budget | None = None
        if seconds:
            from holter.codec import budget

            budget.check(seconds, space, mode, rate, counts_per_mv)
            self._budget = budget.plan(seconds, space, mode, tolerance)
        follows = tolerance is None and not seconds and mode in ("aztec", "events")
        if tolerance is None:
            tolerance = _COARSE_TOLERANCE if mode == "events" else _DEFAULT_TOLERANCE

        self._detector = Detector(rate, counts_per_mv, mains)
        self._frame_length = rate // 4
        self._frame = halves(self._frame_length)
        self._filled = 0
        self._missing = 0
        self._carried = False
        self._ticks = 0
        self.seconds = 0
        self.beats = 0

        flags = synthetic + 2 * simulated + 4 * moved + 16 * (first_sample > 0)
        fields = struct.pack(
            "<HBBHiqIH", rate, layout.MODES.index(mode), flags, counts_per_mv, baseline, start_time, wearing, piece
        )
        self._framer = Framer(emit, fields, first_sample)
        self.header = bytes(self._framer.header)
        self._triggers: Triggers | None = None
        self._report: Callable[[ptr32, int, int], int]
        try:
            gc.threshold(512 if gc.mem_free() < TIGHT_HEAP else 16384)  # the mode's own modules load now
            height = None
            if follows:
                from holter.codec.height import Height

                height = Height(rate, counts_per_mv, tolerance, self._set_tolerance)
            self._make_track(mode, counts_per_mv)
            self._track.height = height
        finally:
            gc.threshold(-1)
        self._direct = self._frame_length  # the count that `feed` can take as it comes, or -1
        self._ring, self._counters, self.events = self._track.ring, self._track.counters, self._detector.events
        self._detect = self._detector.process
        self._set_tolerance(0 if mode == "lossless" else self._budget.tolerance if self._budget else tolerance)

    def feed(self, samples: ptr16, count: int) -> None:
        """Take samples[0:count], which are 12-bit codes. A whole frame of rate // 4 at a time is the cheapest."""
        # This runs four times a second and every name looked up costs a sample's worth, so it is kept bare.
        if count != self._direct:
            self._feed_pieces(samples, count)
            return
        due = append(0, count, self._ring, self._counters, samples)
        found = self._detect(samples, count)
        if found:
            found = self._report(self.events, found, self._counters[WRITTEN] - 1)
            self.beats += found
        if due:
            self._pass(self._work())

    def skip(self, count: int, cause: int) -> None:
        """Record that `count` samples are missing, as layout.LOST or layout.LEAD_OFF."""
        if count <= 0:
            return
        missing = min(self._missing + min(count, _LONG_GAP), _LONG_GAP)
        # The detector waits out a short loss, and is then carried across it.
        if self._carried or not self._missing:
            self._carried = cause == layout.LOST and missing <= self._rate // _CARRIED_PART
            self._settle(-1)
        self._missing = missing
        if self._triggers:
            self._triggers.skip(count, self._carried)
        self._track.skip(count, cause)
        self._pass(count)

    def mark(self) -> None:
        """Record a button press, at the newest sample."""
        self._track.note(notes.MARK, self._filled)
        if self._triggers:
            self._triggers.mark(self._filled)

    def date(self, seconds: int) -> None:
        """Record a start time that has only now become known. Unlike the other calls, this one allocates."""
        self._framer.date(seconds)
        self.header = bytes(self._framer.header)

    def set_live(self, live: bool) -> None:
        """While live, a block is emitted every half second, at some cost in size."""
        self._track.set_live(live)

    def close(self, reason: int = layout.STOPPED) -> None:
        """End the recording. When the reason is layout.FULL, at most layout.CLOSE_RESERVE more bytes are emitted."""
        if self._carried:
            self._carried = False
            self._settle(0)
        if self._missing:
            self._track.end_gap()
            self._track.drain(1)  # a mark may be waiting
        else:
            self._settle(1 if reason == layout.FULL else -1)
        if self._triggers and reason != layout.FULL:
            self._triggers.drain()
        self._track.end(reason)

    def _make_track(self, mode: str, counts_per_mv: int) -> None:
        kind = layout.CLASSIC if mode == "classic" else layout.LOSSLESS if mode == "lossless" else layout.AZTEC
        if mode == "events":
            from holter.codec.selection import strips, triggers

            self._track = Track(self._framer, self._rate, kind, counts_per_mv, strips.HISTORY_SECONDS * self._rate)
            self._triggers = triggers.Triggers(self._track, self._framer, self._rate, self._budget)
            self._report, self._work = self._triggers.report, self._triggers.work
        else:
            self._track = Track(self._framer, self._rate, kind, counts_per_mv, 0)
            self._report, self._work = self._track.notes.enqueue, self._track.work

    def _set_tolerance(self, microvolts: int) -> None:
        self.tolerance = self._track.set_tolerance(microvolts)

    def _feed_pieces(self, samples: ptr16, count: int) -> None:
        if self._missing and count:
            self._end_gap(samples[0])
        start = 0
        while start < count:
            self._direct = -1
            start -= self._filled
            self._filled = _gather(start + self._filled, self._filled, samples, self._frame, count, self._frame_length)
            start += self._filled
            if self._filled == self._frame_length:
                self._feed_gathered()

    def _end_gap(self, value: int) -> None:
        """The signal goes on, with a sample of this value."""
        self._track.end_gap()
        if self._carried:
            self._carried = False
            self._take(self._detector.bridge(self._frame, self._missing, value))
        else:
            self._detector.resume(self._missing)
        self._missing = 0

    def _feed_gathered(self) -> None:
        self._direct = self._filled
        self._filled = 0
        self.feed(self._frame, self._direct)

    def _settle(self, blocks: int) -> None:
        """The signal ends here: hand on the unfinished frame and what the detector was holding, and code it all."""
        if self._filled:
            self._feed_gathered()
        self._direct = -1
        if not self._carried:
            self._take(self._detector.flush())
        self._track.drain(blocks)
        if blocks < 0:
            self._pass(self._work())

    def _take(self, found: int) -> None:
        self.beats += self._report(self.events, found, self._counters[WRITTEN] - 1)

    def _pass(self, count: int) -> None:
        self._ticks += count
        if self._ticks < self._rate:
            return
        self.seconds += self._ticks // self._rate
        self._ticks %= self._rate
        if self._budget and self._framer.unbilled:
            self._budget.spend(self._framer.unbilled, self.seconds)
            self._framer.unbilled = 0
            self._set_tolerance(self._budget.tolerance)
