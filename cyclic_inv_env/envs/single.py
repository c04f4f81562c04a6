"""The Gymnasium environment."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import gymnasium as gym
import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Action, Options, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs import arguments
from cyclic_inv_env.envs.censoring import censored_cost
from cyclic_inv_env.envs.rendering import HISTORY_LENGTH, Played, Renderer
from cyclic_inv_env.envs.spaces import observation_space
from cyclic_inv_env.envs.specs import PortableSpec
from cyclic_inv_env.model.period import play_period
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.sampling import samplers
from cyclic_inv_env.model.states import State, States, action_masks, observation_entries, state_from

_FLOAT32 = np.dtype(np.float32)
_SHOP = ("_stock", "_state", "_room", "_stage", "_regime", "_sales")


class CyclicInventoryEnv(PortableSpec, gym.Env[Array, Any]):
    """A shop whose fixed order cost is K in period 0 of each cycle and L in the others.

    ## Observation

    A float32 vector in natural units, `[inventory, period]`, followed where the problem has them
    by the regime, the orders due in 1 ... `lead_time - 1` periods (lost sales only) and the
    periods left. With a lead time, `inventory` is the inventory position under backlog, and the
    stock including this period's delivery under lost sales.

    With a `shelf_life` the entries after the regime begin with the units that expire in 1, 2, ...
    periods. With `express` and backlog, `inventory` counts what arrives no later than an express
    order would, and the later orders follow.

    If the regime is hidden, the last period's sales take its place.

    ## Action

    The order quantity, or with `express` the pair `[regular, express]`. Outside `order_periods`
    a regular order is cut to 0, and under `case_pack` or `min_order` to the next valid one. An
    order is cut at the top of the inventory range, and raised at a deep backlog floor. It is
    always the order that is placed that is paid for.

    ## Reward

    Minus the period's fixed, unit, holding and shortage cost. The last period of a horizon also
    gets the terminal value. With hidden regimes and lost sales, a shop cannot see what it lost. The
    reward is then `shortage_cost` times the sales, less the other costs.

    ## Info

    `demand`, `order` (as placed), `order_changed`, `stock` (physical, after demand),
    `fixed_cost`, `unit_cost`, `holding_cost`, `shortage_cost`, with a horizon `terminal_cost`,
    with a shelf life `waste` and `waste_cost`,
    and `action_mask`: 1 for each order that the next step would place unchanged. Hidden regimes
    add `sales`, and with lost sales they leave out `demand` and `shortage_cost`.

    ## Start

    The problem's initial state. `reset(options=...)` takes `inventory`, `period`, `regime`,
    `outstanding`, `expiring` and `periods_left`, or `random=True`; and `demands`, to replay.

    ## End

    With a horizon, the episode terminates after it. Otherwise `gym.make` truncates it after
    1,000 periods, or `max_episode_steps`. A replay is truncated when its demands run out.

    ## Arguments

    Any keyword of `Problem`, or `problem=`; `random_start`; `render_mode`.
    """

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 4}  # noqa: RUF012
    _np_random: Any
    _stock: int
    _state: list[int]
    _room: int
    _stage: int
    _regime: int
    _sales: tuple[int, ...]
    """The last period's sales. The tuple is empty unless the regime is hidden."""

    def __init__(
        self,
        problem: Problem | Options | None = None,
        *,
        random_start: bool = False,
        render_mode: str | None = None,
        **keywords: object,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            modes = self.metadata["render_modes"]
            raise ValueError(f"render_mode must be one of {modes}, got {render_mode!r}")
        self.problem = arguments.problem_from(problem, keywords)
        self.render_mode = render_mode
        self.random_start = checks.flag("random_start", random_start)
        self._periods_played = 0
        self._open(self.problem)
        self.observation_space = observation_space(self._model)
        self.action_space = self._model.supply.space()

    def _open(self, problem: Problem) -> None:
        """Get ready to play this shop."""
        self._problem = problem
        self._model = model = shop_of(problem)
        model.prepare_to_play()
        self._demand_sampler, self._regime_sampler = samplers(model)
        self._fixed_costs: list[float] = model.fixed_costs.ravel().tolist()
        self._renderer = Renderer(self.problem)
        self._is_running = False
        # A step reads these often, and a named tuple is slower than a plain one or an object.
        self._stepping = (*model.stepping,)
        self._terms: Any = SimpleNamespace(**model.supply.terms._asdict())
        self._is_open: list[bool] = model.is_open.tolist()
        bounds = model.bounds
        self._action_count, self._lowest = bounds.max_order + 1, model.inventory_range[0]
        self._most_room = bounds.top - bounds.lowest
        self._is_bare = len(model.ranges) == 2
        """Whether the observation is only the position and the period."""
        self._has_plain_actions = not model.supply.action_shape
        lowest_unlifted = max(bounds.floor - model.supply.largest, bounds.lowest)
        self._most_room_in_row = bounds.top - lowest_unlifted if model.supply.is_plain else -1
        self._mask_row = np.zeros(bounds.top - bounds.lowest + self._action_count, np.int8)
        self._mask_row[bounds.floor - bounds.lowest : bounds.top - bounds.lowest + 1] = 1
        self._valid = (
            model.supply.is_valid(np.arange(self._action_count)).view(np.int8)
            if model.has_packs
            else None
        )
        self._history: deque[Played] = deque(maxlen=HISTORY_LENGTH)
        self._place(state_from(model, {}).rows()[0])

    def reset(
        self, *, seed: int | None = None, options: Record | None = None
    ) -> tuple[Array, Record]:
        super().reset(seed=arguments.plain_seed(seed))
        model, options = self._model, options or {}
        replay = arguments.replayed_demands(options)
        if replay is not None and replay.ndim != 1:
            raise ValueError("demands must be a flat list, one per period")
        start = arguments.starting_states(model, self.np_random, 1, options, self.random_start)
        self._begin(start.rows()[0], replay)
        if self.render_mode == "human":
            self.render()
        return self._observe(), {"action_mask": self._mask()}

    def step(self, action: Action) -> tuple[Array, float, bool, bool, Record]:
        if not self._is_running:
            raise gym.error.ResetNeeded("no episode is running; call reset() first")
        model, horizon, wanted = self._model, self._problem.horizon, (action, 0)
        if not (
            type(action) is int and self._has_plain_actions and 0 <= action < self._action_count
        ):
            code = model.supply.code(action)
            wanted = (int(model.supply.regular(code)), int(model.supply.express(code)))
        period = model.period_of(self._stage) if horizon else self._stage
        context, uniform = period * model.regime_count + self._regime, self._np_random.random
        if self._replay is None:
            demand = self._demand_sampler.one(context, uniform())
        else:
            demand = self._replay.popleft()
        if model.regime_count > 1:
            self._regime = self._regime_sampler.one(self._regime, uniform())

        transition, parameters, room, position, _ = self._stepping
        terms, state = self._terms, self._state.copy()
        order, fixed, unit, outcome, cost = play_period(
            transition,
            parameters,
            terms,
            self._state,
            self._room,
            wanted,
            demand,
            uniform() if model.has_shocks else 0.0,
            self._fixed_costs[context],
            self._is_open[period],
            state,
        )
        self._periods_played += 1
        costs, self._stock, self._unmet, waste = outcome
        self._state, self._room = state, room(state, terms.top, parameters)
        self._stage = self._stage + 1 if horizon else (period + 1) % model.cycle_length
        info: Record = {
            "fixed_cost": fixed,
            "unit_cost": unit,
            "demand": demand,
            "order": order[0] if self._has_plain_actions else np.array(order),
            "order_changed": order != wanted,
            "stock": self._stock,
            "action_mask": self._mask(),
        }
        for key, part in model.cost_keys:
            info[key] = costs[part]
        if model.counts_waste:
            info["waste"] = waste
        terminated = truncated = False
        if horizon:
            terminated = self._stage == horizon
            info["terminal_cost"] = 0.0
            if terminated:
                info["terminal_cost"] = model.terminal_cost(position(state, parameters))
            cost += info["terminal_cost"]
        self._cost = cost
        if self._sales:
            demand = model.sales(demand, self._unmet)
            self._sales, cost = (demand,), censored_cost(model, cost, demand, info)
        if terminated or self._replay is not None:
            truncated = not (terminated or self._replay)
            self._is_running = not (terminated or truncated)
        if self.render_mode is not None:
            self._record(period, order, demand, cost, waste)
        return self._observe(), 0.0 - cost, terminated, truncated, info

    def action_masks(self) -> Array:
        """The orders that the next step would place unchanged, as MaskablePPO asks for them."""
        return np.ravel(self._mask()).view(bool)

    @property
    def state(self) -> State:
        """The present state. After a replayed demand it can lie below the bounds."""
        return *self._model.stocks_of(self._state), self._stage, self._regime, *self._sales

    @property
    def periods_played(self) -> int:
        return self._periods_played

    def current_states(self) -> States:
        return States.of(self._model, [self.state])

    @contextmanager
    def visiting(self) -> Iterator[Callable[[State], None]]:
        """Gives a function that puts the shop into any state. Afterwards the episode goes on."""
        saved = dict(vars(self))
        try:
            yield self._place
        finally:
            vars(self).update({name: saved[name] for name in _SHOP})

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
        end = self._model.width + 2
        (*stocks, self._stage, self._regime), self._sales = state[:end], state[end:]
        self._state, stepping = self._model.unpack(stocks), self._model.stepping
        self._room = stepping.room(self._state, self._terms.top, stepping.parameters)
        self._stock = self._model.to_observation(stocks)[0]

    def _observe(self) -> Array:
        if self._is_bare and (inventory := sum(self._state)) >= self._lowest:
            observation = np.empty(2, _FLOAT32)
            observation[0], observation[1] = inventory, self._stage
            return observation
        entries = observation_entries(
            self._model,
            self._model.stocks_of(self._state),
            self._stage,
            self._regime,
            *self._sales,
        )
        if entries[0] < self._lowest:  # a replayed demand can exceed any that the bounds allow for
            entries[0] = self._lowest
        return np.array(entries, np.float32)

    def _mask(self) -> Array | tuple[Array, ...]:
        """`action_masks`, if possible read quickly off a row that marks the allowed positions."""
        if self._room <= self._most_room_in_row:
            start = self._most_room - self._room
            within = self._mask_row[start : start + self._action_count]
            return within.copy() if self._valid is None else within & self._valid
        mask = action_masks(self._model, States.of(self._model, [self.state]))[0].astype(np.int8)
        return mask if self._has_plain_actions else tuple(mask)

    def _record(
        self, period: int, order: tuple[int, int], demand: int, cost: float, waste: int
    ) -> None:
        self._total_cost += cost
        regular, express = order
        figures = (regular, demand, self._stock, cost, self._total_cost, express, waste)
        self._history.append(Played(self._elapsed, period, *figures))
        self._elapsed += 1
        if self.render_mode == "human":
            self.render()
