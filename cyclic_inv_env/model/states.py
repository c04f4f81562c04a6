"""States of the MDP, and their layout as observations."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.model import Model

STATE_OPTIONS = ("inventory", "period", "regime", "outstanding", "periods_left")

State = tuple[int, ...]
"""One state as plain numbers: the stocks, the stage and the regime."""


class States(NamedTuple):
    """n states, as whole numbers.

    `stocks` has shape (n, width): the inventory, then with lost sales and a lead time the orders
    that arrive in 1, 2, ... periods.
    """

    stocks: Array
    stage: Array
    regime: Array

    @property
    def position(self) -> Array:
        return self.stocks[:, 0] if self.stocks.shape[1] == 1 else self.stocks.sum(axis=1)

    def select(self, rows: Any) -> "States":
        return States(self.stocks[rows], self.stage[rows], self.regime[rows])

    def rows(self) -> list[State]:
        return list(map(tuple, np.column_stack(self).tolist()))

    @staticmethod
    def of(rows: Sequence[State]) -> "States":
        table = np.array(rows, dtype=np.int64)
        return States(table[:, :-2], table[:, -2], table[:, -1])

    @staticmethod
    def joined(parts: "Iterable[States]") -> "States":
        return States(*map(np.concatenate, zip(*parts, strict=True)))


def stock_width(model: Model) -> int:
    return model.problem.lead_time if model.has_pipeline else 1


def observation_ranges(model: Model) -> dict[str, tuple[int, int]]:
    """Each entry of an observation, in order, with its least and greatest value."""
    problem, bounds = model.problem, model.bounds
    ranges = {"inventory": (bounds.lowest, bounds.top), "period": (0, model.cycle_length - 1)}
    if problem.regimes is not None:
        ranges["regime"] = (0, model.regime_count - 1)
    for wait in range(1, stock_width(model)):
        ranges[f"due_in_{wait}"] = (0, bounds.max_order)
    if problem.horizon is not None:
        ranges["periods_left"] = (0, problem.horizon)
    return ranges


def observation_entries(model: Model, stocks: list[Any], stage: Any, regime: Any) -> list[Any]:
    """The entries of an observation, from plain numbers or from arrays."""
    problem = model.problem
    entries = [stocks[0], model.period_of(stage)]
    if problem.regimes is not None:
        entries.append(regime)
    entries += stocks[1:]
    if problem.horizon is not None:
        entries.append(problem.horizon - stage)
    return entries


def stack_entries(entries: list[Array]) -> Array:
    observations = np.empty((len(entries[0]), len(entries)), dtype=np.float32)
    for column, entry in enumerate(entries):
        observations[:, column] = entry
    return observations


def observe(model: Model, states: States) -> Array:
    return stack_entries(observation_entries(model, list(states.stocks.T), *states[1:]))


def read_observations(model: Model, observations: Any) -> States:
    """The states behind one observation or a batch. Inventory may lie outside the bounds."""
    problem, ranges = model.problem, observation_ranges(model)
    given = np.atleast_2d(observations)
    if given.ndim != 2 or given.shape[1] != len(ranges) or given.dtype.kind not in "iuf":
        raise ValueError(f"an observation is [{', '.join(ranges)}], got {observations!r:.80}")
    if not (np.isfinite(given) & (given == np.rint(given))).all():
        raise ValueError(
            "an observation holds whole numbers in natural units; pass the unwrapped one"
        )
    entries = dict(zip(ranges, given.astype(np.int64).T, strict=True))
    for name in ("period", "regime", "periods_left"):
        if name in entries and len(given):
            for extreme in (entries[name].min(), entries[name].max()):
                checks.whole(name, extreme, *ranges[name])
    stocks = [entry for name, entry in entries.items() if name.startswith(("inventory", "due"))]
    stage = problem.horizon - entries["periods_left"] if problem.horizon else entries["period"]
    return States(np.stack(stocks, axis=1), stage, entries.get("regime", np.zeros_like(stage)))


def stage_from(model: Model, period: Any = None, periods_left: Any = None) -> int:
    """The stage that a user names. With a horizon, a bare period means its first occurrence."""
    problem = model.problem
    if period is not None:
        period = checks.whole("period", period, 0, model.cycle_length - 1)
    if problem.horizon is None:
        if periods_left is not None:
            raise ValueError("periods_left needs a problem with a horizon")
        return int(problem.initial_period if period is None else period)
    if periods_left is None:
        stage = 0 if period is None else (period - problem.initial_period) % model.cycle_length
        if stage >= problem.horizon:
            raise ValueError(f"period {period} does not occur within the horizon")
        return int(stage)
    stage = problem.horizon - checks.whole("periods_left", periods_left, 1, problem.horizon)
    if period not in (None, model.period_of(stage)):
        raise ValueError(
            f"with {periods_left} periods left it is period {model.period_of(stage)}, "
            f"not {period}; give only periods_left"
        )
    return int(stage)


def state_from(model: Model, options: Mapping[str, Any]) -> States:
    """The initial state, with any of `STATE_OPTIONS` changed."""
    bounds, due = model.bounds, stock_width(model) - 1
    inventory = options.get("inventory", model.problem.initial_inventory)
    stocks = [checks.whole("inventory", inventory, bounds.lowest, bounds.top)] + [0] * due
    outstanding = options.get("outstanding", [])
    if not checks.is_list(outstanding) or len(outstanding) > 0:
        per = "order still on its way with lost sales (lead_time - 1)"
        orders = checks.items("outstanding", outstanding, due, per)
        stocks[1:] = [checks.whole("outstanding", order, 0, bounds.max_order) for order in orders]
    if sum(stocks) > bounds.top:
        raise ValueError(f"inventory plus outstanding must be at most {bounds.top}")
    stage = stage_from(model, options.get("period"), options.get("periods_left"))
    regime = checks.whole("regime", options.get("regime", 0), 0, model.regime_count - 1)
    return States(np.array([stocks]), np.array([stage]), np.array([regime]))


def random_states(model: Model, rng: np.random.Generator, count: int) -> States:
    """Uniform over stages, regimes and the positions in the working range."""
    low, high = model.working_range
    position = rng.integers(low, high + 1, count)
    shares = rng.dirichlet(np.ones(stock_width(model)), count)[:, 1:]
    due = np.minimum(shares * position[:, None], model.bounds.max_order).astype(np.int64)
    return States(
        np.column_stack([position - due.sum(axis=1), due]),
        rng.integers(model.stage_count, size=count),
        rng.integers(model.regime_count, size=count),
    )
