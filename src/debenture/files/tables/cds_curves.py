"""Every CDS curve in a table. A fault in one curve stays with that curve."""

import math
from typing import Any

import numpy as np
import polars as pl

from debenture.files.tables import cds, names, prices, units
from debenture.files.tables.curves import (
    by_tenor,
    has_tenors_across,
    quote_columns,
    tenor_columns,
    tenors_down,
)
from debenture.files.tables.firm_choice import keep_one_firm, lasting_id
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import chosen_date, date_column, dated_rows
from debenture.files.tables.table import Table
from debenture.fitting.market import (
    HARMLESS,
    CdsCell,
    CdsCurve,
    CdsCurves,
    CdsQuotes,
    Dates,
    Texts,
    listed,
)
from debenture.market.calendars import DAYS_A_YEAR
from debenture.numerics.arrays import Floats

_LEAST_SPREAD = 1e-4


def read_cds_curves(source: Any, options: TableOptions | None = None) -> CdsCurves:
    """Of every date, unless --date picks one. The whole table is evidence of the unit."""
    table = Table(source, options, main="spread")
    chosen = None
    if table.options.firm or table.options.issuer:
        chosen = keep_one_firm(table, "--firm")
    places = [at for at in (lasting_id(table), table.find("firm")) if at is not None]
    firm_by_line = dict(zip(table.lines.tolist(), _text(table, *places[-1:]).tolist(), strict=True))
    is_by_date, dates = cds.prepare_tenors(table, dated_rows(table))
    headed = [] if places or chosen else _firms_across(table)
    if headed:
        spreads = table.ratios(headed, "spread", units.of_spreads)
        tenors = np.repeat(tenors_down(table, table.require("tenor"))[:, None], len(headed), 1)
    else:
        tenors, spreads = by_tenor(table, "spread", units.of_spreads)
    if dates is not None and table.options.date is not None:
        table.keep(rows := dates == chosen_date(table, dates))
        dates, tenors, spreads = dates[rows], tenors[rows], spreads[rows]
    is_wide = has_tenors_across(table, "spread")
    quoted = headed or (list(tenor_columns(table)) if is_wide else quote_columns(table, "spread"))
    unread = np.column_stack([table.parsed(at).unreadable for at in quoted])
    unread = unread if headed or is_wide else np.asarray(unread.any(axis=1, keepdims=True))
    columns = _other_columns(table, [*quoted, date_column(table)])
    recoveries, ends = _recoveries(table), _last_days(table)
    firms = _text(table, *places[-1:]) if places else np.full(len(table), chosen or "")
    ranks, currencies = _text(table, table.find("rank")), prices.currencies(table)
    kinds = [
        table.keys(places[0]) if places else firms,
        np.zeros(len(table)) if dates is None else dates,
        *map(np.char.upper, (ranks, currencies, _text(table, table.find("clause")))),
    ]
    groups: dict[tuple[Any, ...], list[tuple[int, int]]] = {}
    for row, key in enumerate(zip(*(kind.tolist() for kind in kinds), strict=True)):
        for at in range(spreads.shape[1]):
            groups.setdefault((at if headed else 0, *key), []).append((row, at))
    aliases = [table.text(at) for at in table.columns if names.is_named(table.heading(at), "firm")]
    upfronts, curves = cds.upfront_headings(table), []
    for group in groups.values():
        rows, across = np.array(group).T
        first = rows[0]
        firm = table.heading(headed[across[0]]) if headed else str(firms[first])
        cells = tuple(
            _cell(columns[row], tenors[row, at], spreads[row, at], unread[row, at])
            for row, at in group
        )
        date = None if dates is None else dates[first]
        given = np.unique(recoveries[rows][np.isfinite(recoveries[rows])])
        pairs = sorted(
            {
                (each.tenor, each.spread)
                for each in cells
                if not math.isnan(each.tenor + each.spread)
            }
        )
        years, quotes = np.array(pairs).reshape(-1, 2).T
        fault = _fault(years, quotes, given, upfronts)
        if places and not firm:
            fault = "no firm is named; fill in its cell"
        maturities = None if ends is None else cds.standard_ends(ends[rows], len(years))
        if is_by_date and date:
            maturities = date + np.round(years * DAYS_A_YEAR).astype("timedelta64[D]")
        whole = CdsQuotes(
            tenors=years,
            spreads=quotes,
            maturities=maturities,
            currency=str(currencies[first]) or None,
            recovery=float(given[0]) if len(given) else None,
            date=date,
            firm=firm or None,
            findings=() if fault else _doubts(years, quotes),
        )
        known = (firm, *(str(each[first]) for each in aliases))
        curves.append(CdsCurve(whole, cells, str(ranks[first]), known, fault))
    for line, reason in table.dropped:
        if reason not in HARMLESS and line in firm_by_line:
            lost = CdsQuotes(
                tenors=np.empty(0), spreads=np.empty(0), firm=firm_by_line[line] or None
            )
            cell = CdsCell({}, math.nan, math.nan, f"line {line} has {reason}")
            curves.append(CdsCurve(lost, (cell,), fault=cell.fault))
    return CdsCurves(curves=tuple(curves), **table.account())


def _text(table: Table, column: int | None = None) -> Texts:
    return np.full(len(table), "") if column is None else table.text(column)


def _firms_across(table: Table) -> list[int]:
    """The columns of quotes, where tenors run down and each firm has a column."""
    if has_tenors_across(table, "spread") or table.found("spread", "bid", "ask"):
        return []
    if table.find("tenor") is None:
        return []
    taken = {date_column(table), *table.found("tenor", "maturity", "recovery").values()}
    return [at for at in table.columns if at not in taken and table.holds_numbers(at)]


def _other_columns(table: Table, used: list[int | None]) -> list[dict[str, object]]:
    kept: dict[str, list[object]] = {}
    for at in table.columns:
        if at not in used:
            name, cells = table.heading(at), table.frame[:, at]
            cells = cells.fill_nan(None) if cells.dtype.is_float() else cells
            is_plain = cells.dtype.is_integer() or (
                cells.dtype.is_float() and cells.is_finite().all()
            )
            name += f"_{at + 1}" * (name in kept)
            kept[name] = (cells if is_plain else cells.cast(pl.String)).to_list()
    return [{name: cells[row] for name, cells in kept.items()} for row in range(len(table))]


def _recoveries(table: Table) -> Floats:
    if (column := table.find("recovery")) is None:
        return np.full(len(table), np.nan)
    given = table.ratios([column], "recovery", units.of_recoveries)[:, 0]
    return np.where(table.parsed(column).unreadable, -1.0, given)


def _last_days(table: Table) -> Dates | None:
    is_given = "maturity" in table.chosen
    return table.dates(table.require("maturity"), ahead=True) if is_given else None


def _cell(columns: dict[str, object], tenor: float, spread: float, is_unread: bool) -> CdsCell:
    fault = "the quote is not a number; correct it" * bool(is_unread)
    if math.isnan(tenor):
        fault = "there is no tenor such as 6M or 5Y"
    return CdsCell(columns, float(tenor), float(spread), fault)


def _fault(tenors: Floats, spreads: Floats, recoveries: Floats, upfronts: str) -> str:
    if not len(tenors):
        return "there is no spread at any tenor"
    if (twice := np.diff(tenors) == 0).any():
        return (
            f"there are different values at {tenors[1:][twice][0]:g} years; delete the wrong ones, "
            "or pick rows with --where COLUMN=VALUE"
        )
    if len(recoveries) > 1 or ((recoveries < 0) | (recoveries >= 1)).any():
        found = "no number" if -1 in recoveries else listed(recoveries)
        return f"the recovery is {found}; give one value, from 0 to below 100%"
    return cds.spread_fault(tenors, spreads, upfronts) or ""


def _doubts(tenors: Floats, spreads: Floats) -> tuple[str, ...]:
    tiny = f"The spreads are read as {1e4 * spreads.max():.3g} bp at most. Check their unit."
    return (*cds.spread_doubts(tenors, spreads), *[tiny] * bool(spreads.max() < _LEAST_SPREAD))
