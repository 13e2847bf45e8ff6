"""A book of exposures at one date. Every row is kept, with its fault if it has one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from debenture.errors import InputError, Problem
from debenture.files.tables import money, names
from debenture.files.tables.delimited import trimmed
from debenture.files.tables.firm_rows import SLIPPED, TOTALS, distinct
from debenture.files.tables.layout import Cells
from debenture.files.tables.options import UNITS, TableOptions, by_key
from debenture.files.tables.rows import chosen_date, typed_date
from debenture.files.tables.sources import as_series
from debenture.files.tables.streams import Stream, open_stream
from debenture.files.tables.table import Table
from debenture.fitting.market import HARMLESS, Flags, listed
from debenture.numerics.arrays import Floats

USUAL_MATURITY = 2.5
_MOST_NAMED = 10
_OBLIGORS = ("obligor", "borrower", "counterparty", "debtor", "customer", "client", "issuer")
_NO_EXPOSURE = "The row is empty, a total or a note."


class Exposures:
    """`whole` has the user's columns at every date, and `places` the rows of the one that is used.

    `faults` are "" for a sound row.
    """

    def __init__(self, source: Any, options: TableOptions) -> None:
        stream = open_stream(source, options)
        self.is_typed, self.path = stream.is_typed, stream.path
        self.table, frame, slipped = _every_row(stream)
        table = self.table
        self.headings = distinct([" ".join(table.labels[at]) for at in table.columns])
        self.whole = frame.rename(dict(zip(frame.columns, self.headings, strict=True)))
        self.firm, self.sector = self._firm_column(), table.find("sector")
        self.faults: NDArray[np.object_] = np.where(slipped, SLIPPED, "").astype(object)
        self.places = np.arange(len(table))
        self.date: np.datetime64 | None = None
        self.exposure = self._exposures(slipped)
        self.asides = self._asides() & ~slipped
        self.faults[self.asides] = _NO_EXPOSURE
        self._keep_one_date()
        self._check_currencies()

    def blame(self, column: int, rows: Flags, remedy: str) -> None:
        """A row keeps its first fault."""
        heading, found = self.headings[column], np.flatnonzero(rows & (self.faults == ""))
        for row, cell in zip(found, self.table.frame[:, column].gather(found), strict=True):
            is_blank = cell is None or cell != cell
            problem = Problem(heading, f"is blank, but {remedy}" if is_blank else remedy)
            self.faults[row] = str(problem if is_blank else problem._replace(value=cell))

    def sound(self, skip_bad: bool) -> Flags:
        """The rows to use. A total without a bad row is wrong, so each is refused or told of."""
        table, is_bad = self.table, (self.faults != "") & ~self.asides
        rows, used = np.flatnonzero(is_bad), self.faults == ""
        if len(rows) and not (skip_bad and used.any()):
            raise InputError(*self._problems(rows, bool(used.any())))
        if not self.exposure[used].sum() > 0:
            raise table.refusal("has no exposure above 0; check the column of exposures")
        if len(rows):
            unknown = int(np.isnan(self.exposure[rows]).sum())
            lost = np.nansum(self.exposure[rows])
            share = lost / (lost + self.exposure[used].sum())
            table.findings.append(
                f"Bad rows are left out of every figure: {len(rows):,}, with an exposure of "
                f"{lost:,.12g} ({share:.1%} of the whole)"
                + f", beside {unknown:,} whose exposure is not known" * bool(unknown)
                + f". See {self.where(rows)}."
            )
        return np.asarray(used)

    def where(self, rows: Any) -> str:
        """As "lines 3, 8" of a file, or "row 2" of a frame."""
        lines = self.table.lines[rows]
        return f"{'row' if self.is_typed else 'line'}{'s' * (len(lines) > 1)} {listed(lines)}"

    def labels(self, column: int) -> pl.Series:
        """With null for a blank, and one spelling for those that differ in case or spacing."""
        text = self.table.frame[:, column].cast(pl.String).str.normalize("NFKC").alias("text")
        if column != self.firm:  # NA is a ticker
            text = text.set(pl.Series(self.table.blank(column)), None)
        key = pl.col("text").str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_suffix(".")
        named = pl.when(~key.is_in(["nan", "<na>", "n/a", "#n/a", "-"])).then("text")
        return text.to_frame().select(named.first().over(key)).to_series()

    def shares(self, columns: Sequence[int], role: str, what: str) -> list[Floats]:
        """Columns of numbers from 0 to 1 that have one unit. A blank is NaN, and no fault."""
        table, read = self.table, [self.table.parsed(at) for at in columns]
        units = by_key(table.options.unit)
        stated = [
            "decimal"
            if at in table.decimals
            else units.get(role) or names.ratio_unit(table.full_heading(at)) or units.get("")
            for at in columns
        ]
        bare = [
            each.values[np.isnan(each.divisors) & (each.values > 0)]
            for each, unit in zip(read, stated, strict=True)
            if unit is None
        ]
        signed = sum(int(np.isfinite(each.divisors).sum()) for each in read)
        usual = self._unit(np.concatenate([[], *bare]), signed, table.headings(columns), role)
        found = []
        for at, each, unit in zip(columns, read, stated, strict=True):
            table.doubt_brackets([at], role)
            values = each.values / np.nan_to_num(each.divisors, nan=UNITS[unit or usual])
            self.blame(at, each.unreadable | (values < 0), f"must be {what} from 0 to 100%")
            hint = f"; if the column is in percent, give --unit {role}=percent"
            hint *= unit is None and usual == "decimal"
            self.blame(at, values > 1, f"must be {what} from 0 to 100%{hint}")
            found.append(np.where((values >= 0) & (values <= 1), values, np.nan))
        return found

    def lgd(self) -> Floats:
        """NaN where a row gives none."""
        roles = sorted(("lgd", "recovery"), key=lambda role: role not in self.table.chosen)
        for role in roles:
            if (at := self.table.find(role)) is not None:
                (values,) = self.shares([at], role, "a share")
                return values if role == "lgd" else 1 - values
        return np.full(len(self.table), np.nan)

    def correlations(self) -> Floats:
        """NaN where a row gives none."""
        if (at := self.table.find("correlation")) is None:
            return np.full(len(self.table), np.nan)
        (values,) = self.shares([at], "correlation", "an asset correlation")
        self.blame(at, values == 1, "must be under 100%; give rows that default together one firm")
        return values

    def maturities(self) -> Floats:
        """In years, from numbers, tenors or dates. They are for the IRB capital alone."""
        table = self.table
        if (at := table.find("maturity")) is None:
            return np.full(len(table), USUAL_MATURITY)
        cells, values = table.frame[:, at].cast(pl.String), table.parsed(at).values
        years = values * (names.tenor(f"1{names.period(table.heading(at))}") or 1)
        years = np.where((years >= 0) & (years <= 150), years, np.nan)
        spellings = cells.filter(cells.str.contains("[a-zA-Z]")).unique().to_list()
        if tenors := {text: term for text in spellings if (term := names.tenor(text))}:
            terms = cells.replace_strict(tenors, default=None, return_dtype=pl.Float64).to_numpy()
            years = np.where(np.isnan(terms), years, terms)
        is_open = np.isnan(years) & ~table.blank(at) & (self.faults == "")
        remedy = "give years or a date"
        if is_open.any() and (is_dated := ~np.isnat(dates := table.dates(at, ahead=True))).any():
            if self.date is None:
                remedy = "give --date, from which its dates are counted"
            else:
                days = np.maximum((dates - self.date).astype(float), 0)
                years = np.where(is_open & is_dated, days / 365.25, years)
        if (unread := is_open & np.isnan(years)).any():
            table.findings.append(
                f"The IRB capital takes {USUAL_MATURITY} years in place of {self.headings[at]} on "
                f"{self.where(unread)}; {remedy}."
            )
        return np.nan_to_num(years, nan=USUAL_MATURITY)

    def _unit(self, bare: Floats, signed: int, headings: str, role: str) -> str:
        """Of numbers that state none: decimals, unless most are too large."""
        table, large = self.table, int((bare > 1).sum())
        if large > max(len(bare) / 2, 1) and np.median(bare) <= 100:
            if role == "default_probability":  # which may as well be in basis points
                table.findings.append(
                    f"{headings} is read as percent. If it is not, give --unit {role}=bp."
                )
            else:
                table.readings.append(f"{headings} in percent")
            return "percent"
        if large > max(len(bare) / 20, 2) or 0 < len(bare) < signed:
            raise table.refusal(
                f"numbers like {np.median(bare):.6g} under {headings} could be decimals, percent "
                f"or basis points; give --unit {role}=decimal, percent or bp"
            )
        return "decimal"

    def _firm_column(self) -> int | None:
        """A lender's word for the firm comes before a `name`, which may be the loan's."""
        table = self.table
        plain = [names.plain(heading) for heading in self.headings]
        if "firm" not in table.chosen and "firm" not in plain:
            for name in (word + end for word in _OBLIGORS for end in ("", "id", "name")):
                if name in plain:
                    return plain.index(name)
        return table.find("firm")

    def _exposures(self, slipped: Flags) -> Floats:
        table = self.table
        at = self._amounts = table.require("exposure")
        money.check_brackets(table, {"exposure": at})
        values = table.parsed(at).values
        scale = money.column_scale(table, at) or 1.0
        values = np.where(money.sized(table.frame[:, at]), values / scale, values)
        is_sound = (values >= 0) & (values < 1e100)
        self.blame(at, ~is_sound, "must be an amount of 0 or more")
        return np.where(is_sound & ~slipped, values + 0.0, np.nan)

    def _asides(self) -> Flags:
        """Empty rows, the notes under the table, and a last row that adds up the others."""
        table = self.table
        filled = (
            sum(~table.blank(at) for at in table.columns) if np.isnan(self.exposure).any() else 2
        )
        asides = np.broadcast_to(filled == 0, len(table)).copy()
        for row in range(len(table) - 1, 0, -1):
            if asides[row]:
                continue
            cells = [
                str(cell) for cell in table.frame.row(row) if cell is not None and cell == cell
            ]
            own, above, first = self.exposure[row], self.exposure[:row], cells[0]
            is_note = len(cells) == 1 and np.isnan(own) and (":" in first or first.count(" ") > 3)
            is_total = names.folded(first) in TOTALS and (
                np.isnan(own) or np.isclose(own, np.nansum(above), rtol=1e-3)
            )
            if not (is_note or is_total):
                break
            asides[row] = True
        if asides.any():
            table.readings.append(f"nothing to use on {self.where(asides)}")
        return asides

    def _keep_one_date(self) -> None:
        table = self.table
        at = table.find("date")
        if at is None and (year := table.find("year")) is not None:
            at = year if (table.parsed(year).values > 1800).any() else None
        dates = None if at is None or table.blank(at).all() else table.dates(at)
        if at is None or dates is None or (undated := np.isnat(dates)).all():
            if at is not None and dates is not None:
                table.findings.append(f"{self.headings[at]} holds no dates, so every row is used.")
            self.date = None if table.options.date is None else typed_date(table.options)
            return
        self.blame(at, undated, "must be a date, such as 2024-01-31")
        self.date = chosen_date(table, dates[~undated])
        kept = undated | (dates == self.date)
        if table.options.date is None and not kept.all():
            self._doubt_dates(at, kept)
        table.keep(kept)
        self.places, self.faults = self.places[kept], self.faults[kept]
        self.exposure, self.asides = self.exposure[kept], self.asides[kept]

    def _doubt_dates(self, column: int, kept: Flags) -> None:
        """A panel has most of its firms at its last date. Dates of loans or of accounts do not."""
        if self.firm is None:
            lost = int((~kept).sum())
            said = f"{lost:,} of the {len(kept):,} rows"
        else:
            firms = self.labels(self.firm)
            lost = firms.n_unique() - firms.filter(pl.Series(kept)).n_unique()
            said = f"{lost:,} of the {firms.n_unique():,} firms"
        if lost:
            self.table.findings.append(
                f"The book is taken at its latest date, {self.date}, which leaves out {said}. If "
                f"{self.headings[column]} is not the date of the book, rename that column."
            )

    def _check_currencies(self) -> None:
        table = self.table
        stated = money.currencies(table, table.frame, self._amounts, "exposure").unique()
        if mixed := money.clash(stated):
            table.findings.append(
                f"The rows are in {mixed}, and their exposures are added as they stand. Convert "
                "them to one currency if they are not yet."
            )

    def _problems(self, rows: NDArray[np.intp], can_skip: bool) -> list[Problem]:
        table, problems = self.table, []
        for row in rows[:_MOST_NAMED].tolist():
            firm = None if self.firm is None else table.frame[row, self.firm]
            place = f"{table.source}, {self.where([row])}"
            problems.append(
                Problem(place + f" ({firm!s:.60})" * (firm is not None), self.faults[row])
            )
        count = f"{len(rows):,} of the {len(table):,} rows"
        remedy = ", or give --skip-bad to leave them out" * can_skip
        return [*problems, Problem(table.source, f"{count} cannot be used; mend them{remedy}")]


def _every_row(stream: Stream) -> tuple[Table, pl.DataFrame, Flags]:
    """The table to read, the cells as they were given, and the rows that have too many."""
    head = stream.head
    if stream.numbered:
        blocks, numbers = zip(*stream.numbered(), strict=True)
        lines = np.concatenate(numbers)
    else:
        blocks = tuple(stream.blocks(None))
        lines = np.arange(1, sum(block.frame.height for block in blocks) + 1)
    frame = pl.concat(block.frame for block in blocks)
    slipped = np.concatenate([block.slipped for block in blocks])
    if stream.is_whole:
        lines[~slipped] = head.lines
        lines[slipped] = sorted(n for n, why in head.dropped if "more cells" in why)
    plain = trimmed(pl.DataFrame(as_series(cells) for cells in frame))
    cells = Cells(head.source, plain, head.labels[: stream.width], pl.Series(lines))
    cells.findings, cells.readings, cells.separator = head.findings, head.readings, head.separator
    cells.decimals = head.decimals
    if above := [n for n, why in head.dropped if why not in HARMLESS and n < lines.min()]:
        cells.findings.append(f"Lines {listed(above)} are above the header, and are not used.")
    return Table(cells, head.options), frame, slipped
