"""Episodes, stretches and many beats at once, corrected in Chromium. The analysis is given, and so known."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from playwright.sync_api import expect
from viewer_driver import wait_for_analysis, wait_for_trace

from made_recordings import analysis_of, recording_of
from microholter.analysis import Episode
from microholter.analysis.result import Waves
from microholter.core.recording import Span
from microholter.inputs import synthetic
from page_rig import PIXELS_A_SECOND, drag, kind, point, press, visit
from viewer_rig import serving

HANDLE_Y, OVERHANG = 75, 9


@cache
def steady(pattern="N"):
    return recording_of(synthetic.generate(90, 250, bpm=60, pattern=pattern, variability=0, mains=0.1))


def x_of(beat):
    return PIXELS_A_SECOND * steady().beats[beat] / 250


def spanning(name, first, last, bpm=60):
    return Episode(name, int(steady().beats[first]), int(steady().beats[last]), last - first + 1, bpm)


def beats_of(review):
    """Each episode's kind, and the numbers of its first and last beat."""
    found = review.finished().episodes
    return [(each.kind, *np.searchsorted(steady().beats, [each.start, each.stop]).tolist()) for each in found]


def ink(page, is_its_colour):
    """The height of each such pixel on the paper's grid."""
    return page.locator("#paper canvas").evaluate(f"""async (canvas) => {{
      await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
      const {{ data, width }} = canvas.getContext("2d").getImageData(90, 90, canvas.width - 300, canvas.height - 140);
      const rows = [];
      for (let i = 0; i < data.length; i += 4) {{
        const [r, g, b] = data.subarray(i, i + 3);
        if ({is_its_colour}) rows.push(-Math.floor(i / 4 / width));
      }}
      return rows;
    }}""")


def test_an_episode_is_drawn_dragged_split_and_renamed_with_the_mouse(page):
    with serving(steady(), analysis=analysis_of(steady())) as (server, review):
        visit(page, server.address)
        drag(page, point(page, x_of(2) - 15), point(page, x_of(8) + 15))
        page.get_by_role("button", name="Episode…").click()
        page.get_by_role("button", name="Possible atrial flutter").click()
        expect(page.locator("#actions")).to_contain_text("confirmed")
        assert beats_of(review) == [("flutter", 2, 8)]

        drag(page, point(page, x_of(2) - OVERHANG, HANDLE_Y), point(page, x_of(1), HANDLE_Y))
        expect(page.locator("#message")).to_contain_text("moved the onset")
        page.mouse.click(*point(page, x_of(5)))
        page.get_by_role("button", name="Split here").click()
        expect(kind(page, "Possible atrial flutter")).to_contain_text("2")
        page.mouse.click(*point(page, x_of(2), 8))
        page.get_by_role("button", name="Another kind…").click()
        page.locator("#naming").get_by_role("button", name="Possible heart block").click()
        expect(kind(page, "Possible heart block")).to_be_visible()
        assert beats_of(review) == [("av-block", 1, 4), ("flutter", 5, 8)]

        # Held at the paper's edge, an end goes on beyond it.
        page.mouse.move(*point(page, x_of(8) + OVERHANG, 8))
        page.mouse.down()
        page.mouse.move(*point(page, 1100, 8), steps=2)
        expect(page.locator("#time")).to_have_value(re.compile(r"0:00:[2-5]\d|0:01"))
        page.mouse.up()
        expect(page.locator("#message")).to_contain_text("moved the end")
        assert beats_of(review)[1][2] > 20
        press(page, "u", "Undone: moved the end")
        assert beats_of(review)[1] == ("flutter", 5, 8)
        press(page, "Control+y", "Redone: moved the end")


def test_calipers_stretches_and_episodes_need_no_mouse(page):
    analysis = analysis_of(steady(), unusable=[Span(15_000, 16_000)])
    with serving(steady(), analysis=analysis) as (server, review):
        visit(page, server.address)
        for key in "ArrowLeft", "m":
            page.keyboard.press(key)
        expect(page.locator("#actions")).to_contain_text("1000 ms · 60 bpm")
        for key in ["ArrowRight"] * 2 + ["m"] + ["ArrowLeft"] * 2:
            page.keyboard.press(key)
        expect(page.locator("#actions")).to_contain_text(re.compile("10[34]\\d ms · 5[78] bpm"))

        for key in "Escape", "ArrowLeft", *["Shift+ArrowRight"] * 3:
            page.keyboard.press(key)
        expect(page.locator("#actions")).to_contain_text("3.0 s")
        for key in "d", "ArrowUp", "ArrowUp":
            page.keyboard.press(key)
        press(page, "Enter", "as ventricular run")
        ((_, first, last),) = beats_of(review)
        expect(kind(page, "Slow ventricular run")).to_be_visible()
        page.keyboard.press("ArrowLeft")
        press(page, ",", "moved the onset")
        assert last == first + 3 and beats_of(review) == [("v-run", first - 1, last)]
        page.keyboard.press("ArrowRight")
        press(page, "p", "as / (paced)")

        kind(page, "Noise").click()
        press(page, "Shift+X", "marked 4.0 s from 0:01:00 as usable")
        press(page, "Shift+E", "a group of 4 beats as j (junctional escape)")
        assert review.finished().unusable == []


def test_doubtful_episodes_are_reviewed_and_runs_are_ranked(page):
    runs = [spanning("v-run", 2, 9, 110), spanning("v-run", 20, 22, 190), spanning("v-run", 30, 32, 70)]
    doubtful = [replace(spanning("vf", 40, 45, None), beats=0), spanning("v-run", 60, 63)]
    with serving(steady(), analysis=analysis_of(steady(), episodes=runs, doubtful=doubtful)) as (server, review):
        visit(page, server.address)
        kind(page, re.compile("^Ventricular run")).click()
        page.locator("#order").select_option("fastest")
        expect(page.locator("#rows .words")).to_have_text(["3 beats, 190 bpm", "8 beats, 110 bpm"])
        page.keyboard.press("5")
        expect(page.locator("#figures")).to_contain_text(
            re.compile("longest: 8 beats, 110 bpm.*fastest: 3 beats, 190 bpm.*Slow ventricular run.*2, not counted")
        )
        kind(page, "Doubtful").click()
        expect(page.locator("#actions")).to_contain_text("counts only if you confirm it")
        press(page, "r", "rejected")
        page.keyboard.press("j")
        press(page, "c", "confirmed the doubtful ventricular run")
        expect(kind(page, "Doubtful")).to_have_count(0)
        assert ("v-run", 60, 63) in beats_of(review) and not review.finished().spans_of("vf")


def test_many_beats_are_picked_in_the_grid_and_relabelled_at_once(page):
    recording = steady("NV")
    with serving(recording, analysis=analysis_of(recording)) as (server, review):
        visit(page, server.address)
        ectopic = recording.beats[review.now.analysis.classes == "V"]
        page.keyboard.press("4")
        cells = page.locator("#cells > div")
        expect(page.locator("#sheaf")).to_contain_text(f"of {len(ectopic)} beats")
        cells.nth(1).click()
        cells.nth(3).click(modifiers=["Shift"])
        page.keyboard.press("ArrowRight")
        page.keyboard.press("Space")
        press(page, "f", "a group of 4 beats as F")
        assert review.now.edits[0].samples.tolist() == ectopic[1:5].tolist()

        wait_for_analysis(page)
        drag(page, point(page, 60, 20, "#histogram"), point(page, 450, 20, "#histogram"))
        expect(page.locator("#set")).to_contain_text(re.compile(rf"After \d+ to 8\d\d ms \({len(ectopic)}\)"))
        expect(cells.nth(1)).to_have_attribute("aria-label", re.compile("^F"))
        page.keyboard.press("Control+a")
        cells.first.click()
        press(page, "s", f"a group of {len(ectopic) - 1} beats as S")
        assert review.now.edits[1].samples.tolist() == ectopic[1:].tolist()
        cells.nth(8).dblclick()
        expect(page.locator("#actions")).to_contain_text(f"Beat at 0:00:{ectopic[8] // 250:02}")


def test_the_display_is_inverted_smoothed_and_marked_with_the_waves(page):
    rows = steady().beats[:, None] + [-5, 0, 5]
    analysis = analysis_of(steady(), waves=Waves(rows - 40, rows, rows + 70))
    dark, blue = "r < 130 && b < 130 && g < 90", "b > 150 && r < 70"
    with serving(steady(), analysis=analysis) as (server, _):
        visit(page, server.address)
        plain = ink(page, dark)
        page.keyboard.press("l")
        smooth = ink(page, dark)
        page.keyboard.press("i")
        inverted = ink(page, dark)
        assert not ink(page, blue)
        page.keyboard.press("w")
        assert len(ink(page, blue)) > 200
    assert len(smooth) < len(plain) / 2
    assert np.ptp(smooth) == pytest.approx(np.ptp(inverted), abs=3)
    assert np.mean(smooth) > np.median(smooth) and np.mean(inverted) < np.median(inverted)


def test_a_narrow_window_keeps_every_control_in_reach(page):
    beyond = """() => [...document.querySelectorAll("button, select, input, textarea")].filter((control) => {
      const { left, right, width } = control.getBoundingClientRect();
      return width && (left < 0 || right > document.documentElement.clientWidth);
    }).map((control) => control.outerHTML)"""
    with serving(steady("NV"), analysis=analysis_of(steady("NV"))) as (server, _):
        visit(page, server.address)
        for width in 360, 900:
            page.set_viewport_size({"width": width, "height": 700})
            kind(page, "Ventricular beats").click()
            wait_for_trace(page)
            expect(page.locator("#paper")).to_be_in_viewport(ratio=0.9)
            for key, part in zip("12345", ["#actions b", "#page", "article", "#cells div", "#figures td"], strict=True):
                page.keyboard.press(key)
                expect(page.locator(part).first).to_be_visible()
                assert page.evaluate(beyond) == []
