"""DQN in TorchRL. `evaluate` takes the network inside the actor, and the Gymnasium environment."""

import gymnasium as gym
import torch
from torchrl.data import LazyTensorStorage, ReplayBuffer
from torchrl.envs import GymWrapper
from torchrl.modules import MLP, QValueActor
from torchrl.objectives import DQNLoss, SoftUpdate

from cyclic_inv_env.baselines import evaluate
from cyclic_inv_env.wrappers import OneHotObservation

torch.manual_seed(0)
shop = OneHotObservation(gym.make("CyclicInventoryTiny-v0"), inventory=True)
env = GymWrapper(gym.wrappers.TransformReward(shop, lambda reward: reward / 10))
env.set_seed(0)

network = MLP(shop.observation_space.shape[0], int(shop.action_space.n), num_cells=[64])
print(f"before: gap {evaluate(shop, network).gap:.2%}")

loss = DQNLoss(QValueActor(network, spec=env.action_spec), action_space=env.action_spec)
loss.make_value_estimator(gamma=0.9)
target, optimizer = SoftUpdate(loss, tau=0.02), torch.optim.Adam(loss.parameters(), 3e-3)

# Random orders visit every state of so small a shop.
buffer = ReplayBuffer(storage=LazyTensorStorage(6_000), batch_size=256)
buffer.extend(env.rollout(6_000, break_when_any_done=False))
for _ in range(1_500):
    optimizer.zero_grad()
    loss(buffer.sample())["loss"].backward()
    optimizer.step()
    target.step()

print(f"after: gap {evaluate(shop, network).gap:.2%}")
