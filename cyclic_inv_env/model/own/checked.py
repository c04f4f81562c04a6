"""Calling a user's dynamics, so that a broken promise is an error that says where it happened."""

import math
from collections.abc import Hashable, Mapping
from itertools import accumulate
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env import checks

from .dynamics import Dynamics

MOST_COSTS = 32
_LARGEST_ENTRY = 2**24  # float32 observations hold whole numbers exactly up to here
_OUR_ENTRIES = ("period", "regime", "periods_left")
_OUR_COSTS = ("fixed", "unit", "terminal")
_REMEMBERED_SHOCKS = 200_000

State = tuple[int, ...]


class Shocks(NamedTuple):
    """The shocks that can happen, and the chance of each one or an earlier one."""

    outcomes: list[Hashable]
    chances: list[float]
    cumulative: list[float]


def _whole(value: Any) -> int | None:
    if type(value) is int:
        return value
    is_number = isinstance(value, Real | np.bool_)
    return int(value) if is_number and math.isfinite(value) and value == int(value) else None


class CheckedDynamics:
    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics, self.name = dynamics, type(dynamics).__name__
        self.ranges = self._checked_ranges()
        self.state_count = math.prod(high - low + 1 for low, high in self.ranges.values())
        self.cost_names: list[str] = []
        self.cost_keys: list[tuple[str, int]] = []
        """Both lists grow as transitions name their costs."""
        self.calls = 0
        self._known_shocks: dict[tuple[State, int], Shocks] = {}
        self._remembered = 0

    def error(self, method: str, fault: str, **arguments: object) -> ValueError:
        where = ", ".join(f"{name} {value!r:.80}" for name, value in arguments.items())
        return ValueError(f"{self.name}.{method} at {where}: {fault}")

    def _call(self, method: str, **arguments: object) -> Any:
        try:
            return getattr(self.dynamics, method)(*arguments.values())
        except Exception as error:
            fault = f"it raised {type(error).__name__}: {error}"
            raise self.error(method, fault, **arguments) from error

    def _checked_ranges(self) -> dict[str, tuple[int, int]]:
        given, method = self.dynamics.state_ranges(), f"{self.name}.state_ranges"
        if not isinstance(given, Mapping) or not given:
            raise TypeError(f'{method} must return a dict like {{"inventory": (0, 40)}}')
        ranges = {}
        for name, ends in given.items():
            if not isinstance(name, str) or name in _OUR_ENTRIES:
                raise ValueError(f"{method} may not call an entry {name!r:.80}; rename it")
            label = f"the range of {name} in {method}"
            low, high = checks.items(label, ends, 2, "end")
            low = checks.whole(label, low, -_LARGEST_ENTRY, _LARGEST_ENTRY)
            ranges[name] = low, checks.whole(f"the upper end of {label}", high, low, _LARGEST_ENTRY)
        return ranges

    def largest_order(self, state: State) -> int:
        return max(self._whole_from("largest_order", state), 0)

    def position(self, state: State) -> int:
        return self._whole_from("position", state)

    def _whole_from(self, method: str, state: State) -> int:
        given = self._call(method, state=state)
        number = _whole(given)
        if number is None:
            raise self.error(
                method, f"it must return a whole number, got {given!r:.80}", state=state
            )
        return number

    def shocks(self, state: State, order: int) -> Shocks:
        given = self._call("shocks", state=state, order=order)
        try:
            chances = {shock: float(chance) for shock, chance in given.items()}
        except (AttributeError, TypeError, ValueError):
            fault = f"it must return a dict of shocks and their chances, got {given!r:.80}"
            raise self.error("shocks", fault, state=state, order=order) from None
        for shock, chance in chances.items():
            if not 0 <= chance < math.inf:
                fault = f"the shock {shock!r:.80} has the chance {chance}"
                raise self.error("shocks", fault, state=state, order=order)
        total = math.fsum(chances.values())
        if abs(total - 1) > checks.PROBABILITY_SLACK:
            fault = f"the chances must sum to 1, but sum to {total:.9g}"
            raise self.error("shocks", fault, state=state, order=order)
        possible = {shock: chance / total for shock, chance in chances.items() if chance > 0}
        return Shocks(list(possible), list(possible.values()), list(accumulate(possible.values())))

    def remembered_shocks(self, state: State, order: int) -> Shocks:
        """The same, for play. A library's pmf is slow, and play meets the same states again."""
        if (state, order) not in self._known_shocks:
            if self._remembered > _REMEMBERED_SHOCKS:
                self._known_shocks, self._remembered = {}, 0
            self._known_shocks[state, order] = self.shocks(state, order)
            self._remembered += len(self._known_shocks[state, order].outcomes)
        return self._known_shocks[state, order]

    def transition(
        self, state: State, order: int, demand: int, shock: Hashable
    ) -> tuple[State, dict[str, float]]:
        arguments = {"state": state, "order": order, "demand": demand, "shock": shock}
        given = self._call("transition", **arguments)
        try:
            following, costs = given
            entries, named = list(following), dict(costs.items())
        except (AttributeError, TypeError, ValueError):
            fault = f"it must return the next state and a dict of costs, got {given!r:.120}"
            raise self.error("transition", fault, **arguments) from None
        fault = self._fault_in_state(entries) or self._fault_in_costs(named)
        if fault:
            raise self.error("transition", fault, **arguments)
        return tuple(map(int, entries)), named

    def impurity(self, method: str, **arguments: object) -> ValueError:
        fault = (
            "it is not pure, since it gave two different answers. If you have changed a constant "
            "that it reads, make a new Problem. Otherwise put anything random into shocks(), and "
            "anything that it remembers into the state"
        )
        return self.error(method, fault, **arguments)

    def impure_transition(
        self, state: State, order: int, demand: int, shock: Hashable
    ) -> ValueError:
        return self.impurity("transition", state=state, order=order, demand=demand, shock=shock)

    def amounts(self, costs: Mapping[str, float]) -> list[float]:
        """The costs in the order of `cost_names`. One that a period does not name is 0."""
        return [float(costs.get(name, 0.0)) for name in self.cost_names]

    def _fault_in_state(self, entries: list[Any]) -> str:
        if len(entries) != len(self.ranges):
            return f"the next state {tuple(entries)!r:.80} must hold {', '.join(self.ranges)}"
        for entry, (name, (low, high)) in zip(entries, self.ranges.items(), strict=True):
            if _whole(entry) is None:
                return f"the next state has {name} {entry!r:.80}, which is no whole number"
            if not low <= entry <= high:
                return (
                    f"the next state has {name} {entry}, outside its range of {low} to {high}; "
                    "widen the range, lower largest_order, or cut the entry"
                )
        return ""

    def _fault_in_costs(self, costs: dict[Any, Any]) -> str:
        for name, amount in costs.items():
            if not (isinstance(amount, int | float | Real | np.bool_) and math.isfinite(amount)):
                return f"the cost {name!r:.80} is {amount!r:.80}, and must be a finite number"
            if name not in self.cost_names:
                if not isinstance(name, str) or name in _OUR_COSTS:
                    return f"a cost may not be named {name!r:.80}; rename it"
                if len(self.cost_names) == MOST_COSTS:
                    return f"there are more than {MOST_COSTS} names of costs; add some up"
                self.cost_keys.append((f"{name}_cost", len(self.cost_names)))
                self.cost_names.append(name)
        return ""
