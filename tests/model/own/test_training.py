"""Our agents on a user's own dynamics."""

import numpy as np
import pytest
from own_dynamics import ONE_A_PERIOD, SHOP, Disruptions, Shelf
from places import STORED

from cyclic_inv_env import Problem
from cyclic_inv_env.agents import load_run, train
from cyclic_inv_env.agents.benchmark.metering import Meter
from cyclic_inv_env.agents.scales import Scales
from cyclic_inv_env.agents.trial_play import trial_play
from cyclic_inv_env.baselines import evaluate
from cyclic_inv_env.model.resolved import model_of


class Warehouse(Shelf):
    def state_ranges(self):
        return {"inventory": (0, 400)}

    def largest_order(self, state):
        return 400 - state[0]


class Seasonal(Shelf):
    def state_ranges(self):
        return {"inventory": (0, 20), "day": (0, 999)}

    def transition(self, state, order, demand, shock):
        (left,), costs = super().transition(state, order, demand, shock)
        return (left, (state[1] + 1) % 1000), costs


@pytest.mark.slow
def test_the_scales_cover_the_optimal_policy_and_little_more_and_need_no_solver():
    problem, meter = Problem(dynamics=Disruptions(-400, 200), **ONE_A_PERIOD), Meter()
    with meter.running():
        scales = Scales.of(model_of(problem), "ppo")
    assert not meter.has_solved
    assert -60 < scales.entry_ranges[0][0] <= scales.lowest < -5
    assert 4 < scales.highest < 30  # the optimal level is 4


@pytest.mark.slow
def test_restarts_cover_a_slow_entry():
    model = model_of(Problem(dynamics=Seasonal(), fixed_costs=[1], demand={"pmf": [0.5, 0.5]}))
    assert len(np.unique(trial_play(model).stocks[:, 1])) == 1000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algo", "dynamics", "shop", "most"),
    [
        ("ppo", Disruptions(-80), ONE_A_PERIOD, 0.1),
        ("ppo", Warehouse(), SHOP, 0.02),
        ("dqn", Warehouse(), SHOP, 0.02),
    ],
)
def test_a_range_that_no_good_policy_visits_does_not_spoil_training(algo, dynamics, shop, most):
    assert train(Problem(dynamics=dynamics, **shop), algo, steps=100_000).gap < most


def test_a_stored_run_keeps_its_ranges():
    run = load_run(STORED / "run-v4-own")
    assert run.policy.scales.entry_ranges[0][0] > -80
    assert evaluate(run.problem, run.policy).cost == pytest.approx(run.cost, rel=1e-9)
