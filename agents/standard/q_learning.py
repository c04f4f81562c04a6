"""Tabular Q-learning over order-up-to levels, with a row for each state that it meets."""

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from cyclic_inv_env.aliases import Layer
from cyclic_inv_env.checks import Array
from cyclic_inv_env.wrappers import vector

from .levels import with_working_levels

_DISCOUNT, _EPISODE, _COPIES, _REPORTS = 0.95, 50, 32, 5
_STEP_SIZE_POWER = 0.7
_FIRST_EPSILON, _LAST_EPSILON = 0.6, 0.1


class Table:
    """Q-values for the actions that were tried, so that large action spaces cost nothing.

    Inventories below `lowest` share its row. Alone each would be met too rarely to learn to order.
    """

    def __init__(self, lowest: float) -> None:
        self._lowest = lowest
        self._q: dict[bytes, dict[int, float]] = {}
        self._updates: Counter[tuple[bytes, int]] = Counter()
        self._mean_reward, self._rewards = 0.0, 0

    def _state(self, observation: Array) -> bytes:
        if observation[0] < self._lowest:
            observation = np.array([self._lowest, *observation[1:]], observation.dtype)
        return observation.tobytes()

    def best_action(self, observation: Array) -> int | None:
        row = self._q.get(self._state(observation))
        return max(row, key=row.__getitem__) if row else None

    def update(self, observation: Array, action: int, reward: float, after: Array | None) -> None:
        # Rewards are centred, so that 0 is a fair guess for a state not met before.
        self._rewards += 1
        self._mean_reward += (reward - self._mean_reward) / self._rewards
        following = None if after is None else self._q.get(self._state(after))
        target = reward - self._mean_reward + _DISCOUNT * max((following or {0: 0}).values())
        state = self._state(observation)
        row = self._q.setdefault(state, {})
        self._updates[state, action] += 1
        old = row.get(action, 0.0)
        row[action] = old + (target - old) / self._updates[state, action] ** _STEP_SIZE_POWER

    def policy(self) -> Callable[[Array], int]:
        """Greedy. A state never met gets the action that is most often best in its period."""
        best = {state: max(row, key=row.__getitem__) for state, row in self._q.items()}
        votes: dict[float, Counter[int]] = defaultdict(Counter)
        for state, action in best.items():
            votes[np.frombuffer(state, np.float32)[1]][action] += self._updates[state, action]
        usual = {period: count.most_common(1)[0][0] for period, count in votes.items()}
        return lambda observation: best.get(self._state(observation), usual.get(observation[1], 0))


def q_learning(
    make_envs: Callable[..., Layer], seed: int, steps: int, report: Callable[..., None]
) -> tuple[Layer, Callable[[Array], int]]:
    copies, rng = min(_COPIES, steps), np.random.default_rng(seed)
    wrappers = [with_working_levels, vector.FlatAction]
    options = {"random_start": True, "max_episode_steps": _EPISODE, "mask_in_info": False}
    envs = make_envs(copies, wrappers=wrappers, **options)
    observations, is_period, rounds = envs.reset()[0], np.ones(copies, bool), steps // copies
    table = Table(lowest=min(observations[:, 0].min(), 0))
    for done in range(1, rounds + 1):
        epsilon = _FIRST_EPSILON + (_LAST_EPSILON - _FIRST_EPSILON) * done / rounds
        masks = envs.action_masks()
        actions = (rng.random(masks.shape) * masks).argmax(axis=1)
        for copy in np.flatnonzero(rng.random(copies) > epsilon):
            if (best := table.best_action(observations[copy])) is not None:
                actions[copy] = best
        after, rewards, terminated, truncated, _ = envs.step(actions)
        for copy in np.flatnonzero(is_period):
            following = None if terminated[copy] else after[copy]
            table.update(observations[copy], int(actions[copy]), float(rewards[copy]), following)
        observations, is_period = after, ~(terminated | truncated)
        if done < rounds and done % max(rounds // _REPORTS, 1) == 0:
            report(done * copies, (envs, table.policy()))
    return envs, table.policy()
