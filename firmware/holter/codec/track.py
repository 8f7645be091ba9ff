"""The recording's time line: turns samples, beats and gaps into blocks.

Coding trails the input by a second, so that a beat is known before its P wave is coded. Positions index two rings,
of samples and of their residuals, and are kept small by a shift at the end of each block.
"""

import micropython
from micropython import const

from holter import layout
from holter.buffers import halves, words
from holter.codec import notes
from holter.codec.entropy import RangeEncoder
from holter.codec.framing import describe
from holter.codec.prediction.predictor import Predictor, subtract

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from holter.codec.aztec import AztecCoder
    from holter.codec.classic import ClassicCoder
    from holter.codec.framing import Framer
    from holter.codec.height import Height
    from holter.codec.lossless import LosslessCoder
    from holter.codec.prediction.waves import Waves

_BLOCK_SECONDS = const(24)
# Each round of coding has a fixed cost, so it waits for about this many samples.
_LONGEST_STEP = const(360)
_LOOKAHEAD = const(224)  # the longest line, and a sample before it
# A template gets a third of the tolerance, within these µV: a coarser one saves little, and loses the P wave.
# Only when the tolerance is over ten times the second does it follow that up.
_FINEST_TEMPLATE = const(10)
_COARSE_TEMPLATE = const(20)
_TEMPLATE_BYTES = const(224)
_WIDEST_TOLERANCE = const(4095)  # in counts; the trace is then a flat line, and gets no template
_SHORT_BLOCK = const(1504)
_LONGEST_GAP_BLOCK = const(1 << 21)

WRITTEN = const(0)
FRESH = const(1)  # samples since the last round of coding
_STEP = const(2)
_MASK = const(3)


@micropython.viper
def append(at: int, i: int, ring: ptr16, counters: ptr32, frame: ptr16) -> bool:
    """Add `i` samples to a Track's ring, and say whether a round of coding is due. `at` is here to get a register."""
    mask = counters[_MASK]
    at = counters[WRITTEN]
    counters[WRITTEN] += i
    counters[FRESH] += i
    while i:
        i -= 1
        ring[at + i & mask] = frame[i]
    return counters[FRESH] >= counters[_STEP]


class Track:
    def __init__(self, framer: Framer, rate: int, kind: int, counts_per_mv: int, history: int) -> None:
        """The ring keeps at least `history` samples from before the last round of coding."""
        self.waves: Waves | None = None  # no other coder leaves anything of a wrong prediction standing
        if kind == layout.AZTEC:
            from holter.codec.prediction import placing, waves

            self.waves = waves.Waves(rate, counts_per_mv)
        self._framer = framer
        self._rate = rate
        self._kind = kind
        self._counts_per_mv = counts_per_mv
        self._steady_step = rate // 4 * min(4, _LONGEST_STEP // (rate // 4))
        self.mask = 1023 if rate + self._steady_step + _LOOKAHEAD < 1024 else 2047
        mask = self.mask >> 1  # of the residuals
        self._stride = mask - _LOOKAHEAD
        while self.mask < history + self._steady_step:
            self.mask += self.mask + 1
        self.ring = halves(self.mask + 1)
        self.counters = words(4)
        self.counters[_STEP] = self._steady_step
        self.counters[_MASK] = self.mask
        self._block = bytearray(layout.MAX_BLOCK if kind == layout.LOSSLESS else _SHORT_BLOCK)
        self._trace_limit = len(self._block) - notes.ROOM - layout.CRC_SIZE - 2
        self._predictor = Predictor(self.ring, self.mask, mask, rate)
        self.notes = notes.Notes(self._block, self._predictor.before, self.ring, self.mask)
        if self.waves:
            self.notes.waves = self.waves
            self.notes.placing = placing.Placing(rate)
        self._aztec: AztecCoder | None = None
        self._event = words(1)

        self.tolerance = 0  # in counts; takes effect with the next block
        self.height: Height | None = None  # if it is to set the tolerance
        self._seen = 0  # it has looked up to here
        self._live = False
        self._block_tolerance = 0
        self._start = 0  # the open block's first sample
        self._block_end = 0  # 0 while no block is open
        self._predicted = 0  # residuals exist up to here
        self._gap = 0
        self._gap_kind = layout.LOST
        self._coder = self._make_coder(self._predictor.residual, mask)

    def _make_coder(self, residual: ptr16, mask: int) -> AztecCoder | ClassicCoder | LosslessCoder:
        # Imported here so that a board holds only the code of the mode in use.
        if self._kind == layout.CLASSIC:
            from holter.codec.classic import ClassicCoder

            return ClassicCoder(residual, mask, self._block, self._trace_limit)
        from holter.codec.aztec import AztecCoder

        self._aztec = AztecCoder(
            residual, mask, self._rate, self.notes.peaks, self._predictor.template, self.notes.tokens
        )
        if self._kind == layout.AZTEC:
            self._encoder = RangeEncoder(self._block, layout.PREFIX)
            return self._aztec
        from holter.codec.lossless import LosslessCoder

        return LosslessCoder(residual, mask, self._block, self._trace_limit)

    def set_tolerance(self, microvolts: int) -> int:
        """Returns what that comes to in whole counts, in µV rounded up."""
        self.tolerance = counts = min(microvolts * self._counts_per_mv // 1000, _WIDEST_TOLERANCE)
        return (counts * 1000 + self._counts_per_mv - 1) // self._counts_per_mv

    def set_live(self, live: bool) -> None:
        self._live = live
        self.counters[_STEP] = min(self._rate // 4 * 2, self._steady_step) if live else self._steady_step

    def note(self, kind: int, ahead: int) -> None:
        """Take one event that is not the detector's, dated `ahead` samples after the newest."""
        if self.notes.state[notes.QUEUED] > notes.CROWDED:
            self.end_gap()
            self.drain()
        self._event[0] = kind
        self.notes.enqueue(self._event, 1, self.counters[WRITTEN] + self._gap + ahead - 1)

    def work(self) -> int:
        """Do a round of coding, and return how many samples have come since the last."""
        if self._live:
            self.drain()
        counters = self.counters
        while (end := counters[WRITTEN] - self._rate) > self._predicted:
            self._code(end, False)
        fresh = counters[FRESH]
        counters[FRESH] = 0
        return fresh

    def drain(self, blocks: int = -1) -> None:
        """Code everything taken so far, or as much as goes into `blocks` blocks."""
        while blocks and (self.counters[WRITTEN] > self._start or self.notes.state[notes.QUEUED]):
            blocks -= self._code(self.counters[WRITTEN], True)

    def skip(self, count: int, kind: int) -> None:
        """Take a gap. The track must have been drained."""
        if kind != self._gap_kind:
            self.end_gap()
            self._gap_kind = kind
        self._gap += count
        if self._gap >= (self.counters[_STEP] if self._live else _BLOCK_SECONDS * self._rate):
            self.end_gap()

    def end_gap(self) -> None:
        while self._gap:
            count = min(self._gap, _LONGEST_GAP_BLOCK)
            self._gap -= count
            self.notes.begin(self._start, self._start + count)
            while 0 <= self.notes.take(self._start, self._start + count, 0) < self._start + count:
                pass
            self.notes.shift(count)
            self._send(self._gap_kind, count, layout.PREFIX)

    def end(self, reason: int) -> None:
        self._block[layout.PREFIX] = reason
        self._send(layout.END, 0, layout.PREFIX + 1)

    def _code(self, end: int, final: bool) -> bool:
        """Carry the open block on towards `end`, and say whether that finished it."""
        if not self._block_end:
            self._open(final)
        if end >= self._block_end:
            end = self._block_end
            final = True
        if end > self._predicted + self._stride:
            end = self._predicted + self._stride
            final = False
        # Make the residuals, noting each beat on the way. Notes that fill up end the block.
        while (stop := self.notes.take(self._predicted, end, self.counters[WRITTEN])) >= 0:
            self._predicted = subtract(self._predicted, 0, self._predictor, self.notes.plan, stop)
            if stop == end:
                break
        else:
            final = True
        if self._coder.code(self._predicted, final) and not final:
            return False
        self._close()
        return True

    def _open(self, is_short: bool) -> None:
        written = self.counters[WRITTEN]
        if self.height and self.height.look(written, self.ring, self.mask, written - self._seen):
            self._seen = written
        self._block_end = self._start + _BLOCK_SECONDS * self._rate
        self._block_tolerance = self.tolerance
        self._predictor.begin(not is_short and self._send_template())
        self.notes.begin(self._start, self._block_end)
        if self._aztec is self._coder:
            self._aztec.attach(self._encoder, self._trace_limit)
            self._aztec.begin(self._start, self.tolerance, self.ring[self._start])
        else:
            self._coder.begin(self._start, self.tolerance)  # type: ignore[call-arg]

    def _send_template(self) -> bool:
        """Put a template in the notes, if there is a beat worth predicting."""
        if not (self._aztec and self.tolerance < _WIDEST_TOLERANCE and self._predictor.outline()):
            return False
        unit = 0
        if self.waves:
            self._predictor.show_outline(self.waves)
            unit = self.notes.placing.expect(self._predictor.residual, self._predictor.before, self.tolerance)  # type: ignore[union-attr]
        self.notes.announce_template(self._template_tolerance(), unit)
        self._aztec.attach(self.notes.encoder, _TEMPLATE_BYTES)
        if self._aztec.code_template(self._template_tolerance()):
            return True
        self.notes.forget()
        return False

    def _template_tolerance(self) -> int:
        third = min(self.tolerance // 3, _COARSE_TEMPLATE * self._counts_per_mv // 1000)
        return max(third, self.tolerance // 10, _FINEST_TEMPLATE * self._counts_per_mv // 1000, 1)

    def _close(self) -> None:
        trace_end = self._coder.finish()
        position = self._coder.position()
        self._send(self._kind, position - self._start, trace_end)
        # A block that ran out of room ends early, and the next one predicts the rest afresh.
        self._start = self._predicted = position & self.mask
        self.counters[WRITTEN] -= position - self._start
        self._seen = max(self._seen - position + self._start, -self.mask)
        self.notes.shift(position - self._start)
        self._block_end = 0

    def _send(self, kind: int, count: int, trace_end: int) -> None:
        describe(self._block, kind, count, self._block_tolerance if kind == self._kind else 0)
        end = self.notes.move_to(self._block, trace_end)
        self._framer.send(self._block, count, trace_end, end)
