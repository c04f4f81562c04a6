"""A truck's environments."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as check_for_sb3
from trucks import CRITERIA, item, mixed, of_ladder, random_truck, shelf

from cyclic_inv_env import (
    TRUCK_LADDER,
    CyclicInventoryEnv,
    CyclicInventoryVectorEnv,
    Problem,
    SharedTruck,
)
from cyclic_inv_env.baselines import batched, simulate
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.wrappers.vector import ContinuousAction


@pytest.mark.parametrize("env_id", TRUCK_LADDER)
def test_both_checkers_pass(env_id):
    check_env(gym.make(env_id).unwrapped, skip_render_check=True)
    check_for_sb3(gym.make(env_id))


def test_orders_that_do_not_fit_are_loaded_in_turn():
    items = [shelf(case_pack=3, most=9), shelf(most=4), shelf(min_order=3), shelf()]
    env = CyclicInventoryEnv(dynamics=SharedTruck(items, [10], capacity=6, trucks=2))
    env.reset(seed=0, options={"state": [0, 0, 0, 1]})
    _, reward, _, _, info = env.step([8, 4, 8, 5])
    assert info["action"].tolist() == [6, 4, 0, 2]
    assert (info["action_changed"], info["truck_cost"], info["line_cost"]) == (True, 20, 6)
    assert (info["stock"] == np.maximum([6, 4, 0, 3] - info["demand"], 0)).all()
    assert reward == -(26 + info["holding_cost"] + info["shortage_cost"])


@pytest.mark.parametrize("lead_time", [0, 1, 4])
def test_one_item_plays_as_the_shop_does(lead_time):
    line, terms = item(3, lead_time=lead_time, unit_cost=2), {"horizon": 30, "discount": 0.9}
    truck = CyclicInventoryEnv(dynamics=SharedTruck([line], [5, 9]), **terms)
    shop = CyclicInventoryEnv(line.replace(fixed_costs=[7, 11], **terms))
    for env in (truck, shop):
        env.reset(seed=0)
        env.np_random = np.random.default_rng(1)
    for order in [0, 7, 2] * 10:
        ours, theirs = truck.step([order]), shop.step(order)
        assert ours[0].tolist() == theirs[0].tolist()
        assert ours[1:4] == pytest.approx(theirs[1:4])
        assert ours[4]["stock"] == theirs[4]["stock"]


@pytest.mark.parametrize(
    "problem", [*(mixed(**one) for one in CRITERIA), *map(random_truck, range(4)), of_ladder(2)]
)
def test_the_vector_plays_as_the_single_environment_does(problem):
    single, model = CyclicInventoryEnv(problem), model_of(problem)
    vector = CyclicInventoryVectorEnv(3, problem)
    single.reset(seed=0), vector.reset(seed=0), vector.action_space.seed(0)
    vector.np_random, twin = np.random.default_rng(2), np.random.default_rng(2)
    for step in range(problem.horizon or 150):
        actions = vector.action_space.sample() * (step % 75 < 15)  # the pause reaches the floor
        draws = iter(twin.random((model.width, 3))[:, 1])
        single._np_random = type("Draws", (), {"random": draws.__next__})
        (seen, reward, ended, _, info), many = single.step(actions[1]), vector.step(actions)
        assert single.observation_space.contains(seen)
        assert (seen.tolist(), reward, ended) == (
            many[0][1].tolist(),
            pytest.approx(many[1][1]),
            many[2][1],
        )
        info["action_mask"] = np.concatenate(info["action_mask"])
        for key, value in info.items():
            np.testing.assert_allclose(many[4][key][1], value, err_msg=key)
        states = vector.current_states()
        assert (
            vector.action_masks() == model.masks(states.stocks, model.period_of(states.stage))
        ).all()


@pytest.mark.parametrize("seed", range(8))
def test_masks_mark_what_some_unchanged_action_has(seed):
    model = model_of(random_truck(seed))
    stocks, codes = model.every_stocks()[::3], model.decisions.every_code()
    for period in range(model.cycle_length):
        periods = np.full(len(stocks) * len(codes), period)
        wanted = np.tile(codes, len(stocks))
        placed = model.feasible(stocks.repeat(len(codes), axis=0), periods, wanted)
        assert (model.feasible(stocks.repeat(len(codes), axis=0), periods, placed) == placed).all()
        unchanged = (placed == wanted).reshape(len(stocks), *model.decisions.sizes)
        assert (model.flat_masks(stocks, periods[: len(stocks)]).ravel() == unchanged.ravel()).all()
        by_item = np.hstack([unchanged.any(axis=2), unchanged.any(axis=1)])
        assert (model.masks(stocks, periods[: len(stocks)]) == by_item).all()


def test_sixty_items_play_through_wrappers_and_in_a_simulation():
    problem = Problem(dynamics=SharedTruck([shelf(1)] * 60, [30, 90], 100, 1))
    envs = ContinuousAction(CyclicInventoryVectorEnv(4, problem))
    envs.reset(seed=0)
    info = envs.step(np.ones((4, 60)))[4]
    assert info["action"].tolist() == [[8] * 12 + [4] + [0] * 47] * 4
    rule = lambda seen: 4 * (seen[..., :60] < 2)  # noqa: E731
    alone, together = (
        simulate(problem, one, episodes=3, periods=20) for one in (rule, batched(rule))
    )
    assert alone.cost == pytest.approx(together.cost)


def test_a_copy_that_restarts_has_nothing_on_its_way():
    problem = Problem(dynamics=SharedTruck([item(demand={"pmf": [0, 1]}, lead_time=3)], [1]))
    envs = CyclicInventoryVectorEnv(2, problem)
    envs.reset(seed=0)
    envs.step(np.full((2, 1), 3))
    envs.reset(options={"reset_mask": np.array([True, False])})
    stocks = [envs.step(np.zeros((2, 1), int))[4]["stock"][:, 0].tolist() for _ in range(3)]
    assert stocks == [[-1, -2], [-2, -3], [-3, -1]]


def test_rendering_shows_each_item():
    text, picture = (gym.make(TRUCK_LADDER[1], render_mode=mode) for mode in ("ansi", "rgb_array"))
    for env in (text, picture):
        env.reset(seed=0)
        empty = env.render()
        env.step([3, 0, 5])
    header, row, _ = text.render().splitlines()
    assert all(f"item {at}" in header for at in range(3))
    assert "(+3)" in row and "(+5)" in row
    assert picture.render().shape == empty.shape
    labels = picture.unwrapped._renderer._figure.axes[0].get_legend_handles_labels()[1]
    assert labels == ["item 0", "item 1", "item 2", "order"]
