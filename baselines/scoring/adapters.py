"""Any kind of policy, as something that answers a batch of observations."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import deepcopy
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.aliases import Action, Observation, Scorable, Space
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import NotExactError
from cyclic_inv_env.model.states import State, States
from cyclic_inv_env.wrappers.observation_maps import Tabular

from ..policy import Batched
from .views import View
from .wrapper_audit.harness import stacked


class EvalOptions(NamedTuple):
    """How a policy is asked."""

    deterministic: bool = True
    use_masking: bool = True
    is_exact: bool = True
    """Whether memory and sampling must be refused."""
    follows_distributions: bool = False
    """Whether a module that returns a distribution acts by it, even if `deterministic` is set."""


class Query(NamedTuple):
    """One entry per shop. `states` are for tables and our own policies; agents get `seen`."""

    states: States
    seen: Sequence[Observation] | Array
    masks: Array | None
    is_first: Array
    """Whether an episode starts here."""

    def select(self, rows: Array) -> "Query":
        seen = self.seen
        seen = seen[rows] if isinstance(seen, np.ndarray) else [deepcopy(seen[row]) for row in rows]
        masks = None if self.masks is None else self.masks[rows]
        return Query(self.states.select(rows), seen, masks, self.is_first[rows])


class Answer(NamedTuple):
    """One action per shop, or a row of probabilities over the `numbered_actions`."""

    values: Any
    is_mixed: bool = False


class PolicyAdapter(ABC):
    wants_observations = True
    wants_masks = False
    is_network = False
    """Whether a call costs far more than a state does, and any state is safe to ask about."""
    is_batched = True
    """Whether many shops may ask at once. Otherwise it sees one episode after another."""
    is_recurrent = False
    """Whether it is batched, and carries a state for each shop."""
    unknown: Sequence[object] = ()
    """The parts of it that may have memory or randomness, and so must be audited."""

    def __init__(self, view: View, options: EvalOptions) -> None:
        self.view, self.options = view, options

    @abstractmethod
    def answer(self, query: Query) -> Answer: ...

    def forget(self) -> None:  # noqa: B027  (most policies have nothing to forget)
        """Drop any memory, before other shops are played."""


def as_numpy(value: object) -> Any:
    return value.detach().cpu().numpy() if hasattr(value, "detach") else value


def action_count(space: Space) -> int | None:
    """How many actions a discrete space has. All the decisions of a period are one action."""
    if isinstance(space, spaces.MultiDiscrete):
        return math.prod(space.nvec.ravel().tolist())
    return int(space.n) if isinstance(space, spaces.Discrete) else None


def numbered_actions(space: Space, numbers: Array) -> Array:
    """The actions with these numbers. Pairs are numbered as `FlatAction` has them."""
    if isinstance(space, spaces.MultiDiscrete):
        return np.stack(np.unravel_index(numbers, space.nvec.tolist()), axis=1) + space.start
    return numbers + getattr(space, "start", 0)


def checked_probabilities(space: Space, rows: object) -> Answer:
    probabilities, count = np.asarray(rows, dtype=float), action_count(space)
    totals = probabilities.sum(axis=1, keepdims=True)
    is_valid = (probabilities >= 0).all() and (np.abs(totals - 1) < 1e-4).all()
    if probabilities.shape[1] != count or not is_valid:
        raise ValueError(
            f"each row must hold probabilities of the {count} actions that sum to 1; "
            "for Q-values pass their argmax"
        )
    return Answer(probabilities / totals, is_mixed=True)


def _are_probabilities(space: Space, rows: Array) -> bool:
    """Whether there is a column for each action, and that is not one for each decision."""
    return rows.shape[1] == action_count(space) and rows.shape[1:] != space.shape


def tidy_actions(space: Space, given: list[Action] | Array, deterministic: bool) -> Answer:
    """What a function returned, be it a number, a tensor, a batch of one or probabilities."""
    if isinstance(space, spaces.Dict | spaces.Tuple):
        return Answer(given)
    if isinstance(given, list):
        given = [as_numpy(getattr(one, "probs", one)) for one in given]
    try:
        rows = np.array(given)
    except ValueError:  # some are plain numbers and some are batches of one, or worse
        is_single = all(not isinstance(one, tuple) and np.size(one) == 1 for one in given)
        rows = np.array([np.ravel(one) for one in given] if is_single else None)
    if rows.dtype.kind not in "biuf":
        raise ValueError(f"the policy must return one action, got {given[0]!r:.80}")
    rows = rows.reshape(len(given), -1)
    if isinstance(space, spaces.MultiDiscrete) and _are_probabilities(space, rows):
        if deterministic:
            raise ValueError(
                f"an action has {space.nvec.size} numbers, and the policy gave {rows.shape[1]}; "
                "pass deterministic=False if they are probabilities"
            )
        return checked_probabilities(space, rows)
    if not isinstance(space, spaces.Discrete):
        shape = space.shape or ()
        return Answer(rows.reshape(-1, *shape) if rows.shape[1] == np.prod(shape) else given)
    if rows.shape[1] == 1:
        actions = rows[:, 0]
        is_whole = np.isfinite(actions).all() and (actions == np.rint(actions)).all()
        return Answer(actions.astype(np.int64) if is_whole else actions)
    if deterministic:
        raise ValueError(
            f"an action must be one whole number, and the policy gave {rows.shape[1]}; return "
            "their argmax, or pass deterministic=False if they are probabilities"
        )
    return checked_probabilities(space, rows)


class FunctionAdapter(PolicyAdapter):
    is_batched = False

    def __init__(self, view: View, options: EvalOptions, policy: Scorable) -> None:
        super().__init__(view, options)
        self.function, self.unknown = policy, [policy]
        self._reset = getattr(policy, "reset", None)
        self._sees_numbers = isinstance(view.observation_space, spaces.Discrete)

    def forget(self) -> None:
        if callable(self._reset):
            self._reset()

    def answer(self, query: Query) -> Answer:
        masks = repeat(None) if query.masks is None else query.masks
        given = map(self.ask, query.states.rows(), query.seen, masks, query.is_first)
        return tidy_actions(self.view.action_space, list(given), self.options.deterministic)

    def ask(self, state: State, seen: Observation, mask: Array | None, is_first: bool) -> Any:
        """What the policy returns for one observation."""
        for place in self.view.live_cores:
            place(state)
        return self._call(int(seen) if self._sees_numbers else seen, mask, is_first)

    def _call(self, seen: Observation, mask: Array | None, is_first: bool) -> Any:
        return self.function(seen)


class BatchedAdapter(PolicyAdapter):
    def __init__(self, view: View, options: EvalOptions, policy: Batched) -> None:
        super().__init__(view, options)
        self._function, self.unknown = policy.function, [policy.function]

    def answer(self, query: Query) -> Answer:
        given, count = self._function(stacked(query.seen)), len(query.is_first)
        given = as_numpy(getattr(given, "probs", given))
        if isinstance(given, tuple) or np.shape(given)[:1] != (count,):
            raise ValueError(
                f"a batched policy must return an action for each of its {count} observations, "
                f"got {given!r:.80}"
            )
        return tidy_actions(self.view.action_space, np.asarray(given), self.options.deterministic)


class PredictAdapter(FunctionAdapter):
    """A `predict` in stable-baselines3's style. It gets the keywords that it names."""

    def __init__(
        self, view: View, options: EvalOptions, agent: Scorable, is_maskable: bool
    ) -> None:
        super().__init__(view, options, agent)
        self.function = agent.predict
        self.unknown = [agent.predict]
        parameters = inspect.signature(agent.predict).parameters
        self._names = set(parameters)
        if any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
            self._names |= {"state", "episode_start", "deterministic"}
        self.wants_masks = options.use_masking and (is_maskable or "action_masks" in parameters)
        self._name = type(agent).__name__
        self._memory: Any = None

    def _call(self, seen: Observation, mask: Array | None, is_first: bool) -> Any:
        offered = {
            "state": None if is_first else self._memory,
            "episode_start": np.array([is_first]),
            "deterministic": self.options.deterministic,
        }
        keywords = {name: value for name, value in offered.items() if name in self._names}
        if mask is not None:
            keywords["action_masks"] = mask
        result = self.function(seen, **keywords)
        if not self._starts_with_the_action(result):
            return result
        memory = result[1] if len(result) == 2 and "state" in self._names else None
        is_empty = memory is None or (isinstance(memory, tuple | list | dict) and not memory)
        if self.options.is_exact and not is_empty:
            raise NotExactError(
                f"{self._name} has memory, since its predict returns a state; use simulate()"
            )
        self._memory = memory
        return result[0]

    def _starts_with_the_action(self, result: Any) -> bool:
        """An action of two parts is itself a pair, and its first part is one number."""
        if not (isinstance(result, tuple | list) and len(result) in (1, 2)):
            return False
        space = self.view.action_space
        has_two_parts = isinstance(space, spaces.Tuple) or space.shape == (2,)
        return not (has_two_parts and np.size(as_numpy(result[0])) == 1)


class TableAdapter(PolicyAdapter):
    """Rows follow the agent's own `Discrete` observations, or else `TabularObservation`."""

    def __init__(self, view: View, options: EvalOptions, table: Array) -> None:
        super().__init__(view, options)
        self._table, space = table, view.observation_space
        self._first = space.start if isinstance(space, spaces.Discrete) else None
        self.wants_observations = self._first is not None
        self._index = None if self.wants_observations else Tabular(view.model)
        count = getattr(space if self._index is None else self._index.space, "n", 0)
        if table.ndim not in (1, 2) or len(table) != count:
            source = "the Discrete space's" if self._index is None else "TabularObservation's"
            raise ValueError(
                f"a table needs one row for each of {source} {count} states, "
                f"holding an action or action probabilities; got the shape {table.shape}"
            )

    def answer(self, query: Query) -> Answer:
        if self._index is None:
            rows = self._table[np.asarray(query.seen) - self._first]
        else:
            rows = self._table[self._index.index(query.states)]
        space = self.view.action_space
        if rows.ndim == 1 or not (
            isinstance(space, spaces.Discrete) or _are_probabilities(space, rows)
        ):
            return tidy_actions(space, list(rows), True)
        return checked_probabilities(space, rows)
