"""The quantities that the regular supplier accepts, under `case_pack` and `min_order`."""

from typing import NamedTuple

from cyclic_inv_env.model.arithmetic import Units, at_least
from cyclic_inv_env.model.description import Description


class Packs(NamedTuple):
    """An order is valid if it is 0, or a multiple of `size` from `smallest` on."""

    size: int = 1
    smallest: int = 1


def valid_down(packs: Packs, units: Units) -> Units:
    """The largest valid order that is no more than `units`, or 0."""
    return (units - units % packs.size) * (units >= packs.smallest)


def valid_up(packs: Packs, units: Units) -> Units:
    """The smallest valid order that is no less than `units`."""
    return at_least(units + -units % packs.size, packs.smallest) * (units > 0)


def packs_of(problem: Description) -> Packs:
    size = problem.case_pack
    packs = Packs(size, max(problem.min_order + -problem.min_order % size, size))
    # A backlog makes room for any order.
    for name in ("max_order", "max_inventory") if problem.lost_sales else ("max_order",):
        limit = getattr(problem, name)
        if limit is not None and max(limit, 1) < packs.smallest:
            raise ValueError(
                f"the smallest order that case_pack {size} and min_order {problem.min_order} allow "
                f"is {packs.smallest}, which is above {name} {limit}; raise {name}, or lower them"
            )
    return packs
