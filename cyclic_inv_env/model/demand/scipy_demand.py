"""Demand from a frozen `scipy.stats` distribution."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array, suggestion
from cyclic_inv_env.model.demand.distribution import TAIL, Distribution, check_largest_demand

_MOST_NEGATIVE_MASS = 0.25


def is_scipy(value: Any) -> bool:
    has_tail = hasattr(value, "sf") or hasattr(value, "ccdf")
    return has_tail and all(hasattr(value, method) for method in ("cdf", "support", "mean"))


def _in_classic_terms(variable: Any) -> SimpleNamespace:
    """SciPy's newer random variables have both a pdf and a pmf, and call the tail `ccdf`."""
    median = variable.median()
    is_discrete = np.ndim(median) == 0 and hasattr(variable, "pmf") and variable.pmf(median) > 0
    density = {"pmf": variable.pmf} if is_discrete else {"pdf": variable.pdf}
    return SimpleNamespace(mean=variable.mean, cdf=variable.cdf, sf=variable.ccdf, **density)


def describe(name: str, frozen: Any) -> Record:
    """A storable form: the family and its parameters, or else the discretised pmf."""
    from scipy import stats

    if isinstance(frozen, type) or getattr(frozen, "numargs", 0) > 0:
        raise TypeError(f"{name} needs its parameters, as in scipy.stats.poisson(6)")
    family = getattr(frozen, "dist", None)
    is_built_in = type(getattr(stats, str(getattr(family, "name", "")), None)) is type(family)
    # poisson_binom's one parameter is a list.
    if not is_built_in or family is None or family.name == "poisson_binom":
        distribution = discretise(
            name, frozen if hasattr(frozen, "sf") else _in_classic_terms(frozen)
        )
        return {"pmf": [0.0] * distribution.low + distribution.pmf.tolist()}
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {"scipy": family.name, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}


def freeze(name: str, family: str, parameters: dict[str, float]) -> Any:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    families = [key for key, value in vars(stats).items() if isinstance(value, kinds)]
    if family not in families:
        raise ValueError(
            f"{name}: scipy.stats has no {family!r:.80}; {suggestion(family, families)}"
        )
    try:
        return getattr(stats, family)(**parameters)
    except TypeError:
        shapes = getattr(stats, family).shapes or "loc, scale"
        raise ValueError(f"{name}: {family} takes {shapes}, got {parameters}") from None


def discretise(name: str, frozen: Any) -> Distribution:
    """Whole-number demand with the same mean and no negative values."""
    mean = frozen.mean()
    if np.ndim(mean) > 0 or not 0 <= mean < math.inf:
        raise ValueError(f"{name} must have one finite mean of at least 0; check its parameters")
    high = max(math.ceil(mean), 1)
    while frozen.sf(high) > TAIL / 100:
        high = math.ceil(high * 1.25)
        check_largest_demand(high)
    if not hasattr(frozen, "pdf"):
        pmf = frozen.pmf(np.arange(high + 1))
        if abs(pmf.sum() - 1) > 1e-8:
            raise ValueError(f"{name} must take whole values of at least 0; check its loc")
        return Distribution.from_pmf(pmf).trimmed()

    if frozen.cdf(0) > _MOST_NEGATIVE_MASS:
        raise ValueError(
            f"{name} is negative with probability {frozen.cdf(0):.0%}; "
            "use a distribution on the positive numbers, such as gamma"
        )
    at_least = _unit_integrals(frozen, high, stretch=1.0)
    if frozen.cdf(0) > 0:
        # Reading negative values as 0 raises the mean; shrinking the rest restores it.
        at_least = _unit_integrals(frozen, high, stretch=at_least.sum() / mean)
    return Distribution.from_pmf(-np.diff(at_least, prepend=1.0, append=0.0)).trimmed()


def _unit_integrals(frozen: Any, high: int, stretch: float) -> Array:
    """P(D >= k) for k = 1..high, where D rounds X / stretch up or down at random, without bias."""
    from scipy.integrate import quad_vec

    starts = np.arange(high)
    integrals: Array = quad_vec(
        lambda offset: frozen.sf((starts + offset) * stretch),
        0,
        1,
        epsabs=1e-13,
        epsrel=1e-12,
        norm="max",
    )[0]
    return integrals
