"""On a projector, the page shows what matters, and says what it changed or did not use."""

import signal

import pytest
from browsing import choose_view, history, play, served, settle, shows_cost_of
from playwright.sync_api import expect

from cyclic_inv_env import CyclicInventoryEnv
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.baselines.analysis.policy_table import rules
from cyclic_inv_env.explore import controls

pytestmark = pytest.mark.browser
EXPRESS, FRESH = "CyclicInventoryExpress-v0", "CyclicInventoryFresh-v0"


def switch(page, name):
    page.get_by_role("checkbox", name=name).click()


def score(page):
    settle(page)
    totals = page.locator("#score strong").all_text_contents()
    return [float(total.replace(",", "")) for total in totals]


def test_the_score_and_the_latest_orders_stay_in_view(open_tab):
    page = open_tab(view="game")
    play(page, *["45", "0", "0"] * 8)
    assert [row["day"] for row in history(page)] == [str(day) for day in range(24, 0, -1)]
    rows = page.locator("table:has(th) tbody tr")
    rows.last.scroll_into_view_if_needed()
    play(page, "45")
    expect(rows).to_have_count(25)
    for part in (page.locator("#score"), rows.first, rows.nth(9)):
        expect(part).to_be_in_viewport(ratio=0.99)
    expect(page.locator("#score strong").first).to_have_css("font-size", "32px")
    assert score(page)[0] == sum(float(row["cost"]) for row in history(page))


def test_the_controls_scroll_alone_and_the_cost_and_an_error_stay_in_view(open_tab):
    page = open_tab(max_order=20)
    page.get_by_text("The optimal rules").scroll_into_view_if_needed()
    expect(page.locator("#cost")).to_be_in_viewport()
    scrolled = page.evaluate("scrollY")
    page.get_by_label("Largest order").scroll_into_view_if_needed()
    assert page.evaluate("scrollY") == scrolled > 0
    page.get_by_label("Largest order").press("Home")
    expect(page.get_by_role("alert")).to_contain_text("cannot keep up")
    for part in (
        page.get_by_role("alert"),
        page.locator("#cost"),
        page.get_by_label("Largest order"),
    ):
        expect(part).to_be_in_viewport(ratio=0.99)
    assert "horizon" not in page.get_by_role("alert").inner_text()


def test_every_rule_can_be_opened(open_tab):
    page, wanted = open_tab(preset=FRESH), rules(controls.preset(FRESH, None))
    name, words = max(wanted.items(), key=lambda item: len(item[1]))
    row = page.get_by_role("row", name=name)
    expect(row.get_by_text(words[-1])).to_be_hidden()
    row.get_by_text(f"and {len(words) - 4} more").click()
    expect(row.get_by_text(words[-1])).to_be_visible()


def test_the_gaps_of_the_last_shop_go_at_once(open_tab):
    page = open_tab()
    expect(page.locator("#gaps")).to_contain_text("19.68%")
    page.get_by_label("Preset").select_option("CyclicInventoryFreshLarge-v0")
    expect(page.get_by_text("Tuning the rules")).to_be_visible()
    assert "19.68%" not in page.locator("#board").text_content()
    expect(page.get_by_text("Tuning the rules")).to_be_hidden()
    expect(page.locator("#gaps")).to_contain_text("What simple rules lose")


def test_with_a_lead_time_each_cost_follows_from_the_shelf(open_tab):
    page = open_tab(lead_time=2, cv=0, view="game")
    play(page, "60", "0", "0")
    shown = [[row[name] for name in ("before ordering", "left", "cost")] for row in history(page)]
    assert shown[::-1] == [
        ["period 0, 0 on the shelf", "15\xa0owed", "620.00"],
        ["period 1, 15 owed, 60 due next period", "30\xa0owed", "1200.00"],
        ["period 2, 30 on the shelf", "15", "15.00"],
    ]


def test_value_iteration_opens_where_an_order_can_arrive(open_tab):
    page = open_tab(lead_time=2, view="iteration")
    expect(page.locator("#headline")).to_contain_text("After 3 backups")
    expect(page.locator("#cards section").first.locator(".bars .point")).to_have_count(3)
    page.get_by_role("button", name="One back").click()
    expect(page.locator("#cards")).to_contain_text("no order would arrive in time")
    expect(page.locator("#cards")).to_contain_text("without the holding and shortage costs")


def test_a_horizon_and_a_discount_add_up_and_the_count_ends_with_the_horizon(open_tab):
    flags = ["--horizon", 3, "--discount", 0.5, "--unit-cost", 2, "--demand", "mean=10,cv=0"]
    with served(*flags) as (address, _):
        page = open_tab(address, view="game")
        play(page, "40", "0", "0")
        rows = history(page)[::-1]
        assert [float(row["cost"]) for row in rows] == [130, 20, 10, -20]
        assert [float(row["counts as"]) for row in rows] == [130, 10, 2.5, -2.5]
        assert "refunded" in rows[-1]["before ordering"]
        assert score(page)[0] == 140
        expect(page.locator("#cost")).to_contain_text(f"{score(page)[1]:.2f}")

        choose_view(page, "Value iteration")
        page.get_by_role("button", name="Ten more").click()
        expect(page.locator("#headline")).to_contain_text("After 3 backups")
        page.get_by_role("button", name="One back").click()
        expect(page.locator("#headline")).to_contain_text("After 2 backups")


def test_the_rules_have_the_largest_order_and_the_controls_the_express_prices(open_tab):
    page = open_tab(preset=EXPRESS, view="game")
    most = CyclicInventoryEnv(controls.preset(EXPRESS, None)).action_space.nvec[0] - 1
    expect(page.locator("#cards")).to_contain_text(f"An order is at most {most}.")
    expect(page.locator("aside")).to_contain_text("1 a unit, plus 6 for each unit beyond 2")
    play(page, "1,000")
    expect(page.get_by_role("alert")).to_contain_text("“1,000” was not ordered")
    expect(page.locator("#headline")).to_contain_text("Day 1")


def test_value_iteration_tells_a_cycle_and_starts_afresh_with_a_preset(open_tab):
    page = open_tab(cycle_length=1, cv=0, mean=5, view="iteration")
    page.get_by_label("Backups").press("End")
    expect(page.locator("#headline")).to_contain_text("come back every 3 backups")
    page.get_by_label("Preset").select_option("CyclicInventoryTiny-v0")
    expect(page.locator("#headline")).to_contain_text("After 1 backup,")
    expect(page.get_by_label("Backups")).to_have_value("1")


def test_a_run_opens_first_whatever_the_sliders_say_with_the_interval_of_train(open_tab, cli):
    demand = [{"pmf": [0.8, 0.2]}, {"pmf": [0.2, 0.8]}]
    regimes = {"hidden": True, "transition": [[0.9, 0.1], [0.1, 0.9]], "demand": demand}
    controls.preset("CyclicInventoryTiny-v0", None).replace(regimes=regimes).save("a.toml")
    flags = ["--algo", "ppo-stacked", "--steps", 1, "--no-heuristics"]
    printed = cli("train", "--config", "a.toml", "--out", "run", *flags).out
    cost, _, reach = printed.partition("PPO-STACKED")[2].split()[:3]
    with served("--run", "run") as (address, _):
        page = open_tab(address, max_order=1)
        expect(page.get_by_role("radio", name="A trained run")).to_be_checked()
        expect(page.locator("#cards")).to_contain_text(
            f"{cost} ± {reach} (simulated, 95% interval)"
        )
        choose_view(page, "The optimum")
        expect(page.get_by_role("alert")).to_contain_text("cannot keep up")
        page.reload()
        expect(page.get_by_role("radio", name="The optimum")).to_be_checked()


def test_a_switch_says_what_else_it_changed_and_nothing_comes_back_by_itself(open_tab):
    page, express = open_tab(preset=EXPRESS), controls.preset(EXPRESS, None)
    notice = page.locator("#notice")
    switch(page, "Shelf life")
    expect(notice).to_contain_text("also turned on “Lost sales” and turned off “Express orders”")
    expect(notice).to_be_in_viewport()
    switch(page, "Lost sales")
    expect(notice).to_have_text("Turning off “Lost sales” also turned off “Shelf life”.")
    switch(page, "Lost sales")
    expect(notice).to_be_hidden()
    expect(page.get_by_role("checkbox", name="Shelf life")).not_to_be_checked()
    switch(page, "Express orders")
    cost = solve(express.replace(lost_sales=True)).cost
    expect(page.locator("#cost")).to_contain_text(f"{cost:.4f}")

    page = open_tab()
    switch(page, "Express orders")
    expect(page.locator("#notice")).to_contain_text("also set “Lead time” to 1")


def test_a_value_in_the_address_is_used_or_refused(open_tab):
    shows_cost_of(open_tab(shelf_life=2), lost_sales=True, shelf_life=2, waste_cost=5)
    shows_cost_of(open_tab(max_inventory=30), max_inventory=30)
    page = open_tab(shelf_life=2, perishes=0)
    expect(page.locator("#notice")).to_contain_text("shelf_life=2, since “Shelf life” is off")


def test_advice_names_the_control_that_is_the_cause(open_tab):
    alert = open_tab(shelf_life=6, mean=30).get_by_role("alert")
    expect(alert).to_contain_text("lower “Periods until expiry” or “Mean demand”, or turn on")
    assert "Lead time" not in alert.inner_text()


def test_the_ages_follow_a_changed_stock(open_tab):
    page = open_tab(preset=FRESH, view="backup")
    expect(page.get_by_label("Good for 2 periods")).to_have_value("6")
    page.get_by_label("Stock", exact=True).fill("2")
    expect(page.locator("#headline")).to_contain_text("inventory 2: order")
    expect(page.get_by_label("Good for 2 periods")).to_have_value("0")


def test_an_impossible_shop_cannot_be_taken_along(open_tab):
    page = open_tab(max_order=1, view="export")
    expect(page.get_by_role("alert")).to_contain_text("cannot keep up")
    for name in ("Copy", "Download"):
        expect(page.get_by_role("button", name=name)).to_be_disabled()
    page.get_by_label("Largest order").press("End")
    expect(page.get_by_role("button", name="Copy")).to_be_enabled()


def test_orders_typed_while_the_server_is_away_are_not_played(open_tab):
    page = open_tab(view="game")
    play(page, "45")
    assert len(history(page)) == 1
    page.context.set_offline(True)
    play(page, "7", "8")
    expect(page.get_by_role("alert")).to_contain_text("no order is played")
    settle(page)
    page.context.set_offline(False)
    play(page, "0")
    expect(page.locator("#headline")).to_contain_text("Day 3")
    assert [row["order"] for row in history(page)] == ["0", "45"]


def test_orders_do_not_pile_up_behind_a_server_that_hangs(open_tab):
    with served() as (address, process):
        page = open_tab(address, view="game")
        settle(page)
        process.send_signal(signal.SIGSTOP)
        try:
            play(page, "45")
            page.wait_for_timeout(3_200)
            play(page, "7")
            expect(page.locator("#notice")).to_contain_text("this one was not sent")
        finally:
            process.send_signal(signal.SIGCONT)
        assert [row["order"] for row in history(page)] == ["45"]
