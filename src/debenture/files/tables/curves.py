"""Quotes by tenor on one date, with the tenors across or down."""

from collections.abc import Callable

import numpy as np

from debenture.files.tables import names
from debenture.files.tables.rows import chosen_date
from debenture.files.tables.table import Table
from debenture.files.tables.units import Plausible
from debenture.fitting.market import Dates, listed
from debenture.numerics.arrays import Floats


def has_tenors_across(table: Table, role: str) -> bool:
    across = len(tenor_columns(table))
    return across > 0 and role not in table.chosen and (across > 1 or table.find("tenor") is None)


def by_tenor(table: Table, role: str, plausible: Plausible) -> tuple[Floats, Floats]:
    """The tenors, and the decimals quoted at them, each with a row for each row of the table."""
    if has_tenors_across(table, role):
        across = tenor_columns(table)
        between = (at for at in range(min(across), max(across)) if at not in across)
        if unread := [at for at in between if table.holds_numbers(at)]:
            table.findings.append(
                f"Left out, since the heading is no tenor such as 5Y: {table.headings(unread)}."
            )
        quotes = table.ratios(list(across), role, plausible)
        return np.broadcast_to(list(across.values()), quotes.shape), quotes
    down = table.find("tenor")
    if down is None:
        raise table.refusal(
            f"has no tenors such as 6M and 5Y among {table.headings()}; put them in the header, "
            "or name their column with --column tenor=NAME"
        )
    tenors = tenors_down(table, down)
    columns = quote_columns(table, role)
    quotes = table.ratios(columns, role, plausible)
    if role == "spread" and (is_crossed := quotes[:, 0] > quotes[:, -1]).any():
        table.findings.append(
            f"The bid is above the ask (lines: {listed(table.lines[is_crossed])}). Their mean is "
            "used; check both."
        )
    return tenors[:, None], quotes.mean(axis=1, keepdims=True)


def quote_columns(table: Table, role: str) -> list[int]:
    """Beside tenors that run down: the role's own, or else bid and ask, or the chosen firm's."""
    if table.find(role) is None and len(sides := table.found("bid", "ask")) == 2:
        return list(sides.values())
    if table.find(role) is None and (own := table.firms_columns()):
        return [table.one_of(own, role)]
    return [table.require(role)]


def tenors_down(table: Table, column: int) -> Floats:
    """In years, with NaN for a cell that is no tenor. The heading gives a bare number's unit."""
    table.doubt_brackets([column], "tenor")
    period, cells = names.period(table.full_heading(column)), table.text(column).tolist()
    unit = "" if period == "y" else period
    tenors = np.array([names.tenor(c) or names.tenor(c + unit, bare=True) for c in cells], float)
    if (unread := np.isnan(tenors)).all():
        remedy = "is not a tenor; write years, or a tenor such as 6M or 5Y"
        raise table.cell_refusal(column, unread, remedy)
    return tenors


def tenor_columns(table: Table) -> dict[int, float]:
    for bare in (False, True):
        found = {
            at: years
            for at, labels in enumerate(table.labels)
            for label in reversed(labels)
            if (years := names.tenor(label, bare=bare))
        }
        if found:
            return found
    return {}


def distinct_quotes(
    table: Table, tenors: Floats, quotes: Floats, lines: np.ndarray
) -> tuple[Floats, Floats]:
    """One quote at each rising tenor. Two that disagree are refused."""
    given = np.isfinite(quotes)
    pairs = np.unique(np.column_stack([tenors[given], quotes[given]]), axis=0)
    if (twice := np.diff(pairs[:, 0]) == 0).any():
        years = pairs[1:, 0][twice][0]
        where = lines[(given & (tenors == years)).any(axis=1)]
        raise table.refusal(
            f"there are different values at {years:g} years (lines: {listed(where)}); delete the "
            "wrong ones, or pick rows with --where COLUMN=VALUE"
        )
    return pairs[:, 0], pairs[:, 1]


def one_curve(
    table: Table,
    dates: Dates | None,
    role: str,
    plausible: Plausible,
    choose: Callable[[Table, Dates], np.datetime64] = chosen_date,
) -> tuple[np.datetime64 | None, Floats, Floats]:
    """Leaves the table with the rows of the curve. The whole history is evidence of the unit."""
    tenors, quotes = by_tenor(table, role, plausible)
    is_daily = dates is not None and has_tenors_across(table, role)
    lacking = "no value" if is_daily else f"no {role} at any tenor"
    rows = table.drop_each(
        (np.isfinite(tenors).sum(axis=1) == 0, "no tenor such as 6M or 5Y"),
        (np.isfinite(quotes + tenors).sum(axis=1) == 0, lacking),
    )
    date = None
    if dates is not None:
        date = choose(table, dates[rows])
        table.keep(dates[rows] == date)
        rows &= dates == date
    tenors, quotes = tenors[rows], quotes[rows]
    curve = distinct_quotes(table, tenors, quotes, table.lines)
    if len(unquoted := np.setdiff1d(tenors, curve[0])):
        table.findings.append(
            f"There is no {role} at {listed([f'{t:.3g}' for t in unquoted])} years."
        )
    cells = np.nan_to_num(np.hstack([tenors, quotes]), nan=np.inf)
    firsts = np.unique(cells, axis=0, return_index=True)[1]
    table.drop(~np.isin(np.arange(len(cells)), firsts), "a repeat of an earlier row")
    return date, *curve
