"""The least cost that an agent can attain with what it sees. Every gap is measured against it."""

from cyclic_inv_env.errors import ConvergenceError, TooLargeError
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.problem import informed, problem_of
from cyclic_inv_env.model.resolved import Model, kind_of, model_of

from .belief_optimum import BeliefOptimum
from .optimum import optimum_if_solvable, optimum_of
from .plain_optimum import Optimum

Attainable = Optimum | BeliefOptimum

belief_optimum_of = cached_per_problem(BeliefOptimum)


def attainable_of(model: Model) -> Attainable:
    return belief_optimum_of(kind_of(model.problem)) if model.is_hidden else optimum_of(model)


@cached_per_problem
def attainable_if_solvable(model: Model) -> Attainable | None:
    try:
        return attainable_of(model)
    except (TooLargeError, ConvergenceError):
        return None


def informed_cost(model: Model) -> float | None:
    """The optimum if the hidden regime were seen. None if none is hidden, or that is too large."""
    seeing = model.is_hidden and optimum_if_solvable(model_of(informed(problem_of(model))))
    return seeing.cost if seeing else None
