"""The kinds of debt."""

from dataclasses import dataclass

from debenture.market.bond_flows import BondFlows
from debenture.pricing.instruments.claim import CONTINUOUS, Claim
from debenture.pricing.processes.rates import ShortRate


@dataclass(frozen=True, slots=True)
class Bond(Claim):
    """Its face is repaid on one date."""

    label, is_bond = "a bond", True

    # Its calls, puts and changing coupons. Only the exercise engines see them.
    flows: BondFlows | None = None

    def principal(self, rates: ShortRate) -> float:
        return float(rates.discount(self.maturity))


@dataclass(frozen=True, slots=True)
class StandingDebt(Claim):
    """Its face grows at the short rate."""

    label, is_standing = "standing debt", True

    def principal(self, rates: ShortRate) -> float:
        return 1.0


@dataclass(frozen=True, slots=True)
class RolledDebt(Claim):
    """Bonds that are replaced as they are retired, and always count at their face."""

    label, is_rolled = "rolled-over debt", True

    def principal(self, rates: ShortRate) -> float:
        return self.retirement.principal(rates)

    def annuity(self, rates: ShortRate) -> float:
        return self.retirement.annuity(rates)


def insured_bond(name: str, maturity: float, seniority: int = 1) -> Bond:
    """A small zero-coupon bond, with the CDS that loses what it loses of face."""
    return Bond(name, maturity, seniority=seniority, frequency=CONTINUOUS, insured=True)
