"""Labels that are written only once, for merged cells or for all the lines of an order."""

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.reading.columns import ITEM
from cyclic_inv_env.data.reading.series import PLACE
from cyclic_inv_env.data.reading.table import Table
from cyclic_inv_env.words import counted

_LEAST_ROWS = 3


def fill_down(table: Table, names: list[str]) -> None:
    for name in names:
        cells = table.body[column := table.find(name, "--fill-down")]
        table.body = table.body.copy()
        table.body[column] = cells.where(cells != "").ffill().fillna("")


def check_blanks(table: Table, column: int, notes: list[str]) -> None:
    """Check a column that chooses rows, and so would lose those in which it is empty."""
    is_blank, name = (table.body[column] == "").to_numpy(), table.names[column]
    if not is_blank.any():
        return
    is_label = column in table.named_like(f"{ITEM}|{PLACE}") or column == 0
    is_merged = is_label and not is_blank[0] and is_blank.mean() > 0.5
    if is_merged or _is_only_on_first_lines(table, is_blank):
        raise ValueError(
            f"{name!r} is empty in {is_blank.sum():,} rows that seem to continue the row above, "
            f"such as row {table.body.index[is_blank][0]}; "
            f"if they do, pass --fill-down {name!r}, and otherwise fill them in"
        )
    notes.append(f"{name!r} is empty in {counted(is_blank.sum(), 'row')}; see --fill-down")


def _is_only_on_first_lines(table: Table, is_blank: Array) -> bool:
    """Whether some column numbers the orders, and every later line of an order is blank."""
    for column in set(range(len(table.names))) - set(table.columns_of("date")):
        cells = table.body[column].to_numpy()
        continues = cells[1:] == cells[:-1]
        is_numbering = len(set(cells)) == len(cells) - continues.sum()
        after_a_label = continues & ~is_blank[:-1]
        if is_numbering and is_blank[1:][continues].all() and after_a_label.sum() >= _LEAST_ROWS:
            return True
    return False
