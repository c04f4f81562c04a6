import pytest
from problems import MODELS

from cyclic_inv_env import Problem
from cyclic_inv_env import baselines as b
from cyclic_inv_env.baselines.exact.engines import vector_grid
from cyclic_inv_env.baselines.exact.lower_bound import lower_bound

SLOW = [name for name, keywords in MODELS.items() if keywords.get("lead_time", 0) > 1]


@pytest.mark.parametrize("search", [b.best_capped_base_stock, b.best_ss])
def test_simulation_tunes_a_rule_nearly_as_well_as_exact_evaluation(search, monkeypatch):
    problem = Problem(**MODELS["pipeline"])
    exact = b.evaluate(problem, search(problem)).cost
    monkeypatch.setattr(vector_grid, "MAX_BYTES", 0)
    assert b.evaluate(problem, search(problem.replace())).cost == pytest.approx(exact, rel=0.005)


def test_too_large_a_problem_gets_simulated_rules_and_keeps_its_status(cli, monkeypatch):
    Problem(**MODELS["pipeline, everything"]).save("shop.toml")
    monkeypatch.setattr(vector_grid, "MAX_BYTES", 0)
    result = cli("solve", "--config", "shop.toml")
    assert (result.status, result.err.startswith("error: the problem has")) == (1, True)
    assert "(simulated)" in result.out and "its gap is at most" in result.out


@pytest.mark.parametrize("name", SLOW)
def test_the_lower_bound_is_one(name):
    problem = Problem(**MODELS[name])
    assert 0.2 * b.solve(problem).cost < lower_bound(problem) <= b.solve(problem).cost
