# %% [markdown]
# # 1. A tiny MDP by hand
#
# A shop holds at most 4 units and sells 0, 1 or 2 a day. An order costs 1 on truck day (period 0)
# and 4 on the other day. A unit left overnight costs 1, and a lost sale costs 9.
#
# A **state** is (stock, period). An **action** is how much to order. With a discount of 0.9, the
# whole problem is two arrays: transition probabilities and rewards.

# %%
import gymnasium as gym
import numpy as np

from cyclic_inv_env.baselines import explain, solve, to_mdp

problem = gym.make("CyclicInventoryTiny-v0", discount=0.9).unwrapped.problem
mdp = to_mdp(problem)
P = np.array([matrix.toarray() for matrix in mdp.transitions])  # P[action, state, next state]
R = mdp.rewards  # R[state, action]
print("stock, period, then the reward of ordering 0 to 4:\n", np.hstack([mdp.states, R]))
print("from an empty shop on truck day, ordering 3 leads to:", P[3, 0])

# %% [markdown]
# ## Value iteration
#
# A **Bellman backup** values each action as its reward plus the discounted value of where it
# leads. Repeating the backup converges to the optimal values.


# %%
def backup(values):
    return R + problem.discount * (P @ values).T


values = np.zeros(len(mdp.states))
while np.abs(backup(values).max(axis=1) - values).max() > 1e-10:
    values = backup(values).max(axis=1)
print("optimal cost from each state:", -values.round(2))

# %% [markdown]
# ## Policy iteration
#
# A fixed policy's values solve a linear system. Acting greedily on them gives a better policy,
# until nothing changes.

# %%
states, policy = np.arange(len(mdp.states)), np.zeros(len(mdp.states), int)
while True:
    own = np.linalg.solve(
        np.eye(len(states)) - problem.discount * P[policy, states], R[states, policy]
    )
    print(f"orders {policy} cost {-own[mdp.initial_state]:.3f}")
    greedy = backup(own).argmax(axis=1)
    if (greedy == policy).all():
        break
    policy = greedy

# %% [markdown]
# ## One decision
#
# The package's solver agrees, and can show a single backup. It speaks in costs, not rewards.

# %%
print(explain(problem, [1, 0]))
assert np.isclose(-values[mdp.initial_state], solve(problem).cost)
assert (policy == solve(problem).policy(mdp.states)).all()
