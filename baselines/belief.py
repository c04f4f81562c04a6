"""The belief: the probability of each hidden regime, given all the sales so far."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.counting import rows_by_value
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Shop, shop_of
from cyclic_inv_env.model.states import States


def require_hidden(problem: Problem) -> None:
    if not shop_of(problem).is_hidden:
        raise ValueError("this is for hidden regimes; set regimes={'hidden': True, ...}")


@cached_per_problem
def likelihoods(model: Shop) -> Array:
    """The chances by period, sold out or not, sales and regime. A sell-out bounds the demand."""
    table = np.zeros((model.cycle_length, 2, model.largest_demand + 1, model.regime_count))
    for period, regime in np.ndindex(model.cycle_length, model.regime_count):
        demand = model.demand[period][regime]
        table[period, 0, demand.values, regime] = demand.pmf
    table[:, 1] = np.flip(np.flip(table[:, 0], 1).cumsum(axis=1), 1)
    return table


def updated(model: Shop, belief: Array, likelihood: Array) -> Array:
    """Bayes' rule, and then a step of the regimes' chain. The last axis is the regime's.

    Sales that the belief rules out are believed in its place.
    """
    joint = belief * likelihood
    for otherwise in (likelihood, belief):
        joint = np.where(joint.any(axis=-1, keepdims=True), joint, otherwise)
    return np.asarray(joint / joint.sum(axis=-1, keepdims=True) @ model.transition)


def belief_in(model: Shop, states: States, before: Array, on_hand: Array | None = None) -> Array:
    """The belief in these states, updated from that of a period earlier.

    Where stock neither arrives nor expires by itself, an empty shelf shows a sell-out. Otherwise
    `on_hand` must say what there was to sell.
    """
    assert states.sales is not None
    is_sold_out = model.position(states.stocks) == 0 if on_hand is None else states.sales >= on_hand
    kind = (is_sold_out & model.problem.lost_sales).astype(int)
    period = (model.period_of(states.stage) - 1) % model.cycle_length
    return updated(model, before, likelihoods(model)[period, kind, states.sales])


class BeliefTracker:
    """Follows simulated episodes, which start in a regime that is known."""

    def __init__(self, model: Shop, episodes: int) -> None:
        self._model, self._latest = model, np.zeros((episodes, model.regime_count))

    def along(self, period: Array, episode: Array, states: States) -> Array:
        """The belief in each of `states`. An episode's periods must come in order, with no gap."""
        model, beliefs = self._model, np.empty((len(period), self._model.regime_count))
        for time, rows in rows_by_value(period):
            now, which = states.select(rows), episode[rows]
            known = np.eye(model.regime_count)[now.regime]
            beliefs[rows] = belief_in(model, now, self._latest[which]) if time else known
            self._latest[which] = beliefs[rows]
        return beliefs
