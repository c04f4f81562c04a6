"""One item of a catalogue in a few figures."""

import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.errors import ConvergenceError, TooLargeError
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import shop_of

from ..heuristics.comparison import Scored, compare_heuristics
from ..heuristics.imitation import quick_periodic_ss
from ..heuristics.rules import Rule
from ..scoring.backtest import backtest
from ..scoring.evaluation import evaluate_quietly
from ..scoring.measuring import optimum_if_solvable
from ..solving import solve
from .policy_table import rule_in_words

_SIMULATED_PERIODS = 20_000


def _best_rule(problem: Problem, is_solved: bool) -> Scored:
    if is_solved and problem.express is None:
        return quick_periodic_ss(problem)
    scored, left_out = compare_heuristics(problem)
    simple = [one for one in scored if isinstance(one.policy, Rule)]
    if not simple:
        raise ValueError(next(iter(left_out.values())))
    return min(simple, key=lambda one: one.result.cost)


def _fill_rate(problem: Problem, rule: Scored) -> float | None:
    if rule.result.standard_error is None:
        return evaluate_quietly(problem, rule.policy).fill_rate
    if problem.horizon is not None:
        return None
    rng, cycle = np.random.default_rng(0), problem.cycle_length
    distributions = [problem.demand_pmf(period) for period in range(cycle)]
    cycles = _SIMULATED_PERIODS // cycle + 1
    demands = np.column_stack(
        [rng.choice(len(distribution), cycles, p=distribution) for distribution in distributions]
    ).ravel()
    warm_up = demands[: cycle * (cycles // 4)]
    return backtest(problem, rule.policy, demands, first_period=0, warm_up=warm_up).fill_rate


def cheap_day_saving(problem: Problem) -> float | None:
    """What the optimum would cost more if every order cost as much as the dearest."""
    dearest = shop_of(problem).dearest_order
    keywords = problem.to_dict() | {"fixed_costs": [dearest] * problem.cycle_length}
    for name in ("regular_order_cost", "intra_order_cost"):
        keywords.pop(name, None)
    try:
        return max(solve(Problem.from_dict(keywords)).cost - solve(problem).cost, 0.0)
    except (TooLargeError, ConvergenceError):
        return None


def summarise_item(problem: Problem) -> Record:
    """`cost` and `fill_rate` are the rule's, and simulated if there is no `optimal_cost`."""
    optimum = optimum_if_solvable(problem)
    best = _best_rule(problem, optimum is not None)
    words = rule_in_words(best.policy)
    return {
        "best_rule": " | ".join(f"{when}: {what[0]}" for when, what in words.items()),
        "cost": best.result.cost,
        "optimal_cost": optimum,
        "gap": best.result.gap,
        "fill_rate": _fill_rate(problem, best),
        "cheap_day_saving": None if optimum is None else cheap_day_saving(problem),
    }
