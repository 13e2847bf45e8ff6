"""Choosing rows: one firm's, one date's, and one row for each date."""

import numpy as np
import polars as pl

from debenture.errors import refuse
from debenture.files.tables import names
from debenture.files.tables.dates import read_dates
from debenture.files.tables.firm_choice import keep_one_firm
from debenture.files.tables.options import TableOptions
from debenture.files.tables.table import Table
from debenture.fitting.market import Dates, listed
from debenture.numerics.arrays import Floats

_LONGEST_WEEKEND = 5  # in days
_NOT_A_DATE = "is not a date; write it as 2024-01-31, or check --date-order and --column date=NAME"


def date_column(table: Table) -> int | None:
    """The column named as the date, or else a first column that is plainly of dates."""
    if (column := table.find("date")) is not None:
        return column
    if 0 in table.chosen_columns():
        return None
    name = names.plain(table.heading(0))
    if name in ("year", "fiscalyear") and (table.parsed(0).values > 1800).any():
        return 0
    if name in names.KNOWN or table.holds_numbers(0):
        return None
    return 0 if np.isnat(table.dates(0)).mean() < 0.5 else None


def _keep_dated(table: Table, column: int) -> Dates:
    """Drop the rows that have no date, and return the dates of the others."""
    dates = table.dates(column)
    undated = np.isnat(dates)
    if undated.any():
        digits = pl.any_horizontal(pl.all().cast(pl.String).str.contains(r"^\W{0,2}\d"))
        lost = undated & table.frame.select(digits.fill_null(False)).to_series().to_numpy()
        blank = table.blank(column)
        if (lost & blank).sum() > max(2, len(table) / 50):
            raise table.refusal(
                f"{(lost & blank).sum()} rows have numbers but no date (lines "
                f"{listed(table.lines[lost & blank])}), so the columns may be out of step with "
                "the dates; export it again, or delete those rows if the others are sound"
            )
        if lost.sum() > max(4, len(table) / 5) or undated.all():
            raise table.cell_refusal(column, lost if lost.any() else undated, _NOT_A_DATE)
        if (undated & ~lost).any():
            table.drop(undated & ~lost, "a note")
        table.drop(lost[lost | ~undated], "no date")
    return dates[~undated]


def one_firms_rows(table: Table, flag: str = "--firm") -> tuple[str | None, Dates | None]:
    """Keep one firm's rows, and only dated ones if there are dates. Returns its name and those.

    A table with no dates is of the day that --date names.
    """
    if table.options.firm or table.options.issuer:
        keep_one_firm(table, flag)
    dates = dated_rows(table)
    return keep_one_firm(table, flag), dates


def dated_rows(table: Table) -> Dates | None:
    """Keep the rows that are data, and return their dates."""
    for at, usual in table.vendors.usual_rows().items():
        if 0 < (rows := table.text(at) == usual).sum() < len(table):
            table.keep(rows)
            table.readings.append(f"the rows whose {table.heading(at)} is {usual}")
    column = date_column(table)
    # Notes below the table go first, lest their words be taken for firms.
    dates = None if column is None else _keep_dated(table, column)
    if column is None and table.frame.width > 1:
        filled = table.frame.select(pl.sum_horizontal(pl.all().is_not_null())).to_series()
        table.drop((filled < 2).to_numpy(), "only one cell")
    if column is None and table.options.date is not None:
        dates = np.full(len(table), typed_date(table.options))
        table.readings.append(f"no dates, so all rows as of {dates[0]}")
    return dates


def one_firms_history(table: Table) -> tuple[str | None, Dates]:
    firm, dates = one_firms_rows(table)
    return firm, _keep_dated(table, table.require("date")) if dates is None else dates


def typed_date(options: TableOptions) -> np.datetime64:
    typed = str(options.date)
    date: np.datetime64 = read_dates(pl.Series([typed]), "--date", options.date_order)[0]
    if np.isnat(date):
        raise refuse("--date", typed, "is not a date; write it as 2024-01-31")
    return date


def history_end(dates: Dates, options: TableOptions) -> tuple[int, list[str]]:
    """How many of the rising dates there are up to --date, and a remark if they stop well short."""
    if options.date is None:
        return len(dates), []
    date = typed_date(options)
    if not (end := int(np.searchsorted(dates, date, "right"))):
        remedy = f"is before the history, which starts on {dates[0]}"
        raise refuse("--date", str(options.date), remedy)
    is_short = (date - dates[end - 1]).astype(int) > _LONGEST_WEEKEND
    return end, [f"The last day of the history by {date} is {dates[end - 1]}."] * bool(is_short)


def chosen_date(table: Table, dates: Dates) -> np.datetime64:
    """The date that --date names, or else the latest."""
    if table.options.date is None:
        latest: np.datetime64 = dates.max()
        if dates.min() < latest:
            table.readings.append(f"the latest date, {latest} (--date picks another)")
        return latest
    if (date := typed_date(table.options)) not in dates:
        nearest = dates[np.abs(dates - date).argmin()]
        remedy = f"{table.source} has no quotes then; the nearest is {nearest}"
        raise refuse("--date", str(table.options.date), remedy)
    return date


def one_row_a_date(table: Table, dates: Dates, values: Floats) -> np.ndarray:
    """The rows to use, by date. A repeat is dropped; rows that disagree are all dropped."""
    order = np.argsort(dates, kind="stable")
    days, firsts, group = np.unique(dates, return_index=True, return_inverse=True)
    if len(days) == len(dates):
        return order
    first = values[firsts[group]]
    differs = ((values != first) & ~(np.isnan(values) & np.isnan(first))).any(axis=1)
    disputed = np.isin(group, group[differs])
    if disputed.mean() > 0.5:
        raise table.refusal(
            f"most dates have several rows that disagree, as {dates[disputed][0]} has; keep one "
            "row a date with --firm or --where COLUMN=VALUE"
        )
    repeated = (firsts[group] != np.arange(len(dates))) & ~disputed
    if disputed.any():
        table.findings.append(
            f"Rows disagree on {listed(np.unique(dates[disputed]))}, so those dates are left out."
        )
    table.drop(disputed, "a date that another row gives with other values")
    table.drop(repeated[~disputed], "a repeat of an earlier row")
    return np.compress(~(disputed | repeated)[order], order)
