"""The shape of the optimal policy, in the terms of the paper's section 4."""

from typing import NamedTuple

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.model.resolved import mdp_of, model_of

from ..exact.optimum import optimum_of
from ..exact.solution import OrderArea, Solution


class CriticalPoints(NamedTuple):
    """The points of g in the paper's Definition 1, on whole numbers.

    Attributes:
        minimizer: the paper's M, the level at which g is least.
        areas: the order areas. Area i's `low`, `high` and `order_up_to` are the paper's lower a_i,
            upper a_i and a*_i.
        always_order_up_to: the paper's lower A. Every inventory up to here orders. None if the
            lowest does not.
        never_order_above: the paper's upper A. None if no inventory orders.
    """

    minimizer: int
    areas: list[OrderArea]
    always_order_up_to: int | None
    never_order_above: int | None


def critical_points(
    solution: Solution, period: int | None = None, **context: int
) -> CriticalPoints:
    """The points of g that decide the shape of the optimal policy.

    Args:
        solution: from `solve`.
        period: of the cycle.
        **context: `regime` and `periods_left`, where the problem has them.

    Returns:
        The points.

    Raises:
        ValueError: if the policy depends on more than the inventory and the period.
    """
    mdp_of(solution.problem, "critical_points")
    g, areas = solution.g(period, **context), solution.order_areas(period, **context)
    minimizer = solution.inventory[
        np.argmax(g <= g.min() + optimum_of(model_of(solution.problem)).whole.tie)
    ]
    orders = solution.orders(period, **context)
    leading = int(np.argmin(np.append(orders, 0) > 0))
    always = int(solution.inventory[leading - 1]) if leading else None
    return CriticalPoints(int(minimizer), areas, always, areas[-1].high if areas else None)


def k_convexity_violation(
    values: object, fixed_cost: float, points: object = None
) -> tuple[int, int, int] | None:
    """Test whether a function is K-convex.

    A violation is x < y < z with K + g(z) < g(y) + (z - y) (g(y) - g(x)) / (y - x). If any triple
    is one, so is one with x = y - 1, and only those are tried.

    Args:
        values: g at consecutive points. Infinite values at the start are passed over.
        fixed_cost: K.
        points: they label the values. The default is 0, 1, ...

    Returns:
        The worst violation (x, y, z), or None if there is none.

    Raises:
        ValueError: if `points` are not consecutive, or do not match the values.
    """
    g = np.asarray(values, dtype=float)
    labels = np.arange(len(g)) if points is None else np.asarray(points)
    if g.ndim != 1 or labels.shape != g.shape or (np.diff(labels) != 1).any():
        raise ValueError("values and points must be equally long, with consecutive points")
    first = int(np.argmax(g != np.inf))
    g, labels = g[first:], labels[first:]
    if not np.isfinite(g).all():
        raise ValueError("values must be finite numbers")
    # Rounding in a slope grows with the distance that it is carried.
    limit = checks.real("fixed_cost", fixed_cost) + 1e-11 * len(g) * (1 + np.abs(g).max())
    triple = None
    for y in range(1, len(g) - 1):
        excess = g[y] + np.arange(1, len(g) - y) * (g[y] - g[y - 1]) - g[y + 1 :]
        if excess.max() > limit:
            limit = excess.max()
            triple = (int(labels[y - 1]), int(labels[y]), int(labels[y + 1 + excess.argmax()]))
    return triple
