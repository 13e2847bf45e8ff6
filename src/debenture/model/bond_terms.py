"""What a dated bond may have beyond a fixed coupon: calls, puts, steps and a floating rate."""

import datetime
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from debenture.errors import Problem, refuse
from debenture.model.dated import DatedTerms, Day, one_of
from debenture.model.part import Part
from debenture.model.quantities import Coupon, Rate, in_points, parse_number

CALL_DAYS = ("any-day", "coupon-dates", "listed-dates")
_WIDEST_MAKE_WHOLE, _WIDEST_MARGIN = 0.05, 0.3


def _check_redemption(value: object) -> float:
    price = parse_number(in_points(value), "102.5")
    if 10 <= price <= 300:
        return price
    meant = next((price * scale for scale in (100, 0.1) if 50 <= price * scale <= 200), None)
    hint = f"; for {meant:g}% of face write {meant:g}" if meant else ""
    raise ValueError(f"must be a clean price per 100 of face, from 10 to 300{hint}")


def _spread(least: float, most: float) -> BeforeValidator:
    def check(value: object) -> float:
        if least <= (spread := parse_number(value, '"25bp"')) <= most:
            return spread
        raise ValueError(
            f'must be a decimal a year, from {least:g} to {most:g}; give basis points as "25bp"'
        )

    return BeforeValidator(check)


class Redemption(Part):
    """A call or a put. The price is clean, per 100 of face."""

    date: Day
    price: Annotated[float, BeforeValidator(_check_redemption)]


class Step(Part):
    """The coupon of the periods that start on or after `date`."""

    date: Day
    coupon: Coupon


class Floating(Part):
    """A coupon of the short rate, compounded over each period, plus `margin`.

    `current` is the running period's whole coupon. `floor` and `cap` bound the whole coupon too.
    """

    margin: Annotated[float, _spread(-_WIDEST_MARGIN, _WIDEST_MARGIN)] = 0.0
    start: Day | None = None
    current: Rate | None = None
    floor: Rate | None = None
    cap: Rate | None = None
    frequency: Annotated[Literal[1, 2, 3, 4, 6, 12], BeforeValidator(parse_number)] | None = None

    @model_validator(mode="after")
    def _bounds_go_together(self) -> Self:
        floor, cap = -1 if self.floor is None else self.floor, 1 if self.cap is None else self.cap
        if floor > cap:
            raise refuse("floor", floor, f"is above the cap, {cap:g}; lower it, or raise the cap")
        if self.current is not None and not floor <= self.current <= cap:
            remedy = "is the whole coupon, margin included, so it lies between the floor and cap"
            raise refuse("current", self.current, f"{remedy}; correct one of them")
        return self


class BondTerms(DatedTerms):
    """The options in a dated bond, and the changes in its coupon."""

    calls: tuple[Redemption, ...] = ()
    call_on: Annotated[str, one_of(CALL_DAYS)] = "any-day"
    make_whole: Annotated[float, _spread(0, _WIDEST_MAKE_WHOLE)] | None = None
    puts: tuple[Redemption, ...] = ()
    floating: Floating | None = None
    steps: tuple[Step, ...] = ()

    @property
    def _has_options(self) -> bool:
        return bool(self.calls or self.puts) or self.make_whole is not None

    @property
    def _has_terms(self) -> bool:
        """Whether it is more than a plain fixed-rate bond."""
        return self._has_options or bool(self.floating or self.steps)

    def _schedule_problems(self) -> Iterator[Problem]:
        yield from super()._schedule_problems()
        yield from self._only_when_dated(*TERM_KEYS)
        if not isinstance(maturity := self["maturity"], datetime.date):
            return
        for key in ("calls", "puts", "steps"):
            yield from self._order_problems(key, maturity)
        if "call_on" in self.model_fields_set and not self.calls:
            yield Problem(
                "call_on", "the bond has no calls; add them, or remove this", self.call_on
            )
        for place, put in enumerate(self.puts, start=1):
            if (call := self._call_price_on(put.date)) is not None and put.price > call:
                remedy = f"is above that day's call price, {call:g}; correct one of the two"
                yield Problem(f"puts.{place}.price", remedy, put.price)
        if self.floating:
            yield from self._floating_problems(self.floating.start, maturity)
        if self._has_terms and self["coupon"] == "par":
            remedy = "is solved only for a plain fixed-rate bond; give this one's coupon"
            yield Problem("coupon", remedy, "par")

    def _order_problems(self, key: str, maturity: datetime.date) -> Iterator[Problem]:
        dates = [entry.date for entry in self[key]]
        for place, day in enumerate(dates, start=1):
            if day > maturity or (day == maturity and key == "steps"):
                remedy = f"must come before the maturity, {maturity}"
                yield Problem(f"{key}.{place}.date", remedy, day)
            elif self.issue and day < self.issue:
                remedy = f"must not come before the issue, {self.issue}"
                yield Problem(f"{key}.{place}.date", remedy, day)
        for place, (earlier, day) in enumerate(pairwise(dates), start=2):
            if day <= earlier:
                remedy = (
                    f"must come after the one before it, {earlier}; list each day once, in order"
                )
                yield Problem(f"{key}.{place}.date", remedy, day)

    def _call_price_on(self, day: datetime.date) -> float | None:
        is_open = self.call_on != "listed-dates"
        prices = [c.price for c in self.calls if c.date == day or (is_open and c.date < day)]
        return prices[-1] if prices else None

    def _floating_problems(
        self, start: datetime.date | None, maturity: datetime.date
    ) -> Iterator[Problem]:
        if start and start >= maturity:
            yield Problem("floating.start", f"must come before the maturity, {maturity}", start)
        if start and self.first_coupon and self.issue and self.issue < start < self.first_coupon:
            remedy = f"must not come before the first coupon, {self.first_coupon}"
            yield Problem("floating.start", remedy, start)
        if start is None and self["coupon"]:
            remedy = (
                "a bond with no floating.start floats today; give its running coupon as "
                "floating.current, or add the day on which this coupon ends"
            )
            yield Problem("coupon", remedy, self["coupon"])
        for place, step in enumerate(self.steps, start=1):
            if start is None or step.date >= start:
                remedy = (
                    "the coupon floats by then; remove this step, or give a later floating.start"
                )
                yield Problem(f"steps.{place}.date", remedy, step.date)
        always_floats = start is None or start <= (self.issue or datetime.date.min)
        if self.make_whole is not None and (
            always_floats or not self.calls or (start and self.calls[0].date > start)
        ):
            remedy = (
                "discounts fixed coupons, so it must end by floating.start; add the call that "
                "ends it, or remove this"
            )
            yield Problem("make_whole", remedy, self.make_whole)

    def date_problems(self, key: str, today: datetime.date | None) -> Iterator[Problem]:
        yield from super().date_problems(key, today)
        floating = self.floating
        if not (today and floating and floating.start and floating.start > today):
            return
        if "coupon" not in self.model_fields_set:
            remedy = f"the bond pays a fixed coupon until {floating.start}; add it"
            yield Problem(f"{key}.coupon", remedy)


TERM_KEYS = tuple(key for key in BondTerms.model_fields if key not in DatedTerms.model_fields)
