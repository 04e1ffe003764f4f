"""A real browser, which may reach nothing but this machine."""

import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field
from urllib.parse import urlparse

from playwright.sync_api import Page, sync_playwright

from support.data import require

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@dataclass
class Tab:
    page: Page
    errors: list = field(default_factory=list)
    outside: list = field(default_factory=list)

    def route(self, route):
        if urlparse(route.request.url).hostname in (None, "127.0.0.1"):
            route.continue_()
        else:
            self.outside.append(route.request.url)
            route.abort()


def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    require(path, "needs Chromium on the PATH, to open the Prefect UI and the reports")
    return path


@contextmanager
def open_tab():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=_QUIET)
        tab = Tab(browser.new_page(viewport={"width": 1400, "height": 900}))
        tab.page.set_default_timeout(120_000)
        tab.page.route("**/*", tab.route)
        tab.page.on("pageerror", tab.errors.append)
        tab.page.on("console", lambda line: line.type == "error" and tab.errors.append(line.text))
        yield tab
        browser.close()
