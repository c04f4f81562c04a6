"""The forms in which a user gives demand, checked and turned into distributions."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Options
from cyclic_inv_env.model.demand import scipy_demand
from cyclic_inv_env.model.demand.distribution import Distribution
from cyclic_inv_env.model.demand.two_moment import fit_two_moments, poisson

_FORMS = '{"mean": 15, "cv": 0.1}, {"poisson": 6}, {"pmf": [...]} or a scipy.stats distribution'


class FrozenMapping(Mapping[str, Any]):
    """A read-only dict, so that a `Problem` can be hashed and shared."""

    def __init__(self, entries: Options) -> None:
        self._entries = dict(entries)

    def __getitem__(self, key: str) -> Any:
        return self._entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        return hash(frozenset(self._entries.items()))

    def __repr__(self) -> str:
        return repr(self._entries)


DemandSpec = FrozenMapping | tuple[FrozenMapping, ...]


def check_demand(name: str, demand: Any, cycle_length: int) -> DemandSpec:
    """One form for all periods, or a list with one per period."""
    if not checks.is_list(demand):
        return _check_form(name, demand)
    if any(isinstance(entry, Real) for entry in demand):
        raise TypeError(f"{name} is a list of numbers; each entry must be {_FORMS}")
    entries = checks.items(name, demand, cycle_length, "period of the cycle (see cycle_length)")
    return tuple(_check_form(f"{name}[{index}]", entry) for index, entry in enumerate(entries))


def _check_form(name: str, form: object) -> FrozenMapping:
    if not isinstance(form, Mapping) and scipy_demand.is_scipy(form):
        form = scipy_demand.describe(name, form)
    if not isinstance(form, Mapping):
        raise TypeError(f"{name} must be {_FORMS}, got {form!r:.80}")
    if "scipy" in form:
        parameters = {key: _parameter(name, key, form[key]) for key in form if key != "scipy"}
        return FrozenMapping({"scipy": str(form["scipy"]), **parameters})
    checks.known_keys(f"{name} key", form, ["mean", "cv", "poisson", "pmf", "scipy"])
    if set(form) == {"pmf"}:
        return FrozenMapping({"pmf": checks.probabilities(f"{name} pmf", form["pmf"])})
    if set(form) in ({"mean", "cv"}, {"poisson"}):
        return FrozenMapping({key: checks.real(f"{name} {key}", form[key]) for key in form})
    raise ValueError(f"{name} has the keys {sorted(form)}; it must be exactly one of {_FORMS}")


def _parameter(name: str, key: str, value: object) -> float:
    if not isinstance(value, Real) or math.isnan(value):
        raise TypeError(f"{name} {key} must be one number, got {value!r:.80}")
    return float(value)


def build_distribution(name: str, form: FrozenMapping) -> Distribution:
    if "scipy" in form:
        parameters = {key: value for key, value in form.items() if key != "scipy"}
        return scipy_demand.discretise(name, scipy_demand.freeze(name, form["scipy"], parameters))
    if "pmf" in form:
        return Distribution.from_pmf(np.array(form["pmf"]))
    if "poisson" in form:
        return poisson(form["poisson"]).trimmed()
    return fit_two_moments(form["mean"], form["cv"], name).trimmed()
