"""Other observations and actions for the same problem. `evaluate` sees through all of them."""

from cyclic_inv_env.wrappers.single import (
    ContinuousAction,
    DaysOfDemandObservation,
    FlatAction,
    OneHotObservation,
    OrderUpToAction,
    ReorderPointAction,
    ScaledObservation,
    TabularObservation,
)

__all__ = [
    "ContinuousAction",
    "DaysOfDemandObservation",
    "FlatAction",
    "OneHotObservation",
    "OrderUpToAction",
    "ReorderPointAction",
    "ScaledObservation",
    "TabularObservation",
]
