"""The Gymnasium environment."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs import shared
from cyclic_inv_env.envs.rendering import HISTORY_LENGTH, Played, Renderer
from cyclic_inv_env.envs.sampling import samplers
from cyclic_inv_env.envs.specs import PortableSpec
from cyclic_inv_env.model.dynamics import (
    SCALARS,
    allowed_order,
    order_masks,
    play_period,
    terminal_cost,
)
from cyclic_inv_env.model.problem import Problem, model_of
from cyclic_inv_env.model.states import State, States, observation_entries, state_from


class CyclicInventoryEnv(PortableSpec, gym.Env[Array, Any]):
    """A shop whose fixed order cost is K in period 0 of each cycle and L in the others.

    ## Observation

    A float32 vector in natural units, `[inventory, period]`, followed where the problem has them
    by the regime, the orders due in 1 ... `lead_time - 1` periods (lost sales only) and the
    periods left. With a lead time, `inventory` is the inventory position under backlog, and the
    stock including this period's delivery under lost sales.

    ## Action

    The order quantity. An order is cut at the top of the inventory range, and raised at a deep
    backlog floor; either way the order that is placed is paid for.

    ## Reward

    Minus the period's fixed, unit, holding and shortage cost. The last period of a horizon also
    gets the terminal value.

    ## Info

    `demand`, `order` (as placed), `order_changed`, `stock` (physical, after demand),
    `fixed_cost`, `unit_cost`, `holding_cost`, `shortage_cost`, with a horizon `terminal_cost`,
    and `action_mask`: 1 for each order that the next step would place unchanged.

    ## Start

    The problem's initial state. `reset(options=...)` takes `inventory`, `period`, `regime`,
    `outstanding` and `periods_left`, or `random=True`; and `demands`, a history to replay.

    ## End

    With a horizon, the episode terminates after it. Otherwise `gym.make` truncates it after
    1,000 periods, or `max_episode_steps`. A replay is truncated when its demands run out.

    ## Arguments

    Any keyword of `Problem`, or `problem=`; `random_start`; `render_mode`.
    """

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 4}  # noqa: RUF012
    _stock: int
    _pipeline: list[int]
    _position: int
    _stage: int
    _regime: int

    def __init__(
        self,
        problem: Problem | Mapping[str, Any] | None = None,
        *,
        random_start: bool = False,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            modes = self.metadata["render_modes"]
            raise ValueError(f"render_mode must be one of {modes}, got {render_mode!r}")
        self.problem = shared.problem_from(problem, keywords)
        self.render_mode = render_mode
        self.random_start = checks.flag("random_start", random_start)
        self._model = model = model_of(self.problem)
        self._demand_sampler, self._regime_sampler = samplers(model)
        self._fixed_costs: list[float] = model.fixed_costs.ravel().tolist()
        self._renderer = Renderer(self.problem)
        self._is_running = False
        self.observation_space = shared.observation_space(model)
        self.action_space = gym.spaces.Discrete(model.bounds.max_order + 1)
        bounds = model.bounds
        self._action_count = bounds.max_order + 1
        self._lowest_unlifted = max(bounds.floor - bounds.max_order, bounds.lowest)
        self._mask_row = np.zeros(bounds.top - bounds.lowest + self._action_count, np.int8)
        self._mask_row[bounds.floor - bounds.lowest : bounds.top - bounds.lowest + 1] = 1
        self._history: deque[Played] = deque(maxlen=HISTORY_LENGTH)
        self._place(state_from(model, {}).rows()[0])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=shared.plain_seed(seed))
        model, options = self._model, options or {}
        replay = shared.replayed_demands(options)
        if replay is not None and replay.ndim != 1:
            raise ValueError("demands must be a flat list, one per period")
        start = shared.starting_states(model, self.np_random, 1, options, self.random_start)
        self._begin(start.rows()[0], replay)
        if self.render_mode == "human":
            self.render()
        return self._observe(), {"action_mask": self._mask()}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if not self._is_running:
            raise gym.error.ResetNeeded("no episode is running; call reset() first")
        model, horizon = self._model, self.problem.horizon
        wanted = action
        if type(action) is not int or not 0 <= action <= model.bounds.max_order:
            wanted = self._quantity(action)
        order = allowed_order(model, self._position, wanted, SCALARS)
        period = model.period_of(self._stage) if horizon else self._stage
        context = period * model.regime_count + self._regime
        if self._replay is None:
            demand = self._demand_sampler.one(context, self.np_random.random())
        else:
            demand = self._replay.popleft()
        if model.regime_count > 1:
            self._regime = self._regime_sampler.one(self._regime, self.np_random.random())

        self._stock, self._pipeline, taken, costs = play_period(
            model, self._stock, self._pipeline, order, demand, self._fixed_costs[context], SCALARS
        )
        self._position += order - taken
        self._stage = self._stage + 1 if horizon else (period + 1) % model.cycle_length
        cost = costs[0] + costs[1] + costs[2] + costs[3]
        info = {
            "demand": demand,
            "order": order,
            "order_changed": order != wanted,
            "stock": self._stock,
            "fixed_cost": costs[0],
            "unit_cost": costs[1],
            "holding_cost": costs[2],
            "shortage_cost": costs[3],
            "action_mask": self._mask(),
        }
        terminated = self._stage == horizon
        if horizon:
            info["terminal_cost"] = terminal_cost(model, self._position) if terminated else 0.0
            cost += info["terminal_cost"]
        truncated = self._replay is not None and not self._replay and not terminated
        self._is_running = not (terminated or truncated)
        if self.render_mode is not None:
            self._record(period, order, demand, cost)
        return self._observe(), 0.0 - cost, terminated, truncated, info

    def action_masks(self) -> Array:
        """The orders that the next step would place unchanged, as MaskablePPO asks for them."""
        return self._mask().view(bool)

    @property
    def inventory_position(self) -> int:
        """Stock plus outstanding orders, less backlog."""
        return self._position

    @property
    def state(self) -> State:
        """After a replayed demand it can lie below the bounds."""
        if self._model.has_pipeline:
            return self._stock + self._pipeline[0], *self._pipeline[1:], self._stage, self._regime
        return self._position, self._stage, self._regime

    def current_states(self) -> States:
        return States.of([self.state])

    @contextmanager
    def visiting(self) -> Iterator[Callable[[State], None]]:
        """Gives a function that puts the shop into any state. Afterwards the episode goes on."""
        saved = self._stock, self._pipeline, self._position, self._stage, self._regime
        try:
            yield self._place
        finally:
            self._stock, self._pipeline, self._position, self._stage, self._regime = saved

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode, as in gym.make(id, render_mode='ansi')")
            return None
        return self._renderer.render(self.render_mode, list(self._history), self._stock)

    def close(self) -> None:
        self._renderer.close()

    def _begin(self, state: State, replay: Array | None = None) -> None:
        self._replay = None if replay is None else deque(replay.tolist())
        self._place(state)
        self._is_running = True
        self._history.clear()
        self._elapsed, self._total_cost = 0, 0.0

    def _place(self, state: State) -> None:
        self._stock, *due, self._stage, self._regime = state
        self._pipeline = [0, *due] if self._model.has_pipeline else [0] * self.problem.lead_time
        self._position = self._stock + sum(due)

    def _quantity(self, action: Any) -> int:
        try:
            quantity = int(action)
        except (TypeError, ValueError, OverflowError):
            raise shared.action_error(self._model, action) from None
        if quantity != action or not 0 <= quantity <= self._model.bounds.max_order:
            raise shared.action_error(self._model, action)
        return quantity

    def _observe(self) -> Array:
        model = self._model
        if model.has_pipeline:
            stocks = [self._stock + self._pipeline[0], *self._pipeline[1:]]
        else:
            # A replayed demand can exceed any that the bounds allow for.
            position, lowest = self._position, model.bounds.lowest
            stocks = [position if position > lowest else lowest]
        return np.array(observation_entries(model, stocks, self._stage, self._regime), np.float32)

    def _mask(self) -> Array:
        """`order_masks`, read quickly off a row that marks the allowed positions."""
        start = self._position - self._model.bounds.lowest
        if self._position >= self._lowest_unlifted:
            return self._mask_row[start : start + self._action_count].copy()
        return np.asarray(order_masks(self._model, np.array([self._position]))[0], np.int8)

    def _record(self, period: int, order: int, demand: int, cost: float) -> None:
        self._total_cost += cost
        played = Played(self._elapsed, period, order, demand, self._stock, cost, self._total_cost)
        self._history.append(played)
        self._elapsed += 1
        if self.render_mode == "human":
            self.render()
