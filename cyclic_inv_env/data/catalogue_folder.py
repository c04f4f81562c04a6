"""The folder of `fit --each`: a problem file per item, a summary, and a journal to resume from."""

import json
import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.files import spreadsheet_csv
from cyclic_inv_env.folders import ClaimedFolder
from cyclic_inv_env.writing import ReportFolder, digest, write_atomically

FORMAT_VERSION = 1
COLUMNS = (
    *("item", "file", "mean_demand", "cv", "best_rule", "cost", "optimal_cost", "gap"),
    *("fill_rate", "cheap_day_saving", "period", "notes", "error"),
)
_PLAIN = re.compile(r"(?!(?i:con|prn|aux|nul|com\d|lpt\d)$)[A-Za-z0-9][A-Za-z0-9_-]{0,79}")


def file_names(items: Collection[str]) -> dict[str, str]:
    """Safe on any system, and distinct even where letter case is not."""
    spellings = Counter(item.lower() for item in items)

    def name(item: str) -> str:
        if _PLAIN.fullmatch(item) and spellings[item.lower()] == 1:
            return item
        readable = re.sub(r"\W+", "-", item).strip("-")[:40] or "item"
        return f"{readable}~{digest(item.encode(errors='backslashreplace'))[:10]}"

    return {item: f"{name(item)}.toml" for item in items}


class CatalogueFolder:
    """The journal has a line for each file written, with its digest and its figures."""

    def __init__(self, folder: ClaimedFolder, overwrite: bool) -> None:
        self.folder, self._overwrite = folder.path, overwrite
        self._journal = folder.path / ".journal.jsonl"
        self._written: set[tuple[str, str]] = set()
        self._finished: dict[tuple[str, str], Record] = {}
        for line in self._journal.read_bytes().splitlines() if self._journal.exists() else ():
            with suppress(ValueError, KeyError, TypeError):  # a kill may have cut a line short
                entry = json.loads(line)
                if entry["format_version"] == FORMAT_VERSION:
                    self._written.add((entry["file"], entry["digest"]))
                    self._finished[entry["file"], entry["inputs"]] = entry

    def _digest_of(self, file: str) -> str | None:
        path = self.folder / file
        return digest(path.read_bytes()) if path.is_file() else None

    def finished(self, file: str, inputs: str) -> Record | None:
        """The figures, if the file made from these inputs is still there."""
        entry = self._finished.get((file, inputs), {})
        is_there = entry and entry["digest"] == self._digest_of(file)
        return dict(entry["figures"]) if is_there and "error" not in entry["figures"] else None

    def store(self, file: str, text: str, inputs: str, figures: Record) -> None:
        present, new = self._digest_of(file), digest(text.encode())
        if not (present in (None, new) or (file, present) in self._written or self._overwrite):
            raise ValueError(f"{file} may hold your edits; pass --overwrite to replace it")
        entry = {"format_version": FORMAT_VERSION, "file": file, "digest": new, "inputs": inputs}
        with self._journal.open("a") as journal:
            journal.write("\n" + json.dumps({**entry, "figures": figures}))
        write_atomically(self.folder / file, text)

    def write_summary(self, rows: list[Record]) -> None:
        cells = ([row.get(column) for column in COLUMNS] for row in rows)
        ReportFolder(self.folder).write("summary.csv", spreadsheet_csv(COLUMNS, cells))
