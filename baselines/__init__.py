"""The exact optimum, exact evaluation of any policy, and heuristics."""

from .exact.solution import OrderArea, Solution, solve
from .heuristics.formulas import eoq_ss, myopic
from .heuristics.rules import BaseStockPolicy, ConstantOrderPolicy, SSPolicy
from .heuristics.searches import (
    best_base_stock,
    best_capped_base_stock,
    best_constant_order,
    best_periodic_ss,
    best_ss,
    regular_only,
)
from .scoring.evaluation import Evaluation, evaluate
from .scoring.simulation import Estimate, simulate
