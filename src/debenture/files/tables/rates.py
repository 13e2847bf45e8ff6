"""Default-free rates: one day's curve, or one rate's history."""

import datetime
import re
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from debenture.errors import InputError, refuse
from debenture.files.tables import names
from debenture.files.tables.curves import (
    TREASURY,
    has_tenors_across,
    name_two_columns,
    tenor_columns,
    yield_curve_of,
)
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import date_column, history_end, one_firms_rows
from debenture.files.tables.series import series_of
from debenture.files.tables.table import Table
from debenture.files.tables.units import HIGHEST_BARE_RATE
from debenture.fitting.market import DatedSeries, Dates, YieldCurve
from debenture.numerics.arrays import Floats


def read_rates(source: Any, options: TableOptions | None = None) -> DatedSeries | YieldCurve:
    """A table with several tenors is a curve, unless --column picks one. --date ends a history."""
    table = Table(source, options, main="rate")
    is_wide = len(tenor_columns(table)) > 1 and "rate" not in table.chosen
    if is_wide or table.find("tenor") is not None or date_column(table) is None:
        table.set_main("yield")
        return yield_curve_of(table, one_firms_rows(table)[1])
    history = series_of(table, "rate")
    end, remarks = history_end(history.dates, table.options)
    findings = (*history.findings, *remarks)
    return replace(
        history, dates=history.dates[:end], values=history.values[:end], findings=findings
    )


def read_curve_as_of(source: Any, date: datetime.date | None) -> YieldCurve:
    """The last curve by `date`, for a firm file. A flaw that a fit would warn of is refused."""
    table = Table(source, main="yield")
    name_two_columns(table)
    column = None if table.chosen else date_column(table)
    if column is not None:
        table.options = replace(table.options, date_order=_date_order(table, column))
    _check_cells(table, column)
    table.keep(~np.char.startswith(table.text(0), "#"))

    def last_by_date(_: Table, dates: Dates) -> np.datetime64:
        known = dates[dates <= np.datetime64(date or datetime.date.max)]
        if not len(known):
            remedy = f"is before the first row, {dates.min()}; give a later date or an older file"
            raise refuse("date", date, remedy)
        last: np.datetime64 = known.max()
        return last

    curve = yield_curve_of(table, one_firms_rows(table)[1], _bare_unit, last_by_date)
    if curve.quoted is None:
        raise refuse("columns", table.headings(), "swap rates are not read; give zero rates")
    return curve


def _bare_unit(rates: Floats) -> tuple[str, ...]:
    return ("decimal", "percent") if np.abs(rates).max() > HIGHEST_BARE_RATE else ("decimal",)


def _date_order(table: Table, column: int) -> Literal["month-first"] | None:
    """Months come first, as the Treasury writes them, unless the dates show otherwise."""
    try:
        table.dates(column)
    except InputError:
        return "month-first"
    return None


def _check_cells(table: Table, dates: int | None) -> None:
    """Every line with a quote must be whole, and have its date or its maturity."""
    across = list(tenor_columns(table)) if has_tenors_across(table, "yield") else []
    is_one_series = len(across) == 1 and not table.heading(across[0])[0].isdigit()
    if is_one_series or (not across and "tenor" not in table.chosen):
        raise refuse("columns", table.headings(), "give maturities in years, and then rates")
    if odd := [at for at in across if not TREASURY.search(table.heading(at))]:
        remedy = 'is not the Treasury\'s; head half-yearly par yields like "3 Mo" or "10 Yr"'
        raise refuse("column", table.heading(odd[0]), remedy)
    columns = across or [table.require("yield")]
    if table.uneven:
        remedy = "has more or fewer cells than there are headings; give one for each"
        raise refuse(f"line {table.uneven[0]}", None, remedy)
    faults = [(at, table.parsed(at).unreadable, "is not a number; correct it") for at in columns]
    is_quoted = np.any([np.isfinite(table.parsed(at).values) for at in columns], axis=0)
    if dates is not None:
        faults.append(
            (dates, np.isnat(table.dates(dates)), "is not a date; write it as 12/31/2024")
        )
    elif not across:
        down = table.require("tenor")
        if re.search(r"(?i)day|month|week", table.heading(down)):
            raise refuse("columns", table.headings(), "give maturities in years, and then rates")
        is_blank = table.blank(columns[0]) & ~table.blank(down)
        faults.append((columns[0], is_blank, "has no rate; give one, or delete the line"))
        cells = table.text(down).tolist()
        is_unread = np.array([names.tenor(cell, bare=True) is None for cell in cells])
        faults.append((down, is_unread, 'is not a maturity; write years, or a tenor such as "6m"'))
    for at, is_bad, remedy in faults:
        rows = is_bad & (is_quoted | (at in columns)) & ~np.char.startswith(table.text(0), "#")
        if rows.any():
            raise refuse(f"line {table.lines[rows][0]}", str(table.text(at)[rows][0]), remedy)
