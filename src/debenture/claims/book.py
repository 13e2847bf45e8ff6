"""A firm as the engines see it: plain numbers, and the claims that a question is about."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from debenture.claims.barrier import set_barrier
from debenture.claims.claim import CONTINUOUS, Claim
from debenture.claims.jumps import JumpLaw
from debenture.claims.leverage import Target
from debenture.claims.rates import ShortRate, short_rate
from debenture.claims.terms import (
    BOND,
    CALL,
    OUTSTANDING,
    PUT,
    STANDING,
    Terms,
    estate_dtype,
    stake_dtype,
)
from debenture.errors import refuse
from debenture.model.contracts import Contract
from debenture.model.firm import Firm
from debenture.model.jumps import Jumps
from debenture.model.liabilities import Debt, Option
from debenture.numerics.arrays import Records


@dataclass(frozen=True, slots=True)
class Book:
    rates: ShortRate
    assets: float
    volatility: float
    payout: float
    rate_correlation: float
    terms: Terms
    claims: tuple[Claim, ...]
    jumps: JumpLaw
    target: Target
    risk_premium: float = 0.0  # added to the assets' drift: only probabilities then have meaning
    wants_equity: bool = True

    @classmethod
    def of(cls, firm: Firm, par_coupons: Mapping[str, float] | None = None) -> "Book":
        """The firm's own claims. What must be solved for is left as NaN, or as a coupon of 0."""
        rates = short_rate(firm.rates)
        _check_growth("assets", firm.assets.jumps)
        for option in firm.option:
            _check_growth(f"option.{option.name}.underlying", option.underlying.jumps)
        _check_discounts(
            rates,
            [
                firm.horizon,
                *(d.maturity or 0 for d in firm.debt),
                *(o.maturity for o in firm.option),
            ],
        )
        debts = (
            _debt(d, rates, firm.horizon, (par_coupons or {}).get(d.name, 0.0)) for d in firm.debt
        )
        has_debt = any(debt.face or debt.present_value for debt in firm.debt)
        refinances = firm.leverage.policy == "stationary" and has_debt
        return cls(
            rates=rates,
            assets=firm.assets.value or math.nan,
            volatility=firm.assets.volatility or math.nan,
            payout=firm.assets.payout,
            rate_correlation=firm.assets.rate_correlation,
            terms=Terms.of(firm.default, firm.recovery, refinances),
            jumps=JumpLaw.of(firm.assets.jumps),
            target=_target(firm, rates) if refinances else Target(),
            claims=(*debts, *(_option(option, rates) for option in firm.option)),
        )

    def asked_about(self, claims: Sequence[Claim], standing_due: float) -> "Book":
        """The same firm, asked only about `claims` that it does not owe."""
        _check_discounts(self.rates, [claim.maturity for claim in claims])
        owed = (
            replace(c, wanted=False, maturity=standing_due if c.kind == STANDING else c.maturity)
            for c in self.owed
        )
        return replace(self, claims=(*owed, *claims), wants_equity=False)

    def asked_about_equity(self) -> "Book":
        """The same firm, asked only about its equity and the coupons that bear on it."""
        return replace(
            self, claims=tuple(replace(c, wanted=c.frequency is not None) for c in self.owed)
        )

    @property
    def owed(self) -> tuple[Claim, ...]:
        return tuple(claim for claim in self.claims if claim.owed > 0)

    @property
    def wanted(self) -> tuple[Claim, ...]:
        return tuple(claim for claim in self.claims if claim.wanted)

    @property
    def horizon(self) -> float:
        """The last date that the question is about."""
        asked = (c.maturity for c in self.claims if c.wanted or (c.owed and self.wants_equity))
        return max(asked, default=0.0)

    @property
    def last_maturity(self) -> float:
        """When the firm owes nothing more, and so can no longer default."""
        if self.terms.refinances:
            return math.inf
        return max((claim.maturity for claim in self.owed), default=0.0)

    @property
    def has_barrier(self) -> bool:
        terms = self.terms
        covers = (terms.option_cover if c.is_option else terms.debt_cover for c in self.owed)
        return any(terms.level > 0 or cover > 0 for cover in covers)

    @property
    def has_continuous_barrier(self) -> bool:
        return self.has_barrier and self.terms.checks_a_year == CONTINUOUS

    @property
    def log_drift(self) -> float:
        """The drift of the log of the assets between jumps, less the short rate."""
        return self.risk_premium - self.payout - self.volatility**2 / 2 + self.jumps.drift

    @property
    def debt(self) -> float:
        """All the face outstanding today."""
        return sum(claim.owed for claim in self.claims if not claim.is_option)

    def barrier(self) -> float:
        """The covenant's barrier today, or 0 where there is none."""
        estate, stakes = np.zeros(1, estate_dtype(1))[0], self.stakes(stake_dtype(1))
        estate["count"], estate["cash"], estate["debt_scale"] = 1, 1.0, 1.0
        stakes["worth"][:, 0] = [claim.principal(self.rates) for claim in self.claims]
        set_barrier(self.terms, estate, stakes)
        return float(estate["barrier"][0])

    def stakes(self, dtype: np.dtype[np.void]) -> Records:
        """A record for each claim, with its terms filled in."""
        stakes = np.zeros(len(self.claims), dtype)
        stakes["status"] = OUTSTANDING
        for field in ("kind", "owed", "seniority", "premium"):
            stakes[field] = [getattr(claim, field) for claim in self.claims]
        return stakes


def insured_bond(name: str, maturity: float, seniority: int = 1) -> Claim:
    """A small zero-coupon bond, with the CDS that loses what it loses of face."""
    return Claim(name, BOND, maturity, seniority=seniority, frequency=CONTINUOUS, insured=True)


def contract_claim(contract: Contract) -> Claim:
    if contract.kind == "cds":
        return insured_bond(contract.name, contract.maturity, contract.seniority)
    return Claim(
        contract.name,
        BOND,
        contract.maturity,
        seniority=contract.seniority,
        coupon=contract.coupon,
        frequency=_frequency(contract),
    )


def _check_growth(key: str, jumps: Jumps | None) -> None:
    if abs(growth := JumpLaw.of(jumps).growth) >= 0.5:
        remedy = (
            f"these jumps add {growth:.0%} a year to the expected return; compensate them, or make "
            "them smaller"
        )
        raise refuse(f"{key}.jumps.compensated", False, remedy)


def _check_discounts(rates: ShortRate, maturities: list[float]) -> None:
    longest = max(maturities)
    with np.errstate(over="ignore"):
        discount = float(rates.discount(longest))
    if not 1e-100 < discount < 1e3:
        remedy = (
            f"they value 1 paid in {longest:g} years at {discount:.3g}, which no market would; "
            "shorten the maturity, or check the rate, its reversion and its volatility"
        )
        raise refuse("rates", None, remedy)


def _target(firm: Firm, rates: ShortRate) -> Target:
    policy = firm.leverage
    neutral = next(r for r in (policy.neutral_rate, firm.rates.mean, rates.rate) if r is not None)
    offset = (policy.offset or 0.0) - policy.rate_sensitivity * neutral
    return Target(policy.reversion or 0.0, offset, policy.rate_sensitivity)


def _frequency(bond: Debt | Contract) -> int | None:
    if bond.coupon == 0:
        return None
    return CONTINUOUS if bond.frequency == "continuous" else bond.frequency


def _debt(debt: Debt, rates: ShortRate, horizon: float, par_coupon: float) -> Claim:
    unit = Claim(
        debt.name,
        STANDING if debt.maturity is None else BOND,
        debt.maturity or horizon,
        seniority=debt.seniority,
        from_assets=debt.coupons_from == "assets",
        coupon=par_coupon if debt.coupon == "par" else debt.coupon,
        frequency=_frequency(debt),
    )
    if debt.present_value is None:
        return replace(unit, owed=debt.face or 0.0)
    coupons = unit.coupon * float(unit.annuity_flows(rates)[1].sum())
    return replace(unit, owed=debt.present_value / (unit.principal(rates) + coupons))


def _option(option: Option, rates: ShortRate) -> Claim:
    claim = Claim(
        option.name,
        CALL if option.kind == "call" else PUT,
        option.maturity,
        owed=option.quantity,
        seniority=option.seniority,
        from_assets=option.payoff_from == "assets",
        strike=option.strike,
        stock=option.underlying,
    )
    premium = claim.principal(rates) if option.premium is None else option.premium
    return replace(claim, premium=premium)
