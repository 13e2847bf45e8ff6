"""One firm's CDS spreads on one date."""

from typing import Any

import numpy as np

from debenture.files.tables import names, units
from debenture.files.tables.curves import has_tenors_across, one_curve, tenor_columns
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import one_firms_rows
from debenture.files.tables.table import Table
from debenture.fitting.market import CdsQuotes, listed

_LONGEST_CDS = 30  # in years, of those that are usually quoted
_RUNNING_COUPONS = (25, 100, 500, 1000)  # in bp


def read_cds_quotes(source: Any, options: TableOptions | None = None) -> CdsQuotes:
    table = Table(source, options, main="spread")
    firm, dates = one_firms_rows(table)
    for at in (
        tenor_columns(table) if has_tenors_across(table, "spread") else [table.find("spread")]
    ):
        if at is not None and _holds_upfronts(table, at):
            raise table.refusal(f"{table.headings([at])} holds upfronts; give par spreads")
    date, tenors, spreads = one_curve(table, dates, "spread", units.of_spreads)
    upfronts = [at for at in range(table.frame.width) if _holds_upfronts(table, at)]
    if upfronts and np.isin(np.round(1e4 * spreads, 6), _RUNNING_COUPONS).all():
        raise table.refusal(
            f"has running coupons, with upfronts in {table.headings(upfronts)}; give par spreads"
        )
    if tenors[-1] > _LONGEST_CDS:
        table.findings.append(
            f"The longest tenor is read as {tenors[-1]:g} years. If it is in months, write "
            f"{tenors[-1]:g}M."
        )
    if (bad := spreads <= 0).any():
        raise table.refusal(
            f"the spread at {tenors[bad][0]:g} years is {1e4 * spreads[bad][0]:g} bp; a quote "
            "must be positive, and a missing one left blank"
        )
    steps = np.abs(np.diff(np.log(spreads))) - np.diff(np.log(tenors))
    table.findings += [
        f"The spread leaps from {1e4 * spreads[at]:.5g} bp at {tenors[at]:g} years to "
        f"{1e4 * spreads[at + 1]:.5g} bp at {tenors[at + 1]:g}. Check both quotes."
        for at in np.flatnonzero(steps > np.log(2.5))
    ]
    recovery = _recovery(table)
    return CdsQuotes(
        tenors=tenors, spreads=spreads, recovery=recovery, date=date, firm=firm, **table.account()
    )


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
