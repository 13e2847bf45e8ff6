"""The tables to score, and what their firms' earlier rows add to each row."""

import math
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from debenture.errors import DebentureWarning, refuse
from debenture.files.tables.firm_choice import case_doubt
from debenture.files.tables.firm_rows import Rows
from debenture.files.tables.firm_tables import open_tables, repeating_date
from debenture.files.tables.options import TableOptions
from debenture.files.tables.score_rows import ScoreRows
from debenture.fitting.market import Dates
from debenture.numerics.arrays import Floats
from debenture.scoring.history import doubtful_jumps, from_history

_BATCH = 131_072  # the rows whose histories are worked out together, which bounds the memory
NO_SIZE = (
    "Where the dollar value of the money is unknown, size is left out. Spreads and ratings are "
    "then much less accurate: too high for large firms, and too kind to small ones. Give "
    "--usd-per-unit, as 1e6 for USD million, or a heading such as equity ($m)."
)
_JUMP = (
    "Jumps like a split or a new count of shares are taken as returns: {:,}, the first{} on {}. If "
    "they are no returns, the risk comes out too high; give a column adjusted_price."
)


def open_score_rows(
    source: Any,
    options: TableOptions,
    usd_per_unit: object = None,
    *,
    output: Path | None = None,
    quotes: bool = False,
) -> tuple[list[ScoreRows], list[str]]:
    """A table, several or a folder's, and the warnings about them."""
    reader = partial(ScoreRows, usd_per_unit=checked_unit(usd_per_unit), quotes=quotes)
    tables, remarks = open_tables(source, options, reader, output)
    for table in tables:
        table.require()
        table.is_panel = False
        remarks += [*table.findings, *[NO_SIZE] * (not table.with_dollars().all())]
    is_panel = repeating_date(tables) is not None
    for table in tables:
        table.is_panel = is_panel
    return tables, list(dict.fromkeys(remarks))


def checked_unit(given: Any) -> float | None:
    if given is None:
        return None
    try:
        unit = float(given)
    except (TypeError, ValueError):
        unit = math.nan
    if isinstance(given, bool) or not 1e-12 <= unit <= 1e15:
        raise refuse("usd_per_unit", given, "must be above 0, as 1e6 for a table in USD million")
    return unit


def whole_table(tables: Sequence[ScoreRows]) -> Rows:
    """Every row, with its history. `kept` has only `firm`: a code, negative where it is blank."""
    blocks = [_lean(table, rows) for table in tables for rows in table.rows(keep=False)]
    counts, numbers = [len(rows.faults) for rows in blocks], {}
    for role in dict.fromkeys(role for rows in blocks for role in rows.numbers):
        parts = (rows.numbers.pop(role, None) for rows in blocks)
        numbers[role] = np.concatenate(
            [np.full(n, np.nan) if x is None else x for x, n in zip(parts, counts, strict=True)]
        )
    faults = np.concatenate([rows.faults for rows in blocks])
    lapses = np.concatenate([rows.lapses for rows in blocks if rows.lapses is not None])
    names = pl.concat(rows.kept["firm"] for rows in blocks)
    distinct = names.drop_nulls().unique(maintain_order=True)
    firms = names.cast(pl.Enum(distinct)).to_physical()
    codes, dates = firms.cast(pl.Int64).fill_null(-1).to_numpy(), None
    if tables[0].is_panel:
        dates = np.concatenate([rows.dates for rows in blocks if rows.dates is not None])
        is_named = len(tables) > 1 or tables[0].firm is not None
        jumps = _add_histories(codes, dates, numbers, lapses, is_named)
        doubts = [case_doubt(distinct)]
        if jumps:
            whose = f" for {names[min(jumps)]}" * is_named
            doubts.append(_JUMP.format(len(jumps), whose, dates[min(jumps)]))
        for doubt in filter(None, doubts):
            warnings.warn(doubt, DebentureWarning, stacklevel=2)
    return Rows(pl.DataFrame({"firm": codes}), numbers, {}, faults, dates, lapses)


def _lean(table: ScoreRows, rows: Rows) -> Rows:
    """A table with no column of firms is one firm's."""
    if table.firm is None or "firm" not in rows.kept.columns:
        name = Path(table.stream.head.source).stem
        firms = pl.repeat(name, len(rows.faults), dtype=pl.String, eager=True)
    else:
        firms = rows.kept["firm"].cast(pl.String).str.strip_chars().str.normalize("NFC")
    kept = firms.replace("", None).to_frame("firm")
    return Rows(kept, rows.numbers, {}, rows.faults, rows.dates, rows.lapses)


def _add_histories(
    firms: NDArray[np.int64],
    dates: Dates,
    numbers: dict[str, Floats],
    lapses: NDArray[np.object_],
    is_named: bool,
) -> list[int]:
    """Returns the rows whose volatility takes in a doubtful jump."""

    def lapse(rows: NDArray[np.bool_], message: str) -> None:
        for row in np.flatnonzero(rows).tolist():
            lapses[row] = f"{lapses[row]} {message}. The row is scored without a history.".strip()

    disputed = _disputed(firms, dates, numbers["equity"])
    if not is_named and disputed.any():
        message = "Dates repeat and no column names the firms, so no row has a history. To name "
        warnings.warn(f"{message}them, give --column firm=NAME.", DebentureWarning, stacklevel=2)
        return []
    lapse(firms < 0, "firm: is missing; fill in the cell")
    lapse(np.isnat(dates), "date: is missing or no date; mend the cell")
    lapse(disputed, "firm: has another equity on this date in an earlier row; keep one")
    firms = np.where(disputed, -1, firms)
    names = numbers.keys() & {"equity", "price", "equity_return"}
    names |= numbers.keys() & {"equity_volatility", "volatility_3y"}
    jumps: list[int] = []
    lacks = np.isnan(numbers.get("equity_volatility", np.full(len(firms), np.nan)))
    for rows in _batches(firms):
        batch = firms[rows], dates[rows], {n: numbers[n][rows] for n in names}
        found, odd = from_history(*batch), rows[doubtful_jumps(*batch)]
        jumps += odd[lacks[odd]].tolist()
        for name, values in found.items():
            if name not in numbers:
                numbers[name] = np.full(len(firms), np.nan)
            numbers[name][rows] = values
    return jumps


def _disputed(firms: NDArray[np.int64], dates: Dates, equity: Floats) -> NDArray[np.bool_]:
    """The rows that give a firm and date another equity than the first row that has them."""
    rows = np.flatnonzero((firms >= 0) & ~np.isnat(dates) & (equity > 0))
    _, firsts, places = np.unique((firms[rows] << 32) + dates[rows].astype(np.int64), True, True)
    disputed = np.zeros(len(firms), bool)
    disputed[rows] = equity[rows] != equity[rows[firsts[places]]]
    return disputed


def _batches(firms: NDArray[np.int64]) -> Iterator[NDArray[np.int64]]:
    """The rows of whole firms."""
    order = np.argsort(firms, kind="stable")
    cuts = np.unique(np.searchsorted(firms[order], firms[order][_BATCH::_BATCH]))
    yield from np.split(order, cuts[cuts > 0])
