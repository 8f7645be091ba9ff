"""The recording's time line: turns samples, beats and gaps into blocks.

Coding trails the input by a second, so that a beat is known before its P wave is coded. Positions index two rings,
of samples and of their residuals, and are kept small by a shift at the end of each block.
"""

import micropython
from micropython import const

from holter import layout, notes
from holter.buffers import halves
from holter.events import NOISE_END, NOISE_START, UNUSUAL
from holter.predictor import Predictor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from holter.aztec import AztecCoder, Segmenter
    from holter.classic import ClassicCoder
    from holter.framing import Framer
    from holter.lossless import LosslessCoder

_BLOCK_SECONDS = const(24)
_LOOKAHEAD = const(480)
_SHORT_BLOCK = const(2048)
_LONGEST_GAP_BLOCK = const(1 << 21)
_QUEUE = const(16)
_LONG_AGO = const(-(1 << 20))


@micropython.viper
def _append(frame: ptr16, ring: ptr16, mask: int, at: int, count: int) -> int:
    i = count
    while i:
        i -= 1
        ring[at + i & mask] = frame[i]
    return at + count


class Track:
    def __init__(self, framer: Framer, rate: int, kind: int, finest_template: int) -> None:
        self._framer = framer
        self._rate = rate
        self._kind = kind
        self._finest_template = finest_template
        self._step = 2 * (rate // 4)
        size = 1024
        while size <= rate + self._step + _LOOKAHEAD:
            size *= 2
        self._mask = size - 1
        self._samples = halves(size)
        residual = halves(size)
        self._block = bytearray(layout.MAX_BLOCK if kind == layout.LOSSLESS else _SHORT_BLOCK)
        self._notes = notes.Notes()
        self._predictor = Predictor(self._samples, residual, self._mask, rate)
        self._segmenter: Segmenter | None = None
        self._coder = self._make_coder(residual)

        self.tolerance = 0  # in counts; takes effect with the next block
        self.live = False
        self._is_open = False
        self._block_tolerance = 0
        self._noisy = False
        self._start = 0  # the open block's first sample
        self._predicted = 0  # residuals exist up to here
        self._written = 0
        self._due = self._step
        self._last_beat = _LONG_AGO
        self._beats = [0] * _QUEUE  # position << 4 | flags, of beats that coding has not reached
        self._queued = 0
        self._gap = 0
        self._gap_kind = layout.LOST

    def _make_coder(self, residual: ptr16) -> AztecCoder | ClassicCoder | LosslessCoder:
        # Imported here so that a board holds only the code of the mode in use.
        from holter.entropy import RangeEncoder

        limit = len(self._block) - layout.NOTES_ROOM - layout.CRC_SIZE - 1
        if self._kind == layout.CLASSIC:
            from holter.classic import ClassicCoder

            return ClassicCoder(residual, self._mask, RangeEncoder(self._block, layout.PREFIX), limit)
        from holter.aztec import AztecCoder, Segmenter

        self._segmenter = Segmenter(residual, self._mask)
        if self._kind == layout.AZTEC:
            return AztecCoder(self._segmenter, RangeEncoder(self._block, layout.PREFIX), limit)
        from holter.lossless import LosslessCoder

        return LosslessCoder(residual, self._mask, self._block, limit)

    def append(self, frame: ptr16, count: int) -> None:
        """Take a frame of samples. Its events follow, and then `work` or `drain`."""
        self._written = _append(frame, self._samples, self._mask, self._written, count)

    def work(self) -> None:
        if self._written >= self._due:
            self._due = self._written + self._step
            if self.live:
                self.drain()
            while self._written - self._rate > self._predicted and self._code_block(self._written - self._rate, False):
                pass

    def drain(self, blocks: int = -1) -> None:
        """Code everything taken so far, or as much as goes into `blocks` blocks."""
        while blocks and (self._written > self._start or self._queued):
            self._code_block(self._written, True)
            blocks -= 1

    def event(self, kind: int, age: int) -> None:
        """Note something that happened `age` samples before the newest one."""
        if self._queued == _QUEUE or self._notes.encoder.end > notes.LIMIT:
            self.end_gap()
            self.drain()
            if self._notes.encoder.end > notes.LIMIT:
                self._send(self._gap_kind, 0, 0, layout.PREFIX)
        position = self._written + self._gap - 1 - age
        if kind >= NOISE_START:
            self._notes.add(kind, position - self._start)
            if kind <= NOISE_END:
                self._noisy = kind == NOISE_START
        else:
            self._beats[self._queued] = position << 4 | kind
            self._queued += 1

    def skip(self, count: int, kind: int) -> None:
        """Note a gap. The track must have been drained."""
        if kind != self._gap_kind:
            self.end_gap()
            self._gap_kind = kind
        self._gap += count
        if self._gap >= (self._step if self.live else _BLOCK_SECONDS * self._rate):
            self.end_gap()

    def end_gap(self) -> None:
        while self._gap:
            count = min(self._gap, _LONGEST_GAP_BLOCK)
            self._gap -= count
            self._send(self._gap_kind, count, 0, layout.PREFIX)

    def end(self, reason: int) -> None:
        self._block[layout.PREFIX] = reason
        self._framer.send(
            self._block, layout.END, 0, 0, layout.PREFIX + 1, self._notes.move_to(self._block, layout.PREFIX + 1)
        )

    def _code_block(self, end: int, final: bool) -> bool:
        """Carry the open block on towards `end`, and say whether that finished it."""
        if not self._is_open:
            self._open(final)
        block_end = self._start + _BLOCK_SECONDS * self._rate
        if end >= block_end:
            end = block_end
            final = True
        if not self._predict(end, block_end):
            final = True
        if self._coder.code(self._predicted, final) and not final:
            return False
        trace_end = self._coder.finish()
        position = self._coder.position()
        self._send(self._kind, position - self._start, self._block_tolerance, trace_end)
        # A block that ran out of room ends early, and the next one predicts the rest afresh.
        shift = position & ~self._mask
        self._start = self._predicted = position - shift
        self._written -= shift
        self._due -= shift
        for i in range(self._queued):
            self._beats[i] -= shift << 4
        self._is_open = False
        return True

    def _open(self, is_short: bool) -> None:
        self._block_tolerance = self.tolerance
        template_tolerance = max(self.tolerance // 4, self._finest_template)
        self._predictor.begin(self._notes, None if is_short else self._segmenter, template_tolerance)
        self._coder.begin(self._start, self.tolerance)
        self._last_beat = _LONG_AGO
        self._is_open = True
        if self._noisy:
            self._notes.add(NOISE_START, 0)

    def _predict(self, end: int, block_end: int) -> bool:
        """Make residuals up to `end`, noting each beat on the way. False if the notes filled up first."""
        predictor = self._predictor
        beats = self._beats
        while self._queued:
            position = beats[0] >> 4
            flags = beats[0] & 15
            onset = max(position - predictor.before, position + self._last_beat >> 1, self._start)
            if position >= block_end or (onset >= end and position >= end):
                break
            if self._notes.encoder.end > notes.LIMIT:
                return False
            predicted = self._predicted <= onset <= position and not flags & UNUSUAL and self._segmenter is not None
            if predicted:
                self._predicted = predictor.run(self._predicted, onset)
                predictor.start_beat(onset - position + predictor.before)
            self._notes.beat(flags, position - self._start, predicted)
            self._last_beat = position
            self._queued -= 1
            for i in range(self._queued):
                beats[i] = beats[i + 1]
        self._predicted = predictor.run(self._predicted, end)
        return True

    def _send(self, kind: int, count: int, tolerance: int, trace_end: int) -> None:
        self._framer.send(self._block, kind, count, tolerance, trace_end, self._notes.move_to(self._block, trace_end))
