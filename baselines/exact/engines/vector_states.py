"""How the vector engine lays out its states, and its states after ordering.

A state's first stocks, which are on hand, are its *head*, and the others its *tail*. Each
head has a row of W, with a column for each tail that fits under the top. Tails are listed by
total, so every row is the start of the same list, and rows can be added to each other.
"""

from functools import cached_property

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.counting import Lookup, graded_vectors, runs, stock_vectors, vector_count
from cyclic_inv_env.model.resolved import Kind


class Graded:
    def __init__(self, width: int, most_total: int, cap: int | None) -> None:
        self.vectors = graded_vectors(width, most_total, cap)
        self.totals = self.vectors.sum(axis=1)
        self.blocks = self.totals.searchsorted(np.arange(most_total + 2))
        """The vectors with a total of t start at `blocks[t]`."""

    @cached_property
    def lookup(self) -> Lookup:
        return Lookup(self.vectors)

    def within(self, room: Array) -> Array:
        return np.asarray(self.blocks[room + 1])


def state_counts(model: Kind, low: int, high: int, cap: int | None) -> tuple[int, int]:
    """How many states there are before ordering and after, without listing them."""
    layout, span = model.layout, high - low
    below = (model.bounds.floor - model.bounds.lowest) * vector_count(
        max(layout.width - 1, 0), span
    )
    after = vector_count(layout.on_hand + layout.in_transit, span, cap)
    return vector_count(layout.width, span, cap) + below, after


def _starts(lengths: Array) -> Array:
    return np.asarray(np.cumsum(lengths) - lengths)


class VectorStates:
    def __init__(self, model: Kind, low: int, high: int, cap: int | None) -> None:
        self.model, self.low, self.high, self.cap = model, low, high, cap
        self.layout = layout = model.layout
        self.lowest = low - (model.bounds.floor - model.bounds.lowest)
        self._head_width = min(layout.on_hand, layout.width)
        self.heads = self.rows(self._head_width)
        self._head_lookup = Lookup(self.heads)
        self.tails = Graded(layout.width - self._head_width, high - low, cap)
        self.row_length = self.tails.within(self.room(self.heads))
        self.row_start = _starts(self.row_length)
        self.size = int(self.row_length.sum())

    def rows(self, width: int) -> Array:
        """Every vector of this many first stocks."""
        rows = stock_vectors(width, self.high - self.lowest, self.cap)
        rows[:, :1] += self.lowest
        return rows

    def room(self, rows: Array) -> Array:
        return np.asarray(self.high - np.maximum(rows.sum(axis=1), self.low))

    def stocks(self) -> Array:
        row, column = runs(self.row_length)
        return np.hstack([self.heads[row], self.tails.vectors[column]])

    def tail_totals(self) -> Array:
        return np.asarray(self.tails.totals[runs(self.row_length)[1]])

    def index(self, stocks: Array) -> Array:
        row = self._head_lookup.find(stocks[:, : self._head_width])
        return np.asarray(
            self.row_start[row] + self.tails.lookup.find(stocks[:, self._head_width :])
        )

    def one_more(self, place: int) -> Array:
        """Each state with one more unit in this place, or -1 where that passes the top."""
        stocks = self.stocks()
        stocks[:, place] += 1
        fits = stocks[:, 1:].sum(axis=1) <= self.room(stocks[:, :1])
        return np.where(fits, self.index(stocks), -1)


class WalkingPlan:
    """The tables of `kernels.walking_backup`."""

    def __init__(self, states: VectorStates) -> None:
        fast, layout = states.model.fast, states.layout
        is_order_on_hand = layout.on_hand > layout.width
        self.on_hand = on_hand = states.rows(layout.on_hand) if is_order_on_hand else states.heads
        in_transit = Graded(layout.in_transit, states.high - states.low, states.cap)
        length = in_transit.within(states.room(on_hand)) * (on_hand.sum(axis=1) >= states.low)
        one_less = Lookup(on_hand).find(fast.after_demand(on_hand, np.ones(len(on_hand), np.int64)))

        carried = states.rows(fast.carried)
        ahead_length = in_transit.within(states.room(carried))
        ahead_start = _starts(ahead_length)[
            Lookup(carried).find(on_hand[:, layout.on_hand - fast.carried :])
        ]
        row, column = runs(ahead_length)
        following = np.zeros((len(row), layout.width), np.int64)
        following[:, : fast.carried] = carried[row]
        following[:, layout.width - layout.in_transit :] += in_transit.vectors[column]
        self.following = states.index(following)
        """The index in W of each entry of `ahead`."""

        nothing = np.zeros(len(on_hand), np.int64)
        row_order = on_hand[:, -1].copy() if is_order_on_hand else nothing
        groups = np.append(np.flatnonzero(row_order == 0), len(on_hand))
        first_state = np.repeat(states.row_start, np.diff(groups))
        self.rows = (groups, one_less, ahead_start, length, first_state, row_order)
        owner = states.tails.lookup.find(in_transit.vectors[:, :-1])
        self.columns = (owner, in_transit.vectors[:, -1:].sum(axis=1))
        outcomes = np.clip(on_hand.sum(axis=1) - states.lowest, 1, states.model.largest_demand + 1)
        self.work = np.cumsum(outcomes * (length / 4 + 3) + 2 * length)[groups[1:] - 1]


class MergingPlan:
    """The tables of `kernels.merging_backup`."""

    def __init__(self, states: VectorStates) -> None:
        tails, span = states.tails, states.high - states.low
        self.on_hand = states.heads
        self.edges = (states.lowest, states.low, states.high, not states.model.fast.backorders)
        # Sorted by their first delivery, the tails keep the order of what follows it.
        due_column = np.argsort(tails.vectors[:, 0], kind="stable").astype(np.uint32)
        due_start = _starts(np.bincount(tails.vectors[:, 0]))
        self.states = (states.row_start, due_start, due_column)
        self.columns = (tails.blocks, tails.vectors[:, -1].copy())
        joined = np.arange(span + 1)
        self.work = np.cumsum(tails.within(span - joined) * (joined + 1.0))
