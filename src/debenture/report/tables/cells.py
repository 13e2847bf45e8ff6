"""Rows of text, and the table that holds them."""

from collections.abc import Iterable

from rich import box
from rich.table import Table
from rich.text import Text

from debenture.report.printable import printable
from debenture.report.tables.digits import supported

Cells = dict[str, str]


def table(rows: Iterable[Cells]) -> Table:
    listed = list(rows)
    names = list(
        dict.fromkeys(name for row in sorted(listed, key=len, reverse=True) for name in row)
    )
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in names:
        grid.add_column(
            Text(printable(name)), justify="left" if name == names[0] else "right", no_wrap=True
        )
    for row in listed:
        grid.add_row(*(Text(printable(row.get(name, ""))) for name in names))
    return grid


def percent(value: float | None, error: float | None, *, with_error: bool = True) -> str:
    return supported(value and 100 * value, error and 100 * error, with_error=with_error)
