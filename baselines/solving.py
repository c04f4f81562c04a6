"""`solve`: the optimum that suits a problem, with the warnings that it needs."""

from collections.abc import Callable
from copy import copy
from typing import cast

from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.problem import Problem, problem_of
from cyclic_inv_env.model.resolved import model_of

from .exact.belief_solution import BeliefSolution
from .exact.solution import Solution
from .scoring.cut_backlog import warn_if_the_optimum_cuts_a_backlog

_solution: Callable[[Problem], Solution] = cached_per_problem(Solution)
_belief_solution = cached_per_problem(BeliefSolution)


def solve(problem: Problem) -> Solution:
    """The exact optimum, by dynamic programming that assumes no form for the policy.

    The result is kept with the `Problem` object, so solving it again is free.

    Args:
        problem: the shop to solve.

    Returns:
        The optimal cost and policy. With hidden regimes it is a `BeliefSolution`, which has the
        same `cost`, `error_bound` and `policy`, but other methods.

    Raises:
        TooLargeError: at once, if the problem is past the size limit.
        ConvergenceError: in place of a cost that has not converged.

    Warns:
        BoundsWarning: if a default bound changes the optimum, or the optimal policy gets to the
            negative end of a range in dynamics of your own.
        UserWarning: if only a part of the states fits within the limit.

    Examples:
        >>> best = solve(Problem(cycle_length=3, regular_order_cost=20, intra_order_cost=50))
        >>> best.s_S(period=1) is not None
        True
    """
    if (model := model_of(problem)).is_hidden:
        by_beliefs = copy(_belief_solution(problem_of(model)))
        by_beliefs.policy = copy(by_beliefs.policy)  # each caller's own, since it has memory
        return cast(Solution, by_beliefs)
    solution = _solution(problem_of(model))
    warn_if_the_optimum_cuts_a_backlog(model)
    return solution
