"""Many shops stepped together: the core of both vector environments and the simulator."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.sampling import samplers
from cyclic_inv_env.model.dynamics import (
    ARRAYS,
    COST_NAMES,
    allowed_order,
    play_period,
    terminal_cost,
)
from cyclic_inv_env.model.model import Model
from cyclic_inv_env.model.states import States, observation_entries, stack_entries


class Batch:
    """The state of `count` shops. Arrays are replaced, never changed, so a shallow copy is safe."""

    def __init__(self, model: Model, count: int) -> None:
        self.model, self.count = model, count
        self._demand_sampler, self._regime_sampler = samplers(model)
        self._fixed_costs = model.fixed_costs.ravel()
        zeros = np.zeros(count, np.int32)
        self.stock: Array = zeros
        self.position: Array = zeros
        self.pipeline: list[Array] = [zeros] * model.problem.lead_time
        self.stage: Array = np.zeros(count, np.intp)
        self.regime: Array = np.zeros(count, np.intp)
        stages = np.arange(model.stage_count + 1)
        # A finished shop stays at the horizon until it is placed again.
        ends = model.problem.horizon is not None
        self._next_stage = np.minimum(stages + 1, stages[-1]) if ends else (stages + 1) % stages[-1]

    def place(self, states: States, where: Array) -> None:
        """Put the shops marked in `where` into `states`, one state for each."""

        def replaced(old: Array, new: Array | int) -> Array:
            result = old.copy()
            result[where] = new
            return result

        due = states.stocks.T
        self.stock = replaced(self.stock, due[0])
        self.position = replaced(self.position, states.position)
        self.pipeline = [
            replaced(orders, due[wait] if 0 < wait < len(due) else 0)
            for wait, orders in enumerate(self.pipeline)
        ]
        self.stage = replaced(self.stage, states.stage)
        self.regime = replaced(self.regime, states.regime)

    def step(
        self, wanted: Array, rng: np.random.Generator, demand: Array | None = None
    ) -> tuple[Array, dict[str, Array]]:
        """Play one period in every shop. Returns the costs and the details of `info`."""
        model = self.model
        order = allowed_order(model, self.position, wanted)
        context = model.period_of(self.stage)
        if model.regime_count > 1:
            context = context * model.regime_count + self.regime
        if demand is None:
            demand = self._demand_sampler.many(context, rng.random(self.count))
        if model.regime_count > 1:
            self.regime = self._regime_sampler.many(self.regime, rng.random(self.count))

        fixed_cost = self._fixed_costs.take(context, mode="wrap")
        self.stock, self.pipeline, taken, costs = play_period(
            model, self.stock, self.pipeline, order, demand, fixed_cost, ARRAYS
        )
        self.position = self.position + order - taken if self.pipeline else self.stock
        self.stage = self._next_stage.take(self.stage, mode="wrap")
        details = {
            "demand": demand,
            "order": order.copy() if self.pipeline else order,
            "order_changed": order != wanted,
            "stock": self.stock.copy(),
            **dict(zip(COST_NAMES, costs, strict=True)),
        }
        cost = costs[0] + costs[1]
        cost += costs[2]
        cost += costs[3]
        if model.problem.horizon is not None:
            details["terminal_cost"] = terminal_cost(model, self.position * self.terminated())
            cost += details["terminal_cost"]
        return cost, details

    def terminated(self) -> Array:
        horizon = self.model.problem.horizon
        return np.zeros(self.count, bool) if horizon is None else self.stage == horizon

    def _stocks(self) -> list[Array]:
        if self.model.has_pipeline:
            return [self.stock + self.pipeline[0], *self.pipeline[1:]]
        return [self.position]

    def states(self) -> States:
        return States(np.stack(self._stocks(), axis=1).astype(np.int64), self.stage, self.regime)

    def observe(self) -> Array:
        entries = observation_entries(self.model, self._stocks(), self.stage, self.regime)
        return stack_entries(entries)
