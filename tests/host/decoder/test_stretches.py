"""Any stretch of a long file, read alone, equals that stretch of the whole."""

import pickle
import random
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microholter.core.recording import Recording
from microholter.decoder import blocks, decode, lines, rice, zoned
from microholter.decoder.reader import Reader
from recorder_rig import Rig, ecg, moved_block

START = datetime(2026, 3, 1, 12)
COPIES = 40


@pytest.fixture(scope="module", params=["aztec", "classic", "lossless", "events"])
def long_file(request):
    """A short recording with a mark and a gap, and a file that holds it many times over."""
    codes = ecg(70, 125, pattern="NNNNNNNNNNNNV")[0]
    rig = Rig(rate=125, mode=request.param, start_time=blocks.header_seconds(START)).feed(codes[:5000])
    rig.recorder.mark()
    rig.feed(codes[5000:6000]).recorder.skip(300, rig.layout.LEAD_OFF)
    once = rig.feed(codes[6000:]).close()
    data = rig.data()
    body = [block for block in blocks.scan(data) if block.kind not in (blocks.HEADER, blocks.END)]
    copies = (moved_block(data, block, copy * once.length) for copy in range(COPIES) for block in body)
    return once, rig.recorder.header + b"".join(copies)


@pytest.fixture(scope="module")
def whole(long_file):
    recording = decode(long_file[1])
    return Recording(**{name: getattr(recording, name) for name in Recording.__dataclass_fields__})


def test_blocks_read_side_by_side_equal_blocks_read_alone(long_file, whole):
    once, _ = long_file
    assert np.array_equal(whole.codes, np.tile(once.codes, COPIES))
    assert np.array_equal(whole.beats, (once.beats + once.length * np.arange(COPIES)[:, None]).ravel())


@given(place=st.floats(-0.01, 1.01), samples=st.integers(0, 7000))
def test_an_excerpt_is_the_same_whether_or_not_the_rest_was_decoded(long_file, whole, place, samples):
    start = round(place * whole.length)
    lazy, eager = (each.excerpt(start, start + samples) for each in (decode(long_file[1]), whole))
    for name in Recording.__dataclass_fields__:
        assert np.array_equal(getattr(lazy, name), getattr(eager, name)), name
    assert np.array_equal(lazy.codes, whole.codes[max(start, 0) : max(start, 0) + len(lazy.codes)])
    assert lazy.start_time == START + timedelta(seconds=lazy.first_sample / 125)


def test_a_stretch_decodes_only_its_own_blocks(long_file, whole, monkeypatch):
    drawn = []
    draw = Reader.draw
    monkeypatch.setattr(Reader, "draw", lambda self, codes, start: drawn.append(len(codes)) or draw(self, codes, start))
    recording = pickle.loads(pickle.dumps(decode(long_file[1])))
    assert (recording.duration, recording.gaps, recording.bounds) == (whole.duration, whole.gaps, whole.bounds)
    assert np.array_equal(recording.millivolts(-1250), whole.millivolts(-1250), equal_nan=True)
    assert drawn == [1250]


def test_reading_ahead_gives_the_same_samples_in_any_order(long_file, whole):
    recording = decode(long_file[1]).reading_ahead()
    for start in (50_000, 51_000, 200, whole.length - 10):
        assert np.array_equal(recording.codes_in(start, start + 1500), whole.codes[start : start + 1500])


def test_a_recording_that_was_read_can_be_changed_like_any_dataclass(long_file, whole):
    changed = replace(decode(long_file[1]), codes=whole.codes[:100], beats=whole.beats[:0])
    assert changed.length == len(changed.millivolts()) == 100
    assert not len(changed.noted_in(0, 100).beats)


@pytest.mark.parametrize("kind", blocks.TRACES)
def test_both_ways_of_reading_agree_on_nonsense(kind, monkeypatch):
    chance = random.Random(1)
    traces = [chance.randbytes(chance.randrange(12)) for _ in range(600)]
    found = [blocks.Block(at, 0, kind, 0, chance.randrange(1, 9), 7, trace, b"") for at, trace in enumerate(traces)]
    module, read = (rice, rice.read_lossless) if kind == blocks.LOSSLESS else (lines, lines.read_blocks)

    def outcomes(overhead):
        monkeypatch.setattr(module, "_LANE_OVERHEAD", overhead)
        draw = list if kind == blocks.LOSSLESS else lambda each: list(lines.draw(each))
        return {block.offset: None if result is None else draw(result) for block, result in read(found)}

    alone = outcomes(10**6)
    assert outcomes(0) == alone
    assert 0 < list(alone.values()).count(None) < len(found)


def test_both_ways_of_reading_zoned_lines_agree_on_nonsense(monkeypatch):
    chance = random.Random(1)
    found = []
    for at in range(600):
        block = blocks.Block(at, 0, "A", 0, chance.randrange(1, 300), 7, chance.randbytes(chance.randrange(40)), b"")
        peaks = [(chance.randrange(-50, 350), chance.random() < 0.5) for _ in range(chance.randrange(4))]
        found.append((block, zoned.zones_of(peaks, block.samples, 250)))

    def outcomes(overhead):
        monkeypatch.setattr(zoned, "_LANE_OVERHEAD", overhead)
        return {block.offset: result and list(lines.draw(result)) for block, result in zoned.read_blocks(found)}

    alone = outcomes(10**6)
    assert outcomes(0) == alone
    assert 0 < list(alone.values()).count(None) < len(found)
    assert all(len(alone[block.offset] or [0] * block.samples) == block.samples for block, _ in found)


def test_a_block_of_nonsense_becomes_a_gap_once_it_is_read(long_file, whole):
    data = long_file[1]
    block = [block for block in blocks.scan(data) if block.kind in blocks.TRACES][30]
    spoilt = bytearray(data)
    spoilt[block.offset + blocks.PREFIX_SIZE : block.offset + blocks.PREFIX_SIZE + len(block.trace)] = bytes(
        len(block.trace)
    )
    spoilt[block.offset : block.offset + block.size] = moved_block(spoilt, block, 0)
    recording = decode(bytes(spoilt))
    assert recording.gaps == whole.gaps
    assert np.isnan(recording.millivolts(block.first, block.first + block.samples)).all()
    assert (block.first, block.first + block.samples, "damaged") in recording.gaps
    assert "lost to damage" in recording.problems[-1]
