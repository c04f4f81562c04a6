"""Many shops stepped together: the core of both vector environments and the simulator."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.sampling import samplers
from cyclic_inv_env.model.arithmetic import ARRAYS
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import States, observation_entries, stack_entries
from cyclic_inv_env.usage import USAGE


class Batch:
    """The state of `count` shops. Arrays are replaced, never changed, so a shallow copy is safe."""

    def __init__(self, model: Model, count: int) -> None:
        self.model, self.count = model, count
        self._demand_sampler, self._regime_sampler = samplers(model)
        self._fixed_costs = model.fixed_costs.ravel()
        zeros = np.zeros(count, model.supply.code_type)
        self.position: Array = zeros
        self.stock: Array = zeros
        self.slots: list[Array] = [zeros] * len(
            model.dynamics.unpack([0] * model.dynamics.layout.width)[1]
        )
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

        stock, slots = self.model.dynamics.unpack(list(states.stocks.T))
        self.stock = replaced(self.stock, stock)
        self.position = replaced(self.position, states.position)
        self.slots = list(map(replaced, self.slots, slots))
        self.stage = replaced(self.stage, states.stage)
        self.regime = replaced(self.regime, states.regime)

    def step(
        self, wanted: Array, rng: np.random.Generator, demand: Array | None = None
    ) -> tuple[Array, dict[str, Array]]:
        """Play one period in every shop. Returns the costs and the details of `info`."""
        model = self.model
        USAGE.count_batch(model, self.count)
        context = model.period_of(self.stage)
        order = model.supply.allowed(self.stocks(), self.position, context, wanted)
        if model.regime_count > 1:
            context = context * model.regime_count + self.regime
        if demand is None:
            demand = self._demand_sampler.many(context, rng.random(self.count))
        if model.regime_count > 1:
            self.regime = self._regime_sampler.many(self.regime, rng.random(self.count))

        fixed_cost = self._fixed_costs.take(context, mode="clip")
        self.stock, self.slots, change, details, cost = model.dynamics.play(
            self.stock, self.slots, order, demand, fixed_cost, ARRAYS
        )
        self.position = self.position + change if self.slots else self.stock
        self.stage = self._next_stage.take(self.stage, mode="clip")
        details["demand"] = demand
        details["order"] = model.supply.actions(order.copy() if self.slots else order)
        details["order_changed"] = order != wanted
        details["stock"] = self.stock.copy()
        if model.problem.horizon is not None:
            details["terminal_cost"] = model.dynamics.terminal_cost(
                self.position * self.terminated()
            )
            cost += details["terminal_cost"]
        return cost, details

    def terminated(self) -> Array:
        horizon = self.model.problem.horizon
        return np.zeros(self.count, bool) if horizon is None else self.stage == horizon

    def stocks(self) -> list[Array]:
        return self.model.dynamics.stocks(self.stock, self.slots, self.position)

    def states(self) -> States:
        stocks = np.array(self.stocks(), np.int64).reshape(-1, self.count)
        return States(stocks.T, self.stage, self.regime)

    def observe(self) -> Array:
        entries = observation_entries(self.model, self.stocks(), self.stage, self.regime)
        return stack_entries(entries)
