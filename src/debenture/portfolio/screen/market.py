"""The market method's firms, for rows that have a fair spread or a quote to match."""

from collections.abc import Sequence

import numpy as np

from debenture.errors import InputError, Problem
from debenture.files.tables.firm_rows import FirmRows
from debenture.files.tables.score_rows import ScoreRows
from debenture.files.tables.score_tables import whole_table
from debenture.fitting.equity.market_curve import LEAST_BP, MOST_BP, matched
from debenture.fitting.equity.market_target import QUOTE_RANGE, is_quote
from debenture.formulas.stepped_covenant import SteppedCovenant
from debenture.numerics.arrays import Floats
from debenture.portfolio.remarks import OK, REFUSED, REMARK, Remarks
from debenture.portfolio.scenarios import Scenario
from debenture.portfolio.screen.plan import Columns, Plan
from debenture.scoring.remarks import REMARKS, remarks_of
from debenture.scoring.spread import TYPICAL_ERROR, fair_spread
from debenture.scoring.what_if import relevered, repriced

TARGET = "target_bp"
# Of the columns as `score` reads them, and of those on which the firm is built.
_SCORED, _BUILT = "scored.", "built."
_INPUTS = ("equity", "equity_volatility", "debt", "rate")
_READINGS = {
    False: "money of no known dollar value, so a rough recipe (--usd-per-unit does better)",
    True: f"dollars, so the fair spread (typically out by a factor of {np.exp(TYPICAL_ERROR):.1f})",
}


def scored_tables(plan: Plan, tables: Sequence[FirmRows]) -> list[ScoreRows]:
    """The same tables as `score` reads them, or none where every row keeps the recipe."""
    if plan.method != "market":
        return []
    heads = [table.stream.head for table in tables]
    before, is_asked = [[*head.readings] for head in heads], plan.usd_per_unit or plan.cds_quote
    try:
        found = [ScoreRows(t.stream, plan.usd_per_unit, bool(plan.cds_quote)) for t in tables]
    except InputError:
        if is_asked:
            raise
        found = []
    is_used = is_asked or any(table.knows_dollars for table in found)
    for at, head in enumerate(heads):
        head.readings[:] = dict.fromkeys(head.readings if is_used else before[at])
        if not plan.cds_quote:
            head.readings.append(_READINGS[bool(is_used) and found[at].knows_dollars])
    return found if is_used else []


def scored_numbers(tables: Sequence[ScoreRows], own: Columns) -> Columns:
    rows = whole_table(tables)
    numbers = {"liabilities": own["debt"], "lapse": np.asarray(rows.lapses != "", float)}
    numbers |= rows.numbers
    return {_SCORED + name: values for name, values in numbers.items()}


def targets(numbers: Columns, remarks: Remarks) -> Columns:
    """The 5-year spread to match, which is NaN where the recipe stays."""
    if not (scored := _part(numbers, _SCORED)):
        return {}
    quotes = scored.get("cds", np.full(len(remarks.live), np.nan))
    for row in np.flatnonzero(np.isfinite(quotes) & ~is_quote(quotes)).tolist():
        remarks.add(row, REFUSED, Problem("cds", QUOTE_RANGE, float(quotes[row])))
    has_unit, is_quoted = scored["usd_per_unit"] > 0, np.isfinite(quotes)
    is_fair, lacks = has_unit & ~is_quoted, "no quote" if "cds" in scored else "no dollar value"
    with np.errstate(all="ignore"):
        fair, flags = fair_spread(scored)[0], remarks_of(scored)
    remarks.add_all(~has_unit & ~is_quoted, OK, f"With {lacks}, the recipe is used.")
    remarks.add_all(is_fair & ("cds" in scored), OK, "With no quote, the fair spread is used.")
    remarks.add_all(is_fair & (scored["lapse"] > 0), OK, "A bad cell is left out; see `score`.")
    for bit, remark in enumerate(REMARKS):
        remarks.add_all(is_fair & (flags >> bit & 1 > 0), OK, f"{REMARK}{remark}.")
    target = np.where(is_quoted, quotes, np.where(has_unit, fair, np.nan))
    built = {_BUILT + role: numbers[role] for role in _INPUTS}
    return built | {TARGET: np.where(remarks.live, target, np.nan)}


def under(scenario: Scenario, numbers: Columns) -> Columns:
    """A scenario's numbers. One that adds money or shocks the volatility gets a firm of its own.

    Its spread moves by the ratio of the fair spreads. Any other moves only the assets and the rate.
    """
    if scenario.volatility is None and not scenario.adds_money:
        return numbers
    numbers = {name: x for name, x in numbers.items() if name != "asset_volatility"}
    if scored := _part(numbers, _SCORED):
        after = relevered(scored, scenario.add_debt, scenario.add_equity)
        with np.errstate(all="ignore"):
            after = repriced(after, scenario.equity, scenario.volatility)
            ratio = fair_spread(after)[0] / fair_spread(scored)[0]
        numbers[TARGET] = np.clip(numbers[TARGET] * ratio, LEAST_BP, MOST_BP)
        numbers |= {_BUILT + role: numbers[role] for role in _INPUTS}
    return numbers


def matched_firms(numbers: Columns) -> tuple[Floats, SteppedCovenant]:
    """With their assets, which follow the equity from where the firm was built."""
    equity, volatility, debt, rate = (numbers[_BUILT + role] for role in _INPUTS)
    _, markup, firms = matched(numbers[TARGET], equity, volatility, debt, rate, numbers["horizon"])
    surplus = markup * numbers["equity"]
    return numbers["debt"] + surplus, firms._replace(distance=np.log1p(surplus / numbers["debt"]))


def _part(numbers: Columns, prefix: str) -> Columns:
    return {name.removeprefix(prefix): x for name, x in numbers.items() if name.startswith(prefix)}
