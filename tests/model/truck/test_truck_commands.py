"""A truck on the command line, in the benchmark and in plots."""

from pathlib import Path

import pytest
from matplotlib.figure import Figure
from trucks import of_ladder, shelf

from cyclic_inv_env import TRUCK_LADDER, Problem, SharedTruck
from cyclic_inv_env.agents.benchmark.suites import suite
from cyclic_inv_env.baselines import solve
from cyclic_inv_env.baselines.plots import plot_policy

TWO, THREE, _, TWELVE = TRUCK_LADDER
AGENTS = """
from cyclic_inv_env.baselines import batched, best_truck_rule, solve

def free(env, steps):
    count = len(env.action_space.nvec)
    return batched(lambda seen: 4 * (seen[:, :count] < 3))

def given(problem):
    return best_truck_rule(problem, "look-ahead")

def peeking(problem):
    return solve(problem).policy
"""


def test_a_file_opens_with_no_dynamics_flag(cli):
    of_ladder(2).save("truck.toml")
    result = cli(
        "solve", "--config", "truck.toml", "--plot", "map.png", "--csv", "policy.csv", "--json"
    )
    assert result.json["cost"] == pytest.approx(26.477643)
    assert "--heuristics adds them" in result.err
    assert "inventory_0,inventory_1,period,order_0,order_1" in Path("policy.csv").read_text()
    assert Path("map.png").stat().st_size
    action = cli("explain", "--env", TWO, "--state", "6,3", "--period", 0, "--json").json["action"]
    assert action == {"order_0": 6, "order_1": 16}


def test_the_map_shows_the_optimal_orders():
    best = solve(of_ladder(2))
    ax = plot_policy(best, Figure().subplots(), period=2)
    assert len(ax.texts) > 20
    for text in ax.texts:
        assert text.get_text() == ",".join(map(str, best.policy([*text.get_position(), 2])))
    with pytest.raises(ValueError, match="of two items, and this one has 3"):
        plot_policy(solve(of_ladder(3)))
    with pytest.raises(ValueError, match="with a period needs"):
        plot_policy(solve(Problem()), period=1)


@pytest.mark.parametrize(
    "command",
    [
        ["explore", "--no-browser"],
        ["play"],
        ["order", "sales.csv"],
        ["solve", "--plot", "map.png"],
        ["train", "--algo", "dcl"],
    ],
)
def test_what_needs_one_item_refuses_a_truck_by_name(command, cli):
    of_ladder(3).save("truck.toml")
    result = cli(*command, "--config", "truck.toml")
    assert result.status != 0
    assert "SharedTruck" in result.err
    assert len(result.err.splitlines()) == 1


def test_the_family_refuses_a_truck_by_name():
    import gymnasium as gym

    with pytest.raises(ValueError, match="SharedTruck"):
        gym.make("CyclicInventoryFamily-v0", problems=[of_ladder(3)])


@pytest.mark.slow
def test_beyond_the_exact_a_run_has_a_ceiling_and_no_gap(cli):
    trained = cli("train", "--env", TWELVE, "--steps", 1, "--out", "run", "--json").json
    assert trained["gap"] is trained["optimal_cost"] is None
    assert trained["excess_at_most"] > trained["cost"] / trained["lower_bound"] - 1 > 0
    shown = cli("evaluate", "run").out
    assert f"at most {trained['excess_at_most']:.1%}" in shown
    assert "gap" not in shown


@pytest.mark.slow
def test_beyond_the_exact_solve_gives_the_best_rule_and_a_bound(cli):
    result = cli("solve", "--env", TWELVE, "--json")
    costs = {name: rule["cost"] for name, rule in result.json["heuristics"].items()}
    assert (result.status, result.json["cost"], result.json["best"]) == (1, None, "look-ahead")
    assert 73.6 < result.json["lower_bound"] < costs["look-ahead"] < 80.6
    assert costs["can-order"] < 84.5


@pytest.mark.slow
def test_the_benchmark_takes_agents_in_both_tracks(cli):
    assert tuple(suite("truck")) == TRUCK_LADDER
    Path("mine.py").write_text(AGENTS)
    for name, count in (("small", 2), ("large", 9)):
        Problem(dynamics=SharedTruck([shelf(1)] * count, [9], 3 * count, 1)).save(f"{name}.toml")
    agents = [
        word for name in ("free", "given", "peeking") for word in ("--agent", f"mine.py:{name}")
    ]
    record = cli(
        "benchmark",
        "--config",
        "small.toml",
        "--config",
        "large.toml",
        *agents,
        "--seeds",
        1,
        "--json",
    ).json
    runs = {(run["problem"][:5], run["agent"][8:]): run for run in record["runs"]}
    assert [runs["small", name]["track"] for name in ("free", "given")] == [
        "model-free",
        "model-given",
    ]
    assert runs["small", "given"]["gap"] < runs["small", "free"]["gap"]
    assert runs["small", "peeking"]["violations"]
    assert runs["large", "given"]["gap"] is None
    assert runs["large", "given"]["excess_at_most"] < runs["large", "free"]["excess_at_most"]
    assert "above the optimum" in Path("results/results.md").read_text()
