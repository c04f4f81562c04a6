"""Other observations and actions for the same problem. `evaluate` sees through all of them."""

from cyclic_inv_env.wrappers.single import (
    ContinuousAction,
    FlatAction,
    OneHotObservation,
    OrderUpToAction,
    ScaledObservation,
    TabularObservation,
)

__all__ = [
    "ContinuousAction",
    "FlatAction",
    "OneHotObservation",
    "OrderUpToAction",
    "ScaledObservation",
    "TabularObservation",
]
