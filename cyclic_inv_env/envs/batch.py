"""Many shops stepped together: the core of both vector environments and the simulator."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.sampling import draw, samplers
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.packs import Packs
from cyclic_inv_env.model.period import Transition, play_period
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import (
    States,
    observation_entries,
    observation_ranges,
    order_masks,
    stack_entries,
    stocks_of,
    unpack,
)
from cyclic_inv_env.model.supply import EXPRESS_SHIFT, OrderTerms
from cyclic_inv_env.usage import StepCount

_COSTS = ("fixed_cost", "unit_cost", "holding_cost", "shortage_cost", "waste_cost")
_NO_UNIFORMS = np.zeros(0)
_NO_MASKS = np.zeros((0, 0), [("bytes", "S64")])  # a record is copied in one move
_PLAIN_TERMS = OrderTerms(0, 0, 0.0, Packs())[3:]
_MASK_TABLE_ENTRIES = 2**22


def _period_loop(
    transition: Transition, is_one_number: bool, has_plain_terms: bool
) -> Callable[..., None]:
    """For the compiler: one period in many shops. What it knows in advance makes it faster."""

    def loop(
        parameters: Any,
        terms: OrderTerms,
        tables: tuple[Any, ...],
        given: tuple[Array, ...],
        results: tuple[Array, ...],
        mask_table: Array,
    ) -> None:
        demand_tables, regime_tables, fixed_costs, is_open, contexts, next_stages = tables
        states, stages, regimes, codes, demand_uniforms, regime_uniforms = given
        next_states, stages_after, regimes_after, units, money, is_changed, shown, masks = results
        if has_plain_terms:
            terms = OrderTerms(terms.floor, terms.top, terms.unit_cost, *_PLAIN_TERMS)
        # Short loops keep their arrays in registers, and so beat one long loop.
        for shop in range(len(demand_uniforms)):
            context = contexts[np.uint64(stages[shop])] + np.uint64(regimes[shop])
            units[0, shop] = draw(demand_tables, context, demand_uniforms[shop])
        for shop in range(len(regime_uniforms)):
            regimes_after[shop] = draw(regime_tables, regimes[shop], regime_uniforms[shop])
        for shop in range(len(codes)):
            stage = np.uint64(stages[shop])
            express = 0 if has_plain_terms else codes[shop] >> EXPRESS_SHIFT
            context = contexts[stage] + np.uint64(regimes[shop])
            demand: Any = np.int64(units[0, shop])  # all whole numbers must have one type
            order, fixed, unit, outcome, cost = play_period(
                transition,
                parameters,
                terms,
                (states[shop, 0],) if is_one_number else states[shop],
                (codes[shop] - (express << EXPRESS_SHIFT), express),
                demand,
                fixed_costs[context],
                is_open[context],
                next_states[shop],
            )
            code = order[0] + (order[1] << EXPRESS_SHIFT)
            units[1, shop], units[2, shop] = code, outcome.stock
            money[0, shop], money[1, shop], money[2, shop] = cost, fixed, unit
            money[3, shop], money[4, shop] = outcome.holding_cost, outcome.shortage_cost
            stages_after[shop], is_changed[shop] = next_stages[stage], code != codes[shop]
            if len(money) > 5:
                money[5, shop], units[3, shop] = outcome.waste_cost, outcome.waste
            if len(units) > 4:
                units[4, shop] = outcome.unmet
        for shop in range(len(shown)):
            shown[shop, 0], shown[shop, 1] = next_states[shop, 0], stages_after[shop]
        for shop in range(len(masks)):
            position = next_states[shop, 0] if is_one_number else next_states[shop].sum()
            row = np.uint64(max(len(mask_table) - 1 - terms.top + position, 0))
            for part in range(masks.shape[1]):
                masks[shop, part] = mask_table[row, part]

    return loop


@cached_per_problem
def _stepper(model: Model) -> Callable[..., None]:
    from cyclic_inv_env.compiling import around

    stages, dynamics = np.arange(model.stage_count + 1), model.dynamics
    # A finished shop stays at the horizon until it is placed again.
    following = (
        np.minimum(stages + 1, stages[-1]) if model.problem.horizon else (stages + 1) % stages[-1]
    )
    contexts = (model.period_of(stages) * model.regime_count).astype(np.uint64)
    by_context = (model.fixed_costs.ravel(), model.is_open.repeat(model.regime_count))
    tables = (*(sampler.tables for sampler in samplers(model)), *by_context, contexts, following)
    is_one_number = model.layout.width + model.summed_dues == 1
    has_plain_terms = model.supply.count == 1 and not model.has_packs
    loop = around(_period_loop, dynamics.transition, is_one_number, has_plain_terms)
    return partial(loop, dynamics.parameters, model.supply.terms, tables)


@cached_per_problem
def _mask_table(model: Model) -> Array:
    """A row for each position, padded to whole records; or no rows, if that would not do."""
    bounds, count = model.bounds, model.bounds.max_order + 1
    if (bounds.top - bounds.lowest) * count > _MASK_TABLE_ENTRIES or not model.supply.is_plain:
        return _NO_MASKS
    position = np.arange(bounds.lowest, bounds.top + 1)
    masks = model.supply.masks(position[None], bounds.top - position, 0 * position)
    return np.pad(masks, [(0, 0), (0, -count % 64)]).view(_NO_MASKS.dtype)


class Batch:
    """The state of `count` shops. Arrays are replaced, never changed, so a shallow copy is safe."""

    def __init__(self, model: Model, count: int, prepares_masks: bool = False) -> None:
        """`prepares_masks` is for a caller who asks for `masks` after every step."""
        self.model, self.count, self.steps = model, count, StepCount(model, count)
        self._state = np.zeros((count, model.layout.width + model.summed_dues), np.int64)
        self.stage: Array = np.zeros(count, np.int64)
        self.regime: Array = np.zeros(count, np.int64)
        self.sales: Array | None = np.zeros(count, np.int64) if model.is_hidden else None
        self._mask_table = _mask_table(model) if prepares_masks else _NO_MASKS
        is_bare = len(observation_ranges(model)) == 2 and model.layout.has_scalar_state
        self._shown_shape = (count * (is_bare and model.has_fast_path and not model.summed_dues), 2)
        self._prepared: Record = {}
        """What the last step worked out on its way. Each entry is handed out once."""

    @property
    def position(self) -> Array:
        return np.asarray(
            self._state[:, 0] if self._state.shape[1] == 1 else sum(self._state.T, 0 * self.stage)
        )

    def place(self, states: States, where: Array) -> None:
        """Put the shops marked in `where` into `states`, one state for each."""
        self._state, self.stage, self.regime = map(np.copy, (self._state, self.stage, self.regime))
        self._state[where] = np.transpose(unpack(self.model, list(states.stocks.T)))
        self._prepared = {}
        self.stage[where], self.regime[where] = states.stage, states.regime
        if self.sales is not None:
            self.sales = self.sales.copy()
            self.sales[where] = 0 if states.sales is None else states.sales

    def step(
        self, wanted: Array, rng: np.random.Generator, demand: Array | None = None
    ) -> tuple[Array, dict[str, Array]]:
        """Play one period in every shop. Returns the costs and the details of `info`."""
        model, count, expires = self.model, self.count, self.model.problem.shelf_life is not None
        self.steps.periods += 1
        units = np.empty((5 if model.is_hidden else 3 + expires, count), np.int64)
        money, is_changed = np.empty((5 + expires, count)), np.empty(count, bool)
        if demand is not None:
            units[0] = demand
        given = (
            *(self._state, self.stage, self.regime, np.ascontiguousarray(wanted, np.int64)),
            rng.random(count) if demand is None else _NO_UNIFORMS,
            rng.random(count) if model.regime_count > 1 else _NO_UNIFORMS,
        )
        self._state, self.stage = np.empty_like(self._state), np.empty_like(self.stage)
        if model.regime_count > 1:
            self.regime = np.empty_like(self.regime)
        table, shown = self._mask_table, np.empty(self._shown_shape, np.float32)
        masks = np.empty((count if table.size else 0, table.shape[1]), table.dtype)
        results = (self._state, self.stage, self.regime, units, money, is_changed, shown, masks)
        _stepper(model)(given, results, table)
        self._prepared = {"observations": shown, "masks": masks}
        cost, details = money[0], dict(zip(_COSTS, money[1:], strict=False))
        if expires:
            details["waste"] = units[3]
        details["demand"], details["order"] = units[0], model.supply.actions(units[1])
        details["order_changed"], details["stock"] = is_changed, units[2]
        if model.is_hidden:
            self.sales = (units[0] - units[4] * model.problem.lost_sales).astype(np.int64)
        if model.problem.horizon is not None:
            details["terminal_cost"] = model.terminal_cost(self.position * self.terminated())
            cost += details["terminal_cost"]
        return cost, details

    def terminated(self) -> Array:
        horizon = self.model.problem.horizon
        return np.zeros(self.count, bool) if horizon is None else self.stage == horizon

    def stocks(self) -> Sequence[Array]:
        return stocks_of(self.model, list(self._state.T))

    def states(self) -> States:
        stocks = np.array(self.stocks(), np.int64).reshape(-1, self.count)
        return States(stocks.T, self.stage, self.regime, self.sales)

    def observe(self) -> Array:
        if len(prepared := self._prepared.pop("observations", ())):
            return cast(Array, prepared)
        entries = observation_entries(
            self.model, self.stocks(), self.stage, self.regime, self.sales
        )
        return stack_entries(entries)

    def masks(self) -> Array:
        """`order_masks`, if possible copied from a table by position."""
        if not len(rows := self._prepared.pop("masks", ())):
            if not len(table := _mask_table(self.model)):
                return order_masks(self.model, self.states())
            rows = table.take(self.position - self.model.bounds.lowest, axis=0, mode="clip")
        return cast(Array, rows.view(bool)[:, : self.model.bounds.max_order + 1])
