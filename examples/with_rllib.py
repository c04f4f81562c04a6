"""PPO in RLlib. `evaluate` takes a function from a batch of observations to the best actions."""

import gymnasium as gym
import torch
from ray import tune
from ray.rllib.algorithms.ppo import PPOConfig

from cyclic_inv_env.baselines import batched, evaluate
from cyclic_inv_env.wrappers import OneHotObservation


def make_env(_config=None):
    env = OneHotObservation(gym.make("CyclicInventoryTiny-v0"), inventory=True)
    return gym.wrappers.TransformReward(env, lambda reward: reward / 10)


tune.register_env("shop", make_env)
ppo = (
    PPOConfig()
    .environment("shop")
    .env_runners(num_env_runners=0)
    .training(gamma=0.9, lambda_=0.5, lr=3e-3, train_batch_size_per_learner=1000, num_epochs=5)
    .rl_module(model_config={"fcnet_hiddens": [64]})
    .debugging(seed=0)
    .build_algo()
)


@batched
def greedy(observations):
    outputs = ppo.get_module().forward_inference({"obs": torch.as_tensor(observations)})
    return outputs["action_dist_inputs"].argmax(1)


print(f"before: gap {evaluate(make_env(), greedy).gap:.2%}")
for _ in range(10):
    ppo.train()
print(f"after: gap {evaluate(make_env(), greedy).gap:.2%}")
ppo.stop()
