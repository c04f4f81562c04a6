"""One Bellman backup, laid out as a table."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Model, model_of
from cyclic_inv_env.model.states import States, order_masks

from ..exact.expectations import immediate_costs
from ..exact.solution import decision_states, solve

_MOST_ROWS = 16


class Option(NamedTuple):
    order: int
    immediate_cost: float
    future_cost: float
    q_value: float
    regret: float


@dataclass(frozen=True)
class Explanation:
    """The result of `explain`. Print it for a table."""

    options: list[Option]
    optimal_order: int

    def __str__(self) -> str:
        from tabulate import tabulate

        rows = [(*row, "best" * (row.order == self.optimal_order)) for row in self.options]
        headers = ["order", "immediate cost", "future cost", "Q-value", "regret", ""]
        return tabulate(rows, headers, floatfmt=".3f")


def explain(problem: Problem, observation: Any, orders: Any = None) -> Explanation:
    """Each order's expected cost now and later, its Q-value and its regret, in one state.

    By default the orders are no order, those near the best one, and a spread of the others.
    Future costs are discounted; under average cost they are relative, as `Solution.value` is.
    """
    solution, model = solve(problem), model_of(problem)
    if np.ndim(observation) != 1:
        raise ValueError("explain takes one observation, such as [20, 0]")
    state, q_values = decision_states(model, observation), solution.q_values(observation)
    best = solution.policy(observation)
    chosen = _sensible_orders(model, state, best) if orders is None else np.asarray(orders)
    if not np.isin(chosen, np.arange(len(q_values))).all():
        raise ValueError(f"orders must be whole numbers from 0 to {len(q_values) - 1}")
    chosen = chosen.astype(np.int64).reshape(-1)
    now = immediate_costs(model, state.select(np.zeros(len(chosen), int)), chosen)
    q = q_values[chosen]
    rows = zip(chosen, now, q - now, q, np.maximum(q - q_values[best], 0), strict=True)
    return Explanation([Option(*(value.item() for value in row)) for row in rows], best)


def _sensible_orders(model: Model, state: States, best: int) -> Array:
    allowed = np.flatnonzero(order_masks(model, state)[0])
    allowed = allowed[allowed <= max(model.working_range[1] - state.position[0], best + 3)]
    if len(allowed) <= _MOST_ROWS:
        return allowed
    spread = allowed[np.linspace(0, len(allowed) - 1, _MOST_ROWS - 7).astype(int)]
    return np.union1d(spread, allowed[np.abs(allowed - best) <= 3])
