"""Replaying a demand history through the environment."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.aliases import Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import model_of


@dataclass(frozen=True, eq=False)
class Backtest:
    """The result of `backtest`. Costs are undiscounted, and the arrays have one entry a period."""

    mean_cost: float
    components: dict[str, float]
    fill_rate: float
    periods: Array
    demands: Array
    orders: Array
    stocks: Array
    costs: Array
    waste: Array


def backtest(
    problem: Problem,
    policy: Scorable,
    demands: Any,
    *,
    first_period: int | None = None,
    warm_up: Any = (),
) -> Backtest:
    """Play a policy on natural observations against given demands, from the initial inventory.

    `first_period` is the period of the cycle in which the history starts. `warm_up` are the
    demands of the periods before it: they are played but not counted, so that the shop is settled.
    """
    if problem.regimes is not None:
        raise ValueError("a demand history does not say which regime held; leave regimes out")
    if problem.horizon is not None and np.size(demands) + np.size(warm_up) > problem.horizon:
        raise ValueError(f"the history is longer than the horizon of {problem.horizon}; cut it")
    env, model = CyclicInventoryEnv(problem), model_of(problem)
    observation, _ = env.reset(seed=0, options={"demands": demands, "period": first_period})
    if uncounted := np.size(warm_up):
        start = (int(observation[1]) - uncounted) % problem.cycle_length
        options = {"demands": np.concatenate([warm_up, demands]), "period": start}
        observation, _ = env.reset(seed=0, options=options)
    steps, is_over = [], False
    while not is_over:
        period, before = int(observation[1]), env.state
        if hasattr(policy, "predict"):
            action = policy.predict(observation, deterministic=True)[0]
        else:
            action = policy(observation)
        observation, reward, terminated, truncated, info = env.step(action)
        del info["action_mask"]
        if model.kind.owes_shortages:
            on_hand = max(info["stock"] + info["demand"], 0)
        else:
            order = model.supply.placed(np.array([info["order"]]))[0]
            on_hand = model.kind.on_hand(before[:-2], order)
        unmet = max(info["demand"] - on_hand, 0)
        steps.append({**info, "period": period, "cost": -reward, "unmet": unmet})
        is_over = terminated or truncated
    column = {key: np.array([step[key] for step in steps[uncounted:]]) for key in steps[0]}
    return Backtest(
        mean_cost=float(column["cost"].mean()),
        components={
            name.removesuffix("_cost"): float(values.mean())
            for name, values in column.items()
            if name.endswith("_cost")
        },
        fill_rate=float(1 - column["unmet"].sum() / max(column["demand"].sum(), 1)),
        periods=column["period"],
        demands=column["demand"],
        orders=column["order"],
        stocks=column["stock"],
        costs=column["cost"],
        waste=column.get("waste", 0 * column["demand"]),
    )
