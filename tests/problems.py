"""Problems that several test files share."""

import numpy as np
from hypothesis import assume, reject
from hypothesis import strategies as st
from scipy import stats

from cyclic_inv_env import Problem
from cyclic_inv_env.model import bounds


def poisson(mean):
    return {"poisson": mean}


SMALL = {"regular_order_cost": 4, "intra_order_cost": 9, "shortage_cost": 7}
TWO_REGIMES = {"transition": [[0.8, 0.2], [0.4, 0.6]], "demand": [poisson(1), poisson(4)]}
BY_PERIOD = [poisson(1), poisson(4), poisson(2)]
LIGHT = {**SMALL, "demand": poisson(2)}
FEW = {"pmf": [0.2, 0.4, 0.3, 0.1]}
EXPRESS = {**SMALL, "demand": FEW, "max_inventory": 8, "max_order": 5}
PERISHABLE = {**LIGHT, "lost_sales": True, "waste_cost": 3, "max_order": 6}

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
    "closed days": {**LIGHT, "order_periods": [0, 2], "lead_time": 1, "demand": FEW},
    "closed days, lost sales": {**LIGHT, "order_periods": [1], "lost_sales": True, "lead_time": 2},
    "express": {
        **EXPRESS,
        "lead_time": 3,
        "express": {"lead_time": 1, "fixed_cost": 3, "unit_cost": 1},
    },
    "express at once, horizon": {
        **EXPRESS,
        "order_periods": [0],
        "express": {"fixed_cost": 2, "unit_cost": 2, "base_capacity": 1, "premium": 3},
        "unit_cost": 1,
        "horizon": 5,
        "discount": 0.95,
    },
    "express, lost sales": {**EXPRESS, "lost_sales": True, "express": {"unit_cost": 2}},
    "express, pipeline": {
        **EXPRESS,
        "lost_sales": True,
        "lead_time": 2,
        "express": {"lead_time": 1, "fixed_cost": 1, "unit_cost": 2},
        "discount": 0.9,
        "unit_cost": 1,
    },
    "packs": {**LIGHT, "case_pack": 3, "min_order": 4, "lead_time": 1, "max_order": 10},
    "packs, express": {**EXPRESS, "case_pack": 2, "lead_time": 1, "express": {"unit_cost": 2}},
    "packs, shelf life": {**PERISHABLE, "case_pack": 2, "min_order": 3, "shelf_life": 2},
    "shelf life": {**PERISHABLE, "shelf_life": 3, "holding_cost": 0, "unit_cost": 1},
    "shelf life, everything": {
        **PERISHABLE,
        "shelf_life": 2,
        "issuing": "lifo",
        "lead_time": 2,
        "regimes": {**TWO_REGIMES, "demand": [FEW, poisson(2)]},
        "demand": None,
        "order_periods": [0, 1],
        "horizon": 7,
        "discount": 0.95,
        "unit_cost": 1,
        "initial_inventory": 2,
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
        keywords["case_pack"] = draw(st.sampled_from([1, 1, 2, 3]))
        keywords["min_order"] = draw(st.sampled_from([0, 0, 0, 2, 3]))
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
    usual, change_floor, change_top = bounds.default_bounds, floor or float, top or float

    def widened(process, top, floor=0, **rest):
        floor = floor if process.problem.lost_sales else change_floor(floor)
        return usual(process, lambda: change_top(top()), floor, **rest)

    patch.setattr(bounds, "default_bounds", widened)


def small_action(env, rng, copies=()):
    """A few units from each supply."""
    space = getattr(env, "single_action_space", env.action_space)
    count = np.min(space.nvec if space.shape else space.n)
    return rng.integers(0, min(count, 5), (*copies, *space.shape))


@st.composite
def extended_problems(draw):
    """Tiny problems with closed days, and an express supply or a shelf life."""
    keywords = draw(tiny_problems()).to_dict()
    del keywords["format_version"]
    periods = st.sets(st.integers(0, keywords["cycle_length"] - 1), min_size=1).map(sorted)
    keywords["order_periods"] = draw(st.one_of(st.none(), periods))
    keywords["max_inventory"] = draw(st.sampled_from([3, 5]))
    extension = draw(st.sampled_from(["express", "express", "shelf life", "shelf life", None]))
    if extension == "express":
        keywords["express"] = {
            "lead_time": draw(st.integers(0, keywords["lead_time"])),
            "fixed_cost": draw(st.integers(0, 6)),
            "unit_cost": draw(st.sampled_from([1.5, 3])),
            "base_capacity": draw(st.integers(0, 2)),
            "premium": draw(st.sampled_from([0, 2])),
        }
    elif extension:
        keywords |= {
            "lost_sales": True,
            "shelf_life": draw(st.integers(1, 3)),
            "waste_cost": draw(st.sampled_from([0, 4])),
            "issuing": draw(st.sampled_from(["fifo", "lifo"])),
            "holding_cost": draw(st.sampled_from([0, 0.5])),
            "max_inventory": draw(st.sampled_from([None, 5])),
        }
    return Problem(**{**keywords, "shortage_cost": 9})


@st.composite
def valid(draw, problems):
    try:
        return draw(problems)
    except ValueError:  # such as a capacity that cannot keep up
        reject()
