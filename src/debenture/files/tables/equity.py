"""A firm's history of share prices or market values, with whatever stands beside them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from debenture.errors import InputError
from debenture.files.tables import money, names, units
from debenture.files.tables.firm_choice import firm_ids
from debenture.files.tables.money import AMOUNTS, DEBTS
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import one_firms_history, one_row_a_date
from debenture.files.tables.table import Table
from debenture.fitting.equity.splits import with_returns
from debenture.fitting.history_checks import history_findings
from debenture.fitting.market import EquityHistory, listed
from debenture.numerics.arrays import Floats

_VALUES = ("equity", "price", "adjusted_price")
IN_CENTS = "{} in pence or cents, divided by 100"
ADJUSTERS = {"price_divisor": -1, "price_factor": 1}  # the power by which each multiplies a price


def read_equity_history(
    source: Any, options: TableOptions | None = None, *, reads_rate: bool = True
) -> EquityHistory:
    """A bare --column names the share price."""
    table = Table(source, options, main="price")
    firm, dates = one_firms_history(table)
    columns = table.found(*_VALUES, "shares", *DEBTS, "rate", "cds", "splits")
    if not reads_rate:
        columns.pop("rate", None)
    if not columns.keys() & _VALUES and (own := table.firms_columns()):
        columns["price"] = table.one_of(own, "price")
    _settle_prices(table, columns)
    money.check_brackets(table, columns)
    columns |= adjuster(table, columns)
    series = _series(table, columns)
    faults = []
    for role in (role for role in _VALUES if role in series):
        at = columns[role if role in columns else min(ADJUSTERS.keys() & columns)]
        faults.append((~(series[role] > 0), f"no positive number under {table.heading(at)}"))
    usable = table.drop_each(*faults)
    rows = one_row_a_date(table, dates[usable], np.column_stack(list(series.values()))[usable])
    dates = dates[usable][rows]
    series = {role: values[usable][rows] for role, values in series.items()}
    if "returns" in series:
        series["adjusted_price"] = with_returns(dates, series["price"], series.pop("returns"))
    for role, values in series.items():
        if role != "splits" and (missing := np.isnan(values)).any():
            heading, when = table.heading(columns[role]), listed(dates[missing], 3)
            if role in ("rate", "cds"):  # bonds have holidays on which shares trade
                table.readings.append(f"no value under {heading} on {when}")
            else:
                table.findings.append(f"There is no value under {heading} on {when}.")
    stated = {
        r: money.column_unit(table, columns[r], r) for r in columns if r in (*AMOUNTS, "price")
    }
    history = EquityHistory(
        dates=dates, firm=firm, units=stated, ids=firm_ids(table), **series, **table.account()
    )
    return replace(history, findings=(*history.findings, *history_findings(history)))


def adjuster(table: Table, columns: Mapping[str, int]) -> dict[str, int]:
    """The vendor's column, if any, that makes up for the lack of an adjusted price."""
    if "price" in columns and "adjusted_price" not in columns:
        for role in (*ADJUSTERS, "returns"):
            if (at := table.find(role)) is not None and not table.blank(at).all():
                table.readings.append(f"returns that allow for splits, by {table.heading(at)}")
                return {role: at}
    return {}


def adjust(numbers: dict[str, Floats]) -> None:
    """Puts an adjusted price in the place of a vendor's factor."""
    for role in ADJUSTERS.keys() & numbers.keys():
        factor = numbers.pop(role)
        factor = np.where(factor > 0, factor, np.nan) ** ADJUSTERS[role]
        numbers["adjusted_price"] = numbers["price"] * factor


def _settle_prices(table: Table, columns: dict[str, int]) -> None:
    for role in [role for role, at in columns.items() if table.blank(at).all()]:
        table.findings.append(f"The column {table.heading(columns.pop(role))} is empty.")
    adjusted = {"dividends", "stocksplits"} <= {names.plain(n) for ns in table.labels for n in ns}
    if "price" in columns and columns["price"] == columns.get("adjusted_price"):
        del columns["adjusted_price"]
    elif "adjusted_price" in columns and "price" in columns:
        table.readings.append(
            f"{table.heading(columns['price'])} for the value of the shares, and "
            f"{table.heading(columns['adjusted_price'])} for their returns"
        )
    elif "adjusted_price" in columns or ("price" in columns and adjusted):
        if "adjusted_price" in columns:
            columns["price"] = columns.pop("adjusted_price")
        table.findings.append(
            "The only prices seem to be adjusted for dividends. They give the right returns, but "
            "too low a market value on past dates."
        )
    elif "equity" not in columns and "price" not in columns:
        raise table.refusal(
            f"has no share price or market value; pick one of {table.headings()} with "
            "--column price=NAME or --column equity=NAME"
        )


def _series(table: Table, columns: dict[str, int]) -> dict[str, Floats]:
    series = {
        role: money.amounts(table, at) if role in AMOUNTS else table.numbers(at)
        for role, at in columns.items()
        if role not in ("rate", "cds", "returns")
    }
    if "price" in columns and table.vendors.is_signed(columns["price"]):
        series["price"] = np.abs(series["price"])
    if "returns" in columns:
        at = columns["returns"]  # CRSP writes a letter for a missing one
        series["returns"] = table.parsed(at).values * (table.vendors.scale(at) or 1)
    for role in (*DEBTS, "shares"):
        if role in series and (negative := series[role] < 0).any():
            raise table.refusal(
                f"{table.heading(columns[role])} is negative (lines: "
                f"{listed(table.lines[negative])}); give it as a positive amount"
            )
    for role in ("price", "adjusted_price"):
        if role not in series:
            continue
        is_all = names.is_in_cents(table.full_heading(columns[role]))
        if (rows := money.cents(table, table.frame, columns[role]) | is_all).any():
            series[role] = series[role] / np.where(rows, 100, 1)
            table.readings.append(IN_CENTS.format(table.heading(columns[role])))
    adjust(series)
    if "rate" in columns:
        series["rate"] = table.ratios([columns["rate"]], "rate", units.of_rates)[:, 0]
    if "cds" in columns:
        try:
            series["cds"] = table.ratios([columns["cds"]], "cds", units.of_spreads)[:, 0]
        except InputError as error:
            table.findings.append(f"The CDS quotes are left out: {error.problems[0].remedy}.")
    return series
