"""Serving the page, and the steps that its tests share."""

import re
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import expect

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import solve

expect.set_options(timeout=40_000)


@contextmanager
def served(*flags):
    command = [sys.executable, "-m", "cyclic_inv_env", "explore", "--no-browser", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http\S+", process.stdout.readline())[0], process
        finally:
            process.terminate()


def shows_cost_of(page, **keywords):
    expect(page.locator("#cost")).to_contain_text(f"{solve(Problem(**keywords)).cost:.4f}")


def choose_view(page, name):
    page.get_by_role("radio", name=name).check()


def settle(page):
    expect(page.locator("#busy")).to_be_hidden()


# Whatever sticks out of the window, or a chart's text that sticks out of its chart.
CUT_OFF = """() => [...document.querySelectorAll("#board th, #board td, #board svg text")]
    .filter((part) => {
        const box = part.getBoundingClientRect(), chart = part.closest(".chart");
        const frame = (chart ?? part.closest("section")).getBoundingClientRect();
        const isWide = box.left < frame.left - 1 || box.right > frame.right + 1;
        const isTall = chart && (box.top < frame.top - 1 || box.bottom > frame.bottom + 1);
        return box.width && (isWide || isTall || box.right > innerWidth);
    }).map((part) => part.textContent)"""


def is_fit_to_show(page, charts):
    settle(page)
    expect(page.locator("#cards .xtitle")).to_have_count(charts)
    expect(page.get_by_role("alert")).to_have_count(0)
    assert page.evaluate(CUT_OFF) == []
    text = page.locator("#board").text_content()
    assert not re.findall(r"-0\.00%|\d[fpnµ]\b|due in \d \d|expires in|max_inventory", text)


def play(page, *orders):
    for order in orders:
        page.get_by_label("Your order").fill(order)
        page.keyboard.press("Enter")


def history(page):
    """Play's rows, latest first, by their headers."""
    settle(page)
    table = page.locator("table:has(th)")
    headers = table.locator("th").all_text_contents()
    return [
        dict(zip(headers, row.locator("td").all_text_contents(), strict=True))
        for row in table.locator("tbody tr").all()
    ]
