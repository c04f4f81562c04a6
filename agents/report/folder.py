"""A report as files."""

from pathlib import Path

from cyclic_inv_env.writing import ReportFolder

from .figures import draw
from .formats import as_csv, as_latex, as_markdown, markdown_text
from .ranking import Report
from .tables import TABLES


def markdown(report: Report) -> str:
    """All tables, and what they leave out."""
    parts = []
    for name, make in TABLES.items():
        if (table := make(report)).rows:
            parts.append(f"## {name.title()}\n\n{table.caption}\n\n{as_markdown(table)}")
    if report.notes:
        notes = "".join(f"- {markdown_text(note)}\n" for note in report.notes)
        parts.append(f"## Notes, and what is left out\n\n{notes}")
    return "\n".join(parts)


def write_report(report: Report, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    folder = ReportFolder(out)
    for name, make in TABLES.items():
        if (table := make(report)).rows:
            folder.write(f"{name}.md", as_markdown(table))
            folder.write(f"{name}.csv", as_csv(table))
            folder.write(f"{name}.tex", as_latex(table))
    folder.write("report.md", markdown(report))
    draw(report, ("pdf", "svg", "png"), folder.write)
