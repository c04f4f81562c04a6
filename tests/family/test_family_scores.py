"""A family's gaps are those of its shops, for every form of policy."""

import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import torch
from family.shops import ID, ODD, PLAIN, family, rule
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from cyclic_inv_env import Problem, wrappers
from cyclic_inv_env.agents import CyclicInventoryVecEnv
from cyclic_inv_env.baselines import (
    SSPolicy,
    batched,
    diagnose,
    eoq_ss,
    evaluate,
    simulate,
    solve,
    static_plan,
)
from cyclic_inv_env.baselines.family.formulas import FORMULAS, measure_formulas, reference_lines
from cyclic_inv_env.baselines.family.measuring import measure_family
from cyclic_inv_env.baselines.scoring.views import OneShop
from cyclic_inv_env.family.shops import HELD_OUT, family_of
from cyclic_inv_env.wrappers import vector

pytestmark = pytest.mark.filterwarnings("ignore::cyclic_inv_env.BoundsWarning")


def alone(problems=PLAIN):
    """The gaps of `rule`, from each shop by itself."""
    rules = [SSPolicy(one, 2 + 2 * one.lead_time, 9 + 2 * one.lead_time) for one in problems]
    return [evaluate(policy.problem, policy).gap for policy in rules]


class Predicting:
    def predict(self, observation):
        return rule(observation), None


class Network(torch.nn.Module):
    def forward(self, seen):
        position = seen[:, 0] + seen[:, 2]
        return ((9 + 2 * seen[:, 4] - position) * (position <= 2 + 2 * seen[:, 4])).long()


@pytest.mark.parametrize(
    "policy", [rule, Predicting(), Network(), batched(lambda rows: list(map(rule, rows)))]
)
def test_each_form_of_policy_gets_the_gaps_of_the_shops_alone(policy):
    result, gaps = evaluate(family(), policy), alone()
    assert result.gaps == pytest.approx(gaps)
    summary = (result.gap, result.median_gap, result.worst_gap)
    assert summary == pytest.approx((np.mean(gaps), np.median(gaps), max(gaps)))


def test_probabilities_are_scored_as_in_the_shop_alone():
    def chances(count, seen):
        return np.bincount([0, 8 * (seen[0] < 4)], minlength=count) / 2

    env, own = family(PLAIN[2:]), gym.make("CyclicInventory-v0", problem=PLAIN[3])
    both, one = (
        evaluate(e, partial(chances, e.action_space.n), deterministic=False) for e in (env, own)
    )
    assert both.gaps[1] == pytest.approx(one.gap)


def test_a_list_has_a_policy_for_each_shop():
    assert evaluate(family(ODD), [solve(one).policy for one in ODD]).worst_gap == 0
    with pytest.raises(ValueError, match="4 problems, but 1 policies"):
        evaluate(family(), [eoq_ss(PLAIN[0])])


@pytest.mark.parametrize("mode", [None, "vector_entry_point", "async"])
def test_unknown_wrappers_are_run_in_each_shop(mode):
    if mode is None:
        env = gym.wrappers.TransformObservation(family(PLAIN[2:]), lambda seen: seen / 4, None)
    else:
        env = family(PLAIN[2:], gym.make_vec, num_envs=2, vectorization_mode=mode)
        env = gym.wrappers.vector.TransformObservation(env, lambda seen: seen / 4)
    assert evaluate(env, lambda seen: rule(4 * seen)).gaps == pytest.approx(alone(PLAIN[2:]))
    env.close()


def test_a_policy_may_consult_its_environment_which_is_left_as_it_was():
    env, twin = family(), family()
    for one in (env, twin):
        one.reset(seed=4)
        one.step(5)

    def policy(seen):
        assert env.unwrapped.problem.lead_time == seen[4]
        return rule(seen) * env.unwrapped.action_masks()[rule(seen)]

    assert evaluate(env, policy).gaps == pytest.approx(alone())
    assert env.step(3)[0].tolist() == twin.step(3)[0].tolist()


def test_a_model_behind_vecnormalize_costs_what_it_does_in_play():
    ours = [vector.ReorderPointAction, vector.DaysOfDemandObservation]
    envs = VecNormalize(
        CyclicInventoryVecEnv(400, problems=PLAIN, wrappers=ours, max_episode_steps=-1)
    )
    model = PPO("MlpPolicy", envs, n_steps=4, batch_size=400, n_epochs=1, seed=0).learn(1)
    result = evaluate(envs, model)
    envs.training, envs.norm_reward = False, False
    seen, costs = envs.reset(), []
    for _ in range(210):
        seen, rewards, _, infos = envs.step(model.predict(seen, deterministic=True)[0])
        costs.append(-rewards)
    shops, means = np.array([info["problem"] for info in infos]), np.mean(costs[30:], axis=0)
    assert [means[shops == shop].mean() for shop in range(4)] == pytest.approx(
        result.costs, rel=0.04
    )
    with pytest.raises(ValueError, match="VecNormalize"):
        evaluate(envs.venv, model)


@pytest.mark.parametrize("is_shared", [True, False])
def test_a_model_with_thousands_of_actions_is_scored_as_it_predicts(is_shared):
    env = family(PLAIN[2:])
    model = PPO("MlpPolicy", env, seed=0, policy_kwargs={"share_features_extractor": is_shared})
    with torch.no_grad():
        model.policy.action_net.weight *= 1_000
        model.policy.action_net.bias[8:] = -1_000
    predicted = evaluate(env, batched(lambda seen: model.predict(seen, deterministic=True)[0]))
    assert evaluate(env, model).costs.tolist() == predicted.costs.tolist()


@pytest.mark.parametrize("is_known", [True, False])
def test_the_wrappers_of_one_split_serve_another(is_known):
    def wrapped(problems):
        env = wrappers.ReorderPointAction(gym.make(ID, problems=problems))
        return env if is_known else gym.wrappers.TransformObservation(env, np.negative, None)

    shop = next(at for at, one in enumerate(family_of("test")) if not one.lost_sales)
    through_train = evaluate(OneShop(wrapped("train"), family_of("test"), shop), lambda _: [0, 0.2])
    assert (
        through_train.cost
        == evaluate(wrapped([family_of("test")[shop]]), lambda _: [0, 0.2]).costs[0]
    )


def test_memory_is_refused_with_the_shop_and_simulated_in_the_benchmark():
    noisy = lambda seen: rule(seen) + 0 * np.random.randint(2)  # noqa: E731, NPY002
    env = family(PLAIN[:2])
    with pytest.raises(ValueError, match=r"in problem 0 of the family.*random"):
        evaluate(env, noisy)
    scores = measure_family(env.unwrapped.problems, noisy, env)
    assert scores["cost"] == pytest.approx(
        evaluate(env, rule).costs.mean(), abs=4 * scores["standard_error"]
    )


def test_the_advice_for_a_policy_with_memory_can_be_followed():
    def stacked(problems):
        return gym.wrappers.FrameStackObservation(family(problems), 2)

    def policy(frames):
        return rule(frames[-1])

    with pytest.raises(ValueError, match=r"simulate\(\).*problems=\[shops\[0\]\]"):
        evaluate(stacked(PLAIN), policy)
    played = simulate(stacked([PLAIN[0]]), policy, episodes=10, periods=200, confidence=0.9999)
    assert played.low < evaluate(family(PLAIN[:1]), rule).costs[0] < played.high


def test_only_a_family_of_one_is_a_single_problem():
    for score in (simulate, diagnose):
        with pytest.raises(ValueError, match="has a family"):
            score(family(), rule)
    estimate = simulate(family(PLAIN[2:3]), rule, episodes=20, periods=300)
    assert estimate.gap == pytest.approx(alone()[2], abs=0.03)


def test_the_static_plan_is_optimal_where_demand_is_certain():
    certain = [{"pmf": [0] * units + [1]} for units in (5, 2, 9, 4)]
    for terms in ({}, {"lead_time": 2}, {"lost_sales": True}, {"order_periods": [1]}):
        problem = Problem(fixed_costs=[30, 70, 45, 70], demand=certain, **terms)
        assert evaluate(problem, static_plan(problem)).gap == pytest.approx(0, abs=1e-9)
    with pytest.raises(ValueError, match="shelf_life"):
        static_plan(Problem(shelf_life=2, lost_sales=True))


@pytest.mark.slow
def test_each_kind_of_shift_has_its_mean():
    env = gym.make(ID, problems="shifted")
    result = evaluate(env, [static_plan(problem) for problem in env.unwrapped.problems])
    assert list(result.gap_by_shift.values()) == pytest.approx(result.gaps.reshape(4, 25).mean(1))


def test_scoring_all_of_train_is_announced_before_it_starts():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match="all 4,096 shops of train"):
            evaluate(gym.make(ID), rule)


@pytest.mark.parametrize("count", [2, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("split", HELD_OUT)
def test_the_shipped_gaps_of_the_formulas_are_those_that_are_measured(split, count):
    shipped = reference_lines(family_of(split))
    measured = measure_formulas(family_of(split if count == 100 else family_of(split)[:count]))
    assert list(shipped) == list(measured) == list(FORMULAS)
    for name, scores in measured.items():
        for key in scores.keys() - {"gaps"} if count == 100 else ():
            assert shipped[name][key] == pytest.approx(scores[key])
        assert shipped[name]["gaps"][:count] == pytest.approx(scores["gaps"], abs=1e-7)
