"""The long run of a small Markov chain."""

import numpy as np

from cyclic_inv_env.checks import Array

_SQUARINGS = 200


def limiting_matrix(transition: Array) -> Array:
    """Row i is the long-run share of time in each state, starting from state i.

    Staying put half the time removes periodicity and leaves the shares alone. Squaring then
    looks up to 2**200 steps ahead with no subtraction, so even a faint leak from one group of
    states into another is followed accurately.
    """
    if len(transition) == 1:
        return np.ones((1, 1))
    power: Array = (transition + np.eye(len(transition))) / 2
    for _ in range(_SQUARINGS):
        power = power @ power
        power[power < 1e-150] = 0  # their products would be slow subnormal numbers
        power /= power.sum(axis=1, keepdims=True)
        if np.abs(power - power[0]).max() < 1e-14:
            break
    return power
