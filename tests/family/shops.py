"""Small families for the tests."""

import warnings

import gymnasium as gym

from cyclic_inv_env import Problem

ID = "CyclicInventoryFamily-v0"
_BASE = {
    "fixed_costs": [3, 9, 7],
    "demand": [{"poisson": 2}, {"mean": 4, "cv": 0.6}, {"poisson": 1}],
}
PLAIN = [
    Problem(**_BASE, shortage_cost=9),
    Problem(**_BASE, lead_time=4, unit_cost=2, initial_inventory=3, initial_period=2),
    Problem(**_BASE, lost_sales=True, lead_time=2, shortage_cost=12, holding_cost=0.5),
    Problem(**_BASE, lost_sales=True, lead_time=1),
]
ODD = [
    *PLAIN,
    Problem(**_BASE, case_pack=4, min_order=7, lead_time=1),
    Problem(**_BASE, lost_sales=True, max_inventory=9, max_order=5, lead_time=2),
    Problem(**_BASE, order_periods=[0, 2]),
    Problem(**_BASE, max_order=6, lead_time=2),
]


def family(problems=PLAIN, make=gym.make, **keywords):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the problems differ")
        return make(ID, problems=problems, **keywords)


def rule(observation):
    """A policy that reads the shop's parameters."""
    position, lead_time = observation[0] + observation[2], observation[4]
    return int(9 + 2 * lead_time - position) if position <= 2 + 2 * lead_time else 0
