"""Whether states that seem to differ in their average cost are joined by a very rare event.

The multichain equations hold to rounding, so they cannot see a move with a chance of 1e-13. In the
long run that move happens all the same, and it decides the average cost.

So we follow a policy from the start, by which moves are possible and not by how likely they are. A
state is *settled* if all the states that it can reach have its gain. Rounding adds up only until
the chain settles, so the gains stand if it is expected to do that soon.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError
from cyclic_inv_env.model.counting import matches, rows_by_value

from .engines.grid import Grid
from .engines.plain_grid import PlainGrid
from .multichain import HUGE, MultichainSolution

_MOST_CYCLES_TO_SETTLE = 1e7

OrdersByState = Callable[[int, int], tuple[Array, Array]]
"""For a stage and a regime: states in ascending order, and an order that each may place."""


def cycles_to_settle(grid: Grid, g: list[Array], tie: float, solved: MultichainSolution) -> float:
    """The longest expected wait, given the optimal G. One that is too long is refused."""
    model, slack = grid.model, 10 * solved.error
    gains, g_of_gains = np.empty((model.stage_count, *solved.gains.shape)), {}
    following = solved.gains
    for stage in reversed(range(model.stage_count)):
        g_of_gains[stage] = grid.look_ahead(stage, HUGE * following)
        following = gains[stage] = grid.best_values(stage, g_of_gains[stage]) / HUGE

    def optimal_orders(stage: int, regime: int) -> tuple[Array, Array]:
        return np.arange(grid.size), grid.best_orders(stage, g[stage], tie)[regime]

    def orders_that_keep_the_gain(grid: PlainGrid, stage: int, regime: int) -> tuple[Array, Array]:
        return grid.tied_orders(stage, regime, g_of_gains[stage], HUGE * slack)

    start = (model.initial_stage, 0, grid.index(model.stocks_at_start())[0])
    policies: list[OrdersByState] = [optimal_orders]
    # The optimal policy shows a rare way to higher costs. A rare way to lower ones may need other
    # orders, which only the plain engine can list.
    if isinstance(grid, PlainGrid) and gains[start] > gains.min() + slack:
        policies.append(partial(orders_that_keep_the_gain, grid))
    node, longest = int(np.ravel_multi_index(start, gains.shape)), 0.0
    for choices in policies:
        periods = _periods_to_settle(_moves_from(grid, node, cache(choices)), gains.ravel(), slack)
        longest = max(longest, periods / model.cycle_length)
    if longest > _MOST_CYCLES_TO_SETTLE:
        raise ConvergenceError(
            "a very rare event leads to states with another average cost, so the long run depends "
            "on it and cannot be computed; remove that event, or set a discount or a horizon"
        )
    return longest


def _moves_from(grid: Grid, start: int, choices: OrdersByState) -> Any:
    """The chain over stages, regimes and states. Those that cannot be reached have empty rows."""
    from scipy import sparse

    model, keys = grid.model, grid.keys.encode(grid.stocks())
    count = model.stage_count * model.regime_count * grid.size
    is_known, new = np.zeros(count, bool), np.array([start])
    moves: list[tuple[Array, Array, Array]] = []
    while len(new):
        is_known[new], known_moves = True, len(moves)
        for context, rows in rows_by_value(new // grid.size):
            stage, regime = divmod(context, model.regime_count)
            (states, orders), here = choices(stage, regime), new[rows] % grid.size
            owner, entry = matches(states, here)
            counts = np.bincount(owner)
            post_decision = grid.keys.after_decision(keys[here[owner]], stage, orders[entry])
            row, key, chance = grid.keys.outcomes(model.exogenous[stage][regime], post_decision)
            entries = (chance / counts[owner[row]], (owner[row], grid.index(grid.keys.decode(key))))
            steps = sparse.csr_array(entries, (len(here), grid.size)).tocoo()  # it adds up repeats
            for to in np.flatnonzero(model.transition[regime]):
                offset = ((stage + 1) % model.stage_count * model.regime_count + to) * grid.size
                chances = steps.data * model.transition[regime, to]
                moves.append((new[rows][steps.row], offset + steps.col, chances))
        reached = np.unique(np.concatenate([targets for _, targets, _ in moves[known_moves:]]))
        new = reached[~is_known[reached]]
    sources, targets, chances = map(np.concatenate, zip(*moves, strict=True))
    return sparse.coo_array((chances, (sources, targets)), (count, count))


def _periods_to_settle(moves: Any, gains: Array, slack: float) -> float:
    from scipy import sparse
    from scipy.sparse.csgraph import dijkstra
    from scipy.sparse.linalg import splu

    changing = np.unique(moves.row[np.abs(gains[moves.col] - gains[moves.row]) > slack])
    if not len(changing):
        return 0.0
    # SciPy 1.13's dijkstra takes only 32-bit indices, which csr_matrix chooses.
    backwards = sparse.csr_matrix((moves.data, (moves.col, moves.row)), moves.shape)
    distances = dijkstra(backwards, indices=changing, unweighted=True, min_only=True)
    unsettled = np.flatnonzero(np.isfinite(distances))
    leaving = sparse.eye_array(len(unsettled)) - moves.tocsr()[unsettled][:, unsettled]
    try:
        periods = splu(leaving.tocsc()).solve(np.ones(len(unsettled)))
    except RuntimeError:  # the matrix is singular, so some states never settle
        return math.inf
    return float(periods.max()) if (periods > 0).all() else math.inf
