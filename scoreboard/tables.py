"""Rewrites the published tables from the raw results: `python scoreboard/tables.py [FOLDER ...]`.

A benchmark's folder, if given, first replaces the raw results of the same name.
"""

import json
import re
import sys
from pathlib import Path
from statistics import median

from scipy.stats import trim_mean

from cyclic_inv_env.agents.benchmark.charts import draw_charts
from cyclic_inv_env.agents.benchmark.statistics import aggregate, summarise
from cyclic_inv_env.aliases import Record

HERE = Path(__file__).parent
PAGES = [HERE.parent / "README.md", HERE.parent / "docs" / "scoreboard.md"]
_MARKED = re.compile(r"(<!-- (\w+) of ([\w -]+) -->\n).*?(<!-- end -->)", re.S)


def keep(folder: Path) -> None:
    """One line per run. The statistics are left out, since they follow from the runs."""
    record = json.loads((folder / "results.json").read_text())
    if record["failures"]:
        sys.exit(f"{folder} has failed runs; run it again before you publish it")
    head = json.dumps({key: record[key] for key in ("format_version", "problems")})
    runs = ",\n".join(json.dumps(run, separators=(",", ":")) for run in record["runs"])
    (HERE / f"{folder.name}.json").write_text(f'{head[:-1]}, "runs": [\n{runs}\n]}}\n')


def results(names: str) -> Record:
    records = [json.loads((HERE / f"{name}.json").read_text()) for name in names.split()]
    runs = [run for record in records for run in record["runs"]]
    statistics = {"summary": summarise(runs), "aggregate": aggregate(runs, [])}
    return {"problems": records[0]["problems"], "runs": runs, **statistics}


def _markdown(rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def _span(values: list[float]) -> str:
    return "–".join(dict.fromkeys(f"{one:,.0f}" for one in (min(values), max(values))))  # noqa: RUF001


def _steps(steps: float) -> str:
    rounded = float(f"{steps:.2g}")
    return f"{rounded / 1e6:g} million" if rounded >= 1e6 else f"{rounded:,.0f}"


def _label(problem: str) -> str:
    return Path(problem).stem.removeprefix("CyclicInventory").removesuffix("-v0") or "default"


def _worst(gaps: dict[str, float]) -> str:
    problem = max(gaps, key=gaps.__getitem__)
    return f"{gaps[problem]:.2%} ({_label(problem)})"


def ranking(record: Record) -> list[list[str]]:
    rows = [["Agent", "Track", "Steps", "Seconds", "Gap", "95% interval", "Worst problem"]]
    for row in record["aggregate"]:
        track = "reference line" if row["reference"] else row["track"]
        effort = [_steps(row["steps"]), f"{row['seconds']:.0f}"]
        interval = f"{row['low']:.2%} to {row['high']:.2%}"
        own = [cell for cell in record["summary"] if cell["agent"] == row["agent"]]
        worst = _worst({cell["problem"]: cell["median_gap"] for cell in own})
        rows.append([f"`{row['agent']}`", track, *effort, f"{row['iqm']:.2%}", interval, worst])
    rules = {name: _best_heuristic(one) for name, one in record["problems"].items()}
    middle = trim_mean(list(rules.values()), 0.25)
    return [*rows, ["The best rule", "reference line", "", "", f"{middle:.2%}", "", _worst(rules)]]


def _best_heuristic(reference: Record) -> float:
    """QMDP is a reference line, and no simple rule."""
    return min(rule["gap"] for name, rule in reference["heuristics"].items() if name != "QMDP")


def gaps(record: Record) -> list[list[str]]:
    cells = {(row["problem"], row["agent"]): row for row in record["summary"]}
    agents = list(dict.fromkeys(agent for _, agent in cells))
    rows = [["Problem", "Optimum", "Best rule", *(f"`{agent}`" for agent in agents)]]
    for name, reference in record["problems"].items():
        best = _best_heuristic(reference)
        rows.append([_label(name), f"{reference['optimal_cost']:.4f}", f"{100 * best:.3f}"])
        for cell in (cells[name, agent] for agent in agents):
            worst = f" ({100 * cell['worst_gap']:.3f})" if cell["seeds"] > 1 else ""
            rows[-1].append(f"{100 * cell['median_gap']:.3f}{worst}")
    columns = [[cells[name, agent] for name in record["problems"]] for agent in agents]
    footers = {
        "Seeds": lambda column: _span([cell["seeds"] for cell in column]),
        "Median steps": lambda column: _steps(median(cell["steps"] for cell in column)),
        "Seconds": lambda column: _span([cell["seconds"] for cell in column]),
    }
    return rows + [[f"*{name}*", "", "", *map(one, columns)] for name, one in footers.items()]


def rules(record: Record) -> list[list[str]]:
    names = list(next(iter(record["problems"].values()))["heuristics"])
    return [["Problem", "Optimum", "If the regime were seen", *names]] + [
        [
            _label(problem),
            *(f"{one[key]:.4f}" for key in ("optimal_cost", "informed_cost")),
            *(f"{100 * one['heuristics'][name]['gap']:.2f}" for name in names),
        ]
        for problem, one in record["problems"].items()
    ]


def with_tables(page: str) -> str:
    def table(mark: re.Match[str]) -> str:
        rows = {"ranking": ranking, "gaps": gaps, "rules": rules}[mark[2]](results(mark[3]))
        return f"{mark[1]}\n{_markdown(rows)}\n\n{mark[4]}"

    return _MARKED.sub(table, page)


def _save_picture(name: object, content: bytes) -> None:
    if name != "gaps.png":
        (HERE.parent / "docs" / "images" / f"ladder-{name}").write_bytes(content)


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        keep(Path(folder))
    for path in PAGES:
        path.write_text(with_tables(path.read_text()))
    draw_charts(results("ladder"), _save_picture)
