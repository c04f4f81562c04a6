import time
from urllib.parse import urlencode

import numpy as np
import pytest
from places import STORED

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.baselines import solve, to_mdp
from cyclic_inv_env.explore import controls, solvers, views
from cyclic_inv_env.explore.editing import shop_at
from cyclic_inv_env.explore.game import game
from cyclic_inv_env.explore.messages import in_the_pages_words
from cyclic_inv_env.explore.one_decision import backup
from cyclic_inv_env.explore.trained_run import trained_run
from cyclic_inv_env.explore.value_iteration import value_iteration
from cyclic_inv_env.model import wording
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import read_observations

LIGHT = [name for name in controls.PRESETS if "Large" not in name]
TINY = controls.preset("CyclicInventoryTiny-v0", None)


def shop(name="As started", starting=None, **edits):
    return shop_at(urlencode({"preset": name, **edits}), starting or Problem())


def played(problem, *orders):
    return game(problem, {"seed": 0, "orders": orders})


@pytest.mark.parametrize("name", LIGHT)
def test_every_view_of_every_preset(name):
    problem = controls.preset(name, Problem(horizon=5, lead_time=2))
    order = "0 1" if problem.express else "1"
    *charts, rules = views.overview(problem).cards
    assert len(charts) == 3
    assert ("only for some states" in rules.caption) != model_of(problem).has_scalar_state
    table = backup(problem, None).cards[1]
    assert float(table.rows[table.marked][-1]) == 0
    assert value_iteration(problem, 2).headline.startswith("After 2")
    assert len(played(problem, order, "x", order).cards[1].rows) == 2


@pytest.mark.parametrize("name", controls.PRESETS)
def test_a_slider_changes_only_its_own_reading_and_moving_it_back_restores_the_shop(name):
    start = shop(name)
    for key, slider in controls.SLIDERS.items():
        if (before := start.settings[key]) is None:
            continue
        nearest = slider.low + slider.step * int((before - slider.low) / slider.step + 0.5 + 1e-9)
        assert shop(name, **{key: nearest}).problem == start.problem
        value = round(nearest + 2 * slider.step, 6)
        moved = shop(name, **{key: value})
        assert (moved.error, moved.is_edited) == (None, True)
        expected, found = start.settings | {key: value}, controls.readings(moved.problem)
        if key == "cycle_length":  # the new periods count in the averages
            expected |= {one: found[one] for one in ("mean", "cv")}
        assert found == pytest.approx(expected, abs=0.011), key
        lost = start.problem.to_dict().keys() - moved.problem.to_dict().keys()
        assert not lost, key


@pytest.mark.parametrize("name", controls.PRESETS)
def test_every_switch_works_on_every_preset(name):
    start = shop(name)
    for key in controls.SWITCHES:
        moved = shop(name, **{key: int(not start.settings[key])})
        assert (moved.error, moved.settings[key]) == (None, not start.settings[key])


def test_what_no_slider_shows_is_kept():
    regimes = shop("CyclicInventoryRegimes-v0", intra_order_cost=51).problem.to_dict()["regimes"]
    assert regimes["fixed_costs"] == [[20, 51, 51], [30, 80, 80]]
    pipeline = shop(
        "CyclicInventoryPipeline-v0", regular_order_cost=12, intra_order_cost=20, mean=8
    )
    assert pipeline.problem.fixed_costs == (12, 12, 20, 20)
    assert controls.moments(pipeline.problem)[0] == pytest.approx([4, 4, 12, 12])


@pytest.mark.parametrize(
    "name", ["As started", "CyclicInventoryFresh-v0", "CyclicInventoryExpress-v0"]
)
def test_each_value_in_an_address_is_used_or_named_and_the_kept_address_is_the_same_shop(name):
    rng, keys = np.random.default_rng(0), [*controls.SLIDERS, *controls.SWITCHES]
    for _ in range(60):
        edits = {
            str(key): int(rng.integers(2) if key in controls.SWITCHES else rng.integers(1, 5))
            for key in rng.choice(keys, 4, replace=False)
        }
        if (found := shop(name, **edits)).error:
            continue
        readings = controls.readings(found.problem)
        for key, value in edits.items():
            is_named = any(one.startswith(f"{key}=") for one in found.unused)
            assert is_named != (readings[key] == pytest.approx(value, abs=0.011)), edits
        assert shop_at(found.address, Problem()).problem == found.problem


@pytest.mark.parametrize(
    "address",
    [
        "preset=x",
        "mean=abc",
        "mean=nan",
        "mean=1e9",
        "lead_time=1.5",
        "express=2",
        "dynamics=os",
        "mean=5&mean=6",
    ],
)
def test_a_bad_address_is_an_error_that_names_it(address):
    assert address.partition("=")[0] in shop_at(address, Problem()).error


@pytest.mark.parametrize(
    ("keywords", "edits", "advice"),
    [
        ({}, {"max_order": 1}, "raise it, or turn on “Lost sales”"),
        ({"initial_inventory": 9}, {"max_inventory": 5}, "raise the limit"),
        ({"initial_inventory": 9}, {"shelf_life": 1}, "raise “Periods until expiry”"),
        (
            {"holding_cost": 0, "max_inventory": 60},
            {"stock_limit": 0},
            "turn on “Limit the stock” or raise “Holding cost”",
        ),
    ],
)
def test_advice_names_only_controls_that_exist(keywords, edits, advice):
    message = in_the_pages_words(shop(starting=Problem(**keywords), **edits).error)
    assert message.partition("; ")[2] == advice
    assert "_" not in message


@pytest.mark.parametrize(
    "problem",
    [
        TINY,
        Problem(demand={"poisson": 2}, case_pack=3, min_order=5, order_periods=[0, 2]),
        Problem(demand={"poisson": 1}, lead_time=1, express={"fixed_cost": 9}, max_inventory=9),
        Problem(demand={"poisson": 1}, lost_sales=True, shelf_life=2, max_order=4),
    ],
)
def test_an_order_is_refused_exactly_when_the_environment_would_change_it(problem):
    model, rng = model_of(problem), np.random.default_rng(0)
    env = CyclicInventoryEnv(problem)
    seen, _ = env.reset(seed=0)
    for step in range(400):
        units = rng.integers(0, min(model.bounds.max_order, 9) + 1, model.supply.count)
        units *= step > 250  # the backlog first sinks to the floor
        reason = wording.refusal(model, read_observations(model, seen), units.tolist())
        seen, *_, info = env.step(units if problem.express else units[0])
        assert (reason is not None) == info["order_changed"]


@pytest.mark.parametrize(
    ("problem", "orders", "words"),
    [
        (TINY, ["4", "4"], "room for only"),
        (Problem(case_pack=12), ["24", "10"], "multiple of 12"),
        (Problem(min_order=20), ["24", "10"], "smallest order is 20"),
        (Problem(order_periods=[0]), ["24", "10"], "No regular order"),
    ],
)
def test_a_refused_order_spends_no_period(problem, orders, words):
    view = played(problem, *orders)
    assert [row[2] for row in view.cards[1].rows] == orders[:1]
    assert words in view.message


def test_a_forced_order_is_announced():
    assert "order at least" in played(Problem(), *["0"] * 60).headline


def test_states_are_in_a_persons_words():
    fresh = model_of(controls.preset("CyclicInventoryFreshLarge-v0", None))
    assert wording.state_in_words(fresh, [5, 1, 2, 0, 12, 3]) == (
        "period 1, inventory 5 (2 expiring this period), 12 due next period, 3 due in 2 periods"
    )


@pytest.mark.parametrize(
    ("typed", "words"),
    [({"inventory": "20"}, "one age"), ({"inventory": "2", "expires_in_1": "3"}, "add up to")],
)
def test_a_state_is_refused_for_its_true_reason(typed, words):
    problem = controls.preset("CyclicInventoryFresh-v0", None).replace(max_order=12)
    assert words in backup(problem, typed).message


@pytest.mark.parametrize(
    ("changed", "value", "expected"),
    [
        ("inventory", 2, [2, 0, 0, 0, 0, 5]),
        ("inventory", 7, [7, 0, 1, 5, 0, 5]),
        ("expires_in_1", 3, [8, 0, 3, 5, 0, 5]),
        ("period", 2, [6, 2, 1, 5, 0, 6]),
        ("periods_left", 4, [6, 1, 1, 5, 0, 4]),
    ],
)
def test_the_entries_that_are_tied_to_a_changed_one_follow_it(changed, value, expected):
    problem = controls.preset("CyclicInventoryFresh-v0", None).replace(
        horizon=8, lead_time=2, max_order=6
    )
    typed = dict(zip(model_of(problem).ranges, [6, 0, 1, 5, 0, 5], strict=True))
    view = backup(problem, typed | {changed: value}, changed)
    assert (view.message, [field.value for field in view.fields]) == ("", expected)


def test_the_g_chart_names_the_costs_that_the_shop_has():
    chart = views.overview(Problem(intra_order_cost=10)).cards[1]
    assert [one["name"] for one in chart.figure["data"]] == ["G", "K = 20", "L = 10"]


def test_value_iteration_shows_the_textbook_iterates():
    mdp, values = to_mdp(TINY), np.zeros(10)
    for _ in range(3):
        values = np.min([moves @ values for moves in mdp.transitions] - mdp.rewards.T, axis=0)
    for period, shown in enumerate(value_iteration(TINY, 3).cards[1].figure["data"]):
        assert shown["y"] == pytest.approx(values[5 * period + np.array(shown["x"], int)])


def test_value_iteration_counts_no_tie_as_a_mistake():
    problem = shop(
        cycle_length=2, regular_order_cost=5, mean=5, cv=0, lost_sales=1, case_pack=4
    ).problem
    best, differing = solve(problem), 0
    for period, seen in views.observation_lines(problem).items():
        short = solve(problem.replace(horizon=40, initial_period=period))
        differing += (short.policy(np.insert(seen, 2, 40, axis=1)) != best.policy(seen)).sum()
    assert differing == 1
    assert "every order shown is optimal" in value_iteration(problem, 40).headline


@pytest.mark.parametrize(
    ("edits", "lag"),
    [({"cycle_length": 1, "mean": 5}, 3), ({"cycle_length": 2, "mean": 2, "case_pack": 4}, 4)],
)
def test_the_orders_of_cycling_values_do_come_back(edits, lag):
    problem = shop(cv=0, **edits).problem
    now, soon, later = (value_iteration(problem, count) for count in (40, 42, 400))
    assert f"come back every {lag} backups" in now.headline
    assert now.cards[0].figure == later.cards[0].figure != soon.cards[0].figure


def test_with_a_horizon_the_backups_end_at_its_own_optimum():
    problem = Problem(horizon=4)
    view = value_iteration(problem, 40)
    first = view.cards[1].figure["data"][0]
    assert view.headline.startswith("After 4 backups, every period")
    assert first["y"][first["x"].index(0)] == pytest.approx(solve(problem).cost)
    assert "the last 2 periods of 4" in value_iteration(problem, 2).headline


def test_a_run_is_shown_under_the_cost_of_its_own_problem(tmp_path):
    from cyclic_inv_env.agents import load_run, train

    cost, _ = trained_run(Problem(holding_cost=3), str(STORED / "run-v1-ppo"))
    assert f"{load_run(STORED / 'run-v1-ppo').optimal_cost:.4f}" in cost
    assert "on average" in trained_run(Problem(), str(STORED / "run-v3-family"))[1].headline
    (curve,) = trained_run(Problem(), str(STORED / "run-v7-family"))[1].cards[0].figure["data"]
    assert curve["y"] == pytest.approx(
        [100 * load_run(STORED / "run-v7-family").curve[0].gap], 1e-3
    )
    demand = [{"pmf": [0.8, 0.2]}, {"pmf": [0.2, 0.8]}]
    regimes = {"hidden": True, "transition": [[0.9, 0.1], [0.1, 0.9]], "demand": demand}
    train(TINY.replace(regimes=regimes), "ppo-stacked", steps=1, out=tmp_path)
    assert "loses about" in trained_run(Problem(), str(tmp_path))[1].headline


@pytest.mark.parametrize("name", ["run-v6-truck", "run-v1-dcl"])
def test_a_run_of_any_kind_shows_its_gap(name):
    from cyclic_inv_env.agents import load_run

    _, view = trained_run(Problem(), str(STORED / name))
    assert f"loses {load_run(STORED / name).gap:.3%}" in view.headline


def test_a_hidden_regime_keeps_its_cost_and_is_refused_in_the_pages_words():
    problem = controls.preset("CyclicInventoryHidden-v0", None)
    cost, view = views.with_cost(problem, backup, None)
    assert "23.42" in cost and view.message.endswith("choose another preset")
    assert views.with_cost(problem, views.nothing)[1].message == ""


def stall(_):
    time.sleep(600)


def test_slow_work_is_given_up_and_the_next_request_is_served(monkeypatch):
    monkeypatch.setattr(solvers, "_KEPT_READY", 1)
    pool = solvers.Solvers()
    with monkeypatch.context() as patch, pytest.raises(ValueError, match="too large for the page"):
        patch.setattr(solvers, "_TIME_LIMIT", 0.2)
        pool.run("tab", stall, {})
    assert "26.2750" in pool.run("tab", views.with_cost, {}, views.nothing)[0]
