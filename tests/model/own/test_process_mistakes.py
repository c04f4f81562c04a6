"""A broken decision process, or one that is used as a shop, gets an error that says why."""

import inspect
import math
import random
from dataclasses import dataclass

import gymnasium as gym
import pytest
from decision_processes import TwoShelves

from cyclic_inv_env import DecisionProcess, Problem, TooLargeError, wrappers
from cyclic_inv_env import baselines as b
from cyclic_inv_env.baselines import plots
from cyclic_inv_env.model.description import KEYWORDS
from cyclic_inv_env.wrappers import vector

ID = "CyclicInventory-v0"
PROBLEM = Problem(dynamics=TwoShelves())
WHERE = r"state \(\d, \d, \d\), action \(\d, \d\), period \d"


def broken(**methods):
    return Problem(dynamics=type("Broken", (TwoShelves,), methods)())


def play(problem, copies=None):
    env = gym.make(ID, problem=problem) if copies is None else gym.make_vec(ID, 3, problem=problem)
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(60):
        env.step(env.action_space.sample())


FAULTS = {
    "feasible": [
        (lambda self, s, a, p: (max(a[0] - 1, 0), a[1]), "leave its own answer unchanged"),
        (lambda self, s, a, p: (a[0], 7), "from 0 to the limits"),
        (lambda self, s, a, p: (a[0], 0.5), "whole numbers"),
        (lambda self, s, a, p: a[0], "tuple of whole numbers"),
        (lambda self, s, a, p: (1 // (a[0] - 1), 0)[:0] + a, "ZeroDivisionError"),
    ],
    "decide": [
        (lambda self, s, a, p: ([1, 1], {}), "not hashable"),
        (lambda self, s, a, p: ((1, 1), 3), "a dict of costs"),
        (lambda self, s, a, p: ((1, 1), {"van": math.nan}), "finite number"),
        (lambda self, s, a, p: ((1, 1), {"van": random.random()}), "not pure"),
    ],
    "in_transit": [
        (lambda self, s, a, p: (2 * a[1],), "jam_due 4, outside its range"),
        (lambda self, s, a, p: (0,) * (1 + a[1]), "must hold jam_due"),
    ],
    "events": [
        (lambda self, after, p: {(0, 0): 0.5}, "sum to 0.5"),
        (lambda self, after, p: {(0, 0): 1.5, (1, 1): -0.5}, "chance -0.5"),
        (lambda self, after, p: {(0, 0): math.nan}, "chance nan"),
        (lambda self, after, p: [0.5, 0.5], "dict of events"),
    ],
    "advance": [
        (lambda self, after, e, p: ((after[0] - e[0], 0), {}), r"event \(., .\).*tea -., outside"),
        (lambda self, after, e, p: ((0, 0, 0), {}), "event .* must hold tea, jam$"),
        (lambda self, after, e, p: ((0, 0), {"a": math.inf}), "event .* finite number"),
        (lambda self, after, e, p: ((0, 0), {"a": random.random()}), "event .* not pure"),
    ],
}


@pytest.mark.parametrize("use", [b.solve, play, lambda problem: play(problem, 3)])
@pytest.mark.parametrize(
    ("method", "code", "cause"), [(name, *one) for name, own in FAULTS.items() for one in own]
)
def test_a_fault_is_named_with_where_it_happened(use, method, code, cause):
    with pytest.raises(ValueError, match=rf"Broken\.{method} at {WHERE}.*{cause}"):
        use(broken(**{method: code}))


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"cycle_length": 0}, "Broken.cycle_length"),
        ({"action_limits": lambda self: [3, 2]}, "action_limits must return a dict"),
        ({"action_limits": lambda self: {"buy": -1}}, "limit of buy"),
        ({"initial_state": lambda self: (9, 0, 0)}, "initial state has tea 9"),
        ({"initial_state": lambda self: (0,)}, "must hold tea, jam, jam_due"),
    ],
)
def test_a_faulty_declaration_is_refused_at_once(members, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        broken(**members)


@pytest.mark.parametrize(
    "name", sorted(KEYWORDS.keys() - {"dynamics", "discount", "horizon", "initial_period"})
)
def test_every_other_keyword_is_refused(name):
    with pytest.raises(ValueError, match=f"{name} conflicts with a DecisionProcess"):
        Problem(dynamics=TwoShelves(), **{name: 1})


RULES = [name for name in b.__all__ if name.startswith("best_")]
RULES += ["myopic", "eoq_ss", "qmdp", "regular_only", "static_plan"]


@pytest.mark.parametrize("name", RULES)
def test_a_rule_refuses_by_name(name):
    with pytest.raises(ValueError, match=rf"^{name} .* TwoShelves"):
        getattr(b, name)(PROBLEM)


@pytest.mark.parametrize(
    "name", ["OrderUpToAction", "ReorderPointAction", "DaysOfDemandObservation"]
)
def test_a_wrapper_that_needs_a_position_refuses_by_name(name):
    with pytest.raises(ValueError, match=f"{name} needs a stock position .* TwoShelves"):
        getattr(wrappers, name)(gym.make(ID, problem=PROBLEM))
    with pytest.raises(ValueError, match=f"{name} needs a stock position .* TwoShelves"):
        getattr(vector, name)(gym.make_vec(ID, 2, problem=PROBLEM))


@pytest.mark.parametrize("name", plots.__all__)
def test_a_plot_along_the_inventory_refuses_by_name(name):
    best, plot = b.solve(PROBLEM), getattr(plots, name)
    given = {"solution": best, "problem": PROBLEM, "env": PROBLEM, "policy": best.policy}
    given |= {"result": b.evaluate(PROBLEM, best.policy), "played": None}
    names = list(inspect.signature(plot).parameters)
    if names[0] in given:
        with pytest.raises(ValueError, match=f"{name} needs a stock position"):
            plot(*(given[one] for one in names if one in given))
    else:
        assert plot([0.0, 1.0]).lines


def test_whatever_else_needs_a_position_refuses():
    best = b.solve(PROBLEM)
    for use in (
        *(best.orders, best.f, best.g, best.s_S, best.order_areas, PROBLEM.demand_pmf),
        lambda: best.inventory,
        lambda: b.critical_points(best),
        lambda: b.SSPolicy(PROBLEM, 1, 3),
        lambda: b.backtest(PROBLEM, best.policy, [1, 2]),
    ):
        with pytest.raises(ValueError, match=r"needs a stock position .* TwoShelves"):
            use()
    with pytest.raises(ValueError, match="dynamics"):
        gym.make("CyclicInventoryFamily-v0", problems=[PROBLEM])


def test_a_policy_for_other_actions_is_refused():
    wider = broken(action_limits=lambda self: {"buy_tea": 4, "buy_jam": 2})
    with pytest.raises(ValueError, match="other action limits"):
        b.evaluate(wider, b.solve(PROBLEM).policy)


@dataclass(frozen=True)
class Unsplit(DecisionProcess):
    """Its post-decision state keeps everything, so its events are listed for every action."""

    calls = []  # noqa: RUF012

    def state_ranges(self):
        return {"a": (0, 99), "b": (0, 99)}

    def action_limits(self):
        return {"order": 199}

    def decide(self, state, action, period):
        self.calls.append(None)
        return (state, action), {}

    def events(self, after, period):
        return dict.fromkeys(range(100), 0.01)

    def advance(self, after, event, period):
        return (event, 0), {}


def test_too_many_events_are_refused_before_they_are_listed():
    with pytest.raises(TooLargeError, match=r"events after its post-decision states.*in_transit"):
        b.solve(Problem(dynamics=Unsplit()))
    assert len(Unsplit.calls) < 20_000
