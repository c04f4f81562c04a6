"""Own dynamics in files, commands and other processes."""

import json
import pickle
from dataclasses import dataclass
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from own_dynamics import Licence, Strikes
from places import ROOT
from problems import FEW

from cyclic_inv_env import Problem
from cyclic_inv_env.agents import load_run, train
from cyclic_inv_env.baselines import evaluate
from cyclic_inv_env.model.own.user_class import DEFINED

ID = "CyclicInventory-v0"
SOURCE = (ROOT / "examples/dynamics/trucks.py").read_text().replace("Trucks", "Lorries")
SHOP = ["--fixed-costs", "2,8,8", "--demand", "poisson=4"]
GIVEN = ["--dynamics", "mine.py:Lorries"]


@dataclass(frozen=True)
class WithFields(Strikes):
    pairs: tuple = ((1, 2.5), (3, 4))
    listed: list[int] = None
    table: object = None


@pytest.mark.parametrize("dynamics", [Strikes(0.3), Licence(), WithFields(listed=[1])])
def test_a_problem_comes_back_from_every_form(dynamics):
    problem = Problem(dynamics=dynamics, demand=FEW)
    assert Problem.from_toml(problem.to_toml()) == Problem.from_json(problem.to_json()) == problem
    assert pickle.loads(pickle.dumps(problem)) == problem != problem.replace(dynamics=Strikes())
    for keywords in ({"problem": problem}, {"dynamics": dynamics, "demand": FEW}):
        spec = EnvSpec.from_json(gym.make(ID, **keywords).spec.to_json())
        assert gym.make(spec).unwrapped.problem == problem


def test_fields_that_cannot_be_stored_stop_only_the_storing(tmp_path):
    problem = Problem(dynamics=WithFields(table=np.ones(2)), demand=FEW)
    assert gym.make(ID, problem=problem).reset(seed=0)[0].tolist() == [0] * 4
    with pytest.raises(ValueError, match="cannot be stored"):
        train(problem, out=tmp_path / "run")


def test_a_stored_problem_never_imports_its_module(cli):
    Path("planted.py").write_text("open('ran', 'w')")
    Path("shop.json").write_text(json.dumps({"dynamics": {"class": "Gone", "module": "planted"}}))
    assert "--dynamics FILE.py:Gone" in cli("solve", "--config", "shop.json").err
    assert not Path("ran").exists()


@pytest.mark.slow
def test_the_commands_take_a_file_and_stored_fields(cli):
    Path("mine.py").write_text(SOURCE)
    solved = cli("solve", *GIVEN, *SHOP, "--json").json
    assert solved["cost"] == pytest.approx(10.871807) and solved["fill_rate"] is None
    solved["problem"]["dynamics"]["fields"]["price"] = 0
    Path("free.json").write_text(json.dumps(solved["problem"]))
    free = ["--config", "free.json", *GIVEN]
    assert (
        "7.637012"
        in cli("solve", *free, "--no-heuristics", "--csv", "a.csv", "--plot", "a.png").out
    )
    assert cli("explain", *free, "--inventory", 0, "--period", 0, "--json").json["order"] > 0
    assert cli("dataset", *free, "--episodes", 2, "--periods", 2, "--out", "logs").status == 0
    assert cli("train", *free, "--steps", 1, "--out", "run", "--no-heuristics").status == 0
    for key in [key for key in DEFINED if key[1] == "Lorries"]:
        del DEFINED[key]
    assert "--dynamics FILE.py:Lorries" in cli("evaluate", "run").err
    assert cli("evaluate", "run", *GIVEN, "--json").json["optimal_cost"] == pytest.approx(7.637012)
    assert "the dynamics Lorries" in cli("explore", *free).err


@pytest.mark.slow
def test_the_benchmark_repeats_its_runs_after_an_edit(cli):
    flags = [*GIVEN, *SHOP, "--max-order", 10, "--algo", "q-learning", "--steps", 500, "--seeds", 1]
    optima = []
    for source, resumed in [(SOURCE, 0), (SOURCE, 1), (SOURCE.replace("9 *", "19 *"), 0)]:
        Path("mine.py").write_text(source)
        record = cli("benchmark", *flags, "--json").json
        assert (record["resumed"], record["failures"]) == (resumed, [])
        assert record["runs"][0]["optimal_cost"] == record["problems"]["custom"]["optimal_cost"]
        optima.append(record["runs"][0]["optimal_cost"])
    assert optima[0] == optima[1] < optima[2]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* with net at -3")
@pytest.mark.parametrize("algo", ["ppo", "dqn"])
def test_our_agents_learn_and_load_again(algo, tmp_path):
    problem = Problem(dynamics=Strikes(), fixed_costs=[1, 3], demand=FEW)
    run = train(problem, algo, steps=40_000, out=tmp_path)
    assert run.gap < 0.05
    assert evaluate(problem, load_run(tmp_path).policy).cost == run.cost
