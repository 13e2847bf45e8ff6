"""What the firm owes: its debts, the options that it has written and its guarantees."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from debenture.errors import InputError, Problem, refuse
from debenture.model.bond_terms import BondTerms
from debenture.model.dated import YearsOrDate
from debenture.model.jumps import Jumps
from debenture.model.part import Part
from debenture.model.quantities import (
    Amount,
    Correlation,
    CouponOrPar,
    Fraction,
    Frequency,
    Name,
    Payout,
    Price,
    Rate,
    Seniority,
    Share,
    Switch,
    Volatility,
    Years,
    in_points,
)


class Debt(BondTerms):
    """A bond, or with no `maturity`, standing debt that earns the short rate and is rolled over.

    Its size is its `face`, its default-free `present_value` with the coupons included, or its
    `market_leverage`: its share of the levered firm's value. Under the `rolled` policy it is an
    issue of many bonds, which is perpetual with no `maturity`.

    One that `rolls_over` stands for all maturities: a curve point or a contract takes it as due
    at its own.
    """

    name: Name = "debt"
    face: Amount | None = None
    present_value: Amount | None = None
    market_leverage: Share | None = None
    maturity: YearsOrDate | None = None
    rolls_over: Switch = False
    coupon: CouponOrPar = 0.0
    frequency: Frequency = 2
    seniority: Seniority = 1
    coupons_from: Literal["equity", "assets"] = "equity"
    quote: Annotated[Amount, BeforeValidator(in_points)] | None = None

    _alternatives = (
        ("face", "present_value"),
        ("face", "market_leverage"),
        ("present_value", "market_leverage"),
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.face is None and self.present_value is None and self.market_leverage is None:
            raise refuse(
                "face", None, "give the debt's face, its present_value or its market_leverage"
            )
        problems = [*self._schedule_problems(), *self._only_when_dated("quote")]
        if problems := problems or list(self._term_problems()):
            raise InputError(*problems)
        return self

    def _term_problems(self) -> Iterator[Problem]:
        for key in ("present_value", "market_leverage") if self._has_terms else ():
            if self[key] is not None:
                remedy = "sizes only a plain fixed-rate bond; give this one's face"
                yield Problem(key, remedy, self[key])
        if self._has_terms and self.rolls_over:
            remedy = "a debt with calls, puts or a changing coupon has one maturity; remove this"
            yield Problem("rolls_over", remedy, True)
        if (self.floating or self.steps) and self.coupons_from == "assets":
            remedy = "the assets can pay only a level coupon; remove this, so that the equity pays"
            yield Problem("coupons_from", remedy, "assets")


class Underlying(Part):
    """The stock that an option is written on.

    Options with equal tables are on one stock. Stocks that differ, if only in `name`, move
    together only through the firm's assets and the short rate.
    """

    name: Name | None = None
    price: Price
    volatility: Volatility
    dividend: Rate = 0.0
    asset_correlation: Correlation = 0.0
    rate_correlation: Correlation = 0.0
    jumps: Jumps | None = None

    @model_validator(mode="after")
    def _jumps_suit_a_stock(self) -> Self:
        _check_outside_jumps(self.jumps)
        return self


def _check_outside_jumps(jumps: Jumps | None) -> None:
    for key in ("real_world_intensity", "moves_volatility"):
        if jumps and key in jumps.model_fields_set:
            remedy = "has a meaning only for the firm's assets; remove it"
            raise refuse(f"jumps.{key}", jumps[key], remedy)


class Option(Part):
    """European options that the firm has written, or forwards whose holder is long.

    A `quantity` of 0 prices one that is not owed.
    """

    name: Name = "option"
    kind: Literal["call", "put", "forward"]
    strike: Price
    maturity: Years
    quantity: Amount = 1.0
    seniority: Seniority = 1
    premium: Amount | None = None
    payoff_from: Literal["assets", "equity"] = "assets"
    underlying: Underlying

    @property
    def _key(self) -> str:
        return f"option.{self.name}"

    @property
    def _stock_key(self) -> str:
        return f"{self._key}.underlying"

    @property
    def _stock(self) -> Underlying:
        return self.underlying

    @property
    def _owed(self) -> float:
        return self.quantity


class Borrower(Part):
    """The firm whose debt is guaranteed. Guarantees with equal tables are of one borrower.

    If it defaults, it loses the fraction `bankruptcy_costs` of its `assets`.
    """

    name: Name | None = None
    assets: Price
    volatility: Volatility
    payout: Payout = 0.0
    bankruptcy_costs: Share = 0.0
    asset_correlation: Correlation = 0.0
    rate_correlation: Correlation = 0.0
    jumps: Jumps | None = None

    @model_validator(mode="after")
    def _jumps_suit_a_borrower(self) -> Self:
        _check_outside_jumps(self.jumps)
        return self

    def _as_stock(self) -> Underlying:
        """Under a name that no option's stock and no other borrower has."""
        same = ("volatility", "asset_correlation", "rate_correlation", "jumps")
        return Underlying.model_construct(
            name=f"\0{self.name!r} {self.bankruptcy_costs}",
            price=self.assets,
            dividend=self.payout,
            **{key: self[key] for key in same},
        )


class Guarantee(Part):
    """The firm's promise to pay what a borrower cannot of a zero-coupon debt, at its maturity.

    It pays the `share` of the shortfall, up to the `cap`. The borrower pays its `senior_debt`
    first. `seniority` is the guarantee's rank among the guarantor's own liabilities.
    """

    name: Name = "guarantee"
    face: Price
    maturity: Years
    senior_debt: Amount = 0.0
    share: Fraction = 1.0
    cap: Price | None = None
    seniority: Seniority = 1
    premium: Amount | None = None
    payoff_from: Literal["assets", "equity"] = "assets"
    borrower: Borrower

    @field_validator("share")
    @classmethod
    def _covers_something(cls, share: float) -> float:
        if not share:
            raise ValueError("guarantees nothing; give a share above 0, or remove the guarantee")
        return share

    @property
    def _key(self) -> str:
        return f"guarantee.{self.name}"

    @property
    def _stock_key(self) -> str:
        return f"{self._key}.borrower"

    @property
    def _stock(self) -> Borrower:
        return self.borrower

    @property
    def _owed(self) -> float:
        return self.share
