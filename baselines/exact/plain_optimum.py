"""The optimum as the package itself reads it: by states and action codes, not observations."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import ConvergenceError, WrongOptimumError
from cyclic_inv_env.model.arithmetic import Money
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import States, feasible_actions

from .engines.grid import Grid
from .expectations import by_context, total_decision_cost
from .iteration import Tables

_EVALUATION_ERROR = 1e-8
_MOST_RELATIVE_ERROR = 1e-4


class OptimalCost:
    """What policies are measured against."""

    cost: float
    error_bound: float
    is_multichain: bool
    """Whether the average cost depends on the state at the start."""

    def is_beaten_by(self, cost: float) -> bool:
        return self.cost - cost > self.error_bound + _EVALUATION_ERROR * abs(cost)

    def gap(self, cost: float) -> float:
        """The gap of a policy's exact cost. No policy can beat the optimum, so that is an error."""
        excess, slack = cost - self.cost, self.error_bound + 1e-10 * abs(cost)
        if self.is_beaten_by(cost):
            raise WrongOptimumError(
                f"a policy costs {cost:.9g}, so the optimum of {self.cost:.9g} is wrong and no gap "
                "can be given; set max_inventory, and please report this problem"
            )
        return float(self.share(excess if excess > slack else 0.0))

    def share(self, excess: Money) -> Money:
        """A cost in excess of the optimum, or an array of them, as a share of the optimum."""
        return excess / abs(self.cost) if self.cost else np.where(excess > 0, np.inf, 0.0)


def _refuse_a_vague_cost(model: Model, cost: float, error_bound: float) -> None:
    """A gap within the error bound counts as 0, so a wide bound would hide real losses."""
    if error_bound <= _MOST_RELATIVE_ERROR * abs(cost):
        return
    # An optimum may truly be 0. Its error must then be small beside the least that is ever paid.
    problem, periods = model.problem, 1.0
    if problem.discount < 1:
        periods = min(1 / (1 - problem.discount), problem.horizon or np.inf)
    elif problem.horizon:
        periods = problem.horizon
    prices = np.abs(model.prices())
    least = prices[prices > 0].min(initial=np.inf)
    if error_bound > _MOST_RELATIVE_ERROR * periods * least:
        raise ConvergenceError(
            f"the optimum is known only to within {error_bound:.3g}, because costs as far apart as "
            f"{least:.3g} and {prices.max():.3g} are lost in rounding; lower "
            "the largest, and forbid an action through largest_order, feasible or a capacity, not "
            "by a penalty"
        )


class Optimum(OptimalCost):
    """The optimum from tables that have every state."""

    def __init__(self, model: Model, tables: Tables[Grid]) -> None:
        self.model, self.window = model, tables
        self.error_bound, self.is_multichain = tables.error_bound, tables.is_multichain
        _refuse_a_vague_cost(model, tables.cost, self.error_bound)
        self.cost = 0.0 if abs(tables.cost) <= self.error_bound else tables.cost

    @property
    def state_count(self) -> int:
        """The window's states, with an allowance for the work that any stage brings."""
        return self.model.stage_count * (self.model.regime_count * self.window.grid.size + 200)

    @property
    def whole(self) -> Tables[Grid]:
        """The tables over every state of the environment."""
        return self.window

    def orders(self, states: States) -> Array:
        """The codes of optimal actions."""
        return self._actions_in(self.window, states, self.window.grid.index(states.stocks))

    def _actions_in(self, tables: Tables[Grid], states: States, columns: Array) -> Array:
        codes = np.zeros(len(columns), np.int64)
        for stage, rows in rows_by_value(states.stage):
            if stage < self.model.stage_count:
                codes[rows] = tables.orders(stage)[states.regime[rows], columns[rows]]
        return codes

    def solved_orders(self, state: States, wanted: Array) -> Array:
        """The actions of one state whose Q-values need no larger tables than the state does."""
        return wanted

    def q_values(self, states: States, wanted: Array) -> Array:
        codes = feasible_actions(self.model, states, wanted)
        tables = self._tables_for_values(states, codes)
        offset = tables.offset[states.stage, states.regime]
        return np.asarray(self._relative_q(tables, states, codes) + offset)

    def regrets(self, states: States, wanted: Array) -> tuple[Array, Array]:
        """Each action's Q-value less the best one, and the best action."""
        best, orders = self.orders(states), feasible_actions(self.model, states, wanted)
        regrets, differs = np.zeros(len(best)), np.flatnonzero(orders != best)
        if len(differs):
            twice = states.select(np.tile(differs, 2))
            both = feasible_actions(self.model, twice, np.append(orders[differs], best[differs]))
            q = self._relative_q(self._tables_for_differences(twice, both), twice, both).reshape(
                2, -1
            )
            regrets[differs] = np.maximum(q[0] - q[1], 0)
        return regrets, best

    def _tables_for_values(self, states: States, codes: Array) -> Tables[Grid]:
        return self.window

    def _tables_for_differences(self, states: States, codes: Array) -> Tables[Grid]:
        return self.window

    def _relative_q(self, tables: Tables[Grid], states: States, codes: Array) -> Array:
        q = total_decision_cost(self.model, states, codes)
        for stage, regime, rows in by_context(self.model, states):
            stocks, g = states.stocks[rows], tables.g[stage]
            q[rows] += tables.grid.values_after(stage, regime, g, stocks, codes[rows])
        return q
