"""An equity history, joined to the shares, debt and rate that were known on each day."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl

from debenture.errors import InputError, refuse
from debenture.files.tables.dates import read_dates
from debenture.files.tables.equity import read_equity_history
from debenture.files.tables.options import TableOptions, by_key
from debenture.files.tables.series import Quantity, read_series
from debenture.files.tables.table import Table
from debenture.fitting.equity.sample import FEWEST_DAYS, Sample, window_start, years_between
from debenture.fitting.history_checks import history_findings
from debenture.fitting.market import DatedSeries, Dates, EquityHistory
from debenture.model.quantities import parse_number
from debenture.numerics.arrays import Floats

_OLDEST_RATE, _OLDEST_AMOUNT, _LONGEST_WEEKEND = 45, 550, 5  # in days
_DEBT_PARTS = {"short_term_debt": 1.0, "long_term_debt": 0.5}  # KMV's default point


class Joined(NamedTuple):
    sample: Sample
    history: EquityHistory
    warnings: list[str]
    notes: list[str]


def read_sample(
    table: Any, given: Mapping[str, Any], window: int | str, lag: int, options: TableOptions
) -> Joined:
    """`given` has a number or a dated table for each quantity that is not the table's own."""
    columns, units = (
        {key: value for key, value in by_key(choices).items() if key not in given}
        for choices in (options.column, options.unit)
    )
    own = replace(options, column=_as_choices(columns), unit=_as_choices(units), date=None)
    history = read_equity_history(table, own)
    warnings: list[str] = []
    notes: list[str] = []
    end = _end(history.dates, options, warnings)
    steps = years_between(history.dates[:end])
    rows = slice(start := window_start(steps, window), end)
    if end - start < FEWEST_DAYS:
        remedy = (
            f"holds {end - start} observations up to {history.dates[end - 1]}, and a volatility "
            f"needs {FEWEST_DAYS}; give a longer history or window"
        )
        raise refuse("window", window, remedy)
    warnings[:0] = _remarks(history, rows)
    if start:
        notes.append(f"The window leaves out {start:,} earlier rows; --window all takes them in.")
    sources = _Sources(history, history.dates[rows], given, lag, options, warnings)
    if history.equity is not None and "shares" not in given:
        equity = history.equity[rows]
    elif history.price is None:
        raise refuse("shares", None, "the table has market values and no price; leave this out")
    else:
        shares = sources.known("shares")
        # A count that is not yet known leaves that day with no debt, and so with no figures.
        equity = history.price[rows] * np.nan_to_num(shares, nan=shares[np.isfinite(shares)][0])
        sources.blind |= ~(shares > 0)
    if not equity[-1] > 0:
        raise refuse("shares", 0, "must be above 0")
    debt = np.where(sources.blind, np.nan, sources.debt(notes))
    if not debt[-1] > 0:
        raise refuse("debt", 0, "a firm with no debt cannot default; give what it owes")
    sample = Sample(
        dates=history.dates[rows],
        steps=steps[start:],
        equity=equity,
        prices=history.for_returns[rows],
        debt=debt,
        rate=sources.known("rate"),
    )
    if unknown := int(np.sum(~(debt > 0) | np.isnan(sample.rate))):
        warnings.append(f"{unknown} days have no figures: their debt, rate or shares are unknown.")
    return Joined(sample, history, warnings, notes)


class _Sources:
    def __init__(
        self,
        history: EquityHistory,
        dates: Dates,
        given: Mapping[str, Any],
        lag: int,
        options: TableOptions,
        warnings: list[str],
    ) -> None:
        self._history, self._dates, self._given = history, dates, given
        self._lag, self._options, self._warnings = lag, options, warnings
        self.blind = np.zeros(len(dates), bool)

    def debt(self, notes: list[str]) -> Floats:
        is_split = bool(self._given.keys() & _DEBT_PARTS)
        if is_split and "debt" in self._given:
            raise refuse("debt", None, "give either --debt, or its short and long terms")
        has_parts = any(self._has(part) for part in _DEBT_PARTS)
        if not is_split and (self._has("debt") or not has_parts):
            return self.known("debt")
        notes.append("The debt is KMV's default point: the short term and half of the long.")
        point: Floats = np.sum([w * self.known(part) for part, w in _DEBT_PARTS.items()], axis=0)
        return point

    def known(self, role: str) -> Floats:
        flag, last = "--" + role.replace("_", "-"), self._dates[-1]
        if not self._has(role):
            remedy = f"the table has no such column; give {flag} a number or a dated file"
            raise refuse(role, None, remedy)
        if role not in self._given:
            own = getattr(self._history, role)
            there = np.isfinite(own)
            series = DatedSeries(name=role, dates=self._history.dates[there], values=own[there])
        elif (number := _number(role, self._given[role])) is not None:
            return np.full(len(self._dates), number)
        else:
            series = self._read(cast(Quantity, role))
            self._warnings += [f"{flag}: {remark}" for remark in series.remarks()]
        lag = self._lag if "debt" in role else 0
        dated = series.dates[series.dates + np.timedelta64(lag, "D") <= last]
        if not len(dated):
            later = f", {lag} days after its date" if lag else ""
            raise refuse(role, None, f"no value is known by {last}{later}; give an earlier one")
        if (last - dated[-1]).astype(int) > (_OLDEST_RATE if role == "rate" else _OLDEST_AMOUNT):
            self._warnings.append(f"{flag}: the last value by {last} is from {dated[-1]}.")
        return series.as_of(self._dates, lag)

    def _has(self, role: str) -> bool:
        return role in self._given or getattr(self._history, role) is not None

    def _read(self, role: Quantity) -> DatedSeries:
        shared, source = self._options, self._given[role]
        columns, units = (
            [f"{key}={value}" for key, value in by_key(choices).items() if key == role]
            for choices in (shared.column, shared.unit)
        )
        options = TableOptions(
            column=columns, unit=units, date_order=shared.date_order, decimal=shared.decimal
        )
        if role == "rate" or not (firm := shared.firm or self._history.firm):
            return read_series(source, role, options)
        try:
            return read_series(source, role, replace(options, firm=firm))
        except InputError:
            if _names_firms(source, options):
                raise
            return read_series(source, role, options)


def _remarks(history: EquityHistory, rows: slice) -> list[str]:
    """What the reader said of the file, with the history checked in the window alone."""
    series: dict[str, Any] = {
        k: v[rows] for k, v in vars(history).items() if isinstance(v, np.ndarray)
    }
    whole, window = history_findings(history), history_findings(EquityHistory(**series))
    remarks = [*(remark for remark in history.remarks() if remark not in whole), *window]
    return [remark for remark in remarks if "CDS quote" not in remark]


def _names_firms(source: Any, options: TableOptions) -> bool:
    return Table(source, options, main="debt").find("firm") is not None


def _as_choices(choices: Mapping[str, str]) -> list[str]:
    return [f"{key}={value}" if key else value for key, value in choices.items()]


def _number(role: str, value: Any) -> float | None:
    """None for a table."""
    if not isinstance(value, str | numbers.Real) or Path(str(value)).exists():
        return None
    try:
        number = parse_number(value if isinstance(value, str) else float(value))
    except ValueError:
        remedy = "is neither a number, such as 1.2e9 or 3%, nor a file that exists"
        raise refuse(role, value, remedy) from None
    if role == "rate" and abs(number) >= 1:
        raise refuse(role, value, f"must be a decimal a year; for a percentage write {number:g}%")
    if role != "rate" and number < 0:
        raise refuse(role, value, "must not be negative")
    return number


def _end(dates: Dates, options: TableOptions, warnings: list[str]) -> int:
    """One past the last row that is used."""
    if options.date is None:
        return len(dates)
    typed = str(options.date)
    date = read_dates(pl.Series([typed]), "--date", options.date_order)[0]
    if np.isnat(date):
        raise refuse("--date", typed, "is not a date; write it as 2024-01-31")
    if not (end := int(np.searchsorted(dates, date, "right"))):
        raise refuse("--date", typed, f"is before the history, which starts on {dates[0]}")
    if (date - dates[end - 1]).astype(int) > _LONGEST_WEEKEND:
        warnings.append(f"The last day of the history by {date} is {dates[end - 1]}.")
    return end
