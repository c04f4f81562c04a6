"""A family: one of the frozen splits, or a user's own list of problems."""

import csv
import json
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property
from importlib.resources import files
from pathlib import Path
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.files import read_text
from cyclic_inv_env.model.bounds import Bounds
from cyclic_inv_env.model.decisions import OneOrder
from cyclic_inv_env.model.description import KEYWORDS
from cyclic_inv_env.model.packs import Packs
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import Model, model_of, shop_of
from cyclic_inv_env.model.states import States

from . import layout
from .drawing import DAYS
from .tables import ShopTables

SPLITS = {
    "train": range(4_096),
    "validation": range(4_296, 4_396),
    "test": range(4_096, 4_196),
    "shifted": range(4_196, 4_296),
}
"""Each split's rows in the tables. They share those, so a wrapper of one serves the others."""
HELD_OUT = ("validation", "test", "shifted")
"""The splits that score an agent."""
WORKING_TOP = 1_000
_UNSHOWN = ("discount", "case_pack", "min_order", "max_order", "max_inventory", "order_periods")


def in_shops(rows: Array, stocks: Array, period: Array) -> States:
    return States(stocks, period, np.zeros_like(period), shop=rows)


class Family(Sequence[Problem]):
    """A sequence of problems that share one observation space and one action space.

    It also has the members of a `Model` that wrappers use. Its `States` have two stocks, the
    inventory and the order that is due, and name their `shop`.
    """

    has_position = True
    packs = Packs()
    """Each shop rounds an order to its own packs."""

    def __init__(self, shops: Sequence[Problem | Record], split: str | None = None) -> None:
        """A split's shops come as keywords, and each becomes a problem when it is asked for."""
        self._shops, self.split = list(shops), split
        self.cycle_length = DAYS if split else self[0].cycle_length
        self.first_row = SPLITS[split].start if split else 0
        self.shifts: list[str] = []
        """Each shop's kind of shift, in the split that has them."""
        models = [] if split else [shop_of(problem) for problem in self]
        self.ranges = layout.observation_ranges(self.cycle_length, models)
        self.usual_ranges = layout.observation_ranges(self.cycle_length, [])
        """Every family has the frozen splits' scale, so a shop looks the same in any list."""
        lowest, top = self.ranges["inventory"]
        largest = max([layout.MOST_UNITS, *(model.bounds.max_order for model in models)])
        self.bounds = Bounds(lowest, lowest, top, largest)
        self.decisions = OneOrder(largest)
        self.working_range = 0, max([WORKING_TOP, *(one.working_range[1] for one in models)])

    def __len__(self) -> int:
        return len(self._shops)

    @overload
    def __getitem__(self, index: int) -> Problem: ...
    @overload
    def __getitem__(self, index: slice) -> list[Problem]: ...
    def __getitem__(self, index: int | slice) -> Problem | list[Problem]:
        if isinstance(index, slice):
            return [self[one] for one in range(len(self))[index]]
        shop = self._shops[index]
        if not isinstance(shop, Problem):
            shop = self._shops[index] = Problem(**shop)
        return shop

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence) or len(self) != len(other):
            return False
        if self is other or (self.split and self.split == getattr(other, "split", None)):
            return True
        return all(ours == theirs for ours, theirs in zip(self, other, strict=True))

    def __hash__(self) -> int:
        return hash((len(self), self[0]))

    def __repr__(self) -> str:
        return f"<{len(self):,} shops of {self.split or 'your own'}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return (_split, (self.split,)) if self.split else (Family, (self._shops,))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Family":
        return self

    def stored(self) -> str | list[Record]:
        """The family as JSON, from which `family_of` builds it again."""
        return self.split or [problem.to_dict() for problem in self]

    @cached_property
    def tables(self) -> ShopTables:
        if self.split:
            return _tables_of_the_splits()
        return ShopTables(self.__getitem__, len(self), self.cycle_length)

    def rows(self, indices: ArrayLike) -> Array:
        """These shops' rows in `tables`, which are filled in by then."""
        rows: Array = self.first_row + np.asarray(indices)
        self.tables.fill(rows)
        return rows

    def duplicate(self) -> "Family":
        """An equal family, whose environments can be told from this one's."""
        twin = Family.__new__(Family)
        vars(twin).update(vars(self))
        return twin

    def position(self, stocks: Array) -> Array:
        return np.asarray(stocks.sum(axis=1))

    def states_of(self, index: int, states: States) -> States:
        """One shop's own states, as those of the family."""
        stocks = np.zeros((len(states.stage), 2), np.int64)
        stocks[:, : states.stocks.shape[1]] = states.stocks
        return in_shops(self.rows([index]).repeat(len(stocks)), stocks, states.stage)

    def observe(self, states: States) -> Array:
        return layout.with_state(self.tables.observations[states.shop], states)

    def masks(self, states: States) -> Array:
        """Each shop's own mask, padded to the family's actions."""
        terms, position = self.tables.terms[states.shop], self.position(states.stocks)
        least = np.minimum(terms["floor"] - position, terms["largest"])[:, None]
        most = np.minimum(terms["top"] - position, terms["max_order"])[:, None]
        orders = np.arange(self.bounds.max_order + 1)
        masks: Array = (orders >= least) & (orders <= most)
        if (rows := terms["smallest"] > 1).any():
            size, smallest = terms["pack"][rows, None], terms["smallest"][rows, None]
            masks[rows] &= (orders % size == 0) & ((orders >= smallest) | (orders == 0))
        masks[~self.tables.is_open[states.shop, states.stage]] = orders == 0
        return masks


def _keywords(row: dict[str, str]) -> Record:
    return {
        "lost_sales": row["lost_sales"] == "1",
        "lead_time": int(row["lead_time"]),
        "shortage_cost": float(row["shortage_cost"]),
        "fixed_costs": [float(row[f"fixed_cost_{day}"]) for day in range(DAYS)],
        "demand": [
            {"mean": float(row[f"mean_{day}"]), "cv": float(row[f"cv_{day}"])}
            for day in range(DAYS)
        ],
    }


@cache
def _split(name: str) -> Family:
    text = (files("cyclic_inv_env.family") / "splits" / f"{name}.csv").read_text()
    rows = list(csv.DictReader(text.splitlines()))
    family = Family([_keywords(row) for row in rows], name)
    family.shifts = [row["shift"] for row in rows if row["shift"]]
    return family


@cache
def _tables_of_the_splits() -> ShopTables:
    def problem_in(row: int) -> Problem:
        name = next(name for name, rows in SPLITS.items() if row in rows)
        return _split(name)[row - SPLITS[name].start]

    return ShopTables(problem_in, sum(map(len, SPLITS.values())), DAYS)


def _problem(entry: object) -> Problem:
    if isinstance(entry, Problem):
        return entry
    if isinstance(entry, str | os.PathLike):
        return Problem.load(Path(entry))
    if isinstance(entry, Mapping):
        return Problem.from_dict(entry)
    raise TypeError(f"it is a {type(entry).__name__}, and no Problem, file or set of keywords")


def _checked(entries: list[object]) -> list[Problem]:
    problems: list[Problem] = []
    for index, entry in enumerate(entries):
        name = f"problem {index}"
        if isinstance(entry, str | os.PathLike):
            name += f" ({entry})"
        try:
            problems.append(_problem(entry))
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name}: {error}") from None
        if cause := layout.misfit(model_of(problems[-1]), problems[0].cycle_length):
            raise ValueError(f"{name} cannot share the family's observation: {cause}")
    for name in _UNSHOWN:
        if len({getattr(problem, name) for problem in problems}) > 1:
            message = f"the problems differ in {name}, which the observation does not show"
            warnings.warn(message, stacklevel=2)
    return problems


def _problem_files(folder: Path) -> list[Path]:
    """JSON files may hold anything, so those with none of a problem's keywords are passed over."""
    found = []
    for file in sorted(folder.glob("[!.]*")):
        suffix = file.suffix.lower()
        if suffix == ".json" and not _has_keywords(file):
            warnings.warn(f"{file} holds no problem, so it is not in the family", stacklevel=2)
        elif suffix in (".toml", ".json"):
            found.append(file)
    return found


def _has_keywords(file: Path) -> bool:
    try:
        stored = json.loads(read_text(file))
    except ValueError:  # if it was meant as a problem, loading it will say what is wrong
        return any(f'"{name}"'.encode() in file.read_bytes() for name in KEYWORDS)
    return isinstance(stored, dict) and not stored.keys().isdisjoint(KEYWORDS)


def family_of(problems: object) -> Family:
    """The family that a user names: a split, a folder of problem files, or a list."""
    if isinstance(problems, Family):
        return problems
    if isinstance(problems, str) and problems in SPLITS:
        return _split(problems)
    if isinstance(problems, str | os.PathLike):
        if not Path(problems).is_dir():
            hint = checks.suggestion(str(problems), SPLITS)
            raise ValueError(f"problems={str(problems)!r:.80} is no split and no folder; {hint}")
        problems = _problem_files(Path(problems))
    if not isinstance(problems, Iterable) or isinstance(problems, Mapping):
        raise TypeError(
            f"problems must be one of {', '.join(SPLITS)}, or a list of problems; "
            f"got a {type(problems).__name__}"
        )
    if not (entries := list(problems)):
        raise ValueError("problems is empty; a family needs at least one, or one problem file")
    return Family(_checked(entries))


Shops = Model | Family
"""What an environment plays: one shop, or a family."""
