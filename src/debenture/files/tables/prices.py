"""Quotes as dealers write them: in 32nds, in fractions, and with 0 for no bid."""

import re
import unicodedata

import numpy as np
import polars as pl

from debenture.files.tables.table import Table
from debenture.fitting.market import Flags, Texts, listed
from debenture.numerics.arrays import Floats

_FRACTION = re.compile(r"(?:(\d+)[ -]+)?(\d{1,3})/(2|4|8|16|32|64|128|256) ?%?")
_TICKS = re.compile(r"(\d+) ?[-':] ?([0-2]\d|3[01]|\d(?!\d))(?:([0-7])| ?(\+)| ([1-7]/[248]))?")
_CODES = {
    **dict.fromkeys(["$", "US$", "US DOLLAR", "US DOLLARS", "U.S. DOLLAR"], "USD"),
    **dict.fromkeys(["€", "EURO"], "EUR"),
    "£": "GBP",
    "YEN": "JPY",
}
_HEADED_32NDS = re.compile(r"(?i)(?<!\d)32(nds?|s)?\b")
_DOTTED_TICKS = re.compile(r"(\d+)[.,](\d{1,3})(\+?)")


def take_fractions(table: Table, column: int, *, in_32nds: bool = False) -> Floats:
    """The values of cells like `4 1/8` and `99-16+`, which are then cleared. NaN for the rest."""
    is_plain = table.frame[:, column].cast(pl.String).str.contains(r"^[\d.,%]*$|^-$").all()
    if is_plain and not _HEADED_32NDS.search(table.full_heading(column)):
        return np.full(len(table), np.nan)
    cells = [_typed(cell) for cell in table.text(column).tolist()]
    if in_32nds and _HEADED_32NDS.search(table.full_heading(column)):  # where 99.16 is 99-16
        dotted = {cell: _dashed(cell) for cell in cells if re.search("[.,]", cell)}
        if all(_TICKS.fullmatch(cell) for cell in dotted.values()):
            cells = [dotted.get(cell, cell) for cell in cells]
    values = np.array([_fraction(cell) for cell in cells])
    if in_32nds and np.isfinite(ticks := np.array([_ticks(cell) for cell in cells])).any():
        values = np.where(np.isnan(ticks), values, ticks)
        table.readings.append("prices in 32nds")
    table.clear(column, np.isfinite(values))
    return values


def currencies(table: Table, column: int | None = None) -> Texts:
    """Each row's, as an ISO code where it can be told. Empty where none is given."""
    if column is None and (column := table.find("currency")) is None:
        return np.full(len(table), "")
    cells = np.where(table.blank(column), "", np.char.upper(table.text(column)))
    return np.array([_CODES.get(cell, cell) for cell in cells.tolist()], dtype=str)


def require_one_kind(table: Table, role: str, kinds: Texts, what: str) -> None:
    """`kinds` are those of the quotes to be fitted, by the column that has this role."""
    if len(found := np.unique(kinds[kinds != ""])) > 1:
        heading = table.heading(table.require(role))
        raise table.refusal(
            f"has several {what} ({listed(found)}), which are not one curve; pick one, as with "
            f'--where "{heading}={found[0]}"'
        )


def is_half_the_ask(mid: Floats, bid: Floats, ask: Floats) -> Flags:
    """Where a vendor has taken the mean of the ask and a bid of 0."""
    return np.asarray((bid == 0) & np.isclose(mid, ask / 2, rtol=0.01))


def report_no_bid(table: Table, rows: Flags) -> None:
    if rows.any():
        table.findings.append(
            f"A bid or ask of 0 is no quote, so it gives no mid (lines: "
            f"{listed(table.lines[rows])}). To use the other side alone, name it with --column."
        )


def _typed(cell: str) -> str:
    """With plain signs, and `4⅛` as `4 1/8`."""
    text = unicodedata.normalize("NFKC", re.sub("([¼½¾⅛⅜⅝⅞])", r" \1", cell))
    return " ".join(text.translate(str.maketrans("\u2044\u2013−\u2019", "/--'")).split())


def _dashed(cell: str) -> str:
    found = _DOTTED_TICKS.fullmatch(cell)
    return f"{found[1]}-{found[2]:0<2}{found[3]}" if found else ""


def _fraction(cell: str) -> float:
    found = _FRACTION.fullmatch(cell)
    if not found or (part := int(found[2]) / int(found[3])) >= 1:
        return np.nan
    return int(found[1] or 0) + part


def _ticks(cell: str) -> float:
    """A plus is half a 32nd, and a third digit counts eighths of one."""
    if not (found := _TICKS.fullmatch(cell)):
        return np.nan
    whole, ticks, eighths, plus, fraction = found.groups()
    part = 0.5 if plus else _fraction(fraction) if fraction else int(eighths or 0) / 8
    return int(whole) + (int(ticks) + part) / 32
