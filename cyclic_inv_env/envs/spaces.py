"""The observation space."""

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.model.resolved import Model


def observation_space(model: Model) -> spaces.Box:
    return box_of(model.ranges)


def box_of(ranges: dict[str, tuple[int, int]]) -> spaces.Box:
    low, high = np.array(list(ranges.values()), dtype=np.float32).T
    # Gymnasium warns about an entry with no width, such as the period of a one-period cycle.
    return spaces.Box(low, np.maximum(high, low + 1), dtype=np.float32)
