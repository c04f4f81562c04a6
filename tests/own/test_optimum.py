"""The optimum of an awkward model is right, or it is refused."""

from dataclasses import dataclass

import pytest
from own_dynamics import SHOP, Shelf, WearingMachine, optimal_cost
from problems import FEW

from cyclic_inv_env import ConvergenceError, CyclicInventoryEnv, Problem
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


@dataclass(frozen=True)
class Forbidden(Shelf):
    huge: float = 0

    def transition(self, state, order, demand, shock):
        following, costs = super().transition(state, order, demand, shock)
        return following, costs | {"forbidden": self.huge * (state[0] > 18)}


@pytest.mark.parametrize("criterion", [{}, {"horizon": 9}, {"discount": 0.99}])
def test_an_avoidable_penalty_changes_no_gap_or_is_refused(criterion):
    def gap_with(huge):
        problem = Problem(dynamics=Forbidden(huge=huge), **SHOP, **criterion)
        return evaluate(problem, lambda state: 10 - state[0] if state[0] <= 3 else 0).gap

    assert gap_with(1e8) == pytest.approx(gap_with(0), rel=1e-4)
    for huge in (1e12, 1e15, 1e30):
        with pytest.raises(ConvergenceError, match="lost in rounding"):
            gap_with(huge)


@pytest.mark.parametrize("criterion", [{}, {"horizon": 900}, {"discount": 0.9999}])
@pytest.mark.parametrize("stock", [{"dynamics": Forbidden(huge=1e5)}, {"shortage_cost": 1e4}])
def test_an_optimum_that_is_truly_zero_is_not_refused(stock, criterion):
    assert solve(Problem(fixed_costs=[0], demand={"pmf": [0, 1]}, **stock, **criterion)).cost == 0
