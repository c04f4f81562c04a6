"""The optimum of an awkward model is right, or it is refused."""

from dataclasses import dataclass

import numpy as np
import pytest
from own_dynamics import SHELF_OPTIMUM, SHOP, Shelf, WearingMachine, optimal_cost
from problems import FEW

from cyclic_inv_env import ConvergenceError, CyclicInventoryEnv, Problem
from cyclic_inv_env.baselines import evaluate, solve
from cyclic_inv_env.baselines.exact import iteration, newton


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


@dataclass(frozen=True)
class Fate(Shelf):
    """An order of `daring` or more has a chance to change the penalty for ever."""

    chance: float = 0
    later: float = 9
    daring: int = 0

    def state_ranges(self):
        return {"inventory": (0, 20), "is_changed": (0, 1)}

    def shocks(self, state, order):
        chance = self.chance if order >= self.daring else 0
        return {1: 1} if state[1] else {0: 1 - chance, 1: chance}

    def transition(self, state, order, demand, shock):
        (left,), costs = Shelf(self.later if state[1] else 9).transition(state, order, demand, 0)
        return (left, shock), costs


@pytest.mark.parametrize("chance", [1e-12, 1e-15, 1e-40])
@pytest.mark.parametrize(("later", "daring"), [(50, 0), (50, 1), (2, 0), (2, 19)])
def test_a_very_rare_trap_or_windfall_is_refused(chance, later, daring):
    problem = Problem(dynamics=Fate(9, chance, later, daring), **SHOP)
    with pytest.raises(ConvergenceError, match="very rare"):
        solve(problem)
    discounted = solve(problem.replace(discount=0.9)).cost
    assert discounted == pytest.approx(solve(Problem(dynamics=Shelf(), discount=0.9, **SHOP)).cost)


@pytest.mark.parametrize("chance", [1e-3, 1e-15])
def test_a_trap_that_the_optimum_has_no_need_to_risk_changes_nothing(chance):
    problem = Problem(dynamics=Fate(9, chance, later=50, daring=19), **SHOP)
    assert solve(problem).cost == pytest.approx(SHELF_OPTIMUM)


@pytest.mark.parametrize(("later", "daring"), [(50, 0), (2, 19)])
def test_a_change_that_is_only_uncommon_is_solved(later, daring):
    problem = Problem(dynamics=Fate(9, 1e-3, later, daring), **SHOP)
    assert solve(problem).cost == pytest.approx(solve(problem.replace(dynamics=Shelf(later))).cost)


class Wearing(Shelf):
    """Thirty bad days in a row end the business. No single step is rare."""

    def state_ranges(self):
        return {"inventory": (0, 4), "bad_days": (0, 30)}

    def largest_order(self, state):
        return 4 - state[0]

    def shocks(self, state, order):
        return {30: 1} if state[1] == 30 else {0: 0.7, state[1] + 1: 0.3}

    def transition(self, state, order, demand, shock):
        (left,), costs = super().transition(state, order, demand, 0)
        return (left, shock), costs | {"ruin": 100 * (state[1] == 30)}


def test_a_trap_at_the_end_of_many_likely_steps_is_refused():
    with pytest.raises(ConvergenceError, match="very rare"):
        solve(Problem(dynamics=Wearing(), fixed_costs=[1], demand=FEW))


@dataclass(frozen=True)
class Calendar(Shelf):
    """A shortage is dear in the first half of the year."""

    days: int = 365

    def state_ranges(self):
        return {"inventory": (0, 4), "day": (0, self.days - 1)}

    def largest_order(self, state):
        return 4 - state[0]

    def transition(self, state, order, demand, shock):
        shelf = Shelf(9 if state[1] < self.days // 2 else 2)
        (left,), costs = shelf.transition(state, order, demand, shock)
        return (left, (state[1] + 1) % self.days), costs


def cost_of_a_calendar(days, fixed_costs):
    """By backward induction over the day's number, which needs no clock in the state."""
    level, demand = np.arange(5)[:, None], np.arange(len(FEW["pmf"]))
    left, lost = np.maximum(level - demand, 0), np.maximum(demand - level, 0)
    length, values, totals = days * len(fixed_costs), np.zeros(5), []
    for day in reversed(range(2 * length)):
        g = (left + (9 if day % days < days // 2 else 2) * lost + values[left]) @ FEW["pmf"]
        ordering = fixed_costs[day % len(fixed_costs)] + np.minimum.accumulate(g[::-1])[::-1]
        values = np.minimum(g, ordering)
        totals.append(values[0])
    return (totals[-1] - totals[length - 1]) / length


@pytest.mark.parametrize("has_policy_iteration", [True, False])
@pytest.mark.parametrize(("days", "fixed_costs"), [(365, [2] + [4] * 6), (360, [3, 4]), (365, [3])])
def test_a_clock_in_the_state_needs_few_sweeps(
    days, fixed_costs, has_policy_iteration, monkeypatch
):
    monkeypatch.setattr(iteration, "_MOST_SWEEPS", 20_000)
    if not has_policy_iteration:
        monkeypatch.setattr(newton, "step_work", lambda grid: np.inf)
    problem = Problem(dynamics=Calendar(days=days), fixed_costs=fixed_costs, demand=FEW)
    best, right = solve(problem), cost_of_a_calendar(days, fixed_costs)
    assert best.cost == pytest.approx(right, abs=1e-8)
    assert evaluate(problem, best.policy).cost == pytest.approx(right, abs=1e-8)
