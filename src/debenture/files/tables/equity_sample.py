"""An equity history, joined to the shares, debt and rate that were known on each day."""

import numbers
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl

from debenture.errors import InputError, refuse
from debenture.files.tables import firm_kinds, money, names
from debenture.files.tables.equity import read_equity_history
from debenture.files.tables.firm_choice import link
from debenture.files.tables.money import DEBT_PARTS, Amount
from debenture.files.tables.numbers import digits_of, evident_mark, read_numbers
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rates import RateTable
from debenture.files.tables.rows import history_end, one_firms_history
from debenture.files.tables.series import Quantity, series_of
from debenture.files.tables.side_files import MAIN, Opened, has, open_together
from debenture.files.tables.table import Table
from debenture.files.yield_curves import rate_doubts, refuse_curve_type, typed_rate
from debenture.fitting.equity.market_target import Known
from debenture.fitting.equity.sample import FEWEST_DAYS, Sample, window_start, years_between
from debenture.fitting.equity.splits import after_splits
from debenture.fitting.history_checks import history_findings
from debenture.fitting.market import ALWAYS, DatedSeries, Dates, EquityHistory, MoneyUnit, how_read
from debenture.model.quantities import has_unit, parse_number
from debenture.numerics.arrays import Floats

_OLDEST_RATE, _OLDEST_AMOUNT = 45, 550  # in days


class Joined(NamedTuple):
    sample: Sample
    history: EquityHistory
    warnings: list[str]
    notes: list[str]
    known: Known


def read_sample(
    table: Any,
    given: Mapping[str, Any],
    window: int | str,
    lag: int,
    options: TableOptions,
    horizon: float = 1.0,
    own: Collection[str] = (),
) -> Joined:
    """`given` has a number or a dated table for each quantity that is not the table's own.

    The table's "cds", "financial_debt" and "sector" are taken only if they are among `own`.
    """
    sides = {role: value for role, value in given.items() if _number(role, value) is None}
    if "rate" not in sides:
        refuse_curve_type(options.curve_type)
    files = open_together(table, sides, set(given), options)
    if (role := "financial_debt") in own and role not in given and has(files[MAIN][0], role):
        given, files[role] = {**given, role: files[MAIN][0]}, files[MAIN]
    history = read_equity_history(*files[MAIN], reads_rate="rate" not in given)
    end, warnings = history_end(history.dates, options)
    notes: list[str] = []
    steps = years_between(history.dates[:end])
    rows = slice(start := window_start(steps, window), end)
    if end - start < FEWEST_DAYS:
        remedy = (
            f"holds {end - start} observations up to {history.dates[end - 1]}, and a volatility "
            f"needs {FEWEST_DAYS}; give a longer history or window"
        )
        raise refuse("window", window, remedy)
    if start:
        notes.append(f"The window leaves out {start:,} earlier rows; --window all takes them in.")
    sources = Sources(history, history.dates[rows], given, lag, files, warnings, horizon)
    equity, debt, known = sources.in_one_unit(sources.equity(rows), sources.debts(notes))
    is_own_debt = not given.keys() & {"debt", *DEBT_PARTS}
    warnings[:0] = [r for r in _remarks(history, rows, equity) if is_own_debt or "debt=" not in r]
    if not debt[-1] > 0:
        raise refuse("debt", 0, "a firm with no debt cannot default; give what it owes")
    sample = Sample(
        dates=history.dates[rows],
        steps=steps[start:],
        equity=equity,
        prices=history.for_returns[rows],
        debt=debt,
        rate=sources.known("rate").values,
    )
    if unknown := int(np.sum(~(debt > 0) | np.isnan(sample.rate))):
        warnings.append(f"{unknown} days have no figures: their debt, rate or shares are unknown.")
    if "sector" in own:
        is_financial = _is_financial(Table(*files[MAIN], main="price"), sample.dates[-1])
        known = known._replace(is_financial=is_financial)
    if "cds" in given or "cds" in own:
        known = known._replace(quotes_bp=1e4 * sources.known("cds").values)
    return Joined(sample, history, warnings, [*how_read(sources.readings), *notes], known)


@dataclass
class Sources:
    history: EquityHistory
    dates: Dates
    given: Mapping[str, Any]
    lag: int
    files: Mapping[str, Opened]
    warnings: list[str]
    horizon: float

    def __post_init__(self) -> None:
        self.readings = list(self.history.readings)
        self.blind = np.zeros(len(self.dates), bool)

    def equity(self, rows: slice) -> Amount:
        history = self.history
        if history.equity is not None and "shares" not in self.given:
            return Amount("equity", history.equity[rows], history.units["equity"])
        if history.price is None:
            raise refuse("shares", None, "the table has market values and no price; leave this out")
        _, shares, unit = self.known("shares")
        if not shares[-1] > 0:
            raise refuse("shares", 0, "must be above 0")
        # A count that is not yet known leaves that day with no debt, and so with no figures.
        self.blind = ~(shares > 0)
        value = history.price[rows] * np.where(self.blind, shares[~self.blind][0], shares)
        return Amount("shares", value, unit._replace(currencies=history.units["price"].currencies))

    def debts(self, notes: list[str]) -> dict[str, Amount]:
        is_split = bool(self.given.keys() & DEBT_PARTS)
        if is_split and "debt" in self.given:
            raise refuse("debt", None, "give either --debt, or its short and long terms")
        has_parts = any(self._has(part) for part in DEBT_PARTS)
        if not is_split and (self._has("debt") or not has_parts):
            return {"debt": self.known("debt")}
        notes.append("The debt is KMV's default point: the short term and half of the long.")
        return {part: self.known(part) for part in DEBT_PARTS}

    def in_one_unit(self, equity: Amount, debts: dict[str, Amount]) -> tuple[Floats, Floats, Known]:
        if self._has("financial_debt"):
            try:
                debts = debts | {"financial_debt": self.known("financial_debt")}
            except InputError:
                if self.files.get("financial_debt") is not self.files[MAIN]:
                    raise
                self.readings.append("no financial debt, as its column has no figure by the date")
        every = (equity, *debts.values())
        if mixed := money.clash(code for each in every for code in each.unit.currencies):
            remedy = f"the equity and the debt are in {mixed}; convert them to one currency"
            raise refuse("debt", None, remedy)
        factors = money.in_one_unit(equity, debts, self.readings, self.warnings)
        owed = {role: factors[role] * each.values for role, each in debts.items()}
        currencies = {code for each in every for code in each.unit.currencies}
        is_foreign = bool(currencies - {"USD", "$"})
        amounts = {"equity": equity} | debts
        scales = [a.unit.scale / factors[role] for role, a in amounts.items() if a.unit.scale]
        known = Known(
            usd_per_unit=scales[0] if scales and currencies and not is_foreign else None,
            financial_debt=owed.pop("financial_debt", None),
            is_foreign=is_foreign,
        )
        debt = sum(DEBT_PARTS.get(role, 1) * values for role, values in owed.items())
        return equity.values * factors["equity"], np.where(self.blind, np.nan, debt), known

    def known(self, role: str) -> Amount:
        flag, last = "--" + role.replace("_", "-").replace("cds", "cds-quote"), self.dates[-1]
        if not self._has(role):
            remedy = f"the table has no such column; give {flag} a number or a dated file"
            raise refuse(role, None, remedy)
        if role not in self.given:
            own = getattr(self.history, role)
            there = np.isfinite(own)
            dates, unit = self.history.dates[there], self.history.units.get(role, MoneyUnit())
            series = DatedSeries(name=role, dates=dates, values=own[there], unit=unit)
        elif (number := _number(role, typed := self.given[role])) is not None:
            self.warnings += rate_doubts(typed, number) if role == "rate" else []
            values = np.full(len(self.dates), number)
            if role == "cds":  # a typed quote is the last day's
                values[:-1] = np.nan
            return Amount(names.spoken(role), values, _unit(typed))
        else:
            series = self.read(cast(Quantity, role))
            self.warnings += [f"{flag}: {remark}" for remark in series.remarks()]
            self.readings += [f"for {flag}, {', '.join(series.readings)}"] * bool(series.readings)
        lag = self.lag if "debt" in role else 0
        dated = series.dates[series.dates + np.timedelta64(lag, "D") <= last]
        if not len(dated):
            later = f", {lag} days after its date" if lag else ""
            raise refuse(role, None, f"no value is known by {last}{later}; give an earlier one")
        oldest = _OLDEST_RATE if role in ("rate", "cds") else _OLDEST_AMOUNT
        if dated[-1] != ALWAYS and (last - dated[-1]).astype(int) > oldest:
            self.warnings.append(f"{flag}: the last value by {last} is from {dated[-1]}.")
        if role == "shares" and (splits := self.history.splits) is not None and dated[0] != ALWAYS:
            at = (splits > 0) & (splits != 1)
            counts, doubts = after_splits(series, self.history.dates[at], splits[at])
            self.warnings += doubts
            self.readings += ["shares as after the splits"] * (counts is not series.values)
            series = replace(series, values=counts)
        return Amount(names.spoken(role), series.as_of(self.dates, lag), series.unit)

    def _has(self, role: str) -> bool:
        return role in self.given or getattr(self.history, role, None) is not None

    def read(self, role: Quantity) -> DatedSeries:
        cells, options = self.files[role]
        firm = None if role == "rate" else options.firm or self.history.firm
        table = Table(cells, replace(options, firm=firm), main=role)
        if role == "rate":
            return RateTable(table).series(self.dates, self.horizon)
        link(table, self.history.ids)
        return series_of(table, role)


def _is_financial(table: Table, last: np.datetime64) -> bool | None:
    """By the firm's latest sector or industry code up to that day, as `score` reads them."""
    try:
        found = table.found("sic", "sector")
    except InputError:  # two such columns are no reason to refuse a fit
        found = {}
    if not found:
        return None
    dates = one_firms_history(table)[1]
    sic = table.parsed(found["sic"]).values if "sic" in found else None
    kinds = firm_kinds.kinds(
        None if sic is None else np.where((sic >= 100) & (sic <= 9999), sic, np.nan),
        table.frame[:, found["sector"]] if "sector" in found else None,
    )["is_financial"]
    rows = np.flatnonzero(~np.isnan(kinds) & (dates <= last))
    return bool(kinds[rows[dates[rows].argmax()]]) if len(rows) else None


def _remarks(history: EquityHistory, rows: slice, equity: Floats) -> list[str]:
    """What the reader said of the file, with only the figures that are fitted checked."""
    price, adjusted = (
        None if each is None else each[rows] for each in (history.price, history.adjusted_price)
    )
    used = EquityHistory(
        dates=history.dates[rows], equity=equity, price=price, adjusted_price=adjusted
    )
    whole = history_findings(history)
    remarks = [remark for remark in history.remarks() if remark not in whole]
    return [*(remark for remark in remarks if "CDS quote" not in remark), *history_findings(used)]


def _number(role: str, value: Any) -> float | None:
    """None for a table."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and _is_bare(value)):
        raise refuse(role, None, "has no dates; give one number, or a table with a date column")
    if not isinstance(value, str | numbers.Number):
        return None
    if os.path.exists(str(value)):  # noqa: PTH110 (Path's takes "" for a folder, and may raise)
        return None
    if role == "rate":
        return typed_rate(value, role)
    if role == "cds":
        return _quote(value)
    try:
        number = _amount(value) if isinstance(value, str) else parse_number(value)
    except ValueError:
        remedy = "is neither a number, such as 1200000000, 1.2e9 or 1.2bn, nor a file that exists"
        raise refuse(role, value, remedy) from None
    if number < 0:
        raise refuse(role, value, "must not be negative")
    return number


def _quote(typed: Any) -> float:
    """A bare number is in basis points."""
    try:
        return parse_number(typed) / (1 if has_unit(typed) else 1e4)
    except ValueError:
        remedy = "is neither a number, such as 85, 85bp or 0.85%, nor a file that exists"
        raise refuse("cds_quote", typed, remedy) from None


def _unit(typed: Any) -> MoneyUnit:
    """1.2bn is in plain money, whatever the table's unit."""
    if not isinstance(typed, str):
        return MoneyUnit()
    scale = 1.0 if money.sized(pl.Series([typed]))[0] else None
    return MoneyUnit(scale, frozenset(filter(None, [names.currency(typed)])))


def _is_bare(array: np.ndarray) -> bool:
    return array.ndim == 1 and not array.dtype.names


def _amount(text: str) -> float:
    """As a table's cell is read. A comma that could be either mark is not guessed at."""
    cell = pl.Series([text.replace("_", "")])
    mark = evident_mark(digits_of(cell))
    read = read_numbers(cell, lambda _: mark or "point")
    if ("," in text and not mark) or np.isfinite(read.divisors[0]):
        raise ValueError(text)
    return parse_number(float(read.values[0]))
