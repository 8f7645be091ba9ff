"""The board's page, in Chromium at a phone's size."""

import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect
from viewer_driver import chromium, find_chromium

from bench_top import ecg
from microholter.decoder import decode
from microholter.device import Device
from microholter_sim.board import Script
from wifi_rig import on_air

ZONE = "Asia/Kolkata"
INK = """() => {
  const canvas = document.querySelector("canvas"), { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height), columns = new Set(), rows = new Set();
  for (let i = 0; i < data.length; i += 4) {
    if (data[i] < 100 && data[i + 3] > 128) columns.add(i / 4 % width), rows.add(Math.floor(i / 4 / width));
  }
  return columns.size > 0.95 * width && rows.size / devicePixelRatio;
}"""


@pytest.fixture
def phone():
    if not find_chromium():
        pytest.skip("needs chromium on PATH")
    expect.set_options(timeout=60_000)
    with chromium() as browser:
        page = browser.new_page(
            viewport={"width": 360, "height": 640}, is_mobile=True, has_touch=True, timezone_id=ZONE
        )
        page.set_default_timeout(60_000)
        yield page


def test_a_phone_sees_the_trace_starts_a_dated_recording_marks_a_symptom_and_stops(phone, tmp_path):
    faults, fetched, questions = [], [], []
    phone.on("pageerror", faults.append)
    phone.on("request", lambda request: fetched.append(request.url))
    digitized = ecg(3600)
    with on_air(digitized, speed=2, settings={"battery_pin": 28}, script=Script(battery_pin=28)) as board:
        phone.goto(f"http://{board.address}/")
        expect(phone.locator("#hookup")).to_have_text("The hook-up is good.")
        expect(phone.locator("#state")).to_have_text("Not recording")
        expect(phone.locator("#battery")).to_have_text("Battery 4.70 V.")
        expect(phone.locator("#room")).to_contain_text("KiB")
        assert int(phone.inner_text("#bpm")) == pytest.approx(72, abs=5)
        millivolts = phone.wait_for_function(INK, polling=200).json_value() / 40
        assert 1 < millivolts < 1.2 * (digitized.codes.max() - digitized.codes.min()) / digitized.counts_per_mv
        assert phone.evaluate("document.documentElement.scrollWidth") == 360
        phone.screenshot(path=tmp_path / "idle.png")

        before = datetime.now(ZoneInfo(ZONE)).replace(tzinfo=None)
        phone.get_by_role("button", name="Start recording").tap()
        expect(phone.locator("#state")).to_contain_text("Recording 1, 0:00:")
        time.sleep(2)
        phone.get_by_role("button", name="Mark a symptom").tap()
        expect(phone.locator("#message")).to_contain_text("Marked at 0:0")
        minutes, seconds = map(int, phone.inner_text("#message").strip(".").split(":")[1:])
        phone.screenshot(path=tmp_path / "recording.png")

        phone.once("dialog", lambda dialog: (questions.append(dialog.message), dialog.dismiss()))
        phone.get_by_role("button", name="Stop").tap()
        time.sleep(1)
        expect(phone.locator("#message")).to_contain_text("Marked")
        phone.once("dialog", lambda dialog: dialog.accept())
        phone.get_by_role("button", name="Stop").tap()
        expect(phone.locator("#message")).to_have_text("Recording 1 has stopped.")
        with Device(board.address) as device:
            recording = decode(device.pull(1, tmp_path).read_bytes())
    expect(phone.locator("#state")).to_have_text("No trace")
    assert questions == ["Stop recording 1?"] and not faults
    assert all(url.startswith(f"http://{board.address}/") for url in fetched)
    assert [mark / recording.rate for mark in recording.marks] == [pytest.approx(60 * minutes + seconds + 1, abs=1.5)]
    assert -2 < (recording.start_time - before).total_seconds() < 60
    assert recording.ending == "stopped" and not recording.gaps
