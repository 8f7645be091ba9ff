"""Power cuts and whole days, which only the virtual board can be put through."""

import os
from contextlib import suppress
from itertools import count

import numpy as np
import pytest

from bench_top import assert_follows, ecg
from microholter.core.ecg import MISSING
from microholter.decoder import decode
from microholter.device import Device
from microholter.device.link import Link
from microholter.errors import HolterError
from microholter.evaluation import day
from microholter_sim.board import Script, VirtualBoard
from microholter_sim.options import Options

CUTS = 500
SHARDS = 4
EVERY = 1 if os.environ.get("CI") else 7
"""All the cuts take minutes, so outside CI only some are tried."""
WORST_ERASE_MS = 400


def send(board, *request):
    """Does not wait for the answer, which a power cut may prevent."""
    link = Link(board.port, 115200)
    link.write(link.frame(*request))
    return link


@pytest.mark.parametrize("shard", range(SHARDS))
def test_a_power_cut_loses_at_most_30_s_and_nothing_older(shard):
    """The power fails in each of the first 500 erases and page writes of a recording, part of the way through."""
    digitized = ecg(1200, 125, 0.3)
    with VirtualBoard(digitized, Options(mode="lossless"), erase_ms=WORST_ERASE_MS) as board:
        with Device(board.port) as device:
            device.configure({"resume": False})
            first = device.start("aztec", 2000)
            board.wait_for("stopped")
            older = device.read(first)
        newest, longest, worst = first, 0, 0
        for cut in range(1 + shard, CUTS + 1, SHARDS * EVERY):
            board.power_on(Script(cut_at=cut))
            link = send(board, "start", {}, 0)
            played = board.wait_for("power lost").played
            link.close()

            board.power_on()
            with Device(board.port) as device:
                assert device.status().fault == ""
                kept, *new = device.recordings()
                assert kept == (first, len(older)) and device.holds(first, 0, older)
                saved = 0
                for number, size in new:
                    assert number > newest
                    newest = number
                    if size:
                        recording = decode(device.read(number))
                        assert not recording.problems[1:] and not recording.gaps
                        assert_follows(recording, digitized, 0)
                        saved = len(recording.codes)
                    device.erase(number)
            assert played - saved <= 30 * digitized.rate, f"cut in operation {cut}"
            longest = max(longest, saved)
            worst = max(worst, played - saved)
        print(f"at worst {worst / digitized.rate:.1f} s were lost")
        assert longest > 300 * digitized.rate

        with Device(board.port) as device:
            number = device.start("aztec", 2000)
            board.wait_for("stopped")
            assert len(decode(device.read(number)).codes) == len(digitized.codes)
    assert [event.name for event in board.history].count("formatted") == 1


def test_a_power_cut_while_erasing_or_changing_settings_leaves_the_old_or_the_new():
    with VirtualBoard(ecg(30)) as board:
        for cut in 1, 2, 3:
            for request in ("settings", {"mains": 60}, False), ("erase", None):
                with Device(board.port) as device:
                    settings = device.configure({"mains": 50})
                    number = device.start()
                    board.wait_for("stopped")
                    data = device.read(number)
                board.power_on(Script(cut_at=cut))
                link = send(board, *(number if argument is None else argument for argument in request))
                with suppress(HolterError):
                    board.wait_for("power lost", timeout=0.2)
                link.close()
                board.power_on()
                with Device(board.port) as device:
                    assert device.settings() in (settings, settings | {"mains": 60})
                    assert number not in dict(device.recordings()) or device.read(number) == data
    assert [event.name for event in board.history].count("power lost") >= 2


@pytest.mark.parametrize("name", ["pico", "esp32"])
def test_a_power_cut_from_start_to_close_keeps_the_promise(name):
    digitized = ecg(60)
    with VirtualBoard(digitized, Options(board=name), erase_ms=WORST_ERASE_MS) as board:
        with Device(board.port) as device:
            device.configure({"resume": False})
        played = []
        for cut in count(1):
            board.power_on(Script(cut_at=cut))
            link = send(board, "start", {}, 0)
            event = board.wait_for("power lost", "stopped")
            link.close()
            if event.name == "stopped":
                break
            played.append(event.played)
            board.power_on()
            with Device(board.port) as device:
                files = [device.read(number) for number, _ in device.recordings()]
            saved = len(decode(files[-1]).codes) if files and files[-1] else 0
            assert event.played - saved <= 30 * digitized.rate
    assert played.count(len(digitized.codes)) >= 2


def test_a_day_with_a_timer_sampler_accounts_for_every_lost_sample():
    """test_day.py has a day with the DMA sampler, which loses none."""
    digitized = ecg(24 * 3600, 125, 0)
    run = day.record(digitized, Options(board="esp32", tolerance=100), WORST_ERASE_MS)
    recording = decode(run.data)
    assert (recording.ending, recording.problems) == ("stopped", [])
    assert len(recording.codes) == len(digitized.codes)
    assert_follows(recording, digitized, 100)
    assert run.ending.erases > 24 * 3600 / 30
    assert run.ending.allocated == 0
    assert {gap.cause for gap in recording.gaps} == {"lost"}
    lost = np.count_nonzero(recording.codes == MISSING)
    assert lost == sum(gap.stop - gap.start for gap in recording.gaps)
    # No more is lost than the flash took: its erases, and a little for its writes.
    stalled = run.ending.erases * WORST_ERASE_MS * recording.rate / 1000
    assert 0.95 * stalled < lost < 1.1 * stalled


def test_the_day_command_prints_its_figures(capsys):
    assert day.main(["demo", "demo", "--board", "pico", "--hours", "0.02"]) == 0
    rows = dict(line.rsplit(maxsplit=1) for line in capsys.readouterr().out.splitlines()[2:])
    assert (rows["hours recorded"], rows["ending"], rows["samples lost"]) == ("0.02", "stopped", "0")
    assert rows["kept to the sample"] == rows["beats of holter sim"] != "0"
