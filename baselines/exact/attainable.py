"""The least cost that an agent can attain with what it sees. Every gap is measured against it."""

from cyclic_inv_env.errors import ConvergenceError, TooLargeError
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.problem import informed, problem_of
from cyclic_inv_env.model.resolved import Model, model_of
from cyclic_inv_env.usage import USAGE, uncounted

from .belief_optimum import BeliefOptimum
from .optimum import Optimum, optimum_if_solvable, optimum_of

Attainable = Optimum | BeliefOptimum

_kept = cached_per_problem(BeliefOptimum)


def belief_optimum_of(model: Model) -> BeliefOptimum:
    USAGE.exact_calls += 1
    return _kept(model)


@cached_per_problem
def _kept_if_solvable(model: Model) -> BeliefOptimum | None:
    try:
        return _kept(model)
    except (TooLargeError, ConvergenceError):
        return None


def attainable_of(model: Model) -> Attainable:
    return belief_optimum_of(model) if model.is_hidden else optimum_of(model)


def attainable_if_solvable(model: Model) -> Attainable | None:
    USAGE.exact_calls += model.is_hidden
    return _kept_if_solvable(model) if model.is_hidden else optimum_if_solvable(model)


@uncounted()
def informed_cost(model: Model) -> float | None:
    """The optimum if the hidden regime were seen. None if none is hidden, or that is too large."""
    seeing = model.is_hidden and optimum_if_solvable(model_of(informed(problem_of(model))))
    return seeing.cost if seeing else None
