"""The promise on a loss of power, held against fsck.fat and mtools.

With HOLTER_THOROUGH set, every write is cut, and every kind of write torn, which takes some minutes.
"""

import re

import pytest

from bench_top import START, assert_follows, ecg
from card_rig import THOROUGH, assert_others_whole, complaints, in_computer, put, tool, used_card
from microholter import read_recording, read_wearing
from microholter.decoder.files import recordings_in
from microholter_sim.board import Script, VirtualBoard
from microholter_sim.options import Options
from microholter_sim.script import CardScript

RATE, SECONDS = 1000, 70
MOST_LOST = 30
# What a cut between the writes of one change leaves, until the board has the card again.
HARMLESS = re.compile(
    r"FATs differ but appear to be intact|Using first FAT|Reclaimed \d+ unused cluster|Free cluster summary wrong"
    r"|Auto-correcting|/recordings/0001.HLT$|File size is \d+ bytes, cluster chain length is >|Truncating file"
    r"|Leaving filesystem unchanged|^$"
)


def body():
    return ecg(SECONDS, RATE, 0.3)


def board_with(image, name="pico", **card):
    script = Script(presses=[START], card=CardScript(**card))
    return VirtualBoard(body(), Options(board=name), card=image, script=script)


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    return used_card(tmp_path_factory.mktemp("cards") / "pristine.img", 260)


@pytest.fixture
def fresh(pristine, tmp_path):
    def copy():
        tool("cp", "--sparse=always", pristine, tmp_path / "card.img")
        return tmp_path / "card.img"

    return copy


@pytest.fixture(scope="module")
def sectors(pristine):
    """Those that a recording writes, in order: its folder, its file, some blocks and a second claim."""
    copy = pristine.with_name("traced.img")
    tool("cp", "--sparse=always", pristine, copy)
    with board_with(copy, traces=True) as board:
        written = board.wait_for("stopped").card_writes
    assert written.count(1) == 3  # the count of free space
    return written


def chosen(sectors):
    """Counted from 1. Within a long run of sectors, each write is like the last."""
    runs_on = [sectors[at - 2 : at + 2] == list(range(sector - 2, sector + 2)) for at, sector in enumerate(sectors)]
    return [at + 1 for at, is_like in enumerate(runs_on) if not is_like or at % 64 == 0]


@pytest.mark.parametrize("tears", [False, True])
def test_a_cut_in_any_write_harms_nothing_and_the_wearing_resumes(tears, sectors, fresh, tmp_path):
    untidy, cuts = [], chosen(sectors)[tears::2]
    if THOROUGH:
        cuts = chosen(sectors) if tears else range(1, len(sectors) + 1)
    for cut in cuts:
        image = fresh()
        with board_with(image, cut_at=cut, tears=tears) as board:
            played = board.wait_for("power lost").played / RATE
            if not tears:
                assert_others_whole(image)
                found = complaints(image)
                assert all(map(HARMLESS.search, found)), (cut, found)
                untidy += [cut] * bool(found)
            board.power_on(Script(plays_from=SECONDS - 2, power_fails_at=4))
            is_resumed = board.wait_for("stopped", "power lost").name == "stopped"
        assert complaints(image) == [], cut
        assert_others_whole(image)
        assert is_resumed or not played, cut
        if is_resumed:
            wearing = read_wearing(in_computer(image, tmp_path / "seen"))
            assert wearing.ending == "stopped" and not any("folder" in line for line in wearing.problems), cut
            first = read_recording(wearing.files[0]) if wearing.later_pieces else None
            assert played - MOST_LOST <= ((first.codes >= 0).sum() / RATE if first else 0)
            if first:
                assert_follows(first, body(), 0)
                assert all(gap.stop == first.length for gap in first.gaps), cut
    print(f"{len(cuts)} cuts in {len(sectors)} writes; fsck.fat had remarks after {untidy}")
    assert len(untidy) <= 4 + 3 + 3  # between the five writes that make the folder, and the four of each claim


def test_a_change_that_was_cut_is_not_finished_on_a_card_that_a_computer_has_changed(sectors, fresh, tmp_path):
    image = fresh()
    with board_with(image, cut_at=len(sectors) - sectors[::-1].index(1) - 1) as board:
        board.wait_for("power lost")
        tool("fsck.fat", "-a", image, check=False)
        put(image, "recordings/new.txt", b"new" * 50_000)
        board.power_on(Script(plays_from=SECONDS - 2))
        board.wait_for("stopped")
    assert complaints(image) == []
    seen = in_computer(image, tmp_path / "seen")
    assert (seen / "recordings" / "new.txt").read_bytes() == b"new" * 50_000
    assert len(recordings_in(seen)) == 2


def test_an_esp32_keeps_no_journal_while_it_samples_and_still_harms_nothing(sectors, fresh, tmp_path):
    last = len(sectors) - sectors[::-1].index(1)
    for cut in range(last - 3, last + 1):
        image = fresh()
        with board_with(image, "esp32", cut_at=cut) as board:
            played = board.wait_for("power lost").played
            board.power_on(Script(plays_from=SECONDS - 2))
            board.wait_for("stopped")
        assert all(map(HARMLESS.search, complaints(image)))
        assert_others_whole(image)
        assert read_wearing(in_computer(image, tmp_path / "seen")).length > played - MOST_LOST * RATE
