# %% [markdown]
# # 3. Q-learning closes in on the optimum
#
# Q-learning never sees the transition probabilities. It moves one entry of a table towards each
# observed reward plus the best value of the next state. Because the optimum is known here, we can
# watch the true gap of its greedy policy fall, with no noise in the measurement.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

from cyclic_inv_env.baselines import RegretInfo, evaluate
from cyclic_inv_env.baselines.plots import plot_cumulative_regret
from cyclic_inv_env.wrappers import TabularObservation

env = RegretInfo(TabularObservation(gym.make("CyclicInventoryTiny-v0", discount=0.9)))
q = np.zeros((env.observation_space.n, env.action_space.n))
visits, regrets, rng = np.zeros_like(q), [], np.random.default_rng(0)

state, _ = env.reset(seed=0)
for step in range(1, 30_001):
    explores = rng.random() < 2000 / (2000 + step)
    action = rng.integers(env.action_space.n) if explores else q[state].argmax()
    next_state, reward, _, truncated, info = env.step(action)
    visits[state, action] += 1
    error = reward + 0.9 * q[next_state].max() - q[state, action]
    q[state, action] += error / visits[state, action] ** 0.6
    regrets.append(info["regret"])  # for the plot only: the agent does not learn from it
    state = env.reset()[0] if truncated else next_state
    if step in (30, 100, 300, 1000, 3000, 10_000, 30_000):
        print(f"{step:6} steps: gap {evaluate(env, q.argmax(axis=1)).gap:.2%}")

# %% [markdown]
# The gap scores the policy learned so far. **Cumulative regret** is the price of learning it,
# exploration included. The curve flattens as exploration fades.

# %%
plot_cumulative_regret(regrets)
plt.show()
assert evaluate(env, q.argmax(axis=1)).gap < 0.01
