"""QMDP: track the belief, and act as if the regime would be seen from the next period on."""

from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.problem import Problem, informed
from cyclic_inv_env.model.resolved import kind_of, shop_of
from cyclic_inv_env.model.states import State, States, feasible_actions

from ..belief import belief_in, require_hidden
from ..exact.optimum import optimum_of
from ..policy import ShopPolicy

_MOST_ORDERS = 5_000


class QMDPPolicy(ShopPolicy):
    """The QMDP policy remembers its belief, and the stock that it had for sale."""

    has_memory = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        model, supply = self.model, self.model.supply
        self._optimum = optimum_of(kind_of(informed(problem)))
        low, high = model.working_range
        most = min(2 * (high - low) + model.largest_demand, model.bounds.max_order)
        if (most + 1) ** supply.count > _MOST_ORDERS:
            raise TooLargeError("there are too many orders to compare; count in larger units")
        codes = supply.every_code()
        self._codes = codes[supply.units(codes) <= most]
        self._known: dict[State, tuple[Array, Array]] = {}

    def __repr__(self) -> str:
        return "<QMDP policy>"

    def _choices(self, state: State) -> tuple[Array, Array]:
        """The orders that the informed solution covers, and their Q-values by regime."""
        if state not in self._known:
            one, optimum = States.of(self.model, [state]), self._optimum
            codes = optimum.solved_orders(one, self._codes)
            repeated, regimes = one.select(0 * codes), range(self.model.regime_count)
            q = [optimum.q_values(repeated._replace(regime=0 * codes + r), codes) for r in regimes]
            self._known[state] = codes, np.transpose(q)
        return self._known[state]

    def orders_after(self, memory: Any, states: States) -> tuple[Array, Any]:
        model, problem, supply = self.model, self.problem, self.model.supply
        belief = np.eye(model.regime_count)[0 * states.stage]
        if memory is not None:
            belief = belief_in(model, states, *memory)
        choices = map(self._choices, states._replace(sales=None).rows())
        wanted = [
            codes[(q @ own).argmin()] for (codes, q), own in zip(choices, belief, strict=True)
        ]
        orders = feasible_actions(model, states, np.array(wanted))
        on_hand = states.stocks[:, : kind_of(self.problem).layout.on_hand].sum(axis=1)
        if problem.lead_time == 0:
            on_hand += supply.regular(orders)
        if supply.terms.express_lead_time == 0:
            on_hand += supply.express(orders)
        return orders, (belief, on_hand)


def qmdp(problem: Problem) -> QMDPPolicy:
    """The policy that weighs the informed Q-values by its belief. It never orders so as to learn.

    Args:
        problem: one with hidden regimes.

    Returns:
        The policy. It has memory, so `simulate` scores it.

    Raises:
        ValueError: if the regimes are not hidden.
        TooLargeError: if the shop that sees the regime is too large to solve.
    """
    shop_of(problem, "qmdp")
    require_hidden(problem)
    return QMDPPolicy(problem)
