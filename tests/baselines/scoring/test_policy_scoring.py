"""Policies as users bring them. The right cost is that of the same behaviour as a function."""

import csv
import itertools
import random

import gymnasium as gym
import numpy as np
import pytest
import torch
from problems import LIGHT, MODELS
from sb3_contrib import MaskablePPO, RecurrentPPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.logger import configure
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from cyclic_inv_env import Problem, wrappers
from cyclic_inv_env.agents import ExactGapCallback
from cyclic_inv_env.baselines import SSPolicy, backtest, batched, evaluate, simulate, solve, to_mdp
from cyclic_inv_env.wrappers import vector
from cyclic_inv_env.wrappers.vector_access import inner_masks

ID = "CyclicInventory-v0"
PROBLEM = Problem(**LIGHT, max_inventory=9)
QUICK = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 0}
COUNT = int(gym.make(ID, problem=PROBLEM).action_space.n)


def make():
    return gym.make(ID, problem=PROBLEM)


def rule(observation):
    return int(6 - observation[0]) if observation[0] <= 2 else 0


def sharp(model):
    """An untrained network whose actions depend strongly on what it sees."""
    torch.manual_seed(0)
    for parameter in getattr(model, "policy", model).parameters():
        torch.nn.init.normal_(parameter)
    return model


def cost_of_table(chances):
    states = torch.as_tensor(to_mdp(PROBLEM).states, dtype=torch.float32)
    return evaluate(PROBLEM, chances(states).detach().numpy()).cost


@pytest.mark.parametrize(
    "form", [torch.tensor, lambda a: torch.tensor([a]), lambda a: [a], lambda a: np.array([[a]])]
)
def test_an_action_in_any_form(form):
    assert evaluate(PROBLEM, lambda s: form(rule(s))).cost == evaluate(PROBLEM, rule).cost


def test_a_network_of_scores_keeps_its_mode():
    layers = [torch.nn.Linear(2, 8), torch.nn.Dropout(), torch.nn.BatchNorm1d(8).eval()]
    network = sharp(torch.nn.Sequential(*layers, torch.nn.Linear(8, COUNT)))
    greedy, sampled = (evaluate(PROBLEM, network, deterministic=d).cost for d in (True, False))
    assert [layer.training for layer in layers] == [True, True, False]
    network.eval()
    assert greedy == pytest.approx(cost_of_table(lambda s: network(s).argmax(1)))
    assert sampled == pytest.approx(cost_of_table(lambda s: network(s).softmax(1)), rel=1e-5)
    with_softmax = torch.nn.Sequential(network, torch.nn.Softmax(1))
    assert evaluate(PROBLEM, with_softmax, deterministic=False).cost == pytest.approx(sampled, 1e-5)


def test_networks_of_other_shapes():
    class Plain(torch.nn.Module):
        def forward(self, observation):
            return rule(observation)

    class Mixing(torch.nn.Module):
        def forward(self, batch):
            return (batch - batch.mean(0)) @ torch.ones(2, COUNT)

    assert evaluate(PROBLEM, Plain()).cost == evaluate(PROBLEM, rule).cost
    env = wrappers.TabularObservation(make())
    table = sharp(torch.nn.Embedding(env.observation_space.n, COUNT))
    assert evaluate(env, table).cost == evaluate(env, table.weight.argmax(1)).cost
    broken = torch.nn.Linear(2, COUNT)
    torch.nn.init.constant_(broken.bias, np.nan)
    for network, cause in [
        (broken, "NaN"),
        (Mixing(), "mixes the rows"),
        (torch.nn.Linear(2, 3), "actions"),
        (torch.nn.Linear(5, COUNT), "failed on a batch"),
        (torch.nn.LSTM(2, COUNT), "memory"),
    ]:
        with pytest.raises(ValueError, match=cause):
            evaluate(PROBLEM, network)


def test_a_function_that_gives_probabilities():
    def chances(seen):
        return torch.softmax(-(seen[..., :1] + torch.arange(COUNT) - 6).abs(), -1)

    def policy(seen):
        return chances(torch.as_tensor(seen))

    right = cost_of_table(chances)
    assert evaluate(PROBLEM, policy, deterministic=False).cost == pytest.approx(right, rel=1e-5)
    with pytest.raises(ValueError, match="deterministic=False"):
        evaluate(PROBLEM, policy)


def test_a_function_may_consult_its_environment():
    env = make()
    env.reset(seed=0)
    largest = evaluate(env, lambda _: np.flatnonzero(env.unwrapped.action_masks())[-1])
    assert largest.cost == pytest.approx(evaluate(PROBLEM, lambda _: COUNT - 1).cost)
    assert env.step(4)[4]["order"] == 4


class Explorer:
    def __init__(self, chance):
        self.rng, self.chance = np.random.default_rng(0), chance

    def predict(self, observation, deterministic=False):
        explores = not deterministic and self.rng.random() < self.chance
        return (0 if explores else rule(observation)), None


def test_a_predict_of_ones_own_may_sample():
    def chances(seen):
        return (np.eye(COUNT)[0] + np.eye(COUNT)[min(rule(seen), COUNT - 1)]) / 2

    right = evaluate(PROBLEM, chances, deterministic=False)
    found = simulate(PROBLEM, Explorer(0.5), episodes=20, periods=300, deterministic=False)
    assert found.gap == pytest.approx(right.gap, rel=0.15)
    assert evaluate(PROBLEM, Explorer(0.5)).cost == evaluate(PROBLEM, rule).cost
    with pytest.raises(ValueError, match="simulate"):
        evaluate(PROBLEM, Explorer(1e-9), deterministic=False)


def on_truck_days(observation, count):
    return int(9 - observation[0]) * (count % 3 == 0)


class CountsInItsState:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        return on_truck_days(observation, state or 0), (state or 0) + 1


class CountsInItself:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        self.count = 0 if episode_start else self.count + 1
        return on_truck_days(observation, self.count), None


def counts_in_a_closure():
    count = -1

    def policy(observation):
        nonlocal count
        count = (count + 1) % 3
        return on_truck_days(observation, count)

    return policy


@pytest.mark.parametrize("build", [CountsInItsState, CountsInItself, counts_in_a_closure])
@pytest.mark.parametrize("copies", [None, 2])
def test_a_policy_with_memory_is_refused_and_then_simulated(build, copies):
    env, plan = copies and gym.make_vec(ID, copies, problem=PROBLEM), {"episodes": 3, "periods": 40}
    right = simulate(PROBLEM, lambda seen: on_truck_days(seen, seen[1]), **plan)
    assert simulate(env or PROBLEM, build(), **plan).cost == pytest.approx(right.cost)
    with pytest.raises(ValueError, match=r"memory.*simulate"):
        evaluate(env or PROBLEM, build())


def played(envs, model, steps):
    """stable-baselines3's own loop, on a problem without chance."""
    seen, state, starts, total = envs.reset(), None, np.ones(1, bool), 0
    for _ in range(steps):
        actions, state = model.predict(seen, state, starts, deterministic=True)
        seen, rewards, starts, _ = envs.step(actions)
        total -= rewards[0]
    return total


def test_recurrent_models_and_stacked_frames_are_played_as_their_library_plays_them():
    keywords = {"demand": {"pmf": [0, 0, 1]}, "horizon": 12, "max_inventory": 9}
    plain = make_vec_env(ID, env_kwargs=keywords)
    stacked = VecFrameStack(make_vec_env(ID, env_kwargs=keywords), 3)
    for envs, model in (
        (plain, sharp(RecurrentPPO("MlpLstmPolicy", plain))),
        (stacked, sharp(PPO("MlpPolicy", stacked))),
    ):
        with pytest.raises(ValueError, match=r"memory.*simulate"):
            evaluate(envs, model)
        assert simulate(envs, model, episodes=3).cost == pytest.approx(played(envs, model, 12))


def test_dqn_explores_in_a_simulation():
    model = sharp(DQN("MlpPolicy", make(), buffer_size=1))
    model.exploration_rate = 0.5
    right = cost_of_table(lambda s: torch.eye(COUNT)[model.q_net(s).argmax(1)] / 2 + 0.5 / COUNT)
    found = simulate(
        PROBLEM, model, episodes=50, periods=300, deterministic=False, confidence=0.999
    )
    assert found.low < right < found.high


def test_masks_are_the_users_own_or_none():
    def evens(env):
        return np.arange(COUNT) % 2 == 0

    env = ActionMasker(make(), evens)
    model = sharp(MaskablePPO("MlpPolicy", env))
    costs = []
    for masks in (evens(env), None):
        costs.append(evaluate(env, model, use_masking=masks is not None).cost)
        right = evaluate(PROBLEM, lambda s, m=masks: model.predict(s, None, None, True, m)[0])
        assert costs[-1] == pytest.approx(right.cost)
    assert costs[0] != costs[1]


def test_an_overridden_predict_is_the_policy():
    class Guarded(PPO):
        def predict(self, observation, **keywords):
            return rule(observation), None

    assert evaluate(make(), Guarded("MlpPolicy", make())).cost == evaluate(PROBLEM, rule).cost


@pytest.mark.parametrize("wrapper", [None, wrappers.ScaledObservation])
@pytest.mark.parametrize(("algorithm", "settings"), [(PPO, QUICK), (DQN, {"buffer_size": 99})])
def test_a_model_needs_the_normalizer_that_it_trained_with(algorithm, settings, wrapper, tmp_path):
    def envs():
        return make_vec_env(make, 2, wrapper_class=wrapper)

    trained = VecNormalize(envs())
    model = sharp(algorithm("MlpPolicy", trained, **settings).learn(64))
    right = evaluate(trained, model).cost
    model.save(tmp_path / "model")
    trained.save(tmp_path / "statistics")
    loaded = algorithm.load(tmp_path / "model")
    assert evaluate(VecNormalize.load(tmp_path / "statistics", envs()), loaded).cost == right
    fresh = VecNormalize(envs())
    for env, agent in [
        (envs(), loaded),
        (fresh, loaded),
        (fresh, model),
        (fresh, algorithm.load(tmp_path / "model", fresh)),
    ]:
        with pytest.raises(ValueError, match=r"VecNormalize\.load"):
            evaluate(env, agent)

    only_rewards = algorithm("MlpPolicy", VecNormalize(envs(), norm_obs=False), **settings)
    only_rewards.learn(64).save(tmp_path / "model")
    assert (
        evaluate(envs(), algorithm.load(tmp_path / "model")).cost
        == evaluate(only_rewards.get_env(), only_rewards).cost
    )


def test_the_callbacks_rows_carry_their_step_and_its_masks_follow_training(tmp_path):
    env = gym.make(ID, problem=PROBLEM.replace(horizon=6), random_start=True)
    model, callback = sharp(MaskablePPO("MlpPolicy", env, **QUICK)), ExactGapCallback(every=20)
    model.set_logger(configure(str(tmp_path), ["csv"]))
    model.learn(32, callback, use_masking=False)
    rows = csv.DictReader((tmp_path / "progress.csv").read_text().splitlines())
    assert [row["time/total_timesteps"] for row in rows if row["exact/gap"]] == ["20", "32"]
    assert callback.history[-1][1] == evaluate(env.unwrapped.problem, model, use_masking=False).cost


@pytest.mark.parametrize("name", MODELS)
def test_the_simulated_gap_holds_the_exact_one(name):
    problem = Problem(**MODELS[name])
    policy = SSPolicy(problem, 2, 6)
    periods = 240 if problem.horizon is None and problem.discount == 1 else None
    found = simulate(problem, policy, periods=periods, confidence=0.9999)
    assert found.gap_low - 1e-9 <= evaluate(problem, policy).gap <= found.gap_high + 1e-9
    assert simulate(problem, solve(problem).policy, episodes=5, periods=periods).gap_high == 0


@pytest.mark.parametrize("batch", [4, 7, 11, 45])
def test_the_interval_holds_the_truth_on_a_certain_periodic_problem(batch):
    problem = Problem(demand={"pmf": [0, 1]}, cycle_length=1, max_inventory=50)
    policy = SSPolicy(problem, 0, batch)
    found, right = simulate(problem, policy, episodes=2, periods=100), evaluate(problem, policy)
    assert found.low - 1e-9 <= right.cost <= found.high + 1e-9
    assert found.gap_low - 1e-9 <= right.gap <= found.gap_high + 1e-9


class CountsUntilReset:
    def reset(self):
        self.count = -1

    def __call__(self, observation):
        self.count += 1
        return on_truck_days(observation, self.count)


class CountingModule(torch.nn.Module):
    def reset(self):
        self.count = -1

    def forward(self, batch):
        self.count += 1
        return torch.tensor([on_truck_days(row, self.count) for row in batch])


def counts_in_an_iterator():
    counts = itertools.cycle(range(3))
    return lambda observation: on_truck_days(observation, next(counts))


@pytest.mark.parametrize("build", [CountsUntilReset, CountingModule, counts_in_an_iterator])
def test_an_unknown_policy_sees_one_episode_after_another(build):
    problem = PROBLEM.replace(horizon=6 if build is counts_in_an_iterator else 7)
    demands = [2, 0, 3, 1, 4, 2, 1][: problem.horizon]

    def right(seen):
        return on_truck_days(seen, seen[1])

    found = simulate(problem, build(), episodes=5)
    assert found.cost == pytest.approx(simulate(problem, right, episodes=5).cost)
    policy, replayed = build(), backtest(problem, right, demands).mean_cost
    assert [backtest(problem, policy, demands).mean_cost for _ in range(2)] == [replayed] * 2
    with pytest.raises(ValueError, match=r"memory.*simulate"):
        evaluate(problem, build())


def test_a_batched_function_gets_whole_batches_and_the_same_scores(capsys):
    plan = {"episodes": 7, "periods": 30}

    def of_batch(seen):
        print(len(seen))
        return np.where(seen[:, 0] <= 2, 6 - seen[:, 0], 0)

    policy = batched(of_batch)
    assert simulate(PROBLEM, policy, **plan) == simulate(PROBLEM, SSPolicy(PROBLEM, 2, 6), **plan)
    assert set(capsys.readouterr().out.split()) == {"7"}
    assert evaluate(PROBLEM, policy).cost == evaluate(PROBLEM, rule).cost
    assert backtest(PROBLEM, policy, [3, 4]).orders.tolist() == [6, 0]
    with pytest.raises(ValueError, match="an action for each of its 7 observations"):
        simulate(PROBLEM, batched(lambda seen: 3), **plan)


def rarely(draw):
    return lambda seen: 0 if draw() < 1e-9 else rule(seen)


def after_a_warm_up():
    calls = {"all": 0}

    def policy(seen):
        calls["all"] += 1
        return rule(seen) if calls["all"] > 10**6 else 1

    return policy


def with_a_generator():
    draws = (1 / count for count in itertools.count(1))
    return rarely(lambda: next(draws))


class Key:
    """Like JAX's: an array that is not NumPy's, and that is replaced at each draw."""

    __slots__ = ("__count",)

    def __init__(self, count=1):
        self.__count = count

    def __array__(self):
        return np.array(self.__count)

    def __repr__(self):
        return f"Key({self.__count})"


def with_a_key():
    key = Key()

    def draw():
        nonlocal key
        key = Key(int(key.__array__()) + 1)
        return 1 / key.__array__()

    return rarely(draw)


class AlwaysDropping(BaseFeaturesExtractor):
    def __init__(self, space):
        super().__init__(space, 2)

    def forward(self, seen):
        return torch.nn.functional.dropout(seen, 1e-9)


def dropping():
    keywords = {"features_extractor_class": AlwaysDropping}
    return DQN("MlpPolicy", make(), policy_kwargs=keywords, buffer_size=1)


@pytest.mark.parametrize(
    "build",
    [
        lambda: rarely(np.random.default_rng(0).random),
        lambda: rarely(random.random),
        lambda: batched(lambda seen: (torch.rand(len(seen)) > 1e-9) * 1),
        after_a_warm_up,
        with_a_generator,
        with_a_key,
        dropping,
    ],
)
def test_a_policys_memory_and_randomness_are_refused_however_rare(build):
    with pytest.raises(ValueError, match=r"because the policy (draws|has memory).*simulate"):
        evaluate(make(), build())


def test_a_policy_that_only_keeps_records_is_exact_and_gets_them_back():
    log, known = [], {"unused": iter(range(9))}

    def policy(seen):
        log.append(seen)
        return known.setdefault(seen.tobytes(), rule(seen))

    assert evaluate(PROBLEM, policy).cost == evaluate(PROBLEM, rule).cost
    assert (log, list(known)) == ([], ["unused"])
    assert next(known["unused"]) == 0


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_mask_is_read_in_the_state_that_is_asked_about(mode):
    problem, plan = PROBLEM.replace(order_periods=[0]), {"episodes": 2, "periods": 30}
    envs = gym.make_vec(ID, 2, mode, problem=problem)
    envs.reset(seed=0)
    envs.step(np.array([0, 0]))

    def policy(seen):
        return rule(seen) * inner_masks(envs)[1, 1:].any()

    for scored in (envs, problem):
        assert evaluate(scored, policy).cost == evaluate(problem, rule).cost
        assert simulate(scored, policy, **plan) == simulate(problem, rule, **plan)
    assert envs.step(np.array([0, 0]))[0][:, 1].tolist() == [2, 2]


def test_a_second_output_is_not_dropped_where_it_may_be_a_spread():
    class Gaussian(torch.nn.Module):
        def forward(self, seen):
            mean = (-seen[:, :1] / 9).clamp(-1, 1)
            return mean, torch.full_like(mean, -1.0)

    env = wrappers.ContinuousAction(make())
    greedy = evaluate(env, lambda seen: np.clip(-seen[:1] / 9, -1, 1))
    assert evaluate(env, Gaussian()).cost == greedy.cost
    for score in (evaluate, simulate):
        with pytest.raises(ValueError, match="return a Distribution"):
            score(env, Gaussian(), deterministic=False)


@pytest.mark.parametrize("form", [tuple, list, lambda orders: (orders, None)])
def test_a_predict_may_give_both_orders_as_a_pair(form):
    class Agent:
        def predict(self, seen):
            return form((2, int(seen[0] < 1)))

    problem, right = Problem(**MODELS["express"]), lambda seen: [2, int(seen[0] < 1)]
    assert evaluate(problem, Agent()).cost == evaluate(problem, right).cost
    assert backtest(problem, Agent(), [1]).orders.tolist() == [[2, 1]]


def test_the_callback_simulates_what_has_no_exact_cost(tmp_path):
    envs = VecFrameStack(make_vec_env(ID, env_kwargs={"problem": PROBLEM.replace(horizon=6)}), 2)
    model, callback = PPO("MlpPolicy", envs, **QUICK), ExactGapCallback(every=32)
    model.set_logger(configure(str(tmp_path), ["csv"]))
    model.learn(64, callback)
    assert "simulated/gap" in (tmp_path / "progress.csv").read_text()
    assert [point[0] for point in callback.history] == [32, 64]
    assert callback.history[-1][1] == pytest.approx(simulate(envs, model, episodes=8).cost)


def test_the_callback_refuses_at_the_start_and_only_warns_later():
    model = PPO("MlpPolicy", wrappers.ScaledObservation(make()), **QUICK)
    with pytest.raises(ValueError, match="observation space"):
        model.learn(64, ExactGapCallback(every=32, env=make()))
    assert model.num_timesteps == 0

    def spoil(*_):
        callback._env = make()
        return True

    callback = ExactGapCallback(every=32)
    with pytest.warns(UserWarning, match="no gap at step"):
        model.learn(64, [ConvertCallback(spoil), callback])
    assert (model.num_timesteps, callback.history) == (64, [])


def test_a_function_is_simulated_on_one_copy_of_many():
    envs = gym.make_vec(ID, 10_000, problem=PROBLEM)
    envs, plan = vector.OrderUpToAction(envs, [6]), {"episodes": 3, "periods": 60}
    found = simulate(envs, lambda seen: int(seen[0] > 2), **plan)
    assert found == simulate(PROBLEM, rule, **plan)
