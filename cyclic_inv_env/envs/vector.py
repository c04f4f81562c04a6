"""The NumPy-batched Gymnasium vector environment."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import cache

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Options, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs import arguments
from cyclic_inv_env.envs.batch import Batch
from cyclic_inv_env.envs.censoring import censored_cost
from cyclic_inv_env.envs.spaces import observation_space
from cyclic_inv_env.envs.specs import PortableSpec
from cyclic_inv_env.envs.time_limit import EPISODE_STEPS, DefaultLimit
from cyclic_inv_env.model.own.checked import MOST_COSTS
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import State, States


@cache
def _marks_of(*keys: str) -> list[str]:
    return [f"_{key}" for key in keys]


class CyclicInventoryVectorEnv(PortableSpec, VectorEnv[Array, Array, Array]):
    """`num_envs` copies of `CyclicInventoryEnv`, with the same dynamics, options and `info`.

    Under next-step autoreset, the step after an episode is not a period: its reward is 0 and
    `info["_demand"]` is false for it. `reset(options={"reset_mask": ...})` resets only some
    copies. The option `demands` has shape (periods, num_envs) and serves that many steps.

    Args:
        num_envs: how many copies.
        problem: the shop, unless keywords describe it.
        max_episode_steps: truncate after this many periods. The default is 1,000 without a
            horizon; -1 never truncates.
        autoreset_mode: a `gymnasium.vector.AutoresetMode`, or its value.
        mask_in_info: whether `info` has `action_mask`. `action_masks()` gives it either way.
        random_start: whether episodes start in random states.
        render_mode: it must be None.
        **keywords: any of `Problem`'s.
    """

    def __init__(
        self,
        num_envs: int = 1,
        problem: Problem | Options | None = None,
        *,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        random_start: bool = False,
        mask_in_info: bool = True,
        render_mode: None = None,
        **keywords: object,
    ) -> None:
        if render_mode is not None:
            raise ValueError("to render a batch, pass vectorization_mode='sync' to gym.make_vec")
        self.num_envs = checks.whole("num_envs", num_envs, 1)
        self.problem = arguments.problem_from(problem, keywords)
        self._model = model = model_of(self.problem)
        self._mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self._mode, "render_modes": []}
        if max_episode_steps is None or isinstance(max_episode_steps, DefaultLimit):
            max_episode_steps = -1 if self.problem.horizon else EPISODE_STEPS
        self.step_limit = (
            2**62
            if max_episode_steps == -1
            else checks.whole("max_episode_steps", max_episode_steps, 1)
        )
        self.random_start = checks.flag("random_start", random_start)
        self._mask_in_info = checks.flag("mask_in_info", mask_in_info)
        self._batch = Batch(model, self.num_envs, prepares_masks=self._mask_in_info)
        self._everywhere = np.ones(self.num_envs, bool)
        self._all_marked = np.ones((MOST_COSTS + 16, self.num_envs), bool)
        self.periods_played = 0
        self._deadline, self._first_deadline = np.zeros(self.num_envs, np.int64), 0
        self._finished: Array | None = None
        self._replay: list[Array] | None = None
        self._has_started = False
        self.single_observation_space = observation_space(model)
        self.single_action_space = model.supply.space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: int | None = None, options: Record | None = None
    ) -> tuple[Array, Record]:
        if checks.is_list(seed):
            raise TypeError("the copies share one random stream; pass one seed, not a list")
        super().reset(seed=arguments.plain_seed(seed))
        options = dict(options or {})
        where = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if where.dtype != bool or where.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be {self.num_envs} booleans, one per copy")
        if not (self._has_started or where.all()):
            raise gym.error.ResetNeeded("reset every copy once before resetting only some")
        replay = arguments.replayed_demands(options)
        if replay is not None and replay.shape[1:] != (self.num_envs,):
            raise ValueError(f"demands must have the shape (periods, {self.num_envs})")
        self._restart(where, options)
        if replay is not None or where.all():
            self._replay = None if replay is None else list(replay[::-1])
        if self._finished is not None:
            waiting = self._finished & ~where
            self._finished = waiting if waiting.any() else None
        self._has_started = True
        return self._observe(), self._info({}, where)

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, Record]:
        waiting = self._finished
        if not self._has_started or (waiting is not None and self._mode is AutoresetMode.DISABLED):
            raise gym.error.ResetNeeded("some copies have no episode running; reset them first")
        if self._replay == []:
            raise gym.error.ResetNeeded("the replayed demands have run out; call reset()")
        wanted = self._orders(actions)
        demand = self._replay.pop() if self._replay else None
        cost, details = self._batch.step(wanted, self.np_random, demand)
        if self._batch.sales is not None:
            cost = censored_cost(self._model, cost, self._batch.sales.copy(), details)
        self.periods_played += 1
        rewards = np.subtract(0.0, cost, out=cost)
        may_end = self._model.problem.horizon or self._first_deadline <= self.periods_played
        if not (may_end or waiting is not None or demand is not None):
            terminated, truncated = np.zeros((2, self.num_envs), bool)
            return self._observe(), rewards, terminated, truncated, self._info(details)
        terminated = self._batch.terminated()
        truncated = self._deadline <= self.periods_played
        if self._replay == []:
            truncated |= ~terminated
        played = self._everywhere
        if waiting is not None:
            self._restart(waiting, {})
            played = ~waiting
            for values in (rewards, terminated, truncated, *details.values()):
                values[waiting] = 0

        finished = terminated | truncated
        self._finished = finished if np.count_nonzero(finished) else None
        if self._finished is not None and self._mode is AutoresetMode.SAME_STEP:
            info = self._restart_in_same_step(finished, details)
        else:
            info = self._info(details, played)
        return self._observe(), rewards, terminated, truncated, info

    def action_masks(self) -> Array:
        """The orders that each copy's next step would place unchanged."""
        return self._batch.masks().reshape(self.num_envs, -1)

    def current_states(self) -> States:
        return self._batch.states()

    @contextmanager
    def visiting(self) -> Iterator[Callable[[State], None]]:
        """Gives a function that puts every copy into any state. Afterwards the episodes go on."""
        saved, self._batch = self._batch, copy(self._batch)
        try:
            yield lambda state: self._batch.place(States.of(self._model, [state]), self._everywhere)
        finally:
            self._batch = saved

    def _observe(self) -> Array:
        observations = self._batch.observe()
        # A replayed demand can pass the bounds, and so can a deep start on a closed day.
        if self._replay is not None or self._model.longest_closed:
            observations[:, 0] = np.maximum(observations[:, 0], self._model.inventory_range[0])
        return observations

    def _orders(self, actions: ArrayLike) -> Array:
        given, supply = np.asarray(actions), self._model.supply
        if given.shape[:1] != (self.num_envs,):
            raise ValueError(f"actions must be {self.num_envs} orders, got {actions!r:.80}")
        return supply.codes(given)

    def _restart(self, where: Array, options: Record) -> None:
        count = int(where.sum())
        starts = arguments.starting_states(
            self._model, self.np_random, count, options, self.random_start
        )
        self._batch.place(starts, where)
        self._deadline[where] = self.periods_played + self.step_limit
        self._first_deadline = int(self._deadline.min())

    def _restart_in_same_step(self, finished: Array, details: dict[str, Array]) -> Record:
        final_observations = np.full(self.num_envs, None, dtype=object)
        last = self._observe()
        for index in np.flatnonzero(finished):
            final_observations[index] = last[index]
        final_info = self._info({key: value.copy() for key, value in details.items()}, finished)
        self._restart(finished, {})
        self._finished = None
        return {
            **self._info(details, ~finished),
            "final_obs": final_observations,
            "_final_obs": finished.copy(),
            "final_info": final_info,
            "_final_info": finished.copy(),
        }

    def _info(self, details: dict[str, Array], played: Array | bool = True) -> Record:
        """Gymnasium's layout: beside each key, `_key` marks the copies that it holds for."""
        if self._mask_in_info:
            details["action_mask"] = self._batch.masks().view(np.int8)
        marks = self._all_marked[: len(details)].copy()
        if played is not True:
            marks[: len(details) - self._mask_in_info] = played
        details.update(zip(_marks_of(*details), marks, strict=True))
        return details
