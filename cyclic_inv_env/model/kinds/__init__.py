"""The built-in kinds of stock."""

from cyclic_inv_env.model.description import Description

from .backlog import Backlog
from .interface import Kind
from .lost_sales import LostSales
from .perishable import Perishable

__all__ = ["Kind", "kind_for"]


def kind_for(problem: Description) -> Kind:
    if problem.shelf_life is not None:
        return Perishable(problem)
    return LostSales(problem) if problem.lost_sales else Backlog(problem)
