"""What the firm has written on a stock or a borrower. The holder bears its counterparty risk."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from debenture.model import liabilities
from debenture.numerics.arrays import Floats, Numbers
from debenture.pricing.instruments.claim import Claim
from debenture.pricing.instruments.option_values import digital_value, option_value
from debenture.pricing.processes.jumps import JumpLaw
from debenture.pricing.processes.rates import ShortRate


@dataclass(frozen=True, slots=True, kw_only=True)
class Derivative(Claim):
    is_derivative = True

    underlying: liabilities.Underlying
    strike: float
    sign: float = 1.0  # of the stock in the payoff
    premium: float = 0.0

    @abstractmethod
    def payoff(self, prices: Floats) -> Floats: ...

    @abstractmethod
    def value_given(self, discount: float, variance: float) -> float:
        """Default-free, from the discount factor to expiry and the `variance` until then."""

    def principal(self, rates: ShortRate) -> float:
        discount = float(rates.discount(self.maturity))
        return self.value_given(discount, self.variance(rates, self.maturity))

    @property
    def jumps(self) -> JumpLaw:
        return JumpLaw.of(self.underlying.jumps)

    def variance(self, rates: ShortRate, term: Numbers) -> Numbers:
        """Of the stock in units of the strike, jumps aside. Exact for Gaussian rates."""
        stock = self.underlying
        return rates.gaussian.forward_variance(stock.volatility, stock.rate_correlation, term)


@dataclass(frozen=True, slots=True)
class VulnerableOption(Derivative):
    """A European call or put."""

    label = "an option"

    def payoff(self, prices: Floats) -> Floats:
        return np.maximum(self.sign * (prices - self.strike), 0.0)

    def value_given(self, discount: float, variance: float) -> float:
        stock, strike = self.underlying, self.strike * discount
        moneyness = math.log(stock.price / strike) - stock.dividend * self.maturity
        return strike * option_value(self.sign, moneyness, variance, self.jumps, self.maturity)

    def has_exact_principal(self, rates: ShortRate) -> bool:
        return rates.gaussian is rates


@dataclass(frozen=True, slots=True)
class Forward(Derivative):
    """The holder buys the stock at the strike, so either side may owe the other."""

    label, is_forward, least_value = "a forward", True, -math.inf

    def payoff(self, prices: Floats) -> Floats:
        return prices - self.strike

    def value_given(self, discount: float, variance: float) -> float:
        return self._stock() - self.strike * discount

    def exposure(self, rates: ShortRate) -> float:
        return self._stock()

    def _stock(self) -> float:
        growth = self.jumps.growth - self.underlying.dividend
        return self.underlying.price * math.exp(growth * self.maturity)


@dataclass(frozen=True, slots=True, kw_only=True)
class Guarantee(VulnerableOption):
    """A borrower's shortfall (Merton 1977), which is two puts and a digital on its assets.

    The borrower defaults under the `strike`, which is the face and the debt ahead of it. One unit
    covers the whole debt, so `owed` is the share that is guaranteed.
    """

    label = "a guarantee"

    face: float
    cap: float  # on one unit; the face at most
    realised: float  # the share of the borrower's assets that its bankruptcy leaves

    @property
    def most(self) -> float:
        """This and the next two are in units of the strike."""
        return self.cap / self.strike

    @property
    def step(self) -> float:
        """What is paid where the borrower only just defaults."""
        return min(1 - self.realised, self.most)

    @property
    def lower(self) -> float:
        """The assets under which the payment rises no more."""
        return min((1 - self.most) / self.realised, 1.0)

    def payoff(self, prices: Floats) -> Floats:
        return np.minimum(self.strike - self.realised * prices, self.cap) * (prices < self.strike)

    def value_given(self, discount: float, variance: float) -> float:
        stock, strike = self.underlying, self.strike * discount
        moneyness = math.log(stock.price / strike) - stock.dividend * self.maturity
        law = variance, self.jumps, self.maturity
        puts = option_value(-1.0, moneyness, *law)
        if self.lower:
            puts -= self.lower * option_value(-1.0, moneyness - math.log(self.lower), *law)
        digital = self.step and self.step * digital_value(moneyness, *law)
        return strike * (self.realised * max(puts, 0.0) + digital)


def given(guarantee: liabilities.Guarantee, rates: ShortRate) -> Guarantee:
    borrower, share = guarantee.borrower, guarantee.share
    claim = Guarantee(
        guarantee.name,
        guarantee.maturity,
        owed=share,
        seniority=guarantee.seniority,
        from_assets=guarantee.payoff_from == "assets",
        underlying=borrower._as_stock(),
        strike=guarantee.face + guarantee.senior_debt,
        sign=-1.0,
        face=guarantee.face,
        cap=min((guarantee.cap or math.inf) / share, guarantee.face),
        realised=1 - borrower.bankruptcy_costs,
    )
    premium = claim.principal(rates) if guarantee.premium is None else guarantee.premium / share
    return replace(claim, premium=premium)


def written(option: liabilities.Option, rates: ShortRate) -> Derivative:
    claim = (Forward if option.kind == "forward" else VulnerableOption)(
        option.name,
        option.maturity,
        owed=option.quantity,
        seniority=option.seniority,
        from_assets=option.payoff_from == "assets",
        underlying=option.underlying,
        strike=option.strike,
        sign=-1.0 if option.kind == "put" else 1.0,
    )
    premium = max(claim.principal(rates), 0.0) if option.premium is None else option.premium
    return replace(claim, premium=premium)
