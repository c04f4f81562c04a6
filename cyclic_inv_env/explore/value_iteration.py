"""Value iteration, one backup at a time."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from cyclic_inv_env import Problem, TooLargeError
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines import Solution, solve
from cyclic_inv_env.baselines.exact.optimum import optimum_of
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.states import read_observations
from cyclic_inv_env.words import counted

from .charts import colour, figure, line
from .controls import MOST_PERIODS
from .parts import Chart, Table, View
from .views import (
    joined,
    observation_lines,
    period_line,
    policy_chart,
    slice_caption,
    stock_axis,
)

BACKUPS_ON_THE_SLIDER, MOST_BACKUPS = 40, 1_000
_TIE = 1e-7
"""Costs are alike if they differ by less than this share of the dearest order and a shortage."""

Lines = list[tuple[str, Array, Array]]
ValuesAfter = Callable[[int], Array]
"""The values of one period's states after a number of backups."""


def most_backups(problem: Problem) -> int:
    return min(problem.horizon or MOST_BACKUPS, MOST_BACKUPS)


def first_backups(problem: Problem) -> int:
    """The fewest backups that leave an order the time to arrive."""
    return min(_shortest_lead_time(problem) + 1, most_backups(problem))


def _shortest_lead_time(problem: Problem) -> int:
    return int(problem.express["lead_time"]) if problem.express else problem.lead_time


def value_iteration(problem: Problem, backups: int | None) -> View:
    """The values after k backups from zero, which are those of a problem with k periods left."""
    backups = min(backups or first_backups(problem), most_backups(problem))
    if problem.horizon is not None:
        return _backward_induction(problem, problem.horizon, backups)
    lines, values, worse, histories = [], [], 0, []
    for period, seen in observation_lines(problem).items():
        short = _solve_for(problem, backups, period)
        low, high = shop_of(short.problem).ranges["inventory"]
        seen = seen[(seen[:, 0] >= low) & (seen[:, 0] <= high)]
        orders = short.policy(_with_time(seen, backups))
        lines.append((problem.period_name(period), seen, orders))
        worse += _count_worse(problem, seen, orders)
        values_after = cache(partial(_values_after, short, seen))
        values.append(period_line(problem, period, seen[:, 0], values_after(backups)))
        histories.append(values_after)
    verdict = "every order shown is optimal"
    if worse:
        verdict = f"{worse} of the orders shown {'is' if worse == 1 else 'are'} not optimal"
        verdict += _outlook(problem, backups, histories)
    caption = f"The least expected cost of {counted(backups, 'more period')}"
    cards: list[Chart | Table] = [
        _policy_so_far(problem, backups, lines, slice_caption(problem)),
        _values_chart(problem, values, caption),
    ]
    return View(f"After {counted(backups, 'backup')}, {verdict}", cards)


def _solve_for(problem: Problem, backups: int, period: int) -> Solution:
    try:
        return solve(problem.replace(horizon=backups, initial_period=period))
    except TooLargeError:
        raise ValueError(
            f"the tables of {counted(backups, 'backup')} are too large for this shop; take fewer"
        ) from None


def _with_time(observations: Array, periods_left: int) -> Array:
    return np.column_stack([observations, np.full(len(observations), periods_left)])


def _values_after(short: Solution, observations: Array, backups: int) -> Array:
    return np.asarray(short.value(_with_time(observations, backups)))


def _tolerance(problem: Problem) -> float:
    return _TIE * (shop_of(problem).dearest_order + problem.shortage_cost)


def _count_worse(problem: Problem, observations: Array, orders: Array) -> int:
    """An order that ties with the optimal policy's is optimal too."""
    model = shop_of(problem)
    states = read_observations(model, observations)
    regrets, _ = optimum_of(model).regrets(states, model.decisions.placed(orders))
    return int((regrets > _tolerance(problem)).sum())


def _outlook(problem: Problem, backups: int, histories: Sequence[ValuesAfter]) -> str:
    """What more backups will do. Values that repeat have orders that repeat."""
    length = problem.cycle_length
    # The earliest values can be alike merely because no order arrives in time.
    for lag in range(length, (backups - first_backups(problem)) // 2 + 1, length):
        if all(_values_repeat(problem, history, backups, lag) for history in histories):
            return f". The values cycle, so these orders come back every {counted(lag, 'backup')}"
    if backups >= MOST_BACKUPS:
        return ". The values have not settled, and the page goes no further"
    if backups >= BACKUPS_ON_THE_SLIDER:
        return ". The values have not settled, and the buttons go on"
    return ""


def _values_repeat(problem: Problem, values_after: ValuesAfter, backups: int, lag: int) -> bool:
    """Whether the last `lag` backups only added the average cost of so many periods."""
    added = values_after(backups) - values_after(backups - lag)
    if optimum_of(shop_of(problem)).is_multichain:  # each state has an average of its own
        added_before = values_after(backups - lag) - values_after(backups - 2 * lag)
        return bool(np.abs(added - added_before).max() <= _tolerance(problem))
    return bool(np.ptp(added) <= _tolerance(problem))


def _backward_induction(problem: Problem, horizon: int, backups: int) -> View:
    """With a horizon, each backup settles one more period for good, from the last one back."""
    best, model = solve(problem), shop_of(problem)
    lines, values = [], []
    seen = next(iter(observation_lines(problem).values()))
    for left in range(backups, max(backups - MOST_PERIODS, 0), -1):
        seen = seen.copy()
        seen[:, 1], seen[:, -1] = (period := model.period_of(horizon - left)), left
        name = f"{problem.period_name(period)}, {left} left"
        lines.append((name, seen, best.policy(seen)))
        values.append(line(seen[:, 0], best.value(seen), name, colour(left)))
    if backups < horizon:
        verdict = f"the orders are optimal for the last {counted(backups, 'period')} of {horizon}"
    else:
        verdict = "every period has its optimal orders, and nothing is left to back up"
    shown = f"Only {MOST_PERIODS} of these periods are shown." if backups > MOST_PERIODS else ""
    caption = joined(slice_caption(problem.replace(horizon=None)), shown)
    cards: list[Chart | Table] = [
        _policy_so_far(problem, backups, lines, caption),
        _values_chart(problem, values, "The least expected cost of the periods that are left"),
    ]
    return View(f"After {counted(backups, 'backup')}, {verdict}", cards)


def _policy_so_far(problem: Problem, backups: int, lines: Lines, caption: str) -> Chart:
    title = "The policy so far"
    if backups <= _shortest_lead_time(problem):
        title += ": no order would arrive in time"
    elif not any(orders.any() for _, _, orders in lines):
        title += ": no order pays yet"
    return policy_chart(title, problem, lines, caption)


def _values_chart(problem: Problem, values: list[Record], meaning: str) -> Chart:
    model, lows = shop_of(problem), [min(one["y"]) for one in values]
    if model.delay:
        meaning += (
            f", without the holding and shortage costs of the next {counted(model.delay, 'period')}"
            ", which no order can change"
        )
    refund = "What is left at the end is refunded at the unit cost." if problem.unit_cost else ""
    bottom = min(lows) - 2 if min(lows) < 0 else max(min(lows) - 2, 0)
    height = {"title": "cost to go", "range": [bottom, max(lows) + 2 * model.dearest_order + 10]}
    caption = joined(f"{meaning}.", refund, slice_caption(problem.replace(horizon=None)))
    return Chart("The values so far", figure(values, stock_axis(problem), height), caption)
