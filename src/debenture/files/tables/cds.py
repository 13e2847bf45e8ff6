"""One firm's CDS spreads on one date."""

from typing import Any

import numpy as np
import polars as pl

from debenture.errors import InputError
from debenture.files.tables import names, prices, units
from debenture.files.tables.curves import has_tenors_across, one_curve, tenor_columns
from debenture.files.tables.dates import read_dates
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import chosen_date, one_firms_rows
from debenture.files.tables.statements import DAY
from debenture.files.tables.table import Table
from debenture.fitting.market import CdsQuotes, Dates, listed
from debenture.market.calendars import DAYS_A_YEAR
from debenture.numerics.arrays import Floats

_LONGEST_CDS = 30  # in years, of those that are usually quoted
_NEEDS_A_DATE = "maturity dates need the day of the quotes; add it, or give --date"
_RUNNING_COUPONS = (25, 100, 500, 1000)  # in bp


def read_cds_quotes(source: Any, options: TableOptions | None = None) -> CdsQuotes:
    table = Table(source, options, main="spread")
    firm, dates = one_firms_rows(table)
    is_by_date, dates = prepare_tenors(table, dates)
    try:
        date, tenors, spreads = one_curve(table, dates, "spread", units.of_spreads)
    except InputError:
        _require_one_contract(table)  # the likelier cause of two quotes at one tenor
        raise
    _require_one_contract(table)
    days = np.round(tenors * DAYS_A_YEAR).astype("timedelta64[D]")
    maturities = date + days if date and is_by_date else _roll_dates(table, len(tenors))
    if fault := spread_fault(tenors, spreads, upfront_headings(table)):
        raise table.refusal(fault)
    table.findings += spread_doubts(tenors, spreads)
    recovery = _recovery(table)
    return CdsQuotes(
        tenors=tenors,
        spreads=spreads,
        maturities=maturities,
        currency=max(prices.currencies(table).tolist()) or None,
        recovery=recovery,
        date=date,
        firm=firm,
        **table.account(),
    )


def prepare_tenors(table: Table, dates: Dates | None) -> tuple[bool, Dates | None]:
    """Whether contracts are given by their last days, and the dates of the rows that are left."""
    is_by_date, dates = _count_to_headings(table, dates)
    is_wide = has_tenors_across(table, "spread")
    for at in tenor_columns(table) if is_wide else [table.find("spread")]:
        if at is not None and _holds_upfronts(table, at):
            raise table.refusal(f"{table.headings([at])} holds upfronts; give par spreads")
    if not is_wide:
        _clear_empty_sides(table)
        is_by_date, dates = _count_to_maturities(table, dates)
    return is_by_date, dates


def upfront_headings(table: Table) -> str:
    return table.headings([at for at in table.columns if _holds_upfronts(table, at)])


def spread_fault(tenors: Floats, spreads: Floats, upfronts: str) -> str | None:
    if upfronts and np.isin(np.round(1e4 * spreads, 6), _RUNNING_COUPONS).all():
        return f"has running coupons, with upfronts in {upfronts}; give par spreads"
    if (bad := spreads <= 0).any():
        return (
            f"the spread at {tenors[bad][0]:g} years is {1e4 * spreads[bad][0]:g} bp; a quote "
            "must be positive, and a missing one left blank"
        )
    return None


def spread_doubts(tenors: Floats, spreads: Floats) -> list[str]:
    longest = (
        f"The longest tenor is read as {tenors[-1]:g} years. If it is in months, write "
        f"{tenors[-1]:g}M."
    )
    steps = np.abs(np.diff(np.log(spreads))) - np.diff(np.log(tenors))
    return [longest] * bool(tenors[-1] > _LONGEST_CDS) + [
        f"The spread leaps from {1e4 * spreads[at]:.5g} bp at {tenors[at]:g} years to "
        f"{1e4 * spreads[at + 1]:.5g} bp at {tenors[at + 1]:g}. Check both quotes."
        for at in np.flatnonzero(steps > np.log(2.5))
    ]


def _clear_empty_sides(table: Table) -> None:
    """A bid or an ask of 0 is none, and a mid that was taken from it is none either."""
    bid, ask = table.find("bid"), table.find("ask")
    if bid is None or ask is None:
        return
    bids, asks = table.parsed(bid).values, table.parsed(ask).values
    if (mid := table.find("spread")) is None:
        empty = (bids == 0) | (asks == 0)
    else:
        empty = prices.is_half_the_ask(table.parsed(mid).values, bids, asks)
    prices.report_no_bid(table, empty)
    table.clear(bid if mid is None else mid, empty)


def _maturity_column(table: Table) -> int | None:
    """The column of the contracts' last days. A bare year is not one."""
    headed = [at for at in table.columns if names.is_named(table.heading(at), "maturity")]
    if "tenor" in table.chosen:
        headed = [table.require("tenor")]
    for at in [table.require("maturity")] if "maturity" in table.chosen else headed:
        cells = table.text(at)[~table.blank(at)].tolist()
        is_long = all(len(cell) > 4 for cell in cells if cell.isdecimal())
        is_tenors = any(names.tenor(cell, bare=True) for cell in cells)
        if is_long and not is_tenors and not np.isnat(table.dates(at, ahead=True)).all():
            return at
    return None


def _count_to_maturities(table: Table, dates: Dates | None) -> tuple[bool, Dates | None]:
    """Where last days stand in for tenors, put the years to them in their place, and say so."""
    if (column := _maturity_column(table)) is None:
        return False, dates
    table.doubt_brackets([column], "maturity")
    table.chosen["maturity"] = f"column {column + 1}"
    if table.find("tenor") not in (None, column):
        return False, dates
    if dates is None:
        raise table.refusal(_NEEDS_A_DATE)
    days = (table.dates(column, ahead=True) - dates) / np.timedelta64(1, "D")
    left = table.drop_each(
        (np.isnan(days), "no maturity date"), (days <= 1, "a contract that ends by the next day")
    )
    years = [f"{count / DAYS_A_YEAR:.17f}Y" for count in days[left]]
    table.frame = table.frame.with_columns(pl.Series(table.frame.columns[column], years))
    table.chosen["tenor"] = table.chosen.pop("maturity")
    table.readings.append("contracts by maturity date")
    return True, dates[left]


def _count_to_headings(table: Table, dates: Dates | None) -> tuple[bool, Dates | None]:
    """The same where last days head the columns. Only one day's rows are kept."""
    bare = {at: table.heading(at).partition("(")[0].strip() for at in table.columns}
    headed = {at: heading for at, heading in bare.items() if DAY.fullmatch(heading)}
    if not headed or tenor_columns(table) or table.found("tenor", "maturity"):
        return False, dates
    if dates is None:
        raise table.refusal(_NEEDS_A_DATE)
    key, order = f"{table.source}, headings", table.options.date_order
    ends = read_dates(pl.Series(list(headed.values())), key, order, ahead=True)
    date = chosen_date(table, dates)
    table.keep(dates == date)
    for at, days in zip(headed, (ends - date) / np.timedelta64(1, "D"), strict=True):
        if days > 1:
            table.labels[at].append(f"{days / DAYS_A_YEAR:.17f}Y")
        elif not table.blank(at).all():
            table.findings.append(f"Left out, since it is no day after {date + 1}: {headed[at]}.")
    if not tenor_columns(table):
        raise table.refusal(f"no heading is a maturity after {date + 1}; check the quotes' date")
    table.readings.append("contracts by maturity date")
    return True, dates[dates == date]


def _roll_dates(table: Table, count: int) -> Dates | None:
    """The last days that stand beside the tenors, if each is that of a standard contract."""
    if "maturity" not in table.chosen:
        return None
    return standard_ends(table.dates(table.require("maturity"), ahead=True), count)


def standard_ends(days: Dates, count: int) -> Dates | None:
    ends = np.unique(days)
    are_standard = all(end and end.day == 20 and end.month % 3 == 0 for end in ends.tolist())
    return ends if are_standard and len(ends) == count else None


def _require_one_contract(table: Table) -> None:
    prices.require_one_kind(table, "currency", prices.currencies(table), "currencies")
    for role, what in (("rank", "tiers"), ("clause", "restructuring clauses")):
        if (at := table.find(role)) is not None:
            kinds = np.where(table.blank(at), "", np.char.upper(table.text(at)))
            prices.require_one_kind(table, role, kinds, what)


def _holds_upfronts(table: Table, column: int) -> bool:
    return "upfront" in names.folded(table.full_heading(column)) and not table.blank(column).all()


def _recovery(table: Table) -> float | None:
    if (column := table.find("recovery")) is None:
        return None
    given = table.ratios([column], "recovery", units.of_recoveries)
    given = np.unique(given[np.isfinite(given)])
    if len(given) > 1 or ((given < 0) | (given >= 1)).any():
        raise table.refusal(
            f"the recovery is {listed(given)} (lines: {listed(table.lines)}); give one value, "
            "from 0 to below 100%"
        )
    return float(given[0]) if len(given) else None
