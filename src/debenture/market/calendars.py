"""Calendar dates, by way of QuantLib, which is imported only when a date is used."""

import datetime
from importlib import import_module
from typing import Any

DAYS_A_YEAR = 365
CALENDAR_OF_CURRENCY = {
    "USD": "US",
    "EUR": "TARGET",
    "GBP": "UK",
    "JPY": "Japan",
    "CAD": "Canada",
    "CHF": "Switzerland",
    "AUD": "Australia",
}


def quantlib() -> Any:
    return import_module("QuantLib")


def quantlib_date(day: datetime.date) -> Any:
    return quantlib().Date(day.day, day.month, day.year)


def calendar(name: str) -> Any:
    ql = quantlib()
    if name == "US":
        return ql.UnitedStates(ql.UnitedStates.GovernmentBond)
    others = {"UK": "UnitedKingdom", "weekends": "WeekendsOnly", "none": "NullCalendar"}
    return getattr(ql, others.get(name, name))()


def day_counter(name: str) -> Any:
    ql = quantlib()
    return {
        "30/360": ql.Thirty360(ql.Thirty360.USA),
        "30/360 NON-EOM": ql.Thirty360(ql.Thirty360.BondBasis),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
        "ACT/ACT ISDA": ql.ActualActual(ql.ActualActual.ISDA),
        "ACT/360": ql.Actual360(),
        "ACT/365": ql.Actual365Fixed(),
    }[name]


def business_day_rule(name: str) -> Any:
    return getattr(quantlib(), name.title().replace("-", ""))
