"""The two-moment fit of Adan, van Eenige and Resing (1995), and the families it mixes.

With a = cv^2 - 1/mean, the fit mixes two binomials (a < 0), is Poisson (a = 0), mixes two
negative binomials (0 < a < 1) or mixes two geometrics (a >= 1).
"""

import math

import numpy as np

from cyclic_inv_env.model.demand.distribution import Distribution, check_largest_demand

_ROUNDING = 1e-12


def _from_ratios(
    base: float, slope: float, mean: float, variance: float, most: float = math.inf
) -> Distribution:
    """The distribution with P(k) / P(k - 1) = base + slope / k, which covers all three families."""
    spread = 14 * math.sqrt(variance) + 40
    geometric_tail = -45 / math.log(base) if base > 0 else 0
    check_largest_demand(mean + spread / 2 + geometric_tail / 2)
    low, high = int(max(0, mean - spread)), int(min(most, mean + spread + geometric_tail))
    log_ratios = np.log(base + slope / np.arange(low + 1, high + 1))
    log_pmf = np.concatenate([[0.0], np.cumsum(log_ratios)])
    return Distribution.from_pmf(np.exp(log_pmf - log_pmf.max()), low)


def poisson(mean: float) -> Distribution:
    return _from_ratios(0, mean, mean, mean) if mean > 0 else constant(0)


def constant(value: int) -> Distribution:
    return Distribution.from_pmf(np.ones(1), value)


def binomial(trials: int, p: float) -> Distribution:
    if p >= 1:
        return constant(trials)
    odds = p / (1 - p)
    return _from_ratios(-odds, (trials + 1) * odds, trials * p, trials * p * (1 - p), trials)


def negative_binomial(shape: int, mean: float) -> Distribution:
    p = mean / (shape + mean)
    return _from_ratios(p, (shape - 1) * p, mean, mean / (1 - p))


def _mix(weight: float, first: Distribution, second: Distribution) -> Distribution:
    weight = min(max(weight, 0.0), 1.0)
    return Distribution.mixture(np.array([weight, 1 - weight]), [first, second])


def fit_two_moments(mean: float, cv: float, name: str = "demand") -> Distribution:
    if mean == 0:
        return constant(0)
    check_largest_demand(max(mean, mean * cv))
    variance, fraction = (mean * cv) ** 2, mean % 1
    least_variance = fraction * (1 - fraction)
    if variance < least_variance * (1 - 1e-9):
        least_cv = math.ceil(math.sqrt(least_variance) / mean * 1e6) / 1e6
        raise ValueError(
            f"{name}: no whole-number demand with mean {mean:g} has cv {cv:g}; "
            f"use a cv of at least {least_cv:.6f}"
        )
    if variance <= least_variance * (1 + _ROUNDING):
        return _mix(1 - fraction, constant(int(mean)), constant(int(mean) + 1))

    a = cv**2 - 1 / mean
    if abs(a) * mean < _ROUNDING:
        return poisson(mean)
    if a < 0:
        k = max(math.floor(-1 / a), 1)
        root = math.sqrt(max(-1 - a * (1 + k), 0))
        q = (1 + k) * root / (math.sqrt(k) + root)
        p = mean / (k + 1 - q)
        return _mix(q, binomial(k, p), binomial(k + 1, p))
    if a < 1:
        k = math.floor(1 / a)
        q = (a * (1 + k) - math.sqrt(max((1 + k) * (1 - a * k), 0))) / (1 + a)
        each = mean / (k + 1 - q)
        return _mix(q, negative_binomial(k, k * each), negative_binomial(k + 1, (k + 1) * each))
    long = 1 + a + math.sqrt(a * a - 1)
    short = 2 * (1 + a) / long
    return _mix(
        1 / long, negative_binomial(1, mean * long / 2), negative_binomial(1, mean * short / 2)
    )
