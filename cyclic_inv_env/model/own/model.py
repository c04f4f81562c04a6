"""What the models of a user's own share: a box of states, a sample of answers, and tables."""

import math
from abc import abstractmethod
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.process import Model

from . import fingerprint
from .checked import Checked
from .sample import Sample
from .tables import MAX_CALLS

_QUICK_CALLS = 1_000_000
_CALLS_A_PLAIN_PERIOD = 10  # listing that many takes as long as playing one in plain Python
VERIFIED_ROWS = 1_000


class OwnModel(Model):
    """A state's *number* is its distance from `lows`, weighted by `strides`.

    A post-decision key is the number of a post-decision state times `transit_count`, plus the
    number of the entries in transit.
    """

    checked: Checked
    sample: Sample
    tabled_periods = 1
    """How many periods have tables of their own."""
    transit_count = 1

    def _take(self, checked: Checked) -> None:
        self.checked, self.width = checked, len(checked.ranges)
        self.cost_names, self.cost_keys = checked.cost_names, checked.cost_keys
        self.lows, self.highs = np.array(list(checked.ranges.values())).T
        self._plain_periods = 0

    def observed_ranges(self) -> dict[str, tuple[int, int]]:
        return self.checked.ranges

    def negative_ends(self) -> dict[str, int]:
        ranges = self.checked.ranges.items()
        return {name: low for name, (low, high) in ranges if low < min(high, 0)}

    def is_within_bounds(self, stocks: Array) -> Array:
        return np.asarray(((self.lows <= stocks) & (stocks <= self.highs)).all(axis=1))

    def random_stocks(self, rng: np.random.Generator, count: int) -> Array:
        return rng.integers(self.lows, self.highs + 1, (count, self.width))

    @property
    @abstractmethod
    def can_list_states(self) -> bool: ...

    @cached_property
    def strides(self) -> Array:
        sizes = (self.highs - self.lows + 1).tolist()
        return np.array([math.prod(sizes[at + 1 :]) for at in range(self.width)])

    def every_stocks(self) -> Array:
        if not self.can_list_states:
            raise self.too_large(self.estimated_calls)
        return self.numbered(np.arange(self.checked.state_count))

    def numbered(self, numbers: Array) -> Array:
        sizes = self.highs - self.lows + 1
        return np.asarray(self.lows + numbers[:, None] // self.strides % sizes)

    def numbers(self, stocks: Array) -> Array:
        if (is_outside := ~self.is_within_bounds(stocks)).any():
            state = tuple(stocks[is_outside][0].tolist())
            raise ValueError(f"the state {state} is outside the ranges {self.checked.ranges}")
        return np.asarray((stocks - self.lows) @ self.strides)

    def outcome_numbers(self) -> Array:
        """Each outcome's entries, as the number of a state divided by `transit_count`."""
        entries = self.tables.events.next_state
        first = slice(entries.shape[1])
        return np.asarray((entries - self.lows[first]) @ self.strides[first] // self.transit_count)

    @property
    @abstractmethod
    def estimated_calls(self) -> int:
        """What the tables take."""

    @abstractmethod
    def too_large(self, calls: int) -> TooLargeError: ...

    @abstractmethod
    def _tabulated(self) -> Any:
        """Tables whose field `events` is the `EventTables`."""

    @abstractmethod
    def listed_choices(self, period: int) -> tuple[Array, Array]:
        """For each row of this period's tables, its state's number and its post-decision key."""

    @abstractmethod
    def post_decision_keys(self, numbers: Array, period: int | Array, codes: Array) -> Array: ...

    @property
    @abstractmethod
    def tables_checksum(self) -> float:
        """It covers every transition, and so also a change that the sample misses."""

    @cached_property
    def sample_checksum(self) -> float:
        return fingerprint.checksum_of_sample(self.sample)

    @cached_property
    def can_be_tabulated(self) -> bool:
        return self.can_list_states and self.estimated_calls <= MAX_CALLS

    @cached_property
    def tables(self) -> Any:
        if not self.can_be_tabulated:
            raise self.too_large(max(self.estimated_calls, MAX_CALLS + 1))
        self.sample.verify()
        try:
            return self._tabulated()
        except TooLargeError:  # the estimate was too low
            self.can_be_tabulated = False
            raise

    @property
    def has_tables(self) -> bool:
        return "tables" in vars(self)

    def tabulate_if_worth_it(self, periods: int) -> bool:
        """It is, once plain play has taken as long as the tables will. Both play alike."""
        self._plain_periods += periods
        paid = _QUICK_CALLS + _CALLS_A_PLAIN_PERIOD * self._plain_periods
        if not self.has_tables and self.can_be_tabulated and self.estimated_calls <= paid:
            with suppress(TooLargeError):
                self.tables  # noqa: B018
        return self.has_tables

    def prepare_to_play(self) -> None:
        self.sample.verify()
        # Only the tables are sure to name every cost. A fault may lie where play never goes.
        with suppress(ValueError):
            self.tabulate_if_worth_it(0)
