"""Any policy, seen through its wrappers, as the orders that it places in given states."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Layer, Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import States, observation_ranges, observe, read_observations

from ..policy import Batched, Policy
from . import sb3_player
from .players import (
    Answer,
    BatchedPlayer,
    FunctionPlayer,
    Manner,
    Player,
    PredictPlayer,
    Question,
    TablePlayer,
)
from .policy_audit import PolicyAudit
from .stacks import memory
from .stacks.layers import Core, is_a, paths_of
from .torch_player import TorchPlayer, modes_kept
from .views import MappedView, ProbedView, View, beneath_action_maps, viewing

_BATCH_ENTRIES = 2**22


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
    audit: PolicyAudit | None = None


class OwnPlayer(Player):
    """It speaks natural observations and quantities, whatever the wrappers are."""

    wants_observations = False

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


def player_for(view: View, policy: Scorable, manner: Manner) -> Player:
    if isinstance(policy, Policy):
        if not view.takes_quantities and not isinstance(view, MappedView):
            view = MappedView(view.model, view.layers, [])
        return OwnPlayer(view, manner, policy)
    if isinstance(policy, Batched):
        if is_a(policy.function, "torch", "Module"):
            return TorchPlayer(view, manner, policy.function, is_declared=True)
        return BatchedPlayer(view, manner, policy)
    if sb3_player.is_sb3(policy):
        sb3_player.check_fit(view, policy)
        if sb3_player.has_stock_predict(policy):
            return sb3_player.SB3Player(view, manner, policy)
    if hasattr(policy, "predict"):
        return PredictPlayer(view, manner, policy, sb3_player.is_maskable(policy))
    if is_a(policy, "torch", "Module"):
        return TorchPlayer(view, manner, policy, is_declared=False)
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
    with ExitStack() as stack:
        view = stack.enter_context(viewing(env))
        if (
            isinstance(policy, Policy)
            and isinstance(view, ProbedView)
            and not view.takes_quantities
        ):
            inner = beneath_action_maps(view)
            if inner is not None:
                layers, view = view.layers, stack.enter_context(viewing(inner))
                view.layers = layers  # for their time limits
        stack.enter_context(modes_kept(policy))
        player = player_for(view, policy, manner)
        if isinstance(player, FunctionPlayer):
            for core in _consulted(env, player):
                view.live_cores.append(stack.enter_context(core.visiting()))
        yield player


def _consulted(env: Layer, player: Player) -> list[Core]:
    """The environments of this problem that a policy holds, and the one that it is scored on."""
    held = [slot.value for slot in memory.slots(player.unknown) if isinstance(slot.value, Core)]
    scored = [] if isinstance(env, Problem) else paths_of(env)[0][-1:]
    cores = {id(one): one for one in held + scored if isinstance(one, Core)}
    return [core for core in cores.values() if core.problem == player.view.model.problem]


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


def make_actor(player: Player) -> Actor:
    view = player.view
    if isinstance(player, OwnPlayer) and not view.takes_quantities:
        return Actor(lambda states: _certain(player.orders(states)), player.is_network)
    audit = PolicyAudit(player) if player.manner.is_exact and player.unknown else None
    size = max(_BATCH_ENTRIES // max(getattr(view.action_space, "n", 1), 256), 1)

    def choose_some(states: States) -> Choices:
        question = question_about(player, states)
        return choices_from(player, states, (audit or player).answer(question))

    def choose(states: States) -> Choices:
        starts = range(0, len(states.stage), size)
        if len(starts) == 1:
            return choose_some(states)
        parts = [choose_some(states.select(slice(start, start + size))) for start in starts]
        shifted = [(part.row + start, *part[1:]) for start, part in zip(starts, parts, strict=True)]
        return Choices(*map(np.concatenate, zip(*shifted, strict=True)))

    is_network = player.is_network and isinstance(view, MappedView)
    return Actor(choose, is_network, audit)
