"""A claim on the firm with every derived input resolved, and its default-free value."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from debenture.claims.schedule import SAME_DAY, accrued_years, coupon_dates
from debenture.claims.short_rate import ShortRate
from debenture.claims.terms import BOND, CALL, STANDING
from debenture.model.liabilities import Underlying
from debenture.numerics.arrays import Floats
from debenture.numerics.quadrature import panel_rule

CONTINUOUS = 0


@dataclass(frozen=True, slots=True)
class Claim:
    """A debt, an option or a contract. Engines value one unit: 1 of face, or one option."""

    name: str
    kind: int
    maturity: float  # infinite for standing debt that is rolled over for ever
    owed: float = 0.0  # units that the firm owes; 0 for a claim that is only priced
    wanted: bool = True  # False for one that only shapes the firm
    seniority: int = 1
    from_assets: bool = True  # whether the assets, not the shareholders, pay coupons or payoff
    coupon: float = 0.0
    frequency: int | None = None  # None where no annuity is needed
    insured: bool = False  # whether a CDS on it is needed, whose premium is its annuity
    strike: float = 0.0
    premium: float = 0.0
    stock: Underlying | None = None

    @property
    def is_option(self) -> bool:
        return self.kind >= CALL

    @property
    def underlying(self) -> Underlying:
        assert self.stock is not None
        return self.stock

    @property
    def accrued(self) -> float:
        """The part of the next unit coupon that the holder has already earned."""
        return accrued_years(self.maturity, self.frequency) if self.frequency else 0.0

    def annuity_flows(self, rates: ShortRate, after: float = 0.0) -> tuple[Floats, Floats]:
        """The dates and default-free present values of a coupon of 1 a year, past `after`."""
        term = self.maturity - after
        if self.frequency is None or term <= SAME_DAY:
            return np.empty(0), np.empty(0)
        if self.frequency == CONTINUOUS:
            # Panels that widen from today follow a fast reversion, or a distressed yield.
            early = min(term, 1.0) * 4.0 ** np.arange(-5, 0)
            later = np.linspace(0, term, math.ceil(term) + 1)
            dates, amounts = panel_rule(after + np.union1d(early, later), 10)
            return dates, amounts * rates.discount(dates)
        dates = after + coupon_dates(term, self.frequency)
        return dates, rates.discount(dates) / self.frequency

    def principal(self, rates: ShortRate) -> float:
        """The default-free value of the face or the payoff alone."""
        if self.kind == STANDING:
            return 1.0
        discount = float(rates.discount(self.maturity))
        if self.kind == BOND:
            return discount
        stock = self.underlying
        variance = rates.forward_variance(stock.volatility, stock.rate_correlation, self.maturity)
        deviation = math.sqrt(variance)
        carried = stock.price * math.exp(-stock.dividend * self.maturity)
        strike = self.strike * discount
        sign = 1.0 if self.kind == CALL else -1.0
        d = math.log(carried / strike) / deviation + deviation / 2
        value = sign * (carried * ndtr(sign * d) - strike * ndtr(sign * (d - deviation)))
        return max(float(value), 0.0)
