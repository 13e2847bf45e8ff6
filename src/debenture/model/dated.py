"""Maturities that are dates, and the terms that go with them."""

import datetime
import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainValidator

from debenture.errors import Problem
from debenture.model.part import Part
from debenture.model.quantities import check_years, parse_number

DAY_COUNTS = (
    "30/360",
    "30/360 NON-EOM",
    "30E/360",
    "ACT/ACT",
    "ACT/ACT ISDA",
    "ACT/360",
    "ACT/365",
)
CALENDARS = (
    "US",
    "TARGET",
    "UK",
    "Japan",
    "Canada",
    "Switzerland",
    "Australia",
    "weekends",
    "none",
)
BUSINESS_DAYS = ("following", "modified-following", "preceding", "unadjusted")
_FREQUENCIES = (1, 2, 3, 4, 6, 12)
_YEARS = range(1905, 2196)  # inside QuantLib's, with room for a coupon period
_TENOR = re.compile(r"(\d{1,3})([YM])")
_LIKE_A_TENOR = re.compile(r"[\d.]+\s*[YMWD]")


def check_date(value: object) -> datetime.date:
    """From anything that prints as an ISO date, as NumPy's and pandas' do."""
    try:
        moment = datetime.datetime.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError("must be a day that exists, written like 2030-06-15") from None
    if moment.time() != datetime.time():
        raise ValueError("must be a date; leave out the time of day")
    if moment.year not in _YEARS:
        raise ValueError(f"must be in the years {_YEARS[0]} to {_YEARS[-1]}")
    return moment.date()


def _years_or_date(value: object) -> float | datetime.date:
    if isinstance(value, datetime.date) or re.match(r"\s*\d+[-/]\d+[-/]", str(value)):
        return check_date(value)
    try:
        return check_years(value)
    except ValueError as error:
        raise ValueError(f"{error}; or a date, like 2030-06-15") from None


def check_maturity(value: object) -> float | datetime.date | str:
    """Years, a date or a tenor."""
    if not (isinstance(value, str) and _LIKE_A_TENOR.match(tenor := value.strip().upper())):
        return _years_or_date(value)
    if not _TENOR.fullmatch(tenor) or months_of(tenor) not in range(3, 601, 3):
        raise ValueError('a tenor must be whole quarters up to 50 years, like "6M" or "5Y"')
    return tenor


def months_of(tenor: str) -> int:
    return int(tenor[:-1]) * (12 if tenor.endswith("Y") else 1)


def one_of(words: Iterable[str]) -> BeforeValidator:
    def plain(text: object) -> str:
        return re.sub(r"[\s_-]", "", str(text)).upper().replace("ACTUAL", "ACT")

    known = {plain(word): word for word in words}

    def check(value: object) -> str:
        if plain(value) not in known:
            raise ValueError(f"must be one of {', '.join(known.values())}")
        return known[plain(value)]

    return BeforeValidator(check)


def _check_lag(value: object) -> int:
    if (days := parse_number(value, "1 or 2")) not in range(31):
        raise ValueError("must be a whole number of business days, from 0 to 30")
    return int(days)


Day = Annotated[datetime.date, BeforeValidator(check_date)]
YearsOrDate = Annotated[float | datetime.date, BeforeValidator(_years_or_date)]
Maturity = Annotated[Any, PlainValidator(check_maturity)]


class DatedTerms(Part):
    """What a bond whose `maturity` is a date may add. Left out, each is a US corporate bond's."""

    issue: Day | None = None
    first_coupon: Day | None = None
    day_count: Annotated[str, one_of(DAY_COUNTS)] = "30/360"
    calendar: Annotated[str, one_of(CALENDARS)] = "US"
    business_day: Annotated[str, one_of(BUSINESS_DAYS)] = "following"
    settlement_days: Annotated[int, BeforeValidator(_check_lag)] | None = None
    end_of_month: Literal[True, False] | None = None

    @property
    def is_dated(self) -> bool:
        """Whether the maturity is a date or a tenor."""
        return isinstance(self["maturity"], datetime.date | str)

    def _only_when_dated(
        self, *keys: str, needed: str = "a date, like 2030-06-15"
    ) -> Iterator[Problem]:
        for key in () if self.is_dated else keys:
            if key in self.model_fields_set:
                remedy = f"needs a maturity that is {needed}; give one, or remove this"
                yield Problem(key, remedy, self[key])

    def _schedule_problems(self) -> Iterator[Problem]:
        yield from self._only_when_dated(*DatedTerms.model_fields)
        if not isinstance(maturity := self["maturity"], datetime.date):
            return
        if self["frequency"] not in _FREQUENCIES:
            remedy = "a dated bond pays 1, 2, 3, 4, 6 or 12 times a year; choose one of those"
            yield Problem("frequency", remedy, self["frequency"])
        if self.issue and self.issue >= maturity:
            yield Problem("issue", f"must come before the maturity, {maturity}", self.issue)
        if self.first_coupon and not self.issue:
            yield Problem("issue", "first_coupon needs the day from which it accrues; add it")
        elif self.first_coupon and self.issue and not self.issue < self.first_coupon <= maturity:
            remedy = f"must come after the issue, {self.issue}, and by the maturity, {maturity}"
            yield Problem("first_coupon", remedy, self.first_coupon)
        if self.end_of_month and (maturity + datetime.timedelta(1)).day != 1:
            remedy = f"the maturity, {maturity}, is not the last day of a month; remove this"
            yield Problem("end_of_month", remedy, True)

    def date_problems(self, key: str, today: datetime.date | None) -> Iterator[Problem]:
        """Those that depend on the firm's `date`. `key` is this table's."""
        maturity = self["maturity"]
        if not self.is_dated:
            return
        if today is None:
            remedy = f"{key}.maturity is counted from today; add today's, like date = 2025-03-20"
            yield Problem("date", remedy)
        elif today.year not in _YEARS[:-50]:
            yield Problem("date", f"must be in the years {_YEARS[0]} to {_YEARS[-51]}", today)
        elif isinstance(maturity, datetime.date) and maturity <= today:
            yield Problem(f"{key}.maturity", f"must come after the firm's date, {today}", maturity)
        elif self.issue and self.issue > today:
            remedy = f"must be on or before the firm's date, {today}: the bond has to exist"
            yield Problem(f"{key}.issue", remedy, self.issue)
