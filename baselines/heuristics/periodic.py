"""Rules with a few whole-number parameters for each period of the cycle, and their search."""

from collections.abc import Sequence
from itertools import combinations
from typing import ClassVar, cast

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.states import States

from .general_rule import general_table, parameters_in, rule_orders
from .local_search import Direction, Point, Search, first_step
from .projection import outflows
from .rules import Rule

Table = Array
"""A row of parameters for each period."""

_MOST_COUPLED_PERIODS = 8


class PeriodicRule(Rule):
    roles: ClassVar[dict[str, str]]
    """Each parameter's name, and the one of `general_rule.py` that it stands for."""
    grain = 1
    """The search moves a parameter in steps of one over this."""
    is_near_optimal = False
    """Whether it is often the best rule, and so worth a more careful search."""
    words: str = ""
    express_words: str = ""
    """Templates for the two orders, over the names and `stock`."""

    def __init__(self, problem: Problem, table: Table) -> None:
        super().__init__(problem)
        self.names = tuple(self.roles)
        self.table = np.array(np.broadcast_to(table, (problem.cycle_length, len(self.names))))

    def __repr__(self) -> str:
        columns = [
            column[0] if len(set(column)) == 1 else column for column in self.table.T.tolist()
        ]
        parameters = ", ".join(map("{}={}".format, self.names, columns))
        return f"{type(self).__name__}({parameters})"

    def _words(self, period: int, stock: str) -> str:
        values = dict(zip(self.names, self.table[period], strict=True))
        parts = [self.express_words]
        if self.model.is_open[period]:
            parts.append(self.words)
        return "; then ".join(filter(None, parts)).format(stock=stock, **values)

    def general_table(self) -> Array:
        columns = zip(self.roles.values(), self.table.T[:, :, None], strict=True)
        return general_table(self.model, **dict(columns))

    def orders_in(self, states: States) -> Array:
        model, supply, position = self.model, self.model.supply, self.model.position(states.stocks)
        period, left = (
            model.period_of(states.stage),
            (self.problem.horizon or np.inf) - states.stage,
        )
        near = (
            position
            if self.reading.expresses_on_position
            else supply.express_position(states.stocks.T)
        )
        seen = (position, near, outflows(model, states, self.reading.outflow))
        in_time = (
            (left > self.problem.lead_time) & model.is_open[period],
            left > supply.terms.express_lead_time,
        )
        row = self.general_table()[period, states.regime].T
        orders = rule_orders(row, supply.terms, model.bounds.max_order, seen, in_time)
        return np.asarray(supply.combined(*(one.astype(np.int64) for one in orders)))


def _moves(places: Sequence[int]) -> list[Direction]:
    pairs = [{a: 1, b: sign} for a, b in combinations(places, 2) for sign in (1, -1)]
    return [*({place: 1} for place in places), *pairs]


def best_periodic(
    problem: Problem,
    kind: type[PeriodicRule],
    starts: Sequence[Point],
    tables: Sequence[Table] = (),
    contains: Sequence[Rule] = (),
) -> PeriodicRule:
    """First with one row for all periods, from the best `starts`; then period by period.

    `tables` are more starting points for that second search. The result is no worse than the
    simpler rules that the kind `contains`.
    """
    model, width, grain = shop_of(problem), len(kind.roles), kind.grain
    length, step, bounds = model.cycle_length, first_step(model) * grain, model.bounds

    def build(point: Point) -> PeriodicRule | None:
        low, high = bounds.floor - 2, max(bounds.top, bounds.max_order)
        table = np.reshape(point, (-1, width))
        is_sane = grain * low <= min(point) and max(point) <= grain * high
        return kind(problem, table / grain if grain > 1 else table) if is_sane else None

    def within_bounds(values: Point | Table) -> Point:
        return tuple(
            (grain * np.clip(values, bounds.floor - 1, bounds.top)).astype(int).ravel().tolist()
        )

    search = Search(problem, build, grain=grain, is_careful=kind.is_near_optimal)
    best = search.best_of(map(within_bounds, starts))
    uniform = search.descend(best, _moves(range(width)), step)
    # Where no regular order is possible, only the express parameters matter.
    used = [
        [j * width + k for k, name in enumerate(kind.roles) if is_open or "express" in name]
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
    points = [uniform * length, *map(within_bounds, tables)]
    points += [within_bounds(one) * length for one in starts] if len(points) < 3 else []
    roles = list(kind.roles.values())
    simpler = [
        tuple((grain * parameters_in(model, one.general_table(), roles)[:, 0]).astype(int).flat)
        for one in contains
    ]
    return cast(PeriodicRule, search.explore(points, moves, roles, simpler))
