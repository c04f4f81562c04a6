"""A user's own `Dynamics` as a shop: called as they are, or looked up in their tables."""

from bisect import bisect_right
from collections.abc import Hashable
from contextlib import suppress
from functools import cached_property
from itertools import islice, product
from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model import sampling
from cyclic_inv_env.model.bounds import MAX_UNITS, Bounds
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.own import fingerprint
from cyclic_inv_env.model.own import tables as tabulation
from cyclic_inv_env.model.own.checked import CheckedDynamics
from cyclic_inv_env.model.own.dynamics import Dynamics
from cyclic_inv_env.model.own.sample import Sample
from cyclic_inv_env.model.own.tables import Tables
from cyclic_inv_env.model.packs import valid_down
from cyclic_inv_env.model.shop import Shop
from cyclic_inv_env.model.stepping import Outcome, Stepping, Vector
from cyclic_inv_env.model.supply import Supply

_SAMPLED_STATES = 2_000
_VERIFIED_ROWS = 1_000
_QUICK_TRANSITIONS = 1_000_000
_TRANSITIONS_A_PLAIN_PERIOD = 10  # listing that many takes as long as playing one in plain Python
_REPEATED_CALLS, _REPEAT_EVERY = 1_000, 16
_SPOT_CHECKED_CALLS, _SPOT_CHECK_EVERY = 20, 5_000


def _called_transition(
    state: Vector,
    order: tuple[int, int],
    demand: int,
    draw: float,
    shop: "OwnShop",
    next_state: Vector,
) -> Outcome:
    checked, now, units = shop.checked, tuple(map(int, state)), int(order[0])
    shock: Hashable = 0
    if shop.has_shocks:
        outcomes, _, cumulative = checked.remembered_shocks(now, units)
        shock = outcomes[bisect_right(cumulative, draw, 0, len(outcomes) - 1)]
    arguments = now, units, int(demand), shock
    next_state[:], costs = result = checked.transition(*arguments)
    checked.calls += 1
    is_repeated = checked.calls < _REPEATED_CALLS or checked.calls % _REPEAT_EVERY == 0
    if is_repeated and checked.transition(*arguments) != result:
        raise checked.impure_transition(*arguments)
    if checked.calls < _SPOT_CHECKED_CALLS or checked.calls % _SPOT_CHECK_EVERY == 0:
        shop.sample.spot_check()
    return checked.amounts(costs), next_state[0], 0, 0


def _called_room(state: Vector, top: int, shop: "OwnShop") -> int:
    return min(shop.checked.largest_order(tuple(map(int, state))), shop.bounds.max_order)


def _called_position(state: Vector, shop: "OwnShop") -> int:
    return shop.checked.position(tuple(map(int, state)))


def _number(state: Vector, tables: Tables) -> Any:
    number = 0
    for place in range(len(state)):
        number += (state[place] - tables.lows[place]) * tables.strides[place]
    return np.uint64(number)


def _listed_transition(
    state: Vector,
    order: tuple[int, int],
    demand: int,
    draw: float,
    tables: Tables,
    next_state: Vector,
) -> Outcome:
    row = np.uint64(tables.first_row[_number(state, tables)] + order[0])
    shock = np.uint64(tables.first_shock[row] + sampling.draw(tables.sampler, row, draw))
    outcome = tables.outcome[
        tables.supply_outcome[shock], np.uint64(tables.column[np.uint64(demand)])
    ]
    for place in range(len(state)):
        next_state[place] = tables.next_state[outcome, place]
    return tables.costs[outcome], next_state[0], 0, 0


def _listed_room(state: Vector, top: int, tables: Tables) -> int:
    return int(tables.rooms[_number(state, tables)])


def _listed_position(state: Vector, tables: Tables) -> int:
    return int(tables.positions[_number(state, tables)])


class OwnShop(Shop):
    def __init__(self, problem: Description, dynamics: Dynamics) -> None:
        super().__init__(problem)
        self.checked = checked = CheckedDynamics(dynamics)
        self.cost_names, self.cost_keys = checked.cost_names, checked.cost_keys
        self.has_shocks = type(dynamics).shocks is not Dynamics.shocks
        self.width = len(checked.ranges)
        self.has_scalar_state = self.width == 1
        self.stepping = Stepping(_called_transition, self, _called_room, _called_position, False)
        self.lows, self.highs = np.array(list(checked.ranges.values())).T
        self._refuse_a_start_outside()
        self._states = tabulation.state_table(checked)
        self.bounds = self._bounds()
        self.supply = self.decisions = Supply(self, self.bounds)
        if self._states is not None:
            rooms = np.minimum(self._states.rooms, self.bounds.max_order)
            self._states = self._states._replace(rooms=rooms)
        self.sample = Sample(checked, self.demands, self._valid_down)
        self._plain_periods = 0

    def _valid_down(self, units: int) -> int:
        return int(valid_down(self.packs, min(units, self.problem.max_order or units)))

    def _refuse_a_start_outside(self) -> None:
        start = self.stocks_at_start()[0].tolist()
        for entry, (name, (low, high)) in zip(start, self.checked.ranges.items(), strict=True):
            if not low <= entry <= high:
                raise ValueError(
                    f"the state starts at {tuple(start)}, but the range of {name} is {low} to "
                    f"{high}; only the first entry, initial_inventory, can start away from 0"
                )

    def _bounds(self) -> Bounds:
        """The bounds. Corners and a sample stand for states that are too many to list."""
        if self._states is not None:
            positions, rooms = self._states.positions, self._states.rooms
        else:
            corners = islice(product(*self.checked.ranges.values()), _SAMPLED_STATES)
            drawn = self.random_stocks(np.random.default_rng(0), _SAMPLED_STATES).tolist()
            start = self.stocks_at_start().tolist()
            states = list(map(tuple, [*corners, *drawn, *start]))
            positions = np.array([self.checked.position(state) for state in states])
            rooms = np.array([self.checked.largest_order(state) for state in states])
        rooms = np.minimum(rooms, self.problem.max_order or rooms.max())
        lowest, top = int(positions.min()), int((positions + rooms).max())
        if top - lowest > MAX_UNITS:
            raise TooLargeError(
                f"positions and orders of {self.checked.name} range over {top - lowest:,} units, "
                f"past the limit of {MAX_UNITS:,}; set max_order, or count in larger units"
            )
        return Bounds(lowest, lowest, top, int(rooms.max()))

    def observed_ranges(self) -> dict[str, tuple[int, int]]:
        return self.checked.ranges

    def negative_ends(self) -> dict[str, int]:
        return {
            name: low for name, (low, high) in self.checked.ranges.items() if low < min(high, 0)
        }

    def every_stocks(self) -> Array:
        if self._states is None:
            raise tabulation.too_large(self.checked, self._transitions)
        return self._states.stocks

    def random_stocks(self, rng: np.random.Generator, count: int) -> Array:
        return rng.integers(self.lows, self.highs + 1, (count, len(self.lows)))

    def is_within_bounds(self, stocks: Array) -> Array:
        return np.asarray(((self.lows <= stocks) & (stocks <= self.highs)).all(axis=1))

    def numbers(self, stocks: Array) -> Array:
        """The place of each row of stocks among all states."""
        assert self._states is not None
        is_outside = ~self.is_within_bounds(stocks)
        if is_outside.any():
            state = tuple(stocks[is_outside][0].tolist())
            raise ValueError(f"the state {state} is outside the ranges {self.checked.ranges}")
        return np.asarray((stocks - self.lows) @ self._states.strides)

    def position(self, stocks: Array) -> Array:
        if type(self.checked.dynamics).position is Dynamics.position:
            return stocks[:, 0]
        if self._states is None:
            return np.array([_called_position(state, self) for state in stocks.tolist()], np.int64)
        return np.asarray(self._states.positions[self.numbers(stocks)])

    def rooms(self, stocks: Array) -> Array:
        if self._states is None:
            return np.array([_called_room(state, 0, self) for state in stocks.tolist()], np.int64)
        return np.asarray(self._states.rooms[self.numbers(stocks)])

    @cached_property
    def demands(self) -> list[int]:
        """The demands that can occur, which are the columns of the tables."""
        possible = [one.values[one.pmf > 0] for one in self.distinct_demands]
        return list(np.unique(np.concatenate(possible)).tolist())

    @cached_property
    def _transitions(self) -> int:
        if self._states is None:
            return self.checked.state_count * (self.bounds.max_order + 1) * len(self.demands)
        return tabulation.estimated_transitions(self.checked, self._states, len(self.demands))

    @cached_property
    def tables(self) -> Tables:
        checked, states = self.checked, self._states
        if states is None or self._transitions > tabulation.MAX_TRANSITIONS:
            raise tabulation.too_large(checked, self._transitions)
        self.sample.verify()
        orders = np.arange(self.bounds.max_order + 1)
        is_valid = valid_down(self.packs, orders) == orders
        tables = tabulation.tabulate(checked, states, self.demands, is_valid)
        tabulation.verify(checked, states, tables, _VERIFIED_ROWS)
        return tables

    @cached_property
    def sample_checksum(self) -> float:
        return fingerprint.checksum_of_sample(self.sample)

    @cached_property
    def tables_checksum(self) -> float:
        return fingerprint.checksum_of_tables(self.tables, self.checked.cost_names)

    def prices(self) -> Array:
        return np.append(self.tables.costs, self.order_prices())

    def prepare_to_play(self) -> None:
        self.sample.verify()
        self.checked.calls = 0
        # Only the tables are sure to name every cost. A fault may lie where play never goes.
        with suppress(ValueError):
            self.stepping_for(0)

    def stepping_for(self, periods: int) -> Stepping:
        """Tables are made once plain play has taken as long as they will. Both play alike."""
        if "tables" not in vars(self):
            self._plain_periods += periods
            paid = _QUICK_TRANSITIONS + _TRANSITIONS_A_PLAIN_PERIOD * self._plain_periods
            if self._states is None or self._transitions > min(paid, tabulation.MAX_TRANSITIONS):
                return self.stepping
        costs = self.tables.costs
        if later := len(self.cost_names) - costs.shape[1]:
            # A replayed demand that the tables lack has named more costs. Here they are 0.
            self.tables = self.tables._replace(costs=np.pad(costs, [(0, 0), (0, later)]))
        return Stepping(_listed_transition, self.tables, _listed_room, _listed_position)
