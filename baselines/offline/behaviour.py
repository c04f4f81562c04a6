"""A policy without memory, mixed with exploration, as exact probabilities of placed orders."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import NotExactError
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import States, feasible_actions

from ..exact.belief_solution import BeliefPolicy
from ..heuristics.comparison import heuristics_for
from ..policy import Policy
from ..scoring.actors import Actor, Choices, bind_policy, make_actor, with_environment
from ..scoring.adapters import EvalOptions
from ..scoring.simulation import drawn_orders
from ..solving import solve
from .exploration import feasible_actions_of


def _letters(name: str) -> str:
    return re.sub(r"[^a-z]", "", name.lower()).removeprefix("best")


def _optimum(problem: Problem) -> Scorable:
    return solve(problem).policy


def policy_named(problem: Problem, name: str) -> Scorable:
    """A rule goes by its name in a report, or by that of its function."""
    known = {"optimal": _optimum, **heuristics_for(problem)}
    for label, build in known.items():
        if _letters(name) in (_letters(label), _letters(build.__name__)):
            return build(problem)
    raise ValueError(
        f"no rule for this problem is named {name!r:.80}; {checks.suggestion(name, known)}"
    )


class Behaviour:
    def __init__(self, problem: Problem, actor: Actor, epsilon: float) -> None:
        self.model, self._actor, self._epsilon = model_of(problem), actor, epsilon
        self._valid = feasible_actions_of(self.model)

    def _own(self, states: States) -> Choices:
        """The policy's choices. Code of the user's is asked once about each distinct state."""
        if self._actor.is_batched:
            row, wanted, chance = self._actor.choose(states)
        else:
            table = np.column_stack(states.columns)
            _, first, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
            row, wanted, chance = self._actor.choose(states.select(first)).of_states(which.ravel())
        return Choices(row, feasible_actions(self.model, states.select(row), wanted), chance)

    def _chance_of(self, states: States, own: Choices, orders: Array) -> Array:
        """Several actions may be placed as the same order, and then their chances add up."""
        chance = np.bincount(own.row, own.probability * (own.order == orders[own.row]))
        if not self._epsilon:
            return chance
        return np.asarray((1 - self._epsilon) * chance + self._epsilon / self._valid.counts(states))

    def chance_of(self, states: States, orders: Array) -> Array:
        return self._chance_of(states, self._own(states), orders)

    def draw(self, states: States, rng: np.random.Generator) -> tuple[Array, Array]:
        """The orders, and their probabilities."""
        own, (which, whether, where) = self._own(states), rng.random((3, len(states.stage)))
        orders, explores = drawn_orders(own, which).copy(), whether < self._epsilon
        if explores.any():
            some = states.select(explores)
            numbers = (where[explores] * self._valid.counts(some)).astype(np.int64)
            orders[explores] = self._valid.numbered(some, numbers)
        return orders, self._chance_of(states, own, orders)

    def every_choice(self, states: States) -> Choices:
        own = self._own(states)
        if not self._epsilon:
            return own
        row, orders = self._valid.every(states)
        uniform = (row, orders, self._epsilon / np.bincount(row)[row])
        own = own._replace(probability=(1 - self._epsilon) * own.probability)
        both = [np.append(*pair) for pair in zip(own, uniform, strict=True)]
        return Choices(*(one[np.argsort(both[0], kind="stable")] for one in both))


@contextmanager
def behaving(
    problem: Problem, policy: Scorable, epsilon: float, deterministic: bool | None
) -> Iterator[Behaviour]:
    """Bind a logging policy, and check on leaving that a user's one had no memory."""
    if checks.real("epsilon", epsilon) > 1:
        raise ValueError(f"epsilon is a probability, from 0 to 1; got {epsilon:g}")
    env, policy = with_environment(problem, policy)
    policy = policy_named(problem, policy) if isinstance(policy, str) else policy
    if isinstance(getattr(policy, "policy", None), Policy):  # a run or a solution
        policy = policy.policy
    if deterministic is None:  # a network's scores are no probabilities unless it says so
        is_network = hasattr(policy, "predict") or hasattr(policy, "forward")
        options = EvalOptions(deterministic=is_network, follows_distributions=True)
    else:
        options = EvalOptions(deterministic)
    try:
        with bind_policy(env, policy, options) as adapter:
            if adapter.view.model.problem != problem:
                raise ValueError("the policy's environment has another problem than the data")
            actor = make_actor(adapter)
            yield Behaviour(problem, actor, epsilon)
            adapter.view.audit()
            if actor.audit is not None:
                actor.audit.finish()
    except NotExactError as error:
        hint = (
            "; with hidden regimes that includes the optimum"
            if isinstance(policy, BeliefPolicy)
            else ""
        )
        raise NotExactError(
            "exact propensities and values need a policy without memory or random draws of its "
            f"own{hint}. Here {error}"
        ) from None
