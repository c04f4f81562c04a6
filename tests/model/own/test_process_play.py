"""A decision process plays in both environments and their wrappers, as it is written."""

import copy
import pickle
from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from decision_processes import ManyShelves, Scrambled, TwoShelves
from gymnasium.utils.env_checker import check_env
from own_dynamics import Strikes
from problems import FEW

from cyclic_inv_env import Problem, TooLargeError, wrappers
from cyclic_inv_env import baselines as b
from cyclic_inv_env.baselines.offline import collect
from cyclic_inv_env.model.own import model as own
from cyclic_inv_env.model.own import tables
from cyclic_inv_env.wrappers import vector

ID = "CyclicInventory-v0"
PROBLEM = Problem(dynamics=TwoShelves())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("process", [TwoShelves(), Scrambled(4), ManyShelves()])
def test_both_checkers_pass(process):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    env = gym.make(ID, dynamics=process, horizon=6).unwrapped
    check_env(env, skip_render_check=process != TwoShelves())
    check_for_sb3(env)


def test_a_step_is_the_two_halves_of_the_period():
    env = gym.make(ID, problem=PROBLEM.replace(horizon=2, initial_period=1), render_mode="ansi")
    assert env.action_space == gym.spaces.MultiDiscrete([4, 3])
    assert env.reset(seed=0)[0].tolist() == [1, 0, 0, 1, 2]
    seen, reward, terminated, _, info = env.step([2, 2])
    assert info["action"].tolist() == [2, 1] and info["action_changed"] and not terminated
    assert seen[1:].tolist() == [0, 1, 0, 1]
    assert info["van_cost"] == 3 and info["holding_cost"] == pytest.approx(0.3 * seen[0])
    assert -reward == sum(amount for key, amount in info.items() if key.endswith("_cost"))
    assert env.step((0, 0))[2]
    assert "buy_jam" in env.render().splitlines()[0] and "now tea" in env.render()


@pytest.mark.parametrize("quick_calls", [0, 10**6], ids=["called", "compiled"])
@pytest.mark.parametrize("process", [TwoShelves(), *map(Scrambled, range(5))])
def test_the_vector_environment_plays_as_the_single_one(monkeypatch, quick_calls, process):
    monkeypatch.setattr(own, "_QUICK_CALLS", quick_calls)
    monkeypatch.setattr(own, "_CALLS_A_PLAIN_PERIOD", 0)
    problem = Problem(dynamics=process, horizon=30)
    one, many = gym.make(ID, problem=problem), gym.make_vec(ID, 1, problem=problem.replace())
    assert one.reset(seed=3)[0].tolist() == many.reset(seed=3)[0][0].tolist()
    one.action_space.seed(0)
    for _ in range(30):
        action = one.action_space.sample()
        *outcome, info = one.step(action)
        *outcomes, infos = many.step(action[None])
        assert all(np.array_equal(a, c[0]) for a, c in zip(outcome, outcomes, strict=True))
        info["action_mask"] = np.concatenate(info["action_mask"])
        assert all(np.array_equal(value, infos[key][0]) for key, value in info.items())
    assert many.unwrapped._model.has_tables == bool(quick_calls)


def test_masks_mark_what_is_left_unchanged():
    env = gym.make(ID, problem=PROBLEM)
    flat = wrappers.FlatAction(env)
    _, info = env.reset(options={"state": (2, 0, 0)})
    assert [mask.tolist() for mask in info["action_mask"]] == [[1, 1, 1, 0], [1, 1, 1]]
    assert env.action_space.sample(info["action_mask"])[0] < 3
    actions = list(product(range(4), range(3)))
    unchanged = [TwoShelves().feasible((2, 0, 0), action, 0) == action for action in actions]
    assert flat.reset(options={"state": (2, 0, 0)})[1]["action_mask"].tolist() == unchanged
    assert flat.step(actions.index((1, 2)))[4]["action"].tolist() == [1, 2]
    many = vector.FlatAction(gym.make_vec(ID, 2, problem=PROBLEM))
    assert many.reset(options={"state": (2, 0, 0)})[1]["action_mask"].tolist() == [unchanged] * 2


def test_an_episode_starts_from_any_state():
    env = gym.make(ID, problem=PROBLEM)
    assert env.reset(options={"state": [4, 3, 2], "period": 1})[0].tolist() == [4, 3, 2, 1]
    assert env.reset(options={"state": {"jam": 2}})[0].tolist() == [1, 2, 0, 0]
    assert len({env.reset(options={"random": True})[0].tobytes() for _ in range(50)}) > 20
    for options, cause in (
        ({"state": (5, 0, 0)}, "tea"),
        ({"state": (1, 0)}, "jam_due"),
        ({"state": {"coffee": 1}}, "coffee"),
        ({"inventory": 1}, "inventory"),
        ({"demands": [1, 2]}, "demands needs a stock position"),
    ):
        with pytest.raises(ValueError, match=cause):
            env.reset(options=options)


def test_any_other_problem_takes_a_whole_state_too():
    own_shop = gym.make(ID, dynamics=Strikes(), fixed_costs=[1, 3], demand=FEW)
    assert own_shop.reset(options={"state": (2, 1, 1)})[0].tolist() == [2, 0, 1, 1]
    built_in = gym.make(ID, lost_sales=True, lead_time=2)
    assert built_in.reset(options={"state": {"due_in_1": 7}})[0].tolist() == [0, 0, 7]


@pytest.mark.parametrize(
    "wrapper", ["ScaledObservation", "OneHotObservation", "TabularObservation"]
)
def test_a_policy_is_scored_through_the_wrappers(wrapper):
    best = b.solve(PROBLEM)
    env = wrappers.FlatAction(getattr(wrappers, wrapper)(gym.make(ID, problem=PROBLEM)))
    table = {}
    for *state, period in product(range(5), range(4), range(3), range(2)):
        seen = env.reset(options={"state": state, "period": period})[0]
        table[np.asarray(seen).tobytes()] = best.policy([*state, period]) @ [3, 1]
    assert b.evaluate(env, lambda seen: table[np.asarray(seen).tobytes()]).gap == 0
    many = getattr(vector, wrapper)(gym.make_vec(ID, 2, problem=PROBLEM))
    assert np.array_equal(many.reset()[0][1], env.reset()[0])


def test_a_wrapper_of_the_users_own_and_the_regret_work():
    best = b.solve(PROBLEM)
    halved = gym.wrappers.TransformObservation(gym.make(ID, problem=PROBLEM), lambda x: x / 2, None)
    assert b.evaluate(halved, lambda seen: best.policy(2 * seen)).gap == 0
    env = b.RegretInfo(gym.make(ID, problem=PROBLEM))
    seen, _ = env.reset(seed=0)
    q, info = best.q_values(seen), env.step((0, 0))[4]
    assert info["regret"] == pytest.approx(q[0, 0] - q.min())
    assert info["optimal_action"].tolist() == best.policy(seen).tolist()
    many = b.VectorRegretInfo(gym.make_vec(ID, 2, problem=PROBLEM))
    many.reset(seed=0)
    assert many.step(np.zeros((2, 2), int))[4]["regret"] == pytest.approx([info["regret"]] * 2)


def test_a_copy_of_an_environment_goes_on_alike():
    env = gym.make(ID, problem=PROBLEM)
    env.reset(seed=0)
    env.step((1, 1))
    twins = env, copy.deepcopy(env), pickle.loads(pickle.dumps(env)), gym.make(env.spec)
    assert len({twin.step((1, 2))[0].tobytes() for twin in twins[:3]}) == 1
    assert twins[3].unwrapped.problem == PROBLEM


def test_a_process_past_the_limit_is_refused_but_plays():
    problem = Problem(dynamics=ManyShelves())
    for exact in (b.solve, b.to_mdp, lambda one: b.evaluate(one, lambda seen: [0] * 20)):
        with pytest.raises(TooLargeError, match=r"states times .* actions"):
            exact(problem)
    up_to_two = b.batched(lambda seen: np.maximum(2 - seen[:, :20], 0))
    played = b.simulate(problem, up_to_two, episodes=20, periods=40, confidence=0.999)
    assert played.low < 20 * 1.5 < played.high and played.gap is None
    assert collect(problem, up_to_two, 2, 3).actions[:, 0].tolist() == [[2] * 20] * 2


def test_play_goes_on_if_the_tables_prove_too_large(monkeypatch):
    monkeypatch.setattr(tables, "MAX_CALLS", 5)
    problem = PROBLEM.replace()
    many = gym.make_vec(ID, 2, problem=problem)
    many.reset(seed=0)
    assert many.step(np.ones((2, 2), int))[4]["van_cost"].tolist() == [1, 1]
    with pytest.raises(TooLargeError):
        b.solve(problem)


@pytest.mark.parametrize("process", [TwoShelves(), ManyShelves(1), ManyShelves(3)])
def test_networks_with_a_head_for_each_decision_are_scored(process):
    import torch
    from stable_baselines3 import PPO

    env = gym.make(ID, dynamics=process, discount=0.8)
    agent = PPO("MlpPolicy", env, seed=0)
    network = agent.policy
    logits = torch.nn.Sequential(network.mlp_extractor.policy_net, network.action_net)
    right = b.evaluate(env, lambda seen: agent.predict(seen, deterministic=True)[0]).cost
    assert [b.evaluate(env, one).cost for one in (agent, logits)] == pytest.approx([right] * 2)


@pytest.mark.parametrize("action", [(4, 0), [0, -1], (1,), (1, 1, 1), (0.5, 0), 1, "11", None])
def test_an_action_outside_the_space_is_refused(action):
    env = gym.make(ID, problem=PROBLEM).unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"give \[buy_tea, buy_jam\]"):
        env.step(action)
    assert env.step(np.array([1.0, 2.0]))[4]["action"].tolist() == [1, 2]
