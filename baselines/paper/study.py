"""The paper's experiments, under its text's settings or under those that give its numbers."""

from collections import Counter
from dataclasses import dataclass
from itertools import product

import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.model.demand.two_moment import binomial, negative_binomial
from cyclic_inv_env.progress import Progress

from ..family.evaluation import evaluate
from ..heuristics.searches import best_periodic_ss, regular_only
from ..solving import solve
from . import printed

STEPS = 24 + 216


@dataclass(frozen=True)
class Settings:
    """`inferred` settings were found by search, and the authors have not confirmed them.

    They are: demand is one binomial or negative binomial with a rounded size; stock after ordering
    is capped at m times the largest demand; and Table 1 has m = 5, where the text says 3.
    """

    inferred: bool

    @property
    def name(self) -> str:
        return "inferred" if self.inferred else "text"

    def problem(
        self, m: int, K: float, L: float, holding: float = 1, mean: float = 15, cv: float = 0.1
    ) -> Problem:
        keywords: Record = {"demand": {"mean": mean, "cv": cv}}
        if self.inferred:
            dispersion = cv**2 * mean
            if dispersion < 1:
                distribution = binomial(round(mean / (1 - dispersion)), 1 - dispersion)
            else:
                shape = round(mean / (dispersion - 1))
                distribution = negative_binomial(shape, shape * (dispersion - 1)).trimmed()
            pmf = np.concatenate([np.zeros(distribution.low), distribution.pmf])
            keywords = {"demand": {"pmf": pmf}, "max_inventory": m * distribution.high}
        return Problem(
            cycle_length=m,
            regular_order_cost=K,
            intra_order_cost=L,
            holding_cost=holding,
            **keywords,
        )

    def figure_2_problem(self, panel: str) -> Problem:
        holding, K, L, _ = printed.FIGURE_2[panel]
        return self.problem(3, K, L, holding)


def table_1(settings: Settings, progress: Progress) -> list[list[float]]:
    """Opt|m's gap in percent, by time between orders and by L/K."""
    m, rows = 5 if settings.inferred else 3, []
    for share in printed.TABLE_1_TBO:
        K = (share * m) ** 2 * 15 / 2
        problems = [settings.problem(m, K, premium * K) for premium in printed.TABLE_1_PREMIUMS]
        rows.append([100 * evaluate(problem, regular_only(problem)).gap for problem in problems])
        progress.advance(len(problems))
    return rows


def factorial_design(settings: Settings, progress: Progress) -> Record:
    """Table 2, and the comparison with the best (s_j, S_j), over the 216 instances."""
    counts: Counter[tuple[str, float, int]] = Counter()
    areas, gaps, within_cycle_length = [], [], True
    for levels in product(*printed.TABLE_2.values()):
        mean, m, holding, cv, ratio = levels
        problem = settings.problem(int(m), 20, 20 * ratio, holding, mean, cv)
        areas.append(len(solve(problem).order_areas(0)))
        within_cycle_length &= areas[-1] <= m
        counts.update((*factor, areas[-1]) for factor in zip(printed.TABLE_2, levels, strict=True))
        gaps.append(100 * evaluate(problem, best_periodic_ss(problem)).gap)
        progress.advance()
    sizes = range(1, max(*areas, 3) + 1)
    return {
        "table_2": {
            f"{factor} = {level:g}": [counts[factor, level, size] for size in sizes]
            for factor, levels_of_factor in printed.TABLE_2.items()
            for level in levels_of_factor
        },
        "area_counts": [areas.count(size) for size in sizes],
        "areas_within_cycle_length": bool(within_cycle_length),
        "largest_ss_gap_percent": max(gaps),
    }


def figure_2(settings: Settings) -> dict[str, Record]:
    panels = {}
    for panel in printed.FIGURE_2:
        problem = settings.figure_2_problem(panel)
        best = solve(problem)
        chance = evaluate(problem, best.policy).order_probability[1:].mean()
        panels[panel] = {"areas": best.order_areas(0), "intra_order_percent": 100 * float(chance)}
    return panels


def figure_3(settings: Settings) -> Record:
    best = solve(settings.problem(10, 750, 1275))
    areas = [best.order_areas(period)[0] for period in range(1, 10)]
    levels = [area.order_up_to for area in areas]
    return {
        "s": [area.high for area in areas],
        "S": levels,
        "jump": int(np.argmax(np.diff(levels))) + 2,
    }


def reproduce() -> dict[str, Record]:
    """Every result, under the names "inferred" and "text"."""
    with Progress("reproducing", " instances", 2 * STEPS) as progress:
        return {
            settings.name: {
                "table_1": table_1(settings, progress),
                **factorial_design(settings, progress),
                "figure_2": figure_2(settings),
                "figure_3": figure_3(settings),
            }
            for settings in (Settings(inferred=True), Settings(inferred=False))
        }
