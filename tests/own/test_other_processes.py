"""Own dynamics in the workers of vector environments and of the benchmark."""

import copy
import pickle
import subprocess
import sys

import pytest
from own_dynamics import SHOP, Shelf

from cyclic_inv_env import Problem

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


@pytest.mark.parametrize(
    "how", [("spawn", "problem"), pytest.param(("forkserver", "keywords"), marks=pytest.mark.slow)]
)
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
