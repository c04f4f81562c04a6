"""Replaying a demand history through the environment."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.aliases import Action, Record, Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.shop_simulator import ShopSimulator
from cyclic_inv_env.model.resolved import shop_of

from ..policy import Policy
from .actors import adapter_for
from .adapters import EvalOptions, Query
from .torch_adapter import modes_kept
from .views import MappedView
from .wrapper_audit.restoring import restored


@dataclass(frozen=True, eq=False)
class Backtest:
    """The result of `backtest`. Costs are undiscounted, and the arrays have one entry a period.

    Attributes:
        mean_cost: per period.
        components: its parts, such as `fixed`, `holding` and `shortage`.
        fill_rate: the share of demand that was met from stock in its own period.
        periods: the place of each period in the cycle.
        demands: those that were replayed.
        orders: as they were placed.
        stocks: after demand. Negative for a backlog.
        costs: of each period.
        waste: the units that expired.
    """

    mean_cost: float
    components: dict[str, float]
    fill_rate: float
    periods: Array
    demands: Array
    orders: Array
    stocks: Array
    costs: Array
    waste: Array


def _acting(
    env: CyclicInventoryEnv, policy: Scorable, stack: ExitStack
) -> Callable[[Array, bool], Action]:
    """A function from an observation, and whether it is the first, to an action."""
    if isinstance(policy, Policy) and not policy.has_memory:
        return lambda observation, _: policy(observation)
    stack.enter_context(modes_kept(policy))
    view = MappedView(shop_of(env.problem), [], [])
    adapter = adapter_for(view, policy, EvalOptions(is_exact=False))
    stack.enter_context(restored(adapter.unknown))
    adapter.forget()

    def act(observation: Array, is_first: bool) -> Action:
        masks = env.action_masks()[None] if adapter.wants_masks else None
        query = Query(env.current_states(), observation[None], masks, np.array([is_first]))
        return adapter.answer(query).values[0]

    return act


def backtest(
    problem: Problem,
    policy: Scorable,
    demands: Any,
    *,
    first_period: int | None = None,
    warm_up: Any = (),
) -> Backtest:
    """Play a policy against given demands, from the problem's initial inventory.

    Args:
        problem: the shop.
        policy: any that `evaluate` takes. It sees natural observations, and its `reset()`, if it
            has one, is called first.
        demands: one whole number per period.
        first_period: the period of the cycle in which they start.
        warm_up: the demands of the periods before. They are played but not counted, so that the
            shop is settled.

    Returns:
        What happened in each period.

    Raises:
        ValueError: if the problem has regimes, or the demands outlast its horizon.

    Examples:
        >>> backtest(Problem(), lambda state: 15, [15, 15, 15]).costs.tolist()
        [20.0, 50.0, 50.0]
    """
    if problem.regimes is not None:
        raise ValueError("a demand history does not say which regime held; leave regimes out")
    if problem.horizon is not None and np.size(demands) + np.size(warm_up) > problem.horizon:
        raise ValueError(f"the history is longer than the horizon of {problem.horizon}; cut it")
    shop_of(problem, "backtest")
    env = CyclicInventoryEnv(problem)
    with ExitStack() as stack:
        return _replay(env, _acting(env, policy, stack), demands, first_period, warm_up)


def _replay(
    env: CyclicInventoryEnv,
    act: Callable[[Array, bool], Action],
    demands: Any,
    first_period: int | None,
    warm_up: Any,
) -> Backtest:
    observation, _ = env.reset(seed=0, options={"demands": demands, "period": first_period})
    if uncounted := np.size(warm_up):
        start = (int(observation[1]) - uncounted) % env.problem.cycle_length
        options = {"demands": np.concatenate([warm_up, demands]), "period": start}
        observation, _ = env.reset(seed=0, options=options)
    steps: list[Record] = []
    is_over = False
    while not is_over:
        period = int(observation[1])
        action = act(observation, not steps)
        observation, reward, terminated, truncated, info = env.step(action)
        del info["action_mask"]
        missed = cast(ShopSimulator, env._simulator).unmet
        steps.append({**info, "period": period, "cost": -reward, "unmet": missed})
        is_over = terminated or truncated
    # A user's dynamics may name a cost for the first time in any period.
    column = {key: np.array([step.get(key, 0) for step in steps[uncounted:]]) for key in steps[-1]}
    counts = np.array([column["unmet"].sum(), column["demand"].sum()])
    return Backtest(
        mean_cost=float(column["cost"].mean()),
        components={
            name.removesuffix("_cost"): float(values.mean())
            for name, values in column.items()
            if name.endswith("_cost")
        },
        fill_rate=shop_of(env.problem).fill_rate(counts),
        periods=column["period"],
        demands=column["demand"],
        orders=column["order"],
        stocks=column["stock"],
        costs=column["cost"],
        waste=column.get("waste", 0 * column["demand"]),
    )
