"""The exact cost of a stationary policy."""

import math
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.aliases import Layer, Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import BoundsWarning, NotExactError
from cyclic_inv_env.model.dynamics.fast_path import COSTS, DEMAND, UNMET
from cyclic_inv_env.model.packs import valid_down
from cyclic_inv_env.model.problem import Problem, problem_of
from cyclic_inv_env.model.resolved import Model, model_of
from cyclic_inv_env.model.states import States, observe
from cyclic_inv_env.progress import Progress, tracked

from ..exact import expectations
from ..exact.attainable import attainable_of, informed_cost
from ..exact.fast_keys import is_charged, keys_of
from .actors import Actor, bind_policy, make_actor
from .adapters import EvalOptions
from .chain import Stage, build_chain
from .cut_backlog import warn_if_the_optimum_cuts_a_backlog, warn_of_a_cut_backlog
from .occupancy import occupancy
from .wrapper_audit.layers import time_limit

NEGLIGIBLE_PROBABILITY = 1e-7


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The result of `evaluate`.

    Probabilities are long-run shares of periods under average cost. Otherwise they are shares
    of the periods from the initial state, weighted by the discount.

    Attributes:
        problem: the shop.
        cost: by the problem's criterion, from its initial state.
        components: `fixed`, `unit`, the dynamics' own costs such as `holding` and `shortage`, and
            with a horizon `terminal`. They sum to `cost`.
        order_probability: the chance of an order in each period of the cycle.
        fill_rate: the share of demand met from stock in its own period. With dynamics of your
            own it is NaN, since they do not say what was unmet.
        bound_probability: the chance that a default bound changes the order.
        observations: the states that the policy can reach, one per row.
        distribution: the probability of each of them.
    """

    problem: Problem = field(repr=False)
    cost: float
    components: dict[str, float]
    order_probability: Array
    fill_rate: float
    bound_probability: float = field(repr=False)
    observations: Array = field(repr=False)
    distribution: Array = field(repr=False)

    @property
    def optimal_cost(self) -> float:
        warn_if_the_optimum_cuts_a_backlog(model_of(self.problem))
        return attainable_of(model_of(self.problem)).cost

    @property
    def gap(self) -> float:
        """cost / optimum - 1. It is 0 within the solver's error bound.

        Raises:
            ValueError: if the policy costs less than any can that does not see a hidden regime.
        """
        warn_if_the_optimum_cuts_a_backlog(model_of(self.problem))
        return attainable_of(model_of(self.problem)).gap(self.cost)

    @property
    def informed_cost(self) -> float | None:
        """The optimum of a shop that sees the regime, if that is hidden; otherwise None."""
        return informed_cost(model_of(self.problem))


def evaluate_in_shop(
    env: Layer, policy: Scorable, *, deterministic: bool = True, use_masking: bool = True
) -> Evaluation:
    """The exact cost of a policy in one shop."""
    result = summary(chain_of(env, policy, EvalOptions(deterministic, use_masking)))
    if getattr(policy, "is_rule", False) and result.bound_probability > NEGLIGIBLE_PROBABILITY:
        warnings.warn(
            f"a default inventory bound changes this rule's order in {result.bound_probability:.2g}"
            " of the periods; the cost is that of the changed orders",
            BoundsWarning,
            stacklevel=3,
        )
    warn_of_a_cut_backlog(model_of(result.problem), result.observations, result.distribution)
    return result


def evaluate_quietly(env: Layer, policy: Scorable, use_masking: bool = True) -> Evaluation:
    """Evaluate on the problem's own terms, wherever `env` starts and ends its episodes."""
    return summary(chain_of(env, policy, EvalOptions(True, use_masking), checks_episodes=False))


class WeightedChain(NamedTuple):
    """Each stage's weights by state, and its `expected_stock_costs` by state after ordering."""

    model: Model
    stages: list[Stage]
    weights: list[Array]
    expectations_by_stage: list[Array]


def chain_of(
    env: Layer, policy: Scorable, options: EvalOptions, checks_episodes: bool = True
) -> WeightedChain:
    with Progress("evaluating"), bind_policy(env, policy, options) as adapter:
        view, actor = adapter.view, make_actor(adapter)
        model, horizon = view.model, view.model.problem.horizon
        limit = time_limit(view.layers) if checks_episodes else None
        if horizon and limit and limit < horizon:
            raise NotExactError(
                f"a time limit of {limit} ends episodes before the horizon of {horizon}, and the "
                f"exact cost is that of whole ones; set horizon={limit}, or use simulate()"
            )
        starts = view.other_starts() if checks_episodes else None
        if starts is not None and not model.is_average:
            raise _other_start_error()
        chain = _weighted_chain(model, actor)
        from_starts = None if starts is None else _weighted_chain(model, actor, starts)
        view.audit()
        if actor.audit is not None:
            actor.audit.finish()
    if from_starts and not math.isclose(
        summary(chain).cost, summary(from_starts).cost, rel_tol=1e-7, abs_tol=1e-9
    ):
        raise _other_start_error()
    return chain


def _other_start_error() -> NotExactError:
    return NotExactError(
        "episodes start away from the problem's initial state, through random_start or a wrapper, "
        "and here that changes the cost; pass an environment without it, or use simulate()"
    )


def _weighted_chain(model: Model, actor: Actor, starts: States | None = None) -> WeightedChain:
    stages, start = build_chain(model, actor, starts)
    expectations_by_stage, known = [], {}
    ahead = [model.demand_over(model.layout.delay + more) for more in (0, 1)]
    for stage in tracked(stages, "evaluating"):
        period = model.period_of(stage.number)
        key = (
            *ahead[0][period],
            *ahead[1][period],
            is_charged(model, stage.number),
            stage.post_decision_key,
        )
        if key not in known:
            known[key] = expected_costs(model, stage)
        expectations_by_stage.append(known[key])
    # Holding and shortage cost tell closed classes apart, which is all the check needs.
    checked = [expected[COSTS].sum(axis=0) for expected in expectations_by_stage]
    return WeightedChain(
        model, stages, occupancy(model, stages, start, checked), expectations_by_stage
    )


def expected_costs(model: Model, stage: Stage) -> Array:
    expected = np.zeros((len(model.dynamics.cost_names) + 2, len(stage.post_decision)))
    for regime in range(model.regime_count):
        rows = stage.post_decision_regime == regime
        post_decision = stage.post_decision[rows]
        expected[:, rows] = keys_of(model).expected_costs(stage.number, regime, post_decision)
    return expected


def summary(chain: WeightedChain) -> Evaluation:
    model, stages, weights, expectations_by_stage = chain
    problem, supply = problem_of(model), model.supply
    stock = expectations.startup_costs(model)
    fixed = units = changed = 0.0
    ordering, visits = np.zeros((2, model.cycle_length))
    for stage, weight, expected in zip(
        tracked(stages, "evaluating"), weights, expectations_by_stage, strict=True
    ):
        period, mass = model.period_of(stage.number), stage.choice_mass(weight)
        fixed_cost = model.fixed_costs[period][stage.states.regime[stage.row]]
        paid = supply.costs(stage.order, fixed_cost)
        fixed, units = fixed + mass @ paid[0], units + mass @ paid[1]
        stock += expected @ stage.place_orders(weight)
        ordering[period] += mass @ (supply.regular(stage.order) > 0)
        visits[period] += weight.sum()
        changed += mass @ _is_changed_by_default_bound(model, stage)

    components = {"fixed": float(fixed), "unit": float(units)}
    components.update(zip(model.dynamics.cost_names, stock[COSTS].tolist(), strict=True))
    if problem.horizon is not None:
        components["terminal"] = terminal_cost(model, stages[-1], weights[-1])
    states = States.joined(stage.states for stage in stages)
    return Evaluation(
        problem=problem,
        cost=math.fsum(components.values()),
        components=components,
        order_probability=ordering / np.where(visits > 0, visits, 1),
        fill_rate=max(float(1 - stock[UNMET] / stock[DEMAND]), 0.0) if stock[DEMAND] > 0 else 1.0,
        bound_probability=float(changed / visits.sum()),
        observations=observe(model, states),
        distribution=np.concatenate(weights) / visits.sum(),
    )


def _is_changed_by_default_bound(model: Model, stage: Stage) -> Array:
    is_capacity = model.problem.max_inventory is not None or not model.dynamics.counts_units
    supply, is_open = model.supply, model.is_open[model.period_of(stage.number)]
    placed = supply.units(stage.order)
    wanted = valid_down(model.packs, supply.regular(stage.wanted)) * is_open
    wanted += supply.express(stage.wanted)
    return np.asarray(placed > wanted if is_capacity else placed != wanted)


def terminal_cost(model: Model, last: Stage, weight: Array) -> float:
    period, states = model.period_of(last.number), last.states
    position = (model.position(states.stocks)[last.row] + model.supply.units(last.order)).astype(
        float
    )
    post_decision = last.post_decision[last.column]
    for regime, demand in enumerate(model.demand[period]):
        rows = states.regime[last.row] == regime
        position[rows] = keys_of(model).next_position(demand, post_decision[rows], position[rows])
    return float(last.choice_mass(weight) @ model.terminal_cost(position))
