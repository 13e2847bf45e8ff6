"""One quantity by date: debt from balance sheets, a short rate, or one firm's CDS quote."""

from typing import Any, Literal

import numpy as np

from debenture.files.tables import names, units
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import date_column, one_firms_history, one_row_a_date
from debenture.files.tables.table import Table
from debenture.fitting.history_checks import gaps, stale
from debenture.fitting.market import DatedSeries

Quantity = Literal["debt", "short_term_debt", "long_term_debt", "shares", "rate", "cds"]

_RATIOS = {"rate": units.of_rates, "cds": units.of_spreads}


def read_series(
    source: Any, quantity: Quantity, options: TableOptions | None = None
) -> DatedSeries:
    """Rates and CDS quotes come back as decimals, and amounts as they are written."""
    return series_of(Table(source, options, main=quantity), quantity)


def series_of(table: Table, quantity: Quantity) -> DatedSeries:
    _, dates = one_firms_history(table)
    column = _column(table, quantity)
    name = table.heading(column)
    if quantity in _RATIOS:
        values = table.ratios([column], quantity, _RATIOS[quantity])[:, 0]
    else:
        values = table.numbers(column)
    usable = np.isfinite(values) if quantity == "rate" else values >= 0
    table.drop(
        ~usable, f"no number under {name}" + ("" if quantity == "rate" else ", or a negative one")
    )
    rows = one_row_a_date(table, dates[usable], values[usable, None])
    dates, values = dates[usable][rows], values[usable][rows]
    found = [gaps(dates), stale(dates, values, "CDS quote") if quantity == "cds" else None]
    table.findings += filter(None, found)
    return DatedSeries(name=name, dates=dates, values=values, **table.account())


def _column(table: Table, quantity: str) -> int:
    if (column := table.find(quantity)) is not None:
        if names.plain(table.heading(column)) != names.plain(quantity) and not table.chosen:
            table.findings.append(
                f"The {names.spoken(quantity)} is taken from {table.heading(column)}."
            )
        return column
    # A column that is named as something else is no stand-in.
    dates = date_column(table)
    candidates = [
        at
        for at in range(table.frame.width)
        if at != dates
        and table.holds_numbers(at)
        and not any(
            names.plain(table.heading(at)) in group
            for role in (
                "firm",
                "equity",
                "recovery",
                "debt",
                "short_term_debt",
                "long_term_debt",
                "shares",
            )
            for group in names.USUAL[role]
        )
    ]
    return table.one_of(candidates, quantity) if candidates else table.require(quantity)
