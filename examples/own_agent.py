"""An agent for the benchmark that needs only NumPy: tabular Q-learning over order-up-to levels.

cyclic-inv benchmark --agent examples/own_agent.py:train --env CyclicInventoryTiny-v0
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from cyclic_inv_env.wrappers import OrderUpToAction, TabularObservation

DISCOUNT = 0.95


def train(env: Any, seed: int, steps: int, report: Callable[..., None]) -> tuple[Any, Any]:
    """Returns the wrapped environment with the policy, since the table speaks its language."""
    env = TabularObservation(OrderUpToAction(env))
    rng = np.random.default_rng(seed)
    q = np.zeros((env.observation_space.n, env.action_space.n))
    visits = np.zeros_like(q)

    state, _ = env.reset(options={"random": True})
    for step in range(1, steps + 1):
        explores = rng.random() < 1 - 0.9 * step / steps
        action = rng.integers(q.shape[1]) if explores else q[state].argmax()
        next_state, reward, terminated, truncated, _ = env.step(action)
        visits[state, action] += 1
        target = reward + DISCOUNT * q[next_state].max() * (not terminated)
        q[state, action] += (target - q[state, action]) / visits[state, action] ** 0.6
        state = env.reset(options={"random": True})[0] if terminated or truncated else next_state
        if step % max(steps // 10, 1) == 0:
            report(step, (env, q.argmax(axis=1)))
    return env, q.argmax(axis=1)
