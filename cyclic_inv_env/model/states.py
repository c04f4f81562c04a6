"""States of the MDP, and their layout as observations."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError, count_in_words
from cyclic_inv_env.model.arithmetic import Units, clip
from cyclic_inv_env.model.counting import stock_vectors, vector_count
from cyclic_inv_env.model.dynamics.own import OwnKind
from cyclic_inv_env.model.resolved import Model

STATE_OPTIONS = ("inventory", "period", "regime", "outstanding", "expiring", "periods_left")
_MOST_STOCKS = 5_000_000

State = tuple[int, ...]
"""One state as plain numbers: the stocks, the stage, the regime and, if it is hidden, the sales."""


class States(NamedTuple):
    """n states, as whole numbers. `stocks` has shape (n, width); their kind gives their meaning."""

    stocks: Array
    stage: Array
    regime: Array
    sales: Array | None = None
    """The last period's sales, where the regime is hidden. None stands for 0."""

    @property
    def columns(self) -> list[Array]:
        return [one for one in self if one is not None]

    def select(self, rows: Array | slice) -> "States":
        return States(*(one[rows] for one in self.columns))

    def rows(self) -> list[State]:
        return list(map(tuple, np.column_stack(self.columns).tolist()))

    @staticmethod
    def of(model: Model, rows: Sequence[State]) -> "States":
        table, width = np.array(rows, dtype=np.int64), model.layout.width
        return States(table[:, :width], *table[:, width:].T)

    @staticmethod
    def at(stocks: Array, stage: int, regime: int) -> "States":
        return States(stocks, np.full(len(stocks), stage), np.full(len(stocks), regime))

    @staticmethod
    def joined(parts: "Iterable[States]") -> "States":
        return States(*map(np.concatenate, zip(*(part.columns for part in parts), strict=True)))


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


def unpack(model: Model, stocks: Sequence[Units]) -> list[Units]:
    """A state with these stocks. Where they hide when orders are due, all is on hand."""
    return [*stocks[:1], *[0 * one for one in stocks[:1]] * model.summed_dues, *stocks[1:]]


def stocks_of(model: Model, state: Sequence[Units]) -> Sequence[Units]:
    count = model.summed_dues + 1
    return state if count == 1 else [sum(state[:count]), *state[count:]]


def is_within_bounds(model: Model, stocks: Array) -> Array:
    if isinstance(own := model.dynamics, OwnKind):
        return np.asarray(((own.lows <= stocks) & (stocks <= own.highs)).all(axis=1))
    bounds, first, dues = model.bounds, stocks[:, :1].sum(axis=1), stocks[:, 1:]
    fits = np.maximum(first, bounds.floor) + dues.sum(axis=1) <= bounds.top
    if model.layout.cap is not None:
        fits &= (stocks <= model.layout.cap).all(axis=1)
    return np.asarray(fits & (first >= bounds.lowest) & (dues >= 0).all(axis=1))


def every_stocks(model: Model) -> Array:
    """A row for each combination of stocks that an observation can show."""
    if isinstance(model.dynamics, OwnKind):
        return model.dynamics.every_stocks()
    layout, span = model.layout, model.bounds.top - model.bounds.lowest
    count = vector_count(layout.width, span, layout.cap)
    if layout.width > 1 and count > _MOST_STOCKS:
        raise TooLargeError(
            f"{count_in_words(count)} combinations of stocks are past a table's limit of "
            f"{_MOST_STOCKS:,}; shorten lead_time or set max_inventory"
        )
    stocks = stock_vectors(layout.width, span, layout.cap)
    stocks[:, :1] += model.bounds.lowest
    kept, ranges = is_within_bounds(model, stocks), model.dynamics.observed_ranges().values()
    for entry, (_, high) in zip(model.dynamics.to_observation(list(stocks.T)), ranges, strict=True):
        kept &= entry <= high
    return np.asarray(stocks[kept])


def allowed_orders(model: Model, states: States, wanted: Array) -> Array:
    room, period = model.dynamics.rooms(states.stocks), model.period_of(states.stage)
    return np.asarray(model.supply.allowed(states.stocks.T, room, period, wanted))


def order_masks(model: Model, states: States) -> Array:
    room, period = model.dynamics.rooms(states.stocks), model.period_of(states.stage)
    return model.supply.masks(states.stocks.T, room, period)


def flat_masks(model: Model, states: States) -> Array:
    """The entries of `every_code` that each state places unchanged."""
    masks, supply = order_masks(model, states), model.supply
    if supply.count == 1:
        return masks
    codes, period = supply.every_code(), model.period_of(states.stage)[:, None]
    room = model.dynamics.rooms(states.stocks)[:, None]
    placed = supply.allowed(states.stocks.T[:, :, None], room, period, codes)
    return np.asarray(supply.capped(placed.ravel()).reshape(placed.shape) == codes)


def observation_ranges(model: Model) -> dict[str, tuple[int, int]]:
    """Each entry of an observation, in order, with its least and greatest value."""
    problem, stocks = model.problem, model.dynamics.observed_ranges()
    ranges = {next(iter(stocks)): model.inventory_range, "period": (0, model.cycle_length - 1)}
    if model.is_hidden:
        ranges["sales"] = (0, model.most_sales)
    elif problem.regimes is not None:
        ranges["regime"] = (0, model.regime_count - 1)
    ranges |= stocks
    if problem.horizon is not None:
        ranges["periods_left"] = (0, problem.horizon)
    return ranges


def observation_entries(
    model: Model, stocks: Sequence[Units], stage: Units, regime: Units, sales: Units = None
) -> list[Units]:
    """The entries of an observation, from plain numbers or from arrays."""
    horizon, shown = model.problem.horizon, model.dynamics.to_observation(stocks)
    entries = [shown[0], model.period_of(stage) if horizon else stage]
    if model.is_hidden:  # a replayed demand can be larger than any that the model has
        entries.append(0 * stage if sales is None else clip(sales, 0, model.most_sales))
    elif model.problem.regimes is not None:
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
    """The states behind one observation or a batch. Inventory may lie outside the bounds.

    A hidden regime reads as 0.
    """
    problem, ranges = model.problem, observation_ranges(model)
    given = np.atleast_2d(observations)
    if given.ndim != 2 or given.shape[1] != len(ranges) or given.dtype.kind not in "iuf":
        raise ValueError(f"an observation is [{', '.join(ranges):.200}], got {observations!r:.80}")
    if not (np.isfinite(given) & (given == np.rint(given))).all():
        raise ValueError(
            "an observation holds whole numbers in natural units; pass the unwrapped one"
        )
    entries = dict(zip(ranges, given.astype(np.int64).T, strict=True))
    for name in ranges.keys() - model.dynamics.observed_ranges().keys():
        if len(given):
            for extreme in (entries[name].min(), entries[name].max()):
                checks.whole(name, extreme, *ranges[name])
    shown = np.stack([entries[name] for name in model.dynamics.observed_ranges()], axis=1)
    stage = problem.horizon - entries["periods_left"] if problem.horizon else entries["period"]
    signal = entries.get("sales" if model.is_hidden else "regime", np.zeros_like(stage))
    return with_signal(model, model.dynamics.from_observation(shown), stage, signal)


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


def _starting_stocks(model: Model, options: Mapping[str, Any]) -> list[int]:
    ranges, due_names = model.dynamics.observed_ranges(), model.layout.due_names
    inventory = options.get("inventory", model.problem.initial_inventory)
    total = checks.whole("inventory", inventory, *model.inventory_range)
    stocks: list[int] = model.dynamics.with_inventory(np.array([total]))[0].tolist()
    ages, cap = len(stocks) - len(due_names), model.layout.cap
    if "expiring" in options and not model.dynamics.counts_waste:
        raise ValueError("expiring needs a problem with a shelf_life")
    if np.size(options.get("expiring", [])):
        given = checks.items("expiring", options["expiring"], ages - 1, "age but the last")
        older = [checks.whole("expiring", units, 0, cap) for units in given]
        stocks[:ages] = *older, checks.whole("inventory less expiring", total - sum(older), 0, cap)
    if np.size(outstanding := options.get("outstanding", [])):
        due = checks.items("outstanding", outstanding, len(due_names), "order in the observation")
        stocks[ages:] = [checks.whole("outstanding", one, *ranges[due_names[0]]) for one in due]
    return stocks


def state_from(model: Model, options: Mapping[str, object]) -> States:
    """The initial state, with any of `STATE_OPTIONS` changed."""
    stocks = np.array([_starting_stocks(model, options)], np.int64)
    if options and not is_within_bounds(model, stocks)[0]:
        raise ValueError(f"inventory plus outstanding must be at most {model.bounds.top}")
    stage = stage_from(model, options.get("period"), options.get("periods_left"))
    regime = checks.whole("regime", options.get("regime", 0), 0, model.regime_count - 1)
    return _without_sales(model, States(stocks, np.array([stage]), np.array([regime])))


def initial_stocks(model: Model) -> list[int]:
    """The stocks of the initial state, as a kind's `transition` takes them."""
    return unpack(model, state_from(model, {}).stocks[0].tolist())


def _random_stocks(model: Model, rng: np.random.Generator, count: int) -> Array:
    if isinstance(model.dynamics, OwnKind):
        return model.dynamics.random_stocks(rng, count)
    low, high = model.working_range
    position = rng.integers(low, high + 1, count)[:, None]
    shares = rng.dirichlet(np.ones(model.layout.width), count)
    if model.useful_cap is None:
        due = np.clip(shares[:, 1:] * position, 0, model.bounds.max_order).astype(np.int64)
        return np.hstack([position - due.sum(axis=1, keepdims=True), due])
    ends = np.rint(shares.cumsum(axis=1) * position).astype(np.int64)
    return np.asarray(np.minimum(np.diff(ends, axis=1, prepend=0), model.useful_cap))


def random_states(model: Model, rng: np.random.Generator, count: int) -> States:
    """States that are uniform over stages, regimes and the positions in the working range."""
    stocks, stage = _random_stocks(model, rng, count), rng.integers(model.stage_count, size=count)
    regime = rng.integers(model.regime_count, size=count)
    return _without_sales(model, States(stocks, stage, regime))
