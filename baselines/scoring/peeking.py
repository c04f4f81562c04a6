"""Noticing a policy that sees the hidden regime.

Regret is counted at the belief, so it is the true loss only if the orders tell no more about the
regime than the sales have. Then the regime less its belief has a mean of 0, whatever the order is,
and so has its product with the order's distance from the best one at that belief.
"""

import math

import numpy as np

from cyclic_inv_env.checks import Array

_FALSE_ALARMS = 1e-4


class PeekingTest:
    def __init__(self, episodes: int) -> None:
        self._by_episode, self._variance = np.zeros(episodes), 0.0

    def add(self, episode: Array, regime: Array, belief: Array, extra_units: Array) -> None:
        """`belief` is the probability of regime 1, and `extra_units` go beyond the best order."""
        np.add.at(self._by_episode, episode, (regime - belief) * extra_units)
        self._variance += float(belief * (1 - belief) @ extra_units**2)

    def is_significant(self) -> bool:
        """The episodes' spread misses a change of regime that never came; the belief's does not."""
        from scipy.special import stdtrit

        count = len(self._by_episode)
        error = math.sqrt(max(count * self._by_episode.var(ddof=1), self._variance))
        return bool(abs(self._by_episode.sum()) > stdtrit(count - 1, 1 - _FALSE_ALARMS) * error + 1)
