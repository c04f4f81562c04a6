"""`cyclic-inv fit --each`: fit and solve every item."""

import json
import warnings
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from cyclic_inv_env import __version__
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.analysis.item_summary import summarise_item
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.terms import print_terms, terms_record
from cyclic_inv_env.data.catalogue_folder import CatalogueFolder, file_names
from cyclic_inv_env.data.fitting import Fit, commented_toml, fit
from cyclic_inv_env.data.history import History
from cyclic_inv_env.errors import one_line
from cyclic_inv_env.folders import claimed
from cyclic_inv_env.progress import Progress
from cyclic_inv_env.workers import on_all_cores
from cyclic_inv_env.writing import digest


class _Task(NamedTuple):
    item: str
    history: History
    settings: Record

    @property
    def key(self) -> str:
        """A digest of everything that decides the item's file and figures."""
        facts = [self.item, repr(self.history), self.history.closed, self.settings, __version__]
        return digest(json.dumps(facts, sort_keys=True).encode() + self.history.demand.tobytes())


def _work(task: _Task) -> tuple[str | None, Record]:
    """The text of the problem file, if the fit got that far, and the figures."""
    text, history = None, task.history
    known = history.demand[~np.isnan(history.demand)]
    figures: Record = {"period": history.unit}
    with warnings.catch_warnings(record=True) as caught:
        try:
            fitted = fit(history, **task.settings)
            figures |= {"mean_demand": known.mean(), "cv": known.std() / known.mean()}
            text = commented_toml(fitted, f"item: {task.item}")
            figures |= summarise_item(fitted.problem)
        except (ValueError, TypeError, RuntimeError, MemoryError) as error:
            figures["error"] = one_line(str(error) or "out of memory")
    notes = [*history.notes, *(str(one.message) for one in caught)]
    return text, {**figures, "notes": "; ".join(notes)}


def _example(tasks: list[_Task]) -> Fit:
    """A mistake in the flags would fail every item, so it stops the command instead."""
    history = tasks[0].history
    steady = replace(history, demand=np.ones(len(history.demand)), closed=())
    return fit(steady, **tasks[0].settings)


def _fill(folder: CatalogueFolder, tasks: list[_Task], rows: dict[str, Record]) -> int:
    """Write each item's file and complete its row. Returns how many were finished before."""
    files, pending = file_names(rows), []
    for task in tasks:
        if figures := folder.finished(files[task.item], task.key):
            rows[task.item] |= {"file": files[task.item], **figures}
        else:
            pending.append(task)

    outcomes = on_all_cores(_work, pending)
    with Progress("solving", " items", len(pending)) as progress, closing(outcomes):
        for task, outcome in outcomes:
            text, figures = outcome or (None, {"error": "its process died, perhaps out of memory"})
            try:
                if text is not None:
                    folder.store(files[task.item], text, task.key, figures)
                    figures = {"file": files[task.item], **figures}
            except (ValueError, OSError) as error:
                figures = {"error": one_line(str(error))}
            rows[task.item] |= figures
            progress.advance()
    folder.write_summary(list(rows.values()))
    return len(tasks) - len(pending)


def report_catalogue(
    histories: dict[str, History | ValueError],
    settings: Record,
    out: Path,
    overwrite: bool,
    as_json: bool,
) -> int:
    rows: dict[str, Record] = {item: {"item": item} for item in histories}
    tasks = []
    for item, history in histories.items():
        if isinstance(history, History):
            tasks.append(_Task(item, history, settings))
        else:
            rows[item]["error"] = one_line(str(history))
    example = tasks and _example(tasks)
    with claimed(out) as folder:
        resumed = _fill(CatalogueFolder(folder, overwrite), tasks, rows)

    failures = [
        {"item": item, "error": row["error"]} for item, row in rows.items() if "error" in row
    ]
    counts = {"items": len(rows), "resumed": resumed, "out": str(out)}
    if as_json:
        terms = terms_record(example) if example else {}
        output.print_json({**counts, **terms, "failures": failures, "summary": list(rows.values())})
    else:
        click.echo(
            f"{len(rows) - len(failures):,} of {len(rows):,} items are solved, "
            f"{counts['resumed']:,} of them before. See {out / 'summary.csv'}"
        )
        if example:
            print_terms(example)
    failed = ["failed: {item!r:.80}: {error}".format(**failure) for failure in failures]
    output.print_failures(failed, "the summary")
    return 1 if failures else 0
