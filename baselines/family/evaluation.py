"""`evaluate`, for one shop or for each shop of a family."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from cyclic_inv_env.aliases import Layer, Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError, NotExactError, TooLargeError
from cyclic_inv_env.family.shops import Family
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.progress import tracked

from ..exact.optimum import find_optimum
from ..exact.plain_optimum import OptimalCost
from ..policy import Policy
from ..scoring.evaluation import Evaluation, evaluate_in_shop
from ..scoring.views import OneShop, family_under


@dataclass(frozen=True, eq=False)
class FamilyEvaluation:
    """The result of `evaluate` on a family. Each array has an entry for each problem.

    Attributes:
        gap: the mean of `gaps`.
        median_gap: their median.
        worst_gap: the largest of them.
        gap_by_shift: the mean gap for each kind of shift. It is empty unless the split is shifted.
        problems: the shops.
        costs: the policy's exact costs.
        optimal_costs: the least costs.
        gaps: each cost over its optimum, less one.
    """

    gap: float
    median_gap: float
    worst_gap: float
    gap_by_shift: dict[str, float]
    problems: Family = field(repr=False)
    costs: Array = field(repr=False)
    optimal_costs: Array = field(repr=False)
    gaps: Array = field(repr=False)


@cached_per_problem
def optimal_cost_of(problem: Problem) -> OptimalCost:
    """The optimum without its tables, which would fill the memory in thousands of shops."""
    optimum, kept = find_optimum(model_of(problem.replace())), OptimalCost()
    kept.cost, kept.error_bound = optimum.cost, optimum.error_bound
    kept.is_multichain = optimum.is_multichain
    return kept


@contextmanager
def _naming(shop: int) -> Iterator[None]:
    try:
        yield
    except (NotExactError, TooLargeError, ConvergenceError) as error:
        message = f"in problem {shop} of the family: {error}"
        if "simulate()" in message:
            message += (
                f". That plays one shop, so make the environment with problems=[shops[{shop}]], "
                "where shops is env.unwrapped.problems, and likewise for each other shop"
            )
        raise type(error)(message) from None


def one_for_each(family: Family, policy: Scorable) -> list[Scorable]:
    is_list = isinstance(policy, list | tuple) and any(isinstance(one, Policy) for one in policy)
    if not is_list:
        return [policy] * len(family)
    if len(policy) != len(family):
        raise ValueError(f"the family has {len(family)} problems, but {len(policy)} policies came")
    return list(policy)


def shops_to_score(family: Family) -> Iterable[int]:
    """`train` is the environment's default, and is seldom meant to be scored."""
    if family.split == "train":
        warnings.warn(
            f"scoring all {len(family):,} shops of train, which takes forty times as long as the "
            "100 of validation or of test",
            stacklevel=3,
        )
    return tracked(range(len(family)), "scoring the family", " shops")


def summarised(family: Family, costs: Array, optima: Array, gaps: Array) -> FamilyEvaluation:
    shifts = np.array(family.shifts)
    by_shift = {name: float(gaps[shifts == name].mean()) for name in dict.fromkeys(family.shifts)}
    mean, median, worst = float(gaps.mean()), float(np.median(gaps)), float(gaps.max())
    return FamilyEvaluation(mean, median, worst, by_shift, family, costs, optima, gaps)


@overload
def evaluate(
    env: Problem, policy: Scorable, *, deterministic: bool = ..., use_masking: bool = ...
) -> Evaluation: ...
@overload
def evaluate(
    env: Layer, policy: Scorable, *, deterministic: bool = ..., use_masking: bool = ...
) -> Any: ...
def evaluate(
    env: Layer, policy: Scorable, *, deterministic: bool = True, use_masking: bool = True
) -> Evaluation | FamilyEvaluation:
    """The exact cost of a policy, with no simulation.

    Anything with memory or randomness of its own is refused: `simulate` plays those.

    Args:
        env: a `Problem`, or the environment as the policy sees it, wrappers included.
        policy: a function from one observation to one action, or to probabilities; a table
            with one row per `TabularObservation` state, of actions or of probabilities; a torch
            module that gives Q-values or logits; a model with stable-baselines3's `predict`; or
            one of this package's policies, which always work on natural observations. For a
            family it may also be a list, with one of this package's policies for each problem.
        deterministic: False scores a policy by its action probabilities, not its best action.
        use_masking: False gives a maskable model no masks.

    Returns:
        The cost, its parts and the `gap` to the optimum. For a family's environment it is a
        `FamilyEvaluation`, with `gaps`.

    Raises:
        ValueError: if the policy or a wrapper has memory or randomness.
        TooLargeError: if the policy reaches too many states.

    Warns:
        BoundsWarning: if the policy gets to the negative end of a range in dynamics of your own.
        UserWarning: before it scores all the shops of the split `train`.

    Examples:
        >>> result = evaluate(Problem(), lambda state: 45 - state[0] if state[0] <= 14 else 0)
        >>> round(result.cost, 4), round(result.gap, 3)
        (35.558, 0.353)
    """
    options = {"deterministic": deterministic, "use_masking": use_masking}
    if (family := family_under(env)) is None:
        return evaluate_in_shop(env, policy, **options)
    policies, (costs, optima, gaps) = one_for_each(family, policy), np.empty((3, len(family)))
    for shop in shops_to_score(family):
        with _naming(shop):
            costs[shop] = evaluate_in_shop(
                OneShop(env, family, shop), policies[shop], **options
            ).cost
            optimum = optimal_cost_of(family[shop])
        optima[shop], gaps[shop] = optimum.cost, optimum.gap(costs[shop])
    return summarised(family, costs, optima, gaps)
