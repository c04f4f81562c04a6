"""Wrappers that tell, at every step, what the action cost against the best one."""

from typing import cast

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper

from cyclic_inv_env import CyclicInventoryEnv, CyclicInventoryVectorEnv
from cyclic_inv_env.aliases import Action, Env, Envs, Layer, Step, Wrapper
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import offered_shop
from cyclic_inv_env.model.states import State, States
from cyclic_inv_env.wrappers import vector_access

from ..exact.optimum import optimum_of
from ..exact.plain_optimum import Optimum

_REMEMBERED_DECISIONS = 200_000


def _optimum_for(env: Layer, wrapper: object) -> Optimum:
    is_right_kind = isinstance(env, VectorEnv) == isinstance(wrapper, VectorEnv)
    model = vector_access.model_under(env, type(wrapper).__name__) if is_right_kind else None
    if model is None:
        kind = CyclicInventoryVectorEnv if isinstance(wrapper, VectorEnv) else CyclicInventoryEnv
        raise TypeError(f"{type(wrapper).__name__} wraps a {kind.__name__}, got {env.unwrapped}")
    optimum = optimum_of(model)
    optimum.whole  # noqa: B018  (any state may come up, so fail now if they are too many)
    return optimum


def _regrets(optimum: Optimum, states: States, orders: Array) -> tuple[Array, Array]:
    """The regrets of orders as `info` reports them, and the best orders in the same form."""
    decisions, chosen = optimum.model.decisions, optimum.model.decisions.placed(orders)
    forced: Array | int = 0
    if shop := offered_shop(optimum.model):
        # A replay can leave a backlog deeper than the tables; its extra units are no choice.
        inside, first = states.stocks.copy(), states.stocks[:, :1].sum(axis=1)
        deeper = np.maximum(shop.inventory_range[0] - first, 0)
        inside[:, :1] += deeper[:, None]
        states, forced = states._replace(stocks=inside), shop.supply.combined(0 * deeper, deeper)
    regret, best = optimum.regrets(states, np.maximum(chosen - forced, 0))
    return regret, decisions.actions(decisions.capped(best + forced))


def _refuse_several_periods(wrapper: object, periods: int) -> None:
    if periods > 1:
        raise ValueError(
            f"a wrapper inside {type(wrapper).__name__} played {periods} periods in one step, and "
            "each has a regret of its own; put RegretInfo directly around the environment"
        )


class RegretInfo(Wrapper, RecordConstructorArgs):
    """Adds to each step's `info`, for the state that the action was taken in:

    - `regret`: the action's Q-value less the best one;
    - `optimal_action`: the best order quantity;
    - `cumulative_regret`: the sum of all regrets so far, across episodes.

    Under average cost, the mean regret estimates cost - optimum for any agent. Otherwise an
    episode's discounted sum of regrets does. Rewards and observations are left alone. A step
    that plays no period, as after an autoreset, has only `cumulative_regret`.

    Args:
        env: an inventory environment.

    Raises:
        TooLargeError: if the problem is too large to solve.
    """

    def __init__(self, env: Env) -> None:
        RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self._model = _optimum_for(env, self).model
        self._known: dict[tuple[State, bytes], tuple[float, Array]] = {}
        self._total = 0.0

    def step(self, action: Action) -> Step:
        core = cast(CyclicInventoryEnv, self.unwrapped)
        before, count = core.state, core.periods_played
        observation, reward, terminated, truncated, info = self.env.step(action)
        _refuse_several_periods(self, core.periods_played - count)
        if core.periods_played == count:  # an autoreset
            info["cumulative_regret"] = self._total
            return observation, reward, terminated, truncated, info
        placed = np.array([info[self._model.decisions.info_key]])
        key = (before, placed.tobytes())
        if key not in self._known:
            if len(self._known) >= _REMEMBERED_DECISIONS:
                self._known.clear()
            regret, best = _regrets(
                optimum_of(self._model), States.of(self._model, [before]), placed
            )
            self._known[key] = float(regret[0]), best[0]
        info["regret"], best = self._known[key]
        info["optimal_action"] = best.copy() if best.ndim else int(best)
        self._total += info["regret"]
        info["cumulative_regret"] = self._total
        return observation, reward, terminated, truncated, info


class VectorRegretInfo(VectorWrapper):
    """`RegretInfo` for `gym.make_vec`. `info["_regret"]` is false where no period was played.

    Args:
        env: an inventory environment.

    Raises:
        TooLargeError: if the problem is too large to solve.
    """

    def __init__(self, env: Envs) -> None:
        super().__init__(env)
        self._optimum = _optimum_for(env, self)
        self._total = np.zeros(self.num_envs)

    def step(self, actions: Action) -> Step:
        states = vector_access.states_under(self.unwrapped)
        counts = vector_access.periods_under(self.unwrapped)
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        _refuse_several_periods(self, (vector_access.periods_under(self.unwrapped) - counts).max())
        # Under same-step autoreset, a finished copy's period is reported in final_info.
        final = vector_access.final_info(info)
        name = self._optimum.model.decisions.info_key
        going, ended = (vector_access.holders(one, name, self.num_envs) for one in (info, final))
        played = going | ended
        regret, best = (
            np.zeros(self.num_envs),
            np.zeros((self.num_envs, *self._optimum.model.decisions.action_shape), np.int64),
        )
        for part, where in ((info, going), (final, ended)):
            if where.any():
                placed = vector_access.read_many(part, name, where)
                regret[where], best[where] = _regrets(self._optimum, states.select(where), placed)
        self._total = self._total + regret
        added = {"regret": regret, "optimal_action": best, "cumulative_regret": self._total}
        for key, values in added.items():
            vector_access.write(info, key, values.copy(), played)
            vector_access.write(final, key, values.copy(), ended)
        return observations, rewards, terminated, truncated, info

    def action_masks(self) -> Array:
        return vector_access.inner_masks(self.env)
