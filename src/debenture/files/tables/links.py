"""A table of contagion: when the `counterparty` defaults, the `firm`'s hazard rises by `jump`."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from debenture.files.tables import names
from debenture.files.tables.options import UNITS, TableOptions
from debenture.files.tables.side_files import open_side
from debenture.files.tables.table import Table
from debenture.fitting.market import MarketData, listed
from debenture.numerics.arrays import Floats

_HEADINGS = {
    "firm": "firm affected affectedfirm obligor borrower customer target ticker name",
    "counterparty": "counterparty supplier guarantor parent source",
    "jump": "jump hazardjump jumpinhazard counterpartyjump",
}
_MOST_JUMP = 50  # as in a firm file


@dataclass(frozen=True, kw_only=True)
class FirmLinks(MarketData):
    """Firms are places in the list that was given."""

    counterparty: NDArray[np.int64]
    firm: NDArray[np.int64]
    jump: Floats  # in the hazard rate, a year


def read_links(source: Any, firms: Sequence[str], options: TableOptions | None = None) -> FirmLinks:
    """A link that cannot be used is refused, since the tail would be wrong without it."""
    cells = open_side(source, "links", None)
    cells.source = "--links" if cells.source == "the table" else cells.source
    table = Table(cells, TableOptions(decimal=options.decimal if options else None))
    if slipped := [line for line, why in table.dropped if why == "more cells than the header"]:
        raise table.refusal(f"lines {listed(slipped)} have more cells than the header; mend them")
    affected, cause, size = (_column(table, role) for role in _HEADINGS)
    is_alone = table.blank(size) & (table.blank(affected) | table.blank(cause))
    table.drop(is_alone & (np.char.count(table.text(0), " ") > 2), "a note")
    firm, counterparty = _places(table, (affected, cause), firms)
    if (is_own := firm == counterparty).any():
        raise table.cell_refusal(cause, is_own, "is the firm itself; name another")
    firsts = np.unique(firm * len(firms) + counterparty, return_index=True)[1]
    if (is_repeat := ~np.isin(np.arange(len(table)), firsts)).any():
        remedy = f"is linked to {firms[firm[is_repeat][0]]} on an earlier line too; keep one"
        raise table.cell_refusal(cause, is_repeat, remedy)
    jump = _jumps(table, size)
    return FirmLinks(counterparty=counterparty, firm=firm, jump=jump, **table.account())


def _column(table: Table, role: str) -> int:
    headings = [names.plain(table.heading(at)) for at in table.columns]
    for usual in _HEADINGS[role].split():
        if usual in headings:
            return headings.index(usual)
    raise table.refusal(
        f"has no column {role}, only {table.headings()}. Give firm, counterparty and jump: when "
        "the counterparty defaults, the firm's hazard rate rises by the jump"
    )


def _places(table: Table, columns: Sequence[int], firms: Sequence[str]) -> list[Any]:
    """By the exact name, or else by one that differs only in case and punctuation."""
    exact, loose = {str(name): at for at, name in enumerate(firms)}, dict[str, int]()
    for name, at in exact.items():
        key = names.folded(name)
        loose[key] = -1 if key in loose else at
    places, unknown = [], dict[str, int]()
    for column in columns:
        if (is_blank := table.text(column) == "").any():
            raise table.cell_refusal(column, is_blank, "name the firm")
        cells = table.text(column).tolist()
        places.append(np.array([exact.get(c, loose.get(names.folded(c), -1)) for c in cells]))
        for row in np.flatnonzero(places[-1] < 0):
            unknown.setdefault(cells[row], table.lines[row])
    if unknown:
        near = difflib.get_close_matches(next(iter(unknown)), exact, 1, 0.8)
        hint = f" (is the first {near[0]}?)" if near else ""
        raise table.refusal(
            f"the book has no firm {listed([f'{n} (line {at})' for n, at in unknown.items()], 20)}"
            f". Spell each as in its column of firms{hint}, or add a row for it with an exposure "
            "of 0 and its default probability"
        )
    return places


def _jumps(table: Table, column: int) -> Floats:
    read, unit = table.parsed(column), names.ratio_unit(table.full_heading(column))
    unit = "decimal" if column in table.decimals else unit
    jump = read.values / np.where(np.isnan(read.divisors), UNITS[unit or "decimal"], read.divisors)
    if (bad := ~((jump >= 0) & (jump <= _MOST_JUMP))).any():
        remedy = f"give the rise in the hazard rate, from 0 to {_MOST_JUMP}, as 0.05, 5% or 500bp"
        raise table.cell_refusal(column, bad, remedy)
    if unit is None and (high := np.isnan(read.divisors) & (jump > 1)).any():
        size = jump[high][0]
        table.findings.append(
            f"A jump of {size:g} is read as {size:.0%} a year, so that default is likely to follow "
            f"within months (lines: {listed(table.lines[high])}). A percentage needs its sign."
        )
    return np.asarray(jump)
