"""The default time limit: 1,000 periods, unless the problem has a horizon of its own.

`gym.make` applies a registered limit after the entry point has run, and to any horizon. So the
ids register a limit that can be recognised, and one more step that takes it off a horizon.
"""

from typing import cast

import gymnasium as gym
from gymnasium.envs.registration import WrapperSpec

from cyclic_inv_env.aliases import Env

EPISODE_STEPS = 1000


class DefaultLimit(int):
    """Tells the registered limit from the same number given by a user."""


class LastSteps(tuple[WrapperSpec, ...]):
    """`gym.make_vec` refuses an id that counts any wrappers. The batch limits time by itself."""

    def __len__(self) -> int:
        return 0


def settle_default_limit(env: Env) -> Env:
    if env.spec is None or not isinstance(env.spec.max_episode_steps, DefaultLimit):
        return env
    limited = cast(gym.wrappers.TimeLimit, env)
    if env.get_wrapper_attr("problem").horizon is not None:
        return limited.env
    return gym.wrappers.TimeLimit(limited.env, EPISODE_STEPS)


LAST_STEPS = LastSteps([WrapperSpec("DefaultLimit", f"{__name__}:settle_default_limit", {})])
