"""The loop: visit states, find their best orders by rollouts, and teach those to a classifier."""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import torch

from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.shop_batch import ShopBatch
from cyclic_inv_env.model.resolved import Kind
from cyclic_inv_env.model.states import States, random_states

from ..scales import Scales
from .network import OrderScores
from .rollouts import Remembered, rollout_costs

_TRIAL_LENGTHS = 8
_ENOUGH_STATES = 500


@dataclass(frozen=True)
class Settings:
    shares: tuple[int, ...] = (*[1] * 10, 2, 2, 3, 5, 8, 12)
    """Each round's share of the steps."""
    candidates: int = 10
    first_rollouts: int = 8
    finalists: int = 3
    final_rollouts: int = 32
    most_care: int = 3
    """A round has as many times the rollouts as it has shares, up to this."""
    exploring_share: float = 0.04
    softness: float = 0.01
    """A cost this share of a period's above the best gets 1/e of its weight."""
    cost_weights: tuple[float, ...] = (0.6, 0.1)
    """The weights of the expected cost in the loss. Unlike a vote, it counts rare shortages, but it
    is noisier. Each next weight is tried if the fit with the last one was undone."""
    epochs: int = 30
    most_updates: int = 1_500
    batch: int = 256
    learning_rate: float = 2e-3
    gain: float = 2.0

    def suited_to(self, model: Kind, steps: int) -> "Settings":
        return self


def _rollout_length(model: Kind) -> int:
    """Long enough for an order's effects to have passed."""
    problem, mean = model.problem, max(float(model.mean_demand.mean()), 1e-9)
    batch = math.sqrt(2 * model.dearest_order * mean / max(model.holding_rate, 1e-9))
    between_orders = min(
        max(max(batch, model.packs.smallest - 1) / mean, 1), problem.shelf_life or math.inf
    )
    lasting = problem.lead_time + between_orders + (problem.shelf_life or 0) / 2
    length = min(round(3 * lasting) + min(model.cycle_length, 14) + 6, 150 + 2 * problem.lead_time)
    return min(length, problem.horizon or length)


class DCL:
    """A step is one simulated period."""

    def __init__(self, model: Kind, scales: Scales, seed: int, settings: Settings) -> None:
        self._model, self._scales, self._settings = model, scales, settings
        self._rng, self._length = np.random.default_rng(seed), _rollout_length(model)
        torch.manual_seed(seed)
        self.decider = OrderScores(model, scales, settings.gain)
        self.num_timesteps = 0

    def run(self, steps: int, watch: Callable[[int], None]) -> None:
        settings, network = self._settings, self.decider
        rollouts = settings.candidates * settings.first_rollouts
        rollouts += settings.finalists * settings.final_rollouts
        per_share = steps / sum(settings.shares) / (rollouts * self._length)
        self._imitate_a_formula(min(math.ceil(per_share) + 64, 2048))
        on_trial = random_states(self._model, self._rng, math.ceil(per_share / 2) + 2)
        trial_steps = len(on_trial.stage) * _TRIAL_LENGTHS * self._length
        trial_seed = int(self._rng.integers(2**62))
        costs = self._trial(on_trial, trial_seed)
        self.num_timesteps += trial_steps
        lessons: list[tuple[Array, ...]] = []
        is_new_policy = True
        for share in settings.shares:
            policy = Remembered(self._model, network.best)
            care = min(share, settings.most_care)
            per_state = (care * rollouts + 2) * self._length  # two lengths lead to the state
            budget = share * steps / sum(settings.shares) - trial_steps * len(settings.cost_weights)
            states = self._visited(policy, max(round(budget / per_state), 1))
            self.num_timesteps += len(states.stage) * per_state
            before = deepcopy(network.state_dict())
            lessons.append((*states.columns, *self._finalists(policy, states, care)))
            # Earlier lessons stay in while they are about this policy, or states are too few.
            while is_new_policy and sum(len(one[-1]) for one in lessons[1:]) >= _ENOUGH_STATES:
                del lessons[0]
            *parts, orders, regrets = map(np.concatenate, zip(*lessons, strict=True))
            for cost_weight in settings.cost_weights:
                self._fit(States(*parts), orders, regrets, cost_weight)
                loss = self._trial(on_trial, trial_seed) - costs
                self.num_timesteps += trial_steps
                is_new_policy = bool(loss.mean() <= 2 * loss.std() / math.sqrt(len(loss)))
                if is_new_policy:
                    costs += loss
                    break
                network.load_state_dict(before)  # a fit to few states can go astray elsewhere
            watch(self.num_timesteps)

    def _trial(self, states: States, seed: int) -> Array:
        """The policy's cost from each state, on demands that only the seed decides."""
        model, network, shape = self._model, self.decider, (1, _TRIAL_LENGTHS * self._length)
        policy, first = Remembered(model, network.best), network.best(states)[:, None]
        return rollout_costs(model, policy, states, first, shape, np.random.default_rng(seed))[:, 0]

    def _imitate_a_formula(self, count: int) -> None:
        states, network = random_states(self._model, self._rng, count), self.decider
        wanted = network.formula.orders_in(states)
        wanted = np.minimum(wanted, self._model.rooms(states.stocks))
        row = network.regular.searchsorted(wanted, side="right") - 1
        self._fit(states, row[:, None] * len(network.express), np.zeros((count, 1)), 0.0)

    def _visited(self, policy: Remembered, count: int) -> States:
        """The states that the policy visits from random starts, if it strays now and then."""
        model, rng = self._model, self._rng
        batch, everyone = ShopBatch(model, count), np.ones(count, bool)
        batch.place(random_states(model, rng, count), everyone)
        kept, stop = batch.states(), rng.integers(2 * self._length, size=count)
        for period in range(2 * self._length):
            orders = policy(batch)
            strays = np.flatnonzero(rng.random(count) < self._settings.exploring_share)
            if len(strays):
                near = self._candidates(batch.states().select(strays))
                chosen = near[np.arange(len(near)), rng.integers(near.shape[1], size=len(near))]
                orders[strays] = self.decider.codes[chosen]
            batch.step(orders, rng)
            if (ended := batch.terminated()).any():
                batch.place(random_states(model, rng, int(ended.sum())), ended)
            is_later = stop > period
            kept = States(
                *(
                    np.where(is_later, new.T, old.T).T
                    for new, old in zip(batch.states().columns, kept.columns, strict=True)
                )
            )
        return kept

    def _candidates(self, states: States) -> Array:
        """Each state's distinct candidates: the policy's own order first, then plausible rivals."""
        network, rng = self.decider, self._rng
        scores = network.scores(states).reshape(-1, len(network.regular), len(network.express))
        count, shape = len(scores), scores.shape[1:]
        regular, express = np.unravel_index(scores.reshape(count, -1).argmax(1), shape)
        rows, columns = np.indices(shape)
        away = np.abs(rows - regular[:, None, None]) + np.abs(columns - express[:, None, None])
        # Near orders come most often, but any can.
        priority = rng.gumbel(size=scores.shape) - 2 * np.log(away + 0.01) + 3 * (away == 1)
        is_ordering = (rows > 0) * 1 + (columns > 0) * 2
        for mode in range(2 * self._model.supply.count):  # the best of each way to order
            if (is_ordering == mode).any():
                best = np.where(is_ordering == mode, scores, -np.inf).reshape(count, -1).argmax(1)
                priority.reshape(count, -1)[np.arange(count), best] += 20
        priority = np.where(scores > -1e8, priority + 100 * (away == 0), -np.inf).reshape(count, -1)
        ranked = np.argsort(-priority, axis=1)[:, : self._settings.candidates]
        return np.where(np.take_along_axis(priority, ranked, 1) > -np.inf, ranked, ranked[:, :1])

    def _finalists(self, policy: Remembered, states: States, care: int) -> tuple[Array, Array]:
        """Each state's best few orders, and how much more than the best of them each costs."""
        settings, codes = self._settings, self.decider.codes

        def costs_of(orders: Array, rollouts: int) -> Array:
            shape = (care * rollouts, self._length)
            return rollout_costs(self._model, policy, states, codes[orders], shape, self._rng)

        parts = range(0, len(states.stage), 1024)
        orders = np.vstack([self._candidates(states.select(slice(at, at + 1024))) for at in parts])
        first = costs_of(orders, settings.first_rollouts)
        # The policy's own order always stays in, so that noise alone cannot unseat it.
        ranking = np.where(orders == orders[:, :1], np.inf, first)
        ranking[:, 0] = -np.inf
        kept = np.argsort(ranking, axis=1, kind="stable")[:, : settings.finalists]
        orders, first = np.take_along_axis(orders, kept, 1), np.take_along_axis(first, kept, 1)
        costs = costs_of(orders, settings.final_rollouts)
        scale = settings.softness * self._scales.period_cost
        return orders, (costs - costs.min(axis=1, keepdims=True)) / scale

    def _fit(self, states: States, orders: Array, regrets: Array, cost_weight: float) -> None:
        settings, network = self._settings, self.decider
        inputs, finalists = network.inputs(states), torch.tensor(orders)
        losses = torch.tensor(regrets).float()
        votes = (-losses).softmax(1)
        batches = math.ceil(len(orders) / settings.batch + 1)
        updates = min(settings.epochs * batches, settings.most_updates)
        optimizer = torch.optim.Adam(network.parameters(), settings.learning_rate, fused=True)
        for update in range(updates):
            optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 - update / updates)
            rows = torch.randint(len(orders), (min(settings.batch, len(orders)),))
            scores = network(*(one[rows] for one in inputs))
            chosen = scores.log_softmax(1).gather(1, finalists[rows])
            expected = chosen.softmax(1) * losses[rows]
            optimizer.zero_grad()
            (cost_weight * expected - chosen * votes[rows]).sum(1).mean().backward()
            optimizer.step()
