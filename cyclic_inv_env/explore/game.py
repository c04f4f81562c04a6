"""Playing the shop by hand, beside the optimal policy."""

import numpy as np

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines import RegretInfo, solve
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model import wording
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.states import read_observations

from .charts import colour, figure, line
from .controls import MOST_PERIODS
from .parts import Chart, Table, View
from .views import joined, order_in_words

_LONGEST_GAME = 200


def _rules(problem: Problem) -> Table:
    model = shop_of(problem)
    fixed = np.where(model.is_open, model.fixed_costs[:, 0], np.nan)
    costs = ", ".join("no order" if np.isnan(one) else f"{one:g}" for one in fixed[:MOST_PERIODS])
    costs += ", and so on" if len(fixed) > MOST_PERIODS else ""
    move = "Type a number of units and press Order. Type 0 to order nothing."
    if problem.express:
        move = "Type the regular and the express units, as in 4 2. Type 0 to order nothing."
    rows = {
        "Your move": move,
        "Order cost": f"By period{' in regime 0' if problem.regimes else ''}: {costs}.",
        **wording.terms_in_words(model),
        "The aim": "Keep your cost as low as the optimal policy's, on the same demands.",
    }
    return Table("How to play", [], [list(row) for row in rows.items()])


def _order_from(problem: Problem, observation: Array, typed: str) -> list[int]:
    """The units for each supply. One number is a regular order."""
    model = shop_of(problem)
    try:
        units = [int(word) for word in typed.replace(",", " ").replace("+", " ").split()]
    except ValueError:
        units = []
    if not 1 <= len(units) <= model.supply.count:
        raise ValueError(
            "Please type two whole numbers." if problem.express else "Please type a whole number."
        )
    units += [0] * (model.supply.count - len(units))
    if reason := wording.refusal(model, read_observations(model, observation), units):
        raise ValueError(reason)
    return units


def _now(problem: Problem, observation: Array) -> str:
    model = shop_of(problem)
    state = read_observations(model, observation)
    return joined(
        f"Now: {wording.state_in_words(model, observation)}.",
        wording.today_in_words(model, int(observation[1]), int(state.regime[0])),
        wording.forced_order(model, state) or "",
    )


def game(problem: Problem, played: Record) -> View:
    """Replays the `orders`, as they were typed, on the demands of the `seed`.

    An order that would not be placed as it is gets refused, and spends no period.
    """
    best, model, seed = solve(problem), shop_of(problem), played["seed"]
    env, rival = RegretInfo(CyclicInventoryEnv(problem)), CyclicInventoryEnv(problem)
    seen, theirs = env.reset(seed=seed)[0], rival.reset(seed=seed)[0]
    body: list[list[str]] = []
    costs, message = [np.zeros(3)], ""
    length = min(problem.horizon or _LONGEST_GAME, _LONGEST_GAME)
    for typed in played["orders"]:
        if len(body) == length:
            break
        try:
            units, message = _order_from(problem, seen, typed), ""
        except ValueError as error:
            message = f"“{typed:.20}” was not ordered. {error}"
            continue
        state = wording.state_in_words(model, seen)
        seen, reward, _, _, info = env.step(units if problem.express else units[0])
        theirs, their_reward, *_ = rival.step(best.policy(theirs))
        cost = 0.0 - float(reward)
        costs.append(costs[-1] + [cost, -their_reward, info["regret"]])
        order = order_in_words(units)
        if info["order_changed"]:
            order += f", which the backlog raised to {order_in_words(info['order'])}"
        chosen = [order, order_in_words(info["optimal_action"]), f"{info['regret']:.2f}"]
        body.append([state, *chosen, str(info["demand"]), f"{cost:.2f}"])
    cards: list[Chart | Table] = [_rules(problem)]
    if body:
        headers = ["state", "your order", "best order", "regret", "demand", "cost"]
        cards = [
            _totals_chart(costs),
            Table("Your orders, latest first", headers, body[::-1]),
            *cards,
        ]
    status = "The game is over." if len(body) == length else _now(problem, seen)
    return View(status, cards, message)


def _totals_chart(costs: list[Array]) -> Chart:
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
        {"title": "periods played", "range": [0, max(len(costs) - 1, 5)]},
        {"title": "total so far", "rangemode": "nonnegative"},
    )
    return Chart("On the same demands", figure(curves, *axes), caption)
