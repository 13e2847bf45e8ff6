"""A table to score. A row needs its equity and liabilities, and can do without all else."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from debenture.errors import refuse
from debenture.files.tables import firm_kinds, money, names
from debenture.files.tables.dates import read_dates_or_years
from debenture.files.tables.equity import ADJUSTERS, adjust, adjuster
from debenture.files.tables.firm_rows import FirmRows, Rows, plain_cells
from debenture.files.tables.numbers import Numbers
from debenture.files.tables.options import UNITS, by_key
from debenture.files.tables.streams import Block, Stream
from debenture.fitting.market import Dates, Flags
from debenture.numerics.arrays import Floats

_BALANCES = (
    *("financial_debt", "long_term_debt", "assets", "current_assets", "inventory"),
    *("receivables", "current_liabilities", "short_term_debt"),
)
_MONEY = (*_BALANCES, "ebit", "sales", "net_income")
_VOLATILITY = "must be a decimal a year, above 0 and under 5; for a percentage write it with %"
# The numbers that are out of range, and the remedy.
_WRONG: dict[str, tuple[Callable[[Floats], Flags], str]] = {
    **dict.fromkeys(
        ("equity_volatility", "volatility_3y"), (lambda x: (x <= 0) | (x >= 5), _VOLATILITY)
    ),
    **dict.fromkeys(_BALANCES, (lambda x: x < 0, "must be 0 or more")),
    **dict.fromkeys(
        ("assets", "price", "adjusted_price", "cds", "usd_per_unit"),
        (lambda x: x <= 0, "must be above 0"),
    ),
    "equity_return": (lambda x: np.abs(x) > 10, "must be a log return, as -0.3 or -30%"),
    "sic": (lambda x: (x < 100) | (x > 9999), "must be a code of four digits"),
}
_OTHER_VOLATILITIES = ("vol1y", "volatility1y", "volweighted")
_DOLLARS = ("USD", "$")
_OUTSIZED = 100
_LEAST_BP = 0.5  # a column of CDS quotes that are typically lower is in decimals


class ScoreRows(FirmRows):
    """Its rows' numbers have the names that `scoring` knows. `quotes` asks for the CDS as well."""

    def __init__(self, stream: Stream, usd_per_unit: float | None, quotes: bool) -> None:
        self._optional: dict[str, int] = {}
        super().__init__(stream)
        head, self.given_unit = stream.head, usd_per_unit
        self._words = head.found("sector", "country")
        self._optional = self._optional_columns(quotes)
        self._used |= self._optional
        self._marks |= {role: head.decimal_mark(at) for role, at in self._optional.items()}
        self._unit = self._money_unit()
        for role in self._optional:
            self._settle_unit(role)
        self._columns = {r: at for r, at in self._columns.items() if r not in self._optional}
        self.findings = [*dict.fromkeys([*self.findings, *head.findings, *self._unit_doubts()])]
        self.findings += self._return_doubts()

    @property
    def roles(self) -> set[str]:
        """Of the columns that were found."""
        return {"equity" if role == "shares" else role for role in self._columns | self._optional}

    @property
    def knows_dollars(self) -> bool:
        """Whether any of the first rows has a unit in dollars."""
        return bool(self.with_dollars().any())

    def with_dollars(self) -> Flags:
        """Of the first rows."""
        units = self._dollars(self.stream.head.frame)["usd_per_unit"]
        return np.asarray(~np.isnan(units) | ("usd_per_unit" in self._optional))

    def require(self) -> None:
        for role, name in (("equity", "equity"), ("debt", "liabilities")):
            if role not in self.roles:
                self.stream.head.require(name)

    def reads(self, column: int) -> bool:
        return column in self._needed(needs_dates=True) | {self.firm}

    def kept(self) -> Iterator[pl.DataFrame]:
        """The user's columns alone."""
        return (self._named(block.frame) for block in self.stream.blocks(None))

    def _date_column(self) -> int | None:
        head = self.stream.head
        date, year = head.find("date"), head.find("year")
        return year if date is None or "year" in head.chosen else date

    def _needs_history(self, has_volatility: bool) -> bool:
        return True

    def _keys(self) -> dict[str, int]:
        return {}

    def _near_misses(self) -> Iterator[str]:
        yield from ()

    def _blocks(self, needed: set[int] | None) -> Iterator[Block]:
        return self.stream.blocks(needed)

    def _needed(self, needs_dates: bool) -> set[int]:
        return super()._needed(needs_dates) | {*self._words.values()}

    def _found(self) -> dict[str, int]:
        head = self.stream.head
        columns = head.found("equity")
        if not columns and len(both := head.found("price", "shares")) == 2:
            columns = both
        owed = None if "debt" in head.chosen else head.find("liabilities")
        if owed is None:
            declared = head.vendors.columns("debt")
            owed = declared[0] if declared and "debt" not in head.chosen else head.find("debt")
        if owed is not None:
            columns["debt"] = owed
            name, is_chosen = head.heading(owed), owed in head.chosen_columns()
            if names.plain(name) == "totaldebt" and not is_chosen:
                head.findings.append(
                    f"{name} is taken for all the liabilities. If it is only what was borrowed, "
                    "the risk comes out too low; add a column of total liabilities."
                )
            elif not (is_chosen or names.is_named(name, "liabilities")):
                head.readings.append(f"{name} as the total liabilities")
        return columns

    def _optional_columns(self, quotes: bool) -> dict[str, int]:
        head = self.stream.head
        found = head.found(*_MONEY, "equity_return", "volatility_3y", "sic", "usd_per_unit")
        found |= head.found("cds") if quotes else {}
        others = (head.vendors.places.get(name) for name in _OTHER_VOLATILITIES)
        for at in (self._columns.get("equity_volatility"), *others):
            if at is not None:
                found.setdefault("equity_volatility", at)
        if self.is_panel:
            found |= head.found("adjusted_price") or head.found("price")
            if head.found(*ADJUSTERS):
                found |= adjuster(head, found)
        for part in (found.keys() & money.DEBT_PARTS) - head.chosen.keys():
            if names.plain(head.heading(found[part])) in names.USUAL[part][1]:
                del found[part]  # liabilities, and not only borrowings
        taken = {at for role, at in self._columns.items() if role != "equity_volatility"}
        found = {r: at for r, at in found.items() if at not in taken or r in ADJUSTERS}
        for role in found.keys() & {*_MONEY} - head.chosen.keys():
            if names.is_relative(heading := head.heading(found[role])):
                head.findings.append(f"{heading} is a ratio, and no amount, so it is not used.")
                del found[role]
        if "financial_debt" in found or "long_term_debt" not in found:
            found.pop("short_term_debt", None)
        if "short_term_debt" in found:
            parts = " + ".join(head.heading(found[part]) for part in money.DEBT_PARTS)
            head.readings.append(f"{parts} as the financial debt")
        return found

    def _money_unit(self) -> float | None:
        """The results' unit in plain money, if a heading, a cell or the vendor states one."""
        for role in ("equity", "shares", "debt"):
            if role in self._columns and (
                scale := money.column_scale(self.stream.head, self._columns[role])
            ):
                return scale * self._divisors[role]
        return None

    def _settle_unit(self, role: str) -> None:
        """An account with no unit of its own is in that of the liabilities."""
        head, at = self.stream.head, self._optional[role]
        if role in _MONEY:
            owed = self._columns.get("debt", at)
            mixed = money.clash(names.currency(head.full_heading(each)) for each in (at, owed))
            if mixed:
                raise head.refusal(f"has its accounts in {mixed}; convert them to one currency")
            scale = money.column_scale(head, at)
            self._scales[role] = scale or self._scales.get("debt", 1.0)
            self._divisors[role] = self._divisors.get("debt", 1.0)
            if scale and scale not in (1, self.given_unit) and not self._unit:
                raise head.refusal(f"has a unit in {head.heading(at)}; give the equity's as well")
            if scale and self._unit:
                self._divisors[role] = self._unit / scale
        elif role == "cds":
            stated = by_key(head.options.unit).get(role) or names.ratio_unit(head.heading(at))
            if not stated and len(bare := self._bare(role)) and np.median(bare) < _LEAST_BP:
                head.readings.append(f"{head.heading(at)} in decimals")
                stated = "decimal"
            self._divisors[role] = UNITS[stated or "bp"]
        elif role == "equity_return" and not self._stated_unit(role):
            self._divisors[role] = self._return_divisor()
        elif role not in self._divisors:
            self._divisors[role] = self._divisor(role)

    def _return_divisor(self) -> float:
        """Few shares rise twentyfold in a year, or fall to a thousandth."""
        role, bare = "equity_return", self._bare("equity_return")
        if not len(bare) or np.median(np.abs(bare)) <= 2.5:
            return self._divisor(role)
        is_percent = bare.max() > 3 or bare.min() < -7
        heading = self.headings[self._optional[role]]
        if is_percent and np.median(np.abs(bare)) > 5:
            self.stream.head.readings.append(f"{heading} in percent")
        else:
            unit, other = ("percent", "decimal") if is_percent else ("decimal", "percent")
            self.findings.append(
                f"{heading} is read as {unit} log returns. If not, give --unit {role}={other}."
            )
        return UNITS["percent"] if is_percent else 1.0

    def _return_doubts(self) -> Iterator[str]:
        """Simple returns stop at -100%, and have a long tail of gains."""
        if (at := self._optional.get("equity_return")) is None:
            return
        frame = self.stream.head.frame
        returns = self._sound(frame, "equity_return", np.full(frame.height, "", object))
        returns = returns[~np.isnan(returns)]
        has_total_loss = -1 in returns and -1 not in self._bare("equity_return")  # in percent
        is_skewed = len(returns) >= 20 and (returns.max() > 1.5 or -1 in returns)
        if (has_total_loss or is_skewed) and returns.min() >= -1:
            yield (
                f"{self.headings[at]} looks like simple returns, but is taken as log returns, "
                "where -100% is a loss of 63%. If they are simple, give ln(1 + return)."
            )

    def _unit_doubts(self) -> Iterator[str]:
        head = self.stream.head
        if self.given_unit is None or "equity" not in self.roles:
            return
        if "usd_per_unit" in self._optional:
            raise head.refusal("has a column usd_per_unit; leave out --usd-per-unit, or the column")
        stated = {"USD" if each == "$" else each for each in self._currencies(head.frame).unique()}
        if len(stated := stated - {None}) > 1:
            raise head.refusal(
                f"has rows in {' and '.join(sorted(stated))}, and --usd-per-unit cannot suit them "
                "all; give each row's in a column usd_per_unit"
            )
        unit = self._unit or 1.0
        at_par = (self._unit,) if self._unit else (1, 1e3, 1e6, 1e9)
        if stated - {"USD"} and self.given_unit in at_par:
            yield (
                f"{head.source} is in {min(stated)}, and --usd-per-unit {self.given_unit:g} takes "
                "that at par with the dollar. Multiply it by the exchange rate."
            )
        if stated == {"USD"} and unit != 1 and not math.isclose(unit, self.given_unit):
            yield (
                f"{head.source} says that its unit is {unit:,.0f} dollars, but --usd-per-unit "
                f"{self.given_unit:g} is used."
            )

    def _unsure(self, role: str, read: Numbers) -> Iterator[tuple[Flags, str]]:
        if role == "cds":
            yield read.unreadable, "is not a number; mend the cell"
        else:
            yield from super()._unsure(role, read)

    def _completed(self, rows: Rows, frame: pl.DataFrame) -> Rows:
        lapses, numbers = np.full(frame.height, "", object), {}
        for role in self._optional:
            if self.is_panel or role not in ("price", "adjusted_price", *ADJUSTERS):
                numbers[role] = self._sound(frame, role, lapses)
        numbers = self._dollars(frame) | rows.numbers | numbers
        if self.is_panel:
            adjust(numbers)
        for made, role in (("liabilities", "debt"), ("price", "adjusted_price")):
            if role in numbers:
                numbers[made] = numbers.pop(role)
        self._drop_outsized(numbers, lapses)
        if "short_term_debt" in numbers:
            numbers["financial_debt"] = numbers.pop("short_term_debt") + numbers["long_term_debt"]
        if "cds" in numbers:
            numbers["cds"] *= UNITS["bp"]
        words = {role: frame[str(at)] for role, at in self._words.items()}
        numbers |= firm_kinds.kinds(numbers.pop("sic", None), words.get("sector"))
        if "country" in words:
            abroad = firm_kinds.is_foreign(words["country"])
            numbers["is_foreign"] = np.where(np.isnan(abroad), numbers["is_foreign"], abroad)
        return replace(rows, numbers=numbers, lapses=lapses)

    def _sound(self, frame: pl.DataFrame, role: str, lapses: NDArray[np.object_]) -> Floats:
        """A cell that cannot be used is NaN, and its fault is added to the row's others."""
        faults, at = np.full(frame.height, "", object), self._optional[role]
        values = self._as_written(frame, faults, [role])[role]
        if role in _WRONG:
            is_wrong, remedy = _WRONG[role]
            for row in np.flatnonzero(is_wrong(values)).tolist():
                fault = refuse(self.headings[at], frame[row, str(at)], remedy)
                values[row], faults[row] = np.nan, str(fault)
        blank = np.flatnonzero(np.isnan(values))
        for row in blank[faults[blank] != ""].tolist():
            lapses[row] = _joined(lapses[row], faults[row])
        return values

    def _drop_outsized(self, numbers: dict[str, Floats], lapses: NDArray[np.object_]) -> None:
        """An account that dwarfs the whole firm is in another unit."""
        whole = np.where(numbers["equity"] > 0, numbers["equity"] + numbers["liabilities"], np.nan)
        for role in (role for role in _MONEY if role in numbers):
            sizes = numbers[role]
            for row in np.flatnonzero((sizes > _OUTSIZED * whole) & (whole > 0)).tolist():
                remedy = (
                    f"is over {_OUTSIZED} times the equity plus the liabilities; check its unit"
                )
                fault = refuse(self.headings[self._optional[role]], float(sizes[row]), remedy)
                numbers[role][row], lapses[row] = np.nan, _joined(lapses[row], fault)

    def _currencies(self, frame: pl.DataFrame) -> pl.Series:
        """A bare $ gives way to a column of currencies, since it may be any dollar."""
        head, stated = self.stream.head, []
        for role in self._priced:
            stated.append(money.currencies(head, frame, self._columns[role], role))
            if (at := money.currency_column(head, role)) is not None:
                stated.append(money.currencies(head, frame, at, role))
        named = [pl.lit(codes.replace("$", None)) for codes in stated]
        either = pl.coalesce(*named, *map(pl.lit, stated), pl.lit(None, pl.String))
        return frame.with_columns(currency=either)["currency"]

    def _dollars(self, frame: pl.DataFrame) -> dict[str, Floats]:
        is_dollar = self._currencies(frame).is_in(_DOLLARS).cast(pl.Float64).to_numpy()
        is_known = (is_dollar == 1) | (self.given_unit is not None)
        unit = np.where(is_known, self.given_unit or self._unit or np.nan, np.nan)
        return {"usd_per_unit": unit, "is_foreign": 1 - is_dollar}

    def _dates(self, frame: pl.DataFrame, faults: NDArray[np.object_]) -> Dates | None:
        """A row with no date is scored without a history."""
        if self._date is None:
            return np.full(frame.height, "NaT", "datetime64[D]")
        head, cells = self.stream.head, plain_cells(frame[str(self._date)])
        first = head.frame[:, self._date].drop_nulls().cast(pl.String)
        key = f"{head.source}, {self.headings[self._date]}"
        return read_dates_or_years(cells, key, head.options.date_order, others=first.unique())


def _joined(lapses: str, fault: object) -> str:
    return f"{lapses} {fault}. The row is scored without it.".strip()
