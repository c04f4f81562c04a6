"""The cost of a policy by simulation, for problems too large to evaluate exactly."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.batch import Batch
from cyclic_inv_env.model.model import Model
from cyclic_inv_env.model.states import state_from
from cyclic_inv_env.progress import Progress

from .actors import Choices, make_actor
from .unwrap import view_of

_DISCOUNTED_AWAY = 1e-9


@dataclass(frozen=True)
class Estimate:
    """A mean over independent episodes, with its confidence interval from `low` to `high`."""

    cost: float
    low: float
    high: float
    standard_error: float


def simulate(
    env: Any,
    policy: Any,
    *,
    episodes: int = 200,
    periods: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    deterministic: bool = True,
) -> Estimate:
    """Estimate what `evaluate` computes. One seed gives every policy the same demands.

    `periods` applies to average cost: each episode counts that many (default 2,000), rounded up
    to whole cycles, after a warm-up a quarter as long. A horizon is played to its end, and a
    discounted episode until all but 1e-9 of its weight is spent.
    """
    from scipy.special import stdtrit

    view = view_of(env)
    model, actor = view.model, make_actor(view, policy, deterministic, must_repeat=False)
    episodes = checks.whole("episodes", episodes, 2)
    if not 0 < checks.real("confidence", confidence) < 1:
        raise ValueError(f"confidence must be between 0 and 1, got {confidence}")
    weights = _period_weights(model, periods)
    demand_rng, action_rng = np.random.default_rng(checks.whole("seed", seed, 0)).spawn(2)
    batch = Batch(model, episodes)
    batch.place(state_from(model, {}).select(np.zeros(episodes, int)), np.ones(episodes, bool))
    totals = np.zeros(episodes)
    with Progress("simulating", " periods", len(weights)) as progress:
        for weight in weights:
            orders = _draw(actor.choose(batch.states()), action_rng.random(episodes))
            totals += weight * batch.step(orders, demand_rng)[0]
            progress.advance()
    mean, error = float(totals.mean()), float(totals.std(ddof=1)) / math.sqrt(episodes)
    half_width = float(stdtrit(episodes - 1, (1 + confidence) / 2)) * error
    return Estimate(mean, mean - half_width, mean + half_width, error)


def _period_weights(model: Model, periods: int | None) -> Array:
    problem = model.problem
    if not model.is_average:
        if periods is not None:
            raise ValueError("periods applies to average cost only; leave it out")
        length = problem.horizon or math.ceil(math.log(_DISCOUNTED_AWAY, problem.discount))
        if length > 10**7:
            raise ValueError(f"discount {problem.discount} is too close to 1 to simulate; use 1")
        return np.asarray(problem.discount ** np.arange(length))
    periods = 2000 if periods is None else checks.whole("periods", periods, 1)
    counted = math.ceil(periods / model.cycle_length) * model.cycle_length
    warm_up = counted // 4 + problem.lead_time
    return np.concatenate([np.zeros(warm_up), np.full(counted, 1 / counted)])


def _draw(choices: Choices, uniforms: Array) -> Array:
    if len(choices.row) == len(uniforms):
        return choices.order
    rows = np.arange(len(uniforms))
    drawn = np.cumsum(choices.probability).searchsorted(rows + uniforms)
    first, end = choices.row.searchsorted(rows), choices.row.searchsorted(rows, side="right")
    return np.asarray(choices.order[drawn.clip(first, end - 1)])
