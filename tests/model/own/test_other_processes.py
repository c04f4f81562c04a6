"""Own dynamics in the workers of vector environments and of the benchmark."""

import copy
import importlib
import pickle
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from own_dynamics import SHOP, Shelf

from cyclic_inv_env import Problem
from cyclic_inv_env.agents import run_benchmark
from cyclic_inv_env.baselines import evaluate

SCRIPT = """
import sys
from dataclasses import dataclass
import gymnasium as gym
from cyclic_inv_env import Dynamics, Problem
from cyclic_inv_env.baselines import evaluate
from cyclic_inv_env.wrappers.vector import OrderUpToAction

PENALTY = 9

@dataclass(frozen=True)
class Shelf(Dynamics):
    def state_ranges(self):
        return {"inventory": (0, 9)}
    def largest_order(self, state):
        return 9 - state[0]
    def transition(self, state, order, demand, shock):
        net = state[0] + order - demand
        return (max(net, 0),), {"holding": max(net, 0), "shortage": PENALTY * max(-net, 0)}

if __name__ == "__main__":
    PENALTY = 50
    shop = {"dynamics": Shelf(), "fixed_costs": [1], "demand": {"poisson": 2}}
    problem = Problem(**shop)
    keywords = {"problem": problem} if sys.argv[2] == "problem" else shop
    envs = gym.make_vec("CyclicInventory-v0", 1, "async", {"context": sys.argv[1]}, **keywords)
    (returned,) = envs.get_attr("problem")
    assert returned == problem and type(returned.dynamics) is Shelf
    print(round(evaluate(OrderUpToAction(envs), lambda _: 10).cost))
    envs.close()
    PENALTY = 3  # the class must still read this module's constants
    print(round(evaluate(Problem.from_json(problem.replace().to_json()), lambda _: 0).cost))
"""


@pytest.mark.slow
@pytest.mark.parametrize("how", [("spawn", "problem"), ("forkserver", "keywords")])
def test_a_scripts_class_goes_to_a_worker_and_back(how, tmp_path):
    (tmp_path / "experiment.py").write_text(SCRIPT)
    command = [sys.executable, tmp_path / "experiment.py", *how]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert done.stdout.split() == ["100", "6"], done.stderr[-1500:]  # it never orders


def test_a_class_without_a_name_is_pickled_and_copied():
    class Local(Shelf):
        pass

    problem = Problem(dynamics=Local(4), **SHOP)
    for twin in (pickle.loads(pickle.dumps(problem)), copy.copy(problem)):
        assert twin == problem and twin.dynamics == Local(4)


MODEL = """
from cyclic_inv_env import Dynamics
from {costs} import PENALTY
ODD = {odd}

class Shop(Dynamics):
    def state_ranges(self):
        return {{"inventory": (0, 300)}}
    def largest_order(self, state):
        return min(300 - state[0], 30)
    def transition(self, state, order, demand, shock):
        net, odd = state[0] + order - demand, (state, order, demand) == ((137,), 11, 7)
        costs = {{"holding": max(net, 0), "shortage": PENALTY * max(-net, 0), "odd": ODD * odd}}
        return (max(net, 0),), costs
"""


@pytest.fixture
def imported(cli, tmp_path, monkeypatch):
    """Writes the model under a module's name, and imports it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [name for name in sys.modules if name.startswith("my_")]:
            del sys.modules[name]

    def write(name, odd=0, tail=""):
        forget()
        file = Path(name.replace(".", "/") + ".py")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.with_name("my_costs.py").write_text("PENALTY = 9\n")
        file.write_text(
            MODEL.format(costs=".my_costs" if "." in name else "my_costs", odd=odd) + tail
        )
        importlib.invalidate_caches()
        return importlib.import_module(name)

    yield write
    forget()


def benchmark(module, label="mine"):
    problem = Problem(dynamics=module.Shop(), fixed_costs=[2], demand={"poisson": 2})
    agents = {label: lambda env: lambda state: 1}
    return problem, run_benchmark(agents, problem, seeds=1, workers=1)


@pytest.mark.slow
@pytest.mark.parametrize("constant", ["PENALTY", "ODD"])
def test_a_worker_refuses_constants_that_are_not_the_callers(imported, constant):
    module = imported("my_shop")
    setattr(module, constant, 50)
    problem, record = benchmark(module)
    assert "Shop do not behave as they did" in record["failures"][0]["error"]
    assert record["runs"] == []
    if constant == "ODD":  # only the tables show it
        module.ODD = 0
        assert problem == problem.replace()


@pytest.mark.slow
def test_the_report_keeps_versions_of_a_model_apart_though_their_optima_agree(imported, cli):
    for label, odd, tail in [("first", 0, ""), ("edited", 5, ""), ("commented", 0, "# no change")]:
        benchmark(imported("my_shop", odd, tail), label)
    rows = cli("report", "results", "--json").json["summary"]
    problems = {row["agent"]: row["problem"] for row in rows}
    assert problems["first"] == problems["commented"] != problems["edited"]


@pytest.mark.slow
@pytest.mark.parametrize("has_init", [True, False])
def test_the_benchmark_takes_a_class_from_a_package(imported, has_init):
    if has_init:
        Path("my_shops").mkdir()
        Path("my_shops/__init__.py").write_text("from .lost.shop import Shop\n")
    problem, record = benchmark(imported("my_shops.lost.shop"))
    assert record["runs"][0]["cost"] == pytest.approx(evaluate(problem, lambda state: 1).cost)


def test_the_flag_takes_a_file_in_a_package(imported, cli):
    module = imported("my_shops.shop")
    Path("my_shops/__init__.py").touch()
    flags = ["--fixed-costs", 2, "--demand", '{"pmf": [0, 1]}', "--no-heuristics", "--json"]
    solved = cli("solve", "--dynamics", f"{module.__file__}:Shop", *flags).json
    assert solved["cost"] == pytest.approx(1.5)  # two units every other period


def test_pickling_a_replaced_class_leaves_its_successor_known():
    def define():
        @dataclass(frozen=True)
        class Redefined(Shelf):
            spare: int = 0

        return Problem(dynamics=Redefined(spare=1), fixed_costs=[1], demand={"poisson": 2})

    first, second = define(), define()
    assert pickle.loads(pickle.dumps(first)) == first
    assert Problem.from_json(second.to_json()) == second
