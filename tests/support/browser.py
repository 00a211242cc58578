"""Pages in the system's Chromium, offline. Requests to anything but local files are recorded and blocked."""

import os
import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from playwright.sync_api import Page, sync_playwright

# The headless shell comes first: it builds no window of its own, which takes the whole browser seconds.
_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, _NAMES)), None)

needs_browser = pytest.mark.skipif(CHROMIUM is None and not os.environ.get("CI"), reason="Chromium is not installed")

# Software WebGL serves machines without a GPU. No name resolves, so the browser's own traffic stays here too.
_FLAGS = ["--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server"]


@dataclass
class Visit:
    """`errors` holds uncaught exceptions and console errors, and `dialogs` the text of each alert."""

    page: Page
    outside_requests: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    dialogs: list[str] = field(default_factory=list)


@contextmanager
def opened(path, width=1280, height=900, **options):
    """Open an HTML file, and yield a `Visit`. `options` go to Playwright's `new_context`."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        try:
            context = browser.new_context(viewport={"width": width, "height": height}, offline=True, **options)
            visit = Visit(context.new_page())
            _record(visit)
            visit.page.goto(Path(path).absolute().as_uri())
            yield visit
        finally:
            browser.close()


def _record(visit):
    def block(route):
        visit.outside_requests.append(route.request.url)
        route.abort()

    def dismiss(dialog):
        visit.dialogs.append(dialog.message)
        dialog.dismiss()

    page = visit.page
    page.context.route(lambda url: not url.startswith(("file:", "data:", "blob:")), block)
    page.on("websocket", lambda socket: visit.outside_requests.append(socket.url))
    page.on("pageerror", lambda error: visit.errors.append(str(error)))
    page.on("console", lambda message: visit.errors.append(message.text) if message.type == "error" else None)
    page.on("dialog", dismiss)
