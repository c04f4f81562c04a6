"""The figures of a report."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array

from ..benchmark.statistics import grouped, performance_profile
from .family import REPORTED_SPLITS, contenders_in, formulas_in, shifts_in
from .naming import short_name
from .panels import (
    NAME_WIDTH,
    RULE,
    Dots,
    agent_legend,
    draw_dots,
    gap_axis,
    height_of,
    panels,
    styles_of,
    under_headings,
)
from .ranking import Report, terms_of
from .tables import best_rule, best_rule_gap, has_rules

_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "report",
    "pdf.fonttype": 42,
    "font.size": 9,
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_SEED: Record = {"color": "0.35", "marker": "o", "linestyle": "none"}
_FORMULA: Record = {"color": "0.35", "marker": "x"}

AgentRuns = dict[str, list[Record]]


def draw(report: Report, formats: Sequence[str], write: Callable[[str, bytes], None]) -> None:
    figures = {"curves": _curves, "gaps": _gaps, "profiles": _profiles}
    if any("splits" in run for run in report.runs):
        figures["shifts"] = _shifts
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph .* missing")
        for name, make in figures.items():
            figure = make(report)
            for ending in formats:
                content = io.BytesIO()
                figure.savefig(content, format=ending, dpi=130, metadata=_UNDATED.get(ending))
                write(f"{name}.{ending}", content.getvalue())


def _rule_legend(report: Report) -> dict[str, Any]:
    return {"the best simple rule": Line2D([], [], **RULE)} if has_rules(report) else {}


def _with_gaps(report: Report, runs: list[Record]) -> dict[str, AgentRuns]:
    """The runs by problem and agent, where they have gaps that can be drawn."""
    found: dict[str, AgentRuns] = {}
    for (problem, agent), group in grouped(runs).items():
        if all(run["gap"] is not None and math.isfinite(run["gap"]) for run in group):
            found.setdefault(problem, {})[agent] = group
    return {problem: found[problem] for problem in report.problems if problem in found}


def _title(problem: str, split: str | None) -> str:
    return short_name(problem) if split is None else f"{short_name(problem)}, on {split}"


def _rule_gap(reference: Record, split: str | None) -> float | None:
    if split is None:
        return best_rule_gap(reference)
    formulas = [one for one in formulas_in(reference) if split in one.seeds[0]]
    return min((one.gaps(split)[0] for one in formulas), default=None)


def _split_of_curve(run: Record) -> str | None:
    """The family's runs that have no validation gaps were watched on `test`."""
    if "splits" not in run:
        return None
    return "validation" if "validation" in run["splits"] else "test"


def _curve_in_percent(run: Record, steps: Any) -> Any:
    curve = np.array(run["curve"], dtype=float)
    return 100 * np.interp(steps, curve[:, 0], curve[:, 2])


def _curves(report: Report) -> Figure:
    shown: dict[tuple[str, str | None], AgentRuns] = {}
    for problem, agents in _with_gaps(report, report.all_runs).items():
        for agent, group in agents.items():
            for run in group:
                panel = shown.setdefault((problem, _split_of_curve(run)), {})
                panel.setdefault(agent, []).append(run)
    runs = [run for agents in shown.values() for group in agents.values() for run in group]
    legend = agent_legend(report, runs) | {
        **_rule_legend(report),
        "line: median; band: best to worst seed": Patch(color="0.5", alpha=0.3),
    }
    figure = panels([_title(*panel) for panel in shown], 3.2, 2.7, legend)
    for ax, ((problem, split), agents) in zip(figure.axes, shown.items(), strict=False):
        _draw_curves(ax, agents, styles_of(report), _rule_gap(report.problems[problem], split))
    return figure


def _draw_curves(ax: Any, agents: AgentRuns, styles: dict[str, Record], rule: float | None) -> None:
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
    if rule is not None:
        ax.axhline(100 * rule, **RULE)
        widest = max(widest, 100 * rule)
    if max(ends) >= 10 * min(ends) > 0:
        ax.set_xscale("log")
        ax.xaxis.minorticks_off()
    ax.xaxis.set_major_formatter(_short_count)
    ax.set_xlabel("steps")
    gap_axis(ax, "y", widest)


def _short_count(count: float, _: object) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(count) >= size:
            return f"{count / size:g}{letter}"
    return f"{count:g}"


def _gaps(report: Report) -> Figure:
    runs, styles = _with_gaps(report, report.runs), styles_of(report)
    titles, lines = [], []
    for problem, agents in runs.items():
        is_family = any("splits" in group[0] for group in agents.values())
        titles.append(_title(problem, "test" if is_family else None))
        policies = [
            Dots(agent, terms_of(group), [run["gap"] for run in group], styles[agent])
            for agent, group in agents.items()
        ]
        lines.append(under_headings(policies))
    legend = {"one seed": Line2D([], [], **_SEED), **_rule_legend(report)}
    longest = min(max((len(run["agent"]) for run in report.runs), default=0), NAME_WIDTH)
    figure = panels(titles, 2.8 + 0.07 * longest, max(map(height_of, lines), default=1), legend, 3)
    for ax, (problem, agents), own in zip(figure.axes, runs.items(), lines, strict=False):
        widest = max(100 * run["gap"] for group in agents.values() for run in group)
        if (rule := best_rule_gap(report.problems[problem])) is not None:
            ax.axvline(100 * rule, **RULE)
            widest = max(widest, 100 * rule)
        draw_dots(ax, own, widest)
    return figure


def _shifts(report: Report) -> Figure:
    """The family's mean gaps on `test`, on `shifted`, and on each kind of shift."""
    contenders, styles = contenders_in(report), styles_of(report)
    contenders = [one for one in contenders if "shifted" in one.seeds[0]]
    shown: dict[str, tuple[str, str | None]] = {
        "test": ("test", None),
        "shifted": ("shifted", None),
        **{f"shifted: {shift}": ("shifted", shift) for shift in shifts_in(contenders)},
    }
    lines, widest = [], 0.0
    for split, shift in shown.values():
        policies = [
            Dots(one.name, one.terms, one.gaps(split, shift), styles.get(one.name, _FORMULA))
            for one in contenders
        ]
        lines.append(under_headings(policies))
        widest = max([widest, *(100 * gap for one in policies for gap in one.gaps)])
    legend = {"one seed's mean gap over the shops": Line2D([], [], **_SEED)}
    figure = panels(list(shown), 3.0, height_of(lines[0]), legend, 3)
    for number, (ax, own) in enumerate(zip(figure.axes, lines, strict=True)):
        draw_dots(ax, own, widest)
        ax.tick_params(labelleft=number % 3 == 0)
    return figure


def _profiles(report: Report) -> Figure:
    """A panel for each ranking. The family has one for each split instead, with all its agents."""
    shown: list[tuple[str, list[Record], str | None]] = [
        (ranking.title, ranking.runs, None)
        for ranking in report.rankings
        if not ranking.is_of_family
    ]
    if on_the_family := [run for run in report.runs if "splits" in run]:
        name = on_the_family[0]["problem"]
        shown += [(_title(name, split), on_the_family, split) for split in REPORTED_SPLITS]
    legend = agent_legend(report, report.runs) | _rule_legend(report)
    figure = panels([title for title, _, _ in shown], 4, 3, legend, 2 if len(shown) <= 6 else 4)
    for ax, (_, runs, split) in zip(figure.axes, shown, strict=False):
        _draw_profile(ax, report, runs, split)
    return figure


def _gaps_in(results: list[Record], split: str | None) -> Array:
    """A gap for each run. On the family there is one for each shop of each run."""
    if "splits" in results[0]:
        return np.ravel([one["splits"].get(split, {}).get("gaps", []) for one in results])
    return np.array([one["gap"] for one in results if one["gap"] is not None])


def _draw_profile(ax: Any, report: Report, runs: list[Record], split: str | None) -> None:
    thresholds, styles = np.geomspace(1e-5, 10, 600), styles_of(report)

    def plot(by_problem: list[list[Record]], style: Record) -> None:
        if strata := [gaps for one in by_problem if len(gaps := _gaps_in(one, split))]:
            ax.plot(
                100 * thresholds, performance_profile(strata, thresholds), markevery=75, **style
            )

    groups = grouped(runs)
    for agent in dict.fromkeys(run["agent"] for run in runs):
        plot([group for (_, name), group in groups.items() if name == agent], styles[agent])
    problems = dict.fromkeys(run["problem"] for run in runs)
    rules = [best_rule(report.problems[name]) for name in problems]
    plot([[rule] for rule in rules if rule is not None], RULE)
    counted = "runs" if split is None else "shops"
    ax.set_ylim(-0.03, 1.03)
    ax.set(xscale="log", xlabel="gap (%)", ylabel=f"share of {counted} with at most this gap")
    ax.xaxis.set_major_formatter("{x:g}")
