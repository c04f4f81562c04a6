"""A distribution on the whole numbers, and the few operations inventory needs on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError

MAX_DEMAND = 5_000_000
TAIL = 1e-13
_ROUNDING = 1e-15
_NEVER_CUT_WIDTH = 1_000
_DIRECT_CONVOLUTION_WORK, _DIRECT_CONVOLUTION_WIDTH = 1_500_000, 64


def check_largest_demand(largest: float) -> None:
    if not largest <= MAX_DEMAND:
        raise TooLargeError(
            f"demand reaches past the limit of {MAX_DEMAND:,} units a period; "
            "count in larger units, such as cases, or use a lighter tail"
        )


def convolve(signal: Array, weights: Array, *, valid: bool = False) -> Array:
    """Convolve along the last axis; `valid` keeps only the places of full overlap."""
    length, width = signal.shape[-1], len(weights)
    if signal.ndim == 1 and (
        length * width <= _DIRECT_CONVOLUTION_WORK or width < _DIRECT_CONVOLUTION_WIDTH
    ):
        return np.correlate(signal, weights[::-1], "valid" if valid else "full")
    from scipy import fft

    size = fft.next_fast_len(length if valid else length + width - 1, real=True)
    result: Array = fft.irfft(fft.rfft(signal, size) * fft.rfft(weights, size), size)
    return result[..., width - 1 : length] if valid else result[..., : length + width - 1]


@dataclass(frozen=True, eq=False)
class Distribution:
    """`pmf[i]` is the probability of `low + i`. Both ends have positive probability."""

    low: int
    pmf: Array

    @classmethod
    def from_pmf(cls, pmf: Array, low: int = 0) -> Self:
        possible = np.flatnonzero(pmf > 0)
        kept = np.maximum(pmf[possible[0] : possible[-1] + 1], 0)
        check_largest_demand(low + possible[-1])
        return cls(low + int(possible[0]), kept / kept.sum())

    @classmethod
    def mixture(cls, weights: Array, parts: list["Distribution"]) -> Self:
        used = [(weight, part) for weight, part in zip(weights, parts, strict=True) if weight > 0]
        low = min(part.low for _, part in used)
        pmf = np.zeros(max(part.high for _, part in used) - low + 1)
        for weight, part in used:
            pmf[part.low - low : part.high - low + 1] += weight * part.pmf
        return cls.from_pmf(pmf, low)

    @property
    def high(self) -> int:
        return self.low + len(self.pmf) - 1

    @cached_property
    def values(self) -> Array:
        return np.arange(self.low, self.high + 1)

    @cached_property
    def mean(self) -> float:
        return float(self.pmf @ self.values)

    @cached_property
    def variance(self) -> float:
        return float(self.pmf @ (self.values - self.mean) ** 2)

    @cached_property
    def cdf(self) -> Array:
        return np.cumsum(self.pmf)

    @cached_property
    def at_least(self) -> Array:
        """The probability of each value or more."""
        return np.cumsum(self.pmf[::-1])[::-1].copy()

    def at_least_of(self, values: Array) -> Array:
        return np.append(self.at_least, 0).take(values - self.low, mode="clip")

    def trimmed(self) -> "Distribution":
        """The distribution without tails that hold less than `TAIL` of its mass and variance."""
        if self.variance == 0:
            return self
        weight = self.pmf * (1 + (self.values - self.mean) ** 2 / self.variance)
        keep = (np.cumsum(weight) > TAIL) & (np.cumsum(weight[::-1])[::-1] > TAIL)
        return Distribution.from_pmf(np.where(keep, self.pmf, 0), self.low)

    def plus(self, other: "Distribution") -> "Distribution":
        pmf = convolve(self.pmf, other.pmf)
        if len(pmf) > _NEVER_CUT_WIDTH:
            # A sum's range grows with every term, but its spread only with their square root.
            kept = np.flatnonzero(pmf > _ROUNDING * pmf.max())
            pmf[: kept[0]] = pmf[kept[-1] + 1 :] = 0
        return Distribution.from_pmf(pmf, self.low + other.low)

    def quantile(self, probability: float) -> int:
        return min(self.low + int(np.searchsorted(self.cdf, probability - 1e-12)), self.high)

    @cached_property
    def _partial_expectations(self) -> tuple[Array, Array]:
        # Each is summed from its own small end, so neither loses digits by cancellation.
        left = np.concatenate([[0.0], np.cumsum(self.cdf[:-1])])
        short = np.concatenate([[0.0], np.cumsum(np.cumsum(self.pmf[:0:-1]))])[::-1]
        return left, short

    def left_over(self, stock: Array) -> Array:
        """E max(stock - D, 0)."""
        inside: Array = self._partial_expectations[0].take(stock - self.low, mode="clip")
        inside += np.maximum(stock - self.high, 0)
        return inside

    def short(self, stock: Array) -> Array:
        """E max(D - stock, 0)."""
        inside: Array = self._partial_expectations[1].take(stock - self.low, mode="clip")
        inside += np.maximum(self.low - stock, 0)
        return inside

    def stock_cost(self, stock: Array, holding: float, shortage: float) -> Array:
        """`holding * left_over + shortage * short`, in one pass."""
        left, short = self._partial_expectations
        above = stock - self.low
        cost: Array = (holding * left + shortage * short).take(above, mode="clip")
        cost += holding * np.maximum(above - (len(left) - 1), 0) - shortage * np.minimum(above, 0)
        return cost

    def log_mgf(self, tilts: Array) -> Array:
        """log E exp(tilt * D), for tilts of one sign."""
        anchor = self.high if tilts[0] > 0 else self.low
        powers = np.exp(np.maximum(np.outer(tilts, self.values - anchor), -700))
        result: Array = np.log(powers @ self.pmf) + tilts * anchor
        return result


ZERO = Distribution(0, np.ones(1))
