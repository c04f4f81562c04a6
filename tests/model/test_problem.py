import copy
import dataclasses
import inspect
import pickle

import numpy as np
import pytest
from places import STORED
from problems import MODELS, TWO_REGIMES, poisson
from scipy import stats

from cyclic_inv_env import Problem, TooLargeError
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.cli.solve import command as solve_command
from cyclic_inv_env.model.description import KEYWORDS


def test_defaults():
    problem = Problem()
    assert (problem.cycle_length, problem.regular_order_cost, problem.intra_order_cost) == (
        3,
        20,
        50,
    )
    assert (problem.holding_cost, problem.shortage_cost, problem.unit_cost) == (1, 40, 0)
    assert problem.demand == {"mean": 15, "cv": 0.1}


def test_is_immutable_hashable_and_keyword_only():
    demand = {"pmf": [0.5, 0.5]}
    problem = Problem(demand=demand)
    demand["pmf"][0] = 9
    assert {problem: 1}[Problem(demand={"pmf": (0.5, 0.5)})] == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.holding_cost = 2
    with pytest.raises(TypeError):
        problem.demand["pmf"] = [1]
    with pytest.raises(TypeError):
        Problem(3)


@pytest.mark.parametrize("name", MODELS)
def test_round_trips(name, tmp_path):
    problem = Problem(**MODELS[name])
    for suffix in ("json", "toml"):
        problem.save(tmp_path / f"problem.{suffix}")
        assert Problem.load(tmp_path / f"problem.{suffix}") == problem
    assert pickle.loads(pickle.dumps(problem)) == copy.deepcopy(problem) == problem.replace()


def test_numpy_values_and_tuples_are_ordinary():
    given = Problem(
        fixed_costs=np.array([1, 2]),
        holding_cost=np.float32(0.5),
        lead_time=np.int64(1),
        lost_sales=np.True_,
        max_order=np.array(4),
        demand=({"pmf": np.array([0.5, 0.5])}, poisson(np.float64(2))),
    )
    assert given == Problem.from_json(given.to_json())
    assert (given.cycle_length, given.max_order, given.holding_cost) == (2, 4, 0.5)


def test_a_pmf_rounded_in_the_ninth_place_is_fine():
    assert Problem(demand={"pmf": [0.333333333] * 3}).demand_pmf().sum() == pytest.approx(
        1, abs=1e-15
    )


def test_new_fixed_costs_replace_the_cycle():
    assert Problem().replace(fixed_costs=[1, 2]) == Problem(fixed_costs=[1, 2])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"holding_cost": -1}, "holding_cost must be a finite number"),
        ({"shortage_cost": float("nan")}, "shortage_cost"),
        ({"intra_order_cost": float("inf")}, "intra_order_cost"),
        ({"unit_cost": "2"}, "unit_cost must be a number"),
        ({"fixed_costs": [1, -2]}, r"fixed_costs\[1\]"),
        ({"fixed_costs": []}, "fixed_costs is empty"),
        ({"fixed_costs": [1], "regular_order_cost": 20}, "regular_order_cost conflicts"),
        ({"fixed_costs": [1], "cycle_length": 3}, "leave cycle_length out"),
        ({"holding_cots": 1}, "did you mean 'holding_cost'"),
        ({"cycle_length": 0}, "cycle_length must be at least 1"),
        ({"cycle_length": 2.5}, "whole number"),
        ({"lead_time": True}, "whole number"),
        ({"lost_sales": "no"}, "true or false"),
        ({"discount": 0}, "discount"),
        ({"discount": 1.1}, "discount"),
        ({"initial_period": 3}, "initial_period must be between 0 and 2"),
        ({"demand": 15}, "demand must be"),
        ({"demand": [0.5, 0.5]}, "list of numbers"),
        ({"demand": {"pmf": [0.5, 0.4]}}, "must sum to 1"),
        ({"demand": {"mean": 2.5, "cv": 0.1}}, "at least 0.2"),
        ({"demand": {"mean": 5}}, "exactly one of"),
        ({"demand": {"poison": 5}}, "did you mean 'poisson'"),
        ({"demand": [poisson(1)] * 2}, "2 entries but needs 3"),
        ({"demand": stats.norm(1, 5)}, "negative with probability"),
        ({"demand": stats.poisson}, "needs its parameters"),
        ({"demand": stats.poisson(3, loc=-1)}, "whole values of at least 0"),
        ({"demand": stats.cauchy(5)}, "finite mean"),
        ({"demand": {"scipy": "describe"}}, "scipy.stats has no"),
        ({"demand": poisson(1), "regimes": TWO_REGIMES}, "demand conflicts"),
        ({"regimes": {"transition": [[0.5, 0.6], [1, 0]]}}, r"transition\[0\] must sum to 1"),
        ({"regimes": {"transition": [[1]], "demand": [poisson(1)] * 2}}, "one per regime"),
        (
            {"regimes": {"transition": [[0, 1], [0, 1]], "demand": [poisson(1), poisson(0)]}},
            "zero demand",
        ),
        ({"holding_cost": 0}, "set max_inventory"),
        ({"max_order": 15}, "cannot keep up with a mean demand of 15"),
        ({"shortage_cost": 0}, "backlog would grow"),
        ({"max_inventory": 5, "initial_inventory": 6}, "above max_inventory"),
        ({"lost_sales": True, "initial_inventory": -1}, "at least 0"),
    ],
)
def test_bad_input_names_its_cause(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Problem(**keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {"demand": {"mean": 1e9, "cv": 0.3}},
        {"demand": poisson(1e300)},
        {"cycle_length": 10**9},
        {"horizon": 10**9},
        {"intra_order_cost": 1e300},
        {"holding_cost": 1e-300},
        {"demand": stats.pareto(1.1)},
    ],
)
def test_too_large_is_refused(keywords):
    with pytest.raises(TooLargeError, match="limit"):
        Problem(**keywords)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    problem = Problem(period_names=["Mo", 'Di "x" # é', "Mi"])
    for name, text in [("a.toml", problem.to_toml()), ("a.JSON", problem.to_json())]:
        (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
        assert Problem.load(tmp_path / name) == problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("holding_cots = 2", "did you mean 'holding_cost'"),
        ("format_version = 2", "upgrade"),
        ("holding_cost = 1,5", "line 1"),
        ("", "empty"),
        ('{"horizon": 1, "horizon": 2}', "twice"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, message):
    (tmp_path / "shop.toml").write_text(text)
    with pytest.raises(ValueError, match=f"shop.toml.*{message}"):
        Problem.load(tmp_path / "shop.toml")


def test_a_version_1_problem_file_still_opens():
    assert solve(Problem.load(STORED / "problem-v1.toml")).cost == pytest.approx(
        22.786560, abs=1e-6
    )


@pytest.mark.parametrize("name", KEYWORDS)
def test_a_declared_keyword_is_documented_and_has_its_flag(name):
    assert f" {name}: " in Problem.__doc__
    assert inspect.signature(Problem).parameters[name].default == KEYWORDS[name].default
    assert name in [parameter.name for parameter in solve_command.params]
