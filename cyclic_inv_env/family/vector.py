"""The Gymnasium vector environment of a family."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy

import numpy as np
from gymnasium.vector import AutoresetMode

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs import arguments
from cyclic_inv_env.envs.episodes import BatchedEnv
from cyclic_inv_env.envs.spaces import box_of
from cyclic_inv_env.model.resolved import Shop, shop_of
from cyclic_inv_env.model.states import State, States, state_from

from .batch import FamilyBatch
from .layout import INVENTORY
from .shops import Family, in_shops
from .single import FAMILY_EPISODE_STEPS, HoldsFamily, stream_for_shops


def initial_states(family: Family, shops: Array) -> States:
    rows = family.rows(shops)
    terms = family.tables.terms[rows]
    stocks = np.column_stack([terms["initial_inventory"], np.zeros(len(shops), np.int64)])
    return in_shops(rows, stocks, terms["initial_period"])


def random_states(family: Family, shops: Array, rng: np.random.Generator) -> States:
    """States that are uniform over the periods, and over each shop's working range."""
    rows = family.rows(shops)
    terms = family.tables.terms[rows]
    position = rng.integers(terms["working_low"], terms["working_high"] + 1)
    has_due = (terms["is_lost"] > 0) & (terms["lead_time"] > 1)
    due = np.minimum(rng.random(len(shops)) * position, terms["max_order"]).astype(int) * has_due
    periods = rng.integers(family.cycle_length, size=len(shops))
    return in_shops(rows, np.column_stack([position - due, due]), periods)


class FamilyVectorEnv(HoldsFamily, BatchedEnv):
    """`num_envs` copies of `FamilyEnv`. Those that start together get different shops.

    The reset option `problem` is one index for all copies, or a list with one for each.

    Args:
        num_envs: how many copies.
        problems: a split's name, or a list of problems.
        max_episode_steps: truncate after this many periods; -1 never truncates.
        autoreset_mode: a `gymnasium.vector.AutoresetMode`, or its value.
        random_start: whether episodes start in random states.
        mask_in_info: whether `info` has `action_mask`, which is 4 kB for each copy.
        render_mode: it must be None.
    """

    def __init__(
        self,
        num_envs: int = 1,
        problems: object = "train",
        *,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        random_start: bool = False,
        mask_in_info: bool = False,
        render_mode: None = None,
        **keywords: object,
    ) -> None:
        self._hold(problems, keywords)
        super().__init__(
            num_envs,
            box_of(self.problems.ranges),
            self.problems.decisions,
            max_episode_steps=FAMILY_EPISODE_STEPS
            if max_episode_steps is None
            else max_episode_steps,
            autoreset_mode=autoreset_mode,
            random_start=random_start,
            mask_in_info=mask_in_info,
            render_mode=render_mode,
        )
        self._batch: FamilyBatch = FamilyBatch(self.problems, self.num_envs)

    @contextmanager
    def visiting_shop(self, family: Family, index: int) -> Iterator[Callable[[State], None]]:
        saved, self._batch = self._batch, copy(self._batch)

        def place(state: State) -> None:
            states = family.states_of(index, States.of(shop_of(family[index]), [state]))
            self._batch.place(states, self._everywhere)

        try:
            yield place
        finally:
            self._batch = saved

    def _shops(self, where: Array, chosen: object) -> Array:
        count, wanted = len(self.problems), int(where.sum())
        if chosen is None:
            drawn = stream_for_shops(self.np_random).choice(
                count, min(wanted, count), replace=False
            )
            return np.resize(drawn, wanted)
        entries = [chosen] * self.num_envs
        if checks.is_list(chosen):
            entries = checks.items("problem", chosen, self.num_envs, "copy")
        return np.array([checks.whole("problem", one, 0, count - 1) for one in entries])[where]

    def _starts(self, where: Array, options: Record) -> States:
        options, family = dict(options), self.problems
        shops = self._shops(where, options.pop("problem", None))
        is_random = arguments.is_random_start(Shop.start_options, options, self.random_start)
        # They are drawn even when unused, so that a seed gives the same demands from any start.
        drawn = random_states(family, shops, self.np_random)
        if not options.keys() & set(Shop.start_options):
            return drawn if is_random else initial_states(family, shops)
        return States.joined(
            family.states_of(shop, state_from(shop_of(family[shop]), options))
            for shop in shops.tolist()
        )

    def _observe(self) -> Array:
        observations = self._batch.observe()
        # A replayed demand can pass the bounds, and so can a deep start on a closed day.
        if self._replay is not None or self.problems.split is None:
            lowest = self.problems.tables.terms["lowest"][self._batch.states().shop]
            observations[:, INVENTORY] = np.maximum(observations[:, INVENTORY], lowest)
        return observations

    def _lasting_info(self) -> dict[str, Array]:
        indices = self._batch.states().shop - self.problems.first_row
        return super()._lasting_info() | {"problem": indices}
