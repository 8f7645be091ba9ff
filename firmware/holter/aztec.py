"""AZTEC with an error bound: plateaus and slopes that stay within the tolerance of every sample.

A code is (length, step): a straight line from the last vertex, `step` grid units up, so a plateau is a step of 0.
The slopes that still fit form a cone that narrows with each sample. The farthest vertex is often a poor start for
the next line, so a nearer one is tried too, and the one from which the next line reaches further is taken.

Samples and levels count modulo 2**16, here and in the decoder, so no residual can overflow.
"""

import micropython
from micropython import const

from holter.buffers import words

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from holter.entropy import RangeEncoder

_LONGEST = const(240)
LOOKAHEAD = const(2 * _LONGEST)
_START_LEVEL = const(2048)

_BATCH = const(16)
# 29 binary decisions of at most 7.1 bits each, and 22 plain bits.
_WORST_CODE_BYTES = const(29)

# Token contexts, shifted into place. The next one up is used after, or for, a line of at least _LONG samples.
_LENGTH_TOKEN = const(0 << 1)
_STEP_TOKEN = const(8 << 1)
_LONG = const(8)

# A cone is two linked lists, of the samples that narrowed it from above and from below; entry 0 is the head.
_BELOW = const(_LONGEST + 1)
_CONE = const(2 * _BELOW)

# Scanning is paid for by progress, which bounds the work for any signal.
_SCANS_PER_SAMPLE = const(6)
_MOST_CREDIT = const(4 * _LONGEST)

_NEXT = const(0)  # the first sample not yet coded
_LEVEL = const(1)
_REACH = const(2)  # how far the cone from the last vertex goes
_CONE_AT = const(3)
_CREDIT = const(4)
_WAS_LONG = const(5)
_MASK = const(6)
_GRID = const(7)
_MARGIN = const(8)  # the tolerance in 1/16 counts, plus what rounding forgives
_END = const(9)
_UNTIL = const(10)
_SLOTS = const(11)


@micropython.viper
def _fit(window: ptr16, state: ptr32, cones: ptr8, tokens: ptr32, room: int) -> int:
    """Code lines that start before _UNTIL, up to `room` tokens. It is one function as a call costs ten samples."""
    mask = state[_MASK]
    margin = state[_MARGIN]
    width = 2 * margin
    unit = state[_GRID] << 4
    low16 = 0xFFFF
    # ((sample - base & low16) << 4) - centre is the signed rise from a level, where base = level - 0x8000.
    centre = 0x8000 << 4
    count = 0
    while state[_NEXT] < state[_UNTIL] and count < room:
        vertex = state[_NEXT] - 1
        base = state[_LEVEL] - 0x8000
        cone = state[_CONE_AT]
        above = cones[cone]
        below = cones[cone + _BELOW]
        length = state[_REACH]
        nearer = length - (length >> 2)
        horizon = state[_CREDIT] >> 1
        if horizon > _LONGEST:
            horizon = _LONGEST
        trial = cone
        best_length = best_step = best_reach = best_cone = 0
        options = 2
        while options and length:
            # The grid point nearest the sample that lies in the cone. There is always one at length 1.
            while above > length:
                above = cones[cone + above]
            while below > length:
                below = cones[cone + _BELOW + below]
            ceiling = (((window[vertex + above & mask] - base & low16) << 4) - centre + margin) * length
            floor = (((window[vertex + below & mask] - base & low16) << 4) - centre - margin) * length
            step = (((window[vertex + length & mask] - base & low16) << 4) - centre + (unit >> 1)) // unit
            while step * unit * above > ceiling:
                step -= 1
            while step * unit * below < floor:
                step += 1
            if step * unit * above > ceiling:
                length -= 1
                continue

            # The cone from that vertex: its edges have the slopes top / top_run and bottom / bottom_run.
            trial = trial + _CONE if trial < 2 * _CONE else 0
            start = vertex + length
            trial_base = base + (step * unit >> 4)
            lift = centre - margin
            limit = state[_END] - 1 - start
            if limit > horizon:
                limit = horizon
            top = 1
            bottom = -1
            top_run = bottom_run = run = 0
            while run - limit:
                run += 1
                edge = ((window[start + run & mask] - trial_base & low16) << 4) - lift
                if edge * top_run < top * run:
                    if edge * bottom_run < bottom * run:
                        run -= 1
                        break
                    cones[trial + run] = top_run
                    top = edge
                    top_run = run
                edge -= width
                if edge * bottom_run > bottom * run:
                    if edge * top_run > top * run:
                        run -= 1
                        break
                    cones[trial + _BELOW + run] = bottom_run
                    bottom = edge
                    bottom_run = run
            cones[trial] = top_run
            cones[trial + _BELOW] = bottom_run
            state[_CREDIT] -= run

            if length + run > best_length + best_reach:
                best_length = length
                best_step = step
                best_reach = run
                best_cone = trial
            options -= 1
            length = nearer if nearer < length else length - 1

        is_long = 2 if best_length >= _LONG else 0
        tokens[count] = best_length - 1 << 8 | _LENGTH_TOKEN + state[_WAS_LONG]
        if best_step < 0:
            tokens[count + 1] = 0 - best_step << 8 | _STEP_TOKEN + is_long | 1
        else:
            tokens[count + 1] = best_step << 8 | _STEP_TOKEN + is_long
        count += 2
        state[_WAS_LONG] = is_long
        state[_NEXT] += best_length
        state[_LEVEL] = state[_LEVEL] + best_step * state[_GRID] & low16
        state[_REACH] = best_reach
        state[_CONE_AT] = best_cone
        credit = state[_CREDIT] + _SCANS_PER_SAMPLE * best_length
        state[_CREDIT] = credit if credit < _MOST_CREDIT else _MOST_CREDIT
    return count


class Segmenter:
    """Cuts a stretch of a ring of samples into codes."""

    def __init__(self, window: ptr16, mask: int) -> None:
        self._window = window
        self._cones = bytearray(3 * _CONE)
        self._state = words(_SLOTS)
        self._state[_MASK] = mask
        self.tokens = words(2 * _BATCH)
        self.grid = 1

    def begin(self, position: int, tolerance: int) -> None:
        state = self._state
        state[_NEXT] = position
        state[_LEVEL] = _START_LEVEL
        state[_REACH] = self._cones[0] = self._cones[_BELOW] = 1
        state[_CONE_AT] = state[_WAS_LONG] = 0
        state[_CREDIT] = _MOST_CREDIT
        state[_GRID] = self.grid = tolerance - tolerance // 5 or 1
        state[_MARGIN] = 16 * tolerance + 7

    def position(self) -> int:
        return self._state[_NEXT]

    def fit(self, encoder: RangeEncoder, limit: int, end: int, final: bool) -> int:
        """Encode a batch of codes for samples before `end`, writing no byte past `limit`.

        Returns how many tokens that made, or -1 if there is no room for any.
        """
        state = self._state
        until = end if final else end - LOOKAHEAD
        if state[_NEXT] >= until:
            return 0
        room = (limit - encoder.end) // _WORST_CODE_BYTES
        if room <= 0:
            return -1
        state[_END] = end
        state[_UNTIL] = until
        room = 2 * _BATCH if room > _BATCH else 2 * room
        count = _fit(self._window, state, self._cones, self.tokens, room)  # type: ignore[arg-type]
        encoder.put(self.tokens, count)
        return count

    def hold(self, encoder: RangeEncoder, end: int) -> int:
        """Encode one plateau up to `end`, whatever the samples are, and return its two tokens' count."""
        state = self._state
        length = end - state[_NEXT]
        self.tokens[0] = length - 1 << 8 | _LENGTH_TOKEN + state[_WAS_LONG]
        self.tokens[1] = _STEP_TOKEN + (2 if length >= _LONG else 0)
        encoder.put(self.tokens, 2)
        return 2


class AztecCoder:
    def __init__(self, segmenter: Segmenter, encoder: RangeEncoder, limit: int) -> None:
        self._segmenter = segmenter
        self._encoder = encoder
        self._limit = limit

    def begin(self, position: int, tolerance: int) -> None:
        self._segmenter.begin(position, tolerance)
        self._encoder.reset()

    def code(self, end: int, final: bool) -> bool:
        while True:
            count = self._segmenter.fit(self._encoder, self._limit, end, final)
            if count <= 0:
                return count == 0

    def finish(self) -> int:
        return self._encoder.finish()

    def position(self) -> int:
        return self._segmenter.position()
