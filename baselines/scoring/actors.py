"""Any policy, seen through its wrappers, as the orders that it places in given states."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Layer, Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import NotExactError
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import States, observation_ranges, observe, read_observations

from ..policy import Policy
from . import sb3_player
from .players import Answer, FunctionPlayer, Manner, Player, PredictPlayer, Question, TablePlayer
from .stacks import memory, streams
from .stacks.layers import is_a
from .torch_player import TorchPlayer, modes_kept
from .views import MappedView, View, viewing

_BATCH_ENTRIES = 2**22
_REPEATED_QUERIES = 64


class Choices(NamedTuple):
    """State `row[i]` asks for `order[i]` with `probability[i]`. Rows ascend."""

    row: Array
    order: Array
    probability: Array


@dataclass(frozen=True)
class Actor:
    choose: Callable[[States], Choices]
    is_network: bool = False
    """Whether a call costs far more than a state does, and any state is safe to ask about."""


class OwnPlayer(Player):
    """It speaks natural observations and quantities, whatever the wrappers are."""

    wants_observations, is_trusted = False, True

    def __init__(self, view: View, manner: Manner, policy: Policy) -> None:
        super().__init__(view, manner)
        self._policy, model = policy, view.model
        self.is_network = policy.is_network and policy.problem == model.problem
        ours, theirs = observation_ranges(model), observation_ranges(policy.model)
        if list(ours) != list(theirs) or ours["period"] != theirs["period"]:
            raise ValueError(
                f"the policy was made for observations [{', '.join(theirs)}] and a cycle of "
                f"{policy.problem.cycle_length}, but this problem has [{', '.join(ours)}] and "
                f"{model.cycle_length}"
            )

    def answer(self, question: Question) -> Answer:
        return Answer(self.view.model.supply.actions(self.orders(question.states)))

    def orders(self, states: States) -> Array:
        model, policy = self.view.model, self._policy
        if policy.model is not model:
            states = read_observations(policy.model, observe(model, states))
        return model.supply.capped(policy.model.supply.capped(policy.orders_in(states)))


def _player(view: View, policy: Scorable, manner: Manner) -> Player:
    if isinstance(policy, Policy):
        if not view.takes_quantities and not isinstance(view, MappedView):
            view = MappedView(view.model, view.layers, [])
        return OwnPlayer(view, manner, policy)
    if sb3_player.is_sb3(policy):
        sb3_player.check_fit(view, policy)
        if sb3_player.has_stock_predict(policy):
            return sb3_player.SB3Player(view, manner, policy)
    if hasattr(policy, "predict"):
        return PredictPlayer(view, manner, policy, sb3_player.is_maskable(policy))
    if is_a(policy, "torch", "Module"):
        return TorchPlayer(view, manner, policy)
    if callable(policy):
        return FunctionPlayer(view, manner, policy)
    if isinstance(policy, np.ndarray | list | tuple) or is_a(policy, "torch", "Tensor"):
        return TablePlayer(view, manner, np.asarray(policy))
    hint = "; pass its .policy" if hasattr(policy, "policy") else ""
    raise TypeError(
        "a policy is a function, a table, a torch module or a model with predict(), "
        f"got a {type(policy).__name__}{hint}"
    )


@contextmanager
def seated(env: Layer, policy: Scorable, manner: Manner) -> Iterator[Player]:
    """`policy` at `env`. Afterwards both are as they were."""
    # Searches come this way very often, and there is nothing to protect.
    if manner.is_exact and isinstance(env, Problem) and isinstance(policy, Policy):
        yield OwnPlayer(MappedView(model_of(env), [], []), manner, policy)
        return
    with viewing(env) as view, modes_kept(policy):
        yield _player(view, policy, manner)


def _certain(orders: Array) -> Choices:
    return Choices(np.arange(len(orders)), orders, np.ones(len(orders)))


def question_about(player: Player, states: States, *, is_first: bool = True) -> Question:
    view, count = player.view, len(states.stage)
    seen = view.observe(states) if player.wants_observations else np.zeros(count)
    masks = view.masks(states) if player.wants_masks else None
    return Question(states, seen, masks, np.full(count, is_first))


def choices_from(player: Player, states: States, answer: Answer) -> Choices:
    view = player.view
    if not answer.is_mixed:
        return _certain(view.orders(states, answer.values))
    row, index = answer.values.nonzero()
    orders = view.orders(states.select(row), index + getattr(view.action_space, "start", 0))
    return Choices(row, orders, answer.values[row, index])


def _repeatable_answer(player: Player, question: Question) -> Answer:
    """Ask about every state once more, and about a few many times, from the other end."""
    count = len(question.is_first)
    rows = np.resize(np.arange(count)[::-1], max(count, _REPEATED_QUERIES))
    again = question.select(rows)._replace(is_first=np.zeros(len(rows), bool))
    own = [] if player.manner.deterministic else _streams_of(player)
    before = memory.fingerprint(own)
    first, second = player.answer(question), player.answer(again)
    if first.is_mixed:
        repeats = np.allclose(first.values[rows], second.values, atol=1e-4)
    elif isinstance(first.values, np.ndarray):
        repeats = np.allclose(first.values[rows], second.values, rtol=0, atol=1e-5)
    else:
        expected = [first.values[row] for row in rows]
        repeats = memory.fingerprint(expected) == memory.fingerprint(second.values)
    if not repeats or (not first.is_mixed and memory.fingerprint(own) != before):
        raise NotExactError(
            "the policy can give two different actions for one observation, so it is random or "
            "has memory; let it return probabilities, with deterministic=False, or use simulate()"
        )
    return first


def _streams_of(player: Player) -> list[Any]:
    found = memory.slots([getattr(player, "function", None)])
    own = [slot.value for slot in found if streams.is_stream(slot.value)]
    return own + streams.global_streams()


def make_actor(player: Player) -> Actor:
    view = player.view
    if isinstance(player, OwnPlayer) and not view.takes_quantities:
        return Actor(lambda states: _certain(player.orders(states)), player.is_network)
    must_repeat = player.manner.is_exact and not player.is_trusted
    size = max(_BATCH_ENTRIES // max(getattr(view.action_space, "n", 1), 256), 1)

    def choose_some(states: States) -> Choices:
        question = question_about(player, states)
        answer = _repeatable_answer(player, question) if must_repeat else player.answer(question)
        return choices_from(player, states, answer)

    def choose(states: States) -> Choices:
        starts = range(0, len(states.stage), size)
        if len(starts) == 1:
            return choose_some(states)
        parts = [choose_some(states.select(slice(start, start + size))) for start in starts]
        shifted = [(part.row + start, *part[1:]) for start, part in zip(starts, parts, strict=True)]
        return Choices(*map(np.concatenate, zip(*shifted, strict=True)))

    return Actor(choose, player.is_network and isinstance(view, MappedView))
