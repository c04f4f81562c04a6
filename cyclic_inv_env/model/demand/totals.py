"""Total demand over several periods."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.demand.distribution import ZERO, Distribution
from cyclic_inv_env.progress import Progress

DemandTable = list[list[Distribution]]
"""The distributions by period of the cycle, then regime."""

MAX_TOTAL_ENTRIES = 100_000_000
_WIDTH_IN_DEVIATIONS = 16


class Totals:
    def __init__(self, demand: DemandTable, transition: Array) -> None:
        self._demand, self._transition = demand, transition
        self._is_stationary = len({distribution for row in demand for distribution in row}) == 1
        self._tables = {0: [[ZERO] * len(transition)] * len(demand), 1: demand}

    def over(self, periods: int) -> DemandTable:
        """Starting in each period and regime."""
        if periods not in self._tables:
            self._check_size(periods)
            is_simple = self._is_stationary or len(self._transition) == 1
            self._tables[periods] = self._doubled(periods) if is_simple else self._stepped(periods)
        return self._tables[periods]

    def growing(self, period: int) -> Iterator[Distribution]:
        """The totals over 1, 2, ... periods, from `period` in regime 0."""
        chances, totals = np.eye(len(self._transition))[0], [ZERO] * len(self._transition)
        while True:
            distributions = self._demand[period % len(self._demand)]
            totals = [
                total.plus(distribution)
                for total, distribution in zip(totals, distributions, strict=True)
            ]
            yield Distribution.mixture(chances, totals)
            moves, period = chances[:, None] * self._transition, period + 1
            totals = [Distribution.mixture(to, totals) if to.any() else ZERO for to in moves.T]
            chances = moves.sum(axis=0)

    def _check_size(self, periods: int) -> None:
        distinct = {distribution for row in self._demand for distribution in row}
        rows = [tuple(row) for row in self._demand]
        starts = 1 if self._is_stationary else len(rows)
        if len(distinct) < starts:  # equal stretches of the cycle share their total
            starts = min(starts, periods * (1 + sum(map(tuple.__ne__, rows, rows[1:]))) + periods)
        spread = math.sqrt(periods * np.mean([distribution.variance for distribution in distinct]))
        entries = starts * len(self._transition) * _WIDTH_IN_DEVIATIONS * spread
        if entries > MAX_TOTAL_ENTRIES:
            raise TooLargeError(
                f"demand over {periods:,} periods takes about {entries:,.0f} probabilities, past "
                f"the limit of {MAX_TOTAL_ENTRIES:,}; shorten lead_time or count in larger units"
            )

    def _doubled(self, periods: int) -> DemandTable:
        """The totals as sums of two shorter ones, which holds where regimes do not matter."""
        single = [row[0] for row in self._demand]

        def joined(
            first: list[Distribution], span: int, rest: list[Distribution]
        ) -> list[Distribution]:
            plus, shift = cache(Distribution.plus), span % len(rest)
            progress.advance()
            return list(map(plus, first, rest[shift:] + rest[:shift]))

        def over(count: int) -> list[Distribution]:
            if count in self._tables:
                return [row[0] for row in self._tables[count]]
            if count % 2:
                return joined(single, 1, over(count - 1))
            half = over(count // 2)
            return joined(half, count // 2, half)

        with Progress("adding up demand", " steps") as progress:
            totals = over(periods)
        return [[total] * len(self._transition) for total in totals]

    def _stepped(self, periods: int) -> DemandTable:
        done = max(count for count in self._tables if count < periods)
        table = self._tables[done]
        with Progress("adding up demand", " periods", periods - done) as progress:
            for count in range(done, periods):
                if count == periods - 1:  # the solver asks for this one as well
                    self._tables[count] = table
                earlier = cache(self._one_earlier)
                pairs = zip(self._demand, table[1:] + table[:1], strict=True)
                table = [
                    earlier(tuple(distributions), tuple(rest)) for distributions, rest in pairs
                ]
                progress.advance()
        return table

    def _one_earlier(
        self, distributions: tuple[Distribution, ...], rest: tuple[Distribution, ...]
    ) -> list[Distribution]:
        return [
            distribution.plus(Distribution.mixture(row, list(rest)))
            for distribution, row in zip(distributions, self._transition, strict=True)
        ]
