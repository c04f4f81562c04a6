"""Keeping a fill rate on real days, which are never quite as the forecast's errors say."""

import math

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.ordering.smoothing import Forecast

_GAIN, _LOWEST, _HIGHEST = 0.007, -1.5, 3.0
"""The pace and the limits of the correction, in standard deviations of a span's demand."""
_SETTLING_DAYS, _MEMORY = 21, 730


def demand_factor(
    outlook: Forecast, law: tuple[float, float], fill_rate: float, lead_time: int
) -> float:
    """What to multiply the forecast by, so that shortages add up to what the fill rate allows.

    A plain order-up-to rule is replayed on the past forecasts. Its safety stock rises with each
    unit that it would have missed, and falls with each that it was allowed to miss. That is
    integral control, as in adaptive conformal inference (Gibbs and Candes, 2021).
    """
    totals, means, variances = (one[-_MEMORY:] for one in outlook.span_totals(law))
    days = np.flatnonzero((means > 0) & (variances > 0))[_SETTLING_DAYS:]
    if not len(days):
        return 1.0
    share = (1 - fill_rate) * (outlook.span - lead_time) / outlook.span
    levels = _levels_that_miss(share, means[days], variances[days])
    usual = np.maximum(means[days], totals[days].mean() / 3)
    spreads = np.sqrt(variances[days])
    corrections = [0.0] * outlook.span  # a span's shortage is known only when it ends
    rows = np.column_stack([totals[days], levels, spreads, usual])[: -outlook.span]
    for day, (total, level, spread, size) in enumerate(rows.tolist()):
        missed = max(total - level - corrections[day] * spread, 0)
        moved = corrections[-1] + _GAIN * (missed - share * total) / (share * size)
        corrections.append(min(max(moved, _LOWEST), _HIGHEST))
    last = max(len(days) - outlook.span, 0)
    return math.exp(corrections[-1] * spreads[last] / max(levels[last], spreads[last]))


def _levels_that_miss(share: float, means: Array, variances: Array) -> Array:
    """The stock at which a gamma demand's expected shortage is this share of its mean."""
    from scipy.special import gammaincc

    shapes, levels = means**2 / variances, np.zeros(len(means))
    for _ in range(12):  # Newton's method, which converges from below on this convex function
        beyond = gammaincc(shapes, levels)
        shortage = shapes * gammaincc(shapes + 1, levels) - levels * beyond
        levels += (shortage - share * shapes) / beyond.clip(1e-300)
    return np.asarray(levels * variances / means)
