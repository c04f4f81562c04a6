"""Benchmark results as JSON, CSV, a Markdown table and plots."""

import csv
import io
import json
import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from tabulate import tabulate

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.figures import saved_axes
from cyclic_inv_env.envs.rendering import PALETTE
from cyclic_inv_env.files import spreadsheet_text
from cyclic_inv_env.writing import ReportFolder, is_stream

_CSV_COLUMNS = ("problem", "agent", "seed", "steps", "seconds", "cost", "optimal_cost", "gap")


def _grouped(runs: list[Record]) -> dict[tuple[str, str], list[Record]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run["problem"], run["agent"]].append(run)
    return groups


def summarise(runs: list[Record]) -> list[Record]:
    """One row per problem and agent. The spread is the worst gap less the best."""
    rows = []
    for (problem, agent), group in _grouped(runs).items():
        gaps = [run["gap"] for run in group if run["gap"] is not None]
        row: Record = {"problem": problem, "agent": agent, "seeds": len(group)}
        row["median_gap"] = float(np.median(gaps)) if gaps else None
        row["spread"] = max(gaps) - min(gaps) if gaps else None
        row["worst_gap"] = max(gaps, default=None)
        for key in ("cost", "steps", "seconds"):
            row[key] = float(np.median([run[key] for run in group]))
        row["simulated"] = any(run.get("standard_error") is not None for run in group)
        rows.append(row)
    return rows


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.3%}"


def markdown(record: Record) -> str:
    rows = []
    for name, reference in record["problems"].items():
        label = name.replace("|", r"\|")
        for row in record["summary"]:
            if row["problem"] == name:
                gaps = [_percent(row[key]) for key in ("median_gap", "spread", "worst_gap")]
                cost = f"{row['cost']:.4f}" + " (simulated)" * row["simulated"]
                effort = [row["seeds"], f"{row['steps']:,.0f}", f"{row['seconds']:.0f}"]
                rows.append([label, row["agent"], cost, *gaps, *effort])
        for heuristic, result in reference["heuristics"].items():
            cost = f"{result['cost']:.4f}" + " (simulated)" * ("standard_error" in result)
            rows.append([label, heuristic, cost, _percent(result["gap"])])
    headers = [
        "problem",
        "policy",
        "cost",
        "median gap",
        "spread",
        "worst gap",
        "seeds",
        "steps",
        "seconds",
    ]
    padded = [row + [""] * (len(headers) - len(row)) for row in rows]
    return tabulate(padded, headers, "github", disable_numparse=bool(rows)) + "\n"


def _csv(record: Record) -> str:
    rows = list(record["runs"])
    for name, reference in record["problems"].items():
        shared = {"problem": name, "optimal_cost": reference["optimal_cost"]}
        rows += [{**shared, "agent": key, **one} for key, one in reference["heuristics"].items()]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_CSV_COLUMNS)
    for row in rows:
        cells = [row.get(column) for column in _CSV_COLUMNS]
        writer.writerow(spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def _is_report(name: str, content: bytes) -> bool:
    """For reports that were written with no record of it."""
    lines = content.splitlines()
    if name.endswith(".md"):
        return b"| median gap" in lines[0] and all(line.startswith(b"|") for line in lines)
    if name.endswith(".csv"):
        return lines[0].decode(errors="replace") == ",".join(_CSV_COLUMNS)
    return b"Matplotlib" in content[:200] if name.endswith(".png") else _is_record(content)


def _is_record(content: bytes) -> bool:
    return all(f'"{key}":'.encode() in content for key in ("format_version", "resumed", "failures"))


def write_reports(record: Record, out: Path) -> None:
    earlier = out / "results.json"
    was_used = earlier.is_file() and not is_stream(earlier) and _is_record(earlier.read_bytes())
    folder = ReportFolder(out, _is_report if was_used else None)
    folder.write("results.json", json.dumps(record, indent=1) + "\n")
    folder.write("results.csv", _csv(record))
    folder.write("results.md", markdown(record))
    count = len(record["problems"])
    columns = min(count, 4)
    rows = math.ceil(count / columns)
    for file, draw in (("curves.png", _draw_curves), ("gaps.png", _draw_gaps)):
        with saved_axes(file, rows, columns, (4 * columns + 1.5, 3.6 * rows), folder.write) as axes:
            for index, ax in enumerate(np.atleast_1d(axes)):
                ax.set_visible(index < count)
                if index < count:
                    name = list(record["problems"])[index]
                    draw(ax, record, name)
                    ax.set_title(name, fontsize="medium", parse_math=False)


def _agents_on(record: Record, problem: str) -> list[tuple[str, str, list[Record]]]:
    """Each agent with exact gaps on the problem, its colour and its runs."""
    agents = list(dict.fromkeys(run["agent"] for run in record["runs"]))
    return [
        (agent, PALETTE[agents.index(agent) % len(PALETTE)], group)
        for (name, agent), group in _grouped(record["runs"]).items()
        if name == problem and group[0]["gap"] is not None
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
    if ax.lines:
        ax.legend(fontsize="small")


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
