"""One decision, value iteration, a game, and a trained run."""

from typing import Any

import numpy as np

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines import RegretInfo, diagnose, explain, solve
from cyclic_inv_env.baselines.analysis.advice import advise
from cyclic_inv_env.baselines.exact.optimum import optimum_of
from cyclic_inv_env.baselines.exact.solution import decision_states
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.rendering import BLUE, ORANGE
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import observation_ranges, order_masks
from cyclic_inv_env.words import counted

from .charts import colour, figure, line, trace
from .parts import Chart, Table, View
from .views import observation_lines, policy_chart, slice_caption, stock_axis

_LONGEST_GAME, _MOST_BARS = 200, 18


def _order(order: object) -> str:
    units = np.ravel(order).tolist()  # type: ignore[call-overload]
    return "{:g} + {:g} express".format(*units) if len(units) > 1 else f"{units[0]:g}"


def _numbers(text: str | None, what: str) -> list[int]:
    try:
        return [int(word) for word in (text or "").replace(",", " ").split()]
    except ValueError:
        raise ValueError(f"{what} must be whole numbers, such as 0, 3") from None


def _state(problem: Problem, observation: Array) -> str:
    state = dict(zip(observation_ranges(model_of(problem)), map(int, observation), strict=True))
    name = problem.period_name(state.pop("period"))
    return ", ".join([name, *(f"{key.replace('_', ' ')} {value}" for key, value in state.items())])


def _evenly_spaced(problem: Problem, observation: Array) -> list[Any]:
    """Orders at equal steps, one of them the best. With two supplies, the likeliest pairs."""
    model, found = model_of(problem), explain(problem, observation)
    if problem.express:
        rivals = advise(problem, decision_states(model, observation)).options[:3]
        return sorted({one.order for one in (*found.options, *rivals)})
    state = decision_states(model, observation)
    best = int(np.ravel(found.optimal_order)[0])
    most = max(int(np.max([one.order for one in found.options])), best)
    valid = np.flatnonzero(order_masks(model, state)[0][: most + 1])
    valid = optimum_of(model).solved_orders(state, valid)
    step = model.packs.size * -(-len(valid) // _MOST_BARS)
    return sorted(
        {best, *valid[((valid - best) % step == 0) & (valid >= step) | (valid == 0)].tolist()}
    )


def backup(problem: Problem, inventory: int | None, period: int | None, rest: str | None) -> View:
    if inventory is None or period is None:
        raise ValueError("give the stock and the period as whole numbers")
    others = list(observation_ranges(model_of(problem)))[2:]
    start, _ = CyclicInventoryEnv(problem).reset(options={"period": period})
    given = (_numbers(rest, "the rest of the state") if others else []) or start[2:].tolist()
    if len(given) != len(others):
        count = counted(len(others), "number")
        raise ValueError(f"the rest of the state is {count}: {', '.join(others)}")
    observation = np.array([inventory, period, *given])
    found = explain(problem, observation, _evenly_spaced(problem, observation))
    options, best = found.options, [one.order for one in found.options].index(found.optimal_order)
    names, (now, later) = (
        [_order(one.order) for one in options],
        np.array([one[1:3] for one in options]).T,
    )
    # Only differences matter, and under average cost the values themselves can be negative.
    later = later - later.min()
    places = names if problem.express else [one.order for one in options]
    bars = [
        trace("bar", places, later, "later", marker={"color": BLUE}),
        trace("bar", places, now, "now", marker={"color": ORANGE}),
    ]
    arrow = {
        "x": best if problem.express else places[best],
        "y": float(now[best] + later[best]),
        "text": "best",
        "ax": 0,
        "arrowhead": 2,
    }
    axes = {"title": "order", "type": "category" if problem.express else "linear"}, "expected cost"
    chart = figure(bars, *axes, barmode="stack", annotations=[arrow])
    body = [
        [name, *(f"{value:.2f}" for value in (first, then, first + then, one.regret))]
        for name, first, then, one in zip(names, now, later, options, strict=True)
    ]
    caption = (
        "The Bellman backup picks the lowest bar. “Now” is this period's expected cost. “Later” is "
        "the cost of all that follows, less that of the order with the best future."
    )
    if others:
        caption += f" The rest of the state is: {', '.join(others)}."
    cards: list[Chart | Table] = [
        Chart("Cost now plus cost later", chart, caption),
        Table("Order by order", ["order", "now", "later", "sum", "regret"], body, best),
    ]
    return View(f"{_state(problem, observation)}: order {names[best]}", cards)


def value_iteration(problem: Problem, backups: int) -> View:
    """The values after k backups from zero, which are those of a problem with k periods left."""
    endless = problem.replace(horizon=None)
    best, lines, values, changed = solve(endless), {}, [], 0
    for period, seen in observation_lines(endless).items():
        short = solve(endless.replace(horizon=backups, initial_period=period))
        low, high = observation_ranges(model_of(short.problem))["inventory"]
        seen = seen[(seen[:, 0] >= low) & (seen[:, 0] <= high)]
        with_time = np.column_stack([seen, np.full(len(seen), backups)])
        lines[period] = seen, short.policy(with_time)
        changed += int(
            (lines[period][1] != best.policy(seen)).reshape(len(seen), -1).any(axis=1).sum()
        )
        values.append(
            line(seen[:, 0], short.value(with_time), problem.period_name(period), colour(period))
        )
    least = min(min(one["y"]) for one in values)
    height = {
        "title": "cost to go",
        "range": [least - 2, least + 3 * model_of(problem).dearest_order + 10],
    }
    cards: list[Chart | Table] = [
        policy_chart("The policy so far", endless, lines),
        Chart(
            "The values so far",
            figure(values, stock_axis(problem), height),
            f"The least expected cost of {counted(backups, 'more period')}.",
        ),
    ]
    verdict = (
        f"{changed} of the orders shown differ from the optimum"
        if changed
        else "every order shown is optimal"
    )
    return View(f"After {counted(backups, 'backup')}, {verdict}", cards)


def _rules_of_the_game(problem: Problem, period: int) -> Table:
    model = model_of(problem)
    fixed = np.where(model.is_open, model.fixed_costs[:, 0], np.nan)[:14]
    costs = ", ".join("no order" if np.isnan(cost) else f"{cost:g}" for cost in fixed)
    typed = "two numbers, regular and express," if problem.express else "a number of units"
    wait = f"after {counted(problem.lead_time, 'period')}" if problem.lead_time else "at once"
    missed = "lost" if problem.lost_sales else "that is owed"
    rows = [
        ["Your move", f"Type {typed} and press Order. Type 0 to order nothing."],
        [
            "Then",
            f"The order arrives {wait}, and demand is about {model.mean_demand[period, 0]:.3g}.",
        ],
        ["An order costs", f"By period of the cycle: {costs}."],
        [
            "Stock costs",
            f"{problem.holding_cost:g} a unit left, and {problem.shortage_cost:g} a unit {missed}.",
        ],
        [
            "The aim",
            "Keep your cost as low as that of the optimal policy, which meets the same demands.",
        ],
    ]
    return Table("How to play", ["", "You run the shop"], rows)


def game(problem: Problem, played: Record) -> View:
    """Replays the `orders`, as they were typed, on the demands of the `seed`."""
    best, supply, seed = solve(problem), model_of(problem).supply, played["seed"]
    env, rival = RegretInfo(CyclicInventoryEnv(problem)), CyclicInventoryEnv(problem)
    seen, theirs = env.reset(seed=seed)[0], rival.reset(seed=seed)[0]
    body: list[list[str]] = []
    costs, hint = [np.zeros(3)], ""
    length = min(problem.horizon or _LONGEST_GAME, _LONGEST_GAME)
    for typed in played["orders"]:
        if len(body) == length:
            break
        hint = ""
        try:
            units = _numbers(typed, "an order")
            action = supply.actions(supply.code(units[0] if len(units) == 1 else units))
        except ValueError:
            count = (
                "two whole numbers, regular and express," if problem.express else "a whole number"
            )
            hint = f" Please type {count} from 0 to {supply.bounds.max_order}."
            continue
        before, (seen, reward, _, _, info) = seen, env.step(action)
        theirs, their_reward, *_ = rival.step(best.policy(theirs))
        costs.append(costs[-1] + [-float(reward), -their_reward, info["regret"]])
        chosen = [_order(info["order"]), _order(info["optimal_action"]), f"{info['regret']:.2f}"]
        body.append(
            [_state(problem, before), *chosen, str(info["demand"]), f"{-float(reward):.2f}"]
        )
    totals, times = np.array(costs).T, range(len(costs))
    names = ("your cost", "the optimum's cost", "your regret")
    curves = [
        line(times, total, name, colour(at))
        for at, (total, name) in enumerate(zip(totals, names, strict=True))
    ]
    caption = "You {:.2f}, the optimum {:.2f}. Your regret, {:.2f}, leaves luck out.".format(
        *costs[-1]
    )
    axes = (
        {"title": "periods played", "range": [0, max(len(body), 5)]},
        {"title": "total so far", "rangemode": "nonnegative"},
    )
    headers = ["state", "your order", "best order", "regret", "demand", "cost"]
    cards: list[Chart | Table] = [
        Chart("On the same demands", figure(curves, *axes), caption),
        Table("Your orders, latest first", headers, body[::-1]),
    ]
    if not body:
        cards = [_rules_of_the_game(problem, int(seen[1]))]
    status = "The game is over." if len(body) == length else f"Now: {_state(problem, seen)}.{hint}"
    return View(status, cards)


def trained_run(problem: Problem, folder: str | None) -> View:
    if not folder:
        return View("Name a folder that cyclic-inv train has written", [])
    from cyclic_inv_env.agents import load_run

    run = load_run(folder)
    is_same, problem = run.problem == problem, run.problem
    best, found, traces = solve(problem), diagnose(problem, run.policy), []
    for period, seen in observation_lines(problem).items():
        optimal, learned = (
            one(seen).reshape(len(seen), -1).sum(axis=1) for one in (best.policy, run.policy)
        )
        traces.append(
            line(
                seen[:, 0],
                optimal,
                problem.period_name(period),
                colour(period),
                shape="hvh",
                width=2,
            )
        )
        traces.append(
            trace(
                "scatter",
                seen[:, 0],
                learned,
                mode="markers",
                marker={"color": colour(period), "size": 7},
            )
        )
    body = [
        [
            _state(problem, found.observations[row]),
            f"{found.probability[row]:.2%}",
            _order(found.order[row]),
            _order(found.optimal_order[row]),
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
    where = "" if is_same else ", on the problem it was trained on, not the sliders'"
    return View(f"{run.algo.upper()} loses {found.gap:.3%}{where}", cards)
