"""Every fast path against the plain engine, which only sums a kind's transition."""

from contextlib import contextmanager

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from partial_backlog import PartialBacklog
from problems import extended_problems, valid

from cyclic_inv_env import Problem, compiling
from cyclic_inv_env.baselines import SSPolicy, best_ss, evaluate, simulate, solve, to_mdp
from cyclic_inv_env.baselines.exact import iteration
from cyclic_inv_env.baselines.exact.engines import vector_grid
from cyclic_inv_env.baselines.exact.expectations import keys_of
from cyclic_inv_env.baselines.scoring import moves, occupancy
from cyclic_inv_env.baselines.scoring.spread import SpreadOverSales
from cyclic_inv_env.model import counting, resolved, supply
from cyclic_inv_env.model.demand import distribution
from cyclic_inv_env.model.kinds.backlog import Backlog
from cyclic_inv_env.model.kinds.interface import Layout
from cyclic_inv_env.model.resolved import model_of

ID = "CyclicInventory-v0"


@contextmanager
def with_kind(kind):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(resolved, "kind_for", kind)
        yield


def without_fast_path(problem):
    """The same problem for the plain engine. With backlog it then shows every order."""

    class Plain(type(model_of(problem))):
        def set_up(self):
            super().set_up()
            if self.layout.delay:
                express_place = problem.express and problem.express["lead_time"]
                self.layout = Layout(problem.lead_time, 1, problem.lead_time, express_place)

        def fast_path(self):
            return None

    with with_kind(Plain):
        return problem.replace()


BRANCHES = {
    "as for small problems": [],
    "transforms, shared steps and threads": [
        (moves, "_DENSE_ENTRIES", 0),
        (moves, "_SPARSE_DEMAND_VALUES", 0),
        (moves, "_LISTED_STEPS", 0),
        (distribution, "_DIRECT_CONVOLUTION_WORK", 0),
        (distribution, "_DIRECT_CONVOLUTION_WIDTH", 0),
        (compiling, "_LEAST_SHARED_WORK", 0),
    ],
    "sparse matrices, iteration and searches": [
        (moves, "_DENSE_ENTRIES", 0),
        (occupancy, "_QUICK_DIRECT_STATES", 0),
        (counting, "_MOST_DIRECT_KEYS", 0),
        (vector_grid, "_merges", lambda model: False),
    ],
    "policy iteration": [(iteration._Acceleration, "_is_worth_newton", lambda *_: True)],
}


def figures(problem, s, S):
    best = solve(problem)
    found = [best.cost, evaluate(problem, best.policy).cost]
    rule = evaluate(problem, SSPolicy(problem, s, S))
    return [*found, *rule.components.values(), rule.fill_rate, *rule.order_probability]


@pytest.mark.filterwarnings("ignore::cyclic_inv_env.BoundsWarning")
@pytest.mark.parametrize("branches", BRANCHES)
@settings(max_examples=40)
@given(valid(extended_problems()), st.integers(0, 2))
def test_a_fast_path_agrees_with_the_plain_engine(branches, problem, s):
    if not (problem.lost_sales or problem.horizon):
        problem = problem.replace(max_order=None)  # keeps the floor shallow
    assume(model_of(problem).bounds.max_order < 45 or not problem.express)
    plain = without_fast_path(problem)
    assert model_of(problem).has_fast_path and not model_of(plain).has_fast_path
    right = figures(plain, s, 3)
    with pytest.MonkeyPatch.context() as patch:
        for change in BRANCHES[branches]:
            patch.setattr(*change)
        assert figures(problem.replace(), s, 3) == pytest.approx(right, rel=1e-6, abs=1e-6)


@pytest.mark.slow
@settings(max_examples=25)
@given(valid(extended_problems()))
def test_both_engines_export_the_same_mdp_and_q_values(problem):
    model = model_of(problem)
    assume(not model.delay and model.bounds.max_order < 25)
    problem = problem.replace(discount=0.8)
    plain = without_fast_path(problem)
    ours, theirs = to_mdp(problem), to_mdp(plain)
    assert ours.rewards == pytest.approx(theirs.rewards)
    assert (
        max(abs(a - b).max() for a, b in zip(ours.transitions, theirs.transitions, strict=True))
        < 1e-12
    )
    states = evaluate(problem, solve(problem).policy).observations
    assert solve(problem).q_values(states) == pytest.approx(solve(plain).q_values(states), abs=1e-6)


@pytest.mark.parametrize(
    "keywords",
    [
        {"demand": {"mean": 30, "cv": 0.3}, "shortage_cost": 0.6},
        {"demand": {"poisson": 4}, "shortage_cost": 2, "horizon": 8, "unit_cost": 1},
    ],
)
def test_a_new_kind_needs_only_its_transition(keywords):
    with with_kind(PartialBacklog):
        problem = Problem(**keywords)
    best = solve(problem)
    assert best.cost < 0.99 * solve(Problem(**keywords)).cost
    assert evaluate(problem, best.policy).cost == pytest.approx(best.cost, abs=best.error_bound)
    for policy in (best.policy, best_ss(problem), SSPolicy(problem, -2, 30)):
        exact, played = evaluate(problem, policy), simulate(problem, policy, confidence=0.9999)
        assert played.low < exact.cost < played.high
        assert played.gap_low - 1e-9 <= exact.gap <= played.gap_high + 1e-9
    check_env(gym.make(ID, problem=problem).unwrapped, skip_render_check=True)


def test_a_kind_that_draws_shocks_gets_no_exact_number():
    class Unreliable(PartialBacklog):
        has_shocks = True

        @staticmethod
        def one_period(state, order, demand, draw, parameters, next_state):
            delivered = (order[0] if draw < 0.5 else 0, 0)
            return PartialBacklog.one_period(state, delivered, demand, draw, parameters, next_state)

    with with_kind(Unreliable):
        problem = Problem(demand={"poisson": 4})
    for exact in (solve, to_mdp, lambda one: evaluate(one, lambda _: 4)):
        with pytest.raises(ValueError, match="Unreliable draws shocks"):
            exact(problem)


def test_a_subclass_with_another_transition_inherits_no_fast_path():
    class Changed(Backlog):
        def set_up(self):
            super().set_up()
            self.stepping = PartialBacklog(self.problem).stepping

    costs = []
    for kind in (Changed, PartialBacklog):
        with with_kind(kind):
            problem = Problem(shortage_cost=2, demand={"poisson": 4}, discount=0.9)
        mdp, values = to_mdp(problem), 0
        for _ in range(250):
            values = np.zeros(len(mdp.states)) + values
            ahead = np.column_stack([matrix @ values for matrix in mdp.transitions])
            values = (0.9 * ahead - mdp.rewards).min(axis=1)
        costs += [solve(problem).cost, values[mdp.initial_state]]
    assert costs == pytest.approx([costs[0]] * 4)


def test_a_fast_engine_runs_only_where_an_order_costs_what_it_assumes(monkeypatch):
    def by_the_truck(terms, order, fixed_cost):
        return fixed_cost * (order[0] > 0) + 4 * -(-order[0] // 5), terms.unit_cost * order[0]

    monkeypatch.setattr(supply, "order_costs", by_the_truck)
    shop = {"lost_sales": True, "max_inventory": 40, "shortage_cost": 9, "demand": {"poisson": 4}}
    assert solve(Problem(fixed_costs=[2, 8, 8], **shop)).cost == pytest.approx(10.871807, abs=1e-6)


@pytest.mark.parametrize(
    "terms",
    [
        {"lead_time": 1},
        {"lead_time": 3, "case_pack": 4},
        {"lead_time": 3, "express": {"lead_time": 1, "unit_cost": 2}},
    ],
)
@pytest.mark.parametrize("pmf", [[0.3, 0.5, 0.2], [0, 0, 0.4, 0, 0, 0.1, 0.5], [0, 0, 0, 1]])
def test_spreading_over_sales_equals_the_listed_steps(terms, pmf):
    model = model_of(Problem(demand={"pmf": pmf}, lost_sales=True, max_inventory=24, **terms))
    keys, rng, (demand,) = keys_of(model), np.random.default_rng(0), model.demand[0]
    states = keys.encode(rng.integers(7, size=(200, model.width)))
    sources = np.unique(keys.after_decision(states, 0, rng.choice([0, 4], 200)))
    row, target, chance = keys.outcomes(demand, sources)
    successors, column = np.unique(target, return_inverse=True)
    matrix = np.zeros((len(sources), len(successors)))
    np.add.at(matrix, (row, column), chance)

    spread = SpreadOverSales(keys, demand, sources)
    mass, values = rng.random(len(sources)), rng.normal(size=len(successors))
    assert spread.successors.tolist() == successors.tolist()
    assert mass @ spread == pytest.approx(mass @ matrix)
    assert spread @ values == pytest.approx(matrix @ values)
