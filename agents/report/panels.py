"""What a report's figures share. Colour, line and marker each tell the agents apart."""

import math
import textwrap
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.envs.rendering import PALETTE, YELLOW

from .ranking import Report, terms_of

_COLOURS = [colour for colour in PALETTE if colour != YELLOW]  # which is too faint on paper
_LINES = ("-", "--", "-.", (0, (3, 1, 1, 1, 1, 1)))
_MARKERS = "os^DvPX<>"
RULE: Record = {"color": "0.35", "linestyle": ":", "linewidth": 1.5}
NAME_WIDTH = 28
_SMALLEST_SHOWN = 0.01
"""The gap in % below which an axis turns from logarithmic to linear, so that it can show 0."""


def styles_of(report: Report) -> dict[str, Record]:
    agents = dict.fromkeys(run["agent"] for run in [*report.runs, *report.all_runs])
    return {
        agent: {
            "color": _COLOURS[number % len(_COLOURS)],
            "linestyle": _LINES[number % len(_LINES)],
            "marker": _MARKERS[number % len(_MARKERS)],
            "markersize": 3.5,
        }
        for number, agent in enumerate(agents)
    }


def panels(
    titles: list[str], width: float, height: float, legend: dict[str, Any], most_columns: int = 4
) -> Figure:
    """A panel for each title, above one legend. There is always at least one panel."""
    count = max(len(titles), 1)
    columns = min(math.ceil(math.sqrt(count)), most_columns)
    rows = math.ceil(count / columns)
    full_width = max(width * columns, 6)
    labels = ["\n".join(textwrap.fill(line, 70) for line in one.split("\n")) for one in legend]
    longest = max((len(line) for label in labels for line in label.split("\n")), default=1)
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


def agent_legend(report: Report, runs: list[Record]) -> dict[str, Any]:
    """The agents of these runs, each with its track and its budget."""
    legend = {}
    for agent, style in styles_of(report).items():
        if own := [run for run in runs if run["agent"] == agent]:
            legend[f"{agent}\n{terms_of(own)}"] = Line2D([], [], **style)
    return legend


def gap_axis(ax: Any, along: str, widest: float) -> None:
    getattr(ax, f"set_{along}scale")(
        "symlog", linthresh=_SMALLEST_SHOWN, linscale=0.5 if along == "y" else 1
    )
    getattr(ax, f"{along}axis").set_major_formatter("{x:g}")
    limits = (-0.2 * _SMALLEST_SHOWN, 2 * max(widest, 10 * _SMALLEST_SHOWN))
    ax.set(**{f"{along}lim": limits, f"{along}label": "gap (%)"})


class Dots(NamedTuple):
    """One policy's line in a panel, with a dot for each seed's gap."""

    name: str
    terms: str
    gaps: list[float]
    style: Record


def under_headings(policies: list[Dots]) -> list[Dots | str]:
    """The lines of a panel. Each track and budget has a heading."""
    lines: list[Dots | str] = []
    for terms in dict.fromkeys(one.terms for one in policies):
        lines += [terms, *(one for one in policies if one.terms == terms)]
    return lines


def height_of(lines: list[Dots | str]) -> float:
    """A panel's, in inches."""
    names = [one.name for one in lines if isinstance(one, Dots)]
    tallest = max((len(textwrap.wrap(name, NAME_WIDTH)) for name in names), default=1)
    return 0.9 + (0.05 + 0.14 * tallest) * len(lines)


def draw_dots(ax: Any, lines: list[Dots | str], widest: float) -> None:
    """`widest` is the largest gap that the axis must show, in %."""
    policies = {row: one for row, one in enumerate(lines) if isinstance(one, Dots)}
    for row, one in policies.items():
        style: Record = one.style | {"linestyle": "none", "markersize": 5}
        ax.plot([100 * gap for gap in one.gaps], [row] * len(one.gaps), alpha=0.7, **style)
    for row, heading in enumerate(lines):
        if isinstance(heading, str):
            ax.axhspan(row - 0.45, row + 0.45, color="0.92", zorder=2.5)
            place = ax.get_yaxis_transform()
            ax.text(0.02, row, heading, transform=place, va="center", size="small", in_layout=False)
    ax.set_yticks(
        list(policies), [textwrap.fill(one.name, NAME_WIDTH) for one in policies.values()]
    )
    ax.set_ylim(len(lines) - 0.5, -0.45)
    gap_axis(ax, "x", widest)
