"""Prices, yields and spreads from a claim's legs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from debenture.market.yields import extra_yield, rate_at
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate
from debenture.numerics.quadrature import panel_rule
from debenture.pricing.instruments.claim import Claim, Role
from debenture.pricing.instruments.derivatives import VulnerableOption
from debenture.pricing.legs import Legs, Valuation
from debenture.pricing.processes.rates import ShortRate
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query

BASIS_POINT = 1e-4
_FOURIER_ERROR = 1e-11  # of an option under jumps, as a share of its strike


@dataclass(frozen=True)
class DefaultFree:
    """One unit of a claim without default, and the measures of what default takes from it."""

    claim: Claim
    rates: ShortRate

    @cached_property
    def _annuity_flows(self) -> tuple[Floats, Floats]:
        return self.claim.annuity_flows(self.rates)

    @cached_property
    def annuity(self) -> float:
        if self.claim.is_rolled or self.claim.has_level_annuity(self.rates):
            return self.claim.annuity(self.rates)
        return float(self._annuity_flows[1].sum())

    @cached_property
    def principal(self) -> float:
        return self.claim.principal(self.rates)

    @property
    def value(self) -> float:
        return self.principal + (self.claim.coupon and self.claim.coupon * self.annuity)

    @cached_property
    def _yield_and_flows(self) -> tuple[float, Floats, Floats]:
        """The yield, and each payment's date and share of the value at that yield."""
        claim = self.claim
        if not claim.coupon:
            discount = self.principal if claim.is_bond else self.rates.discount(claim.maturity)
            zero_rate = -math.log(discount) / claim.maturity
            return zero_rate, np.array([claim.maturity]), np.ones(1)
        dates, values = self._annuity_flows
        amounts = np.append(claim.coupon * values / self.rates.discount(dates), 1.0)
        dates = np.append(dates, claim.maturity)
        undiscounted = float(amounts.sum())
        rate, _ = extra_yield(dates, amounts / undiscounted, 1 - self.value / undiscounted)
        return rate, dates, amounts * np.exp(-rate * dates) / self.value

    @property
    def bond_yield(self) -> float:
        """For rolled-over debt, the coupon that would sell it at par."""
        if self.claim.is_rolled:
            return (1 - self.principal) / self.annuity
        return self._yield_and_flows[0]

    @property
    def duration(self) -> float:
        """Macaulay's; for an option, its maturity; for rolled-over debt, that at par."""
        if self.claim.is_rolled:
            return self.annuity
        _, dates, shares = self._yield_and_flows
        return float(dates @ shares)

    def duration_at(self, price: Estimate) -> Estimate | None:
        """Macaulay's, at the yield that gives this price. None if it may be worthless."""
        claim, retirement = self.claim, self.claim.retirement
        if price.value <= price.error:
            return None
        if not claim.is_rolled:
            _, dates, shares = self._yield_and_flows
            total = self.value
        elif retirement.is_straight:
            dates, weights = panel_rule(retirement.term * np.append(0, 2.0 ** np.arange(-8, 1)), 10)
            amounts = weights * (claim.coupon * retirement.outstanding(dates) + 1 / retirement.term)
            total = float(amounts.sum())
            shares = amounts / total
        else:
            return price * (1 / (claim.coupon + retirement.speed))
        spread, slope = extra_yield(dates, shares, 1 - price.value / total)
        weights = shares * np.exp(-spread * dates)
        mean = float(np.average(dates, weights=weights))
        variance = float(np.average((dates - mean) ** 2, weights=weights))
        return price.through(mean, variance * slope / total)

    def spread_risk(self, price: Estimate) -> Estimate | None:
        """The change in a bond's price for a basis point more of Z-spread."""
        dates, values = self._annuity_flows
        dates = np.append(dates, self.claim.maturity)
        values = np.append(self.claim.coupon * values, self.principal)
        if not (spread := rate_at(dates, values, price)):
            return None
        changes = values * np.exp(-spread.value * dates) * np.expm1(-BASIS_POINT * dates)
        change = spread.through(float(changes.sum()), -float(dates @ changes))
        return change + Estimate(0.0, slack=1e-11 * abs(change.value))

    def loss(self, legs: Legs) -> Estimate:
        return legs.lost_principal + self.claim.coupon * legs.lost_annuity

    def measured_value(self, legs: Legs) -> Estimate:
        """The default-free value, with its error where no formula gives it exactly."""
        if not self.claim.has_exact_principal(self.rates):
            return self.value + legs.principal_gap
        if isinstance(self.rates, RegimeSwitching) and self.claim.is_bond:
            share = self.rates.discount_error(self.claim.maturity) / self.principal
            return Estimate(self.value, slack=share * self.value)
        if isinstance(self.claim, VulnerableOption) and self.claim.jumps:
            return Estimate(self.value, slack=_FOURIER_ERROR * self.claim.strike)
        return Estimate(self.value)

    def risky_value(self, legs: Legs) -> Estimate:
        return (self.measured_value(legs) - self.loss(legs)).clipped(
            self.claim.least_value, math.inf
        )

    def risky_annuity(self, legs: Legs) -> Estimate:
        return self.annuity - legs.lost_annuity

    def spread(self, legs: Legs) -> Estimate | None:
        """None for a bond that cannot be told from a worthless one."""
        lost = self.loss(legs) * (1 / self.value)
        if lost.value + lost.error >= 1:
            return None
        if self.claim.is_rolled:
            # The coupon over the price less the rate, written so that a tiny loss keeps its digits.
            rate = self.bond_yield
            excess = (self.claim.coupon - rate) * (1 - rate * self.annuity) + rate * self.loss(legs)
            return excess / (self.value - self.loss(legs))
        _, dates, shares = self._yield_and_flows
        return lost.through(*extra_yield(dates, shares, lost.value))

    def put_spread(self, legs: Legs) -> Estimate | None:
        """Of the default-free bond less the default put, where that leaves anything."""
        return self.spread(
            legs._replace(lost_principal=legs.protection, lost_annuity=Estimate(0.0))
        )

    def cds_spread(self, legs: Legs) -> Estimate | None:
        """None where default is so near that no premium is measurably paid."""
        annuity = self.risky_annuity(legs)
        return legs.protection / annuity if annuity.value > annuity.error else None


def expected_recovery(legs: Legs) -> Estimate | None:
    """None where no default was found to recover from."""
    if legs.default_probability.value <= legs.default_probability.error:
        return None
    return (legs.recovered_fraction / legs.default_probability).clipped(0.0, math.inf)


def equity_and_tax_shield(query: Query, valuation: Valuation) -> tuple[Estimate, Estimate]:
    """The shareholders pay the coupons that the assets do not, and save tax on them all."""
    rates = query.rates
    equity, shield, claims = valuation.residuals.shareholders, Estimate(0.0), Estimate(0.0)
    for index, claim in enumerate(query.claims):
        unit = DefaultFree(claim, rates)
        if claim.owed and query.equity_is_residual:
            claims += claim.owed * unit.risky_value(valuation.legs(index))
        if claim.owed and claim.coupon:
            payer = query.place(role=Role.TAX_ANNUITY) if claim.is_rolled else index
            annuity = DefaultFree(query.claims[payer], rates).risky_annuity(valuation.legs(payer))
            coupons = claim.owed * claim.coupon * annuity
            shield += query.firm.tax_rate * coupons
            if not claim.from_assets:
                equity -= coupons
    if query.equity_is_residual:
        residuals = valuation.residuals
        equity = query.assets.value - residuals.default_costs - residuals.later_debt - claims
    return equity + shield, shield


def later_debt_name(query: Query) -> str:
    """A firm with standing debt is free to give one of its own claims the usual name."""
    is_taken = any(claim.name == "later_debt" for claim in query.claims)
    return "later standing debt" if is_taken else "later_debt"


def later_debt(query: Query, valuation: Valuation) -> Estimate:
    """With what those who lend after the horizon lose on the standing debt."""
    value = valuation.residuals.later_debt
    for index, claim in enumerate(query.claims):
        if (held := query.held(index)) != index:
            todays, whole = valuation.legs(held), valuation.legs(index)
            value += claim.owed * (todays.lost_principal - whole.lost_principal)
    return value


def levered_value(query: Query, valuation: Valuation) -> Estimate:
    """Of all the claims together: the assets and the tax saved, less the costs of default."""
    shield = equity_and_tax_shield(query, valuation)[1]
    return query.assets.value + shield - valuation.residuals.default_costs
