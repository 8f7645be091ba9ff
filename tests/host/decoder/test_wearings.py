"""The pieces of one wearing, and start times that come late."""

from datetime import datetime

import numpy as np
import pytest

from microholter import read_recording, read_wearing
from microholter.core import wording
from microholter.decoder import blocks, decode
from microholter.decoder.files import wearings_in
from microholter.errors import HolterError
from recorder_rig import Rig, ecg

START = datetime(2026, 3, 1, 12)
CODES = ecg(30, 125)[0]


def piece(path, number, wearing=77, closed=False, rate=125, **settings):
    rig = Rig(rate=rate, wearing=wearing, piece=number, **settings).feed(CODES)
    if closed:
        rig.close()
    path.write_bytes(rig.data())
    return read_recording(path)


def test_pieces_are_joined_in_their_own_order_with_a_break_between(tmp_path):
    last = piece(tmp_path / "a.hlt", 1, closed=True)
    first = piece(tmp_path / "b.hlt", 0, start_time=blocks.header_seconds(START))
    piece(tmp_path / "another wearing.hlt", 2, wearing=78)
    (tmp_path / "notes.hlt").write_text("no recording")
    joined = read_wearing(tmp_path / "a.hlt")
    assert [file.name for file in joined.files] == ["b.hlt", "a.hlt"]
    assert np.array_equal(joined.codes, np.r_[first.codes, -1, last.codes])
    assert np.array_equal(joined.beats, np.r_[first.beats, last.beats + first.length + 1])
    assert joined.gaps == [(first.length, first.length + 1, "break")]
    assert (joined.ending, joined.problems, joined.identity) == ("stopped", [], last.identity)
    assert wording.losses(joined) == "1 gap (1 break of unknown length)"
    assert wording.time_at(joined, 125) == "12:00:01"
    assert joined.time_of(first.length + 1) is None
    assert wording.time_at(joined, first.length + 1) == "12:00:24 or later"


def test_of_two_pulls_of_a_piece_the_longer_is_taken(tmp_path):
    piece(tmp_path / "1.hlt", 0, closed=False)
    longer = piece(tmp_path / "1-2.hlt", 0, closed=True)
    piece(tmp_path / "2.hlt", 1)
    assert read_wearing(tmp_path / "2.hlt").pieces[1].start == longer.length + 1


def test_a_missing_piece_and_one_that_does_not_fit_are_named(tmp_path):
    piece(tmp_path / "3.hlt", 2, closed=True)
    piece(tmp_path / "1.hlt", 0)
    piece(tmp_path / "4.hlt", 3, rate=250)
    unfit, missing = read_wearing(tmp_path / "1.hlt").problems
    assert unfit.startswith("4.hlt is of the same wearing, but has another rate")
    assert missing.startswith("piece 2 of this wearing is not in the folder")


def test_simulations_belong_to_no_wearing(tmp_path):
    alone = piece(tmp_path / "1.hlt", 0, wearing=0)
    piece(tmp_path / "2.hlt", 1, wearing=0)
    assert read_wearing(tmp_path / "1.hlt").length == alone.length


def test_a_start_time_learnt_later_dates_the_recording_and_keeps_its_identity():
    rig = Rig(rate=125).feed(CODES)
    before = decode(rig.data())
    rig.recorder.date(blocks.header_seconds(START))
    after = rig.feed(CODES).close()
    assert (before.start_time, after.start_time) == (None, START)
    assert before.identity == after.identity != Rig(rate=125).feed(CODES[100:]).close().identity


def test_the_user_can_give_the_start_time(tmp_path, holter):
    piece(tmp_path / "1.hlt", 0)
    piece(tmp_path / "2.hlt", 1)
    status, _, err = holter("plot", tmp_path / "2.hlt", "--start", "2026-03-01 08:30", "-o", tmp_path / "plot.svg")
    assert status == 0
    assert "taken as one wearing: 1.hlt, 2.hlt" in err
    assert "from 08:30:00" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize("text", ["08:30", "2026-03-01", "1/3/2026 8:30", "0001-01-01 00:00"])
def test_a_start_that_is_no_date_and_time_is_refused(tmp_path, holter, text):
    status, _, err = holter("plot", tmp_path / "1.hlt", "--start", text)
    assert status == 2
    assert "give one like '2026-03-14 08:30'" in err


def test_a_card_stands_for_the_wearings_in_its_folder(tmp_path):
    folder = tmp_path / "recordings"
    folder.mkdir()
    piece(folder / "9999.hlt", 0, mode="lossless")
    piece(folder / "10000.hlt", 1)
    (folder / "._9999.hlt").write_bytes(b"left by a Mac")
    (folder / "10001.hlt").write_bytes(bytes(65536))
    assert [file.name for file in read_wearing(tmp_path).files] == ["9999.hlt", "10000.hlt"]
    piece(folder / "10002.hlt", 0, wearing=78)
    assert [file.name for file in wearings_in(tmp_path)] == ["9999.hlt", "10002.hlt"]
    with pytest.raises(HolterError, match="holds 2 recordings; name one"):
        read_wearing(tmp_path)
