"""Default-free curves in a table: what is quoted, and each day's points."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from debenture.errors import refuse
from debenture.files.tables import units
from debenture.files.tables.curves import (
    by_tenor,
    distinct_quotes,
    has_tenors_across,
    one_curve,
    tenor_columns,
)
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rows import date_column, one_firms_rows
from debenture.files.tables.table import Table
from debenture.fitting.market import Flags, YieldCurve, listed
from debenture.market.swap_curves import ISDA
from debenture.numerics.arrays import Floats

_TREASURY = re.compile(r"mo|yr|year|we?e?k|^dgs", re.IGNORECASE)
_ON_365_DAYS = r"sonia|tonar?|corra|aonia"
_OVERNIGHT = rf"(?<![a-z])(ois|sofr|[e€]ste?r|eonia|saron|fed ?funds|{_ON_365_DAYS})(?![a-z])"
# What the quotes' heading says. The first that matches is taken.
_HEADED = {
    "discount": r"discount(?!.(rate|curve))|^df$",
    "zero": r"zero|spot",
    "ois": _OVERNIGHT,
    "isda": r"isda",
    "par": r"(?<![a-z])par",
}
_INSTRUMENTS = {
    "deposit": r"m|mm|cash|.*(depo|moneymarket).*",
    "swap": r"s|irs|.*swap.*",
}
_SPOKEN = {
    "discount": "discount factors",
    "zero": "continuously compounded zero rates",
    "par": "half-yearly par yields",
    "ois": "overnight-index swaps, yearly",
    "isda": "ISDA's deposits and swaps",
}
_END_OF_LIBOR = np.datetime64("2023-06-30")
_FIRST_LONG_TENOR = 5  # from which the Treasury's yields have never been as low as 0.15%


class CurveTable:
    """A column holds zero rates, unless --curve-type, its heading or a column beside it says more.

    Under tenors such as "3 Mo" and "10 Yr" are the Treasury's par yields.
    """

    def __init__(self, table: Table, plausible: units.Plausible = units.of_rates) -> None:
        self.table = table
        name_columns(table)
        self.dates = one_firms_rows(table)[1]
        self._is_wide = has_tenors_across(table, "yield")
        columns = list(tenor_columns(table)) if self._is_wide else [table.find("yield")]
        self._heading = " ; ".join(table.full_heading(at) for at in columns if at is not None)
        self._words = [at for at in table.columns if at not in columns and _holds_words(table, at)]
        cells = (cell for at in self._words for cell in np.unique(table.text(at)))
        self._beside = " ; ".join(cells).casefold()
        self._instruments = self._instrument_column()
        is_treasury = has_treasury_headings(table)
        self.kind = self._kind(is_treasury)
        self._plausible = self._of_treasury if is_treasury else plausible
        if self.kind == "discount":
            self._plausible = units.of_discounts
        self._quotes: tuple[Floats, Floats] | None = None

    def chosen(self) -> YieldCurve:
        """That of --date, or the latest. What is wrong with its rows is reported."""
        date, tenors, yields = one_curve(self.table, self.dates, "yield", self._plausible)
        self._quotes = None
        curve = self._curve(date, tenors, yields, np.ones(len(self.table), bool))
        return replace(curve, **self.table.account())

    def days(self) -> np.ndarray:
        """Those that have a quote, in order."""
        assert self.dates is not None
        return np.unique(self.dates[self._quoted])

    def on(self, date: np.datetime64 | None) -> YieldCurve:
        """Of one of the `days`, or of a table that has no dates."""
        rows = self._quoted & (self.dates is None or self.dates == date)
        tenors, quotes = (each[rows] for each in self._by_tenor())
        points = distinct_quotes(self.table, tenors, quotes, self.table.lines[rows])
        return self._curve(date, *points, rows)

    def _by_tenor(self) -> tuple[Floats, Floats]:
        self._quotes = self._quotes or by_tenor(self.table, "yield", self._plausible)
        return self._quotes

    @cached_property
    def _quoted(self) -> Flags:
        if not (rows := np.isfinite(np.add(*self._by_tenor())).any(axis=1)).any():
            raise self.table.refusal("has no rate at any tenor; check the export")
        return np.asarray(rows)

    def _kind(self, is_treasury: bool) -> str | None:
        given, heading = self.table.options.curve_type, self._heading.casefold()
        kind = next((key for key, form in _HEADED.items() if re.search(form, heading)), None)
        if given and kind == "discount":
            remedy = f"{self.table.source} has discount factors; leave this out"
            raise refuse("--curve-type", given, remedy)
        if kind in (None, "par", "isda") and not re.search("zero|spot", self._beside):
            if re.search(_OVERNIGHT, self._beside):
                kind = "ois"
            elif self._instruments is not None:
                kind = "isda"
        if given or kind:
            return given or kind
        is_swap = "swap" in heading + self._beside
        if is_treasury and is_swap:
            self.table.findings.append(
                "The swaps are read as half-yearly par yields. For SOFR's, give --curve-type ois."
            )
        return "par" if is_treasury else None if self._is_wide or is_swap else "zero"

    def _instrument_column(self) -> int | None:
        """One that names both deposits and swaps."""
        for at in self._words:
            keys = np.unique(self.table.keys(at))
            if all(any(re.fullmatch(form, key) for key in keys) for form in _INSTRUMENTS.values()):
                return at
        return None

    def _of_treasury(self, rates: Floats) -> tuple[str, ...]:
        """The Treasury writes percent with two decimals, even near zero."""
        is_coarse = units.in_steps_of(rates, 0.01)
        if not is_coarse and units.of_rates(rates) == ("decimal",):
            return ("decimal",)
        is_long = max(tenor_columns(self.table).values()) >= _FIRST_LONG_TENOR
        if is_coarse and is_long and 0 < rates.min() <= rates.max() < 0.15:
            raise self.table.refusal(
                f"yields like {rates.max():g} could be decimal or percent; give --unit "
                "rate=decimal or --unit rate=percent"
            )
        return ("bp",) if units.of_rates(rates) == ("bp",) else ("percent",)

    def _curve(
        self, date: np.datetime64 | None, tenors: Floats, yields: Floats, rows: Flags
    ) -> YieldCurve:
        table, kind = self.table, self.kind
        curve = YieldCurve(tenors=tenors, yields=yields, date=date, kind=kind)
        if kind is None:
            return curve
        reading = _SPOKEN[kind]
        if kind == "ois":
            said = f"{self._heading.casefold()} {self._beside}"
            is_365 = re.search(rf"(?<![a-z])({_ON_365_DAYS}|gbp|jpy|cad|aud|nzd)(?![a-z])", said)
            reading += " and ACT/365" if is_365 else " and ACT/360"
            curve = replace(curve, yields=yields * 360 / 365) if is_365 else curve
        elif kind == "isda":
            currency = self._currency(rows)
            reading += f" in {currency}"
            curve = replace(curve, currency=currency, is_deposit=self._deposits(tenors, rows))
            if self._instruments is None and date is not None and date > _END_OF_LIBOR:
                table.findings.append(
                    "ISDA's curves have been of overnight-index swaps since LIBOR ended. For "
                    "those, give --curve-type ois."
                )
        if reading not in table.readings:
            table.readings.append(reading)
        return curve

    def _currency(self, rows: Flags) -> str:
        table = self.table
        if (column := table.find("currency")) is None:
            found = set(re.findall(rf"\b({'|'.join(ISDA)}|JPY|CAD|AUD)\b", self._heading.upper()))
        else:
            found = {key.upper() for key in table.keys(column)[rows] if key}
        if len(found) > 1 or not found <= ISDA.keys():
            raise table.refusal(
                f"has deposits and swaps in {listed(sorted(found))}; give those of one of "
                f"{', '.join(ISDA)}, or else zero rates or discount factors"
            )
        return next(iter(found), "USD")

    def _deposits(self, tenors: Floats, rows: Flags) -> Flags:
        """Where no column tells, as in ISDA's dollar curve: up to a year."""
        table, column = self.table, self._instruments
        if column is None:
            return tenors <= 1
        keys = table.keys(column)
        is_deposit, is_swap = (
            np.array([bool(re.fullmatch(form, key)) for key in keys])
            for form in _INSTRUMENTS.values()
        )
        if (other := rows & ~(is_deposit | is_swap)).any():
            remedy = "is neither a deposit nor a swap; delete the line"
            raise table.cell_refusal(column, other, remedy)
        return np.isin(tenors, self._by_tenor()[0][rows & is_deposit])


def read_yield_curve(source: Any, options: TableOptions | None = None) -> YieldCurve:
    return CurveTable(Table(source, options, main="yield")).chosen()


def has_treasury_headings(table: Table) -> bool:
    headings = map(table.heading, tenor_columns(table))
    return has_tenors_across(table, "yield") and all(map(_TREASURY.search, headings))


def name_columns(table: Table) -> None:
    """Of two columns that are not dated, one has the tenors and the other the yields.

    Beside a column of tenors, the only one of numbers has the yields, whatever its heading.
    """
    if has_tenors_across(table, "yield"):
        return
    used = [at for at in table.columns if not table.blank(at).all()]
    if len(used) == 2 and not table.chosen and table.find("date") is None:
        is_reversed = re.match("(?i)matur|tenor|term|year", table.heading(used[1]))
        first, second = used[::-1] if is_reversed else used
        table.chosen = {"tenor": f"column {first + 1}", "yield": f"column {second + 1}"}
    if (down := table.find("tenor")) is None:
        return
    if table.find("yield") is None:
        others = [at for at in used if at not in (down, date_column(table))]
        if len(others := [at for at in others if table.holds_numbers(at)]) == 1:
            table.chosen = table.chosen | {"yield": f"column {others[0] + 1}"}
    if (cells := table.frame[:, down]).dtype == pl.String:
        overnight = cells.str.replace(r"(?i)^\s*(o/?n|overnight)\s*$", "1d")
        table.frame = table.frame.with_columns(overnight)


def _holds_words(table: Table, column: int) -> bool:
    is_key = column in (table.find("tenor"), table.find("date"))
    return not (is_key or table.holds_numbers(column) or table.blank(column).all())
