"""What an engine is asked: a resolved firm, and the claims to value."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from debenture.errors import refuse
from debenture.numerics.arrays import Records
from debenture.pricing.default.terms import FACE, ZERO_LEVEL, Terms
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import Claim, Role
from debenture.pricing.instruments.derivatives import Derivative
from debenture.pricing.processes.assets import AssetProcess
from debenture.pricing.processes.rates import ShortRate


@dataclass(frozen=True, slots=True)
class Query:
    """`claims` has all that is owed and any that are only priced, in the order of the legs."""

    firm: ResolvedFirm
    claims: tuple[Claim, ...]
    wants_equity: bool = True

    @property
    def rates(self) -> ShortRate:
        return self.firm.rates

    @property
    def assets(self) -> AssetProcess:
        return self.firm.assets

    @property
    def terms(self) -> Terms:
        return self.firm.terms

    def with_firm(self, **parts: Any) -> "Query":
        return Query(replace(self.firm, **parts), self.claims, self.wants_equity)

    def with_assets(self, **changes: Any) -> "Query":
        return self.with_firm(assets=replace(self.assets, **changes))

    def with_terms(self, **changes: Any) -> "Query":
        return self.with_firm(terms=self.terms._replace(**changes))

    def with_barrier(self, level: float) -> "Query":
        return self.with_terms(level=max(level, ZERO_LEVEL))

    def with_claims(self, claims: Iterable[Claim], *, drop_equity: bool = False) -> "Query":
        claims = tuple(claims)
        firm = replace(self.firm, owed=tuple(claim for claim in claims if claim.owed > 0))
        return Query(firm, claims, self.wants_equity and not drop_equity)

    def asked_about(self, claims: Sequence[Claim], standing_due: float) -> "Query":
        """The same firm, asked only about `claims` that it does not owe."""
        last = max(claim.maturity for claim in claims)
        check_discounts(self.rates, last)
        lasting = self.lasting_until(last).firm.owed
        due = (replace(c, maturity=standing_due) if c.is_standing else c for c in lasting)
        owed = (replace(claim, wanted=False, has_put=False) for claim in due)
        return self.with_claims((*owed, *claims), drop_equity=True)

    def lasting_until(self, date: float) -> "Query":
        """With the `renewed` bonds due then.

        A zero's face earns the default-free rate, unless that would move today's barrier.
        """
        is_barrier = self.firm.has_barrier and self.terms.debt_basis == FACE

        def lasting(bond: Claim) -> Claim:
            growth = float(self.rates.discount(bond.maturity) / self.rates.discount(date))
            owed = bond.owed if bond.coupon or is_barrier else bond.owed * growth
            return replace(bond, maturity=date, owed=owed, schedule=None)

        claims = (lasting(c) if c.name in self.firm.renewed and c.owed else c for c in self.claims)
        return self.with_claims(claims).with_firm(renewed=())

    def asked_about_own(self) -> "Query":
        """The same firm, asked about its equity and all its claims but those `priced_apart`."""
        apart = self.priced_apart
        return self.with_claims(claim for claim in self.claims if claim not in apart)

    def asked_about_equity(self) -> "Query":
        """The same firm, asked only about its equity and the coupons that bear on it."""
        if self.equity_is_residual:
            needed = (c for c in self.claims if c.owed or c.role is Role.TAX_ANNUITY)
            return self.with_claims(needed)
        return self.with_claims(replace(c, wanted=c.frequency is not None) for c in self.firm.owed)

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
        if self.terms.refinances or not (self.firm.has_standing_debt or self.firm.renewed):
            return ()
        return tuple(c for c in self.listed if not c.owed and not c.is_standing)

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
    def needs_cover(self) -> bool:
        """Whether a tax shield is wanted that stops under the firm's `cover_level`."""
        return any(claim.needs_cover for claim in self.wanted)

    @property
    def equity_is_residual(self) -> bool:
        """Whether the equity is what the other claims leave of the assets, and no engine's work.

        Rolled-over debt has no last day to count its cash flows to. With a positive elasticity
        they add up to less than the assets, the rest being in paths that no sample can hold.
        """
        return self.is_rolled or (self.assets.elasticity > 0 and not self.assets.jumps.growth)

    @property
    def wanted(self) -> tuple[Claim, ...]:
        return tuple(claim for claim in self.claims if claim.wanted)

    @property
    def horizon(self) -> float:
        """The last date that the question is about."""
        asked = (c.maturity for c in self.claims if c.wanted or (c.owed and self.wants_equity))
        return max(asked, default=0.0)

    @property
    def has_later_debt(self) -> bool:
        return self.terms.refinances or self.terms.grows or self.is_handed_on

    def stakes(self, dtype: np.dtype[np.void]) -> Records:
        return self.firm.stakes(self.claims, dtype)


def check_discounts(rates: ShortRate, longest: float) -> None:
    with np.errstate(over="ignore"):
        discount = float(rates.discount(longest))
    if not 1e-100 < discount < 1e3:
        remedy = (
            f"they value 1 paid in {longest:g} years at {discount:.3g}, which no market would; "
            "shorten the maturity, or check the rate, its reversion and its volatility"
        )
        raise refuse("rates", None, remedy)
