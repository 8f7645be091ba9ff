"""The notes of a block: its beats, button presses, noisy stretches and beat template, range-coded.

A beat waits in a queue until coding reaches it, so that it goes into the block that holds its samples. Taking it
also plans the prediction: where its template starts, how far into the template that is, its shift, and which waves
it lacks.
"""

import micropython
from micropython import const

from holter.buffers import halves, words
from holter.codec.entropy import ENCODER_END, RangeEncoder, encode
from holter.codec.odds import EARLY_ROW, KIND_ROW, PARTS_ROW, PLAIN_ROW, REGULAR_ROW, SHIFT_ROW, TIME_ROW
from holter.detector.events import AGE_SHIFT, EARLY, KIND_MASK, NOISE_END, NOISE_START, UNUSUAL

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from holter.codec.prediction.placing import Placing
    from holter.codec.prediction.waves import Waves
    from holter.codec.selection.novelty import Novelty

# Kinds of note. The first ten are the detector's, in holter.detector.events.
MARK = const(10)
STRIP_LEFT_OUT = const(11)
_WHOLE_TEMPLATE = const(12)
_LAST = const(13)
_CHECKED_TEMPLATE = const(14)  # each predicted beat then says which parts it goes without, and its shift
_LATE = const(15)  # the next beat came too late, or too close to the last, for the trace to make use of it

ROOM = const(352)
_WORST_NOTE_BYTES = const(12)
# The closing note and the coder's last byte always fit.
_LIMIT = const(ROOM - _WORST_NOTE_BYTES)
_BATCH = const(6)
BATCH_TOKENS = const(4 * _BATCH)
# A crowded queue is drained before it takes a mark. That leaves room for the detector's 32 events and a second's more.
CROWDED = const(24)
_CAPACITY = const(72)
# The beats that the search for lines has yet to pass. They are an eighth of a second apart, so they fit.
PEAKS = const(64)

# Positions are stored with this bias, as a beat found late can lie before the block.
_BIAS = const(1 << 16)
_NO_SHIFT = const(32)  # a shift is planned in sixteenths of a sample, plus this
_FIRST_NOTE = const(16)
_FIRST_SCATTER = const(24)
_IRREGULAR = const(4)

QUEUED = const(0)
_BEATS = const(1)
_LAST_BEAT = const(2)
_INTERVAL = const(3)
_SCATTER = const(4)  # four times the mean change of the regular interval
_HISTORY = const(5)  # the last beat's flags, plus 8 if the one before was unusual or early
_NOISY = const(6)
_START = const(7)
_BLOCK_END = const(8)
_BEFORE = const(9)
_UNIT = const(10)  # of the shifts, if the block's template is checked
_UNPREDICTED = const(11)  # 1 if the block has no template
_WITHHELD = const(12)  # from the block's last predicted beat
_NEXT_PEAK = const(13)  # the first position that is far enough from the last peak
_MASK = const(14)
_QUEUE = const(15)


@micropython.viper
def _copy(source: ptr8, target: ptr8, at: int, count: int) -> int:
    for i in range(count):
        target[at + i] = source[i]
    return at + count


class Notes:
    def __init__(self, block: bytearray, before: int, samples: ptr16, mask: int) -> None:
        """The notes grow in the last ROOM bytes of the block, until the trace before them is finished."""
        self.encoder = RangeEncoder(memoryview(block)[-ROOM:], 0)
        self.tokens = words(BATCH_TOKENS)
        self.plan = words(3 * _BATCH + 1)
        self.peaks = halves(PEAKS + 1)  # offset << 1 | unpredicted, and last their count
        self.state = words(_QUEUE + _CAPACITY)
        self.state[_BEFORE] = before
        self.state[_MASK] = mask
        self.waves: Waves | Novelty | None = None
        self.placing: Placing | None = None
        self._samples = samples
        self.forget()

    @micropython.viper
    def enqueue(self, events: ptr32, count: int, newest: int) -> int:
        """Queue events whose ages count back from position `newest`, and return how many are beats."""
        state = ptr32(self.state)
        beats = 0
        for i in range(count):
            kind = events[i] & KIND_MASK
            if state[QUEUED] < _CAPACITY:
                state[_QUEUE + state[QUEUED]] = newest + _BIAS - (events[i] >> AGE_SHIFT) << AGE_SHIFT | kind
                state[QUEUED] += 1
            if kind < NOISE_START:
                beats += 1
        return beats

    def begin(self, start: int, block_end: int) -> None:
        state = self.state
        state[_START] = start
        state[_BLOCK_END] = block_end
        if state[_NOISY]:
            self._add(NOISE_START, 0, 0)

    def announce_template(self, tolerance: int, unit: int) -> None:
        """Before `begin`. Its codes must follow in `encoder`. With a unit for the shifts, it is a checked one."""
        self._add(_CHECKED_TEMPLATE if unit else _WHOLE_TEMPLATE, tolerance, unit)
        self.state[_UNIT] = unit
        self.state[_UNPREDICTED] = 0

    @micropython.viper
    def take(self, predicted: int, end: int, written: int) -> int:
        """Code a batch of the notes that are due before `end`; prediction has got as far as `predicted`.

        Returns how far prediction may now go, or -1 if there is no room. plan[0] becomes the number of beats to
        predict; an onset, a phase and `shift << 2 | waves withheld` follow for each. The samples end at `written`.
        """
        state = ptr32(self.state)
        tokens = ptr32(self.tokens)
        plan = ptr32(self.plan)
        peaks = ptr16(self.peaks)
        room = (_LIMIT - ptr32(self.encoder.state)[ENCODER_END]) // _WORST_NOTE_BYTES
        if room <= 0:
            return -1
        if room > _BATCH:
            room = _BATCH
        taken = count = plan[0] = 0
        while taken < room and taken < state[QUEUED]:
            kind = state[_QUEUE + taken] & KIND_MASK
            biased = state[_QUEUE + taken] >> AGE_SHIFT
            position = biased - _BIAS
            number = offset = position - state[_START]
            row = PLAIN_ROW
            history = state[_HISTORY]
            state[_HISTORY] = history & 15
            is_predicted = onset = 0
            if kind < NOISE_START:
                # Its template starts before it, but no further back than halfway to the last beat.
                onset = position - state[_BEFORE] + (_NO_SHIFT >> 4)
                if state[_BEATS] and onset < (biased + state[_LAST_BEAT] >> 1) - _BIAS:
                    onset = (biased + state[_LAST_BEAT] >> 1) - _BIAS
                if onset < state[_START]:
                    onset = state[_START]
                if position >= state[_BLOCK_END] or (position >= end and onset >= end):
                    state[_HISTORY] = history
                    break
                state[_HISTORY] = kind | (8 if history & UNUSUAL + EARLY else 0)

                # A beat's time is coded as its interval's change from the regular one.
                row = TIME_ROW
                if state[_BEATS]:
                    number = biased - state[_LAST_BEAT] - state[_INTERVAL]
                    change = number
                    if state[_BEATS] > 1 and (kind | history) & EARLY:
                        row = EARLY_ROW + (0 if kind & EARLY else 1)
                        change = 0
                    elif state[_BEATS] > 1:
                        row = 0
                        while state[_SCATTER] >> 3 + row and row < 5:
                            row += 1
                        state[_SCATTER] += (number if number > 0 else 0 - number) - (state[_SCATTER] >> 2)
                        change >>= 1 if row >= _IRREGULAR else 0
                        row += REGULAR_ROW
                    change += state[_INTERVAL]
                    state[_INTERVAL] = change if change > 0 else 0
                state[_BEATS] += 1
                state[_LAST_BEAT] = biased

                if predicted <= onset and onset <= position and offset >= state[_NEXT_PEAK]:
                    state[_NEXT_PEAK] = offset + (state[_BEFORE] >> 1)
                    peaks[peaks[PEAKS] & PEAKS - 1] = (offset << 1 | kind & UNUSUAL | state[_UNPREDICTED]) & 0xFFFF
                    peaks[PEAKS] += 1
                    is_predicted = kind & UNUSUAL ^ UNUSUAL
                else:
                    tokens[count] = _LATE << 9 | KIND_ROW + history << 1
                    history &= 15
                    count += 1
            elif kind <= NOISE_END:
                state[_NOISY] = NOISE_END - kind
            tokens[count] = kind << 9 | KIND_ROW + history << 1
            tokens[count + 1] = (0 - number << 9 | 1 if number < 0 else number << 9) | row << 1
            count += 1 if kind == STRIP_LEFT_OUT else 2
            taken += 1

            if is_predicted:
                withheld = 0
                shift = _NO_SHIFT
                if state[_UNIT]:
                    withheld = int(self.waves.lacking(0, self._samples, state[_MASK], position, written))  # type: ignore[union-attr]
                    units = int(self.placing.shift(self._samples, state[_MASK], position))  # type: ignore[union-attr]
                    tokens[count] = withheld << 9 | PARTS_ROW + state[_WITHHELD] << 1
                    row = SHIFT_ROW + (state[_UNIT] >> 2 if state[_UNIT] < 16 else 4)
                    tokens[count + 1] = (2 * units - 1 if units > 0 else -2 * units) << 9 | row << 1
                    count += 2
                    state[_WITHHELD] = withheld
                    shift += units * state[_UNIT]
                plan[0] += 1
                plan[3 * plan[0] - 2] = predicted = onset
                plan[3 * plan[0] - 1] = onset - position + state[_BEFORE] + (shift + 15 - _NO_SHIFT >> 4)
                plan[3 * plan[0]] = shift << 2 | withheld
        state[QUEUED] -= taken
        for i in range(state[QUEUED]):
            state[_QUEUE + i] = state[_QUEUE + i + taken]
        if count:
            encode(0, 0, self.encoder, self.tokens, count)
        return end if taken < room else predicted

    def shift(self, distance: int) -> None:
        """Positions are now this much smaller."""
        for i in range(self.state[QUEUED]):
            self.state[_QUEUE + i] -= distance << AGE_SHIFT

    def move_to(self, block: bytearray, at: int) -> int:
        """Move the notes down to `at`, start afresh, and return where the block now ends."""
        self.tokens[0] = _LAST << 9 | KIND_ROW + self.state[_HISTORY] << 1
        encode(0, 0, self.encoder, self.tokens, 1)
        block[at] = 0  # no notes of an older format start so
        end = _copy(self.encoder.out, block, at + 1, self.encoder.finish())  # type: ignore[arg-type]
        self.forget()
        return end

    def forget(self) -> None:
        """Drop what has been coded."""
        self.encoder.reset()
        state = self.state
        state[_BEATS] = state[_INTERVAL] = state[_UNIT] = state[_WITHHELD] = state[_NEXT_PEAK] = self.peaks[PEAKS] = 0
        state[_UNPREDICTED] = 1
        state[_HISTORY] = _FIRST_NOTE
        state[_SCATTER] = _FIRST_SCATTER

    def _add(self, kind: int, number: int, unit: int) -> None:
        tokens = self.tokens
        tokens[0] = kind << 9 | KIND_ROW + self.state[_HISTORY] << 1
        tokens[1] = number << 9 | PLAIN_ROW << 1
        tokens[2] = unit << 9 | PLAIN_ROW << 1
        self.state[_HISTORY] = 0
        encode(0, 0, self.encoder, tokens, 3 if unit else 2)
