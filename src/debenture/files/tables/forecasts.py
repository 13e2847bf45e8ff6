"""Columns of default probabilities beside what then happened, for a backtest."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from debenture.errors import refuse
from debenture.files.tables import names
from debenture.files.tables.options import UNITS, TableOptions, by_key
from debenture.files.tables.outcomes import NO_FLAG, Outcomes, later, read_outcomes, row_columns
from debenture.files.tables.streams import open_stream, whole_table
from debenture.files.tables.table import Table
from debenture.fitting.market import HARMLESS, Flags, how_read, listed
from debenture.numerics.arrays import Floats
from debenture.scoring.backtest import Forecasts, LeftOut, spoken_years

_MOST_LINES = 100  # that are named for each reason
_TERM = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)[ _-]?(y|yrs?|years?|m|months?)(?![a-z])")
_UNITS_REMEDY = "give --unit percent, decimal or bp"


def read_forecasts(
    source: Any,
    probabilities: Sequence[str],
    default: str,
    horizon: float | None,
    observed_until: object,
    options: TableOptions,
) -> Forecasts:
    """The rows that have an outcome and every probability, and an account of the others."""
    table, columns, event = _opened(source, probabilities, default, options)
    outcomes = read_outcomes(table, event, observed_until)
    years = _horizon(table, columns, horizon)
    happened, units = outcomes.within(years), _stated_units(table, columns, options)
    blanks = {f"no {table.heading(at)}": table.blank(at) for at in columns}
    read = {table.heading(at): _probabilities(table, at, units[at]) for at in columns}
    faults = outcomes.faults | {
        f"{name} is not a probability from 0 to 100%": ~((values >= 0) & (values <= 1))
        for name, values in read.items()
    }
    lines, used = table.lines, _chosen(table, options)
    left_out = list(unread(table))
    for reason, rows in (blanks | faults | outcomes.unknown(years)).items():
        if (rows := rows & used).any():
            lost, named = int(np.nansum(happened[rows])), lines[rows][:_MOST_LINES].tolist()
            is_blank = reason in (*blanks, NO_FLAG)
            kind: Any = "missing" if is_blank else "bad" if reason in faults else "censored"
            left_out.append(LeftOut(reason, int(rows.sum()), lost, tuple(named), kind))
            used &= ~rows
    if not used.any():
        reasons = "; ".join(f"{each.rows:,} for this reason: {each.reason}" for each in left_out)
        remedy = f"Observation ends on {outcomes.end}; check --horizon and --observed-until"
        raise table.refusal(f"no row is left ({reasons})" + f". {remedy}" * bool(outcomes.end))
    if row_columns(table, event)[0] is None and outcomes.dates is not None:
        _doubt_firms(table, outcomes.dates[used])
    table.findings += doubts(outcomes, used, years, table.heading(event))
    if _is_flagged_late(outcomes, years):
        table.findings.append(
            f"{table.heading(event)} seems to flag a shorter horizon than {spoken_years(years)}: "
            "rows shortly before a firm's last 1 have a 0. Defaults are then undercounted; give "
            "the date or year of default instead."
        )
    return Forecasts(
        source=table.source,
        default=table.heading(event),
        horizon=years,
        probabilities={name: values[used] for name, values in read.items()},
        defaulted=happened[used] == 1,
        firms=np.unique(outcomes.firms[used], return_inverse=True)[1],
        dates=None if outcomes.dates is None else outcomes.dates[used],
        observed_until=None if outcomes.end is None else str(outcomes.end),
        left_out=tuple(left_out),
        warnings=tuple(dict.fromkeys(table.findings)),
        notes=how_read(table.readings),
    )


def _is_flagged_late(outcomes: Outcomes, years: float) -> bool:
    """A flag of default within five years is 1 on five years of a firm's rows, not on one."""
    if outcomes.flags is None or outcomes.dates is None or years < 2:
        return False
    rows = pl.DataFrame({"firm": outcomes.firms, "date": outcomes.dates, "flag": outcomes.flags})
    one, zero = (pl.col("date").filter(pl.col("flag") == flag).max() for flag in (1, 0))
    spans = rows.group_by("firm").agg(days=(one - zero).dt.total_days())["days"]
    spans = spans.filter(spans > 0)
    return len(spans) >= 10 and (spans < 0.7 * 365 * years).sum() >= 0.9 * len(spans)


def _opened(
    source: Any, probabilities: Sequence[str], default: str, options: TableOptions
) -> tuple[Table, list[int], int]:
    for role in by_key(options.column).keys() - {"firm", "date"}:
        raise refuse("--column", role or None, "give firm=NAME or date=NAME")
    stream = open_stream(source, replace(options, unit=(), where=()))
    head = stream.head
    event = head.headed(default, "--default")
    columns = list(dict.fromkeys(at for each in probabilities for at in _named(head, each)))
    if event in columns:
        raise refuse("--probability", head.heading(event), "is the default column; name another")
    filters = (head.headed(heading, "--where") for heading in by_key(options.where))
    needed = {event, *columns, *filters, *row_columns(head, event), head.find("firm")}
    return whole_table(stream, needed | {_horizon_column(head)}), columns, event


def _named(table: Table, text: str) -> list[int]:
    """One heading, or several between commas."""
    is_one = any(text.strip() in labels for labels in table.labels)
    return [table.headed(each, "--probability") for each in ([text] if is_one else text.split(","))]


def _chosen(table: Table, options: TableOptions) -> Flags:
    """Last of all, since the other rows also tell who defaulted, and when observation ends."""
    lines = table.lines
    for heading, value in by_key(options.where).items():
        table.keep_matching([table.headed(heading, "--where")], value, "--where")
    return np.isin(lines, table.lines)


def unread(table: Table) -> Iterator[LeftOut]:
    for reason in dict.fromkeys(row.reason for row in table.dropped if row.reason not in HARMLESS):
        lines = [row.line for row in table.dropped if row.reason == reason]
        yield LeftOut(reason, len(lines), 0, tuple(lines[:_MOST_LINES]), "bad")


def term_in(heading: str) -> float:
    """The years in a heading such as pd_5y, or else 0."""
    found = _TERM.search(heading.lower())
    return float(found[1]) / (12 if found[2][0] == "m" else 1) if found else 0.0


def _horizon_column(table: Table) -> int | None:
    return next((at for at in table.columns if names.plain(table.heading(at)) == "horizon"), None)


def _horizon(table: Table, columns: list[int], given: float | None) -> float:
    """As given, or else as the table tells it, as in pd_5y, or else a year."""
    told = {name: term for name in map(table.heading, columns) if (term := term_in(name))}
    if not told and (at := _horizon_column(table)) is not None:
        cells = map(str, table.frame[:, at].drop_nulls().unique().sort().head(3))
        terms = {cell: names.tenor(cell, bare=True) for cell in cells}
        told = {f"a row whose horizon is {cell}": term for cell, term in terms.items() if term}
    if given is None and len(set(told.values())) > 1:
        remedy = f"{listed(list(told))} are for different horizons; test each alone, or give one"
        raise refuse("--horizon", None, remedy)
    years = given or next(iter(told.values()), 1.0)
    table.findings += [
        f"{name} seems to be for {spoken_years(term)}, but --horizon is {spoken_years(years)}."
        for name, term in told.items()
        if not np.isclose(term, years, rtol=0.02)
    ]
    return years


def _stated_units(table: Table, columns: list[int], options: TableOptions) -> dict[int, str | None]:
    given = by_key(options.unit, "probability")
    usual = given.pop("probability", None)
    own = {table.headed(heading, "--unit"): unit for heading, unit in given.items()}
    return {
        at: "decimal"
        if at in table.decimals
        else own.get(at) or usual or names.ratio_unit(table.full_heading(at))
        for at in columns
    }


def _probabilities(table: Table, column: int, unit: str | None) -> Floats:
    """As decimals. A sign in the cell comes first, then the stated unit, then the numbers' size."""
    read, heading = table.parsed(column), table.heading(column)
    if np.isnan(read.values).all():
        raise refuse("--probability", heading, "has no numbers; name a column of probabilities")
    bare = read.values[np.isnan(read.divisors) & np.isfinite(read.values)]
    strays = min(max(2, len(bare) / 100), len(bare) / 4)
    if unit is None and ((bare < 0) | (bare > 100)).sum() > max(strays, len(bare) / 10):
        raise table.refusal(
            f"{heading} runs from {bare.min():.6g} to {bare.max():.6g}, which probabilities do "
            "not; turn scores into probabilities, or give --unit bp"
        )
    if unit is None and (large := ((bare > 1) & (bare <= 100)).sum()) > strays:
        if large < len(bare) / 20:
            raise table.refusal(f"{heading} has a few numbers over 1; {_UNITS_REMEDY}")
        unit = "percent"
        table.readings.append(f"{heading} in percent")
    elif unit is None and bare.any() and (read.divisors == UNITS["percent"]).sum() > len(bare):
        raise table.refusal(f"{heading} has numbers with and without a % sign; {_UNITS_REMEDY}")
    return read.values / np.where(np.isnan(read.divisors), UNITS[unit or "decimal"], read.divisors)


def _doubt_firms(table: Table, dates: Any) -> None:
    if (dates != dates[0]).any():
        table.findings.append(
            "No column names the firms, so each row is taken as another firm. If firms repeat, "
            "the intervals are too narrow; give --column firm=NAME."
        )


def doubts(outcomes: Outcomes, used: Flags, years: float, default: str) -> Iterator[str]:
    if outcomes.dates is None:
        return
    if undated := int((np.isnat(outcomes.dates) & used).sum()):
        yield f"Rows with no date ({undated:,}) are in no year, and are taken not to overlap."
    used = used & ~np.isnat(outcomes.dates)
    firms, dates = outcomes.firms[used], outcomes.dates[used]
    keys = np.sort(firms * 2**20 + dates.astype(np.int64))
    if repeats := int((np.diff(keys) == 0).sum()):
        yield f"Rows that repeat another's firm and date ({repeats:,}) are counted again."
    if outcomes.last_seen is not None:
        if unsure := int((later(dates, years) > outcomes.last_seen).sum()):
            yield (
                f"Defaults are taken as recorded up to {outcomes.end}, though the table's last "
                f"date is {outcomes.last_seen}. That bears on {unsure:,} rows; give "
                "--observed-until to settle it."
            )
        return
    flagged = outcomes.within(years)[used] == 1
    days, owners = dates[flagged].astype(np.int64), np.unique(firms[flagged], return_inverse=True)
    first = np.full(len(owners[0]), 2**40)
    np.minimum.at(first, owners[1], days)
    if (days - first[owners[1]] > 365 * (years + 0.5)).sum() > len(days) / 4:
        yield (
            f"{default} stays 1 on a firm's rows for longer than the horizon, so it may mark "
            "firms that ever default. Give the date of default instead, or check --horizon."
        )
