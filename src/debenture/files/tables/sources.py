"""Cells from a file of any format, from standard input, or from a frame in memory."""

import io
import os
import sys
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl

from debenture.errors import InputError, refuse
from debenture.files.tables.compressed import unpacked
from debenture.files.tables.delimited import read_delimited, trimmed
from debenture.files.tables.layout import Cells
from debenture.files.tables.statements import turned_frame
from debenture.files.tables.workbooks import read_workbook, unopened
from debenture.files.vendors import sec
from debenture.files.vendors.datastream import by_firm_and_date

_IN_MEMORY = "the table"
MOST_BYTES = 250_000_000
MOST_PARQUET_CELLS = 200_000_000


def read_cells(source: Any, sheet: str | int | None) -> Cells:
    """The content picks the format."""
    return source if isinstance(source, Cells) else by_firm_and_date(_as_laid_out(source, sheet))


def _as_laid_out(source: Any, sheet: str | int | None) -> Cells:
    if sec.is_company_facts(source):
        return cells_of(sec.filings(source, _IN_MEMORY))
    if not isinstance(source, str | os.PathLike):
        return _from_memory(source)
    if source == "-":
        name = "standard input"
        return _from_file(io.BytesIO(_whole(sys.stdin.buffer, name)), name, sheet)
    name = os.fspath(source)
    try:
        with Path(name).open("rb") as file:
            seekable = file if file.seekable() else io.BytesIO(_whole(file, name))
            return _from_file(seekable, name, sheet)
    except OSError as error:
        raise refuse(name, None, f"cannot be read ({error.strerror}); check the path") from None


def _too_large(name: str, limit: str) -> InputError:
    return refuse(name, None, f"holds over {limit}; keep only the rows and columns that you need")


def _whole(file: BinaryIO, name: str) -> bytes:
    data = io.BytesIO()
    while more := file.read(1 << 20):
        data.write(more)
        if data.tell() > MOST_BYTES:
            raise _too_large(name, f"{MOST_BYTES:,} bytes")
    return data.getvalue()


def _from_file(file: BinaryIO, name: str, sheet: str | int | None) -> Cells:
    with unpacked(file, name) as inside:
        if inside is not file:
            file = io.BytesIO(_whole(inside, name))
    mark = file.read(4)
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    if mark == b"PAR1":
        return _from_parquet(file, name)
    if size > MOST_BYTES:
        raise _too_large(name, f"{MOST_BYTES:,} bytes")
    if mark in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return _from_workbook(file.read(), name, sheet)
    data = _whole(file, name)
    if facts := sec.parsed_facts(data):
        return cells_of(sec.filings(facts, name), name)
    return read_delimited(data, name)


def _from_parquet(file: BinaryIO, name: str) -> Cells:
    try:
        scan = pl.scan_parquet(file)
        if scan.select(pl.len()).collect().item() * len(scan.collect_schema()) > MOST_PARQUET_CELLS:
            raise _too_large(name, f"{MOST_PARQUET_CELLS:,} cells")
        return _from_memory(scan.collect(), name)
    except pl.exceptions.PolarsError:
        raise refuse(name, None, "is a damaged Parquet file; export it again") from None


def _from_workbook(data: bytes, name: str, sheet: str | int | None) -> Cells:
    if data.startswith(b"PK"):
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(part.file_size for part in archive.infolist()) > 2 * MOST_BYTES:
                    raise _too_large(name, f"{2 * MOST_BYTES:,} bytes when unpacked")
        except zipfile.BadZipFile:
            raise unopened(name) from None
    return read_workbook(data, name, sheet)


def _from_memory(source: Any, name: str = _IN_MEMORY) -> Cells:
    cells = cells_of(named_columns(source), name)
    return turned_frame(cells) or cells


def cells_of(columns: list[tuple[Any, Any]], name: str = _IN_MEMORY) -> Cells:
    series = [as_series(cells).alias(str(at)) for at, (_, cells) in enumerate(columns)]
    if len(lengths := {len(each) for each in series}) > 1:
        raise refuse(_IN_MEMORY, None, f"has columns of {sorted(lengths)} rows; make them alike")
    frame = trimmed(pl.DataFrame(series))
    labels = [
        [str(part) for part in (key if isinstance(key, tuple) else [key]) if part not in (None, "")]
        for key, _ in columns
    ]
    return Cells(name, frame, labels, pl.int_range(1, frame.height + 1, eager=True))


def named_columns(source: Any) -> list[tuple[Any, Any]]:
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, pl.DataFrame):
        return [(column.name, column) for column in source]
    if isinstance(source, Mapping):
        return list(source.items())
    if isinstance(source, np.ndarray) and source.dtype.names:
        return [(key, source[key]) for key in source.dtype.names]
    if isinstance(source, np.ndarray) and source.ndim == 2:
        return [(f"column {at}", cells) for at, cells in enumerate(source.T, 1)]
    if hasattr(source, "reset_index"):
        counted = source.index.names == [None] and source.index.dtype.kind == "i"
        frame = source.to_frame() if source.ndim == 1 else source
        return list((frame if counted else frame.reset_index(allow_duplicates=True)).items())
    remedy = "give a path, a pandas or polars frame, or a dict of columns"
    raise refuse(_IN_MEMORY, type(source).__name__, remedy)


def as_series(cells: Any) -> pl.Series:
    if isinstance(cells, pl.Series):
        named = cells.dtype in (pl.Categorical, pl.Enum, pl.Null)
        if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary, pl.Duration):
            return as_series([None if cell is None else str(cell) for cell in cells.to_list()])
        return cells.cast(pl.String) if named else cells
    if np.ma.isMaskedArray(cells) and cells.ndim == 1:
        return as_series(cells.data).scatter(np.flatnonzero(np.ma.getmaskarray(cells)), None)
    array = np.asarray(cells, dtype=None if hasattr(cells, "dtype") else object)
    if array.ndim != 1:
        raise refuse(_IN_MEMORY, None, "each column must be a list or an array of one dimension")
    if array.dtype.kind == "M":
        return pl.Series(array.astype("datetime64[D]"))
    if array.dtype.kind in "fiub":
        return pl.Series(array)
    if all(isinstance(cell, int | float) and not isinstance(cell, bool) for cell in array):
        numbers = np.array(array.tolist())
        return pl.Series(numbers.astype(float) if numbers.dtype == object else numbers)
    return pl.Series([None if cell is None else str(cell) for cell in array], dtype=pl.String)
