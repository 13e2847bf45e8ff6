"""The kinds of number in a firm file, each with the range in which it makes sense."""

import math
import numbers
import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    Strict,
    WrapValidator,
)

_UNITS = {"%": -2, "bps": -4, "bp": -4}
_LARGEST_AMOUNT = 1e30
_TENOR = re.compile(r"([\d.]+)[ _-]?(d|days?|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)")
_IN_A_YEAR = {"d": 365, "w": 365 / 7, "m": 12, "y": 1}

# How each kind of number is written, for the person who typed something else.
_RATES, _YEARS, _AMOUNTS = '0.06, "6%" or "25bp"', '5 or 0.25, in years, or "6m"', "1500.5 or 2e6"


class Stated(float):
    """A large ratio that was typed with its unit, as "135%", and so is no slip for 1.35%."""


def parse_number(value: object, like: str = _RATES) -> float:
    """A finite float from a number, or from text such as "0.06", "6%" or "25bp"."""
    if isinstance(value, str):
        text = value.strip().lower()
        unit = next((unit for unit in _UNITS if text.endswith(unit)), "")
        try:
            value = Decimal(text.removesuffix(unit)).scaleb(_UNITS.get(unit, 0))
        except (InvalidOperation, ArithmeticError):
            raise ValueError(f"must be a number, written like {like}") from None
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise ValueError("must be a number")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError("must be a finite number; put the real figure here")
    return number


def has_unit(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower().endswith(tuple(_UNITS))


def in_points(value: object) -> object:
    """Of a figure that is quoted per 100, so that "5%" is 5 and "50bp" is 0.5."""
    return round(100 * parse_number(value), 12) if has_unit(value) else value


def _checked(
    holds: Callable[[float], bool], rule: str, *, percent: bool = False, like: str = _RATES
) -> Callable[[object], float]:
    def check(value: object) -> float:
        number = parse_number(value, like)
        if holds(number):
            return number
        if percent and holds(number / 100):
            raise ValueError(f'{rule}; for {number:g}% write {number / 100:g} or "{number:g}%"')
        raise ValueError(rule)

    return check


def _number(holds: Callable[[float], bool], rule: str, like: str = _RATES) -> BeforeValidator:
    return BeforeValidator(_checked(holds, rule, like=like))


def _ratio(holds: Callable[[float], bool], rule: str) -> BeforeValidator:
    """A number that would do as a percentage is refused with that hint."""
    return BeforeValidator(_checked(holds, rule, percent=True))


def _yearly(holds: Callable[[float], bool], rule: str) -> Callable[[object], float]:
    """For a figure that is doubted if it is large and bare."""
    check = _checked(holds, rule, percent=True)

    def marked(value: object) -> float:
        number = check(value)
        is_stated = isinstance(value, Stated) or (has_unit(value) and number >= 0.5)
        return Stated(number) if is_stated else number

    return marked


def _in_place(check: Callable[[object], float]) -> WrapValidator:
    """Of pydantic's own check, which would make a plain float of a `Stated` one."""
    return WrapValidator(lambda value, _: check(value))


def _or_word(word: str, check: Callable[[object], Any]) -> PlainValidator:
    def check_either(value: object) -> Any:
        if isinstance(value, str) and value == word:
            return word
        try:
            return check(value)
        except ValueError as error:
            raise ValueError(f'{error}; or write "{word}"') from None

    return PlainValidator(check_either)


def _count(most: int, what: str) -> Callable[[object], int]:
    check = _checked(
        lambda x: x.is_integer() and 1 <= x <= most,
        f"must be a whole number from 1 to {most:,}: {what}",
        like=f"1 or 2: {what}",
    )
    return lambda value: int(check(value))


def one_or_many(check: Callable[[object], float]) -> BeforeValidator:
    def check_each(value: object) -> float | tuple[float, ...]:
        if not isinstance(value, list | tuple):
            return check(value)
        if not value:
            raise ValueError("must be a number, or a list of one or more")
        return tuple(map(check, value))

    return BeforeValidator(check_each)


def in_each_regime(value: object) -> object:
    """One number stands for both regimes."""
    if not isinstance(value, list | tuple):
        return value, value
    if len(value) != 2:
        raise ValueError("must be one number, or a list of two: one for each regime")
    return value


def is_tenor(value: object) -> bool:
    return isinstance(value, str) and bool(_TENOR.fullmatch(value.strip().lower()))


def parse_years(value: object, like: str = _YEARS) -> float:
    """From a number, or from text such as "6m", "13 weeks" or "10 Yr"."""
    if isinstance(value, str) and (found := _TENOR.fullmatch(value.strip().lower())):
        return parse_number(found[1], like) / _IN_A_YEAR[found[2][0]]
    return parse_number(value, like)


def _in_years(check: Callable[[object], float]) -> Callable[[object], float]:
    return lambda value: check(parse_years(value))


def parse_tenor(value: object) -> float:
    try:
        return check_years(value)
    except ValueError:
        raise ValueError('must be years above 0 and up to 1000, or a tenor such as "6m"') from None


def _check_name(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError("must be printable text, and not blank")
    return name


check_years = _in_years(
    _checked(lambda x: 1e-6 <= x <= 1000, "must be the years from today, between 0.000001 and 1000")
)
check_hazard = _checked(lambda x: 0 <= x <= 100, "must be defaults a year, from 0 to 100")
check_fraction = _checked(lambda x: 0 <= x <= 1, "must be from 0 to 1", percent=True)
_check_price = _checked(
    lambda x: 1 / _LARGEST_AMOUNT <= x <= _LARGEST_AMOUNT,
    "must be above 0, and under 1e30",
    like=_AMOUNTS,
)
_check_coupon = _yearly(lambda x: 0 <= x < 2, "must be a decimal a year, from 0 to under 2")

Years = Annotated[float, BeforeValidator(check_years)]
Tenor = Annotated[float, BeforeValidator(parse_tenor)]
DiscountFactor = Annotated[
    float, _ratio(lambda x: 0 < x < 5, "must be the price of 1, above 0 and under 5")
]
Wait = Annotated[
    float,
    BeforeValidator(_in_years(_checked(lambda x: 0 <= x <= 1000, "must be years, from 0 to 1000"))),
]
Price = Annotated[float, BeforeValidator(_check_price)]
PriceOrCashFlow = Annotated[float | Literal["cash-flow"], _or_word("cash-flow", _check_price)]
Amount = Annotated[
    float,
    _number(lambda x: 0 <= x <= _LARGEST_AMOUNT, "must be 0 or more, and under 1e30", _AMOUNTS),
]
Rate = Annotated[
    float, _in_place(_yearly(lambda x: abs(x) < 1, "must be a decimal a year, between -1 and 1"))
]
Payout = Annotated[
    float, _ratio(lambda x: 0 <= x < 1, "must be a decimal a year, from 0 to under 1")
]
Volatility = Annotated[
    float,
    _in_place(_yearly(lambda x: 1e-6 <= x < 5, "must be a decimal a year, above 0 and under 5")),
]
RootVolatility = Annotated[
    float, _ratio(lambda x: 0 <= x < 2, "must be a decimal a year, from 0 to under 2")
]
JumpSize = Annotated[
    float, _ratio(lambda x: -10 <= x <= 2, "must be a change in the log, from -10 to 2")
]
JumpSpread = Annotated[
    float, _ratio(lambda x: 0 <= x <= 2, "must be a size in the log, from 0 to 2")
]
Coefficient = Annotated[float, _number(lambda x: abs(x) <= 50, "must be from -50 to 50")]
Elasticity = Annotated[float, _number(lambda x: -6 <= x <= 2, "must be from -6 to 2")]
Share = Annotated[float, _ratio(lambda x: 0 <= x < 1, "must be from 0 to under 1")]
Speed = Annotated[
    float, _number(lambda x: 0 <= x <= 1000, "must be a speed a year, from 0 to 1000")
]
HazardRate = Annotated[float, BeforeValidator(check_hazard)]
Correlation = Annotated[float, _ratio(lambda x: abs(x) <= 1, "must be from -1 to 1")]
Fraction = Annotated[float, BeforeValidator(check_fraction)]
Cover = Annotated[float, _ratio(lambda x: 0 <= x <= 10, "must be a multiple from 0 to 10")]
Coupon = Annotated[float, _in_place(_check_coupon)]
CouponOrPar = Annotated[
    float | Literal["par"], _or_word("par", _check_coupon), PlainSerializer(lambda coupon: coupon)
]
Frequency = Annotated[
    int | Literal["continuous"], _or_word("continuous", _count(10_000, "the times a year"))
]
Points = Annotated[
    float,
    _number(lambda x: abs(x) < 100, "must be points per 100, between -100 and 100"),
    BeforeValidator(in_points),
]
Seniority = Annotated[int, BeforeValidator(_count(1000, "1 is paid first"))]
Name = Annotated[str, AfterValidator(_check_name)]
Switch = Annotated[bool, Strict()]
