"""A firm as the engines see it: plain numbers, and the claims that a question is about."""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from debenture.claims.barrier import set_barrier
from debenture.claims.claim import CONTINUOUS, Claim, Role
from debenture.claims.dated_bonds import dated_bond
from debenture.claims.debts import Bond, RolledDebt, StandingDebt, insured_bond
from debenture.claims.derivatives import Derivative, written
from debenture.claims.hazard import Hazard
from debenture.claims.jumps import JumpLaw
from debenture.claims.leverage import Target
from debenture.claims.rates import ShortRate, short_rate
from debenture.claims.retirement import PERPETUAL, Retirement, long_rate
from debenture.claims.schedule import Schedule
from debenture.claims.standing import with_standing_due
from debenture.claims.terms import (
    FACE,
    FIXED_RATE,
    KINDS,
    MARKET_VALUE,
    OUTSTANDING,
    ZERO_LEVEL,
    Terms,
    estate_dtype,
    stake_dtype,
)
from debenture.errors import refuse
from debenture.model.contracts import Contract
from debenture.model.firm import Firm, coupon_of
from debenture.model.jumps import Jumps
from debenture.model.liabilities import Debt
from debenture.numerics.arrays import Records

Solved = Mapping[str, float]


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
    elasticity: float = 0.0
    reference: float = 1.0  # the assets at which `volatility` holds
    dividend: float = 0.0  # the share of the assets paid on each date; the `payout` is then 0
    dividends_a_year: int = 0
    tax_rate: float = 0.0
    risk_premium: float = 0.0  # added to the assets' drift: only probabilities then have meaning
    wants_equity: bool = True
    hazard: Hazard | None = None
    has_assets: bool = True  # if not, `assets` only gives the size of the claims
    recovery_rates: tuple[float, ...] = ()  # by seniority, where they are given so
    renewed: tuple[str, ...] = ()  # bonds that are due just when a claim that is not owed is

    @classmethod
    def of(cls, firm: Firm, coupons: Solved | None = None, faces: Solved | None = None) -> "Book":
        """The firm's own claims, with the par coupons and the faces that have been solved for.

        Until then a par coupon is 0, a face is a guess, the assets behind an equity are NaN and
        an endogenous barrier is at zero.
        """
        rates = short_rate(firm.rates, firm.date)
        _check_growth("assets", firm.assets.jumps)
        for option in firm.option:
            _check_growth(f"option.{option.name}.underlying", option.underlying.jumps)
        _check_discounts(
            rates,
            [
                firm.horizon,
                *(_term(d, firm.date) or 0 for d in firm.debt),
                *(o.maturity for o in firm.option),
            ],
        )
        if is_rolled := firm.leverage.policy == "rolled":
            _check_long_rate(firm, rates)
        debts = [_debt(firm, debt, rates, coupons or {}, faces or {}) for debt in firm.debt]
        refinances = firm.leverage.policy == "stationary" and any(debt.owed for debt in debts)
        terms = Terms.of(firm.default, firm.recovery, refinances, firm.leverage.growth)
        _check_debt_growth(terms.growth, debts)
        claims = [*debts, *(written(option, rates) for option in firm.option)]
        if is_rolled:
            claims += _auxiliaries(firm, debts)
        elif not refinances:
            claims = with_standing_due(claims, firm.horizon, firm.default.rule != "maturity")
        payout, dates = firm.assets.payout, firm.assets.payout_frequency
        dividends = dates if payout and dates != "continuous" else 0
        if firm.default.barrier == "cash-flow":
            level = sum(debt.owed * debt.coupon for debt in debts) / firm.assets.payout
            terms = terms._replace(level=max(level, ZERO_LEVEL))
        elif is_rolled and not terms.debt_cover and not terms.level:
            terms = terms._replace(
                level=ZERO_LEVEL * (firm.assets.elasticity < 0) * terms.is_structural
            )
        assets, volatility = firm.assets.value or math.nan, firm.assets.volatility or math.nan
        if not firm.has_assets:
            sizes = [*(d.owed for d in debts), *(o.strike * o.quantity for o in firm.option)]
            assets, volatility = sum(sizes) or 1.0, 0.2
        return cls(
            rates=rates,
            assets=assets,
            volatility=volatility,
            payout=0.0 if dividends else payout,
            dividend=payout / dividends if dividends else 0.0,
            dividends_a_year=dividends,
            rate_correlation=firm.assets.rate_correlation,
            terms=terms,
            jumps=JumpLaw.of(firm.assets.jumps),
            target=_target(firm, rates) if refinances else Target(),
            claims=tuple(claims),
            elasticity=firm.assets.elasticity,
            reference=firm.assets.reference_value or assets,
            tax_rate=firm.tax_rate,
            wants_equity=firm.has_assets,
            hazard=Hazard.of(firm.default.intensity) if firm.default.intensity else None,
            has_assets=firm.has_assets,
            recovery_rates=firm.recovery.rate if isinstance(firm.recovery.rate, tuple) else (),
            renewed=tuple(
                claim.name
                for debt, claim in zip(firm.debt, debts, strict=True)
                if debt.rolls_over and claim.is_bond and claim.owed and not refinances
            ),
        )

    def with_barrier(self, level: float) -> "Book":
        return replace(self, terms=self.terms._replace(level=max(level, ZERO_LEVEL)))

    def asked_about(self, claims: Sequence[Claim], standing_due: float) -> "Book":
        """The same firm, asked only about `claims` that it does not owe."""
        last = max(claim.maturity for claim in claims)
        _check_discounts(self.rates, [last])
        owed = (
            replace(
                c,
                wanted=False,
                has_put=False,
                maturity=standing_due if c.is_standing else c.maturity,
            )
            for c in self.lasting_until(last).owed
        )
        return replace(self, claims=(*owed, *claims), wants_equity=False)

    def lasting_until(self, date: float) -> "Book":
        """With the `renewed` bonds due then.

        A zero's face earns the default-free rate, unless that would move today's barrier.
        """
        is_barrier = self.has_barrier and self.terms.debt_basis == FACE

        def lasting(bond: Claim) -> Claim:
            growth = float(self.rates.discount(bond.maturity) / self.rates.discount(date))
            owed = bond.owed if bond.coupon or is_barrier else bond.owed * growth
            return replace(bond, maturity=date, owed=owed, schedule=None)

        claims = (lasting(c) if c.name in self.renewed and c.owed else c for c in self.claims)
        return replace(self, claims=tuple(claims), renewed=())

    def asked_about_own(self) -> "Book":
        """The same firm, asked about its equity and all its claims but those `priced_apart`."""
        apart = self.priced_apart
        return replace(self, claims=tuple(claim for claim in self.claims if claim not in apart))

    def asked_about_equity(self) -> "Book":
        """The same firm, asked only about its equity and the coupons that bear on it."""
        if self.equity_is_residual:
            needed = (c for c in self.claims if c.owed or c.role is Role.TAX_ANNUITY)
            return replace(self, claims=tuple(needed))
        return replace(
            self, claims=tuple(replace(c, wanted=c.frequency is not None) for c in self.owed)
        )

    @property
    def owed(self) -> tuple[Claim, ...]:
        return tuple(claim for claim in self.claims if claim.owed > 0)

    @property
    def derivatives(self) -> tuple[Derivative, ...]:
        return tuple(claim for claim in self.claims if isinstance(claim, Derivative))

    @property
    def listed(self) -> tuple[Claim, ...]:
        """The debts and options of the firm file."""
        return tuple(claim for claim in self.claims if not claim.is_auxiliary)

    @property
    def priced_apart(self) -> tuple[Claim, ...]:
        """Listed but not owed, beside debt that rolls over, which they see as a contract does."""
        if self.terms.refinances or not (self.has_standing_debt or self.renewed):
            return ()
        return tuple(c for c in self.listed if not c.owed and not c.is_standing)

    @property
    def has_standing_debt(self) -> bool:
        return any(claim.is_standing for claim in self.owed)

    @property
    def is_handed_on(self) -> bool:
        """Whether the standing debt passes to later lenders at the horizon."""
        return any(claim.is_standing and claim.is_auxiliary for claim in self.claims)

    def held(self, claim: int) -> int:
        """The place of what today's holders of this claim have."""
        own = self.claims[claim]
        is_handed_on = own.is_standing and own.owed and self.is_handed_on
        return self.place(own.name, Role.HOLDING) if is_handed_on else claim

    def place(self, name: str = "", role: Role = Role.LISTED) -> int:
        return next(i for i, c in enumerate(self.claims) if c.name == name and c.role is role)

    def issued(self, debt: int) -> int:
        """The place of the bond that this debt sells today, which sets its coupon and spread."""
        claim = self.claims[debt]
        is_straight = claim.retirement.is_straight
        return self.place(claim.name, Role.HOLDING) if is_straight else self.held(debt)

    @property
    def is_rolled(self) -> bool:
        return any(claim.is_rolled for claim in self.claims)

    @property
    def equity_is_residual(self) -> bool:
        """Whether the equity is what the other claims leave of the assets, and no engine's work.

        Rolled-over debt has no last day to count its cash flows to. With a positive elasticity
        they add up to less than the assets, the rest being in paths that no sample can hold.
        """
        return self.is_rolled or (self.elasticity > 0 and not self.jumps.growth)

    @property
    def surprise_takes_all(self) -> bool:
        """Whether a surprise leaves the shareholders nothing, however high the assets."""
        is_fixed = self.terms.split in (FIXED_RATE, MARKET_VALUE)
        return self.hazard is not None and (is_fixed or not self.terms.debt_fraction)

    @property
    def cover_level(self) -> float:
        """The assets whose payout just covers the coupons."""
        payout = self.payout + self.dividend * self.dividends_a_year
        return sum(claim.owed * claim.coupon for claim in self.owed) / payout

    @property
    def local_volatility(self) -> float:
        """At today's assets."""
        return self.volatility * float((self.assets / self.reference) ** self.elasticity)

    @property
    def drift(self) -> float:
        """The assets' growth between jumps, less the short rate."""
        return self.risk_premium - self.payout + self.jumps.drift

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
        """When the firm owes nothing more."""
        if self.terms.refinances:
            return math.inf
        return max((claim.maturity for claim in self.owed), default=0.0)

    @property
    def last_default(self) -> float:
        """A surprise can come whatever the firm owes."""
        return math.inf if self.hazard else self.last_maturity

    @property
    def has_barrier(self) -> bool:
        terms = self.terms
        covers = (terms.option_cover if c.is_derivative else terms.debt_cover for c in self.owed)
        return any(terms.level > 0 or cover > 0 for cover in covers)

    @property
    def has_continuous_barrier(self) -> bool:
        return self.has_barrier and self.terms.checks_a_year == CONTINUOUS

    @property
    def has_uncertain_barrier(self) -> bool:
        return self.terms.barrier_uncertainty > 0 and self.has_barrier and self.barrier() > 0

    @property
    def has_grace(self) -> bool:
        return self.has_barrier and self.terms.grace_period > 0

    @property
    def grace_left(self) -> float:
        """Before the firm can first default at its barrier."""
        terms = self.terms
        if terms.grace_left == terms.grace_period:
            return terms.grace_period
        return terms.grace_left if self.assets < self.barrier() else terms.grace_period

    @property
    def has_later_debt(self) -> bool:
        return self.terms.refinances or self.terms.grows or self.is_handed_on

    @property
    def log_drift(self) -> float:
        """That of their log, at today's volatility."""
        return self.drift - self.local_volatility**2 / 2

    @property
    def debt(self) -> float:
        """All the face outstanding today."""
        return sum(claim.owed for claim in self.claims if not claim.is_derivative)

    def barrier(self) -> float:
        """The covenant's barrier today, or 0 where there is none."""
        if self.terms.level > ZERO_LEVEL and self.owed:  # options then have no part in it
            return float(self.terms.level)
        estate, stakes = np.zeros(1, estate_dtype(1))[0], self.stakes(stake_dtype(1))
        estate["count"], estate["cash"], estate["debt_scale"] = 1, 1.0, 1.0
        stakes["worth"][:, 0] = [claim.principal(self.rates) for claim in self.claims]
        set_barrier(self.terms, estate, stakes)
        barrier = float(estate["barrier"][0])
        return barrier if barrier > ZERO_LEVEL else 0.0

    def floor(self) -> float:
        """The assets at which the firm would be in default today."""
        is_sharp = self.has_barrier and not (self.has_grace or self.has_uncertain_barrier)
        return self.barrier() if is_sharp else 0.0

    def fraction(self, claim: Claim) -> float:
        """The claim's fixed rate of recovery, or the part of its share that reaches it."""
        if self.recovery_rates:
            return self.recovery_rates[claim.seniority - 1]
        return self.terms.option_fraction if claim.is_derivative else self.terms.debt_fraction

    def stakes(self, dtype: np.dtype[np.void]) -> Records:
        """A record for each claim, with its terms filled in."""
        stakes = np.zeros(len(self.claims), dtype)
        stakes["status"] = OUTSTANDING
        for field in ("owed", "seniority", "premium", "sign", *KINDS):
            stakes[field] = [getattr(claim, field, 0) for claim in self.claims]
        stakes["fraction"] = [self.fraction(claim) for claim in self.claims]
        return stakes


def contract_claim(contract: Contract, today: datetime.date | None) -> Claim:
    """Of any but a standard CDS, which takes several claims."""
    if contract.kind == "cds":
        return insured_bond(contract.name, contract.maturity, contract.seniority)
    return Bond(
        contract.name,
        _term(contract, today) or 0.0,
        seniority=contract.seniority,
        coupon=contract.coupon,
        frequency=_frequency(contract, contract.coupon),
        schedule=_schedule(contract, today),
    )


def _schedule(bond: Debt | Contract, today: datetime.date | None) -> Schedule | None:
    return dated_bond(bond, today).schedule if today and bond.is_dated else None


def _term(bond: Debt | Contract, today: datetime.date | None) -> float | None:
    """The years until the face is paid."""
    schedule = _schedule(bond, today)
    return schedule.dates[-1] if schedule else cast(float | None, bond.maturity)


def _check_growth(key: str, jumps: Jumps | None) -> None:
    if abs(growth := JumpLaw.of(jumps).growth) >= 0.5:
        remedy = (
            f"these jumps add {growth:.0%} a year to the expected return; compensate them, or make "
            "them smaller"
        )
        raise refuse(f"{key}.jumps.compensated", False, remedy)


def _check_debt_growth(growth: float, debts: list[Claim]) -> None:
    longest = max((debt.maturity for debt in debts), default=0.0)
    if growth and abs(growth) * longest > 20:
        remedy = (
            f"over {longest:g} years that changes the debt a billionfold; bring it nearer 0, or "
            "shorten the maturity"
        )
        raise refuse("leverage.growth", growth, remedy)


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


def _check_long_rate(firm: Firm, rates: ShortRate) -> None:
    if long_rate(rates) < 1e-4:
        remedy = (
            "rolled-over debt goes on for ever, which has a value only if far-off money is "
            "discounted; use rates that stay above 1bp in the long run, or another leverage.policy"
        )
        is_flat = firm.rates.model == "flat"
        raise refuse("rates.rate" if is_flat else "rates", rates.rate if is_flat else None, remedy)


def _frequency(bond: Debt | Contract, coupon: object) -> int | None:
    if coupon == 0:
        return None
    return CONTINUOUS if bond.frequency == "continuous" else bond.frequency


def _debt(firm: Firm, debt: Debt, rates: ShortRate, coupons: Solved, faces: Solved) -> Claim:
    coupon, term = coupon_of(firm, debt), _term(debt, firm.date)
    is_rolled = firm.leverage.policy == "rolled"
    instrument = RolledDebt if is_rolled else StandingDebt if debt.maturity is None else Bond
    unit: Claim = instrument(
        debt.name,
        term or firm.horizon,
        seniority=debt.seniority,
        from_assets=debt.coupons_from == "assets",
        coupon=coupons.get(debt.name, 0.0) if coupon == "par" else coupon,
        frequency=_frequency(debt, coupon),
        schedule=_schedule(debt, firm.date),
        has_put=debt.maturity is not None and _has_puts(firm),
    )
    if is_rolled:
        retirement = PERPETUAL
        if term and firm.leverage.retirement == "exponential":
            retirement = Retirement(speed=1 / term)
        elif term:
            retirement = Retirement(term=term, is_straight=True)
        unit = replace(unit, maturity=math.inf, frequency=CONTINUOUS, retirement=retirement)
    if debt.name in faces:
        return replace(unit, owed=faces[debt.name])
    if debt.market_leverage is not None:
        size = firm.equity.value / (1 - debt.market_leverage) if firm.equity else firm.assets.value
        return replace(unit, owed=debt.market_leverage * (size or 0.0) / 2)
    if debt.present_value is None:
        return replace(unit, owed=debt.face or 0.0)
    value = unit.principal(rates) + unit.coupon * unit.annuity(rates)
    return replace(unit, owed=debt.present_value / (value or 1.0))


def _has_puts(firm: Firm) -> bool:
    policy = firm.leverage.policy
    is_timed = policy == "growing" or (policy == "fixed" and firm.default.grace_period > 0)
    return is_timed and firm.default.rule != "intensity" and firm.recovery.rule != "market"


def _auxiliaries(firm: Firm, debts: list[Claim]) -> Iterator[Claim]:
    """Of rolled-over debt. They are priced and not owed."""
    for debt, claim in zip(firm.debt, debts, strict=True):
        term = _term(debt, firm.date) or firm.horizon
        bullet = Retirement(term=term)
        yield replace(claim, role=Role.HOLDING, owed=0.0, maturity=term, retirement=bullet)
    if debts:
        needs_cover = firm.leverage.tax_shield == "covered"
        yield RolledDebt(
            "",
            math.inf,
            role=Role.TAX_ANNUITY,
            from_assets=False,
            frequency=CONTINUOUS,
            needs_cover=needs_cover,
        )
