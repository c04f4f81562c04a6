# %% [markdown]
# # 2. Why the cheap period has several order areas
#
# An order costs K = 20 in period 0 and L = 50 in periods 1 and 2. Demand is about 15 a period.
# The dear periods follow the textbook (s, S) rule. The cheap one does not.

# %%
import matplotlib.pyplot as plt

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import evaluate, explain, k_convexity_violation, solve
from cyclic_inv_env.baselines.plots import plot_g, plot_policy

problem = Problem()
best = solve(problem)
plot_policy(best)
plt.show()

# %% [markdown]
# ## The function g
#
# g(y) is the cost of entering a period's demand with y units and playing optimally afterwards.
# An order pays where g is more than the fixed cost above its minimum.
#
# g dips near 18, 33 and 49: just enough for one, two and three periods. In a dip little stock is
# wasted. Between dips, the extra units are held and the next order is needed all the same.

# %%
plot_g(best, period=0)
plt.show()
print(explain(problem, [18, 0], orders=[0, 15, 31]))
print(explain(problem, [25, 0], orders=[0, 8, 24]))

# %% [markdown]
# ## K-convexity
#
# A function is K-convex if no straight line through two of its points overshoots it, further to
# the right, by more than K. Such a function crosses "minimum + K" once, which gives (s, S).
# The bumps in g come from dear orders ahead, so they can be as high as L. It is L-convex only.

# %%
triple = k_convexity_violation(best.g(0), 20, best.inventory)
print("not K-convex, as these three stocks show:", triple)
assert triple is not None
assert k_convexity_violation(best.g(0), 50) is None

# %% [markdown]
# ## Forward buying
#
# The shop buys ahead in period 0 to avoid paying L. If holding is cheap it always does, and if
# holding is dear it never does. Several areas appear only in between.

# %%
counts = []
for holding_cost in (0.8, 1, 8):
    variant = problem.replace(holding_cost=holding_cost)
    counts.append(len(solve(variant).order_areas(0)))
    chances = evaluate(variant, solve(variant).policy).order_probability.round(3)
    print(f"holding cost {holding_cost}: {counts[-1]} area(s), order chances {chances}")
assert counts == [1, 3, 1]
