"""The lost-sales shop's outflow: what is sold or thrown away before today's order arrives."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.resolved import Shop, kind_of
from cyclic_inv_env.model.states import States

from ..exact.vector_window import proven_sweep_nanoseconds

_PATHS, _PATHS_PAST_THE_LIMIT = 64, 8


class Projection(NamedTuple):
    """A *context* is `period * regime_count + regime`."""

    demand: Array
    """A pmf, or the demand on each of a few paths, by context and period of the lead time."""
    weights: Array
    """The paths' weights. There are none if `demand` holds pmfs."""
    life: int
    expires: bool
    sells_oldest: bool
    counts_sales: bool
    is_repeating: bool
    """Whether the states are so few that it pays to remember each one's result."""


def _over_all_demands(state: Array, pmfs: Array, how: Projection, mass: Array) -> float:
    """The exact outflow. Where the oldest units go first, the number gone says what is left."""
    available, expired, high, mass[0, 0] = state[: how.life - 1].sum(), 0, 0, 1.0
    for ahead, pmf in enumerate(pmfs):
        now, then, low = mass[ahead % 2], mass[1 - ahead % 2], expired
        available += state[how.life - 1 + ahead]
        expired += state[ahead] * how.expires
        then[expired : available + 1] = 0.0
        for gone in range(low, high + 1):
            sold_out = now[gone]
            for demand in range(min(len(pmf), available - gone)):
                then[max(gone + demand, expired)] += now[gone] * pmf[demand]
                sold_out -= now[gone] * pmf[demand]
            then[available] += sold_out
        high = available
    mean = 0.0
    for gone in range(expired, high + 1):
        mean += gone * mass[len(pmfs) % 2, gone]
    return mean


def _along_paths(state: Array, demands: Array, how: Projection, left: Array) -> float:
    mean, older = 0.0, state[: how.life - 1].sum()
    for path, weight in enumerate(how.weights):
        gone, wasted, available, expired = 0.0, 0.0, older, 0
        for place in range(0 if how.sells_oldest else len(state)):
            left[place] = state[place]
        for ahead in range(len(demands)):
            newest, unmet = how.life - 1 + ahead, demands[ahead, path]
            if how.sells_oldest:
                available, expired = available + state[newest], expired + state[ahead] * how.expires
                gone = min(gone + unmet, available)
                waste = max(expired - gone, 0.0)
            else:
                for place in range(newest, ahead - 1, -1):
                    sold = min(left[place], unmet)
                    left[place], unmet, gone = left[place] - sold, unmet - sold, gone + sold
                waste = left[ahead]
            gone, wasted = gone + waste, wasted + waste
        mean += weight * (gone if how.counts_sales else wasted)
    return mean


def outflow(state: Array, context: int, how: Projection, scratch: Array) -> float:
    """The outflow in compiled loops. Both rows of `scratch` exceed the state and its position."""
    if len(how.weights):
        return _along_paths(state, how.demand[context], how, scratch[0])
    return _over_all_demands(state, how.demand[context], how, scratch)


def _outflow_loop() -> Callable[..., None]:
    def loop(states: Array, contexts: Array, how: Projection, scratch: Array, out: Array) -> None:
        for row in range(len(states)):
            out[row] = outflow(states[row], contexts[row], how, scratch)

    return loop


def outflows(model: Shop, states: States, counted: str | None) -> Array:
    out = np.zeros(len(states.stage))
    if counted and model.problem.lead_time:
        from cyclic_inv_env.compiling import around

        stocks = np.ascontiguousarray(np.maximum(states.stocks, 0), np.int64)
        contexts = model.period_of(states.stage) * model.regime_count + states.regime
        scratch = np.empty((2, stocks.sum(axis=1).max(initial=0) + stocks.shape[1] + 1))
        around(_outflow_loop)(stocks, contexts, projection(model, counted), scratch, out)
    return out


def projection(model: Shop, counted: str | None) -> Projection:
    if counted in ("all", "roughly all"):
        return (_expected if counted == "all" else _roughly_expected)(model)
    lead_time = model.problem.lead_time if counted else 0
    periods = (np.arange(model.cycle_length)[:, None] + np.arange(lead_time)) % model.cycle_length
    means = model.mean_demand[periods].transpose(0, 2, 1).reshape(model.fixed_costs.size, lead_time)
    return _projection(model, means[:, :, None], np.ones(1), False, False)


def _projection(model: Shop, demand: Any, weights: Array, *flags: bool) -> Projection:
    on_hand = model.problem.shelf_life or 1
    stock = (on_hand, bool(model.problem.shelf_life), model.problem.issuing == "fifo")
    return Projection(np.ascontiguousarray(demand, float), weights, *stock, *flags)


@cached_per_problem
def _expected(model: Shop) -> Projection:
    return _expected_outflow(
        model, is_small=proven_sweep_nanoseconds(kind_of(model.problem)) < math.inf
    )


@cached_per_problem
def _roughly_expected(model: Shop) -> Projection:
    return _expected_outflow(model, is_small=False)


def _expected_outflow(model: Shop, is_small: bool) -> Projection:
    """Exact where the oldest units sell first and the problem is small, but for regimes.

    Those enter each period by their chances, as if the periods were independent.
    """
    problem = model.problem
    is_exact, count = (
        is_small and problem.issuing == "fifo",
        _PATHS if is_small else _PATHS_PAST_THE_LIMIT,
    )
    rng, width = np.random.default_rng(0), model.largest_demand + 1
    table = np.empty((*model.fixed_costs.shape, problem.lead_time, width if is_exact else count))
    chances = np.eye(model.regime_count)
    for ahead in range(problem.lead_time):
        # Each path takes each period's demand from another of its equally likely bands.
        order = rng.permutation(count)
        for period in range(model.cycle_length):
            row = model.demand[(period + ahead) % model.cycle_length]
            pmfs = chances @ [np.pad(one.pmf, (one.low, width - one.high - 1)) for one in row]
            table[period, :, ahead] = [
                pmf if is_exact else _band_means(pmf, count)[order] for pmf in pmfs
            ]
        chances = chances @ model.transition
    weights = np.full(0 if is_exact else count, 1 / count)
    return _projection(
        model, table.reshape(model.fixed_costs.size, *table.shape[2:]), weights, True, is_small
    )


def _band_means(pmf: Array, count: int) -> Array:
    below, partial_mean = (
        np.append(0, pmf.cumsum()),
        np.append(0, (pmf * np.arange(len(pmf))).cumsum()),
    )
    return np.asarray(count * np.diff(np.interp(np.linspace(0, 1, count + 1), below, partial_mean)))
