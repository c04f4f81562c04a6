"""PPO on a truck."""

from itertools import product

import numpy as np
import pytest
import torch
from places import ROOT
from trucks import item, mixed, of_ata, of_ladder, random_truck, shelf

from cyclic_inv_env import Problem, SharedTruck
from cyclic_inv_env.agents import load_run, train
from cyclic_inv_env.agents.truck.network import Prices
from cyclic_inv_env.agents.truck.scales import Scales
from cyclic_inv_env.baselines import evaluate
from cyclic_inv_env.model.resolved import model_of


def untrained(seed):
    torch.manual_seed(seed)
    model = model_of(random_truck(seed))
    network = Prices(model, Scales.of(model), 1.0)
    torch.nn.init.normal_(network.head.weight, std=0.3)
    return model, network


@pytest.mark.parametrize("seed", range(8))
def test_the_distribution_is_over_the_orders_that_fit(seed):
    model, network = untrained(seed)
    stage = model.stage_count - 1
    every = np.array(list(product(*Scales.of(model).quantities)))
    every = every[(model.placed(0 * every, model.period_of(stage), every) == every).all(axis=1)]
    states = torch.tensor([[0, 0, stage]] * 20_000)
    with torch.no_grad():
        chances = network.log_chances(states[: len(every)], torch.tensor(every), 2.0).exp().numpy()
    assert chances.sum() == pytest.approx(1, abs=1e-5)
    assert network.choose(states[:1])[0].tolist() == every[chances.argmax()].tolist()
    shares = (network.choose(states, 2.0)[:, None] == every).all(axis=2).mean(axis=0)
    np.testing.assert_allclose(shares, chances, atol=0.015)


def test_chances_hold_where_a_truck_dwarfs_the_temperature():
    model = model_of(
        Problem(dynamics=SharedTruck([shelf(9, 12, shortage_cost=500)] * 4, [9000], 20, 1))
    )
    network, states = Prices(model, Scales.of(model), 1.0), torch.zeros((500, 5), dtype=torch.long)
    orders = torch.tensor(network.choose(states, 1e-4))
    drawn, best = network.prices_of(states, orders, torch.tensor(network.choose(states)))
    assert (orders.sum(axis=1) <= 20).all()
    assert drawn.mean() < 1.01 * best[0]
    assert network.log_chances(states, orders, 1e-4).min() > -20


@pytest.mark.parametrize("seed", range(4))
def test_the_slopes_are_those_of_the_log_probability(seed):
    model, network = untrained(seed)
    stocks = np.random.default_rng(0).integers(model.lows, model.tops + 1, (40, 2))
    states = torch.tensor(np.column_stack([stocks, np.arange(40) % model.stage_count]))
    orders = torch.tensor(network.choose(states, 1.0))
    network.log_chances(states, orders, 1.0).sum().backward()
    bias = network.head.bias
    for direction in (torch.eye(len(bias))[0], torch.randn(len(bias)) / 3):
        sums = []
        with torch.no_grad():
            for step in (0.02, -0.04):
                bias += step * direction
                sums.append(float(network.log_chances(states, orders, 1.0).sum()))
            bias += 0.02 * direction
        assert (sums[0] - sums[1]) / 0.04 == pytest.approx(
            float(bias.grad @ direction), rel=0.01, abs=0.01
        )


@pytest.mark.parametrize("criterion", [{}, {"horizon": 9, "discount": 0.9}])
@pytest.mark.slow
def test_a_short_run_learns_and_is_stored(criterion, tmp_path):
    problem = mixed(**criterion)
    run = train(problem, steps=60_000, out=tmp_path / "run")
    assert run.gap < min(0.02, train(problem, steps=1).gap / 3)
    assert evaluate(problem, load_run(tmp_path / "run").policy).cost == pytest.approx(run.cost)


def test_a_stored_run_acts_as_it_did():
    run = load_run(ROOT / "tests" / "stored" / "run-v6-truck")
    assert evaluate(run.problem, run.policy).cost == pytest.approx(run.cost, rel=1e-9)


@pytest.mark.slow
def test_rare_orders_and_full_trucks_are_learned_too():
    rare = of_ata([40, 20], [0.1, 0.4], 50, is_poisson=True)
    full = Problem(dynamics=SharedTruck([item(2), item(3, shortage_cost=2)], [10, 60, 60], 6, 1))
    assert max(train(problem, steps=300_000).gap for problem in (rare, full)) < 0.08


@pytest.mark.slow
def test_dqn_takes_a_truck_as_any_process():
    problem = Problem(dynamics=SharedTruck([shelf(1, 4), shelf(2, 5)], [3, 8], 4, 1))
    assert train(problem, "dqn", steps=40_000).gap < 0.1


@pytest.mark.slow
def test_a_run_beats_every_rule_on_three_items():
    assert train(of_ladder(3), seed=7, steps=1_500_000).gap < 0.0035
