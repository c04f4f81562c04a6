"""The kinds of stock. A new one is a file here, and its line below."""

from cyclic_inv_env.model.market import Market

from .backlog import Backlog
from .express import ExpressBacklog, ExpressLostSales, ExpressPipeline
from .interface import Kind
from .lost_sales import LostSales
from .perishable import Perishable
from .pipeline import Pipeline

KINDS: list[type[Kind]] = [
    Perishable,
    ExpressPipeline,
    ExpressLostSales,
    ExpressBacklog,
    Pipeline,
    LostSales,
    Backlog,
]
"""The first that fits a problem is its kind."""


def kind_for(market: Market) -> Kind:
    return next(kind for kind in KINDS if kind.fits(market.problem))(market)
