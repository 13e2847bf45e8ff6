"""A firm: its parts, and the rules that they must meet together."""

import datetime
import math
from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from debenture.errors import InputError, Problem
from debenture.model.assets import Assets, Equity
from debenture.model.contracts import Contract
from debenture.model.dated import check_date
from debenture.model.default import Default, Recovery
from debenture.model.leverage import Leverage
from debenture.model.liabilities import Borrower, Debt, Guarantee, Option, Underlying
from debenture.model.part import Part
from debenture.model.quantities import Fraction, Years
from debenture.model.rates import Rates
from debenture.model.source import Source

FORMAT = 1
CLAIM_TABLES = ("debt", "option", "guarantee", "contract")

# The results list these beside the debts and options.
_RESERVED_NAMES = ("equity", "default_costs", "tax_shield")


class Firm(Part):
    """A firm, under the same names as in the firm file. Each part may be given as a dict."""

    format: int = FORMAT
    name: str = ""
    date: datetime.date | None = None
    tax_rate: Fraction = 0.0
    horizon: Years = 1.0
    rates: Rates
    assets: Assets = Assets()
    equity: Equity | None = None
    debt: tuple[Debt, ...] = ()
    option: tuple[Option, ...] = ()
    guarantee: tuple[Guarantee, ...] = ()
    contract: tuple[Contract, ...] = ()
    leverage: Leverage = Leverage()
    default: Default = Default()
    recovery: Recovery = Recovery()
    source: tuple[Source, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT} | super().to_dict()

    @field_validator("format", mode="before")
    @classmethod
    def _format_is_known(cls, value: object) -> object:
        if value not in (FORMAT, str(FORMAT)) or isinstance(value, bool):
            raise ValueError(
                f"this version of debenture reads format {FORMAT}; upgrade it to read a later one"
            )
        return value

    @field_validator("date", mode="wrap")
    @classmethod
    def _date_exists(cls, value: object, handler: ValidatorFunctionWrapHandler) -> object:
        """With no dated claim, any year will do."""
        try:
            return handler(value)
        except ValidationError:
            return check_date(value)

    @model_validator(mode="after")
    def _parts_go_together(self) -> Self:
        problems = [
            *self._size_problems(),
            *self._name_problems(),
            *self._underlying_problems(),
            *self._recovery_problems(),
            *self._debt_problems(),
            *self._date_problems(),
            *self._payout_problems(),
            *self._endogenous_problems(),
        ]
        if problems:
            raise InputError(*problems)
        return self

    @property
    def has_assets(self) -> bool:
        """A reduced-form model can do without."""
        is_given = self.equity is not None or bool(self.assets.model_fields_set)
        return is_given or self.default.rule != "intensity"

    @property
    def _written(self) -> tuple[Option | Guarantee, ...]:
        """A guarantee counts as an option in the covenant and the recovery."""
        return (*self.option, *self.guarantee)

    def _size_problems(self) -> Iterator[Problem]:
        if not self.has_assets:
            remedy = "the firm has no [assets]; add them, or"
            if self.recovery.rule == "assets":
                choice = 'give a fixed recovery, such as rule = "face" and rate = 0.4'
                yield Problem("recovery.rule", f"{remedy} {choice}", "assets")
            for debt in self.debt:
                if debt.market_leverage is not None:
                    key = f"debt.{debt.name}.market_leverage"
                    yield Problem(key, f"{remedy} give the face", debt.market_leverage)
            return
        for key in ("value", "volatility"):
            given = self.assets[key]
            if self.equity is None and given is None:
                remedy = "add it, or give the value and volatility of the [equity] instead"
                yield Problem(f"assets.{key}", remedy)
            elif self.equity is not None and given is not None:
                remedy = "is solved from [equity]; remove either this key or that table"
                yield Problem(f"assets.{key}", remedy, given)

    def _name_problems(self) -> Iterator[Problem]:
        has_later_debt = self.leverage.policy in ("growing", "stationary")
        has_later_debt |= any(debt._has_options for debt in self.debt)
        taken = {*_RESERVED_NAMES, *["later_debt"] * has_later_debt}
        for table in CLAIM_TABLES:
            for place, entry in enumerate(self[table], start=1):
                if entry.name in taken:
                    remedy = (
                        "this name is taken; give each debt, option, guarantee and contract its own"
                    )
                    yield Problem(f"{table}.{place}.name", remedy, entry.name)
                taken.add(entry.name)

    def _underlying_problems(self) -> Iterator[Problem]:
        asset_rate = self.assets.rate_correlation
        named: dict[tuple[type, str], Underlying | Borrower] = {}
        most = self.assets.jumps.intensity if self.assets.jumps else 0.0
        if self.assets.jumps and self.assets.jumps.shared:
            remedy = "has a meaning only for an option's underlying; move it there"
            yield Problem("assets.jumps.shared", remedy, self.assets.jumps.shared)
        for entry in self._written:
            stock, key = entry._stock, entry._stock_key
            middle = asset_rate * stock.rate_correlation
            reach = math.sqrt((1 - asset_rate**2) * (1 - stock.rate_correlation**2))
            if abs(stock.asset_correlation - middle) > reach + 1e-12:
                remedy = (
                    f"cannot hold together with {key}.rate_correlation = {stock.rate_correlation:g}"
                    f" and assets.rate_correlation = {asset_rate:g}; with those two, choose it "
                    f"between {middle - reach:.4g} and {middle + reach:.4g}"
                )
                yield Problem(f"{key}.asset_correlation", remedy, stock.asset_correlation)
            if (jumps := stock.jumps) and jumps.shared * jumps.intensity > most * (1 + 1e-12):
                remedy = (
                    f"that is {jumps.shared * jumps.intensity:g} jumps a year, and the assets have "
                    f"{most:g}; give at most {most / jumps.intensity:.4g}, or raise "
                    "assets.jumps.intensity"
                    if most
                    else "the assets have no jumps to share; add [assets.jumps], or remove this"
                )
                yield Problem(f"{key}.jumps.shared", remedy, jumps.shared)
            if (
                stock.name is not None
                and named.setdefault((type(stock), stock.name), stock) != stock
            ):
                other = "option describes this stock"
                if isinstance(stock, Borrower):
                    other = "guarantee describes this borrower"
                remedy = f"another {other} differently; make the tables equal"
                yield Problem(f"{key}.name", remedy, stock.name)

    def _recovery_problems(self) -> Iterator[Problem]:
        rates = self.recovery.rate
        for table in CLAIM_TABLES:
            for entry in self[table]:
                if isinstance(rates, tuple) and entry.seniority > len(rates):
                    remedy = (
                        f"recovery.rate stops at seniority {len(rates)}; give it a rate for each "
                        f"seniority from 1 to {entry.seniority}"
                    )
                    yield Problem(f"{table}.{entry.name}.seniority", remedy, entry.seniority)
        if self.recovery.split == "barrier" and self.default.barrier is not None and self._written:
            remedy = (
                "a numeric default.barrier has no option's part to split by; "
                'use split = "claims", or build the barrier from debt_cover and option_cover'
            )
            yield Problem("recovery.split", remedy, "barrier")
        if self.recovery.rule == "market" and self.default.intensity is None:
            remedy = (
                "recovery of market value needs a default intensity: a default that can be seen "
                'coming is already in the price; use "assets", "face" or "treasury"'
            )
            yield Problem("recovery.rule", remedy, "market")
        if self.recovery.basis == "barrier" and self.default.rule in ("maturity", "intensity"):
            remedy = 'there is no barrier; use basis = "assets", or default.rule = "covenant"'
            yield Problem("recovery.basis", remedy, "barrier")

    def _debt_problems(self) -> Iterator[Problem]:
        is_rolled = self.leverage.policy == "rolled"
        for debt in self.debt:
            if not is_rolled and debt.maturity is None and debt.coupon != 0:
                remedy = (
                    "standing debt earns the short rate; remove the coupon, add a maturity, or "
                    'for perpetual debt set leverage.policy = "rolled"'
                )
                yield Problem(f"debt.{debt.name}.coupon", remedy, debt.coupon)
            if is_rolled and debt.maturity is None and coupon_of(self, debt) == 0:
                remedy = 'perpetual debt with no coupon pays nothing; give a coupon, or "par"'
                yield Problem(f"debt.{debt.name}.coupon", remedy)
            if is_rolled and debt.coupons_from == "assets":
                remedy = (
                    "under rolled-over debt, assets.payout is all that the assets give up for "
                    "coupons and dividends together; remove this key"
                )
                yield Problem(f"debt.{debt.name}.coupons_from", remedy, "assets")
        if (total := sum(debt.market_leverage or 0.0 for debt in self.debt)) >= 1:
            remedy = f"the debts' market_leverage adds up to {total:g}; it must stay under 1"
            yield Problem("debt", remedy)

    def _date_problems(self) -> Iterator[Problem]:
        for table in ("debt", "contract"):
            for entry in self[table]:
                yield from entry.date_problems(f"{table}.{entry.name}", self.date)
        for debt in self.debt:
            if debt.is_dated and self.leverage.policy == "rolled":
                remedy = "rolled-over debt has no one last day; give its maturity in years"
                yield Problem(f"debt.{debt.name}.maturity", remedy, debt.maturity)

    def _payout_problems(self) -> Iterator[Problem]:
        for key, value, word in (
            ("default.barrier", self.default.barrier, "cash-flow"),
            ("leverage.tax_shield", self.leverage.tax_shield, "covered"),
        ):
            if value == word and not self.assets.payout:
                remedy = "with no payout, no coupon is ever covered; give assets.payout"
                yield Problem(key, remedy, value)
        if self.default.barrier == "cash-flow" and not any(coupon_of(self, d) for d in self.debt):
            remedy = "no debt has a coupon for the payout to cover; give one, or a numeric barrier"
            yield Problem("default.barrier", remedy, "cash-flow")

    def _endogenous_problems(self) -> Iterator[Problem]:
        intensity, recovery = self.default.intensity, self.recovery
        ranks = {debt.seniority for debt in self.debt if recovery.split == "claims"}
        is_bent = recovery.rule == "market" or (recovery.rule == "assets" and len(ranks) > 1)
        is_solved = not (is_bent or self.assets.elasticity > 0)
        if intensity and self.default.rule == "endogenous" and not is_solved:
            remedy = (
                "beside an intensity, the shareholders' barrier needs an elasticity of 0 or less, "
                "and a recovery of face, of Treasury, or from the assets with one seniority; "
                "change those, or use a covenant"
            )
            yield Problem("default.rule", remedy, "endogenous")
        for is_in_the_way, reason in (
            (self.rates.model != "flat", 'rates move; set rates.model = "flat"'),
            (self.leverage.policy != "rolled", 'debt runs off; set leverage.policy = "rolled"'),
            (bool(intensity and not intensity.is_constant), "hazard rate moves; give only a level"),
            (bool(self.option), "firm has written an option; remove it"),
            (bool(self.guarantee), "firm has given a guarantee; remove it"),
            (
                self.assets.payout_frequency != "continuous",
                "payout comes on dates; remove assets.payout_frequency",
            ),
        ):
            if is_in_the_way and self.default.rule == "endogenous":
                remedy = (
                    f"the shareholders have no one best barrier when the {reason}, or use a "
                    "covenant"
                )
                yield Problem("default.rule", remedy, "endogenous")


def coupon_of(firm: Firm, debt: Debt) -> float | Literal["par"]:
    """A debt sized by its market leverage is sold at par, unless it is given a coupon."""
    can_have_one = debt.maturity is not None or firm.leverage.policy == "rolled"
    is_open = debt.market_leverage is not None and "coupon" not in debt.model_fields_set
    return "par" if is_open and can_have_one else debt.coupon
