import time

import numpy as np
import pytest

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import to_mdp
from cyclic_inv_env.explore import controls, lessons, solvers, views

LIGHT = [name for name in controls.PRESETS if "Large" not in name]


@pytest.mark.parametrize("name", LIGHT)
def test_every_view_of_every_preset(name):
    problem = controls.preset(name, Problem(horizon=5, lead_time=2))
    order = "1 1" if problem.express else "1"
    assert len(views.overview(problem).cards) == 4
    table = lessons.backup(problem, 1, 0, None).cards[1]
    assert float(table.rows[table.marked][-1]) == 0
    assert lessons.value_iteration(problem, 2).headline.startswith("After 2")
    assert len(lessons.game(problem, {"seed": 0, "orders": [order, "x", order]}).cards[1].rows) == 2


@pytest.mark.parametrize("name", controls.PRESETS)
def test_any_control_on_any_preset_gives_a_problem_that_reads_back(name):
    problem = controls.preset(name, Problem())
    keywords, demand = problem.to_dict(), controls.demand_readings(problem)
    now = controls.readings(keywords, demand)
    moves = {name: 4 for name, one in controls.SLIDERS.items() if now.get(one.switch, True)}
    for control, value in (
        moves | {"cv": 0.9} | {one: not now[one] for one in controls.SWITCHES}
    ).items():
        changed = demand | {control: value} if control in demand else demand
        edited = Problem.from_dict(controls.edited(keywords, changed, control, value))
        assert (
            controls.readings(edited.to_dict(), controls.demand_readings(edited))[control] == value
        )


def test_value_iteration_shows_the_textbook_iterates():
    problem = controls.preset("CyclicInventoryTiny-v0", None)
    mdp, values = to_mdp(problem), np.zeros(10)
    for _ in range(3):
        values = np.min([moves @ values for moves in mdp.transitions] - mdp.rewards.T, axis=0)
    for period, shown in enumerate(lessons.value_iteration(problem, 3).cards[1].figure["data"]):
        assert shown["y"] == pytest.approx(values[5 * period + np.array(shown["x"], int)])


def stall(_):
    time.sleep(600)


def test_slow_work_is_given_up_and_the_next_request_is_served(monkeypatch):
    monkeypatch.setattr(solvers, "_KEPT_READY", 1)
    pool = solvers.Solvers()
    with monkeypatch.context() as patch, pytest.raises(ValueError, match="too large for the page"):
        patch.setattr(solvers, "_TIME_LIMIT", 0.2)
        pool.run("tab", stall, {})
    assert "26.2750" in pool.run("tab", views.with_cost, {}, views.nothing)[0]
