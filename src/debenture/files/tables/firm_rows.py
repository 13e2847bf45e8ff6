"""A table with a row for each firm, or each firm and date. Every row is kept, with its fault."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from debenture.errors import refuse
from debenture.files.tables import money, names, units
from debenture.files.tables.dates import read_dates
from debenture.files.tables.equity import ADJUSTERS, IN_CENTS, adjust, adjuster
from debenture.files.tables.firm_choice import lasting_id
from debenture.files.tables.key_columns import key_of, likely_key, percent_limit
from debenture.files.tables.money import AMOUNTS, DEBT_PARTS, DEBTS, Amount
from debenture.files.tables.numbers import Numbers, read_numbers
from debenture.files.tables.options import UNITS, by_key
from debenture.files.tables.row_rates import RowRates
from debenture.files.tables.streams import Block, Stream
from debenture.files.tables.table import Table
from debenture.fitting.history_checks import units_mismatch
from debenture.fitting.market import Dates, Flags, MoneyUnit
from debenture.numerics.arrays import Floats

# A bare number above its limit looks like a percentage.
_RATIOS = {"equity_volatility": 5.0, "rate": 0.25, "drift": 1.0, "recovery": 1.0, "lgd": 1.0}
_RATIOS |= {"volatility_3y": 5.0, "equity_return": 5.0}
# Among percentages, a bare number under its limit looks like a decimal.
_LEAST_PERCENT = {"equity_volatility": 2.0, "volatility_3y": 2.0, "recovery": 1.0, "lgd": 1.0}
_MOST_PERCENT = 150
_MOST_VOLATILITY = 500  # in percent
_HORIZONS = ("horizon", "horizony", "horizonyrs", "horizonyears", "horizoninyears")
TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")
SLIPPED = "The row has more cells than the header; quote the cells that hold the separator."


@dataclass(frozen=True)
class Rows:
    """`numbers` are NaN where a cell is blank or unreadable. `faults` are "" for a sound row.

    `lapses` are the faults of cells that a row can do without.
    """

    kept: pl.DataFrame
    numbers: dict[str, Floats]
    keys: dict[str, NDArray[np.object_]]
    faults: NDArray[np.object_]
    dates: Dates | None = None
    lapses: NDArray[np.object_] | None = None


class FirmRows:
    """One source, with its columns found and their units settled from its first rows."""

    def __init__(self, stream: Stream, wants_history: bool = False) -> None:
        self.stream, head = stream, stream.head
        self._rates: RowRates | None = None
        self.headings = distinct([" ".join(head.labels[at]) for at in range(stream.width)])
        self.firm, self._date = head.find("firm"), self._date_column()
        volatility = None if wants_history else head.find("equity_volatility")
        if volatility is not None and _is_volume(head, volatility):
            head.readings.append(f"{head.heading(volatility)} as the shares traded")
            volatility = None
        self.is_panel = self._date is not None and self._needs_history(volatility is not None)
        if self.is_panel and (lasting := lasting_id(head)) is not None:
            self.firm = lasting
        if self.firm is not None and self.headings[self.firm] != "firm":
            self.headings = distinct(["firm_input" if h == "firm" else h for h in self.headings])
        self._columns = self._found()
        if volatility is not None:
            self._columns["equity_volatility"] = volatility
        self.is_panel &= "equity" in self.roles
        self.keys = self._keys()
        self._used = self._columns | self.keys
        money.check_brackets(head, self._columns)
        self._scales = {
            role: money.column_scale(head, at) or 1.0
            for role, at in self._columns.items()
            if role in (*AMOUNTS, "exposure")
        }
        priced = ("price" if "shares" in self._columns else "equity", *DEBTS)
        self._priced = [role for role in priced if role in self._columns]
        self.findings = [*head.findings, *self._near_misses()]
        self._marks = {role: head.decimal_mark(at) for role, at in self._used.items()}
        self._divisors = {role: self._divisor(role) for role in self._used}
        self._to_one_unit()
        self.findings += (f"{head.source}: {doubt}" for doubt in self._doubts() if doubt)

    @property
    def roles(self) -> set[str]:
        roles = set(self._columns) - (set() if self.is_panel else {"price"})
        roles |= {"rate"} if self._rates else set()
        made = {"shares": "equity", "long_term_debt": "debt", "lgd": "recovery"}
        made |= dict.fromkeys(("adjusted_price", *ADJUSTERS), "price")
        return {made.get(role, role) for role in roles} - {"short_term_debt"}

    @property
    def date_heading(self) -> str | None:
        return None if self._date is None else self.headings[self._date]

    def take_rates(self, rates: RowRates) -> None:
        """In place of the table's own."""
        self._rates = rates
        if (at := self._columns.pop("rate", None)) is not None:
            self.stream.head.readings.append(f"--rate in place of {self.headings[at]}")

    def rows(self, keep: bool) -> Iterator[Rows]:
        """A panel comes whole. The user's other columns are left out unless they are to be kept."""
        needs_dates = self._rates is not None and self._rates.is_dated
        blocks = self._blocks(None if keep else self._needed(needs_dates))
        equity = 0.0
        for frame, slips in blocks:
            faults = np.full(frame.height, "", object)
            numbers = self._numbers(frame, faults)
            self._refuse_mixed_currencies(frame, numbers, faults)
            faults[slips] = SLIPPED
            if "equity" in numbers and frame.height and not self.stream.is_typed:
                equity += np.nansum(numbers["equity"])
                last = frame.height - 1 - int(np.isfinite(numbers["equity"])[::-1].argmax())
                name = "" if self.firm is None else frame[last, str(self.firm)] or ""
                is_half = math.isclose(equity, 2 * numbers["equity"][last], rel_tol=1e-3)
                if is_half and names.folded(name) in TOTALS:
                    faults[last] = "The row is the sum of those above it, and no firm; delete it."
                    for values in numbers.values():
                        values[last] = np.nan
            for values in numbers.values():
                values[slips] = np.nan
            keys = {key: self._settings(frame[str(at)], key) for key, at in self.keys.items()}
            dates = self._dates(frame, faults) if self.is_panel or needs_dates else None
            if self._rates:
                numbers["rate"] = self._rates.of(frame.height, dates, numbers.get("horizon"))
            dates = dates if self.is_panel else None
            yield self._completed(Rows(self._named(frame), numbers, keys, faults, dates), frame)

    def no_rows(self) -> pl.DataFrame:
        """The columns that are kept, with their types."""
        return self._named(next(self.stream.blocks(None)).frame.clear())

    def _named(self, frame: pl.DataFrame) -> pl.DataFrame:
        named = frame.rename({at: self.headings[int(at)] for at in frame.columns})
        if str(self.firm) in frame.columns and "firm" not in self.headings:
            return named.with_columns(firm=frame[str(self.firm)])
        return named

    def _needed(self, needs_dates: bool) -> set[int]:
        beside = [money.currency_column(self.stream.head, role) for role in self._priced]
        beside += [self.firm, self._date] if self.is_panel else [self._date] * needs_dates
        return {at for at in (*self._used.values(), *beside) if at is not None}

    def _blocks(self, needed: set[int] | None) -> Iterator[Block]:
        if not self.is_panel:
            return self.stream.blocks(needed)
        frames, slipped = zip(*self.stream.blocks(needed), strict=True)
        return iter([Block(pl.concat(frames), np.concatenate(slipped))])

    def _completed(self, rows: Rows, frame: pl.DataFrame) -> Rows:
        return rows

    def _date_column(self) -> int | None:
        return self.stream.head.find("date")

    def _needs_history(self, has_volatility: bool) -> bool:
        return not has_volatility

    def _keys(self) -> dict[str, int]:
        return {
            key: at
            for at, heading in enumerate(self.headings)
            if (key := key_of(heading)) and at not in self._columns.values()
        }

    def _found(self) -> dict[str, int]:
        head, found = self.stream.head, self.stream.head.found
        columns = found("equity", "debt", "rate", "drift", "exposure")
        for role, parts in (("equity", ("price", "shares")), ("debt", tuple(DEBT_PARTS))):
            if role not in columns and len(both := found(*parts)) == 2:
                columns |= both
        if self.is_panel:
            columns |= found("adjusted_price") or found("price")
            columns |= adjuster(head, columns)
        if "exposure" in columns:
            columns |= found("lgd") or found("recovery")
        if horizons := [at for at, h in enumerate(self.headings) if names.folded(h) in _HORIZONS]:
            columns["horizon"] = horizons[0]
        return columns

    def _near_misses(self) -> Iterator[str]:
        """Columns that look meant for the model, which takes no notice of them."""
        for at, heading in enumerate(self.headings):
            if at in (self.firm, self._date, *self._used.values()):
                continue
            unused = f"{self.stream.head.source}: {heading} is kept, but not used."
            if key := likely_key(heading):
                yield f"{unused} To set a key, name it as one, like {key}."
            elif names.plain(heading) in ("horizon", "maturity") and "horizon" not in self._columns:
                yield f"{unused} To set each row's horizon, give it in years and name it horizon."

    def scale(self, role: str) -> float | None:
        """Of an amount, where its heading states one."""
        at = self._columns.get(role)
        return None if at is None else names.amount_scale(self.headings[at])

    def _to_one_unit(self) -> None:
        head, size = self.stream.head, "shares" if "shares" in self._columns else "equity"
        if mixed := money.clash(
            names.currency(self.headings[self._columns[r]]) for r in self._priced
        ):
            raise head.refusal(f"has its equity and debt in {mixed}; convert them to one currency")
        first = self._as_written(head.frame, np.full(len(head), "", object))
        if size not in first:
            first[size] = np.full(len(head), np.nan)
        first[size] = first[size] * first["price"] if size == "shares" else first[size]
        amounts = {
            role: Amount(self.headings[at], first[role], money.column_unit(head, at, role))
            for role, at in self._columns.items()
            if role in AMOUNTS
        }
        equity = amounts.pop(size, Amount("equity", first[size], MoneyUnit()))
        doubts: list[str] = []
        for role, factor in money.in_one_unit(equity, amounts, head.readings, doubts).items():
            self._divisors[size if role == "equity" else role] = 1 / factor
        self.findings += (f"{head.source}: {doubt}" for doubt in doubts)

    def _refuse_mixed_currencies(
        self, frame: pl.DataFrame, numbers: dict[str, Floats], faults: NDArray[np.object_]
    ) -> None:
        stated = pl.DataFrame(
            money.currencies(self.stream.head, frame, self._columns[role], role).alias(role)
            for role in self._priced
        )
        if sum(bool(codes.count()) for codes in stated) < 2:
            return
        rows = stated.with_row_index().group_by(self._priced).agg("index")
        for *codes, index in rows.iter_rows():
            if mixed := money.clash(codes):
                faults[index] = (
                    f"The equity and the debt are in {mixed}; convert them to one currency."
                )
                numbers["debt"][index] = np.nan

    def _doubts(self) -> Iterator[str | None]:
        """Of units that were settled, but perhaps wrongly."""
        head = self.stream.head
        first = self._numbers(head.frame, np.full(len(head), "", object))
        has_base = self.scale("equity") or self.scale("shares")
        if len(head) > 2 or (any(map(self.scale, DEBTS)) and not has_base):
            yield units_mismatch(first.get("equity", 0), first.get("debt", 0))
        if self._divisors.get("equity_volatility") == UNITS["percent"]:
            bare = self._bare("equity_volatility")
            if len(bare) and bare.max() < _LEAST_PERCENT["equity_volatility"]:
                yield (
                    f"{self.headings[self._columns['equity_volatility']]} is read as percent, so "
                    f"that {bare[0]:g} is {bare[0]:g}%. If not, give --unit "
                    "equity_volatility=decimal."
                )
        if self._divisors.get("rate") == 1 and not self._stated_unit("rate"):
            rates = self._bare("rate")
            has_percents = self._divisors.get("equity_volatility") == UNITS["percent"]
            if len(rates) and (rates.min() < -0.05 or (has_percents and np.median(rates) >= 0.1)):
                yield (
                    f"{self.headings[self._columns['rate']]} is read as decimals, so that "
                    f"{rates[0]:g} is {rates[0]:.0%}. If not, give --unit rate=percent."
                )

    def _bare(self, role: str) -> Floats:
        """The first rows' numbers that have no sign of their unit, but for zeros."""
        read = self._read(plain_cells(self.stream.head.frame[:, self._used[role]]), role)
        return read.values[np.isnan(read.divisors) & (np.abs(read.values) > 0)]

    def _divisor(self, role: str) -> float:
        """Of a number with no sign of its unit. Ratios are decimals unless most cannot be."""
        head, at = self.stream.head, self._used[role]
        if role == "returns":
            return 1 / (head.vendors.scale(at) or 1)
        if role in ("price", "adjusted_price") and names.is_in_cents(self.headings[at]):
            head.readings.append(IN_CENTS.format(self.headings[at]))
            return 100.0
        if role not in _RATIOS and role not in self.keys:
            return 1.0
        if stated := self._stated_unit(role):
            return UNITS[stated]
        bare = self._bare(role)
        large = int((np.abs(bare) > (_RATIOS.get(role) or percent_limit(role) or math.inf)).sum())
        if large > len(bare) / 2 and (role != "rate" or units.of_rates(bare) == ("percent",)):
            if role in _RATIOS and np.median(bare) < _MOST_PERCENT:
                head.readings.append(f"{self.headings[at]} in percent")
            else:
                self.findings.append(
                    f"{head.source}: {self.headings[at]} is read as percent. If it is not, give "
                    f"--unit {role}=decimal."
                )
            return UNITS["percent"]
        if large > min(len(bare) / 2, max(2, len(bare) / 20)):
            raise head.refusal(
                f"numbers like {np.abs(bare).max():.6g} under {self.headings[at]} leave its unit "
                f"in doubt; give --unit {role}=decimal, percent or bp"
            )
        return 1.0

    def _stated_unit(self, role: str) -> str | None:
        if self._used[role] in self.stream.head.decimals:
            return "decimal"
        given = by_key(self.stream.head.options.unit)
        usual = given.get("") if role in _RATIOS or percent_limit(role) else None
        return given.get(role) or names.ratio_unit(self.headings[self._used[role]]) or usual

    def _unsure(self, role: str, read: Numbers) -> Iterator[tuple[Flags, str]]:
        """Cells that give no number, or seem not to be in their column's unit, with the remedy."""
        if role == "returns":  # CRSP writes a letter for a missing one
            return
        is_bare = np.isnan(read.divisors)
        yield read.unreadable | (~is_bare & (role not in _RATIOS)), "is not a number; mend the cell"
        if role in _RATIOS and not self._stated_unit(role):
            remedy = f"write it with %, or give --unit {role}"
            if self._divisors[role] == UNITS["percent"]:
                is_small = (read.values > 0) & (read.values < _LEAST_PERCENT.get(role, 0.0))
                yield is_bare & is_small, f"looks like a decimal among percents; {remedy}=percent"
            elif role == "rate":  # the others' own ranges end at their limits
                is_large = np.abs(read.values) > _RATIOS[role]
                yield is_bare & is_large, f"looks like a percent among decimals; {remedy}=decimal"

    def _read(self, cells: pl.Series, role: str) -> Numbers:
        read = read_numbers(cells, lambda _: self._marks[role])
        if role == "horizon" and cells.dtype == pl.String:
            tenors = {cell: names.tenor(cell) for cell in cells.drop_nulls().unique()}
            years = cells.replace_strict(tenors, default=None, return_dtype=pl.Float64).to_numpy()
            is_bare = np.isnan(years)
            values = np.where(is_bare, read.values, years)
            return Numbers(values, read.divisors, read.unreadable & is_bare)
        return read

    def _as_written(
        self, frame: pl.DataFrame, faults: NDArray[np.object_], roles: Iterable[str] | None = None
    ) -> dict[str, Floats]:
        numbers = {}
        for role in self._columns if roles is None else roles:
            cells = plain_cells(frame[str(at := self._used[role])])
            read = self._read(cells, role)
            divisors = np.where(np.isnan(read.divisors), self._divisors[role], read.divisors)
            numbers[role] = read.values / divisors
            if self._scales.get(role, 1) != 1:
                numbers[role][money.sized(cells)] /= self._scales[role]
            if role == "price" and "shares" in self._columns:
                numbers[role][money.cents(self.stream.head, frame, at)] /= 100
            if role == "price" and self.stream.head.vendors.is_signed(at):
                numbers[role] = np.abs(numbers[role])
            for unsure, remedy in self._unsure(role, read):
                numbers[role][unsure] = np.nan
                for row in np.flatnonzero(unsure).tolist():
                    faults[row] = faults[row] or str(refuse(self.headings[at], cells[row], remedy))
        return numbers

    def _numbers(self, frame: pl.DataFrame, faults: NDArray[np.object_]) -> dict[str, Floats]:
        numbers = self._as_written(frame, faults)
        adjust(numbers)
        if "shares" in numbers:
            price = numbers["price"]
            numbers["equity"] = np.where(price > 0, price * numbers.pop("shares"), price)
        if "long_term_debt" in numbers:
            parts = np.array([share * numbers.pop(part) for part, share in DEBT_PARTS.items()])
            numbers["debt"] = np.where(parts.min(axis=0) < 0, parts.min(axis=0), parts.sum(axis=0))
        if "lgd" in numbers:
            numbers["recovery"] = 1 - numbers.pop("lgd")
        if "adjusted_price" in numbers:
            numbers["price"] = numbers.pop("adjusted_price")
        if not self.is_panel:
            numbers.pop("price", None)
        return numbers

    def _settings(self, cells: pl.Series, key: str) -> NDArray[np.object_]:
        """A key's values as a firm file would hold them, with None for a blank."""
        read = self._read(cells := plain_cells(cells), key)
        divisors = np.nan_to_num(read.divisors, nan=self._divisors[key])
        values = (read.values / divisors).astype(object)
        values[np.isnan(read.values)] = None
        for row in np.flatnonzero(read.unreadable).tolist():
            word = str(cells[row])
            values[row] = {"true": True, "false": False}.get(word.lower(), word)
        return values

    def _dates(self, frame: pl.DataFrame, faults: NDArray[np.object_]) -> Dates | None:
        if self._date is None:
            return None
        head, heading = self.stream.head, self.headings[self._date]
        cells = plain_cells(frame[str(self._date)])
        dates = read_dates(cells, f"{head.source}, {heading}", head.options.date_order)
        for row in np.flatnonzero(np.isnat(dates)).tolist():
            fault = refuse(heading, cells[row], "is not a date; write one as 2024-01-31")
            faults[row] = faults[row] or str(fault)
        return dates


def _is_volume(head: Table, column: int) -> bool:
    """Vol is the shares traded in most tables of prices."""
    if "equity_volatility" in head.chosen or names.folded(head.heading(column)) != "vol":
        return False
    read = read_numbers(head.frame[:, column], lambda _: head.decimal_mark(column))
    values = read.values[np.isfinite(read.values) & np.isnan(read.divisors)]
    has_trades = any(layout.columns.keys() & {"returns"} for layout in head.vendors.layouts)
    has_trades |= head.vendors.places.keys() >= {"high", "low"}
    return bool(len(values)) and bool(
        np.median(values) > _MOST_VOLATILITY or (has_trades and (values % 1 == 0).all())
    )


def distinct(headings: Sequence[str]) -> list[str]:
    """Each heading once, and none of them empty."""
    taken: dict[str, None] = {}
    for at, heading in enumerate(headings, 1):
        name = heading or f"column {at}"
        while name in taken:
            name = f"{name}_{at}"
        taken[name] = None
    return list(taken)


def plain_cells(cells: pl.Series) -> pl.Series:
    is_plain = cells.dtype.is_numeric() or cells.dtype in (pl.Date, pl.Datetime)
    return cells if is_plain else cells.cast(pl.String).str.strip_chars()
