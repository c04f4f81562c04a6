"""The best rule of each kind. Each docstring says whether its search is exact or local."""

import math
from typing import cast

import numpy as np

from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.bounds import largest_constant_order
from cyclic_inv_env.model.packs import valid_down, valid_up
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Shop, fast_kind, kind_of, mdp_of, shop_of
from cyclic_inv_env.model.states import States, read_observations
from cyclic_inv_env.progress import tracked

from ..exact.optimum import optimum_if_solvable, solved_inventories
from ..exact.solution import Solution
from ..policy import Policy
from ..scoring.evaluation import NEGLIGIBLE_PROBABILITY, evaluate_quietly
from .formulas import eoq_ss, newsvendor_level
from .local_search import MOST_WORK, Direction, Point, Search, first_step
from .rules import (
    BaseStockPolicy,
    ConstantOrderPolicy,
    Rule,
    SSPolicy,
    regime_blind,
    tuned_if_possible,
)

PAIR_MOVES: list[Direction] = [{0: 1}, {1: 1}, {0: 1, 1: 1}]


def regular_only(problem: Problem) -> Policy:
    """The paper's Opt|m: the optimal policy among those that order only in period 0. Exact.

    Args:
        problem: the shop.

    Returns:
        The policy.

    Raises:
        ValueError: if period 0 takes no order, or one order a cycle cannot keep up with demand.
        TooLargeError: if the problem is too large to solve.
    """
    mdp_of(problem, "regular_only")
    model = shop_of(problem, "regular_only")
    if not model.is_open[0]:
        raise ValueError("period 0 is not among the order_periods")
    is_endless = problem.horizon is None and model.bounds.lowest < model.bounds.floor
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


def _typical_level(model: Shop) -> int:
    return round(np.mean([newsvendor_level(model, j, 0) for j in range(model.cycle_length)]))


def read_off_optimum(
    problem: Problem, regime: int = 0
) -> tuple[list[list[tuple[int, int]]], list[int]]:
    """The (s, S) pairs that the optimum suggests for each period, and the periods with several."""
    model = shop_of(problem)
    optimum, (low, high) = optimum_if_solvable(model), model.working_range
    if optimum is None:
        level = min(_typical_level(model), high)
        return [[(level - 1, level)]] * model.cycle_length, []
    stocks = model.with_inventory(solved_inventories(model, low - 1, high))
    position = model.position(stocks)
    candidates, never = [], (low - 1, _typical_level(model))
    for period in tracked(range(model.cycle_length), "reading the optimum"):
        first = (period - problem.initial_period) % model.cycle_length
        stage = min(first, model.stage_count - 1) if problem.horizon else period
        orders = model.supply.units(optimum.orders(States.at(stocks, stage, regime)))
        ends = np.flatnonzero((orders > 0) & (np.append(orders[1:], 0) == 0))
        # The rule rounds up, so its level is the lowest that leads to the same order.
        reached = position + np.maximum(orders - model.packs.size + 1, 1)
        levels = dict.fromkeys(reached[ends].tolist())
        pairs = [(int(position[end]), S) for end in ends for S in levels if position[end] < S]
        candidates.append(pairs[:16] or [never])
    return candidates, [period for period, pairs in enumerate(candidates) if len(pairs) > 1]


def _is_optimal(problem: Problem, search: Search, point: Point) -> bool:
    best = optimum_if_solvable(shop_of(problem)) if search.is_exact else None
    return best is not None and search.cost(point) < math.inf and best.gap(search.cost(point)) == 0


def ss_search(problem: Problem, most_work: int = MOST_WORK) -> Search:
    """Points are one (s, S), or (s_0, S_0, s_1, S_1, ...) by period, or by period and regime."""
    model = shop_of(problem)
    bounds, shape = model.bounds, model.fixed_costs.shape

    def build(point: Point) -> Rule | None:
        s, S = np.array(point).reshape(-1, 2).T
        if (s >= S).any() or S.max() > bounds.top or s.min() < bounds.floor - 1:
            return None
        rows = min(len(s), shape[0])
        return SSPolicy(problem, *(np.broadcast_to(one.reshape(rows, -1), shape) for one in (s, S)))

    return Search(problem, build, most_work)


@regime_blind
def best_periodic_ss(problem: Problem) -> SSPolicy:
    """The best (s_j, S_j) for each period j, the same in every regime.

    Exact when such a policy reaches the optimum. Otherwise a local search, started from the
    optimal policy's order areas and from the best single (s, S).

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if no such rule keeps the inventory within its bounds.

    Examples:
        >>> best_periodic_ss(Problem()).S
        [49, 33, 18]
    """
    return _periodic_ss(problem)


@cached_per_problem
def _periodic_ss(problem: Problem) -> SSPolicy:
    model, search = shop_of(problem), ss_search(problem)
    candidates, undecided = read_off_optimum(problem)
    point = _best_combination(search, candidates)
    if not _is_optimal(problem, search, point):
        single = best_ss(problem)
        periods = dict.fromkeys([*undecided, *range(model.cycle_length)])
        moves = [{2 * j + k: 1 for k in move} for j in periods for move in PAIR_MOVES]
        starts = [point, (single.s, single.S) * model.cycle_length]
        if not search.is_exact:
            # The optimum's order areas are a poorer guide where the position is not all the state.
            starts.append(tuple(value for pair in _cheap_days(model, single.S) for value in pair))
        return cast(SSPolicy, search.explore(starts, moves, ["s", "S"], simpler=starts[1:2]))
    return cast(SSPolicy, search.policy(point))


def best_regime_ss(problem: Problem) -> SSPolicy:
    """The best (s, S) for each period and regime.

    It is exact when it reaches the optimum, and otherwise a local search.

    Args:
        problem: one with `regimes`.

    Returns:
        The rule. Its `s` and `S` have a row of regimes for each period.

    Raises:
        ValueError: if the problem has no `regimes`.
    """
    shop_of(problem, "best_regime_ss")
    mdp_of(problem, "best_regime_ss")
    if problem.regimes is None:
        raise ValueError("this rule has parameters for each regime; set regimes")
    model, search = shop_of(problem), ss_search(problem)
    by_regime = [read_off_optimum(problem, regime)[0] for regime in range(model.regime_count)]
    candidates = [pairs for period in zip(*by_regime, strict=True) for pairs in period]
    point = _best_combination(search, candidates)
    if not _is_optimal(problem, search, point):
        blind = best_periodic_ss(problem).general_table()[:, :, :2].astype(int).ravel().tolist()
        moves = [
            {2 * j + k: 1 for k in move} for j in range(len(candidates)) for move in PAIR_MOVES
        ]
        return cast(SSPolicy, search.explore([point], moves, ["s", "S"], [tuple(blind)]))
    return cast(SSPolicy, search.policy(point))


def _best_combination(search: Search, candidates: list[list[tuple[int, int]]]) -> Point:
    """One pair from each list, chosen in turn."""
    point: Point = tuple(value for pairs in candidates for value in pairs[0])
    for at, pairs in enumerate(candidates):
        if len(pairs) > 1 and not search.is_spent:
            point = search.best_of(point[: 2 * at] + pair + point[2 * at + 2 :] for pair in pairs)
    return point


def _cheap_days(model: Shop, level: int) -> list[tuple[int, int]]:
    """(s, S) pairs that stock up on the cheapest days, and on the others only when low."""
    costs, mean = model.fixed_costs.mean(axis=1), int(model.mean_demand.mean())
    high = min(level + mean, model.bounds.top)
    return [
        (high - 1, high) if cost == costs.min() else (level - mean - 1, level) for cost in costs
    ]


@regime_blind
def best_ss(problem: Problem) -> SSPolicy:
    """The best single (s, S) for all periods.

    Exact when such a policy reaches the optimum, as with one fixed cost and one demand.
    Otherwise a local search from the best few of a coarse grid.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if no such rule keeps the inventory within its bounds.
    """
    return _best_ss(problem)


@cached_per_problem
def _best_ss(problem: Problem) -> SSPolicy:
    model, search = shop_of(problem), ss_search(problem)
    point = search.best_of(read_off_optimum(problem)[0][0])
    if not _is_optimal(problem, search, point):
        level, high = _typical_level(model), model.working_range[1]
        starts = {point, (high - 1, high)}
        for formula in tuned_if_possible(problem, eoq_ss):
            starts.add((int(np.mean(formula.s)), int(np.mean(formula.S)) + 1))
        for S in np.linspace(level, high, 16).astype(int).tolist():
            starts |= {(level - 1, S), (level - 1 - int(model.mean_demand.mean() / 2), S)}
        promising = sorted(sorted(starts), key=search.cost)[:3]
        step = first_step(model)
        point = search.best_of([search.descend(start, PAIR_MOVES, step) for start in promising])
        simpler = [(one.level - 1, one.level) for one in tuned_if_possible(problem, _base_stock)]
        return cast(SSPolicy, search.finish(point, PAIR_MOVES, simpler))
    return cast(SSPolicy, search.policy(point))


@regime_blind
def best_base_stock(problem: Problem) -> BaseStockPolicy:
    """The best single order-up-to level. A local search.

    It is exact where cost is convex in the level, as under average cost with backlog.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if no such rule keeps the inventory within its bounds.
    """
    return _base_stock(problem)


@cached_per_problem
def _base_stock(problem: Problem) -> BaseStockPolicy:
    model, search = shop_of(problem), _base_stock_search(problem)
    start: Point = (_typical_level(model),)
    if fast_kind(model) is None:  # the newsvendor level is then only a guess
        spread = np.linspace(*model.working_range, 12).astype(int).tolist()
        start = search.best_of([start, *((level,) for level in spread)])
    point = search.descend(start, [{0: 1}], first_step(model))
    return cast(BaseStockPolicy, search.finish(point, [{0: 1}]))


@regime_blind
def best_capped_base_stock(problem: Problem) -> BaseStockPolicy:
    """The best order-up-to level and cap on one order. A local search.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if no such rule keeps the inventory within its bounds.
    """
    model, search = shop_of(problem), _base_stock_search(problem)
    level, step = best_base_stock(problem).level, first_step(model)
    mean = int(model.mean_demand.mean())
    starts = [(level, max(level, 1)), (level, mean + 1), (level, mean + 1 + step)]
    starts = [(level, valid_up(model.packs, cap)) for level, cap in starts]
    step = max(step, model.packs.size)
    moves = [*PAIR_MOVES, {0: 1, 1: -1}, {0: 2, 1: -1}]
    point = search.best_of([search.descend(start, moves, step) for start in starts])
    simpler = [(level, model.bounds.max_order)]
    simpler += [
        (model.bounds.top, one.quantity) for one in tuned_if_possible(problem, best_constant_order)
    ]
    return cast(BaseStockPolicy, search.finish(point, moves, simpler))


def _base_stock_search(problem: Problem) -> Search:
    bounds = shop_of(problem).bounds

    def build(point: Point) -> Rule | None:
        is_allowed = bounds.floor <= point[0] <= bounds.top and min(point[1:], default=0) >= 0
        return BaseStockPolicy(problem, *point) if is_allowed else None

    return Search(problem, build)


@regime_blind
def best_constant_order(problem: Problem) -> ConstantOrderPolicy:
    """The best constant order below mean demand, for lost sales. A local search, and no order.

    Args:
        problem: the shop.

    Returns:
        The rule. Print it for its parameters.

    Raises:
        ValueError: if the problem has no `lost_sales`.
    """
    kind_of(problem, "best_constant_order")
    if not problem.lost_sales:
        raise ValueError("a constant order lets a backlog or the stock drift; it needs lost_sales")
    model = shop_of(problem)
    most = min(largest_constant_order(model), model.bounds.max_order) // model.packs.size

    def build(point: Point) -> Rule | None:
        quantity = valid_down(model.packs, point[0] * model.packs.size)
        return ConstantOrderPolicy(problem, quantity) if 0 <= point[0] <= most else None

    search = Search(problem, build)
    point = search.descend((most * 3 // 4,), [{0: 1}], max(most // 8, 1))
    return cast(ConstantOrderPolicy, search.policy(search.best_of([point, (0,)])))
