"""One period in expectation, from the tables of a user's own dynamics.

A state's key is its number, and a post-decision state is its row in the tables.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.demand.distribution import Distribution
from cyclic_inv_env.model.dynamics.own import OwnKind
from cyclic_inv_env.model.markov import periodicity
from cyclic_inv_env.model.resolved import Model

from .keys import Keys


class TableKeys(Keys):
    are_machine_words = has_quick_outcomes = True

    def __init__(self, model: Model, kind: OwnKind) -> None:
        self._model, self._kind, self._tables = model, kind, kind.tables
        self._known: dict[Distribution, tuple[Any, Array]] = {}

    @cached_property
    def _moves(self) -> Any:
        """A matrix that marks where each state can lead, under any order and demand."""
        rows = len(self._tables.first_shock) - 1
        row_starts = np.append(self._tables.first_row, rows)
        any_order = _sparse(np.ones(rows), np.arange(rows), row_starts, rows)
        return sum(any_order @ self._summed(one)[0] for one in self._model.distinct_demands)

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
        cycles = periods // math.gcd(periods, self._model.cycle_length)
        return min(cycles, len(self._tables.rooms))  # classes with unlike clocks can pass that

    def encode(self, stocks: Array) -> Array:
        return self._kind.numbers(stocks)

    def decode(self, keys: Array) -> Array:
        return np.asarray(self._kind.every_stocks()[keys])

    def after_order(self, keys: Array, orders: Array) -> Array:
        return np.asarray(self._tables.first_row[keys] + orders)

    def outcomes(self, demand: Distribution, post_decision: Array) -> tuple[Array, Array, Array]:
        steps = self._summed(demand)[0][post_decision].tocoo()
        return steps.row.astype(np.int64), steps.col.astype(np.int64), steps.data

    def expected_costs(self, stage: int, regime: int, post_decision: Array) -> Array:
        """The dynamics do not say how much demand was unmet."""
        demand, count = self._model.demand[self._model.period_of(stage)][regime], len(post_decision)
        costs = self._summed(demand)[1][post_decision].T
        named_later = np.zeros((len(self._kind.cost_names) - len(costs), count))  # by a replay
        return np.vstack([costs, named_later, np.full(count, np.nan), np.full(count, demand.mean)])

    def next_position(self, demand: Distribution, post_decision: Array, position: Array) -> Array:
        return np.asarray(self._summed(demand)[0][post_decision] @ self._tables.positions)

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
