"""Pattern search over a rule's whole-number parameters.

Rules are scored exactly, or on common random numbers if the problem is too large to solve.
"""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence

from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Model, model_of
from cyclic_inv_env.progress import Progress

from ..exact.optimum import optimum_if_solvable
from ..policy import Policy
from ..scoring.evaluation import NEGLIGIBLE_PROBABILITY, evaluate_quietly
from .trial import trial

Point = tuple[int, ...]
Direction = dict[int, int]

_MOST_POLISHED = 32
_SECOND_CHANCES = 3
MOST_WORK = 60_000_000
_WORK_PER_STAGE = 400  # a stage's overhead, in states


class Search:
    """`build` turns a point into a policy, or into None if the point is not allowed."""

    def __init__(
        self, problem: Problem, build: Callable[[Point], Policy | None], most_work: int = MOST_WORK
    ) -> None:
        self._most_work = most_work
        self._problem, self._build = problem, build
        self._costs: dict[Point, float] = {}
        self._work = 0

    @property
    def is_spent(self) -> bool:
        return self._work > self._most_work

    def cost(self, point: Point) -> float:
        if point not in self._costs and not self.is_spent:
            self._costs[point] = math.inf
            policy = self._build(point)
            if policy is not None:
                self._costs[point] = self._score(policy)
        return self._costs.get(point, math.inf)

    def _score(self, policy: Policy) -> float:
        model = model_of(self._problem)
        if optimum_if_solvable(model) is None:
            cost, periods = trial(model, policy)
            self._work += _WORK_PER_STAGE * periods
            return cost
        result = evaluate_quietly(self._problem, policy)
        self._work += len(result.distribution) + _WORK_PER_STAGE * model.stage_count
        # A rule that leans on a default bound is not the rule that it claims to be.
        return result.cost if result.bound_probability <= NEGLIGIBLE_PROBABILITY else math.inf

    def best_of(self, points: Iterable[Point]) -> Point:
        return min(points, key=self.cost)

    def descend(self, start: Point, directions: Sequence[Direction], step: int = 1) -> Point:
        """Move while a direction lowers the cost, halving the step down to 1."""
        point = start
        with Progress("searching", " rules") as progress:
            while step >= 1:
                before = point
                for direction in directions:
                    if self.is_spent:
                        return point
                    for signed in (step, -step):
                        while self._is_better(moved := _moved(point, direction, signed), point):
                            point = moved
                        progress.advance()
                if point == before:
                    step //= 2
        return point

    def polish(self, point: Point, directions: Sequence[Direction], reach: int) -> Point:
        """Look past the nearest hills: jump along each coordinate, and descend from any gain.

        Where no jump gains at once, descend anyway from the best few.
        """
        jumps = sorted(
            {sign * max(reach * share // 6, 2) for share in range(1, 7) for sign in (1, -1)}
        )
        while not self.is_spent and len(point) <= _MOST_POLISHED:
            near = [
                _moved(point, {index: 1}, jump) for index in range(len(point)) for jump in jumps
            ]
            # Equal costs are mostly the same rule, with a parameter that does not matter.
            by_cost = {
                round(self.cost(one), 9): one for one in near[::-1] if self.cost(one) < math.inf
            }
            by_cost.pop(round(self.cost(point), 9), None)
            starts = [by_cost[cost] for cost in sorted(by_cost)[:_SECOND_CHANCES]]
            best = self.best_of([point, *(self.descend(start, directions) for start in starts)])
            if not self._is_better(best, point):
                break
            point = best
        return point

    def _is_better(self, point: Point, than: Point) -> bool:
        cost = self.cost(point)
        return cost + 1e-10 * abs(cost) < self.cost(than)

    def policy(self, point: Point) -> Policy:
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


def _moved(point: Point, direction: Direction, step: int) -> Point:
    return tuple(value + step * direction.get(index, 0) for index, value in enumerate(point))


def first_step(model: Model) -> int:
    return max(int(model.mean_demand.max() / 4), model.packs.size // 2, 1)


def longest_jump(model: Model) -> int:
    return max(round(1.5 * model.mean_demand.max()), 3)
