"""The optimum of an awkward model is right, or it is refused."""

import pytest
from own_dynamics import Shelf, WearingMachine, optimal_cost
from problems import FEW

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.baselines import evaluate, solve


class Reserved(Shelf):
    def position(self, state):
        return state[0] - 3


@pytest.mark.parametrize("criterion", [{}, {"horizon": 1}, {"horizon": 4}, {"discount": 0.9}])
@pytest.mark.parametrize("dynamics", [WearingMachine(), Reserved()])
def test_the_position_at_the_start_need_not_be_the_initial_inventory(dynamics, criterion):
    shop = {"fixed_costs": [1, 3], "demand": FEW, "unit_cost": 3, "initial_inventory": 1}
    problem = Problem(dynamics=dynamics, **shop, **criterion)
    best = solve(problem)
    start, _ = CyclicInventoryEnv(problem).reset()
    assert best.cost == pytest.approx(optimal_cost(problem), abs=1e-6)
    assert evaluate(problem, best.policy).gap == 0
    at_the_start = best.cost if criterion else 0  # under average cost, values are relative
    assert best.value(start) == pytest.approx(at_the_start, abs=1e-6)
    if isinstance(dynamics, Reserved):
        assert best.f()[1] == pytest.approx(at_the_start, abs=1e-6)
