"""The kinds of stock."""

from cyclic_inv_env.model.exogenous import ExogenousProcess

from .backlog import Backlog
from .interface import Kind
from .lost_sales import LostSales
from .own import OwnKind
from .perishable import Perishable

__all__ = ["Kind", "dynamics_for"]


def dynamics_for(process: ExogenousProcess) -> Kind:
    """The one place where keywords choose the dynamics."""
    if process.problem.dynamics is not None:
        return OwnKind(process, process.problem.dynamics)
    if process.problem.shelf_life is not None:
        return Perishable(process)
    if process.problem.lost_sales:
        return LostSales(process)
    return Backlog(process)
