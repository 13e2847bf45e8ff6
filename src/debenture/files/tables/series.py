"""One quantity by date: debt from balance sheets, a short rate, or one firm's CDS quote."""

from typing import Any, Literal

import numpy as np

from debenture.files.tables import money, names, units
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import (
    date_column,
    one_firms_history,
    one_firms_rows,
    one_row_a_date,
)
from debenture.files.tables.table import Table
from debenture.files.vendors.ids import id_columns
from debenture.fitting.history_checks import gaps, stale
from debenture.fitting.market import ALWAYS, DatedSeries, Dates

Quantity = Literal[
    "debt", "short_term_debt", "long_term_debt", "financial_debt", "shares", "rate", "cds"
]

_RATIOS = {"rate": units.of_rates, "cds": units.of_spreads}
# A column that is named as one of these is no stand-in for another quantity.
_OTHER_ROLES = ("firm", "recovery", *money.AMOUNTS)


def read_series(
    source: Any, quantity: Quantity, options: TableOptions | None = None
) -> DatedSeries:
    """Rates and CDS quotes come back as decimals, and amounts as they are written."""
    return series_of(Table(source, options, main=quantity), quantity)


def series_of(table: Table, quantity: Quantity) -> DatedSeries:
    dates = _dates(table)
    column = _column(table, quantity)
    name = table.heading(column)
    if not (names.plain(name) == names.plain(quantity) or quantity in table.chosen):
        _tell_source(table, column, quantity)
    if quantity in _RATIOS:
        values = table.ratios([column], quantity, _RATIOS[quantity])[:, 0]
    else:
        money.check_brackets(table, {quantity: column})
        values = money.amounts(table, column)
    if quantity != "rate":
        faults = [(~(values >= 0), f"no number under {name}, or a negative one")]
    else:
        faults = [(~np.isfinite(values), f"no number under {name}")]
        if not (is_holiday := table.blank(column)).all():
            faults.insert(0, (is_holiday, "no value"))
    usable = table.drop_each(*faults)
    rows = one_row_a_date(table, dates[usable], values[usable, None])
    dates, values = dates[usable][rows], values[usable][rows]
    found = [gaps(dates), stale(dates, values, "CDS quote") if quantity == "cds" else None]
    table.findings += filter(None, found)
    unit = money.column_unit(table, column, quantity)
    return DatedSeries(name=name, dates=dates, values=values, unit=unit, **table.account())


def _dates(table: Table) -> Dates:
    """A firm's only row needs none: its figures hold throughout, as typed numbers would."""
    dates = one_firms_rows(table)[1]
    if dates is None and len(table) == 1:
        table.readings.append("no dates, so one value throughout")
        return np.array([ALWAYS])
    return one_firms_history(table)[1] if dates is None else dates


def _tell_source(table: Table, column: int, quantity: str) -> None:
    """A warning if the heading does not vouch for the column."""
    name, what = table.heading(column), names.spoken(quantity)
    if (
        table.find(quantity) is not None
        or column in table.firms_columns()
        or (quantity in _RATIOS and (units.IN_PERCENT.fullmatch(name) or names.tenor(name)))
    ):
        if not any(f"from {name}," in said for said in (*table.readings, *table.findings)):
            table.readings.append(f"{what} from {name}")
    else:
        table.findings.append(
            f"The {what} is taken from {name}. If not, give --column {quantity}=NAME."
        )


def _column(table: Table, quantity: str) -> int:
    if (column := table.find(quantity)) is not None:
        return column
    if quantity == "debt" and len(table.found(*money.DEBT_PARTS)) == 2:
        raise table.refusal(
            "has short and long terms, and no total. For KMV's default point, give it as both "
            "--short-term-debt and --long-term-debt; or pick one with --column debt=NAME"
        )
    if quantity == "cds":
        five_years = [at for at in table.columns if names.tenor(table.heading(at)) == 5]
        if len(five_years) == 1:
            return five_years[0]
    dates = date_column(table)
    candidates = [
        at
        for at in table.columns
        if at != dates
        and table.holds_numbers(at)
        and not (table.vendors.layout(at) or at in id_columns(table.vendors.places).values())
        and not names.is_named(table.heading(at), *_OTHER_ROLES)
    ]
    return table.one_of(candidates, quantity) if candidates else table.require(quantity)
