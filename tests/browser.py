"""A real browser."""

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
    """Not for the whole run: Playwright's event loop would make `asyncio.run` fail elsewhere."""
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium-headless-shell")
    chromium = chromium or program("chromium")  # which takes five times the processor time
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET.split())
