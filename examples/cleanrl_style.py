"""DQN in one file, in CleanRL's style. `evaluate` takes the Q-network as it is."""

import copy

import gymnasium as gym
import numpy as np
import torch
from torch import nn

from cyclic_inv_env.baselines import evaluate
from cyclic_inv_env.wrappers import OneHotObservation

STEPS, BATCH, DISCOUNT = 6_000, 128, 0.9

torch.manual_seed(0)
rng = np.random.default_rng(0)
env = OneHotObservation(gym.make("CyclicInventoryTiny-v0"), inventory=True)
env = gym.wrappers.TransformReward(env, lambda reward: reward / 10)
features, actions = env.observation_space.shape[0], int(env.action_space.n)

q_network = nn.Sequential(nn.Linear(features, 64), nn.ReLU(), nn.Linear(64, actions))
target_network = copy.deepcopy(q_network)
optimizer = torch.optim.Adam(q_network.parameters())
print(f"before: gap {evaluate(env, q_network).gap:.2%}")

seen, following = torch.zeros(2, STEPS, features)
taken, rewards = torch.zeros(STEPS, dtype=torch.long), torch.zeros(STEPS)
observation, _ = env.reset(seed=0)
for step in range(STEPS):
    seen[step] = torch.as_tensor(observation)
    explores = rng.random() < max(1 - 2 * step / STEPS, 0.1)
    taken[step] = rng.integers(actions) if explores else q_network(seen[step]).argmax()
    observation, rewards[step], _, truncated, _ = env.step(int(taken[step]))
    following[step] = torch.as_tensor(observation)
    if truncated:  # the shop itself never closes, so every target bootstraps
        observation, _ = env.reset()

    if step >= BATCH and step % 2 == 0:
        rows = torch.randint(step, (BATCH,))
        with torch.no_grad():
            targets = rewards[rows] + DISCOUNT * target_network(following[rows]).amax(1)
        values = q_network(seen[rows]).gather(1, taken[rows, None])[:, 0]
        optimizer.zero_grad()
        nn.functional.mse_loss(values, targets).backward()
        optimizer.step()
    if step % 100 == 0:
        target_network.load_state_dict(q_network.state_dict())

print(f"after: gap {evaluate(env, q_network).gap:.2%}")
