import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from cyclic_inv_env import Problem
from cyclic_inv_env.model.demand.two_moment import binomial, negative_binomial


def moments(pmf):
    values = np.arange(len(pmf))
    mean = pmf @ values
    return mean, math.sqrt(pmf @ (values - mean) ** 2) / mean


@pytest.mark.parametrize(
    ("mean", "cv"),
    [
        (15, 0.1),
        (4, 0.5),
        (15, 0.5),
        (5, 2),
        (5, 1.2**0.5),
        (2.5, 0.2),
        (0.3, 1.6),
        (10_000, 0.3),
        (4, 0.5 + 1e-9),
        (4, 0.5 - 1e-9),
        (10_000, 1e-4),
        (7, 1e-5),
    ],
)
def test_two_moment_fit_matches_both_moments_in_every_branch(mean, cv):
    pmf = Problem(demand={"mean": mean, "cv": cv}).demand_pmf()
    assert moments(pmf) == pytest.approx((mean, cv), rel=1e-9, abs=1e-9)


@given(st.floats(0.05, 300), st.floats(0.01, 3))
def test_two_moment_fit_on_random_moments(mean, cv):
    assume((mean * cv) ** 2 >= mean % 1 * (1 - mean % 1))
    pmf = Problem(demand={"mean": mean, "cv": cv}).demand_pmf()
    assert pmf.min() >= 0
    assert moments(pmf) == pytest.approx((mean, cv), rel=1e-9)


@pytest.mark.parametrize(
    ("demand", "reference"),
    [
        ({"mean": 4, "cv": 0.5}, stats.poisson(4)),
        ({"poisson": 61}, stats.poisson(61)),
        ({"mean": 6, "cv": math.sqrt(2.4) / 6}, stats.binom(10, 0.6)),
        ({"mean": 6, "cv": math.sqrt(18) / 6}, stats.nbinom(3, 1 / 3)),
        ({"mean": 5, "cv": math.sqrt(30) / 5}, stats.geom(1 / 6, loc=-1)),
        (stats.nbinom(3, 0.4), stats.nbinom(3, 0.4)),
    ],
)
def test_named_families_agree_with_scipy(demand, reference):
    pmf = Problem(demand=demand).demand_pmf()
    assert pmf == pytest.approx(reference.pmf(np.arange(len(pmf))), abs=1e-9)


def test_building_blocks_agree_with_scipy():
    for law, reference in [
        (binomial(18, 0.85), stats.binom(18, 0.85)),
        (negative_binomial(4, 9), stats.nbinom(4, 4 / 13)),
    ]:
        assert law.pmf == pytest.approx(reference.pmf(law.values), abs=1e-13)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.gamma(0.5, scale=3),
        stats.norm(15, 1.5),
        stats.norm(5, 4),
        stats.uniform(2.2, 0.5),
        stats.lognorm(0.4, scale=8),
        stats.expon(scale=0.2),
    ],
)
def test_continuous_demand_keeps_its_mean(frozen):
    pmf = Problem(demand=frozen).demand_pmf()
    assert pmf.min() >= 0
    assert pmf.sum() == pytest.approx(1, abs=1e-12)
    assert moments(pmf)[0] == pytest.approx(frozen.mean(), rel=1e-8)


def test_a_custom_scipy_distribution_is_stored_as_its_pmf():
    custom = stats.rv_discrete(values=([1, 4], [0.25, 0.75]))
    assert Problem(demand=custom) == Problem(demand={"pmf": [0, 0.25, 0, 0, 0.75]})
