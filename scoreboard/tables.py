"""Rewrites the manual's tables from our published runs: `python scoreboard/tables.py [FOLDER ...]`.

A benchmark's folder, if given, first replaces the published runs of the same name.
"""

import json
import re
import sys
from pathlib import Path

from cyclic_inv_env.agents.report.figures import draw
from cyclic_inv_env.agents.report.formats import Table, as_markdown
from cyclic_inv_env.agents.report.naming import short_name
from cyclic_inv_env.agents.report.ranking import Report, report_of
from cyclic_inv_env.agents.report.reading import PUBLISHED, read_published
from cyclic_inv_env.agents.report.tables import TABLES

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "docs" / "scoreboard.md"]
_MARKED = re.compile(r"(<!-- (\w+) of ([\w -]+) -->\n).*?(<!-- end -->)", re.S)


def publish(folder: Path) -> None:
    """Each run gets a line. The statistics are left out, since they follow from the runs."""
    text = (folder / "results.json").read_text()
    record = json.loads(re.sub(r"scoreboard/problems/([\w.-]+)\.toml", r"\1", text))
    if record["failures"]:
        sys.exit(f"{folder} has failed runs; run it again before you publish it")
    head = json.dumps({key: record[key] for key in ("format_version", "problems")})
    runs = ",\n".join(json.dumps(run, separators=(",", ":")) for run in record["runs"])
    (PUBLISHED / f"{folder.name}.json").write_text(f'{head[:-1]}, "runs": [\n{runs}\n]}}\n')


def report(names: str) -> Report:
    return report_of([read_published(name) for name in names.split()])


def rules_table(report: Report) -> Table:
    names = list(next(iter(report.problems.values()))["heuristics"])
    rows = []
    for problem, reference in report.problems.items():
        costs = [f"{reference[key]:.4f}" for key in ("optimal_cost", "informed_cost")]
        gaps = [f"{100 * reference['heuristics'][name]['gap']:.2f}" for name in names]
        rows.append([short_name(problem), *costs, *gaps])
    return Table(["Problem", "Optimum", "If the regime were seen", *names], rows)


def truck_rules_table(report: Report) -> Table:
    rows = []
    for problem, reference in report.problems.items():
        rules = reference["heuristics"]
        cells = [
            f"cost {one['cost']:.2f}" if one["gap"] is None else f"{100 * one['gap']:.2f}"
            for one in rules.values()
        ]
        rows.append([short_name(problem), *cells])
    return Table(["Problem", *rules], rows)


def _range(gaps: list[float]) -> str:
    ends = dict.fromkeys(f"{100 * gap:.3f}" for gap in (min(gaps), max(gaps)))
    return " to ".join(ends)


def ranges_table(names: str) -> Table:
    """A row for each agent in each set of runs, from the medians of its table of gaps."""
    rows = []
    for name in names.split():
        records = TABLES["gaps"](report(name)).records
        for agent in dict.fromkeys(one["agent"] for one in records):
            own = [one for one in records if one["agent"] == agent]
            rules = _range([one["best_rule_gap"] for one in own])
            medians = _range([one["median_gap"] for one in own])
            rows.append([name, str(len(own)), rules, agent, medians])
    return Table(["Set", "Problems", "Best rule", "Agent", "Its median gap"], rows)


def with_tables(page: str) -> str:
    def table(mark: re.Match[str]) -> str:
        if mark[2] == "ranges":
            made = ranges_table(mark[3])
        else:
            makers = TABLES | {"rules": rules_table, "truck_rules": truck_rules_table}
            made = makers[mark[2]](report(mark[3]))
        return f"{mark[1]}\n{as_markdown(made)}\n{mark[4]}"

    return _MARKED.sub(table, page)


def _save_picture(name: str, content: bytes) -> None:
    if name == "curves.png":
        (ROOT / "docs" / "images" / f"ladder-{name}").write_bytes(content)


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        publish(Path(folder))
    for path in PAGES:
        path.write_text(with_tables(path.read_text()))
    draw(report("ladder"), ["png"], _save_picture)
