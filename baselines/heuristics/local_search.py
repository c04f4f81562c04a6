"""Pattern search over a rule's whole-number parameters.

Where the state is one number, or the states of a user's dynamics are few, rules are scored exactly.
Otherwise two rules play on the same demands until one is clearly the better.
"""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache, reduce
from itertools import product, takewhile
from typing import cast

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError, TooLargeError
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Shop, fast_kind, shop_of
from cyclic_inv_env.progress import Progress

from ..exact.optimum import optimum_if_solvable
from ..exact.vector_window import proven_sweep_nanoseconds
from ..scoring.evaluation import NEGLIGIBLE_PROBABILITY, evaluate_quietly
from .evolution import BROAD, FINE, Schedule, demand_spread, evolve
from .playing import BLOCKS
from .rules import Rule
from .trial import Trial

Point = tuple[int, ...]
Direction = dict[int, int]

_FINALISTS, _STARTS, _MOST_DIRECTIONS = 3, 3, 40
MOST_WORK = 60_000_000
_WORK_PER_STAGE = 400  # a stage's overhead, in states
_PERIODS_PER_STATE = 20  # that can be played in the time that evaluating one takes
_FIRST_BLOCKS, _RANKING_BLOCKS, _ROUGH_BLOCKS = 3, 12, 24
_QUICK_SWEEP, _CLOSE_CALLS, _SETTLING_STEPS = 1e9, 8, 1.2e6
_FINISHING_PERIODS, _DESCENT_PERIODS = 1e6, 1.5e7
_LEAST_GAIN = 1e-4
_MOST_EXACT_STATES = 10_000


class Search:
    """`build` turns a point into a rule, or into None if the point is not allowed."""

    def __init__(
        self,
        problem: Problem,
        build: Callable[[Point], Rule | None],
        most_work: int = MOST_WORK,
        grain: int = 1,
        is_careful: bool = False,
    ) -> None:
        """`grain` steps of a parameter make one unit of stock.

        A simulated search can take twice the care, for a rule whose gap is small.
        """
        self._care = 2 if is_careful else 1
        self._most_work, self._work, self._steps_evaluated = most_work, 0.0, 0
        self._problem, self._build = problem, cache(build)
        self._model = model = shop_of(problem)
        self.is_exact = _is_searched_exactly(model)
        # Simulation cannot tell steps apart that are a small part of the spread of demand.
        self._grain, fine_step = grain, int(grain * demand_spread(model) / 8)
        self._least_step = 1 if self.is_exact else max(fine_step, 1)
        self._costs: dict[Point, float] = {}
        self._played: dict[Point, tuple[Array, Array]] = {}
        self._trial: Trial | None = None

    @property
    def is_spent(self) -> bool:
        return self._work > self._most_work

    def cost(self, point: Point, blocks: int = _RANKING_BLOCKS) -> float:
        """Rough, unless the search `is_exact`."""
        if self.is_exact or self._build(point) is None:
            return self.exact_cost(point)
        return float(self._block_costs(point, blocks).mean())

    def exact_cost(self, point: Point) -> float:
        if point not in self._costs and not self.is_spent and (rule := self._build(point)):
            result = evaluate_quietly(self._problem, rule)
            states = len(result.distribution) + _WORK_PER_STAGE * self._model.stage_count
            self._work += states
            self._steps_evaluated += states * (self._model.largest_demand + 1)
            # A rule that leans on a default bound is not the rule that it claims to be.
            leans = result.bound_probability > NEGLIGIBLE_PROBABILITY
            self._costs[point] = math.inf if leans else result.cost
        return self._costs.get(point, math.inf)

    def _block_costs(self, point: Point, count: int) -> Array:
        if point not in self._played:
            rule = cast(Rule, self._build(point))
            self._trial = self._trial or Trial(self._model, rule.reading)
            self._played[point] = rule.general_table(), np.zeros(0)
        (table, costs), trial = self._played[point], cast(Trial, self._trial)
        if len(costs) < (count := min(count, trial.blocks)):
            self._work += (count - len(costs)) * trial.block_work / _PERIODS_PER_STATE
            costs = np.concatenate([costs, trial.costs(table, len(costs), count)])
            self._played[point] = table, costs
        return costs[:count]

    def _is_clearly_worse(self, point: Point, than: Point) -> bool:
        if self.cost(point, 2 * _ROUGH_BLOCKS) == math.inf:
            return True
        count = min(len(self._played[one][1]) for one in (point, than))
        loss = self._block_costs(point, count) - self._block_costs(than, count)
        return bool(loss.mean() > 2.5 * loss.std() / math.sqrt(count))

    def _is_better(self, point: Point, than: Point, most_blocks: int = BLOCKS) -> bool:
        count = _FIRST_BLOCKS
        while not self.is_exact and self._build(point) and self._build(than):
            ours, theirs = self._block_costs(point, count), self._block_costs(than, count)
            if not math.isfinite(ours.sum() + (scale := theirs.sum())):
                return math.isfinite(ours.sum())
            gain, n = (theirs - ours) / (abs(scale) / len(ours) or 1), len(ours)
            mean = gain.sum() / n
            # Few blocks tell their own spread poorly, as in Student's t.
            error = math.sqrt(max(gain @ gain / n - mean**2, 0) / (n - 1)) * (1 + 4 / (n - 1))
            if mean > 3 * error + _LEAST_GAIN or n < count or n >= most_blocks:
                return bool(mean > 0)
            if mean + 2 * error < (_LEAST_GAIN if n >= _RANKING_BLOCKS else 0):
                return False
            count *= 2
        return self.cost(point) + 1e-10 * abs(self.cost(point)) < self.cost(than)

    def best_of(self, points: Iterable[Point]) -> Point:
        ranked = sorted(dict.fromkeys(points), key=self.cost)[:_FINALISTS]
        return reduce(lambda best, one: one if self._is_better(one, best) else best, ranked)

    def descend(
        self,
        start: Point,
        directions: Sequence[Direction],
        step: int = 1,
        blocks: int = _ROUGH_BLOCKS,
    ) -> Point:
        """Move while a direction lowers the cost, halving the step. Comparisons use `blocks`."""
        point, visited = start, {start}  # close calls by simulation can go round in a circle
        step = max(step // self._least_step, 1)
        allowed = math.inf if self.is_exact else _DESCENT_PERIODS * self._care
        end = self._work + allowed / _PERIODS_PER_STATE
        with Progress("searching", " rules") as progress:
            while step >= 1:
                before = point
                for direction, sign in product(directions, (1, -1)):
                    while not self.is_spent and self._work < end:
                        moved = _moved(point, direction, sign * step * self._least_step)
                        if moved in visited or not self._is_better(moved, point, blocks):
                            break
                        visited.add(point := moved)
                    progress.advance()
                if point == before:
                    step //= 2
        return point

    def finish(
        self, point: Point, directions: Sequence[Direction], simpler: Sequence[Point] = ()
    ) -> Rule:
        """The rule at the end of a last descent, on as many demands as there is time for.

        It is no worse than the `simpler` rules, which are special cases of its kind.
        """
        if self.is_exact or self.cost(point, 2 * _ROUGH_BLOCKS) == math.inf:
            return self.policy(min([point, *simpler], key=self.cost))
        if len(directions) > _MOST_DIRECTIONS:
            directions = [one for one in directions if len(one) == 1]
        work_of_a_block = cast(Trial, self._trial).block_work * len(directions)
        blocks = _FINISHING_PERIODS * self._care / work_of_a_block
        point = self.descend(point, directions, 1, max(int(blocks), _ROUGH_BLOCKS))
        if not self._is_quick_to_evaluate():
            return self.policy(self.best_of([point, *simpler]))
        point = self._settled(point, directions)
        rivals = [one for one in simpler if one != point and not self._is_clearly_worse(one, point)]
        with suppress(TooLargeError, ConvergenceError):
            point = min([point, *rivals], key=self.exact_cost) if rivals else point
        return self.policy(point)

    def _is_quick_to_evaluate(self) -> bool:
        if (kind := fast_kind(self._model)) is None:
            return optimum_if_solvable(self._model) is not None
        return not kind.has_scalar_state and proven_sweep_nanoseconds(kind) < _QUICK_SWEEP

    def _settled(self, point: Point, directions: Sequence[Direction]) -> Point:
        """Simulation ranks the neighbours, and exact evaluation decides among the best of them."""
        most = self._steps_evaluated + _SETTLING_STEPS * self._care**3
        close_calls = _CLOSE_CALLS * self._care * self._model.supply.count
        with suppress(TooLargeError, ConvergenceError):
            while self._steps_evaluated < most:
                near = [
                    _moved(point, one, step)
                    for one in directions
                    for step in (1, -1, 2, -2)
                    if len(one) == 1 or step**2 == 1
                ]
                by_cost = {self.cost(one, 2 * _ROUGH_BLOCKS): one for one in near[::-1]}
                by_cost.pop(self.cost(point, 2 * _ROUGH_BLOCKS), None)  # these are the same rule
                ranked = [by_cost[cost] for cost in sorted(by_cost)[:close_calls]]
                ranked = [one for one in ranked if not self._is_clearly_worse(one, point)]
                in_time = takewhile(lambda _: self._steps_evaluated < most, ranked)
                better = (one for one in in_time if self.exact_cost(one) < self.exact_cost(point))
                if (point := next(better, before := point)) == before:
                    break
        return point

    def explore(
        self,
        starts: Iterable[Point],
        directions: Sequence[Direction],
        roles: list[str],
        simpler: Sequence[Point] = (),
    ) -> Rule:
        """The best rule near the best few starts. Each has a row of `roles` for each period."""
        starts = sorted(dict.fromkeys(starts), key=self.cost)[: _STARTS * self._care]
        starts += [one for one in simpler if self.cost(one) < self.cost(starts[0])]
        if self.is_exact or min(map(self.cost, starts)) == math.inf:
            step = first_step(self._model) * self._grain
            return self.policy(self.best_of(self.descend(one, directions, step) for one in starts))

        def evolved(start: Point, schedule: Schedule) -> Point:
            trial, origin = cast(Trial, self._trial), np.array(start, float)
            return tuple(evolve(self._model, trial, roles, self._grain, origin, schedule).tolist())

        ends = [*(evolved(one, BROAD) for one in starts), starts[0]]
        ends.sort(key=lambda one: self.cost(one, 4 * _ROUGH_BLOCKS))
        best = ends[: self._care]
        point = self.best_of([*(evolved(one, FINE) for one in best), *best])
        return self.finish(point, directions, simpler)

    def policy(self, point: Point) -> Rule:
        policy = self._build(point)
        if policy is None or self.cost(point) == math.inf:
            if self.is_spent:
                raise TooLargeError("the problem is too large to search for this rule's parameters")
            raise ValueError("no rule of this kind keeps the inventory within its bounds")
        if self.is_spent:
            warnings.warn(
                "the search reached its work limit before a local optimum; "
                "this is the best rule that it had found",
                RuntimeWarning,
                stacklevel=3,
            )
        return policy


def _is_searched_exactly(model: Shop) -> bool:
    if fast_kind(model) and not model.has_scalar_state:
        return False
    optimum = optimum_if_solvable(model)
    if optimum is None:
        return False
    return model.has_scalar_state or optimum.state_count <= _MOST_EXACT_STATES


def _moved(point: Point, direction: Direction, step: int) -> Point:
    return tuple(value + step * direction.get(index, 0) for index, value in enumerate(point))


def first_step(model: Shop) -> int:
    return max(int(model.mean_demand.max() / 4), model.packs.size // 2, 1)
