"""A solver that shares nothing with the package's but `Problem`'s keywords and demand pmfs.

It tracks the physical stock and every outstanding order, and enumerates states, orders and
demands. Average cost comes from a linear program over long-run state-action frequencies.
"""

from functools import cache
from itertools import count

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def _sell(problem, stock, arrival, demand):
    """The stock afterwards, and its cost. Goods that expire are a tuple of each unit's life."""
    if problem.shelf_life is None:
        net = stock + arrival - demand
        cost = problem.holding_cost * max(net, 0) + problem.shortage_cost * max(-net, 0)
        return max(net, 0) if problem.lost_sales else net, cost
    units = sorted(stock + (problem.shelf_life,) * arrival, reverse=problem.issuing == "lifo")
    kept = tuple(sorted(life - 1 for life in units[demand:] if life > 1))
    cost = problem.holding_cost * len(kept) + problem.waste_cost * units[demand:].count(1)
    return kept, cost + problem.shortage_cost * max(demand - len(units), 0)


def _position(state):
    return (len(state[0]) if isinstance(state[0], tuple) else state[0]) + sum(state[1])


def _steps(problem, state, orders):
    """(probability, cost, next state) for every demand and next regime."""
    (stock, pipeline, period, regime), (order, express) = state, orders
    regimes = problem.regimes or {"transition": [[1.0]]}
    fixed = regimes["fixed_costs"][regime] if "fixed_costs" in regimes else problem.fixed_costs
    due, paid = [*pipeline, order], fixed[period] * (order > 0) + problem.unit_cost * order
    if express:
        terms = problem.express
        due[terms["lead_time"]] += express
        paid += terms["fixed_cost"] + terms.get("unit_cost", problem.unit_cost) * express
        paid += terms["premium"] * max(express - terms["base_capacity"], 0)
    for demand, chance in enumerate(problem.demand_pmf(period, regime)):
        left, cost = _sell(problem, stock, due[0], demand)
        for following, move in enumerate(regimes["transition"][regime]):
            if chance * move > 0:
                next_period = (period + 1) % problem.cycle_length
                yield chance * move, paid + cost, (left, tuple(due[1:]), next_period, following)


def optimal_cost(problem, floor, top):
    """With the position after ordering kept from `floor` to `top`."""
    stock, most = problem.initial_inventory, problem.max_order or 10**6
    if problem.shelf_life is not None:
        stock = (problem.shelf_life - (problem.lead_time == 0),) * stock
    start = (stock, (0,) * problem.lead_time, problem.initial_period, 0)

    def is_valid(order):
        return order == 0 or (order % problem.case_pack == 0 and order >= problem.min_order)

    def orders(state):
        room, is_open = top - _position(state), state[2] in (problem.order_periods or [state[2]])
        if problem.express is None:
            least = max(floor - _position(state), 0)
            least = next(filter(is_valid, count(least)))
            quantities = range(least, max(min(room, most), least) + 1) if is_open else [0]
            return [(order, 0) for order in quantities if is_valid(order)]
        least = max(floor - _position(state) + sum(state[1][problem.express["lead_time"] + 1 :]), 0)
        return [
            (order, express)
            for express in range(least, max(min(room, most), least) + 1)
            for order in range(min(room - express, most) * is_open + 1)
            if is_valid(order)
        ]

    @cache
    def value(state, left):
        if left == 0:
            return -problem.unit_cost * _position(state)
        return min(
            sum(
                p * (cost + problem.discount * value(to, left - 1))
                for p, cost, to in _steps(problem, state, order)
            )
            for order in orders(state)
        )

    return (
        value(start, problem.horizon)
        if problem.horizon
        else _linear_program(problem, start, orders)
    )


def _enumerate(problem, start, orders):
    """Each (state, order)'s cost, and the matrices of flow into and out of each state."""
    number, states, costs, owners, entries = {start: 0}, [start], [], [], []
    for state in states:
        for order in orders(state):
            steps = list(_steps(problem, state, order))
            for chance, _, to in steps:
                if to not in number:
                    number[to] = len(states)
                    states.append(to)
                entries.append((chance, number[to], len(costs)))
            costs.append(sum(chance * cost for chance, cost, _ in steps))
            owners.append(number[state])
    chances, rows, columns = zip(*entries, strict=True)
    shape = (len(states), len(costs))
    inflow = sparse.csr_array((chances, (rows, columns)), shape=shape)
    outflow = sparse.csr_array((np.ones(len(costs)), (owners, range(len(costs)))), shape=shape)
    return costs, inflow, outflow


def _linear_program(problem, start, orders):
    costs, inflow, outflow = _enumerate(problem, start, orders)
    initial = np.eye(1, inflow.shape[0])[0]
    balance = outflow - problem.discount * inflow
    if problem.discount < 1:
        result = linprog(costs, A_eq=balance, b_eq=initial)
    else:  # the multichain program of Puterman (1994), section 9.3
        matrix = sparse.block_array([[balance, None], [outflow, balance]])
        result = linprog(
            costs + [0] * len(costs), A_eq=matrix, b_eq=np.append(0 * initial, initial)
        )
    assert result.success, result.message
    return result.fun


def base_stock_cost(problem, level):
    """The expected cost of a late period, by pushing the distribution forward."""
    start = (0, (0,) * problem.lead_time, 0, 0)
    costs, inflow, _ = _enumerate(problem, start, lambda state: [(level - _position(state), 0)])
    mass = np.eye(1, len(costs))[0]
    for _ in range(3000):
        mass = inflow @ mass
    return mass @ costs
