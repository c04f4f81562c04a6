"""The share of a training run that goes to the environment and to tracking the gap."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

from cyclic_inv_env import Problem


def training_shares() -> Iterator[list[str]]:
    from cyclic_inv_env.agents import tasks, train
    from cyclic_inv_env.agents.training_env import TrainingEnv

    spent: Counter[str] = Counter()

    def timed(part: str, function: Any) -> Any:
        def wrapper(*arguments: Any) -> Any:
            started = time.perf_counter_ns()
            result = function(*arguments)
            spent[part] += time.perf_counter_ns() - started
            return result

        return wrapper

    parts = [
        (TrainingEnv, "step_wait", "env"),
        (TrainingEnv, "restart", "env"),
        (tasks, "measure", "gap"),
    ]
    for algo in ("ppo", "dqn"):
        spent.clear()
        with ExitStack() as stack:
            for owner, name, part in parts:
                stack.enter_context(patch.object(owner, name, timed(part, getattr(owner, name))))
            run = train(Problem(), algo)
        shares = [f"{spent[part] / 1e9 / run.seconds:.1%}" for part in ("env", "gap")]
        yield [algo, f"{run.steps:,}", f"{run.seconds:.0f} s", *shares, f"{run.gap:.3%}"]
