"""Figures that go straight to a file, with no window and no global state."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cyclic_inv_env.errors import require_extra
from cyclic_inv_env.files import PathLike
from cyclic_inv_env.writing import write_atomically


@contextmanager
def saved_axes(
    path: PathLike,
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] = (7.5, 4.2),
    write: Callable[[PathLike, bytes], None] = write_atomically,
) -> Iterator[Any]:
    """Axes, or a flat array of them, whose figure is written to `path` at the end."""
    require_extra("plot", "Drawing a figure")
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    yield axes if rows * columns > 1 else axes[0]
    content = io.BytesIO()
    figure.savefig(content, format=Path(path).suffix.lstrip(".") or "png", dpi=110)
    write(path, content.getvalue())
