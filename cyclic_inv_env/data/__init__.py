"""From a sales history to a problem."""

from cyclic_inv_env.data.fitting import Fit, fit
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.sources import read_each, read_sales

__all__ = ["Fit", "History", "fit", "read_each", "read_sales"]
