"""Each shop of a family behaves as it does alone, and the splits never change."""

import hashlib
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from family.shops import ID, ODD, PLAIN, family
from gymnasium.utils.env_checker import check_env

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.family.drawing import SHIFTS, does_ordering_pay
from cyclic_inv_env.family.shops import SPLITS, _split, family_of
from cyclic_inv_env.model.resolved import model_of

DIGESTS = {
    "train": "f30b9cf0bd8dd1c9",
    "validation": "323e9a6773c2ac58",
    "test": "eebedeeb9fab6935",
    "shifted": "0cd0bd5f0b47e64d",
}


def padded(values, length):
    return np.pad(values, (0, length - len(values))).tolist()


def actions(rng, shape):
    """Mostly small orders, a long pause that reaches the floor, and some that are too large."""
    orders = rng.integers(12, size=shape) * (rng.random(shape) < 0.5)
    orders[100:200] = 0
    return np.where(rng.random(shape) < 0.01, 4_000, orders)


@pytest.mark.parametrize("index", range(len(ODD)))
def test_a_shop_plays_as_it_does_alone_from_the_same_seed(index):
    env, alone = family(ODD, max_episode_steps=-1), CyclicInventoryEnv(ODD[index])
    env.reset(seed=1, options={"problem": index})
    alone.reset(seed=1)
    for action in actions(np.random.default_rng(index), 300).tolist():
        seen, reward, _, _, info = env.step(action)
        own, own_reward, _, _, own_info = alone.step(min(action, alone.action_space.n - 1))
        assert (seen[:3].tolist(), reward) == (padded(own, 3), own_reward)
        assert seen in env.observation_space
        mask = own_info.pop("action_mask")
        assert info.pop("action_mask").tolist() == padded(mask, env.action_space.n)
        assert info == own_info | {"problem": index, "order_changed": info["order"] != action}


@pytest.mark.parametrize("problems", [ODD, "shifted"])
def test_each_copy_plays_as_the_single_environment_on_its_demands(problems):
    count = len(ODD)
    envs = family(problems, gym.make_vec, num_envs=count, max_episode_steps=-1, mask_in_info=True)
    first, info = envs.reset(seed=0)
    shops, orders = info["problem"].tolist(), actions(np.random.default_rng(0), (300, count))
    assert len(set(shops)) == count
    steps = [envs.step(row) for row in orders]
    env = family(problems, max_episode_steps=-1)
    for copy, shop in enumerate(shops):
        demands = [step[4]["demand"][copy] for step in steps]
        seen, _ = env.reset(options={"problem": shop, "demands": demands})
        assert seen.tolist() == first[copy].tolist()
        for row, (observations, rewards, _, _, infos) in zip(orders, steps, strict=True):
            seen, reward, _, _, info = env.step(row[copy])
            assert (seen.tolist(), reward) == (observations[copy].tolist(), rewards[copy])
            assert all(np.array_equal(info[key], infos[key][copy]) for key in info)


def test_the_copies_draw_the_demand_that_the_observation_shows():
    envs = gym.make_vec(ID, 20_000, problems="test")
    envs.reset(seed=0, options={"problem": 7})
    for day in range(7):
        seen, _, _, _, info = envs.step(np.zeros(20_000, int))
        pmf = envs.problems[7].demand_pmf(day)
        drawn = np.bincount(info["demand"], minlength=len(pmf)) / 20_000
        assert np.abs((drawn - pmf).cumsum()).max() < 0.015
        assert info["demand"].mean() == pytest.approx(seen[0, 15 + day], rel=0.03)
        assert info["demand"].std() == pytest.approx(seen[0, 22 + day], rel=0.04)


def test_the_observation_names_its_entries():
    env = family()
    seen = dict(
        zip(env.unwrapped.observation_names, env.reset(options={"problem": 1})[0], strict=True)
    )
    expected = {"inventory": 3, "period": 2, "lead_time": 4, "unit_cost": 2, "shortage_cost": 40}
    expected |= {"fixed_cost_1": 9, "mean_demand_1": 4, "sd_demand_1": 2.4, "lost_sales": 0}
    assert {name: seen[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_episodes_last_200_periods_and_then_draw_another_shop(mode):
    envs = gym.make_vec(ID, 5, problems="test", autoreset_mode=mode)
    first = envs.reset(seed=0)[1]["problem"]
    steps = [envs.step(np.full(5, 9)) for _ in range(201)]
    assert [at for at, step in enumerate(steps) if step[3].any()] == [199]
    last = steps[199][4]
    assert last.get("final_info", last)["problem"].tolist() == first.tolist()
    seen, *_, info = steps[200]
    assert info["problem"].tolist() != first.tolist()
    assert seen[:, 6] == pytest.approx([envs.problems[at].shortage_cost for at in info["problem"]])


def test_the_checkers_pass_and_the_spec_survives_json():
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    for env in (gym.make(ID), family()):
        check_env(env.unwrapped, skip_render_check=True)
        check_for_sb3(env)
        again = gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json()))
        assert again.unwrapped.problems == env.unwrapped.problems


@pytest.mark.parametrize(("make", "action"), [(gym.make, 6), (gym.make_vec, np.array([6]))])
def test_a_pickled_environment_plays_on(make, action):
    env = family(make=make)
    env.reset(seed=3)
    twin = pickle.loads(pickle.dumps(env))
    for _ in range(5):
        (seen, reward, *_), (twins, twins_reward, *_) = env.step(action), twin.step(action)
        assert (seen.tolist(), reward) == (twins.tolist(), twins_reward)


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("generator", [np.random.PCG64(3), np.random.Philox(key=3)])
def test_a_pickled_generator_restores_the_shops_and_the_demands(make, generator):
    def play():
        steps = [(env.reset()[1], env.step(env.action_space.sample() * 0)[4]) for _ in range(20)]
        return np.ravel([(start["problem"], info["demand"]) for start, info in steps]).reshape(
            -1, 2
        )

    env = family(make=make)
    env.unwrapped.np_random = np.random.Generator(generator)
    earlier, checkpoint = play(), pickle.dumps(env.unwrapped.np_random)
    first = play()
    env.unwrapped.np_random = pickle.loads(checkpoint)
    assert (play() == first).all() and (first[:, 0] != earlier[:, 0]).any()


def test_a_folder_gives_its_problems_in_either_format_and_names_other_json(tmp_path):
    for name, problem in zip(["a.toml", "b.json", "c.JSON", "d.TOML"], PLAIN, strict=True):
        problem.save(tmp_path / name)
    for name in (".written.json", "notes.json"):
        (tmp_path / name).write_text('{"format_version": 1, "runs": []}')
    with pytest.warns(UserWarning, match=r"notes\.json holds no problem") as caught:
        assert family_of(tmp_path) == PLAIN
    assert len(caught) == 1
    (tmp_path / "notes.json").write_text('{"cycle_length": 3, "lead_tim": 1}')
    with pytest.raises(ValueError, match=r"notes\.json.*lead_time"):
        family_of(tmp_path)
    (tmp_path / "notes.json").write_text('{"cycle_length": 3,}')
    with pytest.raises(ValueError, match=r"notes\.json.*not valid JSON"):
        family_of(tmp_path)


def test_files_and_folders_make_a_family(tmp_path):
    for name, problem in zip("abcd", PLAIN, strict=True):
        problem.save(tmp_path / f"{name}.toml")
    for problems in (tmp_path, str(tmp_path), sorted(tmp_path.iterdir())):
        assert gym.make(ID, problems=problems).unwrapped.problems == PLAIN


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"cycle_length": 4}, "cycle_length is 4"),
        ({"shelf_life": 2, "lost_sales": True}, "shelf_life"),
        ({"horizon": 5}, "horizon"),
        ({"express": {}, "lead_time": 1}, "express"),
        ({"lost_sales": True, "lead_time": 3}, "lead_time of 3"),
        ({"regimes": {"transition": [[1]], "demand": [{"poisson": 2}]}}, "regimes"),
    ],
)
def test_a_problem_that_does_not_fit_is_named_with_the_cause(keywords, cause):
    with pytest.raises(ValueError, match=f"problem 4 cannot share.*{cause}"):
        family([*PLAIN, Problem(**keywords)])


def test_other_mistakes_are_named():
    for problems, cause in [
        ([], "empty"),
        ("tset", "test"),
        ([3], "problem 0"),
        (PLAIN[0], "list"),
    ]:
        with pytest.raises((ValueError, TypeError), match=cause):
            family(problems)
    with pytest.raises(ValueError, match="problem"):
        family().reset(options={"problem": 4})
    with pytest.warns(UserWarning, match="differ in case_pack"):
        gym.make(ID, problems=[PLAIN[0], PLAIN[0].replace(case_pack=2)])


def test_a_large_shop_widens_the_spaces():
    env = family([Problem(demand={"poisson": 3_000}, regular_order_cost=9_000)])
    assert env.reset()[0] in env.observation_space
    assert env.step(6_000)[4]["order"] == 6_000


def test_the_splits_are_frozen_and_share_no_shop():
    assert [len(family_of(name)) for name in SPLITS] == [len(rows) for rows in SPLITS.values()]
    assert family_of("shifted").shifts == [shift for shift in SHIFTS for _ in range(25)]
    seen = set()
    for name in SPLITS:
        fresh = _split.__wrapped__(name)._shops
        assert hashlib.sha256(json.dumps(fresh).encode()).hexdigest()[:16] == DIGESTS[name]
        seen |= {json.dumps(shop["demand"]) for shop in fresh}
    assert len(seen) == 4_396


@pytest.mark.parametrize(
    "split", ["shifted", "test", "validation", pytest.param("train", marks=pytest.mark.slow)]
)
def test_the_shared_spaces_hold_every_shop(split):
    ours, listed = gym.make(ID, problems=split), family(list(family_of(split)))
    assert (ours.observation_space, ours.action_space) == (
        listed.observation_space,
        listed.action_space,
    )
    assert ours.unwrapped.problems.working_range == listed.unwrapped.problems.working_range


@pytest.mark.parametrize("shortage", [2, 4.8, 5.2, 5.6, 7])
def test_the_solver_agrees_on_whether_ordering_pays(shortage):
    problem = PLAIN[2].replace(fixed_costs=[40, 60, 60], holding_cost=0.75, shortage_cost=shortage)
    never = shortage * model_of(problem).mean_demand.mean()
    assert does_ordering_pay(problem) == (solve(problem).cost < never - 1e-6)
