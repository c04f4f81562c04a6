"""Average cost where states have different gains (Puterman, 1994, chapter 9).

With several closed classes, the change d = Tv - v of a sweep T does not tend to one number. It
tends to each state's own optimal gain, and two checks show that it has arrived:

1. No order leads to states with a lower expected d. Then n sweeps add at least n d to v, so no
   policy has a gain below d.
2. The next sweep changes the values by d again. Then the policy that is greedy for v + d leads to
   states with an expected d that is no higher, so its gain is at most d.

These are the multichain optimality equations. Only sweeps are needed, so any engine will do, and
nothing is assumed about why the classes are closed. The equations are checked to rounding, so a
class that is left less than once in a billion cycles can pass for closed: see `rare_moves.py`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.markov import mean_of_steps

Sweep = Callable[[Array], Array]
PolicyEvaluation = Callable[[Array], tuple[Array, Array]]
"""A function from costs by state to their gain and bias, under the last sweep's greedy policy."""

ROUNDING = 1.5e-14
_CLOSED = 1e-9
_LEAST_DRIFT = 1e-12  # gains that nearly agree would otherwise ask for more than rounding allows
_EVALUATION_ERROR = 1e-6
HUGE = 1e20
_PATIENCE = 64


class MultichainSolution(NamedTuple):
    """A sweep changes `values` by `gains`, which are within `error` of the optimal ones."""

    values: Array
    gains: Array
    error: float
    drift: float = 0.0
    """How much the gains still move in a sweep."""


def has_stalled(before: Array, now: Array) -> bool:
    """Whether the changes of two sweeps differ far less than their own entries do."""
    return bool(np.abs(now - before).max() <= 1e-3 * np.ptp(now))


def is_hopeless(errors: list[float], goal: float, steps_left: int) -> bool:
    """Whether the errors, falling as over their second half, would miss the goal by far."""
    half = len(errors) // 2
    if half < _PATIENCE or min(errors[half], errors[-1]) <= goal:
        return False
    fall_per_step = math.log(errors[half] / errors[-1]) / half
    return 10 * steps_left * fall_per_step < math.log(errors[-1] / goal)


def solve_multichain(
    sweep: Sweep,
    values: Array,
    tolerance: float,
    most_steps: int,
    evaluate: PolicyEvaluation | None = None,
    period: int = 1,
) -> MultichainSolution | None:
    """Value iteration, or with `evaluate` policy iteration. None if the gains do not settle.

    `period` is the number of sweeps after which the chain is known to repeat.
    """
    leap, drifts = 1.0, list[float]()
    for step in range(1, most_steps + 1):
        swept = sweep(values)
        gains = sweep(swept) - swept
        span, scale = float(np.ptp(gains)), float(np.abs(gains).max())
        noise = 4 * ROUNDING * (float(np.abs(swept).max()) + scale)
        if span <= tolerance * scale + noise:
            return MultichainSolution(swept, gains, span + noise)
        drift = gains - (swept - values)
        if drifts and np.abs(drift).max() > 1.01 * drifts[-1]:  # another policy has taken over
            drifts = []
        drifts.append(float(np.abs(drift).max()))
        goal = noise if evaluate else noise + tolerance * scale / step
        goal = min(goal, max(_CLOSED * span, _LEAST_DRIFT * scale))
        if is_hopeless(drifts, goal, most_steps - step):
            return None

        if drifts[-1] <= goal:
            # The error is the sum of all drifts to come. What has settled by plain sweeps fades
            # within as many more.
            error = step * period * drifts[-1] + noise + tolerance * scale
            if evaluate is not None:
                error += 2 * float(np.abs(evaluate(drift)[1]).max())
            if not _can_lower(sweep, gains, 10 * error):
                return MultichainSolution(swept, gains, error, drifts[-1])
            values, must_leap = swept, True
        elif evaluate is not None:
            gains, bias = evaluate(gains)
            values = swept + bias
            must_leap = _can_lower(sweep, gains, 10 * noise + _EVALUATION_ERROR * scale)
        elif period > 1:
            values, must_leap = mean_of_steps(sweep, swept, period), False
        else:
            values, must_leap = swept + gains / 2, False  # a whole step could oscillate for ever
        if must_leap:  # the way to a better class has a price, which only a longer future pays
            values, leap, drifts = values + leap * gains, 4 * leap, []
        values = values - values.min()
    return None


def _can_lower(sweep: Sweep, gains: Array, slack: float) -> bool:
    """Whether some orders lead to a lower expected gain. Beside huge values, costs round away."""
    return bool((sweep(HUGE * gains) / HUGE < gains - slack).any())
