"""What `cyclic-inv solve` prints where the regime is hidden."""

import click
import numpy as np

from cyclic_inv_env.baselines import BeliefSolution
from cyclic_inv_env.baselines.heuristics.comparison import Scored, heuristics_record
from cyclic_inv_env.cli import output

_BELIEFS, _MOST_PERIODS = (0.05, 0.5, 0.95), 14


def _order_at_no_stock(best: BeliefSolution, period: int, belief: float) -> int:
    return int(best.orders(period, belief)[np.searchsorted(best.inventory, 0)])


def report_beliefs(best: BeliefSolution, scored: list[Scored], as_json: bool) -> None:
    problem = best.problem
    if as_json:
        names = ("cost", "error_bound", "lower_bound", "upper_bound", "informed_cost")
        figures = {name: getattr(best, name) for name in names}
        output.print_json(
            {**figures, "heuristics": heuristics_record(scored), "problem": problem.to_dict()}
        )
        return
    click.echo(
        f"Optimal {output.criterion(problem)}, without seeing the regime: {best.cost:.4f} "
        f"(from {best.lower_bound:.4f} to {best.upper_bound:.4f})\n"
    )
    click.echo("The order at a stock of 0, by the probability of regime 1:")
    first, count = problem.initial_period, min(problem.horizon or _MOST_PERIODS, _MOST_PERIODS)
    periods = sorted({(first + later) % problem.cycle_length for later in range(count)})
    rows = [
        [problem.period_name(j), *(_order_at_no_stock(best, j, one) for one in _BELIEFS)]
        for j in periods
    ]
    output.print_table(rows, ["period", *(f"{one:.0%}" for one in _BELIEFS)])
    click.echo()
    output.print_comparison(problem, best.cost, {}, scored)
