"""Playing rules in a compiled loop, all on the same demands.

The demands come in independent *blocks*, so that a comparison can stop as soon as it is clear.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.period import Transition, play_period
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import initial_stocks
from cyclic_inv_env.model.supply import OrderTerms

from .general_rule import Reading, rule_orders
from .projection import Projection, outflow, projection

BLOCKS = 384
_BLOCK_PERIODS, _MOST_PERIODS = 400, 2_000
_SEED = 2**40  # far from any that a reported estimate uses
_SLOT_BITS = 18

Draws = tuple[Array, Array, Array]
"""The weights; and by block, run and period, the context and the demand."""


def _weights(model: Model, periods: int, warm_up: int) -> Array:
    """Of each period's cost in one run from the start."""
    problem, length = model.problem, model.cycle_length
    if not model.is_average:
        fades_in = math.log(1e-3, problem.discount) if problem.discount < 1 else math.inf
        return problem.discount ** np.arange(
            problem.horizon or math.ceil(min(fades_in, _MOST_PERIODS))
        )
    counted = math.ceil(max(periods, 4 * problem.lead_time) / length) * length
    return np.append(np.zeros(warm_up + 3 * problem.lead_time), np.full(counted, 1 / counted))


@cached_per_problem
def tuning_draws(model: Model) -> Draws:
    weights = _weights(model, _BLOCK_PERIODS, 20)
    return _draws(
        model, weights, min(max(BLOCKS * _MOST_PERIODS // len(weights), 12), BLOCKS), _SEED
    )


@cached_per_problem
def fresh_draws(model: Model) -> Draws:
    """For reporting a cost: other demands than rules are tuned on, in 200 long blocks."""
    return _draws(model, _weights(model, _MOST_PERIODS, _MOST_PERIODS // 4), 200, _SEED + 1)


def _draws(model: Model, weights: Array, blocks: int, seed: int) -> Draws:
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
    return weights / shape[1], contexts, demands.reshape(shape)


def _playing_loop(transition: Transition) -> Callable[..., None]:
    def loop(
        shop: tuple[Any, ...],
        rule: tuple[Array, Projection, int],
        draws: tuple[Array, ...],
        memory: tuple[Array, ...],
        costs: Array,
    ) -> None:
        parameters, fixed_costs, is_open, start, (most, largest), last_orders, refund = shop[1:]
        terms: OrderTerms = shop[0]
        (table, how, near_places), (weights, contexts, demands) = rule, draws
        state, following, scratch, keys, outflows = memory
        for block in range(len(costs)):
            for run in range(demands.shape[1]):
                for place in range(len(state)):
                    state[place] = start[place]
                for t in range(len(weights)):
                    context: Any = np.int64(contexts[block, run, t])
                    position, near, key = 0, 0, context + 1
                    for place in range(len(state)):
                        position += state[place]
                        near += state[place] * (place < near_places)
                        key = key * 1_000_003 + state[place]
                    gone, slot = (
                        0.0,
                        (key * -7046029254386353131 >> (64 - _SLOT_BITS)) & (len(keys) - 1),
                    )
                    if how.is_repeating and keys[slot] == key:
                        gone = outflows[slot]
                    elif how.demand.shape[1]:
                        gone = outflow(state, context, how, scratch)
                        keys[slot], outflows[slot] = key, gone
                    may_order = (is_open[context] and t < last_orders[0], t < last_orders[1])
                    regular, express = rule_orders(
                        table[context], terms, most, (position, near, gone), may_order
                    )
                    wanted = (min(int(regular), largest), int(express))
                    demand: Any = np.int64(demands[block, run, t])
                    order, _, _, _, cost = play_period(
                        transition,
                        parameters,
                        terms,
                        state,
                        wanted,
                        demand,
                        fixed_costs[context],
                        is_open[context],
                        following,
                    )
                    # A rule that leans on the floor is not the rule that it claims to be.
                    costs[block] += (
                        weights[t] * cost
                        if order[0] + order[1] <= wanted[0] + wanted[1]
                        else np.inf
                    )
                    for place in range(len(state)):
                        state[place] = following[place]
                costs[block] -= weights[-1] * refund * state.sum()

    return loop


class Trial:
    """For rules that read the same things off a state."""

    def __init__(self, model: Model, reading: Reading, draws: Draws | None = None) -> None:
        from cyclic_inv_env.compiling import around

        problem, terms = model.problem, model.supply.terms
        self._loop = around(_playing_loop, model.dynamics.transition)
        self._draws = draws or tuning_draws(model)
        start = np.array(initial_stocks(model), np.int64)
        end = problem.horizon or 2**62
        self._shop = (
            terms,
            model.dynamics.parameters,
            model.fixed_costs.ravel(),
            model.is_open.repeat(model.regime_count),
            start,
            (model.bounds.max_order, model.supply.largest),
            (end - problem.lead_time, end - terms.express_lead_time),
            0.0 if model.is_average else problem.discount * problem.unit_cost,
        )
        how = projection(model, reading.outflow)
        self._reading = (
            how,
            len(start) if reading.expresses_on_position else terms.express_lead_time + 1,
        )
        effort = 1 + (len(start) + how.demand[0].size * (not how.is_repeating)) / 16
        self.blocks, self.block_work = len(self._draws[2]), self._draws[2][0].size * effort
        slots = 2**_SLOT_BITS if how.is_repeating else 1
        scratch = np.empty((2, len(start) + (0 if len(how.weights) else model.bounds.top) + 1))
        self._memory = (
            start.copy(),
            start.copy(),
            scratch,
            np.zeros(slots, np.int64),
            np.empty(slots),
        )

    def costs(self, table: Array, first: int, end: int) -> Array:
        """Of a `general_table`, in each of these blocks."""
        weights, contexts, demands = self._draws
        costs, rule = np.zeros(end - first), (table.reshape(-1, table.shape[2]), *self._reading)
        self._loop(
            self._shop,
            rule,
            (weights, contexts[first:end], demands[first:end]),
            self._memory,
            costs,
        )
        return costs
