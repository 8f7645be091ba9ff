"""A week on a card, from the button to the report. Unless HOLTER_THOROUGH is set, a day lasts eight minutes."""

import re
from dataclasses import replace

import numpy as np
import pytest

from bench_top import START, ecg, stop_gesture
from card_rig import THOROUGH, assert_others_whole, complaints, in_computer, used_card
from microholter import read_wearing
from microholter.device import Device
from microholter_sim.board import Script, VirtualBoard
from microholter_sim.codes import MISSING
from microholter_sim.script import CardScript

RATE = 250
DAY = 24 * 3600 if THOROUGH else 480
MOST_LOST = 30
SHOWER = (round(4.5 * DAY), round(4.5 * DAY) + DAY // 48)


def seconds_in(row, report):
    found = re.search(rf"{row}</t[dh]>\s*<td[^>]*>(\d+):(\d\d):(\d\d)", report)
    return sum(int(part) * unit for part, unit in zip(found.groups(), (3600, 60, 1), strict=True)) if found else 0


def test_a_week_with_losses_of_power_and_a_pulled_card_is_one_report(holter, tmp_path):
    body = ecg.__wrapped__(7 * DAY + 60, RATE, 0.01)
    body = replace(body, codes=body.codes.copy())
    body.codes[SHOWER[0] * RATE : SHOWER[1] * RATE] = MISSING
    # Each script begins where the one before lost its power. The second is a contact that bounces.
    pulled = CardScript(out=[(DAY, DAY + DAY // 8)], slowest_ms=600)
    scripts = [
        Script(presses=[START], power_fails_at=2 * DAY + 2.5),
        Script(plays_from=2 * DAY, power_fails_at=2),
        Script(plays_from=2 * DAY + 2, power_fails_at=2 * DAY - 2, card=pulled),
        Script(plays_from=4 * DAY, power_fails_at=2 * DAY),
        Script(plays_from=6 * DAY, presses=stop_gesture(DAY - 7)),
    ]
    card = used_card(tmp_path / "card.img", 1024)
    with VirtualBoard(body, card=card, synthetic=True) as board:
        for script in scripts:
            board.power_on(script)
            assert board.wait_for("power lost", "stopped", "reset", timeout=None).name != "reset"
        with Device(board.port) as device:
            folder = in_computer(card, tmp_path / "seen") / "recordings"
            (in_flash,) = (each for each in device.recordings() if not (folder / f"{each.number:04}.hlt").exists())
            device.pull(in_flash.number, folder)
    assert complaints(card) == []
    assert_others_whole(card)

    wearing = read_wearing(folder.parent)
    assert [piece.moved for piece in wearing.pieces] == [None, None, "card-lost", "card-back", None, None]
    assert [gap.cause for gap in wearing.gaps] == ["break", "break", "lead-off", "break"]
    assert (wearing.problems, wearing.ending) == ([], "stopped")
    stops = [gap.start for gap in wearing.gaps if gap.cause == "break"]
    starts = [0, *(stop + 1 for stop in stops)]
    lossy = slice(wearing.pieces[2].start - starts[1], wearing.pieces[3].start - starts[1])
    lost = []
    for start, stop, script, days in zip(
        starts, [*stops, wearing.length], scripts[:1] + scripts[2:], (2, 2, 2, 1), strict=True
    ):
        codes = wearing.codes_in(start, stop)
        errors = np.where(
            codes == MISSING, 0, np.abs(codes - body.codes[round(script.plays_from * RATE) :][: len(codes)])
        )
        assert errors.max() * 1000 <= 50 * body.counts_per_mv
        errors[lossy if script.card is pulled else slice(0)] = 0
        assert not errors.any()
        lost.append(days * DAY - len(codes) / RATE)
    assert all(-1 < seconds <= MOST_LOST for seconds in lost)

    assert holter("report", folder.parent, "-o", tmp_path / "week.html")[0] == 0
    report = (tmp_path / "week.html").read_text(encoding="utf-8")
    rows = ("Usable ECG", "Lead off", "Noise, hum or flat line", "All that was recorded")
    usable, off, noisy, whole = (seconds_in(row, report) for row in rows)
    print(f"{wearing.size / 1e6:.0f} MB; lost {lost} s; usable {usable} s, lead off {off} s, noisy {noisy} s")
    assert whole == pytest.approx(7 * DAY - sum(lost), abs=1) == pytest.approx(usable + off + noisy, abs=2)
    assert off == pytest.approx(SHOWER[1] - SHOWER[0], abs=2) and usable > 0.98 * whole - off
    assert "3 breaks" in report and "card was pulled or failed" in report and "back to a memory card" in report
