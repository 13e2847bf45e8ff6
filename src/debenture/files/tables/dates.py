"""Dates however they are written. A time of day and its offset are ignored."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import polars as pl

from debenture.errors import refuse
from debenture.fitting.market import Dates

_MONTH_STEMS = (
    "jan ene gen sty|feb fev lut|mar mrz maa mrt|apr avr abr kwi|may mai mag mei maj|jun juin giu "
    "cze|jul juil lug lip|aug aou ago sie|sep set wrz|oct okt ott out paz|nov lis|dec dez dic gru"
)
_MONTHS = {s: at for at, stems in enumerate(_MONTH_STEMS.split("|"), 1) for s in stems.split()}
_ISO = r"^\d{4}-\d\d-\d\d(?:$|[T ])"
_TRIPLE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})(?:$|[tT ,])")
_TIME = re.compile(
    r"[t ,]+\d{1,2}:\d\d.*|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|er)"
)
_PLACES = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_EARLIEST, _LATEST = np.datetime64("1800-01-01"), np.datetime64("2200-01-01")
_NO_DATE = np.iinfo(np.int64).min
_UNIX_ORDINAL = datetime.date(1970, 1, 1).toordinal()


def read_dates(
    cells: pl.Series,
    key: str,
    order: str | None,
    *,
    others: Iterable[str] = (),
    ahead: bool = False,
) -> Dates:
    """The dates, with NaT for a cell that holds none.

    `others` are the table's other cells, which may show whether the day comes first. `ahead` says
    that a year of two digits may be far in the future, as a maturity's is.
    """
    dates = _as_written(cells, key, order, others, ahead)
    return np.where((dates >= _EARLIEST) & (dates < _LATEST), dates, np.datetime64("NaT", "D"))


def read_dates_or_years(
    cells: pl.Series, key: str, order: str | None, *, others: Iterable[str] = ()
) -> Dates:
    """In a column of years, each stands for its last day."""
    text = cells.cast(pl.String).str.strip_chars()
    spellings = text.drop_nulls().unique()
    others = list(others)
    years = years_in(spellings, others)
    if years.count() <= len(years) / 2:
        return read_dates(cells, key, order, others=others)
    return text.replace_strict(spellings, (years + "-12-31").str.to_date(), default=None).to_numpy()


def years_in(spellings: pl.Series, others: Iterable[str] = ()) -> pl.Series:
    """The four digits of each year, as 2013, FY13, 2013A or 2012/13, and null for all else.

    2010/11 could be a month, so most of these and the column's `others` must be of that form.
    """
    every = pl.concat([spellings, pl.Series(list(others), dtype=pl.String)]).unique(
        maintain_order=True
    )
    cell, year = pl.col("cell"), r"((?:18|19|20|21)\d\d)"
    plain = cell.str.extract(rf"^(?i:FY[ -]?)?{year}(?:[.,]0*|A| ?FY)?$")
    short = cell.str.extract(r"^(?i:FY)[ '-]?(\d\d)$").cast(pl.Int64)
    span = rf"^(?i:FY ?)?{year}[/-](?:\d\d)?(\d\d)$"
    first, last = (cell.str.extract(span, group).cast(pl.Int64) for group in (1, 2))
    ending = pl.when((first + 1) % 100 == last).then(first + 1)
    ending = pl.when(ending.count() > max(len(every) / 2, 1)).then(ending)
    found = pl.coalesce(plain.cast(pl.Int64), 1950 + (short + 50) % 100, ending).cast(pl.String)
    return every.to_frame("cell").select(found).to_series()[: len(spellings)]


def _as_written(
    cells: pl.Series, key: str, order: str | None, others: Iterable[str], ahead: bool
) -> Dates:
    if cells.dtype in (pl.Date, pl.Datetime):
        return cells.dt.date().to_numpy()
    text = cells.cast(pl.String)
    if text.str.contains(_ISO).all():
        return text.str.slice(0, 10).str.to_date("%Y-%m-%d", strict=False).to_numpy()
    last_year = 2099 if ahead else datetime.date.today().year + 1
    spellings = text.drop_nulls().unique(maintain_order=True).to_list()
    # Funds write "Feb 01, 2046" on thousands of rows.
    written = pl.Series(spellings, dtype=pl.String)
    usual = written.filter(written.str.contains(r"^[A-Z][a-z]{2} \d\d, (19|2[01])\d\d$"))
    counts = usual.str.to_date("%b %d, %Y", strict=False).to_physical().to_list()
    days, unordered = {s: n for s, n in zip(usual, counts, strict=True) if n is not None}, {}
    for spelling in [each for each in spellings if each not in days]:
        if not (found := _TRIPLE.match(spelling)):
            days[spelling] = _spelled(spelling, last_year)
        elif len(found[1]) == 4:
            days[spelling] = _day(int(found[1]), int(found[3]), int(found[4]), last_year)
        else:
            unordered[spelling] = (int(found[1]), int(found[3]), int(found[4]))
    if unordered:
        ordered = _in_order(unordered, key, order, others, last_year)
        days.update(zip(unordered, ordered.astype(np.int64).tolist(), strict=True))
    numbers = text.replace_strict(days, default=_NO_DATE, return_dtype=pl.Int64)
    return numbers.fill_null(_NO_DATE).to_numpy().astype("datetime64[D]")


def _in_order(
    triples: dict[str, tuple[int, int, int]],
    key: str,
    order: str | None,
    others: Iterable[str],
    last_year: int,
) -> Dates:
    parts, example = np.array(list(triples.values())), next(iter(triples))
    readings = {name: _assembled(parts[:, places], last_year) for name, places in _PLACES.items()}
    if order:
        return readings[order]
    valid = {name: ~np.isnat(dates) for name, dates in readings.items()}
    day, month = valid["day-first"], valid["month-first"]
    if (day & ~month).any() and (month & ~day).any() and not valid["year-first"].all():
        one, other = (list(triples)[only.argmax()] for only in (day & ~month, month & ~day))
        raise refuse(key, one, f'has the day first, but "{other}" the month; write all alike')
    most = max(each.sum() for each in valid.values())
    left = [name for name in readings if valid[name].sum() == most]
    left = [name for name in left if _regular(readings[name])] or left
    unlikely = {"year-first"} if "-" not in example[:3] else set()
    if "." in example[:3]:
        unlikely.add("month-first")
    left = [name for name in left if name not in unlikely] or left
    if any(not np.array_equal(readings[left[0]], readings[n], equal_nan=True) for n in left):
        found = [match for cell in others if (match := _TRIPLE.match(cell)) and len(match[1]) < 3]
        shown = {
            name
            for name, day_at in (("day-first", 1), ("month-first", 3))
            if name in left and any(int(match[day_at]) > 12 for match in found)
        }
        if len(shown) != 1 or "year-first" in left:
            flags = " or ".join(f"--date-order {name}" for name in left)
            raise refuse(key, example, f"the order of day and month is not clear; give {flags}")
        left = list(shown)
    return readings[left[0]]


def _regular(dates: Dates) -> bool:
    """Whether there are enough dates to judge, and they are about evenly spaced."""
    steps = np.diff(np.unique(dates[~np.isnat(dates)])).astype(float)
    return len(steps) >= 7 and bool(steps.max() <= 10 * np.median(steps))


def _assembled(parts: np.ndarray, last_year: int) -> Dates:
    year, month, day = parts.T
    year = np.where(year < 100, last_year - (last_year - year) % 100, year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (year > 1800) & (dates.astype("datetime64[M]") == months)
    return np.where(real, dates, np.datetime64("NaT", "D"))


def _day(year: int, month: int, day: int | None, last_year: int) -> int:
    """Days from 1970. With no day it is the month's last, by when the value was surely known."""
    year = last_year - (last_year - year) % 100 if year < 100 else year
    try:
        day = calendar.monthrange(year, month)[1] if day is None else day
        return datetime.date(year, month, day).toordinal() - _UNIX_ORDINAL
    except (ValueError, OverflowError):
        return _NO_DATE


def _spelled(spelling: str, last_year: int) -> int:
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spelling)).lower()
    if re.fullmatch(r"\d{5,}([.,]\d+)?", text):
        return _counted(int(re.split("[.,]", text)[0]), last_year)
    parts = re.findall(r"\d+|[a-z]+", _TIME.sub("", text))
    numbers = [int(part) for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit() and part not in ("de", "of")]
    month = len(words) == 1 and (_MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3]))
    if month and len(numbers) == 2:
        day, year = numbers[::-1] if numbers[0] > 31 else numbers
        return _day(year, month, day, last_year)
    year = max(numbers, default=0)
    if not 1800 < year < 2200:
        return _NO_DATE
    if month and len(numbers) == 1:
        return _day(year, month, None, last_year)
    if len(numbers) == 2 and words in ([], ["q"], ["m"]):
        return _day(year, min(numbers) * (3 if words == ["q"] else 1), None, last_year)
    if len(numbers) == 3 and not words and numbers[0] == year:
        return _day(year, numbers[1], numbers[2], last_year)
    return _day(year, 12, 31, last_year) if len(parts) == 1 else _NO_DATE


def _counted(number: int, last_year: int) -> int:
    """20240131, 202401, a spreadsheet's serial number, or Unix seconds or milliseconds."""
    if 1800_00_00 < number < 2200_00_00:
        return _day(number // 10_000, number // 100 % 100, number % 100, last_year)
    if 1800_00 < number < 2200_00:
        return _day(number // 100, number % 100, None, last_year)
    if number < 100_000:
        return _EXCEL_EPOCH.toordinal() - _UNIX_ORDINAL + number
    for per_second in (1, 1000):
        if 3e8 < number // per_second < 5e9:
            return number // per_second // 86_400
    return _NO_DATE
