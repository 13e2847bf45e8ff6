"""A firm as the engines see it: its parts as plain numbers, and what it owes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from debenture.numerics.arrays import Record, Records
from debenture.pricing.default.barrier import set_barrier
from debenture.pricing.default.terms import (
    FIXED_RATE,
    KINDS,
    MARKET_VALUE,
    OUTSTANDING,
    ZERO_LEVEL,
    Terms,
    new_estate,
    stake_dtype,
)
from debenture.pricing.instruments.claim import CONTINUOUS, Claim
from debenture.pricing.processes.assets import AssetProcess
from debenture.pricing.processes.hazard import Hazard
from debenture.pricing.processes.leverage import Target
from debenture.pricing.processes.rates import ShortRate


@dataclass(frozen=True, slots=True)
class ResolvedFirm:
    rates: ShortRate
    assets: AssetProcess
    terms: Terms
    owed: tuple[Claim, ...]
    target: Target
    tax_rate: float = 0.0
    hazard: Hazard | None = None
    has_assets: bool = True  # if not, `assets` only gives the size of the claims
    recovery_rates: tuple[float, ...] = ()  # by seniority, where they are given so
    renewed: tuple[str, ...] = ()  # bonds that are due just when a claim that is not owed is

    @property
    def has_standing_debt(self) -> bool:
        return any(claim.is_standing for claim in self.owed)

    @property
    def intensity_takes_all(self) -> bool:
        """Whether a jump to default leaves the shareholders nothing, however high the assets."""
        is_fixed = self.terms.split in (FIXED_RATE, MARKET_VALUE)
        return self.hazard is not None and (is_fixed or not self.terms.debt_fraction)

    @property
    def cover_level(self) -> float:
        """The assets whose payout just covers the coupons."""
        payout = self.assets.payout + self.assets.dividend * self.assets.dividends_a_year
        return sum(claim.owed * claim.coupon for claim in self.owed) / payout

    @property
    def debt(self) -> float:
        """All the face outstanding today."""
        return sum(claim.owed for claim in self.owed if not claim.is_derivative)

    @property
    def last_maturity(self) -> float:
        """When the firm owes nothing more."""
        if self.terms.refinances:
            return math.inf
        return max((claim.maturity for claim in self.owed), default=0.0)

    @property
    def last_default(self) -> float:
        """A hazard rate applies whatever the firm owes."""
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
    def has_sharp_barrier(self) -> bool:
        """Whether its level is known, and a breach is a default at once."""
        return self.has_barrier and not (self.has_grace or self.has_uncertain_barrier)

    @property
    def grace_left(self) -> float:
        """Before the firm can first default at its barrier."""
        terms = self.terms
        if terms.grace_left == terms.grace_period:
            return terms.grace_period
        return terms.grace_left if self.assets.value < self.barrier() else terms.grace_period

    def barrier(self) -> float:
        """The covenant's barrier today, or 0 where there is none."""
        if self.terms.level > ZERO_LEVEL and self.owed:  # options then have no part in it
            return float(self.terms.level)
        barrier = float(self.estate_today(self.owed)[0]["barrier"][0])
        return barrier if barrier > ZERO_LEVEL else 0.0

    def estate_today(self, claims: Sequence[Claim]) -> tuple[Record, Records]:
        """One lane, with its barrier set, and the stakes of these claims in it."""
        estate, stakes = new_estate(1, self.assets.value), self.stakes(claims, stake_dtype(1))
        stakes["worth"][:, 0] = [claim.principal(self.rates) for claim in claims]
        set_barrier(self.terms, estate, stakes)
        return estate, stakes

    def floor(self) -> float:
        """The assets at which the firm would be in default today."""
        return self.barrier() if self.has_sharp_barrier else 0.0

    def fraction(self, claim: Claim) -> float:
        """The claim's fixed rate of recovery, or the part of its share that reaches it."""
        if self.recovery_rates:
            return self.recovery_rates[claim.seniority - 1]
        return self.terms.option_fraction if claim.is_derivative else self.terms.debt_fraction

    def stakes(self, claims: Sequence[Claim], dtype: np.dtype[np.void]) -> Records:
        """A record for each claim, with its terms filled in."""
        stakes = np.zeros(len(claims), dtype)
        stakes["status"] = OUTSTANDING
        for field in ("owed", "seniority", "premium", "sign", *KINDS):
            stakes[field] = [getattr(claim, field, 0) for claim in claims]
        stakes["fraction"] = [self.fraction(claim) for claim in claims]
        return stakes
