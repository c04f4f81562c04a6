"""Value iteration, one backup at a time."""

import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.words import counted

from .charts import colour, figure, line
from .parts import Chart, Table, View
from .views import (
    MOST_PERIODS,
    joined,
    observation_lines,
    period_line,
    policy_chart,
    slice_caption,
    stock_axis,
)

BACKUPS_ON_THE_SLIDER, MOST_BACKUPS = 40, 1_000


def value_iteration(problem: Problem, backups: int) -> View:
    """The values after k backups from zero, which are those of a problem with k periods left."""
    if problem.horizon is not None:
        return _backward_induction(problem, problem.horizon, backups)
    best, lines, values, changed = solve(problem), [], [], 0
    for period, seen in observation_lines(problem).items():
        short = solve(problem.replace(horizon=backups, initial_period=period))
        low, high = shop_of(short.problem).ranges["inventory"]
        seen = seen[(seen[:, 0] >= low) & (seen[:, 0] <= high)]
        with_time = np.column_stack([seen, np.full(len(seen), backups)])
        orders = short.policy(with_time)
        lines.append((problem.period_name(period), seen, orders))
        changed += int((orders != best.policy(seen)).reshape(len(seen), -1).any(axis=1).sum())
        values.append(period_line(problem, period, seen[:, 0], short.value(with_time)))
    verdict = "every order shown is optimal"
    if changed:
        verdict = (
            f"{changed} of the orders shown differ{'s' if changed == 1 else ''} from the optimum"
        )
    if changed and backups >= MOST_BACKUPS:
        verdict += ". This shop needs more backups than the page does"
    elif changed and backups >= BACKUPS_ON_THE_SLIDER:
        verdict += ". This shop needs more backups, and the buttons go on"
    caption = f"The least expected cost of {counted(backups, 'more period')}."
    cards: list[Chart | Table] = [
        policy_chart("The policy so far", problem, lines, slice_caption(problem)),
        _values_chart(problem, values, caption),
    ]
    return View(f"After {counted(backups, 'backup')}, {verdict}", cards)


def _backward_induction(problem: Problem, horizon: int, backups: int) -> View:
    """With a horizon, each backup settles one more period for good, from the last one back."""
    best, model, done = solve(problem), shop_of(problem), min(backups, horizon)
    lines, values = [], []
    seen = next(iter(observation_lines(problem).values()))
    for left in range(done, max(done - MOST_PERIODS, 0), -1):
        seen = seen.copy()
        seen[:, 1], seen[:, -1] = (period := model.period_of(horizon - left)), left
        name = f"{problem.period_name(period)}, {left} left"
        lines.append((name, seen, best.policy(seen)))
        values.append(line(seen[:, 0], best.value(seen), name, colour(left)))
    if done < horizon:
        verdict = f"the orders are optimal for the last {counted(done, 'period')} of {horizon}"
    else:
        verdict = "every period has its optimal orders, and nothing is left to back up"
    shown = f"Only {MOST_PERIODS} of these periods are shown." if done > MOST_PERIODS else ""
    caption = joined(slice_caption(problem.replace(horizon=None)), shown)
    cards: list[Chart | Table] = [
        policy_chart("The policy so far", problem, lines, caption),
        _values_chart(problem, values, "The least expected cost of the periods that are left."),
    ]
    return View(f"After {counted(done, 'backup')}, {verdict}", cards)


def _values_chart(problem: Problem, values: list[Record], caption: str) -> Chart:
    lows = [min(one["y"]) for one in values]
    top = max(lows) + 2 * shop_of(problem).dearest_order + 10
    height = {"title": "cost to go", "range": [max(min(lows) - 2, 0), top]}
    caption = joined(caption, slice_caption(problem.replace(horizon=None)))
    return Chart("The values so far", figure(values, stock_axis(problem), height), caption)
