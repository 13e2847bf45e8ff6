"""CSV and its kin: the separator, and the line on which each row starts."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import polars as pl

from debenture.errors import refuse
from debenture.files.disk import decode
from debenture.files.tables.layout import HEAD_ROWS, Cells, header_score, under_header
from debenture.files.tables.statements import turned
from debenture.fitting.market import DroppedRow, listed

MOST_COLUMNS = 5_000
_SEPARATORS = "\t;,| "
_BLOCK = 50_000
_FIGURE = re.compile(r"[-+($€£]*[.,]?\d[\d.,:/e+-]*(?:[%)]|[A-Za-z]{1,3})?")


def read_delimited(data: bytes, source: str) -> Cells:
    text = decode(data.replace(b"\r\r\n", b"\n"), source)
    if re.match(r"\s*(\{|<(?!\w+>[,;\t]))", text):  # Stooq heads a column <DATE>
        raise refuse(source, None, "is a web page, XML or JSON; export the table as CSV or Excel")
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = stated[1] if stated else max(_SEPARATORS, key=lambda s: _fit(text[:100_000], s))
    rows = numbered_rows(text, separator, source)
    blocks, lines, widths = [], list[int](), list[int]()
    while block := list(islice(rows, _BLOCK)):
        lines += [line for line, _ in block]
        widths += [len(row) for _, row in block]
        width = max(1, *widths[-len(block) :])
        if width > MOST_COLUMNS:
            raise refuse(source, None, f"has over {MOST_COLUMNS:,} columns; keep those you need")
        columns = zip(*(row + [""] * (width - len(row)) for _, row in block), strict=True)
        blocks.append(
            pl.DataFrame([pl.Series(str(at), cells, pl.String) for at, cells in enumerate(columns)])
        )
    if not blocks:
        raise refuse(source, None, "is empty; check the export")
    grid = trimmed(pl.concat(blocks, how="diagonal"))
    if (cells := turned(grid, pl.Series(lines), source)) is None:
        cells = under_header(grid, pl.Series(lines), source)
        _check_widths(cells, pl.Series(widths), pl.Series(lines))
    cells.separator = separator
    return cells


def trimmed(grid: pl.DataFrame) -> pl.DataFrame:
    text = pl.col(pl.String).str.strip_chars()
    return grid.with_columns(pl.when(text != "").then(text))


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def numbered_rows(
    text: str, separator: str, source: str, first: int = 1
) -> Iterator[tuple[int, list[str]]]:
    reader, line = _reader(text, separator), first
    try:
        for row in reader:
            if reader.line_num + first - 1 > line and any(
                _swallows_rows(cell, separator) for cell in row
            ):
                raise csv.Error
            yield line, row
            line = reader.line_num + first
    except csv.Error:
        raise refuse(
            source, None, f"line {line} opens a quote and does not close it; mend it"
        ) from None


def _swallows_rows(cell: str, separator: str) -> bool:
    """Whether a quoted cell of several lines holds figures, where a note would hold words."""
    for line in cell.splitlines()[1:] if cell.count(separator) > 2 else ():
        parts = line.split(separator)
        figures = sum(bool(_FIGURE.fullmatch(part.strip())) for part in parts)
        is_prose = separator == " " or f"{separator} " in line
        if len(parts) > 1 and figures > (len(parts) / 2 if is_prose else 0):
            return True
    return False


def _fit(text: str, separator: str) -> tuple[bool, int]:
    """Whether most rows split alike, and then how much the best of them looks like a header."""
    rows = [row for row in islice(_reader(text, separator), HEAD_ROWS) if len(row) > 1]
    if not rows:
        return False, 0
    width, _ = Counter(map(len, rows)).most_common(1)[0]
    firsts = [row for row in rows if len(row) == width][:3] + rows[:3]
    score = max(header_score([cell.strip() for cell in row[:50]]) for row in firsts)
    # Titles and headings have spaces in any file.
    return separator != " " and len(rows) > 1, score


def _check_widths(cells: Cells, widths: pl.Series, lines: pl.Series) -> None:
    """A row with cells beyond the header has slipped, so that none of them can be trusted."""
    named = max((at + 1 for at, labels in enumerate(cells.labels) if labels), default=0)
    header = widths.filter(lines < cells.lines[0]).max() if len(cells.lines) else None
    header = header if isinstance(header, int) else named
    if header < cells.frame.width:
        beyond = cells.frame[:, header:].select(pl.any_horizontal(pl.all().is_not_null()))
        slipped = beyond.to_series()
        where = cells.lines.filter(slipped)
        if len(where) > max(2, len(slipped) / 5):
            remedy = "quote the numbers and names that hold the separator, or name every column"
            fault = f"lines {listed(where)} have more cells than the header"
            raise refuse(cells.source, None, f"{fault}; {remedy}")
        cells.dropped += [DroppedRow(line, "more cells than the header") for line in where]
        cells.uneven += where.to_list()
        cells.slipped = (cells.frame.filter(slipped), where) if len(where) else None
        cells.frame, cells.lines = cells.frame.filter(~slipped), cells.lines.filter(~slipped)
    short = lines.filter((widths > 1) & (widths < named) & lines.is_in(cells.lines.implode()))
    cells.uneven += short.to_list()
    if len(short):
        cells.findings.append(
            f"Some lines ({listed(short)}) have fewer cells than the header. Their last cells are "
            "taken as missing."
        )
