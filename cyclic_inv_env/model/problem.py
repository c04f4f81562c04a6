"""The description of an inventory problem that everything else agrees with."""

from collections.abc import Mapping
from inspect import Parameter, Signature
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from cyclic_inv_env import checks, files
from cyclic_inv_env.aliases import Options, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model import problem_text
from cyclic_inv_env.model.description import KEYWORDS, STOCK_KEYWORDS, Description
from cyclic_inv_env.model.keywords import replaced_keywords, resolve_keywords
from cyclic_inv_env.model.own import identity
from cyclic_inv_env.model.own.sending import sendable
from cyclic_inv_env.model.resolved import Model, model_of, shop_of
from cyclic_inv_env.model.truck.shared_truck import SharedTruck
from cyclic_inv_env.writing import write_atomically

FORMAT_VERSION = 1
FORMAT_WITH_DYNAMICS = 2
"""It adds their fingerprint. Other problems are stored so that older releases open them too."""
FORMAT_WITH_TRUCK = 3


class Problem(Description):
    """One item, reviewed every period, whose fixed order cost repeats in a cycle.

    In the paper's symbols, `holding_cost`, `shortage_cost` and `unit_cost` are c_H, c_P and c,
    and `horizon` is N times m. Its restricted policy Opt|m is `order_periods=[0]`.

    Args:
        **keywords: any of the attributes below, by name.

    Raises:
        ValueError: if a value is out of range, or two keywords conflict.
        TypeError: if a keyword is unknown, or its value has the wrong type.

    Attributes:
        cycle_length: m, the periods in a cycle. Default 3.
        regular_order_cost: K, the fixed cost of an order in period 0. Default 20.
        intra_order_cost: L, the fixed cost in the other periods. Default 50.
        fixed_costs: one fixed cost per period, in place of the three above.
        holding_cost: per unit left at the end of a period.
        shortage_cost: per unit backlogged at the end of a period, or lost in it.
        unit_cost: per unit ordered.
        demand: `{"mean", "cv"}`, `{"poisson": mean}`, `{"pmf": [p0, p1, ...]}` or a frozen
            `scipy.stats` distribution; or a list with one per period.
            Default `{"mean": 15, "cv": 0.1}`.
        discount: per period. With 1 and no horizon, cost is the long-run average.
        horizon: the number of periods, or None for no end.
        lead_time: periods between an order and its arrival.
        lost_sales: whether unmet demand is lost, not backlogged.
        max_inventory: a capacity on stock plus outstanding orders, after ordering.
        max_order: a capacity on one order.
        initial_inventory: the stock at the start, with nothing on order.
        initial_period: the period of the cycle at the start.
        regimes: `{"transition": matrix, "demand": [...], "fixed_costs": [[...], ...]}`, a
            Markov chain that sets demand, fixed costs or both. It starts in regime 0. With
            `"hidden": True` an agent sees last period's sales in place of the regime.
        period_names: labels for reports, such as weekdays.
        order_periods: the periods in which a regular order is possible. Default: all.
        express: a second supply, open in every period: `lead_time` (default 0), `fixed_cost` (0),
            `unit_cost` (the problem's), and a `premium` (0) on each unit of an order beyond
            `base_capacity` (0). An action is then `[regular, express]`.
        shelf_life: the periods in which a unit can be sold, from its arrival. Needs `lost_sales`.
        waste_cost: per unit that expires.
        issuing: "fifo" sells the oldest units first, and "lifo" the freshest.
        case_pack: a regular order is a multiple of this. Express orders are not.
        min_order: a regular order is 0 or at least this. Express orders are not.
        dynamics: a `Dynamics` of your own. It replaces the keywords that describe the stock:
            `holding_cost`, `shortage_cost`, `lead_time`, `lost_sales`, `max_inventory`, `express`,
            `shelf_life`, `waste_cost` and `issuing`. Or it is a `DecisionProcess`, such as a
            `SharedTruck`, which replaces every keyword but `discount`, `horizon` and
            `initial_period`.
    """

    def __init__(self, **keywords: object) -> None:
        if _is_stored_truck(keywords.get("dynamics")):
            keywords["dynamics"] = _truck_from(cast(Options, keywords["dynamics"]))
        vars(self).update(resolve_keywords(keywords))
        model_of(self)  # a problem that has no optimum, or is past a limit, is refused at once
        if isinstance(stored := keywords.get("dynamics"), Mapping):
            identity.check_fingerprint(self, self._keywords(), stored)

    __signature__ = Signature(
        [Parameter(name, Parameter.KEYWORD_ONLY, default=one[0]) for name, one in KEYWORDS.items()]
    )

    def __reduce__(self) -> tuple[Any, ...]:
        if self.dynamics is None or not has_users_class(self):
            return Problem.from_dict, (self._keywords(),)
        keywords = self._keywords() | {"dynamics": sendable(self.dynamics)}
        return _received, (keywords, identity.sample_checksum(self))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        if self is other:
            return True
        if self._plain_values() != other._plain_values():
            return False
        if has_users_class(self) and has_users_class(other):
            return identity.have_same_dynamics(self, other)
        return type(self.dynamics) is type(other.dynamics) and self.dynamics == other.dynamics

    def __hash__(self) -> int:
        return hash(self._plain_values())

    def _plain_values(self) -> tuple[object, ...]:
        return tuple(getattr(self, name) for name in KEYWORDS if name != "dynamics")

    def _keywords(self) -> Record:
        """The keywords that build this problem again, with the dynamics as an object."""
        is_set = {name: getattr(self, name) != one.default for name, one in KEYWORDS.items()}
        replaced = replaced_keywords(self.dynamics)
        return {
            name: problem_text.plain(getattr(self, name))
            for name, one in KEYWORDS.items()
            if getattr(self, name) is not None
            and is_set.get(one.stored_with or "", True)
            and name not in replaced
        }

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def replace(self, **changes: object) -> Self:
        """A copy with some keywords changed. New `fixed_costs` replace m, K and L.

        Args:
            **changes: keywords of `Problem`.

        Returns:
            The new problem.

        Raises:
            ValueError: if a value is out of range, or two keywords conflict.

        Examples:
            >>> Problem().replace(lead_time=2).lead_time
            2
        """
        keywords = self._keywords()
        if changes.get("dynamics") is not None:
            for name in STOCK_KEYWORDS:
                if keywords.get(name) == KEYWORDS[name].default:
                    keywords.pop(name, None)
        regimes = changes.get("regimes")
        by_regime = regimes if isinstance(regimes, Mapping) else {}
        if changes.get("fixed_costs") is not None or "fixed_costs" in by_regime:
            replaced = ("cycle_length", "regular_order_cost", "intra_order_cost", "fixed_costs")
            keywords.update(dict.fromkeys(replaced))
        if changes.get("shelf_life", 0) is None:
            keywords.pop("waste_cost", None)
            keywords.pop("issuing", None)
        if "demand" in by_regime:
            keywords["demand"] = None
        return type(self)(**{**keywords, **changes})

    def demand_pmf(self, period: int = 0, regime: int = 0) -> Array:
        """The probabilities of a demand of 0, 1, 2, ..., as every part of the package uses them.

        Args:
            period: of the cycle, from 0.
            regime: from 0.

        Returns:
            An array whose entry d is the probability of a demand of d.

        Raises:
            ValueError: if there is no such period or regime.
        """
        model = shop_of(self, "demand_pmf")
        period = checks.whole("period", period, 0, self.cycle_length - 1)
        demand = model.demand[period][checks.whole("regime", regime, 0, model.regime_count - 1)]
        return np.concatenate([np.zeros(demand.low), demand.pmf])

    def to_dict(self) -> Record:
        """The problem in plain JSON types.

        Returns:
            The keywords that are not None, and a `format_version`.

        Raises:
            ValueError: if its `dynamics` cannot be built again from plain fields.
        """
        keywords = self._keywords()
        if self.dynamics is None:
            return {"format_version": FORMAT_VERSION, **keywords}
        if type(self.dynamics) is SharedTruck:
            keywords["dynamics"] = _stored_truck(self.dynamics)
            return {"format_version": FORMAT_WITH_TRUCK, **keywords}
        keywords["dynamics"] = identity.stored_dynamics(self, keywords)
        return {"format_version": FORMAT_WITH_DYNAMICS, **keywords}

    @classmethod
    def from_dict(cls, stored: Options) -> Self:
        """Read a problem from a dict.

        Args:
            stored: what `to_dict` gives. Missing keywords take their defaults.

        Returns:
            The problem.

        Raises:
            ValueError: if it is no valid problem, comes from a later release, or has dynamics whose
                class now behaves otherwise.
        """
        if not isinstance(stored, Mapping):
            raise TypeError(f"a problem is a set of keywords, got a {type(stored).__name__}")
        keywords = dict(stored)
        newest = FORMAT_WITH_DYNAMICS if "dynamics" in keywords else FORMAT_VERSION
        if _is_stored_truck(keywords.get("dynamics")):
            newest = FORMAT_WITH_TRUCK
        files.check_version(keywords.pop("format_version", FORMAT_VERSION), newest)
        checks.known_keys("key", keywords, [*KEYWORDS, "format_version"])
        return cls(**keywords)

    def to_json(self) -> str:
        """The problem as JSON.

        Returns:
            The text of `to_dict`.
        """
        return problem_text.to_json(self.to_dict())

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read a problem from JSON.

        Args:
            text: what `to_json` gives.

        Returns:
            The problem.

        Raises:
            ValueError: if it is no valid problem, or comes from a later release.
        """
        return cls.from_dict(problem_text.from_json(text))

    def to_toml(self) -> str:
        """The problem as TOML.

        Returns:
            Text with a comment on each keyword.
        """
        return problem_text.to_toml(self.to_dict())

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """Read a problem from TOML.

        Args:
            text: what `to_toml` gives.

        Returns:
            The problem.

        Raises:
            ValueError: if it is no valid problem, or comes from a later release.
        """
        return cls.from_dict(problem_text.from_toml(text))

    def save(self, path: files.PathLike) -> None:
        """Write JSON if the name ends in .json, and otherwise TOML.

        Args:
            path: the file. One that is there is replaced whole.

        Raises:
            OSError: if it cannot be written.
        """
        write_atomically(path, self.to_json() if _is_json(path) else self.to_toml())

    @classmethod
    def load(cls, path: files.PathLike) -> Self:
        """Read a problem file.

        Args:
            path: JSON if it ends in .json, and otherwise TOML.

        Returns:
            The problem.

        Raises:
            ValueError: if it holds no valid problem.
            OSError: if it cannot be read.
        """
        text = files.read_text(path)
        if not text.strip():
            raise ValueError(f"{path} is empty; a problem file holds lines like cycle_length = 7")
        try:
            is_json = _is_json(path) or text.lstrip().startswith("{")
            return cls.from_json(text) if is_json else cls.from_toml(text)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{path}: {error}") from None


def has_users_class(problem: Description) -> bool:
    """Whether it has dynamics that only a user's code can build again."""
    return problem.dynamics is not None and type(problem.dynamics) is not SharedTruck


_TRUCK_KEYS = ("fixed_costs", "capacity", "trucks", "items")


def _is_stored_truck(value: object) -> bool:
    return isinstance(value, Mapping) and "class" not in value and any(map(value.get, _TRUCK_KEYS))


def _stored_truck(truck: SharedTruck) -> Record:
    stored = {key: problem_text.plain(getattr(truck, key)) for key in _TRUCK_KEYS}
    stored["items"] = [item._keywords() for item in stored["items"]]
    return {key: value for key, value in stored.items() if value is not None}


def _truck_from(stored: Options) -> SharedTruck:
    checks.known_keys("key of a truck", stored, _TRUCK_KEYS)
    for key in ("fixed_costs", "items"):
        if key not in stored:
            raise ValueError(f"the truck in dynamics has no {key}; add them")
    items = []
    for at, item in enumerate(checks.items("items", stored["items"])):
        try:
            items.append(item if isinstance(item, Problem) else Problem.from_dict(item))
        except (TypeError, ValueError) as error:
            raise type(error)(f"items[{at}] of the truck: {error}") from None
    return SharedTruck(**{**stored, "items": items})


def _received(keywords: Options, checksum: float) -> Problem:
    problem = Problem.from_dict(keywords)
    identity.check_sent(problem, checksum)
    return problem


def _is_json(path: files.PathLike) -> bool:
    return Path(path).suffix.lower() == ".json"


def problem_of(model: Model) -> Problem:
    return cast(Problem, model.problem)


@cached_per_problem
def informed(problem: Problem) -> Problem:
    """The same shop, but one that sees its regime."""
    return problem.replace(regimes={**(problem.regimes or {}), "hidden": False})
