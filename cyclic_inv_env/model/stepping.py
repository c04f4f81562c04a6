"""The functions that play one period of a shop, in plain Python or in a compiled loop."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

Vector: TypeAlias = Any
"""A state: a list in the single environment, and an array in a compiled loop."""


Outcome: TypeAlias = tuple[Any, int, int, int]
"""What a period's demand does: the costs in the order of the shop's `cost_names`, the stock that is
left (negative if it is owed), the demand that found no stock, and the units that expired.

It is a plain tuple, since a named one would add a twentieth to the single environment's step.
"""


def total_stock(state: Vector, parameters: Any) -> int:
    return sum(state)


def room_below_top(state: Vector, top: int, parameters: Any) -> int:
    return top - sum(state)


class Stepping(NamedTuple):
    """The functions that play one shop. They see plain numbers only, and change nothing else."""

    transition: Callable[..., Outcome]
    """It takes the state, the (regular, express) order, the demand, a uniform draw for any shock,
    the parameters, and the next state, which it fills in."""
    parameters: Any
    room: Callable[[Vector, int, Any], int] = room_below_top
    position: Callable[[Vector, Any], int] = total_stock
    is_compilable: bool = True
    """Whether they keep to the part of Python that Numba compiles, and make no list or array."""
