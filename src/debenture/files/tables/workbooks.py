"""Cells from an Excel workbook: which sheet, and the numbers as they are shown."""

import re
import zipfile
from decimal import Decimal
from typing import Any
from xml.etree.ElementTree import ParseError

import polars as pl

from debenture.errors import InputError, Problem, refuse
from debenture.files.tables import names
from debenture.files.tables.delimited import trimmed
from debenture.files.tables.layout import HEAD_ROWS, VALUE, Cells, has_figures, under_header
from debenture.files.tables.percent_cells import percent_cells
from debenture.files.tables.statements import turned

_ABOUT = re.compile(
    "readme|note|about|info|cover|title|content|legend|source|disclaimer|meta|definition|"
    "description|dictionary|instruction|help|hinweis"
)


class UnclearSheetError(InputError):
    pass


def read_workbook(data: bytes, name: str, sheet: str | int | None) -> Cells:
    import fastexcel

    try:
        book = fastexcel.read_excel(data)
        title = _chosen(book, name, sheet)
        as_text, as_numbers = (
            book.load_sheet(title, header_row=None, skip_rows=0, dtypes=kind)
            for kind in ("string", "float")
        )
        text, numbers = as_text.to_polars(), as_numbers.to_polars()
        percents = percent_cells(data, title)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, ParseError, KeyError):
        raise unopened(name) from None
    if text.is_empty():
        raise refuse(name, None, "is empty; check the export")
    grid = pl.DataFrame(
        _all_digits(cells, exact).alias(str(at))
        for at, (cells, exact) in enumerate(zip(text, numbers, strict=True))
    )
    shown = [percents[column.absolute_index] for column in as_text.available_columns()]
    cells = _laid_out(trimmed(grid), shown, name)
    if len(book.sheet_names) > 1 and sheet is None:
        cells.readings.append(f"the sheet {title}")
    return cells


def unopened(name: str) -> InputError:
    remedy = "is not a workbook that can be opened; unpack it, or save it as .xlsx"
    return refuse(name, None, remedy)


def _chosen(book: Any, name: str, sheet: str | int | None) -> str:
    titles: list[str] = book.sheet_names
    if sheet is not None:
        chosen = [t for t in titles if t.casefold() == str(sheet).casefold()]
        chosen = chosen or [t for at, t in enumerate(titles, 1) if str(at) == str(sheet)]
    elif len(chosen := [t for t in titles if len(titles) == 1 or book.load_sheet(t).height]) > 1:
        chosen = [title for title in chosen if not _is_read_me(book, title)]
    if len(chosen) != 1:
        remedy = f"has the sheets {', '.join(titles)}; pick one with --sheet"
        raise UnclearSheetError(Problem(name, remedy))
    return chosen[0]


def _is_read_me(book: Any, title: str) -> bool:
    """A sheet of words. One that is named as such may have a lone date or number here and there."""
    sheet = book.load_sheet(title, header_row=None, n_rows=HEAD_ROWS, dtypes="string")
    rows = sheet.to_polars().rows()
    has_numbers = any(cell and VALUE.match(cell) and " " not in cell for r in rows for cell in r)
    is_named = _ABOUT.search(names.folded(title))
    return not any(map(has_figures, rows)) and bool(is_named or not has_numbers)


def _all_digits(text: pl.Series, exact: pl.Series) -> pl.Series:
    """fastexcel rounds a number that it gives as text."""
    lost = (text.cast(pl.Float64, strict=False) - exact).abs()
    return exact.cast(pl.String).zip_with(((lost > 0) & (lost < 1e-8)).fill_null(False), text)


def _laid_out(grid: pl.DataFrame, percents: list[list[int]], name: str) -> Cells:
    """A cell that holds 0.46 and shows 46% is 46%, whatever its heading says.

    A whole column of them stays as numbers, unless the heading would belie those.
    """
    lines = pl.int_range(1, grid.height + 1, eager=True)
    signed = pl.DataFrame(map(_with_signs, grid, percents))
    if (statement := turned(signed, lines, name)) is not None:
        return statement
    cells = under_header(grid, lines, name)
    for at in (at for at, rows in enumerate(percents) if rows):
        shown = signed[:, at].gather(cells.lines - 1)
        has_bare = shown.cast(pl.Float64, strict=False).count() > 0
        if has_bare or names.ratio_unit(" ".join(cells.labels[at])):
            cells.frame = cells.frame.with_columns(shown)
        else:
            cells.decimals.add(at)
    return cells


def _with_signs(cells: pl.Series, rows: list[int]) -> pl.Series:
    is_number = cells.cast(pl.Float64, strict=False).is_finite()
    rows = (is_number & pl.int_range(len(cells), eager=True).is_in(rows)).arg_true().to_list()
    if not rows:
        return cells
    return cells.clone().scatter(rows, [f"{Decimal(c).scaleb(2):f}%" for c in cells.gather(rows)])
