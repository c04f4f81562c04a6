"""Any policy, seen through its wrappers, as the orders that it places in given states."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.states import States, observation_ranges, observe
from cyclic_inv_env.wrappers.observation_maps import Tabular

from ..policy import Policy
from .unwrap import View, class_names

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


def _certain(orders: Array) -> Choices:
    return Choices(np.arange(len(orders)), orders, np.ones(len(orders)))


def make_actor(view: View, policy: Any, deterministic: bool, *, must_repeat: bool = True) -> Actor:
    """`must_repeat` refuses a function that answers the same observation in two ways."""
    if isinstance(policy, Policy):
        return _own_policy(view, policy)
    if hasattr(policy, "predict"):
        if any(name.startswith("stable_baselines3.") for name in class_names(policy)):
            return _network(view, policy, deterministic)
        return _function(
            view, lambda seen: policy.predict(seen, deterministic=True)[0], must_repeat
        )
    if callable(policy):
        return _function(view, policy, must_repeat)
    if isinstance(policy, np.ndarray | list | tuple):
        return _table(view, np.asarray(policy))
    hint = "; pass its .policy" if hasattr(policy, "policy") else ""
    raise TypeError(
        "a policy is a function, a table or a model with predict(), "
        f"got a {type(policy).__name__}{hint}"
    )


def _own_policy(view: View, policy: Policy) -> Actor:
    """It speaks natural observations and quantities, whatever the wrappers are."""
    model = view.model
    ours, theirs = observation_ranges(model), observation_ranges(policy._model)
    if list(ours) != list(theirs) or ours["period"] != theirs["period"]:
        raise ValueError(
            f"the policy was made for observations [{', '.join(theirs)}] and a cycle of "
            f"{policy.problem.cycle_length}, but this problem has [{', '.join(ours)}] and "
            f"{model.cycle_length}"
        )

    def choose(states: States) -> Choices:
        is_same = policy._model is model
        orders = policy._orders(states) if is_same else policy(observe(model, states))
        return _certain(np.minimum(orders, model.bounds.max_order))

    return Actor(choose)


def _function(view: View, function: Callable[[Any], Any], must_repeat: bool) -> Actor:
    is_index = isinstance(view.observation_space, spaces.Discrete)

    def orders(states: States) -> Array:
        seen = view.observe(states)
        actions = [function(int(one) if is_index else one) for one in seen]
        return view.actions.orders(states.position, actions)

    def choose(states: States) -> Choices:
        first = orders(states)
        if must_repeat:
            # Every state once more, and a few many times, from the other end.
            again = np.resize(np.arange(len(first))[::-1], max(len(first), _REPEATED_QUERIES))
            if (orders(states.select(again)) != first[again]).any():
                raise ValueError(
                    "the policy gave two different actions for one observation, so it is random "
                    "or has memory; give a table of action probabilities, or use simulate()"
                )
        return _certain(first)

    return Actor(choose)


def _table(view: View, table: Array) -> Actor:
    index = Tabular(view.model)
    if table.ndim not in (1, 2) or len(table) != index.count:
        raise ValueError(
            f"a table needs one row for each of TabularObservation's {index.count} states, "
            f"holding an action or action probabilities; got the shape {table.shape}"
        )

    def choose(states: States) -> Choices:
        rows = table[index.index(states)]
        if table.ndim == 1:
            return _certain(view.actions.orders(states.position, rows))
        return _mixed(view, states, rows.astype(float))

    return Actor(choose)


def _mixed(view: View, states: States, probabilities: Array) -> Choices:
    count = getattr(view.actions.space, "n", None)
    totals = probabilities.sum(axis=1)
    is_valid = (probabilities >= 0).all() and (np.abs(totals - 1) < 1e-4).all()
    if probabilities.shape[1] != count or not is_valid:
        raise ValueError(
            f"each row must hold probabilities of the {count} actions that sum to 1; "
            "for a table of Q-values pass its argmax"
        )
    row, action = probabilities.nonzero()
    orders = view.actions.orders(states.position[row], action)
    return Choices(row, orders, probabilities[row, action] / totals[row])


def _network(view: View, agent: Any, deterministic: bool) -> Actor:
    network = agent.policy if hasattr(agent, "policy") else agent
    _check_network(view, agent, network, deterministic)
    is_masked = any("Maskable" in name for name in class_names(network))
    if is_masked and view.unseen_masks:
        raise ValueError(
            f"cannot see through the masks of {view.unseen_masks}; "
            "remove it, since the environment has action_masks() itself"
        )

    def choose_some(states: States) -> Choices:
        seen = view.observe(states)
        masks = {"action_masks": view.actions.masks(states.position)} if is_masked else {}
        if deterministic:
            actions = network.predict(seen, deterministic=True, **masks)[0]
            return _certain(view.actions.orders(states.position, actions))
        network.set_training_mode(False)
        distribution = network.get_distribution(network.obs_to_tensor(seen)[0], **masks)
        probabilities = distribution.distribution.probs.detach().cpu().numpy()
        return _mixed(view, states, probabilities.astype(float))

    def choose(states: States) -> Choices:
        size = max(_BATCH_ENTRIES // max(getattr(view.actions.space, "n", 1), 256), 1)
        starts = range(0, len(states.stage), size)
        parts = [choose_some(states.select(slice(start, start + size))) for start in starts]
        shifted = [(part.row + start, *part[1:]) for start, part in zip(starts, parts, strict=True)]
        return Choices(*map(np.concatenate, zip(*shifted, strict=True)))

    return Actor(choose, is_network=True)


def _check_network(view: View, agent: Any, network: Any, deterministic: bool) -> None:
    name = type(agent).__name__
    if hasattr(network, "lstm_actor"):
        raise ValueError(f"{name} has memory, so it is no stationary policy; use RegretInfo")
    for kind, ours in (("observation", view.observation_space), ("action", view.actions.space)):
        theirs = getattr(network, f"{kind}_space")
        if theirs != ours:
            raise ValueError(
                f"{name} was built for the {kind} space {theirs} but this environment has {ours}; "
                "pass the environment with the wrappers that it was trained with"
            )
    if getattr(agent, "_vec_normalize_env", None) is not None:
        normalizes = agent._vec_normalize_env.norm_obs
        if normalizes and not view.is_normalized:
            raise ValueError(f"{name} was trained through VecNormalize; pass model.get_env()")
    is_categorical = isinstance(view.actions.space, spaces.Discrete)
    if not deterministic and not (is_categorical and hasattr(network, "get_distribution")):
        raise ValueError(
            f"{name} has no probabilities over discrete actions; use deterministic=True"
        )
