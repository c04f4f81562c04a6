"""Inventory control with cyclic fixed order costs. Importing this registers the Gymnasium ids."""

from pathlib import Path

from cyclic_inv_env.envs.ladder import HARD_LADDER, HIDDEN_LADDER, LADDER, register_ladder
from cyclic_inv_env.envs.single import CyclicInventoryEnv
from cyclic_inv_env.envs.vector import CyclicInventoryVectorEnv
from cyclic_inv_env.errors import BoundsWarning, ConvergenceError, TooLargeError
from cyclic_inv_env.model.problem import Problem

__version__ = "0.1.0"
__all__ = [
    "HARD_LADDER",
    "HIDDEN_LADDER",
    "LADDER",
    "BoundsWarning",
    "ConvergenceError",
    "CyclicInventoryEnv",
    "CyclicInventoryVectorEnv",
    "Problem",
    "TooLargeError",
]

# In a checkout, `baselines` and `agents` lie beside this package; a wheel has them inside it,
# and an editable install links them into it.
if not (Path(__file__).parent / "baselines").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

register_ladder()
