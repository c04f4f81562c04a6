"""A decision process gets the right optimum, gap, explanation and exported MDP."""

from dataclasses import dataclass

import numpy as np
import pytest
from decision_processes import Scrambled, TwoShelves, brute_force_cost, written_out
from own_dynamics import EXAMPLES

from cyclic_inv_env import BoundsWarning, DecisionProcess, Problem
from cyclic_inv_env import baselines as b
from cyclic_inv_env.baselines.exact import table_keys
from cyclic_inv_env.baselines.offline import collect

CRITERIA = {
    "average": {},
    "discounted": {"discount": 0.9},
    "horizon": {"horizon": 5, "discount": 0.95, "initial_period": 1},
}


@pytest.fixture(params=CRITERIA)
def problem(request):
    return Problem(dynamics=TwoShelves(), **CRITERIA[request.param])


def rule(state, period):
    return max(3 - state[0], 0), 2 * (state[1] + state[2] < 2) * (period == 0)


def on_observations(function, width):
    return lambda seen: function(tuple(map(int, seen[:width])), int(seen[width]))


@pytest.mark.parametrize(
    ("name", "costs"),
    [
        ("depot_and_shop", (8.357904, 112.885155, 116.212094)),
        ("pricing", (-14.106077, -121.303280, -128.978739)),
    ],
)
def test_the_examples_have_their_independently_computed_costs(name, costs):
    problem = EXAMPLES[name]["problem"]
    problems = problem, problem.replace(discount=0.9), problem.replace(horizon=10, initial_period=1)
    assert [b.solve(one).cost for one in problems] == pytest.approx(costs, abs=1e-6)


def test_an_echelon_rule_has_its_independently_computed_cost():
    def echelon(seen):
        depot, shop, period = map(int, seen)
        return max(14 - depot - shop, 0) * (period == 0), max(6 - shop, 0)

    result = b.evaluate(EXAMPLES["depot_and_shop"]["problem"], echelon)
    assert result.cost == pytest.approx(9.431086, abs=1e-6)
    assert set(result.components) == {"truck", "van", "holding", "shortage"}


@pytest.mark.slow
def test_the_substitutes_have_the_published_profit():
    assert b.solve(EXAMPLES["substitutes"]["problem"]).cost == pytest.approx(-4.503203, abs=1e-6)


def test_small_substitutes_agree_with_brute_force():
    problem = Problem(dynamics=EXAMPLES["substitutes"]["Substitutes"](mean=1, most=2))
    assert b.solve(problem).cost == pytest.approx(brute_force_cost(problem), abs=1e-7)


@pytest.mark.parametrize("seed", range(36))
def test_random_processes_agree_with_brute_force(seed):
    process = Scrambled(seed)
    criterion = [{}, {}, {"discount": 0.8}, {"horizon": 4}][seed // 9]
    problem = Problem(dynamics=process, initial_period=seed % process.cycle_length, **criterion)
    best, optimum = b.solve(problem), brute_force_cost(problem)
    assert best.cost == pytest.approx(optimum, abs=1e-6)
    assert b.evaluate(problem, best.policy).cost == pytest.approx(optimum, abs=1e-6)

    def policy(state, period):
        return [(sum(state) + period) % (most + 1) for most in process.action_limits().values()]

    result = b.evaluate(problem, on_observations(policy, len(process.state_ranges())))
    assert result.cost == pytest.approx(brute_force_cost(problem, policy), abs=1e-6)


def test_entries_in_transit_give_the_same_optimum_in_many_blocks(monkeypatch):
    monkeypatch.setattr(table_keys, "_MOST_WASTE", 1)
    monkeypatch.setattr(table_keys, "_SMALL_BLOCK", 0)
    problem = Problem(dynamics=TwoShelves())
    assert b.solve(problem).cost == pytest.approx(brute_force_cost(problem), abs=1e-7)


def test_evaluate_simulate_and_diagnose_agree(problem):
    policy, optimum = on_observations(rule, 3), brute_force_cost(problem)
    exact = b.evaluate(problem, policy)
    assert exact.cost == pytest.approx(brute_force_cost(problem, rule), abs=1e-7)
    assert exact.gap == pytest.approx(exact.cost / optimum - 1) and exact.gap > 0.01
    assert list(exact.components) == ["van", "holding", "shortage"]
    periods = 100 if problem.discount == 1 else None
    played = b.simulate(problem, policy, episodes=30, periods=periods, confidence=0.999)
    assert played.low < exact.cost < played.high and played.gap_low < exact.gap < played.gap_high
    diagnosis = b.diagnose(problem, policy)
    assert diagnosis.gap == pytest.approx(exact.gap) and "buy_tea" in str(diagnosis)


def test_the_gap_of_a_profit_is_the_share_that_is_lost():
    result = b.evaluate(EXAMPLES["pricing"]["problem"], lambda seen: (0, 0))
    assert result.cost == 0 and result.gap == pytest.approx(1)


def test_explain_names_the_decisions_and_agrees_with_the_values(problem):
    best, seen = b.solve(problem), [2, 0, 1, 1, *([5] if problem.horizon else [])]
    found = b.explain(problem, seen)
    assert found.optimal_order == tuple(best.policy(seen))
    assert "buy_tea {}, buy_jam {}".format(*found.optimal_order) in str(found)
    q = best.q_values(seen)
    assert q.shape == (4, 3) and q.min() == pytest.approx(best.value(seen))
    assert q[3, 2] == pytest.approx(q[2, 1])  # one is carried out as the other
    assert [one.q_value for one in found.options] == pytest.approx(
        [q[one.order] for one in found.options]
    )


def test_the_exported_mdp_is_the_process():
    process = TwoShelves()
    mdp, (nodes, choices) = b.to_mdp(Problem(dynamics=process)), written_out(process)
    assert mdp.states.tolist() == [[*state, period] for period, state in nodes]
    assert mdp.states[mdp.initial_state].tolist() == [1, 0, 0, 0]
    for number, action in enumerate(map(tuple, mdp.actions.tolist())):
        costs, rows = zip(*(own[action] for own in choices), strict=True)
        assert -mdp.rewards[:, number] == pytest.approx(costs)
        assert mdp.transitions[number].toarray() == pytest.approx(np.array(rows))
        allowed = [process.feasible(state, action, period) == action for period, state in nodes]
        assert mdp.allowed[:, number].tolist() == allowed


def test_logged_data_has_exact_propensities_and_values(problem):
    policy = on_observations(rule, 3)
    data = collect(problem, policy, episodes=4000, periods=5, discount=0.9, epsilon=0.3)
    assert data.actions.shape == (4000, 5, 2)
    # Nine actions are feasible at the start, and the rule's own is one of them.
    assert np.unique(data.propensities[:, 0]) == pytest.approx([0.3 / 9, 0.7 + 0.3 / 9])
    assert len(np.unique(data.actions[:, 0], axis=0)) == 9
    returns = data.rewards @ 0.9 ** np.arange(5)
    error = returns.std() / np.sqrt(len(returns))
    assert data.value(policy, epsilon=0.3) == pytest.approx(returns.mean(), abs=4 * error)
    assert data.propensities_under(policy, epsilon=0.3) == pytest.approx(data.propensities)


@dataclass(frozen=True)
class Seasons(DecisionProcess):
    """The week of the year moves on after the last day of each week."""

    floor: int = 0
    cycle_length = 3

    def state_ranges(self):
        return {"stock": (self.floor, 3), "week": (0, 19)}

    def action_limits(self):
        return {"order": 2}

    def decide(self, state, action, period):
        return (min(state[0] + action[0], 3), state[1]), {"truck": 9 * (action[0] > 0)}

    def events(self, after, period):
        return {0: 0.9 - after[1] / 25, 1: 0.1 + after[1] / 25}

    def advance(self, after, event, period):
        net = after[0] - event
        week = (after[1] + (period == 2)) % 20
        return (max(net, self.floor), week), {"stock": max(net, -7 * net)}


def test_a_clock_that_moves_once_a_cycle_is_solved():
    problem = Problem(dynamics=Seasons())
    best = b.solve(problem)
    assert best.cost == pytest.approx(brute_force_cost(problem), abs=1e-7)
    assert b.evaluate(problem, best.policy).gap == 0


def test_a_backlog_that_is_cut_off_is_a_warning():
    with pytest.warns(BoundsWarning, match="stock at -1"):
        b.solve(Problem(dynamics=Seasons(floor=-1)))
