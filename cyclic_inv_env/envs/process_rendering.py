"""Showing an episode of a decision process, by the names that it gives its entries."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cyclic_inv_env.envs.rendering import PALETTE, TEXT_ROWS, Renderer, finish_axes
from cyclic_inv_env.model.resolved import model_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Decided(NamedTuple):
    time: int
    period: int
    state: tuple[int, ...]
    action: tuple[int, ...]
    cost: float
    total_cost: float


class ProcessRenderer(Renderer):
    def _table(self, history: Sequence[Decided]) -> str:
        from tabulate import tabulate

        model = model_of(self._problem)
        names = [*model.observed_ranges(), *model.decisions.names]
        rows = [
            [row.time, row.period, *row.state, *row.action, row.cost, row.total_cost]
            for row in history[-TEXT_ROWS:]
        ]
        return tabulate(rows, ["time", "period", *names, "cost", "total"], "plain", floatfmt=".2f")

    def _draw_history(self, ax: "Axes", history: Sequence[Decided]) -> None:
        model, times = model_of(self._problem), [row.time for row in history]
        names = [*model.observed_ranges(), *model.decisions.names]
        for at, values in enumerate(np.transpose([row.state + row.action for row in history])):
            style = ".-" if at < model.width else "^"
            ax.plot(times, values, style, color=PALETTE[at % len(PALETTE)], label=names[at])
        finish_axes(ax, history)
