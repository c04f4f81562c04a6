"""A backlog that the user's dynamics cut off is never forgiven in silence."""

from pathlib import Path

import pytest
from own_dynamics import ONE_A_PERIOD, Disruptions

from cyclic_inv_env import BoundsWarning, Problem
from cyclic_inv_env.agents import run_benchmark
from cyclic_inv_env.baselines import BaseStockPolicy, diagnose, evaluate, simulate, solve


class BacklogSecond(Disruptions):
    def state_ranges(self):
        return {"is_down": (0, 1), "net": (self.floor, self.top)}

    def position(self, state):
        return state[1]

    def largest_order(self, state):
        return super().largest_order(state[::-1])

    def shocks(self, state, order):
        return super().shocks(state[::-1], order)

    def transition(self, state, order, demand, shock):
        following, costs = super().transition(state[::-1], order, demand, shock)
        return following[::-1], costs


def test_a_range_that_is_wide_enough_gives_the_textbooks_optimum_with_no_warning():
    problem = Problem(dynamics=Disruptions(-80), **ONE_A_PERIOD)
    assert 2000 * solve(problem).cost == pytest.approx(2737.0689, abs=1e-3)
    assert evaluate(problem, BaseStockPolicy(problem, 4)).gap == 0


@pytest.mark.parametrize(("kind", "entry"), [(Disruptions, "inventory"), (BacklogSecond, "net")])
def test_the_warning_names_the_entry_and_the_share_of_time(kind, entry):
    problem = Problem(dynamics=kind(-5), **ONE_A_PERIOD)
    # The supplier is down 4/29 of the time. From a level of 2, it takes 6 such periods in a row.
    share = 100 * 4 / 29 * 0.75**5
    with pytest.warns(BoundsWarning, match=f"this policy spends {share:.3g}% .* {entry} at -5"):
        evaluate(problem, BaseStockPolicy(problem, 2))
    with pytest.warns(BoundsWarning, match=f"the optimal policy spends .*% .* {entry} at -5"):
        solve(problem)


@pytest.mark.parametrize("criterion", [{}, {"discount": 0.9}, {"horizon": 15}])
def test_every_gap_to_such_an_optimum_is_warned_of(criterion):
    problem = Problem(dynamics=Disruptions(-5, top=70), **ONE_A_PERIOD, **criterion)
    ample = BaseStockPolicy(problem, 70)
    result = evaluate(problem, ample)
    for gap in (
        lambda: result.gap,
        lambda: diagnose(problem, ample),
        lambda: simulate(problem, ample, episodes=2),
    ):
        with pytest.warns(BoundsWarning, match="the optimal policy"):
            gap()


@pytest.mark.filterwarnings("always::cyclic_inv_env.BoundsWarning")
def test_the_command_warns_once(cli):
    Problem(dynamics=Disruptions(-5), **ONE_A_PERIOD).save(Path("shop.toml"))
    assert cli("solve", "--config", "shop.toml").err.count("inventory at -5") == 1


@pytest.mark.slow
def test_the_benchmark_warns_in_place_of_its_workers_even_if_it_resumes(tmp_path, capfd):
    problem = Problem(dynamics=Disruptions(-5), **ONE_A_PERIOD)
    for _ in range(2):
        with pytest.warns(BoundsWarning, match="inventory at -5"):
            record = run_benchmark("q-learning", problem, seeds=1, steps=10, out=tmp_path)
        assert len(record["runs"]) == 1 and "BoundsWarning" not in capfd.readouterr().err
