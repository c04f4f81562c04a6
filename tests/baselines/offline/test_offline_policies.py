"""Logs take every form of policy that `evaluate` takes."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from torch.distributions import Categorical

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import batched, evaluate, simulate
from cyclic_inv_env.baselines.offline import collect
from cyclic_inv_env.wrappers import FlatAction, OrderUpToAction

ID = "CyclicInventory-v0"
SHOP = Problem(
    demand={"poisson": 2}, shortage_cost=5, lost_sales=True, max_inventory=8, fixed_costs=[2, 6]
)
EXPRESS = SHOP.replace(lead_time=1, express={"fixed_cost": 1}, max_order=3)


def rule(seen):
    return int(6 - seen[0]) if seen[0] <= 1 else 0


def test_a_policy_comes_with_our_wrappers_and_with_the_users():
    env = OrderUpToAction(gym.make(ID, problem=SHOP))
    env = gym.wrappers.TransformObservation(env, lambda seen: seen / 8, None)
    by_level = lambda seen: 6 if seen[0] <= 1 / 8 else 9  # noqa: E731
    data = collect(SHOP, rule, episodes=10, periods=5, epsilon=0.2)
    assert data.value((env, by_level)) == pytest.approx(data.value(rule))
    assert (data.propensities_under((env, by_level)) == data.propensities_under(rule)).all()
    for arguments in [(env, by_level), (SHOP, (env, by_level))]:
        logged = collect(*arguments, episodes=10, periods=5, epsilon=0.2)
        assert (logged.observations == data.observations).all()


def test_wrappers_with_memory_or_another_problem_are_refused():
    data = collect(SHOP, rule, episodes=10, periods=5)
    frames = gym.wrappers.FrameStackObservation(gym.make(ID, problem=SHOP), 2)
    with pytest.raises(ValueError, match="memory"):
        data.value((frames, lambda seen: rule(seen[0])))
    with pytest.raises(ValueError, match="another problem"):
        data.value((gym.make(ID), rule))


class Actor(torch.nn.Module):
    def __init__(self, chances):
        super().__init__()
        self.chances = torch.tensor(chances)

    def forward(self, seen):
        return Categorical(self.chances.expand(len(seen), *self.chances.shape))


def test_a_module_that_returns_a_distribution_is_logged_by_it():
    chances = np.arange(9) / 36
    data = collect(SHOP, Actor(chances), episodes=50, periods=5)
    assert data.value(Actor(chances)) == pytest.approx(data.value(lambda _: chances))
    assert data.propensities[:, 0] == pytest.approx(chances[data.actions[:, 0]])
    assert data.value(Actor(chances), deterministic=True) == pytest.approx(data.value(lambda _: 8))


def test_probabilities_with_express_orders_are_over_the_pairs():
    by_supply = np.array([[0.1, 0.2, 0.3, 0.4], [0.7, 0.1, 0.1, 0.1]])
    pairs = np.outer(*by_supply)
    flat = FlatAction(gym.make(ID, problem=EXPRESS))
    cost = evaluate(flat, lambda _: pairs.ravel(), deterministic=False).cost
    for policy in [
        lambda _: pairs,
        lambda _: pairs.ravel(),
        batched(lambda seen: np.tile(pairs.ravel(), (len(seen), 1))),
        np.tile(pairs.ravel(), (18, 1)),
        Actor(pairs.ravel()),
        Actor(by_supply),
    ]:
        data = collect(EXPRESS, policy, episodes=40, periods=1)
        assert data.propensities[:, 0] == pytest.approx(pairs[*data.actions[:, 0].T])
        assert evaluate(EXPRESS, policy, deterministic=False).cost == pytest.approx(cost)
    played = simulate(EXPRESS, lambda _: pairs, episodes=10, periods=100, deterministic=False)
    assert played.low < cost < played.high
