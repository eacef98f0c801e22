"""Real Chromium, by Playwright, for the tests and the benchmark of the console."""

import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

_QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")
LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 768, "height": 1024}


@contextmanager
def chromium():
    """The one on PATH, or else Playwright's own. With neither, a test skips, but not in CI."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        on_path = map(shutil.which, ("chromium", "google-chrome", "chromium-browser"))
        program = next(filter(None, on_path), driver.chromium.executable_path)
        if not Path(program).exists():
            missing = pytest.fail if os.environ.get("CI") else pytest.skip
            missing("no Chromium: install it, or run `.venv/bin/playwright install chromium`")
        browser = driver.chromium.launch(
            executable_path=program,
            args=[f"--disable-{name}" for name in _QUIET],
            chromium_sandbox=os.geteuid() != 0,
        )
        try:
            yield browser
        finally:
            browser.close()


def addresses(run):
    """Each address that a launch's console has printed."""
    return re.findall(r"console: (http://127\.0\.0\.1:\d+/\?token=[\w-]+)", run.output)


def hold(page, button):
    """Keep a button down until it has acted."""
    page.hover(button)
    page.mouse.down()
    page.wait_for_selector(".holding", state="detached")
    page.mouse.up()
