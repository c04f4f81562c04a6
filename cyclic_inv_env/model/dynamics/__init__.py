"""The kinds of stock. A new one is a file here, and its line below."""

from cyclic_inv_env.model.exogenous import ExogenousProcess

from .backlog import Backlog
from .interface import Dynamics
from .lost_sales import LostSales
from .perishable import Perishable

KINDS: list[type[Dynamics]] = [Perishable, LostSales, Backlog]
"""The first that fits a problem is its kind."""


def dynamics_for(process: ExogenousProcess) -> Dynamics:
    return next(kind for kind in KINDS if kind.fits(process.problem))(process)
