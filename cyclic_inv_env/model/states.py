"""States of the MDP, and their layout as observations."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.arithmetic import Units, clip
from cyclic_inv_env.model.process import Model

State = tuple[int, ...]
"""One state as plain numbers: the stocks, the stage, the regime and, if it is hidden, the sales."""


class States(NamedTuple):
    """n states, as whole numbers. `stocks` has shape (n, width); their kind gives their meaning."""

    stocks: Array
    stage: Array
    regime: Array
    sales: Array | None = None
    """The last period's sales, where the regime is hidden. None stands for 0."""
    shop: Any = None
    """In a family, the row of each state's shop in the family's tables."""

    @property
    def columns(self) -> list[Array]:
        return [one for one in self if one is not None]

    def select(self, rows: Array | slice) -> "States":
        return States._make(None if one is None else one[rows] for one in self)

    def rows(self) -> list[State]:
        return list(map(tuple, np.column_stack(self.columns).tolist()))

    @staticmethod
    def of(model: Model, rows: Sequence[State]) -> "States":
        table, width = np.array(rows, dtype=np.int64), model.width
        return States(table[:, :width], *table[:, width:].T)

    @staticmethod
    def at(stocks: Array, stage: int, regime: int) -> "States":
        return States(stocks, np.full(len(stocks), stage), np.full(len(stocks), regime))

    @staticmethod
    def joined(parts: "Iterable[States]") -> "States":
        fields = zip(*parts, strict=True)
        return States._make(None if one[0] is None else np.concatenate(one) for one in fields)


def _without_sales(model: Model, states: States) -> States:
    """The states as they are at the start of an episode."""
    return states._replace(sales=0 * states.stage) if model.is_hidden else states


def as_shown(model: Model, states: States) -> States:
    """The states with no more than an observation shows. A hidden regime reads as 0."""
    return states._replace(regime=0 * states.regime) if model.is_hidden else states


def as_shown_to(other: Model, model: Model, states: States) -> States:
    """The states of `model`, as a policy that was made for `other` reads their observations."""
    if other is model:
        return as_shown(model, states)
    if states.sales is not None:
        states = states._replace(sales=np.minimum(states.sales, other.most_sales))
    return read_observations(other, observe(model, states))


def signal_count(model: Model) -> int:
    """The *signal* is the regime, or where that is hidden the last sales."""
    return model.most_sales + 1 if model.is_hidden else model.regime_count


def signal_of(states: States) -> Array:
    return states.regime if states.sales is None else states.sales


def with_signal(model: Model, stocks: Array, stage: Array, signal: Array) -> States:
    if model.is_hidden:
        return States(stocks, stage, 0 * signal, signal)
    return States(stocks, stage, signal)


def feasible_actions(model: Model, states: States, wanted: Array) -> Array:
    return model.feasible(states.stocks, model.period_of(states.stage), wanted)


def decision_costs(model: Model, states: States, codes: Array) -> dict[str, Array]:
    return model.decision_costs(states.stocks, model.period_of(states.stage), states.regime, codes)


def action_masks(model: Model, states: States) -> Array:
    return model.masks(states.stocks, model.period_of(states.stage))


def flat_masks(model: Model, states: States) -> Array:
    return model.flat_masks(states.stocks, model.period_of(states.stage))


def observation_entries(
    model: Model, stocks: Sequence[Units], stage: Units, regime: Units, sales: Units = None
) -> list[Units]:
    """The entries of an observation, from plain numbers or from arrays."""
    horizon, shown = model.problem.horizon, model.to_observation(stocks)
    first = model.entries_before_period
    entries = [*shown[:first], model.period_of(stage) if horizon else stage]
    if model.is_hidden:  # a replayed demand can be larger than any that the model has
        entries.append(0 * stage if sales is None else clip(sales, 0, model.most_sales))
    elif model.problem.regimes is not None:
        entries.append(regime)
    entries += shown[first:]
    if horizon:
        entries.append(horizon - stage)
    return entries


def stack_entries(entries: list[Array]) -> Array:
    observations = np.empty((len(entries[-1]), len(entries)), dtype=np.float32)
    for column, entry in enumerate(entries):
        observations[:, column] = entry
    return observations


def observe(model: Model, states: States) -> Array:
    return stack_entries(
        observation_entries(model, list(states.stocks.T), states.stage, states.regime, states.sales)
    )


def read_observations(model: Model, observations: ArrayLike) -> States:
    """The states behind one observation or a batch. Inventory may lie outside the bounds.

    A hidden regime reads as 0.
    """
    problem, ranges = model.problem, model.ranges
    given = np.atleast_2d(observations)
    if given.ndim != 2 or given.shape[1] != len(ranges) or given.dtype.kind not in "iuf":
        raise ValueError(f"an observation is [{', '.join(ranges):.200}], got {observations!r:.80}")
    if not (np.isfinite(given) & (given == np.rint(given))).all():
        raise ValueError(
            "an observation holds whole numbers in natural units; pass the unwrapped one"
        )
    entries = dict(zip(ranges, given.astype(np.int64).T, strict=True))
    for name in ranges.keys() - model.observed_ranges().keys():
        if len(given):
            for extreme in (entries[name].min(), entries[name].max()):
                checks.whole(name, extreme, *ranges[name])
    shown = np.stack([entries[name] for name in model.observed_ranges()], axis=1)
    stage = problem.horizon - entries["periods_left"] if problem.horizon else entries["period"]
    signal = entries.get("sales" if model.is_hidden else "regime", np.zeros_like(stage))
    return with_signal(model, model.from_observation(shown), stage, signal)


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
    """The initial state, with any of the model's `start_options` changed."""
    stocks = model.starting_stocks(options)
    stage = stage_from(model, options.get("period"), options.get("periods_left"))
    regime = checks.whole("regime", options.get("regime", 0), 0, model.regime_count - 1)
    return _without_sales(model, States(stocks, np.array([stage]), np.array([regime])))


def random_states(model: Model, rng: np.random.Generator, count: int) -> States:
    """States that are uniform over stages and regimes."""
    stocks, stage = model.random_stocks(rng, count), rng.integers(model.stage_count, size=count)
    regime = rng.integers(model.regime_count, size=count)
    return _without_sales(model, States(stocks, stage, regime))
