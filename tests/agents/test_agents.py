import json
import pickle
from pathlib import Path

import pytest
import torch
from places import STORED
from problems import LIGHT, MODELS

from cyclic_inv_env import Problem
from cyclic_inv_env.agents import load_run, tasks, train, training
from cyclic_inv_env.baselines import evaluate


@pytest.mark.slow
@pytest.mark.parametrize(("algo", "gap"), [("ppo", 0.002), ("dqn", 0.002)])
def test_a_short_run_learns_the_default_problem(algo, gap):
    assert train(Problem(), algo, steps=100_000).gap < gap


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["ppo", "dqn", "dcl"])
@pytest.mark.parametrize(
    "name",
    [
        "horizon",
        "lead time, horizon",
        "regimes, lead time, discount",
        "capacities",
        "pipeline, everything",
        "closed days",
        "express",
        "shelf life",
    ],
)
def test_every_kind_of_model_is_learned(name, algo):
    steps = 10_000_000 if algo == "dcl" else 200_000
    assert train(Problem(**MODELS[name]), algo, steps=steps).gap < 0.12


@pytest.mark.slow
def test_dcl_learns_on_a_small_budget():
    assert train(Problem(**MODELS["shelf life"]), "dcl", steps=5_000_000).gap < 0.05


@pytest.mark.slow
def test_dqn_learns_under_tight_capacities_in_few_steps():
    assert train(Problem(**MODELS["capacities"]), "dqn", steps=100_000).gap < 0.02


@pytest.mark.slow
def test_dqn_copes_with_the_long_backlogs_of_a_tight_capacity():
    assert train(Problem(max_order=25), "dqn", steps=600_000).gap < 0.05


@pytest.mark.slow
def test_dqn_builds_stock_ahead_when_a_capacity_calls_for_it():
    assert train(Problem(max_order=20, lost_sales=True), "dqn", steps=1_400_000).gap < 0.02


@pytest.mark.slow
@pytest.mark.parametrize(("algo", "gap"), [("ppo", 0.005), ("dqn", 0.01)])
def test_a_slow_mover_with_a_lead_time(algo, gap):
    costs = {"fixed_costs": [10, *[60] * 6], "holding_cost": 0.1, "shortage_cost": 25}
    assert train(Problem(**costs, demand={"mean": 0.4, "cv": 3}, lead_time=2), algo).gap < gap


def test_a_dcl_run_loads_and_acts_the_same(tmp_path):
    problem = Problem(**MODELS["express"])
    run = train(problem, "dcl", steps=100_000, out=tmp_path / "run")
    assert evaluate(problem, load_run(tmp_path / "run").policy).cost == run.cost


@pytest.mark.slow
@pytest.mark.parametrize("name", ["express", "closed days", "capacities"])
def test_dcl_works_off_a_deep_backlog_whatever_its_network_says(name, monkeypatch):
    problem = Problem(**MODELS[name])
    policy = train(problem, "dcl", steps=1).policy
    scores = policy.decider.scores
    monkeypatch.setattr(policy.decider, "scores", lambda states: 0 * scores(states))  # never order
    assert evaluate(problem, policy).bound_probability < 1e-6


def weights(run):
    return torch.cat([tensor.flatten() for tensor in run.policy.decider.state_dict().values()])


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["ppo", "dqn", pytest.param("dcl", marks=pytest.mark.slow)])
def test_the_seed_alone_decides_what_is_learned(algo, monkeypatch):
    first, other = (train(Problem(**LIGHT), algo, seed=seed, steps=3_000) for seed in (1, 2))
    monkeypatch.setattr(tasks, "optimum_if_solvable", lambda problem: None)
    monkeypatch.setattr("cyclic_inv_env.baselines.exact.optimum.solve_in_window", None)
    without_solver = train(Problem(**LIGHT), algo, seed=1, steps=3_000)
    assert torch.equal(weights(first), weights(without_solver))
    assert not torch.equal(weights(first), weights(other))
    assert without_solver.gap is None
    assert without_solver.cost == pytest.approx(first.cost, abs=4 * without_solver.standard_error)


def test_a_run_folder(cli, monkeypatch):
    arguments = [
        "train",
        "--algo",
        "dqn",
        "--steps",
        2_000,
        "--out",
        "run",
        "--no-heuristics",
        "--json",
    ]
    trained = cli(*arguments).json
    assert trained["gap"] == pytest.approx(trained["cost"] / trained["optimal_cost"] - 1)
    names = {"run.json", "weights.safetensors", "curve.csv", "curve.png", "policy.png"}
    assert {path.name for path in Path("run").iterdir()} == names
    stored = Path("run/run.json").read_text()
    assert "not empty" in cli(*arguments, "--seed", 1).err
    assert Path("run/run.json").read_text() == stored

    for module, name in [
        (pickle, "load"),
        (pickle, "loads"),
        (pickle, "Unpickler"),
        (torch, "load"),
    ]:
        monkeypatch.setattr(module, name, None)
    evaluated = cli("evaluate", "run", "--json").json
    assert [evaluated[key] for key in ("cost", "optimal_cost", "gap")] == [
        trained[key] for key in ("cost", "optimal_cost", "gap")
    ]
    assert "Where the gap is lost" in cli("evaluate", "run", "--shortage-cost", 20).out

    Path("run/weights.safetensors").write_bytes(b"cut short")
    assert "damaged" in cli("evaluate", "run").err
    for change, cause in [
        ({"format_version": 2}, "upgrade"),
        ({"algo": "DQN"}, "algo is 'DQN'"),
        ({"settings": {}}, "has no 'gain'"),
    ]:
        Path("run/run.json").write_text(json.dumps({**json.loads(stored), **change}))
        assert cause in cli("evaluate", "run").err


def test_ctrl_c_keeps_what_was_learned(cli, monkeypatch):
    def interrupt(watcher, steps):
        if steps > 40_000:
            raise KeyboardInterrupt

    monkeypatch.setattr(training._Watcher, "watch", interrupt)
    result = cli("train", "--json")
    run = load_run(result.json["run"])
    assert (result.status, run.interrupted, run.steps < 50_000) == (130, True, True)
    assert evaluate(run.problem, run.policy).cost == result.json["cost"]
    assert weights(run).any()


@pytest.mark.parametrize("name", ["run-v1-ppo", "run-v1-dqn", "run-v1-dcl"])
def test_version_1_runs_still_open_and_cost_what_they_did(name):
    run = load_run(STORED / name)
    assert evaluate(run.problem, run.policy).cost == pytest.approx(run.cost, rel=1e-6)
    assert run.curve[-1].steps == run.steps


@pytest.mark.parametrize(
    ("algo", "name", "version"),
    [("dcl", "shelf life, everything", 1), ("ppo", "express", 2), ("dqn", "express", 1)],
)
def test_a_run_has_format_2_only_if_its_network_needs_it(algo, name, version, tmp_path):
    run = train(Problem(**MODELS[name]), algo, steps=3_000, out=tmp_path / "run")
    record = json.loads((tmp_path / "run" / "run.json").read_text())
    assert record["format_version"] == version
    assert len(record["scales"]) == 5 + version
    assert evaluate(run.problem, load_run(tmp_path / "run").policy).cost == pytest.approx(run.cost)
