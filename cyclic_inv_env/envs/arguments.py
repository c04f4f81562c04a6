"""Reading what users pass to the single and the vector environment: problem, seed and options."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Options, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model import states
from cyclic_inv_env.model.keywords import refuse_unknown_keywords
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Model, shop_of


def problem_from(problem: Problem | Options | None, keywords: Record) -> Problem:
    if problem is None:
        return Problem(**keywords)
    refuse_unknown_keywords(keywords)
    if keywords:
        raise ValueError(
            f"problem= conflicts with {', '.join(keywords)}; use problem.replace(...), "
            "with the id CyclicInventory-v0"
        )
    return problem if isinstance(problem, Problem) else Problem.from_dict(problem)


def plain_seed(seed: object) -> Any:
    """Gymnasium takes only Python's own integers."""
    return checks.whole("seed", seed, 0) if isinstance(seed, np.integer | np.ndarray) else seed


def is_random_start(start_options: Sequence[str], options: Options, random_start: bool) -> bool:
    checks.known_keys("reset option", options, [*start_options, "random", "demands"])
    named = [name for name in start_options if name in options]
    is_random = checks.flag("random", options.get("random", random_start and not named))
    if is_random and named:
        raise ValueError(f"the reset option random conflicts with {named[0]}; give only one")
    return is_random


def starting_states(
    model: Model,
    rng: np.random.Generator,
    count: int,
    options: Options,
    random_start: bool,
) -> states.States:
    is_random = is_random_start(model.start_options, options, random_start)
    if options.get("demands") is not None:
        shop_of(model.problem, "the reset option demands")
    chosen = states.state_from(model, options)
    # Drawn even when unused, so that a seed gives the same demands from any start.
    drawn = states.random_states(model, rng, count)
    return drawn if is_random else chosen.select(np.zeros(count, dtype=np.intp))


def replayed_demands(options: Options) -> Array | None:
    """The reset option `demands`, if given."""
    if options.get("demands") is None:
        return None
    demands = np.asarray(options["demands"])
    if demands.size == 0 or demands.ndim == 0 or demands.dtype.kind not in "iuf":
        raise ValueError("demands must be a list of whole numbers, one per period")
    if not ((demands >= 0) & (demands < 2**29) & (demands == np.rint(demands))).all():
        raise ValueError("demands must be whole numbers from 0 to 500 million")
    return demands.astype(np.int64)
