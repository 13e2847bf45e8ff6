"""A table from any source: its columns by name, read as numbers, dates or text."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, TypedDict

import numpy as np
import polars as pl

from debenture.errors import InputError, refuse
from debenture.files.tables import names
from debenture.files.tables.dates import read_dates
from debenture.files.tables.numbers import (
    MISSING,
    Numbers,
    digits_of,
    evident_mark,
    mixes_marks,
    read_numbers,
)
from debenture.files.tables.options import RATE_ROLES, UNITS, TableOptions, by_key
from debenture.files.tables.sources import read_cells
from debenture.files.tables.units import IN_PERCENT, Plausible, is_unusual
from debenture.files.vendors.recognition import Vendors
from debenture.fitting.market import HARMLESS, Dates, DroppedRow, Flags, Texts, listed
from debenture.numerics.arrays import Floats

_SAMPLE_ROWS = 300
_LABELS = ("firm", "security")  # of several such columns, any will do


class Account(TypedDict):
    dropped: tuple[DroppedRow, ...]
    findings: tuple[str, ...]
    readings: tuple[str, ...]


def as_it_stands(role: str, column: int) -> str:
    return f"If it is the {names.spoken(role)} as it stands, give --column {role}={column + 1}"


class Table:
    """Columns are known by position. Rows leave only through `keep` and `drop`.

    `source` is a path, "-" for standard input, a pandas or polars frame, a dict of columns or a
    NumPy array. `main` is the quantity that a bare --column or --unit refers to.

    Each of the `findings` becomes a warning. The `readings` are short phrases, such as "spreads in
    bp", that together become one note.
    """

    def __init__(self, source: Any, options: TableOptions | None = None, main: str = "") -> None:
        self.options = options or TableOptions()
        cells = read_cells(source, self.options.sheet)
        self.source = cells.source
        self.frame, self.labels, self.lines = cells.frame, cells.labels, cells.lines.to_numpy()
        self.dropped, self.findings, self.readings = cells.dropped, cells.findings, cells.readings
        self.by_firm, self.uneven, self.decimals = cells.by_firm, cells.uneven, cells.decimals
        self._sample, self.separator = cells.frame.head(_SAMPLE_ROWS), cells.separator
        self.vendors = Vendors(self.labels)
        self.readings = [*(f"the layout of {v.name}" for v in self.vendors.layouts), *self.readings]
        self.set_main(main)
        headed = {names.plain(label) for labels in self.labels for label in labels}
        keys = {
            r for r in self._units if ("." in r or r == "tax_rate") and names.plain(r) in headed
        }
        for flag, roles in (("--column", set(self.chosen)), ("--unit", self._units.keys() - keys)):
            for role in roles - {main, *names.USUAL}:
                raise refuse(flag, role, f"before the =, put one of {', '.join(names.USUAL)}")
        if self.frame.is_empty():
            raise self.refusal("has no rows under its header; check the export")
        for heading, value in by_key(self.options.where).items():
            self.keep_matching([self.headed(heading, "--where")], value, "--where")

    @property
    def columns(self) -> range:
        return range(self.frame.width)

    def __len__(self) -> int:
        return self.frame.height

    def set_main(self, main: str) -> None:
        self._main, self.chosen = main, by_key(self.options.column, main)
        self._units = by_key(self.options.unit, main)

    def refusal(self, remedy: str) -> InputError:
        return refuse(self.source, None, remedy)

    def cell_refusal(self, column: int, rows: Flags, remedy: str) -> InputError:
        """Of the first of these rows."""
        key = f"{self.source}, line {self.lines[rows][0]}, {self.heading(column)}"
        return refuse(key, str(self.text(column)[rows][0]), remedy)

    def account(self) -> Account:
        skipped = sorted(line for line, reason in self.dropped if reason in HARMLESS)
        which = f"line{'s' * (len(skipped) > 1)} {listed(skipped)}"
        readings = [*self.readings, *[f"nothing to use on {which}"] * bool(skipped)]
        return {
            "dropped": tuple(sorted(self.dropped)),
            "findings": tuple(dict.fromkeys(self.findings)),
            "readings": tuple(dict.fromkeys(readings)),
        }

    def heading(self, column: int) -> str:
        return self.labels[column][0] if self.labels[column] else f"column {column + 1}"

    def full_heading(self, column: int) -> str:
        """With the rows under it, which may hold its unit."""
        return " ; ".join(self.labels[column])

    def headings(self, columns: Sequence[int] | None = None) -> str:
        shown = self.columns if columns is None else columns
        return listed([" ".join(self.labels[at]) or self.heading(at) for at in shown], 20)

    def keep(self, rows: Flags) -> None:
        """Narrow the table to what was asked for. The other rows are not faults."""
        if not rows.all():
            self.frame, self.lines = self.frame.filter(pl.Series(rows)), self.lines[rows]

    def drop(self, rows: Flags, reason: str) -> None:
        if rows.all():
            raise self.refusal(f"no row is left, as lines {listed(self.lines)} have {reason}")
        self.dropped += [DroppedRow(int(line), reason) for line in self.lines[rows]]
        self.keep(~rows)

    def drop_each(self, *faults: tuple[Flags, str]) -> Flags:
        """Drop a row for the first reason that holds. Returns which of the rows are left."""
        left = np.ones(len(self), bool)
        for rows, reason in faults:
            self.drop(rows[left], reason)
            left &= ~rows
        return left

    def clear(self, column: int, rows: Flags) -> None:
        """Leave these cells blank."""
        if rows.any():
            self.frame = self.frame.with_columns(self.frame[:, column].set(pl.Series(rows), None))

    def keep_matching(self, columns: Sequence[int], wanted: str, flag: str) -> None:
        """Keep the rows that have the wanted text, in the first of the columns that holds it."""
        for column in columns:
            if (rows := self.keys(column) == names.folded(wanted)).any():
                return self.keep(rows)
        there = listed(np.unique(self.text(columns[0])), 20)
        raise refuse(flag, wanted, f"is not in {self.source}, which has {there}")

    def find(self, role: str) -> int | None:
        """The column that --column names for this role, or else the one with a usual name."""
        if role in self.chosen:
            return self.headed(self.chosen[role], "--column")
        groups = [found for found in self._named_as(role) if found]
        if not groups:
            # Beside its terms, a vendor's total is taken only where the debt alone is asked for.
            if role == "debt" != self._main and self.vendors.has_debt_by_term():
                return None
            declared = self.vendors.columns(role, self.chosen_columns())
            return self.one_of(declared, role) if declared else None
        column = self.one_of(groups[0], role)
        if role not in _LABELS:
            self._tell_choice(role, column, [at for found in groups[1:] for at in found])
        return column

    def found(self, *roles: str) -> dict[str, int]:
        """The column of each of these roles that has one."""
        return {role: at for role in roles if (at := self.find(role)) is not None}

    def _tell_choice(self, role: str, column: int, others: list[int]) -> None:
        cells, own = self.frame[:, column], self.firms_columns()
        others = [at for at in others if at in own or column not in own]
        others = [
            at for at in others if not (self.frame[:, at].equals(cells) or self.blank(at).all())
        ]
        if not others:
            return
        name, taken, rest = names.spoken(role), self.heading(column), self.headings(others)
        said, where = f"{name} from {taken}, not {rest}", self.readings
        if role == "debt":
            remedy, where = "To choose, give --column debt=NAME.", self.findings
            said = f"The debt is taken from {taken}, and not from {rest}. {remedy}"
        if said not in where:
            where.append(said)

    def doubt_brackets(self, columns: Sequence[int], role: str) -> None:
        """A heading's bracket may make it another quantity. --column says that it does not."""
        if role in by_key(self.options.column, self._main):
            return
        unread = {names.unread_words(self.heading(at), role): at for at in reversed(columns)}
        remedy = "If it changes nothing, delete it"
        self.findings += [
            f'"{words}" in {self.heading(at)} is not understood. '
            f"{remedy if len(columns) > 1 else as_it_stands(role, at)}."
            for words, at in unread.items()
            if words
        ]

    def _named_as(self, role: str) -> Iterator[list[int]]:
        """The columns with a usual name for the role, the likeliest names first."""
        taken = self.chosen_columns()
        for group in names.USUAL.get(role, ()):
            found = [
                at
                for at, labels in enumerate(self.labels)
                if at not in taken and any(names.plain(label) in group for label in labels)
            ]
            yield [at for at in found if names.plain(self.heading(at)) in group] or [
                at
                for at in found
                if names.plain(self.heading(at)) not in names.KNOWN and role != "firm"
            ]

    def chosen_columns(self) -> set[int]:
        return {self.headed(heading, "--column") for heading in self.chosen.values()}

    def require(self, role: str) -> int:
        if (column := self.find(role)) is None:
            raise self.refusal(
                f"no column is named as the {names.spoken(role)}; pick one of "
                f"{self.headings()} with --column {role}=NAME"
            )
        return column

    def firms_columns(self) -> list[int]:
        """The columns that are headed by the chosen firm."""
        firm = names.folded(self.options.firm or "")
        return [
            at for at, each in enumerate(self.labels) if firm and firm in map(names.folded, each)
        ]

    def one_of(self, columns: list[int], role: str) -> int:
        """The only one of these columns, or the one that is headed by the chosen firm."""
        columns = [at for at in self.firms_columns() if at in columns] or columns
        if all(self.frame[:, at].equals(self.frame[:, columns[0]]) for at in columns[1:]):
            return columns[0]
        raise self.refusal(
            f"{self.headings(columns)} could each be the {names.spoken(role)}; pick one with "
            f"--column {role}=NAME, or with --firm if they are firms"
        )

    def headed(self, heading: str, flag: str) -> int:
        for form in (str.strip, names.folded, names.plain, names.tenor):
            found = [
                at
                for at, labels in enumerate(self.labels)
                if form(heading) and form(heading) in map(form, [*labels, " ".join(labels)])
            ]
            if found:
                return self.one_of(found, "column")
        number = heading.removeprefix("column ")
        if number.isdecimal() and 1 <= int(number) <= self.frame.width:
            return int(number) - 1
        raise refuse(flag, heading, f"is no column of {self.source}, which has {self.headings()}")

    def text(self, column: int) -> Texts:
        cells = self.frame[:, column].cast(pl.String).str.normalize("NFC")
        return np.array(cells.fill_null("").to_list(), dtype=str)

    def keys(self, column: int) -> Texts:
        """The text without case, accents or punctuation, for comparing."""
        spellings, places = np.unique(self.text(column), return_inverse=True)
        return np.array([names.folded(each) for each in spellings], dtype=str)[places]

    def blank(self, column: int) -> Flags:
        cells = self.frame[:, column].cast(pl.String)
        return cells.str.contains(MISSING).fill_null(True).to_numpy()

    def dates(self, column: int, *, ahead: bool = False) -> Dates:
        key = f"{self.source}, {self.heading(column)}"
        order, others = self.options.date_order, self.sample_cells()
        return read_dates(self.frame[:, column], key, order, others=others, ahead=ahead)

    def parsed(self, column: int) -> Numbers:
        """The numbers with their signs of unit, and which cells hold something else."""
        return read_numbers(self.frame[:, column], lambda digits: self._mark(digits, column))

    def decimal_mark(self, column: int) -> str:
        cells = self.frame[:, column]
        if cells.dtype.is_numeric():
            return "point"
        return self._mark(digits_of(cells.cast(pl.String)), column)

    def holds_numbers(self, column: int) -> bool:
        read = read_numbers(self._sample[:, column], lambda digits: evident_mark(digits) or "point")
        return (
            bool(np.isfinite(read.values).sum() >= read.unreadable.sum())
            and not self.blank(column).all()
        )

    def numbers(self, column: int) -> Floats:
        """The numbers as written, with NaN for a missing or unreadable cell."""
        return self._reported(column).values

    def ratios(self, columns: Sequence[int], role: str, plausible: Plausible) -> Floats:
        """Columns that share a unit, side by side, as decimals.

        A sign in the cell comes first, then --unit, the heading, and the size of the numbers.
        """
        self.doubt_brackets(columns, role)
        read = [self._reported(column) for column in columns]
        values = np.column_stack([each.values for each in read])
        divisors = np.column_stack([each.divisors for each in read])
        for at, column in enumerate(columns):
            stated = self._units.get(role) or names.ratio_unit(self.full_heading(column))
            if stated := "decimal" if column in self.decimals else stated:
                divisors[np.isnan(divisors[:, at]), at] = UNITS[stated]
        bare = np.isnan(divisors) & np.isfinite(values) & (values != 0)
        if bare.any():
            signed = [unit for unit, size in UNITS.items() if (divisors == size).any()]
            divisors[bare] = UNITS[self._unit(values[bare], signed, columns, role, plausible)]
        return np.where(values == 0, 0.0, values / divisors)

    def _unit(
        self,
        bare: Floats,
        signed: list[str],
        columns: Sequence[int],
        role: str,
        plausible: Plausible,
    ) -> str:
        """Of numbers that state none. `signed` are the units of the other cells."""
        fits = plausible(bare)
        is_percent = all(IN_PERCENT.fullmatch(self.heading(column)) for column in columns)
        if len(signed) == 1 and signed[0] in fits:
            fits = (signed[0],)
        elif role in RATE_ROLES and "percent" in fits and is_percent:
            fits = ("percent",)
        fits, example = tuple(dict.fromkeys([*fits, *signed])), float(np.median(bare))
        if len(fits) > 1:
            flags = " or ".join(f"--unit {role}={unit}" for unit in fits)
            raise self.refusal(
                f"numbers like {example:.6g} under {self.headings(columns)} could be "
                f"{' or '.join(fits)}; give {flags}"
            )
        name, unit = names.spoken(role), fits[0]
        means = f"{unit}, so that {example:.4g} is {100 * example / UNITS[unit]:.4g}%"
        if is_unusual(role, example, unit):
            self.findings.append(f"The {name} is read as {means}. If not, give --unit {role}=UNIT.")
        else:
            self.readings.append(f"{name} in {means}")
        return unit

    def _reported(self, column: int) -> Numbers:
        read = self.parsed(column)
        if read.unreadable.any():
            self.findings.append(
                f'Cells like "{self.frame[int(read.unreadable.argmax()), column]}" under '
                f"{self.heading(column)} are not numbers, and are taken as missing (lines: "
                f"{listed(self.lines[read.unreadable])})."
            )
        return read

    def sample_cells(self) -> Iterator[str]:
        for cells in self._sample.select(pl.col(pl.String)):
            yield from cells.drop_nulls()

    @cached_property
    def _evident_mark(self) -> str | None:
        return evident_mark(digits_of(pl.Series(list(self.sample_cells()), dtype=pl.String)))

    def _mark(self, digits: pl.Series, column: int) -> str:
        if self.options.decimal:
            return self.options.decimal
        doubtful = digits.filter(digits.str.contains(r"^[1-9]\d{0,2}[.,]\d{3}$"))
        if doubtful.is_empty():
            return evident_mark(digits) or "point"
        if not mixes_marks(digits):
            if mark := evident_mark(digits) or self._evident_mark:
                return mark
            if self.separator not in (";", "\t") and not doubtful.str.contains(",").any():
                return "point"
        raise refuse(
            f"{self.source}, {self.heading(column)}",
            doubtful[0],
            "the mark could be for decimals or for thousands; say which is the decimal mark with "
            "--decimal point or --decimal comma",
        )
