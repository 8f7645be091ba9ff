"""A person's moves on the viewer's page."""

from playwright.sync_api import expect
from viewer_driver import wait_for_analysis, wait_for_trace

MARKUP = "<img src=x onerror=alert(1)> & <b>dizzy"
PIXELS_A_SECOND = 100

expect.set_options(timeout=60_000)


def visit(page, address):
    page.goto(address)
    wait_for_trace(page)
    wait_for_analysis(page)


def point(page, x, y=200, canvas="#paper"):
    box = page.locator(f"{canvas} canvas").bounding_box()
    return box["x"] + x, box["y"] + y


def drag(page, start, stop):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*stop, steps=2)
    page.mouse.up()


def kind(page, name):
    return page.locator("#kinds").get_by_role("button", name=name)


def press(page, key, outcome):
    page.keyboard.press(key)
    expect(page.locator("#message")).to_contain_text(outcome)


def go_to(page, time):
    page.keyboard.press("g")
    page.keyboard.type(f"{time}\n")


def has_trace(page):
    """Whether dark ink crosses nearly every column of the paper's grid."""
    return page.locator("#paper canvas").evaluate("""(canvas) => {
      const { data, width } = canvas.getContext("2d").getImageData(0, 70, canvas.width, canvas.height - 110);
      const inked = new Set();
      for (let i = 0; i < data.length; i += 4) if (data[i] < 130 && data[i + 3]) inked.add((i / 4) % width);
      return inked.size > 0.9 * width;
    }""")
