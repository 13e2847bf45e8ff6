"""A claim on the firm with every derived input resolved, and its default-free value."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from debenture.claims.jumps import JumpLaw
from debenture.claims.option_values import option_value
from debenture.claims.rates import ShortRate, rule_between_knots
from debenture.claims.retirement import PERPETUAL, Retirement
from debenture.claims.schedule import SAME_DAY, Schedule, accrued_years, coupon_dates
from debenture.claims.terms import BOND, CALL, ROLLED, STANDING
from debenture.model.liabilities import Underlying
from debenture.numerics.arrays import Floats, Numbers

CONTINUOUS = 0


def new_bond_name(debt: str) -> str:
    """Of what today's lenders hold of a debt that is replaced: to its maturity, or the horizon."""
    return f"\tnew {debt}"


@dataclass(frozen=True, slots=True)
class Claim:
    """A debt, an option or a contract. Engines value one unit: 1 of face, or one option."""

    name: str
    kind: int
    maturity: float  # infinite for debt that is rolled over for ever
    owed: float = 0.0  # units that the firm owes; 0 for a claim that is only priced
    wanted: bool = True  # False for one that only shapes the firm
    seniority: int = 1
    from_assets: bool = True  # whether the assets, not the shareholders, pay coupons or payoff
    coupon: float = 0.0
    frequency: int | None = None  # None where no annuity is needed
    insured: bool = False  # whether a CDS on it is needed, whose premium is its annuity
    has_put: bool = False  # whether its protection is needed, and on its face as that has grown
    strike: float = 0.0
    premium: float = 0.0
    stock: Underlying | None = None
    retirement: Retirement = PERPETUAL  # of today's ROLLED bonds
    needs_cover: bool = False  # whether its annuity is also lost under the book's `cover_level`
    schedule: Schedule | None = None  # of a dated bond, in place of even periods
    is_gauged: bool = True  # whether its own spread is held to the tolerance

    @property
    def is_option(self) -> bool:
        return self.kind >= CALL

    @property
    def is_auxiliary(self) -> bool:
        """Whether it only serves to measure the firm's own claims. No user can type such a name."""
        return self.name.startswith("\t")

    @property
    def underlying(self) -> Underlying:
        assert self.stock is not None
        return self.stock

    @property
    def jumps(self) -> JumpLaw:
        return JumpLaw.of(self.stock.jumps if self.stock else None)

    @property
    def accrued(self) -> float:
        """The part of the next unit coupon that the holder has already earned."""
        if not self.frequency:
            return 0.0
        if self.schedule:
            return self.schedule.accrued
        return accrued_years(self.maturity, self.frequency)

    @property
    def coupon_dates(self) -> Floats:
        """Empty for a coupon that is paid continuously."""
        if not self.frequency:
            return np.empty(0)
        if self.schedule:
            return np.array(self.schedule.dates)
        return coupon_dates(self.maturity, self.frequency)

    @property
    def coupon_fractions(self) -> Floats:
        """The part of a year's coupon that is paid on each of those dates."""
        if self.frequency and self.schedule:
            return np.array(self.schedule.fractions)
        return np.full(len(self.coupon_dates), 1 / (self.frequency or 1))

    def fraction_due(self, date: float) -> float:
        return float(self.coupon_fractions[np.abs(self.coupon_dates - date) <= SAME_DAY].sum())

    def seen_from(self, start: float) -> "Claim":
        """What is left of a bond at that date, with its dates counted from there."""
        schedule = self.schedule and self.schedule.seen_from(start)
        return replace(self, maturity=self.maturity - start, schedule=schedule)

    def annuity_flows(self, rates: ShortRate, after: float = 0.0) -> tuple[Floats, Floats]:
        """The dates and default-free present values of a coupon of 1 a year, past `after`."""
        term = self.maturity - after
        if self.frequency is None or term <= SAME_DAY:
            return np.empty(0), np.empty(0)
        if self.frequency == CONTINUOUS:
            # Panels that widen from today follow a fast reversion, or a distressed yield.
            early = min(term, 1.0) * 4.0 ** np.arange(-5, 0)
            later = np.linspace(0, term, math.ceil(term) + 1)
            dates, amounts = rule_between_knots(after + np.union1d(early, later), rates)
            return dates, amounts * rates.discount(dates)
        rest = self.seen_from(after) if after else self
        dates = after + rest.coupon_dates
        return dates, rates.discount(dates) * rest.coupon_fractions

    def has_level_annuity(self, rates: ShortRate) -> bool:
        """Whether it flows evenly under a flat rate, so that a formula gives its value."""
        return self.frequency == CONTINUOUS and rates.is_flat and self.maturity > SAME_DAY

    def annuity(self, rates: ShortRate) -> float:
        """The default-free value of a coupon of 1 a year."""
        if self.kind == ROLLED:
            return self.retirement.annuity(rates)
        if self.has_level_annuity(rates):
            return self.maturity * float(exprel(-rates.rate * self.maturity))
        return float(self.annuity_flows(rates)[1].sum())

    def principal(self, rates: ShortRate) -> float:
        """The default-free value of the face or the payoff alone."""
        if self.kind == STANDING:
            return 1.0
        if self.kind == ROLLED:
            return self.retirement.principal(rates)
        discount = float(rates.discount(self.maturity))
        if self.kind == BOND:
            return discount
        return self.option_value(discount, self.variance(rates, self.maturity))

    def variance(self, rates: ShortRate, term: Numbers) -> Numbers:
        """Of an option's stock in units of the strike, jumps aside. Exact for Gaussian rates."""
        stock = self.underlying
        return rates.gaussian.forward_variance(stock.volatility, stock.rate_correlation, term)

    def option_value(self, discount: float, variance: float) -> float:
        stock, strike, sign = (
            self.underlying,
            self.strike * discount,
            1.0 if self.kind == CALL else -1.0,
        )
        moneyness = math.log(stock.price / strike) - stock.dividend * self.maturity
        return strike * option_value(sign, moneyness, variance, self.jumps, self.maturity)

    def has_exact_principal(self, rates: ShortRate) -> bool:
        """If not, `principal` is an approximation, and the simulation measures its gap."""
        return not self.is_option or rates.gaussian is rates
