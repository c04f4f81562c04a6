"""The action wrapper that the standard agents share."""

from cyclic_inv_env.aliases import Layer
from cyclic_inv_env.wrappers import vector
from cyclic_inv_env.wrappers.vector_access import shops_under


def with_working_levels(envs: Layer) -> Layer:
    """Order-up-to actions. A model that has no position keeps its own."""
    played = shops_under(envs)
    if played is not None and not played.has_position:
        return envs
    return vector.OrderUpToAction(envs, levels="working")
