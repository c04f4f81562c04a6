"""States of the MDP, and their layout as observations."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.resolved import Model

STATE_OPTIONS = ("inventory", "period", "regime", "outstanding", "expiring", "periods_left")

State = tuple[int, ...]
"""One state as plain numbers: the stocks, the stage and the regime."""


class States(NamedTuple):
    """n states, as whole numbers. `stocks` has shape (n, width); their kind gives their meaning."""

    stocks: Array
    stage: Array
    regime: Array

    @property
    def position(self) -> Array:
        return self.stocks[:, 0] if self.stocks.shape[1] == 1 else self.stocks.sum(axis=1)

    def select(self, rows: Array | slice) -> "States":
        return States(self.stocks[rows], self.stage[rows], self.regime[rows])

    def rows(self) -> list[State]:
        return list(map(tuple, np.column_stack(self).tolist()))

    @staticmethod
    def of(rows: Sequence[State]) -> "States":
        table = np.array(rows, dtype=np.int64)
        return States(table[:, :-2], table[:, -2], table[:, -1])

    @staticmethod
    def at(stocks: Array, stage: int, regime: int) -> "States":
        return States(stocks, np.full(len(stocks), stage), np.full(len(stocks), regime))

    @staticmethod
    def joined(parts: "Iterable[States]") -> "States":
        return States(*map(np.concatenate, zip(*parts, strict=True)))


def allowed_orders(model: Model, states: States, wanted: Array) -> Array:
    period = model.period_of(states.stage)
    return np.asarray(model.supply.allowed(states.stocks.T, states.position, period, wanted))


def order_masks(model: Model, states: States) -> Array:
    return model.supply.masks(states.stocks.T, states.position, model.period_of(states.stage))


def flat_masks(model: Model, states: States) -> Array:
    """For each state, which of `every_code` are placed unchanged."""
    masks, supply = order_masks(model, states), model.supply
    if supply.count == 1:
        return masks
    codes, period = supply.every_code(), model.period_of(states.stage)[:, None]
    placed = supply.allowed(states.stocks.T[:, :, None], states.position[:, None], period, codes)
    return np.asarray(supply.capped(placed.ravel()).reshape(placed.shape) == codes)


def observation_ranges(model: Model) -> dict[str, tuple[int, int]]:
    """Each entry of an observation, in order, with its least and greatest value."""
    problem, stocks = model.problem, model.dynamics.observed_ranges()
    ranges = {"inventory": stocks["inventory"], "period": (0, model.cycle_length - 1)}
    if problem.regimes is not None:
        ranges["regime"] = (0, model.regime_count - 1)
    ranges |= stocks
    if problem.horizon is not None:
        ranges["periods_left"] = (0, problem.horizon)
    return ranges


def observation_entries(
    model: Model, stocks: Sequence[Units], stage: Units, regime: Units
) -> list[Units]:
    """The entries of an observation, from plain numbers or from arrays."""
    horizon, shown = model.problem.horizon, model.dynamics.to_observation(stocks)
    entries = [shown[0], model.period_of(stage) if horizon else stage]
    if model.problem.regimes is not None:
        entries.append(regime)
    entries += shown[1:]
    if horizon:
        entries.append(horizon - stage)
    return entries


def stack_entries(entries: list[Array]) -> Array:
    observations = np.empty((len(entries[1]), len(entries)), dtype=np.float32)
    for column, entry in enumerate(entries):
        observations[:, column] = entry
    return observations


def observe(model: Model, states: States) -> Array:
    return stack_entries(observation_entries(model, list(states.stocks.T), *states[1:]))


def read_observations(model: Model, observations: ArrayLike) -> States:
    """The states behind one observation or a batch. Inventory may lie outside the bounds."""
    problem, ranges = model.problem, observation_ranges(model)
    given = np.atleast_2d(observations)
    if given.ndim != 2 or given.shape[1] != len(ranges) or given.dtype.kind not in "iuf":
        raise ValueError(f"an observation is [{', '.join(ranges):.200}], got {observations!r:.80}")
    if not (np.isfinite(given) & (given == np.rint(given))).all():
        raise ValueError(
            "an observation holds whole numbers in natural units; pass the unwrapped one"
        )
    entries = dict(zip(ranges, given.astype(np.int64).T, strict=True))
    for name in ("period", "regime", "periods_left"):
        if name in entries and len(given):
            for extreme in (entries[name].min(), entries[name].max()):
                checks.whole(name, extreme, *ranges[name])
    shown = np.stack([entries[name] for name in model.dynamics.observed_ranges()], axis=1)
    stage = problem.horizon - entries["periods_left"] if problem.horizon else entries["period"]
    return States(
        model.dynamics.from_observation(shown), stage, entries.get("regime", np.zeros_like(stage))
    )


def stage_from(model: Model, period: object = None, periods_left: object = None) -> int:
    """The stage that a user names. With a horizon, a bare period means its first occurrence."""
    problem = model.problem
    named = None if period is None else checks.whole("period", period, 0, model.cycle_length - 1)
    if problem.horizon is None:
        if periods_left is not None:
            raise ValueError("periods_left needs a problem with a horizon")
        return problem.initial_period if named is None else named
    if periods_left is None:
        stage = 0 if named is None else (named - problem.initial_period) % model.cycle_length
        if stage >= problem.horizon:
            raise ValueError(f"period {named} does not occur within the horizon")
        return stage
    stage = problem.horizon - checks.whole("periods_left", periods_left, 1, problem.horizon)
    if named not in (None, model.period_of(stage)):
        raise ValueError(
            f"with {periods_left} periods left it is period {model.period_of(stage)}, "
            f"not {named}; give only periods_left"
        )
    return stage


def state_from(model: Model, options: Mapping[str, object]) -> States:
    """The initial state, with any of `STATE_OPTIONS` changed."""
    stocks = np.array([model.dynamics.starting_stocks(options)], np.int64)
    if options and not model.dynamics.is_within_bounds(stocks)[0]:
        raise ValueError(f"inventory plus outstanding must be at most {model.bounds.top}")
    stage = stage_from(model, options.get("period"), options.get("periods_left"))
    regime = checks.whole("regime", options.get("regime", 0), 0, model.regime_count - 1)
    return States(stocks, np.array([stage]), np.array([regime]))


def random_states(model: Model, rng: np.random.Generator, count: int) -> States:
    """Uniform over stages, regimes and the positions in the working range."""
    low, high = model.working_range
    return States(
        model.dynamics.random_stocks(rng.integers(low, high + 1, count), rng),
        rng.integers(model.stage_count, size=count),
        rng.integers(model.regime_count, size=count),
    )
