"""The wrappers' maps where they differ for a family, whose shops each have terms of their own."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.layout import MOST_UNITS, Shown
from cyclic_inv_env.family.shops import WORKING_TOP, Family, Shops
from cyclic_inv_env.model.packs import Packs, valid_up
from cyclic_inv_env.model.states import States
from cyclic_inv_env.wrappers import action_maps, observation_maps

_MOST_DAYS = 1e4
_TINY = 1e-6


def _warn_of_wider_actions(actions: str) -> None:
    warnings.warn(
        f"a large shop in this family widens {actions}, so an action means another order than in "
        "other lists of shops; use ReorderPointAction, which means the same in all",
        stacklevel=2,
    )


class Quantity(action_maps.Quantity):
    _model: Any

    def masks(self, states: States) -> Array:
        return np.asarray(self._model.masks(states))

    def flat_masks(self, states: States) -> Array:
        return self.masks(states)


class OrderUpTo(action_maps.OrderUpTo):
    _model: Any

    def _working_levels(self) -> Array:
        if self._model.working_range[1] > WORKING_TOP:
            _warn_of_wider_actions("the working levels")
        return super()._working_levels()

    def masks(self, states: States) -> Array:
        """The levels whose order the shop places unchanged, or else the highest."""
        family: Family = self._model
        position = family.position(states.stocks)[:, None]
        orders = np.clip(self._targets - position, 0, family.bounds.max_order)
        masks = np.take_along_axis(family.masks(states), orders, axis=1)
        masks[:, :-1] &= orders[:, :-1] > 0
        masks[~masks.any(axis=1), self.levels.argmax()] = True
        return masks


class ReorderPoint(action_maps.ReorderPoint):
    _model: Any

    def orders(self, states: States, actions: ArrayLike) -> Array:
        family: Family = self._model
        terms: Any = family.tables.terms[states.shop]
        given = action_maps.unit_actions(actions, states, self.space)
        position = family.position(states.stocks)
        units = self._units(given, position, terms["lead_time"], terms["mean_demand"])
        return family.decisions.capped(valid_up(Packs(terms["pack"], terms["smallest"]), units))


def _continuous(family: Any) -> action_maps.Continuous:
    if family.bounds.max_order > MOST_UNITS:
        _warn_of_wider_actions("the continuous actions")
    return action_maps.Continuous(family)


def in_days_of_demand(observations: Array) -> Array:
    """A family's observations as `DaysOfDemandObservation` describes them."""
    shown = Shown.of(observations)
    day, holding = shown.day_of_demand[:, None], np.maximum(shown.holding_cost, _TINY)[:, None]
    parts = [
        np.column_stack([shown.inventory, shown.due]) / day,
        np.column_stack([shown.lost_sales, shown.lead_time, np.log(day)]),
        np.log1p(np.column_stack([shown.shortage_cost, shown.unit_cost]) / holding),
        np.sqrt(2 * shown.from_today(shown.fixed_costs) / (holding * day)),
        shown.from_today(shown.mean_demand) / day,
        shown.from_today(shown.sd_demand) / day,
    ]
    return np.hstack(parts, dtype=np.float32).clip(-_MOST_DAYS, _MOST_DAYS)


class DaysOfDemand(observation_maps.ObservationMap):
    def __init__(self, family: Family) -> None:
        super().__init__(family)
        self.space = spaces.Box(-_MOST_DAYS, _MOST_DAYS, (len(self._names) - 1,), np.float32)

    def __call__(self, observations: Array) -> Array:
        return in_days_of_demand(observations)


def _no_table(family: Family) -> None:
    raise ValueError("a family has no table of states; use DaysOfDemandObservation")


_TWINS: dict[object, Callable[..., Any]] = {
    action_maps.Quantity: Quantity,
    action_maps.order_up_to: OrderUpTo,
    action_maps.ReorderPoint: ReorderPoint,
    action_maps.Continuous: _continuous,
    observation_maps.DaysOfDemand: DaysOfDemand,
    observation_maps.Tabular: _no_table,
}


def map_for(played: Shops, kind: Callable[..., Any], **arguments: object) -> Any:
    """A map of this kind, for one model or for a family."""
    return (_TWINS.get(kind, kind) if isinstance(played, Family) else kind)(played, **arguments)
