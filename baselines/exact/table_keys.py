"""One period in expectation, from the tables of a user's own dynamics.

A state's key is its number, and a post-decision state is its row in the tables.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.demand.distribution import Distribution
from cyclic_inv_env.model.markov import periodicity
from cyclic_inv_env.model.own.shop import OwnShop

from .keys import Keys


class TableKeys(Keys):
    model: OwnShop

    def __init__(self, model: OwnShop) -> None:
        super().__init__(model)
        self._tables = model.tables
        self._known: dict[Distribution, tuple[Any, Array]] = {}

    @cached_property
    def _moves(self) -> Any:
        """A matrix that marks where each state can lead, under any order and demand."""
        rows = len(self._tables.first_shock) - 1
        row_starts = np.append(self._tables.first_row, rows)
        any_order = _sparse(np.ones(rows), np.arange(rows), row_starts, rows)
        return sum(any_order @ self._summed(one)[0] for one in self.model.distinct_demands)

    @cached_property
    def bandwidth(self) -> float:
        from scipy import sparse
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        place = np.argsort(reverse_cuthill_mckee(sparse.csr_matrix(self._moves)))
        source, target = self._moves.nonzero()
        return float(np.abs(place[source] - place[target]).max())

    @cached_property
    def cycles_to_repeat(self) -> int:
        periods = periodicity(self._moves)
        cycles = periods // math.gcd(periods, self.model.cycle_length)
        return min(cycles, len(self._tables.rooms))  # classes with unlike clocks can pass that

    def encode(self, stocks: Array) -> Array:
        return self.model.numbers(stocks)

    def decode(self, keys: Array) -> Array:
        return np.asarray(self.model.every_stocks()[keys])

    def every_choice(self, keys: Array, period: int) -> tuple[Array, Array]:
        row, codes = self.model.flat_masks(self.decode(keys), np.full(len(keys), period)).nonzero()
        return row, codes

    def after_decision(self, keys: Array, period: int | Array, orders: Array) -> Array:
        return np.asarray(self._tables.first_row[keys] + orders)

    def outcomes(self, demand: Distribution, post_decision: Array) -> tuple[Array, Array, Array]:
        steps = self._summed(demand)[0][post_decision].tocoo()
        return steps.row.astype(np.int64), steps.col.astype(np.int64), steps.data

    def outcome_count(self, demand: Distribution) -> int:
        moves = self._summed(demand)[0]
        return math.ceil(float(moves.nnz / moves.shape[0]))

    def expected_costs(self, stage: int, regime: int, post_decision: Array) -> Array:
        demand = self.model.demand[self.model.period_of(stage)][regime]
        costs = self._summed(demand)[1][post_decision].T
        named_later = len(self.model.cost_names) - len(costs)  # by a replay
        return np.pad(costs, [(0, named_later), (0, 0)])

    def _summed(self, demand: Distribution) -> tuple[Any, Array]:
        """Each row's chance of each next state, and its expected costs."""
        if demand not in self._known:
            tables, is_possible = self._tables, demand.pmf > 0
            outcome = tables.outcome[:, tables.column[demand.values[is_possible]]]
            count, states = len(tables.costs), self.encode(tables.next_state)[:, None]
            by_demand = _matrix(demand.pmf[is_possible], outcome, count)
            by_shock = _sparse(
                tables.chance, tables.supply_outcome, tables.first_shock, len(outcome)
            )
            moves = by_demand @ _matrix(np.ones(1), states, len(tables.rooms))
            self._known[demand] = by_shock @ moves, by_shock @ (by_demand @ tables.costs)
        return self._known[demand]


def _sparse(chances: Array, columns: Array, row_starts: Array, width: int) -> Any:
    from scipy import sparse

    shape = (len(row_starts) - 1, width)
    return sparse.csr_array((chances, columns.astype(np.int64), row_starts), shape)


def _matrix(chances: Array, columns: Array, width: int) -> Any:
    """Every row has the same chances, at its own columns."""
    row_starts = len(chances) * np.arange(len(columns) + 1)
    return _sparse(np.tile(chances, len(columns)), columns.ravel(), row_starts, width)
