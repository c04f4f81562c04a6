"""What the built-in agents train on: the batched core, with actions and rewards easy to learn."""

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.shop_batch import ShopBatch
from cyclic_inv_env.model.resolved import Shop, kind_of
from cyclic_inv_env.model.states import States, feasible_actions, observe, random_states
from cyclic_inv_env.wrappers.action_maps import OrderUpTo

from .scales import Scales
from .trial_play import trial_play
from .vec_env import BatchedVecEnv, Step


def is_charged_ahead(model: Shop) -> bool:
    """Whether costs are charged ahead: with backlog, the position hides when orders arrive."""
    return model.has_scalar_state and model.delay > 1


class _CostOnArrival:
    """The holding and shortage cost expected in the period in which an order arrives."""

    def __init__(self, model: Shop, scales: Scales) -> None:
        self._model, self._low, self._high = model, min(scales.lowest, 0), scales.highest
        levels, delay = np.arange(self._low, self._high + 1)[:, None], model.delay
        distributions = model.demand_over(delay + 1)
        table = [
            [kind_of(model.problem).fast.stock_cost(distribution, levels) for distribution in row]
            for row in distributions
        ]
        self._table: Array = np.array(table)

    def __call__(self, stage: Array, regime: Array, level: Array) -> Array:
        model, problem = self._model, self._model.problem
        inside = level.clip(self._low, self._high)
        cost = self._table[model.period_of(stage), regime, inside - self._low]
        cost += np.where(level < inside, -problem.shortage_cost, problem.holding_cost) * (
            level - inside
        )
        is_in_time = problem.horizon is None or stage + model.delay < problem.horizon
        return np.asarray(cost * is_in_time * problem.discount**model.delay)


class AgentActions(OrderUpTo):
    """Order-up-to levels. Under a `max_order`, a backlog deeper than the network sees gets a full
    order: there the agent cannot tell that a full order helps, and might never recover.
    """

    _model: Shop

    def __init__(self, model: Shop, scales: Scales) -> None:
        super().__init__(model, scales.levels)
        self._lowest = scales.lowest

    def from_position(self, position: Array, actions: ArrayLike) -> Array:
        model = self._model
        counted = np.zeros_like(position) if model.problem.shelf_life else position
        orders = super().from_position(counted, actions)
        if model.problem.max_order is not None:
            orders[position < self._lowest] = model.bounds.max_order
        return orders

    def regular(self, position: Array, actions: ArrayLike) -> Array:
        """Rounded up, so that to choose a level is always to order."""
        supply = self._model.supply
        return np.minimum(supply.rounded_up(self.from_position(position, actions)), supply.largest)

    def express(self, states: States, actions: ArrayLike) -> tuple[Array, States]:
        """The express order that is placed, and the states with it in."""
        model, supply = self._model, self._model.supply
        place = min(model.supply.express_place, states.stocks.shape[1] - 1)
        wanted = self.from_position(supply.express_position(states.stocks.T), actions)
        units = supply.express(feasible_actions(model, states, supply.combined(0, wanted)))
        stocks = states.stocks.copy()
        stocks[:, place] += units
        return units, states._replace(stocks=stocks)


def with_position(scales: Scales, observations: Array, position: Array) -> Array:
    """A network cannot work out the position of a user's dynamics, so it is told."""
    if scales.entry_ranges is None:
        return observations
    return np.column_stack([observations, position.astype(np.float32)])


def in_phase(model: Shop, states: States, phase: int) -> Array:
    """The agent's inputs in a phase. With two supplies, phase 0 is express and 1 is regular."""
    observations = observe(model, states)
    return np.column_stack([observations, np.full(len(observations), phase, np.float32)])


class TrainingEnv(BatchedVecEnv):
    """Order-up-to actions, random starts, and rewards that are centred and scaled.

    Rewards also charge the unit cost when stock leaves, not when it is bought. That is shaping
    by the potential c * position, which changes no policy's rank.
    """

    def __init__(
        self,
        model: Shop,
        scales: Scales,
        num_envs: int,
        rng: np.random.Generator,
        *,
        follows_costs: bool,
    ) -> None:
        """Rewards are centred on their own recent mean if `follows_costs` is set."""
        self._model, self._scales, self._rng = model, scales, rng
        self._batch = ShopBatch(model, num_envs)
        self._order_up_to = AgentActions(model, scales)
        self._centre = scales.period_cost + model.problem.unit_cost * model.mean_demand.mean()
        self._visited: Array | None = None
        if scales.entry_ranges is not None:
            self._centre, self._visited = trial_play(model).mean_cost, trial_play(model).stocks
        self._scale = 1 / scales.period_cost
        self._follows_costs = follows_costs
        # The express order is then the last that can help, so its level sets the expected cost.
        is_express_last = scales.scores_quantities and not model.problem.lost_sales
        is_ahead = is_charged_ahead(model) or (
            is_express_last and model.problem.lead_time > model.delay
        )
        self._ahead = _CostOnArrival(model, scales) if is_ahead else None
        self._no_infos: list[Record] = [{} for _ in range(num_envs)]
        width = len(model.ranges) + model.supply.count - 1
        width += 0 if scales.entry_ranges is None else 1
        self._express: Array | None = None
        observations = spaces.Box(-np.inf, np.inf, (width,), np.float32)
        super().__init__(num_envs, observations, self._order_up_to.space)

    def reset(self) -> Array:
        return self.restart(1.0)

    def restart(self, share: float) -> Array:
        """Move some copies to random states.

        Agents call this between rollouts, where they bootstrap anyway, in place of a time limit.
        """
        self._express = None
        self._place_randomly(self._rng.random(self.num_envs) < share)
        return self._observe()

    def step_wait(self) -> Step:
        batch, model, problem = self._batch, self._model, self._model.problem
        before, stage, regime = batch.position, batch.stage, batch.regime
        if model.supply.count > 1 and self._express is None:
            return self._order_express()
        express = 0 if self._express is None else self._express
        regular = self._order_up_to.regular(before + express, self._actions)
        near = batch.stocks()[0] if self._ahead else before
        cost, details = batch.step(model.supply.combined(regular, express), self._rng)
        if self._ahead is not None:
            cost += self._ahead(
                stage, regime, near + details["order"].reshape(len(near), -1)[:, -1]
            )
            cost -= details["holding_cost"] + details["shortage_cost"]
        if self._express is not None:
            cost, self._express = cost - self._express_cost(), None
        dones = batch.terminated()
        if problem.unit_cost:
            cost -= problem.unit_cost * (problem.discount * batch.position * ~dones - before)
        self._place_randomly(dones)
        if self._follows_costs:
            self._centre += 0.02 * (cost.mean() - self._centre)
        rewards = ((self._centre - cost) * self._scale).astype(np.float32)
        return self._observe(), rewards, dones, self._no_infos

    def _order_express(self) -> Step:
        self._express, states = self._order_up_to.express(self._batch.states(), self._actions)
        rewards = (-self._express_cost() * self._scale).astype(np.float32)
        return (
            in_phase(self._model, states, 1),
            rewards,
            np.zeros(self.num_envs, bool),
            self._no_infos,
        )

    def _express_cost(self) -> Array:
        """Beyond the regular unit cost, which the shaping settles."""
        model, units = self._model, self._express
        paid = np.add(*model.supply.costs(model.supply.combined(0, units), 0.0))
        return np.asarray(paid - model.problem.unit_cost * np.asarray(units))

    def _place_randomly(self, where: Array) -> None:
        if count := int(np.count_nonzero(where)):
            states = random_states(self._model, self._rng, count)
            if self._visited is not None:
                states = states._replace(stocks=self._rng.choice(self._visited, count))
            self._batch.place(states, where)

    def _observe(self) -> Array:
        if self._model.supply.count > 1:
            return in_phase(self._model, self._batch.states(), 0)
        return with_position(self._scales, self._batch.observe(), self._batch.position)
