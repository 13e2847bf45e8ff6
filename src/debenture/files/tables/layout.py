"""Finding the table in a grid of text: below its titles, under one header row or several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import polars as pl

from debenture.errors import refuse
from debenture.files.tables import names
from debenture.files.tables.numbers import MISSING
from debenture.fitting.market import DroppedRow

HEAD_ROWS = 60
VALUE = re.compile(r"[-+(−$€£ ]*[.,]?\d|[A-Za-z]{3,9}\.?[ -]\d")
_RATE = re.compile(r"[-+−]?(0|\d*[.,]\d+|[\d.,]+(e-\d+| ?%| ?bps?))", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?[\d.,]+")
_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}|\d{8}$")
_CAPTION = re.compile(r"units?:?|einheit|text|没有单位|[(\[].*|in .*", re.IGNORECASE)


@dataclass
class Cells:
    """A table's body. Its columns are named by position, and `labels` has the headings of each.

    `by_firm` says that a second row of headings names firms. The `uneven` lines have more or fewer
    cells than the header.
    """

    source: str  # what messages call it
    frame: pl.DataFrame
    labels: list[list[str]]
    lines: pl.Series
    dropped: list[DroppedRow] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    readings: list[str] = field(default_factory=list)
    separator: str | None = None
    by_firm: bool = False
    decimals: set[int] = field(default_factory=set)  # columns that a workbook shows in percent
    titles: list[str] = field(default_factory=list)  # the lines above the header
    beside: dict[str, list[str]] = field(default_factory=dict)  # undated columns, if it is turned
    uneven: list[int] = field(default_factory=list)
    slipped: tuple[pl.DataFrame, pl.Series] | None = None  # rows too long to trust, and their lines


def header_score(row: Sequence[str]) -> int:
    """High for a row that is full, is made of words, and has names that we know."""
    filled = [cell for cell in row if cell]
    known = sum(names.plain(cell) in names.KNOWN for cell in filled)
    tenors = sum(names.tenor(cell) is not None for cell in filled)
    years = [int(cell) for cell in row[1:] if cell.isdecimal()]
    rising = len(years) == len(filled) - bool(row[0]) and all(a < b for a, b in pairwise(years))
    is_caption = VALUE.match(row[0]) and not (_DATE.match(row[0]) or _NUMBER.fullmatch(row[0]))
    if rising and (known or not row[0] or (is_caption and not names.tenor(row[0]))):
        tenors = len(years)
    words = sum(not VALUE.match(cell) for cell in filled)
    if not row[0] and all(cell[:1].isalpha() for cell in row[1:]):  # a matrix's, as "Sector 1"
        words = len(filled)
    return len(filled) + words + 2 * known + (3 * tenors if tenors > 1 else 0)


def under_header(grid: pl.DataFrame, lines: pl.Series, source: str) -> Cells:
    """Split a grid of text, in which an empty cell is null, into headings and body."""
    filled = grid.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    if not filled.any():
        raise refuse(source, None, "is empty; check the export")
    blank = lines.filter(~filled & (lines < lines.filter(filled)[-1]))
    dropped = [DroppedRow(line, "blank") for line in blank]
    grid, lines = grid.filter(filled), lines.filter(filled)
    head = [[cell or "" for cell in row] for row in grid.head(HEAD_ROWS).rows()]
    scores = [header_score(row) for row in head]
    main = scores.index(max(scores))
    dated = [at for at, row in enumerate(head) if _starts_a_record(row)]
    if main in dated and not any(names.plain(cell) in names.KNOWN for cell in head[main]):
        top = body = dated[0]
        labels = [[f"column {at + 1}"] for at in range(grid.width)]
    else:
        top = main - (main > 0 and _groups(head[main - 1]))
        body = main + 1
        while body < len(head) and _continues_header(head[body], head[main]):
            body += 1
        labels = _labels([head[main], *head[top:main], *head[main + 1 : body]])
    dropped += [
        DroppedRow(line, "figures above the table" if has_figures(row) else "above the table")
        for line, row in zip(lines[:top], head, strict=False)
    ]
    by_firm = any(names.plain(row[0]) == "ticker" for row in head[main + 1 : body])
    titles = [" ".join(filter(None, row)) for row in head[:top]]
    return Cells(source, grid[body:], labels, lines[body:], dropped, by_firm=by_firm, titles=titles)


def has_figures(row: Sequence[str | None]) -> bool:
    """Whether the row could be a table's, and not a title or a note."""
    return sum(bool(cell and VALUE.match(cell)) for cell in row) > 1


def _starts_a_record(row: list[str]) -> bool:
    """Whether the row has a date, or is a tenor with numbers beside it."""
    quotes = [cell for cell in row[1:] if cell]
    if names.tenor(row[0]) and quotes and not any(map(names.tenor, quotes)):
        return all(map(VALUE.match, quotes))
    if len(row) == 2 and names.tenor(row[0], bare=True) and _RATE.fullmatch(row[1]):
        return True
    return any(map(_DATE.match, row))


def _groups(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1 and not any(map(VALUE.match, row))


def _continues_header(row: list[str], header: list[str]) -> bool:
    """A row of units or of more names, and not a firm whose figures are all missing."""
    if any(map(VALUE.match, row)) or any(len(c) > 2 and re.match(MISSING, c) for c in row):
        return False
    has_units = False
    for cell, heading in zip(row, header, strict=True):
        if names.is_named(heading, "firm") and any(map(str.isalnum, cell)):
            if not (names.is_named(cell, "firm", "date") or _CAPTION.fullmatch(cell)):
                return False
        elif not names.is_named(heading, "currency") and names.UNIT_WORD.search(cell.lower()):
            has_units |= not names.plain(cell)
    return has_units or (len(row[0]) > 2 and names.plain(row[0]) in names.KNOWN)


def _labels(rows: list[list[str]]) -> list[list[str]]:
    labels = [[cell for cell in column if cell] for column in zip(*rows, strict=True)]
    # pandas writes the name of the index on a row of its own, under the names of the levels.
    if len(rows) > 1 and not any(rows[-1][1:]):
        labels[0] = [rows[-1][0]]
    return labels
