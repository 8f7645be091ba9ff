"""From an input to a printed report and an export, in Chromium."""

import re
import shutil
import subprocess
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from playwright.sync_api import expect
from viewer_driver import viewing, wait_for_analysis

from made_recordings import analysis_of, eventful
from microholter.analysis.edits import Edits
from microholter.inputs import synthetic
from page_rig import MARKUP, go_to, kind, press, visit
from viewer_rig import demo_bytes, serving


def write_fibrillation(folder):
    """A WFDB record of 40 s of sinus rhythm, then two minutes with no P waves and no order."""
    steps = [0.85] * 47 + list(0.36 + np.random.default_rng(0).gamma(2.5, 0.1, 200))
    times, shapes = np.cumsum(steps), {**synthetic.SHAPES, "f": synthetic.SHAPES["N"][1:]}
    signal = synthetic.render(list(times), ["N"] * 47 + ["f"] * 200, times[-1] + 1, 250, shapes=shapes, noise=0.008)
    samples = signal.millivolts.astype(float)[:, None]
    wfdb.wrsamp("ward", 250, ["mV"], ["II"], samples, fmt=["16"], write_dir=str(folder))


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, of poppler-utils, on PATH")
def test_a_wfdb_record_ends_as_a_printed_report_with_a_moved_onset_a_strip_and_a_conclusion(page, holter, tmp_path):
    write_fibrillation(tmp_path)
    with viewing(tmp_path / "ward", "--start", "2026-03-14 08:30") as viewer:
        visit(page, viewer.address)
        expect(page.locator("#bound")).to_contain_text("exact")
        kind(page, "Possible atrial fibrillation").click()
        expect(page.locator("#actions")).to_contain_text("Confirm")
        go_to(page, "8:30:58")
        expect(page.locator("#time")).to_have_value("08:30:58")
        page.keyboard.press("ArrowRight")
        page.get_by_role("button", name="Onset here").click()
        expect(page.locator("#message")).to_contain_text(re.compile("Saved: moved the onset .* to .*08:30:58"))
        page.get_by_role("button", name="Strip for the report").click()
        page.keyboard.type("Where it truly begins")
        press(page, "Enter", "Saved: picked")

        page.get_by_role("button", name="Report…").click()
        page.get_by_label("Subject").fill("Zoë <b>Example</b>")
        page.get_by_label("Conclusion").fill("One episode of fibrillation.")
        with page.expect_popup() as opening:
            page.get_by_role("button", name="Open the report").click()
        opening.value.wait_for_load_state()
        assert opening.value.evaluate("getComputedStyle(document.body).fontFamily").count("sans-serif")
        opening.value.pdf(path=tmp_path / "report.pdf", format="A4")
        shown = opening.value.request.get(opening.value.url).text()

    printed = subprocess.run(["pdftotext", tmp_path / "report.pdf", "-"], capture_output=True, check=True).stdout
    first, *others = (" ".join(sheet.split()) for sheet in printed.decode().split("\f"))
    assert "Zoë <b>Example</b>" in first and "One episode of fibrillation." in first and "08:30:58" in first
    assert "Where it truly begins" in " ".join([first, *others])
    assert re.search("oved the onset of the possible atrial fibrillation", " ".join(others))
    assert holter("report", tmp_path / "ward", "--start", "2026-03-14 08:30", "-o", tmp_path / "again.html")[0] == 0
    assert (tmp_path / "again.html").read_text("utf-8") == shown


def test_the_fields_and_the_diary_are_kept_and_are_exported_only_when_asked(page, tmp_path):
    recording, file = eventful(), tmp_path / "a.hlt.edits.json"
    with serving(recording, file=file, analysis=analysis_of(recording), stem="a") as (server, _):
        visit(page, server.address)
        kind(page, "Button presses").click()
        expect(page.locator("#actions")).to_contain_text("Button press at")
        page.keyboard.press("t")
        page.keyboard.type(MARKUP)
        press(page, "Enter", "wrote in the diary")
        expect(page.locator("#rows")).to_contain_text(MARKUP)

        page.keyboard.press("5")
        expect(page.get_by_label("What was felt")).to_have_value(MARKUP)
        page.get_by_label("What was felt").fill("Palpitations")
        page.get_by_label("Reviewer").fill("Dr Example")
        expect(page.locator("#message")).to_have_text("Saved: the reviewer")
        expect(kind(page, "Pause")).to_be_visible()
        for limit, outcome in ("0.2", "must be from 1 to 10 s"), ("3", "Saved: the limits"):
            page.get_by_label("Pause from").fill(limit)
            press(page, "Enter", outcome)
        expect(kind(page, "Pause")).to_have_count(0)

        for is_asked in False, True:
            page.get_by_label("With the fields").set_checked(is_asked)
            with page.expect_download() as saving:
                page.get_by_role("button", name="Export", exact=True).click()
            with zipfile.ZipFile(saving.value.path()) as files:
                contents = b"".join(map(files.read, files.namelist()))
                assert saving.value.suggested_filename == "a-wfdb.zip" and "a.hea" in files.namelist()
            assert (b"Dr Example" in contents, b"Palpitations" in contents) == (is_asked, is_asked)
        page.reload()
        page.get_by_role("button", name="Summary").click()
        expect(page.get_by_label("Reviewer")).to_have_value("Dr Example")
    kept = Edits(recording, file)
    assert (kept.handover().diary, kept.limits.pause_seconds) == ([(5000, "Palpitations")], 3)


def test_a_doubt_that_it_is_an_ecg_comes_before_all_else(page):
    recording = replace(eventful(), version=(1, 0))
    with serving(recording, analysis=analysis_of(recording), doubt="This does not look like an ECG.") as (server, _):
        visit(page, server.address)
        expect(page.locator("header + *")).to_have_text("This does not look like an ECG.")


def test_a_folder_opens_at_its_latest_recording_and_a_page_left_open_cannot_edit_another(page, tmp_path):
    for name in "0001.hlt", "0002.hlt":
        (tmp_path / name).write_bytes(demo_bytes())
    with viewing(tmp_path) as viewer:
        page.goto(viewer.address)
        expect(page).to_have_title(re.compile("^0002"))
        page.locator("#shelf").select_option("0001")
        expect(page).to_have_title(re.compile("^0001"))
        assert viewer.process.stdout.readline().strip() == page.url.partition("#")[0]
        assert page.request.post(f"{viewer.address}api/undo", data={}).status == 403
        wait_for_analysis(page)
        page.keyboard.press("ArrowRight")
        press(page, "q", "Saved")
    assert [file.name for file in tmp_path.glob("*.json")] == ["0001.hlt.edits.json"]
