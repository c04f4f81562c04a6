"""Playing the shop by hand, beside the optimal policy."""

import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.analysis.game import Game, Score, Turn
from cyclic_inv_env.data.reading.steps import unit_of
from cyclic_inv_env.model import wording
from cyclic_inv_env.model.resolved import shop_of

from .charts import colour, figure, line
from .controls import MOST_PERIODS
from .parts import Cell, Chart, Table, View, folded
from .views import joined, order_in_words

_LONGEST_GAME = 200
_SCORE_NAMES = ("your cost", "the optimum's cost", "your regret")


def game(problem: Problem, played: Record) -> View:
    """Replays the `orders`, as they were typed, on the demands of the `seed`.

    An order that would not be placed as it is gets refused, and spends no period.
    """
    so_far, message = Game(problem, played["seed"]), ""
    length = min(problem.horizon or _LONGEST_GAME, _LONGEST_GAME)
    for typed in played["orders"]:
        if len(so_far.turns) == length:
            break
        try:
            units, message = _order_from(so_far, typed), ""
        except ValueError as error:
            message = f"“{typed:.20}” was not ordered. {error}"
            continue
        so_far.order(units)
    cards: list[Chart | Table] = [_rules(problem)]
    if so_far.turns:
        cards = [_totals_chart(so_far.scores), _history(so_far), *cards]
    status = "The game is over." if len(so_far.turns) == length else _now(so_far)
    discounted = ", discounted" if problem.discount < 1 else ""
    score = {
        name + discounted: f"{total:,.2f}"
        for name, total in zip(_SCORE_NAMES, so_far.scores[-1], strict=True)
    }
    return View(status, cards, message, score=score)


def _order_from(so_far: Game, typed: str) -> list[int]:
    """The units for each supply. One number is a regular order."""
    model = shop_of(so_far.problem)
    units = wording.typed_order(model, typed)
    units += [0] * (model.supply.count - len(units))
    if reason := wording.refusal(model, so_far.state, units):
        raise ValueError(reason)
    return units


def _unit(problem: Problem) -> str:
    """What a turn is called. "Period" is taken: it is the place in the cycle."""
    unit = unit_of(problem.period_names)
    return "day" if unit == "period" else unit


def _now(so_far: Game) -> str:
    return joined(
        f"{_unit(so_far.problem).capitalize()} {len(so_far.turns) + 1}: {so_far.state_in_words()}.",
        so_far.today_in_words(),
        wording.forced_order(shop_of(so_far.problem), so_far.state) or "",
    )


def _rules(problem: Problem) -> Table:
    model = shop_of(problem)
    costs = [
        f"{cost:g}" if is_open else "no order"
        for cost, is_open in zip(model.fixed_costs[:, 0], model.is_open, strict=True)
    ]
    move = "Type a number of units and press Order. Type 0 to order nothing."
    if problem.express:
        move = "Type the regular and the express units, as in 4 2. Type 0 to order nothing."
    by_period = f"Order cost by period{' in regime 0' if problem.regimes else ''}"
    rows: dict[str, Cell] = {
        "Your move": move,
        by_period: folded(costs, MOST_PERIODS, ", "),
        **wording.terms_in_words(model),
        "The aim": "Keep your cost as low as the optimal policy's, on the same demands.",
    }
    return Table("How to play", [], [list(row) for row in rows.items()])


def _history(so_far: Game) -> Table:
    problem, unit = so_far.problem, _unit(so_far.problem)
    headers = [unit, "before ordering", "order", "best", "regret", "demand", "left", "cost"]
    rows = [_turn_in_words(turn) | {unit: str(at)} for at, turn in enumerate(so_far.turns, 1)]
    if settlement := so_far.settlement():
        words, cost = settlement
        weight = problem.discount ** len(rows)
        rows.append({unit: "end", "before ordering": words, **_cost_in_words(cost, weight)})
    if problem.discount < 1:
        headers.append("counts as")
    body = [[row.get(name, "") for name in headers] for row in reversed(rows)]
    return Table("Your orders, latest first", headers, body)


def _turn_in_words(turn: Turn) -> dict[str, str]:
    info, order = turn.info, order_in_words(turn.wanted)
    if info["order_changed"]:
        order += f", which the backlog raised to {order_in_words(info['order'])}"
    left = str(info["stock"]) if info["stock"] >= 0 else f"{-info['stock']}\N{NO-BREAK SPACE}owed"
    if info.get("waste"):
        left += f", and {info['waste']} expired"
    return {
        "before ordering": turn.state,
        "order": order,
        "best": order_in_words(info["optimal_action"]),
        "regret": f"{info['regret']:.2f}",
        "demand": str(info["demand"]),
        "left": left,
        **_cost_in_words(turn.cost, turn.weight),
    }


def _cost_in_words(cost: float, weight: float) -> dict[str, str]:
    return {"cost": f"{cost:.2f}", "counts as": f"{weight * cost:.2f}"}


def _totals_chart(scores: list[Score]) -> Chart:
    curves = [
        line(range(len(scores)), totals, name, colour(at))
        for at, (totals, name) in enumerate(zip(np.array(scores).T, _SCORE_NAMES, strict=True))
    ]
    axes = (
        {"title": "periods played", "range": [0, max(len(scores) - 1, 5)]},
        {"title": "total so far", "rangemode": "tozero"},
    )
    caption = "Your regret is what your orders lose on average, so it leaves luck out."
    return Chart("On the same demands", figure(curves, *axes), caption)
