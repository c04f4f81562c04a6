"""DQN in Tianshou. `evaluate` takes its network, and one copy of the environment."""

import gymnasium as gym
import numpy as np
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net

from cyclic_inv_env.baselines import evaluate
from cyclic_inv_env.wrappers import OneHotObservation


def make_env():
    env = OneHotObservation(gym.make("CyclicInventoryTiny-v0"), inventory=True)
    return gym.wrappers.TransformReward(env, lambda reward: reward / 10)


torch.manual_seed(0)
np.random.seed(0)  # noqa: NPY002  (Tianshou explores with the global stream)
env, envs = make_env(), DummyVectorEnv([make_env] * 4)
envs.seed(0)

network = Net(
    state_shape=env.observation_space.shape, action_shape=int(env.action_space.n), hidden_sizes=[64]
)
print(f"before: gap {evaluate(env, network).gap:.2%}")

policy = DiscreteQLearningPolicy(model=network, action_space=env.action_space, eps_training=0.5)
dqn = DQN(policy=policy, optim=AdamOptimizerFactory(lr=1e-3), gamma=0.9, target_update_freq=50)
dqn.run_training(
    OffPolicyTrainerParams(
        training_collector=Collector(
            dqn, envs, VectorReplayBuffer(10_000, 4), exploration_noise=True
        ),
        max_epochs=1,
        epoch_num_steps=10_000,
        collection_step_num_env_steps=20,
        update_step_num_gradient_steps_per_sample=0.25,
        batch_size=128,
        show_progress=False,
        verbose=False,
    )
)
print(f"after: gap {evaluate(env, network).gap:.2%}")
