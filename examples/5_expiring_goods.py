# %% [markdown]
# # 5. Why (s, S) rules fail when goods expire
#
# An (s, S) rule looks at one number, the **position**: the stock plus all that is on order. While
# goods keep, and customers wait for them, that number is the whole state. This shop sells something
# that lasts two days and takes two to arrive. Customers take the freshest, and leave if there is
# none.

# %%
import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import best_bsp_low_ew, best_periodic_ss, evaluate, solve
from cyclic_inv_env.wrappers import TabularObservation, vector

goods = {"shelf_life": 2, "issuing": "lifo", "lost_sales": True, "lead_time": 2, "max_order": 6}
costs = {"fixed_costs": [1, 4, 4], "shortage_cost": 9, "waste_cost": 5, "holding_cost": 0.2}
problem = Problem(**goods, **costs, demand={"poisson": 2})
best, rule = solve(problem).policy, best_periodic_ss(problem)
for name, policy in {"optimal": best, "best (s, S)": rule}.items():
    result = evaluate(problem, policy)
    waste, shortage = result.components["waste"], result.components["shortage"]
    print(f"{name:12} gap {result.gap:5.1%}, waste {waste:.2f}, shortage {shortage:.2f}")

# %% [markdown]
# ## One position, different shops
#
# An observation is `[stock, period, units that expire today, units due tomorrow]`. Both shops below
# have a position of 4. All that is on the first one's shelf will be gone before today's order
# arrives. The second one's units come tomorrow, and may still be there.

# %%
on_the_shelf, on_the_way = [4, 0, 4, 0], [0, 0, 0, 4]
print("the rule orders   ", rule(on_the_shelf), "and", rule(on_the_way))
print("the optimum orders", best(on_the_shelf), "and", best(on_the_way))

# %% [markdown]
# The rule must answer both alike, so no tuning can mend it. Rules made for such goods, like
# BSP-low-EW, add an estimate of what will expire. An agent needs no such idea: it sees the whole
# state.
#
# ## What an agent learns
#
# This is lesson 3's Q-learning, on many copies of the shop at once. Each update is the mean of
# what the copies saw. They often restart from random states, so that rare ones are met too.

# %%
COPIES, ROUNDS, DISCOUNT = 2048, 3000, 0.9
shops = vector.TabularObservation(gym.make_vec("CyclicInventory-v0", COPIES, problem=problem))
q = np.zeros((shops.single_observation_space.n, shops.single_action_space.n))
visits, rng = np.zeros(q.size), np.random.default_rng(0)

for step in range(ROUNDS):
    if step % 10 == 0:
        states, _ = shops.reset(seed=step, options={"random": True})
    explores = rng.random(COPIES) < 0.2
    actions = np.where(explores, rng.integers(q.shape[1], size=COPIES), q[states].argmax(axis=1))
    next_states, rewards, *_ = shops.step(actions)
    errors = rewards + DISCOUNT * q[next_states].max(axis=1) - q[states, actions]
    entries = states * q.shape[1] + actions
    counts = np.bincount(entries, minlength=q.size)
    visits += counts
    q.flat += np.bincount(entries, errors, q.size) / np.maximum(counts, 1 + visits**0.7)
    states = next_states

table = q.argmax(axis=1)
one_shop = TabularObservation(gym.make("CyclicInventory-v0", problem=problem))
learned = evaluate(one_shop, table).gap
rules = [evaluate(problem, one).gap for one in (rule, best_bsp_low_ew(problem))]
print(f"gap: the agent {learned:.1%}, (s, S) {rules[0]:.1%}, BSP-low-EW {rules[1]:.1%}")

# %% [markdown]
# The picture shows the cheap day's order. The rule is constant along each diagonal, as the
# position is. The optimum ignores what expires today, and looks only at what is due. The agent has
# found the same pattern, with some noise where two orders cost nearly the same.


# %%
def agent(observation):
    return table[one_shop.observation(np.array(observation))]


_, axes = plt.subplots(1, 3, figsize=(11, 4), sharey=True, layout="constrained")
policies = {"best (s, S)": rule, "optimal": best, "learned": agent}
for ax, (name, policy) in zip(axes, policies.items(), strict=True):
    orders = np.array([[policy([old, 0, old, due]) for old in range(4)] for due in range(5)])
    ax.imshow(orders, origin="lower", cmap="Blues", vmin=0, vmax=9)
    for (due, old), order in np.ndenumerate(orders):
        ax.text(old, due, order, ha="center", va="center")
    ax.set(title=name, xlabel="units that expire today")
axes[0].set_ylabel("units due tomorrow")
plt.show()
assert learned < min(rules) / 2
