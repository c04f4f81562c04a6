import numpy as np
import pytest

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.baselines.analysis.game import Game
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.wording import terms_in_words, typed_order

TEN_A_DAY = {"mean": 10, "cv": 0}
EXPRESS = Problem(demand={"poisson": 2}, lead_time=2, express={"fixed_cost": 9})


def states_after(problem, *orders):
    game = Game(problem, 0)
    for units in orders:
        game.order(units)
    return [*(turn.state for turn in game.turns[1:]), game.state_in_words()]


def test_with_backlog_the_shelf_is_told_apart_from_what_is_due():
    assert states_after(Problem(demand=TEN_A_DAY, lead_time=3), [45], [5], [0]) == [
        "period 1, 10 owed, 45 due in 2 periods",
        "period 2, 20 owed, 45 due next period, 5 due in 2 periods",
        "period 0, 15 on the shelf, 5 due next period",
    ]
    two_supplies = Problem(demand=TEN_A_DAY, lead_time=3, express={"lead_time": 1})
    assert states_after(two_supplies, [7, 25], [0, 0]) == [
        "period 1, 15 on the shelf, 7 due in 2 periods",
        "period 2, 5 on the shelf, 7 due next period",
    ]


@pytest.mark.parametrize("discount", [1, 0.8])
def test_with_sure_demand_the_score_is_the_solvers_cost(discount):
    problem = Problem(
        demand=TEN_A_DAY, horizon=3, discount=discount, unit_cost=2, initial_inventory=5
    )
    game = Game(problem, 0)
    costs = [game.order([units]).cost for units in (40, 0, 0)]
    assert costs == [20 + 80 + 35, 25, 15]
    assert game.settlement() == ("15 left or on order, refunded at 2 each", -30)
    total, optimum = np.polyval([-30, *costs[::-1]], discount), solve(problem).cost
    assert game.scores[-1] == pytest.approx((total, optimum, total - optimum))


@pytest.mark.parametrize(
    ("typed", "units"),
    [
        ("1,000", [1000]),
        ("1,000 2", [1000, 2]),
        ("4,2", [4, 2]),
        ("4, 200", [4, 200]),
        (" 4 + 2 ", [4, 2]),
        ("4", [4]),
    ],
)
def test_a_typed_order(typed, units):
    assert typed_order(shop_of(EXPRESS), typed) == units


@pytest.mark.parametrize("typed", ["1 000", "1.000", "1_0", "4 2 1", "4,", ""])
def test_what_is_no_order(typed):
    with pytest.raises(ValueError, match="two whole numbers"):
        typed_order(shop_of(EXPRESS), typed)


def test_the_terms_name_a_default_limit_too():
    model = shop_of(EXPRESS)
    assert f"An order is at most {model.bounds.max_order}." in terms_in_words(model)["Limits"]
