"""Many different shops stepped together, in one compiled loop."""

from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.kinds.durable import transition
from cyclic_inv_env.model.packs import Packs
from cyclic_inv_env.model.period import Loop, play_period
from cyclic_inv_env.model.states import States
from cyclic_inv_env.model.supply import NO_EXPRESS, OrderTerms

from .layout import DUE, INVENTORY, PERIOD
from .shops import Family, in_shops
from .tables import GUIDE_CELLS

_NO_UNIFORMS = np.zeros(0)


class _Tables(NamedTuple):
    terms: Any
    fixed_costs: Array
    is_open: Array
    guide: Array
    zero: Array
    cdf: Array


class _Copies(NamedTuple):
    shop: Array
    """The shop's row in the tables."""
    state: Array
    """A row has the stock and the orders that are due, and is padded with zeros."""
    period: Array
    stocks: Array
    """The two stocks that an observation shows."""


class _Played(NamedTuple):
    """The entries of `info`, and the whole cost."""

    fixed_cost: Array
    unit_cost: Array
    holding_cost: Array
    shortage_cost: Array
    demand: Array
    order: Array
    order_changed: Array
    stock: Array
    total: Array


def _period_loop() -> Loop:
    def loop(
        tables: _Tables, wanted: Array, uniforms: Array, now: _Copies, then: _Copies, out: _Played
    ) -> None:
        # Apart, these two loops wait for many reads from memory at once.
        for copy in range(len(uniforms)):
            cell = int(uniforms[copy] * GUIDE_CELLS)
            out.demand[copy] = tables.guide[now.shop[copy], now.period[copy], cell]
        for copy in range(len(uniforms)):
            at = out.demand[copy]
            while tables.cdf[at] <= uniforms[copy]:
                at += 1
            out.demand[copy] = at - tables.zero[now.shop[copy], now.period[copy]]
        for copy in range(len(wanted)):
            shop, period = now.shop[copy], now.period[copy]
            own = tables.terms[shop]
            packs, width = Packs(own.pack, own.smallest), max(own.lead_time, 1)
            next_state = then.state[copy, :width]
            order, fixed, unit, outcome, total = play_period(
                transition,
                (own.holding_cost, own.shortage_cost, own.lead_time, 0, own.is_lost > 0),
                OrderTerms(own.floor, own.top, own.unit_cost, packs, *NO_EXPRESS),
                now.state[copy, :width],
                own.top - now.stocks[copy, 0] - now.stocks[copy, 1],
                (min(wanted[copy], own.max_order), 0),
                out.demand[copy],
                0.0,
                tables.fixed_costs[shop, period],
                tables.is_open[shop, period],
                next_state,
            )
            (holding, shortage), stock, _, _ = outcome
            out.fixed_cost[copy], out.unit_cost[copy], out.total[copy] = fixed, unit, total
            out.holding_cost[copy], out.shortage_cost[copy] = holding, shortage
            out.order[copy], out.order_changed[copy] = order[0], order[0] != wanted[copy]
            out.stock[copy] = stock
            due = next_state[1] if own.is_lost and width > 1 else 0
            then.stocks[copy, 0], then.stocks[copy, 1] = sum(next_state) - due, due
            then.period[copy] = period + 1 if period + 1 < tables.is_open.shape[1] else 0

    return loop


class FamilyBatch:
    """`count` copies, each with a shop of its own. Arrays are replaced, and never changed."""

    def __init__(self, family: Family, count: int) -> None:
        self.model, self.count = family, count
        shop, period = family.rows([0]).repeat(count), np.zeros(count, np.int64)
        state = np.zeros((count, family.ranges["lead_time"][1]), np.int64)
        self._copies = _Copies(shop, state, period, np.zeros((count, 2), np.int64))
        self._blank = family.tables.observations.take(shop, axis=0)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """A pickled family comes without its tables."""
        vars(self).update(attributes)
        self.model.tables.fill(self._copies.shop)

    def place(self, states: States, where: Array) -> None:
        """Put the copies marked in `where` into `states`, which also name their shops."""
        self._copies = copies = _Copies(*map(np.copy, self._copies))
        copies.shop[where], copies.period[where] = states.shop, states.stage
        copies.state[where] = 0
        copies.state[where, :2] = copies.stocks[where] = states.stocks
        self._blank = self.model.tables.observations.take(copies.shop, axis=0)

    def step(
        self, wanted: Array, rng: np.random.Generator, demand: Array | None = None
    ) -> tuple[Array, dict[str, Array]]:
        """Play one period in every copy. Returns the costs and the details of `info`."""
        return self.play(wanted, rng.random(self.count) if demand is None else _NO_UNIFORMS, demand)

    def play(
        self, wanted: Array, uniforms: Array, demand: Array | None = None
    ) -> tuple[Array, dict[str, Array]]:
        """Like `step`, with the demands that these uniform draws stand for."""
        from cyclic_inv_env.compiling import around

        now, count = self._copies, self.count
        then = _Copies(now.shop, *map(np.empty_like, (now.state, now.period, now.stocks)))
        kinds = {"demand": np.int64, "order": np.int64, "stock": np.int64, "order_changed": bool}
        out = _Played(*(np.empty(count, kinds.get(name, float)) for name in _Played._fields))
        if demand is not None:
            out.demand[:] = demand
        tables = _Tables(*(getattr(self.model.tables, name) for name in _Tables._fields))
        codes = np.ascontiguousarray(wanted, np.int64)
        around(_period_loop)(tables, codes, uniforms, now, then, out)
        self._copies, details = then, out._asdict()
        return details.pop("total"), details

    def terminated(self) -> Array:
        return np.zeros(self.count, bool)

    def states(self) -> States:
        return in_shops(self._copies.shop, self._copies.stocks, self._copies.period)

    def observe(self) -> Array:
        observations, copies = self._blank.copy(), self._copies
        observations[:, INVENTORY], observations[:, DUE] = copies.stocks.T
        observations[:, PERIOD] = copies.period
        return observations

    def masks(self) -> Array:
        return self.model.masks(self.states())
