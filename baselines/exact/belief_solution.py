"""What `solve` returns where the regime is hidden."""

from typing import Any

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.problem import Problem, problem_of
from cyclic_inv_env.model.resolved import kind_of
from cyclic_inv_env.model.states import States, stage_from

from ..belief import belief_in
from ..policy import ShopPolicy
from .attainable import belief_optimum_of, informed_cost
from .belief_optimum import BeliefOptimum


class BeliefPolicy(ShopPolicy):
    """The optimal policy for a hidden regime. It remembers its belief, rounded to the grid."""

    has_memory = True

    def __init__(self, optimum: BeliefOptimum) -> None:
        super().__init__(problem_of(optimum.model))
        self._optimum = optimum

    def __repr__(self) -> str:
        return f"<policy that tracks its belief, cost {self._optimum.upper_bound:.6g}>"

    @property
    def belief(self) -> float:
        """The probability that it gave to regime 1 at its last order."""
        return 0.0 if self._memory is None else float(self._optimum.grid.beliefs[self._memory[0]])

    def orders_after(self, memory: Any, states: States) -> tuple[Array, Any]:
        grid, points = self._optimum.grid, np.zeros(len(states.stage), np.int64)
        if memory is not None:
            points = grid.nearest(belief_in(self.model, states, grid.by_regime(memory))[:, 1])
        return self._optimum.orders_at(states, points), points


class BeliefSolution:
    """The result of `solve` for a problem with hidden regimes.

    Attributes:
        problem: the shop.
        lower_bound: no agent that cannot see the regime costs less, whatever its memory.
        upper_bound: `policy` costs no more.
        cost: the middle between the two.
        error_bound: the distance between the two.
        informed_cost: the optimum of a shop that sees the regime.
        policy: takes one observation after another and keeps its `belief`. Call its `reset()`
            before each episode.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self._optimum = problem, belief_optimum_of(kind_of(problem))
        self.lower_bound, self.upper_bound = self._optimum.lower_bound, self._optimum.upper_bound
        self.cost, self.error_bound = self._optimum.cost, self._optimum.error_bound
        self.informed_cost = informed_cost(kind_of(problem))
        self.policy = BeliefPolicy(self._optimum)

    def __repr__(self) -> str:
        return f"BeliefSolution(cost={self.cost:.7g}, error_bound={self.error_bound:.1e})"

    @property
    def inventory(self) -> Array:
        """Every inventory of the observation space, ascending: the axis of `orders`."""
        return self._optimum.grid.inventory.copy()

    def orders(
        self, period: int | None = None, belief: float = 0.0, periods_left: int | None = None
    ) -> Array:
        """The policy's order at each of `inventory`.

        Args:
            period: of the cycle. The default is the initial one.
            belief: the probability that regime 1 holds in this period.
            periods_left: with a horizon.

        Returns:
            One quantity for each entry of `inventory`.

        Raises:
            ValueError: if an argument is out of range.
        """
        if checks.real("belief", belief) > 1:
            raise ValueError(f"belief is a probability, from 0 to 1; got {belief:g}")
        stage = stage_from(self._optimum.model, period, periods_left)
        point = self._optimum.grid.nearest(np.array([belief]))[0]
        return np.array(self._optimum.orders[stage][point])
