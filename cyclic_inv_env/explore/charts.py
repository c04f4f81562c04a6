"""Plotly figures, as plain data, in sizes that carry to the back of a room."""

from html import escape

import numpy as np
from numpy.typing import ArrayLike

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.envs.rendering import PALETTE

_LONGEST_LABEL = 32
_DASHES = ("solid", "dash")


def label(text: str) -> str:
    """Plotly would read tags in it."""
    return escape(text if len(text) <= _LONGEST_LABEL else f"{text[:_LONGEST_LABEL]}…", quote=False)


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def dash(index: int) -> str:
    """What tells a line from an earlier one of its colour."""
    return _DASHES[index // len(PALETTE) % len(_DASHES)]


def trace(kind: str, x: ArrayLike, y: ArrayLike, name: str = "", **style: object) -> Record:
    # Rounding errors would otherwise set the scale of a flat line.
    points = {"x": np.asarray(x).tolist(), "y": (np.round(np.asarray(y, float), 9) + 0.0).tolist()}
    return {"type": kind, **points, "name": label(name), "showlegend": bool(name), **style}


def line(x: ArrayLike, y: ArrayLike, name: str, tint: str, **style: object) -> Record:
    return trace("scatter", x, y, name, mode="lines", line={"color": tint, "width": 3, **style})


def figure(traces: list[Record], x: str | Record, y: str | Record, **layout: object) -> Record:
    """An axis is its title, or its settings with a `title` among them."""

    def axis(given: str | Record) -> Record:
        settings = {"title": given} if isinstance(given, str) else given
        title = {"text": settings["title"], "standoff": 8}
        return {
            "automargin": True,
            "fixedrange": True,
            "zeroline": False,
            "exponentformat": "none",
            **settings,
            "title": title,
        }

    common: Record = {
        "font": {"size": 16, "family": "system-ui, sans-serif", "color": "#1c2530"},
        "margin": {"l": 10, "r": 15, "t": 10, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"size": 14}},
    }
    named = sum(bool(one["name"]) for one in traces)
    row_count = len(y.get("tickvals", ())) if isinstance(y, dict) else 0
    common["meta"] = {"height": max(235, 100 + 21 * row_count) + 22 * (named // 5)}
    return {"data": traces, "layout": {**common, "xaxis": axis(x), "yaxis": axis(y), **layout}}


def rows(names: list[str]) -> Record:
    """An axis with one row for each name, from the top."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": list(map(label, names))}
    return {
        "title": "",
        **ticks,
        "range": [len(names) - 0.5, -0.5],
        "showgrid": False,
        "ticklabelstandoff": 8,
    }
