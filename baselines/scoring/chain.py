"""The Markov chain that a policy induces, over the states that it can reach.

A period has two halves. The action takes a state to a post-decision state; the event and the regime
take that to a state of the next stage.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.resolved import Model, offered_shop
from cyclic_inv_env.model.states import States, feasible_actions, state_from
from cyclic_inv_env.progress import Progress, tracked

from ..exact.expectations import keys_of
from .actors import Actor, Choices
from .moves import Move
from .nodes import numbering_for

MAX_CHOICES = 40_000_000
_ASK_ALL_AT_ONCE = 1_500


@dataclass
class Stage:
    """Arrays `row` to `probability` have one entry per (state, order) that can occur."""

    number: int
    states: States
    row: Array
    wanted: Array
    order: Array
    probability: Array
    column: Array
    """Each choice's state after ordering, as an index into `post_decision`."""
    post_decision: Array
    post_decision_regime: Array
    move: Move | None = None

    @property
    def post_decision_key(self) -> Hashable:
        """Equal for stages with the same states after ordering."""
        return self.post_decision.tobytes(), self.post_decision_regime.tobytes()

    def choice_mass(self, mass: Array) -> Array:
        return np.asarray(mass[self.row] * self.probability)

    def place_orders(self, mass: Array) -> Array:
        """Move mass from states to states after ordering; `mass` may have several rows."""
        count = len(self.post_decision)
        if mass.ndim == 1:
            return np.bincount(self.column, self.choice_mass(mass), count)
        target = (np.arange(len(mass))[:, None] * count + self.column).ravel()
        weights = (mass[:, self.row] * self.probability).ravel()
        return np.bincount(target, weights, len(mass) * count).reshape(len(mass), count)

    def expect(self, after_ordering: Array) -> Array:
        """The expectation, at each state, of a function of the states after ordering."""
        return np.bincount(self.row, after_ordering[self.column] * self.probability)


class _Explorer:
    """Breadth-first search, asking the policy about each reachable state once."""

    def __init__(self, model: Model, actor: Actor) -> None:
        self.model, self.keys = model, keys_of(model)
        self.numbering, self.choose = numbering_for(model, actor.reads_sales), actor.choose
        if self.numbering.is_by_stocks:
            self.choose = _ask_in_advance(model, actor) or actor.choose
        empty = np.zeros(0, np.int64)
        self.nodes = [empty] * model.stage_count
        self.post_decision = [empty] * model.stage_count
        self.found: list[list[tuple[Array, ...]]] = [[] for _ in range(model.stage_count)]
        self.size = 0
        self.limit = MAX_CHOICES if self.keys.are_machine_words else MAX_CHOICES // 100

    def visit(self, stage: int, nodes: Array) -> Array:
        """Record the nodes that are new, and return what they newly lead to."""
        model, count, period = self.model, self.model.regime_count, self.model.period_of(stage)
        nodes, self.nodes[stage] = _add(self.nodes[stage], nodes)
        if not len(nodes):
            return nodes
        states = self.numbering.decode(stage, nodes)
        row, wanted, probability = self.choose(states)
        order = feasible_actions(
            model, states if len(row) == len(nodes) else states.select(row), wanted
        )
        post_decision = (
            self.keys.after_decision(self.numbering.stock_keys(nodes[row]), period, order) * count
            + states.regime[row]
        )
        self.found[stage].append((nodes[row], wanted, order, probability, post_decision))
        fresh, self.post_decision[stage] = _add(self.post_decision[stage], np.unique(post_decision))
        self.grow(len(row))
        reached = [np.zeros(0, np.int64)]
        for regime, distribution in enumerate(model.exogenous[period]):
            keys = fresh[fresh % count == regime] // count
            if len(keys):
                steps = len(keys) * self.keys.outcome_count(distribution)
                self.grow(int(steps * self.numbering.listed_share))
                successors = self.numbering.successors(distribution, keys)
                reached += [successors * count + to for to in model.transition[regime].nonzero()[0]]
        return reached[1] if len(reached) == 2 else np.unique(np.concatenate(reached))

    def grow(self, entries: int) -> None:
        self.size += entries
        if self.size > self.limit:
            raise TooLargeError(
                f"the policy reaches more than {self.limit:,} states and moves, the limit for an "
                "exact evaluation; use simulate()"
            )

    def stage(self, number: int) -> Stage:
        nodes, post_decision = self.nodes[number], self.post_decision[number]
        node, wanted, order, probability, after = map(
            np.concatenate, zip(*self.found[number], strict=True)
        )
        self.found[number] = []
        row, column = nodes.searchsorted(node), post_decision.searchsorted(after)
        keys, regime = self.numbering.parts(post_decision)
        states = self.numbering.decode(number, nodes)
        return Stage(number, states, row, wanted, order, probability, column, keys, regime)


def _add(known: Array, given: Array) -> tuple[Array, Array]:
    """The sorted `given` that are not yet `known`, and the two together."""
    if not len(known):
        return given, given
    new = given[known.take(known.searchsorted(given), mode="clip") != given]
    return new, np.sort(np.concatenate([known, new]), kind="stable") if len(new) else known


def _ask_in_advance(model: Model, actor: Actor) -> Callable[[States], Choices] | None:
    """Ask a network about many stages at once, which beats many small calls on a small problem."""
    shop = offered_shop(model)
    if not (actor.is_network and shop and shop.has_scalar_state):
        return None
    lowest, highest = shop.inventory_range
    shape = (model.regime_count, highest - lowest + 1)
    is_long = model.stage_count > _ASK_ALL_AT_ONCE
    block = min(model.stage_count, _ASK_ALL_AT_ONCE * (8 if is_long else 1) // math.prod(shape))
    if block < (8 if is_long else model.stage_count):
        return None

    @lru_cache(maxsize=2)
    def answers_from(first: int) -> Choices:
        stages = min(block, model.stage_count - first)
        stage, regime, above_lowest = np.indices((stages, *shape)).reshape(3, -1)
        return actor.choose(States(above_lowest[:, None] + lowest, first + stage, regime))

    def choose(states: States) -> Choices:
        stage = int(states.stage[0])
        index = (stage % block * shape[0] + states.regime) * shape[1] + states.stocks[:, 0]
        return answers_from(stage - stage % block).of_states(index - lowest)

    return choose


def build_chain(
    model: Model, actor: Actor, starts: States | None = None
) -> tuple[list[Stage], Array]:
    """The stages in the order they are played, and the mass on the first at the start.

    `starts` replace the initial state, under average cost only: those in a later stage are
    counted from when they first reach the first one.
    """
    explorer, count = _Explorer(model, actor), model.stage_count
    starts = state_from(model, {}) if starts is None else starts
    start_nodes = explorer.numbering.encode(starts)
    waiting = {stage: start_nodes[rows] for stage, rows in rows_by_value(starts.stage)}
    joining = dict(waiting)
    numbers = [(model.initial_stage + step) % count for step in range(count)]
    nodes, played = start_nodes[:0], 0
    with Progress("evaluating", " periods", model.problem.horizon) as progress:
        while (len(nodes) or waiting) and played != model.problem.horizon:
            number = numbers[played % count]
            if number in waiting:
                nodes = np.union1d(nodes, waiting.pop(number))
            nodes = explorer.visit(number, nodes)
            played += 1
            progress.advance()

    stages = [explorer.stage(number) for number in tracked(numbers, "evaluating")]
    moves: dict[Hashable, Move] = {}  # a long cycle or horizon repeats a few of them
    for stage in tracked(stages[:-1] if model.problem.horizon else stages, "evaluating"):
        following = explorer.nodes[(stage.number + 1) % count]
        period = model.period_of(stage.number)
        key = (*model.exogenous[period], stage.post_decision_key, following.tobytes())
        if key not in moves:
            moves[key] = Move(
                model,
                period,
                stage.post_decision,
                stage.post_decision_regime,
                following,
                explorer.numbering.kernel,
            )
        stage.move = moves[key]

    def joining_mass(number: int) -> Array:
        known = explorer.nodes[number]
        places = known.searchsorted(joining.get(number, known[:0]))
        return np.bincount(places, minlength=len(known)) / len(start_nodes)

    carried: Array | float = 0.0
    for stage in stages[1:] if set(joining) != {numbers[0]} else []:
        assert stage.move is not None
        carried = stage.move.forward(stage.place_orders(carried + joining_mass(stage.number)))
    return stages, carried + joining_mass(numbers[0])
