"""A search never ends worse than a simpler rule that its family contains."""

import pytest
from problems import FEW

from cyclic_inv_env import Problem
from cyclic_inv_env import baselines as b

SPELLS = {
    "transition": [[0.9, 0.1], [0.2, 0.8]],
    "demand": [{"pmf": [0.5, 0.4, 0.1]}, {"pmf": [0, 0.1, 0.3, 0.6]}],
    "hidden": True,
}
SHORT = {"fixed_costs": [2, 6], "shortage_cost": 6, "unit_cost": 2, "horizon": 3, "case_pack": 4}
EXPRESS = {"unit_cost": 3, "fixed_cost": 1, "base_capacity": 1, "premium": 1}
PLAIN = [
    (b.best_ss, b.best_base_stock),
    (b.best_periodic_ss, b.best_ss),
    (b.best_periodic_base_stock, b.best_base_stock),
    (b.best_capped_base_stock, b.best_base_stock),
    (b.best_capped_base_stock, b.best_constant_order),
]
TWO_SUPPLIES = [
    (b.best_dual_index, b.best_base_stock),
    (b.best_capped_dual_index, b.best_dual_index),
    (b.best_capped_dual_index, b.best_tailored_base_surge),
    (b.best_two_level_express, b.best_capped_dual_index),
    (b.best_two_mode_ss, b.best_capped_dual_index),
    (b.best_two_mode_ss, b.best_periodic_ss),
]


@pytest.mark.parametrize(
    ("keywords", "pairs"),
    [
        ({"regimes": SPELLS, "initial_period": 1}, [(b.best_last_sales_ss, b.best_periodic_ss)]),
        ({"demand": FEW, "lost_sales": True, "lead_time": 1, "horizon": 6}, PLAIN),
        ({"demand": FEW, "express": EXPRESS, "lead_time": 2, "horizon": 6}, TWO_SUPPLIES),
    ],
)
def test_a_family_is_no_worse_than_one_that_it_contains(keywords, pairs):
    problem = Problem(**{**SHORT, **keywords})
    for wide, narrow in pairs:
        costs = [b.evaluate(problem, search(problem)).cost for search in (wide, narrow)]
        assert costs[0] <= costs[1] + 1e-9, (wide.__name__, narrow.__name__)
