"""Which rows defaulted within a horizon, from a column of flags, dates or years."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from debenture.errors import refuse
from debenture.files.tables import names
from debenture.files.tables.dates import read_dates, years_in
from debenture.files.tables.firm_choice import case_doubt, lasting_id
from debenture.files.tables.table import Table
from debenture.fitting.market import Dates, Flags
from debenture.numerics.arrays import Floats

IN_DEFAULT = "dated on or after the firm's default"
UNOBSERVED = "the horizon runs past the end of observation"
NO_FLAG = "no default flag"

_YES = r"(?i)^(1([.,]0*)?|true|t|yes|y|d|default(ed)?|failed|bankrupt|bad|wahr|ja|vrai|oui)$"
_NO = r"(?i)^(0+([.,]0*)?|false|f|no|n|no(n|t)?[- ]?default(ed)?|alive|good|falsch|nein|faux|non)$"
_NEVER = r"^9999|9999$"  # a database's date for what has not happened
_YEARS = ("year", "fiscalyear", "fyear", "fy", "yr", "cohort", "jahr")
_SURPRISE = 4.6  # where so many defaults are expected, there is none once in a hundred times
_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True, kw_only=True)
class Outcomes:
    """A table's rows. `faults` are those that cannot be read, by reason.

    `flags` are 1, 0 or NaN, and stand for whatever horizon they were made for. Otherwise there are
    the `defaults`, with NaT for none, which are known up to `end`. `last_seen` is the latest date
    that the table, or the user, vouches for.
    """

    firms: NDArray[np.int64]
    dates: Dates | None
    faults: dict[str, Flags]
    flags: Floats | None = None
    defaults: Dates | None = None
    end: np.datetime64 | None = None
    last_seen: np.datetime64 | None = None

    def within(self, years: float) -> Floats:
        """1 for a default within the horizon, 0 for none, and NaN for a row that cannot be used."""
        if self.defaults is None or self.dates is None:
            outcome = np.array(self.flags)
        else:
            outcome = (self.defaults <= later(self.dates, years)).astype(float)
        for rows in (*self.faults.values(), *self.unknown(years).values()):
            outcome[rows] = np.nan
        return outcome

    def unknown(self, years: float) -> dict[str, Flags]:
        """Sound rows that have no outcome, by reason.

        A row whose horizon is cut short is among them even if it has defaulted, since to keep
        those alone would raise the default rate.
        """
        if self.defaults is None or self.dates is None or self.end is None:
            return {NO_FLAG: np.isnan(np.array(self.flags))}
        is_cut_short = later(self.dates, years) > self.end
        return {IN_DEFAULT: self.defaults <= self.dates, UNOBSERVED: is_cut_short}


def later(dates: Dates, years: float) -> Dates:
    """By the calendar where the horizon is whole months. A month's end goes to a month's end."""
    if abs(12 * years - (count := round(12 * years))) > 1e-6:
        return dates + np.timedelta64(round(365 * years), "D")
    every = pl.Series(dates)
    days = every.unique()
    moved = days.dt.offset_by(f"{count}mo")
    moved = moved.dt.month_end().zip_with(days == days.dt.month_end(), moved)
    return every.replace_strict(days, moved).to_numpy()


def row_columns(table: Table, default: int) -> tuple[int | None, int | None]:
    """The columns of the firms and of the rows' dates or years."""
    firm = table.find("firm") if (lasting := lasting_id(table)) is None else lasting
    years = (at for at in table.columns if names.plain(table.heading(at)) in _YEARS)
    dates = (at for at in (table.find("date"), *years) if at not in (None, default))
    return firm, next(dates, None)


def read_outcomes(table: Table, default: int, observed_until: object = None) -> Outcomes:
    """`default` is the column. No row is dropped. How it was read goes to the table's account."""
    firm, date = row_columns(table, default)
    heading, cells, blank = table.heading(default), _text(table, default), table.blank(default)
    firms, faults = _firms(table, firm), dict[str, Flags]()
    dates = None if date is None else _dates(table, date)[0]
    yes, no = _matches(cells, _YES), _matches(cells, _NO)
    defaults, is_year = _dates(table, default, ~(yes | no | blank))
    is_dated = ~np.isnat(defaults)
    if blank.all():
        raise refuse("--default", heading, "is empty; give 1 or 0, or the dates of default")
    if (yes | no | is_dated).sum() < (~blank & ~(never := _matches(cells, _NEVER))).sum() / 2:
        remedy = "is no flag, date or year; give 1 or 0, or the date of default or a blank"
        raise table.cell_refusal(default, ~(yes | no | is_dated | blank | never), remedy)
    if is_dated.sum() <= yes.sum():
        if observed_until is not None:
            remedy = f"applies to dates of default, and {heading} has flags; leave it out"
            raise refuse("--observed-until", str(observed_until), remedy)
        table.readings.append(f"{heading} as a flag of default within the horizon")
        if not no.any() and blank.any():
            table.findings.append(f"{heading} has no 0, so a blank is taken as no default.")
            no = blank
        faults[f"{heading} is not 1 or 0"] = ~(yes | no | blank | never)
        flags = np.where(yes, 1.0, np.where(no | never, 0.0, np.nan))
        return Outcomes(firms=firms, dates=dates, faults=faults, flags=flags)
    if date is None or dates is None:
        raise table.refusal(
            f"{heading} says when firms defaulted, so each row needs its own date or year; pick "
            f"one of {table.headings()} with --column date=NAME"
        )
    if np.isnat(dates).all():
        raise table.cell_refusal(date, np.isnat(dates), "is not a date; write it as 2024-01-31")
    faults[f"{table.heading(date)} is not a date"] = np.isnat(dates)
    faults[f"{heading} is not a date"] = ~(is_dated | no | blank | never)
    last_seen = max(np.nanmax(dates), np.nanmax(defaults))
    if observed_until is None:
        end = _likely_end(firms, dates, defaults, last_seen)
    else:
        end = last_seen = _typed(observed_until, table)
    table.readings.append(f"{heading} as the {'year' if is_year.any() else 'date'} of default")
    defaults = np.where(is_year, defaults - np.timedelta64(183, "D"), defaults)
    if is_year.any() and not _at_turn_of_year(dates):
        table.findings.append(
            f"{heading} gives only years, and rows are dated within the year, so each default is "
            "put at 1 July. Some will fall on the wrong side of a horizon; give their dates."
        )
    shared = _shared_in_firm(firms, dates, defaults)
    if (np.isnat(defaults) & ~np.isnat(shared)).any():
        table.readings.append("a firm's default as that of all its rows")
    return Outcomes(
        firms=firms, dates=dates, faults=faults, defaults=shared, end=end, last_seen=last_seen
    )


def _text(table: Table, column: int) -> pl.Series:
    return table.frame[:, column].cast(pl.String).str.strip_chars()


def _matches(cells: pl.Series, form: str) -> Flags:
    return cells.str.contains(form).fill_null(False).to_numpy()


def _firms(table: Table, column: int | None) -> NDArray[np.int64]:
    """Codes from 0. A row with no name is a firm of its own."""
    if column is None:
        return np.arange(len(table))
    cells = _text(table, column).replace("", None)
    table.findings += filter(None, [case_doubt(cells)])
    codes: NDArray[np.int64] = cells.rank("dense").cast(pl.Int64).fill_null(0).to_numpy() - 1
    return np.where(codes < 0, codes.max() + np.cumsum(codes < 0), codes)


def _dates(table: Table, column: int, rows: Flags | None = None) -> tuple[Dates, Flags]:
    """With a year as its last day, and which cells are years."""
    cells = _text(table, column)
    cells = cells if rows is None else cells.set(pl.Series(~rows), None)
    spellings = cells.drop_nulls().unique(maintain_order=True)
    if spellings.is_empty():
        return np.full(len(cells), _NO_DATE), np.zeros(len(cells), bool)
    key, order = f"{table.source}, {table.heading(column)}", table.options.date_order
    years = years_in(spellings)
    written = (years + "-12-31").fill_null(spellings)
    days = pl.Series(read_dates(written, key, order, others=table.sample_cells()))
    dates = cells.replace_strict(spellings, days, default=None, return_dtype=pl.Date)
    return dates.to_numpy(), cells.is_in(spellings.filter(years.is_not_null()).implode()).fill_null(
        False
    ).to_numpy()


def _typed(given: object, table: Table) -> np.datetime64:
    flag = "--observed-until"
    end: np.datetime64 = read_dates(pl.Series([str(given)]), flag, table.options.date_order)[0]
    if np.isnat(end):
        raise refuse(flag, str(given), "is not a date; write it as 2024-12-31, or a year")
    return end


def _likely_end(
    firms: NDArray[np.int64], dates: Dates, defaults: Dates, last_seen: np.datetime64
) -> np.datetime64:
    """The end of the last year, quarter or month, unless defaults would have been seen by then."""
    count = len(np.unique(firms[~np.isnat(defaults)]))
    a_day = count / max(int((last_seen - np.nanmin(dates)).astype(int)), 1)
    month = int(last_seen.astype("datetime64[M]").astype(int))
    for months in (12, 3, 1):
        following = np.datetime64(month - month % months + months, "M").astype("datetime64[D]")
        end: np.datetime64 = following - np.timedelta64(1, "D")
        gap = int((end - last_seen).astype(int))
        if gap <= 3 or gap * a_day < _SURPRISE:  # no court sits at a weekend
            return end
    return last_seen


def _at_turn_of_year(dates: Dates) -> bool:
    days = pl.Series(dates).dt.ordinal_day()
    return bool(((days < 8) | (days > 358)).all())


def _shared_in_firm(firms: NDArray[np.int64], dates: Dates, defaults: Dates) -> Dates:
    """A blank cell takes the firm's next default, or else its last."""
    rows = pl.DataFrame({"firm": firms, "date": dates, "default": defaults}).with_row_index()
    events = rows.select("firm", event="default").drop_nulls().unique().sort("event")
    blanks = rows.filter(
        pl.col("default").is_null(),
        pl.col("date").is_not_null(),
        pl.col("firm").is_in(events["firm"].implode()),
    )
    found = blanks.sort("date").join_asof(
        events,
        left_on="date",
        right_on="event",
        by="firm",
        strategy="forward",
        check_sortedness=False,
    )
    found = found.join(events.group_by("firm").agg(last=pl.max("event")), on="firm")
    shared = defaults.copy()
    shared[found["index"].to_numpy()] = found["event"].fill_null(found["last"]).to_numpy()
    return shared
