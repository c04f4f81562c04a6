"""The page in a real Chromium, which must be on the PATH or named by CHROMIUM."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import psutil
import pytest
from places import STORED
from playwright.sync_api import expect, sync_playwright

from cyclic_inv_env import Problem
from cyclic_inv_env.agents import load_run
from cyclic_inv_env.baselines import solve

pytestmark = pytest.mark.browser
expect.set_options(timeout=40_000)
HOSTILE = "<img src=x onerror=alert(1)>"


@contextmanager
def served(*flags):
    command = [sys.executable, "-m", "cyclic_inv_env", "explore", "--no-browser", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http\S+", process.stdout.readline())[0], process
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def server():
    with served("--run", STORED / "run-v1-ppo") as found:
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
    context, faults = browser.new_context(permissions=["clipboard-read", "clipboard-write"]), []

    def open_at(address=server[0]):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("response", lambda answer: answer.status < 400 or faults.append(answer))
        page.on("request", lambda one: one.url.startswith((address, "blob:")) or faults.append(one))
        page.goto(address)
        expect(page.locator("#cost")).to_contain_text("Optimal cost")
        return page

    yield open_at
    context.close()
    assert faults == []


def shows_cost_of(page, **keywords):
    expect(page.locator("#cost")).to_contain_text(f"{solve(Problem(**keywords)).cost:.4f}")


def choose_view(page, name):
    page.get_by_role("radio", name=name).check()


def test_sliders_and_switches_from_the_keyboard_in_two_tabs(open_tab):
    page, other = open_tab(), open_tab()
    expect(page.get_by_text("if stock is 21 to 31, order up to 49")).to_be_visible()
    expect(page.locator("#gaps")).to_contain_text("19.68%")
    for _ in range(5):
        page.get_by_label("Dear order cost L").press("ArrowLeft")
    other.get_by_role("checkbox", name="Lost sales").press("Space")
    shows_cost_of(page, intra_order_cost=45)
    shows_cost_of(other, lost_sales=True)
    other.get_by_role("checkbox", name="Shelf life").press("Space")
    shows_cost_of(other, lost_sales=True, shelf_life=3, waste_cost=5)
    other.get_by_role("checkbox", name="Express orders").press("Space")
    expect(other.get_by_role("checkbox", name="Shelf life")).not_to_be_checked()
    shows_cost_of(page, intra_order_cost=45)


def test_every_control_has_a_name_and_views_change_by_keyboard(open_tab):
    page = open_tab()
    page.get_by_role("radio", name="The optimum").focus()
    for name in ("One decision", "Value iteration", "Play", "A trained run", "Take it with you"):
        page.keyboard.press("ArrowDown")
        page.keyboard.press("Space")
        expect(page.get_by_role("radio", name=name)).to_be_checked()
        tree = page.locator("#page").aria_snapshot()
        roles = "slider|textbox|spinbutton|combobox|button|checkbox|radio"
        assert not re.findall(rf"- (?:{roles})(?: \[.*|:.*)?$", tree, re.M)


def test_a_preset_keeps_what_its_sliders_cannot_reach(open_tab):
    page = open_tab()
    page.get_by_label("Preset").select_option("CyclicInventoryLongCycle-v0")
    expect(page.locator("#cost")).to_contain_text("148.4981")
    page.get_by_label("Dear order cost L").press("ArrowRight")
    shows_cost_of(page, cycle_length=10, regular_order_cost=750, intra_order_cost=1276)


def test_the_lessons(open_tab):
    page = open_tab()
    headline = page.locator("#headline")
    choose_view(page, "One decision")
    page.get_by_label("Stock", exact=True).fill("25")
    expect(headline).to_have_text("period 0, inventory 25: order 24")
    choose_view(page, "Value iteration")
    expect(headline).to_contain_text("differ from the optimum")
    page.get_by_label("Backups").press("End")
    expect(headline).to_have_text("After 40 backups, every order shown is optimal")
    choose_view(page, "Play")
    page.get_by_label("Your order").fill("45")
    page.keyboard.press("Enter")
    q = solve(Problem()).q_values([0, 0])
    expect(page.locator("tbody td").nth(3)).to_have_text(f"{q[45] - q.min():.2f}")
    choose_view(page, "A trained run")
    expect(headline).to_contain_text(f"PPO loses {load_run(STORED / 'run-v1-ppo').gap:.3%}")


def test_taking_the_problem_along(open_tab, capsys):
    page = open_tab()
    page.get_by_label("Lead time").press("ArrowRight")
    shows_cost_of(page, lead_time=1)
    choose_view(page, "Take it with you")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").press("Enter")
    assert Problem.from_toml(Path(download.value.path()).read_text()) == Problem(lead_time=1)
    page.get_by_role("button", name="Copy").press("Enter")
    expect(page.get_by_text("Copied")).to_be_visible()
    names = {}
    exec(page.evaluate("navigator.clipboard.readText()"), names)
    assert names["problem"] == Problem(lead_time=1)


def test_a_bad_or_huge_problem_gives_a_message_and_the_page_goes_on(open_tab):
    page = open_tab()
    page.get_by_label("Unit cost").press("End")
    page.get_by_label("Lead time").press("End")
    page.get_by_role("checkbox", name="Lost sales").check()
    expect(page.get_by_role("alert")).to_contain_text("Cannot show this")
    expect(page.locator("#cost")).to_have_text("No optimal cost")
    page.get_by_label("Lead time").press("Home")
    shows_cost_of(page, unit_cost=10, lost_sales=True)
    choose_view(page, "One decision")
    page.get_by_label("Period", exact=True).fill("7")
    expect(page.get_by_role("alert")).to_contain_text("period")


def test_text_from_a_problem_file_stays_text(open_tab, tmp_path):
    Problem(period_names=[HOSTILE, "<b>b</b>", "<a href='//x'>c</a>"]).save(tmp_path / "a.toml")
    with served("--config", tmp_path / "a.toml") as (address, _):
        page = open_tab(address)
        expect(page.get_by_role("cell", name=HOSTILE)).to_be_visible()
        expect(page.locator(".ytick").get_by_text("<b>b</b>")).to_be_visible()
        assert page.locator("#board img, #board a, #board b").count() == 0


def test_it_listens_on_loopback_only_and_answers_only_to_its_own_name(server, cli):
    address, process = server
    listening = [
        one for one in psutil.Process(process.pid).net_connections() if one.status == "LISTEN"
    ]
    assert {one.laddr.ip for one in listening} == {"127.0.0.1"}
    with pytest.raises(HTTPError, match="400"):
        urlopen(Request(address, headers={"Host": "elsewhere.invalid"}))
    assert "--port" in cli("explore", "--no-browser", "--port", urlsplit(address).port).err
