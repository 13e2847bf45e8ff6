"""Market data for the fits: rates and spreads in decimals, tenors in years, NaN for a gap."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from debenture.errors import refuse
from debenture.market.swap_curves import ISDA, swap_discounts
from debenture.model.rate_curve import RateCurve
from debenture.numerics.arrays import Floats

Dates: TypeAlias = NDArray[np.datetime64]
Flags: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.str_]

ALWAYS = np.datetime64("1700-01-01")  # the date of a value that has none
# Reasons for dropping a row that put no figure in doubt.
HARMLESS = (
    "blank",
    "above the table",
    "a note",
    "a total",
    "a repeat of an earlier row",
    "no value",
)
# In a rank that is in lower case, with no spaces.
JUNIOR = re.compile(r"(?<!un)sub|junior|^jr|tier[12]|^[al]?t[12]$")
SECURED = re.compile(r"(?<!un)sec(ured|dom|$)|lien|mortgage|covered")
_CURVE_KEYS = {
    "zero": "zero_rates",
    "par": "par_yields",
    "ois": "ois_rates",
    "discount": "discount_factors",
}


class DroppedRow(NamedTuple):
    """`line` counts from 1: a file's lines, a sheet's rows, or a frame's rows."""

    line: int
    reason: str


class MoneyUnit(NamedTuple):
    """As far as a table states it."""

    scale: float | None = None  # 1e6 for millions
    currencies: frozenset[str] = frozenset()
    by_vendor: bool = False  # the scale is the layout's, and the user may not know it


@dataclass(frozen=True, kw_only=True, eq=False)
class MarketData:
    dropped: tuple[DroppedRow, ...] = ()
    findings: tuple[str, ...] = ()  # what may be wrong
    readings: tuple[str, ...] = ()  # how the table was read, where there was no doubt

    def notes(self) -> tuple[str, ...]:
        return how_read(self.readings)

    def remarks(self) -> tuple[str, ...]:
        """The warnings: the dropped rows by reason, then the findings."""
        lines: dict[str, list[int]] = {}
        for line, reason in self.dropped:
            lines.setdefault(reason, []).append(line)
        counts = (
            f"Dropped line {where[0]}: {reason}."
            if len(where) == 1
            else f"Dropped {len(where)} lines ({listed(where)}): {reason}."
            for reason, where in lines.items()
            if reason not in HARMLESS
        )
        return (*counts, *self.findings)


@dataclass(frozen=True, kw_only=True, eq=False)
class EquityHistory(MarketData):
    """One firm on rising dates. At least one of `equity` and `price` is given, with no gaps."""

    dates: Dates
    firm: str | None = None
    equity: Floats | None = None
    price: Floats | None = None
    adjusted_price: Floats | None = None
    shares: Floats | None = None
    debt: Floats | None = None
    short_term_debt: Floats | None = None
    long_term_debt: Floats | None = None
    rate: Floats | None = None
    cds: Floats | None = None
    splits: Floats | None = None  # those that the prices allow for: 4 on the day of four for one
    units: Mapping[str, MoneyUnit] = field(default_factory=dict)
    ids: Mapping[str, frozenset[str]] = field(default_factory=dict)  # the firm's codes, by kind

    @property
    def for_returns(self) -> Floats:
        """The series that is least disturbed by dividends and changes in the share count."""
        return next(s for s in (self.adjusted_price, self.price, self.equity) if s is not None)


@dataclass(frozen=True, kw_only=True, eq=False)
class DatedSeries(MarketData):
    """One quantity on rising dates, with no gaps."""

    name: str
    dates: Dates
    values: Floats
    unit: MoneyUnit = field(default_factory=MoneyUnit)

    def as_of(self, dates: ArrayLike, lag_days: int = 0) -> Floats:
        """The last value that is at least `lag_days` old on each date; NaN before the first."""
        known = self.dates + np.timedelta64(lag_days, "D")
        last = np.searchsorted(known, np.asarray(dates, "datetime64[D]"), side="right") - 1
        return np.where(last >= 0, self.values[last], np.nan)


@dataclass(frozen=True, kw_only=True, eq=False)
class CdsQuotes(MarketData):
    """Par spreads at rising tenors, with the contracts' last days if the table has them."""

    tenors: Floats
    spreads: Floats
    maturities: Dates | None = None
    currency: str | None = None
    recovery: float | None = None
    date: np.datetime64 | None = None
    firm: str | None = None


class CdsCell(NamedTuple):
    """One quote of a table, with the other columns of its row. `fault` says why it is not used."""

    columns: Mapping[str, object]
    tenor: float
    spread: float
    fault: str = ""


class CdsCurve(NamedTuple):
    """One firm's quotes of one day, tier, currency and clause. With a `fault`, there are none."""

    quotes: CdsQuotes
    cells: tuple[CdsCell, ...]
    rank: str = ""
    aliases: tuple[str, ...] = ()  # what its row calls the firm
    fault: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class CdsCurves(MarketData):
    curves: tuple[CdsCurve, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class YieldCurve(MarketData):
    """Quotes at rising tenors. `kind` is a curve type or "discount", if the table tells it."""

    tenors: Floats
    yields: Floats
    date: np.datetime64 | None = None
    kind: str | None = None
    currency: str = "USD"  # this and the next are of ISDA's deposits and swaps
    is_deposit: Flags | None = None

    @property
    def day(self) -> datetime.date | None:
        return None if self.date is None else datetime.date.fromisoformat(str(self.date))

    def points(self, today: datetime.date | None = None) -> RateCurve:
        """Deposits and swaps are traded `today`, or else on the curve's own date."""
        tenors, yields = self.tenors.tolist(), self.yields.round(15).tolist()
        if self.kind is None:
            remedy = "the headings do not say what the quotes are; give zero, par, ois or isda"
            raise refuse("--curve-type", None, remedy)
        if self.is_deposit is None:
            return RateCurve(maturities=tenors, **{_CURVE_KEYS[self.kind]: yields})
        if (today := today or self.day) is None:
            raise refuse(
                "date",
                None,
                "deposits and swaps need the day of the trade; give one, or a column of dates",
            )
        deposit, swap = ISDA[self.currency]
        terms = [deposit if each else swap for each in self.is_deposit]
        try:
            nodes = swap_discounts(today, zip(tenors, yields, terms, strict=True))
        except ValueError as error:
            raise refuse("deposits and swaps", None, str(error)) from None
        years, discounts = zip(*nodes, strict=True)
        return RateCurve(maturities=years, discount_factors=discounts)


@dataclass(frozen=True, kw_only=True, eq=False)
class BondQuotes(MarketData):
    """One issuer's bonds by maturity, priced per 100 of face. A gap is NaN, NaT or empty."""

    date: np.datetime64 | None
    issuer: str | None
    names: Texts
    maturities: Dates
    coupons: Floats
    frequencies: Floats
    day_counts: Texts
    settlement_days: Floats
    accrual_starts: Dates
    first_coupons: Dates
    bid: Floats
    ask: Floats
    mid: Floats
    accrued: Floats
    outstanding: Floats
    ranks: Texts
    currencies: Texts
    callable: Flags
    putable: Flags
    floating: Flags
    other_terms: Flags

    @property
    def plain(self) -> Flags:
        """Bonds with a fixed coupon that are repaid at maturity."""
        return ~(self.callable | self.putable | self.floating | self.other_terms)


@dataclass(frozen=True, kw_only=True, eq=False)
class DefaultRates(MarketData):
    """Cumulative default rates, with a row for each rating and a column for each horizon."""

    ratings: tuple[str, ...]
    years: Floats
    rates: Floats


def how_read(readings: Iterable[str]) -> tuple[str, ...]:
    """One note from phrases such as "spreads in bp", or none."""
    phrases = "; ".join(dict.fromkeys(readings))
    return (f"Read as: {phrases}.",) if phrases else ()


def listed(items: ArrayLike, most: int = 6) -> str:
    """The first few items, for a sentence."""
    every = np.asarray(items)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(map(str, every[:most])) + more
