"""`reorder-ppo` on the family: stable-baselines3's PPO, counting in days of each shop's demand."""

from collections.abc import Callable

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn
from torch import nn

from cyclic_inv_env.aliases import Layer
from cyclic_inv_env.checks import Array
from cyclic_inv_env.wrappers import vector

from .mlp import FadingNoisePPO, Report, learn_whole_rollouts

_DISCOUNT = 0.98
_LOG_OF_DAY, _ECONOMIC_COVERS = 4, slice(7, 14)
"""Two places in `DaysOfDemandObservation`, with a cycle of 7."""


class _RewardsOnEachShopsScale(VecEnvWrapper):
    """Each shop counts alike in the mean gap, while a large one costs thirty times a small one."""

    venv: VecNormalize

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_async(self, actions: Array) -> None:
        seen = np.asarray(self.venv.get_original_obs())
        self._scales = np.exp(seen[:, _LOG_OF_DAY]) * (seen[:, _ECONOMIC_COVERS].min(axis=1) + 3)
        self.venv.step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        seen, rewards, dones, infos = self.venv.step_wait()
        return seen, rewards / self._scales, dones, infos


class _FamilyNoisePPO(FadingNoisePPO):
    first_noise, last_noise = np.array([0.5, 0.2]), np.array([0.15, 0.08])


def reorder_ppo(
    make_envs: Callable[..., Layer], seed: int, steps: int, report: Report
) -> tuple[Layer, object]:
    copies, rollout = min(256, max(steps // 4_000, 1)), 32
    wrappers = [vector.ReorderPointAction, vector.DaysOfDemandObservation]
    envs = make_envs(copies, "sb3", wrappers=wrappers, random_start=True, full_info=False)
    envs = VecNormalize(envs, norm_reward=False)
    agent = _FamilyNoisePPO(
        "MlpPolicy",
        VecNormalize(_RewardsOnEachShopsScale(envs), norm_obs=False, gamma=_DISCOUNT),
        learning_rate=lambda remaining: 4e-4 * max(remaining, 0),
        n_steps=rollout,
        batch_size=min(512, copies * rollout),
        n_epochs=4,
        gamma=_DISCOUNT,
        gae_lambda=0.9,
        policy_kwargs={"net_arch": [128, 128], "activation_fn": nn.ReLU},
        seed=seed,
        device="cpu",
    )
    return learn_whole_rollouts(agent, envs, steps, report)
