"""The figures of a report. Colour, line and marker each tell the agents apart."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.envs.rendering import PALETTE, YELLOW

from ..benchmark.statistics import gaps_by_problem, grouped, performance_profile
from .naming import short_name
from .ranking import Ranking, Report
from .tables import best_rule_gap, has_rules

_COLOURS = [colour for colour in PALETTE if colour != YELLOW]  # which is too faint on paper
_LINES = ("-", "--", "-.", (0, (3, 1, 1, 1, 1, 1)))
_MARKERS = "os^DvPX<>"
_RULE: Record = {"color": "0.35", "linestyle": ":", "linewidth": 1.5}
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "report",
    "pdf.fonttype": 42,
    "font.size": 9,
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_SMALLEST_SHOWN = 0.01
"""The gap in % below which an axis turns from logarithmic to linear, so that it can show 0."""


def draw(report: Report, formats: Sequence[str], write: Callable[[str, bytes], None]) -> None:
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph .* missing")
        for name, make in (("curves", _curves), ("gaps", _gaps), ("profiles", _profiles)):
            figure = make(report)
            for ending in formats:
                content = io.BytesIO()
                figure.savefig(content, format=ending, dpi=130, metadata=_UNDATED.get(ending))
                write(f"{name}.{ending}", content.getvalue())


def _styles(report: Report) -> dict[str, Record]:
    agents = dict.fromkeys(run["agent"] for run in report.runs)
    return {
        agent: {
            "color": _COLOURS[number % len(_COLOURS)],
            "linestyle": _LINES[number % len(_LINES)],
            "marker": _MARKERS[number % len(_MARKERS)],
            "markersize": 3.5,
        }
        for number, agent in enumerate(agents)
    }


def _panels(titles: list[str], width: float, height: float, legend: dict[str, Any]) -> Figure:
    """A panel for each title, above one legend. There is always at least one panel."""
    count = max(len(titles), 1)
    columns = min(math.ceil(math.sqrt(count)), 4)
    rows = math.ceil(count / columns)
    full_width = max(width * columns, 6)
    labels = [textwrap.fill(label, 70) for label in legend]
    longest = max((min(len(label), 70) for label in legend), default=1)
    legend_columns = max(int(full_width / (0.065 * longest + 0.65)), 1)
    legend_lines = sum(label.count("\n") + 1 for label in labels) / legend_columns
    size = (full_width, height * rows + 0.2 * math.ceil(legend_lines) + 0.2)
    figure = Figure(figsize=size, layout="constrained")
    for number, title in enumerate(titles or [""], start=1):
        ax = figure.add_subplot(rows, columns, number)
        ax.set_title(textwrap.fill(title, int(11 * full_width / columns)), fontsize="medium")
        ax.grid(alpha=0.3)
    # Matplotlib may drop a label that starts with an underscore, so the texts are set afterwards.
    places = ["label"] * len(labels)
    box = figure.legend(
        list(legend.values()),
        places,
        loc="outside lower center",
        ncols=legend_columns,
        handlelength=3,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)
    return figure


def _legend(report: Report) -> dict[str, Any]:
    return {agent: Line2D([], [], **style) for agent, style in _styles(report).items()}


def _rule_legend(report: Report) -> dict[str, Any]:
    return {"the best simple rule": Line2D([], [], **_RULE)} if has_rules(report) else {}


def _with_gaps(report: Report) -> dict[str, dict[str, list[Record]]]:
    """The runs by problem and agent, where they have gaps that can be drawn."""
    runs: dict[str, dict[str, list[Record]]] = {}
    for (problem, agent), group in grouped(report.runs).items():
        if all(run["gap"] is not None and math.isfinite(run["gap"]) for run in group):
            runs.setdefault(problem, {})[agent] = group
    return {problem: runs[problem] for problem in report.problems if problem in runs}


def _gap_axis(ax: Any, along: str, widest: float) -> None:
    getattr(ax, f"set_{along}scale")("symlog", linthresh=_SMALLEST_SHOWN, linscale=0.5)
    getattr(ax, f"{along}axis").set_major_formatter("{x:g}")
    limits = (-0.2 * _SMALLEST_SHOWN, 2 * max(widest, 10 * _SMALLEST_SHOWN))
    ax.set(**{f"{along}lim": limits, f"{along}label": "gap (%)"})


def _curve_in_percent(run: Record, steps: Any) -> Any:
    curve = np.array(run["curve"], dtype=float)
    return 100 * np.interp(steps, curve[:, 0], curve[:, 2])


def _curves(report: Report) -> Figure:
    runs, styles = _with_gaps(report), _styles(report)
    legend = _legend(report) | {
        **_rule_legend(report),
        "line: median; band: best to worst seed": Patch(color="0.5", alpha=0.3),
    }
    figure = _panels([short_name(problem) for problem in runs], 3.2, 2.7, legend)
    for ax, (problem, agents) in zip(figure.axes, runs.items(), strict=False):
        widest, ends = 0.0, []
        for agent, group in agents.items():
            steps = np.sort(np.array(group[0]["curve"], dtype=float)[:, 0])
            gaps = np.array([_curve_in_percent(run, steps) for run in group])
            every = max(len(steps) // 6, 1)
            ax.plot(steps, np.median(gaps, axis=0), markevery=every, **styles[agent])
            low, high = gaps.min(axis=0), gaps.max(axis=0)
            ax.fill_between(steps, low, high, color=styles[agent]["color"], alpha=0.2, linewidth=0)
            widest = max(widest, high[np.isfinite(high)].max(initial=0))
            ends.append(steps[-1])
        if (rule := best_rule_gap(report.problems[problem])) is not None:
            ax.axhline(100 * rule, **_RULE)
            widest = max(widest, 100 * rule)
        if max(ends) > 20 * min(ends) > 0:
            ax.set_xscale("log")
            ax.xaxis.minorticks_off()
        ax.xaxis.set_major_formatter(_short_count)
        ax.set_xlabel("steps")
        _gap_axis(ax, "y", widest)
    return figure


def _short_count(count: float, _: object) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(count) >= size:
            return f"{count / size:g}{letter}"
    return f"{count:g}"


def _gaps(report: Report) -> Figure:
    runs, styles = _with_gaps(report), _styles(report)
    legend = {
        "one seed": Line2D([], [], color="0.35", marker="o", linestyle="none"),
        **_rule_legend(report),
    }
    height = 1.1 + 0.3 * max(map(len, runs.values()), default=1)
    longest = min(max(map(len, styles), default=0), 30)
    figure = _panels([short_name(one) for one in runs], 2.8 + 0.07 * longest, height, legend)
    for ax, (problem, agents) in zip(figure.axes, runs.items(), strict=False):
        widest = max(100 * run["gap"] for group in agents.values() for run in group)
        for row, (agent, group) in enumerate(agents.items()):
            style: Record = styles[agent] | {"linestyle": "none", "markersize": 5}
            ax.plot([100 * run["gap"] for run in group], [row] * len(group), alpha=0.7, **style)
        if (rule := best_rule_gap(report.problems[problem])) is not None:
            ax.axvline(100 * rule, **_RULE)
            widest = max(widest, 100 * rule)
        ax.set_yticks(range(len(agents)), [textwrap.fill(agent, 30) for agent in agents])
        ax.set_ylim(len(agents) - 0.5, -0.5)
        _gap_axis(ax, "x", widest)
    return figure


def _profiles(report: Report) -> Figure:
    legend = _legend(report) | _rule_legend(report)
    figure = _panels([ranking.title for ranking in report.rankings], 4.5, 3.2, legend)
    for ax, ranking in zip(figure.axes, report.rankings, strict=False):
        _draw_profile(ax, report, ranking)
    return figure


def _draw_profile(ax: Any, report: Report, ranking: Ranking) -> None:
    thresholds, styles = np.geomspace(1e-5, 10, 600), _styles(report)
    for row in ranking.rows:
        if strata := gaps_by_problem(ranking.runs, row["agent"]):
            shares = performance_profile(strata, thresholds)
            ax.plot(100 * thresholds, shares, markevery=75, **styles[row["agent"]])
    rules = [best_rule_gap(report.problems[name]) for name in ranking.budgets]
    if strata := [np.array([gap]) for gap in rules if gap is not None]:
        ax.plot(100 * thresholds, performance_profile(strata, thresholds), **_RULE)
    ax.set_ylim(-0.03, 1.03)
    ax.set(xscale="log", xlabel="gap (%)", ylabel="share of runs with at most this gap")
    ax.xaxis.set_major_formatter("{x:g}")
