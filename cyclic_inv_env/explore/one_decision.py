"""One state's Bellman backup."""

from typing import Any

import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import evaluate, explain, solve
from cyclic_inv_env.baselines.analysis.advice import advise
from cyclic_inv_env.baselines.exact.optimum import optimum_of
from cyclic_inv_env.baselines.exact.solution import decision_states
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.rendering import BLUE, ORANGE
from cyclic_inv_env.model import wording
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.states import States, action_masks, observe, read_observations
from cyclic_inv_env.words import counted

from .charts import figure, trace
from .parts import Chart, Field, Table, View
from .views import order_in_words

_MOST_BARS = 18


def _evenly_spaced(problem: Problem, observation: Array) -> list[Any]:
    """Orders at equal steps, one of them the best. With two supplies, the likeliest pairs."""
    model, found = shop_of(problem), explain(problem, observation)
    if problem.express:
        rivals = advise(problem, decision_states(model, observation)).options[:3]
        return sorted({one.order for one in (*found.options, *rivals)})
    state = decision_states(model, observation)
    best = int(np.ravel(found.optimal_order)[0])
    most = max(int(np.max([one.order for one in found.options])), best)
    valid = np.flatnonzero(action_masks(model, state)[0][: most + 1])
    valid = optimum_of(model).solved_orders(state, valid)
    step = model.packs.size * -(-len(valid) // _MOST_BARS)
    return sorted(
        {best, *valid[((valid - best) % step == 0) & (valid >= step) | (valid == 0)].tolist()}
    )


def _usual_state(problem: Problem) -> Array:
    """The state in which the optimal policy orders most often."""
    policy = solve(problem).policy
    result = evaluate(problem, policy)
    likeliest = np.argsort(-result.distribution, kind="stable")[:2_000]
    states = result.observations[likeliest]
    does_order = policy(states).reshape(len(states), -1).any(axis=1)
    return np.asarray(states[does_order.argmax()])


def backup(problem: Problem, typed: dict[str, str] | None, changed: str | None = None) -> View:
    """`typed` has the entries of the state by name, once the reader has `changed` one."""
    model = shop_of(problem)
    names = list(model.ranges)
    if typed:
        values: list[Any] = [typed.get(name, 0) for name in names]
    else:
        values = _usual_state(problem).astype(int).tolist()
    labels = [wording.entry_label(model, name).capitalize() for name in names]
    fields = list(map(Field, names, labels, values))
    try:
        observation = np.array([_whole(field) for field in fields])
        if changed in names:
            observation = _following(problem, observation, names.index(changed))
            fields = list(map(Field, names, labels, observation.tolist()))
        _check_time(problem, observation)
        return _backup_in(problem, observation)._replace(fields=fields)
    except ValueError as error:
        return View("", [], f"Cannot show this state: {error}", fields)


def _whole(field: Field) -> int:
    try:
        return min(max(int(field.value), -(10**9)), 10**9)
    except ValueError:
        raise ValueError(f"“{field.label}” must be a whole number") from None


def _following(problem: Problem, typed: Array, changed: int) -> Array:
    """The state with the entries that are tied to the changed one brought in line with it."""
    model, observation = shop_of(problem), typed.copy()
    ages = [at for at, name in enumerate(model.ranges) if name.startswith("expires_in_")]
    freshest, cap = typed[0] - typed[ages].sum(), model.cap or 0
    if ages and not 0 <= freshest <= cap:
        if changed in ages:
            observation[0] = typed[ages].sum() + np.clip(freshest, 0, cap)
        elif changed == 0:
            all_fresh = States.at(model.with_inventory(typed[:1]), 0, 0)
            observation[ages] = observe(model, all_fresh)[0, ages]
    if problem.horizon is not None:
        if changed == len(typed) - 1:
            observation[1] = model.period_of(problem.horizon - typed[-1])
        elif changed == 1:
            lefts = np.arange(1, problem.horizon + 1)
            lefts = lefts[model.period_of(problem.horizon - lefts) == typed[1]]
            if len(lefts):
                observation[-1] = lefts[np.abs(lefts - typed[-1]).argmin()]
    return observation


def _check_time(problem: Problem, observation: Array) -> None:
    """With a horizon, the periods that are left tell the period."""
    model = shop_of(problem)
    period = model.period_of(read_observations(model, observation).stage)[0]
    if period != observation[1]:
        left = counted(observation[-1], "period")
        raise ValueError(f"with {left} left, the period is {period} and not {observation[1]}")


def _backup_in(problem: Problem, observation: Array) -> View:
    found = explain(problem, observation, _evenly_spaced(problem, observation))
    options, best = found.options, [one.order for one in found.options].index(found.optimal_order)
    names, (now, later) = (
        [order_in_words(one.order) for one in options],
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
    cards: list[Chart | Table] = [
        Chart("Cost now plus cost later", chart, caption),
        Table("Order by order", ["order", "now", "later", "sum", "regret"], body, best),
    ]
    return View(
        f"{wording.state_in_words(shop_of(problem), observation)}: order {names[best]}", cards
    )
