"""The tables of a report."""

from scipy.stats import trim_mean

from cyclic_inv_env.aliases import Record

from ..benchmark.statistics import summarise
from .family import Contender, agents_in, formulas_in, settings_table, shifts_table, splits_table
from .formats import Table, percent
from .naming import short_name
from .ranking import Ranking, Report, span

# With hidden regimes this is a line of reference, and no rule that a shop could follow.
_NOT_SIMPLE = ("QMDP",)
_SCORED = {
    frozenset([False]): "exactly",
    frozenset([True]): "by simulation",
    frozenset([False, True]): "partly by simulation",
}


def best_rule(reference: Record) -> Record | None:
    rules = [rule for name, rule in reference["heuristics"].items() if name not in _NOT_SIMPLE]
    rules = [rule for rule in rules if rule["gap"] is not None]
    return min(rules, key=lambda rule: rule["gap"], default=None)


def best_rule_gap(reference: Record) -> float | None:
    rule = best_rule(reference)
    return None if rule is None else float(rule["gap"])


def has_rules(report: Report) -> bool:
    return any(reference["heuristics"] for reference in report.problems.values())


def _cost(cost: float | None) -> str:
    return "" if cost is None else f"{cost:.4f}"


def _worst(gaps: dict[str, float]) -> str:
    if not gaps:
        return ""
    problem = max(gaps, key=gaps.__getitem__)
    name = f" ({short_name(problem)})" if len(gaps) > 1 else ""
    return percent(gaps[problem], 2) + name


def _worst_shop(contender: Contender) -> str:
    return percent(contender.median("test", "worst_gap"), 2)


def _place(row: Record) -> str:
    if row["reference"]:
        return "line"
    return "none" if row["rank"] is None else str(row["rank"])


def _ranking_rows(ranking: Ranking, problems: dict[str, Record]) -> list[list[str]]:
    rows, cells = [[ranking.title]], summarise(ranking.runs)
    contenders = {one.name: one for one in agents_in(ranking.runs)}
    for row in ranking.shown_rows:
        own = [cell for cell in cells if cell["agent"] == row["agent"]]
        medians = {
            one["problem"]: one["median_gap"] for one in own if one["median_gap"] is not None
        }
        interval = ""
        if row["low"] is not None:
            interval = f"{percent(row['low'], 2)} to {percent(row['high'], 2)}"
        worst = _worst_shop(contenders[row["agent"]]) if contenders else _worst(medians)
        gaps = [percent(row["iqm"], 2), interval, worst]
        effort = [str(own[0]["seeds"]), f"{row['seconds']:.0f}"]
        rows.append([row["agent"], _place(row), *gaps, *effort])
    solved = [name for name in ranking.budgets if problems[name]["optimal_cost"] is not None]
    rules = {name: gap for name in solved if (gap := best_rule_gap(problems[name])) is not None}
    if solved and len(rules) == len(solved):
        middle = float(trim_mean(list(rules.values()), 0.25))
        formulas = formulas_in(problems[solved[0]])
        worst = _worst_shop(formulas[0]) if formulas else _worst(rules)
        rows.append(["The best rule", "line", percent(middle, 2), "", worst, "", ""])
    return rows


def ranking_table(report: Report) -> Table:
    rows, records = [], []
    for ranking in report.rankings:
        rows += _ranking_rows(ranking, report.problems)
        for row in ranking.shown_rows:
            violations = "; ".join(row["violations"])
            records.append({"ranking": ranking.title, **row, "violations": violations})
    caption = (
        "IQM is the interquartile mean over problems and seeds. The worst problem has the highest "
        "median gap. A line is there for reference, and has no rank."
    )
    worst = "Worst problem"
    if any("splits" in run for run in report.runs):
        caption += " On the family the gaps are those on test, and the worst is its worst shop."
        worst = "Worst shop" if len(report.problems) == 1 else "Worst problem or shop"
    headers = ["Agent", "Rank", "IQM gap (%)", "95% interval", worst, "Seeds", "Seconds"]
    return Table(headers, rows, caption, records)


def _cost_cell(result: Record) -> str:
    if result.get("excess_at_most") is None:
        return f"cost {_cost(result['cost'])}"
    return f"cost {result['cost']:.2f}, at most {percent(result['excess_at_most'], 1)}% above"


def _reference_cells(reference: Record) -> list[str]:
    """The optimum and the best rule."""
    if reference.get("lower_bound") is None:
        return [_cost(reference["optimal_cost"]), percent(best_rule_gap(reference))]
    best = min(reference["heuristics"].values(), key=lambda rule: rule["cost"], default=None)
    return [f"at least {_cost(reference['lower_bound'])}", _cost_cell(best) if best else ""]


def _gap_cell(cell: Record | None) -> str:
    if cell is None:
        return ""
    if cell["median_gap"] is None:
        return _cost_cell(cell)
    if cell["seeds"] == 1:
        return percent(cell["median_gap"])
    return f"{percent(cell['median_gap'])} ({percent(cell['worst_gap'])})"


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
    if any("splits" in run for run in report.runs):
        caption += " The family's figures are means over the shops of test."
    headers = ["Problem", "Optimum", "Best rule", *agents]
    rows += _terms_rows(report, agents, summary)
    if not has_rules(report):
        column = headers.index("Best rule")
        for row in (headers, *rows):
            del row[column]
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
    "shifts": shifts_table,
    "settings": settings_table,
    "literature": literature_table,
}
