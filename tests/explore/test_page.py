"""The page's main jobs, in a browser."""

import re
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import psutil
import pytest
from browsing import choose_view, is_fit_to_show, served, settle, shows_cost_of
from places import STORED
from playwright.sync_api import expect

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.agents import load_run
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.explore import controls

pytestmark = pytest.mark.browser
HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.mark.parametrize("name", controls.PRESETS)
def test_every_preset_on_a_projector(open_tab, name):
    page, problem = open_tab(preset=name), controls.preset(name, Problem())
    cost = f"{solve(problem).cost:.4f}"
    expect(page.locator("#cost")).to_contain_text(cost)
    is_fit_to_show(page, 3)
    choose_view(page, "One decision")
    expect(page.locator("#entries input")).to_have_count(
        len(CyclicInventoryEnv(problem).reset()[0])
    )
    is_fit_to_show(page, 1)
    choose_view(page, "Value iteration")
    for _ in range(4):
        page.get_by_role("button", name="One more backup").click()
    wait = problem.express["lead_time"] if problem.express else problem.lead_time
    expect(page.locator("#headline")).to_contain_text(f"After {wait + 5} backups")
    is_fit_to_show(page, 2)
    choose_view(page, "Play")
    page.get_by_label("Your order").fill("0")
    page.get_by_role("button", name="Order", exact=True).dblclick()
    expect(page.locator("#headline")).to_contain_text(f"Day 2: {problem.period_name(1)}")
    is_fit_to_show(page, 1)
    expect(page.locator("table:has(th) tbody tr")).to_have_count(1)
    expect(page.get_by_text("How to play")).to_be_in_viewport()
    choose_view(page, "Take it with you")
    page.get_by_label("Cheap order cost K").press("ArrowRight")
    expect(page.locator("#presets option:checked")).to_contain_text("Edited")
    page.get_by_label("Cheap order cost K").press("ArrowLeft")
    expect(page.locator("#presets option:checked")).to_have_text(name)
    settle(page)
    expect(page.locator("#cost")).to_contain_text(cost)


def test_the_address_keeps_the_shop_and_reset_restores_the_preset(open_tab):
    page = open_tab(cycle_length=14, view="iteration")
    page.get_by_label("Lead time").press("ArrowRight")
    page.reload()
    shows_cost_of(page, cycle_length=14, lead_time=1)
    expect(page.get_by_role("radio", name="Value iteration")).to_be_checked()
    expect(page.locator(".ytick").get_by_text("period 13")).to_be_visible()
    is_fit_to_show(page, 2)
    page.get_by_role("button", name="Reset").click()
    shows_cost_of(page)
    expect(page.get_by_label("Cycle length")).to_have_value("3")


@pytest.mark.parametrize("shop", [{"preset": HOSTILE}, {"mean": "1e99"}, {"view": HOSTILE}])
def test_a_bad_address_gives_a_message_and_the_page_goes_on(open_tab, shop):
    page = open_tab(**shop)
    expect(page.get_by_role("alert")).to_contain_text("Cannot show this")
    choose_view(page, "Play")
    page.get_by_label("Preset").select_option("CyclicInventoryTiny-v0")
    expect(page.locator("#cost")).to_contain_text("2.1910")


def test_play_refuses_with_the_reason_and_a_new_shop_deals_new_demands(open_tab):
    page, demands = open_tab(case_pack=12, cv=1, view="game"), []
    page.get_by_label("Your order").fill("10")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("multiple of 12")
    expect(page.locator("#headline")).to_contain_text("period 0, inventory 0. An order costs 20")
    for _ in range(2):
        page.get_by_label("Shortage cost").press("ArrowRight")
        settle(page)
        for _ in range(6):
            page.get_by_label("Your order").fill("12")
            page.keyboard.press("Enter")
        cells = page.locator("table:has(th) td:nth-child(6)")
        expect(cells).to_have_count(6)
        demands.append(cells.all_text_contents())
    assert demands[0] != demands[1]


def test_value_iteration_says_when_it_has_not_settled(open_tab):
    page = open_tab(holding_cost=0.1, mean=5, view="iteration")
    page.get_by_label("Backups").press("End")
    expect(page.locator("#headline")).to_contain_text("have not settled")
    page.get_by_role("button", name="Ten more").click()
    expect(page.locator("#headline")).to_contain_text("After 50 backups")


def test_no_old_cost_stands_while_a_slow_shop_is_solved(open_tab):
    page = open_tab(lost_sales=1, mean=30, cv=0.5)
    for _ in range(4):
        page.get_by_label("Lead time").press("ArrowRight")
        page.wait_for_timeout(300)
    page.wait_for_timeout(2_500)
    shown = page.locator("#cost").inner_text()
    assert shown == "No optimal cost" or (shown == "" and page.locator("#busy").is_visible())
    expect(page.locator("#gaps")).to_contain_text("Not shown")
    assert "max_inventory" not in page.locator("main").inner_text()


def test_a_stopped_server_is_reported(browser):
    page = browser.new_page()
    with served() as (address, _):
        page.goto(address)
        shows_cost_of(page)
    page.get_by_label("Lead time").press("ArrowRight")
    expect(page.get_by_role("alert")).to_contain_text("server has stopped")
    expect(page.locator("#cost")).to_be_hidden()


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
    expect(headline).to_contain_text("are not optimal")
    page.get_by_label("Backups").press("End")
    expect(headline).to_have_text("After 40 backups, every order shown is optimal")
    choose_view(page, "Play")
    page.get_by_label("Your order").fill("45")
    page.keyboard.press("Enter")
    q = solve(Problem()).q_values([0, 0])
    expect(page.locator("tbody td").nth(4)).to_have_text(f"{q[45] - q.min():.2f}")
    choose_view(page, "A trained run")
    page.get_by_label("Run folder").fill(str(STORED / "run-v1-ppo"))
    page.keyboard.press("Enter")
    expect(headline).to_contain_text(f"PPO loses {load_run(STORED / 'run-v1-ppo').gap:.3%}")
    is_fit_to_show(page, 1)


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
    page.get_by_label("Lead time").press("ArrowRight")
    expect(page.get_by_text("Copied")).to_be_hidden()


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
