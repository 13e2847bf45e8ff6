"""Rows of text, and the table that holds them."""

from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from debenture.report.printable import printable
from debenture.report.tables.digits import supported

Cells = dict[str, str]
PD = {"default\nprobability %": "default_probability"}


def table(rows: Iterable[Cells]) -> Table:
    listed = list(rows)
    names = dict.fromkeys(name for row in sorted(listed, key=len, reverse=True) for name in row)
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for at, name in enumerate(names):
        grid.add_column(Text(printable(name)), justify="right" if at else "left", no_wrap=True)
    for row in listed:
        grid.add_row(*(Text(printable(row.get(name, ""))) for name in names))
    return grid


def percent(value: float | None, error: float | None, *, with_error: bool = True) -> str:
    return supported(value and 100 * value, error and 100 * error, with_error=with_error)


def figure(item: object, field: str = "value") -> str:
    return supported(*_paired(item, field))


def figures(item: object, fields: dict[str, str]) -> Cells:
    """Each field with its error, under its heading. A heading in % is over a percentage."""
    return {
        heading: (percent if heading.endswith(" %") else supported)(*_paired(item, field))
        for heading, field in fields.items()
    }


def _paired(item: object, field: str) -> tuple[Any, Any]:
    return getattr(item, field), getattr(item, "error" if field == "value" else f"{field}_error")


def print_whole(console: Console, grid: Table) -> None:
    """A table keeps its full width, whatever the terminal's: a digit is never cut off."""
    grid.width = console.measure(grid, options=console.options.update_width(10**5)).maximum
    console.print(grid, crop=False)
