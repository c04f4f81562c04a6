"""The inner loops of the vector engine. Numba compiles each on first use, and keeps it on disk.

A backup writes, for each state, the least cost over its orders. Given `limits`, it writes
instead the smallest order whose cost is within the state's limit.
"""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.compiling import compiled
from cyclic_inv_env.model.supply import NEVER


@compiled
def walking_backup(
    first: int,
    end: int,
    rows: tuple[Array, Array, Array, Array, Array, Array],
    columns: tuple[Array, Array],
    ahead: Array,
    demand: tuple[int, Array, Array],
    costs: Array,
    prices: Array,
    limits: Array,
    out: Array,
) -> None:
    """Demand takes a row of stocks on hand to other rows, one unit at a time.

    The stocks in transit are the columns, and demand leaves them alone. So a row of G is a weighted
    sum of rows of `ahead`, the next values.
    """
    groups, one_less, ahead_start, length, first_state, row_order = rows
    owner, column_order = columns
    least, pmf, at_least = demand
    g = np.empty(len(owner))
    for row in range(groups[first], groups[end]):
        count, left, weight = length[row], row, 0.0
        g[:count] = costs[row]
        for _ in range(least):
            left = one_less[left]
        for place in range(len(pmf) if count else 0):
            following = one_less[left]
            is_last = following == left or place == len(pmf) - 1
            weight += at_least[place] if is_last else pmf[place]
            if is_last or ahead_start[following] != ahead_start[left]:
                values = ahead[ahead_start[left] : ahead_start[left] + count]
                for column in range(count):
                    g[column] += weight * values[column]
                weight = 0.0
            if is_last:
                break
            left = following
        for column in range(count):
            order, state = row_order[row] + column_order[column], first_state[row] + owner[column]
            cost = g[column] + prices[order]
            if len(limits):
                cost = order if cost <= limits[state] else NEVER
            out[state] = min(out[state], cost)


@compiled
def _move_and_choose(
    g: Array, move: tuple[float, Array, Array], prices: Array, blocks: Array, best: Array
) -> None:
    """Columns of one total form a block, whose owners are 0, 1, 2, ..."""
    weight, fewer, more = move
    if len(best) == 1:
        least = NEVER
        for column in range(len(g)):
            g[column] += weight * (fewer[column] - more[column])
            least = min(least, g[column] + prices[column])
        best[0] = least
        return
    best[:] = NEVER
    for total in range(len(blocks) - 1):
        start = np.uint64(blocks[total])  # unsigned, so that no index is checked for its sign
        for owner in range(np.uint64(blocks[total + 1] - blocks[total])):
            at = start + np.uint64(owner)
            moved = g[at] + weight * (fewer[at] - more[at])
            g[at], best[owner] = moved, min(best[owner], moved + prices[at])


@compiled
def merging_backup(
    first: int,
    end: int,
    edges: tuple[int, int, int, bool],
    states: tuple[Array, Array, Array],
    columns: tuple[Array, Array],
    values: Array,
    demand: tuple[int, Array, Array],
    costs: Array,
    prices: Array,
    limits: Array,
    out: Array,
) -> None:
    """One stock x is on hand, and what is left of it joins the next delivery q.

    Along a line of constant x + q, a backlog's expectation does not change at all. With lost
    sales, moving one unit from q to x changes it only if that unit is sold. Either way each state
    after ordering takes one step, however many demands there are.
    """
    lowest, low, high, is_lost = edges
    row_start, due_start, due_column = states
    blocks, column_order = columns
    least, pmf, at_least = demand
    whole_g, whole_best = np.empty(len(prices)), np.empty(blocks[-1] - blocks[-2])
    for joined in range(low + first, low + end):
        room = high - joined
        count, owners = blocks[room + 1], blocks[room + 1] - blocks[room]
        g, best = whole_g[:count], whole_best[:owners]
        g[:] = 0.0
        for place in range(1 if is_lost else len(pmf)):
            row = joined - lowest - (0 if is_lost else least + place)
            weight, ahead = at_least[0] if is_lost else pmf[place], values[row_start[row] :]
            for column in range(count):
                g[column] += weight * ahead[column]
        for stock in range(low, joined + 1):
            due = joined - stock
            moves = is_lost and 0 < stock < least + len(pmf)
            weight = at_least[max(stock - least, 0)] if moves else 0.0
            fewer, more = values[row_start[due] :], values[row_start[due + moves] :]
            if len(limits):
                for column in range(count if moves else 0):
                    g[column] += weight * (fewer[column] - more[column])
            cost, start = costs[stock - lowest], row_start[stock - lowest]
            targets = due_column[due_start[due] :]
            if len(limits):
                for owner in range(owners):
                    state = start + targets[owner]
                    best[owner] = limits[state] - cost
                    out[state] = NEVER
                for total in range(room + 1):
                    for owner in range(blocks[total + 1] - blocks[total]):
                        column = blocks[total] + owner
                        if g[column] + prices[column] <= best[owner]:
                            out[start + targets[owner]] = column_order[column]
                            best[owner] = -NEVER
                continue
            if moves or stock == low:
                _move_and_choose(g, (weight, fewer, more), prices, blocks[: room + 2], best)
            for owner in range(owners):
                out[np.uint64(start + targets[owner])] = best[owner] + cost


@compiled
def topping_up(
    one_more: Array, after: Array, prices: Array, most: int, straight_from: int, out: Array
) -> None:
    """An order that goes straight into one of the state's stocks, at any list of prices.

    From `straight_from` units on, each costs the same, so the best of all those is kept as a
    running minimum. A state that is below the floor goes up to it, even past `most`.
    """
    slope = prices[-1] - prices[-2]
    onward = after.copy()
    for state in range(len(after) - 1, -1, -1):
        if one_more[state] >= 0:
            onward[state] = min(after[state], slope + onward[one_more[state]])
        best, reached, units = after[state], one_more[state], 1
        while reached >= 0 and (units <= most or best > NEVER / 2):
            if units == straight_from:
                best = min(best, prices[units] + onward[reached])
                break
            best = min(best, prices[units] + after[reached])
            reached, units = one_more[reached], units + 1
        out[state] = best


@compiled
def topped_up(
    one_more: Array, after: Array, prices: Array, limits: Array, orders: Array, states: Array
) -> None:
    """Raises each of `orders` to the smallest within its limit, and moves its state along."""
    for state in range(len(after)):
        while prices[orders[state]] + after[states[state]] > limits[state]:
            if one_more[states[state]] < 0:
                break
            orders[state] += 1
            states[state] = one_more[states[state]]


@compiled
def spread(
    sources: tuple[Array, Array, Array],
    steps: tuple[Array, Array, Array],
    targets: tuple[Array, Array],
    scratch: Array,
    at_sources: Array,
    at_targets: Array,
    is_forward: bool,
) -> None:
    """Move mass from states after ordering to their successors, or values back.

    States with the same stocks in transit form a group, and all groups share one table of steps.
    """
    source_start, source, on_hand = sources
    step_start, step_to, chance = steps
    target_start, target = targets
    for group in range(len(source_start) - 1):
        for pair in range(target_start[group], target_start[group + 1]):
            scratch[target[pair]] = 0.0 if is_forward else at_targets[pair]
        for entry in range(source_start[group], source_start[group + 1]):
            row, state = on_hand[entry], source[entry]
            if is_forward:
                mass = at_sources[state]
                for step in range(step_start[row], step_start[row + 1]):
                    scratch[step_to[step]] += mass * chance[step]
            else:
                value = 0.0
                for step in range(step_start[row], step_start[row + 1]):
                    value += chance[step] * scratch[step_to[step]]
                at_sources[state] = value
        if is_forward:
            for pair in range(target_start[group], target_start[group + 1]):
                at_targets[pair] = scratch[target[pair]]


@compiled
def spread_over_sales(
    sources: tuple[Array, Array],
    demand: tuple[int, Array, Array],
    at_sources: Array,
    at_targets: Array,
    is_forward: bool,
) -> None:
    """The same for one shelf with lost sales. Each source has the target of its empty shelf.

    With u units left it goes u targets further. `falling` has the chances from the largest demand.
    """
    on_hand, empty = sources
    low, falling, at_least = demand
    for source in range(len(on_hand)):
        count = min(max(on_hand[source] - low, 0), len(falling))  # the demands that leave stock
        end = empty[source] + on_hand[source] - low + 1
        chances, targets = falling[len(falling) - count :], at_targets[end - count : end]
        can_sell_out = count < len(falling)
        if is_forward:
            mass = at_sources[source]
            for step in range(count):
                targets[step] += mass * chances[step]
            if can_sell_out:
                at_targets[empty[source]] += mass * at_least[count]
        else:
            value = at_least[count] * at_targets[empty[source]] if can_sell_out else 0.0
            for step in range(count):
                value += chances[step] * targets[step]
            at_sources[source] = value


@compiled
def expect_over_sales(
    values: Array, chance: Array, target: Array, is_lost: bool, out: Array
) -> None:
    """Adds the next value to `out`, whose levels are the highest of the inventories in `values`.

    With lost sales, sales below the level leave stock, and sales that equal it are a sell-out.
    """
    below, levels = values.shape[1] - out.shape[1], out.shape[1]
    for node in range(len(out)):
        for sales in range(chance.shape[2]):
            for branch in range(2):
                weight, following = chance[node, 0, sales, branch], target[node, 0, sales, branch]
                first = sales + 1 if is_lost else 0
                if weight > 0 and first < levels:
                    into, ahead = out[node, first:], values[following, below + first - sales :]
                    for place in range(len(into)):
                        into[place] += weight * ahead[place]
                if is_lost and sales < levels:
                    emptied = values[target[node, 1, sales, branch], 0]
                    out[node, sales] += chance[node, 1, sales, branch] * emptied
