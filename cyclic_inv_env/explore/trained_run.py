"""A trained agent beside the optimum of the problem that it was trained on."""

from typing import TYPE_CHECKING

import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import diagnose, solve
from cyclic_inv_env.baselines.scoring.measuring import ERRORS_IN_AN_INTERVAL
from cyclic_inv_env.envs.rendering import BLUE, ORANGE
from cyclic_inv_env.model import wording
from cyclic_inv_env.model.resolved import model_of, offered_shop, shop_of

from .charts import colour, figure, line, trace
from .parts import Chart, Table, View
from .views import (
    cost_in_words,
    observation_lines,
    order_in_words,
    period_line,
    slice_caption,
    stock_axis,
)

if TYPE_CHECKING:
    from cyclic_inv_env.agents import Run


def trained_run(sliders: Problem, folder: str | None) -> tuple[str, View]:
    """The cost at the top is that of the run's own problem, whatever the sliders say."""
    if not folder:
        return "No run yet", View("Name a folder that cyclic-inv train has written", [])
    from cyclic_inv_env.agents import load_run

    run = load_run(folder)
    where = "" if run.problem == sliders else ", on the problem it was trained on, not the sliders'"
    if not isinstance(run.problem, Problem):
        return "A family of shops", _as_measured(run, ", on average over the shops that scored it")
    if run.optimal_cost is None:
        return "No optimal cost", _as_measured(run, where)
    cost, shop = cost_in_words(run.problem, run.optimal_cost), offered_shop(model_of(run.problem))
    if shop is None or shop.is_hidden:
        return cost, _as_measured(run, where)
    return cost, _beside_the_optimum(run, where)


def _as_measured(run: "Run", where: str) -> View:
    """An agent with memory, many shops or several decisions has no one table of orders to draw."""
    name, about = run.algo.upper(), "about " if run.standard_error else ""
    rows = [["Steps", f"{run.steps:,}"], ["Seconds", f"{run.seconds:.0f}"]]
    headline = f"{name} was stopped before it was measured"
    if run.cost is not None:
        cost = f"{run.cost:.4f}"
        if run.standard_error:
            reach = ERRORS_IN_AN_INTERVAL * run.standard_error
            cost = f"{run.cost:.3f} ± {reach:.3f} (simulated, 95% interval)"
        rows.append(["Cost", cost])
        headline = f"{name} costs {about}{run.cost:.4f}{where}"
    if run.gap is not None:
        headline = f"{name} loses {about}{run.gap:.{2 if about else 3}%}{where}"
    return View(headline, [_learning_curve(run), Table("The run", [], rows)])


def _learning_curve(run: "Run") -> Chart:
    """A family's curve may be on other shops than its optimum is, so it shows gaps."""
    steps, heights = [point.steps for point in run.curve], [point.cost for point in run.curve]
    is_family, shown = not isinstance(run.problem, Problem), "cost"
    if is_family:
        heights, shown = [100 * (point.gap or 0) for point in run.curve], "mean gap (%)"
    traces = [line(steps, heights, "the agent", BLUE) | {"mode": "lines+markers"}]
    if run.optimal_cost is not None and not is_family:
        ends = [0, run.steps]
        traces.append(line(ends, [run.optimal_cost] * 2, "the optimum", ORANGE, dash="dash"))
    caption = "Its orders depend on more than one stock, so no one chart can show them."
    if run.optimal_cost is None:
        caption = "The problem is too large to solve, so there are no optimal orders to draw."
    return Chart(f"Its {shown} as it learned", figure(traces, "steps", shown), caption)


def _beside_the_optimum(run: "Run", where: str) -> View:
    problem = run.problem
    best, found, traces = solve(problem), diagnose(problem, run.policy), []
    for period, seen in observation_lines(problem).items():
        optimal, learned = (
            one(seen).reshape(len(seen), -1).sum(axis=1) for one in (best.policy, run.policy)
        )
        traces.append(period_line(problem, period, seen[:, 0], optimal, shape="hvh", width=2))
        marker = {"color": colour(period), "size": 7}
        traces.append(trace("scatter", seen[:, 0], learned, mode="markers", marker=marker))
    body = [
        [
            wording.state_in_words(shop_of(problem), found.observations[row]),
            f"{found.probability[row]:.2%}",
            order_in_words(found.order[row]),
            order_in_words(found.optimal_order[row]),
            f"{found.gap_part[row]:.4%}",
        ]
        for row in np.flatnonzero(found.cost_part > 0)[:10]
    ]
    cards: list[Chart | Table] = [
        Chart(
            "The agent (dots) over the optimum (lines)",
            figure(traces, stock_axis(problem), "units ordered"),
            slice_caption(problem),
        ),
        Table(
            "Where it loses most", ["state", "visited", "orders", "optimal", "part of gap"], body
        ),
    ]
    return View(f"{run.algo.upper()} loses {found.gap:.3%}{where}", cards)
