"""A firm's 5-year CDS quotes, joined to its share prices and the rate."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from debenture.errors import refuse
from debenture.files.tables.equity import read_equity_history
from debenture.files.tables.equity_sample import Sources
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import history_end
from debenture.files.tables.side_files import MAIN, open_together
from debenture.files.yield_curves import refuse_curve_type
from debenture.fitting.history_checks import history_findings
from debenture.fitting.intensity.sample import TENOR, SpreadHistory
from debenture.fitting.market import EquityHistory, listed

_OLDEST_PRICE = np.timedelta64(4, "D")


def read_spread_history(table: Any, quotes: Any, rate: Any, options: TableOptions) -> SpreadHistory:
    """`quotes` and `rate` are None where they are the table's own."""
    if quotes is not None and not _is_table(quotes):
        raise refuse("--cds-quote", quotes, "is no file; give one of dated 5-year quotes")
    given = {role: each for role, each in (("cds", quotes), ("rate", rate)) if each is not None}
    sides = {role: each for role, each in given.items() if _is_table(each)}
    if "rate" not in sides:
        refuse_curve_type(options.curve_type)
    files = open_together(table, sides, set(given), options)
    history = read_equity_history(*files[MAIN], reads_rate=rate is None)
    end, findings = history_end(history.dates, options)
    days, prices = history.dates[:end], history.for_returns[:end]
    whole = history_findings(history)
    findings += [remark for remark in history.findings if remark not in whole]
    findings += history_findings(EquityHistory(dates=days, price=prices)) if end > 1 else []
    sources = Sources(history, days, given, 0, files, findings, TENOR)
    if history.price is None:
        sources.readings.append("market values for prices, so new shares count as a return")
    if quotes is not None:
        series = sources.read("cds")
        dates, spreads = series.dates, series.values
        findings += [f"--cds-quote: {remark}" for remark in series.remarks()]
        sources.readings += series.readings
    elif history.cds is not None:
        dates, spreads = history.dates, history.cds
    else:
        said = "".join(f" {remark}" for remark in findings if "CDS" in remark)
        remedy = "the table has no CDS quotes; give --column cds=NAME, or --cds-quote FILE."
        raise refuse("cds", None, remedy + said)
    is_quoted = np.isfinite(spreads) & (dates <= days[-1])
    at = np.searchsorted(days, dates, "right") - 1
    for is_bad, why in (
        (~(spreads > 0), "are not positive"),
        ((at < 0) | (dates - days[at] > _OLDEST_PRICE), "have no share price beside them"),
    ):
        if (bad := is_bad & is_quoted).any():
            findings.append(f"Quotes that {why} are left out: {listed(dates[bad], 3)}.")
            is_quoted &= ~bad
    if options.date is None and (late := np.isfinite(spreads) & (dates > days[-1])).any():
        findings.append(f"Quotes after the last price are left out: {listed(dates[late], 3)}.")
    if not is_quoted.any():
        raise refuse(
            "cds", None, f"no date by {days[-1]} has a positive quote and a price; add some"
        )
    on_quotes = replace(sources, dates=dates[is_quoted])
    rates = on_quotes.known("rate").values
    if (unknown := np.isnan(rates)).any():
        rates = np.where(unknown, rates[~unknown][0], rates)
        findings.append(f"The first known rate stands for the {unknown.sum()} quotes before it.")
    return SpreadHistory(
        firm=history.firm,
        days=days,
        prices=prices,
        dates=dates[is_quoted],
        spreads=spreads[is_quoted],
        rates=rates,
        dropped=history.dropped,
        findings=tuple(findings),
        readings=(*sources.readings, *on_quotes.readings),
    )


def _is_table(value: Any) -> bool:
    return os.path.exists(value) if isinstance(value, str) else not np.isscalar(value)  # noqa: PTH110
