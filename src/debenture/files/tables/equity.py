"""A firm's history of share prices or market values, with whatever stands beside them."""

from dataclasses import replace
from typing import Any

import numpy as np

from debenture.errors import InputError
from debenture.files.tables import names, units
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import one_firms_history, one_row_a_date
from debenture.files.tables.table import Table
from debenture.fitting.history_checks import history_findings
from debenture.fitting.market import EquityHistory, listed
from debenture.numerics.arrays import Floats

_VALUES = ("equity", "price", "adjusted_price")
DEBT_PARTS = {"short_term_debt": 1.0, "long_term_debt": 0.5}  # KMV's default point
IN_CENTS = "{} is in pence or cents, and is divided by 100."
DEBTS = ("debt", *DEBT_PARTS)


def read_equity_history(source: Any, options: TableOptions | None = None) -> EquityHistory:
    """A bare --column names the share price."""
    table = Table(source, options, main="price")
    firm, dates = one_firms_history(table)
    roles = (*_VALUES, "shares", *DEBTS, "rate", "cds")
    columns = {role: at for role in roles if (at := table.find(role)) is not None}
    if not columns.keys() & _VALUES and (own := table.firms_columns()):
        columns["price"] = table.one_of(own, "price")
    _settle_prices(table, columns)
    series = _series(table, columns)
    scales = _to_one_scale(table, columns, series)
    usable = np.ones(len(table), dtype=bool)
    for role in _VALUES:
        if role in series:
            bad = usable & ~(series[role] > 0)
            table.drop(bad[usable], f"no positive number under {table.heading(columns[role])}")
            usable &= ~bad
    rows = one_row_a_date(table, dates[usable], np.column_stack(list(series.values()))[usable])
    dates = dates[usable][rows]
    series = {role: values[usable][rows] for role, values in series.items()}
    for role, values in series.items():
        if (missing := np.isnan(values)).any():
            heading, when = table.heading(columns[role]), listed(dates[missing], 3)
            table.findings.append(f"There is no value under {heading} on {when}.")
    history = EquityHistory(dates=dates, firm=firm, scales=scales, **series, **table.account())
    return replace(history, findings=(*history.findings, *history_findings(history)))


def _settle_prices(table: Table, columns: dict[str, int]) -> None:
    for role in [role for role, at in columns.items() if table.blank(at).all()]:
        table.findings.append(f"The column {table.heading(columns.pop(role))} is empty.")
    adjusted = {"dividends", "stocksplits"} <= {names.plain(n) for ns in table.labels for n in ns}
    if "adjusted_price" in columns and "price" in columns:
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
    series = {r: table.numbers(at) for r, at in columns.items() if r not in ("rate", "cds")}
    for role in (*DEBTS, "shares"):
        if role in series and (negative := series[role] < 0).any():
            raise table.refusal(
                f"{table.heading(columns[role])} is negative (lines: "
                f"{listed(table.lines[negative])}); give it as a positive amount"
            )
    for role in ("price", "adjusted_price"):
        if role in series and names.is_in_cents(table.full_heading(columns[role])):
            series[role] = series[role] / 100
            table.findings.append(IN_CENTS.format(table.heading(columns[role])))
    if "rate" in columns:
        series["rate"] = table.ratios([columns["rate"]], "rate", units.of_rates)[:, 0]
    if "cds" in columns:
        try:
            series["cds"] = table.ratios([columns["cds"]], "cds", units.of_spreads)[:, 0]
        except InputError as error:
            table.findings.append(f"The CDS quotes are left out: {error.problems[0].remedy}.")
    return series


def _to_one_scale(
    table: Table, columns: dict[str, int], series: dict[str, Floats]
) -> dict[str, float]:
    """Converts the debts whose heading states a unit, and returns each amount's stated unit."""
    scales = {
        role: scale
        for role, at in columns.items()
        if (scale := names.amount_scale(table.full_heading(at)))
    }
    if base := scales.get("equity" if "equity" in columns else "shares"):
        for role in DEBTS:
            if (factor := scales.get(role, base) / base) != 1:
                series[role], scales[role] = series[role] * factor, base
                table.findings.append(
                    f"{table.heading(columns[role])} is multiplied by {factor:g}, to be in the "
                    "unit of the equity."
                )
    return scales
