"""The paper's three figures."""

from typing import Any

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.envs.rendering import BLUE, ORANGE
from cyclic_inv_env.writing import ReportFolder

from ..figures import saved_axes
from ..plots import plot_g
from ..solving import solve
from . import printed
from .study import Settings


def draw_figures(results: dict[str, Record], folder: ReportFolder) -> None:
    with saved_axes("figure-1.png", write=folder.write) as ax:
        _critical_points(ax)
    for settings in (Settings(inferred=True), Settings(inferred=False)):
        with saved_axes(
            f"figure-2-{settings.name}.png", 2, 3, (14, 7.5), write=folder.write
        ) as axes:
            for ax, (panel, (holding, K, L, _)) in zip(axes, printed.FIGURE_2.items(), strict=True):
                plot_g(solve(settings.figure_2_problem(panel)), 0, ax)
                ax.set_title(f"({panel}) holding cost {holding:g}, K = {K}, L = {L}")
    with saved_axes("figure-3.png", 1, 2, (10, 4), write=folder.write) as axes:
        for ax, (name, result) in zip(axes, results.items(), strict=True):
            ax.plot(range(1, 10), result["figure_3"]["S"], "o-", color=BLUE, label="$S_j$")
            ax.plot(range(1, 10), result["figure_3"]["s"], "s--", color=ORANGE, label="$s_j$")
            title = "inferred settings" if name == "inferred" else "the text's settings"
            ax.set(xlabel="intraperiod j", ylabel="units", title=title)
            ax.legend()


def _critical_points(ax: Any) -> None:
    """The paper's Figure 1 is a sketch; this marks the same points on a computed g."""
    best = solve(Settings(inferred=True).figure_2_problem("b"))
    plot_g(best, 0, ax)
    g, area = best.g(0) - best.g(0).min(), best.order_areas(0)[1]
    names = (r"$\underset{^-}{a}_2$", r"$\overline{a}_2$", "$a^*_2$")
    for name, at in zip(names, area, strict=True):
        height = g[at - best.inventory[0]]
        ax.plot(at, height, "o", color=BLUE)
        ax.annotate(name, (at, height), (-4, 12), textcoords="offset points")
    ax.set_title("Critical points of g in the regular order period")
