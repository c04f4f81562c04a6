"""Warnings for a backlog that own dynamics cut off at the negative end of a range.

What is owed beyond that end is forgiven, so a policy that gets there seems cheaper than it is.
"""

import warnings

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import BoundsWarning, ConvergenceError, TooLargeError
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import States, observe

from ..exact.optimum import optimum_of
from .actors import Actor, Choices
from .chain import build_chain
from .occupancy import occupancy

_NEGLIGIBLE_SHARE = 1e-6


def _findings(model: Model, observations: Array, distribution: Array, policy: str) -> list[str]:
    names, found = list(model.ranges), []
    for name, end in model.negative_ends().items():
        share = float(distribution @ (observations[:, names.index(name)] == end))
        if share > _NEGLIGIBLE_SHARE:
            found.append(
                f"{policy} spends {100 * share:.3g}% of the time with {name} at {end}, the end of "
                "its range. If the dynamics cut a backlog off there, the cost is too low; widen "
                "that range in state_ranges"
            )
    return found


def warn_of_a_cut_backlog(model: Model, observations: Array, distribution: Array) -> None:
    for finding in _findings(model, observations, distribution, "this policy"):
        warnings.warn(finding, BoundsWarning, stacklevel=4)


@cached_per_problem
def _findings_on_the_optimum(model: Model) -> list[str]:
    optimum = optimum_of(model)

    def choose(states: States) -> Choices:
        orders = optimum.orders(states)
        return Choices(np.arange(len(orders)), orders, np.ones(len(orders)))

    try:
        stages, start = build_chain(model, Actor(choose))
        no_costs = [np.zeros(len(stage.post_decision)) for stage in stages]
        weights = np.concatenate(occupancy(model, stages, start, lambda: no_costs))
    except (TooLargeError, ConvergenceError):
        return [
            "the problem is too large to check whether the optimal policy gets to the negative end "
            f"of {' or '.join(model.negative_ends())}; compare it with a wider range"
        ]
    observations = observe(model, States.joined(stage.states for stage in stages))
    return _findings(model, observations, weights / weights.sum(), "the optimal policy")


def warn_if_the_optimum_cuts_a_backlog(model: Model) -> None:
    """For whatever hands out the optimum, or a gap to it."""
    if model.negative_ends():
        for finding in _findings_on_the_optimum(model):
            warnings.warn(finding, BoundsWarning, stacklevel=3)
