import hashlib
import json
import struct
import zlib
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microholter.decoder import blocks, decode, read_recording
from microholter.errors import HolterError
from microholter_sim.options import MODES
from recorder_rig import Rig, ecg

FORMATS = Path(__file__).parents[2] / "formats"


@pytest.fixture(scope="module", params=["aztec", "classic", "lossless", "events"])
def sound(request):
    rig = Rig(rate=125, mode=request.param).feed(ecg(80, 125, pattern="NNNNNNNNNNNNV")[0])
    return rig.close(), rig.data()


def sealed(body):
    """A block from all but its size field and CRC."""
    body = body[:2] + struct.pack("<H", len(body) + 4) + body[4:]
    return body + struct.pack("<I", zlib.crc32(body))


def assert_only_these_blocks_are_lost(recording, whole, lost):
    missing = np.zeros(len(whole.codes), bool)
    for block in lost:
        missing[block.first : block.first + block.samples] |= block.kind in blocks.TRACES
    assert not (~missing[len(recording.codes) :]).any()
    missing = missing[: len(recording.codes)]
    assert np.array_equal(recording.codes < 0, missing)
    if not any(block.kind == blocks.STRIP for block in lost):
        assert np.array_equal(recording.codes[~missing], whole.codes[: len(missing)][~missing])
    assert sum(stop - start for start, stop, cause in recording.gaps if cause == "damaged") == missing.sum()
    assert np.isin(recording.beats, whole.beats).all()
    assert recording.problems


@given(place=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7))
def test_a_flipped_bit_costs_only_its_block(sound, place, bit):
    whole, data = sound
    at = int(place * len(data))
    recording = decode(data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :])
    (hit,) = [block for block in blocks.scan(data) if block.offset <= at < block.offset + block.size]
    assert len(recording.codes) == len(whole.codes)
    assert_only_these_blocks_are_lost(recording, whole, [hit])
    assert np.isin(whole.beats[recording.codes[whole.beats] >= 0], recording.beats).all()


def test_no_flip_in_the_first_header_costs_a_sample(sound):
    whole, data = sound
    for at in range(0, next(blocks.scan(data)).size, 5):
        assert np.array_equal(decode(data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]).codes, whole.codes)


@given(place=st.floats(0, 1, exclude_max=True))
def test_a_cut_off_end_costs_only_the_blocks_beyond_it(sound, place):
    whole, data = sound
    header = next(blocks.scan(data)).size
    length = header + int(place * (len(data) - header))
    recording = decode(data[:length])
    lost = [block for block in blocks.scan(data) if block.offset + block.size > length]
    assert_only_these_blocks_are_lost(recording, whole, lost)
    assert recording.ending is None
    if lost[0].kind in blocks.TRACES and length >= lost[0].offset + blocks.PREFIX_SIZE:
        assert recording.gaps[-1] == (lost[0].first, lost[0].first + lost[0].samples, "damaged")


@given(edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 300), st.binary(max_size=40)), max_size=6))
def test_any_damage_gives_true_samples_or_one_line(sound, edits):
    whole, data = sound
    for place, removed, inserted in edits:
        at = int(place * len(data))
        data = data[:at] + inserted + data[at + removed :]
    try:
        recording = decode(data)
    except HolterError as error:
        assert ("header" if data else "empty") in str(error)
        return
    known = np.flatnonzero(recording.codes >= 0)
    difference = recording.codes[known] - whole.codes[known + recording.first_sample]
    assert np.abs(difference).max(initial=0) <= (40 if whole.mode == "events" else 0)


@given(st.sampled_from("ACLSGE"), st.integers(0, 3000), st.integers(0, 65535), st.binary(max_size=80), st.data())
def test_nonsense_under_a_good_crc_never_crashes(kind, samples, tolerance, payload, data):
    trace_size = data.draw(st.integers(0, len(payload)))
    prefix = (
        b"\xa5" + kind.encode() + bytes(7) + samples.to_bytes(3, "little") + struct.pack("<HH", tolerance, trace_size)
    )
    payload = payload[:trace_size] + data.draw(st.sampled_from([b"", b"\0"])) + payload[trace_size:]  # either format
    recording = decode(Rig([]).data() + sealed(prefix + payload))
    assert len(recording.codes) == (0 if kind == "S" else samples)
    assert recording.codes.max(initial=0) <= 4095


def test_unknown_blocks_and_a_newer_minor_version_are_accepted(sound):
    whole, data = sound
    pieces = []
    for block in blocks.scan(data):
        body = data[block.offset : block.offset + block.size - 4]
        pieces += [sealed(body[:20] + b"\x07" + body[21:] + b"more" if block.kind == "H" else body)]
        pieces += [sealed(b"\xa5Z" + bytes(14) + b"from the future")]
    recording = decode(b"".join(pieces))
    assert np.array_equal(recording.codes, whole.codes)
    assert not recording.problems


def test_a_newer_major_version_is_refused_by_name():
    header = Rig([]).data()[:-4]
    with pytest.raises(HolterError, match=r"format 4\.0.*upgrade"):
        decode(sealed(header[:19] + b"\x04" + header[20:]))


def test_a_stream_that_joined_late_starts_at_its_first_block_and_time():
    rig = Rig(start_time=blocks.header_seconds(datetime(2026, 3, 1, 12))).feed(ecg(60)[0])
    whole = rig.close()
    recording = decode(rig.recorder.header + b"".join(rig.blocks[3:]))
    assert (recording.first_sample, recording.start_time) == (6000, datetime(2026, 3, 1, 12, 0, 24))
    assert np.array_equal(recording.codes, whole.codes[6000:])
    assert not recording.problems


def test_a_recording_too_long_to_hold_is_refused_quickly():
    rig = Rig([])
    for _ in range(3):
        rig.recorder.skip(1 << 29, rig.layout.LOST)
    with pytest.raises(HolterError, match="the limit is"):
        rig.close()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "empty"),
        (b"time,mV\n0,1\n", "not a .hlt"),
        (Rig([], rate=250).data() + Rig([], rate=360).data(), "more than one recording"),
    ],
    ids=["absent", "empty", "text", "joined"],
)
def test_what_is_no_recording_gets_one_line_with_its_name(tmp_path, content, cause):
    path = tmp_path / "my file.v2.hlt"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(HolterError, match=f"my file.v2.hlt: .*{cause}"):
        read_recording(path)


@pytest.mark.parametrize("name", [f"{version}-{mode}" for version in ("1.0", "2.0", "3.0") for mode in MODES])
def test_files_of_every_released_format_open_whole(name):
    """The files are synthetic, and are never made again: what they decode to must not change."""
    recording = read_recording(FORMATS / f"{name}.hlt")
    expected = json.loads((FORMATS / "expected.json").read_text())[name]
    beats = recording.beats.astype("<i8").tobytes() + recording.beat_flags.tobytes()
    assert hashlib.sha256(recording.codes.astype("<i2").tobytes() + beats).hexdigest() == expected.pop("sha256")
    assert json.loads(json.dumps({key: getattr(recording, key) for key in expected}, default=str)) == expected
