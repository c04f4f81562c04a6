"""What these agents see and do. They get the environment's observation and reward, and no more."""

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.censoring import censored_cost
from cyclic_inv_env.envs.shop_batch import ShopBatch
from cyclic_inv_env.model.resolved import Kind
from cyclic_inv_env.model.states import States, random_states, state_from
from cyclic_inv_env.wrappers.action_maps import reordered

from ..scales import Scales
from ..vec_env import BatchedVecEnv, Step

_FRAME_WIDTH = 2
_MOST_PERIODS = 400


class Interface:
    """An action is a reorder point and an order-up-to level for each supply, both scaled.

    The network sees the stock too, so it can still place any order in any state.
    """

    def __init__(self, model: Kind, scales: Scales, frames: int) -> None:
        if model.cycle_length > _MOST_PERIODS:
            raise ValueError(f"with hidden regimes, train takes a cycle of at most {_MOST_PERIODS}")
        self._model, self.frames = model, frames
        self._unit = max(scales.highest, 4) / 4
        self._mean = max(float(model.mean_demand.mean()), 0.5)
        self.action_space = spaces.Box(-8, 8, (2 * model.supply.count,), np.float32)
        start = state_from(model, {})
        width = self.features(start, self.remembered(None, start)).shape[1]
        self.observation_space = spaces.Box(-np.inf, np.inf, (width,), np.float32)

    def remembered(self, frames: Array | None, states: States) -> Array:
        """The last few sales, newest first, and whether each left the shelf empty."""
        assert states.sales is not None
        shelf = states.stocks[:, : self._model.layout.on_hand].sum(axis=1)
        is_empty = (shelf == 0) & self._model.problem.lost_sales
        frame = np.column_stack([2 * (states.sales / self._mean - 1), is_empty])
        if frames is None:
            return np.tile(frame, self.frames)
        return np.hstack([frame, frames[:, :-_FRAME_WIDTH]])

    def features(self, states: States, frames: Array) -> Array:
        model, horizon = self._model, self._model.problem.horizon
        parts = [(states.stocks / self._unit - 1).clip(-5, 5), frames]
        parts.append(2.0 * (model.period_of(states.stage)[:, None] == range(model.cycle_length)))
        if horizon:
            parts.append(np.exp((states.stage[:, None] - horizon) / [2, 8]))
        return np.hstack(parts, dtype=np.float32)

    def orders(self, states: States, actions: Array) -> Array:
        supply, position = self._model.supply, self._model.position(states.stocks)

        def units(pair: Array, stock: Array) -> Array:
            point, level = (pair * [0.5, 1] + [0.5, 1.5]).T * self._unit
            until_arrival, most = (
                self._model.problem.lead_time * self._mean,
                self._model.bounds.max_order,
            )
            return reordered(stock, point + until_arrival, level + until_arrival, most)

        express = 0 * position
        if supply.count > 1:
            express = units(actions[:, 2:] - 2, supply.express_position(states.stocks.T))
        codes = supply.combined(units(actions[:, :2], position + express), express)
        return supply.capped(supply.rounded_up(codes))


class HiddenTrainingEnv(BatchedVecEnv):
    """Shops that run on for ever, but for a horizon. Rewards are centred and scaled."""

    def __init__(
        self,
        model: Kind,
        scales: Scales,
        interface: Interface,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        self._model, self._interface, self._rng = model, interface, rng
        self._batch, self._scale = ShopBatch(model, count), 1 / scales.period_cost
        self._centre: float | None = None
        self._no_infos: list[Record] = [{} for _ in range(count)]
        super().__init__(count, interface.observation_space, interface.action_space)

    def reset(self) -> Array:
        self._batch.place(
            random_states(self._model, self._rng, self.num_envs), np.ones(self.num_envs, bool)
        )
        self._frames = self._interface.remembered(None, self._batch.states())
        return self._interface.features(self._batch.states(), self._frames)

    def step_wait(self) -> Step:
        batch, interface = self._batch, self._interface
        cost, details = batch.step(interface.orders(batch.states(), self._actions), self._rng)
        cost = censored_cost(self._model, cost, batch.sales, details)
        self._centre = (
            cost.mean() if self._centre is None else 0.99 * self._centre + 0.01 * cost.mean()
        )
        dones, self._frames = batch.terminated(), interface.remembered(self._frames, batch.states())
        if dones.any():
            starts = state_from(self._model, {}).select(np.zeros(dones.sum(), int))
            batch.place(starts, dones)
            self._frames[dones] = interface.remembered(None, starts)
        rewards = ((self._centre - cost) * self._scale).astype(np.float32)
        return interface.features(batch.states(), self._frames), rewards, dones, self._no_infos
