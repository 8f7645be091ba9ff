"""A whole day as a wearer lives it, from the button to the report."""

import re
from dataclasses import replace

import numpy as np
import pytest

from bench_top import START, assert_follows, ecg, stop_gesture, taps
from microholter.decoder import read_recording, read_wearing
from microholter.device import Device
from microholter_sim.board import Script, VirtualBoard
from microholter_sim.codes import MISSING
from microholter_sim.script import Unplug

RATE = 125
HOUR = 3600
LOOSE = (15 * HOUR, 15 * HOUR + 1500)
WORST_ERASE_MS = 400
MOST_LOST = 30


def seconds_in(row, report):
    hours, minutes, seconds = re.search(rf"{row}</t[dh]>\s*<td[^>]*>(\d+):(\d\d):(\d\d)", report).groups()
    return HOUR * int(hours) + 60 * int(minutes) + int(seconds)


def test_a_day_with_blips_held_buttons_a_loose_lead_and_a_pulled_cable_is_one_report(holter, tmp_path):
    body = ecg(24 * HOUR + 60, RATE, 0.01)
    body = replace(body, codes=body.codes.copy())
    body.codes[LOOSE[0] * RATE : LOOSE[1] * RATE] = MISSING
    # Each script begins where the one before lost its power. The second is a contact that bounces.
    morning = Script(presses=[START, (HOUR, HOUR + 2.5), (2 * HOUR, 2 * HOUR + 600)], power_fails_at=5 * HOUR + 2.5)
    bounce = Script(plays_from=5 * HOUR, power_fails_at=2)
    afternoon = Script(plays_from=5 * HOUR + 2, power_fails_at=7 * HOUR - 2, unplug=Unplug(4000, 20))
    night = Script(
        plays_from=12 * HOUR, presses=[*taps(HOUR, 1), (2 * HOUR, 2 * HOUR + 5), *stop_gesture(12 * HOUR - 7)]
    )

    with VirtualBoard(body, erase_ms=WORST_ERASE_MS, synthetic=True) as board:
        assert holter("settings", "hours=24", "--port", board.port)[0] == 0
        endings = []
        for script in morning, bounce, afternoon, night:
            board.power_on(script)
            if script.unplug:
                with Device(board.port) as device:
                    device.read(1, 0, 6000)
            endings.append(board.wait_for("power lost", "stopped", "reset", timeout=None))
        status, pulled, _ = holter("pull", "--port", board.port, "-o", tmp_path)
    assert [ending.name for ending in endings] == ["power lost"] * 3 + ["stopped"]
    assert [ending.allocated for ending in (endings[0], endings[-1])] == [0, 0]
    assert status == 0 and "recordings 1, 3 and 4 are pieces of one wearing" in pulled

    wearing = read_wearing(tmp_path / "0001.hlt")
    lengths = [5 * HOUR, 7 * HOUR - 2, 12 * HOUR]
    for path, script, length in zip(wearing.files, (morning, afternoon, night), lengths, strict=True):
        piece = read_recording(path)
        assert length - MOST_LOST <= piece.duration <= length + 1
        assert_follows(piece, replace(body, codes=body.codes[round(script.plays_from * RATE) :]), piece.error_bound)
    assert wearing.ending == "stopped"
    assert [gap.cause for gap in wearing.gaps] == ["break", "break", "lead-off"]
    pressed = np.array([1, 2, 13, 14, 24]) * HOUR
    assert np.array(wearing.marks) / RATE == pytest.approx(pressed, abs=2 * MOST_LOST + 10)

    assert holter("report", tmp_path / "0003.hlt", "-o", tmp_path / "day.html")[0] == 0
    report = (tmp_path / "day.html").read_text(encoding="utf-8")
    usable, off, whole = (seconds_in(row, report) for row in ("Usable ECG", "Lead off", "All that was recorded"))
    assert "The recording has 2 breaks" in report and report.count("<b>break of unknown length</b>") == 2
    assert 24 * HOUR - 2 * MOST_LOST <= whole <= 24 * HOUR
    assert off == pytest.approx(LOOSE[1] - LOOSE[0], abs=2)
    assert usable + off == pytest.approx(whole, abs=20)
