"""A dataset in Minari's format."""

import shutil
import warnings
from dataclasses import replace

import gymnasium as gym
import numpy as np

from cyclic_inv_env.aliases import Scorable
from cyclic_inv_env.envs.ladder import DEFAULT_ID
from cyclic_inv_env.envs.vector import CyclicInventoryVectorEnv
from cyclic_inv_env.errors import ConvergenceError, NotExactError, TooLargeError, require_extra
from cyclic_inv_env.model.resolved import model_of

from ..policy import batched
from ..solving import solve
from .collection import collect
from .dataset import Dataset

_SIMULATED_EPISODES = 1_000


def check_minari_id(dataset_id: str) -> None:
    require_extra("minari", "--minari")
    from minari.dataset.minari_dataset import parse_dataset_id
    from minari.storage import get_dataset_path

    try:
        parse_dataset_id(dataset_id)
    except (ValueError, TypeError):
        raise ValueError(f"--minari {dataset_id!r:.80} is no id like inventory/rule-v0") from None
    if get_dataset_path(dataset_id).exists():
        raise ValueError(f"Minari already has {dataset_id}; choose another id, or delete that one")


def _reference_scores(data: Dataset) -> tuple[dict[str, float], str]:
    """Minari's scores are undiscounted returns. The text says how these were had."""
    problem, plain = data.problem, replace(data, discount=1.0)
    shape, periods = data.actions.shape[2:], data.rewards.shape[1]
    idle = batched(lambda seen: np.zeros((len(seen), *shape), np.int64))
    try:
        best = solve(problem).policy
    except (TooLargeError, ConvergenceError):
        warnings.warn("the optimum is unknown, so there are no reference scores", stacklevel=3)
        return {}, "The optimum is unknown, so there are no reference scores."
    scores, how = {}, []
    for name, policy, epsilon in (("ref_min_score", idle, 1.0), ("ref_max_score", best, 0.0)):
        try:
            scores[name] = plain.value(policy, epsilon=epsilon)
            how.append("exact")
        except (TooLargeError, NotExactError):
            scores[name] = _simulated(data, policy, periods, epsilon)
            how.append(f"a mean of {_SIMULATED_EPISODES:,} episodes")
    return scores, (
        f"The reference scores are the returns of uniformly random orders ({how[0]}) "
        f"and of the optimal policy ({how[1]})."
    )


def _simulated(data: Dataset, policy: Scorable, periods: int, epsilon: float) -> float:
    if epsilon:
        logs = collect(data.problem, policy, _SIMULATED_EPISODES, periods, epsilon=epsilon)
        return float(logs.rewards.sum(axis=1).mean())
    shops = CyclicInventoryVectorEnv(
        _SIMULATED_EPISODES, data.problem, max_episode_steps=-1, mask_in_info=False
    )
    seen, total = shops.reset(seed=0)[0], 0.0
    for _ in range(periods):
        seen, rewards, *_ = shops.step(policy(seen))
        total += rewards.mean()
    return total


def write_minari(data: Dataset, dataset_id: str) -> None:
    check_minari_id(dataset_id)
    import minari
    from minari.data_collector import EpisodeBuffer

    periods, sizes = data.rewards.shape[1], model_of(data.problem).decisions.sizes
    is_last, is_horizon = np.arange(periods) == periods - 1, periods == data.problem.horizon
    # An order that the floor raised past the action space is placed by its largest action too.
    actions = np.minimum(data.actions, np.subtract(sizes, 1))
    columns = zip(data.observations, actions, data.rewards, data.propensities, strict=True)
    episodes = [
        EpisodeBuffer(
            id=number,
            observations=seen,
            actions=orders,
            rewards=list(rewards),
            terminations=list(is_last & is_horizon),
            truncations=list(is_last & (not is_horizon)),
            infos={"propensity": np.append(1.0, chances)},
        )
        for number, (seen, orders, rewards, chances) in enumerate(columns)
    ]
    scores, how = _reference_scores(data)
    env = gym.make(DEFAULT_ID, problem=data.problem.to_dict(), max_episode_steps=periods)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about its author
            minari.create_dataset_from_buffers(
                dataset_id,
                episodes,
                env=env,
                algorithm_name=f"{data.policy}, epsilon {data.epsilon:g}",
                description=(
                    "Logged orders. infos['propensity'][t + 1] is for actions[t], and the first "
                    f"entry, which is 1, for the reset. {how}"
                ),
                ref_min_score=scores.get("ref_min_score"),
                ref_max_score=scores.get("ref_max_score"),
            )
    except BaseException:
        shutil.rmtree(minari.storage.get_dataset_path(dataset_id), ignore_errors=True)
        raise
