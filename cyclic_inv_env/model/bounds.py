"""The parts of the rules that give an unbounded inventory finite spaces.

Each kind of stock puts its own rule together from these. None looks at a solution.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.demand.tails import largest_drift, most_demand, round_up
from cyclic_inv_env.model.exogenous import ExogenousProcess

MAX_UNITS = 2**24  # float32 observations hold whole numbers exactly up to here
NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Bounds:
    """The position is in [floor, top] after ordering, and in [lowest, top] before."""

    lowest: int
    floor: int
    top: int
    max_order: int


def default_bounds(
    process: ExogenousProcess,
    top: Callable[[], float],
    floor: float = 0,
    undershoot: float = 0,
    largest_order: float | None = None,
) -> Bounds:
    """The bounds of a kind. A capacity replaces `top`; demand can `undershoot` the floor."""
    problem, lowest = process.problem, floor - undershoot
    if problem.max_inventory is not None:
        highest = float(problem.max_inventory)
    elif process.largest_demand == 0 and process.is_average:
        highest = 0
    else:
        highest = max(top(), problem.initial_inventory)
    if highest - lowest > MAX_UNITS:
        raise TooLargeError(
            f"inventory would range over {highest - lowest:,.0f} units, past the limit of "
            f"{MAX_UNITS:,}; count in larger units, or bring the costs and capacities closer "
            "to the scale of demand"
        )
    largest = min(highest - lowest, largest_order or problem.max_order or math.inf)
    return Bounds(int(lowest), int(floor), int(highest), int(largest))


def usual_top(process: ExogenousProcess, risk: float) -> float:
    """Room for the demand of a cycle and a lead time, but for this risk, and for a batch."""
    covered = process.cycle_length + process.problem.lead_time
    return (
        most_demand(process, covered, risk) + largest_batch(process) + 2 * capacity_reserve(process)
    )


def modest_risk(process: ExogenousProcess) -> float:
    """The risk for states that grow as a power of the top, which gets no more than it can use."""
    problem = process.problem
    covered = process.cycle_length + problem.lead_time
    return problem.holding_cost / (problem.shortage_cost + covered * problem.holding_cost)


def largest_constant_order(process: ExogenousProcess) -> int:
    """The largest useful constant order with lost sales. One nearer the mean piles up stock."""
    problem = process.problem
    variance = max(distribution.variance for distribution in process.distinct_demands)
    # An order d below the mean costs about h * variance / (2 d) + p * d.
    best = math.sqrt(variance * problem.holding_cost / (2 * problem.shortage_cost + 1e-12))
    return max(math.floor(round(process.long_run_demand.min() - best**2 / (best + 1), 9)), 0)


def largest_batch(process: ExogenousProcess) -> float:
    """Somewhat more than the largest economic order quantity, rounded up to a valid order."""
    holding = process.problem.holding_cost
    if holding == 0:
        return math.inf
    batch = 2 * math.sqrt(process.dearest_order * process.mean_demand.max() / holding)
    return round_up(min(batch, 2 * MAX_UNITS)) + process.packs.smallest - 1


def capacity_reserve(process: ExogenousProcess) -> float:
    """The extra stock worth holding when orders cannot always replace a period's demand."""
    problem = process.problem
    if process.capacity is None or problem.holding_cost == 0 or process.largest_demand == 0:
        return 0
    periods_worth_holding = 1 + problem.shortage_cost / problem.holding_cost
    risk = 0.5 / periods_worth_holding
    reserve = drift_past_capacity(process, process.capacity, risk, problem.holding_cost)
    longest_wait = periods_worth_holding if problem.lost_sales else math.inf
    longest_wait = min(longest_wait, problem.horizon or math.inf)
    reserve = min(reserve, longest_wait * process.mean_demand.max(), 2 * MAX_UNITS)
    return round_up(reserve)


def drift_past_capacity(
    process: ExogenousProcess, capacity: float, risk: float, waiting_cost: float
) -> float:
    """`largest_drift`, where the express part of a capacity is used only if it pays.

    It pays for a unit that would otherwise cost `waiting_cost` a period for long enough. Until
    then demand may run ahead, but no further than it does of the regular supply alone.
    """
    problem, drift = process.problem, largest_drift(process, capacity, risk)
    if problem.express is None or problem.max_order is None:
        return drift
    terms, discount = problem.express, problem.discount
    surcharge = terms.get("unit_cost", problem.unit_cost) + terms["premium"] - problem.unit_cost
    surcharge = max(surcharge + terms["fixed_cost"] / problem.max_order, 0)
    wait = surcharge / max(waiting_cost * discount ** terms["lead_time"], NEGLIGIBLE)
    if discount < 1:  # what waiting costs in all is finite, and the far future weighs nothing
        wait = math.log(max(1 - wait * (1 - discount), NEGLIGIBLE), discount)
    meanwhile = wait * (process.regular_capacity + process.largest_demand)
    return min(largest_drift(process, process.regular_capacity, risk), drift + meanwhile)


def working_top(process: ExogenousProcess, shortage_cost: float) -> float:
    """The highest newsvendor level until the next order can arrive, a batch and a reserve."""
    holding = process.problem.holding_cost
    service = shortage_cost / (shortage_cost + holding) if shortage_cost > 0 else 0
    periods = process.problem.lead_time + process.longest_closed + 1
    totals = {total for row in process.demand_over(periods) for total in row}
    level = max(total.quantile(service) for total in totals)
    return level + largest_batch(process) + capacity_reserve(process) + 1
