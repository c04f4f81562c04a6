"""Exponential smoothing with a level and a multiplicative pattern (Holt-Winters without a trend).

Both are written as ratios of discounted sums. That form needs no starting values, and takes zeros
and unknown days in its stride, which the forecasting libraries' multiplicative models refuse.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from cyclic_inv_env.checks import Array

_LEVEL_RATES = (0.0, 0.02, 0.04, 0.07, 0.12, 0.2, 0.3, 0.45)
_PATTERN_RATES = (0.0, 0.1, 0.3)
_PATTERN_PRIORS = (1.0, 20.0, 1e9)
"""The pull of each period towards the mean, in units sold. The last means no pattern."""
_LEAST_EVIDENCE = 6.0
"""Twice the log-likelihood that a moving level, or a moving pattern, must gain to be believed."""
_EVIDENCE_SCALE = 10.0
"""Akaike's weights have 2 here. Real errors have heavier tails than his, and so prove less."""
_ERROR_MEMORY = 0.995
_LONGEST_MEMORY, _CENSORING_ROUNDS = 730, 8


@dataclass(frozen=True)
class Forecast:
    """Row t of `levels` and `patterns` is what the first t days say. Day 0 is in place 0."""

    demand: Array
    """The demand as observed, or on a sold-out day as expected given that it was at least that."""
    hidden_variance: Array
    """What is still unknown about that demand."""
    levels: Array
    patterns: Array
    is_steady: bool

    @property
    def coming(self) -> Array:
        """The mean demand that is now expected in each place of the cycle."""
        return np.asarray(self.levels[-1] * self.patterns[-1])

    def past(self, ahead: int = 0) -> Array:
        """Each day's forecast, as it was made `ahead` days before that day's morning."""
        days = np.arange(len(self.demand))
        made = np.maximum(days - ahead, 0)
        return np.asarray(self.levels[made] * self.patterns[made, days % self.patterns.shape[1]])

    def variance_law(self, ahead: int = 0) -> tuple[float, float]:
        """`scale` and `power`, such that a day's error has the variance `scale * mean**power`.

        A few days say little, so the scale starts from Poisson's.
        """
        means, level = self.past(ahead), max(self.levels[-1], 1e-3)
        is_used = (means > 0) & ~np.isnan(self.demand)
        is_used[: max(self.patterns.shape[1], 3) + ahead] = False
        squares = ((self.demand - means) ** 2 + self.hidden_variance)[is_used]
        # A day that was all but ruled out would otherwise decide the scale alone.
        means = np.maximum(means, np.nanmean(self.demand) / 3)[is_used]
        laws, weights = [], _ERROR_MEMORY ** np.arange(len(means))[::-1]
        for power in (1.0, 1.5, 2.0):
            scale = (weights @ (squares / means**power) + level ** (1 - power)) / (
                weights.sum() + 1
            )
            laws.append((weights @ np.log(scale * means**power), scale, power))
        return min(laws)[1:]


def _discounted(values: Array, rate: float) -> Array:
    from scipy.signal import lfilter  # it is slow to import

    return np.asarray(lfilter([1.0], [1.0, rate - 1], values, axis=0))


def _patterns(sold: Array, is_known: Array, length: int, rate: float, prior: float) -> Array:
    """A period's sales, over the mean of the cycle that ended with it."""
    window, count = np.ones(length), len(sold)
    around = np.convolve(sold, window)[:count] / np.convolve(is_known, window)[:count].clip(1)
    around[:length] = around[:length][-1]
    parts = np.zeros((-(-count // length) * length + length, 2))
    parts[length : length + count] = np.column_stack([sold, around * is_known])
    sums = _discounted(parts.reshape(-1, length, 2), rate) + prior
    cycles, places = np.divmod(np.arange(count + 1)[:, None], length)
    ratios = (sums[..., 0] / sums[..., 1])[cycles + (np.arange(length) < places), np.arange(length)]
    ratios[: min(length, count)] = 1
    return np.asarray(ratios / ratios.mean(axis=1, keepdims=True))


def _smoothed(demand: Array, hidden_variance: Array, length: int, is_pooled: bool) -> Forecast:
    """An average over smoothing rates, weighted by how well each forecast the past days."""
    from scipy import special

    is_known, sold, days = ~np.isnan(demand), np.nan_to_num(demand), np.arange(len(demand))
    is_scored = is_known & (days >= max(length, len(demand) - _LONGEST_MEMORY))
    shapes = [(0.0, _PATTERN_PRIORS[-1])]
    shapes += [] if is_pooled else product(_PATTERN_RATES, _PATTERN_PRIORS[:-1])
    candidates = []
    for pattern_rate, prior in shapes:
        patterns = _patterns(sold, is_known, length, pattern_rate, prior)
        expected, shares = (patterns[days + after, days % length] for after in (0, 1))
        for rate in _LEVEL_RATES:
            sums = _discounted(np.column_stack([sold, shares * is_known]), rate)
            levels = np.append(0, sums[:, 0] / sums[:, 1].clip(1e-300))
            error = ((sold - levels[:-1] * expected)[is_scored] ** 2).sum()
            moving = (rate > 0) + (pattern_rate > 0)
            score = is_scored.sum() * np.log(error + 1e-9) + _LEAST_EVIDENCE * moving
            candidates.append((score, levels, patterns, not moving))
    scores, all_levels, all_patterns, is_steady = map(np.array, zip(*candidates, strict=True))
    weights = special.softmax(-scores / _EVIDENCE_SCALE)
    levels, patterns = (np.einsum("c,c...", weights, one) for one in (all_levels, all_patterns))
    return Forecast(demand, hidden_variance, levels, patterns, bool(is_steady[scores.argmin()]))


def forecast(demand: Array, is_sold_out: Array, length: int, is_pooled: bool = False) -> Forecast:
    """`demand` is NaN where it is unknown, and `length` is the cycle's.

    Sold-out days are filled in by expectation maximisation, with gamma-distributed errors.
    """
    from scipy import special

    result = _smoothed(demand, np.zeros(len(demand)), length, is_pooled)
    for _ in range(_CENSORING_ROUNDS * bool(is_sold_out.any())):
        (scale, power), least = result.variance_law(), demand[is_sold_out]
        mean = np.maximum(result.past()[is_sold_out], least / 2 + 1e-3)
        mean = np.where(result.past()[is_sold_out] > 0, mean, np.nanmean(result.demand) + 1e-3)
        spread = scale * mean ** (power - 1)
        shape = mean / spread
        tails = [special.gammaincc(shape + k, (least - 0.5).clip(0) / spread) for k in range(3)]
        first, second = mean * tails[1], mean * (mean + spread) * tails[2]
        first, second = (one / tails[0].clip(1e-300) for one in (first, second))
        filled, hidden = demand.copy(), np.zeros(len(demand))
        filled[is_sold_out] = np.maximum(first, least)
        hidden[is_sold_out] = np.maximum(second - first**2, 0)
        result = _smoothed(filled, hidden, length, is_pooled)
    return result
