"""A table as blocks of rows, none of which is dropped. Large files are never held whole."""

import hashlib
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Set, Sized
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from debenture.errors import refuse
from debenture.files.disk import decode, is_gbk
from debenture.files.tables.compressed import opened
from debenture.files.tables.delimited import numbered_rows, read_delimited, trimmed
from debenture.files.tables.layout import Cells
from debenture.files.tables.options import TableOptions
from debenture.files.tables.sources import (
    MOST_BYTES,
    as_series,
    cells_of,
    named_columns,
    read_cells,
)
from debenture.files.tables.statements import TURNED
from debenture.files.tables.table import Table
from debenture.files.vendors.datastream import by_firm_and_date
from debenture.fitting.market import HARMLESS, DroppedRow, Flags

BLOCK_ROWS = 65_536
_HEAD_ROWS = 20_000
_HEAD_BYTES, _BLOCK_BYTES = 1_000_000, 4_000_000
_LONGEST_LINE = 10_000_000
_MOST_LINES_IN_A_CELL = 100
_MOST_COMPRESSION = 100  # tables of figures shrink by 3 to 20 times


class Block(NamedTuple):
    frame: pl.DataFrame  # its columns are named by position
    slipped: Flags  # the rows with more cells than the header


@dataclass(frozen=True)
class Stream:
    """`head` has the first rows, which settle how all are read.

    `blocks` is told which columns are needed, or None for all. For a large text file, `rows`
    counts the lines.
    """

    head: Table
    width: int
    rows: int
    blocks: Callable[[Collection[int] | None], Iterator[Block]]
    path: Path | None = None
    is_typed: bool = False  # whether its columns have types of their own
    is_whole: bool = False  # whether the head has every row
    numbered: Callable[[], Iterator[tuple[Block, NDArray[np.int64]]]] | None = None  # with lines

    def digest(self) -> str:
        if self.path:
            with self.path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        digest = hashlib.sha256(repr(self.head.labels).encode())
        for block in self.blocks(None):
            digest.update(block.frame.hash_rows().to_numpy().tobytes())
        return digest.hexdigest()


def open_stream(source: Any, options: TableOptions) -> Stream:
    if not isinstance(source, str | os.PathLike):
        return _in_memory(source, options)
    path = Path(source) if source != "-" and os.path.isfile(source) else None  # noqa: PTH113
    if path and os.access(path, os.R_OK):
        with path.open("rb") as file:
            if file.read(4) == b"PAR1":
                return _parquet(path, options)
        with opened(path) as file:
            start = file.read(max(_BLOCK_BYTES + 1, _HEAD_BYTES))
        start, is_large = start[:_HEAD_BYTES], len(start) > _BLOCK_BYTES
        is_plain = b"\0" not in start and start.count(b"\n") > 100 and not is_gbk(start)
        is_plain &= not start.lstrip().startswith(b"{")
        if is_plain and is_large:
            first = read_delimited(start[: start.rindex(b"\n") + 1], str(path))
            if TURNED not in first.readings and by_firm_and_date(first) is first:
                return _large_text(path, first, options)
    cells = read_cells(source, options.sheet)
    head, width = Table(cells, options), _width(cells)
    frame, lines = cells.frame, cells.lines
    if cells.slipped is not None:
        frame, lines = pl.concat([frame, cells.slipped[0]]), pl.concat([lines, cells.slipped[1]])
    order = lines.arg_sort()
    block = Block(_unguarded(frame[order, :width]), order.to_numpy() >= len(head))
    return Stream(head, width, frame.height, lambda _: iter([block]), path, is_whole=True)


def whole_table(stream: Stream, columns: Collection[int | None]) -> Table:
    """Every row at once. To save memory, the other columns of a large table are left empty."""
    head, kept = stream.head, [at for at in range(stream.width) if at in columns]
    if stream.is_whole:
        return head
    blocks = stream.numbered() if stream.numbered else ((b, None) for b in stream.blocks(kept))
    parts = [(b.frame.select(map(str, kept)), b.slipped, lines) for b, lines in blocks]
    frames, slips, numbers = zip(*parts, strict=True)
    frame, slipped = trimmed(pl.concat(frames)), np.concatenate(slips)
    lines = np.concatenate(numbers) if stream.numbered else np.arange(1, frame.height + 1)
    every = (pl.col(str(at)) if at in kept else pl.lit(None).alias(str(at)) for at in head.columns)
    frame = frame.select(every).filter(pl.Series(~slipped))
    dropped = [row for row in head.dropped if row.line < lines[0] or row.reason in HARMLESS]
    dropped += [DroppedRow(int(line), "more cells than the header") for line in lines[slipped]]
    cells = Cells(head.source, frame, head.labels, pl.Series(lines[~slipped]), dropped)
    cells.findings, cells.readings, cells.separator = head.findings, head.readings, head.separator
    return Table(cells, head.options)


def _width(cells: Cells) -> int:
    """Without the empty columns that trailing separators make."""
    return max(at + 1 for at, each in enumerate(cells.frame) if cells.labels[at] or each.count())


def _unguarded(frame: pl.DataFrame) -> pl.DataFrame:
    """Text without the marks that keep it text in a spreadsheet: ="001234" and '=name."""
    text = pl.col(pl.String).str.replace(r'^="([^"]*)"$', "$1")
    return frame.with_columns(text.str.replace(r"^'([-=+@])", "$1"))


def _whole_rows(frame: pl.DataFrame) -> Block:
    return Block(frame, np.zeros(frame.height, bool))


def _in_memory(source: Any, options: TableOptions) -> Stream:
    rows, columns = _even(named_columns(source))
    first = [(key, getattr(cells, "iloc", cells)[:_HEAD_ROWS]) for key, cells in columns]
    head = Table(cells_of(first), options)

    def blocks(needed: Collection[int] | None) -> Iterator[Block]:
        frame = pl.DataFrame(
            as_series(cells).alias(str(at))
            for at, (_, cells) in enumerate(columns)
            if needed is None or at in needed
        )
        return map(_whole_rows, frame.iter_slices(BLOCK_ROWS))

    return Stream(head, len(columns), rows, blocks, is_typed=True)


def _even(columns: list[tuple[Any, Any]]) -> tuple[int, list[tuple[Any, Any]]]:
    """The count of rows, and columns that are read by position. A lone value fills its column."""
    lengths, index = {}, None
    for at, (key, cells) in enumerate(columns):
        if isinstance(cells, Mapping | Set):
            raise refuse(str(key), None, "has no order; give a list or an array")
        if hasattr(cells, "iloc"):
            index = cells.index if index is None else index
            if not cells.index.equals(index):
                raise refuse(str(key), None, "has another index than the rest; give a data frame")
        is_lone = np.isscalar(cells) or getattr(cells, "ndim", None) == 0
        if isinstance(cells, Sized) and not is_lone:
            lengths[at] = len(cells)
    if len(counts := sorted(set(lengths.values())) or [1]) > 1:
        raise refuse("the table", None, f"has columns of {counts} rows; make them alike")
    return counts[0], [
        (key, cells if at in lengths else np.full(counts[0], cells))
        for at, (key, cells) in enumerate(columns)
    ]


def _parquet(path: Path, options: TableOptions) -> Stream:
    damaged = refuse(str(path), None, "is a damaged Parquet file; export it again")
    scan = pl.scan_parquet(path.absolute(), glob=False)
    try:
        first, rows = scan.head(_HEAD_ROWS).collect(), scan.select(pl.len()).collect().item()
    except pl.exceptions.PolarsError:
        raise damaged from None

    def blocks(_: Collection[int] | None) -> Iterator[Block]:
        try:
            for start in range(0, rows, 4 * BLOCK_ROWS):
                frame = scan.slice(start, 4 * BLOCK_ROWS).collect()
                frame.columns = [str(at) for at in range(frame.width)]
                yield from map(_whole_rows, frame.iter_slices(BLOCK_ROWS))
        except pl.exceptions.PolarsError:
            raise damaged from None

    head = Table(cells_of(named_columns(first), str(path)), options)
    return Stream(head, first.width, rows, blocks, path, is_typed=True)


def _large_text(path: Path, cells: Cells, options: TableOptions) -> Stream:
    name = str(path)
    head, width, separator = Table(cells, options), _width(cells), cells.separator
    body = int(min(cells.lines[0], cells.slipped[1][0]) if cells.slipped else cells.lines[0])
    lines = _count_lines(path)

    def numbered() -> Iterator[tuple[Block, NDArray[np.int64]]]:
        with opened(path) as file:
            for _line in range(body - 1):
                file.readline()
            line = body
            while data := _whole_records(file, name):
                text = decode(data.replace(b"\r\r\n", b"\n"), name)
                yield _text_block(text, separator or ",", width, name, line)
                line += data.count(b"\n")

    def blocks(_: Collection[int] | None) -> Iterator[Block]:
        return (block for block, _lines in numbered())

    return Stream(head, width, lines - body + 1, blocks, path, numbered=numbered)


def _count_lines(path: Path) -> int:
    most = max(MOST_BYTES, _MOST_COMPRESSION * path.stat().st_size)
    lines, data = 0, b""
    with opened(path) as file:
        for data in iter(partial(file.read, _BLOCK_BYTES), b""):
            lines += data.count(b"\n")
            if file.tell() > most:
                remedy = f"unpacks to over {most:,} bytes; if that is right, unpack it first"
                raise refuse(str(path), None, remedy)
    return lines + (data[-1:] != b"\n")


def _whole_records(file: BinaryIO, name: str) -> bytes:
    pieces = [file.read(_BLOCK_BYTES), file.readline(_LONGEST_LINE)]
    quotes = sum(piece.count(b'"') for piece in pieces)
    while quotes % 2 and len(pieces) < _MOST_LINES_IN_A_CELL:
        pieces.append(file.readline(_LONGEST_LINE))
        quotes += pieces[-1].count(b'"')
    if max(map(len, pieces[1:])) == _LONGEST_LINE:
        raise refuse(name, None, f"has a line of over {_LONGEST_LINE:,} bytes; check the export")
    return b"".join(pieces)


def _text_block(
    text: str, separator: str, width: int, name: str, line: int
) -> tuple[Block, NDArray[np.int64]]:
    """polars reads the block if each line is plainly one row, and the general reader if not."""
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    lines, frame = text.count("\n") + (text[-1:] != "\n"), None
    if separator != " " and f'{separator} "' not in text:
        with suppress(pl.exceptions.PolarsError):
            frame = pl.read_csv(
                text.encode(),
                has_header=False,
                separator=separator,
                schema=schema,
                truncate_ragged_lines=False,
            )
    slipped, starts = np.zeros(lines, bool), line + np.arange(lines)
    if frame is None or frame.height != lines:
        by_line = dict(numbered_rows(text, separator, name, line))
        starts, rows = np.array(list(by_line), int), list(by_line.values())
        slipped = np.array([any(map(str.strip, row[width:])) for row in rows], bool)
        even = [row[:width] + [""] * (width - len(row)) for row in rows]
        frame = pl.DataFrame(even, schema=schema, orient="row")
    frame = trimmed(frame)
    filled = frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    filled = filled | slipped
    frame = frame.filter(pl.Series(filled))
    frame = _unguarded(frame) if "=" in text or "'" in text else frame
    return Block(frame, slipped[filled]), starts[filled]
