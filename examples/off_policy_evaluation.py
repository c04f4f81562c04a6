"""Three off-policy estimators, scored against the exact value of eight target policies."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import spearmanr

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import SSPolicy
from cyclic_inv_env.baselines.offline import collect

SHOP = Problem(
    fixed_costs=[2, 6, 6], shortage_cost=5, demand={"poisson": 2}, lost_sales=True, max_inventory=8
)
LOGGER = SSPolicy(SHOP, 2, 5)
PAIRS = [(0, 3), (0, 6), (1, 4), (1, 7), (2, 5), (3, 5), (3, 8), (5, 7)]
TARGETS = [SSPolicy(SHOP, s, S) for s, S in PAIRS]
PERIODS, DISCOUNT, SIZES, SEEDS = 3, 0.99, (100, 300, 1_000, 3_000, 10_000, 30_000), 20
DISCOUNTS = DISCOUNT ** np.arange(PERIODS)


def weights(data, target):
    return (data.propensities_under(target) / data.propensities).cumprod(axis=1)


def importance_sampling(data, target):
    return (weights(data, target) * data.rewards).mean(axis=0) @ DISCOUNTS


def weighted_importance_sampling(data, target):
    weight = weights(data, target)
    return (weight * data.rewards).sum(axis=0) / weight.sum(axis=0).clip(1e-300) @ DISCOUNTS


def fitted_model(data, target):
    """Counts transitions in a table. What was never logged gets the mean reward, and stays."""
    states = np.indices((9, 3)).reshape(2, -1).T
    state = (data.observations @ [3, 1]).astype(int)
    follows = data.actions == target(states)[state[:, :-1]]
    before, after = state[:, :-1][follows], state[:, 1:][follows]
    moves, rewards = 1e-9 * np.eye(len(states)), np.full(len(states), 1e-9 * data.rewards.mean())
    np.add.at(moves, (before, after), 1)
    np.add.at(rewards, before, data.rewards[follows])
    value = np.zeros(len(states))
    for _ in range(PERIODS):
        value = (rewards + DISCOUNT * moves @ value) / moves.sum(axis=1)
    return value[state[0, 0]]


ESTIMATORS = [importance_sampling, weighted_importance_sampling, fitted_model]


def logs(episodes, seed):
    return collect(SHOP, LOGGER, episodes, PERIODS, DISCOUNT, epsilon=0.5, seed=seed)


def scores(episodes, truth):
    """For each estimator, the relative root mean square error and the mean rank correlation."""
    datasets = [logs(episodes, seed) for seed in range(SEEDS)]
    for estimator in ESTIMATORS:
        found = np.array([[estimator(data, target) for target in TARGETS] for data in datasets])
        ranks = np.mean([spearmanr(row, truth).statistic for row in found])
        yield np.sqrt(np.mean((found / truth - 1) ** 2)), ranks


truth = np.array([logs(1, 0).value(target) for target in TARGETS])
results = np.array([list(scores(episodes, truth)) for episodes in SIZES])
names = [estimator.__name__.replace("_", " ") for estimator in ESTIMATORS]
print("episodes", *names, sep=" | ")
for episodes, row in zip(SIZES, results, strict=True):
    print(f"{episodes:,}", *(f"{error:.1%} ({ranks:.2f})" for error, ranks in row), sep=" | ")

plt.loglog(SIZES, 100 * results[:, :, 0], "o-", label=names)
plt.xlabel("logged episodes")
plt.ylabel("error (% of the true value)")
plt.legend()
plt.savefig("off-policy-evaluation.png")
