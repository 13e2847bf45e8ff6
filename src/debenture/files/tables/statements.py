"""A statement, with items down and any dates across, turned to a row for each date."""

import re
from itertools import pairwise

import numpy as np
import polars as pl

from debenture.errors import refuse
from debenture.files.tables import names
from debenture.files.tables.layout import HEAD_ROWS, VALUE, Cells

TURNED = "a statement with its items down, and each column counted as a line"
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
DAY = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2})(?:[ T]\d\d?:.*)?"
    rf"|(?:19|20)\d\d[01]\d[0-3]\d|{_MONTH} \d\d?,? \d{{4}}"
    rf"|\d\d?\.?[ -]{_MONTH}[ -](?:\d\d){{1,2}}",
    re.IGNORECASE,
)
_YEAR = r"(?:19|20)\d\d"
_PERIOD = re.compile(
    rf"(?:[fc]y ?)?{_YEAR}|{_YEAR}[- ]?q[1-4]|q[1-4][- ]?{_YEAR}|{_YEAR}-\d\d|{_MONTH}[ -]{_YEAR}",
    re.IGNORECASE,
)
_ROLL_DATE = re.compile(  # the 20th of a quarter's last month
    r"(?i)^(\d{4}\D?)?(0?[369]|12|(mar|jun|sep|dec)[a-z]*)\W?20\b"
    r"|^20\W+(0?[369]|12|mar|jun|sep|dec)"
)
_SERIAL = re.compile(r"[34]\d{4}")  # a spreadsheet's count of days
_SIZE = r"\b(?:thousand|million|billion|lakh|crore)s?\b"
_OWED = ("debt", "short_term_debt", "long_term_debt")
_MOST_ITEMS = 1000
_MOST_DATED_ROWS = 4  # as a fiscal year, the end of the period, and the day of filing


def turned(grid: pl.DataFrame, lines: pl.Series, source: str) -> Cells | None:
    """None unless the grid of text is a statement. Its columns are counted as its lines."""
    used = [at for at, column in enumerate(grid) if column.count()]
    head = [[cell or "" for cell in row] for row in grid[:HEAD_ROWS, used].rows()]
    head = list(map(_without_serials, head))
    if len(used) < 2 or (top := _row_of_dates(head)) is None:
        return _undated(grid[:, used], used[1] + 1, source) if len(used) == 2 else None
    rows = [[cell or "" for cell in row] for row in grid[:, used].rows()]
    rows[top] = head[top]
    last = max(at for at, cell in enumerate(rows[top]) if cell)
    for line, row in zip(lines[top:], rows[top:], strict=True):
        if any(map(VALUE.match, row[last + 1 :])):
            remedy = f"line {line} has more figures than there are dates; quote those with commas"
            raise refuse(source, None, remedy)
    dated = [at for at, cell in enumerate(rows[top]) if at and _is_date(cell)]
    items = [row for row in rows[top + 1 :] if row[0] and any(row[at] for at in dated)]
    captions = [" ".join(row) for row in rows[: top + 1]]
    captions += [row[0] for row in rows[top + 1 :] if not any(row[1:])]
    caption = next((text for text in captions if names.amount_scale(text)), "")
    dates = [re.sub(r"(?i)^[fc]y ?", "", cell) for cell in rows[top]]
    columns = [[row[at] or None for at in dated] for row in (dates, *items)]
    frame = pl.DataFrame([pl.Series(str(at), each, pl.String) for at, each in enumerate(columns)])
    labels = [["date"], *([row[0], *_unit(row[0], caption)] for row in items)]
    others = {*range(1, len(used))} - {*dated}
    beside = {rows[top][at]: [row[at] for row in items] for at in sorted(others)}
    lines = pl.Series([used[at] + 1 for at in dated])
    return Cells(source, frame, labels, lines, readings=[TURNED], beside=beside)


def _undated(grid: pl.DataFrame, line: int, source: str) -> Cells | None:
    """Two columns, as `item,value`, that list a debt or the shares."""
    if grid.height > _MOST_ITEMS:
        return None
    rows = [(item or "", value or "") for item, value in grid.cast(pl.String).rows()]
    top = next((at for at, (_, value) in enumerate(rows) if VALUE.match(value)), len(rows))
    items = [row for row in rows[top:] if all(row)]
    if not any(names.is_named(item, *_OWED, "shares") and VALUE.match(v) for item, v in items):
        return None
    captions = [" ".join(row) for row in rows[:top]] + [i for i, v in rows[top:] if not v]
    caption = next((text for text in captions if names.amount_scale(text)), "")
    # The bracket over the figures may hold a currency, or make them ratios.
    bracket = re.findall(r"[(\[].*", rows[top - 1][1]) if top else []

    def takes_it(item: str) -> bool:
        return names.is_named(item, *_OWED, "equity") and not names.amount_scale(item)

    labels = [
        [" ".join([item, *bracket]) if takes_it(item) else item, *_unit(item, caption)]
        for item, _ in items
    ]
    frame = pl.DataFrame({str(at): [value] for at, (_, value) in enumerate(items)})
    return Cells(source, frame, labels, pl.Series([line]), readings=[TURNED])


def turned_frame(cells: Cells) -> Cells | None:
    """The same for a frame, such as yfinance's, whose headings are dates, or a list of items."""
    top = [labels[0] if labels else "" for labels in cells.labels]
    is_list = len(top) == 2 and cells.frame.height < _MOST_ITEMS
    if not top or not (is_list or _has_dates_across(top)) or cells.frame.dtypes[0] != pl.String:
        return None
    headings = pl.DataFrame([top], schema=cells.frame.columns, orient="row")
    grid = pl.concat([headings, cells.frame.cast(pl.String).select(pl.all().replace("NaN", None))])
    if not _has_dates_across(top):
        return _undated(grid, 2, cells.source)
    return turned(grid, pl.int_range(grid.height, eager=True), cells.source)


def _without_serials(row: list[str]) -> list[str]:
    """Three or more numbers that are quarters or years apart are dates that lost their format."""
    days = [int(cell) for cell in row[1:] if _SERIAL.fullmatch(cell)]
    quarters = {abs(a - b) / 91.3 for a, b in pairwise(days)}
    is_even = any(all(abs(each - step) < 0.04 for each in quarters) for step in (1, 2, 4))
    if len(days) < 3 or len(days) < sum(map(bool, row[1:])) or not is_even:
        return row
    epoch = np.datetime64("1899-12-30")
    return [row[0], *(cell and str(epoch + np.timedelta64(int(cell), "D")) for cell in row[1:])]


def _is_date(cell: str) -> bool:
    return bool(DAY.fullmatch(cell) or _PERIOD.fullmatch(cell))


def _row_of_dates(head: list[list[str]]) -> int | None:
    """Days are preferred to fiscal years. A table with headings of its own is no statement."""
    found = [at for at, row in enumerate(head) if _has_dates_across(row)]
    if not 0 < len(found) <= _MOST_DATED_ROWS or any(_is_date(row[0]) for row in head[found[0] :]):
        return None
    top = next((at for at in found if any(map(DAY.fullmatch, head[at][1:]))), found[0])
    under = [[row[at] for at, cell in enumerate(head[top]) if _is_date(cell)] for row in head]
    if any(names.plain(cell) in names.KNOWN for row in under for cell in row):
        return None
    below = [row for at, row in enumerate(under) if at > top and at not in found and any(row)]
    figures = sum(any(map(VALUE.match, row)) and not any(map(names.tenor, row)) for row in below)
    has_headings = any(all(row) and not any(map(VALUE.match, row)) for row in under[:top])
    is_one_column = len(under[top]) == 1
    return top if figures > len(below) / 2 and not (is_one_column and has_headings) else None


def _has_dates_across(row: list[str]) -> bool:
    """Beside them may stand a column of notes, of changes or of the last twelve months."""
    dates = [cell for cell in row[1:] if _is_date(cell)]
    others = [cell for cell in row[1:] if cell and not _is_date(cell)]
    if not dates or len(others) > len(dates) - 1 or any(map(VALUE.match, others)):
        return False
    if any(names.is_named(cell, "firm") for cell in row) and all(map(_ROLL_DATE.search, dates)):
        return False  # firms' CDS quotes, by maturity
    if all(cell.isdecimal() and len(cell) == 4 for cell in dates):
        return len(dates) > 1 and all(abs(int(a) - int(b)) == 1 for a, b in pairwise(dates))
    return True


def _unit(item: str, caption: str) -> list[str]:
    """From a caption such as "shares in thousands, $ in millions"."""
    if not caption or names.amount_scale(item) or names.ratio_unit(item):
        return []
    shares = re.search(rf"(?i)(?<!per.)shares?\b(?:(?!\bexcept)[^$€£])*?({_SIZE})", caption)
    money = caption.replace(shares[0], "") if shares else caption
    money = money if names.amount_scale(money) else caption
    if re.search(r"(?i)per.share|price|rate|ratio|\beps\b", item):
        return []
    if re.search(r"(?i)\bshares?\b(?! capital| premium)", item):
        if shares:
            return [f"({shares[1]})"]
        if re.search(r"(?i)[$€£] in|except.*(?<!per.)share", caption):
            return []
    size = re.search(f"(?i){_SIZE}", money)
    return [f"({size[0]})" if size else f"({money.strip(' ()')})"]
