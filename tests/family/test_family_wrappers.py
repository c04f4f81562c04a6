"""The wrappers that mean the same in every shop."""

import math

import gymnasium as gym
import numpy as np
import pytest
from family.shops import ODD, PLAIN, family
from stable_baselines3 import PPO

from cyclic_inv_env import HARD_LADDER, HIDDEN_LADDER, LADDER, Problem, wrappers
from cyclic_inv_env.baselines import SSPolicy, evaluate
from cyclic_inv_env.wrappers import vector


def action_for(point, level, lead_time):
    """The action that the docstring gives for s and S in days of demand."""
    return [math.asinh((point - lead_time - 1) / 2) / 2.5, math.log10(level / (lead_time + 4))]


def test_a_shop_in_other_units_and_another_phase_looks_the_same():
    def seen(units, money, shift):
        demand = [{"mean": units * mean, "cv": 0.5} for mean in np.roll([4, 8, 6], shift)]
        costs = (np.roll([20.0, 50, 40], shift) * units * money).tolist()
        problem = Problem(
            fixed_costs=costs, demand=demand, holding_cost=money, shortage_cost=9 * money
        )
        env = wrappers.DaysOfDemandObservation(family([problem]))
        return env.reset(options={"inventory": 9 * units, "period": shift})[0]

    small, large = seen(1, 1, 0), seen(5, 3, 2)
    assert small[[0, 4, 7, 10, 13]] == pytest.approx(
        [1.5, math.log(6), math.sqrt(40 / 6), 4 / 6, 2 / 6]
    )
    assert np.delete(large, 4) == pytest.approx(np.delete(small, 4), rel=1e-5)


def test_a_constant_action_is_the_rule_that_it_names():
    problem = Problem(demand={"poisson": 5}, lead_time=2, case_pack=4)
    action = action_for(14.5 / 5, 40 / 5, 2)
    rule = evaluate(problem, SSPolicy(problem, 14, 40)).cost
    for env in (gym.make("CyclicInventory-v0", problem=problem), family([problem])):
        result = evaluate(wrappers.ReorderPointAction(env), lambda _: action)
        assert np.ravel(getattr(result, "costs", None) or result.cost) == pytest.approx([rule])


@pytest.mark.parametrize(
    "env_id", [*LADDER, *HARD_LADDER, *HIDDEN_LADDER, "CyclicInventoryFamily-v0"]
)
def test_every_id_takes_reorder_points(env_id):
    env = wrappers.ReorderPointAction(gym.make(env_id))
    env.reset(seed=0)
    width = env.action_space.shape[0]
    assert np.sum(env.step([-1] * width)[4]["order"]) == 0
    assert np.sum(env.step([1, 0] * (width // 2))[4]["order"]) > 0
    with pytest.raises(ValueError, match="outside the action space"):
        env.step([2] * width)


@pytest.mark.parametrize(
    "name",
    [
        "DaysOfDemandObservation",
        "ScaledObservation",
        "OneHotObservation",
        "ReorderPointAction",
        "OrderUpToAction",
        "ContinuousAction",
        "FlatAction",
    ],
)
@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_vector_wrapper_is_its_single_twin_in_each_shop(name, mode):
    demands = np.random.default_rng(0).integers(6, size=30)
    envs = getattr(vector, name)(family(ODD, gym.make_vec, num_envs=2, vectorization_mode=mode))
    env = getattr(wrappers, name)(family(ODD))
    env.action_space.seed(0)
    for shop in range(len(ODD)):
        given = demands if mode == "sync" else np.column_stack([demands] * 2)
        envs.reset(options={"problem": shop, "demands": given})
        env.reset(options={"problem": shop, "demands": demands})
        for _ in range(20):
            action = env.action_space.sample()
            if isinstance(env.action_space, gym.spaces.Discrete):
                mask = env.get_wrapper_attr("action_masks")()
                assert mask.tolist() == envs.action_masks()[1].tolist()
                action = env.action_space.sample(mask.astype(np.int8))
            (seen, reward, *_), (both, rewards, *_) = (
                env.step(action),
                envs.step(np.array([action] * 2)),
            )
            assert (seen.tolist(), reward) == (both[1].tolist(), rewards[1])
            assert seen in env.observation_space


def test_what_needs_one_shop_or_a_family_says_so():
    from cyclic_inv_env.baselines import RegretInfo

    for wrapper in (wrappers.TabularObservation, RegretInfo):
        with pytest.raises(ValueError, match="family"):
            wrapper(family())


def test_one_shops_stock_is_counted_in_days_of_demand_too():
    env = wrappers.DaysOfDemandObservation(gym.make("CyclicInventoryLostSales-v0"))
    seen, _ = env.reset(options={"inventory": 10, "period": 2, "outstanding": [15]})
    assert seen.tolist() == pytest.approx([2, 2, 3])


DEAR = PLAIN[0].replace(holding_cost=8, shortage_cost=900, unit_cost=3)
LARGE = Problem(demand={"mean": 3000, "cv": 0.01})


@pytest.mark.parametrize("wrapper", [wrappers.ScaledObservation, wrappers.OneHotObservation])
def test_a_shop_is_scaled_alike_in_every_list(wrapper):
    seen = []
    for others in ([], PLAIN, [DEAR, LARGE]):
        env = wrapper(family([PLAIN[1], *others]))
        for shop in range(1 + len(others)):
            assert env.reset(options={"problem": shop})[0] in env.observation_space
        seen.append(env.reset(options={"problem": 0})[0].tolist())
    assert seen[0] == seen[1] == seen[2]
    split = wrapper(family("test")).observation_space
    assert split == gym.spaces.Box(-1, 1, split.shape)


def test_a_network_is_scored_alike_on_a_part_of_its_training_shops():
    def wrapped(shops):
        return wrappers.ReorderPointAction(wrappers.ScaledObservation(family(shops)))

    model = PPO("MlpPolicy", wrapped([PLAIN[0], DEAR]), seed=0)
    alone, together = (evaluate(wrapped(one), model) for one in ([PLAIN[0]], [PLAIN[0], DEAR]))
    assert alone.gaps[0] == together.gaps[0]
    with pytest.raises(ValueError, match="wrappers that it was trained with"):
        evaluate(wrappers.ReorderPointAction(family([PLAIN[0]])), model)


@pytest.mark.parametrize(
    "wrapper", [wrappers.ContinuousAction, lambda env: wrappers.OrderUpToAction(env, "working")]
)
def test_actions_that_a_large_shop_rescales_are_warned_of(wrapper, recwarn):
    wrapper(family(PLAIN))
    assert not recwarn.list
    with pytest.warns(UserWarning, match="another order than in other lists"):
        wrapper(family([LARGE]))
