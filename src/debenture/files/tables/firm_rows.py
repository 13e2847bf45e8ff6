"""A table with a row for each firm, or each firm and date. Every row is kept, with its fault."""

import difflib
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from debenture.errors import refuse
from debenture.files.tables import names, units
from debenture.files.tables.dates import read_dates
from debenture.files.tables.equity import DEBT_PARTS
from debenture.files.tables.numbers import Numbers, read_numbers
from debenture.files.tables.options import UNITS, TableOptions, by_key
from debenture.files.tables.streams import Block, Stream, open_stream
from debenture.fitting.history_checks import units_mismatch
from debenture.fitting.market import Dates, Flags
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet")
# A bare number above its limit looks like a percentage.
_RATIOS = {"equity_volatility": 5.0, "rate": 0.25, "drift": 1.0, "recovery": 1.0, "lgd": 1.0}
# Among percentages, a bare number under its limit looks like a decimal.
_LEAST_PERCENT = {"equity_volatility": 2.0, "recovery": 1.0, "lgd": 1.0}
_SIZED = r"(?i)\d\s*[kmbt]"  # as 1.2bn
_HORIZONS = ("horizon", "horizony", "horizonyrs", "horizonyears", "horizoninyears")
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")
_SLIPPED = "The row has more cells than the header; quote the cells that hold the separator."


@dataclass(frozen=True)
class Rows:
    """`numbers` are NaN where a cell is blank or unreadable. `faults` are "" for a sound row."""

    kept: pl.DataFrame
    numbers: dict[str, Floats]
    keys: dict[str, NDArray[np.object_]]
    faults: NDArray[np.object_]
    dates: Dates | None = None


class FirmRows:
    """One source, with its columns found and their units settled from its first rows."""

    def __init__(self, stream: Stream, wants_history: bool) -> None:
        self.stream, head = stream, stream.head
        self.headings = distinct([" ".join(head.labels[at]) for at in range(stream.width)])
        self.firm, self._date = head.find("firm"), head.find("date")
        if self.firm is not None and self.headings[self.firm] != "firm":
            self.headings = distinct(["firm_input" if h == "firm" else h for h in self.headings])
        volatility = None if wants_history else head.find("equity_volatility")
        self.is_panel = volatility is None and self._date is not None
        self._columns = self._found() | (
            {} if volatility is None else {"equity_volatility": volatility}
        )
        self.is_panel &= "equity" in self.roles
        self.keys = {
            heading: at
            for at, heading in enumerate(self.headings)
            if _is_key(heading) and at not in self._columns.values()
        }
        self.findings = [*head.findings, *self._near_misses()]
        self._marks = {role: head.decimal_mark(at) for role, at in self._columns.items()}
        self._divisors = {role: self._divisor(role) for role in self._columns}
        first = self._numbers(head.frame, np.full(len(head), "", object))
        if len(head) > 2 and (
            doubt := units_mismatch(first.get("equity", 0), first.get("debt", 0))
        ):
            self.findings.append(f"{head.source}: {doubt}")

    @property
    def roles(self) -> set[str]:
        roles = set(self._columns) - (set() if self.is_panel else {"price"})
        made = {"shares": "equity", "long_term_debt": "debt", "lgd": "recovery"}
        made["adjusted_price"] = "price"
        return {made.get(role, role) for role in roles} - {"short_term_debt"}

    @property
    def date_heading(self) -> str | None:
        return None if self._date is None else self.headings[self._date]

    def rows(self, keep: bool) -> Iterator[Rows]:
        """A panel comes whole. The user's other columns are left out unless they are to be kept."""
        needed = {*self._columns.values(), *self.keys.values()}
        if self.is_panel:
            needed |= {at for at in (self.firm, self._date) if at is not None}
        blocks = self.stream.blocks(None if keep else needed)
        if self.is_panel:
            frames, slipped = zip(*blocks, strict=True)
            blocks = iter([Block(pl.concat(frames), np.concatenate(slipped))])
        equity = 0.0
        for frame, slips in blocks:
            faults = np.full(frame.height, "", object)
            numbers = self._numbers(frame, faults)
            faults[slips] = _SLIPPED
            if "equity" in numbers and frame.height and not self.stream.is_typed:
                equity += np.nansum(numbers["equity"])
                name = "" if self.firm is None else frame[-1, str(self.firm)] or ""
                is_half = math.isclose(equity, 2 * numbers["equity"][-1], rel_tol=1e-3)
                if is_half and names.folded(name) in _TOTALS:
                    faults[-1] = "The row is the sum of those above it, and no firm; delete it."
                    for values in numbers.values():
                        values[-1] = np.nan
            for values in numbers.values():
                values[slips] = np.nan
            keys = {key: self._settings(frame[str(at)], at) for key, at in self.keys.items()}
            yield Rows(self._named(frame), numbers, keys, faults, self._dates(frame, faults))

    def no_rows(self) -> pl.DataFrame:
        """The columns that are kept, with their types."""
        return self._named(next(self.stream.blocks(None)).frame.clear())

    def _named(self, frame: pl.DataFrame) -> pl.DataFrame:
        named = frame.rename({at: self.headings[int(at)] for at in frame.columns})
        if str(self.firm) in frame.columns and "firm" not in self.headings:
            return named.with_columns(firm=frame[str(self.firm)])
        return named

    def _found(self) -> dict[str, int]:
        head = self.stream.head

        def found(*roles: str) -> dict[str, int]:
            return {role: at for role in roles if (at := head.find(role)) is not None}

        columns = found("equity", "debt", "rate", "drift", "exposure")
        for role, parts in (("equity", ("price", "shares")), ("debt", tuple(DEBT_PARTS))):
            if role not in columns and len(both := found(*parts)) == 2:
                columns |= both
        if self.is_panel:
            columns |= found("adjusted_price") or found("price")
        if "exposure" in columns:
            columns |= found("lgd") or found("recovery")
        if horizons := [at for at, h in enumerate(self.headings) if names.folded(h) in _HORIZONS]:
            columns["horizon"] = horizons[0]
        return columns

    def _near_misses(self) -> Iterator[str]:
        """Columns that look meant for the model, which takes no notice of them."""
        for at, heading in enumerate(self.headings):
            if at in (self.firm, self._date, *self._columns.values(), *self.keys.values()):
                continue
            unused = f"{self.stream.head.source}: {heading} is kept, but not used."
            table, _, rest = heading.lower().partition(".")
            if rest and (near := difflib.get_close_matches(table, Firm.model_fields, 1, 0.85)):
                yield f"{unused} To set a key, name it {near[0]}.{rest}."
            elif names.plain(heading) in ("horizon", "maturity") and "horizon" not in self._columns:
                yield f"{unused} To set each row's horizon, give it in years and name it horizon."

    def _divisor(self, role: str) -> float:
        """Of a number with no sign of its unit. Ratios are decimals unless most cannot be."""
        head, at = self.stream.head, self._columns[role]
        if role not in _RATIOS:
            scale = names.amount_scale(self.headings[at])
            equity = self._columns.get("equity", self._columns.get("shares", at))
            base = names.amount_scale(self.headings[equity])
            return base / scale if "debt" in role and base and scale else 1.0
        if stated := self._stated_unit(role):
            return UNITS[stated]
        read = self._read(head.frame[:, at], role)
        bare = read.values[np.isnan(read.divisors) & (np.abs(read.values) > 0)]
        large = int((np.abs(bare) > _RATIOS[role]).sum())
        if large > len(bare) / 2 and (role != "rate" or units.of_rates(bare) == ("percent",)):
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
        given = by_key(self.stream.head.options.unit).get(role)
        return given or names.ratio_unit(self.headings[self._columns[role]])

    def _unsure(self, role: str, cells: pl.Series, read: Numbers) -> Iterator[tuple[Flags, str]]:
        """Cells that give no number, or seem not to be in their column's unit, with the remedy."""
        is_bare = np.isnan(read.divisors)
        yield read.unreadable | (~is_bare & (role not in _RATIOS)), "is not a number; mend the cell"
        if role not in _RATIOS:
            if cells.dtype == pl.String and names.amount_scale(self.headings[self._columns[role]]):
                is_sized = cells.str.contains(_SIZED).fill_null(False).to_numpy()
                yield is_sized, "has a unit of its own; write a plain number in the heading's unit"
        elif not self._stated_unit(role):
            remedy = f"write it with %, or give --unit {role}"
            if self._divisors[role] == UNITS["percent"]:
                is_small = (read.values > 0) & (read.values < _LEAST_PERCENT.get(role, 0.0))
                yield is_bare & is_small, f"looks like a decimal among percents; {remedy}=percent"
            elif role == "rate":  # the others' own ranges end at their limits
                is_large = np.abs(read.values) > _RATIOS[role]
                yield is_bare & is_large, f"looks like a percent among decimals; {remedy}=decimal"

    def _read(self, cells: pl.Series, role: str) -> Numbers:
        return read_numbers(cells, lambda _: self._marks[role])

    def _numbers(self, frame: pl.DataFrame, faults: NDArray[np.object_]) -> dict[str, Floats]:
        numbers = {}
        for role, at in self._columns.items():
            cells = _plain(frame[str(at)])
            read = self._read(cells, role)
            divisors = np.where(np.isnan(read.divisors), self._divisors[role], read.divisors)
            numbers[role] = read.values / divisors
            for unsure, remedy in self._unsure(role, cells, read):
                numbers[role][unsure] = np.nan
                for row in np.flatnonzero(unsure).tolist():
                    faults[row] = faults[row] or str(refuse(self.headings[at], cells[row], remedy))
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

    def _settings(self, cells: pl.Series, at: int) -> NDArray[np.object_]:
        """A key's values as a firm file would hold them, with None for a blank."""
        cells, mark = _plain(cells), self.stream.head.decimal_mark(at)
        read = read_numbers(cells, lambda _: mark)
        values = (read.values / np.nan_to_num(read.divisors, nan=1.0)).astype(object)
        values[np.isnan(read.values)] = None
        for row in np.flatnonzero(read.unreadable).tolist():
            word = str(cells[row])
            values[row] = {"true": True, "false": False}.get(word.lower(), word)
        return values

    def _dates(self, frame: pl.DataFrame, faults: NDArray[np.object_]) -> Dates | None:
        if not self.is_panel or self._date is None:
            return None
        head, heading = self.stream.head, self.headings[self._date]
        cells = _plain(frame[str(self._date)])
        dates = read_dates(cells, f"{head.source}, {heading}", head.options.date_order)
        for row in np.flatnonzero(np.isnat(dates)).tolist():
            fault = refuse(heading, cells[row], "is not a date; write one as 2024-01-31")
            faults[row] = faults[row] or str(fault)
        return dates


def open_firm_rows(
    source: Any, options: TableOptions, wants_history: bool, output: Path | None = None
) -> tuple[list[FirmRows], list[str]]:
    """A table, several, or a folder's. The remarks name the folder's files that are left out."""
    tables, remarks = [], []
    for each in source if isinstance(source, list | tuple) else [source]:
        if not (isinstance(each, str | os.PathLike) and os.path.isdir(each)):  # noqa: PTH112
            tables.append(FirmRows(open_stream(each, options), wants_history))
            continue
        found = [FirmRows(open_stream(p, options), wants_history) for p in _files(each, output)]
        usable = [table for table in found if "equity" in table.roles or table.keys]
        if not usable:
            raise refuse(str(each), None, "has no table with a column of equity; check the path")
        remarks += [
            f"{table.stream.head.source} is left out: it has no column of equity."
            for table in found
            if table not in usable
        ]
        tables += usable
    if not tables:
        raise refuse("table", None, "give at least one")
    return tables, remarks


def repeating_date(tables: Sequence[FirmRows]) -> str | None:
    """The heading of the dates, if a firm has several rows in all the tables together."""
    if (heading := tables[0].date_heading) is None:
        return None
    if any(table.is_panel or table.firm is None for table in tables):
        return heading
    if tables[0].stream.head.frame[:, tables[0].firm or 0].is_duplicated().any():
        return heading
    firms = pl.concat(
        block.frame[str(table.firm)].cast(pl.String).hash()
        for table in tables
        for block in table.stream.blocks([table.firm or 0])
    )
    return heading if firms.n_unique() < len(firms) else None


def _files(folder: str | os.PathLike[str], output: Path | None) -> list[Path]:
    return [
        path
        for path in sorted(Path(folder).iterdir())
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))
        if output is None or path.resolve() != output.resolve()
    ]


def distinct(headings: Sequence[str]) -> list[str]:
    """Each heading once, and none of them empty."""
    taken: dict[str, None] = {}
    for at, heading in enumerate(headings, 1):
        name = heading or f"column {at}"
        while name in taken:
            name = f"{name}_{at}"
        taken[name] = None
    return list(taken)


def _is_key(heading: str) -> bool:
    table, dot, rest = heading.partition(".")
    return heading == "tax_rate" or bool(dot and rest[:1].strip() and table in Firm.model_fields)


def _plain(cells: pl.Series) -> pl.Series:
    is_plain = cells.dtype.is_numeric() or cells.dtype in (pl.Date, pl.Datetime)
    return cells if is_plain else cells.cast(pl.String).str.strip_chars()
