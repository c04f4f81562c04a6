"""The compiled loop in which every rule is tuned, and the demands that it plays.

The demands come in independent *blocks*, so that a comparison can stop as soon as it is clear.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.period import Loop, Transition, loop_over, play_period
from cyclic_inv_env.model.resolved import Shop
from cyclic_inv_env.model.supply import OrderTerms

BLOCKS = 384
_BLOCK_PERIODS, _MOST_PERIODS = 400, 2_000
_SEED = 2**40  # far from any that a reported estimate uses
_TUNING_PERIODS = 10**9


class Draws(NamedTuple):
    """All but the weights are by block, run and period."""

    weights: Array
    """The weight of each period's cost in one run from the start."""
    contexts: Array
    """Each is `period * regime_count + regime`."""
    demands: Array
    shocks: Array
    """These are uniform draws. There are none if the dynamics have no shocks."""

    def of_blocks(self, blocks: slice | Array) -> "Draws":
        shocks = self.shocks[blocks] if len(self.shocks) else self.shocks
        return Draws(self.weights, self.contexts[blocks], self.demands[blocks], shocks)


class PlayedShop(NamedTuple):
    terms: OrderTerms
    parameters: Any
    fixed_costs: Array
    is_open: Array
    """These two are by context."""
    start: Array
    max_order: int
    largest_valid_order: int
    regular_periods: int
    express_periods: int
    """The number of periods in which an order of each supply still arrives before the horizon."""
    refund: float
    loses_sales: bool


def _weights(model: Shop, periods: int, warm_up: int) -> Array:
    problem, length = model.problem, model.cycle_length
    if not model.is_average:
        fades_in = math.log(1e-3, problem.discount) if problem.discount < 1 else math.inf
        return problem.discount ** np.arange(
            problem.horizon or math.ceil(min(fades_in, _MOST_PERIODS))
        )
    counted = math.ceil(max(periods, 4 * problem.lead_time) / length) * length
    return np.append(np.zeros(warm_up + 3 * problem.lead_time), np.full(counted, 1 / counted))


@cached_per_problem
def tuning_draws(model: Shop) -> Draws:
    weights = _weights(model, _BLOCK_PERIODS, 20)
    return _draws(
        model, weights, min(max(BLOCKS * _MOST_PERIODS // len(weights), 12), BLOCKS), _SEED
    )


@cached_per_problem
def fresh_draws(model: Shop) -> Draws:
    """The draws for reporting a cost: others than rules are tuned on, in 200 long blocks."""
    return _draws(model, _weights(model, _MOST_PERIODS, _MOST_PERIODS // 4), 200, _SEED + 1)


def _draws(model: Shop, weights: Array, blocks: int, seed: int) -> Draws:
    rng, count = np.random.default_rng(seed), model.regime_count
    shape = (blocks, math.ceil(_BLOCK_PERIODS / len(weights)), len(weights))
    contexts, steps = np.zeros(shape, np.int32), model.transition.cumsum(axis=1)[:, :-1]
    for t in range(1, len(weights) if count > 1 else 0):
        contexts[..., t] = (rng.random((*shape[:2], 1)) >= steps[contexts[..., t - 1]]).sum(axis=2)
    contexts += (
        (model.problem.initial_period + np.arange(len(weights))) % model.cycle_length * count
    )
    number = {one: at for at, one in enumerate(model.distinct_demands)}
    which = np.array([number[one] for row in model.demand for one in row])[contexts].ravel()
    demands = np.empty(len(which), np.int32)
    for at, rows in rows_by_value(which):
        one = model.distinct_demands[at]
        demands[rows] = rng.choice(one.values, len(which[rows]), p=one.pmf / one.pmf.sum())
    shocks = rng.random(shape) if model.has_shocks else np.zeros((0, 0, 0))
    return Draws(weights / shape[1], contexts, demands.reshape(shape), shocks)


def _playing_loop(transition: Transition, room: Any, position: Any, decide: Any) -> Loop:
    def loop(shop: PlayedShop, rule: Any, draws: Draws, states: Array, costs: Array) -> None:
        state, following, parameters = states[0], states[1], shop.parameters
        for block in range(len(costs)):
            for run in range(draws.demands.shape[1]):
                for place in range(len(state)):
                    state[place] = shop.start[place]
                sales = 0
                for t, weight in enumerate(draws.weights):
                    context: Any = np.int64(draws.contexts[block, run, t])
                    demand: Any = np.int64(draws.demands[block, run, t])
                    stock = position(state, parameters)
                    regular, express = decide(rule, shop, state, stock, context, t, sales)
                    wanted = (min(int(regular), shop.largest_valid_order), int(express))
                    order, _, _, (_, _, unmet, _), cost = play_period(
                        transition,
                        parameters,
                        shop.terms,
                        state,
                        room(state, shop.terms.top, parameters),
                        wanted,
                        demand,
                        draws.shocks[block, run, t] if len(draws.shocks) else 0.0,
                        shop.fixed_costs[context],
                        shop.is_open[context],
                        following,
                    )
                    # A rule that leans on the floor is not the rule that it claims to be.
                    is_raised = order[0] + order[1] > wanted[0] + wanted[1]
                    costs[block] += np.inf if is_raised else weight * cost
                    sales = demand - unmet if shop.loses_sales else demand
                    for place in range(len(state)):
                        state[place] = following[place]
                costs[block] -= draws.weights[-1] * shop.refund * position(state, parameters)

    return loop


def player(model: Shop, decide: Callable[..., tuple[Any, Any]]) -> Callable[[Any, Draws], Array]:
    """A function from a rule and draws to the cost of each block.

    `decide` gives the two orders. It takes the rule, the `PlayedShop`, the state, its position, the
    context, the number of periods played and the last sales.
    """
    problem, terms = model.problem, model.supply.terms
    stepping, end = model.stepping_for(_TUNING_PERIODS), problem.horizon or 2**62
    if not stepping.is_compilable:
        raise TooLargeError(
            "these dynamics are too large for a search; simulate a rule of your own"
        )
    loop, start = (
        loop_over(stepping, _playing_loop, decide),
        np.array(model.state_at_start(), np.int64),
    )
    shop = PlayedShop(
        terms=terms,
        parameters=stepping.parameters,
        fixed_costs=model.fixed_costs.ravel(),
        is_open=model.is_open.repeat(model.regime_count),
        start=start,
        max_order=model.bounds.max_order,
        largest_valid_order=model.supply.largest,
        regular_periods=end - problem.lead_time,
        express_periods=end - terms.express_lead_time,
        refund=0.0 if model.is_average else problem.discount * problem.unit_cost,
        loses_sales=problem.lost_sales,
    )

    def costs_of(rule: Any, draws: Draws) -> Array:
        costs = np.zeros(len(draws.demands))
        loop(shop, rule, draws, np.array([start, start]), costs)
        return costs

    return costs_of
