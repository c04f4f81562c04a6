# %% [markdown]
# # One policy for many shops
#
# A chain has many shops, and opens new ones. We want one policy for them all. Each shop is an MDP
# of its own. The family is one MDP too, if the state also says which shop we are in. So its
# observation holds the shop's costs and its demand.
#
# We take a few shops to learn from, and keep others to test on.

# %%
import itertools

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

from cyclic_inv_env.baselines import batched, evaluate, static_plan
from cyclic_inv_env.wrappers import ReorderPointAction

ID = "CyclicInventoryFamily-v0"
candidates = gym.make(ID, problems="train").unwrapped.problems[:40]
shops = [shop for shop in candidates if not shop.lost_sales]  # these solve fastest
known, unseen = gym.make(ID, problems=shops[:8]), gym.make(ID, problems=shops[8:16])
print(known.unwrapped.observation_names[:9])

# %% [markdown]
# ## A rule in units, and the same rule in days
#
# Our policy is an (s, S) rule, and we learn it by trying a grid. First s and S count units. Then
# they count days of each shop's own demand, which is what `ReorderPointAction` does. Both rules
# have just two numbers.


# %%
def in_units(env, s, level):
    return evaluate(env, batched(lambda seen: np.where(seen[:, 0] <= s, level - seen[:, 0], 0)))


def in_days(env, *action):
    return evaluate(ReorderPointAction(env), batched(lambda seen: np.tile(action, (len(seen), 1))))


def learned(rule, grid, env):
    return min(grid, key=lambda numbers: rule(env, *numbers).gap)


units = list(itertools.product([5, 10, 20], [30, 50, 80]))
days = list(itertools.product([-0.2, 0, 0.2], [-0.1, 0.1, 0.3]))
plans = [static_plan(shop) for shop in unseen.unwrapped.problems]
gaps = {
    "(s, S) in units": in_units(unseen, *learned(in_units, units, known)).gaps,
    "(s, S) in days": in_days(unseen, *learned(in_days, days, known)).gaps,
    "a plan from each shop's costs": evaluate(unseen, plans).gaps,
}

figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
for name, of_shops in gaps.items():
    ax.plot(100 * of_shops, [name] * len(of_shops), "o", alpha=0.6)
    print(f"{name}: {of_shops.mean():.1%} on unseen shops")
ax.set(xscale="log", xlabel="exact gap (%), one dot for each unseen shop")
plt.show()

# %% [markdown]
# The choice of units did much of the work, before anything was learned. What is left comes from
# ignoring the costs and the day of the week, and the plan uses both. A network can learn to use
# them too: try `cyclic-inv train --env CyclicInventoryFamily-v0`.
#
# ## One shop is not enough
#
# Now learn the rule in days from a single shop. It suits that shop better than any other, and only
# unseen shops reveal that.

# %%
alone = [gym.make(ID, problems=[shop]) for shop in known.unwrapped.problems[:4]]
rules = [learned(in_days, days, env) for env in alone]
at_home = np.mean([in_days(env, *rule).gap for env, rule in zip(alone, rules, strict=True)])
elsewhere = np.mean([in_days(unseen, *rule).gap for rule in rules])
print(f"Learned in one shop, it loses {at_home:.0%} there and {elsewhere:.0%} in unseen shops.")

# %%
units_gap, days_gap, plan_gap = (of_shops.mean() for of_shops in gaps.values())
assert units_gap > days_gap > plan_gap
assert elsewhere > at_home
