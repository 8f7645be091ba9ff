"""AZTEC with an error bound: plateaus and slopes that stay within the tolerance of every sample, in few bits.

A code is (length, step): a straight line from the last vertex, `step` grid units up, so a plateau is a step of 0.
The search looks for the cheapest row of codes. A node is a vertex with the cheapest way to it so far. The open
nodes wait in a list, and one is dropped if a later one is as cheap; so the list is in order of both time and cost.
The earliest is taken off, and the slopes that fit from it form a cone, whose far end holds the next nodes.
"""

import micropython
from micropython import const

from holter.buffers import words
from holter.codec.entropy import COSTS, ENCODER_END, LARGE, SMALL, RangeEncoder, encode
from holter.codec.notes import BATCH_TOKENS, PEAKS
from holter.codec.odds import LARGE_ROW, LENGTH_ROW, LEVEL_ROW, STEP_ROW, SYMBOLS
from holter.codec.prediction.predictor import MID_LEVEL, RESIDUAL_BIAS, SLOPE_BIAS
from holter.layout import START_LEVEL

# Few lengths take few bits, and the search can do without the others. Only a trace's last line is cut short.
_LENGTHS = b"\x01\x02\x03\x04\x05\x07\x09\x0c\x10\x15\x1b\x23\x2e\x3c\x4e\x65\x83\xaa\xdd"
LONGEST_LINE = const(221)
_SYMBOLS = bytes(sum(length <= run for length in _LENGTHS[1:]) for run in range(LONGEST_LINE + 1))  # that fits a run
_LENGTHS_TRIED = const(2)  # a third would save 2 % of the bits, for a third more work
# Two costs are added for the trace's sake, in eighths of a bit. A vertex at the edge of the tolerance is a poor start
# for the next line; and where a plateau fits, a zigzag that is a little cheaper would look like waves.
_WORST_MISS = const(12)
_SLOPE_COST = const(8)

# A line's odds depend on its zone, which is where it starts beside a beat, and on the pace: four times the mean
# symbol of the lengths outside the QRS. Its step's depend on the zone, the last step and its own length.
_STAGES = const(5)
_TEMPLATE_ZONE = const(6)
_FIRST_PACE = const(28)
# Small tables, in one to save heap. The first has the zone at each stage of a predicted beat, and then of any other.
_TERMS = (
    b"\0\1\2\3\0\0\1\2\4\5"
    b"\0\0\1\2\3\4\5\5\5\5"  # what the pace adds to the length's row
    b"\0\0\0\x14\x28\0\x3c"  # and to the step's row: the zone,
    b"\0\5\5\x0a\x0a\x0a\x0f"  # the last step's size,
    b"\0\0\1\1\1\2\2\3\3\3\3\4\4\4\4\4\4\4\4"  # and the length
)
_BY_PACE = const(10)
_BY_ZONE = const(20)
_BY_SIZE = const(27)
_BY_LENGTH = const(34)

# Twice a step's class, and what it costs beyond its symbol, for the sizes below the last class.
_TABLED_SIZES = const(35)
_SIZE_SYMBOLS = bytes((0, 2, 4, 6, 8) + (10,) * 2 + (12,) * 4 + (14,) * 8 + (16,) * 16)
_SIZE_COSTS = bytes(4 * max(symbol - 2 * SMALL, 0) + _SLOPE_COST * (symbol > 0) for symbol in _SIZE_SYMBOLS)
_CHEAPEST_STEP = const(22)  # seldom undercut

# A node is an index into four arrays:
#   places  time << 15 | level, where the time counts the samples that have been coded
#   costs   eighths of a bit since the root << 8 | pace; once it is taken off, its lines' length row << 8 | step row
#   lines   the line that leads to it: step's size << 14 | parent << 6 | length's symbol << 1 | last step was down
#   links   the next open node, which is earlier and cheaper
# The list starts at a node that is dearer than all, and ends at node 0.
_HEAD = const(1)
_ROOT = const(2)
_NODES = const(128)
_LEVELS = const(0x7FFF)
_LEVEL_BIAS = const(4096)  # a level lies up to the tolerance below a residual of 0
_MOST_CHILDREN = const(3 * _LENGTHS_TRIED)
_NEVER = const(0x3FFFFFFF)
_WORST_LINE_BYTES = const(12)  # with the encoder's last
_COST_OF_BYTE = const(62)  # under 64, as the encoder rounds

# Work is paid for by progress, in samples scanned, which bounds it for any signal. In debt, the search is greedy.
_WORK_PER_SAMPLE = const(24)
_WORK_PER_NODE = const(24)
_MOST_CREDIT = const(2048)
_DEBT = const(256)  # credit is stored above this, and is in debt below it
_GREEDY_REACH = const(16)

_START = const(0)  # the trace's first sample in the window
_USED = const(1)  # nodes
_CREDIT = const(2)
_PAID_UNTIL = const(3)
_PEAK = const(4)  # the first whose zones are not all behind
_PLAIN_ZONE = const(5)  # away from the peaks
_MASK = const(6)
_GRID = const(7)  # the tolerance, and at least 1
_MARGIN = const(8)  # the tolerance in 1/16 counts, plus what rounding forgives
_LIMIT = const(9)  # of the encoder's output
_MISS_COST = const(10)  # times the square of a vertex's error, over 2**20
_STAGE_ENDS = const(11)  # in samples from the peak, plus _LEVEL_BIAS
_SLOTS = const(_STAGE_ENDS + _STAGES)


@micropython.viper
def _search(at: int, value: int, owner: object, end: int, final: int) -> int:
    """Search on towards `end`. Returns a node at which to settle, or 0 once more samples are needed.

    Its steps are no functions, because a call costs as much as ten samples. `at` and `value` are parameters only to
    get viper's two registers, and each step has them hold its busiest index and number.
    """
    coder: AztecCoder = owner  # type: ignore[assignment]
    state = ptr32(coder.state)
    window = ptr16(coder.window)
    places = ptr32(coder.places)
    costs = ptr32(coder.costs)
    lines = ptr32(coder.lines)
    links = ptr8(coder.links)
    top_runs = ptr8(coder.top_runs)
    bottom_runs = ptr8(coder.bottom_runs)
    peaks = ptr16(coder.peaks)
    table = ptr8(COSTS)
    lengths = ptr8(_LENGTHS)
    symbols = ptr8(_SYMBOLS)
    terms = ptr8(_TERMS)
    size_symbols = ptr8(_SIZE_SYMBOLS)
    size_costs = ptr8(_SIZE_COSTS)
    room = (state[_LIMIT] - _WORST_LINE_BYTES - ptr32(coder.encoder.state)[ENCODER_END]) * _COST_OF_BYTE << 8
    end -= state[_START]
    until = end + 1 if final else end + 1 - LONGEST_LINE
    mask = state[_MASK]
    grid = state[_GRID]
    width = 2 * state[_MARGIN]
    zone = zone_end = zone_row = is_qrs = 0
    while True:
        # 1. Take the earliest open node, or in debt the latest. A lone node is the cheapest place to settle.
        reach = LONGEST_LINE
        tries = _LENGTHS_TRIED
        value = _HEAD
        at = links[_HEAD]
        is_greedy = state[_CREDIT] - _DEBT >> 31
        if is_greedy:
            links[at] = 0
            reach = _GREEDY_REACH
            tries = 1
        while links[at]:
            value = at
            at = links[at]
        time = places[at] >> 15
        if time >= until:
            return 0
        left = end - time
        if not left or costs[at] > room or state[_USED] > (_NODES - _MOST_CHILDREN if value - _HEAD else _NODES // 2):
            return at
        links[value] = 0
        node = at
        if left < reach:
            reach = left

        # 2. Find the rows for its lines.
        while time >= zone_end:
            zone = state[_PLAIN_ZONE]
            zone_end = _NEVER
            if state[_PEAK] < peaks[PEAKS]:
                value = peaks[state[_PEAK] & PEAKS - 1]
                at = 0
                while at < _STAGES and (value >> 1) + state[at + _STAGE_ENDS] - _LEVEL_BIAS <= time:
                    at += 1
                if at < _STAGES:
                    zone_end = (value >> 1) + state[at + _STAGE_ENDS] - _LEVEL_BIAS
                    zone = terms[(value & 1) * _STAGES + at]
                else:
                    zone_end = 0
                    state[_PEAK] += 1
            zone_row = terms[zone + _BY_ZONE] + STEP_ROW
            is_qrs = 1 if zone == 3 or zone == 4 else 0
            at = node
        value = costs[at]
        spent = value >> 8
        pace = value & 255
        length_row = terms[(value >> 3 & 31) + _BY_PACE] + zone * 6 + LENGTH_ROW
        value = lines[at]
        was_down = value & 1
        value >>= 14
        step_row = terms[value + _BY_SIZE if value < 6 else 6 + _BY_SIZE] + zone_row
        costs[at] = length_row << 8 | step_row
        length_row *= SYMBOLS
        level = places[at] & _LEVELS

        # 3. Follow its cone until it closes. The edges slope by top / top_run and bottom / bottom_run, in 1/16 counts.
        vertex = state[_START] - 1 + time
        origin = (level - _LEVEL_BIAS << 4) - state[_MARGIN]  # taking this off gives the top of a sample's band
        at = 1
        top_run = bottom_run = at
        value = (window[at + vertex & mask] << 4) - origin
        top = value
        bottom = value - width
        while at - reach:
            at += 1
            value = (window[at + vertex & mask] << 4) - origin
            if value * top_run < at * top:
                if value * bottom_run < at * bottom:
                    at -= 1
                    break
                top = value
                top_run = at
            value -= width
            if value * bottom_run > at * bottom:
                if value * top_run > at * top:
                    at -= 1
                    break
                bottom = value
                bottom_run = at
            top_runs[at] = top_run
            bottom_runs[at] = bottom_run
        value = (time - state[_PAID_UNTIL]) * _WORK_PER_SAMPLE - at + state[_CREDIT] - _WORK_PER_NODE
        state[_CREDIT] = (0 if value >> 31 else _MOST_CREDIT - 1) if value & -_MOST_CREDIT else value
        state[_PAID_UNTIL] = time

        # 4. Weigh each grid point in the cone, at the longest lengths that have one. Length 1 always has.
        symbol = symbols[at] + 1 if at - left else symbols[at - 1] + 2 if at - 1 else 1
        later = _HEAD
        while tries and symbol:
            at = symbol - 1
            symbol = at
            length_cost = table[at + length_row] + spent
            length = lengths[at]
            if length > left:
                length = left
            value = time + length + 1 << 15
            earliest = value - (1 << 15)
            at = links[later]
            while value <= places[at]:
                later = at
                at = links[at]
            to_beat = costs[later] >> 8
            if length_cost + _CHEAPEST_STEP >= to_beat:
                tries -= 1
                continue
            at = top_runs[length]
            step = ((window[at + vertex & mask] << 4) - origin) * length // (at * grid << 4)
            at = bottom_runs[length]
            floor = ((window[at + vertex & mask] << 4) - origin - width) * length
            floor_run = at * grid << 4
            if step * floor_run < floor:
                continue
            tries -= 1
            at = symbol
            row = (terms[at + _BY_LENGTH] + step_row) * SYMBOLS
            sample = window[vertex + length & mask] + _LEVEL_BIAS - level
            if is_greedy:  # only the point nearest the sample
                while 2 * (step * grid - sample) > grid and (step - 1) * floor_run >= floor:
                    step -= 1
                floor = step * floor_run
            while step * floor_run >= floor:
                at = step
                value = at * grid - sample
                value = (state[_MISS_COST] * value * value >> 20) + length_cost
                if at >> 31:
                    is_down = 1
                    at = 0 - at
                else:
                    is_down = 0 if at else was_down
                size = at
                if at < _TABLED_SIZES:
                    value += size_costs[at]
                    at = size_symbols[at]
                else:
                    high_bits = at - (SMALL - 1) >> LARGE - SMALL + 1
                    at = 0
                    while high_bits >> at:
                        at += 1
                    value += table[at + LARGE_ROW * SYMBOLS] + 8 * at + (8 * (LARGE - SMALL) + _SLOPE_COST)
                    at = 2 * LARGE
                value += table[at + row - (is_down ^ was_down)]

                # 5. Enter it, unless it is there already at less cost. Drop what it makes needless.
                if value < to_beat:
                    place = step * grid + level | earliest
                    value = value << 8 | (pace if is_qrs else pace - (pace >> 2) + symbol)
                    at = links[later]
                    while places[at] >= earliest and places[at] - place:
                        at = links[at]
                    if places[at] - place or value < costs[at]:
                        before = later
                        at = links[later]
                        while value < costs[at]:
                            if places[at] >= earliest and places[at] - place:
                                links[before] = at
                                before = at
                            at = links[at]
                        after = at
                        at = state[_USED]
                        state[_USED] = at + 1
                        links[before] = at
                        links[at] = after
                        places[at] = place
                        costs[at] = value
                        lines[at] = ((size << 8 | node) << 5 | symbol) << 1 | is_down
                step -= 1


@micropython.viper
def _settle(node: int, line: int, owner: object, last: int) -> int:
    """Encode the lines from the root to node `last`, which becomes the root. A template's are drawn too."""
    coder: AztecCoder = owner  # type: ignore[assignment]
    places = ptr32(coder.places)
    costs = ptr32(coder.costs)
    lines = ptr32(coder.lines)
    links = ptr8(coder.links)
    tokens = ptr32(coder.tokens)
    state = ptr32(coder.state)
    terms = ptr8(_TERMS)
    node = last
    while node - _ROOT:
        line = lines[node] >> 6 & 255  # its parent
        links[line] = node
        node = line
    count = 0
    while node - last:
        rows = costs[node]
        node = links[node]
        line = lines[node]
        symbol = line >> 1 & 31
        tokens[count] = symbol << 9 | rows >> 8 << 1
        tokens[count + 1] = (line >> 14 << 8 | terms[symbol + _BY_LENGTH] + (rows & 255)) << 1 | line & 1
        count += 2
        if count == BATCH_TOKENS or node == last:
            encode(0, 0, coder.encoder, coder.tokens, count)
            count = 0
        if state[_PLAIN_ZONE]:
            slopes = ptr16(coder.template)
            at = places[line >> 6 & 255] >> 15
            length = (places[node] >> 15) - at
            rise = (line >> 14) * state[_GRID] * (2 - 4 * (line & 1))
            level = 0
            for i in range(length):
                drawn = (rise * (i + 1) + length) // (2 * length)  # rounded as a decoder does
                slopes[at + i] = drawn - level + SLOPE_BIAS
                level = drawn
    places[_ROOT] = places[last]
    costs[_ROOT] = costs[last] & 255
    lines[_ROOT] = lines[last]
    links[_HEAD] = _ROOT
    links[_ROOT] = 0
    state[_USED] = _ROOT + 1
    return state[_START] + (places[_ROOT] >> 15)


class AztecCoder:
    """Cuts a stretch of a ring into codes. It looks up to LONGEST_LINE samples beyond the last one coded.

    `peaks` is the ring in which the notes enter the beats that a decoder will know of, and then their count.
    `scratch` has BATCH_TOKENS words, which are needed only during a call.
    """

    def __init__(self, window: ptr16, mask: int, rate: int, peaks: ptr16, template: ptr16, scratch: ptr32) -> None:
        self.window = window
        self.peaks = peaks
        self.template = template
        self.state = state = words(_SLOTS)
        state[_MASK] = mask
        for stage, hundredths in enumerate((-16, -10, -5, 6, 16)):
            state[_STAGE_ENDS + stage] = _LEVEL_BIAS + rate * hundredths // 100
        self.places = words(_NODES)
        self.costs = words(_NODES)
        self.costs[_HEAD] = _NEVER
        self.lines = words(_NODES)
        self.links = bytearray(_NODES)
        # The cone's edges at each length.
        self.top_runs = bytearray(LONGEST_LINE + 1)
        self.bottom_runs = bytearray(LONGEST_LINE + 1)
        self.top_runs[1] = self.bottom_runs[1] = 1
        self.tokens = scratch

    def attach(self, encoder: RangeEncoder, limit: int) -> None:
        """Send codes to this encoder, whose output may grow up to `limit`."""
        self.encoder = encoder
        self.state[_LIMIT] = limit

    def begin(self, position: int, tolerance: int, level: int) -> None:
        """Start a trace on the grid point nearest this level, which is sent first."""
        self._begin(position, tolerance, 0)
        self._send_level((level - START_LEVEL + (tolerance >> 1)) // self.state[_GRID])

    def code_template(self, tolerance: int) -> bool:
        """Code the window's start from MID_LEVEL, and draw its slopes in `template`. Says whether there was room."""
        self._begin(0, tolerance, _TEMPLATE_ZONE)
        self.places[_ROOT] = MID_LEVEL + _LEVEL_BIAS
        return self.code(len(self.template), True)  # type: ignore[arg-type]

    def code(self, end: int, final: bool) -> bool:
        """Code towards `end`, and say whether there was room."""
        while node := _search(0, 0, self, end, final):
            if _settle(0, 0, self, node) == end:
                break
            if node == _ROOT:
                return False
        return True

    def finish(self) -> int:
        return self.encoder.finish()

    def position(self) -> int:
        return self.state[_START] + (self.places[_ROOT] >> 15)

    def _send_level(self, step: int) -> None:
        self.places[_ROOT] = START_LEVEL + RESIDUAL_BIAS + _LEVEL_BIAS + step * self.state[_GRID]
        self.lines[_ROOT] = step < 0
        self.tokens[0] = abs(step) << 9 | LEVEL_ROW << 1 | self.lines[_ROOT]
        encode(0, 0, self.encoder, self.tokens, 1)

    def _begin(self, position: int, tolerance: int, zone: int) -> None:
        state = self.state
        state[_START] = position
        state[_PAID_UNTIL] = state[_PEAK] = self.lines[_ROOT] = self.places[_ROOT] = 0
        state[_PLAIN_ZONE] = zone
        state[_CREDIT] = _MOST_CREDIT
        state[_GRID] = tolerance or 1
        state[_MARGIN] = 16 * tolerance + 7
        state[_MISS_COST] = (_WORST_MISS << 20) // (tolerance * tolerance + 1)
        self.costs[_ROOT] = _FIRST_PACE
        _settle(0, 0, self, _ROOT)
