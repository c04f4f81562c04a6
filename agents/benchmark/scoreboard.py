"""Benchmark results as JSON, CSV and Markdown tables."""

import csv
import io
import json
from pathlib import Path

from tabulate import tabulate

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.files import marked_for_excel, spreadsheet_text
from cyclic_inv_env.writing import ReportFolder, is_stream

from ..report.family import settings_table, shifts_table, splits_table
from ..report.figures import draw
from ..report.formats import as_markdown, markdown_text
from ..report.naming import distinct_names
from ..report.ranking import Report, notes_on_sweeps, report_of
from ..report.reading import source_of_record
from ..report.tables import literature_table
from .store import is_record

_CSV_COLUMNS = ("problem", "agent", "seed", "steps", "seconds", "cost", "optimal_cost", "gap")
_CSV_TERMS = ("track", "violations", "simulated")


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.3%}"


def _simulated(result: Record) -> str:
    if result.get("excess_at_most") is None:
        return " (simulated)"
    return f" (simulated; at most {result['excess_at_most']:.1%} above the optimum)"


def _remark(row: Record) -> str:
    """Why a row is not ranked, if it is not."""
    reasons = row["violations"][:2]
    if row["reference"]:
        reasons.append("reference line")
    if not row.get("complete", True):
        reasons.append("some runs failed")
    return "not ranked: " + "; ".join(reasons) if reasons else ""


def _interval(row: Record) -> str:
    if not row["problems"]:
        return ""
    if row["low"] is None:
        return "needs more seeds"
    return f"{_percent(row['low'])} to {_percent(row['high'])}"


def _table(rows: list[list[object]], headers: list[str]) -> str:
    texts = [[markdown_text(str(cell)) for cell in row] for row in rows]
    padded = [row + [""] * (len(headers) - len(row)) for row in texts]
    return tabulate(padded, headers, "github", disable_numparse=bool(rows)) + "\n"


def ranking_table(record: Record) -> str:
    rows = [
        [
            *(row["track"], row["rank"] or "", row["agent"], _percent(row["iqm"])),
            _interval(row),
            *(row["runs"], f"{row['steps']:,.0f}", f"{row['seconds']:.0f}", _remark(row)),
        ]
        for row in record["aggregate"]
        if not row.get("lost_on_validation")
    ]
    headers = ["track", "rank", "agent", "IQM gap", "95% interval", "runs", "steps", "seconds", ""]
    return _table(rows, headers)


def _report(record: Record) -> Report:
    return report_of([source_of_record("results", record)])


def markdown(record: Record) -> str:
    report = _report(record)
    tables = [
        make(report) for make in (splits_table, shifts_table, settings_table, literature_table)
    ]
    more = [f"{table.caption}\n\n{as_markdown(table)}" for table in tables if table.rows]
    parts = [_problems_table(record), *more, ranking_table(record)]
    parts += [f"{markdown_text(note)}\n" for note in notes_on_sweeps(report.all_runs)]
    if len(report.rankings) > len({ranking.track for ranking in report.rankings}):
        parts.append(
            "Ranks count only among agents with equal budgets, which --steps gives them.\n"
        )
    return "\n".join(parts)


def _problems_table(record: Record) -> str:
    rows: list[list[object]] = []
    problems = record["problems"]
    names = distinct_names([(stored, one["keywords"]) for stored, one in problems.items()])
    for name, (stored, reference) in zip(names, problems.items(), strict=True):
        for row in record["summary"]:
            if row["problem"] == stored and not row.get("lost_on_validation"):
                gaps = [_percent(row[key]) for key in ("median_gap", "spread", "worst_gap")]
                cost = f"{row['cost']:.4f}"
                if row["simulated"]:
                    cost += _simulated(row)
                effort = [row["seeds"], f"{row['steps']:,.0f}", f"{row['seconds']:.0f}"]
                rows.append([name, row["agent"], cost, *gaps, *effort, row["track"], _remark(row)])
        for heuristic, result in reference["heuristics"].items():
            cost = f"{result['cost']:.4f}"
            if "standard_error" in result:
                cost += _simulated(result)
            rows.append([name, heuristic, cost, _percent(result["gap"])])
        if "lower_bound" in reference:
            rows.append([name, "a lower bound on the optimum", f"{reference['lower_bound']:.4f}"])
        if reference.get("informed_cost") is not None:
            costs = {"the optimum": "optimal_cost", "if the regime were seen": "informed_cost"}
            rows += [
                [name, text, f"{reference[key]:.4f}"]
                for text, key in costs.items()
                if reference[key]
            ]
    headers = ["problem", "policy", "cost", "median gap", "spread", "worst gap", "seeds"]
    return _table(rows, [*headers, "steps", "seconds", "track", ""])


def _csv(record: Record) -> str:
    rows = list(record["runs"])
    for name, reference in record["problems"].items():
        shared = {"problem": name, "optimal_cost": reference["optimal_cost"]}
        rows += [{**shared, "agent": key, **one} for key, one in reference["heuristics"].items()]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*_CSV_COLUMNS, *_CSV_TERMS, "cpu_seconds"])
    for row in rows:
        cells = [row.get(column) for column in _CSV_COLUMNS]
        cells += [row.get("track"), "; ".join(row.get("violations", []))]
        cells += [row.get("standard_error") is not None, row.get("cpu_seconds")]
        writer.writerow(spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return marked_for_excel(text.getvalue())


def _is_report(name: str, content: bytes) -> bool:
    """Whether a file is a report that was written with no record of it."""
    lines = content.splitlines()
    if name.endswith(".md"):
        return b"| median gap" in lines[0] and all(line.startswith(b"|") for line in lines)
    if name.endswith(".csv"):
        return lines[0].decode(errors="replace") == ",".join(_CSV_COLUMNS)
    return b"Matplotlib" in content[:200] if name.endswith(".png") else is_record(content)


def write_reports(record: Record, out: Path) -> None:
    earlier = out / "results.json"
    was_used = earlier.is_file() and not is_stream(earlier) and is_record(earlier.read_bytes())
    folder = ReportFolder(out, _is_report if was_used else None)
    folder.write("results.json", json.dumps(record, indent=1) + "\n")
    folder.write("results.csv", _csv(record))
    folder.write("results.md", markdown(record))
    draw(_report(record), ["png"], folder.write)
