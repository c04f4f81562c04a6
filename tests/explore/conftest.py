"""A real Chromium, which must be on the PATH or named by CHROMIUM."""

import os
import shutil
from urllib.parse import urlencode

import pytest
from browsing import served
from playwright.sync_api import expect, sync_playwright


@pytest.fixture(scope="module")
def server():
    with served() as found:
        yield found


@pytest.fixture(scope="module")
def browser():
    program = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    )
    assert program, "install Chromium, or name it in CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def open_tab(browser, server):
    """Whatever a test does, the page may not fail or ask anyone but its own server."""
    projector, faults = {"width": 1024, "height": 768}, []
    context = browser.new_context(
        permissions=["clipboard-read", "clipboard-write"], viewport=projector
    )

    def open_at(address=server[0], **shop):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("response", lambda answer: answer.status < 400 or faults.append(answer))
        page.on("request", lambda one: one.url.startswith((address, "blob:")) or faults.append(one))
        page.goto(f"{address}?{urlencode(shop)}" if shop else address)
        expect(page.locator("#cost")).to_contain_text("ptimal cost")
        return page

    yield open_at
    context.close()
    assert faults == []
