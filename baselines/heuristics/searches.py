"""The best rule of each kind. Each docstring says whether its search is exact or local."""

import math
from typing import cast

import numpy as np

from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.bounds import largest_constant_order
from cyclic_inv_env.model.packs import valid_down, valid_up
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Model, model_of
from cyclic_inv_env.model.states import States, read_observations
from cyclic_inv_env.progress import tracked

from ..exact.optimum import optimum_if_solvable
from ..exact.solution import Solution
from ..policy import Policy
from ..scoring.evaluation import NEGLIGIBLE_PROBABILITY, evaluate_quietly
from .formulas import eoq_ss, newsvendor_level
from .local_search import MOST_WORK, Direction, Point, Search, first_step, longest_jump
from .rules import BaseStockPolicy, ConstantOrderPolicy, SSPolicy

PAIR_MOVES: list[Direction] = [{0: 1}, {1: 1}, {0: 1, 1: 1}]


def regular_only(problem: Problem) -> Policy:
    """The paper's Opt|m: the optimal policy among those that order only in period 0. Exact."""
    model = model_of(problem)
    if not model.is_open[0]:
        raise ValueError("period 0 is not among the order_periods")
    is_endless = problem.horizon is None and not problem.lost_sales
    most = problem.max_order and model.supply.largest
    if not (is_endless and most and most < model.long_run_demand.max() * model.cycle_length):
        policy = Solution(problem, regular_only=True).policy
        result = evaluate_quietly(problem, policy)
        forced = model.supply.express(
            policy.orders_in(read_observations(model, result.observations))
        )
        others = result.order_probability[1:].sum() + result.distribution @ (forced > 0)
        if most is None or others <= NEGLIGIBLE_PROBABILITY:
            return policy
    raise ValueError(f"one order of at most {most} a cycle cannot keep up with demand")


def _typical_level(model: Model) -> int:
    return round(np.mean([newsvendor_level(model, j, 0) for j in range(model.cycle_length)]))


def read_off_optimum(problem: Problem) -> tuple[list[list[tuple[int, int]]], list[int]]:
    """Per period, the (s, S) pairs that the optimum suggests; and the periods with several."""
    model = model_of(problem)
    optimum, (low, high) = optimum_if_solvable(model), model.working_range
    if optimum is None:
        level = min(_typical_level(model), high)
        return [[(level - 1, level)]] * model.cycle_length, []
    position = model.inventories(low - 1, high)
    stocks = model.dynamics.with_inventory(position)
    candidates, never = [], (low - 1, _typical_level(model))
    for period in tracked(range(model.cycle_length), "reading the optimum"):
        first = (period - problem.initial_period) % model.cycle_length
        stage = min(first, model.stage_count - 1) if problem.horizon else period
        orders = model.supply.units(optimum.orders(States.at(stocks, stage, 0)))
        ends = np.flatnonzero((orders > 0) & (np.append(orders[1:], 0) == 0))
        # The rule rounds up, so its level is the lowest that leads to the same order.
        reached = position + np.maximum(orders - model.packs.size + 1, 1)
        levels = dict.fromkeys(reached[ends].tolist())
        pairs = [(int(position[end]), S) for end in ends for S in levels if position[end] < S]
        candidates.append(pairs[:16] or [never])
    return candidates, [period for period, pairs in enumerate(candidates) if len(pairs) > 1]


def _is_optimal(problem: Problem, cost: float) -> bool:
    best = optimum_if_solvable(model_of(problem))
    return best is not None and cost < math.inf and best.gap(cost) == 0


def ss_search(problem: Problem, most_work: int = MOST_WORK) -> Search:
    """Points are (s, S) for all periods, or (s_0, S_0, s_1, S_1, ...)."""
    bounds = model_of(problem).bounds

    def build(point: Point) -> Policy | None:
        s, S = np.array(point).reshape(-1, 2).T
        if (s >= S).any() or S.max() > bounds.top or s.min() < bounds.floor - 1:
            return None
        return SSPolicy(problem, *((s, S) if len(s) > 1 else point))

    return Search(problem, build, most_work)


def best_periodic_ss(problem: Problem) -> SSPolicy:
    """The best (s_j, S_j) for each period j, the same in every regime.

    Exact when such a policy reaches the optimum. Otherwise a local search, started from the
    optimal policy's order areas and from the best single (s, S).
    """
    model, search = model_of(problem), ss_search(problem)
    candidates, undecided = read_off_optimum(problem)
    point: Point = tuple(value for pairs in candidates for value in pairs[0])
    for period in undecided:
        if search.is_spent:
            break
        before, after = point[: 2 * period], point[2 * period + 2 :]
        point = search.best_of(before + pair + after for pair in candidates[period])
    if not _is_optimal(problem, search.cost(point)):
        single = best_ss(problem)
        periods = dict.fromkeys([*undecided, *range(model.cycle_length)])
        moves = [{2 * j + k: 1 for k in move} for j in periods for move in PAIR_MOVES]
        point = search.descend(point, moves, first_step(model))
        uniform = (single.s, single.S) * model.cycle_length
        if search.cost(uniform) < search.cost(point):
            point = search.descend(uniform, moves, first_step(model))
        if not (model.layout.has_scalar_state or _is_optimal(problem, search.cost(point))):
            # The optimum's order areas are a poorer guide where the position is not all the state.
            level = [value for pair in _cheap_days(model, single.S) for value in pair]
            point = search.best_of([point, search.descend(tuple(level), moves, first_step(model))])
            point = search.polish(point, moves, longest_jump(model))
    return cast(SSPolicy, search.policy(point))


def _cheap_days(model: Model, level: int) -> list[tuple[int, int]]:
    """(s, S) pairs that stock up on the cheapest days, and on the others only when low."""
    costs, mean = model.fixed_costs.mean(axis=1), int(model.mean_demand.mean())
    high = min(level + mean, model.bounds.top)
    return [
        (high - 1, high) if cost == costs.min() else (level - mean - 1, level) for cost in costs
    ]


def best_ss(problem: Problem) -> SSPolicy:
    """The best single (s, S) for all periods.

    Exact when such a policy reaches the optimum, as with one fixed cost and one demand.
    Otherwise a local search from the best few of a coarse grid.
    """
    return _best_ss(problem)


@cached_per_problem
def _best_ss(problem: Problem) -> SSPolicy:
    model, search = model_of(problem), ss_search(problem)
    point = search.best_of(read_off_optimum(problem)[0][0])
    if not _is_optimal(problem, search.cost(point)):
        level, high = _typical_level(model), model.working_range[1]
        formula = eoq_ss(problem)
        starts = {point, (int(np.mean(formula.s)), int(np.mean(formula.S)) + 1), (high - 1, high)}
        for S in np.linspace(level, high, 16).astype(int).tolist():
            starts |= {(level - 1, S), (level - 1 - int(model.mean_demand.mean() / 2), S)}
        promising = sorted(sorted(starts), key=search.cost)[:3]
        step = first_step(model)
        point = search.best_of([search.descend(start, PAIR_MOVES, step) for start in promising])
    return cast(SSPolicy, search.policy(point))


def best_base_stock(problem: Problem) -> BaseStockPolicy:
    """The best single order-up-to level. A local search.

    It is exact where cost is convex in the level, as under average cost with backlog.
    """
    model = model_of(problem)
    search = _base_stock_search(problem)
    point = search.descend((_typical_level(model),), [{0: 1}], first_step(model))
    return cast(BaseStockPolicy, search.policy(point))


def best_capped_base_stock(problem: Problem) -> BaseStockPolicy:
    """The best order-up-to level and cap on one order. A local search."""
    model, search = model_of(problem), _base_stock_search(problem)
    level, step = best_base_stock(problem).level, first_step(model)
    mean = int(model.mean_demand.mean())
    starts = [(level, max(level, 1)), (level, mean + 1), (level, mean + 1 + step)]
    starts = [(level, valid_up(model.packs, cap)) for level, cap in starts]
    step = max(step, model.packs.size)
    moves = [*PAIR_MOVES, {0: 1, 1: -1}, {0: 2, 1: -1}]
    point = search.best_of([search.descend(start, moves, step) for start in starts])
    return cast(BaseStockPolicy, search.policy(point))


def _base_stock_search(problem: Problem) -> Search:
    bounds = model_of(problem).bounds

    def build(point: Point) -> Policy | None:
        is_allowed = bounds.floor <= point[0] <= bounds.top and min(point[1:], default=0) >= 0
        return BaseStockPolicy(problem, *point) if is_allowed else None

    return Search(problem, build)


def best_constant_order(problem: Problem) -> ConstantOrderPolicy:
    """The best constant order below mean demand, for lost sales. A local search, and no order."""
    if not problem.lost_sales:
        raise ValueError("a constant order lets a backlog or the stock drift; it needs lost_sales")
    model = model_of(problem)
    most = min(largest_constant_order(model), model.bounds.max_order) // model.packs.size

    def build(point: Point) -> Policy | None:
        quantity = valid_down(model.packs, point[0] * model.packs.size)
        return ConstantOrderPolicy(problem, quantity) if 0 <= point[0] <= most else None

    search = Search(problem, build)
    point = search.descend((most * 3 // 4,), [{0: 1}], max(most // 8, 1))
    return cast(ConstantOrderPolicy, search.policy(search.best_of([point, (0,)])))
