"""Settings that follow the budget: few copies and many updates when steps are scarce."""

import math
from dataclasses import replace
from typing import Any, TypeVar

from cyclic_inv_env.model.resolved import Shop

Settings = TypeVar("Settings", bound=Any)
_SCARCE_STEPS = 100_000


def ample_steps(model: Shop, default_steps: int) -> int:
    """The ample budget. It exceeds the default where the state is a vector, with more to learn."""
    return default_steps * (1 if model.is_position_enough else 30)


def for_budget(ample: Settings, scarce: dict[str, float], steps: int, plenty: int) -> Settings:
    """`scarce` holds up to 100,000 steps. From there each value moves on a log scale."""
    share = math.log(max(steps / _SCARCE_STEPS, 1)) / math.log(plenty / _SCARCE_STEPS)
    if share >= 1:
        return ample
    values = {}
    for name, first in scarce.items():
        last = getattr(ample, name)
        value = first ** (1 - share) * last**share if last else first * (1 - share)
        if name in ("envs", "batch"):  # so that batches divide a rollout
            value = 2 ** round(math.log2(value))
        values[name] = round(value) if isinstance(last, int) else float(f"{value:.3g}")
    return replace(ample, **values)
