"""Policies that anyone can build from their own parameters."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.packs import valid_down, valid_up
from cyclic_inv_env.model.problem import Problem, informed
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.states import States

from ..policy import Policy, ShopPolicy
from .general_rule import Reading, general_table


class Rule(ShopPolicy):
    """A rule on the inventory position. It places only valid orders that can arrive in time."""

    is_rule, reads_sales = True, False
    reading = Reading()

    def in_words(self, period: int) -> str:
        """What to do in this period of the cycle."""
        if not self.model.is_open[period] and self.model.supply.count == 1:
            return "do not order"
        words = self._words(period, self.model.position_name)
        (size, smallest), is_rounded = (
            self.model.packs,
            self.model.has_packs and words != "do not order",
        )
        if is_rounded:
            words += f" (round an order up to {smallest}, {smallest + size}, ...)"
        return words

    @abstractmethod
    def _words(self, period: int, stock: str) -> str: ...

    @abstractmethod
    def general_table(self) -> Array:
        """The rule's parameters in the formula of `general_rule.py`."""

    def _placeable(self, states: States, orders: Array) -> Array:
        problem, model = self.problem, self.model
        if model.has_packs:
            orders = valid_up(model.packs, orders)
            if model.is_top_a_capacity:
                orders = np.minimum(orders, valid_down(model.packs, model.rooms(states.stocks)))
        if model.longest_closed:
            orders = orders * model.is_open[model.period_of(states.stage)]
        if problem.horizon is None:
            return orders
        return np.asarray(orders * (states.stage + problem.lead_time < problem.horizon))

    def _by_period(self, name: str, value: object) -> Array:
        """A table by period and regime, from one number, one per period, or a row per period."""
        shape = self.model.fixed_costs.shape
        if isinstance(value, np.ndarray) and value.dtype == np.int64 and value.shape == shape:
            return value.copy()
        rows = [value] * shape[0]
        if checks.is_list(value):
            rows = checks.items(name, value, shape[0], "period of the cycle")
        table = np.empty(shape, np.int64)
        for period, row in enumerate(rows):
            entries = checks.items(name, row, shape[1], "regime") if checks.is_list(row) else [row]
            table[period] = [checks.whole(name, entry) for entry in entries]
        return table


Tuned = TypeVar("Tuned", bound=Policy)


def regime_blind(tune: Callable[[Problem], Tuned]) -> Callable[[Problem], Tuned]:
    """Decorate a rule that never reads the regime, and so costs the same if that is hidden.

    It is then tuned in the shop that sees it, whose optimum gives the search its start.
    """

    @wraps(tune)
    def tuned(problem: Problem) -> Tuned:
        if not shop_of(problem, tune.__name__).is_hidden:
            return tune(problem)
        rule = copy(tune(informed(problem)))
        rule.problem, rule.model = problem, shop_of(problem)
        return rule

    return tuned


def tuned_if_possible(problem: Problem, *searches: Callable[[Problem], Tuned]) -> list[Tuned]:
    """The results of those searches that find a rule for this problem."""
    found = []
    for search in searches:
        with suppress(ValueError):
            found.append(search(problem))
    return found


def _compact(table: Array) -> Any:
    if (table == table.flat[0]).all():
        return int(table.flat[0])
    return (table[:, 0] if (table == table[:, :1]).all() else table).tolist()


class SSPolicy(Rule):
    """Order up to `S` when the inventory position is at most `s`.

    Each is one number, a list with one per period, or a list with a row of regimes per period.

    Args:
        problem: the shop.
        s: the reorder point.
        S: the level to order up to.

    Raises:
        ValueError: if `s` is above `S`, or a list has the wrong length.

    Examples:
        >>> SSPolicy(Problem(), s=14, S=45)([10, 0])
        35
    """

    def __init__(self, problem: Problem, s: object, S: object) -> None:
        super().__init__(problem)
        self._reorder_point, self._level = self._by_period("s", s), self._by_period("S", S)
        if (self._reorder_point > self._level).any():
            raise ValueError(f"s must be at most S, got s={s} and S={S}; swap them")
        self.s, self.S = _compact(self._reorder_point), _compact(self._level)

    def __repr__(self) -> str:
        return f"SSPolicy(s={self.s}, S={self.S})"

    def _words(self, period: int, stock: str) -> str:
        by_regime = [
            f"if {stock} is {s} or less, order up to {S}"
            if s >= self.model.bounds.floor
            else "do not order"
            for s, S in zip(self._reorder_point[period], self._level[period], strict=True)
        ]
        if len(set(by_regime)) == 1:
            return by_regime[0]
        return "; ".join(f"in regime {at}, {words}" for at, words in enumerate(by_regime))

    def general_table(self) -> Array:
        return general_table(self.model, s=self._reorder_point, S=self._level)

    def orders_in(self, states: States) -> Array:
        context, position = (
            (self.model.period_of(states.stage), states.regime),
            self.model.position(states.stocks),
        )
        orders = (self._level[context] - position) * (position <= self._reorder_point[context])
        return self._placeable(states, orders)


class BaseStockPolicy(Rule):
    """Order up to `level` in every period, but never more than `cap` at once.

    Args:
        problem: the shop.
        level: the inventory position to order up to.
        cap: the largest order, or None.
    """

    def __init__(self, problem: Problem, level: int, cap: int | None = None) -> None:
        super().__init__(problem)
        self.level = checks.whole("level", level)
        self.cap = None if cap is None else checks.whole("cap", cap, 0)

    def __repr__(self) -> str:
        cap = "" if self.cap is None else f", cap={self.cap}"
        return f"BaseStockPolicy(level={self.level}{cap})"

    def _words(self, period: int, stock: str) -> str:
        if self.cap is None:
            return f"raise {stock} to {self.level}"
        return f"raise {stock} to {self.level}, but order at most {self.cap}"

    def general_table(self) -> Array:
        cap = {} if self.cap is None else {"cap": valid_down(self.model.packs, self.cap)}
        return general_table(self.model, S=self.level, **cap)

    def orders_in(self, states: States) -> Array:
        cap = self.cap and valid_down(self.model.packs, self.cap)
        return self._placeable(
            states, np.clip(self.level - self.model.position(states.stocks), 0, cap)
        )


class ConstantOrderPolicy(Rule):
    """Order the same quantity in every period.

    Args:
        problem: the shop.
        quantity: the units in each order.
    """

    def __init__(self, problem: Problem, quantity: int) -> None:
        super().__init__(problem)
        self.quantity = checks.whole("quantity", quantity, 0, self.model.bounds.max_order)

    def __repr__(self) -> str:
        return f"ConstantOrderPolicy(quantity={self.quantity})"

    def _words(self, period: int, stock: str) -> str:
        return f"order {self.quantity}"

    def general_table(self) -> Array:
        return general_table(self.model, cap=self.quantity)

    def orders_in(self, states: States) -> Array:
        return self._placeable(states, np.full(len(states.stage), self.quantity))
