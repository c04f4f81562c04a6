# %% [markdown]
# # When the shop cannot see the busy spell
#
# Demand comes in quiet and busy spells, but nobody tells the shop which one it is in. It sees only
# its stock, the period and yesterday's sales.
#
# That observation is no longer a Markov state. Two shops can show the same one and still face
# different futures, because one of them has been busy all week. So this is not an MDP.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import cyclic_inv_env  # noqa: F401  (it registers the ids)
from cyclic_inv_env.baselines import best_last_sales_ss, best_periodic_ss, evaluate, solve

env = gym.make("CyclicInventoryHidden-v0")
problem = env.unwrapped.problem
best = solve(problem)
gaps = [evaluate(env, rule(problem)).gap for rule in (best_periodic_ss, best_last_sales_ss)]
print(f"Ignoring the sales loses {gaps[0]:.1%}, and using only yesterday's loses {gaps[1]:.1%}.")
print(f"The optimum is {best.cost:.2f}. Seeing the spell would make it {best.informed_cost:.2f}.")

# %% [markdown]
# ## The belief makes it an MDP again
#
# All that the past says about the future fits into one number: the probability $b$ that the shop is
# busy. After sales $d$, Bayes' rule multiplies the odds $b / (1 - b)$ by
# $P(d \mid \text{busy}) / P(d \mid \text{quiet})$. Then the spell may change, so the next belief is
# $0.97\,b + 0.03\,(1 - b)$.
#
# The new belief depends only on the old one and on the sales. So (stock, period, belief) is a
# Markov state, and dynamic programming works as before. On the left is its result. On the right,
# the belief follows a true spell, which we read from inside the environment only to draw it.

# %%
beliefs, is_shown = np.linspace(0.03, 0.97, 95), (best.inventory >= -5) & (best.inventory <= 30)
orders = np.array([best.orders(0, belief)[is_shown] for belief in beliefs])

observation, _ = env.reset(seed=3)
best.policy.reset()
followed = []
for _ in range(150):
    order = best.policy(observation)
    followed.append((best.policy.belief, env.unwrapped.current_states().regime[0]))
    observation, *_ = env.step(order)
belief, spell = np.transpose(followed)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
figure.colorbar(left.pcolormesh(best.inventory[is_shown], beliefs, orders), label="order")
left.set(xlabel="stock", ylabel="belief that it is busy", title="The order in the cheap period")
right.fill_between(range(150), spell, step="mid", color="0.85", label="truly busy")
right.plot(belief, label="belief")
right.set(xlabel="period", title="The belief follows the spells")
right.legend()
plt.show()

# %% [markdown]
# The surer the shop is of a busy spell, the sooner it orders and the more. The belief lags by a
# period or two, and that lag is what seeing the spell would save.
#
# With lost sales, as in `CyclicInventoryCensored-v0`, a sell-out only says that demand was at least
# the stock. A larger order then also buys information.

# %%
assert gaps[0] > gaps[1] > 0
assert orders[-1].sum() > orders[0].sum()
assert np.mean((belief > 0.5) == spell) > 0.85
