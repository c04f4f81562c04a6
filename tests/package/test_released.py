"""What release 0.1 offered and stored is still there. `facts.json` was recorded from it."""

import importlib
import inspect
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from places import ROOT

from cyclic_inv_env import LADDER, Problem
from cyclic_inv_env.agents import load_run
from cyclic_inv_env.baselines import SSPolicy, evaluate, solve, to_mdp

STORED = ROOT / "tests" / "stored" / "release-0.1"
RECORDED = json.loads((STORED / "facts.json").read_text())
MODULES = ["", ".wrappers", ".wrappers.vector", ".baselines", ".agents", ".data"]
COMMANDS = ["solve", "train", "evaluate", "benchmark", "reproduce", "fit", "play"]
TINY = "CyclicInventoryTiny-v0"
PROBLEMS = {
    "discounted": {"discount": 0.95, "unit_cost": 2},
    "horizon": {"horizon": 8, "lead_time": 2, "unit_cost": 1, "initial_period": 1},
    "capacity": {"max_order": 18},
    "shelf": {"max_inventory": 40, "demand": {"poisson": 9}},
    "lost": {"lost_sales": True, "demand": {"mean": 4, "cv": 1.2}},
    "pipeline": {"lost_sales": True, "lead_time": 3, "demand": {"poisson": 2}, "discount": 0.9},
}


def command(*words):
    line = [sys.executable, "-m", "cyclic_inv_env", *map(str, words)]
    return subprocess.run(line, capture_output=True, text=True, check=True).stdout


def parameters(function):
    """Each parameter's default, and its place if it can be passed by position."""
    return {
        name: {
            "place": place if one.kind is one.POSITIONAL_OR_KEYWORD else None,
            "default": repr(one.default) if isinstance(one.default, int | float | str) else None,
        }
        for place, (name, one) in enumerate(inspect.signature(function).parameters.items())
        if "VAR" not in one.kind.name
    }


def names():
    found = {}
    for suffix in MODULES:
        module = importlib.import_module("cyclic_inv_env" + suffix)
        for name in module.__all__:
            value, entry = getattr(module, name), {}
            if inspect.isfunction(value):
                entry = parameters(value)
            elif inspect.isclass(value) and not issubclass(value, BaseException):
                ours = [kind for kind in value.__mro__ if "cyclic_inv_env" in kind.__module__]
                members = {member for kind in ours for member in vars(kind) if member[0] != "_"}
                entry = {member: {} for member in sorted(members) if hasattr(value, member)}
                if name.endswith(("Problem", "Env", "Policy", "Action", "Observation", "Callback")):
                    entry["()"] = parameters(value)
            found[f"{module.__name__}.{name}"] = entry
    return found


def play(env, actions):
    rows = [env.reset(seed=3)[0].tolist()]
    for action in actions:
        observation, reward, _, _, info = env.step(action)
        rows.append([*np.ravel(observation).tolist(), *np.ravel(reward).tolist()])
    return {"rows": rows, "info": {key: {} for key in info}}


def behaviour(env_id, **keywords):
    env = gym.make(env_id, **keywords)
    problem, count = env.unwrapped.problem, int(env.action_space.n)
    actions, start = [step * 7 % count for step in range(8)], env.reset(seed=0)[0]
    best = solve(problem)
    return {
        "spaces": [env.observation_space.low.tolist(), env.observation_space.high.tolist(), count],
        "single": play(env, actions),
        "vector": play(gym.make_vec(env_id, 2, **keywords), [np.array([a, 1]) for a in actions]),
        "cost": best.cost,
        "order": int(best.policy(start)),
        "q_values": best.q_values(start)[:4].tolist(),
        "rule": evaluate(
            env, SSPolicy(problem, 1, 4) if count < 60 else SSPolicy(problem, 14, 40)
        ).cost,
    }


def episode_length(**keywords):
    env = gym.make("CyclicInventory-v0", **keywords)
    env.reset(seed=0)
    return next((step for step in range(1, 2001) if any(env.step(15)[2:4])), -1)


def stored():
    folder = STORED
    found = {file.name: solve(Problem.load(file)).cost for file in folder.glob("problem.*")}
    for path in folder.glob("run-*"):
        run = load_run(path)
        found[path.name] = [run.cost, evaluate(run.problem, run.policy).cost, len(run.curve)]
    with tempfile.TemporaryDirectory() as scratch:
        out = shutil.copytree(
            folder / "benchmark", Path(scratch) / "out", copy_function=shutil.copyfile
        )
        for path in [out, *out.rglob("*")]:
            path.chmod(0o755)
        flags = ["--algo", "sb3-dqn", "--seeds", 2, "--steps", 500, "--out", out, "--json"]
        record = json.loads(command("benchmark", "--env", TINY, *flags))
        found["benchmark"] = {"resumed": record["resumed"], "keys": {key: {} for key in record}}
    return found


def flags():
    helps = {name: command(name, "--help").replace(",", " ").split() for name in COMMANDS}
    return {name: {word: {} for word in words} for name, words in helps.items()}


LIMITS = [{}, {"horizon": 1500}, {"max_episode_steps": 1200}, {"max_episode_steps": -1}]
FACTS = {
    "names": names,
    "flags": flags,
    "solve --json": lambda: {key: {} for key in json.loads(command("solve", "--json"))},
    "ids": lambda: {env_id: behaviour(env_id) for env_id in LADDER},
    "problems": lambda: {n: behaviour("CyclicInventory-v0", **one) for n, one in PROBLEMS.items()},
    "episode lengths": lambda: [episode_length(**limit) for limit in LIMITS],
    "mdp": lambda: to_mdp(gym.make(TINY).unwrapped.problem).rewards.tolist(),
    "stored": stored,
}


def differences(old, new, path=""):
    """Anything may be added. What was recorded must still be there."""
    if old is None:
        return
    if isinstance(old, dict):
        for key in old:
            if key in new:
                yield from differences(old[key], new[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(old, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{path}/{index}")
    elif not (np.isclose(old, new, 1e-7, 1e-7) if isinstance(old, float) else old == new):
        yield f"{path} was {old!r}, is {new!r}"


@pytest.mark.parametrize("part", RECORDED)
def test_nothing_that_was_released_has_changed(part):
    assert list(differences(RECORDED[part], FACTS[part]())) == []
