"""What the built-in agents train on: the batched core, with actions and rewards easy to learn."""

from typing import Any

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.batch import Batch
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import observation_ranges, random_states
from cyclic_inv_env.wrappers.action_maps import OrderUpTo

from .scales import Scales
from .vec_env import BatchedVecEnv, Step


def remembered_orders(model: Model) -> int:
    """With backlog, the position hides when earlier orders arrive, and so the next rewards.

    The agent therefore remembers its last orders. They help it to predict rewards, and never
    enter its choice of order.
    """
    return max(model.kind.delay - 1, 0)


class AgentActions(OrderUpTo):
    """Order-up-to levels. Under a `max_order`, a backlog deeper than the network sees gets a full
    order: there the agent cannot tell that a full order helps, and might never recover.
    """

    def __init__(self, model: Model, scales: Scales) -> None:
        super().__init__(model, scales.levels)
        self._lowest = scales.lowest

    def from_position(self, position: Array, actions: Any) -> Array:
        orders = super().from_position(position, actions)
        if self._model.problem.max_order is not None:
            orders[position < self._lowest] = self._model.bounds.max_order
        return orders


class TrainingEnv(BatchedVecEnv):
    """Order-up-to actions, random starts, and rewards that are centred and scaled.

    Rewards also charge the unit cost when stock leaves, not when it is bought. That is shaping
    by the potential c * position, which changes no policy's rank.
    """

    def __init__(
        self,
        model: Model,
        scales: Scales,
        num_envs: int,
        rng: np.random.Generator,
        *,
        follows_costs: bool,
    ) -> None:
        """With `follows_costs`, rewards are centred on their own recent mean."""
        self._model, self._rng = model, rng
        self._batch = Batch(model, num_envs)
        self._order_up_to = AgentActions(model, scales)
        self._centre = scales.period_cost + model.problem.unit_cost * model.mean_demand.mean()
        self._scale = 1 / scales.period_cost
        self._follows_costs = follows_costs
        self._remembered = remembered_orders(model)
        self._no_infos: list[dict[str, Any]] = [{} for _ in range(num_envs)]
        width = len(observation_ranges(model)) + self._remembered
        observations = spaces.Box(-np.inf, np.inf, (width,), np.float32)
        super().__init__(num_envs, observations, self._order_up_to.space)

    def reset(self) -> Array:
        return self.restart(1.0)

    def restart(self, share: float) -> Array:
        """Move some copies to random states.

        Agents call this between rollouts, where they bootstrap anyway, in place of a time limit.
        """
        self._place_randomly(self._rng.random(self.num_envs) < share)
        return self._observe()

    def step_wait(self) -> Step:
        batch, problem = self._batch, self._model.problem
        before = batch.position
        cost = batch.step(self._order_up_to.from_position(before, self._actions), self._rng)[0]
        dones = batch.terminated()
        if problem.unit_cost:
            cost -= problem.unit_cost * (problem.discount * batch.position * ~dones - before)
        self._place_randomly(dones)
        if self._follows_costs:
            self._centre += 0.02 * (cost.mean() - self._centre)
        rewards = ((self._centre - cost) * self._scale).astype(np.float32)
        return self._observe(), rewards, dones, self._no_infos

    def _place_randomly(self, where: Array) -> None:
        if count := int(np.count_nonzero(where)):
            self._batch.place(random_states(self._model, self._rng, count), where)

    def _observe(self) -> Array:
        observations = self._batch.observe()
        if not self._remembered:
            return observations
        return np.column_stack([observations, *self._batch.slots[1:]]).astype(np.float32)
