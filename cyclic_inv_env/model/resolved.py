"""A problem resolved into everything that environments and solvers compute with."""

from functools import cached_property

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.arithmetic import Money, Units
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.dynamics import dynamics_for
from cyclic_inv_env.model.dynamics.fast_path import FastPath
from cyclic_inv_env.model.exogenous import ExogenousProcess
from cyclic_inv_env.model.express import TwoSupplies
from cyclic_inv_env.model.supply import Supply


class Model(ExogenousProcess):
    """The exogenous process, the kind of stock that the shop keeps, and how it orders."""

    def __init__(self, problem: Description) -> None:
        super().__init__(problem)
        self.dynamics = dynamics = dynamics_for(self)
        self.layout, self.bounds = dynamics.layout, dynamics.bounds
        self.supply = (TwoSupplies if problem.express else Supply)(self, self.bounds, self.layout)
        fast = dynamics.fast_path()
        is_described = fast is not None and fast.transition is dynamics.stepping.transition
        self.has_fast_path = is_described and self.supply.is_fixed_plus_linear()
        self._fast = fast if self.has_fast_path else None
        if self.layout.delay and not self.has_fast_path:
            raise ValueError("a layout with a delay needs a fast path; show every order instead")
        self.summed_dues = min(self.layout.delay, max(problem.lead_time - 1, 0))
        """How many orders in the state an agent sees only as part of the first stock."""

    def __reduce__(self) -> tuple[object, ...]:
        return model_of, (self.problem,)

    @property
    def fast(self) -> FastPath:
        assert self._fast is not None  # only the fast engines ask
        return self._fast

    def position(self, stocks: Array) -> Array:
        """The inventory position of each row of stocks."""
        return self.dynamics.positions(stocks)

    @property
    def is_position_enough(self) -> bool:
        """Whether the position is all that matters of the stock, before an order and after it."""
        return self.layout.has_scalar_state and self.dynamics.counts_units

    @property
    def useful_cap(self) -> int | None:
        """The most that a good policy has in any one stock, where there is such a limit."""
        return self.fast.proven_cap if self.has_fast_path else self.layout.cap

    @property
    def initial_position(self) -> int:
        return int(self.position(self.dynamics.stocks_at_start())[0])

    @cached_property
    def working_range(self) -> tuple[int, int]:
        (low, high), start = self.dynamics.working_range(), self.initial_position
        return int(min(low, start)), int(min(max(high, start), self.bounds.top))

    @cached_property
    def holding_rate(self) -> float:
        return self.dynamics.holding_rate()

    @property
    def inventory_name(self) -> str:
        """The words for an observation's first entry."""
        name = next(iter(self.dynamics.observed_ranges()))
        if name != "inventory":
            return name
        return "stock plus orders due" if self.layout.delay else "stock"

    @cached_property
    def inventory_range(self) -> tuple[int, int]:
        """The least and the greatest value of an observation's first entry."""
        return next(iter(self.dynamics.observed_ranges().values()))

    def inventories(self, low: int, high: int) -> Array:
        """The inventories from `low` to `high` that an observation can show."""
        least, most = self.inventory_range
        return np.arange(max(low, least), min(high, most) + 1)

    @cached_property
    def most_sales(self) -> int:
        is_capped = self.problem.lost_sales and self.bounds.top < self.largest_demand
        return self.bounds.top if is_capped else self.largest_demand

    @property
    def shown_demand(self) -> str:
        """What a shop learns of a period's demand."""
        return "sales" if self.is_hidden else "demand"

    def sales(self, demand: Units, unmet: Units) -> Units:
        """The units that are sold. With backlog, they are the demand."""
        return demand - unmet if self.problem.lost_sales else demand

    @property
    def reward_per_demand(self) -> float:
        """What a unit of demand adds to the reward, where a shop cannot see what it lost."""
        return self.problem.shortage_cost if self.is_hidden and self.problem.lost_sales else 0.0

    def refuse_own_dynamics(self, what: str) -> None:
        if self.problem.dynamics is not None:
            raise ValueError(
                f"{what} is made for the built-in kinds of stock, and this problem has the "
                f"dynamics {type(self.problem.dynamics).__name__}"
            )

    def terminal_cost(self, position: Units) -> Money:
        """The paper's terminal value, as seen from the last period: one discount step away."""
        return 0.0 - self.problem.discount * self.problem.unit_cost * position


_model = cached_per_problem(Model)


def model_of(problem: Description) -> Model:
    if not isinstance(problem, Description):
        raise TypeError(
            f"expected a Problem, got a {type(problem).__name__}; "
            "an environment has its own in env.unwrapped.problem"
        )
    return _model(problem)


def mdp_of(problem: Description, what: str) -> Model:
    """The model, for something that reads the true state. A hidden regime is refused."""
    model = model_of(problem)
    if model.is_hidden:
        raise ValueError(
            f"{what} needs to see the regime, and here it is hidden; "
            "use solve, evaluate or simulate, or leave 'hidden' out of regimes"
        )
    return model
