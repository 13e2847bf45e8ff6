"""A table of any length as CSV, TSV, Excel or Parquet. Text stays text in a spreadsheet."""

import math
import re
from pathlib import Path
from typing import IO, Any

import polars as pl

from debenture.errors import refuse
from debenture.files.disk import FilePath, checked_suffix, numbered_errors, replacing

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")
EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_TEXT = 1_048_575, 16_384, 32_767

_FORMULA = r"^[-=+@\t\r]"
_SIGNED_NUMBER = r"^[-+][\d., ]*([eE][-+]?\d+)? ?(%|bps?)?$"
_LONGEST_EXACT = 10**15  # a spreadsheet rounds whole numbers past it


def check_room(path: FilePath, rows: int) -> None:
    if Path(path).suffix.lower() == ".xlsx" and rows > EXCEL_ROWS:
        remedy = f"a sheet holds {EXCEL_ROWS:,} rows, and there are {rows:,}; use .parquet or .csv"
        raise refuse("output", str(path), remedy)


def write_table(table: pl.LazyFrame, path: FilePath) -> None:
    suffix = checked_suffix(path, TABLE_SUFFIXES)
    with replacing(path) as partial:
        if suffix == ".parquet":
            table.sink_parquet(partial, compression="snappy")
        elif suffix == ".xlsx":
            frame = flattened(table).collect()
            check_room(path, frame.height)
            _write_sheet(frame, partial)
        else:
            write_text(table, partial, "\t" if suffix == ".tsv" else ",", _needs_mark(table))


def _needs_mark(table: pl.LazyFrame) -> bool:
    """Excel takes text with no byte-order mark as in its code page, or as SYLK if it starts "ID".

    Other files go without, since a mark trips programs that do not expect it.
    """
    table = flattened(table)
    kinds = table.collect_schema()
    if (header := "".join(kinds)).startswith("ID") or not header.isascii():
        return True
    texts = table.select(pl.col(pl.String).str.contains(r"[^\x00-\x7f]").any())
    return pl.String in kinds.values() and any(texts.collect(engine="streaming").row(0))


def write_text(
    table: pl.LazyFrame, target: Path | IO[bytes], separator: str = ",", marked: bool = False
) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    text = pl.col(pl.String)
    runs = text.str.contains(_FORMULA) & ~text.str.contains(_SIGNED_NUMBER)
    guarded = pl.when(runs).then(text.str.replace("^", "'")).when(text != "").then(text)
    table = flattened(table).with_columns(guarded)
    headings = {name: f"'{name}" for name in table.collect_schema() if re.match(_FORMULA, name)}
    with numbered_errors():
        table.rename(headings).sink_csv(target, separator=separator, include_bom=marked)


def flattened(table: pl.LazyFrame) -> pl.LazyFrame:
    """With text in place of what only Parquet can hold."""
    changes = []
    for at, (name, kind) in enumerate(table.collect_schema().items()):
        if kind in (pl.Categorical, pl.Enum):
            changes.append(pl.nth(at).cast(pl.String))
        elif kind.is_nested() or kind in (pl.Binary, pl.Duration):
            changes.append(pl.col(name).map_batches(_as_text, pl.String, is_elementwise=True))
    return table.with_columns(changes)


def _as_text(cells: pl.Series) -> pl.Series:
    return pl.Series([None if c is None else str(c) for c in cells.to_list()], dtype=pl.String)


def _write_sheet(frame: pl.DataFrame, path: Path) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    if frame.width > _EXCEL_COLUMNS:
        raise refuse("output", None, f"a sheet holds {_EXCEL_COLUMNS:,} columns; use .parquet")
    book = Workbook(
        path,
        {
            "constant_memory": True,
            "strings_to_formulas": False,
            "strings_to_urls": False,
            "remove_timezone": True,
            "default_date_format": "yyyy-mm-dd",
        },
    )
    sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for at, name in enumerate(frame.columns):
        sheet.set_column(at, at, max(len(name) + 2, 12))
        sheet.write_string(0, at, name, bold)
    for line, row in enumerate(frame.iter_rows(), 1):
        for at, cell in enumerate(map(_cell, row)):
            if cell is not None:
                (sheet.write_string if isinstance(cell, str) else sheet.write)(line, at, cell)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def _cell(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, int) and abs(value) >= _LONGEST_EXACT:
        return str(value)
    return (value[:_EXCEL_TEXT] or None) if isinstance(value, str) else value
