"""The backtest of `cyclic-inv fit --holdout`."""

from contextlib import suppress
from typing import NamedTuple

import click
import numpy as np

from cyclic_inv_env import ConvergenceError, TooLargeError
from cyclic_inv_env.aliases import Record, Scorable
from cyclic_inv_env.baselines import Backtest, backtest, solve
from cyclic_inv_env.baselines.figures import saved_axes
from cyclic_inv_env.baselines.scoring.evaluation import evaluate_quietly
from cyclic_inv_env.baselines.scoring.measuring import optimum_if_solvable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.cli import output
from cyclic_inv_env.data import Fit, plan
from cyclic_inv_env.data.ordering.replay import following, on_held_out_days
from cyclic_inv_env.data.ordering.rivals import spreadsheet_buyer
from cyclic_inv_env.envs.rendering import PALETTE
from cyclic_inv_env.model.resolved import model_of

_LEAST_WARM_UP = 100


class Replay(NamedTuple):
    played: Backtest
    expected_cost: float | None
    """The cost per period, if demand were as fitted."""


def replay_all(fitted: Fit, runs: tuple[str, ...], heuristics: bool | None) -> dict[str, Replay]:
    problem, warm_up = fitted.problem, _warm_up(fitted)
    if np.isnan(fitted.held_out).any():
        raise ValueError("a held-out day has no quantity to replay; use --missing zero")
    results = {}
    for name, (policy, cost) in _policies(fitted, runs, heuristics).items():
        start = fitted.held_out_period
        played = backtest(problem, policy, fitted.held_out, first_period=start, warm_up=warm_up)
        results[name] = Replay(played, cost if model_of(problem).is_average else None)
    return results


def replay_forecasters(fitted: Fit, keywords: Record) -> dict[str, Replay]:
    """The planner and the moving average, which follow the sales through the held-out days."""
    try:
        planner = plan(fitted.history, holdout=len(fitted.held_out), **keywords)
        buyers = {"planner": following(planner), "moving average": spreadsheet_buyer(fitted)}
        return {name: Replay(on_held_out_days(fitted, one), None) for name, one in buyers.items()}
    except (ValueError, ConvergenceError) as error:
        click.echo(f"note: left out the planner: {str(error).partition(';')[0]}", err=True)
        return {}


def _warm_up(fitted: Fit) -> Array:
    """The days before the held-out ones, with whole cycles repeated if they are too few.

    A horizon, or a stated initial inventory, says how the shop starts.
    """
    problem, demand = fitted.problem, fitted.history.demand
    if problem.horizon is not None or problem.initial_inventory:
        return np.zeros(0)
    length = problem.cycle_length
    cycles = -(-max(_LEAST_WARM_UP, 10 * problem.lead_time) // length)
    days = (
        np.roll(np.rint(fitted.mean_demand), -fitted.held_out_period)[None]
        .repeat(cycles, 0)
        .ravel()
    )
    seen = demand[: len(demand) - len(fitted.held_out)][-len(days) :]
    days[-len(seen) :] = np.where(np.isnan(seen), days[-len(seen) :], seen)
    return days


def _policies(
    fitted: Fit, runs: tuple[str, ...], heuristics: bool | None
) -> dict[str, tuple[Scorable, float | None]]:
    problem = fitted.problem
    policies: dict[str, tuple[Scorable, float | None]] = {}
    if (optimum := optimum_if_solvable(problem)) is not None:
        policies["optimal"] = solve(problem).policy, optimum
    for one in output.scored_heuristics(problem, heuristics):
        policies[one.name] = one.policy, one.result.cost
    for folder in runs:
        from cyclic_inv_env.agents import load_run

        run = load_run(folder)
        shape = ("demand", "lead_time", "lost_sales", "horizon", "express", "shelf_life")
        if any(getattr(run.problem, name) != getattr(problem, name) for name in shape):
            raise ValueError(
                f"the run in {folder} was trained on another problem, perhaps with the held-out "
                "days; train it on the file that this command writes with the same --holdout"
            )
        cost = None
        with suppress(TooLargeError, ConvergenceError, ValueError):
            cost = evaluate_quietly(problem, run.policy).cost
        policies[f"{run.algo.upper()} ({folder})"] = run.policy, cost
    if not policies:
        raise ValueError("the problem is too large to solve; backtest a trained run with --run")
    return policies


def replay_record(results: dict[str, Replay]) -> Record:
    keys = ("mean_cost", "fill_rate", "components")
    return {
        name: {**{key: getattr(played, key) for key in keys}, "expected_cost": expected}
        for name, (played, expected) in results.items()
    }


def print_replays(fitted: Fit, results: dict[str, Replay]) -> None:
    unit, first = fitted.history.unit, next(iter(results.values())).played
    click.echo(f"\nBacktest on the last {len(fitted.held_out)} {unit}s (one path, so noisy):")
    parts = [part for part in first.components if part != "unit" or fitted.problem.unit_cost]
    rows = [
        [
            name,
            f"{played.mean_cost:.2f}",
            "" if expected is None else f"{expected:.2f}",
            *(f"{played.components[part]:.2f}" for part in parts),
            f"{played.fill_rate:.2%}",
        ]
        for name, (played, expected) in results.items()
    ]
    output.print_table(rows, ["policy", f"cost per {unit}", "expected", *parts, "fill rate"])


def plot_replays(fitted: Fit, results: dict[str, Replay], path: str) -> None:
    history, (name, (first, _)) = fitted.history, next(iter(results.items()))
    times = np.arange(len(history.demand) - len(fitted.held_out), len(history.demand))
    if history.first_date:
        times = np.array([history.step.after(history.first_date, at) for at in times.tolist()])
    with saved_axes(path, 2, 1, (9, 6.5)) as (above, below):
        orders = first.orders.reshape(len(times), -1).sum(axis=1)
        above.vlines(times, 0, orders, color=PALETTE[1], alpha=0.6, linewidth=3, label="order")
        above.plot(times, first.stocks, color=PALETTE[0], label="stock after sales")
        above.plot(times, first.demands, ".", color="0.3", label="demand")
        above.set(ylabel="units", title=f"Policy: {name}")
        cheapest = sorted(results, key=lambda one: results[one].played.mean_cost)
        for label in dict.fromkeys([name, *cheapest[:3]]):
            below.plot(times, results[label].played.costs.cumsum(), label=label)
        below.set(ylabel="cost so far", xlabel=history.unit)
        for ax in (above, below):
            ax.legend(fontsize="small", ncols=4)
