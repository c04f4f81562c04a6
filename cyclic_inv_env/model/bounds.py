"""The rule that gives an unbounded inventory finite spaces. It never looks at a solution."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.tails import largest_drift, most_demand, round_up

if TYPE_CHECKING:
    from cyclic_inv_env.model.model import Model

MAX_UNITS = 2**24  # float32 observations hold whole numbers exactly up to here
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Bounds:
    """After ordering, the position is in [floor, top]; before, in [lowest, top]."""

    lowest: int
    floor: int
    top: int
    max_order: int


def default_bounds(model: "Model") -> Bounds:
    problem = model.problem
    _refuse_endless_drift(model)
    floor = 0 if problem.lost_sales else _floor(model)
    top = _top(model) if problem.max_inventory is None else float(problem.max_inventory)
    lowest = floor if problem.lost_sales else floor - model.largest_demand
    if top - lowest > MAX_UNITS:
        raise TooLargeError(
            f"inventory would range over {top - lowest:,.0f} units, past the limit of "
            f"{MAX_UNITS:,}; count in larger units, or bring the costs and capacities closer "
            "to the scale of demand"
        )
    max_order = min(top - lowest, problem.max_order or math.inf)
    return Bounds(int(lowest), int(floor), int(top), int(max_order))


def working_range(model: "Model") -> tuple[int, int]:
    """The narrower range of positions after ordering in which good policies are expected."""
    problem, bounds = model.problem, model.bounds
    low = 0 if problem.lost_sales else max(-_tolerated_backlog(model), bounds.floor)
    high = _newsvendor_level(model) + _largest_batch(model) + _capacity_reserve(model) + 1
    start = problem.initial_inventory
    return int(min(low, start)), int(min(max(high, start), bounds.top))


def largest_constant_order(model: "Model") -> int:
    """With lost sales, a constant order any nearer to mean demand only piles up stock."""
    problem = model.problem
    variance = max(law.variance for law in model.distinct_demands)
    # An order d below the mean costs about h * variance / (2 d) + p * d.
    best = math.sqrt(variance * problem.holding_cost / (2 * problem.shortage_cost + 1e-12))
    return max(math.floor(round(model.long_run_demand.min() - best**2 / (best + 1), 9)), 0)


def gain_from_filling(model: "Model") -> float:
    """What filling one backlogged unit a period sooner saves."""
    problem = model.problem
    saved = problem.discount**problem.lead_time * problem.shortage_cost
    return saved - problem.unit_cost * (1 - problem.discount)


def _refuse_endless_drift(model: "Model") -> None:
    problem = model.problem
    if problem.horizon is not None:
        return
    never_any_demand = model.largest_demand == 0
    if model.is_average and not never_any_demand and model.long_run_demand.min() == 0:
        raise ValueError(
            "regimes can end in zero demand for ever, where an average cost cannot tell good "
            "orders from bad; set a discount below 1 or a horizon"
        )
    if model.is_average and never_any_demand and problem.initial_inventory > 0:
        raise ValueError(
            "demand is always 0, so the initial_inventory stays for ever; "
            "set it to 0, or set a discount below 1 or a horizon"
        )
    if problem.lost_sales:
        return
    if gain_from_filling(model) <= 0:
        raise ValueError(
            f"shortage_cost {problem.shortage_cost:g} is too low for an order ever to pay, so the "
            "backlog would grow without end; raise it, or set lost_sales or a horizon"
        )
    mean = model.long_run_demand.max()
    limit = problem.max_order
    if limit is not None and limit < model.largest_demand and limit <= mean * (1 + 1e-9):
        raise ValueError(
            f"max_order {limit} cannot keep up with a mean demand of {mean:.6g}, so the backlog "
            "would grow without end; raise it above the mean, or set lost_sales or a horizon"
        )


def _tolerated_backlog(model: "Model") -> float:
    """Beyond this backlog, one period of waiting costs more than any order's fixed cost."""
    gain = gain_from_filling(model)
    return round_up(model.fixed_costs.max() / gain) + 1 if gain > 0 else math.inf


def _floor(model: "Model") -> float:
    problem = model.problem
    # In a horizon's last lead time no order arrives, so none is placed.
    unfilled = model.cycle_length + (problem.lead_time if problem.horizon else 0)
    depth = _tolerated_backlog(model) + most_demand(model, unfilled, _NEGLIGIBLE)
    if problem.max_order is not None:
        every_period = largest_drift(model, problem.max_order, _NEGLIGIBLE)
        once_a_cycle = largest_drift(model, problem.max_order / model.cycle_length, _NEGLIGIBLE)
        depth += once_a_cycle if once_a_cycle < 20 * (depth + every_period) else every_period
    start = min(problem.initial_inventory, 0)
    if problem.horizon is not None:
        depth = min(depth, problem.horizon * model.largest_demand)
    return start - (round_up(depth) if depth < math.inf else depth)


def _top(model: "Model") -> float:
    problem = model.problem
    if model.largest_demand == 0 and model.is_average:
        return 0
    covered = model.cycle_length + problem.lead_time
    # A pipeline's states grow as a power of the top, so it gets no more than it can use.
    dear_unit = problem.shortage_cost + covered * problem.holding_cost
    risk = problem.holding_cost / dear_unit if model.has_pipeline else _NEGLIGIBLE
    top = most_demand(model, covered, risk) + _largest_batch(model) + 2 * _capacity_reserve(model)
    quantity = largest_constant_order(model) if problem.lost_sales else 0
    if quantity > 0:
        pile = largest_drift(model, quantity, 1e-9, surplus=True)
        top = max(top, round_up(min(pile, MAX_UNITS / 2)) + quantity * covered)
    return max(top + 1, problem.initial_inventory)


def _largest_batch(model: "Model") -> float:
    """Somewhat more than the economic order quantity at the largest fixed cost and demand."""
    holding = model.problem.holding_cost
    if holding == 0:
        return math.inf
    batch = 2 * math.sqrt(model.fixed_costs.max() * model.mean_demand.max() / holding)
    return round_up(min(batch, 2 * MAX_UNITS))


def _capacity_reserve(model: "Model") -> float:
    """The extra stock worth holding when one order cannot always replace a period's demand."""
    problem = model.problem
    if problem.max_order is None or problem.holding_cost == 0:
        return 0
    periods_worth_holding = 1 + problem.shortage_cost / problem.holding_cost
    reserve = largest_drift(model, problem.max_order, 0.5 / periods_worth_holding)
    longest_wait = periods_worth_holding if problem.lost_sales else math.inf
    longest_wait = min(longest_wait, problem.horizon or math.inf)
    reserve = min(reserve, longest_wait * model.mean_demand.max(), 2 * MAX_UNITS)
    return round_up(reserve)


def _newsvendor_level(model: "Model") -> int:
    problem = model.problem
    # A lost sale would also have cleared stock for a lead time.
    short = problem.shortage_cost + model.has_pipeline * problem.lead_time * problem.holding_cost
    service = short / (short + problem.holding_cost) if short > 0 else 0
    laws = {law for row in model.demand_over(problem.lead_time + 1) for law in row}
    return max(law.quantile(service) for law in laws)
