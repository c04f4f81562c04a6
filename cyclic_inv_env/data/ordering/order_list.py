"""The morning's order list: every item of the sales and of the stock file gets a line."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import closing
from datetime import date

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.data.fitting import TWO_FIXED_COSTS
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.ordering.order_line import Item, order_line
from cyclic_inv_env.data.ordering.stock import Key, StockRow, matching
from cyclic_inv_env.errors import one_line
from cyclic_inv_env.progress import Progress
from cyclic_inv_env.workers import on_all_cores

Histories = dict[Key, History | ValueError]

_FEWEST_FOR_WORKERS = 30
_DISCONTINUED = {
    "order": 0,
    "cases": 0,
    "forecast": None,
    "reason": "it is discontinued",
    "check": "",
}
_REPLACED = {"fill_rate": "shortage_cost", "shortage_cost": "fill_rate"}
"""An item's own term replaces this flag too."""


def _by_spelling(keys: Iterable[Key]) -> dict[Key, list[Key]]:
    found = defaultdict(list)
    for key in keys:
        found[matching(key)].append(key)
    return found


def _item(
    history: History | ValueError, row: StockRow, defaults: Record, day: date | None
) -> Item | Record:
    if row.error or isinstance(history, ValueError):
        return {"error": row.error or one_line(str(history))}
    replaced = {_REPLACED.get(own) for own in row.terms}
    if defaults.get("fixed_costs") is not None and row.terms.keys() & TWO_FIXED_COSTS:
        conflict = "its order cost in the stock file conflicts with --fixed-costs"
        return {"error": f"{conflict}; give only one of them"}
    kept = {name: value for name, value in defaults.items() if name not in replaced}
    return Item(history, kept | row.terms, row.state, day)


def _without_zeros(key: Key) -> Key:
    return tuple(part.lstrip("0") for part in matching(key))


def _without_sales(key: Key, stripped: dict[Key, Key]) -> str:
    text = "it is in the stock file, but has no sales"
    if alike := stripped.get(_without_zeros(key)):
        text += f"; the sales have {', '.join(alike)}, and Excel drops the zeros that start a code"
    return text


def _paired(
    histories: Histories, rows: list[StockRow], defaults: Record, day: date | None
) -> list[tuple[Key, Item | Record]]:
    """The items in the stock file's order. One that needs no plan is given as its line."""
    spellings = _by_spelling(histories)
    # Two spellings are two items only if the stock file has both.
    stocked, named = {row.key for row in rows}, [spellings[matching(row.key)] for row in rows]
    named = [
        [row.key] if row.key in keys and stocked.issuperset(keys) else keys
        for row, keys in zip(rows, named, strict=True)
    ]
    claims = defaultdict(list)
    for row, keys in zip(rows, named, strict=True):
        for key in keys:
            claims[key].append(row)
    pairs: list[tuple[Key, Item | Record]] = []
    stripped = {_without_zeros(key): key for key in histories if key not in claims}
    for row, keys in zip(rows, named, strict=True):
        entry: Item | Record
        if row.is_discontinued and all(one.is_discontinued for key in keys for one in claims[key]):
            entry = dict(_DISCONTINUED)
        elif not keys:
            entry = {"error": _without_sales(row.key, stripped)}
        elif len(keys) > 1:
            entry = {"error": "the sales spell it in several ways; spell it in one"}
        elif len(claims[keys[0]]) > 1:
            entry = {"error": "it has several rows in the stock file; sum them, or add an --each"}
        else:
            entry = _item(histories[keys[0]], row, defaults, day)
        pairs.append((row.key, entry))
    missing = "it has sales, but is not in the stock file"
    return pairs + [(key, {"error": missing}) for key in histories if key not in claims]


def _numbered_line(task: tuple[int, Item]) -> Record:
    return order_line(task[1])


def order_list(
    histories: Histories, rows: list[StockRow], defaults: Record, day: date | None
) -> list[tuple[Key, Record]]:
    pairs = _paired(histories, rows, defaults, day)
    lines: list[Record] = [{} if isinstance(one, Item) else one for _, one in pairs]
    tasks = [(at, one) for at, (_, one) in enumerate(pairs) if isinstance(one, Item)]
    outcomes = (
        on_all_cores(_numbered_line, tasks)
        if len(tasks) >= _FEWEST_FOR_WORKERS
        else ((task, _numbered_line(task)) for task in tasks)
    )
    with Progress("ordering", " items", len(tasks)) as progress, closing(outcomes):
        for (at, _), line in outcomes:
            lines[at] = line or {"error": "its process died, perhaps out of memory"}
            progress.advance()
    return [(key, line) for (key, _), line in zip(pairs, lines, strict=True)]


def own_terms(rows: list[StockRow]) -> Counter[str]:
    """For each flag, how many items have a figure of their own in its place."""
    counts: Counter[str] = Counter()
    for row in rows:
        names = {*row.terms, *(_REPLACED[name] for name in row.terms if name in _REPLACED)}
        counts.update(names | ({"lost_sales"} if "shelf_life" in names else set()))
    return counts
