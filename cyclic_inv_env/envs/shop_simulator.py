"""One shop, played as quickly as plain Python can."""

from collections import deque
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from cyclic_inv_env.aliases import Action, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.censoring import censored_cost
from cyclic_inv_env.envs.rendering import Played, Renderer, ShopRenderer
from cyclic_inv_env.envs.simulator import Simulator
from cyclic_inv_env.model.period import play_period
from cyclic_inv_env.model.problem import problem_of
from cyclic_inv_env.model.resolved import Shop
from cyclic_inv_env.model.sampling import samplers
from cyclic_inv_env.model.states import State, States, action_masks, observation_entries

_FLOAT32 = np.dtype(np.float32)


class ShopSimulator(Simulator):
    _stock: int
    _state: list[int]
    _room: int
    _stage: int
    _regime: int
    _sales: tuple[int, ...]
    """The last period's sales. The tuple is empty unless the regime is hidden."""

    def __init__(self, model: Shop) -> None:
        self._model, self._horizon = model, model.problem.horizon
        self._demand_sampler, self._regime_sampler = samplers(model)
        self._fixed_costs: list[float] = model.fixed_costs.ravel().tolist()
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

    @property
    def state(self) -> State:
        """After a replayed demand it can lie below the bounds."""
        return *self._model.stocks_of(self._state), self._stage, self._regime, *self._sales

    def play(
        self, action: Action, uniform: Callable[[], float], replay: deque[int] | None
    ) -> tuple[float, bool, Record]:
        model, horizon, wanted = self._model, self._horizon, (action, 0)
        if not (
            type(action) is int and self._has_plain_actions and 0 <= action < self._action_count
        ):
            code = model.supply.code(action)
            wanted = (int(model.supply.regular(code)), int(model.supply.express(code)))
        period = model.period_of(self._stage) if horizon else self._stage
        context = period * model.regime_count + self._regime
        if replay is None:
            demand = self._demand_sampler.one(context, uniform())
        else:
            demand = replay.popleft()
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
        costs, self._stock, self.unmet, waste = outcome
        self._state, self._room = state, room(state, terms.top, parameters)
        self._stage = self._stage + 1 if horizon else (period + 1) % model.cycle_length
        info: Record = {
            "fixed_cost": fixed,
            "unit_cost": unit,
            "demand": demand,
            "order": order[0] if self._has_plain_actions else np.array(order),
            "order_changed": order != wanted,
            "stock": self._stock,
            "action_mask": self.mask(),
        }
        for key, part in model.cost_keys:
            info[key] = costs[part]
        if model.counts_waste:
            info["waste"] = waste
        terminated = False
        if horizon:
            terminated = self._stage == horizon
            info["terminal_cost"] = 0.0
            if terminated:
                info["terminal_cost"] = model.terminal_cost(position(state, parameters))
            cost += info["terminal_cost"]
        self.cost = cost
        if self._sales:
            sales = model.sales(demand, self.unmet)
            self._sales, cost = (sales,), censored_cost(model, cost, sales, info)
        return 0.0 - cost, terminated, info

    def place(self, state: State) -> None:
        end = self._model.width + 2
        (*stocks, self._stage, self._regime), self._sales = state[:end], state[end:]
        self._state, stepping = self._model.unpack(stocks), self._model.stepping
        self._room = stepping.room(self._state, self._terms.top, stepping.parameters)
        self._stock = self._model.to_observation(stocks)[0]

    def observe(self) -> Array:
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

    def mask(self) -> Array | tuple[Array, ...]:
        """`action_masks`, if possible read quickly off a row that marks the allowed positions."""
        if self._room <= self._most_room_in_row:
            start = self._most_room - self._room
            within = self._mask_row[start : start + self._action_count]
            return within.copy() if self._valid is None else within & self._valid
        mask = action_masks(self._model, States.of(self._model, [self.state]))[0].astype(np.int8)
        return mask if self._has_plain_actions else tuple(mask)

    def renderer(self) -> Renderer:
        return ShopRenderer(problem_of(self._model))

    def history_row(self, time: int, cost: float, total_cost: float, info: Record) -> Played:
        period = self._model.period_of(self._stage - 1) % self._model.cycle_length
        regular, express = np.append(info["order"], 0)[:2].tolist()
        figures = (regular, info[self._model.shown_demand], self._stock, cost, total_cost)
        return Played(time, period, *figures, express, info.get("waste", 0))

    def footnote(self) -> str:
        return f"stock now {self._stock}   (* cheap period, # stock, - backlog)"
