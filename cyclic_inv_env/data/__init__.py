"""A sales history becomes a problem, and today's order."""

from cyclic_inv_env.data.fitting import Fit, fit
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.ordering.planning import Planner, plan
from cyclic_inv_env.data.reading.sources import read_each, read_sales

__all__ = ["Fit", "History", "Planner", "fit", "plan", "read_each", "read_sales"]
