"""Default-free rates: one day's curve, one rate's history, or a history of curves."""

import datetime
import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from debenture.errors import InputError, refuse
from debenture.files.tables import names, units
from debenture.files.tables.curves import has_tenors_across, quote_columns, tenor_columns
from debenture.files.tables.options import RATE_ROLES, TableOptions, by_key
from debenture.files.tables.rows import date_column, history_end
from debenture.files.tables.series import series_of
from debenture.files.tables.side_files import open_side
from debenture.files.tables.table import Table
from debenture.files.tables.yields import CurveTable, has_treasury_headings, name_columns
from debenture.fitting.market import ALWAYS, DatedSeries, Dates, YieldCurve
from debenture.market.yield_curve import Forwards, bootstrap
from debenture.numerics.arrays import Floats


def read_rates(
    source: Any, options: TableOptions | None = None, yields: str | None = None
) -> DatedSeries | YieldCurve:
    """A table with several tenors is a curve, unless --column picks one. --date ends a history."""
    table = _with_decimal_mark(Table(source, options, main="rate"))
    if holds_curves(table):
        table.options = replace(table.options, curve_type=table.options.curve_type or yields)
        _settle_date_order(_of_yields(table), date_column(table), elsewhere=False)
        return CurveTable(table).chosen()
    history = _history(table)
    end, remarks = history_end(history.dates, table.options)
    findings = (*history.findings, *remarks)
    return replace(
        history, dates=history.dates[:end], values=history.values[:end], findings=findings
    )


def holds_curves(table: Table, fewest: int = 2) -> bool:
    """Of at least so many tenors; or else it is one rate's history, as FRED's `DGS1` is."""
    across, down = list(tenor_columns(table)), table.find("tenor")
    if len(across) == 1 and not table.heading(across[0])[0].isdigit():
        across = []
    if len(across) >= fewest and table.find("rate") is None:
        return True
    if (dates := date_column(table)) is None:
        return down is not None or len(table) > 1 or table.find("rate") is None
    cells = [] if down is None or down == dates else np.unique(table.text(down)).tolist()
    return sum(bool(names.tenor(cell, bare=True)) for cell in cells) >= fewest


def open_rates(source: Any, shared: TableOptions) -> Table:
    """With those of a command's reading flags that are for the table of its --rate."""
    own = shared.rekeyed(lambda role: role if role in RATE_ROLES else None)
    options = replace(own, where=(), firm=None, issuer=None, date=None)
    return Table(open_side(source, "rate", shared.sheet), options, main="rate")


class RateTable:
    """The rates that were last known on any day. A flaw in a curve is refused, and not left out.

    `days` are those that have a quote, or None if the table has no dates.
    """

    def __init__(self, table: Table, fewest_tenors: int = 2) -> None:
        self.table = _with_decimal_mark(table)
        self._forwards = lru_cache(4096)(self._bootstrapped)
        self._rates: DatedSeries | CurveTable
        self.days: Dates | None
        if not holds_curves(table, fewest_tenors):
            self._rates = _history(table)
            self.days = None if self._rates.dates[0] == ALWAYS else self._rates.dates
            return
        name_columns(_of_yields(table))
        column = date_column(table)
        _settle_date_order(table, column, elsewhere=True)
        _check_cells(table, column)
        table.keep(~np.char.startswith(table.text(0), "#"))
        self._rates = CurveTable(table, _bare_unit)
        self.days = None if self._rates.dates is None else self._rates.days()

    @property
    def is_history(self) -> bool:
        return isinstance(self._rates, DatedSeries)

    def remarks(self) -> tuple[str, ...]:
        if isinstance(self._rates, DatedSeries):
            return self._rates.remarks()
        return self.table.account()["findings"]

    def last_day(self, date: datetime.date | None) -> np.datetime64 | None:
        if self.days is None:
            return None
        if not len(known := self.days[self.days <= np.datetime64(date or datetime.date.max)]):
            remedy = f"is before the first row, {self.days[0]}; give a later date or an older file"
            raise refuse("date", date, remedy)
        last: np.datetime64 = known[-1]
        return last

    def quotes(self, date: datetime.date | None) -> float | YieldCurve:
        """The last by `date`, or the latest."""
        day = self.last_day(date)
        if isinstance(self._rates, DatedSeries):
            return float(self._rates.as_of(np.array([ALWAYS if day is None else day]))[0])
        return self._rates.on(day)

    def zero_rates(self, dates: Dates | None, years: ArrayLike) -> Floats:
        """On each date, or the latest, to its horizon. NaN before the first day."""
        latest = np.datetime64("NaT", "D") if self.days is None else self.days[-1]
        days, terms = np.broadcast_arrays(latest if dates is None else dates, years)
        rates = np.full(days.shape, np.nan)
        if self.days is None and isinstance(self._rates, DatedSeries):
            return np.full(days.shape, self._rates.values[0])
        if self.days is None:
            known = days[~np.isnat(days)]
            return self._zero(known.max().item() if len(known) else None, terms)
        is_known = days >= self.days[0]
        places = np.searchsorted(self.days, days[is_known], "right") - 1
        if isinstance(self._rates, DatedSeries):
            rates[is_known] = self._rates.values[places]
            return rates
        order = np.argsort(places, kind="stable")
        used, firsts = np.unique(places[order], return_index=True)
        groups = np.split(np.flatnonzero(is_known)[order], firsts[1:])
        for day, rows in zip(self.days[used].tolist(), groups, strict=False):
            rates[rows] = self._zero(day, terms[rows])
        return rates

    def series(self, dates: Dates, years: float) -> DatedSeries:
        """As much of the zero rate's history as these rising dates need."""
        if isinstance(self._rates, DatedSeries):
            return self._rates
        if self.days is None:
            days, rate = dates[[0, -1]], self.zero_rates(dates[-1:], years)
            values = np.repeat(rate, 2)
        else:
            days = self.days[np.unique((np.searchsorted(self.days, dates, "right") - 1).clip(0))]
            values = self.zero_rates(days, years)
        readings = (*self.table.readings, f"the {years:g}-year zero rate")
        return DatedSeries(
            name="rate", dates=days, values=values, findings=self.remarks(), readings=readings
        )

    def _zero(self, date: datetime.date | None, years: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(self._forwards(date).accrual(years) / years)

    def _bootstrapped(self, date: datetime.date | None) -> Forwards:
        curve = self.quotes(date)
        assert isinstance(curve, YieldCurve)
        try:
            return bootstrap(curve.points(date), date)
        except InputError as error:
            day = "" if curve.date is None else f"on {curve.date}, "
            raise self.table.refusal(f"{day}{error.problems[0]}") from None


def _of_yields(table: Table) -> Table:
    """In a curve, --column and --unit may call the yields the rate."""
    table.options = table.options.rekeyed(lambda role: "yield" if role == "rate" else role)
    table.set_main("yield")
    return table


def _with_decimal_mark(table: Table) -> Table:
    """No rate is in the thousands, but in bp. So the only mark in a table is the decimal one."""
    said = " ".join([*by_key(table.options.unit).values(), *map(" ".join, table.labels)])
    if table.options.decimal or names.ratio_unit(said) == "bp":
        return table
    columns = table.frame.select(pl.col(pl.String).str.extract(r"^\s*[-+]?\d*([.,])\d+\s*%?\s*$"))
    if len(marks := {mark for column in columns for mark in column.drop_nulls().unique()}) == 1:
        table.options = replace(table.options, decimal="point" if "." in marks else "comma")
    return table


def _history(table: Table) -> DatedSeries:
    if kind := table.options.curve_type:
        remedy = f"{table.source} is read as one rate's history, and no curve; leave this out"
        raise refuse("--curve-type", kind, remedy)
    return series_of(table, "rate")


def _bare_unit(rates: Floats) -> tuple[str, ...]:
    if np.abs(rates).max() > 1:
        return units.of_rates(rates)
    is_plain = rates.min() >= -0.05 and rates.max() <= units.HIGHEST_BARE_RATE
    return ("decimal",) if is_plain else ("decimal", "percent")


def _settle_date_order(table: Table, column: int | None, *, elsewhere: bool) -> None:
    """The Treasury writes months first. `elsewhere` assumes that of any curve, with a warning."""
    is_known = has_treasury_headings(table)
    if column is None or table.options.date_order or not (is_known or elsewhere):
        return
    try:
        table.dates(column)
    except InputError:
        table.options = replace(table.options, date_order="month-first")
        if not is_known:
            table.findings.append("Months are taken to come first. If not, write 2024-01-31.")


def _check_cells(table: Table, dates: int | None) -> None:
    """Every line with a quote must be whole, and have its date and its maturity."""
    across = list(tenor_columns(table)) if has_tenors_across(table, "yield") else []
    if not across and table.find("tenor") is None:
        remedy = "give maturities in years and then rates, or dates and then rates"
        raise refuse(f"{table.source}, columns", table.headings(), remedy)
    columns = across or quote_columns(table, "yield")
    if table.uneven:
        remedy = "has more or fewer cells than there are headings; give one for each"
        raise refuse(f"{table.source}, line {table.uneven[0]}", None, remedy)
    faults = [(at, table.parsed(at).unreadable, "is not a number; correct it") for at in columns]
    is_quoted = np.any([np.isfinite(table.parsed(at).values) for at in columns], axis=0)
    if dates is not None:
        is_undated = np.isnat(table.dates(dates))
        faults.append((dates, is_undated, "is not a date; write it as 12/31/2024"))
    if not across:
        down = table.require("tenor")
        is_unread = np.array([not names.tenor(str(cell), bare=True) for cell in table.text(down)])
        if re.search(r"(?i)day|month|week", table.heading(down)):
            is_unread &= ~np.isfinite(table.parsed(down).values)
        faults.append((down, is_unread, 'is not a maturity; write years, or a tenor such as "6m"'))
        if dates is None:
            is_blank = table.blank(columns[0]) & ~is_unread
            faults.append((columns[0], is_blank, "has no rate; give one, or delete the line"))
    for at, is_bad, remedy in faults:
        rows = is_bad & (is_quoted | (at in columns)) & ~np.char.startswith(table.text(0), "#")
        if rows.any():
            raise table.cell_refusal(at, rows, remedy)
