"""Problems that several test files share."""

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from scipy import stats

from cyclic_inv_env import Problem
from cyclic_inv_env.model.kinds import KINDS


def poisson(mean):
    return {"poisson": mean}


SMALL = {"regular_order_cost": 4, "intra_order_cost": 9, "shortage_cost": 7}
TWO_REGIMES = {"transition": [[0.8, 0.2], [0.4, 0.6]], "demand": [poisson(1), poisson(4)]}
BY_PERIOD = [poisson(1), poisson(4), poisson(2)]
LIGHT = {**SMALL, "demand": poisson(2)}

MODELS = {
    "average": LIGHT,
    "discounted": {**LIGHT, "discount": 0.9, "unit_cost": 2, "initial_inventory": -3},
    "horizon": {**LIGHT, "horizon": 7, "discount": 0.95, "unit_cost": 2, "initial_period": 1},
    "rising costs": {"fixed_costs": [1, 5, 2, 8, 4, 12], "horizon": 6, "demand": poisson(2)},
    "lead time": {**SMALL, "demand": BY_PERIOD, "lead_time": 2},
    "lead time, horizon": {
        **LIGHT,
        "lead_time": 2,
        "horizon": 6,
        "unit_cost": 1,
        "initial_inventory": 3,
    },
    "lead time past the horizon": {**LIGHT, "lead_time": 4, "horizon": 3, "unit_cost": 1},
    "regimes": {"shortage_cost": 7, "regimes": {**TWO_REGIMES, "fixed_costs": [[2, 6], [9, 3]]}},
    "regimes, lead time, discount": {
        **SMALL,
        "regimes": TWO_REGIMES,
        "lead_time": 2,
        "discount": 0.9,
        "initial_period": 2,
    },
    "periodic regimes": {
        **SMALL,
        "cycle_length": 2,
        "initial_period": 1,
        "regimes": {**TWO_REGIMES, "transition": [[0, 1], [1, 0]]},
    },
    "absorbing regimes": {
        **SMALL,
        "regimes": {
            "transition": [[0.5, 0.2, 0.3], [0, 1, 0], [0, 0, 1]],
            "demand": [poisson(2), poisson(1), poisson(4)],
        },
    },
    "continuous": {**SMALL, "demand": stats.gamma(4, scale=0.6)},
    "capacities": {**LIGHT, "max_inventory": 6, "max_order": 4},
    "lost sales": {**SMALL, "demand": BY_PERIOD, "lost_sales": True, "unit_cost": 1},
    "pipeline": {**LIGHT, "lost_sales": True, "lead_time": 2},
    "pipeline, everything": {
        **SMALL,
        "regimes": TWO_REGIMES,
        "lost_sales": True,
        "lead_time": 3,
        "horizon": 8,
        "discount": 0.95,
        "unit_cost": 1,
        "max_order": 5,
        "max_inventory": 12,
        "initial_inventory": 4,
    },
}


@st.composite
def pmfs(draw, most=3):
    weights = np.array(draw(st.lists(st.integers(0, 4), min_size=2, max_size=most + 1)))
    assume(weights[1:].any())
    return {"pmf": (weights / weights.sum()).tolist()}


@st.composite
def tiny_problems(draw, *, classic=False):
    """`classic` keeps to the paper's base model: backlog, no capacity, no regimes."""
    length = draw(st.integers(1, 3))
    costs = st.lists(st.integers(0, 12), min_size=length, max_size=length)
    keywords = {
        "fixed_costs": draw(costs),
        "holding_cost": draw(st.sampled_from([0.5, 1, 3])),
        "shortage_cost": draw(st.sampled_from([2, 9])),
        "unit_cost": draw(st.sampled_from([0, 1.5])),
        "discount": draw(st.sampled_from([1, 0.8])),
        "horizon": draw(st.sampled_from([None, None, 1, 5])),
        "initial_period": draw(st.integers(0, length - 1)),
        "initial_inventory": draw(st.integers(0, 2)),
        "demand": draw(st.one_of(pmfs(), st.lists(pmfs(), min_size=length, max_size=length))),
    }
    if not classic:
        keywords["lead_time"] = draw(st.integers(0, 2))
        keywords["lost_sales"] = draw(st.booleans())
        keywords["max_inventory"] = draw(st.sampled_from([None, 2, 5]))
        keywords["max_order"] = draw(st.sampled_from([None, None, 3]))
        if draw(st.booleans()):
            rows = draw(
                st.sampled_from([[[0.7, 0.3], [0.5, 0.5]], [[0, 1], [1, 0]], [[0.6, 0.4], [0, 1]]])
            )
            keywords["regimes"] = {
                "transition": rows,
                "demand": [keywords.pop("demand"), draw(pmfs())],
            }
    return Problem(**keywords)


def widen_bounds(patch, floor, top):
    """Make the rules for default bounds pass their results through these functions."""
    for kind in KINDS:
        for name, change in (("_floor", floor), ("_top", top)):
            if change and name in vars(kind):
                rule = getattr(kind, name)
                patch.setattr(kind, name, lambda self, rule=rule, change=change: change(rule(self)))
