# %% [markdown]
# # 4. Scoring your own agent
#
# Any function from an observation to an order is a policy. `evaluate` builds the Markov chain that
# it induces and returns its exact cost.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt

from cyclic_inv_env.baselines import diagnose, evaluate, simulate
from cyclic_inv_env.baselines.plots import plot_agent, plot_regret_map

env = gym.make("CyclicInventory-v0")


def first_try(observation):
    inventory, period = observation
    if period == 0:
        return max(45 - inventory, 0)
    return 30 - inventory if inventory < 15 else 0


result = evaluate(env, first_try)
print(f"exact cost {result.cost:.4f}, gap {result.gap:.2%}")
print(simulate(env, first_try, episodes=20))

# %% [markdown]
# ## Where is the gap lost?
#
# A state's part of the gap is its regret times how often it is visited. The parts sum to the gap.

# %%
print(diagnose(env, first_try))
_, (left, right) = plt.subplots(1, 2, figsize=(12, 4), layout="constrained")
plot_agent(env, first_try, left)
plot_regret_map(env, first_try, right)
plt.show()

# %% [markdown]
# It buys too little in period 0, and then too much in period 2, just before the cheap order.


# %%
def second_try(observation):
    inventory, period = observation
    level = (49, 33, 18)[int(period)]
    return level - inventory if period == 0 or inventory < 14 else 0


print(f"gap {evaluate(env, second_try).gap:.3%}")
assert evaluate(env, second_try).gap < 0.001 < result.gap

# %% [markdown]
# To put a learning agent on the scoreboard, see `own_agent.py` beside this lesson.
