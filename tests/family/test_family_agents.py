"""One network for a family: training, storing, and the benchmark."""

import json
from pathlib import Path

import numpy as np
import pytest
from family.shops import ID, PLAIN, family
from places import ROOT

from cyclic_inv_env import Problem, wrappers
from cyclic_inv_env.agents import load_run, run_benchmark, train
from cyclic_inv_env.agents.family.network import Decider, FamilyAgent
from cyclic_inv_env.agents.family.plan import plan_of
from cyclic_inv_env.agents.family.run import task_of
from cyclic_inv_env.agents.reproducibility import one_core
from cyclic_inv_env.agents.training import learn
from cyclic_inv_env.baselines import eoq_ss, evaluate, solve
from cyclic_inv_env.baselines.exact import optimum
from cyclic_inv_env.family.layout import MOST_UNITS, PERIOD, blank_observation, observation_names
from cyclic_inv_env.family.shops import family_of
from cyclic_inv_env.model.resolved import shop_of

AGENTS = """
import gymnasium as gym
from cyclic_inv_env.baselines import batched
from cyclic_inv_env.wrappers.vector import ReorderPointAction

def free(make_envs, env, level=0.0):
    assert len(env.unwrapped.problems) == 4096
    envs = make_envs(8, wrappers=[ReorderPointAction])
    envs.step(envs.action_space.sample())
    return envs, batched(lambda seen: 0 * seen[:, :2] + [0, level])

def peeking(problem, make_envs, env, split="test"):
    assert len(problem) == 4096
    test = gym.make("CyclicInventoryFamily-v0", problems=split)
    test.reset()
    test.step(0)
    return free(make_envs, env)
"""


@pytest.mark.slow
def test_one_network_learns_several_shops_and_loads_again(tmp_path):
    run = train(PLAIN, steps=150_000, out=tmp_path)
    assert run.gap < evaluate(family(), [eoq_ss(one) for one in PLAIN]).gap / 2
    assert run.gap < evaluate(family(), FamilyAgent(3, Decider(96, 2))).gap / 2
    loaded = load_run(tmp_path)
    assert (loaded.problem, loaded.gap) == (PLAIN, run.gap)
    as_function = evaluate(family(), lambda seen: loaded.policy(seen))
    assert as_function.gaps == pytest.approx(run.scores["gaps"], abs=1e-4)
    assert evaluate(PLAIN[2], loaded.policy).gap == run.scores["gaps"][2]
    with pytest.raises(ValueError, match="cycle_length is 4"):
        evaluate(Problem(cycle_length=4), loaded.policy)


@pytest.mark.slow
def test_the_seed_alone_decides_what_is_learned(monkeypatch):
    first, other = (train(PLAIN, seed=seed, steps=2_000) for seed in (1, 2))
    monkeypatch.setattr(optimum, "solve_in_window", None)
    with one_core():
        unsolved = learn(task_of([one.replace() for one in PLAIN]), "ppo", 1, 2_000, False)
    biases = [run.policy.decider.layers[0].bias.tolist() for run in (first, unsolved, other)]
    assert biases[0] == biases[1] != biases[2]


def test_the_commands_take_a_folder_of_problems(cli):
    Path("shops").mkdir()
    for name, problem in zip("abcd", PLAIN, strict=True):
        problem.save(f"shops/{name}.toml")
    trained = cli("train", "--problems", "shops", "--steps", 2_000, "--out", "run", "--json").json
    assert list(trained["heuristics"]) == [
        "leaner static plan",
        "static plan",
        "EOQ (s, S)",
        "myopic",
    ]
    assert cli("evaluate", "run", "--json").json["gaps"] == trained["gaps"]
    assert (
        cli("evaluate", "run", "--config", "shops/b.toml", "--json").json["gap"]
        == trained["gaps"][1]
    )
    assert f"{trained['worst_gap']:.3%}" in cli("evaluate", "run").out
    for mistake, cause in [
        (["train", "--env", ID, "--algo", "dqn"], "use ppo"),
        (["train", "--env", ID, "--lead-time", 1], "--lead-time is for one shop"),
        (["solve", "--env", ID], "needs one problem"),
        (["benchmark", "--suite", "family", "--algo", "q-learning"], "not for a family"),
        (["evaluate", "run", "--problems", "test"], "cycle_length is 7"),
    ]:
        assert cause in cli(*mistake).err


@pytest.mark.parametrize("version", [3, 7])
def test_a_stored_run_acts_as_it_did_and_keeps_its_format(version, tmp_path):
    folder = ROOT / "tests" / "stored" / f"run-v{version}-family"
    record = json.loads((folder / "run.json").read_text())
    load_run(folder).save(tmp_path)
    assert json.loads((tmp_path / "run.json").read_text())["format_version"] == version
    policy = load_run(tmp_path).policy
    for shop in (0, 1, 2):
        gap = evaluate(family_of("test")[shop], policy).gap
        assert gap == pytest.approx(record["scores"]["gaps"][shop], abs=1e-4)


@pytest.mark.slow
def test_training_on_train_is_watched_on_validation_and_learns():
    run = train("train", steps=3_000_000, seed=100)
    assert run.curve[-1].gap == evaluate(family("validation"), run.policy).gap
    assert run.gap == evaluate(family("test"), run.policy).gap
    untrained = FamilyAgent(7, Decider(96, 2))
    assert run.curve[-1].gap < evaluate(family("validation"), untrained).gap / 2


def test_the_rough_plan_is_optimal_where_demand_is_certain_and_shortage_is_dear():
    certain = [{"pmf": [0] * units + [1]} for units in (5, 2, 9, 4)]
    shop = Problem(fixed_costs=[90, 190, 190, 190], demand=certain, shortage_cost=1_000)
    plan = plan_of(blank_observation(shop_of(shop))[None])
    best = plan.regret[0].argmin()
    assert 5 * plan.covers.demand[0, best] == pytest.approx(solve(shop).s_S(0)[1])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("cycle_length", [1, 2, 30])
def test_an_order_follows_from_its_own_observation_however_odd_the_shop(cycle_length):
    rng, policy = np.random.default_rng(0), FamilyAgent(cycle_length, Decider(8, 1))
    shape = (60, len(observation_names(cycle_length)))
    seen = rng.choice([0, 0.01, 1, 7, 3_000], shape, p=[0.3, 0.1, 0.3, 0.2, 0.1])
    for column, count in ((PERIOD, cycle_length), (3, 2), (4, 9)):
        seen[:, column] = rng.integers(count, size=60)
    orders = policy(seen)
    assert orders.tolist() == [policy(one) for one in seen]
    assert orders.min() == 0 < orders.max() <= MOST_UNITS
    assert policy(seen[:0]).shape == (0,)


@pytest.mark.slow
def test_reorder_ppo_learns_the_family_from_its_environments_alone(tmp_path):
    record = run_benchmark(
        "reorder-ppo", "family", seeds=1, first_seed=100, steps=100_000, out=tmp_path
    )
    (run,) = record["runs"]
    assert (run["track"], run["violations"]) == ("model-free", [])
    assert run["gap"] < record["problems"][ID]["heuristics"]["EOQ (s, S)"]["gap"]


@pytest.mark.slow
def test_the_suite_trains_on_train_and_scores_on_the_others(cli):
    Path("mine.py").write_text(AGENTS)
    agents = ["--agent", "mine.py:free", "--agent", "mine.py:peeking"]
    result = cli("benchmark", "--suite", "family", *agents, "--seeds", 1, "--json")
    free, peeking = result.json["runs"]
    assert (free["track"], free["violations"], free["steps"]) == ("model-free", [], 8)
    assert (peeking["track"], peeking["violations"]) == (
        "model-given",
        ["played the shops that score it"],
    )
    env = wrappers.ReorderPointAction(family(family_of("test")[:3]))
    assert free["splits"]["test"]["gaps"][:3] == pytest.approx(evaluate(env, lambda _: [0, 0]).gaps)
    assert "rarer orders" in Path("results/results.md").read_text()


@pytest.mark.slow
def test_a_sweep_is_watched_and_decided_on_validation(cli):
    Path("mine.py").write_text(AGENTS)
    flags = ["--suite", "family", "--seeds", 1, "--json", "--label", "mine"]
    record = cli("benchmark", *flags, "--agent", "mine.py:free", "--set", "level=-0.6,0.2").json
    for run in record["runs"]:
        assert run["curve"][-1][2] == run["splits"]["validation"]["gap"] != run["gap"]
    best, other = record["aggregate"]
    assert (best["agent"], best["rank"], other["rank"]) == ("mine (level=0.2)", 1, None)
    shown = Path("results/results.md").read_text()
    assert f"{100 * other['validation_gap']:.2f}" in shown
    assert shown.count(other["agent"]) == 1
    peeking = cli("benchmark", *flags, "--agent", "mine.py:peeking", "--set", "split=validation")
    assert peeking.json["runs"][0]["violations"] == ["played the shops that score it"]
