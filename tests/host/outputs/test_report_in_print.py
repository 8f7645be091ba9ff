"""The report as Chromium prints it."""

import re

import pytest
from viewer_driver import chromium, find_chromium

from made_recordings import START, analysis_of
from microholter.analysis.edits import Handover
from microholter.outputs.report import render
from report_rig import abnormal_day, beating_at

# What the page's margins leave of the shorter paper, Letter.
WIDTH_MM, HEIGHT_MM = 185, 255
PIXELS_PER_MM = 96 / 25.4

# The texts of the cells that come within half a millimetre of the one before, or pass the paper's edge.
CROWDED = """() => {
  const ink = cell => { const all = new Range(); all.selectNodeContents(cell); return all.getBoundingClientRect(); };
  const edge = document.body.getBoundingClientRect().right + 1;
  return [...document.querySelectorAll("th, td, dt, dd, li")].filter(cell => {
    const own = ink(cell), other = cell.previousElementSibling && ink(cell.previousElementSibling);
    const beside = other?.width && other.top < own.bottom - 3 && own.top < other.bottom - 3;
    return own.width && (own.right > edge || (beside && own.left < other.right + 2));
  }).map(cell => cell.textContent);
}"""


@pytest.fixture(scope="module")
def page():
    if not find_chromium():
        pytest.skip("needs chromium on PATH")
    with chromium() as browser:
        page = browser.new_page(viewport={"width": round(WIDTH_MM * PIXELS_PER_MM), "height": 500})
        page.emulate_media(media="print")
        yield page


def test_a_very_abnormal_day_has_all_its_findings_on_page_one_and_no_cells_collide(page):
    recording, analysis = abnormal_day(24)
    handover = Handover("Jo Example, born 1 May 1960", "Dr Example", "Three\nlines of\nconclusion")
    page.set_content(render(recording, "0001.hlt to 0004.hlt", analysis, handover))
    assert page.locator(".front .findings tbody tr").count() == 15
    assert page.locator(".front").bounding_box()["height"] < HEIGHT_MM * PIXELS_PER_MM
    assert page.evaluate(CROWDED) == []
    page.add_style_tag(content=".hours td { padding: 0 !important; } .hours { width: 0; }")
    assert page.evaluate(CROWDED) != []


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_a_healthy_day_takes_a_few_pages(page, paper):
    day = 125 * 86_400
    recording = beating_at(range(50, day, 100), day, 125, start_time=START)
    page.set_content(render(recording, "0001.hlt", analysis_of(recording)))
    assert 1 < len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) <= 4
