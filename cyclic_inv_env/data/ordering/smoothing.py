"""Exponential smoothing with a level and a multiplicative pattern (Holt-Winters without a trend).

Both are written as ratios of discounted sums. That form needs no starting values, and takes zeros
and unknown days in its stride, which the forecasting libraries' multiplicative models refuse.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from cyclic_inv_env.checks import Array

_LEVEL_RATES = (0.0, 0.007, 0.02, 0.04, 0.07, 0.12, 0.2, 0.3, 0.45)
_PATTERN_RATES = (0.0, 0.1, 0.3)
_PATTERN_PRIORS = (1.0, 20.0, 1e9)
"""The pull of each period towards the mean, in units sold. The last means no pattern."""
_LEAST_EVIDENCE = 6.0
"""Twice the log-likelihood that a moving level, or a moving pattern, must gain to be believed."""
_EVIDENCE_SCALE = 10.0
"""Akaike's weights have 2 here. Real errors have heavier tails than his, and so prove less."""
_PULL = 0.3
"""How strongly the weights of the least squares are drawn to Akaike's."""
_ERROR_MEMORY, _SETTLING_CYCLES = 0.995, 3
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
    span: int
    """The number of days that an order must last, whose total the forecast is tuned for."""

    @property
    def coming(self) -> Array:
        """The mean demand that is now expected in each place of the cycle."""
        return np.asarray(self.levels[-1] * self.patterns[-1])

    def past(self) -> Array:
        """Each day's forecast, as it was made on that day's morning."""
        days = np.arange(len(self.demand))
        return np.asarray(self.levels[days] * self.patterns[days, days % self.patterns.shape[1]])

    def span_totals(self, law: tuple[float, float]) -> tuple[Array, Array, Array]:
        """The demand of the span from each day on, its forecast, and the variance under `law`.

        Only known days count, and the days' errors are taken as independent.
        """
        totals, counts = _spans(self.demand, self.patterns.shape[1], self.span)
        means = self.levels[:-1, None] * self.patterns[:-1]
        variances = law[0] * np.maximum(means, np.nanmean(self.demand) / 3) ** law[1]
        return totals, (counts * means).sum(axis=1), (counts * variances).sum(axis=1)

    def span_variance_law(self) -> tuple[float, float]:
        """`variance_law`, widened so that independent days add up to the errors of whole spans.

        Real errors come in runs, as in a promotion, and so do not cancel within a span.
        """
        laws = []
        for _, scale, power in self._laws():
            totals, means, variances = self.span_totals((scale, power))
            days = np.arange(_SETTLING_CYCLES * max(self.patterns.shape[1], 3), len(totals))
            days = days[(means[days] > 0) & (variances[days] > 0)]
            if not len(days):
                return self.variance_law()
            weights = _ERROR_MEMORY ** (len(totals) - days)
            widening = np.average((totals - means)[days] ** 2 / variances[days], weights=weights)
            misfit = weights @ np.log(variances[days] * (widening + 1e-9))
            spans = len(days) / self.span  # a few of them say little
            laws.append((misfit, scale * max(widening, 1) ** (spans / (spans + 2)), power))
        return min(laws)[1:]

    def variance_law(self) -> tuple[float, float]:
        """`scale` and `power`, such that a day's error has the variance `scale * mean**power`.

        A few days say little, so the scale starts from Poisson's.
        """
        return min(self._laws())[1:]

    def _laws(self) -> list[tuple[float, float, float]]:
        """For each power: how badly it fits the days, its scale, and the power."""
        means, level = self.past(), max(self.levels[-1], 1e-3)
        is_used = (means > 0) & ~np.isnan(self.demand)
        is_used[: max(self.patterns.shape[1], 3)] = False
        squares = ((self.demand - means) ** 2 + self.hidden_variance)[is_used]
        # A day that was all but ruled out would otherwise decide the scale alone.
        means = np.maximum(means, np.nanmean(self.demand) / 3)[is_used]
        laws, weights = [], _ERROR_MEMORY ** np.arange(len(means))[::-1]
        for power in (1.0, 1.5, 2.0):
            scale = (weights @ (squares / means**power) + level ** (1 - power)) / (
                weights.sum() + 1
            )
            laws.append((weights @ np.log(scale * means**power), scale, power))
        return laws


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


def _spans(demand: Array, length: int, span: int) -> tuple[Array, Array]:
    """From each day on: the span's known demand, and its known days in each place of the cycle."""
    days = np.arange(len(demand))
    known = np.zeros((len(demand), length))
    known[days, days % length] = ~np.isnan(demand)
    running = np.vstack([np.zeros(length + 1), np.column_stack([np.nan_to_num(demand), known])])
    running = running.cumsum(axis=0)
    sums = running[np.minimum(days + span, len(demand))] - running[days]
    return sums[:, 0], sums[:, 1:]


def _akaike_weights(scores: Array) -> Array:
    weights = np.exp((scores.min() - scores) / _EVIDENCE_SCALE)
    return np.asarray(weights / weights.sum())


def _combination(forecasts: Array, totals: Array, moving: Array, span: int) -> Array:
    """Weights for the rows of `forecasts` that are positive and add up to 1, by least squares.

    A mix of a quick and a slow level lets a peak fade, which neither does alone.
    """
    from scipy import linalg, optimize

    errors = forecasts - totals
    products = errors @ errors.T
    squares = products.diagonal() + 1e-9
    scores = len(totals) / span * np.log(squares) + _LEAST_EVIDENCE * moving
    likely = _akaike_weights(scores)
    # The third term is the price of a sum other than 1.
    matrix = products / squares.min() + _PULL**2 * np.eye(len(likely)) + 1e4
    matrix += 1e-10 * np.diag(matrix.diagonal())  # rounding must not make it indefinite
    root = linalg.cholesky(matrix)
    target = linalg.solve_triangular(root, _PULL**2 * likely + 1e4, trans="T")
    weights = optimize.nnls(root, target, maxiter=100 * len(likely))[0]
    return np.asarray(weights / weights.sum())


def _smoothed(
    demand: Array, hidden_variance: Array, length: int, is_pooled: bool, span: int
) -> Forecast:
    """An average over smoothing rates, weighted so that it forecast the past spans best."""
    is_known, sold, days = ~np.isnan(demand), np.nan_to_num(demand), np.arange(len(demand))
    first = max(int(is_known.argmax()) + length, len(demand) - _LONGEST_MEMORY)
    is_scored = is_known & (days >= first)
    totals, counts = _spans(demand, length, span)
    shapes = [(0.0, _PATTERN_PRIORS[-1])]
    shapes += [] if is_pooled else product(_PATTERN_RATES, _PATTERN_PRIORS[:-1])
    all_patterns, all_levels, over_spans, moving, scores = [], [], [], [], []
    for pattern_rate, prior in shapes:
        patterns = _patterns(sold, is_known, length, pattern_rate, prior)
        all_patterns.append(patterns)
        expected, shares = (patterns[days + after, days % length] for after in (0, 1))
        span_shares = (counts * patterns[:-1]).sum(axis=1)
        for rate in _LEVEL_RATES:
            sums = _discounted(np.column_stack([sold, shares * is_known]), rate)
            levels = np.append(0, sums[:, 0] / sums[:, 1].clip(1e-300))
            all_levels.append(levels)
            over_spans.append((levels[:-1] * span_shares)[is_scored])
            moving.append((rate > 0) + (pattern_rate > 0))
            error = ((sold - levels[:-1] * expected)[is_scored] ** 2).sum()
            scores.append(is_scored.sum() * np.log(error + 1e-9) + _LEAST_EVIDENCE * moving[-1])
    is_steady = not moving[np.argmin(scores)]
    if is_steady:  # least squares would only fit noise
        weights = _akaike_weights(np.array(scores))
    else:
        weights = _combination(np.array(over_spans), totals[is_scored], np.array(moving), span)
    by_shape = (weights[:, None] * all_levels).reshape(len(shapes), len(_LEVEL_RATES), -1).sum(1)
    means = np.einsum("sd,sdp->dp", by_shape, np.array(all_patterns))
    levels = means.mean(axis=1)
    patterns = np.divide(means, levels[:, None], np.ones_like(means), where=levels[:, None] > 0)
    return Forecast(demand, hidden_variance, levels, patterns, is_steady, span)


def forecast(
    demand: Array, is_sold_out: Array, length: int, is_pooled: bool, span: int
) -> Forecast:
    """`demand` is NaN where it is unknown, and `length` is the cycle's.

    Sold-out days are filled in by expectation maximisation, with gamma-distributed errors.
    """
    from scipy import special

    result = _smoothed(demand, np.zeros(len(demand)), length, is_pooled, span)
    if not is_sold_out.any():
        return result
    for _ in range(_CENSORING_ROUNDS):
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
        result = _smoothed(filled, hidden, length, is_pooled, span)
    return result
