"""A problem written out as an explicit MDP."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Model, mdp_of, model_of
from cyclic_inv_env.model.states import States, feasible_actions, flat_masks, observe, state_from
from cyclic_inv_env.wrappers.observation_maps import Tabular

from ..exact.expectations import (
    by_context,
    immediate_costs,
    keys_of,
    post_decision_keys,
    startup_costs,
)

MAX_TRANSITIONS = 30_000_000
MAX_LISTED_TRANSITIONS = 5_000_000

ToyTextTable = dict[int, dict[int, list[tuple[float, int, float, bool]]]]


@dataclass(frozen=True, eq=False)
class MDP:
    """The result of `to_mdp`. States are numbered as `TabularObservation` numbers them.

    Attributes:
        problem: the shop.
        states: each state's natural observation, shape (S, entries).
        actions: the order quantities, shape (A,); with several decisions, a row for each
            action, as `FlatAction` numbers them.
        transitions: for each action, a sparse matrix of shape (S, S).
        rewards: minus the expected cost, shape (S, A). With backlog and a lead time, an order is
            charged the stock cost of the period in which it arrives.
        allowed: the action mask, shape (S, A). Other actions repeat the order that is placed.
        terminal: the states after a horizon. They absorb, with reward 0.
        startup_cost: the stock cost of the first `lead_time` periods, which no action affects.
            A problem's total cost is this, less the value of `initial_state`.
        initial_state: the number of the state in which the shop starts.
    """

    problem: Problem = field(repr=False)
    states: Array
    actions: Array
    transitions: list[Any] = field(repr=False)
    rewards: Array
    allowed: Array
    terminal: Array
    initial_state: int
    startup_cost: float

    @cached_property
    def P(self) -> ToyTextTable:
        """A toy-text table: `P[s][a]` lists (probability, next state, reward, terminated).

        The reward is the expected one, the same in each entry of a list.
        """
        _check_size(
            sum(matrix.nnz for matrix in self.transitions),
            MAX_LISTED_TRANSITIONS,
            *self.rewards.shape,
        )
        table: ToyTextTable = {state: {} for state in range(len(self.states))}
        for action, matrix in enumerate(self.transitions):
            ends = self.terminal[matrix.indices].tolist()
            entries = list(zip(matrix.data.tolist(), matrix.indices.tolist(), ends, strict=True))
            for state, reward in enumerate(self.rewards[:, action].tolist()):
                row = entries[matrix.indptr[state] : matrix.indptr[state + 1]]
                table[state][action] = [(p, to, reward, end) for p, to, end in row]
        return table

    def toy_text_env(self) -> gym.Env[int, int]:
        """An environment like FrozenLake: discrete spaces, a `P`, and steps drawn from it.

        Returns:
            A Gymnasium environment, for course code that reads `env.unwrapped.P`.

        Raises:
            TooLargeError: past 5 million transitions.
        """
        return _ToyTextEnv(self)

    def quantecon(self) -> Record:
        """Keywords for `quantecon.markov.DiscreteDP`, over the allowed actions.

        Returns:
            A dict to pass as `DiscreteDP(**keywords)`.
        """
        from scipy import sparse

        state, action = self.allowed.nonzero()
        stacked = sparse.vstack(self.transitions, format="csr")
        return {
            "R": self.rewards[state, action],
            "Q": sparse.csr_matrix(stacked[action * len(self.states) + state]),
            "beta": self.problem.discount,
            "s_indices": state,
            "a_indices": action,
        }


class _ToyTextEnv(gym.Env[int, int]):
    def __init__(self, mdp: MDP) -> None:
        self.P, self._start = mdp.P, mdp.initial_state
        self.observation_space: Any = gym.spaces.Discrete(len(mdp.states))
        self.action_space: Any = gym.spaces.Discrete(len(mdp.actions))
        self.initial_state_distrib = (np.arange(len(mdp.states)) == self._start) * 1.0
        self.s = self._start

    def reset(self, *, seed: int | None = None, options: object = None) -> tuple[int, Record]:
        super().reset(seed=seed)
        self.s = self._start
        return self.s, {"prob": 1.0}

    def step(self, action: int) -> tuple[int, float, bool, bool, Record]:
        if not self.action_space.contains(action):
            raise ValueError(
                f"action {action!r:.80} is outside the action space {self.action_space}"
            )
        entries = self.P[self.s][int(action)]
        drawn = self.np_random.choice(len(entries), p=[entry[0] for entry in entries])
        probability, self.s, reward, terminated = entries[drawn]
        return self.s, reward, terminated, False, {"prob": probability}


def _check_size(transitions: int, limit: int, states: int, actions: int) -> None:
    if transitions > limit:
        raise TooLargeError(
            f"{states:,} states and {actions:,} actions make up to {transitions:,} transitions, "
            f"past the limit of {limit:,}; narrow the ranges, as max_inventory does, or count in "
            "larger units"
        )


def to_mdp(problem: Problem) -> MDP:
    """States, actions, sparse transition matrices and rewards, for a problem small enough.

    Args:
        problem: the shop.

    Returns:
        The MDP, written out.

    Raises:
        TooLargeError: past 30 million transitions.
        ValueError: with hidden regimes, which make it no MDP.

    Examples:
        >>> to_mdp(Problem(lost_sales=True, max_inventory=4)).rewards.shape
        (15, 5)
    """
    mdp_of(problem, "to_mdp")
    from scipy import sparse

    model = model_of(problem)
    index, actions = Tabular(model), model.decisions.every_code()
    keys = keys_of(model)
    outcomes = max(map(keys.outcome_count, model.distinct_exogenous))
    most = index.count * len(actions) * outcomes * model.regime_count
    _check_size(most, MAX_TRANSITIONS, index.count, len(actions))

    states = index.states()
    terminal = states.stage == (problem.horizon or -1)
    live = states.select(~terminal)  # they come first, so they keep their numbers
    absorbing = np.flatnonzero(terminal)
    at_the_end = terminal * problem.discount * model.terminal_costs(states.stocks)
    rewards, transitions = np.zeros((index.count, len(actions))), []
    for action, code in enumerate(actions):
        wanted = np.full(len(live.stage), code)
        row, column, probability = _steps(model, index, live, wanted)
        rewards[~terminal, action] = -immediate_costs(model, live, wanted)
        ending = probability * at_the_end[column]
        rewards[:, action] -= np.bincount(row, ending, index.count)
        entries = np.append(probability, np.ones(len(absorbing)))
        places = (np.append(row, absorbing), np.append(column, absorbing))
        transitions.append(sparse.csr_array((entries, places), shape=(index.count, index.count)))
        transitions[-1].sum_duplicates()
    return MDP(
        problem=problem,
        states=observe(model, states),
        actions=model.decisions.actions(actions),
        transitions=transitions,
        rewards=rewards + 0.0,
        allowed=flat_masks(model, states),
        terminal=terminal,
        initial_state=int(index.index(state_from(model, {}))[0]),
        startup_cost=float(keys.total_of(startup_costs(model))),
    )


def _steps(model: Model, index: Tabular, states: States, wanted: Array) -> list[Array]:
    """Rows, columns and probabilities of one action's matrix."""
    keys = keys_of(model)
    orders = feasible_actions(model, states, wanted)
    post_decision = post_decision_keys(model, states, orders)
    parts = []
    for stage, regime, rows in by_context(model, states):
        distribution = model.exogenous[model.period_of(stage)][regime]
        row, key, probability = keys.outcomes(distribution, post_decision[rows])
        next_stage = stage + 1 if model.problem.horizon else (stage + 1) % model.cycle_length
        for following in np.flatnonzero(model.transition[regime]):
            reached = States(keys.decode(key), np.full(len(key), next_stage), 0 * key + following)
            chance = probability * model.transition[regime, following]
            parts.append((rows[row], index.index(reached), chance))
    return [np.concatenate(part) for part in zip(*parts, strict=True)]
