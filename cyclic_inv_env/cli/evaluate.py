"""`cyclic-inv evaluate`."""

import click

from cyclic_inv_env.baselines import diagnose, evaluate
from cyclic_inv_env.baselines.scoring.measuring import measure, optimum_if_solvable, solved_states
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import json_flag, problem_flags, problem_from_flags


@click.command("evaluate")
@click.argument("run")
@problem_flags
@json_flag
def command(run: str, as_json: bool, **flags: object) -> None:
    """Compute the exact cost of the run in the folder RUN, and show where its gap is lost.

    The problem is the run's own, unless the options name or change one.
    """
    from cyclic_inv_env.agents import load_run

    loaded = load_run(run)
    problem, policy = problem_from_flags(flags, loaded.problem), loaded.policy
    optimum = optimum_if_solvable(problem)
    measured = measure(problem, policy, optimum)
    result = evaluate(problem, policy) if measured.standard_error is None else None
    if as_json:
        details = output.evaluation_record(result) if result else {}
        details |= output.informed_record(problem)
        output.print_json({**measured._asdict(), "optimal_cost": optimum, **details})
        return
    output.print_comparison(problem, optimum, {loaded.algo.upper(): measured}, [])
    if result is not None:
        click.echo()
        output.print_details(result)
    if result is not None and solved_states(problem):
        click.echo(f"\nWhere the gap is lost:\n{diagnose(problem, policy)}")
