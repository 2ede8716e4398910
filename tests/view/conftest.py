import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import program

PATIENCE_MILLISECONDS = 120_000
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync"
)


@pytest.fixture(scope="module")
def browser():
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium-headless-shell")
    chromium = chromium or program("chromium")  # which takes five times the processor time
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET.split())


@pytest.fixture
def page(browser):
    """A page that must raise no error, and load nothing from elsewhere."""
    page = browser.new_page(viewport={"width": 1000, "height": 800})
    page.set_default_timeout(PATIENCE_MILLISECONDS)
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert errors == []
    assert all(url.startswith("http://127.0.0.1:") for url in requests)
