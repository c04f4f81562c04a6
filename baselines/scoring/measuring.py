"""Measuring a policy as exactly as the problem's size allows."""

from typing import Any, NamedTuple

from cyclic_inv_env import ConvergenceError, Problem, TooLargeError

from ..exact.solution import solve
from .evaluation import evaluate, relative_gap
from .simulation import simulate


class Measurement(NamedTuple):
    cost: float
    gap: float | None
    standard_error: float | None
    """Set only when the cost had to be simulated."""


def optimum_if_solvable(problem: Problem) -> float | None:
    try:
        return solve(problem).cost
    except (TooLargeError, ConvergenceError):
        return None


def measure(env: Any, policy: Any, optimum: float | None) -> Measurement:
    if optimum is not None:
        try:
            result = evaluate(env, policy)
            return Measurement(result.cost, result.gap, None)
        except (TooLargeError, ConvergenceError):
            pass
    estimate = simulate(env, policy)
    gap = None if optimum is None else relative_gap(estimate.cost, optimum)
    return Measurement(estimate.cost, gap, estimate.standard_error)
