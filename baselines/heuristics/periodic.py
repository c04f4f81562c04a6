"""Rules with a few whole-number parameters for each period of the cycle, and their search."""

from abc import abstractmethod
from collections.abc import Sequence
from itertools import combinations
from typing import cast

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import States

from .local_search import Direction, Point, Search, first_step, longest_jump
from .rules import Rule

Table = Array
"""A row of parameters for each period."""

_DESCENTS = 3
_MOST_COUPLED_PERIODS = 8


class PeriodicRule(Rule):
    names: tuple[str, ...]
    words: str = ""
    express_words: str = ""
    """Templates for the two orders, over `names` and `stock`."""

    def __init__(self, problem: Problem, table: Table) -> None:
        super().__init__(problem)
        self.table = np.array(np.broadcast_to(table, (problem.cycle_length, len(self.names))))

    def __repr__(self) -> str:
        columns = [
            column[0] if len(set(column)) == 1 else column for column in self.table.T.tolist()
        ]
        parameters = ", ".join(map("{}={}".format, self.names, columns))
        return f"{type(self).__name__}({parameters})"

    def _words(self, period: int, stock: str) -> str:
        values = dict(zip(self.names, self.table[period], strict=True))
        parts = [self.express_words, self.words * bool(self.model.is_open[period])]
        return "; then ".join(filter(None, parts)).format(stock=stock, **values)

    def orders_in(self, states: States) -> Array:
        return self._decide(states, self.table[self.model.period_of(states.stage)].T)

    @abstractmethod
    def _decide(self, states: States, parameters: Array) -> Array:
        """`parameters` has a row for each name and a column for each state."""


def _moves(places: Sequence[int]) -> list[Direction]:
    pairs = [{a: 1, b: sign} for a, b in combinations(places, 2) for sign in (1, -1)]
    return [*({place: 1} for place in places), *pairs]


def best_periodic(
    problem: Problem,
    kind: type[PeriodicRule],
    starts: Sequence[Point],
    tables: Sequence[Table] = (),
) -> PeriodicRule:
    """First with one row for all periods, from the best `starts`; then period by period.

    `tables` are more starting points for that second search.
    """
    model, width = model_of(problem), len(kind.names)
    length, step, bounds = model.cycle_length, first_step(model), model.bounds

    def build(point: Point) -> PeriodicRule | None:
        is_sane = bounds.floor - 2 <= min(point) and max(point) <= max(bounds.top, bounds.max_order)
        return kind(problem, np.reshape(point, (-1, width))) if is_sane else None

    def within_bounds(values: Point | Table) -> Point:
        return tuple(np.clip(values, bounds.floor - 1, bounds.top).ravel().tolist())

    search = Search(problem, build)
    promising = sorted(dict.fromkeys(map(within_bounds, starts)), key=search.cost)[:_DESCENTS]
    uniform = search.best_of([search.descend(one, _moves(range(width)), step) for one in promising])
    # Where no regular order is possible, only the express parameters matter.
    used = [
        [j * width + k for k, name in enumerate(kind.names) if is_open or "express" in name]
        for j, is_open in enumerate(model.is_open)
    ]
    moves = [move for places in used for move in _moves(places)]
    if 1 < length <= _MOST_COUPLED_PERIODS:  # what one period orders less, the next may order more
        moves += [
            {j * width + k: 1, (j + 1) % length * width + k: sign}
            for j in range(length)
            for k in range(width)
            if j * width + k in used[j] and (j + 1) % length * width + k in used[(j + 1) % length]
            for sign in (1, -1)
        ]
    ends = [
        search.descend(one, moves, step) for one in [uniform * length, *map(within_bounds, tables)]
    ]
    best = search.polish(search.best_of(ends), moves, longest_jump(model))
    return cast(PeriodicRule, search.policy(search.best_of([uniform, best])))
