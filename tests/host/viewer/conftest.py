import pytest
from viewer_driver import chromium, find_chromium, laptop


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("needs chromium on PATH")
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    """It fails a test in which a script throws, or anything is fetched from elsewhere."""
    opened, faults = laptop(browser), []
    opened.on("pageerror", faults.append)
    opened.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url))
    yield opened
    opened.close()
    assert not faults
