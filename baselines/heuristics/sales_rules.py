"""(s, S) rules for hidden regimes, whose levels follow the sales."""

from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError, TooLargeError
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.packs import Packs, valid_up
from cyclic_inv_env.model.problem import Problem, informed
from cyclic_inv_env.model.resolved import Shop, shop_of
from cyclic_inv_env.model.states import States
from cyclic_inv_env.progress import Progress

from ..belief import require_hidden
from ..policy import ShopPolicy
from ..scoring.evaluation import evaluate_quietly
from ..scoring.simulation import estimate_on_own_terms
from .evolution import demand_spread, evolved
from .playing import PlayedShop, player, tuning_draws
from .rules import tuned_if_possible
from .searches import best_periodic_ss, best_regime_ss

_SIZES, _BLOCKS, _PACE = np.geomspace(0.7, 0.1, 160), 20, 0.7


class Levels(NamedTuple):
    """`pairs` has each period's quiet s and S, and then its busy ones.

    They hold for smoothed sales up to `quiet`, and from `busy` on. In between they are mixed.
    """

    pairs: Array
    quiet: float
    busy: float
    rate: float
    """The weight of the last sales in the smoothed ones."""


def _order(levels: Levels, row: Any, smoothed: Any, position: Any, packs: Packs) -> Any:
    share = np.minimum(np.maximum((smoothed - levels.quiet) / (levels.busy - levels.quiet), 0), 1)
    quiet_s, quiet_S, busy_s, busy_S = row
    s, S = quiet_s + share * (busy_s - quiet_s), quiet_S + share * (busy_S - quiet_S)
    return valid_up(packs, np.floor(S - position + 0.5)) * (position <= s)


def _orders(model: Shop, levels: Levels, smoothed: Array, states: States) -> Array:
    period, problem = model.period_of(states.stage), model.problem
    orders = _order(
        levels, levels.pairs[period].T, smoothed, model.position(states.stocks), model.packs
    )
    is_in_time = states.stage + problem.lead_time < (problem.horizon or np.inf)
    return np.asarray(orders.astype(np.int64) * model.is_open[period] * is_in_time)


def _described(name: str, levels: Levels) -> str:
    quiet, busy = (levels.pairs[:, at : at + 2].round(1).tolist() for at in (0, 2))
    return (
        f"{name}(rate={levels.rate:.2f}, (s, S)={quiet} at sales up to {levels.quiet:.1f} "
        f"and {busy} from {levels.busy:.1f})"
    )


class LastSalesPolicy(ShopPolicy):
    def __init__(self, problem: Problem, levels: Levels) -> None:
        super().__init__(problem)
        self.levels = levels

    def __repr__(self) -> str:
        return _described("LastSalesPolicy", self.levels)

    def orders_in(self, states: States) -> Array:
        assert states.sales is not None
        return _orders(self.model, self.levels, states.sales, states)


class SmoothedSalesPolicy(ShopPolicy):
    has_memory = True

    def __init__(self, problem: Problem, levels: Levels) -> None:
        super().__init__(problem)
        self.levels = levels

    def __repr__(self) -> str:
        return _described("SmoothedSalesPolicy", self.levels)

    def orders_after(self, memory: Any, states: States) -> tuple[Array, Any]:
        smoothed = np.full(len(states.stage), self.model.mean_demand[:, 0].mean())
        if memory is not None:
            smoothed = memory + self.levels.rate * (states.sales - memory)
        return _orders(self.model, self.levels, smoothed, states), smoothed


class _Smoothing(NamedTuple):
    levels: Levels
    first_sales: float
    smoothed: Array
    """The one entry of this array is the rule's memory."""
    regime_count: int


def _decide(
    rule: _Smoothing, shop: PlayedShop, _: Array, position: int, context: int, t: int, sales: int
) -> tuple[float, int]:
    levels, smoothed = rule.levels, rule.smoothed
    smoothed[0] = smoothed[0] + levels.rate * (sales - smoothed[0]) if t else rule.first_sales
    pairs = levels.pairs[context // rule.regime_count]
    units = _order(levels, pairs, smoothed[0], position, shop.terms.packs)
    return (units if t < shop.regular_periods else 0.0), 0


def _tuned(problem: Problem, has_memory: bool) -> Levels:
    """The levels, evolved from the informed (s, S) of the quietest and of the busiest regime."""
    from scipy.special import expit, logit

    model, seeing = shop_of(problem), best_regime_ss(informed(problem)).general_table()
    play, draws, means = player(model, _decide), tuning_draws(model), model.mean_demand.mean(axis=0)
    unit = max(demand_spread(model), means.mean() / 4, 0.5)
    first_sales = float(means[0]) if has_memory else 0.0

    def levels_of(point: Array) -> Levels:
        quiet, busy = np.sort(point[-3:-1]) * unit
        rate = float(expit(point[-1])) if has_memory else 1.0
        return Levels(point[:-3].reshape(-1, 4) * unit, quiet, busy + 1e-6, rate)

    def costs_of(points: Array, rng: np.random.Generator) -> list[float]:
        count = len(draws.demands)
        chosen = draws.of_blocks(rng.choice(count, min(_BLOCKS, count), replace=False))
        progress.advance()
        return [
            play(_Smoothing(levels_of(point), first_sales, np.zeros(1), len(means)), chosen).sum()
            for point in points
        ]

    pairs = seeing[:, [means.argmin(), means.argmax()], :2].clip(*model.working_range).ravel()
    first = np.append(np.append(pairs, [means.min(), means.max()]) / unit, logit(0.5))
    with Progress("tuning", " generations", len(_SIZES)) as progress:
        return levels_of(evolved(costs_of, first, _SIZES, _PACE))


def _ignoring_sales(problem: Problem) -> list[Levels]:
    """The best periodic (s, S), which is the same whether sales are quiet or busy."""
    return [
        Levels(np.tile(rule.general_table()[:, 0, :2], 2), 0.0, 1.0, 1.0)
        for rule in tuned_if_possible(problem, best_periodic_ss)
    ]


@cached_per_problem
def _smoothing(problem: Problem) -> Levels:
    def cost(levels: Levels) -> float:
        policy = SmoothedSalesPolicy(problem, levels)
        return estimate_on_own_terms(problem, policy, with_gap=False).cost

    tuned = _tuned(problem, has_memory=True)
    return min([tuned, _last_sales(problem), *_ignoring_sales(problem)], key=cost)


@cached_per_problem
def _last_sales(problem: Problem) -> Levels:
    def cost(levels: Levels) -> float:
        policy = LastSalesPolicy(problem, levels)
        try:
            return evaluate_quietly(problem, policy).cost
        except (TooLargeError, ConvergenceError):
            return estimate_on_own_terms(problem, policy, with_gap=False).cost

    return min([_tuned(problem, has_memory=False), *_ignoring_sales(problem)], key=cost)


def best_smoothed_ss(problem: Problem) -> SmoothedSalesPolicy:
    """(s, S) for each period, with levels that follow exponentially smoothed sales.

    Args:
        problem: one with hidden regimes.

    Returns:
        The rule, tuned by simulation. It has memory, so `simulate` scores it.

    Raises:
        ValueError: if the regimes are not hidden.
    """
    shop_of(problem, "best_smoothed_ss")
    require_hidden(problem)
    return SmoothedSalesPolicy(problem, _smoothing(problem))


def best_last_sales_ss(problem: Problem) -> LastSalesPolicy:
    """(s, S) for each period, with levels that follow only the last period's sales.

    Args:
        problem: one with hidden regimes.

    Returns:
        The rule, tuned by simulation. It needs no memory, so `evaluate` scores it.

    Raises:
        ValueError: if the regimes are not hidden.
    """
    shop_of(problem, "best_last_sales_ss")
    require_hidden(problem)
    return LastSalesPolicy(problem, _last_sales(problem))
