"""One Bellman backup, laid out as a table."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.aliases import Observation
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Shop, shop_of
from cyclic_inv_env.model.states import States, action_masks, feasible_actions

from ..exact.expectations import immediate_costs
from ..exact.optimum import optimum_of
from ..exact.solution import decision_states

_MOST_ROWS = 16


class Option(NamedTuple):
    order: int | tuple[int, int]
    immediate_cost: float
    future_cost: float
    q_value: float
    regret: float


@dataclass(frozen=True)
class Explanation:
    """The result of `explain`. Print it for a table.

    Attributes:
        options: for each order, its `order`, `immediate_cost`, `future_cost`, `q_value` and
            `regret`.
        optimal_order: the best one.
    """

    options: list[Option]
    optimal_order: int | tuple[int, int]

    def __str__(self) -> str:
        from tabulate import tabulate

        rows = [
            (_named(row.order), *row[1:], "best" if row.order == self.optimal_order else "")
            for row in self.options
        ]
        headers = ["order", "immediate cost", "future cost", "Q-value", "regret", ""]
        return tabulate(rows, headers, floatfmt=".3f")


def explain(problem: Problem, observation: Observation, orders: Any = None) -> Explanation:
    """Each order's expected cost now and later, its Q-value and its regret, in one state.

    Future costs are discounted. Under average cost they are relative, as `Solution.value` is, and
    so can be negative.

    Args:
        problem: the shop.
        observation: the state.
        orders: those to compare, which with `express` are pairs. The default is no order, those
            near the best one, and a spread of the others.

    Returns:
        The comparison. Print it for a table.

    Raises:
        ValueError: if the observation or an order is out of range, or the regime is hidden.
        TooLargeError: if the problem is too large to solve.

    Examples:
        >>> explain(Problem(), [25, 0]).optimal_order
        24
    """
    model = shop_of(problem)
    optimum, supply = optimum_of(model), model.supply
    if np.ndim(observation) != 1:
        raise ValueError("explain takes one observation, such as [20, 0]")
    state = decision_states(model, observation)
    best = int(supply.capped(optimum.orders(state))[0])
    try:
        given = None if orders is None else np.reshape(orders, (-1, *supply.action_shape))
        chosen = _sensible_orders(model, state, best) if given is None else supply.codes(given)
    except ValueError:
        form = "pairs of whole numbers" if supply.action_shape else "whole numbers"
        raise ValueError(f"orders must be {form} from 0 to {model.bounds.max_order}") from None
    if orders is None:
        chosen = optimum.solved_orders(state, chosen)
    states = state.select(np.zeros(len(chosen) + 1, int))
    q = optimum.q_values(states, np.append(chosen, best))
    now = immediate_costs(model, states, np.append(chosen, best))
    figures = np.column_stack([now, q - now, q, np.maximum(q - q[-1], 0)]).tolist()
    options = [
        Option(_plain(model, code), *row) for code, row in zip(chosen, figures, strict=False)
    ]
    return Explanation(options, _plain(model, best))


def _plain(model: Shop, code: int) -> int | tuple[int, int]:
    regular, express = int(model.supply.regular(code)), int(model.supply.express(code))
    return (regular, express) if model.supply.action_shape else regular


def _named(order: int | tuple[int, int]) -> int | str:
    return order if isinstance(order, int) else "{} + {} express".format(*order)


def _sensible_orders(model: Shop, state: States, best: int) -> Array:
    """The orders to show. With two supplies, each one's stand beside the best of the other."""
    supply, masks = model.supply, action_masks(model, state)[0].reshape(model.supply.count, -1)
    room, most = (
        model.working_range[1] - model.position(state.stocks)[0],
        _MOST_ROWS // supply.count,
    )
    quantities, codes = np.atleast_1d(supply.actions(best)), []
    for which, mask in enumerate(masks):
        allowed, near = np.flatnonzero(mask), 3 * (1 if which else model.packs.size)
        allowed = allowed[allowed <= max(room, quantities[which] + near)]
        if len(allowed) > most:
            spread = allowed[np.linspace(0, len(allowed) - 1, max(most - 7, 3)).astype(int)]
            allowed = np.union1d(spread, allowed[np.abs(allowed - quantities[which]) <= near])
        orders = np.tile(quantities, (len(allowed), 1))
        orders[:, which] = allowed
        codes.append(supply.placed(orders.reshape(-1, *supply.action_shape)))
    every = np.unique(np.concatenate([*codes, [best]]))
    return np.asarray(
        every[supply.capped(feasible_actions(model, state.select(0 * every), every)) == every]
    )
