"""Test beds from the literature, with the figures that were published for them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammainc

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record

from .scoring.measuring import optimum_if_solvable

_ZIPKIN_SOURCE = "Zipkin (2008), Old and new methods for lost-sales inventory systems, Table 3"
# By shortage cost and lead time: the optimal cost, and that of the best base-stock policy.
_ZIPKIN = {
    (4, 1): (4.04, 4.16),
    (4, 2): (4.40, 4.64),
    (4, 3): (4.60, 4.98),
    (4, 4): (4.73, 5.20),
    (19, 1): (6.68, 6.73),
    (19, 2): (7.66, 7.84),
    (19, 3): (8.36, 8.60),
    (19, 4): (8.89, 9.23),
}

_HAIJEMA_MINNER_SOURCE = (
    "Haijema and Minner's test bed, from the logs of Temizöz et al., Deep Controlled Learning "
    "(GitHub tarkantemizoz/DynaPlex, perishables-DCL.out)"
)
# By shelf life, lead time and CV: the same two costs under FIFO, and then under LIFO.
_HAIJEMA_MINNER = {
    (3, 0, 0.5): ((13.2096, 13.7918), (50.2483, 60.8586)),
    (3, 0, 0.75): ((50.9060, 51.7841), (87.7991, 99.2169)),
    (3, 0, 1.0): ((99.4022, 101.555), (130.5311, 141.729)),
    (3, 1, 0.5): ((23.2582, 24.6034), (75.8469, 84.8992)),
    (3, 1, 0.75): ((65.5500, 71.6861), (120.3939, 130.762)),
    (3, 1, 1.0): ((114.3293, 126.001), (164.1952, 175.139)),
    (3, 2, 0.5): ((29.0163, 32.3381), (91.4943, 106.447)),
    (3, 2, 0.75): ((71.5617, 82.7007), (136.2550, 153.948)),
    (3, 2, 1.0): ((119.1369, 138.515), (178.5046, 198.123)),
    (4, 0, 0.5): ((3.6891, 3.70733), (35.7869, 44.1989)),
    (4, 0, 0.75): ((25.8972, 26.8546), (64.4149, 77.6926)),
    (4, 0, 1.0): ((62.7470, 64.6987), (98.8433, 112.285)),
    (4, 1, 0.5): ((9.0916, 9.65198), (56.3499, 65.0312)),
    (4, 1, 0.75): ((38.6634, 41.7322), (92.4448, 103.552)),
    (4, 1, 1.0): ((78.4860, 85.9322), (130.2343, 141.356)),
    (5, 0, 0.5): ((0.9646, 0.971515), (27.5005, 35.139)),
    (5, 0, 0.75): ((13.5754, 13.8348), (50.0702, 62.9096)),
    (5, 0, 1.0): ((40.6895, 42.1588), (78.2945, 92.6461)),
}

_DE_MOOR_SOURCE = "De Moor et al. (2022), under average cost, as mdpax 0.2.2 solves it"
_DE_MOOR_COMPUTED = "De Moor et al. (2022); none is published at this size, so this figure is ours"
# By shelf life and lead time: the optimal cost and its source.
_DE_MOOR = {
    (3, 1): (15.289873, _DE_MOOR_SOURCE),
    (4, 1): (14.976427, _DE_MOOR_SOURCE),
    (4, 2): (15.194357, _DE_MOOR_SOURCE),
    (5, 2): (15.010976, _DE_MOOR_COMPUTED),
}


@dataclass(frozen=True)
class Published:
    """A problem, and what its source says of it."""

    problem: Problem
    source: str
    optimal_cost: float
    tolerance: float
    """How far the true optimal cost may lie from the figure, given how that was rounded."""
    base_stock_cost: float | None = None

    def figures(self) -> Record:
        names = ("source", "optimal_cost", "tolerance", "base_stock_cost")
        return {name: getattr(self, name) for name in names}


def _zipkin() -> dict[str, Published]:
    suite = {}
    for (shortage_cost, lead_time), (optimum, base_stock) in _ZIPKIN.items():
        problem = Problem(
            fixed_costs=[0],
            shortage_cost=shortage_cost,
            demand={"poisson": 5},
            lead_time=lead_time,
            lost_sales=True,
        )
        name = f"zipkin-shortage-{shortage_cost}-lead-{lead_time}"
        suite[name] = Published(problem, _ZIPKIN_SOURCE, optimum, 0.005, base_stock)
    return suite


def _haijema_minner() -> dict[str, Published]:
    suite = {}
    for (shelf_life, lead_time, cv), costs in _HAIJEMA_MINNER.items():
        for issuing, (optimum, base_stock) in zip(("fifo", "lifo"), costs, strict=True):
            problem = Problem(
                fixed_costs=[0],
                holding_cost=0,
                shortage_cost=100,
                waste_cost=100,
                demand={"mean": 4, "cv": cv},
                lost_sales=True,
                shelf_life=shelf_life,
                lead_time=lead_time,
                issuing=issuing,
            )
            name = f"haijema-minner-life-{shelf_life}-lead-{lead_time}-cv-{cv:g}-{issuing}"
            # The optimum was recovered from a logged cost and gap, and is good to five digits.
            tolerance = 5e-5 * optimum + 5e-5
            suite[name] = Published(problem, _HAIJEMA_MINNER_SOURCE, optimum, tolerance, base_stock)
    return suite


def _de_moor() -> dict[str, Published]:
    # Demand is gamma with mean 4 and CV 0.5, rounded to the nearest unit and cut at 40.
    pmf = np.diff(gammainc(4, [0, *np.arange(40) + 0.5]), append=1).tolist()
    suite = {}
    for (shelf_life, lead_time), (optimum, source) in _DE_MOOR.items():
        problem = Problem(
            fixed_costs=[0],
            unit_cost=3,
            shortage_cost=5,
            waste_cost=7,
            demand={"pmf": [round(chance, 15) for chance in pmf]},
            lost_sales=True,
            shelf_life=shelf_life,
            lead_time=lead_time,
            issuing="lifo",
            max_order=10,
        )
        name = f"de-moor-life-{shelf_life}-lead-{lead_time}"
        suite[name] = Published(problem, source, optimum, 1e-5)
    return suite


SUITES = {"zipkin": _zipkin, "haijema-minner": _haijema_minner, "de-moor": _de_moor}


@cache
def all_published() -> dict[str, Published]:
    return {name: one for suite in SUITES.values() for name, one in suite().items()}


def with_published(reference: Record) -> Record:
    """A benchmark's record of a problem, with the literature's figures if there are any.

    The problem is known by its keywords, whatever it is called.
    """
    for published in all_published().values():
        if published.problem.to_dict() == reference["keywords"]:
            return {**reference, "published": published.figures()}
    return reference


def comparison(name: str) -> Record:
    """Our optimal cost beside the published one."""
    published = all_published()[name]
    ours = optimum_if_solvable(published.problem)
    agrees = ours is not None and abs(ours - published.optimal_cost) <= published.tolerance
    return {"problem": name, "our_cost": ours, **published.figures(), "agrees": agrees}
