"""Logged data: its propensities, its exact values and its stored forms."""

import json
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import minari
import numpy as np
import pytest
from places import STORED

from cyclic_inv_env import CyclicInventoryEnv, Problem, TooLargeError
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.baselines.offline import collect, load

PMF = [0.3, 0.5, 0.2]
LOST = {"lost_sales": True}
KINDS = [
    {},
    {"lead_time": 2, "discount": 0.8, "initial_inventory": 1, "initial_period": 1},
    {"horizon": 4, "unit_cost": 0.5, "lead_time": 1},
    {**LOST, "lead_time": 2, "case_pack": 2},
    {**LOST, "shelf_life": 2, "waste_cost": 2, "order_periods": [0]},
    {"lead_time": 2, "express": {"fixed_cost": 2, "lead_time": 1}, "max_order": 2},
    {**LOST, "lead_time": 1, "express": {"premium": 2}, "max_order": 2, "order_periods": [1]},
]


def small(**keywords):
    terms = {"fixed_costs": [1, 3], "shortage_cost": 5, "max_inventory": 3, "demand": {"pmf": PMF}}
    return Problem(**terms | keywords)


def rule(problem):
    return lambda seen: [2, int(seen[0] < 1)] if problem.express else 2 * int(seen[0] < 3)


def placed_chances(env, policy, seen, epsilon):
    """By trying every action in a copy of the environment."""

    def placed(action):
        with env.visiting():
            order = tuple(np.ravel(env.step(action)[4]["order"]).tolist())
        env._is_running = True
        return order

    sizes = np.ravel(env.action_space.nvec if env.problem.express else env.action_space.n)
    valid = {placed(one if len(one) > 1 else one[0]) for one in np.ndindex(*sizes)}
    chances = Counter(dict.fromkeys(valid, epsilon / len(valid)))
    chances[placed(policy(seen))] += 1 - epsilon
    return chances


def brute_force(problem, policy, periods, discount, epsilon, past=()):
    """Over every order and demand, replaying the real environment from its start."""
    if len(past) == periods:
        return 0.0
    env = CyclicInventoryEnv(problem)

    def replayed(steps):
        seen, reward = env.reset(options={"demands": [d for _, d in steps] + [0] * 50})[0], 0
        for order, _ in steps:
            seen, reward, *_ = env.step(order if len(order) > 1 else order[0])
        return seen, reward

    total = 0.0
    for order, chance in placed_chances(env, policy, replayed(past)[0], epsilon).items():
        for demand, probability in enumerate(PMF if chance else ()):
            steps = (*past, (order, demand))
            later = brute_force(problem, policy, periods, discount, epsilon, steps)
            total += chance * probability * (replayed(steps)[1] + discount * later)
    return total


@pytest.mark.parametrize("keywords", KINDS)
@pytest.mark.parametrize(("periods", "epsilon"), [(4, 0.0), (2, 0.3)])
def test_the_value_is_that_of_brute_force(keywords, periods, epsilon):
    problem = small(**keywords)
    value = collect(problem, "optimal", 1, periods, 0.9).value(rule(problem), epsilon=epsilon)
    assert value == pytest.approx(brute_force(problem, rule(problem), periods, 0.9, epsilon))


HIDDEN = {
    "hidden": True,
    "transition": [[0.7, 0.3], [0.3, 0.7]],
    "demand": [{"pmf": PMF}, {"pmf": [0, 0.2, 0.8]}],
}


@pytest.mark.parametrize("keywords", [*KINDS, {**LOST, "regimes": HIDDEN, "demand": None}])
def test_importance_sampling_on_the_logs_finds_the_value(keywords):
    problem = small(**keywords)
    data = collect(problem, "periodic (s, S)", 40_000, 3, epsilon=0.7)
    weights = (data.propensities_under(rule(problem), epsilon=0.2) / data.propensities).cumprod(1)
    returns = weights * data.rewards @ 0.99 ** np.arange(3)
    for drawn, truth in ((returns, data.value(rule(problem), epsilon=0.2)), (weights[:, -1], 1)):
        assert abs(drawn.mean() - truth) < 4 * drawn.std() / 200


def test_actions_that_are_placed_alike_share_their_chance():
    problem = small(initial_inventory=1, **LOST)
    data = collect(problem, lambda seen: [0.1, 0.2, 0.3, 0.4], 5_000, 1)
    assert dict(zip(data.actions[:, 0], data.propensities[:, 0], strict=True)) == pytest.approx(
        {0: 0.1, 1: 0.2, 2: 0.7}
    )
    assert (data.actions == 2).mean() == pytest.approx(0.7, abs=0.03)


def test_what_has_no_exact_answer_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="random"):
        collect(small(), lambda seen: rng.integers(3), 5, 5)
    data = collect(small(regimes=HIDDEN, demand=None), "periodic_ss", 2, 2)
    with pytest.raises(ValueError, match="hidden regimes"):
        data.value("optimal")
    with pytest.raises(TooLargeError, match="memory"):
        collect(small(), "optimal", 10**8, 10**6)
    huge = Problem(shelf_life=70, lead_time=3, **LOST)
    with pytest.raises(TooLargeError):
        collect(huge, lambda seen: 15, 2, 2).value(lambda seen: 15)


def is_same(first, second):
    return all(np.array_equal(one, asdict(second)[name]) for name, one in asdict(first).items())


def test_the_stored_form(cli):
    flags = ("dataset", "--episodes", 3, "--periods", 5, "--epsilon", 0.5, "--out", "logs")
    assert cli(*flags).status == 0
    assert is_same(load("logs"), collect(Problem(), "periodic (s, S)", 3, 5, epsilon=0.5))
    assert "--overwrite" in cli(*flags, "--seed", 1).err
    assert cli(*flags, "--seed", 1, "--overwrite").status == 0
    assert sorted(path.name for path in Path("logs").iterdir()) == ["data.npz", "dataset.json"]
    record = json.loads(Path("logs/dataset.json").read_text())
    for change, cause in (
        ({"format_version": 2}, "upgrade"),
        ({"episodes": 4}, "shape"),
        ({"sha256": ""}, "damaged"),
        ({"discount": "x"}, "discount"),
    ):
        Path("logs/dataset.json").write_text(json.dumps(record | change))
        with pytest.raises(ValueError, match=cause):
            load("logs")


def test_a_dataset_of_version_1_opens():
    data = load(STORED / "dataset-v1")
    assert (data.observations.shape, data.epsilon) == ((2, 5, 2), 0.5)
    assert data.propensities_under("optimal", epsilon=0.5) == pytest.approx(data.propensities)


@pytest.mark.parametrize("keywords", [KINDS[2], KINDS[6]])
def test_minari_reads_it_and_rebuilds_the_environment(cli, monkeypatch, keywords):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("minari").resolve()))
    (problem := small(**keywords)).save("shop.toml")
    flags = ["dataset", "--config", "shop.toml", "--episodes", 300, "--periods", 4, "--epsilon", 1]
    flags += ["--value-discount", 1, "--minari", "shop/random-v0", "--out"]
    assert cli(*flags, "logs").status == 0
    data, stored = load("logs"), minari.load_dataset("shop/random-v0")
    assert stored[7].infos["propensity"].tolist() == [1, *data.propensities[7].tolist()]
    assert stored[7].actions.tolist() == data.actions[7].tolist()
    env = stored.recover_environment()
    assert (env.unwrapped.problem, env.spec.max_episode_steps) == (problem, 4)
    returns = np.array([data.rewards.sum(axis=1).mean(), data.value(solve(problem))])
    assert minari.get_normalized_score(stored, returns) == pytest.approx([0, 1], abs=0.15)
    assert "already has" in cli(*flags, "other").err
