"""Every heuristic that suits a problem, scored."""

from collections.abc import Callable
from typing import NamedTuple

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.errors import ConvergenceError
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.progress import tracked

from ..policy import Policy
from ..scoring.measuring import ERRORS_IN_AN_INTERVAL, Measurement, measure, optimum_if_solvable
from . import express_rules, formulas, searches, shelf_life_rules

Heuristic = Callable[[Problem], Policy]

_FOR_EVERY_KIND: dict[str, Heuristic] = {
    "regular only": searches.regular_only,
    "periodic (s, S)": searches.best_periodic_ss,
    "single (s, S)": searches.best_ss,
    "base stock": searches.best_base_stock,
    "myopic": formulas.myopic,
    "EOQ (s, S)": formulas.eoq_ss,
}
_FOR_LOST_SALES: dict[str, Heuristic] = {
    "capped base stock": searches.best_capped_base_stock,
    "constant order": searches.best_constant_order,
}
_FOR_EXPRESS: dict[str, Heuristic] = {
    "single index": express_rules.best_single_index,
    "dual index": express_rules.best_dual_index,
    "capped dual index": express_rules.best_capped_dual_index,
    "tailored base-surge": express_rules.best_tailored_base_surge,
    "two-mode (s, S)": express_rules.best_two_mode_ss,
}
_FOR_SHELF_LIFE: dict[str, Heuristic] = {
    "periodic base stock": shelf_life_rules.best_periodic_base_stock,
    **_FOR_LOST_SALES,
    "BSP-low-EW": shelf_life_rules.best_bsp_low_ew,
}


def heuristics_for(problem: Problem) -> dict[str, Heuristic]:
    if problem.express:
        capped = {"capped base stock": searches.best_capped_base_stock}
        has_pipeline = problem.lost_sales and problem.lead_time
        return _FOR_EVERY_KIND | _FOR_EXPRESS | (capped if has_pipeline else {})
    own = _FOR_SHELF_LIFE if problem.shelf_life else _FOR_LOST_SALES if problem.lost_sales else {}
    return _FOR_EVERY_KIND | own


class Scored(NamedTuple):
    name: str
    policy: Policy
    result: Measurement


def compare_heuristics(problem: Problem) -> tuple[list[Scored], dict[str, str]]:
    """The heuristics with their results, and for any that cannot be had, the reason.

    A problem too large to solve has them simulated, on other demands than they were tuned on.
    """
    scored, left_out, optimum = [], {}, optimum_if_solvable(problem)
    for name, heuristic in tracked(heuristics_for(problem).items(), "tuning", " rules"):
        try:
            policy = heuristic(problem)
            scored.append(Scored(name, policy, measure(problem, policy, optimum)))
        except (ValueError, ConvergenceError) as error:
            left_out[name] = str(error)
    return scored, left_out


def heuristics_record(scored: list[Scored]) -> Record:
    """For JSON. A simulated cost comes with its 95% interval."""
    record = {}
    for name, policy, (cost, gap, error) in scored:
        record[name] = {"cost": cost, "gap": gap, "rule": repr(policy)}
        if error is not None:
            reach = ERRORS_IN_AN_INTERVAL * error
            record[name] |= {"standard_error": error, "low": cost - reach, "high": cost + reach}
    return record
