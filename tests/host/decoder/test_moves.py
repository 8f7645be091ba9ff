"""A wearing that moves between a card and the flash."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from microholter import read_recording, read_wearing
from microholter.decoder import blocks, decode
from recorder_rig import Rig, ecg

RATE = 125
START = datetime(2026, 3, 1, 12)
CODES = ecg(60, RATE)[0]
CARD_LOST, MOVED = 1, 4


@pytest.fixture(scope="module")
def on_card():
    rig = Rig(rate=RATE, mode="lossless", wearing=7).feed(CODES)
    rig.recorder.close(MOVED)
    return rig.data()


def in_flash(unsaved, **settings):
    """As a board makes it: a new recorder's header, the blocks that the card did not take, and its own."""
    rig = Rig(rate=RATE, wearing=7, piece=1, first_sample=len(CODES), moved=CARD_LOST, **settings).feed(CODES[:1250])
    rig.close()
    header = rig.recorder.header
    return header + unsaved + rig.data()[len(header) :]


@pytest.mark.parametrize("card_took", [0, 0.5, 1])
def test_pieces_join_without_a_break_however_much_of_its_last_block_the_card_took(on_card, card_took, tmp_path):
    *_, last, end = blocks.scan(on_card)
    (tmp_path / "1.hlt").write_bytes(on_card[: last.offset + int(card_took * last.size)] + bytes(4096))
    unsaved = on_card[last.offset : end.offset]
    (tmp_path / "2.hlt").write_bytes(in_flash(unsaved, start_time=blocks.header_seconds(START)))
    joined = read_wearing(tmp_path)
    assert (joined.gaps, joined.problems, joined.length) == ([], [], len(CODES) + 1250)
    assert np.array_equal(joined.codes[: len(CODES)], CODES)
    assert [(piece.mode, piece.moved) for piece in joined.pieces] == [("lossless", None), ("aztec", "card-lost")]
    assert (joined.start_time, joined.time_of(65 * RATE)) == (START, START + timedelta(seconds=65))
    assert read_wearing(tmp_path, start=START + timedelta(hours=1)).time_of(65 * RATE).hour == 13
    assert read_recording(tmp_path / "2.hlt").moved == "card-lost"


def test_what_a_card_lost_after_it_took_it_is_a_break(on_card, tmp_path):
    *_, last, _ = blocks.scan(on_card)
    (tmp_path / "1.hlt").write_bytes(on_card[: last.offset])
    (tmp_path / "2.hlt").write_bytes(in_flash(b""))
    assert read_wearing(tmp_path).gaps == [(last.first, last.first + 1, "break")]


def test_space_that_was_claimed_and_never_written_is_no_damage(on_card):
    recording = decode(on_card + bytes(60_000))
    assert (recording.problems, recording.size, recording.ending) == ([], len(on_card), "moved")
    assert decode(on_card + bytes(60_000) + b"x").problems
