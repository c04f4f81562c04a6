"""The reproduced numbers beside the printed ones, as Markdown."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from tabulate import tabulate

from cyclic_inv_env.aliases import Record

from . import printed

Results = dict[str, Record]
_COLUMNS = ("printed", "inferred settings", "text's settings")
_INTRODUCTIONS = {
    "Table 1": (
        "This is what a shop loses if it orders only in the cheap period. Each cell has three "
        "values, for dear orders that cost 1, 1.1 and 1.2 times as much as the cheap one. TBO "
        "is the *time between orders*, or how long an economic order quantity would last. The "
        "loss is large only if that is much shorter than the cycle."
    ),
    "Table 2": (
        "The paper solves 216 problems. Each cell counts those whose cheap period has one, two "
        "and three order areas. Several areas are rare, and need a demand that varies little."
    ),
    "Figure 2": (
        'Each panel is one setting of the costs. "<= 16 to 49" means that with 16 units or '
        "fewer, the shop orders up to 49. The percentage is the chance of an order in a dear "
        "period, which the paper calls an *intraperiod*."
    ),
    "Observations": (
        "The paper's observations are claims in words, and each row is our own numerical "
        "reading of one. *Forward buying* is ordering for later periods too. For Observation 2 "
        "we test that the gain falls as L rises, and not that it falls linearly."
    ),
}


def _table(first_headers: list[str], rows: Iterable[Any]) -> str:
    return tabulate(rows, [*first_headers, *_COLUMNS], "github", disable_numparse=True)


def _listed(values: Iterable[object], form: str = "") -> str:
    return ", ".join(format(value, form) for value in values)


def matching_cells(result: Record) -> int:
    """How many cells of Table 1 agree to the printed digit."""
    return int((np.abs(np.array(result["table_1"]) - printed.TABLE_1) <= 0.005).sum())


def _table_1(both: list[Record]) -> str:
    tables = [printed.TABLE_1, *(result["table_1"] for result in both)]
    rows = [
        [f"{tbo:g} m", *(_listed(table[row], ".2f") for table in tables)]
        for row, tbo in enumerate(printed.TABLE_1_TBO)
    ]
    rows.append(["cells as printed", "", *(f"{matching_cells(result)} of 24" for result in both)])
    return _table(["TBO"], rows)


def _table_2(both: list[Record]) -> str:
    rows = [["all", _listed(printed.AREA_COUNTS), *(_listed(one["area_counts"]) for one in both)]]
    for factor, levels in printed.TABLE_2.items():
        for level, counts in levels.items():
            name = f"{factor} = {level:g}"
            rows.append([name, _listed(counts), *(_listed(one["table_2"][name]) for one in both)])
    return _table(["instances"], rows)


def _panel(panel: Record) -> str:
    first, *others = panel["areas"]
    areas = [f"<= {first.high} to {first.order_up_to}"]
    areas += [f"{area.low}-{area.high} to {area.order_up_to}" for area in others]
    return f"{', '.join(areas)}; {panel['intra_order_percent']:.2f}%"


def _observations(result: Record) -> list[str]:
    chance = {name: panel["intra_order_percent"] for name, panel in result["figure_2"].items()}
    areas = {name: len(panel["areas"]) for name, panel in result["figure_2"].items()}
    table, several = np.array(result["table_1"]), result["table_2"]
    forward_buying = all(
        areas[middle] > 1 == areas[left] == areas[right]
        and chance[left] < chance[middle] < chance[right]
        for left, middle, right in ("abc", "def")
    )
    most_with = [sum(several[name][1:]) for name in ("cv = 0.1", "cv = 0.3", "m = 4", "m = 2")]
    verdicts = [
        forward_buying,
        table.argmax() == 0 and (np.diff(table[0]) < 0).all(),
        most_with[0] > most_with[1] and most_with[2] > most_with[3],
        result["areas_within_cycle_length"],
        len(set(np.sign(np.diff(result["figure_3"]["S"])))) > 1,
    ]
    gap = f"{result['largest_ss_gap_percent']:.3f}%"
    words = ["holds" if verdict else "fails" for verdict in verdicts]
    return [*words[:4], gap, words[4], str(result["figure_3"]["jump"])]


def report(results: Results) -> str:
    both = [results["inferred"], results["text"]]
    panels = [
        [name, said, *(_panel(result["figure_2"][name]) for result in both)]
        for name, (*_, said) in printed.FIGURE_2.items()
    ]
    claims = {
        "1: several areas lie between full and no forward buying": "holds",
        "2: intraperiod orders gain most at the shortest TBO, less as L rises": "holds",
        "3: several areas come with low CV and a long cycle": "holds",
        "3: never more areas than periods": "holds",
        "3: largest gap of the best (s_j, S_j)": f"{printed.LARGEST_SS_GAP_PERCENT}%",
        "4: S_j is not monotone": "holds",
        "4: S_j jumps at intraperiod": str(printed.FIGURE_3_JUMP),
    }
    observed = zip(claims, claims.values(), *map(_observations, both), strict=True)
    sections = {
        "Table 1: gap of regular-only ordering in %, for L/K = 1, 1.1, 1.2": _table_1(both),
        "Table 2: instances with 1, 2, 3 order areas": _table_2(both),
        "Figure 2: order areas of period 0; chance of an intraperiod order": _table(
            ["panel"], panels
        ),
        "Observations": _table(["observation"], observed),
    }
    parts = []
    for title, table in sections.items():
        introduction = textwrap.fill(_INTRODUCTIONS[title.partition(":")[0]], 100)
        parts.append(f"### {title}\n\n{introduction}\n\n{table}\n")
    return "\n".join(parts)
