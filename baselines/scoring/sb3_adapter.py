"""A stable-baselines3 model as a policy, and the checks that it meets the world it trained in."""

import sys
from typing import Any

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.aliases import Layer, Observation, Scorable, Space
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import NotExactError

from .adapters import (
    Answer,
    EvalOptions,
    PolicyAdapter,
    Query,
    action_count,
    as_numpy,
    checked_probabilities,
)
from .torch_adapter import unknown_parts
from .views import MappedView, View
from .wrapper_audit.harness import stacked
from .wrapper_audit.layers import is_a, normalizers, package_of

_WAY_OUT = "if it is right as it is, pass model.policy, which is not checked"
_MANY_ACTIONS = 1_000


def is_sb3(agent: Scorable) -> bool:
    return is_a(agent, "stable_baselines3", "BaseAlgorithm", "BasePolicy")


def is_maskable(agent: Scorable) -> bool:
    return is_a(getattr(agent, "policy", agent), "sb3_contrib", "MaskableActorCriticPolicy")


def has_stock_predict(agent: Scorable) -> bool:
    return package_of(agent.predict) in ("stable_baselines3", "sb3_contrib")


class SB3Adapter(PolicyAdapter):
    """An SB3 model's `predict` is made for many environments, and carries any state for each."""

    is_network = True

    def __init__(self, view: View, options: EvalOptions, agent: Scorable) -> None:
        super().__init__(view, options)
        network: Scorable = getattr(agent, "policy", agent)
        self._network, self.unknown = network, unknown_parts(network)
        self.wants_masks = options.use_masking and is_maskable(agent)
        self.is_recurrent = hasattr(network, "lstm_actor")
        self._memory: Any = None
        is_discrete = isinstance(view.action_space, spaces.Discrete)
        self._has_probabilities = (
            is_discrete and hasattr(network, "get_distribution") and not self.is_recurrent
        )
        is_stock_actor = type(network).__name__ == "ActorCriticPolicy" and not self.unknown
        has_many = is_discrete and (action_count(view.action_space) or 0) > _MANY_ACTIONS
        self._reads_logits = is_stock_actor and has_many
        self._exploration = getattr(agent, "exploration_rate", None)
        name = type(agent).__name__
        if options.is_exact and self.is_recurrent:
            raise NotExactError(f"{name} has memory, so it has no exact cost; use simulate()")
        if options.is_exact and not (options.deterministic or self._has_probabilities):
            raise NotExactError(
                f"{name} has no probabilities over discrete actions; use deterministic=True, "
                "or simulate()"
            )

    def forget(self) -> None:
        self._memory = None

    def answer(self, query: Query) -> Answer:
        network, seen, space = self._network, stacked(query.seen), self.view.action_space
        masks = {} if query.masks is None else {"action_masks": query.masks}
        samples = not self.options.deterministic
        if samples and self._has_probabilities:
            network.set_training_mode(False)
            distribution = network.get_distribution(network.obs_to_tensor(seen)[0], **masks)
            return checked_probabilities(space, as_numpy(distribution.distribution.probs))
        if self._reads_logits and not samples:
            return Answer(_most_likely_actions(network, seen))
        actions, self._memory = network.predict(
            seen, self._memory, query.is_first, deterministic=not samples, **masks
        )
        if samples and self._exploration is not None and isinstance(space, spaces.Discrete):
            # DQN's own predict tosses one coin for a whole batch.
            chances = np.full((len(actions), space.n), self._exploration / space.n)
            chances[np.arange(len(actions)), actions] += 1 - self._exploration
            return Answer(chances, is_mixed=True)
        return Answer(actions)


def _most_likely_actions(network: Scorable, seen: Observation) -> Array:
    """What `predict` gives, without turning the logits into chances, which is most of its work."""
    network.set_training_mode(False)
    with sys.modules["torch"].no_grad():
        features = network.extract_features(network.obs_to_tensor(seen)[0])
        if not network.share_features_extractor:
            features = features[0]
        logits = network.action_net(network.mlp_extractor.forward_actor(features))
    return np.asarray(as_numpy(logits).argmax(axis=1))


def _differ_only_in_reach(ours: Space, theirs: Space) -> bool:
    """Larger shops widen a family's observations upward and in the backlog, at the same scale."""
    if not (isinstance(ours, spaces.Box) and isinstance(theirs, spaces.Box)):
        return False
    return ours.shape == theirs.shape and bool((ours.low[1:] == theirs.low[1:]).all())


def check_fit(view: View, agent: Scorable) -> None:
    name, network = type(agent).__name__, getattr(agent, "policy", agent)
    for kind in ("observation", "action"):
        ours, theirs = getattr(view, f"{kind}_space"), getattr(network, f"{kind}_space")
        may_widen = kind == "observation" and view.whole_entries is not None
        if theirs != ours and not (may_widen and _differ_only_in_reach(ours, theirs)):
            raise ValueError(
                f"{name} was built for the {kind} space {theirs!s:.150} but this environment has "
                f"{ours!s:.150}; pass the environment with the wrappers that it was trained with"
            )
    if network is agent:
        return
    present = normalizers(view.layers)
    if not present and _saw_other_observations(view, agent):
        raise ValueError(
            f"{name} was trained through VecNormalize, or another wrapper that changed its "
            "observations; pass model.get_env(), or for a loaded model VecNormalize.load(path, "
            f"env); {_WAY_OUT}"
        )
    if any(_is_fresh(normalizer, agent) for normalizer in present):
        raise ValueError(
            f"this {type(present[0]).__name__} has seen far less than the {agent.num_timesteps:,} "
            f"steps that {name} trained for, so its statistics are not those of training; load "
            f"the saved ones, as with VecNormalize.load(path, env); {_WAY_OUT}"
        )


def _saw_other_observations(view: View, agent: Scorable) -> bool:
    """A saved model keeps its last observation, and beside it the one before normalizing."""
    if agent._vec_normalize_env is not None:
        return bool(agent._vec_normalize_env.norm_obs)
    last, original = agent._last_obs, agent._last_original_obs
    if isinstance(last, np.ndarray) and isinstance(view, MappedView):
        if view.whole_entries is None:
            return not _can_show(view, last)
        if not view.changes_observations:
            return bool((last[:, : view.whole_entries] % 1).any())
    if is_a(agent, "stable_baselines3", "OffPolicyAlgorithm"):  # these always keep both
        return last is not None and original is not None and repr(last) != repr(original)
    return original is not None


def _can_show(view: MappedView, observations: Observation) -> bool:
    """Whether each entry is a value that the same entry takes in this environment."""
    if isinstance(view.observation_space, spaces.Discrete):
        return True
    if not view.changes_observations:
        return bool((observations == np.rint(observations)).all())
    low, high = np.array(list(view.model.ranges.values())).T
    count = int((high - low).max()) + 1
    if count * observations.shape[1] > 10**7:
        return bool((np.abs(observations) <= 1).all())
    shown = view.mapped(np.minimum(low + np.arange(count)[:, None], high).astype(np.float32))
    return bool((observations[:16, None] == shown).any(axis=1).all())


def _observations_seen(normalizer: Layer) -> float:
    statistics = normalizer.obs_rms
    return float(
        next(iter(statistics.values())).count if isinstance(statistics, dict) else statistics.count
    )


def _is_fresh(normalizer: Layer, agent: Scorable) -> bool:
    expected, live = agent.num_timesteps, agent._vec_normalize_env
    if live is not None and live.norm_obs and agent._last_obs is not None:
        expected = min(expected, _observations_seen(live))  # it may have been frozen early
    copies = 1 if hasattr(normalizer, "num_envs") else agent.n_envs
    return bool(_observations_seen(normalizer) * copies < expected / 2)
