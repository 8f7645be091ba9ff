"""The viewer's page, driven in Chromium as a person would."""

import os
import re
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from playwright.sync_api import expect
from viewer_driver import viewing, wait_for_analysis, wait_for_trace

from bench_top import ecg
from made_recordings import eventful
from microholter.analysis import analyse
from microholter.core.recording import Gap, Piece
from microholter.decoder import decode
from microholter.device import Device
from microholter.inputs import synthetic
from microholter.simulation import simulate
from microholter.simulation.frontend import digitize
from microholter.viewer.background import outline_of
from microholter_sim.board import VirtualBoard
from page_rig import MARKUP, PIXELS_A_SECOND, drag, go_to, has_trace, kind, point, press, visit
from viewer_rig import demo_bytes, serving


def test_a_relabelled_group_outlives_a_restart_and_reaches_every_output(page, holter, tmp_path):
    path = tmp_path / "day.hlt"
    path.write_bytes(demo_bytes())
    with viewing(path) as viewer:
        visit(page, viewer.address)
        assert has_trace(page)
        expect(page.locator("#bound")).to_have_text("error bound 50 µV")
        kind(page, "Pause").click()
        expect(page.locator("#actions")).to_contain_text(re.compile(r"Pause · 0:00:5\d · 2\d\d\d ms"))
        expect(page.locator("#time")).to_have_value(re.compile(r"0:00:5\d"))
        drag(page, point(page, 300, 240), point(page, 380, 200))
        expect(page.locator("#actions")).to_contain_text("800 ms · 75 bpm · 1.00 mV")

        page.get_by_role("button", name="Shapes").click()
        shape = page.locator("#shapes article.V").first
        count = int(shape.locator("h3 span").inner_text().split()[0])
        shape.get_by_role("button", name="Q", exact=True).click()
        words = f"relabelled a group of {count} beats as Q"
        expect(page.locator("#message")).to_contain_text(f"Saved: {words}")
        expect(kind(page, "Ventricular couplet")).to_have_count(0)
        page.keyboard.press("t")
        page.keyboard.type(MARKUP)
        press(page, "Enter", "Saved: noted")
    assert viewer.process.returncode == 0
    expect(page.locator("#notices")).to_contain_text("has stopped")

    with viewing(path) as again:
        assert again.address != viewer.address
        visit(page, again.address)
        page.get_by_role("button", name="2 edits").click()
        expect(page.locator("#rows")).to_contain_text(words)
        expect(page.locator("#rows")).to_contain_text(MARKUP)
        press(page, "u", "Undone: noted")

    for flags, is_edited in ([], True), (["--no-edits"], False):
        assert holter("report", path, "-o", tmp_path / "report.html", *flags)[0] == 0
        report = (tmp_path / "report.html").read_text()
        assert (words[1:] in report) == is_edited and "dizzy" not in report
        assert (words in holter("analyse", path, "-o", tmp_path, "--json", *flags)[1]) == is_edited
        assert holter("export", path, "--to", "wfdb", "-o", tmp_path / "out", *flags)[0] == 0
        assert ("relabelled" in (tmp_path / "out/day.hea").read_text()) == is_edited
    assert path.read_bytes() == demo_bytes()


def test_beats_noise_and_episodes_are_corrected_from_the_keyboard(page):
    recording = decode(demo_bytes())
    with serving(recording) as (server, review):
        visit(page, server.address)
        beat = recording.beats[2]
        x = PIXELS_A_SECOND * beat / recording.rate
        page.mouse.click(*point(page, x + 4))
        press(page, "s", "relabelled the beat at 0:00:02 as S")
        page.keyboard.press("ArrowLeft")
        press(page, "Delete", "deleted the beat at 0:00:01")
        page.mouse.click(*point(page, x + 40))
        press(page, "v", "added a beat of class V")
        drag(page, point(page, 800), point(page, 1000))
        press(page, "x", "marked 2.0 s from 0:00:08 as noise")
        press(page, "c", "First choose an episode")
        kind(page, "Pause").click()
        press(page, "c", "confirmed the pause")
        kind(page, "Ventricular couplet").click()
        press(page, "r", "rejected the ventricular couplet")
        wait_for_analysis(page)
    analysis = review.now.analysis
    assert "".join(analysis.classes[:4]) == "NSVN" and analysis.beats[2] == pytest.approx(
        beat + 0.4 * recording.rate, abs=18
    )
    assert analysis.unusable[0] == (8 * recording.rate, 10 * recording.rate)
    assert [(each.kind, each.confirmed) for each in analysis.episodes if each.kind in ("pause", "couplet")] == [
        ("pause", True)
    ]


def test_next_and_previous_go_through_a_long_list_as_it_shrinks(page):
    recording = decode(simulate(synthetic.generate(480, 250, pattern="NNV")))
    with serving(recording) as (server, review):
        visit(page, server.address)
        ectopic = review.now.analysis.beats[review.now.analysis.classes == "V"]
        kind(page, re.compile("^Ventricular beats")).click()
        for key in "jjjknjn":
            page.keyboard.press(key)
        expect(page.locator("#edits")).to_have_text("2 edits")
        assert [edit.samples[0] for edit in review.now.edits] == ectopic[2:4].tolist()
        page.keyboard.press("End")
        page.keyboard.press("k")
        expect(page.locator("#rows [aria-current=true]")).to_contain_text("0:07:4")

        page.keyboard.press("Home")
        page.keyboard.press("2")
        page.wait_for_selector("#page canvas[aria-busy=false]")
        box = page.locator("#page canvas").bounding_box()
        page.mouse.click(*point(page, box["width"] / 2, 60, "#page"))
        expect(page.locator("#time")).to_have_value(re.compile("0:01:(29|30)"))
        page.mouse.click(*point(page, 78 + (box["width"] - 88) * 0.751, 30, "#overview"))
        expect(page.locator("#time")).to_have_value("0:06:00")


def test_a_wearing_shows_its_break_its_clock_and_its_warnings(page):
    recording = eventful()
    recording.codes[9000] = -1
    recording = replace(
        recording,
        gaps=sorted([*recording.gaps, Gap(9000, 9001, "break")]),
        later_pieces=[Piece(1, 9001, 0, None), Piece(2, 13_500, 0, datetime(2025, 3, 15, 6, 0))],
        version=(1, 0),
    )
    analysis = analyse(recording)
    with serving(recording, name=MARKUP, analysed=False) as (server, review):
        page.goto(server.address)
        wait_for_trace(page)
        expect(page.locator("#stage")).to_have_text("Reading…")
        review.hear(outline_of(recording))
        review.hear(replace(analysis, clipped=np.arange(len(analysis.beats)) < 3))
        expect(page.locator("h1")).to_have_text(MARKUP)
        expect(page.locator("#notices")).to_contain_text("clipped 3 beats")
        expect(page.locator("#notices")).to_contain_text("filled in from the mean beat")
        kind(page, "Button presses").click()
        expect(page.locator("#time")).to_have_value("23:59:43")
        kind(page, "Gaps").click()
        page.get_by_role("button", name="break of unknown length").click()
        expect(page.locator("#time")).to_have_value(re.compile("23:59:5"))
        drag(page, point(page, 400), point(page, 600))
        expect(page.locator("#actions")).to_contain_text("of unknown length")
        go_to(page, "+32")
        expect(page.locator("#time")).to_have_value(re.compile("≥00:00:0[12]"))
        go_to(page, "6:00:10")
        expect(page.locator("#time")).to_have_value("06:00:10")
        expect(page.locator("#bound")).to_have_text("error bound 120 µV")
        go_to(page, "12:00")
        expect(page.locator("#message")).to_contain_text("Give a time from 23:59:30")


def test_a_damaged_file_shows_what_is_left(page):
    data = bytearray(demo_bytes()[:-40])
    data[len(data) // 2] ^= 1
    with serving(decode(bytes(data))) as (server, _):
        visit(page, server.address)
        assert has_trace(page)
        expect(page.locator("#notices")).to_contain_text("lost to damage")
        kind(page, "Gaps").click()
        expect(page.locator("#rows [aria-current=true]")).to_contain_text("damaged")
        expect(page.locator("#time")).not_to_have_value("0:00:05")


@pytest.mark.parametrize(("seconds", "notice"), [(30, "No beats were found"), (0, "no samples")])
def test_a_recording_with_no_beats_says_so_in_every_view(page, seconds, notice):
    recording = decode(simulate(synthetic.generate(30, amplitude=0))).excerpt(0, 360 * seconds)
    with serving(recording) as (server, _):
        visit(page, server.address)
        expect(page.locator("#notices")).to_contain_text(notice)
        for key in "j", "ArrowRight", "End", "2", "PageDown", "3":
            page.keyboard.press(key)
        expect(page.locator("#shapes")).to_have_text("There are no beats to group.")


def test_a_read_only_folder_can_be_viewed_and_says_why_it_takes_no_edits(page, tmp_path):
    (tmp_path / "a.hlt").write_bytes(demo_bytes())
    tmp_path.chmod(0o555)
    # Root writes anywhere, unless it gives that right up.
    through = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    with viewing(tmp_path / "a.hlt", "--start", "2026-03-14 08:30", through=through) as viewer:
        visit(page, viewer.address)
        expect(page.locator("#notices")).to_contain_text(re.compile("cannot be saved: the folder .* is read-only"))
        expect(page.locator("#time")).to_have_value("08:30:05")
        page.keyboard.press("ArrowRight")
        expect(page.locator("#actions").get_by_role("button", name="Delete")).to_be_disabled()
        press(page, "v", "is read-only")
    assert os.listdir(tmp_path) == ["a.hlt"]


def test_the_live_trace_can_be_measured(page, unix_engine):
    with VirtualBoard(ecg(3600), speed=10) as board, viewing("--port", board.port) as viewer:
        page.goto(viewer.address)
        expect(page.locator("#rate")).to_have_text(re.compile(r"[67]\d bpm"))
        expect(page.locator("#notices")).to_contain_text("stores none of this")
        page.get_by_label("Paper speed").select_option("200")
        drag(page, point(page, 300), point(page, 700))
        expect(page.locator("#reading")).to_have_text("500 ms · 120 bpm")
        assert has_trace(page)
    assert viewer.process.returncode == 0
    expect(page.locator("#rate")).to_have_text("ended")


def test_the_live_page_gives_a_verdict_and_starts_and_stops_a_recording(page, unix_engine):
    humming = digitize(synthetic.generate(3600, 250, mains=0.3))
    with VirtualBoard(humming, speed=10) as board:
        with viewing("--port", board.port) as viewer:
            page.goto(viewer.address)
            expect(page.locator("#verdict")).to_contain_text(re.compile("is not good: hum.*Check the RL electrode"))
            expect(page.locator("#bound")).to_contain_text("exact")
            page.get_by_label("to fit").fill("-1")
            page.get_by_role("button", name="Start a recording").click()
            expect(page.locator("#notices")).to_contain_text(re.compile("It did not start: .*hours"))
            page.get_by_label("to fit").fill("")
            page.get_by_role("button", name="Start a recording").click()
            expect(page.locator("#notices")).to_contain_text("Recording 1 is running")
            expect(page.locator("#bound")).to_have_text("error bound 50 µV")
            expect(page.locator("#rate")).to_have_text(re.compile(r"[67]\d bpm"))
            for answer in "Go on recording", "Stop it":
                page.get_by_role("button", name="Stop the recording").click()
                page.get_by_role("button", name=answer).click()
            expect(page.locator("#notices")).to_contain_text(re.compile("stores none of this.*Recording 1 has stopped"))
            expect(page.locator("#bound")).to_contain_text("exact")
        with Device(board.port) as device:
            assert device.status().running is None and decode(device.read(1)).ending == "stopped"


def test_the_clock_follows_a_change_to_winter_time(page):
    recording = replace(eventful(), start_time=datetime(2025, 10, 26, 2, 59, 30), zone=ZoneInfo("Europe/Berlin"))
    with serving(recording) as (server, _):
        visit(page, server.address)
        expect(page.locator("#notices")).to_contain_text("went back from 03:00 to 02:00")
        go_to(page, "+40")
        expect(page.locator("#time")).to_have_value("02:00:10 (2nd)")
        go_to(page, "+30")
        drag(page, point(page, 400), point(page, 600))
        expect(page.locator("#actions")).to_contain_text("2000 ms")


def test_a_late_answer_does_not_undo_a_later_key(page):
    with serving(decode(demo_bytes())) as (server, _):
        visit(page, server.address)
        held = []
        page.route("**/api/findings*", lambda route: held.append(route))
        page.keyboard.press("j")
        page.keyboard.press("3")
        while not held:
            page.wait_for_timeout(50)
        for route in held:
            route.continue_()
        page.unroute("**/api/findings*")
        expect(page.locator("#rows [aria-current=true]")).to_be_attached()
        expect(page.locator("#shapes")).to_be_visible()
