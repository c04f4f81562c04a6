"""The optimum at a glance, and the heuristics beside it."""

import time
from collections.abc import Callable

import numpy as np

from cyclic_inv_env import ConvergenceError, Problem, TooLargeError
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines import Evaluation, Solution, evaluate, solve
from cyclic_inv_env.baselines.analysis.lines import decision_lines, stretches
from cyclic_inv_env.baselines.analysis.policy_table import rules
from cyclic_inv_env.baselines.exact.optimum import optimum_of
from cyclic_inv_env.baselines.heuristics.comparison import heuristics_for
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.rendering import BLACK, BLUE, GREEN, ORANGE
from cyclic_inv_env.errors import MissingExtraError, one_line
from cyclic_inv_env.model.resolved import model_of, shop_of
from cyclic_inv_env.model.states import observe

from .charts import colour, dash, figure, line, rows, trace
from .controls import MOST_PERIODS, dear_cost
from .messages import with_advice_to_shrink
from .parts import Cell, Chart, Folded, Table, View, folded

GAPS_TITLE = "What simple rules lose"
_SEARCH_SECONDS = 6
_MOST_RULES = 4


def observation_lines(problem: Problem) -> dict[int, Array]:
    """Each period's observations, across the inventories where the decisions are."""
    model = shop_of(problem)
    lines = decision_lines(optimum_of(model), 0, MOST_PERIODS)
    return {period: observe(model, states) for period, states in lines.items()}


def stock_axis(problem: Problem) -> str:
    return f"{shop_of(problem).inventory_name} before ordering"


def slice_caption(problem: Problem) -> str:
    model = shop_of(problem)
    facts = []
    if model.due_names:
        facts.append("nothing on order")
    if problem.shelf_life:
        facts.append("fresh stock")
    if problem.regimes:
        facts.append("regime 0")
    if problem.horizon:
        facts.append("the first cycle")
    return joined(f"Shown for {' and '.join(facts)}." if facts else "", periods_caption(problem))


def periods_caption(problem: Problem) -> str:
    count = min(problem.cycle_length, problem.horizon or problem.cycle_length)
    return f"Only {MOST_PERIODS} of the {count} periods are shown." if count > MOST_PERIODS else ""


def joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def period_line(problem: Problem, period: int, x: Array, y: Array, **style: object) -> Record:
    return line(x, y, problem.period_name(period), colour(period), dash=dash(period), **style)


def cost_in_words(problem: Problem, cost: float) -> str:
    kind = "per period" if model_of(problem).is_average else "in total"
    return f"Optimal cost {cost:.4f} {kind}"


def with_cost(problem: Problem, work: Callable[..., View], *arguments: object) -> tuple[str, View]:
    """The optimal cost in words, and a view, which may only say what is wrong with it."""
    cost = cost_in_words(problem, solve(problem).cost)
    if model_of(problem).is_hidden and work is not nothing:
        return cost, View("", [], "Cannot show this: the regime is hidden; choose another preset")
    try:
        return cost, work(problem, *arguments)
    except TooLargeError as error:
        return cost, View("", [], f"Cannot show this: {with_advice_to_shrink(error, problem)}")
    except (ValueError, TypeError, OSError, MissingExtraError) as error:
        return cost, View("", [], f"Cannot show this: {one_line(str(error))}")


def order_in_words(order: object) -> str:
    units = np.ravel(order).tolist()  # type: ignore[call-overload]
    return "{:g} + {:g} express".format(*units) if len(units) > 1 else f"{units[0]:g}"


def nothing(_: Problem) -> View:
    return View("", [])


def overview(problem: Problem) -> View:
    best = solve(problem)
    lines, by_period = observation_lines(problem), list(rules(problem).items())
    said: list[list[Cell]] = [
        [name, folded(words, _MOST_RULES, "; ")] for name, words in by_period[: 2 * MOST_PERIODS]
    ]
    if later := by_period[len(said) :]:
        said.append(["later", Folded("", [f"{name}: {'; '.join(words)}" for name, words in later])])
    has_scalar_state = shop_of(problem).has_scalar_state
    cards: list[Chart | Table] = [
        policy_chart(
            "When to order, and up to what",
            problem,
            [(problem.period_name(j), seen, best.policy(seen)) for j, seen in lines.items()],
            slice_caption(problem),
        ),
        _g_chart(best, lines) if has_scalar_state else _value_chart(best, lines),
        _distribution_chart(evaluate(problem, best.policy)),
        Table("The optimal rules", ["when", "rule"], said, caption=_rules_caption(problem)),
    ]
    return View("", cards)


def _rules_caption(problem: Problem) -> str:
    if shop_of(problem).has_scalar_state:
        return ""
    return joined(
        "The best order depends on more than the stock, so these rules hold only for some states.",
        slice_caption(problem),
    )


def policy_chart(
    title: str, problem: Problem, lines: list[tuple[str, Array, Array]], caption: str
) -> Chart:
    """`lines` has each row's name, observations and orders."""
    traces = []
    for row, (_, seen, actions) in enumerate(lines):
        inventory, orders = seen[:, 0], actions.reshape(len(seen), -1)
        count, is_first = orders.shape[1], row == 0
        for supply, (name, tint) in enumerate([("order area", BLUE), ("express", GREEN)][:count]):
            left, width = np.reshape(stretches(inventory, orders[:, supply]), (-1, 2)).T
            middle, shape = (
                row + 0.3 * (count - 1) * (supply - 0.5),
                {"orientation": "h", "width": 0.6 / count},
            )
            style = {"base": left.tolist(), "marker": {"color": tint}, "hoverinfo": "skip", **shape}
            legend = name if is_first else ""
            traces.append(trace("bar", width, np.full(len(left), middle), legend, **style))
        levels = np.unique((inventory + orders.sum(axis=1))[orders.any(axis=1)])
        few = len(levels) <= 3
        marker = {
            "symbol": "diamond",
            "size": 15 if few else 8,
            "color": ORANGE,
            "line": {"width": 1},
        }
        marks = {
            "mode": "markers+text" if few else "markers",
            "texttemplate": "%{x}",
            "textposition": "middle right",
            "cliponaxis": False,
        }
        traces.append(
            trace(
                "scatter",
                levels,
                0 * levels + row,
                "order-up-to level" if is_first else "",
                marker=marker,
                **marks,
            )
        )
    highest = max(
        inventory[-1], *(x + 2 for one in traces if one["type"] == "scatter" for x in one["x"]), 0
    )
    across = {
        "title": stock_axis(problem),
        # The margin is for the number beside the highest level.
        "range": [
            float(inventory[0]) - 0.5,
            float(highest + 0.06 * (highest - inventory[0])) + 0.5,
        ],
    }
    names = rows([name for name, _, _ in lines])
    return Chart(title, figure(traces, across, names, barmode="overlay"), caption)


def _g_chart(best: Solution, lines: dict[int, Array]) -> Chart:
    problem, (period, seen) = best.problem, next(iter(lines.items()))
    fixed, low, high = shop_of(problem).fixed_costs[:, 0], int(seen[0, 0]), int(seen[-1, 0])
    g = best.g(period)
    shown = (best.inventory >= low) & (best.inventory <= high) & np.isfinite(g)
    traces = [
        line(best.inventory[shown], (g - g.min())[shown], "G", BLUE),
        line([low, high], [fixed[period]] * 2, f"K = {fixed[period]:g}", GREEN, dash="dash"),
    ]
    if (dear := dear_cost(problem)) is not None:
        traces.append(line([low, high], [dear] * 2, f"L = {dear:g}", ORANGE, dash="dot"))
    band = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "layer": "below",
        "line": {"width": 0},
    }
    shapes = [
        {**band, "x0": area.low - 0.5, "x1": area.high + 0.5, "fillcolor": "#dcebf5"}
        for area in best.order_areas(period)
    ]
    ceiling = float(1.6 * fixed.max() or 10 * problem.holding_cost)
    axes = (
        {"title": "stock after ordering", "range": [low, high]},
        {"title": "G above min", "range": [-0.04 * ceiling, ceiling]},
    )
    caption = joined(
        "Shaded: ordering pays, as G falls by more than K further right.",
        "Shown for regime 0." if problem.regimes else "",
    )
    return Chart(
        f"The paper's G function, {problem.period_name(period)}",
        figure(traces, *axes, shapes=shapes),
        caption,
    )


def _value_chart(best: Solution, lines: dict[int, Array]) -> Chart:
    problem = best.problem
    values = {period: best.value(seen) for period, seen in lines.items()}
    least = min(one.min() for one in values.values())
    traces = [period_line(problem, j, seen[:, 0], values[j] - least) for j, seen in lines.items()]
    caption = joined(
        "This is how much more all that follows will cost than from the best state shown. It "
        "stands in for the paper's G, which needs a state of one number and one order.",
        slice_caption(problem),
    )
    axes = stock_axis(problem), {"title": "extra cost to go", "rangemode": "tozero"}
    return Chart("The cost to go", figure(traces, *axes), caption)


def _distribution_chart(result: Evaluation) -> Chart:
    problem, (inventory, periods) = result.problem, result.observations[:, :2].astype(int).T
    is_likely = result.distribution > 1e-5 * result.distribution.max()
    low, traces = inventory[is_likely].min() - 1, []
    for period in np.unique(periods[is_likely])[:MOST_PERIODS]:
        here = (periods == period) & is_likely
        mass = np.append(np.bincount(inventory[here] - low, result.distribution[here]), 0)
        shares = mass / result.distribution[periods == period].sum()
        stocks = low + np.arange(len(mass))
        traces.append(
            period_line(problem, period, stocks, shares, shape="hvh") | {"fill": "tozeroy"}
        )
    share = {"title": "share of time", "tickformat": ".1~%"}
    return Chart(
        "Where the stock spends its time",
        figure(traces, stock_axis(problem), share),
        joined(f"Fill rate {result.fill_rate:.2%}.", periods_caption(problem)),
    )


def heuristic_gaps(problem: Problem) -> View:
    solve(problem)
    started, gaps, left_out = time.monotonic(), {}, []
    for name, heuristic in heuristics_for(problem).items():
        try:
            if time.monotonic() - started > _SEARCH_SECONDS:
                raise TimeoutError
            gaps[name] = min(max(100 * evaluate(problem, heuristic(problem)).gap, 0.0), 1e6)
        except (ValueError, ConvergenceError, TimeoutError):
            left_out.append(name)
    names = sorted(gaps, key=gaps.__getitem__)
    style: Record = {"orientation": "h", "marker": {"color": BLACK, "opacity": 0.55}}
    style |= {"text": [f"{gaps[name]:,.2f}%" for name in names], "textposition": "outside"}
    bars = trace(
        "bar", [gaps[name] for name in names], range(len(names)), cliponaxis=False, **style
    )
    across = {"title": "cost above the optimum (%)", "range": [0, 1.35 * max([1, *gaps.values()])]}
    caption = f"Unsuited, or too slow for this page: {', '.join(left_out)}." if left_out else ""
    return View("", [Chart(GAPS_TITLE, figure([bars], across, rows(names)), caption)])
