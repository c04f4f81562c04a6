"""One Bellman backup, laid out as a table."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.aliases import Observation
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.decisions import Decisions, PlainAction
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Model, Shop, model_of, offered_shop
from cyclic_inv_env.model.states import States, action_masks, feasible_actions, flat_masks

from ..exact.expectations import immediate_costs
from ..exact.optimum import optimum_of
from ..exact.solution import decision_states

_MOST_ROWS = 16


class Option(NamedTuple):
    order: PlainAction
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
    optimal_order: PlainAction
    _decisions: Decisions | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        from tabulate import tabulate

        rows = [
            (self._named(row.order), *row[1:], "best" if row.order == self.optimal_order else "")
            for row in self.options
        ]
        first = self._decisions.info_key if self._decisions else "order"
        headers = [first, "immediate cost", "future cost", "Q-value", "regret", ""]
        return tabulate(rows, headers, floatfmt=".3f")

    def _named(self, action: PlainAction) -> object:
        if isinstance(action, int) or self._decisions is None:
            return action
        return self._decisions.in_words(action)


def explain(problem: Problem, observation: Observation, orders: Any = None) -> Explanation:
    """Each order's expected cost now and later, its Q-value and its regret, in one state.

    Future costs are discounted. Under average cost they are relative, as `Solution.value` is, and
    so can be negative.

    Args:
        problem: the shop.
        observation: the state.
        orders: the actions to compare, which with `express` are pairs. The default is no order,
            those near the best one, and a spread of the others. For a `DecisionProcess` it is the
            best actions, and doing nothing.

    Returns:
        The comparison. Print it for a table.

    Raises:
        ValueError: if the observation or an order is out of range, or the regime is hidden.
        TooLargeError: if the problem is too large to solve.

    Examples:
        >>> explain(Problem(), [25, 0]).optimal_order
        24
    """
    model = model_of(problem)
    optimum, decisions = optimum_of(model), model.decisions
    if np.ndim(observation) != 1:
        raise ValueError("explain takes one observation, such as [20, 0]")
    state = decision_states(model, observation)
    best = int(decisions.capped(optimum.orders(state))[0])
    if orders is not None:
        chosen = _given_actions(decisions, orders)
    elif shop := offered_shop(model):
        chosen = optimum.solved_orders(state, _sensible_orders(shop, state, best))
    else:
        chosen = _best_actions(model, state, best)
    states = state.select(np.zeros(len(chosen) + 1, int))
    q = optimum.q_values(states, np.append(chosen, best))
    now = immediate_costs(model, states, np.append(chosen, best))
    figures = np.column_stack([now, q - now, q, np.maximum(q - q[-1], 0)]).tolist()
    options = [
        Option(decisions.plain(code), *row) for code, row in zip(chosen, figures, strict=False)
    ]
    return Explanation(options, decisions.plain(best), decisions)


def _given_actions(decisions: Decisions, given: Any) -> Array:
    try:
        return decisions.codes(np.reshape(given, (-1, *decisions.action_shape)))
    except ValueError:
        raise ValueError(
            f"orders must be a list of actions; for each, {decisions.advice()}"
        ) from None


def _best_actions(model: Model, state: States, best: int) -> Array:
    """The cheapest feasible actions, and what is carried out if every decision is 0."""
    codes = model.decisions.every_code()[flat_masks(model, state)[0]]
    q = optimum_of(model).q_values(state.select(0 * codes), codes)
    idle = feasible_actions(model, state, np.zeros(1, np.int64))
    return np.unique([*codes[np.argsort(q, kind="stable")[: _MOST_ROWS - 1]], best, *idle])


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
