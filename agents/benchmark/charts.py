"""Benchmark results as pictures."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.figures import saved_axes
from cyclic_inv_env.envs.rendering import PALETTE
from cyclic_inv_env.files import PathLike

from .statistics import gaps_by_problem, grouped, performance_profile


def draw_charts(record: Record, write: Callable[[PathLike, bytes], None]) -> None:
    count = len(record["problems"])
    columns = min(count, 4)
    rows = math.ceil(count / columns)
    for file, draw in (("curves.png", _draw_curves), ("gaps.png", _draw_gaps)):
        with saved_axes(file, rows, columns, (4 * columns + 1.5, 3.6 * rows), write) as axes:
            for index, ax in enumerate(np.atleast_1d(axes)):
                ax.set_visible(index < count)
                if index < count:
                    name = list(record["problems"])[index]
                    draw(ax, record, name)
                    ax.set_title(name, fontsize="medium", parse_math=False)
            _one_legend(np.atleast_1d(axes))
    with saved_axes("profiles.png", write=write) as ax:
        _draw_profiles(ax, record)


def _one_legend(axes: Any) -> None:
    """The legend of any labelled lines goes beside the panels, where it hides no curve."""
    labelled = [line for ax in axes for line in ax.get_legend_handles_labels()[0]]
    if lines := {line.get_label(): line for line in labelled}:
        axes[0].figure.legend(lines.values(), lines, loc="outside right upper", fontsize="small")


def _colour(record: Record, agent: str) -> str:
    agents = list(dict.fromkeys(run["agent"] for run in record["runs"]))
    return PALETTE[agents.index(agent) % len(PALETTE)]


def _draw_profiles(ax: Any, record: Record) -> None:
    thresholds = np.geomspace(1e-5, 10, 600)
    for row in record["aggregate"]:
        if strata := gaps_by_problem(record["runs"], row["agent"]):
            ax.plot(
                100 * thresholds,
                performance_profile(strata, thresholds),
                "-" if row["rank"] else ":",
                color=_colour(record, row["agent"]),
                label=f"{row['agent']} ({row['track'] if row['rank'] else 'not ranked'})",
            )
    ax.set(xscale="log", xlabel="gap (%)", ylabel="share of runs with at most this gap")
    ax.grid(alpha=0.3)
    if ax.lines:
        ax.legend(fontsize="small")


def _agents_on(record: Record, problem: str) -> list[tuple[str, str, list[Record]]]:
    """Each agent with exact gaps on the problem, its colour and its runs."""
    return [
        (agent, _colour(record, agent), group)
        for (name, agent), group in grouped(record["runs"]).items()
        if name == problem and all(run["gap"] is not None for run in group)
    ]


def _draw_curves(ax: Any, record: Record, problem: str) -> None:
    """The median over seeds, in a band from the best seed to the worst."""
    for agent, colour, group in _agents_on(record, problem):
        curves = [np.array(run["curve"], dtype=float) for run in group]
        steps = curves[0][:, 0]
        gaps = 100 * np.array([np.interp(steps, curve[:, 0], curve[:, 2]) for curve in curves])
        ax.plot(steps, np.median(gaps, axis=0), ".-", color=colour, label=agent)
        ax.fill_between(steps, gaps.min(axis=0), gaps.max(axis=0), color=colour, alpha=0.2)
    ax.set_yscale("symlog", linthresh=0.01)
    ax.set(xlabel="steps", ylabel="gap (%)", ylim=(0, None))


def _draw_gaps(ax: Any, record: Record, problem: str) -> None:
    heuristics = record["problems"][problem]["heuristics"]
    rows = [(name, colour, group) for name, colour, group in _agents_on(record, problem)]
    rows += [
        (name, "0.5", [result]) for name, result in heuristics.items() if result["gap"] is not None
    ]
    for row, (_, colour, group) in enumerate(rows):
        gaps = [100 * run["gap"] for run in group]
        ax.plot(gaps, [row] * len(gaps), "o", color=colour, alpha=0.7, clip_on=False)
    ax.set_yticks(range(len(rows)), [name for name, _, _ in rows], fontsize="small")
    ax.set_xscale("symlog", linthresh=0.01)
    ax.set(xlabel="gap (%), one dot per seed", xlim=(0, None), ylim=(max(len(rows), 1) - 0.5, -0.5))
    ax.grid(axis="x", alpha=0.3)
