"""Recording to an SD card on the firmware's own SPI bus, on the virtual board."""

import json
import struct
from datetime import datetime

import numpy as np
import pytest

from bench_top import START, assert_follows, ecg, record, stop_gesture
from card_rig import assert_others_whole, complaints, in_computer, put, tool, used_card
from microholter import read_wearing
from microholter.decoder import decode
from microholter.device import Device
from microholter.errors import HolterError
from microholter_sim import card_image
from microholter_sim.board import Script, VirtualBoard
from microholter_sim.options import Options
from microholter_sim.script import CardScript

NEVER = 1e6


@pytest.fixture
def card(tmp_path):
    return used_card(tmp_path / "card.img")


def wear(digitized, image, folder, script=None, board="pico", **settings):
    """The whole input, from the button. It gives the wearing as pulled, and the status."""
    script = Script(presses=[START], card=script or CardScript())
    with VirtualBoard(digitized, Options(board=board), card=image, script=script, settings=settings) as virtual:
        virtual.wait_for("stopped")
        return pulled(virtual, folder)


def pulled(board, folder):
    with Device(board.port) as device:
        for number, _ in device.recordings():
            device.pull(number, folder)
        return read_wearing(folder), device.status()


def assert_whole(wearing, digitized):
    assert (wearing.length, wearing.gaps, wearing.problems) == (len(digitized.codes), [], [])
    assert_follows(wearing, digitized)


def moves(wearing):
    return [(piece.mode, piece.moved) for piece in wearing.pieces]


@pytest.mark.parametrize("name", ["pico", "pico-w", "pico2", "pico2-w", "esp32", "esp32-s3", "esp32-c3"])
def test_a_board_finds_its_card_and_loses_no_sample_to_writes_of_two_seconds(name, card, tmp_path):
    digitized = ecg(400 if name in ("pico", "esp32") else 30)
    wearing, status = wear(digitized, card, tmp_path / "pulled", CardScript(slowest_ms=2000), name)
    assert_whole(wearing, digitized)
    assert np.array_equal(wearing.codes, digitized.codes)
    assert (status.folder, status.card.bytes, status.card.fault) == ("/card/recordings", 300 << 20, "")
    assert complaints(card) == []
    assert_others_whole(card)
    stored = (in_computer(card, tmp_path / "seen") / "recordings" / "0001.hlt").read_bytes()
    assert b"private" not in stored
    assert stored.rstrip(b"\0") == wearing.files[0].read_bytes().rstrip(b"\0")


def partitioned(image, gigabytes, kind, *layout):
    """As cards are sold: one partition, which begins at 4 MiB."""
    sectors = int(gigabytes * 1e9) // 512 // 1024 * 1024
    with image.open("wb") as file:
        file.truncate(sectors * 512)
        file.write(struct.pack("<446x4xB3xII48x2s", kind, 8192, sectors - 8192, b"\x55\xaa"))
    if layout:
        tool("mkfs.fat", "--offset", 8192, *layout, image)
    return image


@pytest.mark.parametrize(("gigabytes", "kind", "bits", "cluster"), [(1, 6, 16, 32), (31.9, 12, 32, 64)])
def test_cards_work_as_bought(gigabytes, kind, bits, cluster, tmp_path):
    image = partitioned(tmp_path / "card.img", gigabytes, kind, "-F", bits, "-s", cluster)
    wearing, status = wear(ecg(30), image, tmp_path / "pulled")
    assert status.card.bytes == pytest.approx(gigabytes * 1e9, rel=0.001) == pytest.approx(status.card.free, rel=0.01)
    assert decode(tool("mtype", "-i", f"{image}@@4M", "::recordings/0001.hlt").stdout).length == wearing.length


@pytest.mark.parametrize(("gigabytes", "why"), [(64, "cards of over 32 GB come with exFAT"), (8, "it may have exFAT")])
def test_another_card_is_named_and_never_written(gigabytes, why, holter, tmp_path):
    image = partitioned(tmp_path / "card.img", gigabytes, 7)
    with image.open("r+b") as file:
        file.seek(8192 * 512)
        file.write(b"\xeb\x76\x90EXFAT   ".ljust(510, b"\0") + b"\x55\xaa")
    with VirtualBoard(ecg(70), card=image, script=Script(card=CardScript(traces=True))) as board:
        status, _, warning = holter("start", "--port", board.port)
        assert board.wait_for("stopped").card_writes == []
        assert why in " ".join(holter("info", "--port", board.port)[1].split())
        wearing, _ = pulled(board, tmp_path / "pulled")
    assert status == 0 and "in the board's flash, since the card has no FAT32 or FAT16" in warning
    assert (moves(wearing), wearing.duration) == ([("aztec", None)], 70)


def test_a_card_is_lossless_unless_told_otherwise(card):
    with VirtualBoard(ecg(3), card=card) as board:

        def mode(changes=None, **told):
            with Device(board.port) as device:
                device.configure(changes or {})
            board.power_on()
            with Device(board.port) as device:
                return record(board, device, **told).mode, device.status().is_on_card

        assert [mode(), mode(hours=24), mode({"mains": 60})] == [("lossless", True)] * 3
        assert [mode(mode="aztec"), mode(tolerance=20), mode({"mode": "aztec"})] == [("aztec", True)] * 3
        assert mode({"mode": "events"}) == ("events", True)
        assert mode({"card_mode": "lossless"}) == ("lossless", True)
        assert mode({"button_pin": 13}) == mode({"button_pin": 15, "card": False}) == ("events", False)
        with Device(board.port) as device:
            device.configure({"card": True})
            with pytest.raises(HolterError, match="do not fit"):
                device.start(hours=1000)
            assert [number for number, _ in device.recordings()] == list(range(1, 11))


@pytest.mark.parametrize("name", ["pico", "esp32"])
def test_a_pulled_card_hands_the_wearing_to_the_flash_and_takes_it_back(name, card, holter, tmp_path):
    digitized = ecg(400)
    script = Script(presses=[START], card=CardScript(out=[(100, 200)]))
    with VirtualBoard(digitized, Options(board=name), card=card, script=script) as board:
        board.wait_for("stopped")
        info = holter("info", "--port", board.port)[1]
        wearing, status = pulled(board, tmp_path / "pulled")
        assert holter("erase", "--all", "--port", board.port)[1].count("erased") == 3
    assert moves(wearing) == [("lossless", None), ("aztec", "card-lost"), ("lossless", "card-back")]
    assert status.fault == "the card was pulled or failed, so the wearing went on in flash as recording 2"
    assert "in flash as the card was pulled or failed" in info
    assert (wearing.length, wearing.problems, wearing.ending) == (len(digitized.codes), [], "stopped")
    assert_follows(wearing, digitized)
    # An ESP32 loses some samples whenever it writes its flash.
    assert all(name == "esp32" and gap.cause == "lost" and 95 < gap.start / 250 < 280 for gap in wearing.gaps)
    assert len(wearing.beats) == pytest.approx(400 * 72 / 60, abs=2)
    assert complaints(card) == [] and not list(in_computer(card, tmp_path / "seen").glob("recordings/*"))


def test_a_card_that_is_pulled_just_before_the_stop_loses_nothing(card, tmp_path):
    script = Script(presses=[START, *stop_gesture(33)], card=CardScript(out=[(35, 45)]), power_fails_at=50)
    with VirtualBoard(ecg(100), card=card, script=script) as board:
        played = board.wait_for("stopped").played
        board.power_on()
        wearing, _ = pulled(board, tmp_path / "pulled")
    assert (wearing.length, wearing.gaps, wearing.ending) == (pytest.approx(played, abs=2), [], "stopped")


def test_a_card_that_fails_at_any_kind_of_write_loses_nothing(card, tmp_path):
    digitized = ecg(70, 1000, 0.3)
    fresh = tmp_path / "fresh.img"
    for write in (1, 11, 60, 141, 144, 145, 150, 300, 382, 384):
        tool("cp", "--sparse=always", card, fresh)
        wearing, _ = wear(digitized, fresh, tmp_path / str(write), CardScript(fails_at=write))
        assert_whole(wearing, digitized)
        assert wearing.pieces[-1].mode == "aztec", write
        assert_others_whole(fresh)


def test_bits_that_change_on_the_wire_are_sent_again(card, tmp_path):
    wearing, _ = wear(ecg(100), card, tmp_path / "pulled", CardScript(garbles_every=23))
    assert_whole(wearing, ecg(100))
    assert (moves(wearing), complaints(card)) == ([("lossless", None)], [])


def test_a_full_card_hands_the_wearing_to_the_flash(tmp_path):
    image = used_card(tmp_path / "card.img", 1, "-F", 12)
    put(image, "filler", bytes(700_000))
    digitized = ecg(300, 1000, 0.1)
    wearing, status = wear(digitized, image, tmp_path / "pulled")
    assert_whole(wearing, digitized)
    assert moves(wearing) == [("lossless", None), ("aztec", "card-full")]
    assert (status.card.fault, status.folder, complaints(image)) == ("the card is full", "recordings", [])
    assert read_wearing(in_computer(image, tmp_path / "seen")).ending == "moved"


def test_with_the_flash_full_too_the_recording_closes_and_says_why(tmp_path):
    image = used_card(tmp_path / "card.img", 1, "-F", 12)
    put(image, "filler", bytes(700_000))
    fill_flash = "from holter import store\nstore.room = lambda: 0"
    with VirtualBoard(ecg(300, 1000, 0.1), card=image, script=Script(presses=[START]), boot=fill_flash) as board:
        board.wait_for("stopped")
        wearing, status = pulled(board, tmp_path / "pulled")
    assert (wearing.ending, wearing.gaps, complaints(image)) == ("full", [], [])
    assert status.fault == "recording 1 ended: the card is full, and the flash is full"


SHORT_FILES = """
from holter.card import Card
def new_log(self, number, usual=Card.new_log):
    log = usual(self, number)
    log.room = 6000
    return log
Card.new_log = new_log
"""


def test_a_file_that_reaches_its_limit_goes_on_in_the_next(card, tmp_path):
    with VirtualBoard(ecg(120), card=card, script=Script(presses=[START]), boot=SHORT_FILES) as board:
        board.wait_for("stopped")
    wearing = read_wearing(in_computer(card, tmp_path / "seen"))
    assert_whole(wearing, ecg(120))
    assert (moves(wearing), complaints(card)) == ([("lossless", None)] * 3, [])


def test_a_wearing_resumes_with_its_card_or_without_and_bounces_leave_nothing(card, tmp_path):
    out = CardScript(out=[(0, NEVER)])
    scripts = [Script(power_fails_at=3), Script(power_fails_at=0.1), Script(power_fails_at=40)]
    scripts += [Script(power_fails_at=40, card=out), Script(power_fails_at=40, card=out)]
    with VirtualBoard(ecg(100), card=card, script=Script(presses=[START], power_fails_at=40)) as board:
        board.wait_for("power lost")
        for script in scripts:
            board.power_on(script)
            board.wait_for("power lost")
        board.power_on(Script(plays_from=90))
        board.wait_for("stopped")
        wearing, _ = pulled(board, tmp_path / "pulled")
    assert [piece.moved for piece in wearing.pieces] == [None, None, "card-lost", None, "card-back"]
    assert [piece.number for piece in wearing.pieces] == [0, 1, 2, 3, 4]
    assert (wearing.problems, len(list((tmp_path / "pulled").iterdir())), complaints(card)) == ([], 5, [])


def test_the_card_goes_straight_into_a_computer(card, holter, tmp_path):
    with VirtualBoard(ecg(200), card=card, script=Script(presses=[START], power_fails_at=100)) as board:
        board.wait_for("power lost")
        board.power_on(Script(plays_from=100))
        board.wait_for("stopped")
        Device(board.port).close()  # which dates the second piece
    seen = in_computer(card, tmp_path / "seen")
    (seen / "notes.txt").unlink()
    wearing = read_wearing(seen)
    assert (len(wearing.files), wearing.problems, wearing.ending) == (2, [], "stopped")
    assert abs((wearing.pieces[1].start_time - datetime.now()).total_seconds()) < 1000
    assert json.loads(holter("analyse", seen, "--json", "-o", tmp_path)[1])
    for command in ("report", "-o", tmp_path / "report.html"), ("plot", "-o", tmp_path / "plot.png"):
        status, _, remarks = holter(command[0], seen, *command[1:])
        assert status == 0 and "taken as one wearing: 0001.hlt, 0002.hlt" in remarks


def test_a_missing_image_is_made_and_any_other_file_is_left_alone(tmp_path):
    image = tmp_path / "card.img"
    card_image.provide(image)
    assert (image.stat().st_size, complaints(image)) == (1 << 30, [])
    assert image.stat().st_blocks * 512 < 1 << 20
    assert "32 bit entries" in tool("fsck.fat", "-nv", image, text=True).stdout
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(HolterError, match="is no card's image"):
        card_image.provide(tmp_path / "notes.txt")
    with pytest.raises(HolterError, match="is not a file"):
        card_image.provide(tmp_path)
