"""The Gymnasium environment of a family."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Action, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs import arguments
from cyclic_inv_env.envs.single import CyclicInventoryEnv
from cyclic_inv_env.envs.spaces import box_of
from cyclic_inv_env.envs.specs import PortableSpec, Visit
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.states import State, States

from .layout import blank_observation
from .shops import Family, family_of

FAMILY_ID = "CyclicInventoryFamily-v0"
FAMILY_EPISODE_STEPS = 200


def stream_for_shops(rng: np.random.Generator) -> np.random.Generator:
    """Shops are drawn from a stream of their own, so a seed gives the demands of the shop alone."""
    try:
        return rng.spawn(1)[0]
    except TypeError:  # a generator that was not made from a seed has no other streams
        return rng


class HoldsFamily(PortableSpec):
    """What the single and the vector environment of a family share."""

    problems: Family
    only_shop: int | None
    """The index of the shop, if no other is ever played. Only then is there one problem."""

    def _hold(self, problems: object, keywords: Record) -> None:
        for name in keywords:
            raise TypeError(
                f"a family got an unexpected keyword argument {name!r:.80}; "
                "its shops come from problems=[...]"
            )
        self.problems = family_of(problems)
        self.only_shop = 0 if len(self.problems) == 1 else None
        self.observation_names = tuple(self.problems.ranges)

    @property
    def _played(self) -> Family:
        return self.problems

    def _only_problem(self) -> Problem:
        if self.only_shop is None:
            raise ValueError(
                "this needs one problem, and the environment has a family of them; make the "
                "environment of each shop in turn, with problems=[problem]"
            )
        return self.problems[self.only_shop]

    def _visit(self, problem: Problem, family: Family | None, shop: int) -> Visit | None:
        own = self.problems
        is_own = family is None or own == family or (own.split and family.split)
        is_played = (family or own)[shop] == problem
        return self.visiting_shop(family or own, shop) if is_own and is_played else None

    def visiting_shop(self, family: Family, index: int) -> Visit:
        """Gives a function that puts it into any state of a shop. Then the episode goes on."""
        raise NotImplementedError

    def _portable_spec(self, spec: EnvSpec) -> EnvSpec:
        if "problems" in spec.kwargs:
            spec = dataclasses.replace(
                spec, kwargs=spec.kwargs | {"problems": self.problems.stored()}
            )
        return super()._portable_spec(spec)


class FamilyEnv(HoldsFamily, CyclicInventoryEnv):
    """Each episode is in one of many shops, which plays exactly as it does alone.

    ## Observation

    A float32 vector in natural units, with the names in `observation_names`. It begins with the
    shop's own observation: `inventory`, `period` and `due_in_1`, which is 0 where a shop has no
    such entry. Then come `lost_sales`, `lead_time`, `holding_cost`, `shortage_cost` and
    `unit_cost`. Then come each period's fixed cost, each one's mean demand, and each one's
    standard deviation.

    ## Action

    The order quantity. One that is past the shop's own action space is cut to it.

    ## Reward and info

    They are the shop's own. `info["problem"]` is its index in `problems`.

    ## Start and end

    Each reset draws a shop, and `options={"problem": index}` chooses one. The other options are
    the shop's own. `gym.make` truncates an episode after 200 periods, or `max_episode_steps`.

    ## Arguments

    `problems` is "train", "validation", "test", "shifted", a list of problems or of their files,
    or a folder of them. `random_start` and `render_mode` are as for one shop.
    """

    def __init__(
        self,
        problems: object = "train",
        *,
        random_start: bool = False,
        render_mode: str | None = None,
        **keywords: object,
    ) -> None:
        self._hold(problems, keywords)
        self._index = 0
        super().__init__(self.problems[0], random_start=random_start, render_mode=render_mode)
        self.observation_space = box_of(self.problems.ranges)
        self.action_space = self.problems.decisions.space()

    def reset(
        self, *, seed: int | None = None, options: Record | None = None
    ) -> tuple[Array, Record]:
        gym.Env.reset(self, seed=arguments.plain_seed(seed))
        options, count = dict(options or {}), len(self.problems)
        index = options.pop("problem", None)
        if index is not None:
            index = checks.whole("problem", index, 0, count - 1)
        if self.only_shop is not None:
            index = self.only_shop
        elif index is None:
            index = int(stream_for_shops(self.np_random).integers(count))
        self.enter(index)
        observation, info = super().reset(options=options)
        return observation, info | {"problem": index}

    def step(self, action: Action) -> tuple[Array, float, bool, bool, Record]:
        wanted, most = self.problems.decisions.code(action), self._model.decisions.sizes[0] - 1
        observation, reward, terminated, truncated, info = super().step(min(wanted, most))
        info["problem"], info["order_changed"] = self._index, info["order"] != wanted
        info["action_mask"] = self._padded(info["action_mask"])
        return observation, reward, terminated, truncated, info

    def enter(self, index: int) -> None:
        """Make this the shop that is played. An episode in it still needs a reset."""
        self._index = index
        if self.problems[index] is not self.problem:
            self._renderer.close()
            self._open(self.problems[index])

    def current_states(self) -> States:
        return self.problems.states_of(self._index, super().current_states())

    @contextmanager
    def visiting_shop(self, family: Family, index: int) -> Iterator[Callable[[State], None]]:
        saved = dict(vars(self))
        try:
            self.problems, self._index = family, index
            self._open(family[index])
            yield self._place
        finally:
            vars(self).update(saved)

    def _open(self, problem: Any) -> None:
        super()._open(problem)
        self._blank = blank_observation(shop_of(problem))

    def _observe(self) -> Array:
        own: Array = super()._observe()
        observation: Array = self._blank.copy()
        observation[: len(own)] = own
        return observation

    def _mask(self) -> Array:
        return self._padded(super()._mask())

    def _padded(self, own: Any) -> Array:
        mask = np.zeros(self.problems.bounds.max_order + 1, np.int8)
        mask[: len(own)] = own
        return mask
