"""How an agent outside the wrappers sees the problem and acts on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Action, Env, Layer, Observation, Record, Space, Step
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.spaces import box_of
from cyclic_inv_env.family.layout import DUE
from cyclic_inv_env.family.shops import Family, Shops
from cyclic_inv_env.family.single import HoldsFamily
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.problem import problem_of
from cyclic_inv_env.model.resolved import Model, model_of
from cyclic_inv_env.model.states import State, States, observe, random_states, state_from
from cyclic_inv_env.wrappers.action_maps import ActionMap, Quantity
from cyclic_inv_env.wrappers.family_maps import map_for

from .wrapper_audit import streams
from .wrapper_audit.copying import Original
from .wrapper_audit.harness import EnvHarness
from .wrapper_audit.layers import (
    Core,
    is_a,
    is_known,
    is_remote,
    layers_of,
    paths_of,
    problem_in,
    time_limit,
)
from .wrapper_audit.probing import Probe
from .wrapper_audit.restoring import restored
from .wrapper_audit.scripted_env import ScriptedEnv

_SAMPLED_STARTS = 1_000


@cached_per_problem
def _natural_spaces(model: Shops) -> tuple[Space, ActionMap]:
    """Building spaces is slow beside a small evaluation."""
    return box_of(model.ranges), map_for(model, Quantity)


class OneShop(NamedTuple):
    """It stands for a family's environment, as that is in the episodes of one shop."""

    env: Layer
    family: Family
    """The environment's own, or for one of the frozen splits any of them."""
    shop: int


class View(ABC):
    observation_space: Space
    action_space: Space
    whole_entries: int | None = None
    """If an observation goes on with a shop's terms, how many entries of the state come first."""

    def __init__(self, model: Model, layers: list[Layer]) -> None:
        self.model, self.layers = model, layers
        self.live_cores: list[Callable[[State], None]] = []
        """Each puts one of the user's environments into a state, since a policy may consult it."""

    @abstractmethod
    def observe(self, states: States) -> Sequence[Observation] | Array: ...

    def sample_observation(self, start: States) -> Sequence[Observation] | Array:
        """One that an episode may begin with, even if the wrappers have memory."""
        return self.observe(start)

    @abstractmethod
    def masks(self, states: States) -> Array: ...

    @abstractmethod
    def orders(self, states: States, actions: Action) -> Array: ...

    @abstractmethod
    def other_starts(self) -> States | None:
        """A sample of where episodes begin, unless that is always the problem's initial state."""

    @abstractmethod
    def copy(self) -> Layer:
        """An environment to play on, with scripted environments at its core."""

    @abstractmethod
    def audit(self) -> None:
        """Raise `NotExactError` if the answers so far may not hold in real play."""

    @property
    def takes_quantities(self) -> bool:
        """Whether an order quantity is still an action, for unknown wrappers to act on."""
        return False


class MappedView(View):
    """Known wrappers, as functions of whole batches."""

    def __init__(
        self, model: Model, layers: list[Layer], path: list[Layer], family: Family | None = None
    ) -> None:
        super().__init__(model, layers)
        self.observation_space, actions = _natural_spaces(family or model)
        self._actions: ActionMap = actions
        self._maps: list[Callable[[Array], Array]] = []
        for layer in reversed(path):
            if "observation_map" in vars(layer):
                self._maps.append(layer.observation_map)
                self.observation_space = layer.observation_map.space
            elif "action_map" in vars(layer):
                self._actions = layer.action_map
            elif is_a(layer, "stable_baselines3", "VecNormalize"):
                self._maps.append(layer.normalize_obs)
        self.action_space = self._actions.space
        self.changes_observations = bool(self._maps)

    def observe(self, states: States) -> Array:
        return self.mapped(observe(self.model, states))

    def mapped(self, seen: Array) -> Array:
        for transform in self._maps:
            seen = transform(seen)
        return seen

    def masks(self, states: States) -> Array:
        return self._actions.masks(states)

    def orders(self, states: States, actions: Action) -> Array:
        return self._actions.orders(states, actions)

    def other_starts(self) -> States | None:
        if not any(layer.random_start for layer in self.layers if isinstance(layer, Core)):
            return None
        return random_states(self.model, np.random.default_rng(0), _SAMPLED_STARTS)

    def audit(self) -> None:
        """Known wrappers have no memory that an agent can see."""

    def copy(self) -> Layer:
        """One shop will do, however many copies the user has."""
        random_start = any(layer.random_start for layer in self.layers if isinstance(layer, Core))
        env: Env = ScriptedEnv(problem_of(self.model), random_start=random_start)
        if self.model.problem.horizon and (limit := time_limit(self.layers)):
            env = gym.wrappers.TimeLimit(env, limit)
        is_natural = not self._maps and self._actions is _natural_spaces(self.model)[1]
        return env if is_natural else _Mapped(env, self)


class ShopView(MappedView):
    """One shop of a family, through the family's observation and actions and known wrappers."""

    whole_entries = DUE + 1

    def __init__(self, family: Family, shop: int, layers: list[Layer], path: list[Layer]) -> None:
        super().__init__(model_of(family[shop]), layers, path, family)
        self._family, self._shop = family, shop

    def observe(self, states: States) -> Array:
        return self.mapped(self._family.observe(self._family.states_of(self._shop, states)))

    def masks(self, states: States) -> Array:
        return super().masks(self._family.states_of(self._shop, states))

    def orders(self, states: States, actions: Action) -> Array:
        orders = super().orders(self._family.states_of(self._shop, states), actions)
        return self.model.decisions.capped(orders)


class _Mapped(gym.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: Env, view: MappedView) -> None:
        super().__init__(env)
        self._view, self._states = view, env.get_wrapper_attr("current_states")
        self.observation_space, self.action_space = view.observation_space, view.action_space

    def reset(self, **keywords: Any) -> tuple[Observation, Record]:
        info = self.env.reset(**keywords)[1]
        return self._view.observe(self._states())[0], info

    def step(self, action: Action) -> Step:
        code = int(self._view.orders(self._states(), [action])[0])
        outcome = self.env.step(self._view.model.decisions.actions(code))
        return self._view.observe(self._states())[0], *outcome[1:]

    def action_masks(self) -> Array:
        return np.asarray(self._view.masks(self._states())[0])


class ProbedView(View):
    """Any wrappers, by running their own code on a copy."""

    def __init__(self, model: Model, original: Original, harness: EnvHarness) -> None:
        super().__init__(model, harness.layers)
        self._original, self.harness = original, harness
        self.observation_space, self.action_space = harness.observation_space, harness.action_space
        self._initial = state_from(model, {}).rows()[0]
        self._started: Probe | None = None

    @property
    def _probe(self) -> Probe:
        if self._started is None:
            self._started = Probe(self.harness, self._initial, self.model.problem.horizon)
        return self._started

    def observe(self, states: States) -> list[Observation]:
        return self._probe.observe(states)

    def sample_observation(self, start: States) -> list[Observation]:
        return EnvHarness(self.copy(), np.random.default_rng(0)).reset()[:1]

    def masks(self, states: States) -> Array:
        return self._probe.masks(states)

    def orders(self, states: States, actions: Action) -> Array:
        return self._probe.orders(states, actions)

    def other_starts(self) -> States | None:
        starts = self._probe.starts
        return None if set(starts.rows()) == {self._initial} else starts

    def audit(self) -> None:
        self._probe.audit()

    def copy(self) -> Layer:
        return self._original.copy()

    @property
    def takes_quantities(self) -> bool:
        is_mapped = any("action_map" in vars(layer) for layer in self.harness.layers)
        return not is_mapped and self.action_space == self.harness.cores[0].action_space


def beneath_action_maps(view: ProbedView) -> Layer | None:
    """The part of the environment that still takes order quantities, if it has unknown wrappers."""
    quantities, found = view.harness.cores[0].action_space, []
    for path in paths_of(view.harness.env):
        spaces = [getattr(one, "single_action_space", one.action_space) for one in path]
        takes_others = [
            at
            for at, one in enumerate(path)
            if "action_map" in vars(one) or spaces[at] != quantities
        ]
        found.append(path[min(max(takes_others, default=-1) + 1, len(path) - 1) :])
    if len({tuple(map(type, path)) for path in found}) > 1:
        raise ValueError("the copies in this environment have different wrappers; pass one copy")
    return None if all(map(is_known, layers_of(found[0][0]))) else found[0][0]


def _mapped_view(
    env: Layer, layers: list[Layer], shop: tuple[Family, int] | None
) -> MappedView | None:
    """The quick view, which exists if every layer is known and every copy is wrapped alike."""
    if not all(map(is_known, layers)):
        return None
    paths = paths_of(env)
    recipes = [
        [(type(layer), vars(layer).get("_saved_kwargs")) for layer in path if _is_map(layer)]
        for path in paths
    ]
    if any(recipe != recipes[0] for recipe in recipes[1:]):
        return None
    if shop is not None:
        return ShopView(*shop, layers, paths[0])
    model, core = model_of(problem_in(layers)), paths[0][-1]
    if isinstance(core, HoldsFamily):
        return ShopView(core.problems, core.only_shop or 0, layers, paths[0])
    return MappedView(model, layers, paths[0])


def _is_map(layer: Layer) -> bool:
    return "action_map" in vars(layer) or "observation_map" in vars(layer)


@contextmanager
def viewing(env: Layer) -> Iterator[View]:
    """A view that leaves `env` and the global random streams as they were."""
    with streams.rewound(streams.global_streams()):
        if isinstance(env, Problem):
            yield MappedView(model_of(env), [], [])
            return
        shop = None
        if isinstance(env, OneShop):
            env, shop = env.env, (env.family, env.shop)
        layers = layers_of(env)
        view: View | None = _mapped_view(env, layers, shop)
        unknown: list[Layer] = []
        if view is None:
            original = Original(env, shop)
            harness = EnvHarness(original.copy(), np.random.default_rng(0))
            view = (
                _mapped_view(harness.env, harness.layers, shop)
                if any(map(is_remote, layers))
                else None
            )
            view = view or ProbedView(model_of(problem_in(harness.layers)), original, harness)
            unknown, layers = harness.unknown, harness.layers
        with restored(unknown, beyond=layers):  # a copy shares its classes and their globals
            yield view


def family_under(env: Layer) -> Family | None:
    """The family that an environment plays, if it plays one."""
    if isinstance(env, Problem | OneShop):
        return None
    layers = layers_of(env)
    if any(map(is_remote, layers)):
        layers = layers_of(Original(env).copy())
    first, *others = (vars(layer).get("problems") for layer in layers if isinstance(layer, Core))
    if any(other != first for other in others):
        raise ValueError("the copies in this environment have different problems; pass one copy")
    return first if isinstance(first, Family) else None
