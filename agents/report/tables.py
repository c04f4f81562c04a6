"""The tables of a report."""

from scipy.stats import trim_mean

from cyclic_inv_env.aliases import Record

from ..benchmark.statistics import by_split, summarise
from .formats import Table
from .naming import short_name
from .ranking import Ranking, Report, span

# With hidden regimes this is a line of reference, and no rule that a shop could follow.
_NOT_SIMPLE = ("QMDP",)
_SCORED = {
    frozenset([False]): "exactly",
    frozenset([True]): "by simulation",
    frozenset([False, True]): "partly by simulation",
}


def best_rule_gap(reference: Record) -> float | None:
    rules = [rule for name, rule in reference["heuristics"].items() if name not in _NOT_SIMPLE]
    return min((rule["gap"] for rule in rules if rule["gap"] is not None), default=None)


def has_rules(report: Report) -> bool:
    return any(reference["heuristics"] for reference in report.problems.values())


def _percent(share: float | None, digits: int = 3) -> str:
    if share is None:
        return ""
    return f"{round(100 * share, digits) + 0.0:.{digits}f}"  # adding 0.0 turns -0.0 into 0.0


def _cost(cost: float | None) -> str:
    return "" if cost is None else f"{cost:.4f}"


def _worst(gaps: dict[str, float]) -> str:
    if not gaps:
        return ""
    problem = max(gaps, key=gaps.__getitem__)
    name = f" ({short_name(problem)})" if len(gaps) > 1 else ""
    return _percent(gaps[problem], 2) + name


def _place(row: Record) -> str:
    if row["reference"]:
        return "line"
    return "none" if row["rank"] is None else str(row["rank"])


def _ranking_rows(ranking: Ranking, problems: dict[str, Record]) -> list[list[str]]:
    rows, cells = [[ranking.title]], summarise(ranking.runs)
    for row in ranking.rows:
        own = [cell for cell in cells if cell["agent"] == row["agent"]]
        medians = {
            one["problem"]: one["median_gap"] for one in own if one["median_gap"] is not None
        }
        interval = ""
        if row["low"] is not None:
            interval = f"{_percent(row['low'], 2)} to {_percent(row['high'], 2)}"
        gaps = [_percent(row["iqm"], 2), interval, _worst(medians)]
        effort = [str(own[0]["seeds"]), f"{row['seconds']:.0f}"]
        rows.append([row["agent"], _place(row), *gaps, *effort])
    solved = [name for name in ranking.budgets if problems[name]["optimal_cost"] is not None]
    rules = {name: gap for name in solved if (gap := best_rule_gap(problems[name])) is not None}
    if solved and len(rules) == len(solved):
        middle = float(trim_mean(list(rules.values()), 0.25))
        rows.append(["The best rule", "line", _percent(middle, 2), "", _worst(rules), "", ""])
    return rows


def ranking_table(report: Report) -> Table:
    rows, records = [], []
    for ranking in report.rankings:
        rows += _ranking_rows(ranking, report.problems)
        for row in ranking.rows:
            violations = "; ".join(row["violations"])
            records.append({"ranking": ranking.title, **row, "violations": violations})
    caption = (
        "The gap is the interquartile mean over problems and seeds, in %. The worst problem has "
        "the highest median gap. A line is there for reference, and has no rank."
    )
    headers = ["Agent", "Rank", "Gap (%)", "95% interval", "Worst problem", "Seeds", "Seconds"]
    return Table(headers, rows, caption, records)


def _cost_cell(result: Record) -> str:
    if result.get("excess_at_most") is None:
        return f"cost {_cost(result['cost'])}"
    return f"cost {result['cost']:.2f}, at most {_percent(result['excess_at_most'], 1)}% above"


def _reference_cells(reference: Record) -> list[str]:
    """The optimum and the best rule."""
    if reference.get("lower_bound") is None:
        return [_cost(reference["optimal_cost"]), _percent(best_rule_gap(reference))]
    best = min(reference["heuristics"].values(), key=lambda rule: rule["cost"], default=None)
    return [f"at least {_cost(reference['lower_bound'])}", _cost_cell(best) if best else ""]


def _gap_cell(cell: Record | None) -> str:
    if cell is None:
        return ""
    if cell["median_gap"] is None:
        return _cost_cell(cell)
    if cell["seeds"] == 1:
        return _percent(cell["median_gap"])
    return f"{_percent(cell['median_gap'])} ({_percent(cell['worst_gap'])})"


def _terms_rows(report: Report, agents: list[str], cells: list[Record]) -> list[list[str]]:
    rows = {name: [name, "", ""] for name in ("Track", "Steps", "Seeds", "Seconds", "Scored")}
    for agent in agents:
        own = [cell for cell in cells if cell["agent"] == agent]
        breach = ", but broke its terms" if any(cell["violations"] for cell in own) else ""
        rows["Track"].append("reference line" if own[0]["reference"] else own[0]["track"] + breach)
        rows["Steps"].append(span([run["budget"] for run in report.runs if run["agent"] == agent]))
        rows["Seeds"].append(span([cell["seeds"] for cell in own]))
        rows["Seconds"].append(span([cell["seconds"] for cell in own]))
        rows["Scored"].append(_SCORED[frozenset(cell["simulated"] for cell in own)])
    if not any(cell["simulated"] for cell in cells):
        del rows["Scored"]
    return list(rows.values())


def gaps_table(report: Report) -> Table:
    summary = summarise(report.runs)
    cells = {(cell["problem"], cell["agent"]): cell for cell in summary}
    agents = list(dict.fromkeys(agent for _, agent in cells))
    rows, records = [], []
    for name, reference in report.problems.items():
        optimum, rule = reference["optimal_cost"], best_rule_gap(reference)
        gaps = [_gap_cell(cells.get((name, agent))) for agent in agents]
        rows.append([short_name(name), *_reference_cells(reference), *gaps])
        for cell in (cell for cell in summary if cell["problem"] == name):
            lines = {"optimal_cost": optimum, "best_rule_gap": rule}
            records.append({**cell, "violations": "; ".join(cell["violations"]), **lines})
    caption = "Gaps are in %: the median over the seeds, with the worst seed in brackets."
    headers = ["Problem", "Optimum", "Best rule", *agents]
    rows += _terms_rows(report, agents, summary)
    if not has_rules(report):
        column = headers.index("Best rule")
        for row in (headers, *rows):
            del row[column]
    return Table(headers, rows, caption, records)


def splits_table(report: Report) -> Table:
    """A family's gaps. Without a family it has no rows."""
    splits = by_split({"runs": report.runs, "problems": report.problems})
    shifts = list(dict.fromkeys(shift for row in splits for shift in row["gap_by_shift"]))
    rows, records = [], []
    for split in dict.fromkeys(row["split"] for row in splits):
        rows.append([split])
        for row in (row for row in splits if row["split"] == split):
            by_shift = row.pop("gap_by_shift")
            gaps = [row[key] for key in ("gap", "worst_seed", "median_gap", "worst_gap")]
            gaps += [by_shift.get(shift) for shift in shifts]
            rows.append([row["policy"], *(_percent(gap, 2) for gap in gaps)])
            records.append(row | by_shift)
    caption = "Gaps are in %. Apart from the worst seed, each is the median over the seeds."
    headers = ["Policy", "Mean gap", "Worst seed", "Median shop", "Worst shop", *shifts]
    return Table(headers, rows, caption, records)


def literature_table(report: Report) -> Table:
    """Published costs beside ours. Without a problem from the literature it has no rows."""
    records = []
    for name, reference in report.problems.items():
        if published := reference.get("published"):
            records.append(
                {
                    "source": published["source"],
                    "problem": name,
                    "published_optimal_cost": published["optimal_cost"],
                    "optimal_cost": reference["optimal_cost"],
                    "published_base_stock_cost": published["base_stock_cost"],
                    "base_stock_cost": reference["heuristics"].get("base stock", {}).get("cost"),
                }
            )
    rows = []
    for source in dict.fromkeys(record["source"] for record in records):
        rows.append([source])
        for one in (record for record in records if record["source"] == source):
            theirs = one["published_base_stock_cost"]
            optima = [str(one["published_optimal_cost"]), _cost(one["optimal_cost"])]
            base_stocks = ["" if theirs is None else str(theirs), _cost(one["base_stock_cost"])]
            rows.append([one["problem"], *optima, *base_stocks])
    headers = ["Problem", "Their optimum", "Ours", "Their best base stock", "Ours"]
    return Table(headers, rows, "The costs that the literature gives, beside ours.", records)


TABLES = {
    "ranking": ranking_table,
    "gaps": gaps_table,
    "splits": splits_table,
    "literature": literature_table,
}
