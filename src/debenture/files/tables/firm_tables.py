"""Several tables of firms, or a folder's, taken as one."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from debenture.errors import refuse
from debenture.files.tables.compressed import uncompressed_name
from debenture.files.tables.firm_rows import FirmRows, distinct
from debenture.files.tables.options import TableOptions
from debenture.files.tables.streams import Stream, open_stream

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet")
Reader = TypeVar("Reader", bound=FirmRows)


def open_firm_rows(
    source: Any, options: TableOptions, wants_history: bool, output: Path | None = None
) -> tuple[list[FirmRows], list[str]]:
    return open_tables(source, options, partial(FirmRows, wants_history=wants_history), output)


def open_tables(
    source: Any, options: TableOptions, reader: Callable[[Stream], Reader], output: Path | None
) -> tuple[list[Reader], list[str]]:
    """A table, several, or a folder's. The remarks name the folder's files that are left out."""
    tables, remarks = [], []
    for each in source if isinstance(source, list | tuple) else [source]:
        if not (isinstance(each, str | os.PathLike) and os.path.isdir(each)):  # noqa: PTH112
            tables.append(reader(open_stream(each, options)))
            continue
        found = [reader(open_stream(p, options)) for p in _files(each, output)]
        usable = [table for table in found if "equity" in table.roles or table.keys]
        if not usable:
            raise refuse(str(each), None, "has no table with a column of equity; check the path")
        remarks += [
            f"{table.stream.head.source} is left out: it has no column of equity."
            for table in found
            if table not in usable
        ]
        tables += usable
    if not tables:
        raise refuse("table", None, "give at least one")
    _align(tables)
    return tables, remarks


def _align(tables: Sequence[FirmRows]) -> None:
    """Headings that differ only in case are one column, and exposures must be in one unit."""
    spellings = {h.casefold(): h for table in reversed(tables) for h in table.headings[::-1]}
    for table in tables[1:]:
        own = (
            h if spellings[h.casefold()] in table.headings else spellings[h.casefold()]
            for h in table.headings
        )
        table.headings = distinct(list(own))
    stated = {scale: table for table in tables if (scale := table.scale("exposure"))}
    if len(stated) > 1:
        first, second, *_ = (table.stream.head for table in stated.values())
        raise second.refusal(f"has its exposures in another unit than {first.source}; use one unit")


def repeating_date(tables: Sequence[FirmRows]) -> str | None:
    """The heading of the dates, if a firm has several rows in all the tables together."""
    if (heading := tables[0].date_heading) is None:
        return None
    if any(table.is_panel or table.firm is None for table in tables):
        return heading
    if tables[0].stream.head.frame[:, tables[0].firm or 0].is_duplicated().any():
        return heading
    firms = pl.concat(
        block.frame[str(table.firm)].cast(pl.String).hash()
        for table in tables
        for block in table.stream.blocks([table.firm or 0])
    )
    return heading if firms.n_unique() < len(firms) else None


def _files(folder: str | os.PathLike[str], output: Path | None) -> list[Path]:
    return [
        path
        for path in sorted(Path(folder).iterdir())
        if uncompressed_name(path).suffix.lower() in _SUFFIXES
        and not path.name.startswith((".", "~$"))
        if path == uncompressed_name(path) or not uncompressed_name(path).exists()
        if output is None or path.resolve() != output.resolve()
    ]
