"""Wrappers as users write them. The right cost is that of the same behaviour as a function."""

import itertools
import random
from collections import deque

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import spaces
from gymnasium import wrappers as theirs
from problems import LIGHT, MODELS
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecEnvWrapper

from cyclic_inv_env import CyclicInventoryEnv, Problem, wrappers
from cyclic_inv_env.agents import CyclicInventoryVecEnv
from cyclic_inv_env.baselines import SSPolicy, diagnose, evaluate, simulate, solve

ID = "cyclic_inv_env:CyclicInventory-v0"
PROBLEM = Problem(**LIGHT)


def make(**keywords):
    return gym.make(ID, **{**LIGHT, **keywords})


def rule(observation):
    return int(6 - observation[0]) if observation[0] <= 2 else 0


RIGHT = evaluate(PROBLEM, rule).cost


class Halves(gym.ObservationWrapper):
    def observation(self, observation):
        return observation / 2


def from_halves(seen):
    return rule(seen * 2)


class Named(gym.ObservationWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.observation_space = spaces.Dict(both=spaces.Tuple([env.observation_space] * 2))

    def observation(self, observation):
        return {"both": (observation, -observation)}


class Logging(gym.Wrapper):
    """It remembers much, and acts on none of it."""

    def __init__(self, env):
        super().__init__(env)
        self.steps, self.total, self.rewards, self.last, self.visits = 0, 0.0, [], None, {}

    def step(self, action):
        outcome = self.env.step(action)
        self.steps += 1
        self.total += outcome[1]
        self.rewards.append(outcome[1])
        self.last = (action, outcome[0])
        self.visits[action] = self.visits.get(action, 0) + 1
        return outcome


class UpTo(gym.Wrapper):
    """It keeps the last observation, which the state settles."""

    def reset(self, **keywords):
        self.seen, info = self.env.reset(**keywords)
        return self.seen, info

    def step(self, action):
        self.seen, *rest = self.env.step(max(action - int(self.seen[0]), 0))
        return self.seen, *rest


class Scaled(wrappers.ScaledObservation):
    def observation(self, observation):
        return observation / 2


class HalvingShop(CyclicInventoryEnv):
    def _observe(self):
        return super()._observe() / 2


class VecHalves(VecEnvWrapper):
    def reset(self):
        return self.venv.reset() / 2

    def step_wait(self):
        seen, *rest = self.venv.step_wait()
        return seen / 2, *rest


def patched():
    env = wrappers.ScaledObservation(make())
    env.observation = lambda observation: observation / 2
    return env


def halved_vector(envs):
    return theirs.vector.TransformObservation(envs, lambda seen: seen / 2)


MEMORYLESS = {
    "observation": (lambda: Halves(make()), from_halves),
    "dict and tuple": (lambda: Named(make()), lambda seen: rule(-seen["both"][1])),
    "logging": (lambda: Logging(Halves(make())), from_halves),
    "last observation": (lambda: UpTo(make()), lambda seen: 6 if seen[0] <= 2 else int(seen[0])),
    "subclass of a wrapper": (lambda: Scaled(make()), from_halves),
    "subclass of the core": (lambda: HalvingShop(**LIGHT), from_halves),
    "patched": (patched, from_halves),
    "lambda": (lambda: theirs.TransformAction(make(), lambda a: -a, None), lambda s: -rule(s)),
    "dummy": (lambda: DummyVecEnv([lambda: Monitor(Halves(make()))] * 3), from_halves),
    "sb3 wrapper": (lambda: VecHalves(CyclicInventoryVecEnv(3, **LIGHT)), from_halves),
    "batched": (lambda: halved_vector(gym.make_vec(ID, 5, **LIGHT)), from_halves),
    "async": (lambda: gym.make_vec(ID, 2, "async", wrappers=[Halves], **LIGHT), from_halves),
}


@pytest.mark.parametrize("name", MEMORYLESS)
def test_a_memoryless_wrapper_gets_its_exact_cost_and_the_same_simulation(name):
    build, policy = MEMORYLESS[name]
    env, plan = build(), {"episodes": 4, "periods": 30}
    assert evaluate(env, policy).cost == pytest.approx(RIGHT, rel=1e-12)
    played, batched = simulate(env, policy, **plan), simulate(PROBLEM, rule, **plan)
    assert (played.cost, played.gap) == pytest.approx((batched.cost, batched.gap))
    env.close()


@pytest.mark.parametrize("name", MODELS)
def test_every_model_through_an_unknown_wrapper(name):
    problem = Problem(**MODELS[name])
    policy, env = SSPolicy(problem, 2, 6), Halves(gym.make(ID, problem=problem))
    assert evaluate(env, lambda seen: policy(seen * 2)).cost == pytest.approx(
        evaluate(problem, policy).cost
    )
    plan = {"episodes": 3, "periods": 20 if name in ("average", "regimes") else None}
    if plan["periods"] or problem.horizon:
        assert simulate(env, policy, **plan).cost == pytest.approx(
            simulate(problem, policy, **plan).cost
        )


@pytest.mark.slow
def test_subprocess_workers_are_copied_and_left_running():
    envs = make_vec_env(
        lambda: theirs.TransformObservation(make(), lambda seen: seen / 2, None),
        2,
        vec_env_cls=SubprocVecEnv,
    )
    envs.reset()
    assert evaluate(envs, from_halves).cost == pytest.approx(RIGHT)
    assert envs.step(np.array([1, 2]))[3][1]["order"] == 2
    envs.close()


def sometimes(make_test):
    """A wrapper that doubles the order when its test says so."""

    class Sometimes(gym.ActionWrapper):
        def __init__(self, env):
            super().__init__(env)
            self.test = make_test(self)

        def action(self, action):
            return action + bool(self.test(action))

    return lambda env: Sometimes(env)


class Late(gym.ObservationWrapper):
    steps = 0

    def observation(self, observation):
        self.steps += 1
        return observation + (self.steps % 10**7 == 0)


class Curriculum(gym.Wrapper):
    episodes = 0

    def reset(self, **keywords):
        self.episodes += 1
        return self.env.reset(**keywords)

    def step(self, action):
        return self.env.step(action if self.episodes < 10**6 else 0)


class Streak(gym.Wrapper):
    streak = 0

    def step(self, action):
        outcome = self.env.step(0 if self.streak > 40 else action)
        self.streak = self.streak + 1 if outcome[4]["demand"] > 2 else 0
        return outcome


class LongHistory(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.history = []

    def action(self, action):
        self.history.append(1)
        return action + (len(self.history) > 100_000)


class LastDemand(gym.Wrapper):
    def step(self, action):
        seen, *rest, info = self.env.step(action)
        return seen + (info["demand"] > 9), *rest, info


class Delay(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.queue = deque([0])

    def action(self, action):
        self.queue.append(action)
        return self.queue.popleft()


class Twice(gym.Wrapper):
    def step(self, action):
        self.env.step(0)
        return self.env.step(action)


class Bankrupt(gym.Wrapper):
    def step(self, action):
        seen, reward, _, truncated, info = self.env.step(action)
        return seen, reward, bool(seen[0] < -1), truncated, info


SHARED_RNG, SHARED_COUNT = np.random.default_rng(0), [0]


def count_globally(_):
    SHARED_COUNT[0] += 1
    return SHARED_COUNT[0] > 10**6


NOT_EXACT = {
    "own stream": sometimes(lambda _: lambda _, g=np.random.default_rng(0): g.random() < 1e-9),  # noqa: B008
    "core's stream": sometimes(lambda self: lambda _: self.np_random.random() < 1e-9),
    "space's stream": sometimes(lambda self: lambda _: self.action_space.sample() < 0),
    "module's stream": sometimes(lambda _: lambda _: SHARED_RNG.random() < 1e-9),
    "python's stream": sometimes(lambda _: lambda a: a == 8 and random.random() < 1e-9),
    "torch's stream": sometimes(lambda _: lambda _: torch.rand(1) < 1e-9),
    "iterator": sometimes(lambda _: lambda _, c=itertools.count(): next(c) > 10**6),  # noqa: B008
    "global counter": sometimes(lambda _: count_globally),
    **{kind.__name__: kind for kind in (Late, Curriculum, Streak, LongHistory, LastDemand)},
    **{kind.__name__: kind for kind in (Delay, Twice, Bankrupt)},
    "running normalizer": theirs.NormalizeObservation,
    "time": theirs.TimeAwareObservation,
    "sticky": lambda env: theirs.StickyAction(env, 1e-9),
}


@pytest.mark.parametrize("name", NOT_EXACT)
def test_memory_and_randomness_are_refused_however_rare_and_then_simulated(name):
    env = NOT_EXACT[name](make())
    shared = SHARED_RNG.bit_generator.state, SHARED_COUNT[0], random.getstate()
    for score in (evaluate, diagnose):
        with pytest.raises(ValueError, match=rf"{type(env).__name__}.*simulate"):
            score(env, lambda seen: min(rule(seen), 8))
    estimate = simulate(env, lambda seen: min(rule(seen), 8), episodes=3, periods=60)
    assert estimate.cost > 0.5 * solve(PROBLEM).cost
    assert (SHARED_RNG.bit_generator.state, SHARED_COUNT[0], random.getstate()) == shared


def test_physical_stock_is_memory_under_a_lead_time():
    class Shelf(gym.ObservationWrapper):
        def observation(self, observation):
            return np.append(observation, self.unwrapped._simulator._stock)

    assert evaluate(Shelf(make()), rule).cost == pytest.approx(RIGHT)
    with pytest.raises(ValueError, match="Shelf has memory"):
        evaluate(Shelf(make(lead_time=2)), rule)


def test_copies_that_are_wrapped_differently_are_refused():
    def levels(first):
        return lambda: wrappers.OrderUpToAction(make(), [first, 9])

    with pytest.raises(ValueError, match="one of the copies"):
        evaluate(DummyVecEnv([levels(5), levels(6)]), lambda _: 0)


def test_scoring_leaves_the_environment_and_its_files_alone(tmp_path):
    def build(name):
        env = theirs.NormalizeObservation(Logging(Monitor(make(horizon=9), str(tmp_path / name))))
        env.reset(seed=0)
        env.step(3)
        return env

    scored, untouched = build("scored"), build("untouched")
    simulate(scored, lambda _: 2, episodes=3)
    scored.update_running_mean = False
    evaluate(scored, lambda _: 2)
    scored.update_running_mean = True
    np.testing.assert_equal(scored.step(1), untouched.step(1))
    assert scored.env.rewards == untouched.env.rewards
    assert len((tmp_path / "scored.monitor.csv").read_text().splitlines()) == 2


def test_our_policies_skip_observation_wrappers_but_not_what_changes_an_order():
    best = solve(PROBLEM).policy
    assert evaluate(theirs.FrameStackObservation(make(), 2), best).gap == 0
    assert evaluate(Halves(wrappers.OrderUpToAction(make())), best).gap == 0
    capped = theirs.TransformAction(make(), lambda order: min(order, 4), None)
    right, plan = lambda seen: min(best(seen), 4), {"episodes": 2, "periods": 30}
    levels = wrappers.OrderUpToAction(capped)
    for env in (capped, levels, Halves(levels), DummyVecEnv([lambda: levels])):
        assert evaluate(env, best).cost == evaluate(PROBLEM, right).cost
        assert simulate(env, best, **plan).cost == simulate(PROBLEM, right, **plan).cost


@pytest.mark.parametrize("wrap", [lambda env: env, Logging])
def test_where_episodes_start_and_end(wrap):
    assert evaluate(wrap(make(random_start=True)), rule).cost == pytest.approx(RIGHT)
    for keywords in ({"horizon": 4}, {"discount": 0.5}):
        with pytest.raises(ValueError, match="random_start"):
            evaluate(wrap(make(random_start=True, **keywords)), rule)
    with pytest.raises(ValueError, match="time limit of 3"):
        evaluate(wrap(make(horizon=9, max_episode_steps=3)), rule)

    cut = simulate(wrap(make(horizon=9, max_episode_steps=3)), rule, confidence=0.999)
    assert cut.low < evaluate(make(horizon=3), rule).cost < cut.high
    assert cut.gap is None

    env, totals = make(horizon=4, random_start=True), np.zeros(1500)
    for seed in range(len(totals)):
        (seen, _), ended = env.reset(seed=seed), False
        while not ended:
            seen, reward, ended, *_ = env.step(rule(seen))
            totals[seed] -= reward
    moved = simulate(wrap(env), rule, episodes=400, confidence=0.9999)
    assert moved.low < totals.mean() < moved.high
    assert moved.gap is None


def test_a_random_start_that_decides_the_long_run_is_refused():
    env = make(demand={"pmf": [0, 0, 1]}, random_start=True)
    with pytest.raises(ValueError, match="random_start"):
        evaluate(env, lambda _: 2)  # the stock stays wherever it starts


class Swapping(gym.Wrapper):
    """A multi-task wrapper. It takes the next environment of its pool, or makes a new one."""

    def __init__(self, env, pool, at):
        super().__init__(env)
        self.pool, self.at, self.calls = pool, at, 0

    def _swap(self):
        self.env = self.pool[0] if self.pool else gym.make("CyclicInventory-v0", lead_time=1)

    def reset(self, **keywords):
        if self.at == "reset":
            self._swap()
        return self.env.reset(**keywords)

    def step(self, action):
        self.calls += 1
        if self.at == "step" and self.calls == 3:
            self._swap()
            self.env.reset()
        return self.env.step(action)


@pytest.mark.parametrize("score", [evaluate, simulate])
@pytest.mark.parametrize("at", ["reset", "step"])
@pytest.mark.parametrize("pool", [0, 1])
def test_a_wrapper_that_swaps_its_environment_is_refused_with_that_cause(score, at, pool):
    envs = [gym.make("CyclicInventory-v0", shortage_cost=9 + n) for n in range(1 + pool)]
    with pytest.raises(ValueError, match="Swapping swaps the environment"):
        score(Swapping(envs[0], envs[1:], at), lambda seen: 15)
